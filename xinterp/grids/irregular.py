"""Sources that are not rectilinear, and telling the kinds apart."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, Indices
from xinterp.errors import XinterpError
from xinterp.grids.axis import Axis, plane_axis, rounding_of
from xinterp.grids.detect import Hints, find_horizontal
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.latitude import latitude_axis
from xinterp.grids.longitude import longitude_axis
from xinterp.grids.rectilinear import Rectilinear, cell_bounds, rectilinear_grid
from xinterp.grids.regular import Bounds
from xinterp.grids.scattered import box_round, placed_stations

Kind = Literal["trapezoidal", "curvilinear", "unstructured"]

# Along one dimension, fewer nodes a latitude than this are stations that happen to share one.
_SHORTEST_ROWS = 3


@dataclass(frozen=True)
class Parallels:
    """Rows that lie on parallels, each with longitudes of its own."""

    rows: Axis
    columns: list[Axis]
    """For each stored row. Their `stored` entries are flat indices into the source."""


@dataclass(frozen=True)
class Irregular:
    horizontal: Horizontal
    y: Floats
    """(row, column), with one row for a source along one dimension. NaN where a node has no position."""
    x: Floats
    rounding: float
    periodic: bool | None
    parallels: Parallels | None

    @property
    def kind(self) -> Kind:
        if self.parallels is not None:
            return "trapezoidal"
        return "curvilinear" if len(self.horizontal.dims) == 2 else "unstructured"

    @property
    def extent(self) -> Bounds:
        return box_round(self.y, self.x, self.horizontal.geographic)


Grid = Rectilinear | Irregular


def source_coordinates(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Horizontal:
    """Like `find_horizontal`, but a mesh that only repeats two axes is taken for those."""
    found = find_horizontal(obj, hints)
    if found.is_rectilinear:
        return found
    if not 1 <= len(found.dims) <= 2 or 0 in (found.y.ndim, found.x.ndim):
        remedy = "Resample one step at a time." if len(found.dims) > 2 else "Select with a slice, to keep a dimension."
        raise XinterpError(
            f"The source's {found.y_name!r} lies along {found.y.dims} and its {found.x_name!r} along {found.x.dims}, "
            f"but a grid's positions vary along one or two dimensions. {remedy}"
        )
    y, x = (each.compute() for each in found.paired())
    for first, second in (found.dims, found.dims[::-1]) if len(found.dims) == 2 and y.size else ():
        rows, columns = y[{second: 0}], x[{first: 0}]
        if (y == rows).all() and (x == columns).all():
            return replace(found, y=rows, x=columns)
    return replace(found, y=y, x=x).unprojected()


def describe_source(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Grid:
    found = source_coordinates(obj, hints)
    if found.is_rectilinear:
        return rectilinear_grid(found, cell_bounds(obj, found), hints.periodic)
    return irregular_grid(found, hints.periodic)


def irregular_grid(found: Horizontal, periodic: bool | None) -> Irregular:
    y, x = (np.atleast_2d(each.to_numpy()) for each in found.paired())
    absent = np.isnan(y + x)
    placed_stations(y[~absent], x[~absent], found.geographic)
    magnitude = 360.0 if found.geographic else float(max(np.nanmax(np.abs(y)), np.nanmax(np.abs(x))))
    rounding = max(rounding_of(each.dtype, magnitude) for each in (y, x))
    parallels = _parallels(found, np.where(absent, np.nan, y) if absent.any() else y, x, periodic)
    y, x = (np.where(absent, np.nan, each).astype(np.float64) for each in (y, x))
    return Irregular(found, y, x, rounding, periodic, parallels)


def _parallels(found: Horizontal, y: Array, x: Array, periodic: bool | None) -> Parallels | None:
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


def _axes_of(found: Horizontal, rows: Sequence[Indices], y: Array, x: Array, periodic: bool | None) -> Parallels:
    def along(name: Hashable, row: Indices) -> Axis:
        axis = longitude_axis(name, x.flat[row], periodic) if found.geographic else plane_axis(name, x.flat[row])
        return replace(axis, stored=row[axis.stored])

    columns, levels = [along(found.x_name, row) for row in rows], y.flat[[row[0] for row in rows]]
    if not found.geographic:
        return Parallels(plane_axis(found.y_name, levels), columns)
    closed = all(axis.closed or axis.size == 1 for axis in columns)
    return Parallels(latitude_axis(found.y_name, levels, closed_circle=closed), columns)
