"""Put scattered points in order of their bands of rows, and their values back in the points' own order."""

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.kernels.toolkit.jit import kernel

BANDS = 128


@kernel
def count_in_bands(y: Floats, low: float, high: float, bands: Array, starts: Indices) -> int:
    """Find each point's band and each band's start, and give how often the next point is far from the last."""
    scale = BANDS / (high - low)
    for p in range(y.size):
        band = (y[p] - low) * scale
        band = band if band > 0 else 0.0
        bands[p] = np.int32(band if band < BANDS - 1 else BANDS - 1.0)
    jumps = 0
    for p in range(1, y.size):
        jumps += int(abs(np.int32(bands[p]) - np.int32(bands[p - 1])) > 1)
    starts[:] = 0
    for band in bands:
        starts[band + np.uint64(1)] += 1
    for band in range(BANDS):
        starts[band + 1] += starts[band]
    return jumps


@kernel
def into_bands(y: Floats, x: Floats, bands: Array, starts: Indices, banded: Floats) -> None:
    """`banded` is (2, point)."""
    ends = starts.copy()
    for p in range(y.size):
        at = np.uint64(ends[bands[p]])
        banded[0, at], banded[1, at] = y[p], x[p]
        ends[bands[p]] += 1


@kernel
def out_of_bands(values: Array, bands: Array, starts: Indices, out: Array) -> None:
    ends = starts.copy()
    for p in range(bands.size):
        out[p] = values[np.uint64(ends[bands[p]])]
        ends[bands[p]] += 1
