"""The cells of a curvilinear grid, with those that close its seam and its fold, indexed for search."""

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.errors import XinterpError
from xinterp.grids.cartesian import Block
from xinterp.grids.grid import Stencils
from xinterp.grids.search.index import Index
from xinterp.kernels.quadrilaterals import enclose, locate_in_cells
from xinterp.kernels.tree import Discs

# Two edges of the grid meet if they are typically no further apart than this many of their own cells.
_MEETING = 1.5


class Quadrilaterals:
    def __init__(
        self, points: Floats, shape: tuple[int, ...], rounding: float, on_sphere: bool, periodic: bool | None
    ) -> None:
        """`points` is (3, node), with NaN where a node has no position."""
        self._points, self._rounding = points, rounding
        corners = _cells(points, np.arange(points.shape[1]).reshape(shape), on_sphere and periodic is not False)
        centres, radii = np.empty((3, len(corners))), np.empty(len(corners))
        enclose(points, corners, centres, radii)
        # A cell that spans much of the globe joins nodes that are no neighbours.
        (sound,) = np.nonzero((radii > 0) & (radii < (0.9 if on_sphere else np.inf)))
        if sound.size == 0:
            raise XinterpError(
                f"The curvilinear grid of {' x '.join(map(str, shape))} nodes has no cell with four positions. "
                "Select more of it, or use .pinterp.idw()."
            )
        self._index = Index(centres.take(sound, axis=1))
        order = sound[self._index.tree.rank]
        self._corners = corners.take(order, axis=0)
        # The sphere bulges out of a cell's flat patch by less than its radius squared.
        reach = radii[order] * (1 + on_sphere * radii[order]) + 2 * rounding
        self._discs = Discs(reach, self._index.greatest_below(reach))

    def stencils(self, places: Block) -> Stencils:
        points = places.points()
        found = Stencils.nowhere(points.shape[1], 4)
        arguments = self._corners, self._points, points, places.frames(), self._rounding, found.nodes, found.weights
        locate_in_cells(self._index.tree, self._discs, *arguments)
        return found


def _cells(points: Floats, nodes: Indices, may_close: bool) -> Indices:
    """(cell, 4): the nodes at (0,0), (1,0), (0,1) and (1,1)."""
    sheets = [nodes]
    for lines in (nodes, nodes.T) if may_close and min(nodes.shape) > 2 else ():
        spacing = _typical_gap(points, lines[:, -1], lines[:, -2])
        # Halo columns repeat the first ones.
        for halo in range(2, min(7, lines.shape[1] // 2)):
            if _typical_gap(points, lines[:, -1], lines[:, halo - 1]) < 0.01 * spacing:
                lines = lines[:, :-halo]
                break
        if _meet(points, lines[:, -1], lines[:, -2], lines[:, 0]):
            closed = np.concatenate([lines, lines[:, :1]], axis=1)
            sheets = [closed]
            # A closed edge may fold onto itself, as a tripolar grid's does, or ring a pole. Zip it shut.
            for edge, inner, way in ((lines[0], lines[1], 1), (lines[-1], lines[-2], -1)):
                turns = [np.roll(edge[::-1], shift) for shift in (0, way, -way)]
                gaps = np.array([_typical_gap(points, edge, partner) for partner in turns])
                # Round a pole several fit equally, and rounding must not choose among them.
                partner = turns[int(np.argmax(gaps <= 1.001 * gaps.min()))]
                if _meet(points, edge, inner, partner):
                    sheets.append(np.stack([np.append(edge, edge[0]), np.append(partner, partner[0])]))
            break
    return np.concatenate(
        [
            np.stack([each[:-1, :-1], each[:-1, 1:], each[1:, :-1], each[1:, 1:]], axis=-1).reshape(-1, 4)
            for each in sheets
        ]
    )


def _typical_gap(points: Floats, first: Indices, second: Indices) -> float:
    gaps = np.linalg.norm(points[:, first] - points[:, second], axis=0)
    return float(np.median(gaps[~np.isnan(gaps)])) if not np.isnan(gaps).all() else np.nan


def _meet(points: Floats, edge: Indices, inner: Indices, other: Indices) -> bool:
    return _typical_gap(points, edge, other) <= _MEETING * _typical_gap(points, edge, inner)
