"""Find the nodes and cells that only repeat others, as a model's halo does."""

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.cells.polygons import group_twins

# In no direction that a grid is likely to have.
_SLANT = np.array([0.5377, 0.6893, 0.4855]) / np.linalg.norm([0.5377, 0.6893, 0.4855])
_WIDEST_HALO = 7
# More nodes than this in one place are a pole.
_MOST_TWINS = 4
SAME_SPOT = 2e-6
"""On the unit sphere: twice what float32 degrees can be off by."""


def groups_of(points: Floats, slack: float) -> Indices:
    """For points (n, 3), one member of the group that lies within `slack` of each."""
    keys, groups = np.einsum("ij,j->i", points, _SLANT), np.arange(len(points))
    order = np.argsort(keys)
    group_twins(points.take(order, axis=0), keys.take(order), slack, groups)
    (later,) = np.nonzero(groups != np.arange(len(points)))
    firsts, groups = order[groups[later]], np.arange(len(points))
    groups[order[later]] = firsts
    return groups


def twins(points: Floats, among: Indices, slack: float, shape: tuple[int, ...] = ()) -> tuple[Indices, Indices]:
    """The copies, and the original of each: in an array of that shape the one furthest in, and else the first."""
    groups = groups_of(points if among.size == len(points) else points[among], slack)
    repeated = groups != np.arange(groups.size)
    repeated[groups[repeated]] = True
    nodes, groups = among[repeated], groups[repeated]
    places = zip(np.unravel_index(nodes, shape), shape, strict=True) if len(shape) > 1 else ()
    depths = sum((np.minimum(np.minimum(at, size - 1 - at), _WIDEST_HALO) for at, size in places), 0 * nodes)
    order = np.lexsort((nodes, -depths, groups))
    nodes, is_first = nodes[order], np.diff(groups[order], prepend=-1) != 0
    return nodes[~is_first], nodes[is_first][np.cumsum(is_first) - 1][~is_first]


def halo_nodes(points: Floats, shape: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The same for the nodes (3, n) along the edges of a sheet on the sphere."""
    border = np.ones(shape, bool)
    border[_WIDEST_HALO:-_WIDEST_HALO, _WIDEST_HALO:-_WIDEST_HALO] = False
    among = np.flatnonzero(border.ravel() & (np.abs(points[2]) < 1))
    copies, originals = twins(points.T, among, SAME_SPOT, shape)
    # Next to a pole, true neighbours come as close as that.
    beside = np.clip(copies + np.array([[-1], [1], [-shape[1]], [shape[1]]]), 0, points.shape[1] - 1)
    steps = np.linalg.norm(points[:, beside] - points[:, None, copies], axis=0)
    step = np.where(steps > 0, steps, np.inf).min(axis=0, initial=np.inf)
    real = np.linalg.norm(points[:, copies] - points[:, originals], axis=0) <= 0.02 * step
    real &= np.bincount(originals, minlength=1)[originals] < _MOST_TWINS
    return copies[real], originals[real]
