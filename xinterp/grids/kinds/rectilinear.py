"""A grid whose nodes lie on rows and columns."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, POLE, Axis, plane_axis, rounding_of, snap_of
from xinterp.grids.axes.intervals import Intervals, intervals_of
from xinterp.grids.axes.latitude import latitude_axis
from xinterp.grids.axes.longitude import longitude_axis
from xinterp.grids.cartesian import EARTH_RADIUS_KM
from xinterp.grids.checks import check_places
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.grid import NO_PLACES, Grid, Need, Stencils

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells
    from xinterp.grids.projection import Projection
    from xinterp.grids.search.holders import Holders
    from xinterp.kernels.pointwise import AxisTable

# Nodes along each axis that suffice to find a projected grid's extent.
_EXTENT_SAMPLES = 201


@dataclass(eq=False)
class Rectilinear(Grid):
    kind = "rectilinear"
    known_by = "1-D latitude and longitude, or a 2-D mesh that only repeats them; or 1-D axes with a CRS, or on a plane"
    offers = frozenset(Need)

    def __post_init__(self) -> None:
        found, periodic = self.positions, self.periodic
        self._tables: dict[tuple[object, ...], AxisTable] = {}
        y, x = found.y.to_numpy(), found.x.to_numpy()
        if found.is_angular:
            self.columns = longitude_axis(found.x_name, x, periodic)
            self.rows = latitude_axis(found.y_name, y, closed_circle=self.columns.closed)
        elif periodic:
            raise XinterpError(
                f"periodic=True needs a longitude, but {found.x_name!r} is an axis of a plane. "
                "If it is in degrees, name it with lat= and lon=."
            )
        else:
            self.rows, self.columns = plane_axis(found.y_name, y), plane_axis(found.x_name, x)

    @classmethod
    def recognise(cls, bare: Grid) -> Self | None:
        return super().recognise(bare) if bare.positions.are_axes else None

    @property
    def axes(self) -> tuple[Axis, Axis]:
        return self.rows, self.columns

    @property
    def summary(self) -> str:
        if (projection := self.positions.projection) is not None:
            return str(projection.mapping.attrs.get("grid_mapping_name", projection.crs.name))
        if not self.positions.geographic:
            return "rectilinear, on a plane"
        if not self.columns.closed:
            return "latitude-longitude, regional"
        if self.rows.low <= -POLE and self.rows.high >= POLE:
            return "latitude-longitude, global (periodic, and reaches both poles)"
        return f"latitude-longitude, periodic, for latitudes {self.rows.low:g} to {self.rows.high:g}"

    @property
    def extent(self) -> Bounds:
        found = self.positions
        if found.projection is not None:
            y, x = (np.linspace(axis.low, axis.high, _EXTENT_SAMPLES) for axis in self.axes)
            return box_round(*found.projection.to_geographic(y[:, None] + 0 * x, x + 0 * y[:, None]), geographic=True)
        west, east = (-180.0, 180.0) if self.columns.closed else (self.columns.low, self.columns.high)
        south, north = self.rows.low, self.rows.high
        if found.geographic:
            south, north, east = max(south, -POLE), min(north, POLE), min(east, west + 360)
        return west, south, east, north

    @property
    def spacing(self) -> float:
        step, projection = float(min(np.median(np.diff(axis.nodes)) for axis in self.axes)), self.positions.projection
        if self.positions.is_angular:
            return float(np.radians(step)) * EARTH_RADIUS_KM
        return step if projection is None else step * projection.scale * projection.metres / 1000

    @functools.cached_property
    def intervals(self) -> tuple[Intervals, Intervals]:
        rows = intervals_of(self.rows, self.positions.y, self.bounds[0], self.positions.is_angular)
        return rows, intervals_of(self.columns, self.positions.x, self.bounds[1], is_latitude=False)

    @functools.cached_property
    def cells(self) -> "Cells":
        from xinterp.grids.cells.boxes import Boxes
        from xinterp.grids.cells.curved import projected_cells

        if (projection := self.positions.projection) is None:
            return Boxes(self.axes, self.intervals, self.positions.geographic)
        return self.outline.cells(self) if self.outline else projected_cells(projection, *self.intervals)

    def holders(self, given_in: "Projection | None" = None) -> "Holders":
        from xinterp.grids.cells.boxes import Boxes
        from xinterp.grids.search.holders import InBoxes

        return InBoxes(Boxes(self.axes, self.intervals, self.positions.is_angular), self.positions, given_in)

    def tables(
        self, degree: int, outside: str, y: Array = NO_PLACES, x: Array = NO_PLACES, on_grid: bool = False
    ) -> "tuple[AxisTable, AxisTable]":
        from xinterp.grids.axes.table import axis_table, require_inside

        # The grid's own padding rows are the one target that may lie past a pole.
        if on_grid and (padding := np.abs(y) > POLE).any():
            padding &= np.isin(y, self.rows.nodes[1:-1][~self.rows.over_pole[1:-1]])
            check_places(np.where(padding, 0, y), x, self.columns.wraps)
        else:
            check_places(y, x, self.columns.wraps)
        tables = []
        for axis, places in zip(self.axes, (y, x), strict=True):
            rounding = snap = 0.0
            if places.dtype.kind == "f" and places.dtype.itemsize < 8:
                magnitude = max(abs(axis.low), abs(axis.high))
                # The same meridian may be written 360 degrees from the source's, with that number's rounding.
                rounding = rounding_of(places.dtype, CIRCLE if axis.wraps else magnitude)
                snap = snap_of(places, magnitude) if on_grid else 0.0
            if (key := (axis is self.rows, rounding, snap, degree, outside)) not in self._tables:
                self._tables[key] = axis_table(axis.tolerating(rounding, snap), degree, outside)
            tables.append(self._tables[key])
            if outside == "raise":
                require_inside(axis, tables[-1], places.ravel())
        return tables[0], tables[1]

    def stencils(self, y: Array, x: Array, degree: int, outside: str) -> Stencils:
        """Nodes run west to east within each row, and the rows from south to north."""
        from xinterp.grids.axes.table import as_positions, nearest_indices, neighbours

        rows, columns = self.tables(degree, outside, y, x)
        y, x = map(as_positions, np.broadcast_arrays(y, x))
        width, taps = self.columns.size, degree + 1
        if degree == 0:
            down, across = nearest_indices(rows, y)[:, None], nearest_indices(columns, x)[:, None]
            inside = (down >= 0) & (across >= 0)
            return Stencils((down * width + across) * inside, np.where(inside, 1.0, np.nan), np.zeros_like(inside))
        row_slots, row_weights = neighbours(rows, y, degree > 1)
        over_pole = rows.over_pole[row_slots]
        column_slots, column_weights = neighbours(columns, (x[:, None] + 180 * over_pole).ravel(), degree > 1)
        nodes = rows.stored[row_slots].astype(np.intp).reshape(-1, 1) * width + columns.stored[column_slots]
        weights = row_weights.reshape(-1, 1) * column_weights
        return Stencils(nodes.reshape(-1, taps**2), weights.reshape(-1, taps**2), np.repeat(over_pole, taps, axis=1))
