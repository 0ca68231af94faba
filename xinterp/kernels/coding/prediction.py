"""Code one lattice of a cube's nodes, each as its difference from a blend of known nodes that is fitted on the way."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.kernels.coding.arithmetic import WRITING, Coder, at, code_magnitude, code_sign, expected_size, learn_size
from xinterp.kernels.toolkit.jit import bare_kernel, shared_step, step
from xinterp.kernels.toolkit.lane_memory import get, put
from xinterp.kernels.toolkit.lanes import LANES, Lanes, greater, lane_of, side_by_side, total

MARGIN = 4
INPUTS = 32
_ROWS = INPUTS // LANES
# The fit takes each of the first nodes, and then one in sixteen.
_EAGER = 4096
_RIDGE = 32.0

Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Level(NamedTuple):
    values: Floats
    """Flat maps with a margin. Map t is at t + 1, and the mean of the maps so far is kept at 0."""
    magnitudes: Floats
    wanted: Floats
    """(map, row, column) with no margin; only read when writing."""
    skipped: Flags
    step: float
    reach: float
    """No value is as large."""


class Lattice(NamedTuple):
    first_row: int
    first_column: int
    known: Indices
    """Offsets of the nodes that are coded before this one, nearest first."""
    older: Indices
    """Those of them that are on other lattices."""


class Predictor(NamedTuple):
    """But for the odds and the scratch memory, there is one of each for the first map and one for the others."""

    odds: Array
    size_weights: Floats
    weights: Floats
    sums: Floats
    """Tables of the normal equations: the matrix row by row, and then the right side."""
    inputs: Floats
    work: Floats


@step
def _middle(plane: Floats, node: int, known: Indices) -> float:
    return (at(plane, node + known[0]) + at(plane, node + known[1])) / 2


@step
def _eight(plane: Floats, first: int, node: int, k: Indices) -> Lanes:
    a, b, c = at(plane, node + k[1]), at(plane, node + k[2]), at(plane, node + k[3])
    d, e, f, g = at(plane, node + k[4]), at(plane, node + k[5]), at(plane, node + k[6]), at(plane, node + k[7])
    return side_by_side((at(plane, first), a, b, c, d, e, f, g))


@step
def _four(plane: Floats, node: int, k: Indices) -> tuple[float, float, float, float]:
    base = _middle(plane, node, k)
    a, b, c = at(plane, node + k[1]), at(plane, node + k[2]), at(plane, node + k[3])
    return at(plane, node) - base, a - base, b - base, c - base


@step
def _inputs(values: Floats, t: int, n: int, known: Indices, base: float) -> Four:
    """The nearest node would only repeat the second. In this map another takes its place, and elsewhere node n."""
    now, before = values[t + 1], values[t]
    return (
        _eight(now, n + known[16], n, known) - base,
        _eight(now, n + known[8], n, known[8:]) - base,
        _eight(before, n, n, known) - _middle(before, n, known),
        side_by_side(_four(values[max(t - 1, 0)], n, known) + _four(values[0], n, known)),
    )


@step
def _pair(plane: Floats, node: int, offset: int) -> float:
    return at(plane, node - offset) + at(plane, node + offset)


@step
def _features(magnitudes: Floats, t: int, n: int, down: int, older: Indices, inputs: Four) -> tuple[Lanes, Lanes]:
    now, before, mean, north = magnitudes[t + 1], magnitudes[t], magnitudes[0], n - down
    slopes = greater(inputs[0], 0.0 - inputs[0])
    own = (
        0.125,
        at(now, n - 2),
        at(now, north),
        _pair(now, north, 2),
        at(now, n - 4) + at(now, north - down),
        _pair(now, north, 4) + _pair(now, north - down, 2),
        _pair(now, n, older[0]),
        _pair(now, n, older[2]),
    )
    others = (
        _pair(now, n, older[4]) + _pair(now, n, older[6]),
        lane_of(slopes, 1) / 2,
        total(slopes) / 32,
        abs(lane_of(inputs[2], 0)) / 4,
        at(before, n),
        _pair(before, n, 2) + _pair(before, n, down),
        2 * at(mean, n),
        _pair(mean, n, 2) + _pair(mean, n, down),
    )
    return side_by_side(own), side_by_side(others)


@step
def _observe(sums: Floats, scratch: Floats, inputs: Four, target: float, trust: float) -> None:
    a, b, c, d = inputs
    put(scratch, 0, a * trust)
    put(scratch, 1, b * trust)
    put(scratch, 2, c * trust)
    put(scratch, 3, d * trust)
    for i in range(INPUTS + 1):
        share, row = scratch[i >> 3, i & 7] if i < INPUTS else target * trust, i * _ROWS
        put(sums, row, get(sums, row) + a * share)
        put(sums, row + 1, get(sums, row + 1) + b * share)
        put(sums, row + 2, get(sums, row + 2) + c * share)
        put(sums, row + 3, get(sums, row + 3) + d * share)


@shared_step
def _refit(sums: Floats, work: Floats, weights: Floats) -> None:
    """Least squares that stay near the weights as they are, by Gauss and Jordan's elimination on the columns."""
    for row in range(len(sums)):
        put(work, row, get(sums, row))
        put(sums, row, get(sums, row) * (31 / 32))
    for i in range(INPUTS):
        work[i * _ROWS + (i >> 3), i & 7] += _RIDGE + work[i * _ROWS + (i >> 3), i & 7] * 2.0**-30
        work[INPUTS * _ROWS + (i >> 3), i & 7] += _RIDGE * weights[i >> 3, i & 7]
    for i in range(INPUTS):
        pivot = work[i * _ROWS + (i >> 3), i & 7]
        for row in range(i * _ROWS, (i + 1) * _ROWS):
            put(work, row, get(work, row) / pivot)
        work[i * _ROWS + (i >> 3), i & 7] = 1 - 1 / pivot
        for j in range(i + 1, INPUTS + 1):
            share = work[j * _ROWS + (i >> 3), i & 7]
            for row in range(_ROWS):
                put(work, j * _ROWS + row, get(work, j * _ROWS + row) - get(work, i * _ROWS + row) * share)
    for i in range(INPUTS):
        weight = work[INPUTS * _ROWS + (i >> 3), i & 7]
        weights[i >> 3, i & 7] = weight if abs(weight) < 16 else 0.0


@bare_kernel
def code_lattice(coder: Coder, level: Level, lattice: Lattice, model: Predictor) -> None:
    depth, rows, columns = level.skipped.shape
    width, is_writing, seen = columns + 2 * MARGIN, coder.state[WRITING], 0
    for t in range(depth):
        now, sizes, kind = level.values[t + 1], level.magnitudes[t + 1], min(t, 1)
        size_weights, weights, seen = model.size_weights[kind], model.weights[kind], seen if t > 1 else 0
        for y in range(lattice.first_row, rows, 2):
            skipped, wanted = level.skipped[t, y], level.wanted[t, y]
            for x in range(lattice.first_column, columns, 2):
                if skipped[np.uint64(x)]:
                    continue
                n = (y + MARGIN) * width + x + MARGIN
                base = _middle(now, n, lattice.known)
                a, b, c, d = inputs = _inputs(level.values, t, n, lattice.known, base)
                first, second = _features(level.magnitudes, t, n, 2 * width, lattice.older, inputs)
                size = expected_size(size_weights, first, second)
                blend = total((get(weights, 0) * a + get(weights, 2) * c) + (get(weights, 1) * b + get(weights, 3) * d))
                guess = base + blend if abs(blend) < level.reach else base
                steps = (at(wanted, x) - guess) / level.step if is_writing else 0.0
                magnitude = float(code_magnitude(coder, model.odds, size, int(abs(steps) + 0.5)))
                is_negative = magnitude > 0 and code_sign(coder, steps < 0)
                value = guess + (-magnitude if is_negative else magnitude) * level.step
                now[np.uint64(n)], sizes[np.uint64(n)] = value, magnitude
                learn_size(size_weights, first, second, size, magnitude)
                seen += 1
                if seen < _EAGER or seen & 15 == 0:
                    trust = 1 / ((size + 1) * (size + magnitude / 2 + 1))
                    _observe(model.sums[kind], model.inputs, inputs, value - base, trust)
                    if seen & (15 if seen < 256 else 127 if seen < _EAGER else 1023) == 0:
                        _refit(model.sums[kind], model.work, weights)
        mean, mean_sizes, share = level.values[0], level.magnitudes[0], 1 / min(t + 1, 16)
        for n in range(mean.size if t + 1 < depth else 0):
            mean[n] += (now[n] - mean[n]) * share
            mean_sizes[n] += (sizes[n] - mean_sizes[n]) * share
