"""Open a table or a netCDF file of stations."""

import re
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.errors import XinterpError, check_choice, check_flag
from xinterp.grids.conventions import LAT_ATTRS, LON_ATTRS
from xinterp.grids.detect import Hints, find_horizontal
from xinterp.io import netcdf
from xinterp.io.archive import PathLike
from xinterp.io.cells import Decimal, is_missing
from xinterp.io.columns import is_identifier, named_column, time_columns, words_of
from xinterp.io.dates import NotADate, parse_dates
from xinterp.io.long_table import by_time_and_station, is_long, station_keys
from xinterp.io.maps import self_describing
from xinterp.io.measurements import read_column
from xinterp.io.positions import SiteTable, read_sites, usable_rows


def open_stations(
    path: PathLike,
    *,
    lat: str | None = None,
    lon: str | None = None,
    time: str | Literal[False] | None = None,
    dayfirst: bool | None = None,
    decimal: Decimal | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    skip_invalid: bool = False,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read stations from CSV, TSV, a whitespace table, xlsx or netCDF.

    Rows without a position are dropped, with a warning that counts them. A table in which stations recur
    at several times becomes time by station.

    Parameters
    ----------
    path
        The file. A table may be gzipped or inside a zip.
    lat, lon
        The names of the position columns, where the usual ones do not find them.
    time
        The name of the column to spread the table along; False to keep one station for each row.
    dayfirst
        Whether 01/02/2024 is the first of February. Needed only where no date settles it.
    decimal
        "." or ",", where the numbers do not settle it.
    missing
        Further markers of missing values. Given these, -999 and its kin are not guessed.
    skip_invalid
        Skip rows with an impossible position, which are otherwise an error.
    encoding
        The code page of a table that is not Unicode.

    Returns
    -------
    xarray.Dataset
        Along ``station``, with coordinates ``lat`` and ``lon`` (``y`` and ``x`` if the columns are so named)
        and a variable for each other column.
    """
    check_flag("skip_invalid", skip_invalid)
    if dayfirst is not None:
        check_flag("dayfirst", dayfirst)
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if found := self_describing(path):
        return _from_netcdf(found, Hints(lat, lon), skip_invalid)
    sites = read_sites(path, lat, lon, skip_invalid=skip_invalid, encoding=encoding)
    markers = None
    if missing is not None:
        markers = [str(each) for each in ([missing] if isinstance(missing, str | int | float) else missing)]
    time_name, times, used = _times(sites, time, dayfirst)
    y, x = ("lat", "lon") if sites.geographic else ("y", "x")
    y_attrs, x_attrs = (LAT_ATTRS, LON_ATTRS) if sites.geographic else ({}, {})
    table = xr.Dataset(coords={y: ("station", sites.y, y_attrs), x: ("station", sites.x, x_attrs)})
    if times is not None:
        table = table.assign_coords(time=("station", times))
    for heading in sites.table.columns:
        if heading in (sites.y_name, sites.x_name, *used):
            continue
        values, name = read_column(sites, heading, decimal, markers), _variable_name(heading, table)
        attrs = {"long_name": heading} if name != heading else {}
        attrs |= {"units": sites.units[heading]} if heading in sites.units else {}
        table[name] = "station", values, attrs
        # As a coordinate, an identifier labels its station and is never interpolated.
        table = table.set_coords(name) if values.dtype.kind == "i" or is_identifier(heading) else table
    keys = station_keys(table, (y, x))
    if time_name is not None and (time is not None or is_long(table, "time", keys)):
        return by_time_and_station(table, "time", keys)
    return table


def _variable_name(heading: str, table: xr.Dataset) -> str:
    """The heading, as far as netCDF allows it and no coordinate has it."""
    name = re.sub(r"^\W|[/\x00-\x1f]", "_", heading)
    while name in table.variables or name == "station":
        name += "_name" if name == "station" else "_"
    return name


def _times(
    sites: SiteTable, given: str | Literal[False] | None, dayfirst: bool | None
) -> tuple[str | None, Array | None, list[str]]:
    """The name of the time column, its values, and the columns that they came from."""
    table = sites.table
    if given is False:
        return None, None, []
    names = [named_column(table.columns, given, table.origin)] if given else time_columns(table.columns, table.origin)
    if not names:
        return None, None, []
    parts = zip(*(table.columns[name] for name in names), strict=True)
    cells = ["" if is_missing(row[0]) else _joined(row) for row in parts]
    if all(re.fullmatch(r"-?\d{1,4}(\.\d+)?|", cell) for cell in cells) and any(cells):
        # Years, or the steps of a model.
        steps = np.array([cell or "nan" for cell in cells], float)
        return names[0], steps.astype(int) if np.all(steps % 1 == 0) else steps, names
    try:
        return names[0], parse_dates(cells, dayfirst, table.where, serials="date" in words_of(names[0])), names
    except NotADate as error:
        raise XinterpError(
            f"{cells[error.row][:40]!r} in column {names[0]!r} ({table.where(error.row)}) is not a date. Write it like "
            "2024-01-31 12:00, name another column with time=, or pass time=False to keep one station for each row."
        ) from None


def _joined(row: tuple[str, ...]) -> str:
    """One cell from a date and a time of day, or from a year, a month and so on."""
    if len(row) > 1 and re.fullmatch(r"\d{4}", row[0]):
        return " ".join(["-".join(row[:3]), *row[3:]])
    # A spreadsheet's date cell carries a midnight of its own.
    return " ".join([row[0].removesuffix(" 00:00:00"), *row[1:]]) if len(row) > 1 else row[0]


def _from_netcdf(path: Path, hints: Hints, skip_invalid: bool) -> xr.Dataset:
    with netcdf.open_dataset(path) as file:
        found = find_horizontal(file, hints)
        if len(found.dims) != 1:
            raise XinterpError(
                f"{path.name} has its positions along {found.dims}, but stations lie along one dimension. "
                "Regrid a grid, or open it with xarray."
            )
        dataset = netcdf.with_dates(file.load())
    y, x = (each.to_numpy().astype(np.float64) for each in found.paired())
    rows = usable_rows(y, x, found.geographic, path.name, lambda row: f"row {row + 1} of {path.name}", skip_invalid)
    if any(
        "sample_dimension" in each.attrs or "instance_dimension" in each.attrs for each in dataset.variables.values()
    ):
        raise XinterpError(f"{path.name} is a CF ragged array, which is not read. Save it as time by station.")
    names: tuple[Hashable, Hashable] = ("lat", "lon") if found.geographic else ("y", "x")
    dataset = dataset.drop_vars([found.y_name, found.x_name]).isel({found.dims[0]: rows})
    if found.dims[0] != "station":
        if "station" in dataset.variables or "station" in dataset.dims:
            dataset = dataset.rename(station="station_name")
        dataset = dataset.rename_dims({found.dims[0]: "station"}) if found.dims[0] in dataset.dims else dataset
    for name, variable in list(dataset.data_vars.variables.items()):
        if variable.dtype.kind in "iu" and ("cf_role" in variable.attrs or is_identifier(str(name))):
            dataset = dataset.set_coords(name)
        elif variable.dtype.kind == "f":
            dataset[name] = netcdf.masked(variable).astype(np.float64)
        dataset[name].encoding.pop("coordinates", None)
    attrs = (LAT_ATTRS, LON_ATTRS) if found.geographic else (found.y.attrs, found.x.attrs)
    dataset.encoding = {}
    return dataset.assign_coords(
        {name: ("station", each[rows], own) for name, each, own in zip(names, (y, x), attrs, strict=True)}
    )
