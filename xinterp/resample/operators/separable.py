"""The operator between two rectilinear grids: a few weights for each output row and each output column."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices, runs_of, starts_of
from xinterp.engine.operator import Footprint, has_layers_last, renumbered
from xinterp.grids.axes.table import neighbours
from xinterp.kernels.corners import ColumnPairs, blend_corners
from xinterp.kernels.pointwise import AxisTable
from xinterp.kernels.separable import MOST_CACHED_TAPS, Runs, Separable, Sweep, blend_grid, blend_layers_last
from xinterp.kernels.toolkit.lanes import LANES
from xinterp.resample.operators.blend import Blend
from xinterp.resample.operators.sweeps import pairs_of, scratch_for, sweeps_of


@dataclass(frozen=True)
class BlendGrid(Blend):
    plan: Separable

    @classmethod
    def at(cls, rows: AxisTable, columns: AxisTable, y: Floats, x: Floats, cubic: bool, threshold: float) -> Self:
        stages = [cubic, False] if cubic and not math.isnan(threshold) else [cubic]
        down = [neighbours(rows, y, each) for each in stages]
        sides = [False, True] if np.any(rows.over_pole[down[0][0]] & (np.abs(down[0][1]) > 0)) else [False]
        row_terms = [
            _runs(rows, slots, weights, rows.over_pole[slots] == far) for slots, weights in down for far in sides
        ]
        column_terms = [_runs(columns, *neighbours(columns, x + 180 * far, each)) for each in stages for far in sides]
        return cls.of_terms(row_terms, column_terms, len(sides), threshold)

    @classmethod
    def of_terms(cls, rows: Sequence[Runs], columns: Sequence[Runs], sides: int, threshold: float) -> Self:
        # Chosen once for the whole target, so that every chunking adds in the same order.
        counts = np.diff(rows[0].starts)
        # Columns first, eight source lines are resampled each time that the rows move on to others.
        lines = LANES * (1 + np.count_nonzero(np.diff(rows[0].nodes[rows[0].starts[:-1][counts > 0]] // LANES)))
        rows_first = np.count_nonzero(counts) < 2 * lines or counts.max(initial=0) > MOST_CACHED_TAPS
        plan = Separable(_joined(rows), _joined(columns), sides, len(rows) // sides, bool(rows_first))
        return cls(1.0, threshold, plan)

    @property
    def _terms(self) -> int:
        return self.plan.sides * self.plan.stages

    @property
    def shape(self) -> tuple[int, int]:
        return (self.plan.rows.starts.size - 1) // self._terms, (self.plan.columns.starts.size - 1) // self._terms

    @property
    def cost(self) -> int:
        (height, width), plan = self.shape, self.plan
        read = int(plan.rows.starts[height]) * int(plan.columns.starts[width]) // max(1, height * width)
        return 1 + read // 4 if plan.rows_first else 1

    @property
    def follows_layout(self) -> bool:
        # That kernel mixes the rows again for each output column.
        starts, nodes, _ = self.plan.columns
        return self.plan.rows_first and np.unique(starts[: self.shape[1]]).size <= 2 * np.unique(nodes).size

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        if has_layers_last(out):
            turned = maps.transpose(1, 2, 0), out.transpose(1, 2, 0)
            return blend_layers_last(*turned, start, stop, self.plan, self.pole_sign, self.threshold)
        if self._pairs:
            return blend_corners(maps, out, start, stop, self.plan.rows, self._pairs, self.threshold)
        any_huge = False
        for sweep in self._sweeps:
            work = scratch_for(self.plan, sweep, skips_gaps=not math.isnan(self.threshold))
            any_huge |= blend_grid(maps, out, start, stop, self.plan, sweep, work, self.pole_sign, self.threshold)
        return any_huge

    @functools.cached_property
    def _pairs(self) -> ColumnPairs | None:
        return pairs_of(self.plan)

    @functools.cached_property
    def _sweeps(self) -> list[Sweep]:
        return sweeps_of(self.plan)

    def __getstate__(self) -> dict[str, Any]:
        # dask names tasks after their pickles, which must not change once the operator has been used.
        return {key: value for key, value in vars(self).items() if key not in ("_pairs", "_sweeps")}

    def anchors(self) -> tuple[Indices, Indices]:
        def middles(runs: Runs, count: int) -> Indices:
            starts, nodes = runs.starts[: count + 1], runs.nodes[: runs.starts[count]]
            return nodes.take((starts[:-1] + starts[1:] - 1) // 2, mode="clip") if nodes.size else np.zeros(count, int)

        return middles(self.plan.rows, self.shape[0]), middles(self.plan.columns, self.shape[1])

    def footprint(self) -> Footprint:
        def read(runs: Runs, count: int, term: int) -> Indices:
            return runs.nodes[runs.starts[term * count] : runs.starts[(term + 1) * count]]

        (height, width), plan = self.shape, self.plan
        pairs = [(read(plan.rows, height, term), read(plan.columns, width, term)) for term in range(self._terms)]
        return [(rows[:, None], columns[None]) for rows, columns in pairs if rows.size and columns.size]

    def select(self, *index: slice | Indices) -> Self:
        def part(runs: Runs, count: int, which: slice | Indices) -> Runs:
            wanted = np.arange(*which.indices(count)) if isinstance(which, slice) else which
            outputs = (count * np.arange(self._terms)[:, None] + wanted).ravel()
            starts, entries = runs_of(runs.starts, outputs)
            return Runs(starts, runs.nodes[entries], runs.weights[entries])

        rows, columns = map(part, self.plan[:2], self.shape, index)
        return replace(self, plan=self.plan._replace(rows=rows, columns=columns))

    def within(self, rows: Indices, columns: Indices) -> Self:
        def moved(runs: Runs, window: Indices) -> Runs:
            return runs._replace(nodes=renumbered(runs.nodes, window))

        plan = self.plan
        return replace(self, plan=plan._replace(rows=moved(plan.rows, rows), columns=moved(plan.columns, columns)))


def _runs(axis: AxisTable, slots: Indices, weights: Floats, wanted: Flags | bool = True) -> Runs:
    # A zero weight must not spread a neighbour's NaN, and a NaN weight means outside.
    kept = (np.abs(weights) > 0) & wanted
    return Runs(
        starts_of(kept.view(np.uint8) @ np.ones(kept.shape[1], np.uint8)), axis.stored[slots[kept]], weights[kept]
    )


def _joined(terms: Sequence[Runs]) -> Runs:
    counts = np.concatenate([np.diff(term.starts) for term in terms])
    return Runs(starts_of(counts), *(np.concatenate(each) for each in list(zip(*terms, strict=True))[1:]))
