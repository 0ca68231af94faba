"""One map of any kind of grid, reduced to what can be drawn."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field, only_field
from xinterp.cf.grid import as_stations, read_grid
from xinterp.cf.values.meaning import Meaning
from xinterp.errors import XinterpError, listed
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import box_round
from xinterp.grids.grid import Grid, Need
from xinterp.grids.kinds.rectilinear import Rectilinear
from xinterp.grids.positions import Positions
from xinterp.plot.figures import with_units
from xinterp.resample.options import Options

# More than a picture has pixels for.
_MOST_NODES = 2000
_RASTER_NODES = 700


@dataclass(frozen=True)
class Sheet:
    """Values (y, x) on rising axes, or a value for each pair of positions."""

    found: Positions
    y: Floats
    x: Floats
    values: Array
    name: Hashable
    attrs: Mapping[Any, Any]

    @property
    def holds_classes(self) -> bool:
        return Field(self.name, xr.Variable((), 0, self.attrs), self.found).meaning is Meaning.CLASS

    @property
    def is_grid(self) -> bool:
        return self.values.ndim == 2

    def placed_on(self, other: "Sheet") -> "Sheet":
        """These points, in the coordinates that another sheet is drawn in."""
        if self.found.on_earth != other.found.on_earth:
            raise XinterpError("The stations and over= must both be on the Earth, or both on a plane. Check them.")
        y, x = (
            (self.y, self.x)
            if other.found.projection is None
            else other.found.projection.from_geographic(self.y, self.x)
        )
        if other.found.is_angular:
            x = _around(x, (np.nanmin(other.x) + np.nanmax(other.x)) / 2)
        return replace(self, y=y, x=x)


def axis_labels(found: Positions) -> tuple[str, str]:
    if found.geographic:
        return "Latitude (°N)", "Longitude (°E)"
    if found.is_angular:
        return "Rotated latitude (°)", "Rotated longitude (°)"
    return with_units(found.y_name, found.y.attrs), with_units(found.x_name, found.x.attrs)


def map_sheet(obj: xr.DataArray | xr.Dataset, hints: Hints, user: str) -> Sheet:
    grid = read_grid(obj, hints)
    name, variable = _one_map(obj, grid.positions, user)
    if isinstance(grid, Rectilinear):
        return _of_rectilinear(grid, name, variable)
    if Need.PATCHES not in grid.offers:
        return station_sheet(obj, hints, user)
    return map_sheet(_rasterised(obj, hints, grid, name), Hints(), user)


def station_sheet(obj: xr.DataArray | xr.Dataset, hints: Hints, user: str) -> Sheet:
    found = as_stations(find_positions(obj, hints))
    name, variable = _one_map(obj, found, user)
    y, x, values = (each.to_numpy().astype(np.float64).ravel() for each in (*found.paired(), variable))
    west, _, east, _ = box_round(y, x, found.geographic)
    if math.isnan(west):
        raise XinterpError(f"None of the {y.size} stations has a position, so {user} has nothing to draw.")
    return Sheet(found, y, _around(x, (west + east) / 2) if found.geographic else x, values, name, variable.attrs)


def _one_map(obj: xr.DataArray | xr.Dataset, found: Positions, user: str) -> tuple[Hashable, xr.Variable]:
    field = only_field(obj, found, user)
    variable = field.values()
    if variable.dtype.kind not in "biuf":
        raise XinterpError(f"{user} draws real numbers, and the data are {variable.dtype}. Convert them first.")
    others = [dim for dim in variable.dims if dim not in found.dims]
    require_single({dim: variable.sizes[dim] for dim in others}, user)
    return field.name, variable.squeeze(others).transpose(*found.dims)


def require_single(sizes: Mapping[Hashable, int], user: str) -> None:
    if stacked := [dim for dim, size in sizes.items() if size != 1]:
        raise XinterpError(
            f"{user} draws one map, and these are stacked along {listed(stacked)}. "
            f"Choose one, as in .isel({stacked[0]}=0)."
        )


def _of_rectilinear(grid: Rectilinear, name: Hashable, variable: xr.Variable) -> Sheet:
    rows, columns = grid.rows.distinct(POLE if grid.positions.is_angular else math.inf), grid.columns.distinct()
    rows, columns = (each[:: math.ceil(each.size / _MOST_NODES)] for each in (rows, columns))
    values = variable[grid.rows.stored[rows], grid.columns.stored[columns]].to_numpy().astype(np.float64)
    return Sheet(grid.positions, grid.rows.nodes[rows], grid.columns.nodes[columns], values, name, variable.attrs)


def _rasterised(obj: xr.DataArray | xr.Dataset, hints: Hints, grid: Grid, name: Hashable) -> xr.DataArray:
    """Drawn as they are, the cells that cross the seam or a pole would streak across the picture."""
    from xinterp.resample.regrid import regrid

    west, south, east, north = grid.extent
    step = max(east - west, north - south) / _RASTER_NODES
    if isinstance(obj, xr.Dataset):
        return regrid(obj, hints, step, Options("nearest"))[name]
    return regrid(obj, hints, step, Options("nearest"))


def _around(lon: Floats, middle: float) -> Floats:
    return np.where(np.abs(lon - middle) <= CIRCLE / 2, lon, (lon - middle + CIRCLE / 2) % CIRCLE - CIRCLE / 2 + middle)
