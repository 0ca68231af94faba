"""Bin under dask: each block of points is tallied as it comes, and the tallies are joined in pairs."""

import functools
import math
from typing import Any

import dask.array
import numpy as np
from dask.core import flatten

from xinterp.arrays import Array, DType
from xinterp.cf.chunks import even_chunks
from xinterp.engine.keys import blockwise, once_in_graph, token_of
from xinterp.engine.stacks import chunk_bytes
from xinterp.scatter.bins.statistics import Binner

_JOINED_AT_ONCE = 2


def binned_lazily(binner: Binner, data: Any, y: Any, x: Any, shape: tuple[int, ...]) -> Any:
    """(..., *shape) from data (..., *points), to whose points `y` and `x` broadcast."""
    cut = data.ndim - binner.dims
    leading, points = tuple(range(cut)), tuple(range(cut, data.ndim))
    data = _in_blocks(data, y, x, cut, max(1, chunk_bytes() // (24 * binner.size)))
    if binner.statistic == "median":
        data = data.rechunk(dict.fromkeys(points, -1))
    y, x = (_cut_like(each, data.chunks[cut:]) for each in (y, x))
    shared, cells = once_in_graph(binner, f"pinterp-binner-{token_of(binner)}"), tuple(range(-len(shape), 0))
    arguments = shared, None, data, leading + points, y, points, x, points
    result: dict[str, Any] = {
        "new_axes": dict(zip(cells, shape, strict=True)),
        "meta": np.empty((0,) * (cut + len(shape)), binner.dtype(data.dtype)),
    }
    if math.prod(data.numblocks[cut:]) == 1:
        whole = functools.partial(_whole, shape=shape)
        return blockwise("pinterp-bin", whole, leading + cells, *arguments, concatenate=True, **result)
    # Each block holds one object, whatever its chunks say.
    meta = np.empty((0,) * data.ndim, object)
    tallies = blockwise("pinterp-tally", _tallies, leading + points, *arguments, meta=meta)
    while math.prod(tallies.numblocks[cut:]) > 1:
        tallies = _fewer(tallies, shared, cut)
    finish = functools.partial(_finished, shape=shape, source=data.dtype)
    return blockwise("pinterp-bin", finish, leading + cells, shared, None, tallies, leading + points, **result)


def _in_blocks(data: Any, y: Any, x: Any, cut: int, most_layers: int) -> Any:
    """With so few slices in a block that their tallies fit in a chunk."""
    if not isinstance(data, dask.array.Array):
        lazy = y if isinstance(y, dask.array.Array) else x
        along = (sizes if sum(sizes) == size else -1 for sizes, size in zip(lazy.chunks, data.shape[cut:], strict=True))
        data = dask.array.from_array(data, (*(-1,) * cut, *along), name=f"array-{token_of(data, lazy.chunks)}")
    chunks = list(data.chunks)
    for axis in reversed(range(cut)):
        if max(chunks[axis]) > most_layers:
            whole, rest = divmod(data.shape[axis], most_layers)
            chunks[axis] = (most_layers,) * whole + (rest,) * bool(rest)
        most_layers = max(1, most_layers // max(*chunks[axis], 1))
    return data.rechunk((*even_chunks(tuple(chunks[:cut])), *chunks[cut:]))


def _cut_like(positions: Any, chunks: tuple[tuple[int, ...], ...]) -> Any:
    own = tuple(sizes if sum(sizes) == size else (1,) for sizes, size in zip(chunks, positions.shape, strict=True))
    if isinstance(positions, dask.array.Array):
        return positions.rechunk(own)
    return dask.array.from_array(positions, own, name=f"array-{token_of(positions, own)}")


def _fewer(tallies: Any, shared: Any, cut: int) -> Any:
    """With neighbouring blocks joined along the last axis that still has several."""
    from dask.highlevelgraph import HighLevelGraph

    axis = max(at for at in range(cut, tallies.ndim) if tallies.numblocks[at] > 1)
    count, name = tallies.numblocks[axis], f"pinterp-join-{token_of(tallies.name)}"
    chunks = (*tallies.chunks[:axis], (1,) * -(-count // _JOINED_AT_ONCE), *tallies.chunks[axis + 1 :])
    tasks = {}
    for index in np.ndindex(*map(len, chunks)):
        firsts = range(count)[index[axis] * _JOINED_AT_ONCE :][:_JOINED_AT_ONCE]
        keys = [(tallies.name, *index[:axis], at, *index[axis + 1 :]) for at in firsts]
        tasks[(name, *index)] = (_joined, shared.key, keys)
    return dask.array.Array(
        HighLevelGraph.from_collections(name, tasks, [tallies, shared]), name, chunks, meta=tallies._meta
    )


def _whole(binner: Binner, data: Array, y: Array, x: Array, *, shape: tuple[int, ...]) -> Array:
    values = binner.whole(data, y, x)
    return values.reshape(*values.shape[:-1], *shape)


def _tallies(binner: Binner, data: Array, y: Array, x: Array) -> dict[str, Any]:
    return {"tallies": binner.tallies(data, y, x), "leading": data.shape[: data.ndim - binner.dims]}


def _joined(binner: Binner, blocks: list[dict[str, Any]]) -> dict[str, Any]:
    return blocks[0] | {"tallies": binner.joined([each["tallies"] for each in blocks])}


def _finished(binner: Binner, blocks: list[Any], *, shape: tuple[int, ...], source: DType) -> Array:
    (block,) = flatten(blocks)
    return binner.finished(block["tallies"], block["leading"], source).reshape(*block["leading"], *shape)
