"""Read the grid that an xarray object lies on, be it a source or a target."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.finder import bounds_of
from xinterp.errors import XinterpError
from xinterp.grids.grid import CellBounds, Grid
from xinterp.grids.kinds import grid_of
from xinterp.grids.positions import Positions
from xinterp.grids.rectilinear import Rectilinear


def read_grid(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Grid:
    return grid_at(find_positions(obj, hints), obj, hints.periodic)


def grid_at(found: Positions, obj: xr.DataArray | xr.Dataset, periodic: bool | None, subject: str = "source") -> Grid:
    """For positions that were found in `obj`."""
    found = grid_positions(found, subject)
    return grid_of(found, cell_bounds(obj, found), periodic)


def grid_positions(found: Positions, subject: str = "source") -> Positions:
    if not 1 <= len(found.dims) <= 2 or 0 in (found.y.ndim, found.x.ndim):
        remedy = "Resample one step at a time." if len(found.dims) > 2 else "Select with a slice, to keep a dimension."
        raise XinterpError(f"{_lie(found, subject)}, but a grid's positions vary along one or two dimensions. {remedy}")
    return found.simplified()


def read_rectilinear(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Rectilinear:
    """For methods that take nothing but latitude by longitude, or a bare plane."""
    found = find_positions(obj, hints)
    if found.projection is not None:
        raise XinterpError(
            "The source is on a projected or rotated grid, and this needs latitude by longitude. Regrid it first, or "
            f"work in its own plane: .pinterp(y={found.y_name!r}, x={found.x_name!r})."
        )
    if not found.are_axes:
        remedy = "Regrid it first." if found.y.ndim and found.x.ndim else "Select with a slice, to keep a dimension."
        raise XinterpError(f"{_lie(found)}, but this needs a rectilinear grid, with one dimension for each. {remedy}")
    return Rectilinear(found, periodic=hints.periodic)


def _lie(found: Positions, subject: str = "source") -> str:
    return f"The {subject}'s {found.y_name!r} lies along {found.y.dims} and its {found.x_name!r} along {found.x.dims}"


def read_stations(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Positions:
    """Any source, taken as a cloud of points."""
    found = find_positions(obj, hints)
    if not found.dims:
        raise XinterpError(
            f"The source's {found.y_name!r} and {found.x_name!r} are single values, but stations lie along a "
            "dimension. Select with a list or a slice, to keep it."
        )
    return found.unprojected()


def cell_bounds(obj: xr.DataArray | xr.Dataset, found: Positions) -> CellBounds:
    """The axes' CF bounds, where `obj` has them, in the units that `found` is in."""

    def of(name: Hashable, axis: xr.Variable) -> xr.Variable | None:
        bounds = bounds_of(obj, name)
        if bounds is None or obj[name].ndim != 1 or not found.are_axes:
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
