"""The cells of a rectilinear grid: bounded by meridians and parallels, or by straight lines on a plane."""

import functools
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices, starts_of
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, POLE, SAME_PLACE, Axis
from xinterp.grids.axes.intervals import Intervals
from xinterp.grids.cells.cells import FEWER_CELLS, RIM_STEPS, Cells, Outlines
from xinterp.kernels.cells.polygons import Rings
from xinterp.kernels.cells.walking import ARCS, IN_DEGREES, ON_PLANE, Lattice
from xinterp.machine.memory import require_room

_FAR = 1e100


class Lines(NamedTuple):
    edges: Floats
    """Rising, from one end of the world to the other."""
    nodes: Indices
    """The stored index between each two, or -1."""
    slots: Indices
    """The reverse, for each stored index. A repeated seam has its original's, and a cell of no width -1."""


def _lines(axis: Axis, cells: Intervals, limit: float) -> Lines:
    widths = cells.high - cells.low
    is_padding = ~np.isin(np.arange(axis.size), axis.stored[axis.distinct()])
    origin = cells.low[~is_padding].min()
    low = (
        cells.low - CIRCLE * np.floor((cells.low - origin + SAME_PLACE * widths) / CIRCLE) if axis.wraps else cells.low
    )
    (order,) = np.nonzero(widths > 0)
    order = order[np.argsort(low[order], kind="stable")]
    narrower = np.minimum(widths[order], np.roll(widths[order], 1))
    places = np.cumsum(np.diff(low[order], prepend=-np.inf) > SAME_PLACE * narrower) - 1
    by_merit = np.lexsort((is_padding[order], places))
    used = order[by_merit][np.diff(places[by_merit], prepend=-1) > 0]
    starts, ends = low[used], low[used] + widths[used]
    first, last = (starts[0], starts[0] + CIRCLE) if axis.wraps else (min(-limit, starts[0]), max(limit, ends[-1]))
    gaps = np.append(starts, last) - np.append(first, ends)
    slack = SAME_PLACE * np.minimum(np.append(widths[used], np.inf), np.append(np.inf, widths[used]))
    if np.any(gaps < -slack):
        raise XinterpError(
            f"The cell of {axis.name!r} at index {used[int(np.argmax(gaps < -slack)) - 1]} overlaps the next. "
            "Correct the bounds, or drop them."
        )
    # Every cell is followed by a gap, which is kept only if it is more than rounding.
    kept = np.stack([gaps > slack, np.arange(gaps.size) < used.size], axis=1).ravel()
    edges = np.stack([np.append(first, ends), np.append(starts, last)], axis=1).ravel()[kept]
    nodes = np.stack([np.full(gaps.size, -1), np.append(used, -1)], axis=1).ravel()[kept]
    slots = np.full(axis.size, -1)
    slots[order] = np.flatnonzero(nodes >= 0)[places]
    return Lines(np.concatenate([[first], edges[1:], [last]]), nodes, slots)


class Boxes(Cells):
    def __init__(self, axes: tuple[Axis, Axis], intervals: tuple[Intervals, ...], on_sphere: bool) -> None:
        self.on_sphere, self._width = on_sphere, axes[1].size
        limit = POLE if on_sphere else _FAR
        self.rows, self.columns = (_lines(*each, limit) for each in zip(axes, intervals, strict=True))
        self._y, self._x = (np.radians(each.edges) if on_sphere else each.edges for each in (self.rows, self.columns))
        heights = np.diff(self._y)
        if on_sphere:
            heights = 2 * np.cos((self._y[1:] + self._y[:-1]) / 2) * np.sin(heights / 2)
        self.sides = [
            np.where(lines.nodes[lines.slots] == np.arange(lines.slots.size), sizes[lines.slots], 0.0)
            for lines, sizes in ((self.rows, heights), (self.columns, np.diff(self._x)))
        ]
        """Each row's and each column's factor in the areas."""

    @functools.cached_property
    def areas(self) -> Floats:  # type: ignore[override]
        require_room([each.size for each in self.sides], 8, "The cells' areas", FEWER_CELLS)
        return np.outer(*self.sides).ravel()

    @property
    def size(self) -> int:
        return int(self.sides[0].size * self.sides[1].size)

    lattice_size = size

    @property
    def total_area(self) -> float:
        return float(self.sides[0].sum() * self.sides[1].sum())

    def areas_of(self, cells: Indices) -> Floats:
        row, column = np.divmod(cells, self._width)
        return np.asarray(self.sides[0][row] * self.sides[1][column])

    @property
    def repeats(self) -> tuple[Indices, Indices]:
        rows, columns = self.rows, self.columns
        (copies,) = np.nonzero((self.sides[1] == 0) & (columns.slots >= 0))
        firsts = np.arange(rows.slots.size)[:, None] * self._width
        return (firsts + copies).ravel(), (firsts + columns.nodes[columns.slots[copies]]).ravel()

    def lattice(self, kind: int) -> Lattice:
        levels = np.tan(self._y / 2) if kind == ARCS else self._y
        heights = np.sin(self._y) if self.on_sphere else self._y
        x = np.append(self._x[:-1], self._x[0] + 2 * np.pi) if self.on_sphere else self._x
        return Lattice(x, np.cos(x), np.sin(x), self.columns.nodes, levels, heights, self.rows.nodes, self._width)

    def _limits(self, cells: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        row, column = np.divmod(cells, self._width)
        row, column = self.rows.slots[row], self.columns.slots[column]
        return self._x[column], self._y[row], self._x[column + 1], self._y[row + 1]

    @property
    def outlines(self) -> Outlines:
        west, south, east, north = self._limits(np.arange(self.areas.size))
        corners = np.stack(
            [west, south, 0 * west, east, south, 0 * west, east, north, 0 * west, west, north, 0 * west], 1
        )
        rings = Rings(corners.reshape(-1, 3), 4 * np.arange(west.size), 4 * (self.areas > 0))
        return Outlines(rings, IN_DEGREES if self.on_sphere else ON_PLANE)

    def corners(self) -> tuple[Floats, Floats]:
        west, south, east, north = self._limits(np.arange(self.size))
        return np.stack([south, south, north, north], axis=1), np.stack([west, east, east, west], axis=1)

    def rim(self) -> tuple[Floats, Floats]:
        rows, columns = (np.flatnonzero(each.nodes >= 0) for each in (self.rows, self.columns))
        x = np.linspace(self.columns.edges[columns], self.columns.edges[columns + 1], RIM_STEPS).ravel()
        return np.resize(self.rows.edges[[rows[0], rows[-1] + 1]], x.size), x

    def centroids(self, cells: Indices) -> Floats:
        west, south, east, north = self._limits(cells)
        x, y, width, height = (west + east) / 2, (south + north) / 2, east - west, north - south
        if not self.on_sphere:
            return np.stack([x, y, 0 * x], axis=1)
        outward = (height + np.cos(2 * y) * np.sin(height)) * np.sin(width / 2) / self.areas_of(cells)
        return np.stack([outward * np.cos(x), outward * np.sin(x), np.sin(y) * np.cos(height / 2)], axis=1)

    def neighbours(self, cells: Indices) -> tuple[Indices, Indices]:
        row, column = np.divmod(cells, self._width)
        rows = np.pad(self.rows.nodes, 1, constant_values=-1)[self.rows.slots[row, None] + np.arange(3)]
        around = np.pad(self.columns.nodes, 1, "wrap")[self.columns.slots[column, None] + np.arange(3)]
        real = (rows[:, :, None] >= 0) & (around[:, None] >= 0)
        return starts_of(real.sum(axis=(1, 2))), (rows[:, :, None] * self._width + around[:, None])[real]
