"""Running statistics of the values in each cell. A cell of -1 or a value of NaN is skipped."""

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.jit import bare_kernel, step

SUM, LEAST, GREATEST, SPREAD = range(4)
"""A tally is a count and one of these. For SPREAD that is a mean, and then the sum of squares about it."""


@step
def _merge(kind: int, tallies: Floats, cell: int, count: float, value: float, squares: float) -> None:
    at = np.uint64(cell)
    before, held = tallies[at, 0], tallies[at, 1]
    tallies[at, 0] = before + count
    if kind == SUM:
        tallies[at, 1] = held + value
    elif kind == SPREAD:
        # Chan's update, which keeps its digits where the mean dwarfs the spread.
        change, share = value - held, count / (before + count)
        tallies[at, 1] = held + change * share
        tallies[at, 2] += squares + change * change * share * before
    else:
        extreme = min(held, value) if kind == LEAST else max(held, value)
        tallies[at, 1] = extreme if before > 0 else value


@bare_kernel
def add_values(kind: int, cells: Indices, values: Floats, tallies: Floats) -> None:
    for at in range(cells.size):
        if cells[at] >= 0 and not np.isnan(values[at]):
            _merge(kind, tallies, cells[at], 1.0, values[at], 0.0)


@bare_kernel
def add_tallies(kind: int, cells: Indices, others: Floats, tallies: Floats) -> None:
    for at in range(cells.size):
        if others[at, 0] > 0:
            _merge(kind, tallies, cells[at], others[at, 0], others[at, 1], others[at, others.shape[1] - 1])


@bare_kernel
def group(cells: Indices, values: Floats, ends: Indices, out: Floats) -> None:
    """A counting sort. `ends` starts as zeros, and then says where each cell's run in `out` ends."""
    for at in range(cells.size):
        if cells[at] >= 0 and not np.isnan(values[at]):
            ends[np.uint64(cells[at])] += 1
    start = 0
    for cell in range(ends.size):
        ends[cell], start = start, start + ends[cell]
    for at in range(cells.size):
        if cells[at] >= 0 and not np.isnan(values[at]):
            out[np.uint64(ends[np.uint64(cells[at])])] = values[at]
            ends[np.uint64(cells[at])] += 1


@step
def _select(values: Floats, low: int, high: int, middle: int) -> None:
    """Quickselect: nothing before `middle` is then greater than it, and nothing after it less."""
    while low < high:
        a, b, c = values[low + (high - low) // 4], values[middle], values[high - (high - low) // 4]
        pivot, i, j = max(min(a, b), min(max(a, b), c)), low, high
        while i <= j:
            while values[np.uint64(i)] < pivot:
                i += 1
            while values[np.uint64(j)] > pivot:
                j -= 1
            if i <= j:
                values[np.uint64(i)], values[np.uint64(j)] = values[np.uint64(j)], values[np.uint64(i)]
                i, j = i + 1, j - 1
        low, high = i if j < middle else low, j if middle < i else high


@bare_kernel
def medians(grouped: Floats, ends: Indices, first: int, stop: int, out: Floats) -> None:
    for cell in range(first, stop):
        start, end = ends[cell - 1] if cell else 0, ends[cell]
        if start == end:
            out[cell] = np.nan
            continue
        middle = (start + end) // 2
        _select(grouped, start, end - 1, middle)
        lower = grouped[middle if (end - start) & 1 else start]
        for at in range(start, middle):
            lower = max(lower, grouped[np.uint64(at)])
        out[cell] = (lower + grouped[middle]) / 2
