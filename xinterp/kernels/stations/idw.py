"""Inverse distance weights, and their sums over the stations valid in each layer."""

import math
from typing import Any, NamedTuple

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.kernels.toolkit.elementary import arc_of, log2, two_to
from xinterp.kernels.toolkit.jit import fused_step, kernel, shared_step, step
from xinterp.kernels.toolkit.lane_memory import load, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, any_of, fused, greater, lesser, root, spread, where
from xinterp.kernels.tree import Neighbours, Queries, Tree, square_to_point

# Within 640 m of a point or its antipode, a chord between unit vectors has lost too many digits.
COARSE_CHORD = 1e-8
# An arc of 60 nm: what rounding leaves of one place written in two longitude conventions.
_SAME_PLACE = 1e-14
# Weights are relative to the nearest station's. Below this, that one is missing and the rest have underflowed.
_LEAST_WEIGHT = 1e-250
_ROWS_AT_ONCE = 16


class Angles(NamedTuple):
    """Latitude and longitude in degrees, (2, place), of the stations and the queries. Both empty on a plane."""

    stations: Floats
    queries: Floats


class Rule(NamedTuple):
    power: float
    most: int
    fewest: int
    radius: float


@step
def _haversine(angles: Angles, station: int, query: int) -> float:
    lat0, lat1 = angles.stations[0, station], angles.queries[0, query]
    lon0, lon1 = angles.stations[1, station], angles.queries[1, query]
    half = math.pi / 360
    # Whole turns come off the larger longitude before subtracting, which is exact.
    turns = 360 * np.rint((lon1 - lon0) / 360)
    east = ((lon1 - turns) - lon0 if abs(lon1) > abs(lon0) else lon1 - (lon0 + turns)) * half
    cosines = math.sin(2 * half * max(90 - abs(lat0), 0.0)) * math.sin(2 * half * max(90 - abs(lat1), 0.0))
    to_point = math.sin((lat1 - lat0) * half) ** 2 + cosines * math.sin(east) ** 2
    to_antipode = math.sin((lat1 + lat0) * half) ** 2 + cosines * math.cos(east) ** 2
    arc = 2 * math.atan2(math.sqrt(to_point), math.sqrt(to_antipode))
    return arc if arc > _SAME_PLACE else 0.0


@step
def _distances(squares: Lanes, on_sphere: bool) -> Lanes:
    return arc_of(squares) if on_sphere else root(squares)


@step
def _is_coarse(square: Lanes) -> Any:
    """Whether a squared chord, or each in the lanes, needs `_haversine` instead."""
    return (square < COARSE_CHORD) | (square > 4 - COARSE_CHORD)


@shared_step
def _weigh(distances: Floats, scale: float, power: float) -> None:
    """Turn distances into weights, in place. Zero and below get none."""
    # As one loop, each value would wait on so long a chain that the processor ran out of other work.
    for j in range(0, distances.size, LANES):
        distance = load(distances, j)
        store(distances, j, where(distance > 0.0, log2(greater(distance * scale, 1.0)) * -power, -np.inf))
    for j in range(0, distances.size, LANES):
        store(distances, j, two_to(load(distances, j)))


@shared_step
def _measure_all(points: Floats, x: float, y: float, z: float, on_sphere: bool, out: Floats) -> bool:
    """The distance to every point, and whether any is coarse."""
    xs, ys, zs = points[0][: out.size], points[1][: out.size], points[2][: out.size]
    closest = farthest = spread(1.0)
    for j in range(0, out.size, LANES):
        dx, dy, dz = load(xs, j) - x, load(ys, j) - y, load(zs, j) - z
        squares = fused(dx, dx, fused(dy, dy, dz * dz))
        closest, farthest = lesser(squares, closest), greater(squares, farthest)
        store(out, j, squares)
    for j in range(0, out.size, LANES):
        store(out, j, _distances(load(out, j), on_sphere))
    return on_sphere and any_of(_is_coarse(closest) | _is_coarse(farthest))


@step
def _least_positive(distances: Floats) -> tuple[float, int]:
    """And how many are zero. Positive doubles order as their bits do, and an integer minimum vectorises."""
    largest = np.float64(1e308).view(np.int64)
    least, zeros = largest, 0
    for j in range(distances.size):
        bits = np.float64(distances[j]).view(np.int64)
        least = min(least, bits if bits > 0 else largest)
        zeros += bits == 0
    return float(np.int64(least).view(np.float64)), zeros


@kernel
def measure(found: Neighbours, angles: Angles, out: Floats) -> None:
    """The distance of every neighbour: an arc in radians, or a length on a plane."""
    on_sphere, any_coarse = angles.stations.size > 0, False
    for j in range(0, out.size, LANES):
        squares = load(found.squares, j)
        any_coarse |= any_of(_is_coarse(squares))
        store(out, j, _distances(squares, on_sphere))
    if on_sphere and any_coarse:
        for q in range(found.counts.size):
            for j in range(found.starts[q], found.starts[q] + found.counts[q]):
                if _is_coarse(found.squares[j]):
                    out[j] = _haversine(angles, found.points[j], q)


@kernel
def blend_neighbours(
    values: Floats,
    layers: Indices,
    found: Neighbours,
    distances: Floats,
    horizons: Floats,
    rule: Rule,
    out: Floats,
    unsettled: Flags,
) -> None:
    """Fill out[row, query]: a row for every layer, or one row if each query has a layer of its own.

    A query's list holds every station nearer than its horizon. Where that is too few, it is unsettled.
    """
    weights = np.ones(distances.size)
    for q in range(layers.size):
        start, stop = found.starts[q], found.starts[q] + found.counts[q]
        is_sorted = rule.most < values.shape[1] and start < stop and distances[start] > 0
        scale = 1 / (distances[start] if is_sorted else _least_positive(distances[start:stop])[0])
        # What runs past the end of a list is overwritten by the next.
        for j in range(start, stop, LANES):
            store(weights, j, greater(load(distances, j) * scale, 1.0))
    _weigh(weights, 1.0, rule.power)
    for at in range(out.shape[0]):
        for q in range(layers.size):
            field = values[at if layers[q] < 0 else layers[q]]
            total = weight = exact = reach = 0.0
            used = hits = 0
            for j in range(np.uint64(found.starts[q]), np.uint64(found.starts[q] + found.counts[q])):
                value, distance = field[np.uint64(found.points[j])], distances[j]
                if distance == 0 and not np.isnan(value):
                    exact, hits = exact + value, hits + 1
                take = (value == value) & (used < rule.most) & (distance <= rule.radius)
                total += weights[j] * value if take else 0.0
                weight += weights[j] if take else 0.0
                reach = distance if take else reach
                used += take
            if hits:
                out[at, q], unsettled[at, q] = exact / hits, horizons[q] <= 0
            else:
                whole = horizons[q] > rule.radius or (used == rule.most and reach <= horizons[q])
                out[at, q] = total / weight if used >= rule.fewest else np.nan
                unsettled[at, q] = not whole or (used >= rule.fewest and weight < _LEAST_WEIGHT)


@fused_step
def _sums(weights: Floats, filled: Floats, present: Floats) -> tuple[float, float]:
    total = weight = 0.0
    for j in range(weights.size):
        total += weights[j] * filled[j]
        weight += weights[j] * present[j]
    return total, weight


@kernel
def blend_all(
    filled: Floats,
    present: Floats,
    tree: Tree,
    queries: Queries,
    angles: Angles,
    power: float,
    out: Array,
    unsettled: Flags,
) -> None:
    """Fill out[layer, query] from every station. Where `present` is 0 and not 1, `filled` is 0 too."""
    size, count = tree.points.shape[1], queries.skips.size
    weights = np.empty((_ROWS_AT_ONCE, size))
    hits, hit_counts = np.empty((_ROWS_AT_ONCE, size), np.int32), np.empty(_ROWS_AT_ONCE, np.int64)
    # Several queries share each pass over the layers, which are too large for the cache.
    batch = _ROWS_AT_ONCE if filled.shape[0] > 1 else 1
    for first in range(0, count, batch):
        for q in range(first, min(first + batch, count)):
            row, hit = weights[q - first], 0
            x, y, z = queries.points[0, q], queries.points[1, q], queries.points[2, q]
            if _measure_all(tree.points, x, y, z, angles.stations.size > 0, row):
                for j in range(size):
                    if _is_coarse(square_to_point(tree, j, x, y, z)):
                        row[j] = _haversine(angles, j, q)
            if queries.skips[q] >= 0:
                row[queries.skips[q]] = -1.0
            least, zeros = _least_positive(row)
            for j in range(size if zeros else 0):
                hits[q - first, hit] = j
                hit += row[j] == 0
            hit_counts[q - first] = hit
            _weigh(row, 1 / least, power)
        for layer in range(filled.shape[0]):
            for q in range(first, min(first + batch, count)):
                total = weight = 0.0
                for j in hits[q - first, : hit_counts[q - first]]:
                    total, weight = total + filled[layer, j], weight + present[layer, j]
                if weight == 0:
                    total, weight = _sums(weights[q - first], filled[layer], present[layer])
                out[layer, q], unsettled[layer, q] = total / weight, weight < _LEAST_WEIGHT
