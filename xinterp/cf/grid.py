"""Read the grid that an xarray object lies on, be it a source or a target."""

from typing import Any

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import fields_of
from xinterp.cf.layouts.outlines import axis_bounds, described_by, read_outline
from xinterp.cf.missing import decoded
from xinterp.cf.values.directions import Directions, check_names
from xinterp.errors import XinterpError, listed
from xinterp.grids.checks import excuse_broken_cells
from xinterp.grids.grid import Grid
from xinterp.grids.kinds.rectilinear import Rectilinear
from xinterp.grids.kinds.table import grid_of
from xinterp.grids.positions import Positions


def read_grid(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Grid:
    return grid_at(obj, hints, find_positions(obj, hints))


def read_marked(obj: Any, hints: Hints) -> tuple[xr.DataArray | xr.Dataset, Grid]:
    """For methods that take one grid: `obj` with its components and bearings settled, and that grid."""
    check_names(obj, hints.vectors, hints.angles)
    found = find_positions(obj, hints)
    return Directions([(obj, found)], hints.vectors, hints.angles).marked(obj, found), grid_at(obj, hints, found)


def grid_at(obj: xr.DataArray | xr.Dataset, hints: Hints, found: Positions) -> Grid:
    """For positions that were found in `obj`."""
    return grid_of(bare_grid(obj, hints, found))


def bare_grid(obj: xr.DataArray | xr.Dataset, hints: Hints, found: Positions, subject: str = "source") -> Grid:
    """All that `obj` says of its grid, before its kind is known."""
    variables = described_by(obj, hints)
    outline = read_outline(variables, found)
    simple = grid_positions(found, subject)
    if not simple.are_axes or simple.projection is not None:
        return Grid(simple, axis_bounds(variables, simple, None), hints.periodic, outline)
    return Grid(simple, axis_bounds(variables, simple, outline), hints.periodic)


def grid_positions(found: Positions, subject: str = "source") -> Positions:
    if found.steps:
        raise XinterpError(
            f"The {subject}'s positions change along {listed(found.steps)}, and this needs one fixed grid. "
            f"Take one step at a time, as in .isel({found.steps[0]}=0)."
        )
    if not 1 <= len(found.dims) <= 3 or 0 in (found.y.ndim, found.x.ndim):
        remedy = "Resample one step at a time." if len(found.dims) > 3 else "Select with a slice, to keep a dimension."
        raise XinterpError(
            f"{_lie(found, subject)}, but a grid's positions vary along one or two dimensions, or on tiles. {remedy}"
        )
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


def as_stations(found: Positions) -> Positions:
    """Any source, taken as a cloud of points."""
    if not found.dims:
        raise XinterpError(
            f"The source's {found.y_name!r} and {found.x_name!r} are single values, but stations lie along a "
            "dimension. Select with a list or a slice, to keep it."
        )
    return found.unprojected()


def first_map(obj: xr.DataArray | xr.Dataset, found: Positions) -> xr.Variable | None:
    """Unread. It tells which of a grid's cells are in use."""
    for field in fields_of(obj, found).values():
        if field.stored.size and field.stored.dtype.kind == "f" and set(found.dims) <= set(field.stored.dims):
            return field.stored[{dim: 0 for dim in field.stored.dims if dim not in found.dims}]
    return None


def check_cells(grid: Grid, sample: xr.Variable | None, subject: str) -> None:
    if (broken := grid.cells.doubts.broken).size:
        found = grid.positions
        values = np.zeros(found.size) if sample is None else decoded(sample).transpose(*found.dims).to_numpy()
        labels = np.transpose(np.unravel_index(broken, tuple(found.sizes.values())))
        excuse_broken_cells(labels, ~np.isnan(values.ravel()[broken]), subject)
