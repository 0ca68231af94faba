"""A grid whose rows lie on parallels, each with longitudes of its own."""

import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from xinterp.arrays import Array, Indices
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, Axis, plane_axis, wrapped
from xinterp.grids.axes.latitude import latitude_axis
from xinterp.grids.axes.longitude import longitude_axis
from xinterp.grids.cartesian import Block
from xinterp.grids.cells.healpix import Pixels
from xinterp.grids.grid import Doubts, Grid, Need, Stencils
from xinterp.grids.kinds.curvilinear import Curvilinear
from xinterp.grids.kinds.irregular import Patches
from xinterp.grids.positions import Positions

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells

# Along one dimension, fewer nodes a latitude than this are stations that happen to share one.
_SHORTEST_ROWS = 3


@dataclass(frozen=True)
class Parallels:
    rows: Axis
    columns: list[Axis]
    """For each stored row. Their `stored` entries are flat indices into the source."""


class Trapezoidal(Curvilinear):
    kind = "trapezoidal"
    known_by = "rows on parallels: `lon(lat, column)`, or a reduced Gaussian grid along one dimension (no bicubic)"
    parallels: Parallels

    @classmethod
    def recognise(cls, bare: Grid) -> Self | None:
        # HEALPix's rings are such rows, but its two orders must give one result.
        if isinstance(bare.outline, Pixels) and bare.outline.are_stated:
            return None
        y, x = (np.atleast_2d(each.to_numpy()) for each in bare.positions.paired())
        if (parallels := _parallels(bare.positions, np.where(np.isnan(x), np.nan, y), x, bare.periodic)) is None:
            return None
        grid = cls(bare.positions, bare.bounds, bare.periodic, bare.outline)
        grid.parallels = parallels
        return grid

    @property
    def _has_columns(self) -> bool:
        """Whether the rows are of one length, and each node lies next to those of its column."""
        steps = np.abs(wrapped(np.diff(self.x, axis=0)))
        is_whole = len(self.y) > 1 and not np.isnan(self.y).any()
        return is_whole and (not self.positions.geographic or bool(steps.max() < CIRCLE / 8))

    def can_give(self, need: Need) -> bool:
        return need is not Need.ROWS or self._has_columns

    @property
    def doubts(self) -> Doubts:
        # Each row is an axis, whose repeated seam is used as it is stored.
        return Doubts()

    def _finder(self, degree: int) -> Callable[[Block], Stencils]:
        if degree > 1:
            return Curvilinear(self.positions, self.bounds, self.periodic)._finder(degree)
        return super()._finder(degree)

    @functools.cached_property
    def patches(self) -> Patches:
        from xinterp.grids.search.trapezoids import Trapezoids

        return Trapezoids(self.parallels.rows, self.parallels.columns)

    def _inferred_cells(self) -> "Cells":
        from xinterp.grids.cells.bands import cells_in_bands

        if self._has_columns and not any(axis.closed for axis in self.parallels.columns):
            return super()._inferred_cells()
        return cells_in_bands(self.parallels.rows, self.parallels.columns, self.y.size)


def _parallels(found: Positions, y: Array, x: Array, periodic: bool | None) -> Parallels | None:
    flat = np.arange(y.size).reshape(y.shape)
    if len(found.dims) == 1:
        (placed,) = np.nonzero(~np.isnan(y[0]))
        starts = np.flatnonzero(np.diff(y[0, placed])) + 1
        layouts = [np.split(placed, starts)] if placed.size >= _SHORTEST_ROWS * (starts.size + 1) else []
    else:
        level = [axis for axis in (1, 0) if not np.any(np.fmax.reduce(y, axis) > np.fmin.reduce(y, axis))]
        layouts = [[row[~np.isnan(y.flat[row])] for row in (flat if axis else flat.T)] for axis in level]
    for rows in layouts:
        rows = [row for row in rows if row.size]
        try:
            if len(rows) > 1:
                return _axes_of(found, rows, y, x, periodic)
        except XinterpError:
            # Rows out of order are no fault in a curvilinear or an unstructured grid.
            continue
    return None


def _axes_of(found: Positions, rows: Sequence[Indices], y: Array, x: Array, periodic: bool | None) -> Parallels:
    def along(name: Hashable, row: Indices) -> Axis:
        axis = longitude_axis(name, x.flat[row], periodic) if found.geographic else plane_axis(name, x.flat[row])
        return replace(axis, stored=row[axis.stored])

    columns, levels = [along(found.x_name, row) for row in rows], y.flat[[row[0] for row in rows]]
    if not found.geographic:
        return Parallels(plane_axis(found.y_name, levels), columns)
    closed = all(axis.closed or axis.size == 1 for axis in columns)
    return Parallels(latitude_axis(found.y_name, levels, closed_circle=closed), columns)
