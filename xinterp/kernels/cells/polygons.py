"""Tidy and measure polygons. On the sphere their edges are great circles."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.jit import kernel, shared_step, step

Vector: TypeAlias = tuple[float, float, float]

CONVEX, CONCAVE, EMPTY, BAD = range(4)
# No cell reaches this far, as a chord, from its middle: it would nearly fill a hemisphere.
_WIDEST = 1.35
_MOST_CORNERS_CROSSED = 200


class Rings(NamedTuple):
    """Polygon i has `counts[i]` corners from `starts[i]`, anticlockwise once it is tidied."""

    points: Floats
    """(corner, 3)"""
    starts: Indices
    counts: Indices


class Measures(NamedTuple):
    states: Indices
    areas: Floats
    centres: Floats
    """(polygon, 3): the centroid, on the surface."""
    radii: Floats
    """The chord from the centre to the farthest corner."""


@step
def point_at(points: Floats, index: int) -> Vector:
    at = np.uint64(index)
    return points[at, 0], points[at, 1], points[at, 2]


@step
def put_point(points: Floats, index: int, a: Vector) -> None:
    at = np.uint64(index)
    points[at, 0], points[at, 1], points[at, 2] = a


@step
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@step
def plus(a: Vector, scale: float, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@step
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@step
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@step
def unit(a: Vector) -> Vector:
    scale = 1 / math.sqrt(dot(a, a))
    return a[0] * scale, a[1] * scale, a[2] * scale


@step
def left_of(a: Vector, b: Vector, on_sphere: bool) -> Vector:
    """The normal of the edge from a to b, towards its left. The difference keeps a short edge's digits."""
    return cross(a if on_sphere else (0.0, 0.0, 1.0), minus(b, a))


@step
def small_atan2(rise: float, run: float) -> float:
    if abs(rise) < 0.01 * run:
        square = (rise / run) ** 2
        return rise / run * (1 - square * (1 / 3 - square * (1 / 5 - square / 7)))
    return math.atan2(rise, run)


@step
def triangle_area(a: Vector, b: Vector, c: Vector, on_sphere: bool) -> float:
    """Negative if it is clockwise. On the sphere, by Van Oosterom and Strackee's formula."""
    twice = dot(left_of(a, b, on_sphere), minus(c, a))
    return 2 * small_atan2(twice, 1 + dot(a, b) + dot(b, c) + dot(c, a)) if on_sphere else twice / 2


@shared_step
def area_of(points: Floats, start: int, count: int, on_sphere: bool) -> float:
    first, area = point_at(points, start), 0.0
    for k in range(start + 1, start + count - 1):
        area += triangle_area(first, point_at(points, k), point_at(points, k + 1), on_sphere)
    return area


@shared_step
def moment_of(points: Floats, start: int, count: int, on_sphere: bool) -> Vector:
    """The integral of position over a polygon."""
    first, total = point_at(points, start), (0.0, 0.0, 0.0)
    for k in range(count):
        a, b = point_at(points, start + k), point_at(points, start + k + 1 if k + 1 < count else start)
        flat = cross(minus(a, first), minus(b, first))
        if on_sphere:
            # Half of each edge's angle times its unit normal, as the flat polygon's part and a small rest.
            square = dot(minus(b, a), minus(b, a))
            rest = square / 6 + square**2 / 30
            if square > 1e-4:
                angle = 2 * math.asin(math.sqrt(square) / 2)
                rest = angle / math.sin(angle) - 1
            total = plus(plus(total, 0.5, flat), rest / 2, left_of(a, b, True))
        else:
            total = plus(total, flat[2] / 6, plus(plus(first, 1.0, a), 1.0, b))
    return total


@step
def _distinct(points: Floats, start: int, count: int, same: float) -> int:
    """Drop the corners that only pad the list, and give how many are left; or -1 if one is impossible."""
    kept, has_ended = 0, False
    for k in range(start, start + count):
        corner = point_at(points, k)
        if np.isnan(corner[0] + corner[1] + corner[2]):
            has_ended = True
        elif has_ended or np.isinf(corner[0]):
            return -1
        else:
            gap = minus(corner, point_at(points, start + max(kept - 1, 0)))
            if kept == 0 or dot(gap, gap) > same:
                put_point(points, start + kept, corner)
                kept += 1
    if has_ended and 0 < kept < 3:
        return -1
    while kept > 1:
        gap = minus(point_at(points, start + kept - 1), point_at(points, start))
        if dot(gap, gap) > same:
            break
        kept -= 1
    return kept


@step
def _is_convex(points: Floats, start: int, count: int, on_sphere: bool) -> bool:
    first = point_at(points, start)
    a, b = point_at(points, start + count - 2), point_at(points, start + count - 1)
    for k in range(start, start + count):
        c, normal = point_at(points, k), left_of(a, b, on_sphere)
        turn, ahead = dot(normal, minus(c, b)), dot(minus(b, a), minus(c, b))
        if turn < 0 or turn <= -1e-9 * ahead or dot(normal, minus(first, a)) < -1e-9 * dot(normal, normal):
            return False
        a, b = b, c
    return True


@shared_step
def _is_crossed(points: Floats, start: int, count: int, slack: float, on_sphere: bool) -> bool:
    for i in range(count - 2):
        a, b = point_at(points, start + i), point_at(points, start + i + 1)
        across = unit(left_of(a, b, on_sphere))
        for j in range(i + 2, count - (i == 0)):
            c, d = point_at(points, start + j), point_at(points, start + (j + 1) % count)
            first, second = dot(across, minus(c, a)), dot(across, minus(d, a))
            if min(first, second) < -slack and max(first, second) > slack:
                other = unit(left_of(c, d, on_sphere))
                first, second = dot(other, minus(a, c)), dot(other, minus(b, c))
                if min(first, second) < -slack and max(first, second) > slack:
                    return True
    return False


@step
def _radius(points: Floats, start: int, count: int, centre: Vector) -> float:
    square = 0.0
    for k in range(start, start + count):
        gap = minus(point_at(points, k), centre)
        square = max(square, dot(gap, gap))
    return math.sqrt(square)


@kernel
def tidy(rings: Rings, on_sphere: bool, first: int, stop: int, out: Measures) -> None:
    """Drop padding, turn each polygon anticlockwise, and measure it. An infinite corner is an impossible one."""
    points = rings.points
    for cell in range(first, stop):
        start = rings.starts[cell]
        count = _distinct(points, start, rings.counts[cell], 1e-28 if on_sphere else 0.0)
        out.states[cell], out.areas[cell], out.radii[cell], rings.counts[cell] = BAD if count < 0 else EMPTY, 0, 0, 0
        put_point(out.centres, cell, (np.nan, np.nan, np.nan))
        if count < 3:
            continue
        area, size = area_of(points, start, count, on_sphere), _radius(points, start, count, point_at(points, start))
        if area < 0:
            for k in range(count // 2):
                other = point_at(points, start + count - 1 - k)
                put_point(points, start + count - 1 - k, point_at(points, start + k))
                put_point(points, start + k, other)
        is_convex = _is_convex(points, start, count, on_sphere)
        if (
            not is_convex
            and count <= _MOST_CORNERS_CROSSED
            and _is_crossed(points, start, count, 1e-4 * size, on_sphere)
        ):
            out.states[cell] = BAD
        elif abs(area) > 1e-12 * size**2:
            moment = moment_of(points, start, count, on_sphere)
            centre = unit(moment) if on_sphere else plus((0.0, 0.0, 0.0), 1 / abs(area), moment)
            radius = _radius(points, start, count, centre)
            if on_sphere and not radius < _WIDEST:
                out.states[cell] = BAD
                continue
            out.states[cell], rings.counts[cell] = CONVEX if is_convex else CONCAVE, count
            out.areas[cell], out.radii[cell] = abs(area), radius
            put_point(out.centres, cell, centre)


@kernel
def group_twins(points: Floats, keys: Floats, slack: float, groups: Indices) -> None:
    """Give points (n, 3) within `slack` of each other one group. They are sorted by `keys`, their shadows on a line."""
    for i in range(keys.size):
        j = i + 1
        while groups[i] == i and j < keys.size and keys[j] - keys[i] <= slack:
            gap = minus(point_at(points, j), point_at(points, i))
            if dot(gap, gap) <= slack**2:
                groups[j] = i
            j += 1


@kernel
def add_moments(rings: Rings, on_sphere: bool, out: Floats) -> None:
    for cell in range(len(out)):
        if rings.counts[cell]:
            put_point(out, cell, moment_of(rings.points, rings.starts[cell], rings.counts[cell], on_sphere))
