"""Find the cell of a curvilinear grid that holds each place, and the place's bilinear weights in it."""

import math

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.jit import kernel, step
from xinterp.kernels.toolkit.tangent import along_frame
from xinterp.kernels.tree import MAX_DEPTH, Discs, Tree, covering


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
def enclose(points: Floats, corners: Indices, centres: Floats, radii: Floats) -> None:
    """Each cell's centre (3, cell), and the distance from it to its farthest corner; NaN if one has no position."""
    for cell in range(radii.size):
        a, b, c, d = corners[cell, 0], corners[cell, 1], corners[cell, 2], corners[cell, 3]
        to_a = to_b = to_c = to_d = 0.0
        for axis in range(3):
            at = points[axis]
            middle = centres[axis, cell] = 0.25 * (at[a] + at[b] + at[c] + at[d])
            to_a, to_b = to_a + (at[a] - middle) ** 2, to_b + (at[b] - middle) ** 2
            to_c, to_d = to_c + (at[c] - middle) ** 2, to_d + (at[d] - middle) ** 2
        radii[cell] = np.nan if np.isnan(to_a) else math.sqrt(max(to_a, to_b, to_c, to_d))


@kernel
def locate_in_cells(
    tree: Tree,
    discs: Discs,
    corners: Indices,
    points: Floats,
    places: Floats,
    frames: Floats,
    rounding: float,
    nodes: Indices,
    weights: Floats,
) -> None:
    """`tree` holds the cells' centres, and corners[cell] their nodes among `points`. Weights start as NaN.

    Each cell is seen in the plane that touches the sphere at the place, so the seam and the poles are ordinary.
    """
    stack, candidates, q = np.empty(MAX_DEPTH, np.int64), np.empty(tree.rank.size + 1, np.int64), np.empty((4, 2))
    for p in range(places.shape[1]):
        x, y, z, smallest = places[0, p], places[1, p], places[2, p], np.inf
        for cell in candidates[: covering(tree, discs, x, y, z, 0.0, stack, candidates)]:
            # Cells overlap where a grid is stretched over land, and the smallest is the real one.
            if discs.points[cell] >= smallest:
                continue
            for corner in range(4):
                node = corners[cell, corner]
                dx, dy, dz = points[0, node] - x, points[1, node] - y, points[2, node] - z
                q[corner, 0], q[corner, 1] = along_frame(frames, p, dx, dy, dz) if frames.size else (dx, dy)
            s, t = _invert(q, rounding)
            if not np.isnan(s):
                smallest = discs.points[cell]
                for corner in range(4):
                    nodes[p, corner] = corners[cell, corner]
                    weights[p, corner] = (s if corner % 2 else 1 - s) * (t if corner // 2 else 1 - t)
