"""A source grid and a method, ready to make the operator for any positions."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.engine.operator import Operator
from xinterp.errors import XinterpError, warn
from xinterp.grids.axis import CIRCLE, POLE, Axis, rounding_of, snap_of
from xinterp.grids.conventions import holds_classes, reverses_over_pole, text_attribute
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.places import check_finite, check_geographic
from xinterp.kernels.pointwise import AxisTable
from xinterp.resample.blend import BlendPoints
from xinterp.resample.nearest import Nearest
from xinterp.resample.options import Options
from xinterp.resample.separable import BlendGrid
from xinterp.resample.tables import as_positions, axis_table, nearest_indices


@dataclass(frozen=True)
class Resampler:
    rows: Axis
    columns: Axis
    options: Options
    pole_sign: float
    _tables: dict[tuple[bool, float, float], AxisTable] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        # An axis too short for the method is refused now, even where the work itself comes later.
        self.tables()

    def tables(self, y: Array | None = None, x: Array | None = None) -> tuple[AxisTable, AxisTable]:
        """For points of the types of `y` and `x`, or else float64."""
        y, x = (np.empty(0) if each is None else each for each in (y, x))
        return self._table(self.rows, y, False), self._table(self.columns, x, False)

    def at_points(self, y: Array, x: Array) -> Operator:
        self._check_positions(y, x)
        return self._operator(y, x, on_grid=False)

    def on_grid(self, y: Array, x: Array) -> Operator:
        # The source's own padding rows are the one target that may lie past a pole.
        padding = np.abs(y) > POLE
        if padding.any():
            padding &= np.isin(y, self.rows.nodes[1:-1][~self.rows.over_pole[1:-1]])
        self._check_positions(np.where(padding, 0, y), x)
        return self._operator(y, x, on_grid=True)

    def _check_positions(self, y: Array, x: Array) -> None:
        (check_geographic if self.columns.wraps else check_finite)(y, x)

    def _operator(self, y: Array, x: Array, on_grid: bool) -> Operator:
        rows, columns = self._table(self.rows, y, on_grid), self._table(self.columns, x, on_grid)
        y, x = as_positions(y), as_positions(x)
        if self.options.outside == "raise":
            _require_inside(self.rows, rows, y)
            _require_inside(self.columns, columns, x)
        if self.options.method == "nearest":
            return Nearest.at(rows, columns, y, x, on_grid)
        blend = BlendGrid if on_grid else BlendPoints
        return blend.at(rows, columns, y, x, self.options, self.pole_sign)

    def _table(self, axis: Axis, positions: Array, on_grid: bool) -> AxisTable:
        rounding = snap = 0.0
        if positions.dtype.kind == "f" and positions.dtype.itemsize < 8:
            magnitude = max(abs(axis.low), abs(axis.high))
            # The same meridian may be written 360 degrees from the source's, with that number's rounding.
            rounding = rounding_of(positions.dtype, CIRCLE if axis.wraps else magnitude)
            snap = snap_of(positions, magnitude) if on_grid else 0.0
        key = axis is self.rows, rounding, snap
        if key not in self._tables:
            self._tables[key] = axis_table(axis.tolerating(rounding, snap), self.options)
        return self._tables[key]


def _require_inside(axis: Axis, table: AxisTable, positions: Floats) -> None:
    outside = (nearest_indices(table, positions) < 0) & ~np.isnan(positions)
    if outside.any():
        raise XinterpError(
            f"The target position {positions[outside.argmax()]:.10g} is outside the source, whose {axis.name!r} "
            f"covers {axis.low:g}..{axis.high:g} ({np.count_nonzero(outside)} of {outside.size} are outside). "
            "Pass outside='nan' to get NaN there, or outside='nearest' for the edge value."
        )


def pole_sign_of(variable: xr.Variable, source: Horizontal) -> float:
    # At a rotated grid's pole, only components along that grid turn round.
    along_grid = source.geographic or "ward" not in text_attribute(variable.attrs, "standard_name").replace(
        "grid_eastward", ""
    ).replace("grid_northward", "")
    return -1.0 if along_grid and reverses_over_pole(variable.attrs) else 1.0


def check_blendable(name: Hashable, variable: xr.Variable, options: Options) -> None:
    if options.method == "nearest":
        return
    subject = "The map" if name is None else f"The variable {name!r}"
    if variable.dtype.kind not in "biufc":
        raise XinterpError(
            f"{subject} holds {variable.dtype} values, which {options.method} cannot blend. "
            "Use method='nearest', or leave it out."
        )
    if holds_classes(variable.attrs):
        warn(
            f"{subject} holds classes, and {options.method} blends them into values that mean nothing. "
            "Use method='nearest'."
        )
