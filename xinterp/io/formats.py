"""The table of formats: how each is recognised from its content, opened and written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from xinterp.errors import XinterpError
from xinterp.io.archive import PathLike, expanded, locate
from xinterp.io.groups.reader import open_group
from xinterp.io.ionex import reader as ionex
from xinterp.io.itu import reader as itu
from xinterp.io.netcdf import reader as netcdf
from xinterp.io.netcdf.writer import write_netcdf, write_zarr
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


def _starts(pattern: bytes) -> Callable[[Path], bool]:
    return lambda path: bool(re.search(pattern, locate(path).head(4096), re.MULTILINE))


STATION_TABLE = Format(
    "a table of stations",
    is_station_table,
    refusal="and not a map. To make a map of it, use xinterp grid; for values at its places, xinterp sample --points.",
    is_text=True,
)

# The first that recognises a file has it.
FORMATS = (
    Format("Zarr", netcdf.is_zarr, open_group, ("group",), suffixes=(".zarr",), write=write_zarr),
    Format("GRIB", _starts(rb"\AGRIB"), refusal="not netCDF. Convert it, or open it in Python with cfgrib."),
    Format("netCDF", netcdf.is_netcdf, open_group, ("group",), suffixes=netcdf.SUFFIXES, write=write_netcdf),
    Format("IONEX", ionex.is_ionex, ionex.open_ionex, is_text=True),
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
WRITTEN = {suffix: each.write for each in FORMATS if each.write for suffix in each.suffixes}


def format_of(path: PathLike) -> Format:
    return next(each for each in FORMATS if each.recognises(expanded(path)))


def self_describing(path: PathLike) -> Path | None:
    """The path if it is in a binary format that is read, and None if it may be text. Anything else is refused."""
    found = next((each for each in FORMATS if not each.is_text and each.recognises(expanded(path))), None)
    if found and not found.read:
        raise _refusal(found, path)
    return expanded(path) if found else None


def read_maps(path: PathLike, **given: Any) -> xr.Dataset:
    found, given = format_of(path), {key: value for key, value in given.items() if value is not None}
    if found.read is None:
        raise _refusal(found, path)
    if unwanted := [f"{key}=" for key in given if key not in found.takes]:
        raise XinterpError(
            f"{Path(path).name} is {found.name}, which states its own layout. Leave out {' and '.join(unwanted)}."
        )
    return found.read(expanded(path), **given)


def _refusal(found: Format, path: PathLike) -> XinterpError:
    return XinterpError(f"{Path(path).name} is {found.name}, {found.refusal.format(name=Path(path).name)}")
