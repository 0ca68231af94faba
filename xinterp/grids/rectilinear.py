"""A source whose nodes lie on rows and columns."""

from dataclasses import dataclass

import xarray as xr

from xinterp.errors import XinterpError
from xinterp.grids.axis import POLE, Axis, plane_axis
from xinterp.grids.detect import Hints, Horizontal, find_horizontal
from xinterp.grids.latitude import latitude_axis
from xinterp.grids.longitude import longitude_axis


@dataclass(frozen=True)
class Rectilinear:
    horizontal: Horizontal
    rows: Axis
    columns: Axis

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north: the outer nodes, or the globe's own limits where it reaches them."""
        west, east = (-180.0, 180.0) if self.columns.closed else (self.columns.low, self.columns.high)
        south, north = self.rows.low, self.rows.high
        if self.horizontal.geographic:
            south, north, east = max(south, -POLE), min(north, POLE), min(east, west + 360)
        return west, south, east, north


def describe_grid(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Rectilinear:
    found = find_horizontal(obj, hints)
    if not found.is_rectilinear:
        raise _not_rectilinear(found)
    y, x = found.y.to_numpy(), found.x.to_numpy()
    if not found.geographic:
        if hints.periodic:
            raise XinterpError(
                f"periodic=True needs a longitude, but {found.x_name!r} is an axis of a plane. "
                "If it is in degrees, name it with lat= and lon=."
            )
        return Rectilinear(found, plane_axis(found.y_name, y), plane_axis(found.x_name, x))
    columns = longitude_axis(found.x_name, x, hints.periodic)
    return Rectilinear(found, latitude_axis(found.y_name, y, closed_circle=columns.closed), columns)


def _not_rectilinear(found: Horizontal) -> XinterpError:
    if found.y.ndim == 0 or found.x.ndim == 0:
        remedy = "Keep both as dimensions: select with a slice, not a single value."
    else:
        remedy = "Curvilinear, unstructured and scattered sources cannot be resampled this way."
    return XinterpError(
        f"The source's {found.y_name!r} lies along {found.y.dims} and its {found.x_name!r} along {found.x.dims}, "
        f"but this needs a rectilinear grid, with one dimension for each. {remedy}"
    )
