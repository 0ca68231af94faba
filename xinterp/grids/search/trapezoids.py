"""Rec. ITU-R P.1144, section 1a: bilinear weights between two rows that each have longitudes of their own."""

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.grids.axes.axis import CIRCLE, Axis
from xinterp.grids.axes.intervals import holes
from xinterp.grids.axes.table import axis_table, neighbours, stencils
from xinterp.grids.cartesian import Block
from xinterp.grids.grid import Stencils


class Trapezoids:
    def __init__(self, rows: Axis, columns: list[Axis]) -> None:
        self._rows = axis_table(rows, 1, "nan")
        self._nodes = np.concatenate([axis.nodes[1:-1] for axis in columns])
        self._stored = np.concatenate([axis.stored[1:-1] for axis in columns])
        sizes = np.array([axis.nodes.size - 2 for axis in columns])
        self._first, self._last = np.cumsum(sizes) - sizes, np.cumsum(sizes) - 2
        self._middles = np.array([(axis.low + axis.high) / 2 for axis in columns])
        self._reaches = np.array([(axis.high - axis.low) / 2 for axis in columns])
        self._closed = np.array([axis.closed for axis in columns])
        self._holes = np.concatenate([np.append(holes(axis), False) for axis in columns])
        self._row_holes = np.zeros(rows.nodes.size, bool)
        self._row_holes[1:-2] = holes(rows)
        self._single = np.array([axis.size == 1 for axis in columns])
        self._wraps, self._rounding = columns[0].wraps, max(axis.rounding for axis in columns)
        self._snap = max(axis.snap for axis in columns)

    def stencils(self, places: Block, degree: int) -> Stencils:
        y, x = places.coordinates()
        rows, over_pole, along = stencils(self._rows, y, cubic=False)
        offsets = x[:, None] + CIRCLE / 2 * over_pole - self._middles[rows]
        if self._wraps:
            offsets -= CIRCLE * np.round(offsets / CIRCLE) * (np.abs(offsets) > self._reaches[rows])
            # Regional rows must agree on which way round a far place lies, or their errors would cancel.
            apart = offsets[:, 1] - offsets[:, 0]
            offsets[:, 1] -= CIRCLE * np.round(apart / CIRCLE) * ~self._closed[rows].any(axis=1)
        positions = self._middles[rows] + offsets
        cells = self._bracketing(rows, positions)
        s, slack = self._across(rows, cells, positions, along)
        # Where rows end at different longitudes, the trapezoid at the edge leans, and a row's own cell may miss it.
        while True:
            moved = np.clip(
                cells - (s < -slack)[:, None] + (s > 1 + slack)[:, None], self._first[rows], self._last[rows]
            )
            again = self._across(rows, moved, positions, along)
            # A step must not carry a place over to the other side.
            better = np.any(moved != cells, axis=1) & ~((s < 0) & (again[0] > 1)) & ~((s > 1) & (again[0] < 0))
            if not better.any():
                break
            cells[better], s[better], slack[better] = moved[better], again[0][better], again[1][better]
        # Across a pole the two rows bound no trapezoid, and each is interpolated along itself.
        own = (positions - self._nodes[cells]) / (self._nodes[cells + 1] - self._nodes[cells])
        s, slack = np.where(over_pole.any(axis=1, keepdims=True) & ~self._single[rows], own, s[:, None]), slack[:, None]
        snap = slack * self._snap / self._rounding
        s = np.where(np.abs(s - 0.5) > 0.5 + slack, np.nan, np.where(s <= snap, 0, np.where(s >= 1 - snap, 1, s)))
        row_slots, row_weights = neighbours(self._rows, y, cubic=False)
        in_hole = (self._holes[cells] & (s > 0) & (s < 1)).any(axis=1)
        s[in_hole | (self._row_holes[row_slots[:, 0]] & (row_weights > 0).all(axis=1))] = np.nan
        weights = along[:, :, None] * np.stack([1 - s, s], axis=2)
        nodes = self._stored[cells[:, :, None] + np.arange(2)]
        return Stencils(nodes.reshape(-1, 4), weights.reshape(-1, 4), np.repeat(over_pole, 2, axis=1))

    def _bracketing(self, rows: Indices, positions: Floats) -> Indices:
        """In each row, the cell that holds the position, or else the one at the nearer end."""
        low, high = self._first[rows], self._last[rows]
        while np.any(low < high):
            middle = (low + high + 1) // 2
            passed = self._nodes[middle] <= positions + self._snap
            low, high = np.where(passed, middle, low), np.where(passed, high, np.maximum(middle - 1, low))
        return np.asarray(low)

    def _across(self, rows: Indices, cells: Indices, positions: Floats, along: Floats) -> tuple[Floats, Floats]:
        """The Recommendation's s, and the coordinates' rounding in its units."""
        # A row of one node, as at a pole, has no say in where the trapezoid's sides are.
        single = self._single[rows]
        shares = np.where(single.all(axis=1, keepdims=True), along, np.where(single, 0, along))
        past = np.where(single, 0, positions - self._nodes[cells])
        widths = (shares * (self._nodes[cells + 1] - self._nodes[cells])).sum(axis=1)
        return (shares * past).sum(axis=1) / widths, self._rounding * shares.sum(axis=1) / widths
