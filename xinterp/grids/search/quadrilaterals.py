"""The cells between the nodes of curvilinear sheets, indexed for search."""

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.errors import XinterpError
from xinterp.grids.cartesian import Block
from xinterp.grids.grid import Stencils
from xinterp.grids.search.index import Index
from xinterp.grids.topology import Topology
from xinterp.kernels.quadrilaterals import cubic_weights, enclose, locate_in_cells
from xinterp.kernels.tree import Discs

# Of a bicubic stencil's 4 x 4, the corners of the place's own cell.
_INNER_TAPS = [5, 6, 9, 10]


class Quadrilaterals:
    def __init__(self, points: Floats, sheets: list[Topology], rounding: float, on_sphere: bool) -> None:
        """`points` is (3, node), with NaN where a node has no position."""
        self._points, self._rounding, self._sheet = points, rounding, sheets[0]
        corners, real = (
            np.concatenate(each) for each in zip(*(sheet.quadrilaterals() for sheet in sheets), strict=True)
        )
        centres, radii = np.empty((3, len(corners))), np.empty(len(corners))
        enclose(points, corners, centres, radii)
        # A cell that spans much of the globe joins nodes that are no neighbours.
        self._is_sound = real & (radii > 0) & (radii < (0.9 if on_sphere else np.inf))
        (sound,) = np.nonzero(self._is_sound)
        if sound.size == 0:
            raise XinterpError(
                f"The curvilinear grid of {' x '.join(map(str, sheets[0].whole.shape))} nodes has no cell with four "
                "positions. Select more of it, or use .pinterp.idw()."
            )
        self._index = Index(centres.take(sound, axis=1))
        self._order = sound[self._index.tree.rank]
        self._corners = corners.take(self._order, axis=0)
        # The sphere bulges out of a cell's flat patch by less than its radius squared.
        reach = radii[self._order] * (1 + on_sphere * radii[self._order]) + 2 * rounding
        self._discs = Discs(reach, self._index.greatest_below(reach))

    def stencils(self, places: Block, degree: int) -> Stencils:
        points, frames = places.points(), places.frames()
        found, cells = Stencils.nowhere(points.shape[1], 4), np.zeros(points.shape[1], np.intp)
        arguments = self._corners, self._points, points, frames, self._rounding, found.nodes, found.weights, cells
        locate_in_cells(self._index.tree, self._discs, *arguments)
        return self._cubic(found, self._order[cells], points, frames) if degree > 1 else found

    def _cubic(self, linear: Stencils, cells: Indices, points: Floats, frames: Floats) -> Stencils:
        """Along the first sheet's rows and columns. A cell that closes a fold stays bilinear."""
        lines, closed = self._sheet.lines, self._sheet.closed
        height, width = len(lines) - 1, lines.shape[1] - (not closed)
        found = Stencils.nowhere(cells.size, 16)
        found.nodes[:], found.weights[:] = linear.nodes[:, :1], 0 * linear.weights[:, :1]
        found.nodes[:, _INNER_TAPS], found.weights[:, _INNER_TAPS] = linear.nodes, linear.weights
        (used,) = np.nonzero(~np.isnan(linear.weights[:, 0]) & (cells < height * width))
        row, column = np.divmod(cells[used], width)

        def is_sound(down: Indices, across: Indices) -> Flags:
            across = across % width if closed else across
            exists = (down >= 0) & (down < height) & (across >= 0) & (across < width)
            return np.asarray(exists & self._is_sound[(down * width + across) * exists])

        sides = np.stack(
            [is_sound(row + down, column + across) for down, across in ((0, -1), (0, 1), (-1, 0), (1, 0))], 1
        )
        reach = np.stack([-1 * sides[:, ::2], 0 * sides[:, ::2], 1 + 0 * sides[:, ::2], 1 + sides[:, 1::2]], axis=-1)
        columns, rows = (column[:, None] + reach[:, 0]) % lines.shape[1], row[:, None] + reach[:, 1]
        nodes, weights = lines[rows[:, :, None], columns[:, None]].reshape(-1, 16), found.weights[used]
        fractions = linear.weights[used] @ np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])
        places = np.ascontiguousarray(points[:, used])
        cubic_weights(self._points, places, frames[used] if frames.size else frames, nodes, sides, fractions, weights)
        found.nodes[used], found.weights[used] = nodes, weights
        return found
