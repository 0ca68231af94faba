"""Code a cube of whole numbers that are mostly small, each under the sizes of those near it; and a mask."""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.kernels.coding.arithmetic import (
    CERTAIN,
    WRITING,
    Coder,
    at,
    code_bit,
    code_magnitude,
    expected_size,
    learn_size,
    size_class,
)
from xinterp.kernels.toolkit.jit import bare_kernel, shared_step, step
from xinterp.kernels.toolkit.lane_memory import load
from xinterp.kernels.toolkit.lanes import LANES, side_by_side, total

MARGIN = 3
RUN = 16
RUN_CONTEXTS, SIGN_CONTEXTS, MASK_CONTEXTS = 20, 81, 2**11


class Model(NamedTuple):
    """The planes and rows have a margin of zeros, and a run more on the right."""

    sizes: Array
    """Odds: for most numbers, and for those in a run that was said not to be empty and is so far."""
    runs: Array
    signs: Array
    weights: Floats
    """Tables: for the first row of the first map, its other rows, and the same for later maps."""
    planes: Floats
    """The magnitudes of even maps and of odd ones, and their mean over earlier maps."""
    above: Floats
    """A fading mean over the rows above."""
    recent: Floats
    """Fading means along the way: of this map, the last, and the mean one."""
    row_signs: Array
    """Of the last three rows, in turn: 0 for zero, 1 for positive and 2 for negative."""
    parent_rows: Indices
    parent_columns: Indices


@step
def _rounded(value: float, odds: Array, size: float, thrift: float) -> int:
    """The magnitude that costs least, when a bit is worth `thrift` of squared error."""
    nearest = int(value + 0.5)
    if thrift == 0 or nearest == 0:
        return nearest
    if nearest > 3 or size >= 4:
        return int(value + 0.47)
    own = odds[size_class(size)]
    on, further = own[nearest - 1, 0] / CERTAIN, own[nearest, 0] / CERTAIN
    bits = math.log2((1 - on) / (on * (1 - further))) + (nearest == 1)
    return nearest - (2 * (value - nearest) + 1 < thrift * bits)


@step
def _run_context(model: Model, now: Floats, before: Floats, y: int, x: int) -> int:
    """From how much lies near the run that starts at x."""
    i, j, near = x + MARGIN, y + MARGIN, load(now[y + MARGIN], model.parent_columns[x]) / 4
    for k in (i, i + LANES):
        own = load(now[j - 1], k) + load(model.above, k)
        near += (own + (load(before[j], k) + load(model.planes[2, j], k))) + load(now[model.parent_rows[y]], k) / 4
    return size_class(total(near) + 2 * (at(now[j], i - 1) + at(now[j], i - 2)) + 2.0**-8) >> 1


@shared_step
def _code_row(coder: Coder, values: Floats, model: Model, t: int, y: int, thrift: float) -> None:
    now, before, mean, above = model.planes[t & 1], model.planes[1 - (t & 1)], model.planes[2], model.above
    j, line, weights, recent = y + MARGIN, values[y], model.weights[2 * (t > 0) + (y > 0)], model.recent
    here, north, parents, cousins = now[j], now[j - 1], now[model.parent_rows[y]], now[model.parent_rows[y] + 1]
    same, usual, west, is_writing = before[j], mean[j], 0.0, coder.state[WRITING]
    signs, north_signs, far_signs = model.row_signs[y % 3], model.row_signs[(y + 2) % 3], model.row_signs[(y + 1) % 3]
    for x in range(signs.size):
        signs[x] = 0
    for start in range(0, line.size, RUN):
        stop, is_owed = min(start + RUN, line.size), False
        context = _run_context(model, now, before, y, start)
        if context < RUN_CONTEXTS:
            for x in range(start, stop if is_writing else start):
                is_owed |= abs(at(line, x)) >= 0.5 + 2.5 * thrift
            is_owed = code_bit(coder, model.runs, context, is_owed)
            if not is_owed:
                for x in range(start, stop if is_writing else start):
                    line[np.uint64(x)] = 0.0
                west /= 8
                continue
        for x in range(start, stop):
            i, p = x + MARGIN, model.parent_columns[np.uint64(x)]
            corners = at(north, i - 1) + at(north, i + 1)
            first = side_by_side(
                (0.125, at(here, i - 1), at(north, i), at(here, i - 2), at(now[j - 2], i), corners, at(above, i), west)
            )
            # Each map's sizes are those of the last only up to a factor.
            gain, usual_gain = recent[0] / recent[1], recent[0] / recent[2]
            second = side_by_side(
                (
                    at(parents, i),
                    at(here, p),
                    (at(parents, i - 1) + at(parents, i + 1) + at(cousins, i)) / 2,
                    (at(here, p - 1) + at(here, p + 1) + at(north, p)) / 2,
                    gain * at(same, i),
                    gain * (at(same, i - 1) + at(same, i + 1) + at(before[j - 1], i) + at(before[j + 1], i)) / 2,
                    usual_gain * at(usual, i),
                    usual_gain * (at(usual, i - 1) + at(usual, i + 1) + at(mean[j - 1], i) + at(mean[j + 1], i)) / 2,
                )
            )
            size, value, odds = expected_size(weights, first, second), at(line, x), model.sizes[np.uint64(is_owed)]
            wanted = _rounded(abs(value), odds, size, thrift) if is_writing else 0
            magnitude, is_negative = float(code_magnitude(coder, odds, size, wanted)), False
            if magnitude:
                context = signs[i - 1] + 3 * signs[i - 2] + 9 * north_signs[i] + 27 * far_signs[i]
                is_negative, is_owed = code_bit(coder, model.signs, context, value < 0), False
                signs[i], here[np.uint64(i)] = 1 + is_negative, magnitude
            line[np.uint64(x)] = (0.0 if is_writing else value) + (-magnitude if is_negative else magnitude)
            learn_size(weights, first, second, size, magnitude)
            west += (magnitude + 2.0**-20 - west) / 8
            recent[0] += (magnitude + 0.0625 - recent[0]) / 64
            recent[1] += (at(same, i) + 0.0625 - recent[1]) / 64
            recent[2] += (at(usual, i) + 0.0625 - recent[2]) / 64
    for x in range(line.size):
        i = x + MARGIN
        around = at(here, i - 2) + at(here, i - 1) + at(here, i) + at(here, i + 1) + at(here, i + 2)
        above[np.uint64(i)] = 0.75 * at(above, i) + 0.05 * around


@bare_kernel
def code_cube(coder: Coder, values: Floats, model: Model, thrift: float) -> None:
    """`values` is rounded in place when writing, and added to when reading."""
    mean, above = model.planes[2], model.above
    for t in range(len(values)):
        now, share = model.planes[t & 1], 1 / min(t + 1, 4)
        for y in range(len(now)):
            for x in range(above.size):
                now[y, x] = 0.0
        for x in range(above.size):
            above[x] = 0.0
        for y in range(3):
            for x in range(model.row_signs.shape[1]):
                model.row_signs[y, x] = 0
        model.recent[0] = model.recent[1] = model.recent[2] = 1.0
        for y in range(values.shape[1]):
            _code_row(coder, values[t], model, t, y, thrift)
        for y in range(len(now)):
            for x in range(above.size):
                mean[y, x] += (now[y, x] - mean[y, x]) * share


@bare_kernel
def code_mask(coder: Coder, mask: Flags, odds: Array) -> None:
    """`mask` has a margin of False, and one map of it in front. The last context says that a map repeats."""
    for t in range(1, len(mask)):
        now, before, is_same = mask[t], mask[t - 1], True
        for y in range(len(now)):
            for x in range(now.shape[1]):
                is_same &= now[y, x] == before[y, x]
        is_same = code_bit(coder, odds, MASK_CONTEXTS, is_same)
        for y in range(MARGIN, len(now) - MARGIN):
            for x in range(MARGIN, now.shape[1] - MARGIN):
                if is_same:
                    now[y, x] = before[y, x]
                    continue
                context = now[y, x - 1] + 2 * now[y, x - 2] + 4 * now[y - 2, x] + 8 * now[y - 1, x - 2]
                context += (
                    16 * now[y - 1, x - 1] + 32 * now[y - 1, x] + 64 * now[y - 1, x + 1] + 128 * now[y - 1, x + 2]
                )
                context += 256 * before[y, x] + 512 * before[y, x + 1] + 1024 * before[y + 1, x]
                now[y, x] = code_bit(coder, odds, context, now[y, x])
