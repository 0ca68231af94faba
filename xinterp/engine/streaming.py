"""Chunk files for bounded memory, and store what is computed from them."""

import math
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, cast

import xarray as xr

from xinterp.grids.positions import Positions

BLOCK_BYTES = 16 * 2**20
# A chunk of the file that is larger than this is cut, at the price of unpacking it more than once.
_LARGEST_BLOCK_BYTES = 128 * 2**20
_MOST_VALUES_AT_ONCE = 2**23


def in_chunks(variable: xr.Variable, source: Positions, growth: float = 1.0) -> xr.Variable:
    """Blocks made of the file's own chunks: whole maps where they fit, and fewer the more they will grow.

    Infinite growth gives one map a block.
    """
    if variable.dtype.kind == "O":
        return variable
    stored, itemsize = variable.encoding.get("preferred_chunks", {}), variable.dtype.itemsize
    dims = sorted(variable.dims, key=lambda each: each in source.dims)
    chunks = {dim: max(1, min(stored.get(dim, 1), variable.sizes[dim])) for dim in dims}
    for dim in dims:
        pieces = math.ceil(math.prod(chunks.values()) * itemsize / _LARGEST_BLOCK_BYTES)
        chunks[dim] = 1 if math.isinf(growth) and dim not in source.dims else math.ceil(chunks[dim] / pieces)
    for dim in reversed(dims):
        room = BLOCK_BYTES / itemsize / (1 if dim in source.dims else max(growth, 1))
        chunks[dim] = max(1, min(variable.sizes[dim], chunks[dim] * max(1, int(room / math.prod(chunks.values())))))
    return variable.chunk(chunks)


def needs_no_graph(values: float) -> bool:
    """Whether so many are done here and at once sooner than dask's arrays are imported and a graph is built."""
    return values <= _MOST_VALUES_AT_ONCE and not is_on_cluster()


def is_on_cluster() -> bool:
    """Whether dask computes beyond this process."""
    if (distributed := sys.modules.get("distributed")) is None:
        return False
    from dask.base import get_scheduler

    return isinstance(getattr(get_scheduler(), "__self__", None), distributed.Client)


def cluster_lock(name: str) -> AbstractContextManager[object] | None:
    """One that all workers share, or None if dask computes within this process."""
    return cast(AbstractContextManager[object], sys.modules["distributed"].Lock(name)) if is_on_cluster() else None


def store(arrays: Sequence[Any], targets: Sequence[Any]) -> None:
    """Compute the arrays together, and assign each block to its place in a target, which does its own locking."""
    import dask.array
    import dask.threaded

    # To see whether there is a cluster, dask would import distributed.
    is_plain = "distributed" not in sys.modules and not dask.config.get("scheduler", None)
    dask.array.store(arrays, targets, lock=False, scheduler=dask.threaded.get if is_plain else None)
