"""Open netCDF files and Zarr stores, lazily."""

import importlib.util
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from xinterp.errors import XinterpError
from xinterp.io.archive import locate

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")


SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".h5")


def is_netcdf(path: Path) -> bool:
    entry = locate(path)
    if not (start := entry.head(8)).startswith(_MARKS):
        if str(entry).lower().endswith(SUFFIXES):
            found = f"starts with {start!r}" if start else "is empty"
            raise XinterpError(f"{entry} is not a netCDF file: it {found}. Fetch or write it again.")
        return False
    with entry.path.open("rb") as file:
        if not file.read(8).startswith(_MARKS):
            raise XinterpError(f"{entry} is compressed netCDF, which cannot be read in place. Unpack it first.")
    return True


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in _ZARR_MARKERS)


def require_zarr() -> None:
    if importlib.util.find_spec("zarr") is None:
        raise XinterpError("Zarr stores need the zarr package. Install it with: pip install zarr")


def open_dataset(path: Path) -> xr.Dataset:
    """The root group. Times stay as stored numbers, so that any calendar and units are written back exactly."""
    with _opening(path) as how:
        return xr.open_dataset(_located(path), **how)


def open_groups(path: Path) -> dict[str, xr.Dataset]:
    """Each group's own variables, by its path. A DataTree would refuse a group that resizes a parent's dimension."""
    with _opening(path) as how:
        if is_zarr(path) and not _has_zarr_groups(path):
            return {"/": xr.open_dataset(_located(path), **how)}
        return xr.open_groups(_located(path), **how)


@contextmanager
def _opening(path: Path) -> Iterator[dict[str, Any]]:
    """Gives xarray's arguments."""
    from xinterp.io.netcdf.direct.backend import DirectEngine

    zarr = is_zarr(path)
    if zarr:
        require_zarr()
    try:
        # These concern the file's own encoding or layout, and nothing that the user can act on.
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            yield {"engine": "zarr" if zarr else DirectEngine, "decode_times": False, "decode_timedelta": False}
    except XinterpError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise XinterpError(
            f"{path.name} is not a readable {'Zarr store' if zarr else 'netCDF file'} ({reason}). "
            "It may be truncated: fetch or write it again."
        ) from error


def _located(path: Path) -> Any:
    """Zarr would read a name with :: in it as a URL."""
    if "::" in str(path.absolute()) and is_zarr(path):
        from zarr.storage import LocalStore

        return LocalStore(path, read_only=True)
    return path


def _has_zarr_groups(path: Path) -> bool:
    described = (json.loads(each.read_bytes()) for each in path.glob("*/zarr.json"))
    return any(path.glob("*/.zgroup")) or any(each.get("node_type") == "group" for each in described)


def with_dates(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with its times decoded, where their units allow."""
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            return xr.decode_cf(dataset, mask_and_scale=False, decode_coords=False, decode_timedelta=False)
    except (ValueError, OverflowError):
        return dataset
