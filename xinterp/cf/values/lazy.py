"""Combine variables node by node, only where and when the result is read."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xinterp.arrays import Array, DType

Function = Callable[..., xr.Variable]


def combined(function: Function, variables: Sequence[xr.Variable], dtype: DType) -> xr.Variable:
    """Along the dimensions of the first, which has all of the others'."""
    dims = variables[0].dims
    if any(each.chunks for each in variables):
        return xr.Variable(dims, function(*variables).transpose(*dims).data.astype(dtype))
    return xr.Variable(dims, indexing.LazilyIndexedArray(_Combined(function, variables, dtype)))


class _Combined(BackendArray):
    def __init__(self, function: Function, variables: Sequence[xr.Variable], dtype: DType) -> None:
        self._function, self._variables, self.dtype, self.shape = function, variables, dtype, variables[0].shape

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> Array:
        picks = dict(zip(self._variables[0].dims, key, strict=True))
        parts = [each.isel(picks, missing_dims="ignore") for each in self._variables]
        return np.asarray(self._function(*parts).transpose(*parts[0].dims).to_numpy(), self.dtype)
