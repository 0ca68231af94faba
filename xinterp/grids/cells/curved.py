"""Cells whose true edges are neither great circles nor parallels, as polygons with those edges split."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from xinterp.arrays import Floats, Indices, ranges, starts_of
from xinterp.errors import warn
from xinterp.grids.axes.intervals import Intervals
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.cells.cells import FEWER_CELLS
from xinterp.grids.cells.polygons import Polygons
from xinterp.grids.grid import Doubts
from xinterp.grids.projection import Projection
from xinterp.kernels.cells.polygons import BAD, Rings
from xinterp.machine.memory import require_room
from xinterp.machine.threads import run_in_blocks, thread_count

Trace: TypeAlias = Callable[[Indices, Floats, Floats], Floats]
"""Gives the points (n, 3) of these cells at fractions (s, t) of their two sides."""

# An edge is split until it strays by no more than this share of its length, or by two metres.
_STRAY, _NEGLIGIBLE = 3e-4, 3e-7
_MOST_PIECES = 32
_HALVINGS = 14
_SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])


def traced_cells(trace: Trace, count: int) -> Polygons:
    require_room((count, 4, 3), 24, "The cells' corners", FEWER_CELLS)
    blocks = run_in_blocks(lambda part: _block(trace, part), count, 16384, thread_count())
    points, counts = (np.concatenate(each) for each in zip(*blocks, strict=True))
    del blocks  # They take as much memory as the polygons do.
    made = Polygons(Rings(points, starts_of(counts)[:-1], counts), on_sphere=True)
    # These corners are ours, so a cell that has none is no fault of the file.
    made.doubts = Doubts()
    return made


def _block(trace: Trace, part: slice) -> tuple[Floats, Indices]:
    def on_edges(edges: Indices, shares: Floats) -> Floats:
        s, t = (_SQUARE[edges % 4] + shares[:, None] * np.diff(_SQUARE, axis=0)[edges % 4]).T
        return trace(part.start + edges // 4, s, t)

    edges = np.arange(4 * (part.stop - part.start))
    starts, middles = on_edges(edges, np.zeros(edges.size)), on_edges(edges, np.full(edges.size, 0.5))
    sides = np.roll(starts.reshape(-1, 4, 3), -1, axis=1).reshape(-1, 3) - starts
    lengths = np.linalg.norm(sides, axis=1)
    normals = np.cross(starts, sides)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    strays = np.abs(np.einsum("ij,ij->i", normals, middles - starts))
    wanted = np.clip(np.ceil(np.sqrt(strays / np.maximum(_STRAY * lengths, 1e-300))), 2, _MOST_PIECES)
    pieces = np.where(strays > _NEGLIGIBLE, wanted, 1).astype(np.intp)
    edge, place = ranges(pieces)
    points, (inner,) = starts[edge], np.nonzero(place)
    edge, count = edge[inner], pieces[edge[inner]]
    between, uneven = middles[edge], count > 2
    between[uneven] = on_edges(edge[uneven], place[inner][uneven] / count[uneven])
    # Chords cut off 1 / k^2 of the bulge. Moving their ends out by as much keeps the cell's area.
    between += normals[edge] * (np.einsum("ij,ij->i", normals[edge], between - starts[edge]) / (count**2 - 1))[:, None]
    points[inner] = between / np.linalg.norm(between, axis=1, keepdims=True)
    counts = pieces.reshape(-1, 4).sum(axis=1)
    points[np.repeat(np.isnan(strays).reshape(-1, 4).any(axis=1), counts)] = np.nan
    return points, counts


def projected_cells(projection: Projection, rows: Intervals, columns: Intervals) -> Polygons:
    def placed(cells: Indices, s: Floats, t: Floats) -> Floats:
        row, column = np.divmod(cells, columns.low.size)
        y, x = (1 - t) * rows.low[row] + t * rows.high[row], (1 - s) * columns.low[column] + s * columns.high[column]
        return Cartesian(*projection.to_geographic(y, x), on_sphere=True).block().points().T

    def trace(cells: Indices, s: Floats, t: Floats) -> Floats:
        """At the rim of a projection, a cell ends where the Earth does, as seen from its middle."""
        points = placed(cells, s, t)
        (off,) = np.nonzero(np.isnan(points[:, 0]))
        if off.size:
            points[off] = placed(cells[off], half := np.full(off.size, 0.5), half)
            off = off[~np.isnan(points[off, 0])]
        shares = np.zeros(off.size)
        for halving in range(1, _HALVINGS * bool(off.size)):
            trials = shares + 0.5**halving
            found = placed(cells[off], 0.5 + trials * (s[off] - 0.5), 0.5 + trials * (t[off] - 0.5))
            is_on = ~np.isnan(found[:, 0])
            shares[is_on], points[off[is_on]] = trials[is_on], found[is_on]
        return points

    made = traced_cells(trace, rows.low.size * columns.low.size)
    if (lost := np.flatnonzero(made.measures.states == BAD)).size:
        warn(
            f"Skipped {lost.size:,} cell(s) that the projection tears apart; "
            f"the first is at index {divmod(int(lost[0]), columns.low.size)}."
        )
    made.drop_repeats((rows.low.size, columns.low.size))
    return made
