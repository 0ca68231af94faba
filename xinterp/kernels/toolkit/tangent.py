"""Offsets in a node's own plane: the plane itself, or the sphere's azimuthal equidistant projection."""

import math

from xinterp.arrays import Floats
from xinterp.kernels.toolkit.jit import step


@step
def along_frame(frames: Floats, at: int, dx: float, dy: float, dz: float) -> tuple[float, float]:
    """A vector's parts east and north. `frames` is (place, 6): the unit vectors east and north."""
    f = frames
    return f[at, 0] * dx + f[at, 1] * dy + f[at, 2] * dz, f[at, 3] * dx + f[at, 4] * dy + f[at, 5] * dz


@step
def offset(points: Floats, frames: Floats, node: int, x: float, y: float, z: float) -> tuple[float, float, float]:
    """East, north and distance from a node to (x, y, z). `frames` is empty on a plane."""
    dx, dy, dz = x - points[0, node], y - points[1, node], z - points[2, node]
    if frames.size == 0:
        return dx, dy, math.sqrt(dx * dx + dy * dy)
    east, north = along_frame(frames, node, dx, dy, dz)
    sine = math.sqrt(east * east + north * north)
    arc = math.atan2(sine, 1 - 0.5 * (dx * dx + dy * dy + dz * dz))
    # The antipode lies in every direction.
    return (east * arc / sine, north * arc / sine, arc) if sine > 0 else (arc, 0.0, arc)
