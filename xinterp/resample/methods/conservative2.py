"""Each target cell's mean to second order: every source cell has a slope about its centroid, which keeps its mean."""

import numpy as np

from xinterp.arrays import Floats, Indices, starts_of
from xinterp.grids.cartesian import Cartesian, coordinates_of
from xinterp.grids.cells.cells import FEWER_CELLS, Cells
from xinterp.grids.grid import Grid
from xinterp.machine.memory import require_room
from xinterp.resample.cells.coverage import Overlay
from xinterp.resample.links import Links
from xinterp.resample.options import Options

# The centroid of a smaller share of a cell is mostly rounding, and must not limit the slope.
_SLIVER = 1e-6


def links(source: Grid, target: Grid, options: Options) -> Links:
    overlay = Overlay(source, target, with_moments=True)
    cells, shared = overlay.cells, overlay.shared
    if not shared.nodes.size:
        return overlay.weights(shared.areas, options)
    used, which = np.unique(shared.nodes, return_inverse=True)
    starts, ring = _rings(cells, used.astype(np.int64))
    known, place = np.unique(ring, return_inverse=True)
    around = cells.centroids(known)[place]
    centroids = around[starts[:-1]]
    frames, owner = _frames(centroids, cells.on_sphere), np.repeat(np.arange(used.size), np.diff(starts))
    steps = np.einsum("eij,ej->ei", frames[owner], around - centroids[owner])
    offsets = np.einsum("eij,ej->ei", frames[which], shared.moments / shared.areas[:, None] - centroids[which])
    shares = shared.areas / cells.areas_of(used)[which]
    offsets[shares < _SLIVER] = 0
    # Where the parts make up the whole cell, they must balance exactly, or the integral would drift.
    covered = np.bincount(which, shares)
    balance = np.stack([np.bincount(which, shares * each) for each in offsets.T], axis=1) / covered[:, None]
    offsets -= (balance * (covered > 1 - _SLIVER)[:, None])[which]
    tables = {
        "ring_starts": starts,
        "ring_nodes": ring,
        "ring_weights": _least_squares(steps, owner),
        "part_starts": starts_of(np.bincount(which)),
        "part_offsets": offsets[np.argsort(which, kind="stable")],
    }
    return overlay.weights(shared.areas, options, cells=which, offsets=offsets, **tables)


def _rings(cells: Cells, used: Indices) -> tuple[Indices, Indices]:
    """Each cell, and then its neighbours."""
    require_room((used.size, 9), 120, "The cells' neighbours", FEWER_CELLS)
    starts, nodes = cells.neighbours(used)
    owner = np.repeat(np.arange(used.size), np.diff(starts))
    others = nodes != used[owner]
    counts = np.bincount(owner[others], minlength=used.size)
    return starts_of(counts + 1), np.insert(nodes[others], starts_of(counts)[:-1], used)


def _frames(centroids: Floats, on_sphere: bool) -> Floats:
    """(cell, 2, 3): two directions along the surface."""
    if not on_sphere:
        return np.broadcast_to(np.eye(2, 3), (len(centroids), 2, 3))
    return Cartesian(*coordinates_of(centroids.T, on_sphere), on_sphere).block().frames().reshape(-1, 2, 3)


def _least_squares(steps: Floats, owner: Indices) -> Floats:
    """Each neighbour's part in the gradient. Nearer ones count for more; a row of cells slopes only along itself."""
    squares = (steps**2).sum(axis=1, keepdims=True)
    weighted = steps / np.where(squares > 0, squares, np.inf)
    a, b, d = (np.bincount(owner, weighted[:, i] * steps[:, j])[owner] for i, j in ((0, 0), (0, 1), (1, 1)))
    determinant, trace = a * d - b * b, np.maximum(a + d, 1e-300)
    is_line = (determinant < 1e-3 * trace**2) | (determinant <= 0)
    across = np.stack([d * weighted[:, 0] - b * weighted[:, 1], a * weighted[:, 1] - b * weighted[:, 0]], axis=1)
    return np.where(is_line[:, None], weighted / trace[:, None], across / np.where(is_line, 1, determinant)[:, None])
