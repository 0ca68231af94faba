"""The choices that every resampling call shares, and what they allow."""

import math
from dataclasses import dataclass, replace
from typing import Protocol, Self, get_args

import xarray as xr

from xinterp.arrays import Array
from xinterp.cf.attributes import KEEPS, Keeps
from xinterp.cf.fields import Field
from xinterp.cf.missing import FLAGS
from xinterp.engine.operator import Operator
from xinterp.errors import XinterpError, check_choice, check_flag, is_number
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Positions
from xinterp.methods import (
    AUTO,
    CELL_METHODS,
    DEFAULT_METHOD,
    GRID_METHODS,
    METHODS,
    SURFACE_METHODS,
    Method,
    Outside,
    methods_for,
)
from xinterp.resample.links import Links


@dataclass(frozen=True)
class Options:
    method: str
    skipna: bool = False
    min_weight: float = 0.5
    outside: Outside = "nan"

    def __post_init__(self) -> None:
        check_choice("method", self.method, (*GRID_METHODS, AUTO))
        check_choice("outside", self.outside, get_args(Outside))
        check_flag("skipna", self.skipna)
        if not is_number(self.min_weight) or not 0 <= self.min_weight <= 1:
            raise XinterpError(
                f"min_weight={self.min_weight!r} is not a share of the whole weight. Pass a number from 0 to 1."
            )

    @property
    def row(self) -> Method:
        return METHODS[self.method]

    @property
    def is_auto(self) -> bool:
        return self.method == AUTO

    @property
    def on_cells(self) -> bool:
        return self.method in CELL_METHODS

    @property
    def spreads_gaps(self) -> bool:
        """Whether a missing node may blank a place that has valid nodes too."""
        return not self.skipna and (self.is_auto or self.row.blends)

    @property
    def threshold(self) -> float:
        """`min_weight` for the kernels: NaN when gaps are not skipped, and with room for rounding."""
        return float(self.min_weight) - 1e-9 if self.skipna else math.nan

    @property
    def keeps_every_overlap(self) -> bool:
        return bool(self.skipna and self.min_weight == 0)

    @property
    def keeps_totals(self) -> bool:
        return self.on_cells and (self.row.shares_out or self.keeps_every_overlap)

    def for_field(self, field: Field, *, onto_regions: bool = False) -> "Options":
        return replace(self, method=field.region_method if onto_regions else field.method) if self.is_auto else self

    def values_of(self, field: Field) -> xr.Variable:
        """Checked for this method. Integers that are only copied keep their type, and what marks them as invalid."""
        if not self.row.blends:
            values = field.in_range() if field.decoded.dtype.kind == "f" else field.decoded.copy(deep=False)
            values.attrs[KEEPS] = Keeps.VALUES
            return values
        field.check_blendable(self.method, keeps_totals=self.row.shares_out)
        values = field.watched(field.in_range(overshoots=self.row.overshoots), self.method)
        values.attrs = {key: value for key, value in values.attrs.items() if key not in FLAGS}
        if self.row.shares_out:
            values.attrs[KEEPS] = Keeps.TOTALS
        return field.blendable(values)

    def check_source(self, grid: Grid) -> None:
        if not grid.can_give(self.row.needs):
            choices = " or ".join(f"method={name!r}" for name in methods_for(grid)[:2][::-1])
            raise XinterpError(
                f"The source is {grid.kind}, and {self.method} needs {self.row.needs.value}. Use {choices}, or for a "
                f"smooth result {' or '.join(SURFACE_METHODS)}."
            )
        for axis in grid.axes:
            axis.warn_of_gap()
            count, fewest = min(axis.size, axis.nodes.size - 2), min(self.row.degree + 1, 3)
            if count < fewest:
                simpler = next(name for name in GRID_METHODS if METHODS[name].degree == count - 1)
                raise XinterpError(
                    f"The axis {axis.name!r} has {count} node{'s' * (count > 1)}, and {self.method} needs at least "
                    f"{fewest}. Select more of the source, or use method={simpler!r}."
                )

    def check_points(self, source: Grid) -> None:
        if self.on_cells:
            raise XinterpError(
                f"method={self.method!r} needs a target with cells, and a point has none. Use {DEFAULT_METHOD!r}."
            )
        self.check_source(source)

    def links(self, source: Grid, target: Grid) -> Links:
        made: Links = self.row.code.links(source, target, self)
        return made

    def shortcut(self, source: Grid, target: Grid) -> "Resampling | None":
        """An operator that needs no links, as between two rectilinear grids, if the method has one for these."""
        make = getattr(self.row.code, "shortcut", None)
        return make(source, target, self) if make else None

    def for_values(self, operator: "Resampling", values: xr.Variable) -> "Resampling":
        suit = getattr(self.row.code, "for_values", None)
        return suit(operator, values) if suit else operator

    def from_links(self, links: Links, source: Grid) -> "Resampling":
        from xinterp.resample.operators.wrappers import operator_of

        return operator_of(links, source.positions, self)

    def operator(self, source: Grid, target: Grid) -> "Resampling":
        return self.shortcut(source, target) or self.from_links(self.links(source, target), source)

    def at_points(self, source: Grid, pole_sign: float, y: Array, x: Array) -> Operator:
        """For positions in the source's own coordinates."""
        return self.operator(source, Grid(Positions.of_points(y, x))).signed(pole_sign)


class Resampling(Operator, Protocol):
    def signed(self, pole_sign: float) -> Self:
        """For values that take this sign when they are seen across a pole."""
