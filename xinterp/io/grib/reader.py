"""Open GRIB files as one lazy Dataset that holds every field."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType
from xinterp.cf.crs.writing import scalar_mapping
from xinterp.io.archive import PathLike, locate, paths_in
from xinterp.io.extras import require_extra
from xinterp.io.grib.axes import Coordinates
from xinterp.io.grib.geometry import MAPPING, Geometry
from xinterp.io.grib.headers import headers_of
from xinterp.io.grib.records import damaged, records_in
from xinterp.io.grib.series import Series, named_series
from xinterp.io.lazy import Source, lazy_array

# A bulletin's heading or a Fortran record's length may come first.
_START = re.compile(rb"GRIB.{0,3}\Z|(?!CDF|\x89HDF|II|MM|PK).{0,1024}?GRIB...[\x01\x02]", re.DOTALL)
_OF_THE_FILE = ("GRIB_edition", "GRIB_centre", "GRIB_centreDescription")
_FLOAT32_BITS = 24


def is_grib(path: Path) -> bool:
    return bool(_START.match(locate(path).head(1100)))


def open_grib(path: PathLike | Iterable[PathLike]) -> xr.Dataset:
    """Several files are read as if they were one."""
    sources = [Source.at(each) for each in paths_in(path)]
    require_extra("grib", f"{sources[0]} is GRIB")
    headers = headers_of(record for source in sources for record in records_in(source))
    named = named_series(headers)
    shared = Coordinates(list(named.values()))
    grids = list(dict.fromkeys(header.quantity.grid for header in headers))
    placed = {grid: _numbered(grid, number, len(grids)) for number, grid in enumerate(grids, 1)}
    variables = {name: _variable(series, shared, placed[series[0].quantity.grid]) for name, series in named.items()}
    coords = shared.variables | {name: each for grid in placed.values() for name, each in grid.coords.items()}
    taken = {*coords, *(dim for each in variables.values() for dim in each.dims)}
    attrs: dict[str, Any] = {"Conventions": "CF-1.8"}
    for key in _OF_THE_FILE:
        if len({each.attrs.get(key) for each in variables.values()}) == 1 and key in headers[0].attrs:
            attrs[key] = [each.attrs.pop(key) for each in variables.values()][0]  # noqa: RUF015
    if "GRIB_centreDescription" in attrs:
        attrs["institution"] = attrs["GRIB_centreDescription"]
    return xr.Dataset({name + "_" * (name in taken): each for name, each in variables.items()}, coords, attrs)


def _numbered(grid: Geometry, number: int, count: int) -> Geometry:
    """Under names of its own, among several."""
    coords, suffix = dict(grid.coords), f"_{number}" if number > 1 else ""
    if count > 1 and coords:
        # Or it would be taken to lie under another grid's projection.
        coords.setdefault(MAPPING, scalar_mapping({"grid_mapping_name": "latitude_longitude"}))
    renamed = {
        name + suffix: xr.Variable([f"{dim}{suffix}" for dim in each.dims], each.data, each.attrs)
        for name, each in coords.items()
    }
    return Geometry({dim + suffix: size for dim, size in grid.sizes.items()}, renamed)


def _variable(series: Series, shared: Coordinates, grid: Geometry) -> xr.Variable:
    axes = shared.axes_of(series)
    dims = [axis for axis in axes if len(axis.labels) > 1]
    places = [{label: at for at, label in enumerate(axis.labels)} for axis in dims]
    fields = np.full([len(each) for each in places], None, object)
    for header in series:
        index = tuple(place[axis.key(header)] for axis, place in zip(dims, places, strict=True))
        fields[index] = header.record, header.scanning
    dtype = np.dtype(np.float64 if max(header.bits for header in series) > _FLOAT32_BITS else np.float32)
    shape = tuple(grid.sizes.values())
    data = lazy_array(functools.partial(_read, fields, shape, dtype), fields.shape + shape, dtype)
    mapping = next((name for name in grid.coords if name.startswith(MAPPING)), None)
    names = [*(axis.name for axis in axes), *shared.notes_on(series), *grid.coords]
    own = [*(axis.name for axis in dims), *grid.sizes]
    encoding: dict[str, Any] = {
        "coordinates": " ".join(dict.fromkeys(name for name in names if name not in (*own, mapping))) or None,
        # A field is decoded whole, however little of it is wanted.
        "preferred_chunks": dict(grid.sizes),
    }
    attrs = {key: value for key, value in series[0].attrs.items() if key != "GRIB_pv"}
    return xr.Variable(own, data, attrs, encoding | ({"grid_mapping": mapping} if mapping else {}))


def _read(fields: Array, shape: tuple[int, ...], dtype: DType, box: tuple[slice, ...]) -> Array:
    from cfgrib.messages import MISSING_VAUE_INDICATOR as MISSING

    wanted, window = fields[box[: fields.ndim]] if fields.ndim else fields, box[fields.ndim :]
    maps = np.empty([each.stop - each.start for each in box], dtype)
    for index, field in np.ndenumerate(wanted):
        if field is None:
            maps[index] = np.nan
            continue
        record, scanning = field
        with record.decoded() as message:
            values = np.atleast_1d(message["values"])
        if values.size != np.prod(shape):
            raise damaged(record.source, record.message[0], f"it has {values.size:,} values for a grid of {shape}")
        maps[index] = scanning.as_map(values, shape)[window]
        maps[index][maps[index] == MISSING] = np.nan
    return maps
