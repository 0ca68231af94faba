"""Blend the nodal functions of the modified Shepard method, with their first derivatives, eight places at a time."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.stations.shepard_fit import HIGHEST, LOWEST, RADIUS, VALUE
from xinterp.kernels.toolkit.elementary import arc_of
from xinterp.kernels.toolkit.jit import bare_kernel, step
from xinterp.kernels.toolkit.lane_memory import get, load, put, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, any_of, greater, lane_of, lesser, root, spread, where
from xinterp.kernels.toolkit.tangent import offset
from xinterp.kernels.tree import Discs, Tree, covering, square_between, square_to_point

# Nearer than this share of a node's radius, a place is the node; weights would soon overflow.
_ON_NODE = 1e-30
_LONGEST_RUN = 4 * LANES
# Rows of a node as the places see it. The four from _JACOBIAN take (d/du, d/dv) to (d/dx, d/dy).
_U, _V, _DISTANCE, _RISE, _AWAY_X, _AWAY_Y, _JACOBIAN, VIEW_ROWS = 0, 1, 2, 3, 4, 5, 6, 10

Vector = tuple[Lanes, Lanes, Lanes]


class Scratch(NamedTuple):
    stack: Indices
    candidates: Indices
    """The nodes whose discs come near a run of places."""
    nodes: Indices
    """Those whose discs hold one of the places in the lanes."""
    views: Floats
    """A table with VIEW_ROWS rows for each of them."""


@step
def _limited(function: Floats, rise: Lanes) -> tuple[Lanes, Lanes]:
    """A rise from the node's value, bent to stay in the range of its data; and the slope of that bending."""
    above, below = function[HIGHEST] - function[VALUE], function[VALUE] - function[LOWEST]
    room, size, margin = where(rise > 0.0, above, below), greater(0.0 - rise, rise), (above + below) / 8
    # At a local extreme one side is flat, so the other must start flat too, or the surface would crease.
    easing, share = 1 - min(1.0, min(above, below) / margin), margin / (margin + size)
    size, slope = size * (1 - easing * share), 1 - easing * share * share
    bending = room / 2 / size
    is_bent = size > room / 2
    size, slope = where(is_bent, room - room / 2 * bending, size), where(is_bent, slope * (bending * bending), slope)
    return where(room == 0.0, 0.0, where(rise > 0.0, size, 0.0 - size)), where(room == 0.0, 0.0, slope)


@step
def _nodal(function: Floats, u: Lanes, v: Lanes, bounded: bool) -> Vector:
    """The rise from the node's value, and its derivatives."""
    f = function
    rise, slope = (f[0] * u + f[1] * v + f[3]) * u + (f[2] * v + f[4]) * v, spread(1.0)
    if bounded:
        rise, slope = _limited(f, rise)
    return rise, slope * (2 * f[0] * u + f[1] * v + f[3]), slope * (f[1] * u + 2 * f[2] * v + f[4])


@step
def _dot(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@step
def _vectors(rows: Floats, first: int, packet: slice) -> Vector:
    return load(rows[first][packet], 0), load(rows[first + 1][packet], 0), load(rows[first + 2][packet], 0)


@step
def _frame(frames: Floats, node: int) -> tuple[Vector, Vector]:
    f = frames[np.uint64(node)]
    return (spread(f[0]), spread(f[1]), spread(f[2])), (spread(f[3]), spread(f[4]), spread(f[5]))


@step
def _look(frames: Floats, node: int, away: Vector, view: Floats) -> None:
    """Where the places lie in the node's own plane, as `tangent.offset` has it. `away` leads from it to them."""
    u, v, square = away[0], away[1], _dot(away, away)
    if frames.size == 0:
        distance = root(square)
    else:
        east, north = _frame(frames, node)
        u, v, distance = _dot(east, away), _dot(north, away), arc_of(square)
        sine = root(u * u + v * v)
        u, v = where(sine > 0.0, u * (distance / sine), distance), where(sine > 0.0, v * (distance / sine), 0.0)
    put(view, _U, u)
    put(view, _V, v)
    put(view, _DISTANCE, distance)


@step
def _directions(frames: Floats, node: int, away: Vector, place_frames: Floats, packet: slice, view: Floats) -> None:
    """How the distance and the node's coordinates change as the places move east and north."""
    distance = get(view, _DISTANCE)
    a, b = c, s = get(view, _U) / distance, get(view, _V) / distance
    jacobian = spread(1.0), spread(0.0), spread(0.0), spread(1.0)
    if frames.size:
        east, north = _vectors(place_frames, 0, packet), _vectors(place_frames, 3, packet)
        a, b, (own_east, own_north) = _dot(east, away), _dot(north, away), _frame(frames, node)
        sine = root(a * a + b * b)
        a, b, stretch = where(sine > 0.0, a / sine, 0.0), where(sine > 0.0, b / sine, 0.0), distance / sine
        # Close by, the two tangent planes are one to rounding, though at a pole their axes differ. Otherwise the
        # projection keeps lengths along the great circle, and stretches those across it.
        is_close = (distance < 1e-8) | (sine == 0.0)
        jacobian = (
            where(is_close, _dot(east, own_east), a * c + stretch * b * s),
            where(is_close, _dot(east, own_north), a * s - stretch * b * c),
            where(is_close, _dot(north, own_east), b * c - stretch * a * s),
            where(is_close, _dot(north, own_north), b * s + stretch * a * c),
        )
    put(view, _AWAY_X, a)
    put(view, _AWAY_Y, b)
    for entry in range(4):
        put(view, _JACOBIAN + entry, jacobian[entry])


@step
def _blend(functions: Floats, work: Scratch, count: int, bounded: bool, gradient: bool) -> Vector:
    # Sums are taken about the nearest node's function. Otherwise the gradient cancels to noise close to it.
    least, own, base, own_radius = spread(np.inf), spread(np.nan), spread(0.0), spread(0.0)
    for i in range(count):
        function, view = functions[np.uint64(work.nodes[i])], work.views[np.uint64(i * VIEW_ROWS) :]
        distance, rise = get(view, _DISTANCE), _nodal(function, get(view, _U), get(view, _V), bounded)[0]
        nearer = distance < lesser(least, function[RADIUS])
        least, own = where(nearer, distance, least), where(nearer, function[VALUE], own)
        base, own_radius = where(nearer, rise, base), where(nearer, function[RADIUS], own_radius)
        put(view, _RISE, rise)
    on_node = least <= _ON_NODE * own_radius
    weights = total = gx = gy = wx = wy = spread(0.0)
    for i in range(count):
        function, view = functions[np.uint64(work.nodes[i])], work.views[np.uint64(i * VIEW_ROWS) :]
        radius, distance = function[RADIUS], get(view, _DISTANCE)
        counts = distance < radius
        excess = where(counts, (function[VALUE] - own) + (get(view, _RISE) - base), 0.0)
        share = where(on_node, where(distance == least, 1.0, 0.0), least * (radius - distance) / (radius * distance))
        weight = where(counts, share * share, 0.0)
        weights, total = weights + weight, total + weight * excess
        if gradient:
            _, du, dv = _nodal(function, get(view, _U), get(view, _V), bounded)
            fall, j = -2 * share * least / (distance * distance), _JACOBIAN
            fx = where(counts, where(on_node, 0.0, fall * get(view, _AWAY_X)), 0.0)
            fy = where(counts, where(on_node, 0.0, fall * get(view, _AWAY_Y)), 0.0)
            gx += where(weight > 0.0, weight * (get(view, j) * du + get(view, j + 1) * dv), 0.0) + fx * excess
            gy += where(weight > 0.0, weight * (get(view, j + 2) * du + get(view, j + 3) * dv), 0.0) + fy * excess
            wx, wy = wx + fx, wy + fy
    mean = total / weights
    return own + (base + mean), (gx - wx * mean) / weights, (gy - wy * mean) / weights


@bare_kernel
def evaluate(
    tree: Tree,
    frames: Floats,
    functions: Floats,
    discs: Discs,
    places: Floats,
    place_frames: Floats,
    bounded: bool,
    first: int,
    work: Scratch,
    out: Floats,
) -> int:
    """Fill out[part, layer, first:]: the value, and if there are three parts its derivatives east and north.

    Gives the place at which it stopped, which is short of the last if the views need more room. `place_frames` is
    (6, place).
    """
    gradient, span = out.shape[0] == 3, 0.0
    while first < places.shape[1]:
        # A run of places that lie within a disc's width of each other shares one search.
        stop, slack = first + 1, 0.0
        while stop < min(first + _LONGEST_RUN, places.shape[1]) and square_between(places, first, stop) <= span * span:
            stop, slack = stop + 1, max(slack, square_between(places, first, stop))
        x, y, z = places[0, first], places[1, first], places[2, first]
        found = covering(tree, discs, x, y, z, np.sqrt(slack) * (1 + 1e-9), work.stack, work.candidates)
        if found * VIEW_ROWS > len(work.views):
            break
        span = np.inf if found else 2 * span
        for i in range(found):
            span = min(span, 2 * discs.points[np.uint64(work.candidates[i])])
        for start in range(first, stop, LANES):
            packet, count = slice(start, min(start + LANES, stop)), 0
            at = _vectors(places, 0, packet)
            for i in range(found):
                work.nodes[np.uint64(count)] = node = work.candidates[i]
                count += any_of(square_to_point(tree, node, at[0], at[1], at[2]) <= discs.points[np.uint64(node)] ** 2)
            for i in range(count):
                node, view, p = work.nodes[i], work.views[np.uint64(i * VIEW_ROWS) :], tree.points
                away = at[0] - p[0, node], at[1] - p[1, node], at[2] - p[2, node]
                _look(frames, node, away, view)
                if gradient:
                    _directions(frames, node, away, place_frames, packet, view)
            for layer in range(functions.shape[0]):
                results = _blend(functions[layer], work, count, bounded, gradient)
                for part in range(out.shape[0]):
                    store(out[part, layer][packet], 0, results[part])
        first = stop
    return first


@bare_kernel
def evaluate_pairs(
    points: Floats, frames: Floats, functions: Floats, nodes: Indices, others: Indices, bounded: bool, out: Floats
) -> None:
    """For function i, of node i, at the point others[i]: its weight in out[0] and its value in out[1]."""
    for i in range(nodes.size):
        other, radius = others[i], functions[i, RADIUS]
        u, v, distance = offset(points, frames, nodes[i], points[0, other], points[1, other], points[2, other])
        out[0, i] = ((radius - distance) / (radius * distance)) ** 2 if distance < radius else 0.0
        out[1, i] = functions[i, VALUE] + lane_of(_nodal(functions[i], spread(u), spread(v), bounded)[0], 0)
