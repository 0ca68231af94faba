"""The operator for all that is not separable: a sparse matrix, with a row of any length for each place."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices, runs_of
from xinterp.engine.operator import Footprint, renumbered
from xinterp.grids.grid import Stencils
from xinterp.kernels.sparse import multiply
from xinterp.resample.operators.blend import Blend


@dataclass(frozen=True)
class Matrix(Blend):
    starts: Indices
    """Where each place's entries start. A place with none, or with a weight of NaN, is outside."""
    rows: Indices
    columns: Indices
    weights: Floats
    over_pole: Flags

    @classmethod
    def of(cls, stencils: Stencils, width: int, threshold: float) -> Self:
        """From a source of `width` columns."""
        rows, columns = (each.astype(np.uint32) for each in np.divmod(stencils.nodes.ravel(), width))
        starts = np.arange(len(stencils.nodes) + 1) * stencils.nodes.shape[1]
        return cls(1.0, threshold, starts, rows, columns, stencils.weights.ravel(), stencils.over_pole.ravel())

    def stencils(self, width: int) -> Stencils:
        nodes = self.rows.astype(np.intp) * width + self.columns
        return Stencils(nodes.reshape(-1, 4), self.weights.reshape(-1, 4), self.over_pole.reshape(-1, 4))

    def signed(self, pole_sign: float) -> Self:
        return self if pole_sign > 0 else replace(self, weights=np.where(self.over_pole, -self.weights, self.weights))

    @property
    def shape(self) -> tuple[int]:
        return (self.starts.size - 1,)

    @property
    def cost(self) -> int:
        return 4 + 2 * self.weights.size // max(1, self.shape[0])

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        return multiply(maps, out, start, stop, self.starts, self.rows, self.columns, self.weights, self.threshold)

    def anchors(self) -> tuple[Indices, Indices]:
        return np.append(self.rows, 0)[self.starts[:-1]], np.append(self.columns, 0)[self.starts[:-1]]

    def footprint(self) -> Footprint:
        read = np.abs(self.weights) > 0
        return [(self.rows[read], self.columns[read])]

    def select(self, *index: slice | Indices) -> Self:
        (which,) = index
        starts, kept = runs_of(
            self.starts, np.arange(*which.indices(*self.shape)) if isinstance(which, slice) else which
        )
        entries = self.rows[kept], self.columns[kept], self.weights[kept], self.over_pole[kept]
        return type(self)(self.pole_sign, self.threshold, starts, *entries)

    def within(self, rows: Indices, columns: Indices) -> Self:
        return replace(self, rows=renumbered(self.rows, rows), columns=renumbered(self.columns, columns))
