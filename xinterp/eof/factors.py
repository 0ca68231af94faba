"""Evaluate a pair of factors at a target, lazily when the result is large."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType

LARGE_BYTES = 256 * 2**20


def evaluate_factors(
    work: Callable[[Array, Array, Array, Array], Array], left: Any, right: Any, y: Any, x: Any, dtype: DType
) -> Any:
    """`work(left, right, y, x)`, for stacks of matrices `left` and `right` and positions that broadcast."""
    leading, places = left.shape[:-2], math.prod(np.broadcast_shapes(y.shape, x.shape))
    is_lazy = any(hasattr(each, "chunks") for each in (left, right, y, x))
    if not is_lazy and math.prod(leading) * places * dtype.itemsize <= LARGE_BYTES:
        return work(left, right, y, x)
    import dask.array

    from xinterp.engine.chunked import places_in_blocks
    from xinterp.engine.keys import blockwise

    # Whole maps in each block where they fit, which keeps the rest of the stack out of any one slice.
    room = np.dtype((np.void, min(max(1, places) * dtype.itemsize, 2**30)))
    own = getattr(left, "chunks", None)
    chunks = own[:-2] if own else dask.array.core.normalize_chunks("auto", leading, dtype=room) if leading else ()
    left, right = (dask.array.asarray(each).rechunk((*chunks, -1, -1)) for each in (left, right))
    index, (y, x) = places_in_blocks(y, x, math.prod(map(max, chunks)) * dtype.itemsize)
    stack = tuple(range(len(leading)))
    return blockwise(
        "pinterp-reconstruct",
        work,
        stack + index,
        *(left, (*stack, -1, -2), right, (*stack, -3, -4), y, index, x, index),
        concatenate=True,
        meta=np.empty((0,) * len(stack + index), dtype),
    )


def in_blocks_if_large(amplitudes: xr.DataArray, dim: Hashable, values_per_step: int) -> xr.DataArray:
    """Chunked along `dim` if the field that they multiply out to is large."""
    steps = max(1, LARGE_BYTES // (8 * max(1, values_per_step)))
    if amplitudes.sizes.get(dim, 1) <= steps:
        return amplitudes
    # DataArray.chunk would give a square array and its transpose one name.
    return amplitudes.copy(data=amplitudes.variable.chunk({dim: max(1, steps // 4)}).data)
