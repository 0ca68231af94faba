"""Polygons against polygons: what two have in common, which holds a place, and a node's Voronoi cell."""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.cells.polygons import (
    CONVEX,
    Measures,
    Rings,
    Vector,
    area_of,
    cross,
    dot,
    left_of,
    minus,
    moment_of,
    plus,
    point_at,
    put_point,
    unit,
)
from xinterp.kernels.toolkit.jit import bare_kernel, kernel, shared_step, step
from xinterp.kernels.tree import Discs, Tree, covering

OCTAGON = 8


class Lookup(NamedTuple):
    """Discs round some polygons, and the scratch memory to go through them."""

    tree: Tree
    discs: Discs
    polygons: Indices
    """The polygon at each point of the tree."""
    stack: Indices
    candidates: Indices


class Overlaps(NamedTuple):
    polygons: Indices
    others: Indices
    areas: Floats
    moments: Floats
    """(overlap, 3), or with no rows if they are not wanted."""


@step
def _cut(work: Floats, at: int, count: int, on: Vector, normal: Vector) -> tuple[int, int]:
    """Keep what lies on the normal's side (Sutherland and Hodgman). The two halves of `work` take turns.

    Gives where the corners now start, and their number: -1 if they might not fit.
    """
    lowest, highest = np.inf, -np.inf
    for k in range(at, at + count):
        height = dot(normal, minus(point_at(work, k), on))
        lowest, highest = min(lowest, height), max(highest, height)
    if highest <= 0 or lowest >= 0:
        return at, count if highest > 0 else 0
    if 4 * count > len(work):
        return at, -1
    to, kept = len(work) // 2 - at, 0
    a = point_at(work, at + count - 1)
    before = dot(normal, minus(a, on))
    for k in range(at, at + count):
        b = point_at(work, k)
        height = dot(normal, minus(b, on))
        if (before < 0 < height) or (height < 0 < before):
            put_point(work, to + kept, plus(a, before / (before - height), minus(b, a)))
            kept += 1
        if height >= 0:
            put_point(work, to + kept, b)
            kept += 1
        a, before = b, height
    return to, kept


@shared_step
def _inside_convex(
    subject: Rings, cell: int, window: Floats, start: int, count: int, on_sphere: bool, work: Floats
) -> tuple[int, int]:
    at, left = 0, int(subject.counts[cell])
    if 2 * left > len(work):
        return 0, -1
    for k in range(left):
        put_point(work, k, point_at(subject.points, subject.starts[cell] + k))
    a = point_at(window, start + count - 1)
    for k in range(start, start + count):
        b = point_at(window, k)
        at, left = _cut(work, at, left, a, left_of(a, b, on_sphere))
        if left < 3:
            return at, min(left, 0)
        a = b
    for k in range(at, at + left if on_sphere else at):
        put_point(work, k, unit(point_at(work, k)))
    return at, left


@shared_step
def _common(
    subject: Rings,
    cell: int,
    window: Rings,
    other: int,
    is_convex: bool,
    on_sphere: bool,
    with_moment: bool,
    work: Floats,
    triangle: Floats,
) -> tuple[float, Vector]:
    """The area, NaN if `work` is too small, and the moment. A concave window is a fan of triangles, with signs."""
    start, count = int(window.starts[other]), int(window.counts[other])
    area, moment = 0.0, (0.0, 0.0, 0.0)
    for k in range(1, 2 if is_convex else count - 1):
        sign = 1.0
        if is_convex:
            at, left = _inside_convex(subject, cell, window.points, start, count, on_sphere, work)
        else:
            a = point_at(window.points, start)
            b, c = point_at(window.points, start + k), point_at(window.points, start + k + 1)
            if dot(left_of(a, b, on_sphere), minus(c, a)) < 0:
                b, c, sign = c, b, -1.0
            put_point(triangle, 0, a)
            put_point(triangle, 1, b)
            put_point(triangle, 2, c)
            at, left = _inside_convex(subject, cell, triangle, 0, 3, on_sphere, work)
        if left < 0:
            return np.nan, moment
        if left:
            area += sign * area_of(work, at, left, on_sphere)
            if with_moment:
                moment = plus(moment, sign, moment_of(work, at, left, on_sphere))
    return area, moment


@bare_kernel
def clip(
    own: Rings,
    sizes: Measures,
    first: int,
    stop: int,
    others: Rings,
    their: Measures,
    search: Lookup,
    on_sphere: bool,
    noise: float,
    work: Floats,
    triangle: Floats,
    out: Overlaps,
) -> tuple[int, int]:
    """Overlaps of the polygons from `first` with the others. Gives the first that found no room, and their number."""
    filled, with_moments = 0, len(out.moments) > 0
    for cell in range(first, stop):
        if own.counts[cell] == 0:
            continue
        (x, y, z), radius, before = point_at(sizes.centres, cell), sizes.radii[cell], filled
        for k in range(covering(search.tree, search.discs, x, y, z, radius, search.stack, search.candidates)):
            other = int(search.polygons[search.candidates[k]])
            is_convex, is_theirs = sizes.states[cell] == CONVEX, their.states[other] == CONVEX
            if is_convex if is_convex != is_theirs else own.counts[cell] <= others.counts[other]:
                area, moment = _common(others, other, own, cell, is_convex, on_sphere, with_moments, work, triangle)
            else:
                area, moment = _common(own, cell, others, other, is_theirs, on_sphere, with_moments, work, triangle)
            if np.isnan(area) or filled == out.areas.size:
                return cell, before
            # A sliver that is only rounding would spread a neighbour's NaN.
            if area > noise * min(radius, their.radii[other]):
                out.polygons[filled], out.others[filled], out.areas[filled] = cell, other, area
                if with_moments:
                    put_point(out.moments, filled, moment)
                filled += 1
    return stop, filled


@step
def _frame(place: Vector, on_sphere: bool) -> tuple[Vector, Vector]:
    if not on_sphere:
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
    first = unit(cross((0.0, 0.0, 1.0) if abs(place[2]) < 0.9 else (1.0, 0.0, 0.0), place))
    return first, cross(place, first)


@step
def _distance_outside(rings: Rings, cell: int, place: Vector, east: Vector, north: Vector) -> float:
    """Squared, and 0 inside. Seen from straight above the place, every edge passes it on its true side."""
    start, count = rings.starts[cell], rings.counts[cell]
    corner = minus(point_at(rings.points, start + count - 1), place)
    ax, ay, crossings, nearest = dot(corner, east), dot(corner, north), 0, np.inf
    for k in range(start, start + count):
        corner = minus(point_at(rings.points, k), place)
        bx, by = dot(corner, east), dot(corner, north)
        if (ay > 0) != (by > 0) and (ax * by - ay * bx > 0) == (by > 0):
            crossings += 1
        dx, dy = bx - ax, by - ay
        share = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        nearest = min(nearest, (ax + share * dx) ** 2 + (ay + share * dy) ** 2)
        ax, ay = bx, by
    return 0.0 if crossings % 2 else nearest


@bare_kernel
def find_holders(rings: Rings, search: Lookup, places: Floats, on_sphere: bool, slack: float, out: Indices) -> None:
    """The polygon that holds each of the places (3, n), or comes within `slack` of it; or else -1."""
    for p in range(out.size):
        x, y, z = place = places[0, p], places[1, p], places[2, p]
        nearest, out[p] = slack**2, -1
        east, north = _frame(place, on_sphere)
        for k in range(covering(search.tree, search.discs, x, y, z, slack, search.stack, search.candidates)):
            cell = search.polygons[search.candidates[k]]
            square = _distance_outside(rings, cell, place, east, north)
            if square <= nearest:
                nearest, out[p] = square, cell
                if square == 0:
                    break


@bare_kernel
def voronoi(
    nodes: Floats,
    starts: Indices,
    neighbours: Indices,
    reaches: Floats,
    on_sphere: bool,
    first: int,
    stop: int,
    work: Floats,
    out: Rings,
) -> None:
    """For each of the nodes (n, 3), what is nearer to it than to its neighbours, within an octagon round its reach."""
    for node in range(first, stop):
        place, at, left = point_at(nodes, node), 0, OCTAGON if reaches[node] > 0 else 0
        (east, north), radius = _frame(place, on_sphere), reaches[node] / math.cos(math.pi / OCTAGON)
        for k in range(left):
            angle = 2 * math.pi * (k + 0.5) / OCTAGON
            put_point(work, k, plus(plus(place, radius * math.cos(angle), east), radius * math.sin(angle), north))
        for k in range(starts[node], starts[node + 1] if left else 0):
            towards = minus(place, point_at(nodes, neighbours[k]))
            at, left = _cut(work, at, left, plus(place, -0.5, towards), towards)
        out.counts[node] = left = min(max(left, 0), OCTAGON + starts[node + 1] - starts[node])
        for k in range(left):
            corner = point_at(work, at + k)
            put_point(out.points, out.starts[node] + k, unit(corner) if on_sphere else corner)


@kernel
def count_keys(keys: Indices, counts: Indices) -> None:
    for key in keys:
        counts[key] += 1


@kernel
def file_by_polygon(part: Overlaps, ends: Indices, others: Indices, areas: Floats, moments: Floats) -> None:
    """One step of a stable counting sort. `ends` says how far each polygon's run is filled."""
    for at in range(part.areas.size):
        to = ends[part.polygons[at]]
        others[to], areas[to], ends[part.polygons[at]] = part.others[at], part.areas[at], to + 1
        if len(moments):
            put_point(moments, to, point_at(part.moments, at))
