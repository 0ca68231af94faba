"""Locate positions on an axis, and blend a map at scattered points in the same pass."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import HUGE, Array, Flags, Floats, Indices
from xinterp.kernels.toolkit.jit import kernel, prefetch, step

# Points located before any is blended, so that the blending loop has many memory reads in flight.
_BATCH = 1024
_AHEAD = 24


class AxisTable(NamedTuple):
    """An axis in the form that kernels read. Cell k lies between nodes k and k + 1, for 1 <= k <= n - 3."""

    nodes: Floats
    stored: Indices
    over_pole: Flags
    slopes: Floats
    """For each cell, its width times the slope at each end, as weights of its four nodes: (cell, 8)."""
    even: bool
    guess: Indices
    """The likely cell for each of many equal parts of the axis."""
    guess_start: float
    guess_scale: float
    low: float
    high: float
    reach: float
    """How far outside low..high a position is taken to the edge."""
    snap: float
    period: float


@step
def _on_axis(axis: AxisTable, position: float) -> float:
    """The position within low..high, or NaN if it is outside."""
    turns = np.floor((position - 0.5 * (axis.low + axis.high)) * (1 / 360) + 0.5)
    # A position within the stored range stays there, so a repeated seam column is read as stored.
    x = position if (position >= axis.low) & (position <= axis.high) else position - turns * axis.period
    inside = (x >= axis.low - axis.reach) & (x <= axis.high + axis.reach)
    x = axis.low if x < axis.low else x
    x = axis.high if x > axis.high else x
    return x if inside else np.nan


@step
def _locate_evenly(axis: AxisTable, position: float) -> tuple[int, float]:
    """By arithmetic alone and with no branch, so that a loop of these is vectorised."""
    steps = (_on_axis(axis, position) - axis.guess_start) * axis.guess_scale
    snap, last = axis.snap * axis.guess_scale, axis.nodes.size - 4.0
    whole = np.floor(steps + snap)
    whole = whole if whole > 0 else 0.0
    whole = whole if whole < last else last
    fraction = steps - whole
    fraction = 0.0 if fraction <= snap else fraction
    return int(np.int32(whole)) + 1, 1.0 if fraction >= 1 - snap else fraction


@step
def _locate(axis: AxisTable, position: float) -> tuple[int, float]:
    """The cell of a position and its fraction across it, which is NaN outside the axis."""
    if axis.even:
        return _locate_evenly(axis, position)
    x = _on_axis(axis, position)
    if np.isnan(x):
        return 1, np.nan
    nodes, last = axis.nodes, axis.nodes.size - 3
    key = x + axis.snap
    part = min(np.uint64(max(key - axis.guess_start, 0.0) * axis.guess_scale), np.uint64(axis.guess.size - 1))
    cell = int(axis.guess[part])
    if (key < nodes[np.uint64(cell)]) | (key >= nodes[np.uint64(cell + 1)]):
        cell = 1
        while cell < last:
            middle = (cell + last + 1) >> 1
            if nodes[middle] <= key:
                cell = middle
            else:
                last = middle - 1
    start, end = nodes[np.uint64(cell)], nodes[np.uint64(cell + 1)]
    fraction = 0.0 if x - start <= axis.snap else (x - start) / (end - start)
    return cell, 1.0 if end - x <= axis.snap else fraction


@step
def _locate_all(axis: AxisTable, positions: Floats, cells: Indices, fractions: Floats) -> None:
    if axis.even:
        for p in range(positions.size):
            cells[p], fractions[p] = _locate_evenly(axis, positions[p])
    else:
        for p in range(positions.size):
            cells[p], fractions[p] = _locate(axis, positions[p])


@step
def _nearest(axis: AxisTable, position: float) -> int:
    cell, fraction = _locate(axis, position)
    if np.isnan(fraction):
        return -1
    # A tie goes north or east, whichever way the data are stored and however rounding fell.
    half = 0.5 - axis.snap / (axis.nodes[cell + 1] - axis.nodes[cell])
    return int(axis.stored[cell + 1 if fraction >= half else cell])


@step
def _cubic(axis: AxisTable, cell: int, t: float) -> tuple[float, float, float, float]:
    """Hermite weights of nodes cell - 1 .. cell + 2. On an even axis they are P.1144's K, a = -0.5."""
    # The inner cells of an even axis are all alike, and one row of the table stays in the cache.
    alike = axis.even & (cell > 1) & (cell < axis.nodes.size - 3)
    s, k = axis.slopes, np.uint64(2 if alike else cell)
    rest = 1.0 - t
    end, start_slope, end_slope = t * t * (3.0 - 2.0 * t), t * rest * rest, -t * t * rest
    return (
        start_slope * s[k, 0] + end_slope * s[k, 4],
        start_slope * s[k, 1] + end_slope * s[k, 5] + rest * rest * (1.0 + 2.0 * t),
        start_slope * s[k, 2] + end_slope * s[k, 6] + end,
        start_slope * s[k, 3] + end_slope * s[k, 7],
    )


@step
def _weights(axis: AxisTable, cell: int, t: float, cubic: bool) -> tuple[float, float, float, float]:
    return _cubic(axis, cell, t) if cubic else (0.0, 1.0 - t, t, 0.0)


@kernel
def nearest_nodes(axis: AxisTable, positions: Floats, out: Indices) -> None:
    """The stored index nearest each position, or -1 outside."""
    for p in range(positions.size):
        out[p] = _nearest(axis, positions[p])


@kernel
def nearest_site(rows: AxisTable, columns: AxisTable, y: float, x: float) -> tuple[int, int]:
    return _nearest(rows, y), _nearest(columns, x)


@kernel
def tabulate(axis: AxisTable, positions: Floats, cubic: bool, cells: Indices, weights: Floats) -> None:
    """Each position's cell, and the weights (position, 4) of nodes cell - 1 .. cell + 2."""
    for p in range(positions.size):
        cell, fraction = _locate(axis, positions[p])
        cells[p] = cell
        weights[p, 0], weights[p, 1], weights[p, 2], weights[p, 3] = _weights(axis, cell, fraction, cubic)


@kernel
def blend_site(
    maps: Array,
    layer: int,
    rows: AxisTable,
    columns: AxisTable,
    y: float,
    x: float,
    cubic: bool,
    pole_sign: float,
    min_weight: float,
) -> float:
    """One value by every rule: poles, zero weights and gaps. `min_weight` is NaN unless gaps are skipped."""
    row, down = _locate(rows, y)
    near, near_across = _locate(columns, x)
    if np.isnan(down) or np.isnan(near_across):
        return np.nan
    skipping = False
    while True:
        row_weights = _weights(rows, row, down, cubic)
        total = valid = 0.0
        for i in range(4):
            # A zero weight must not spread a neighbour's NaN.
            if row_weights[i] == 0:
                continue
            column, across, sign = near, near_across, 1.0
            if rows.over_pole[row - 1 + i]:
                column, across = _locate(columns, x + 180.0)
                sign = pole_sign
            column_weights = _weights(columns, column, across, cubic)
            line = 0.0
            for j in range(4):
                if column_weights[j] != 0:
                    value = np.float64(maps[layer, rows.stored[row - 1 + i], columns.stored[column - 1 + j]])
                    if not (skipping and np.isnan(value)):
                        line += column_weights[j] * value
                        valid += row_weights[i] * column_weights[j]
            total += sign * row_weights[i] * line
        if skipping:
            return total / valid if valid > 0 and valid >= min_weight else np.nan
        if not np.isnan(total) or np.isnan(min_weight):
            return total
        skipping, cubic = True, False


@step
def _linear_plainly(
    maps: Array, layer: int, rows: AxisTable, columns: AxisTable, row: int, v: float, column: int, u: float
) -> float:
    r0, r1 = rows.stored[np.uint64(row)], rows.stored[np.uint64(row + 1)]
    c0, c1 = columns.stored[np.uint64(column)], columns.stored[np.uint64(column + 1)]
    first = (1.0 - u) * maps[layer, r0, c0] + u * maps[layer, r0, c1]
    second = (1.0 - u) * maps[layer, r1, c0] + u * maps[layer, r1, c1]
    return float((1.0 - v) * first + v * second)


@step
def _cubic_plainly(
    maps: Array, layer: int, rows: AxisTable, columns: AxisTable, row: int, v: float, column: int, u: float
) -> float:
    down = _cubic(rows, row, v)
    w0, w1, w2, w3 = _cubic(columns, column, u)
    c0, c1 = columns.stored[np.uint64(column - 1)], columns.stored[np.uint64(column)]
    c2, c3 = columns.stored[np.uint64(column + 1)], columns.stored[np.uint64(column + 2)]
    total = 0.0
    for i in range(4):
        r = rows.stored[np.uint64(row - 1 + i)]
        line = w0 * maps[layer, r, c0] + w1 * maps[layer, r, c1] + w2 * maps[layer, r, c2]
        total += down[i] * (line + w3 * maps[layer, r, c3])
    return total


@step
def _request(maps: Array, layer: int, rows: AxisTable, columns: AxisTable, row: int, column: int, size: int) -> None:
    """Start loading a later point's nodes, which would otherwise each stall on main memory."""
    west, east = columns.stored[np.uint64(column)], columns.stored[np.uint64(column + size - 1)]
    for i in range(size):
        line = layer * maps.strides[0] + np.int64(rows.stored[np.uint64(row + i)]) * maps.strides[1]
        prefetch(maps, line + np.int64(west) * maps.strides[2])
        prefetch(maps, line + np.int64(east) * maps.strides[2])


@kernel
def blend_points(
    maps: Array,
    out: Array,
    start: int,
    stop: int,
    rows: AxisTable,
    columns: AxisTable,
    y: Floats,
    x: Floats,
    cubic: bool,
    pole_sign: float,
    min_weight: float,
) -> bool:
    """Fill out[:, start:stop]. Whatever the plain sum leaves NaN is done again by `blend_site`."""
    row, column = np.ones(_BATCH + _AHEAD, np.int64), np.ones(_BATCH + _AHEAD, np.int64)
    down, across, any_huge = np.empty(_BATCH), np.empty(_BATCH), False
    for first in range(start, stop, _BATCH):
        count = min(_BATCH, stop - first)
        _locate_all(rows, y[first : first + count], row, down)
        _locate_all(columns, x[first : first + count], column, across)
        for p in range(count):
            if rows.over_pole[np.uint64(row[p] - 1)] | rows.over_pole[np.uint64(row[p] + 2)]:
                down[p] = np.nan
        for layer in range(maps.shape[0]):
            values = out[layer, first : first + count]
            if cubic:
                for p in range(count):
                    _request(maps, layer, rows, columns, row[p + _AHEAD] - 1, column[p + _AHEAD] - 1, 4)
                    values[p] = _cubic_plainly(maps, layer, rows, columns, row[p], down[p], column[p], across[p])
            else:
                for p in range(count):
                    _request(maps, layer, rows, columns, row[p + _AHEAD], column[p + _AHEAD], 2)
                    values[p] = _linear_plainly(maps, layer, rows, columns, row[p], down[p], column[p], across[p])
            for p in range(count):
                if not abs(values[p]) <= HUGE:
                    at = first + p
                    if np.isnan(values[p]):
                        values[p] = blend_site(maps, layer, rows, columns, y[at], x[at], cubic, pole_sign, min_weight)
                    any_huge |= abs(values[p]) > HUGE
    return any_huge
