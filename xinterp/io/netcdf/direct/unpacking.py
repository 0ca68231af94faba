"""Mask and unpack a large variable in one pass, where xarray makes several and two copies.

xarray still says what each stored value becomes, so the bits are its own.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xinterp.arrays import Array, DType, read_only
from xinterp.cf.values.packing import PACKING, numbers_in

_MARKERS = ("_FillValue", "missing_value")


class _Decoded(BackendArray):
    def __init__(self, stored: Any, dtype: DType, decode: Callable[[Array], Array]) -> None:
        self._stored, self._decode, self.shape, self.dtype = stored, decode, stored.shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        stored = np.asarray(self._stored[indexing.OuterIndexer(key)])
        native = np.require(stored, stored.dtype.newbyteorder("="), ["C", "W"])
        return self._decode(native.reshape(-1)).reshape(stored.shape)


def _looked_up(table: Array, stored: Array) -> Array:
    """`table` has the value of every stored integer."""
    from xinterp.kernels.bytes import look_up

    out = np.empty(stored.size, table.dtype)
    look_up(stored.view(f"u{stored.itemsize}"), read_only(table), out)
    return out


def _blanked(markers: Array, stored: Array) -> Array:
    """`markers` are the floats that stand for a missing value."""
    from xinterp.kernels.bytes import blank

    for marker in markers:
        blank(stored, marker)
    return stored


def in_one_pass(stored: Any, attrs: dict[Any, Any], decoded: xr.Variable) -> BackendArray | None:
    """The values of `decoded`, from the array and the attributes that it was decoded from. None if there is no gain."""
    dtype, used = stored.dtype.newbyteorder("="), {*_MARKERS, *PACKING} & decoded.encoding.keys()
    if decoded.dtype.kind != "f" or not used:
        return None
    if dtype.kind in "iu" and dtype.itemsize <= 2:
        table = _by_xarray(np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype), attrs)
        return _Decoded(stored, table.dtype, partial(_looked_up, table)) if table.dtype == decoded.dtype else None
    if dtype != decoded.dtype or used & {*PACKING}:
        return None
    with np.errstate(over="ignore"):
        markers = np.unique(np.array([each for key in _MARKERS for each in numbers_in(attrs.get(key))], dtype))
    return _Decoded(
        stored, dtype, partial(_blanked, markers[np.isnan(_by_xarray(markers, attrs)) & ~np.isnan(markers)])
    )


def _by_xarray(values: Array, attrs: dict[Any, Any]) -> Array:
    bare = xr.Dataset({"values": ("at", values, attrs)})
    # It has said the same of the variable itself.
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning), np.errstate(all="ignore"):
        return xr.decode_cf(bare, decode_times=False, decode_coords=False, decode_timedelta=False)["values"].to_numpy()
