"""Apply an operator to data in memory."""

import itertools
import math

import numpy as np
import xarray as xr

from xinterp.arrays import Array, read_only
from xinterp.cf.missing import without_unwritten
from xinterp.engine.operator import Operator, has_layers_last
from xinterp.machine.memory import require_loadable, require_room
from xinterp.machine.threads import run_all, thread_count

# Work, in source values read, that repays waking a thread.
_SMALLEST_PIECE = 150_000
_LARGEST_PIECE = 16_000_000
_PIECES_PER_THREAD = 4
# Past this many points, finding the window that they need costs more than it could save.
_FEW_POINTS = 10_000


def apply_to_array(operator: Operator, data: Array, threads: int | None = None) -> Array:
    """Values (..., *operator.shape) from data (..., row, column), in which what was never written is missing."""
    leading, dtype = data.shape[:-2], operator.result_dtype(data.dtype)
    require_room(leading + operator.shape, dtype.itemsize)
    if 0 in leading + operator.shape:
        return np.empty(leading + operator.shape, dtype)
    stacks, threads = _stacks(data), threads or thread_count()
    layers_last = has_layers_last(stacks[0]) and operator.follows_layout
    if layers_last:
        out = np.moveaxis(np.empty((len(stacks), *operator.shape, len(stacks[0])), dtype), -1, 1)
    else:
        out = np.empty((len(stacks), len(stacks[0]), *operator.shape), dtype)
    for stack, part in zip(stacks, out, strict=True):
        # Layers stay together where they lie side by side, and where points are located once for all of them.
        pieces = _pieces(part.shape, operator.cost, threads, layers_last or len(operator.shape) == 1)
        if _fill(operator, stack, part, pieces, threads) and (clean := without_unwritten(stack, threads)) is not stack:
            _fill(operator, clean, part, pieces, threads)
    return out.reshape(leading + operator.shape)


def _stacks(data: Array) -> list[Array]:
    """Views (layer, row, column) of the data in order. Small stacks are copied into one instead."""
    axes = [(size, stride) for size, stride in zip(data.shape[:-2], data.strides, strict=False) if size > 1]
    is_even = all(outer == size * stride for (_, outer), (size, stride) in itertools.pairwise(axes))
    if is_even or data[0].size < _SMALLEST_PIECE:
        return [data.reshape(math.prod(data.shape[:-2]), *data.shape[-2:])]
    return [stack for part in data for stack in _stacks(part)]


def _fill(operator: Operator, stack: Array, out: Array, pieces: list[tuple[slice, slice]], threads: int) -> bool:
    maps = read_only(operator.prepare(stack))
    return any(run_all(lambda at: operator.fill(maps[at[0]], out[at[0]], at[1].start, at[1].stop), pieces, threads))


def _pieces(shape: tuple[int, ...], cost: int, threads: int, whole_stacks: bool) -> list[tuple[slice, slice]]:
    work = math.prod(shape) * cost
    # The more points a piece has, the more of them share a part of the map.
    most = threads * (_PIECES_PER_THREAD if len(shape) > 2 else _PIECES_PER_THREAD // 2)
    count = max(1, min(work // _SMALLEST_PIECE, most), work // _LARGEST_PIECE)
    layers, length = shape[:2]
    if whole_stacks:
        parts = min(count, length)
        stacks = min(layers, count // parts)
    else:
        stacks = min(count, layers)
        parts = min(length, -(-count // stacks))
    return list(itertools.product(even_slices(0, layers, stacks), even_slices(0, length, parts)))


def even_slices(start: int, stop: int, count: int) -> list[slice]:
    edges = [start + (stop - start) * part // count for part in range(count + 1)]
    return [slice(*pair) for pair in itertools.pairwise(edges)]


def apply_to_variable(operator: Operator, variable: xr.Variable, dims: tuple[object, object]) -> Array:
    """Like `apply_to_array`, but data still on disk are read only where the operator looks."""
    if not variable._in_memory:
        if len(operator.shape) == 2 or operator.shape[0] <= _FEW_POINTS:
            rows, columns = _bounding_box(operator)
            variable = variable.isel({dims[0]: rows, dims[1]: columns})
            operator = operator.within(np.r_[rows], np.r_[columns])
        require_loadable(variable)
    axes = [variable.dims.index(dim) for dim in dims]
    return apply_to_array(operator, np.moveaxis(variable.to_numpy(), axes, (-2, -1)))


def _bounding_box(operator: Operator) -> tuple[slice, slice]:
    read = [(rows, columns) for rows, columns in operator.footprint() if rows.size and columns.size]
    if not read:
        return slice(0, 1), slice(0, 1)
    rows, columns = (
        slice(min(int(each.min()) for each in side), max(int(each.max()) for each in side) + 1)
        for side in zip(*read, strict=True)
    )
    return rows, columns
