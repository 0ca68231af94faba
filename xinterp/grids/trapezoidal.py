"""A grid whose rows lie on parallels, each with longitudes of its own."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xinterp.arrays import Array, Indices
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import Axis, plane_axis
from xinterp.grids.axes.latitude import latitude_axis
from xinterp.grids.axes.longitude import longitude_axis
from xinterp.grids.grid import CellBounds, Need
from xinterp.grids.irregular import Irregular, Patches
from xinterp.grids.positions import Positions

# Along one dimension, fewer nodes a latitude than this are stations that happen to share one.
_SHORTEST_ROWS = 3


@dataclass(frozen=True)
class Parallels:
    rows: Axis
    columns: list[Axis]
    """For each stored row. Their `stored` entries are flat indices into the source."""


class Trapezoidal(Irregular):
    kind = "trapezoidal"
    known_by = "rows on parallels: `lon(lat, column)`, or a reduced Gaussian grid along one dimension"
    offers = frozenset({Need.NODES, Need.PATCHES})
    parallels: Parallels

    @classmethod
    def recognise(cls, positions: Positions, bounds: CellBounds, periodic: bool | None) -> Self | None:
        y, x = (np.atleast_2d(each.to_numpy()) for each in positions.paired())
        if (parallels := _parallels(positions, np.where(np.isnan(x), np.nan, y), x, periodic)) is None:
            return None
        grid = cls(positions, bounds, periodic)
        grid.parallels = parallels
        return grid

    @functools.cached_property
    def patches(self) -> Patches:
        from xinterp.grids.search.trapezoids import Trapezoids

        return Trapezoids(self.parallels.rows, self.parallels.columns)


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
