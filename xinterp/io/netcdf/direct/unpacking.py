"""Mask and unpack a large variable in one pass, where xarray makes several and two copies.

xarray still says what each stored value becomes, so the bits are its own.
"""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xinterp.arrays import Array, DType, read_only
from xinterp.cf.values.packing import PACKING, numbers_in

_MARKERS = ("_FillValue", "missing_value")


class _Decoded(BackendArray):
    def __init__(self, stored: Any, dtype: DType, known: Array) -> None:
        self._stored, self._known, self.shape, self.dtype = stored, known, stored.shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        stored = np.asarray(self._stored[indexing.OuterIndexer(key)])
        return self._decode(np.require(stored, stored.dtype.newbyteorder("="), ["C", "W"]).reshape(-1)).reshape(
            stored.shape
        )

    def _decode(self, stored: Array) -> Array:
        raise NotImplementedError


class _LookedUp(_Decoded):
    """It knows the value of every stored integer."""

    def _decode(self, stored: Array) -> Array:
        from xinterp.kernels.bytes import look_up

        out = np.empty(stored.size, self.dtype)
        look_up(stored.view(f"u{stored.itemsize}"), read_only(self._known), out)
        return out


class _Blanked(_Decoded):
    """It knows the floats that stand for a missing value."""

    def _decode(self, stored: Array) -> Array:
        from xinterp.kernels.bytes import blank

        for marker in self._known:
            blank(stored, marker)
        return stored


def in_one_pass(stored: Any, attrs: dict[Any, Any], decoded: xr.Variable) -> BackendArray | None:
    """The values of `decoded`, from the array and the attributes that it was decoded from. None if there is no gain."""
    dtype, used = stored.dtype.newbyteorder("="), {*_MARKERS, *PACKING} & decoded.encoding.keys()
    if decoded.dtype.kind != "f" or not used:
        return None
    if dtype.kind in "iu" and dtype.itemsize <= 2:
        table = _by_xarray(np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype), attrs)
        return _LookedUp(stored, decoded.dtype, table) if table.dtype == decoded.dtype else None
    if dtype != decoded.dtype or used & {*PACKING}:
        return None
    with np.errstate(over="ignore"):
        markers = np.unique(np.array([each for key in _MARKERS for each in numbers_in(attrs.get(key))], dtype))
    return _Blanked(stored, dtype, markers[np.isnan(_by_xarray(markers, attrs)) & ~np.isnan(markers)])


def _by_xarray(values: Array, attrs: dict[Any, Any]) -> Array:
    bare = xr.Dataset({"values": ("at", values, attrs)})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # It has said the same of the variable itself.
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return xr.decode_cf(bare, decode_times=False, decode_coords=False, decode_timedelta=False)["values"].to_numpy()
