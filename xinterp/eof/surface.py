"""A map as the product of its two factors, at any places."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array, DType, Floats
from xinterp.eof.series import Series, SeriesAxis
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, POLE, rounding_of
from xinterp.grids.kinds.rectilinear import Rectilinear

Factor = Callable[[Array, Floats], Floats]
"""Takes what is stored of a factor (..., entry, mode) and positions, and gives (..., position, mode)."""

_VALUES_AT_ONCE = 2**22


class MapAxes:
    """The series along both axes of a grid."""

    def __init__(self, grid: Rectilinear) -> None:
        for axis in (grid.rows, grid.columns):
            if axis.size < 2:
                raise XinterpError(f"The axis {axis.name!r} has 1 node, and a map needs 2 or more. Select more of it.")
        self.grid, geographic = grid, grid.positions.geographic
        self.x = SeriesAxis(grid.columns)
        # From the north, so that the series of a global map is in the colatitude.
        self.y = SeriesAxis(grid.rows, from_north=geographic, limit=POLE if grid.columns.closed else math.inf)
        self.positions = grid.positions.arrays()

    def surface(self, dtype: DType, series: tuple[Series, Series] | None = None, spline: bool = False) -> "Surface":
        x, y = series or (self.x.series, self.y.series)
        factors: list[Factor] = [functools.partial(_by_series, each) for each in (x, y)]
        if spline:
            x, y = self.x.series, self.y.series
            factors = [functools.partial(_by_spline, each) for each in (self.x, self.y)]
        rounding = self.grid.columns.rounding, self.grid.rows.rounding
        return Surface((x, y), (factors[0], factors[1]), rounding, self.grid.positions.geographic, dtype)


def _by_series(series: Series, coefficients: Array, positions: Floats) -> Floats:
    count = coefficients.shape[-2]
    starts = range(0, max(positions.size, 1), step := max(1, _VALUES_AT_ONCE // count))
    return np.concatenate([series.terms(positions[at : at + step], count) @ coefficients for at in starts], axis=-2)


def _by_spline(axis: SeriesAxis, factor: Array, positions: Floats) -> Floats:
    values = np.moveaxis(factor[..., axis.stored, :], -2, 0)
    return np.moveaxis(axis.spline(values, positions), 0, -2)


@dataclass(frozen=True)
class Surface:
    """Each pair is for x and then y."""

    series: tuple[Series, Series]
    factors: tuple[Factor, Factor]
    rounding: tuple[float, float]
    geographic: bool
    dtype: DType

    def __call__(self, left: Array, right: Array, y: Array, x: Array) -> Array:
        """(..., *places) from what is stored: `left` (..., entry, mode) for x and `right` (..., mode, entry) for y."""
        y, x, right = np.asarray(y), np.asarray(x), right.swapaxes(-1, -2)
        out = np.empty(left.shape[:-2] + np.broadcast_shapes(y.shape, x.shape), self.dtype)
        if y.shape != x.shape:
            self._on_grid(left, right, y.ravel(), x.ravel(), out)
            return out
        flat, y, x = out.reshape(*left.shape[:-2], y.size), y.ravel(), x.ravel()
        step = max(1, _VALUES_AT_ONCE // max(1, math.prod(left.shape[:-2]) * left.shape[-1]))
        for part in (slice(at, at + step) for at in range(0, y.size, step)):
            flat[..., part] = np.einsum("...pm,...pm->...p", self._at(0, left, x[part]), self._at(1, right, y[part]))
        return out

    def _on_grid(self, left: Array, right: Array, y: Array, x: Array, out: Array) -> None:
        out[...] = self._at(1, right, y) @ self._at(0, left, x).swapaxes(-1, -2)
        padding = np.abs(y) > POLE + self.rounding[1]
        if self.series[0].periodic and padding.any():
            # A row beyond a pole is the row before it, half a turn round.
            across = self._at(0, left, x + CIRCLE / 2).swapaxes(-1, -2)
            out[..., padding, :] = self._at(1, right, np.copysign(2 * POLE, y[padding]) - y[padding]) @ across

    def _at(self, axis: int, stored: Array, positions: Array) -> Floats:
        series = self.series[axis]
        magnitude = CIRCLE if self.geographic else abs(series.origin) + abs(series.span)
        rounding = max(self.rounding[axis], rounding_of(positions.dtype, magnitude))
        placed = series.place(positions.astype(np.float64), self.geographic and axis == 0, rounding)
        return self.factors[axis](stored, placed)
