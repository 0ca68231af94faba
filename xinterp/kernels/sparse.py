"""Apply a sparse matrix: any number of nodes for each place."""

import numpy as np

from xinterp.arrays import HUGE, Array, Floats, Indices
from xinterp.kernels.toolkit.jit import kernel


@kernel
def multiply(
    maps: Array,
    out: Array,
    start: int,
    stop: int,
    starts: Indices,
    rows: Indices,
    columns: Indices,
    weights: Floats,
    min_weight: float,
) -> bool:
    """Fill out[:, start:stop]. `min_weight` is NaN unless gaps are skipped."""
    any_huge = False
    for layer in range(maps.shape[0]):
        for p in range(start, stop):
            total = valid = 0.0
            has_gap = starts[p] == starts[p + 1]
            for at in range(np.uint64(starts[p]), np.uint64(starts[p + 1])):
                weight, value = weights[at], np.float64(maps[layer, rows[at], columns[at]])
                # A zero weight must not spread a neighbour's NaN.
                counts = (weight != 0) & ~np.isnan(value)
                has_gap |= (weight != 0) & ~counts
                total += weight * value if counts else 0.0
                valid += abs(weight) if counts else 0.0
            if has_gap:
                total = total / valid if valid > 0 and valid >= min_weight else np.nan
            out[layer, p] = total
            any_huge |= abs(total) > HUGE
    return any_huge
