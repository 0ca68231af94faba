"""The class that has the largest area in each cell. One pass serves any number of classes."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.kernels.separable import Runs
from xinterp.kernels.sparse import Rows
from xinterp.kernels.toolkit.jit import bare_kernel, step

# Areas within this share of each other are tied: they were added up in different orders.
_TIE = 1e-9
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class Tally(NamedTuple):
    """A hash table of the classes met in one cell. Its size is a power of two, and an area of 0 marks a free slot."""

    classes: Array
    areas: Floats
    used: Indices


class Rules(NamedTuple):
    missing: Floats
    """(interval, 2): the values, beside NaN, that are no class."""
    min_weight: float
    """NaN unless gaps are skipped."""


@step
def _add(tally: Tally, count: int, value: float, area: float) -> int:
    """Gives how many classes there now are, or -1 if the table is too full."""
    mask, key = np.uint64(tally.areas.size - 1), np.float64(value) + 0.0
    is_gap = key != key
    slot = (np.float64(np.inf if is_gap else key).view(np.uint64) >> np.uint64(20)) * _SCATTER >> np.uint64(36) & mask
    while tally.areas[slot] != 0:
        held = tally.classes[slot]
        if held == value or (is_gap and held != held):
            tally.areas[slot] += area
            return count
        slot = (slot + np.uint64(1)) & mask
    if count == tally.used.size:
        return -1
    tally.classes[slot], tally.areas[slot], tally.used[count] = value, area, slot
    return count + 1


@step
def _settle(tally: Tally, count: int, rules: Rules, share: float, out: Array, at: int) -> None:
    """Write the winner, or the missing value that was met, and empty the table. A cell with no classes is left."""
    largest = valid = 0.0
    gap = winner = -1
    for slot in tally.used[:count]:
        value = tally.classes[slot]
        is_gap = value != value
        for interval in range(len(rules.missing)):
            is_gap |= rules.missing[interval, 0] <= value <= rules.missing[interval, 1]
        if is_gap:
            gap, tally.areas[slot] = slot, 0.0
        largest, valid = max(largest, tally.areas[slot]), valid + tally.areas[slot]
    for slot in tally.used[:count]:
        if tally.areas[slot] > largest * (1 - _TIE) and (winner < 0 or tally.classes[slot] < tally.classes[winner]):
            winner = slot
        tally.areas[slot] = 0.0
    if count:
        out[at] = tally.classes[winner if gap < 0 or (valid > 0 and valid * share >= rules.min_weight) else gap]


@bare_kernel
def vote_grid(
    maps: Array, out: Array, start: int, stop: int, rows: Runs, columns: Runs, tally: Tally, rules: Rules
) -> bool:
    """Fill out[:, start:stop], and give whether the table was large enough."""
    for layer in range(len(maps)):
        for row in range(start, stop):
            for column in range(out.shape[2]):
                first, last, count = np.uint64(columns.starts[column]), np.uint64(columns.starts[column + 1]), 0
                for down in range(rows.starts[row], rows.starts[row + 1] if first < last else 0):
                    line, height = maps[layer, rows.nodes[down]], rows.weights[down]
                    for across in range(first, last):
                        count = _add(tally, count, line[columns.nodes[across]], height * columns.weights[across])
                        if count < 0:
                            return False
                _settle(tally, count, rules, 1.0, out[layer, row], column)
    return True


@bare_kernel
def vote_links(maps: Array, out: Array, start: int, stop: int, rows: Rows, tally: Tally, rules: Rules) -> bool:
    """The same for maps (layer, node)."""
    for layer in range(len(maps)):
        for place in range(start, stop):
            count = 0
            for at in range(rows.starts[place], rows.starts[place + 1]):
                if rows.weights[at] > 0:
                    count = _add(tally, count, maps[layer, rows.nodes[at]], rows.weights[at])
                    if count < 0:
                        return False
            _settle(tally, count, rules, rows.shares[place] if rows.shares.size else 1.0, out[layer], place)
    return True
