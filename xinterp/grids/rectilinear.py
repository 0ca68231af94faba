"""A grid whose nodes lie on rows and columns."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.errors import XinterpError
from xinterp.grids.axis import POLE, Axis, plane_axis
from xinterp.grids.cells import Cells, cells_of
from xinterp.grids.detect import Hints, bounds_of, find_horizontal
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.latitude import latitude_axis
from xinterp.grids.longitude import longitude_axis
from xinterp.grids.regular import Bounds
from xinterp.grids.scattered import box_round

CellBounds = tuple[xr.Variable | None, xr.Variable | None]

# Nodes along each axis that suffice to find a projected grid's extent.
_EXTENT_SAMPLES = 201


@dataclass(frozen=True)
class Rectilinear:
    horizontal: Horizontal
    rows: Axis
    columns: Axis
    bounds: CellBounds

    @property
    def extent(self) -> Bounds:
        """West, south, east and north: the outer nodes, or the globe's own limits where it reaches them."""
        found = self.horizontal
        if found.projection is not None:
            y, x = (np.linspace(axis.low, axis.high, _EXTENT_SAMPLES) for axis in (self.rows, self.columns))
            return box_round(*found.projection.to_geographic(*np.meshgrid(y, x)), geographic=True)
        west, east = (-180.0, 180.0) if self.columns.closed else (self.columns.low, self.columns.high)
        south, north = self.rows.low, self.rows.high
        if found.geographic:
            south, north, east = max(south, -POLE), min(north, POLE), min(east, west + 360)
        return west, south, east, north

    @functools.cached_property
    def cells(self) -> tuple[Cells, Cells]:
        found = self.horizontal
        rows = cells_of(self.rows, found.y, self.bounds[0], found.is_angular)
        return rows, cells_of(self.columns, found.x, self.bounds[1], is_latitude=False)


def cell_bounds(obj: xr.DataArray | xr.Dataset, found: Horizontal) -> CellBounds:
    """The axes' CF bounds, where `obj` has them, in the units that `found` is in."""

    def of(name: Hashable, axis: xr.Variable) -> xr.Variable | None:
        bounds = bounds_of(obj, name)
        if bounds is None or obj[name].ndim != 1:
            return None
        # open_mfdataset repeats them for every time.
        first = bounds[{dim: 0 for dim in bounds.dims[:-1] if dim not in axis.dims}] if bounds.ndim > 2 else bounds
        bounds = first if first.broadcast_equals(bounds) else bounds
        return bounds if (ratio := unit_ratio(obj[name].variable, axis)) == 1 else bounds.astype(float) * ratio

    return of(found.y_name, found.y), of(found.x_name, found.x)


def unit_ratio(stored: xr.Variable, used: xr.Variable) -> float:
    """What turned an axis as it is stored, in radians or kilometres, into the one that is used."""
    own, other = stored.to_numpy().astype(float), used.to_numpy()
    return float(other[np.abs(own).argmax()] / own[np.abs(own).argmax()]) if own.any() else 1.0


def rectilinear_grid(found: Horizontal, bounds: CellBounds, periodic: bool | None) -> Rectilinear:
    y, x = found.y.to_numpy(), found.x.to_numpy()
    if not found.is_angular:
        if periodic:
            raise XinterpError(
                f"periodic=True needs a longitude, but {found.x_name!r} is an axis of a plane. "
                "If it is in degrees, name it with lat= and lon=."
            )
        return Rectilinear(found, plane_axis(found.y_name, y), plane_axis(found.x_name, x), bounds)
    columns = longitude_axis(found.x_name, x, periodic)
    return Rectilinear(found, latitude_axis(found.y_name, y, closed_circle=columns.closed), columns, bounds)


def describe_grid(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Rectilinear:
    """For methods that take nothing but latitude by longitude, or a bare plane."""
    found = find_horizontal(obj, hints)
    if found.projection is not None:
        raise XinterpError(
            "The source is on a projected or rotated grid, and this needs latitude by longitude. Regrid it first, or "
            f"work in its own plane: .pinterp(y={found.y_name!r}, x={found.x_name!r})."
        )
    if not found.is_rectilinear:
        remedy = "Regrid it first." if found.y.ndim and found.x.ndim else "Select with a slice, to keep a dimension."
        raise XinterpError(
            f"The source's {found.y_name!r} lies along {found.y.dims} and its {found.x_name!r} along {found.x.dims}, "
            f"but this needs a rectilinear grid, with one dimension for each. {remedy}"
        )
    return rectilinear_grid(found, (None, None), hints.periodic)
