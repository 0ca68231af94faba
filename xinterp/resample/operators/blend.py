"""What blending operators share, and the one that locates and blends points in a single pass."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xinterp.arrays import Array, DType, Floats, Indices, float_dtype, missing_as_whole, read_only
from xinterp.engine.operator import Footprint, renumbered
from xinterp.grids.axes.table import as_positions, nearest_indices, stencils
from xinterp.kernels.bands import BANDS, count_in_bands, into_bands, out_of_bands
from xinterp.kernels.pointwise import AxisTable, blend_points

# Below either, or for bilinear's two rows, putting the points in order costs more than it saves.
_CACHED_MAP_BYTES, _MANY_POINTS = 24 * 2**20, 100_000
_BANDED_VALUES = 2**20


@dataclass(frozen=True)
class Blend:
    """The handling of types that all blending operators share."""

    pole_sign: float
    threshold: float

    @property
    def follows_layout(self) -> bool:
        return False

    def signed(self, pole_sign: float) -> Self:
        return self if pole_sign == self.pole_sign else replace(self, pole_sign=pole_sign)

    def result_dtype(self, source: DType) -> DType:
        return float_dtype(source)

    def prepare(self, maps: Array) -> Array:
        if maps.dtype.kind == "c":
            return missing_as_whole(maps).astype(self.result_dtype(maps.dtype))
        if maps.dtype.kind in "biu" and maps.dtype.isnative:
            return maps.view(np.uint8) if maps.dtype.kind == "b" else maps
        return np.require(maps, self.result_dtype(maps.dtype), "A")

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        if maps.dtype.kind == "c":
            return self._fill(maps.real, out.real, start, stop) | self._fill(maps.imag, out.imag, start, stop)
        return self._fill(maps, out, start, stop)

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        raise NotImplementedError


@dataclass(frozen=True)
class BlendPoints(Blend):
    rows: AxisTable
    columns: AxisTable
    y: Floats
    x: Floats
    cubic: bool

    @property
    def shape(self) -> tuple[int]:
        return (self.y.size,)

    @property
    def cost(self) -> int:
        return 32 if self.cubic else 24

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        y, x = read_only(self.y), read_only(self.x)
        if not self.cubic or maps[0].nbytes < _CACHED_MAP_BYTES or stop - start < _MANY_POINTS:
            return self._blend(maps, out, start, stop, y, x)
        any_huge, size = False, max(_MANY_POINTS, _BANDED_VALUES // len(maps))
        for first in range(start, stop, size):
            any_huge |= self._blend_by_bands(maps, out, first, min(first + size, stop), y, x)
        return any_huge

    def _blend(self, maps: Array, out: Array, start: int, stop: int, y: Floats, x: Floats) -> bool:
        how = self.cubic, self.pole_sign, self.threshold
        return blend_points(maps, out, start, stop, self.rows, self.columns, y, x, *how)

    def _blend_by_bands(self, maps: Array, out: Array, start: int, stop: int, y: Floats, x: Floats) -> bool:
        """In a random order, every row of every point's nodes would wait for main memory."""
        count, part = stop - start, slice(start, stop)
        bands, starts = np.empty(count, np.uint8), np.empty(BANDS + 1, np.int64)
        if count_in_bands(y[part], self.rows.low, self.rows.high, bands, starts) < count // 2:
            return self._blend(maps, out, start, stop, y, x)
        banded, values = np.empty((2, count)), np.empty((len(maps), count), out.dtype)
        into_bands(y[part], x[part], bands, starts, banded)
        any_huge = self._blend(maps, values, 0, count, *read_only(banded))
        for layer, result in zip(values, out, strict=True):
            out_of_bands(layer, bands, starts, result[part])
        return any_huge

    def anchors(self) -> tuple[Indices, Indices]:
        rows, columns = nearest_indices(self.rows, self.y), nearest_indices(self.columns, self.x)
        return np.maximum(rows, 0), np.maximum(columns, 0)

    def footprint(self) -> Footprint:
        read = []
        for cubic in {self.cubic, self.cubic and np.isnan(self.threshold)}:
            rows, over_pole, row_weights = stencils(self.rows, self.y, bool(cubic))
            for side in (False, True) if over_pole.any() else (False,):
                columns, _, column_weights = stencils(self.columns, self.x + 180 * side, bool(cubic))
                point, tap = np.nonzero((over_pole == side) & ~np.isnan(row_weights + column_weights))
                read.append((rows[point, tap][:, None], columns[point]))
        return read

    def select(self, *index: slice | Indices) -> Self:
        return replace(self, y=as_positions(self.y[index]), x=as_positions(self.x[index]))

    def within(self, rows: Indices, columns: Indices) -> Self:
        return replace(
            self,
            rows=self.rows._replace(stored=renumbered(self.rows.stored, rows)),
            columns=self.columns._replace(stored=renumbered(self.columns.stored, columns)),
        )
