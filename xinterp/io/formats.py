"""The table of formats: how each is recognised from its content, opened and written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from xinterp.errors import XinterpError
from xinterp.io.archive import GRIB_SUFFIXES, PathLike, expanded, locate
from xinterp.io.grib import reader as grib
from xinterp.io.groups.tree import open_group
from xinterp.io.ionex import reader as ionex
from xinterp.io.ionex.writer import write_ionex
from xinterp.io.itu import reader as itu
from xinterp.io.netcdf import reader as netcdf
from xinterp.io.netcdf.writer import write_netcdf, write_zarr
from xinterp.io.rasters.esri import is_esri_grid, open_esri_grid
from xinterp.io.rasters.reader import is_tiff, open_geotiff
from xinterp.io.rasters.writer import write_geotiff
from xinterp.io.tables.sites import is_station_table


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Path], bool]
    read: Callable[..., xr.Dataset] | None = None
    """Gives its maps, with times as they are stored."""
    takes: tuple[str, ...] = ()
    """Those of `lat`, `lon` and `group` that `read` takes."""
    refusal: str = ""
    """If it has no `read`: why not, and what to do."""
    is_text: bool = False
    suffixes: tuple[str, ...] = ()
    write: Callable[[xr.Dataset, Path, int | None], None] | None = None
    named: re.Pattern[str] | None = None
    """The names that ask for it, where they are more than its suffixes."""
    extra: str = ""
    """The one that writing it needs."""
    joins: bool = False
    """Whether `read` also takes a list of files."""
    usual: tuple[str, ...] = ()
    """The suffixes that its files tend to have, by which one is found in a zip, or known to be damaged."""


def _starts(pattern: bytes) -> Callable[[Path], bool]:
    return lambda path: bool(re.search(pattern, locate(path).head(4096), re.MULTILINE))


STATION_TABLE = Format(
    "a table of stations",
    is_station_table,
    refusal="and not a map. To make a map of it, use xinterp grid; for values at its places, xinterp sample --points.",
    is_text=True,
)

NETCDF = Format("netCDF", netcdf.is_netcdf, open_group, ("group",), suffixes=netcdf.SUFFIXES, write=write_netcdf)
IONEX = Format(
    "IONEX",
    ionex.is_ionex,
    ionex.open_ionex,
    is_text=True,
    suffixes=(".24i", ".inx", ".ionex"),
    write=write_ionex,
    named=ionex.NAMES,
    joins=True,
)

_TIFF = (".tif", ".tiff")

# The first that recognises a file has it.
FORMATS = (
    Format("Zarr", netcdf.is_zarr, open_group, ("group",), suffixes=(".zarr",), write=write_zarr),
    Format("GRIB", grib.is_grib, grib.open_grib, joins=True, usual=GRIB_SUFFIXES),
    Format("GeoTIFF", is_tiff, open_geotiff, suffixes=_TIFF, write=write_geotiff, extra="geotiff", usual=_TIFF),
    NETCDF,
    IONEX,
    Format("ESRI ASCII", is_esri_grid, open_esri_grid, is_text=True, usual=(".asc",)),
    STATION_TABLE,
    Format(
        "a CDO grid description",
        _starts(rb"^\s*gridtype\s*="),
        refusal="which is not read. Make a file on that grid with: cdo -f nc const,0,{name} grid.nc",
        is_text=True,
    ),
    Format("ITU-R text", lambda _: True, itu.open_as_dataset, ("lat", "lon"), is_text=True),
)
READ = [each.name for each in FORMATS if each.read]
WRITTEN = [suffix for each in FORMATS if not each.is_text for suffix in each.suffixes]
"""The suffixes that an input keeps when it is regridded into a folder."""


def format_named(path: Path) -> Format | None:
    """The one that an output's name asks for."""
    for each in FORMATS:
        if path.suffix.lower() in each.suffixes or (each.named and each.named.search(path.name)):
            return each
    return None


def format_of(path: PathLike) -> Format:
    return next(each for each in FORMATS if each.recognises(expanded(path)))


def self_describing(path: PathLike) -> Path | None:
    """The path if it is in a binary format, and None if it may be text."""
    whole = expanded(path)
    return whole if any(each.recognises(whole) for each in FORMATS if not each.is_text) else None


def read_maps(path: PathLike, **given: Any) -> xr.Dataset:
    path = _map_within(expanded(path))
    found, given = format_of(path), {key: value for key, value in given.items() if value is not None}
    if found.read is None:
        raise XinterpError(f"{path.name} is {found.name}, {found.refusal.format(name=path.name)}")
    if unwanted := [f"{key}=" for key in given if key not in found.takes]:
        raise XinterpError(
            f"{path.name} is {found.name}, which states its own layout. Leave out {' and '.join(unwanted)}."
        )
    try:
        return found.read(path, **given)
    except XinterpError as error:
        named = next((each for each in FORMATS if not each.is_text and path.suffix.lower() in each.usual), None)
        if named is None or found is not FORMATS[-1]:
            raise
        start = locate(path).head(20).decode("ascii", "replace")
        raise XinterpError(
            f"{path.name} is named like {named.name}, but {f'starts with {start!r}' if start else 'is empty'}. "
            "It may be truncated, or a server's message in place of the file: fetch it again."
        ) from error


def _map_within(path: Path) -> Path:
    """A zip that holds one raster or GRIB file, beside such files as its .prj, stands for that one."""
    if path.is_dir() or format_of(path) is not FORMATS[-1] or not (entry := locate(path)).is_zip():
        return path
    members = [path / each.members[-1] for each in entry.contents()]
    inside = [at for at in members if any(at.suffix.lower() in form.usual and form.recognises(at) for form in FORMATS)]
    return inside[0] if len(inside) == 1 else path
