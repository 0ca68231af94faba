"""Apply a few weights per output row and per output column to a stack of maps.

Sums are taken in float64 whatever the data's type, so float32 results are correctly rounded.
"""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.kernels.jit import kernel, step


class Taps(NamedTuple):
    """Two or four source nodes for each output row and column. No weight is zero; NaN means outside.

    Columns come in one set for each side: side 1 is for rows seen across a pole, 180 degrees round.
    """

    rows: Indices
    """(output row, tap)"""
    sides: Indices
    row_weights: Floats
    columns: Indices
    """(side, output column, tap)"""
    column_weights: Floats


@step
def _mix(a: Array, b: Array, c: Array, d: Array, weights: Floats, out: Array) -> None:
    """Blend whole lines. Sums are in pairs, so that four quarters of a value make it exactly."""
    w0, w1 = weights[0], weights[1]
    if weights.size == 2:
        for j in range(out.size):
            out[j] = w0 * a[j] + w1 * b[j]
    else:
        w2, w3 = weights[2], weights[3]
        for j in range(out.size):
            out[j] = (w0 * a[j] + w1 * b[j]) + (w2 * c[j] + w3 * d[j])


@step
def _gather(line: Array, at: Indices, w: Floats, out: Array) -> None:
    """Resample along one line. `at` and `w` are flat, which lets the compiler fix their stride."""
    if at.size == 2 * out.size:
        for j in range(out.size):
            out[j] = w[2 * j] * line[at[2 * j]] + w[2 * j + 1] * line[at[2 * j + 1]]
    else:
        for j in range(out.size):
            k = 4 * j
            out[j] = (w[k] * line[at[k]] + w[k + 1] * line[at[k + 1]]) + (
                w[k + 2] * line[at[k + 2]] + w[k + 3] * line[at[k + 3]]
            )


@step
def _slot_for(key: int, held: Indices, taps: Taps, row: int) -> int:
    """The slot that holds this resampled source line, else one that the output row does not need."""
    free = 0
    for slot in range(held.size):
        if held[slot] == key:
            return slot
        needed = False
        for tap in range(held.size):
            needed |= held[slot] == 2 * np.int64(taps.rows[row, tap]) + taps.sides[row, tap]
        if not needed:
            free = slot
    return free


@kernel
def blend_grid(maps: Array, out: Array, start: int, stop: int, taps: Taps, pole_sign: float, rows_first: bool) -> None:
    """Fill out[:, start:stop]. Rows first suits shrinking; columns first, which reuses lines, enlarging."""
    count, width = taps.rows.shape[1], out.shape[2]
    columns = taps.columns.reshape(taps.columns.shape[0], -1)
    column_weights = taps.column_weights.reshape(columns.shape)
    low, high = maps.shape[2], 0
    for k in range(columns.shape[1]):
        low, high = min(low, int(columns[0, k])), max(high, int(columns[0, k]) + 1)
    mixed = np.empty(high if rows_first else 0)
    lines, weights = np.empty((count, width)), np.empty(count)
    held, slots = np.empty(count, np.int64), np.empty(count, np.int64)
    for layer in range(maps.shape[0]):
        source = maps[layer]
        for tap in range(count):
            held[tap] = -1
        for row in range(start, stop):
            r, crossed = taps.rows[row], False
            for tap in range(count):
                crossed |= taps.sides[row, tap] != 0
            if rows_first and not crossed:
                a, b = source[r[0]][low:high], source[r[1]][low:high]
                c, d = source[r[-2]][low:high], source[r[-1]][low:high]
                _mix(a, b, c, d, taps.row_weights[row], mixed[low:high])
                _gather(mixed, columns[0], column_weights[0], out[layer, row])
                continue
            for tap in range(count):
                side = taps.sides[row, tap]
                key = 2 * np.int64(r[tap]) + side
                slot = slots[tap] = _slot_for(key, held, taps, row)
                if held[slot] != key:
                    held[slot] = key
                    _gather(source[r[tap]], columns[side], column_weights[side], lines[slot])
                weights[tap] = taps.row_weights[row, tap] * (pole_sign if side else 1.0)
            _mix(lines[slots[0]], lines[slots[1]], lines[slots[-2]], lines[slots[-1]], weights, out[layer, row])


@kernel
def fill_gaps(maps: Array, out: Array, start: int, stop: int, taps: Taps, pole_sign: float, min_weight: float) -> None:
    """Replace each NaN in out[:, start:stop] by the renormalised blend of its valid bilinear nodes."""
    for layer in range(maps.shape[0]):
        for row in range(start, stop):
            for column in range(out.shape[2]):
                if not np.isnan(out[layer, row, column]):
                    continue
                total = valid = 0.0
                for i in range(2):
                    side = taps.sides[row, i]
                    sign = pole_sign if side else 1.0
                    for j in range(2):
                        value = np.float64(maps[layer, taps.rows[row, i], taps.columns[side, column, j]])
                        weight = taps.row_weights[row, i] * taps.column_weights[side, column, j]
                        total += 0.0 if np.isnan(value) else sign * weight * value
                        valid += 0.0 if np.isnan(value) else weight
                if valid > 0 and valid >= min_weight:
                    out[layer, row, column] = total / valid
