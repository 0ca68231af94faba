"""A curvilinear grid's cells where it gives no corners: each lies midway between four nodes."""

import numpy as np

from xinterp.arrays import Floats
from xinterp.errors import XinterpError
from xinterp.grids.cells.cells import FEWER_CELLS
from xinterp.grids.cells.polygons import Polygons
from xinterp.grids.grid import Doubts
from xinterp.grids.topology import Topology
from xinterp.machine.memory import require_room


def midway_cells(sheet: Topology, on_sphere: bool, halo: Doubts) -> Polygons:
    if min(sheet.whole.shape) < 2:
        raise XinterpError("The grid has a single row, so its cells have no width. Give it corners, in a Dataset.")
    require_room((sheet.whole.size, 4, 3), 16, "The cells' corners", FEWER_CELLS)
    nodes = _surrounded(sheet)
    lattice = (nodes[:-1, :-1] + nodes[1:, 1:] + (nodes[:-1, 1:] + nodes[1:, :-1])) / 4
    for row, _ in sheet.folds if sheet.closed else ():
        edge = sheet.points[:, sheet.lines[row]].T
        step = sheet.gap(sheet.lines[row], sheet.lines[1 if row == 0 else -2])
        if np.linalg.norm(edge - edge.mean(axis=0), axis=1).max() <= 1.2 * step:
            # A ring round a pole.
            lattice[row] = edge.mean(axis=0)
    corners = np.stack([lattice[:-1, :-1], lattice[:-1, 1:], lattice[1:, 1:], lattice[1:, :-1]], axis=2)
    _stop_at_gaps(corners, nodes, sheet)
    if on_sphere:
        corners /= np.sqrt(np.einsum("...i,...i", corners, corners))[..., None]
    ordered = np.empty((sheet.whole.size, 4, 3))
    ordered[sheet.lines] = corners
    ordered[sheet.whole[:, sheet.lines.shape[1] :]] = corners[:, : sheet.whole.shape[1] - sheet.lines.shape[1]]
    ordered[np.isnan(sheet.points[0]) | np.isnan(ordered[..., 0]).any(axis=1)] = np.nan
    made = Polygons.of_corners(ordered, on_sphere, doubts=halo)
    made.drop_repeats(sheet.whole.shape)
    # These corners are ours, so a cell that they cross, as at a swath's overlapping scans, is no fault of the file.
    made.doubts = made.doubts._replace(broken=made.doubts.broken[:0])
    return made


def _surrounded(sheet: Topology) -> Floats:
    """(row, column, 3) with one more node all round: from across the seam or a fold, or else in a straight line."""
    nodes = np.pad(sheet.points.T[sheet.lines], [(1, 1), (1, 1), (0, 0)], constant_values=np.nan)
    for row, partners in sheet.folds:
        edge, paired = sheet.lines[row], partners >= 0
        # A fold that runs through the last row has the row before on its other side.
        inner = sheet.lines[1 if row == 0 else -2]
        facing = inner if sheet.gap(edge[paired], edge[partners[paired]]) < 0.01 * sheet.gap(edge, inner) else edge
        nodes[row, 1:-1][paired] = sheet.points.T[facing[partners[paired]]]
    for _ in range(3):
        if sheet.closed:
            nodes[:, 0], nodes[:, -1] = nodes[:, -2], nodes[:, 1]
        rows, columns = np.nonzero(np.isnan(nodes[..., 0]))
        total, count = np.zeros((rows.size, 3)), np.zeros((rows.size, 1))
        for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            far = rows + 2 * down, columns + 2 * across
            exists = (far[0] >= 0) & (far[0] < len(nodes)) & (far[1] >= 0) & (far[1] < nodes.shape[1])
            guess = (
                2 * nodes[(rows + down) * exists, (columns + across) * exists] - nodes[far[0] * exists, far[1] * exists]
            )
            known = exists[:, None] & ~np.isnan(guess[:, :1])
            total, count = total + np.where(known, guess, 0), count + known
        nodes[rows, columns] = total / np.where(count > 0, count, np.nan)
    if sheet.closed:
        nodes[:, 0], nodes[:, -1] = nodes[:, -2], nodes[:, 1]
    return nodes


def _stop_at_gaps(corners: Floats, nodes: Floats, sheet: Topology) -> None:
    """Beside a gap, a cell is as wide as the step on its other side."""
    width = sheet.lines.shape[1]
    for gaps, (down, across), near, far in zip(
        sheet.gaps, ((1, 0), (0, 1)), ([0, 1], [0, 3]), ([3, 2], [1, 2]), strict=True
    ):
        # The corners of the cells along a gap's ends are drawn into it too.
        spread = gaps.copy()
        spread[across:, down:] |= gaps[: len(gaps) - across, : gaps.shape[1] - down]
        spread[: len(gaps) - across, : gaps.shape[1] - down] |= gaps[across:, down:]
        rows, columns = np.nonzero(spread[:, :width])
        for side, kept, moved in ((-1, near, far), (1, far, near)):
            row, column = rows + down * (side > 0), (columns + across * (side > 0)) % width
            step = nodes[row + 1, column + 1] - nodes[row + 1 + side * down, column + 1 + side * across]
            corners[row[:, None], column[:, None], moved] = corners[row[:, None], column[:, None], kept] + step[:, None]
