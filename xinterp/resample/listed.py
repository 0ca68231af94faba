"""The operator for irregular sources: a few listed nodes and weights for each place."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.engine.operator import Footprint, Operator
from xinterp.kernels.sparse import blend_listed
from xinterp.resample.blend import Blend
from xinterp.resample.nearest import Nearest
from xinterp.resample.options import Options
from xinterp.resample.tables import renumbered


class Stencils(NamedTuple):
    """Each (place, tap). A place outside the source has NaN weights."""

    nodes: Indices
    """Flat indices into the source."""
    weights: Floats
    over_pole: Flags

    def operator(self, width: int, options: Options, pole_sign: float) -> Operator:
        """For a source of `width` columns."""
        rows, columns = np.divmod(self.nodes, width)
        if options.method == "nearest":
            outside = np.isnan(self.weights[:, 0])
            rows, columns = (np.where(outside, -1, each[:, 0]) for each in (rows, columns))
            return Nearest(rows, columns, on_grid=False, has_gaps=bool(outside.any()))
        weights = self.weights if pole_sign > 0 else np.where(self.over_pole, -self.weights, self.weights)
        return Listed(1.0, options.threshold, rows.astype(np.uint32), columns.astype(np.uint32), weights)


def nowhere(places: int, taps: int) -> Stencils:
    return Stencils(np.zeros((places, taps), np.intp), np.full((places, taps), np.nan), np.zeros((places, taps), bool))


@dataclass(frozen=True)
class Listed(Blend):
    rows: Indices
    columns: Indices
    weights: Floats

    @property
    def shape(self) -> tuple[int]:
        return (len(self.weights),)

    @property
    def cost(self) -> int:
        return 12

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> None:
        blend_listed(maps, out, start, stop, self.rows, self.columns, self.weights, self.threshold)

    def anchors(self) -> tuple[Indices, Indices]:
        return self.rows[:, 0], self.columns[:, 0]

    def footprint(self) -> Footprint:
        read = np.abs(self.weights) > 0
        return [(self.rows[read], self.columns[read])]

    def select(self, *index: slice | Indices) -> Self:
        return replace(self, rows=self.rows[index], columns=self.columns[index], weights=self.weights[index])

    def within(self, rows: Indices, columns: Indices) -> Self:
        return replace(self, rows=renumbered(self.rows, rows), columns=renumbered(self.columns, columns))
