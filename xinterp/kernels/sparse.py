"""Apply a sparse matrix: any number of nodes for each place. Maps are (layer, node)."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import HUGE, Array, Floats, Indices
from xinterp.kernels.toolkit.jit import bare_kernel, kernel, prefetch, shared_step, step
from xinterp.kernels.toolkit.lane_memory import gather, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, any_of, greater, spread, where

# With fewer layers left, most lanes would be idle.
_FEWEST_LANES = 3
# Entries. A target's row cuts across a curvilinear source's, which the processor cannot foresee.
_AHEAD = 100


class Rows(NamedTuple):
    starts: Indices
    nodes: Indices
    weights: Floats
    mending: Floats
    """The weights to use next to a gap."""
    shares: Floats
    """How much of each place its weights stand for; empty if the whole."""


class Slopes(NamedTuple):
    """For each source cell in use: its neighbours, itself first, and the offsets of all its overlaps' centroids."""

    ring_starts: Indices
    ring_nodes: Indices
    ring_weights: Floats
    """(neighbour, 2): from its difference to the gradient."""
    part_starts: Indices
    part_offsets: Floats


@step
def _entries(starts: Indices, row: int) -> range:
    return range(np.uint64(starts[np.uint64(row)]), np.uint64(starts[np.uint64(row + 1)]))


@step
def _renormalised(rows: Rows, place: int, total: float, valid: float, min_weight: float) -> float:
    share = valid * rows.shares[place] if rows.shares.size else valid
    return total / valid if valid > 0 and share >= min_weight else np.nan


@shared_step
def _mended(maps: Array, layer: int, rows: Rows, place: int, min_weight: float) -> float:
    """One value, where the plain sum is NaN. `min_weight` is NaN unless gaps are skipped."""
    total = mended = valid = 0.0
    has_gap = rows.starts[place] == rows.starts[place + 1]
    for at in _entries(rows.starts, place):
        weight, other, value = rows.weights[at], rows.mending[at], np.float64(maps[layer, rows.nodes[at]])
        # A zero weight must not spread a neighbour's NaN.
        has_gap |= (weight != 0) & np.isnan(value)
        total += weight * value if weight != 0 else 0.0
        counts = (other != 0) & ~np.isnan(value)
        mended, valid = mended + (other * value if counts else 0.0), valid + (abs(other) if counts else 0.0)
    return _renormalised(rows, place, mended, valid, min_weight) if has_gap else total


@step
def _eight_layers(maps: Array, rows: Rows, place: int, layer: int, min_weight: float) -> Lanes:
    """The same sums in the same order, with a layer in each lane."""
    total = spread(0.0 if rows.starts[place] < rows.starts[place + 1] else np.nan)
    for at in _entries(rows.starts, place):
        if rows.weights[at] != 0:
            total += rows.weights[at] * gather(maps[:, rows.nodes[at]], layer)
    if np.isnan(min_weight) or not any_of(total != total):
        return total
    mended = valid = spread(0.0)
    for at in _entries(rows.starts, place):
        if rows.mending[at] != 0:
            values = gather(maps[:, rows.nodes[at]], layer)
            mended += where(values == values, rows.mending[at] * values, 0.0)
            valid += where(values == values, spread(abs(rows.mending[at])), 0.0)
    share = valid * rows.shares[place] if rows.shares.size else valid
    return where((total != total) & (valid > 0.0) & (share >= min_weight), mended / valid, total)


@bare_kernel
def multiply(maps: Array, out: Array, start: int, stop: int, rows: Rows, min_weight: float) -> bool:
    """Fill out[:, start:stop], and give whether any of it is huge."""
    layer, any_huge, peak = 0, False, spread(0.0)
    while len(maps) - layer >= _FEWEST_LANES and rows.nodes.size:
        for place in range(start, stop):
            ahead = rows.nodes[min(rows.starts[place] + _AHEAD, rows.nodes.size - 1)] * maps.strides[1]
            for lane in range(LANES):
                prefetch(maps, (layer + lane) * maps.strides[0] + ahead)
            values = _eight_layers(maps, rows, place, layer, min_weight)
            store(out[:, place], layer, values)
            peak = greater(values * values, peak)
        layer += LANES
    for rest in range(layer, len(maps)):
        for place in range(start, stop):
            total = 0.0 if rows.starts[place] < rows.starts[place + 1] else np.nan
            for at in _entries(rows.starts, place):
                total += rows.weights[at] * np.float64(maps[rest, rows.nodes[at]])
            out[rest, place] = total = _mended(maps, rest, rows, place, min_weight) if np.isnan(total) else total
            any_huge |= abs(total) > HUGE
    return any_huge or bool(any_of(peak > HUGE**2))


@step
def _limited_slope(maps: Array, layer: int, slopes: Slopes, cell: int) -> tuple[float, float, bool]:
    """Cut down, after Barth and Jespersen, until no overlap's value leaves the range of the neighbours."""
    own = np.float64(maps[layer, slopes.ring_nodes[slopes.ring_starts[cell]]])
    east = north = lowest = highest = 0.0
    for at in _entries(slopes.ring_starts, cell):
        change = np.float64(maps[layer, slopes.ring_nodes[at]]) - own
        if np.isfinite(change):
            east, north = east + change * slopes.ring_weights[at, 0], north + change * slopes.ring_weights[at, 1]
            lowest, highest = min(lowest, change), max(highest, change)
    fall = rise = 0.0
    for at in _entries(slopes.part_starts, cell):
        change = east * slopes.part_offsets[at, 0] + north * slopes.part_offsets[at, 1]
        fall, rise = min(fall, change), max(rise, change)
    scale = min(lowest / fall if fall < lowest else 1.0, highest / rise if rise > highest else 1.0)
    return scale * east, scale * north, max(highest, -lowest) > HUGE


@kernel
def multiply_sloped(
    maps: Array,
    out: Array,
    start: int,
    stop: int,
    rows: Rows,
    cells: Indices,
    offsets: Floats,
    slopes: Slopes,
    min_weight: float,
) -> bool:
    """The same, where each entry's value is taken `offsets` away from the middle of its cell."""
    count, any_huge = slopes.ring_starts.size - 1, False
    found, known = np.empty((count, 2)), np.zeros(count, np.int32)
    for layer in range(len(maps)):
        for place in range(start, stop):
            total = valid = 0.0
            has_gap = rows.starts[place] == rows.starts[place + 1]
            for at in _entries(rows.starts, place):
                cell, value = cells[at], np.float64(maps[layer, rows.nodes[at]])
                if np.isnan(value):
                    has_gap = True
                    continue
                if known[cell] != layer + 1:
                    found[cell, 0], found[cell, 1], is_huge = _limited_slope(maps, layer, slopes, cell)
                    known[cell], any_huge = layer + 1, any_huge | is_huge
                total += rows.weights[at] * (value + found[cell, 0] * offsets[at, 0] + found[cell, 1] * offsets[at, 1])
                valid += rows.weights[at]
            out[layer, place] = _renormalised(rows, place, total, valid, min_weight) if has_gap else total
            any_huge |= abs(total) > HUGE
    return any_huge
