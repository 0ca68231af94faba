"""Apply weights that are listed: a few nodes for each place, or runs of rows and columns."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.kernels.jit import kernel, step


@kernel
def blend_listed(
    maps: Array, out: Array, start: int, stop: int, rows: Indices, columns: Indices, weights: Floats, min_weight: float
) -> None:
    """Fill out[:, start:stop] from (place, tap) tables. `min_weight` is NaN unless gaps are skipped."""
    for layer in range(maps.shape[0]):
        for p in range(start, stop):
            total = valid = 0.0
            has_gap = False
            for tap in range(weights.shape[1]):
                weight, value = weights[p, tap], np.float64(maps[layer, rows[p, tap], columns[p, tap]])
                # A zero weight must not spread a neighbour's NaN.
                counts = (weight != 0) & ~np.isnan(value)
                has_gap |= (weight != 0) & ~counts
                total += weight * value if counts else 0.0
                valid += abs(weight) if counts else 0.0
            out[layer, p] = _settled(total, valid, has_gap, min_weight)


@step
def _settled(total: float, valid: float, has_gap: bool, min_weight: float) -> float:
    if not has_gap:
        return total
    return total / valid if valid > 0 and valid >= min_weight else np.nan


class Runs(NamedTuple):
    """Along one axis, output i has the entries starts[i] .. starts[i + 1]. Its weights sum to 1; none if outside."""

    starts: Indices
    nodes: Indices
    weights: Floats


@step
def _sum_runs(line: Floats, runs: Runs, out: Array) -> None:
    for i in range(out.size):
        total = 0.0 if runs.starts[i + 1] > runs.starts[i] else np.nan
        for k in range(np.uint64(runs.starts[i]), np.uint64(runs.starts[i + 1])):
            total += runs.weights[k] * line[runs.nodes[k]]
        out[i] = total


@kernel
def blend_runs(maps: Array, out: Array, start: int, stop: int, rows: Runs, columns: Runs, min_weight: float) -> None:
    """Fill out[:, start:stop]: whole source rows are summed first, and then runs of that sum."""
    low, high = maps.shape[2], 0
    for node in columns.nodes:
        low, high = min(low, int(node)), max(high, int(node) + 1)
    low, skipping = min(low, high), not np.isnan(min_weight)
    totals, valids, result, shares = np.empty(high), np.empty(high), np.empty(out.shape[2]), np.empty(out.shape[2])
    total, valid = totals[low:], valids[low:]
    for layer in range(maps.shape[0]):
        for row in range(start, stop):
            empty = 0.0 if rows.starts[row + 1] > rows.starts[row] else np.nan
            for j in range(total.size):
                total[j] = valid[j] = empty
            for k in range(rows.starts[row], rows.starts[row + 1]):
                weight, line = rows.weights[k], maps[layer, rows.nodes[k]][low:high]
                if skipping:
                    for j in range(total.size):
                        total[j] += 0.0 if np.isnan(np.float64(line[j])) else weight * line[j]
                        valid[j] += 0.0 if np.isnan(np.float64(line[j])) else weight
                else:
                    for j in range(total.size):
                        total[j] += weight * line[j]
            if not skipping:
                _sum_runs(totals, columns, out[layer, row])
                continue
            _sum_runs(totals, columns, result)
            _sum_runs(valids, columns, shares)
            for j in range(result.size):
                out[layer, row, j] = _settled(result[j], shares[j], True, min_weight)
