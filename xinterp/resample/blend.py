"""Bilinear and bicubic operators: separable for grids, fused for points."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xinterp.arrays import Array, DType, Floats, Indices, float_dtype, missing_as_whole, read_only
from xinterp.engine.operator import Footprint
from xinterp.kernels.pointwise import AxisTable, blend_points
from xinterp.kernels.separable import Taps, blend_grid, fill_gaps
from xinterp.resample.options import Options
from xinterp.resample.tables import as_positions, nearest_indices, renumbered, stencils

# A value blended along a whole line, where the loop is vectorised, against one gathered by index.
_LINE_COST = 0.2


@dataclass(frozen=True)
class Blend:
    """The handling of types that all blending operators share."""

    pole_sign: float
    threshold: float

    def result_dtype(self, source: DType) -> DType:
        return float_dtype(source)

    def prepare(self, maps: Array) -> Array:
        if maps.dtype.kind == "c":
            return missing_as_whole(maps).astype(self.result_dtype(maps.dtype))
        if maps.dtype.kind in "biu" and maps.dtype.isnative:
            return maps.view(np.uint8) if maps.dtype.kind == "b" else maps
        return np.require(maps, self.result_dtype(maps.dtype), "A")

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> None:
        if maps.dtype.kind == "c":
            self._fill(maps.real, out.real, start, stop)
            self._fill(maps.imag, out.imag, start, stop)
        else:
            self._fill(maps, out, start, stop)

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class BlendGrid(Blend):
    taps: Taps
    gap_taps: Taps | None
    """The bilinear taps that mend gaps, where those are skipped."""
    rows_first: bool

    @classmethod
    def at(cls, rows: AxisTable, columns: AxisTable, y: Floats, x: Floats, options: Options, pole_sign: float) -> Self:
        cubic = options.method == "bicubic"
        taps = _taps(rows, columns, y, x, cubic)
        gap_taps = (_taps(rows, columns, y, x, False) if cubic else taps) if options.skipna else None
        # Chosen once for the whole target, so that every chunking adds in the same order.
        span = int(np.ptp(taps.columns[0])) + 1 if x.size else 0
        by_rows = y.size * (span * _LINE_COST + x.size)
        by_columns = x.size * (np.unique(taps.rows).size + y.size * _LINE_COST)
        return cls(pole_sign, options.threshold, taps, gap_taps, bool(by_rows < by_columns))

    @property
    def shape(self) -> tuple[int, int]:
        return self.taps.rows.shape[0], self.taps.columns.shape[1]

    @property
    def cost(self) -> int:
        return int(self.taps.rows.shape[1])

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> None:
        blend_grid(maps, out, start, stop, self.taps, self.pole_sign, self.rows_first)
        if self.gap_taps is not None:
            fill_gaps(maps, out, start, stop, self.gap_taps, self.pole_sign, self.threshold)

    def anchors(self) -> tuple[Indices, Indices]:
        return self.taps.rows[:, 1], self.taps.columns[0, :, 1]

    def footprint(self) -> Footprint:
        read = []
        for taps in filter(None, (self.taps, self.gap_taps)):
            for side, (columns, weights) in enumerate(zip(taps.columns, taps.column_weights, strict=True)):
                rows = np.unique(taps.rows[(taps.sides == side) & ~np.isnan(taps.row_weights)])
                columns = np.unique(columns[~np.isnan(weights)])
                if rows.size and columns.size:
                    read.append((rows[:, None], columns[None, :]))
        return read

    def select(self, *index: slice | Indices) -> Self:
        def part(taps: Taps) -> Taps:
            by_row: list[Array] = [each[index[0]].copy() for each in taps[:3]]
            by_column: list[Array] = [each[:, index[1]].copy() for each in taps[3:]]
            return Taps(*by_row, *by_column)

        return replace(self, taps=part(self.taps), gap_taps=self.gap_taps and part(self.gap_taps))

    def within(self, rows: Indices, columns: Indices) -> Self:
        def moved(taps: Taps) -> Taps:
            return taps._replace(rows=renumbered(taps.rows, rows), columns=renumbered(taps.columns, columns))

        return replace(self, taps=moved(self.taps), gap_taps=self.gap_taps and moved(self.gap_taps))


def _taps(rows: AxisTable, columns: AxisTable, y: Floats, x: Floats, cubic: bool) -> Taps:
    row_indices, over_pole, row_weights = stencils(rows, y, cubic)
    sides = [stencils(columns, x + turn, cubic) for turn in ((0, 180) if over_pole.any() else (0,))]
    return Taps(
        rows=row_indices,
        sides=over_pole.astype(np.uint8),
        row_weights=row_weights,
        columns=np.stack([side[0] for side in sides]),
        column_weights=np.stack([side[2] for side in sides]),
    )


@dataclass(frozen=True)
class BlendPoints(Blend):
    rows: AxisTable
    columns: AxisTable
    y: Floats
    x: Floats
    cubic: bool

    @classmethod
    def at(cls, rows: AxisTable, columns: AxisTable, y: Floats, x: Floats, options: Options, pole_sign: float) -> Self:
        return cls(pole_sign, options.threshold, rows, columns, y, x, options.method == "bicubic")

    @property
    def shape(self) -> tuple[int]:
        return (self.y.size,)

    @property
    def cost(self) -> int:
        return 64 if self.cubic else 24

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> None:
        y, x = read_only(self.y), read_only(self.x)
        blend_points(maps, out, start, stop, self.rows, self.columns, y, x, self.cubic, self.pole_sign, self.threshold)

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
