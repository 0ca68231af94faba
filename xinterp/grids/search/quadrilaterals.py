"""The cells between the nodes of curvilinear sheets, indexed for search."""

import functools
import itertools
from typing import Any

import numpy as np

from xinterp.arrays import Flags, Floats, Indices, starts_of
from xinterp.errors import XinterpError
from xinterp.grids.cartesian import Block
from xinterp.grids.grid import Stencils
from xinterp.grids.search.index import Index
from xinterp.grids.topology import Topology
from xinterp.kernels.quadrilaterals import Sheets, cubic_weights, enclose, locate_in_cells
from xinterp.kernels.tree import Discs
from xinterp.machine.threads import run_in_blocks, thread_count

# Of a bicubic stencil's 4 x 4, the corners of the place's own cell.
_INNER_TAPS = [5, 6, 9, 10]
_BLOCK = 4


class Quadrilaterals:
    def __init__(self, points: Floats, sheets: list[Topology], rounding: float, on_sphere: bool) -> None:
        """`points` is (3, node), with NaN where a node has no position."""
        self._points, self._rounding, self._sheet = points, rounding, sheets[0]
        cells = _numbered([each for sheet in sheets for each in sheet.strips()], points.shape[1])
        blocks = np.empty((4, len(cells.blocks)))
        work = functools.partial(enclose, points, cells, on_sphere, rounding, blocks)
        run_in_blocks(work, len(cells.blocks), 4096, thread_count())
        (sound,) = np.nonzero(blocks[3])
        if sound.size == 0:
            raise XinterpError(
                f"The curvilinear grid of {' x '.join(map(str, sheets[0].whole.shape))} nodes has no cell with four "
                "positions. Select more of it, or use .pinterp.idw()."
            )
        self._index = Index(blocks[:3, sound])
        order = sound[self._index.tree.rank]
        self._cells = cells._replace(blocks=cells.blocks[order])
        self._discs = Discs(radii := blocks[3, order], self._index.greatest_below(radii))

    def stencils(self, places: Block, degree: int) -> Stencils:
        points, frames = places.points(), places.frames()
        found, cells = Stencils.nowhere(points.shape[1], 4), np.zeros(points.shape[1], np.intp)
        arguments = self._cells, self._points, points, frames, self._rounding, found.nodes, found.weights, cells
        locate_in_cells(self._index.tree, self._discs, *arguments)
        return self._cubic(found, cells, points, frames) if degree > 1 else found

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
            return np.asarray(exists & (self._cells.discs[(down * width + across) * exists, 3] > 0))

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


def _numbered(strips: list[tuple[Indices, Flags]], nodes: int) -> Sheets:
    """The cells of these strips, row by row."""
    starts, blocks = starts_of(np.array([real.size for _, real in strips])), []
    index: Any = np.int32 if max(nodes, starts[-1]) < 2**31 else np.int64
    corners, discs = np.empty((starts[-1], 4), index), np.empty((starts[-1], 4))
    for (strip, real), (start, stop) in zip(strips, itertools.pairwise(starts), strict=True):
        rows, columns = real.shape
        discs[start:stop, 3] = real.ravel()
        for corner, (down, across) in enumerate(np.ndindex(2, 2)):
            corners[start:stop].reshape(rows, columns, 4)[..., corner] = strip[down:, across:][:rows, :columns]
        numbers = np.arange(start, stop, dtype=index).reshape(rows, columns)
        numbers = np.pad(numbers, [(0, -rows % _BLOCK), (0, -columns % _BLOCK)], constant_values=-1)
        shape = len(numbers) // _BLOCK, _BLOCK, numbers.shape[1] // _BLOCK, _BLOCK
        blocks.append(numbers.reshape(shape).swapaxes(1, 2).reshape(-1, _BLOCK**2))
    return Sheets(corners, discs, np.concatenate(blocks))
