"""Blend the nodal functions of the modified Shepard method, with their first derivatives."""

import math

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.jit import kernel, step
from xinterp.kernels.shepard_fit import HIGHEST, LOWEST, RADIUS, VALUE
from xinterp.kernels.tangent import along_frame, offset
from xinterp.kernels.tree import MAX_DEPTH, Discs, Tree, covering, square_to_point

# Nearer than this share of a node's radius, a place is the node; weights would soon overflow.
_ON_NODE = 1e-30
_LONGEST_RUN = 32
# Columns of a node as one place sees it. The four from _JACOBIAN take (d/du, d/dv) to (d/dx, d/dy).
_U, _V, _DISTANCE, _AWAY_X, _AWAY_Y, _JACOBIAN, _COLUMNS = 0, 1, 2, 3, 4, 5, 9


@step
def _limited(function: Floats, rise: float) -> tuple[float, float]:
    """A rise from the node's value, bent to stay in the range of its data; and the slope of that bending."""
    above, below = function[HIGHEST] - function[VALUE], function[VALUE] - function[LOWEST]
    room, size, margin = above if rise > 0 else below, abs(rise), (above + below) / 8
    if room == 0:
        return 0.0, 0.0
    # At a local extreme one side is flat, so the other must start flat too, or the surface would crease.
    easing, share = 1 - min(1.0, min(above, below) / margin), margin / (margin + size)
    size, slope = size * (1 - easing * share), 1 - easing * share * share
    if size > room / 2:
        size, slope = room - room / 2 * (room / 2 / size), slope * (room / 2 / size) ** 2
    return math.copysign(size, rise), slope


@step
def _nodal(function: Floats, u: float, v: float, bounded: bool) -> tuple[float, float, float]:
    """The rise from the node's value, and its derivatives."""
    f = function
    rise, slope = (f[0] * u + f[1] * v + f[3]) * u + (f[2] * v + f[4]) * v, 1.0
    if bounded:
        rise, slope = _limited(f, rise)
    return rise, slope * (2 * f[0] * u + f[1] * v + f[3]), slope * (f[1] * u + 2 * f[2] * v + f[4])


@step
def _directions(
    tree: Tree, frames: Floats, node: int, places: Floats, place_frames: Floats, p: int, seen: Floats
) -> None:
    """How the distance and the node's coordinates change as the place moves east and north."""
    u, v, distance, j = seen[_U], seen[_V], seen[_DISTANCE], _JACOBIAN
    if frames.size == 0:
        seen[_AWAY_X], seen[_AWAY_Y] = u / distance, v / distance
        seen[j], seen[j + 1], seen[j + 2], seen[j + 3] = 1.0, 0.0, 0.0, 1.0
        return
    dx, dy, dz = (
        places[0, p] - tree.points[0, node],
        places[1, p] - tree.points[1, node],
        places[2, p] - tree.points[2, node],
    )
    east, north = along_frame(place_frames, p, dx, dy, dz)
    sine = math.hypot(east, north)
    seen[_AWAY_X], seen[_AWAY_Y] = (east / sine, north / sine) if sine > 0 else (0.0, 0.0)
    if distance < 1e-8 or sine == 0:
        # The two tangent planes are one to rounding, though at a pole their axes differ.
        seen[j], seen[j + 2] = along_frame(place_frames, p, frames[node, 0], frames[node, 1], frames[node, 2])
        seen[j + 1], seen[j + 3] = along_frame(place_frames, p, frames[node, 3], frames[node, 4], frames[node, 5])
        return
    # The projection keeps lengths along the great circle, and stretches those across it.
    a, b, c, s, stretch = seen[_AWAY_X], seen[_AWAY_Y], u / distance, v / distance, distance / sine
    seen[j], seen[j + 1] = a * c + stretch * b * s, a * s - stretch * b * c
    seen[j + 2], seen[j + 3] = b * c - stretch * a * s, b * s + stretch * a * c


@step
def _blend(
    functions: Floats, nodes: Indices, seen: Floats, count: int, bounded: bool, gradient: bool
) -> tuple[float, float, float]:
    nearest, least = -1, np.inf
    for i in range(count):
        distance = seen[i, _DISTANCE]
        nearer = (distance < least) & (distance < functions[np.uint64(nodes[i]), RADIUS])
        nearest, least = i if nearer else nearest, distance if nearer else least
    if nearest < 0:
        return np.nan, np.nan, np.nan
    # Sums are taken about the nearest node's function. Otherwise the gradient cancels to noise close to it.
    own = functions[nodes[nearest]]
    base = _nodal(own, seen[nearest, _U], seen[nearest, _V], bounded)[0]
    on_node = least <= _ON_NODE * own[RADIUS]
    weights = total = gx = gy = wx = wy = 0.0
    for i in range(nearest if on_node else 0, nearest + 1 if on_node else count):
        function, view = functions[np.uint64(nodes[i])], seen[np.uint64(i)]
        radius, distance = function[RADIUS], view[_DISTANCE]
        if distance >= radius:
            continue
        rise, du, dv = _nodal(function, view[_U], view[_V], bounded)
        excess = (function[VALUE] - own[VALUE]) + (rise - base)
        root = 1.0 if on_node else least * (radius - distance) / (radius * distance)
        weights, total = weights + root * root, total + root * root * excess
        if gradient:
            fall, j = 0.0 if on_node else -2 * root * least / (distance * distance), _JACOBIAN
            fx, fy = (0.0, 0.0) if on_node else (fall * view[_AWAY_X], fall * view[_AWAY_Y])
            gx += root * root * (view[j] * du + view[j + 1] * dv) + fx * excess
            gy += root * root * (view[j + 2] * du + view[j + 3] * dv) + fy * excess
            wx, wy = wx + fx, wy + fy
    mean = total / weights
    return own[VALUE] + (base + mean), (gx - wx * mean) / weights, (gy - wy * mean) / weights


@kernel
def evaluate(
    tree: Tree,
    frames: Floats,
    functions: Floats,
    discs: Discs,
    places: Floats,
    place_frames: Floats,
    bounded: bool,
    out: Floats,
) -> None:
    """Fill out[part, layer, place]: the value, and if there are three parts its derivatives east and north."""
    size, gradient = tree.rank.size, out.shape[0] == 3
    stack, candidates = np.empty(MAX_DEPTH, np.int64), np.empty(size + 1, np.int64)
    nodes, seen = np.empty(size + 1, np.int64), np.empty((64, _COLUMNS))
    first, span = 0, 0.0
    while first < places.shape[1]:
        # A run of places that lie within a disc's width of each other shares one search.
        x, y, z = places[0, first], places[1, first], places[2, first]
        stop, slack = first + 1, 0.0
        while stop < min(first + _LONGEST_RUN, places.shape[1]):
            gap = math.sqrt((places[0, stop] - x) ** 2 + (places[1, stop] - y) ** 2 + (places[2, stop] - z) ** 2)
            if not gap <= span:
                break
            stop, slack = stop + 1, max(slack, gap)
        found = covering(tree, discs, x, y, z, slack * (1 + 1e-9), stack, candidates)
        if found > seen.shape[0]:
            seen = np.empty((2 * found, _COLUMNS))
        span = np.inf if found else 2 * span
        for i in range(found):
            span = min(span, discs.points[candidates[i]])
        for p in range(first, stop):
            x, y, z, count = places[0, p], places[1, p], places[2, p], 0
            for i in range(found):
                nodes[count] = node = candidates[i]
                count += square_to_point(tree, node, x, y, z) <= discs.points[np.uint64(node)] ** 2
            for i in range(count):
                seen[i, _U], seen[i, _V], seen[i, _DISTANCE] = offset(tree.points, frames, nodes[i], x, y, z)
                if gradient:
                    _directions(tree, frames, nodes[i], places, place_frames, p, seen[i])
            for layer in range(functions.shape[0]):
                out[0, layer, p], dx, dy = _blend(functions[layer], nodes, seen, count, bounded, gradient)
                if gradient:
                    out[1, layer, p], out[2, layer, p] = dx, dy
        first = stop


@kernel
def evaluate_pairs(
    points: Floats, frames: Floats, functions: Floats, nodes: Indices, others: Indices, bounded: bool, out: Floats
) -> None:
    """For function i, of node i, at the point others[i]: its weight in out[0] and its value in out[1]."""
    for i in range(nodes.size):
        other, radius = others[i], functions[i, RADIUS]
        u, v, distance = offset(points, frames, nodes[i], points[0, other], points[1, other], points[2, other])
        out[0, i] = ((radius - distance) / (radius * distance)) ** 2 if distance < radius else 0.0
        out[1, i] = functions[i, VALUE] + _nodal(functions[i], u, v, bounded)[0]
