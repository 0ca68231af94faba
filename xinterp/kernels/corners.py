"""The separable sum where no output has more than four nodes, as in bilinear coarsening.

Each node is picked where it lies, with no scratch lines, so that memory is read and written at one steady pace.
The sums are those of `blend_grid`, to the bit.
"""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import HUGE, Array, Floats, Indices
from xinterp.kernels.separable import SHARES, TOTALS, VALUES, Runs, mended, pair_at, seen
from xinterp.kernels.toolkit.jit import bare_kernel, prefetch, step
from xinterp.kernels.toolkit.lane_memory import get, picked, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, any_of, greater, spread


class ColumnPairs(NamedTuple):
    """Each (2 * group, LANES): the first node of eight outputs, and then their second."""

    nodes: Indices
    weights: Floats
    """NaN outside the source."""


@step
def _blended(corners: tuple[Lanes, ...], up: float, down: float, weights: Floats, at: int, what: int) -> Lanes:
    a, b, c, d = corners
    first, second = up * seen(a, what) + down * seen(b, what), up * seen(c, what) + down * seen(d, what)
    return get(weights, at) * first + get(weights, at + 1) * second


@bare_kernel
def blend_corners(
    maps: Array, out: Array, start: int, stop: int, rows: Runs, columns: ColumnPairs, min_weight: float
) -> bool:
    """Fill out[:, start:stop], and give whether a value is huge."""
    (nodes, weights), last, peak = columns, rows.nodes.size - 1, spread(0.0)
    skips_gaps = not np.isnan(min_weight)
    for layer in range(maps.shape[0]):
        source = maps[layer]
        for row in range(start, stop):
            result, first, end = out[layer, row], rows.starts[row], rows.starts[row + 1]
            if first == end:
                result[:] = np.nan
                continue
            upper, lower, up, down = pair_at(rows, first, end)
            a, b = source[upper], source[lower]
            # Rows are too short for the processor to see by itself what comes next.
            next_a, next_b = rows.nodes[min(end, last)], rows.nodes[min(end + 1, last)]
            for group in range(len(nodes) >> 1):
                at = 2 * group
                for lane in range(0, LANES, 3):
                    across = nodes[at, lane] * source.strides[1]
                    prefetch(source, next_a * source.strides[0] + across)
                    prefetch(source, next_b * source.strides[0] + across)
                corners = picked(a, nodes, at), picked(b, nodes, at), picked(a, nodes, at + 1), picked(b, nodes, at + 1)
                values = _blended(corners, up, down, weights, at, VALUES)
                if skips_gaps and any_of(values != values):
                    totals = _blended(corners, up, down, weights, at, TOTALS)
                    values = mended(values, totals, _blended(corners, up, down, weights, at, SHARES), min_weight)
                store(result, group * LANES, values)
                peak = greater(values * values, peak)
    return bool(any_of(peak > HUGE**2))
