"""The values that netCDF calls missing and xarray leaves: those outside a valid range, and those never written."""

import functools
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.coding.variables import lazy_elemwise_func  # type: ignore[attr-defined]

from xinterp.arrays import Array, DType, float_dtype
from xinterp.cf.values.packing import NEVER_WRITTEN, NO_DATA, PACKING, VALID_RANGE, Marks, Packing, numbers_in
from xinterp.cf.values.wrappers import HELD_AS, QUANTITY
from xinterp.errors import warn
from xinterp.machine.threads import run_all, thread_count

FLAGS = ("flag_values", "flag_masks", "flag_meanings")
_CACHED_VALUES = 2**20
# Values outside a range that are more varied than this are measurements, and not codes for land or cloud.
_MOST_CODES = 32


def is_undecoded(variable: xr.Variable) -> bool:
    return any(key in variable.attrs for key in (*PACKING, "_FillValue", "missing_value", "_Unsigned"))


def decoded(variable: xr.Variable) -> xr.Variable:
    """Unpacked, masked and with its true sign, however it was opened. Nothing is read."""
    if is_undecoded(variable):
        bare = xr.Dataset({"values": variable.to_base_variable()})
        unpacked = xr.decode_cf(bare, decode_times=False, decode_coords=False, decode_timedelta=False)
        variable = unpacked.variables["values"]
    if variable.dtype.kind not in "iuf" or (packing := Packing(variable)).meant.kind == packing.stored.kind:
        return variable
    if packing.lost_its_sign_bit:
        dtype = variable.dtype if variable.dtype.kind == "f" else packing.meant
        turn = functools.partial(_unsigned, zero=packing.shift, step=packing.scale, span=packing.span, dtype=dtype)
        variable = on_reading(variable, turn, dtype)
        variable.encoding["_Unsigned"] = "true"
    # The attributes' integers have the data's bits, and a result will not say how to read them.
    variable = variable.copy(deep=False)
    for key in {*VALID_RANGE, "flag_values", "flag_masks"} & variable.attrs.keys():
        if numbers := [packing.as_meant(each) for each in numbers_in(variable.attrs[key])]:
            variable.attrs[key] = np.reshape(numbers, np.shape(variable.attrs[key]))[()]
    return variable


def _unsigned(values: Array, *, zero: float, step: float, span: int, dtype: DType, threads: int) -> Array:
    if dtype.kind == "u":
        return values.astype(dtype)
    return np.where((values - zero) / step < -0.5, values + span * step, values)


def _extremes(values: Array, kinds: list[np.ufunc], threads: int) -> list[float]:
    """In parts, so that a second pass finds its values in the cache."""
    ordered = values.transpose(np.argsort(values.strides)[::-1])
    flat = ordered.reshape(-1) if ordered.flags.c_contiguous else ordered
    parts = np.array_split(flat, min(len(flat), 1 + flat.size // _CACHED_VALUES)) if flat.size else []
    found = [[np.nan] * len(kinds), *run_all(lambda part: [kind.reduce(part, None) for kind in kinds], parts, threads)]
    return [float(kind.reduce(each)) for kind, each in zip(kinds, np.transpose(found), strict=True)]


def without_unwritten(values: Array, threads: int = 1) -> Array:
    """The very same array if it has none: one pass to see that costs far less than a copy."""
    if values.dtype.kind != "f" or values.itemsize < 4 or not _extremes(values, [np.fmax], threads)[0] >= NEVER_WRITTEN:
        return values
    return np.where(values == NEVER_WRITTEN, np.nan, values)


def on_reading(variable: xr.Variable, function: Callable[..., Array], dtype: DType) -> xr.Variable:
    """With `function` applied to whatever part is read, when it is read."""
    function = functools.partial(function, threads=1 if variable.chunks else thread_count())
    return xr.Variable(
        variable.dims, lazy_elemwise_func(variable._data, function, dtype), variable.attrs, variable.encoding
    )


def without_marked(variable: xr.Variable, label: str) -> xr.Variable:
    """A decoded variable with NaN for its `Marks`, and attributes that hold for that. Integers may become floats."""
    if variable.dtype.kind not in "iuf":
        return variable.copy(deep=False)
    packing = Packing(variable)
    # Arithmetic keeps the attributes and drops the encoding, and pint keeps both: the range may be in other units.
    is_trusted = "dtype" in variable.encoding and variable.encoding.get(HELD_AS) != QUANTITY
    masked = _masked(variable, packing.marks, label, is_trusted).copy(deep=False)
    masked.attrs = _true_attributes(variable, packing)
    return masked


def _masked(variable: xr.Variable, marks: Marks, label: str, is_trusted: bool) -> xr.Variable:
    if marks == Marks():
        return variable
    if variable._in_memory and not marks.has_range and not _may_have(variable.to_numpy(), marks, thread_count()):
        return variable
    dtype = variable.dtype if variable.dtype.kind == "f" else float_dtype(variable.dtype)
    masked = on_reading(
        variable, functools.partial(_unmarked, marks=marks, dtype=dtype, label=label, is_trusted=is_trusted), dtype
    )
    return masked.load() if not is_trusted and variable._in_memory else masked


def has_only_missing_flags(variable: xr.Variable) -> bool:
    """Whether the flags of a decoded variable only say why a measurement is absent."""
    if "flag_masks" in variable.attrs or not (flags := numbers_in(variable.attrs.get("flag_values"))):
        return False
    packing = Packing(variable)
    values, marks = np.array([packing.unpacked(each) for each in flags]), packing.marks
    fills = [each for key in ("_FillValue", "missing_value") for each in numbers_in(variable.encoding.get(key))]
    return bool((marks.outside(values) | np.isin(flags, [packing.as_meant(each) for each in fills])).all())


def _true_attributes(variable: xr.Variable, packing: Packing) -> dict[Hashable, Any]:
    stale: tuple[str, ...] = (*VALID_RANGE, *NO_DATA) if any(key in variable.encoding for key in PACKING) else ()
    stale += FLAGS if has_only_missing_flags(variable) else ("flag_masks",) if packing.is_scaled else ()
    attrs = {key: value for key, value in variable.attrs.items() if key not in stale}
    if packing.is_scaled and (flags := numbers_in(attrs.get("flag_values"))):
        attrs["flag_values"] = np.array([packing.unpacked(each) for each in flags])
    return attrs


def _may_have(values: Array, marks: Marks, threads: int) -> bool:
    least, greatest = _extremes(values, [np.fmin, np.fmax], threads)
    has_codes = any(least <= high and greatest >= low for low, high in marks.codes)
    return has_codes or least < marks.low or greatest > marks.high


def _unmarked(values: Array, *, marks: Marks, dtype: DType, label: str, is_trusted: bool, threads: int) -> Array:
    may_have, values = _may_have(np.asarray(values), marks, threads), np.asarray(values, dtype)
    if not may_have:
        return values
    coded = marks.coded(values)
    outside = marks.outside(values) & ~coded if marks.has_range else np.False_
    count = np.count_nonzero(outside)
    total = np.count_nonzero(~np.isnan(values) & ~coded) if count else 0
    if count and (not is_trusted or (5 * count >= 2 * total and _are_varied(values[outside]))):
        is_stale = count == total if is_trusted else 2 * count > total
        verdict = (
            "Most are, so the range is ignored" if is_stale else f"They are taken as missing ({count / total:.0%})"
        )
        warn(
            f"{label} has values outside its valid range of {marks.low:.6g}..{marks.high:.6g}. {verdict}. "
            "If the range is from before a change of units, drop valid_range, valid_min and valid_max from its attrs."
        )
        outside &= not is_stale
    return np.where(outside | coded, np.nan, values)


def _are_varied(values: Array) -> bool:
    return np.unique(values[:: 1 + values.size // 4096]).size > _MOST_CODES
