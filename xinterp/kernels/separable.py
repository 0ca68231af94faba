"""Apply a few weights per output row and per output column to a stack of maps.

Eight rows are turned on their side, so that a node of all eight is one load and no value is gathered by index.
Sums are taken in float64 and in one order, whatever the data's type and layout and however the work is cut.
"""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import HUGE, Array, Floats, Indices
from xinterp.kernels.toolkit.jit import bare_kernel, prefetch, shared_step, step
from xinterp.kernels.toolkit.lane_memory import get, get_square, load, put, put_square, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, any_of, greater, spread, transposed, where

MOST_CACHED_TAPS = 4
# Source columns that are read together: a cache line of float32.
BLOCK = 2 * LANES
# What is summed: the values; then, where that left gaps, the valid values and their weights.
VALUES, TOTALS, SHARES = 0, 1, 2


class Runs(NamedTuple):
    """Along one axis, output i has the entries starts[i] .. starts[i + 1]: none if outside, and none of no weight."""

    starts: Indices
    nodes: Indices
    weights: Floats


class Separable(NamedTuple):
    """Each axis has its outputs' runs once for each term: side + sides * stage.

    Side 1, if there is one, is for rows seen across a pole, 180 degrees round. Stage 1, if there is one, mends gaps.
    """

    rows: Runs
    columns: Runs
    sides: int
    stages: int
    rows_first: bool
    """Suits shrinking. Otherwise source lines are resampled and kept, for rows of up to MOST_CACHED_TAPS entries."""


class Sweep(NamedTuple):
    """The columns' runs as the kernel reads them: in groups of eight outputs, each padded to its longest run."""

    blocks: Indices
    """The first column of each block of source columns that is read."""
    starts: Indices
    """(term, group + 1)"""
    tiles: Indices
    """(entry, LANES): rows of the table of tiles. Padding points at the last, which stays zero."""
    weights: Floats
    left: int
    width: int


class Scratch(NamedTuple):
    mixed: Floats
    """Eight rows of the source's width."""
    tiles: Floats
    """The same on their side."""
    lines: Floats
    """Eights of rows of the output's width: one of zeros, one of totals, and then the slots."""
    held: Indices
    """(pass, slot, 2): which source lines a slot holds, and the last output row to use them."""
    taps: Indices
    weights: Floats
    each_row: Runs


@step
def seen(values: Lanes, what: int) -> Lanes:
    if what == VALUES:
        return values
    return where(values == values, values if what == TOTALS else spread(1.0), 0.0)


@step
def mended(values: Lanes, totals: Lanes, shares: Lanes, min_weight: float) -> Lanes:
    return where((values != values) & (shares > 0.0) & (shares >= min_weight), totals / shares, values)


@step
def _term_of(plan: Separable, side: int, what: int) -> int:
    return side if what == VALUES else side + plan.sides * (plan.stages - 1)


@step
def _entries(runs: Runs, output: int) -> range:
    return range(np.uint64(runs.starts[np.uint64(output)]), np.uint64(runs.starts[np.uint64(output + 1)]))


@step
def _has_entries(runs: Runs, first: int, count: int) -> bool:
    return bool(runs.starts[first + count] > runs.starts[first])


@step
def pair_at(runs: Runs, k: int, stop: int) -> tuple[int, int, float, float]:
    """The nodes and weights of entries k and k + 1. A last one by itself is taken as two halves."""
    other, share = (k + 1, 1.0) if k + 1 < stop else (k, 0.5)
    at, then = np.uint64(k), np.uint64(other)
    return runs.nodes[at], runs.nodes[then], share * runs.weights[at], share * runs.weights[then]


@step
def _mix_rows(source: Array, rows: Runs, first: int, count: int, what: int, blocks: Indices, mixed: Floats) -> None:
    last = np.uint64(rows.nodes.size - 1)
    for lane in range(count):
        line, start, stop = mixed[2 * lane * blocks.size :], rows.starts[first + lane], rows.starts[first + lane + 1]
        for k in range(start, stop, 2):
            upper, lower, up, down = pair_at(rows, k, stop)
            a, b, ahead = source[upper], source[lower], np.uint64(min(k + 2, stop))
            # Rows are too short for the processor to see by itself what comes next.
            next_a, next_b = rows.nodes[min(ahead, last)], rows.nodes[min(ahead + np.uint64(1), last)]
            for block in range(blocks.size):
                at = blocks[block]
                prefetch(source, next_a * source.strides[0] + at * source.strides[1])
                prefetch(source, next_b * source.strides[0] + at * source.strides[1])
                west = up * seen(load(a, at), what) + down * seen(load(b, at), what)
                east = up * seen(load(a, at + LANES), what) + down * seen(load(b, at + LANES), what)
                if k > start:
                    west, east = get(line, 2 * block) + west, get(line, 2 * block + 1) + east
                put(line, 2 * block, west)
                put(line, 2 * block + 1, east)


@step
def _term(sweep: Sweep, tiles: Floats, entry: int, lane: int) -> Lanes:
    at = np.uint64(entry * LANES + lane)
    return sweep.weights[at] * get(tiles, sweep.tiles[at])


@shared_step
def _resample_lines(
    source: Array, rows: Runs, first: int, count: int, what: int, sweep: Sweep, term: int, work: Scratch, line: int
) -> None:
    """Fill `count` lines, from `line` on, with the outputs from `first`: along the rows, and then the columns."""
    tiles, blocks, groups = work.tiles, 2 * sweep.blocks.size, sweep.starts.shape[1] - 1
    # Here and below, a constant gives the common case a loop of its own, with no tests in it.
    if what == VALUES:
        _mix_rows(source, rows, first, count, VALUES, sweep.blocks, work.mixed)
    else:
        _mix_rows(source, rows, first, count, what, sweep.blocks, work.mixed)
    for block in range(blocks):
        put_square(tiles, block * LANES, 1, transposed(get_square(work.mixed, block, blocks)))
    for group in range(groups):
        a = b = c = d = e = f = g = h = spread(-0.0)
        for k in range(sweep.starts[term, group], sweep.starts[term, group + 1]):
            a, b = a + _term(sweep, tiles, k, 0), b + _term(sweep, tiles, k, 1)
            c, d = c + _term(sweep, tiles, k, 2), d + _term(sweep, tiles, k, 3)
            e, f = e + _term(sweep, tiles, k, 4), f + _term(sweep, tiles, k, 5)
            g, h = g + _term(sweep, tiles, k, 6), h + _term(sweep, tiles, k, 7)
        put_square(work.lines, line * (groups | 1) + group, groups | 1, transposed((a, b, c, d, e, f, g, h)))


@step
def _slot_for(key: int, held: Indices, row: int) -> int:
    """The slot that holds these eight resampled source lines, else the first that recent rows have not used."""
    free = -1
    for slot in range(len(held) - 1, -1, -1):
        if held[slot, 0] == key:
            return slot
        free = slot if held[slot, 1] < row - 1 or (free < 0 and held[slot, 1] != row) else free
    return free


@step
def _tap(work: Scratch, tap: int, count: int) -> tuple[int, float]:
    """Past the listed lines comes the one of zeros. A row with none is outside."""
    return (work.taps[tap], work.weights[tap]) if tap < count else (0, -0.0 if count else np.nan)


@step
def _write_row(work: Scratch, count: int, what: int, totals: int, min_weight: float, out: Array) -> tuple[bool, bool]:
    """Add up the listed lines, and give whether that leaves a gap, and whether a value is huge."""
    lines, gaps, peak = work.lines, spread(0.0), spread(0.0)
    (a, wa), (b, wb), (c, wc), (d, wd) = (
        _tap(work, 0, count),
        _tap(work, 1, count),
        _tap(work, 2, count),
        _tap(work, 3, count),
    )
    for group in range((out.size + LANES - 1) >> 3):
        values = wa * get(lines, a + group) + wb * get(lines, b + group)
        if count > 2:
            values += wc * get(lines, c + group) + wd * get(lines, d + group)
        if what == TOTALS:
            put(lines, totals + group, values)
            continue
        if what == SHARES:
            values = mended(load(out, group * LANES), get(lines, totals + group), values, min_weight)
        store(out, group * LANES, values)
        gaps, peak = gaps + values, greater(values * values, peak)
    return bool(any_of(gaps != gaps)), bool(any_of(peak > HUGE**2))


@bare_kernel
def blend_grid(
    maps: Array,
    out: Array,
    start: int,
    stop: int,
    plan: Separable,
    sweep: Sweep,
    work: Scratch,
    sign: float,
    min_weight: float,
) -> bool:
    """Fill the sweep's columns of out[:, start:stop]. `sign` is for values across a pole."""
    rows, held, length, any_huge = plan.rows, work.held, (sweep.starts.shape[1] - 1) | 1, False
    for layer in range(maps.shape[0]):
        source = maps[layer]
        for what in range(len(held)):
            for slot in range(held.shape[1]):
                held[what, slot, 0] = held[what, slot, 1] = -2
        for top in range(start, stop, LANES):
            band, has_gaps = min(LANES, stop - top), False
            for what in range(len(held)):
                if what != VALUES and not has_gaps:
                    break
                for row in range(top, top + band):
                    listed = 0
                    for side in range(plan.sides):
                        term, turn = _term_of(plan, side, what), sign if side and what != SHARES else 1.0
                        run = term * out.shape[1] + row
                        if plan.rows_first:
                            line = (2 + side) * LANES
                            if row == top and _has_entries(rows, run, band):
                                _resample_lines(source, rows, run, band, what, sweep, term, work, line)
                            work.taps[listed], work.weights[listed] = (line + row - top) * length, turn
                            listed += _has_entries(rows, run, 1)
                            continue
                        for k in _entries(rows, run):
                            lane = int(rows.nodes[k] & 7)
                            first = int(rows.nodes[k] - lane)
                            slot = _slot_for(first + side, held[what], row)
                            line = (2 + what * held.shape[1] + slot) * LANES
                            if held[what, slot, 0] != first + side:
                                eight = source[first : first + LANES]
                                _resample_lines(eight, work.each_row, 0, len(eight), what, sweep, term, work, line)
                            held[what, slot, 0], held[what, slot, 1] = first + side, row
                            work.taps[listed], work.weights[listed] = (line + lane) * length, turn * rows.weights[k]
                            listed += 1
                    result = out[layer, row][sweep.left : sweep.left + sweep.width]
                    totals = (LANES + row - top) * length
                    if what == VALUES:
                        is_gap, is_huge = _write_row(work, listed, VALUES, totals, min_weight, result)
                        has_gaps |= is_gap
                    else:
                        is_huge = _write_row(work, listed, what, totals, min_weight, result)[1]
                    any_huge |= is_huge
    return any_huge


@step
def _across_layers(
    maps: Array, plan: Separable, row: int, column: int, at: int, height: int, width: int, what: int, sign: float
) -> Lanes:
    rows, columns, total, is_inside = plan.rows, plan.columns, spread(-0.0), False
    for side in range(plan.sides):
        term = _term_of(plan, side, what)
        start, stop = rows.starts[term * height + row], rows.starts[term * height + row + 1]
        if start < stop:
            line, is_inside = spread(-0.0 if _has_entries(columns, term * width + column, 1) else np.nan), True
            for j in _entries(columns, term * width + column):
                mixed = spread(-0.0)
                for k in range(start, stop, 2):
                    upper, lower, up, down = pair_at(rows, k, stop)
                    a, b = load(maps[upper, columns.nodes[j]], at), load(maps[lower, columns.nodes[j]], at)
                    mixed += up * seen(a, what) + down * seen(b, what)
                line += columns.weights[j] * mixed
            total += (sign if side and what != SHARES else 1.0) * line
    return total if is_inside else spread(np.nan)


@bare_kernel
def blend_layers_last(
    maps: Array, out: Array, start: int, stop: int, plan: Separable, sign: float, min_weight: float
) -> bool:
    """The same, rows first, for `maps` and `out` as (row, column, layer): there the lanes are layers."""
    (height, width, layers), peak = out.shape, spread(0.0)
    for row in range(start, stop):
        for column in range(width):
            for at in range(0, layers, LANES):
                values = _across_layers(maps, plan, row, column, at, height, width, VALUES, sign)
                if not np.isnan(min_weight) and any_of(values != values):
                    totals = _across_layers(maps, plan, row, column, at, height, width, TOTALS, sign)
                    shares = _across_layers(maps, plan, row, column, at, height, width, SHARES, sign)
                    values = mended(values, totals, shares, min_weight)
                store(out[row, column], at, values)
                peak = greater(values * values, peak)
    return bool(any_of(peak > HUGE**2))
