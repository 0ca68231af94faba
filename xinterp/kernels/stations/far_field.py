"""Inverse distance sums over all stations, in which a box of places shares the sums over those far from it.

Across a box, those sums are polynomials, which are held as their values at a lattice of Chebyshev's nodes. A box
inherits its parent's, adds the stations that have now become far, and hands the rest to its children. So each
station's weight is approximated just once, and those near a place not at all.

On the sphere, places lie on the face z = 1 of a cube, and stand for the points beneath them.
"""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.elementary import arc_of, log2, two_to
from xinterp.kernels.toolkit.jit import bare_kernel, shared_step, step
from xinterp.kernels.toolkit.lane_memory import get, load, put, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, fused, lesser, root, spread, where
from xinterp.kernels.tree import Tree

STATIONS_AT_ONCE = 256
WIDEST_BOX = 0.25
"""On the sphere, as a chord from its middle. A wider one is too distorted to share anything."""
NEAREST = 1e-14
"""Weights are 1 at so many of the rule's lengths. On the sphere, a station any nearer is at the place itself."""
# A station at the place itself outweighs all others. A power of two leaves its value as it is.
_AT_THE_PLACE = 2.0**200


class Sharing(NamedTuple):
    power: float
    on_sphere: bool
    length: float
    apart: float
    """A station is far at so many of a box's radii from its middle."""
    opposite: float
    """And from the antipode of that, where distance has a crease."""
    nodes: Floats
    """Along each side, from -1 to 1."""
    barycentric: Floats


class Cloud(NamedTuple):
    points: Floats
    """(3, station)"""
    values: Floats
    """(station, 2 * layer): each layer's value and 1, or two zeros where it has none."""


class Room(NamedTuple):
    lists: Indices
    """(depth + 1, station): those that are still near, on entering each depth; and a last row for those now far."""
    counts: Indices
    shared: Floats
    """(depth, 2 * layer, node)"""
    lattice: Floats
    """(3, node): x and y on the face, and -1 for no station to leave out."""
    table: Floats
    """Of STATIONS_AT_ONCE rows."""


@step
def _beneath(x: Lanes, y: Lanes, on_sphere: bool) -> tuple[Lanes, Lanes, Lanes]:
    if not on_sphere:
        return x, y, spread(0.0)
    z = 1.0 / root(x * x + y * y + 1.0)
    return x * z, y * z, z


@shared_step
def _add_stations(
    cloud: Cloud, stations: Indices, rule: Sharing, xs: Floats, ys: Floats, skips: Floats, table: Floats, sums: Floats
) -> None:
    """To sums[column, place]."""
    scale, least = 1 / (rule.length * NEAREST), NEAREST**2 if rule.on_sphere else 0.0
    for first in range(0, stations.size, STATIONS_AT_ONCE):
        some = stations[first : first + STATIONS_AT_ONCE]
        for at in range(0, xs.size, LANES):
            (x, y, z), skip = _beneath(load(xs, at), load(ys, at), rule.on_sphere), load(skips, at)
            # As one loop, each weight would wait on too long a chain.
            for j in range(some.size):
                k = np.uint64(some[np.uint64(j)])
                dx, dy, dz = x - cloud.points[0, k], y - cloud.points[1, k], z - cloud.points[2, k]
                square = fused(dx, dx, fused(dy, dy, dz * dz))
                distance = where(square > least, (arc_of(square) if rule.on_sphere else root(square)) * scale, 0.0)
                put(table, j, where(skip == k, -1.0, distance))
            for j in range(some.size):
                distance = get(table, j)
                # What lies too near to be weighed, yet not at the place, spoils the sum, and is left to the caller.
                special = where(distance == 0.0, np.inf, where(distance < 0.0, -np.inf, np.nan))
                put(table, j, where(distance > 0.5, log2(distance) * -rule.power, special))
            for j in range(some.size):
                exponent = get(table, j)
                put(table, j, where(exponent < np.inf, two_to(exponent), lesser(_AT_THE_PLACE, exponent)))
            for column in range(0, len(sums), 2):
                total, weight, own = load(sums[column], at), load(sums[column + 1], at), np.uint64(column)
                for j in range(some.size):
                    k = np.uint64(some[np.uint64(j)])
                    total = fused(get(table, j), cloud.values[k, own], total)
                    weight = fused(get(table, j), cloud.values[k, own + np.uint64(1)], weight)
                store(sums[column], at, total)
                store(sums[column + 1], at, weight)


@step
def _basis(rule: Sharing, place: Lanes, low: float, high: float, table: Floats, first: int) -> None:
    """Lagrange's polynomials, as products from both ends, which need no division."""
    t = ((place - low) - (high - place)) * (1 / (high - low) if high - low > 1e-300 else 0.0)
    before = after = spread(1.0)
    for i in range(rule.nodes.size):
        put(table, first + i, before * rule.barycentric[i])
        before = before * (t - rule.nodes[i])
    for i in range(rule.nodes.size - 1, -1, -1):
        put(table, first + i, get(table, first + i) * after)
        after = after * (t - rule.nodes[i])


@shared_step
def _inherit(rule: Sharing, box: Floats, shared: Floats, xs: Floats, ys: Floats, table: Floats, sums: Floats) -> None:
    """Set sums[column, place] from a box's polynomials."""
    n = rule.nodes.size
    for at in range(0, xs.size, LANES):
        _basis(rule, load(xs, at), box[0], box[3], table, 0)
        _basis(rule, load(ys, at), box[1], box[4], table, n)
        for column in range(len(sums)):
            total = spread(0.0)
            for i in range(n):
                along = spread(0.0)
                for j in range(n):
                    along = fused(get(table, n + j), shared[column, np.uint64(i * n + j)], along)
                total = fused(along, get(table, i), total)
            store(sums[column], at, total)


@step
def _point(x: float, y: float, on_sphere: bool) -> tuple[float, float, float]:
    z = 1 / math.sqrt(x * x + y * y + 1)
    return (x * z, y * z, z) if on_sphere else (x, y, 0.0)


@step
def _sort_out(cloud: Cloud, rule: Sharing, box: Floats, given: Indices, near: Indices, far: Indices) -> int:
    """Gives how many of the stations are near."""
    (x, y, z), radius = _point((box[0] + box[3]) / 2, (box[1] + box[4]) / 2, rule.on_sphere), 0.0
    for corner in range(4):
        a, b, c = _point(box[3 * (corner & 1)], box[1 + 3 * (corner >> 1)], rule.on_sphere)
        radius = max(radius, math.sqrt((a - x) ** 2 + (b - y) ** 2 + (c - z) ** 2))
    # However small the box, rounding must not make a station at one of its places seem far.
    least, most = (rule.apart * radius + 1e4 * NEAREST * (rule.length + abs(x) + abs(y))) ** 2, np.inf
    if rule.on_sphere:
        most = 4 - (rule.opposite * radius) ** 2 if radius <= WIDEST_BOX else 0.0
    count = 0
    for j in range(given.size):
        k = np.uint64(given[j])
        square = (cloud.points[0, k] - x) ** 2 + (cloud.points[1, k] - y) ** 2 + (cloud.points[2, k] - z) ** 2
        near[count] = far[j - count] = given[j]
        count += not least < square < most
    return count


@bare_kernel
def sum_below(cloud: Cloud, rule: Sharing, places: Tree, skips: Floats, top: int, room: Room, out: Floats) -> None:
    """Fill out[layer, place] under the node `top`, with NaN where the weights were out of range.

    `room` starts with every station in its first list, and zeros as its first sums.
    """
    leaves, n, far, node, depth = places.edges.size - 1, rule.nodes.size, room.lists[-1], top, 0
    across, down, none = room.lattice[0], room.lattice[1], room.lattice[2]
    while True:
        box, shared, given = places.boxes[node], room.shared[depth], room.lists[depth][: room.counts[depth]]
        for at in range(n * n):
            across[at] = box[0] + (box[3] - box[0]) * (1 + rule.nodes[at // n]) / 2
            down[at] = box[1] + (box[4] - box[1]) * (1 + rule.nodes[at % n]) / 2
        if depth:
            _inherit(rule, places.boxes[node >> 1], room.shared[depth - 1], across, down, room.table, shared)
        room.counts[depth + 1] = count = _sort_out(cloud, rule, box, given, room.lists[depth + 1], far)
        _add_stations(cloud, far[: given.size - count], rule, across, down, none, room.table, shared)
        if node < leaves:
            node, depth = 2 * node, depth + 1
            continue
        sums, stop = room.shared[depth + 1], places.edges[node - leaves + 1]
        for start in range(places.edges[node - leaves], stop, n * n):
            part = slice(start, min(start + n * n, stop))
            xs, ys = places.points[0][part], places.points[1][part]
            _inherit(rule, box, shared, xs, ys, room.table, sums)
            _add_stations(cloud, room.lists[depth + 1][:count], rule, xs, ys, skips[part], room.table, sums)
            for layer in range(len(out)):
                for at in range(xs.size):
                    weight = sums[2 * layer + 1, at]
                    out[layer, start + at] = sums[2 * layer, at] / weight if weight > 1e-280 else np.nan
        while depth and node & 1:
            node, depth = node >> 1, depth - 1
        if depth == 0:
            return
        node += 1
