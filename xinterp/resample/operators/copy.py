"""The nearest-node operator. It copies values and does no arithmetic, so it serves every dtype."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from xinterp.arrays import HUGE, Array, DType, Flags, Floats, Indices
from xinterp.engine.operator import Footprint, has_layers_last, renumbered
from xinterp.grids.axes.table import nearest_indices
from xinterp.kernels.pointwise import AxisTable

_VALUES_AT_ONCE = 2**18


def dtype_with_gaps(dtype: DType) -> DType:
    if dtype.kind in "fcmMO":
        return dtype
    return np.dtype(np.float64 if dtype.kind in "biu" else object)


def gap_value(dtype: DType) -> Any:
    return np.array("NaT", dtype) if dtype.kind in "mM" else np.nan


@dataclass(frozen=True)
class Copy:
    rows: Indices
    """The source row of each output row, or of each point; -1 outside."""
    columns: Indices
    on_grid: bool
    has_gaps: bool
    """Whether any of the whole target is outside, which decides the type of every block."""

    @classmethod
    def at(cls, rows: AxisTable, columns: AxisTable, y: Floats, x: Floats, on_grid: bool) -> Self:
        down, across = nearest_indices(rows, y), nearest_indices(columns, x)
        return cls(down, across, on_grid, bool(down.min(initial=0) < 0 or across.min(initial=0) < 0))

    @classmethod
    def of(cls, nodes: Indices, outside: Flags, width: int) -> Self:
        """From flat indices into a source of `width` columns."""
        rows, columns = (np.where(outside, -1, each) for each in np.divmod(nodes.astype(np.intp), width))
        return cls(rows, columns, on_grid=False, has_gaps=bool(outside.any()))

    def signed(self, pole_sign: float) -> Self:
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.rows.size, self.columns.size) if self.on_grid else (self.rows.size,)

    @property
    def cost(self) -> int:
        return 2 if self.on_grid else 16

    @property
    def follows_layout(self) -> bool:
        # Where rows repeat, copying whole lines is faster.
        return self.on_grid and bool(np.diff(self.rows[self.rows >= 0]).all())

    def result_dtype(self, source: DType) -> DType:
        return dtype_with_gaps(source) if self.has_gaps else source

    def prepare(self, maps: Array) -> Array:
        return maps

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        self._fill(maps, out, start, stop)
        return maps.dtype.kind == "f" and float(np.fmax.reduce(min(maps, out[:, start:stop], key=np.size), None)) > HUGE

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> None:
        rows, out = self.rows[start:stop], out[:, start:stop]
        if not self.on_grid:
            columns = self.columns[start:stop]
            out[...] = maps[:, rows, columns]
            if self.has_gaps:
                out[:, (rows < 0) | (columns < 0)] = gap_value(out.dtype)
            return
        # In small pieces, since numpy copies each one on the way.
        per_row = max(self.columns.size, maps.shape[2])
        layers = len(out) if has_layers_last(out) else max(1, _VALUES_AT_ONCE // (per_row * rows.size))
        count = max(1, _VALUES_AT_ONCE // (per_row * layers))
        for first, top in itertools.product(range(0, len(out), layers), range(0, rows.size, count)):
            self._copy(
                maps[first : first + layers], rows[top : top + count], out[first : first + layers, top : top + count]
            )
        if self.has_gaps:
            out[:, rows < 0] = out[:, :, self.columns < 0] = gap_value(out.dtype)

    def _copy(self, maps: Array, rows: Indices, out: Array) -> None:
        if has_layers_last(out):
            out.transpose(1, 2, 0)[...] = maps.transpose(1, 2, 0)[rows[:, None], self.columns]
            return
        # Each source row is resampled once, however many output rows repeat it.
        distinct, repeats = np.unique(rows, return_inverse=True)
        if 4 * self.columns.size < maps.shape[2]:
            lines = maps[:, distinct[:, None], self.columns]
        else:
            lines = maps[:, distinct].take(self.columns, axis=2)
        lines.astype(out.dtype, copy=False).take(repeats, axis=1, out=out, mode="clip")

    def anchors(self) -> tuple[Indices, Indices]:
        return np.maximum(self.rows, 0), np.maximum(self.columns, 0)

    def footprint(self) -> Footprint:
        if self.on_grid:
            return [(self.rows[self.rows >= 0, None], self.columns[None, self.columns >= 0])]
        inside = (self.rows >= 0) & (self.columns >= 0)
        return [(self.rows[inside], self.columns[inside])]

    def select(self, *index: slice | Indices) -> Self:
        return replace(self, rows=self.rows[index[0]], columns=self.columns[index[-1]])

    def within(self, rows: Indices, columns: Indices) -> Self:
        return replace(
            self,
            rows=np.where(self.rows < 0, -1, renumbered(self.rows, rows)),
            columns=np.where(self.columns < 0, -1, renumbered(self.columns, columns)),
        )
