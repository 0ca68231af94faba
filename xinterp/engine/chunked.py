"""Apply an operator lazily: each output block depends only on the source chunks under it."""

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeAlias

import dask
import dask.array
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from xinterp.arrays import Array, DType, Indices
from xinterp.engine.eager import apply_to_array, even_slices
from xinterp.engine.keys import blockwise, once_in_graph, token_of
from xinterp.engine.operator import Operator
from xinterp.engine.stacks import chunk_bytes
from xinterp.engine.windows import Window, chunk_of, cut_sliver, plan_window
from xinterp.errors import XinterpError

DaskArray: TypeAlias = Any

# Whole rows suit files, but every block holds the weights of its own columns.
_WIDEST_BLOCK = 8192
# A block this many times smaller than a chunk of the source is joined to its neighbours.
_CRUMB = 8
# Edges of the source's chunks under one block, along one axis. More would make its window large.
_MOST_CROSSINGS = 2
# In a blockwise call, past the index of any dimension of the data.
_FIRST_PLACE_INDEX = 100
# Rows and columns over all blocks of a map; each takes up to 60 bytes once it is sent to a worker.
_MOST_WEIGHTED_LINES = 40_000_000


def apply_lazily(operator: Operator, data: DaskArray, shape: tuple[int, ...]) -> DaskArray:
    """Values (..., *shape) from data (..., row, column). `shape` is the target's, which points flatten."""
    dtype = operator.result_dtype(data.dtype)
    if 0 in data.shape or 0 in shape:
        return dask.array.empty(data.shape[:-2] + shape, dtype=dtype, chunks=-1)
    layers = math.prod(max(chunks) for chunks in data.chunks[:-2])
    block_values = max(1, chunk_bytes() // (layers * dtype.itemsize))
    if data.numblocks[-2:] == (1, 1) and math.prod(shape) <= block_values:
        return _map_by_map(operator, data, shape, dtype)
    graph = _Graph(operator, data, shape)
    if len(operator.shape) == 2:
        chunks = _add_grid(graph, operator, block_values)
    else:
        chunks = _add_points(graph, operator, shape, block_values)
    result = dask.array.Array(
        HighLevelGraph.from_collections(graph.name, graph.tasks, dependencies=[data]),
        graph.name,
        data.chunks[:-2] + chunks,
        meta=np.empty((0,) * (data.ndim - 2 + len(shape)), dtype),
    )
    source_values = math.prod(max(chunks) for chunks in data.chunks[-2:])
    return _joined(result, min(block_values, source_values)) if len(operator.shape) == 2 else result


def _map_by_map(operator: Operator, data: DaskArray, shape: tuple[int, ...], dtype: DType) -> DaskArray:
    """One block in and one out: dask makes such tasks only when asked, and fuses them with the reading."""
    axes = tuple(range(data.ndim))
    places = dict(enumerate(shape, _FIRST_PLACE_INDEX))
    shared = once_in_graph(operator, f"pinterp-weights-{token_of(operator)}")
    return blockwise(
        "pinterp",
        _whole_maps,
        axes[:-2] + tuple(places),
        *(data, axes, shared, None, shape, None),
        new_axes=places,
        meta=np.empty((0,) * (data.ndim - 2 + len(shape)), dtype),
    )


def _whole_maps(chunks: list[list[Array]], operator: Operator, shape: tuple[int, ...]) -> Array:
    ((data,),) = chunks
    return apply_to_array(operator, data, threads=1).reshape(data.shape[:-2] + shape)


def _joined(result: DaskArray, values: int) -> DaskArray:
    """With the blocks of a map that has shrunk much put together, up to about `values` nodes each."""
    rows, columns = result.chunks[-2:]
    factor = values // (max(rows) * max(columns))
    if factor < _CRUMB:
        return result
    across = min(len(columns), factor // min(len(rows), math.isqrt(factor)))
    return result.rechunk({-2: max(rows) * (factor // across), -1: max(columns) * across}, method="tasks")


class _Graph:
    def __init__(self, operator: Operator, data: DaskArray, shape: tuple[int, ...]) -> None:
        self.data = data
        self.token = token_of(data.name, operator, shape, dask.config.get("array.chunk-size"))
        self.name = f"pinterp-{self.token}"
        self.tasks: dict[Hashable, Any] = {}
        self._arrays: dict[str, Array] = {}
        self.edges = tuple(np.cumsum((0, *chunks)) for chunks in data.chunks[-2:])
        counted = [list(enumerate(chunks)) for chunks in data.chunks[:-2]]
        self.stacks = [
            (tuple(index for index, _ in stack), tuple(size for _, size in stack))
            for stack in itertools.product(*counted)
        ]

    def share(self, label: str, block: tuple[int, ...], value: object) -> Any:
        """Put a value in the graph once, for every stack of layers to refer to."""
        key = (f"pinterp-{label}-{self.token}", *block)
        self.tasks[key] = DataNode(key, value)
        return TaskRef(key)

    def add_block(self, name: str, block: tuple[int, ...], operator: Operator, tail: tuple[int, ...]) -> None:
        """Add the tasks (name, *stack, *tail) that apply `operator` to each stack of layers."""
        window = plan_window(operator, *self.edges)
        if len(operator.shape) == 2:
            window = replace(window, operator=_sharing_arrays(window.operator, self._arrays))
        shared = self.share("weights", block, window)
        for stack, leading in self.stacks:
            parts = []
            for piece in window.pieces:
                key = (self.data.name, *stack, *piece.chunk)
                if piece.is_sliver:
                    chunk, key = key, (f"pinterp-halo-{self.token}", *stack, *block, *piece.chunk)
                    self.tasks[key] = Task(key, cut_sliver, TaskRef(chunk), piece.cut)
                parts.append(TaskRef(key))
            key = (name, *stack, *tail)
            self.tasks[key] = Task(key, Window.compute, shared, leading, self.data.dtype, *parts)


def _sharing_arrays(value: Any, seen: dict[str, Array]) -> Any:
    """With each array swapped for an equal one seen before: blocks above one another weigh the same columns."""
    if isinstance(value, np.ndarray):
        return seen.setdefault(token_of(value), value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{each.name: _sharing_arrays(getattr(value, each.name), seen) for each in fields(value)})
    if hasattr(value, "_fields"):
        return type(value)(*(_sharing_arrays(each, seen) for each in value))
    return value


def _add_grid(graph: _Graph, operator: Operator, block_values: int) -> tuple[tuple[int, ...], ...]:
    down, across = operator.anchors()
    columns = _blocks(across, graph.edges[1], min(block_values, _WIDEST_BLOCK))
    rows = _blocks(down, graph.edges[0], block_values // max(_lengths(columns)))
    if len(rows) * operator.shape[1] + len(columns) * operator.shape[0] > _MOST_WEIGHTED_LINES:
        raise XinterpError(
            f"A result of {operator.shape[0]:,} x {operator.shape[1]:,} nodes a map needs "
            f"{len(rows) * len(columns):,} dask blocks, whose weights would not fit in a task graph. "
            "Choose a larger step, or regrid one region at a time."
        )
    for block in itertools.product(range(len(rows)), range(len(columns))):
        graph.add_block(graph.name, block, operator.select(rows[block[0]], columns[block[1]]), block)
    return _lengths(rows), _lengths(columns)


def _blocks(anchors: Indices, edges: Indices, longest: int) -> list[slice]:
    """The stretches of an output axis that are computed apart.

    Zarr needs equal ones. Where an axis grows, it costs less to cut the source for them than to cut the result again.
    """
    runs = _runs(chunk_of(anchors, edges))
    size = -(-anchors.size // len(runs))
    equal = _no_longer_than([slice(0, anchors.size)], min(size, longest))
    crossings = np.bincount([run.start // equal[0].stop for run in runs])
    grows = size >= np.diff(edges).max()
    return equal if grows and crossings.max() <= _MOST_CROSSINGS else _no_longer_than(runs, longest)


def _runs(chunks: Indices) -> list[slice]:
    """Stretches of an output axis that lie over one source chunk."""
    edges = [0, *(np.flatnonzero(np.diff(chunks)) + 1).tolist(), chunks.size]
    distinct = np.unique(chunks).size
    if len(edges) > 2 * distinct + 2:
        # A shuffled target would crumble into single nodes.
        return even_slices(0, chunks.size, distinct)
    return [slice(*pair) for pair in itertools.pairwise(edges)]


def _no_longer_than(parts: Sequence[slice], longest: int) -> list[slice]:
    """Each part in equal pieces, of which the last may be shorter."""
    pieces = []
    for part, length in zip(parts, _lengths(parts), strict=True):
        size = math.ceil(length / math.ceil(length / max(longest, 1)))
        pieces += [slice(start, min(start + size, part.stop)) for start in range(part.start, part.stop, size)]
    return pieces


def _lengths(parts: Sequence[slice]) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in parts)


def _add_points(
    graph: _Graph, operator: Operator, shape: tuple[int, ...], block_values: int
) -> tuple[tuple[int, ...], ...]:
    """Points are computed in groups, one for each source chunk, and then put back in their order."""
    down, across = (chunk_of(*pair) for pair in zip(operator.anchors(), graph.edges, strict=True))
    home = down * graph.edges[1].size + across
    per_line = math.prod(shape[1:])
    batches = _no_longer_than([slice(0, shape[0] if shape else 1)], block_values // per_line)
    group_name = f"pinterp-points-{graph.token}"
    for number, batch in enumerate(batches):
        first = batch.start * per_line
        homes = home[first : batch.stop * per_line]
        order = np.argsort(homes, kind="stable")
        groups = np.split(order + first, np.flatnonzero(np.diff(homes[order])) + 1)
        for index, group in enumerate(groups):
            graph.add_block(group_name, (number, index), operator.select(group), (number, index))
        shared = graph.share("order", (number,), order)
        block_shape = (batch.stop - batch.start, *shape[1:])[: len(shape)]
        for stack, _ in graph.stacks:
            key = (graph.name, *stack, *(number, *(0 for _ in shape[1:]))[: len(shape)])
            parts = [TaskRef((group_name, *stack, number, index)) for index in range(len(groups))]
            graph.tasks[key] = Task(key, _in_order, shared, block_shape, *parts)
    return (_lengths(batches), *((size,) for size in shape[1:]))[: len(shape)]


def _in_order(order: Indices, shape: tuple[int, ...], *groups: Array) -> Array:
    if len(groups) == 1:
        out = groups[0]
    else:
        out = np.empty((*groups[0].shape[:-1], order.size), groups[0].dtype)
        out[..., order] = np.concatenate(groups, axis=-1)
    return out.reshape(out.shape[:-1] + shape)


def apply_at_lazy_points(
    build: Callable[[Array, Array], Operator], data: Any, y: Any, x: Any, dtype: DType
) -> DaskArray:
    """For positions that are themselves lazy. Nothing says where they lie, so a block reads whole maps."""
    data, y, x = (dask.array.asarray(each) for each in (data, y, x))
    leading, places = tuple(range(data.ndim - 2)), tuple(range(data.ndim, data.ndim + y.ndim))
    return blockwise(
        "pinterp",
        _at_points,
        leading + places,
        *(data, tuple(range(data.ndim)), y, places, x, places),
        build=build,
        result_dtype=dtype,
        concatenate=True,
        meta=np.empty((0,) * len(leading + places), dtype),
    )


def _at_points(
    data: Array, y: Array, x: Array, build: Callable[[Array, Array], Operator], result_dtype: DType
) -> Array:
    values = apply_to_array(build(np.asarray(y), np.asarray(x)), data, threads=1)
    return values.reshape(data.shape[:-2] + np.shape(y)).astype(result_dtype, copy=False)


def places_in_blocks(y: Any, x: Any, bytes_per_place: int) -> tuple[tuple[int, ...], list[DaskArray]]:
    """Positions that broadcast, cut into whole rows within dask's chunk size; and their blockwise index."""
    shape = np.broadcast_shapes(y.shape, x.shape)
    chunks = next((each.chunks for each in (y, x) if hasattr(each, "chunks")), None)
    if chunks is None:
        wanted = ("auto", *(-1,) * (len(shape) - 1))[: len(shape)]
        chunks = dask.array.core.normalize_chunks(wanted, shape, dtype=np.dtype((np.void, max(1, bytes_per_place))))
    # A grid's axes stay one node thick, and broadcast inside each block.
    return tuple(range(_FIRST_PLACE_INDEX, _FIRST_PLACE_INDEX + len(shape))), [
        dask.array.asarray(each).rechunk(
            tuple(sizes if sum(sizes) == length else 1 for sizes, length in zip(chunks, each.shape, strict=True))
        )
        for each in (y, x)
    ]
