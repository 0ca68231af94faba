"""Open netCDF files and Zarr stores, lazily."""

import importlib.util
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.errors import XinterpError, byte_size, listed, warn

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF"
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")

DEFAULT_FILL = 9.969209968386869e36

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".h5")


def is_netcdf(start: bytes) -> bool:
    return start.startswith((*_CLASSIC, _HDF5))


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in _ZARR_MARKERS)


def require_zarr() -> None:
    if importlib.util.find_spec("zarr") is None:
        raise XinterpError("Zarr stores need the zarr package. Install it with: pip install zarr")


def open_dataset(path: Path, *, warn_of_groups: bool = True) -> xr.Dataset:
    """Times stay as stored numbers, so that any calendar and units are written back exactly."""
    import netCDF4

    zarr = is_zarr(path)
    if zarr:
        require_zarr()
    try:
        with warnings.catch_warnings():
            # These concern the file's own encoding or layout, and nothing that the user can act on.
            warnings.simplefilter("ignore", xr.SerializationWarning)
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            dataset = xr.open_dataset(
                path, engine="zarr" if zarr else "netcdf4", decode_times=False, decode_timedelta=False
            )
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise XinterpError(
            f"{path.name} is not a readable {'Zarr store' if zarr else 'netCDF file'} ({reason}). "
            "It may be truncated: fetch or write it again."
        ) from error
    if not zarr:
        with netCDF4.Dataset(path) as file:
            _require_whole(file, path)
            if file.groups and warn_of_groups:
                warn(f"{path.name} has groups, which are not read: {listed(file.groups)}. Save each as its own file.")
    return dataset


def _require_whole(file: Any, path: Path) -> None:
    """The netCDF library reads zeros past the end of a truncated classic file, and says nothing."""
    if not file.data_model.startswith("NETCDF3"):
        return
    data = sum(math.prod(variable.shape) * variable.dtype.itemsize for variable in file.variables.values())
    # The least that the format's header can take: fixed fields, names and attribute values.
    header = 32 + sum(8 + _padded(len(name)) for name in file.dimensions)
    header += sum(28 + _padded(len(name)) + 4 * variable.ndim for name, variable in file.variables.items())
    owners: list[Any] = [file, *file.variables.values()]
    for owner in owners:
        for name in owner.ncattrs():
            value = owner.getncattr(name)
            header += 12 + _padded(len(name)) + _padded(len(value) if isinstance(value, str) else _nbytes(value))
    if (size := path.stat().st_size) < data + header:
        raise XinterpError(
            f"{path.name} is truncated: it has {size:,} bytes, and its header describes {data + header:,} "
            f"({byte_size(data + header - size)} more). Fetch or write it again."
        )


def _padded(count: int) -> int:
    return -(-count // 4) * 4


def _nbytes(value: object) -> int:
    return int(getattr(value, "nbytes", 0))


def masked(variable: xr.Variable) -> xr.Variable:
    """Blank what netCDF calls missing but xarray leaves: values outside the valid range, and unwritten floats."""
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    limits = variable.attrs.get("valid_range", [variable.attrs.get("valid_min"), variable.attrs.get("valid_max")])
    scale, shift = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    result = variable
    if stored.kind == "f" and "_FillValue" not in variable.encoding:
        result = xr.apply_ufunc(_without_default_fill, result, dask="parallelized", output_dtypes=[result.dtype])
    for limit, sign in zip(limits, (-1, 1), strict=True) if np.shape(limits) == (2,) else ():
        kind = np.asarray(limit).dtype.kind
        if kind not in "iuf" or "_Unsigned" in variable.encoding:
            continue
        # Limits are in packed units, unless a file gives packed integers limits that are floats.
        if (kind == "f") == (stored.kind == "f") or stored.kind == "f":
            limit, sign = (float(limit) + sign * 0.5 * (stored.kind != "f")) * scale + shift, sign * np.sign(scale)
        result = result.where(sign * (result - limit) <= 1e-7 * abs(limit))
    return variable.copy(deep=False, data=result.data)


def _without_default_fill(values: Array) -> Array:
    # Few files have any, and one pass to see that costs far less than a copy.
    if not values.size or np.fmax.reduce(values, axis=None) < DEFAULT_FILL:
        return values
    return np.where(values == DEFAULT_FILL, np.nan, values)


def with_dates(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with its times decoded, where their units allow."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            return xr.decode_cf(dataset, mask_and_scale=False, decode_coords=False, decode_timedelta=False)
    except (ValueError, OverflowError):
        return dataset
