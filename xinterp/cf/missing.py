"""The values that netCDF calls missing and xarray leaves: those outside a valid range, and those never written."""

import functools
from collections.abc import Callable

import numpy as np
import xarray as xr
from xarray.coding.variables import lazy_elemwise_func  # type: ignore[attr-defined]

from xinterp.arrays import Array, DType, float_dtype
from xinterp.cf.attributes import PACKING
from xinterp.errors import warn
from xinterp.machine.threads import run_all, thread_count

NEVER_WRITTEN = 9.969209968386869e36
_CACHED_VALUES = 2**20


def is_undecoded(variable: xr.Variable) -> bool:
    return any(key in variable.attrs for key in (*PACKING, "_FillValue", "missing_value", "_Unsigned"))


def decoded(variable: xr.Variable) -> xr.Variable:
    """Unpack and mask a variable opened with decoding off, so that no fill value is blended."""
    if not is_undecoded(variable):
        return variable
    bare = xr.Dataset({"values": variable.to_base_variable()})
    return xr.decode_cf(bare, decode_times=False, decode_coords=False, decode_timedelta=False)["values"].variable


def _extremes(values: Array, kinds: list[np.ufunc], threads: int) -> list[float]:
    """In parts, so that a second pass finds its values in the cache."""
    ordered, found = values.transpose(np.argsort(values.strides)[::-1]), [[np.nan] * len(kinds)]
    flat = ordered.reshape(-1) if ordered.flags.c_contiguous else ordered
    parts = np.array_split(flat, min(len(flat), 1 + flat.size // _CACHED_VALUES)) if flat.size else []
    run_all(lambda part: found.append([kind.reduce(part, None) for kind in kinds]), parts, threads)
    return [float(kind.reduce(each)) for kind, each in zip(kinds, np.transpose(found), strict=True)]


def without_unwritten(values: Array, threads: int = 1) -> Array:
    """The very same array if it has none: one pass to see that costs far less than a copy."""
    if values.dtype.kind != "f" or not _extremes(values, [np.fmax], threads)[0] >= NEVER_WRITTEN:
        return values
    return np.where(values == NEVER_WRITTEN, np.nan, values)


def on_reading(variable: xr.Variable, function: Callable[..., Array], dtype: DType) -> xr.Variable:
    """With `function` applied to whatever part is read, when it is read."""
    function = functools.partial(function, threads=1 if variable.chunks else thread_count())
    return xr.Variable(
        variable.dims, lazy_elemwise_func(variable._data, function, dtype), variable.attrs, variable.encoding
    )


def within_valid_range(variable: xr.Variable, label: str) -> xr.Variable:
    """For a decoded variable. Integers become floats."""
    low, high = _valid_range(variable)
    if variable.dtype.kind not in "iuf" or (low, high) == (-np.inf, np.inf):
        return variable
    # Arithmetic keeps the attributes and drops the encoding, so without one the range may be in other units.
    doubted = None if "dtype" in variable.encoding else label
    dtype = variable.dtype if variable.dtype.kind == "f" else float_dtype(variable.dtype)
    masked = on_reading(variable, functools.partial(_within, low=low, high=high, dtype=dtype, doubted=doubted), dtype)
    return masked.load() if doubted and variable._in_memory else masked


def _valid_range(variable: xr.Variable) -> tuple[float, float]:
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    limits = variable.attrs.get("valid_range", [variable.attrs.get("valid_min"), variable.attrs.get("valid_max")])
    scale, shift = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    found = {-1: -np.inf, 1: np.inf}
    for limit, side in zip(limits, (-1, 1), strict=True) if np.shape(limits) == (2,) else ():
        kind = np.asarray(limit).dtype.kind
        if kind not in "iuf" or np.size(limit) != 1 or "_Unsigned" in variable.encoding:
            continue
        # Limits are in packed units, unless a file gives packed integers limits that are floats.
        if kind != "f" or stored.kind == "f":
            limit, side = (
                (float(limit) + side * 0.5 * (stored.kind != "f")) * scale + shift,
                side if scale > 0 else -side,
            )
        found[side] = float(limit) + side * 1e-7 * abs(float(limit))
    return found[-1], found[1]


def _within(values: Array, *, low: float, high: float, dtype: DType, doubted: str | None, threads: int) -> Array:
    values = np.asarray(values, dtype)
    least, greatest = _extremes(values, [np.fmin, np.fmax], threads)
    if not (least < low or greatest > high):
        return values
    outside = (values < np.float64(low)) | (values > np.float64(high))
    if doubted:
        is_stale = 2 * np.count_nonzero(outside) > np.count_nonzero(~np.isnan(values))
        warn(
            f"{doubted} has values outside its valid range of {low:.6g}..{high:.6g}. "
            + ("Most are, so the range is ignored. " if is_stale else "They are taken as missing. ")
            + "If the range is from before a change of units, drop valid_range, valid_min and valid_max from its attrs."
        )
        outside &= not is_stale
    return np.where(outside, np.nan, values)
