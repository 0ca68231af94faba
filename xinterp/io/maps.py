"""Open any file of maps, recognising its format from its content."""

import re
import warnings
from pathlib import Path

import xarray as xr

from xinterp.errors import XinterpError, XinterpWarning
from xinterp.io import netcdf
from xinterp.io.archive import Entry, PathLike, expanded, locate
from xinterp.io.ionex import is_ionex, open_ionex
from xinterp.io.itu import AxisArgument, open_itu_map
from xinterp.io.positions import read_sites

_GRID_DESCRIPTION = re.compile(rb"^\s*gridtype\s*=", re.MULTILINE)
_WORD = re.compile(rb"lat|north|\by\b", re.IGNORECASE)


def self_describing(path: PathLike) -> Path | None:
    """The path if it is netCDF or Zarr, and None if it may be text. Anything else is refused."""
    if netcdf.is_zarr(expanded(path)):
        return expanded(path)
    entry = locate(path)
    start = entry.head(8)
    if netcdf.is_netcdf(start):
        if entry.members or _is_gzipped(entry):
            raise XinterpError(f"{entry} is compressed netCDF, which cannot be read in place. Unpack it first.")
        return entry.path
    if start.startswith(b"GRIB"):
        raise XinterpError(f"{entry} is GRIB, not netCDF. Convert it, or open it in Python with cfgrib.")
    if str(entry).lower().endswith(netcdf.SUFFIXES):
        found = f"starts with {start!r}" if start else "is empty"
        raise XinterpError(f"{entry} is not a netCDF file: it {found}. Fetch or write it again.")
    return None


def _is_gzipped(entry: Entry) -> bool:
    with entry.path.open("rb") as file:
        return not netcdf.is_netcdf(file.read(8))


def is_station_table(path: PathLike) -> bool:
    """Whether a header names the positions. Without this, a table of numbers would pass for a small map."""
    entry = locate(path)
    is_workbook = str(entry).lower().endswith(".xlsx")
    if not is_workbook and (entry.is_zip() or not _WORD.search(entry.head(4096).replace(b"\0", b""))):
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", XinterpWarning)
            return bool(read_sites(path, skip_invalid=True).y.size)
    except XinterpError:
        return False


def open_maps(path: PathLike, lat: AxisArgument = None, lon: AxisArgument = None) -> xr.Dataset:
    """netCDF, Zarr, IONEX or an ITU map. `lat` and `lon` give an ITU map's layout."""
    found = self_describing(path)
    if found:
        return netcdf.open_dataset(found)
    if is_ionex(locate(path)):
        if lat is not None or lon is not None:
            raise XinterpError(f"{Path(path).name} is IONEX, which states its own grid. Leave out lat= and lon=.")
        return open_ionex(path)
    if is_station_table(path):
        raise XinterpError(
            f"{Path(path).name} is a table of stations, and not a map. To make a map of it, use xinterp grid; for "
            "values at its places, xinterp sample --points."
        )
    if _GRID_DESCRIPTION.search(locate(path).head(4096)):
        raise XinterpError(
            f"{Path(path).name} is a CDO grid description, which is not read. Make a file on that grid with: "
            f"cdo -f nc const,0,{Path(path).name} grid.nc"
        )
    array = open_itu_map(path, lat=lat, lon=lon)
    if str(array.name).lower() in ("lat", "lon"):
        raise XinterpError(f"{Path(path).name} holds the positions of an ITU map. Name the map that lies beside it.")
    return array.to_dataset()
