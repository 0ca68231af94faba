"""Kriging's weights, for eight places at a time.

Values are taken as differences from the first neighbour's. That meets the condition that the weights add up to one,
and leaves a positive definite system, which needs no pivoting and so runs alike in every lane.
"""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.elementary import log2, two_to
from xinterp.kernels.toolkit.jit import bare_kernel, shared_step, step
from xinterp.kernels.toolkit.lane_memory import get, load, put, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, fused, greater, lesser, root, spread, where

POWER, EXPONENTIAL, GAUSSIAN, SPHERICAL = range(4)
# A station that the nearer ones predict to within this share of its variance adds only rounding, and is left out.
_LEAST_PIVOT = 1e-12
RUN = 64
"""Places that share one table of semivariances."""
_LOG2_E = 1 / math.log(2)
# The rows of the scratch table, in sets of k. The factor's triangle comes last.
_X, _Y, _Z, _DRIFT, _FIRST, _WEIGHT, _SLOPE, _FACTOR = range(8)


class Curve(NamedTuple):
    """A variogram: the nugget, plus the height times a function of the distance in lengths."""

    kind: int
    length: float
    exponent: float
    height: float
    nugget: float


class Sites(NamedTuple):
    points: Floats
    """(3, site)"""
    drift: Floats
    """Empty if there is none."""


class Pairs(NamedTuple):
    """Scratch for the semivariances among the few stations that a run of nearby places shares."""

    slots: Indices
    """Of each station, from 1, or 0 for none."""
    stations: Indices
    points: Floats
    """(3, slot)"""
    table: Floats
    """For each slot, a line of semivariances in whole rows."""
    flat: Floats
    """The same memory."""
    lists: Indices
    """(RUN, neighbour), in slots."""


class Solution(NamedTuple):
    """For each place. The last three are filled only if there is a drift."""

    weights: Floats
    """(place, neighbour), of ordinary kriging."""
    variance: Floats
    slope_weights: Floats
    """(place, neighbour). Their sum with the values, over `information`, is the least-squares slope on the drift."""
    information: Floats
    shortfall: Floats
    """The place's drift, less what the weights make of the neighbours'."""


def scratch_rows(k: int) -> int:
    return _FACTOR * k + k * (k + 1) // 2


@shared_step
def _semivariances(table: Floats, start: int, stop: int, curve: Curve, same_place: float) -> None:
    """From squared distances, in place."""
    unit = 1 / curve.length**2
    # Short loops, since each value waits on a long chain.
    if curve.kind == POWER:
        for row in range(start, stop):
            square = get(table, row)
            put(table, row, where(square > same_place, log2(square * unit) * (0.5 * curve.exponent), -np.inf))
        for row in range(start, stop):
            power = get(table, row)
            put(table, row, where(power > -np.inf, fused(two_to(power), curve.height, curve.nugget), 0.0))
        return
    for row in range(start, stop):
        square = get(table, row)
        h = root(square * unit)
        if curve.kind == SPHERICAL:
            h = lesser(h, 1.0)
            rise = h * (1.5 - 0.5 * h * h)
        else:
            rise = 1.0 - two_to((h * h if curve.kind == GAUSSIAN else h) * -_LOG2_E)
        put(table, row, where(square > same_place, fused(rise, curve.height, curve.nugget), 0.0))


@step
def _square(table: Floats, k: int, j: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    dx, dy, dz = get(table, _X * k + j) - x, get(table, _Y * k + j) - y, get(table, _Z * k + j) - z
    return fused(dx, dx, fused(dy, dy, dz * dz))


@shared_step
def _tabulate(pairs: Pairs, points: Floats, lists: Indices, curve: Curve, same_place: float) -> int:
    """Gives the length of a line, or 0 if these places share too few of their stations."""
    count, k = 0, lists.shape[1]
    for place in range(len(lists)):
        for j in range(k):
            station = np.uint64(lists[place, j])
            if pairs.slots[station] == 0 and count < pairs.stations.size:
                pairs.slots[station], pairs.stations[count], count = count + 1, station, count + 1
            pairs.lists[place, j] = pairs.slots[station] - 1
    for slot in range(count):
        pairs.slots[pairs.stations[slot]] = 0
        for axis in range(3):
            pairs.points[axis, slot] = points[axis, pairs.stations[slot]]
    if count == pairs.stations.size or 4 * count * count > len(lists) * k * k:
        return 0
    rows, own = (count + LANES - 1) // LANES, pairs.points
    for i in range(count):
        for row in range(rows):
            dx, dy = load(own[0], row * LANES) - own[0, i], load(own[1], row * LANES) - own[1, i]
            dz = load(own[2], row * LANES) - own[2, i]
            put(pairs.table, i * rows + row, fused(dx, dx, fused(dy, dy, dz * dz)))
    _semivariances(pairs.table, 0, count * rows, curve, same_place)
    return rows * LANES


@step
def _row(k: int, i: int) -> int:
    return _FACTOR * k + (i * (i + 1) >> 1)


@step
def _less_products(table: Floats, total: Lanes, first: int, second: int, count: int) -> Lanes:
    """Over entries 1 to count - 1 of two rows."""
    products = spread(0.0)
    for m in range(1, count):
        products = fused(get(table, first + m), get(table, second + m), products)
    return total - products


@step
def _products(table: Floats, upper: int, lower: int, left: int, right: int, count: int) -> tuple[Lanes, ...]:
    """Of each of two rows with each of two more, over entries 1 to count - 1."""
    a = b = c = d = spread(0.0)
    for m in range(1, count):
        above, below = get(table, upper + m), get(table, lower + m)
        first, second = get(table, left + m), get(table, right + m)
        a, b, c, d = fused(above, first, a), fused(above, second, b), fused(below, first, c), fused(below, second, d)
    return a, b, c, d


@step
def _inverse_root(pivot: Lanes, scale: Lanes) -> Lanes:
    return where(pivot > scale * _LEAST_PIVOT, 1.0 / root(pivot), 0.0)


@shared_step
def _work_out(table: Floats, k: int, curve: Curve, same_place: float) -> None:
    for i in range(k):
        x, y, z, row = get(table, _X * k + i), get(table, _Y * k + i), get(table, _Z * k + i), _row(k, i)
        for j in range(i + 1):
            put(table, row + j, _square(table, k, j, x, y, z))
    _semivariances(table, _row(k, 0), _row(k, k), curve, same_place)


@shared_step
def _look_up(table: Floats, pairs: Pairs, length: int, first: int, count: int) -> None:
    k = pairs.lists.shape[1]
    for lane in range(LANES):
        slots = pairs.lists[np.uint64(min(first + lane, count - 1))]
        for i in range(k):
            line, row = slots[np.uint64(i)] * length, np.uint64(_row(k, i))
            for j in range(np.uint64(i + 1)):
                table[row + j, np.uint64(lane)] = pairs.flat[np.uint64(line + slots[j])]


@shared_step
def _factorise(table: Floats, k: int) -> None:
    """From the semivariances to Cholesky's factor, from row and column 1 on, with its diagonal inverted."""
    for i in range(k):
        put(table, _FIRST * k + i, get(table, _row(k, i)))
    # Two columns by two rows at a time: four sums from four loads. An odd one out is done twice.
    for j in range(1, k, 2):
        after = min(j + 1, k - 1)
        left, right = _row(k, j), _row(k, after)
        first, second = get(table, _FIRST * k + j), get(table, _FIRST * k + after)
        a, _, c, d = _products(table, left, right, left, right, j)
        inverse = _inverse_root(first + first - a, first)
        link = (first + second - get(table, right + j) - c) * inverse
        next_inverse = _inverse_root(second + second - d - link * link, second)
        put(table, right + j, link)
        put(table, right + after, next_inverse)
        put(table, left + j, inverse)
        for i in range(j + 2, k, 2):
            upper, lower = _row(k, i), _row(k, min(i + 1, k - 1))
            a, b, c, d = _products(table, upper, lower, left, right, j)
            above, below = get(table, upper), get(table, lower)
            a = (above + first - get(table, upper + j) - a) * inverse
            c = (below + first - get(table, lower + j) - c) * inverse
            b = (above + second - get(table, upper + after) - fused(a, link, b)) * next_inverse
            d = (below + second - get(table, lower + after) - fused(c, link, d)) * next_inverse
            put(table, upper + j, a)
            put(table, upper + after, b)
            put(table, lower + j, c)
            put(table, lower + after, d)


@shared_step
def _forward(table: Floats, k: int, vector: int) -> None:
    for i in range(1, k):
        row = _row(k, i)
        put(table, vector + i, _less_products(table, get(table, vector + i), row, vector, i) * get(table, row + i))


@shared_step
def _backward(table: Floats, k: int, vector: int, total: float, out: Floats, first: int) -> None:
    """Finish the solution, and write it with the first neighbour's weight, which brings their sum to `total`."""
    rest = spread(total)
    for i in range(k - 1, 0, -1):
        row = _row(k, i)
        weight = get(table, vector + i) * get(table, row + i)
        put(table, vector + i, weight)
        rest, weight = rest - weight, 0.0 - weight
        for j in range(1, i):
            put(table, vector + j, fused(get(table, row + j), weight, get(table, vector + j)))
    put(table, vector, rest)
    for lane in range(np.uint64(min(LANES, len(out) - first))):
        for j in range(np.uint64(k)):
            out[np.uint64(first) + lane, j] = table[np.uint64(vector) + j, lane]


@step
def _gather(table: Floats, stations: Sites, lists: Indices, first: int) -> None:
    k = np.uint64(lists.shape[1])
    for at in range(LANES):
        lane, place = np.uint64(at), np.uint64(min(first + at, len(lists) - 1))
        for j in range(k):
            station = np.uint64(lists[place, j])
            table[j, lane] = stations.points[0, station]
            table[k + j, lane] = stations.points[1, station]
            table[k + k + j, lane] = stations.points[2, station]
            if stations.drift.size:
                table[k + k + k + j, lane] = stations.drift[station]


@bare_kernel
def solve(
    stations: Sites,
    places: Sites,
    lists: Indices,
    are_alike: bool,
    curve: Curve,
    same_place: float,
    pairs: Pairs,
    table: Floats,
    out: Solution,
) -> None:
    """`lists` is (place, neighbour). If they `are_alike`, one factor serves all. `same_place` is a squared distance."""
    k, length = lists.shape[1], 0
    weights, slopes, drifts = _WEIGHT * k, _SLOPE * k, _DRIFT * k
    for first in range(0, len(lists), LANES):
        if first == 0 or not are_alike:
            _gather(table, stations, lists, first)
            if first % RUN == 0 and not are_alike:
                length = _tabulate(pairs, stations.points, lists[first : first + RUN], curve, same_place)
            if length:
                _look_up(table, pairs, length, first % RUN, min(RUN, len(lists) - first // RUN * RUN))
            else:
                _work_out(table, k, curve, same_place)
            _factorise(table, k)
        x, y, z = load(places.points[0], first), load(places.points[1], first), load(places.points[2], first)
        nearest = spread(np.inf)
        for j in range(k):
            square = _square(table, k, j, x, y, z)
            nearest = lesser(square, nearest)
            put(table, weights + j, square)
        _semivariances(table, weights, weights + k, curve, same_place)
        to_first = get(table, weights)
        for j in range(1, k):
            put(table, weights + j, to_first + get(table, _FIRST * k + j) - get(table, weights + j))
        _forward(table, k, weights)
        variance = greater(_less_products(table, to_first + to_first, weights, weights, k), 0.0)
        store(out.variance, first, where(nearest > same_place, variance, 0.0))
        if stations.drift.size:
            for j in range(1, k):
                put(table, slopes + j, get(table, drifts + j) - get(table, drifts))
            _forward(table, k, slopes)
            rise = load(places.drift, first) - get(table, drifts)
            store(out.shortfall, first, _less_products(table, rise, weights, slopes, k))
            store(out.information, first, 0.0 - _less_products(table, spread(0.0), slopes, slopes, k))
            _backward(table, k, slopes, 0.0, out.slope_weights, first)
        _backward(table, k, weights, 1.0, out.weights, first)


@bare_kernel
def weighted_sums(weights: Floats, lists: Indices, values: Floats, out: Floats) -> None:
    """Fill out[place, layer] from values[station, layer]. A layer's sums do not depend on how many there are."""
    layers = np.uint64(values.shape[1])
    for place in range(np.uint64(len(lists))):
        if layers < 4:
            for layer in range(layers):
                total = 0.0
                for j in range(np.uint64(lists.shape[1])):
                    total += weights[place, j] * values[np.uint64(lists[place, j]), layer]
                out[place, layer] = total
            continue
        for layer in range(layers):
            out[place, layer] = 0.0
        for j in range(np.uint64(lists.shape[1])):
            weight, station = weights[place, j], np.uint64(lists[place, j])
            for layer in range(layers):
                out[place, layer] += weight * values[station, layer]
