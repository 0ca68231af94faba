"""Open a table or a netCDF file of stations."""

import re
from collections.abc import Collection, Hashable, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from xinterp.cf.conventions import GEOGRAPHIC
from xinterp.cf.detect import Hints
from xinterp.errors import XinterpError, check_choice, check_flag
from xinterp.io.archive import PathLike
from xinterp.io.formats import self_describing
from xinterp.io.netcdf.ragged import Reports
from xinterp.io.netcdf.stations import read_station_file
from xinterp.io.tables.headings import is_identifier
from xinterp.io.tables.long_table import by_time_and_station, is_long, station_keys, warn_if_mixed
from xinterp.io.tables.measurements import read_column
from xinterp.io.tables.numbers import Decimal
from xinterp.io.tables.rows import Table
from xinterp.io.tables.sites import SiteTable, read_sites
from xinterp.io.tables.time_columns import read_times
from xinterp.io.tables.time_headings import find_parts
from xinterp.io.tables.wide_table import Series, find_series, read_series
from xinterp.io.tables.writer import cells_of


class UnclearDates(XinterpError):
    """The headings of a wide table make no time axis."""


def open_stations(
    path: PathLike,
    *,
    lat: str | None = None,
    lon: str | None = None,
    time: str | Literal[False] | None = None,
    dayfirst: bool | None = None,
    decimal: Decimal | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    skip_invalid: bool = False,
    encoding: str | None = None,
    group: str | None = None,
) -> xr.Dataset:
    """Read stations from CSV, TSV, a whitespace table, xlsx or netCDF.

    Rows without a position are dropped, with a warning that counts them. A table in which stations recur
    at several times becomes time by station, as do a table with a column for each date and CF's ragged time series.

    Parameters
    ----------
    path
        The file. A table may be gzipped or inside a zip.
    lat, lon
        The names of the position columns, where the usual ones do not find them.
    time
        The name of the column to spread the table along; False to keep one station for each row, and one variable
        for each column.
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
    group
        The group of a netCDF file that holds the stations, if several do.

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
    markers = None if missing is None else [str(each) for each in np.ravel(np.array(missing, object))]
    if found := self_describing(path):
        for name, value in (("dayfirst", dayfirst), ("decimal", decimal), ("encoding", encoding)):
            if value is not None:
                raise XinterpError(f"{name}= is for tables of text, and {found.name} is netCDF. Leave it out.")
        reports, along = read_station_file(found, Hints(lat, lon), group, markers, skip_invalid), time or "time"
        # A ragged file's time has been given the usual name.
        along = "time" if reports.kind and along == reports.time_name else along
    elif group is not None:
        raise XinterpError(f"group= is for netCDF, and {Path(path).name} is a table. Leave it out.")
    else:
        sites = read_sites(
            path, lat, lon, skip_invalid=skip_invalid, encoding=encoding, decimal=decimal, missing=markers
        )
        reports, along = Reports(_from_table(sites, time, dayfirst, decimal), Hints()), "time"
    table = reports.dataset
    positions = ("lat", "lon") if "lat" in table.coords else ("y", "x")
    keys = station_keys(table, positions)
    is_flat = all(each.dims == ("station",) for each in table.variables.values())
    if reports.kind:
        is_flat = along in table.variables and table[along].dims == ("station",)
        roles = [name for name in reports.fixed if name in table.variables and "cf_role" in table[name].attrs]
        keys = [*positions, *roles] if roles else keys
    if time and not (is_flat and along in table.variables) and along not in table.dims:
        raise XinterpError(f"time={time!r} names no column of a table with one row for each report. Leave it out.")
    has_times = is_flat and along in table.variables and table[along].dtype.kind in ("MifO" if reports.kind else "Mif")
    # A platform that rests for a while is still on its way.
    may_recur = time is None and "trajectory" not in reports.kind
    if has_times and (time or (may_recur and is_long(table, along, keys))):
        table = by_time_and_station(table, along, keys, reports.fixed)
    if time is not False:
        warn_if_mixed(table, positions, Path(path).name)
    return table


def sites_among(stations: xr.Dataset, origin: str) -> SiteTable:
    """The stations of a netCDF file, as if they were the rows of a table."""
    y, x = ("lat", "lon") if "lat" in stations.coords else ("y", "x")
    own = {str(name): each for name, each in stations.variables.items() if each.dims == ("station",)}
    columns = {
        name: np.where(own[name].isnull(), "", cells_of(own[name].to_numpy())).tolist()
        for name in dict.fromkeys([y, x, *own])
    }
    units = {name: str(each.attrs["units"]) for name, each in own.items() if "units" in each.attrs}
    table = Table(origin, columns, list(range(1, stations.sizes["station"] + 1)), ",")
    return SiteTable(table, y, x, own[y].to_numpy(), own[x].to_numpy(), y == "lat", units, ".")


def _from_table(
    sites: SiteTable, time: str | Literal[False] | None, dayfirst: bool | None, decimal: Decimal | None
) -> xr.Dataset:
    series = _dated_columns(sites, dayfirst) if time is None else {}
    times, used, are_local = read_times(sites.without_markers(), sites.units, False if series else time, dayfirst)
    (y, y_attrs), (x, x_attrs) = GEOGRAPHIC if sites.geographic else (("y", {}), ("x", {}))
    variables = {y: xr.Variable("station", sites.y, y_attrs), x: xr.Variable("station", sites.x, x_attrs)}
    if times is not None:
        variables["time"] = xr.Variable("station", times, {"time_zone": "local"} if are_local else {})
    if series:
        variables["time"] = xr.Variable("time", np.unique(np.concatenate([each.times for each in series.values()])))
    coords, taken = list(variables), {sites.y_name, sites.x_name, *used}
    for quantity, own in series.items():
        values = read_series(sites, quantity, own, variables["time"].to_numpy(), decimal)
        name = _variable_name(quantity, variables)
        attrs = ({"long_name": quantity} if name != quantity else {}) | ({"units": own.unit} if own.unit else {})
        variables[name] = xr.Variable(("time", "station"), values, attrs)
        taken.update(own.headings)
    for heading in sites.table.columns:
        if heading in taken:
            continue
        values, name = read_column(sites, heading, decimal), _variable_name(heading, variables)
        attrs = {"long_name": heading} if name != heading else {}
        attrs |= {"units": sites.units[heading]} if heading in sites.units else {}
        variables[name] = xr.Variable("station", values, attrs)
        # As a coordinate, an identifier labels its station and is never interpolated.
        coords += [name] if is_identifier(heading) else []
    return xr.Dataset(variables).set_coords(coords)


def _dated_columns(sites: SiteTable, dayfirst: bool | None) -> dict[str, Series]:
    """A table whose rows have times is long if its stations recur. If not, its time is such as a station's opening."""
    if not any(re.search(r"\d", heading) for heading in sites.table.columns):
        return {}
    has_times = bool(find_parts(sites.without_markers()))
    if has_times and np.unique(sites.y + 1j * sites.x).size * 1.25 <= sites.y.size:
        return {}
    try:
        return find_series(sites, dayfirst, years=not has_times)
    except XinterpError as error:
        raise UnclearDates(str(error)) from None


def _variable_name(heading: str, taken: Collection[Hashable]) -> str:
    """The heading, as far as netCDF allows it and no coordinate has it."""
    name = re.sub(r"^\W|[/\x00-\x1f]", "_", heading)
    while name in taken or name == "station":
        name += "_name" if name == "station" else "_"
    return name
