"""Polygons against a lattice of meridians and parallels, or of lines on a plane, with no search.

Each edge is walked across the lattice. A piece of it adds the area between itself and its row's lower edge to its own
cell, and its width to every cell below: by Green's theorem these sum to the polygon's share of each.
"""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.cells.clipping import Overlaps
from xinterp.kernels.cells.polygons import Rings, Vector, left_of, point_at, small_atan2
from xinterp.kernels.toolkit.jit import bare_kernel, shared_step, step

ARCS, IN_DEGREES, ON_PLANE = range(3)
"""What the edges are. For the last two, a corner is (x, y, 0), in radians on the sphere."""
TURN = 2 * math.pi
# A cell's sums: its area and the width of what lies above it, and then the same two for each of three moments.
PLAIN_SUMS, ALL_SUMS = 2, 8
_GAUSS = math.sqrt(0.15)


class Lattice(NamedTuple):
    """Its rows and columns cover everything. Those that are no part of the grid have -1."""

    x: Floats
    """Where each column starts, and the last ends: on the sphere, one turn after the first."""
    cos_x: Floats
    sin_x: Floats
    columns: Indices
    levels: Floats
    """Where each row starts, and the last ends: as y, or for arcs as tan(y / 2)."""
    heights: Floats
    """The same as a measure of area: sin(y) on the sphere."""
    rows: Indices
    width: int


class Workspace(NamedTuple):
    corners: Floats
    """(corner, 3): x, level, and that of the top or bottom of the edge that starts there, if it has one."""
    x: Floats
    """The lattice's lines across one polygon's box, unwrapped."""
    lines: Indices
    sums: Floats


class _Box(NamedTuple):
    kind: int
    bottom: int
    top: int
    width: int
    floor: float
    """The polygon's lowest level, from which the areas in its first row are measured."""
    floor_height: float
    stride: int


class _Edge(NamedTuple):
    """A great circle, by its normal towards the north and the longitude of its top; or a line through (x, level)."""

    normal: Vector
    x: float
    level: float
    slope: float


@step
def _clamped(value: float, a: float, b: float) -> float:
    return min(value, max(a, b)) if value >= min(a, b) else min(a, b)


@step
def _height(kind: int, level: float) -> float:
    return 2 * level / (1 + level * level) if kind == ARCS else math.sin(level) if kind == IN_DEGREES else level


@step
def _level_at(kind: int, edge: _Edge, x: float, cos_x: float, sin_x: float) -> float:
    if kind != ARCS:
        return edge.level + edge.slope * (x - edge.x)
    rise, run = -(edge.normal[0] * cos_x + edge.normal[1] * sin_x), edge.normal[2]
    return rise / (run + math.sqrt(run * run + rise * rise))


@step
def _x_at(kind: int, edge: _Edge, level: float, is_before_top: bool, near: float) -> float:
    if kind != ARCS:
        return edge.x + (level - edge.level) / edge.slope
    away = math.acos(_clamped(2 * level / (1 - level * level) * edge.slope, -1.0, 1.0))
    x = edge.x - away if is_before_top else edge.x + away
    return float(x + TURN * np.rint((near - x) / TURN))


@step
def _under(kind: int, width: float, a: float, b: float) -> float:
    """The integral of the height along a piece of an edge, from level a to level b."""
    half = width / 2
    if kind == ON_PLANE:
        return half * (a + b)
    if kind == IN_DEGREES:
        return width * math.sin((a + b) / 2) * (math.sin((b - a) / 2) / ((b - a) / 2) if a != b else 1.0)
    if abs(half) < 0.01:
        tangent = half * (1 + half**2 * (1 / 3 + half**2 * (2 / 15 + half**2 * 17 / 315)))
        return 2 * small_atan2(tangent * (a + b), 1 + a * b)
    return 2 * math.atan2(math.sin(half) * (a + b), math.cos(half) * (1 + a * b))


@shared_step
def _moments_below(kind: int, level: float) -> Vector:
    """The factors in y of the integral of position, up to a level."""
    if kind == ON_PLANE:
        return level, level * level / 2, 0.0
    y = 2 * math.atan(level) if kind == ARCS else level
    sine = math.sin(y)
    return (y + sine * math.cos(y)) / 2, (y + sine * math.cos(y)) / 2, sine * sine / 2


@shared_step
def _add_moments(
    kind: int, edge: _Edge, x: float, width: float, a: float, b: float, base: float, sums: Floats, at: int
) -> None:
    """By three-point Gauss-Legendre quadrature."""
    floor = _moments_below(kind, base)
    for node in range(3):
        place, weight = x + width * (0.5 + (node - 1) * _GAUSS), width * (8 / 18 if node == 1 else 5 / 18)
        across = (place, 1.0, 0.0) if kind == ON_PLANE else (math.cos(place), math.sin(place), 1.0)
        below = _moments_below(kind, _clamped(_level_at(kind, edge, place, across[0], across[1]), a, b))
        for axis in range(3):
            sums[at + 2 + 2 * axis] -= weight * across[axis] * (below[axis] - floor[axis])
            sums[at + 3 + 2 * axis] -= weight * across[axis]


@shared_step
def _walk(
    lattice: Lattice,
    work: Workspace,
    box: _Box,
    edge: _Edge,
    x: float,
    level: float,
    end: float,
    last: float,
    row: int,
    column: int,
) -> tuple[int, int]:
    """Along a stretch that only rises or only falls. Takes and gives the row and the box's column that it is in."""
    if x == end:
        return row, column
    is_east, is_up, levels, kind = end > x, last > level, lattice.levels, box.kind
    while column > 0 and work.x[column] > x:
        column -= 1
    while column < box.width - 1 and work.x[column + 1] < x:
        column += 1
    while row > box.bottom and levels[row] > level:
        row -= 1
    while row < box.top and levels[row + 1] < level:
        row += 1
    while True:
        limit = levels[row + is_up]
        leaves = (last > limit and row < box.top) if is_up else (last < limit and row > box.bottom)
        exit_x = _clamped(_x_at(kind, edge, limit, is_up == is_east, (x + end) / 2), x, end) if leaves else end
        exit_level, base = limit if leaves else last, box.floor_height if row == box.bottom else lattice.heights[row]
        while True:
            line = work.x[column + is_east]
            crosses = (line < exit_x and column < box.width - 1) if is_east else (line > exit_x and column > 0)
            to_x, to_level = exit_x, exit_level
            if crosses:
                at = work.lines[column + is_east]
                to_x = line
                to_level = _clamped(
                    _level_at(kind, edge, line, lattice.cos_x[at], lattice.sin_x[at]), level, exit_level
                )
            at, width = box.stride * (column * (box.top - box.bottom + 1) + row - box.bottom), to_x - x
            work.sums[at] -= _under(kind, width, level, to_level) - base * width
            work.sums[at + 1] -= width
            if box.stride == ALL_SUMS:
                _add_moments(kind, edge, x, width, level, to_level, max(levels[row], box.floor), work.sums, at)
            x, level = to_x, to_level
            if not crosses:
                break
            column += 1 if is_east else -1
        if not leaves:
            return row, column
        row += 1 if is_up else -1


@step
def _arc(a: Vector, b: Vector, is_east: bool) -> Vector:
    normal = left_of(a, b, True)
    sign = 1.0 if is_east else -1.0
    return sign * normal[0], sign * normal[1], abs(normal[2])


@step
def _outline(rings: Rings, cell: int, kind: int, corners: Floats) -> tuple[float, float, float, float]:
    """Fill in the corners, the first twice, and give the box round the polygon."""
    start, count = rings.starts[cell], rings.counts[cell]
    west, east, low, high = np.inf, -np.inf, np.inf, -np.inf
    a = first = point_at(rings.points, start)
    first_x = math.atan2(first[1], first[0]) if kind == ARCS else first[0]
    for k in range(count + 1):
        b = point_at(rings.points, start + k) if k < count else first
        x, level = b[0], b[1]
        corners[k, 2] = np.nan
        if kind == ARCS:
            x = math.atan2(b[1], b[0]) if 0 < k < count else first_x
            level = b[2] / (1 + math.sqrt(b[0] ** 2 + b[1] ** 2))
            if k:
                x += TURN * np.rint((corners[k - 1, 0] - x) / TURN)
                n = left_of(a, b, True)
                leaving, arriving = n[0] * a[1] - n[1] * a[0], n[0] * b[1] - n[1] * b[0]
                if leaving * arriving < 0:
                    tilt = n[0] ** 2 + n[1] ** 2
                    peak = math.copysign(math.sqrt(tilt) / (math.sqrt(tilt + n[2] ** 2) + abs(n[2])), leaving)
                    corners[k - 1, 2], low, high = peak, min(low, peak), max(high, peak)
        corners[k, 0], corners[k, 1], a = x, level, b
        west, east, low, high = min(west, x), max(east, x), min(low, level), max(high, level)
    # Round a pole, the longitude does not come back.
    winding = corners[count, 0] - corners[0, 0]
    return west, east, -1.0 if winding < -math.pi else low, 1.0 if winding > math.pi else high


@step
def _walk_round(rings: Rings, cell: int, lattice: Lattice, work: Workspace, box: _Box) -> None:
    start, count, corners = rings.starts[cell], rings.counts[cell], work.corners
    row, column = box.bottom, 0
    for k in range(count + 1):
        x, level, peak = corners[k, 0], corners[k, 1], corners[k, 2]
        end, last = (corners[k + 1, 0], corners[k + 1, 1]) if k < count else (corners[0, 0], level)
        edge = _Edge((0.0, 0.0, 1.0), x, level, (last - level) / (end - x))
        if box.kind == ARCS and x != end:
            if k == count or max(abs(level), abs(last)) > 1 - 1e-14:
                # A pole is a line of the lattice, and the meridian that leads to it adds nothing.
                level = last = math.copysign(1.0, x - end if k == count else level if abs(level) > abs(last) else last)
                edge, peak = _Edge((0.0, 0.0, 0.0), x, level, 0.0), np.nan
            else:
                a = point_at(rings.points, start + k)
                b = point_at(rings.points, start + k + 1 if k + 1 < count else start)
                n = _arc(a, b, end > x)
                edge = _Edge(n, math.atan2(-n[1], -n[0]), level, n[2] / math.sqrt(n[0] ** 2 + n[1] ** 2))
        if not np.isnan(peak):
            middle = edge.x + (math.pi if peak < 0 else 0.0)
            middle = _clamped(middle + TURN * np.rint(((x + end) / 2 - middle) / TURN), x, end)
            row, column = _walk(lattice, work, box, edge, x, level, middle, peak, row, column)
            x, level = middle, peak
        row, column = _walk(lattice, work, box, edge, x, level, end, last, row, column)


@step
def _interval(edges: Floats, value: float, near: int) -> int:
    """The one that holds the value, or the nearer end's. Neighbouring polygons lie near, so that is tried first."""
    low, high = max(near - 2, 0), min(near + 2, edges.size - 2)
    if not edges[low] <= value < edges[high + 1]:
        low, high = 0, edges.size - 2
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if edges[middle] <= value else (low, middle - 1)
    return low


@step
def _collect(lattice: Lattice, work: Workspace, box: _Box, cell: int, noise: float, filled: int, out: Overlaps) -> int:
    count, tall, sums = lattice.columns.size, box.top - box.bottom + 1, work.sums
    # A box may go round the globe, and then meets itself.
    for at in range(box.stride * tall * box.width - 1, box.stride * tall * count - 1, -1):
        sums[at - box.stride * tall * count] += sums[at]
    for column in range(min(box.width, count)):
        node = lattice.columns[work.lines[column]]
        for row in range(box.top, box.bottom - 1 if node >= 0 else box.top, -1):
            at = box.stride * (column * tall + row - box.bottom)
            if row < box.top:
                above = at + box.stride
                sums[at] += sums[above + 1] * (lattice.heights[row + 1] - max(lattice.heights[row], box.floor_height))
                sums[at + 1] += sums[above + 1]
                if box.stride == ALL_SUMS:
                    upper = _moments_below(box.kind, lattice.levels[row + 1])
                    lower = _moments_below(box.kind, max(lattice.levels[row], box.floor))
                    for axis in range(3):
                        sums[at + 2 + 2 * axis] += sums[above + 3 + 2 * axis] * (upper[axis] - lower[axis])
                        sums[at + 3 + 2 * axis] += sums[above + 3 + 2 * axis]
            if abs(sums[at]) > noise and lattice.rows[row] >= 0:
                out.polygons[filled], out.others[filled] = cell, lattice.rows[row] * lattice.width + node
                out.areas[filled] = sums[at]
                for axis in range(3 if box.stride == ALL_SUMS else 0):
                    out.moments[filled, axis] = sums[at + 2 + 2 * axis]
                filled += 1
    return filled


@bare_kernel
def walk(
    rings: Rings, kind: int, first: int, stop: int, lattice: Lattice, noise: float, work: Workspace, out: Overlaps
) -> tuple[int, int]:
    """Overlaps of the polygons from `first` with the lattice. Gives the first that found no room, and their number."""
    filled, stride, count = 0, ALL_SUMS if len(out.moments) else PLAIN_SUMS, lattice.columns.size
    bottom = line = 0
    for cell in range(first, stop):
        if rings.counts[cell] == 0:
            continue
        west, east, low, high = _outline(rings, cell, kind, work.corners)
        bottom = _interval(lattice.levels, low, bottom)
        top = _interval(lattice.levels, high, bottom)
        shift = 0.0 if kind == ON_PLANE else TURN * np.floor((west - lattice.x[0]) / TURN)
        line = at = _interval(lattice.x, west - shift, line)
        width = 0
        while True:
            if width == work.x.size:
                return cell, filled
            work.x[width], work.lines[width] = lattice.x[at] + shift, at
            if width and work.x[width] >= east:
                break
            width, at = width + 1, at + 1
            if at == count and kind != ON_PLANE:
                at, shift = 0, shift + TURN
        size = width * (top - bottom + 1)
        if stride * size > work.sums.size or filled + size > out.areas.size:
            return cell, filled
        for at in range(stride * size):
            work.sums[at] = 0.0
        box = _Box(kind, bottom, top, width, low, _height(kind, low), stride)
        _walk_round(rings, cell, lattice, work, box)
        # A sliver that is only rounding would spread a neighbour's NaN.
        extent = (east - west) / width + (_height(kind, high) - box.floor_height) / (top - bottom + 1)
        filled = _collect(lattice, work, box, cell, noise * extent, filled, out)
    return stop, filled
