"""Apply weights that are listed: a few nodes for each place."""

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.kernels.jit import kernel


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
            if has_gap:
                total = total / valid if valid > 0 and valid >= min_weight else np.nan
            out[layer, p] = total
