"""Find the cell of a curvilinear grid that holds each place, and the place's bilinear or bicubic weights in it."""

import math
from typing import Any, NamedTuple

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.kernels.toolkit.jit import kernel, step
from xinterp.kernels.toolkit.tangent import along_frame
from xinterp.kernels.tree import MAX_DEPTH, Discs, Tree, covering, square_between

# Places within so many of a cell's radii share a search.
_SHARED_CELLS = 3.5
_LONGEST_RUN = 16


class Sheets(NamedTuple):
    corners: Indices
    """(cell, 4): the nodes at (0,0), (1,0), (0,1) and (1,1)."""
    discs: Floats
    """(cell, 4): x, y, z and the radius, which is NaN if it is no real cell."""
    blocks: Indices
    """(block, member): cells that lie together, padded with negative numbers. A tree of blocks is quick to build."""


@step
def _square_to(discs: Floats, cell: Any, x: float, y: float, z: float) -> float:
    return float((discs[cell, 0] - x) ** 2 + (discs[cell, 1] - y) ** 2 + (discs[cell, 2] - z) ** 2)


@step
def _length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@step
def _snapped(fraction: float, tolerance: float) -> float:
    return 0.0 if fraction <= tolerance else 1.0 if fraction >= 1 - tolerance else fraction


@step
def _invert(q: Floats, rounding: float) -> tuple[float, float]:
    """The (s, t) at which the patch with corners q[0] .. q[3], at (0,0), (1,0), (0,1), (1,1), passes through the
    origin; NaN if it does not, to within the distance `rounding`."""
    xs, ys = (q[0, 0], q[1, 0], q[2, 0], q[3, 0]), (q[0, 1], q[1, 1], q[2, 1], q[3, 1])
    if max(min(xs), min(ys), -max(xs), -max(ys)) > 2 * rounding:
        return np.nan, np.nan
    for corner in range(4):
        if _length(q[corner, 0], q[corner, 1]) <= rounding:
            return float(corner % 2), float(corner // 2)
    ax, ay = q[0, 0], q[0, 1]
    bx, by, cx, cy = q[1, 0] - ax, q[1, 1] - ay, q[2, 0] - ax, q[2, 1] - ay
    dx, dy = q[3, 0] - q[2, 0] - bx, q[3, 1] - q[2, 1] - by
    # a + s b + t (c + s d) = 0 needs the two vectors parallel, which is a quadratic in s.
    second, first, zeroth = bx * dy - by * dx, ax * dy - ay * dx + bx * cy - by * cx, ax * cy - ay * cx
    half = -0.5 * (first + math.copysign(math.sqrt(max(first * first - 4 * second * zeroth, 0.0)), first))
    for root in (zeroth / half, half / second):
        if np.isnan(root):
            continue
        s = min(max(root, 0.0), 1.0)
        ex, ey, fx, fy = ax + s * bx, ay + s * by, cx + s * dx, cy + s * dy
        length = _length(fx, fy)
        t = min(max(-(ex * fx + ey * fy) / length**2, 0.0), 1.0) if length > 0 else 0.0
        if _length(ex + t * fx, ey + t * fy) <= rounding:
            width = _length(bx + t * dx, by + t * dy)
            return _snapped(s, min(rounding / width, 0.01)), _snapped(t, min(rounding / length, 0.01))
    return np.nan, np.nan


@kernel
def squared_steps(points: Floats, first: Indices, second: Indices, out: Floats) -> None:
    """Between the nodes of two 2-D arrays."""
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            out[row, column] = square_between(points, first[row, column], second[row, column])


@kernel
def enclose(points: Floats, cells: Sheets, on_sphere: bool, rounding: float, blocks: Floats, part: slice) -> None:
    """Fill in the discs of these blocks (4, block) and of their cells. Radii start as 1 for a real cell, else 0."""
    discs = cells.discs
    for block in range(part.start, part.stop):
        x = y = z = count = radius = 0.0
        for cell in cells.blocks[block]:
            if cell < 0:
                continue
            a, b, c, d = cells.corners[cell, 0], cells.corners[cell, 1], cells.corners[cell, 2], cells.corners[cell, 3]
            to_a = to_b = to_c = to_d = 0.0
            for axis in range(3):
                at = points[axis]
                middle = discs[cell, axis] = 0.25 * (at[a] + at[b] + at[c] + at[d])
                to_a, to_b = to_a + (at[a] - middle) ** 2, to_b + (at[b] - middle) ** 2
                to_c, to_d = to_c + (at[c] - middle) ** 2, to_d + (at[d] - middle) ** 2
            own = 0.0 if np.isnan(to_a) else math.sqrt(max(to_a, to_b, to_c, to_d)) * discs[cell, 3]
            # A cell that spans much of the globe joins nodes that are no neighbours.
            if own == 0 or (on_sphere and own >= 0.9):
                discs[cell, 3] = np.nan
                continue
            # The sphere bulges out of a cell's flat patch by less than its radius squared.
            discs[cell, 3] = own * (1 + on_sphere * own) + 2 * rounding
            x, y, z, count = x + discs[cell, 0], y + discs[cell, 1], z + discs[cell, 2], count + 1
        x, y, z = x / count, y / count, z / count
        for cell in cells.blocks[block]:
            if cell >= 0 and discs[cell, 3] > 0:
                radius = max(radius, math.sqrt(_square_to(discs, cell, x, y, z)) + discs[cell, 3])
        blocks[0, block], blocks[1, block], blocks[2, block], blocks[3, block] = x, y, z, radius * (1 + 1e-9)


@step
def _run_from(places: Floats, first: int, reach: float) -> tuple[int, int, float]:
    """The middle one of the next places that stay within `reach` of it, where they stop, and how far they stray."""
    middle, count = first, places.shape[1]
    while middle < min(first + _LONGEST_RUN // 2, count - 1) and square_between(places, first, middle + 1) < reach**2:
        middle += 1
    stop, square = middle + 1, 0.0
    while stop < min(first + _LONGEST_RUN, count) and square_between(places, middle, stop) < reach**2:
        stop += 1
    for each in range(first, stop):
        square = max(square, square_between(places, middle, each))
    return middle, stop, 1.001 * math.sqrt(square)


@kernel
def locate_in_cells(
    tree: Tree,
    discs: Discs,
    cells: Sheets,
    points: Floats,
    places: Floats,
    frames: Floats,
    rounding: float,
    nodes: Indices,
    weights: Floats,
    holders: Indices,
) -> None:
    """`tree` and `discs` are of the blocks. Weights start as NaN.

    Each cell is seen in the plane that touches the sphere at the place, so the seam and the poles are ordinary.
    """
    stack, blocks, q = np.empty(MAX_DEPTH, np.int64), np.empty(tree.rank.size + 1, np.int64), np.empty((4, 2))
    near, nearer = np.empty(cells.blocks.size + 1, np.uint64), np.empty(cells.blocks.size + 1, np.uint64)
    count, stop, smallest = 0, 0, np.inf
    for p in range(places.shape[1]):
        if p == stop:
            # A grid's places come in rows, and one search serves the next few if they are near.
            middle, stop, slack = _run_from(places, p, _SHARED_CELLS * smallest if smallest < np.inf else 0.0)
            x, y, z, count = places[0, middle], places[1, middle], places[2, middle], 0
            for block in blocks[: covering(tree, discs, x, y, z, slack, stack, blocks)]:
                for each in cells.blocks[block]:
                    near[count] = cell = np.uint64(max(each, 0))
                    count += (each >= 0) & (
                        _square_to(cells.discs, cell, x, y, z) <= (cells.discs[cell, 3] + slack) ** 2
                    )
        x, y, z, smallest, found = places[0, p], places[1, p], places[2, p], np.inf, 0
        for at in range(count):
            nearer[found] = cell = near[at]
            found += _square_to(cells.discs, cell, x, y, z) <= cells.discs[cell, 3] ** 2
        for cell in nearer[:found]:
            # Cells overlap where a grid is stretched over land, and the smallest is the real one.
            if cells.discs[cell, 3] >= smallest:
                continue
            for corner in range(4):
                node = np.uint64(cells.corners[cell, corner])
                dx, dy, dz = points[0, node] - x, points[1, node] - y, points[2, node] - z
                q[corner, 0], q[corner, 1] = along_frame(frames, p, dx, dy, dz) if frames.size else (dx, dy)
            s, t = _invert(q, rounding)
            if not np.isnan(s):
                smallest, holders[p] = cells.discs[cell, 3], cell
                for corner in range(4):
                    nodes[p, corner] = cells.corners[cell, corner]
                    weights[p, corner] = (s if corner % 2 else 1 - s) * (t if corner // 2 else 1 - t)


@step
def _keys(fraction: float, has_before: bool, has_after: bool, out: Floats, slopes: Floats) -> None:
    """P.1144's four weights and their derivatives. A node that is lacking continues the parabola through the rest."""
    s = fraction
    out[0], out[1] = s * (s * (2 - s) - 1) / 2, (s * s * (3 * s - 5) + 2) / 2
    out[2], out[3] = s * (s * (4 - 3 * s) + 1) / 2, s * s * (s - 1) / 2
    slopes[0], slopes[1] = (s * (4 - 3 * s) - 1) / 2, s * (9 * s - 10) / 2
    slopes[2], slopes[3] = (s * (8 - 9 * s) + 1) / 2, s * (3 * s - 2) / 2
    for w in (out, slopes):
        if not has_before and not has_after:
            w[0], w[1], w[2], w[3] = 0.0, w[1] + 2 * w[0] - w[3], w[2] - w[0] + 2 * w[3], 0.0
        elif not has_before:
            w[0], w[1], w[2], w[3] = 0.0, w[1] + 3 * w[0], w[2] - 3 * w[0], w[3] + w[0]
        elif not has_after:
            w[0], w[1], w[2], w[3] = w[0] + w[3], w[1] - 3 * w[3], w[2] + 3 * w[3], 0.0


@kernel
def cubic_weights(
    points: Floats, places: Floats, frames: Floats, nodes: Indices, sides: Flags, fractions: Floats, out: Floats
) -> None:
    """For each place's 4 x 4 nodes, given which sides of its cell have neighbours, and where in it the place lies.

    Newton's method moves that spot until the cubic surface through the nodes' own positions passes through the place,
    since a curved grid would otherwise cost an order of accuracy. A row of `out` stays as it is where that fails.
    """
    q, w = np.empty((16, 2)), np.empty((4, 4))
    for p in range(len(out)):
        for tap in range(16):
            node = nodes[p, tap]
            dx, dy, dz = points[0, node] - places[0, p], points[1, node] - places[1, p], points[2, node] - places[2, p]
            q[tap, 0], q[tap, 1] = along_frame(frames, p, dx, dy, dz) if frames.size else (dx, dy)
        s, t = fractions[p, 0], fractions[p, 1]
        is_node = s * (1 - s) == 0 and t * (1 - t) == 0
        for _ in range(8):
            _keys(s, sides[p, 0], sides[p, 1], w[0], w[1])
            _keys(t, sides[p, 2], sides[p, 3], w[2], w[3])
            x = y = xs = ys = xt = yt = 0.0
            for tap in range(16):
                i, j = tap % 4, tap // 4
                x, y = x + w[0, i] * w[2, j] * q[tap, 0], y + w[0, i] * w[2, j] * q[tap, 1]
                xs, ys = xs + w[1, i] * w[2, j] * q[tap, 0], ys + w[1, i] * w[2, j] * q[tap, 1]
                xt, yt = xt + w[0, i] * w[3, j] * q[tap, 0], yt + w[0, i] * w[3, j] * q[tap, 1]
            ds, dt = (y * xt - x * yt) / (xs * yt - xt * ys), (x * ys - y * xs) / (xs * yt - xt * ys)
            if is_node or abs(ds) + abs(dt) < 1e-10:
                for tap in range(16):
                    out[p, tap] = w[0, tap % 4] * w[2, tap // 4]
                break
            s, t = s + ds, t + dt
            if not (-0.5 < s < 1.5 and -0.5 < t < 1.5):
                break
