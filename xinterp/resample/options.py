"""The choices that every resampling call shares, and what they allow."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol, Self, get_args

import xarray as xr

from xinterp.arrays import Array
from xinterp.cf.fields import Field
from xinterp.cf.missing import decoded
from xinterp.engine.operator import Operator
from xinterp.errors import XinterpError, check_choice, check_flag, is_number, warn
from xinterp.grids.grid import Grid, Need
from xinterp.grids.positions import Positions
from xinterp.methods import AUTO, DEFAULT_METHOD, GRID_METHODS, METHODS, STATION_METHODS, Method, Outside, methods_for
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
    def threshold(self) -> float:
        """`min_weight` for the kernels: NaN when gaps are not skipped, and with room for rounding."""
        return float(self.min_weight) - 1e-9 if self.skipna else math.nan

    @property
    def keeps_every_overlap(self) -> bool:
        return bool(self.skipna and self.min_weight == 0)

    def for_field(self, field: Field) -> "Options":
        if self.method != AUTO:
            return self
        chosen = replace(self, method=field.method)
        if chosen.row.blends and field.file_dtype.kind in "iu" and field.file_dtype.itemsize == 1:
            warn(
                f"{field.label} is stored as small integers, and is blended. If they are codes, pass method='nearest'."
            )
        return chosen

    def for_fields(self, fields: Iterable[Field]) -> list["Options"]:
        """Each that they need, once; or the usual one, if there are none."""
        methods = dict.fromkeys(field.method for field in fields) if self.method == AUTO else [self.method]
        return [replace(self, method=method) for method in methods or [DEFAULT_METHOD]]

    def values_of(self, field: Field) -> xr.Variable:
        """Checked for this method. Integers that are only copied keep their type, and what marks them as invalid."""
        if self.row.blends:
            field.check_blendable(self.method)
        elif (plain := decoded(field.stored)).dtype.kind != "f":
            return plain
        return field.in_range(overshoots=self.row.overshoots)

    def check_source(self, grid: Grid) -> None:
        if not grid.can_give(self.row.needs):
            choices = " or ".join(f"method={name!r}" for name in methods_for(grid)[:2][::-1])
            raise XinterpError(
                f"The source is {grid.kind}, and {self.method} needs {self.row.needs.value}. Use {choices}, or for a "
                f"smooth result {' or '.join(STATION_METHODS)}."
            )
        for axis in grid.axes:
            count, fewest = min(axis.size, axis.nodes.size - 2), min(self.row.degree + 1, 3)
            if count < fewest:
                simpler = next(name for name in GRID_METHODS if METHODS[name].degree == count - 1)
                raise XinterpError(
                    f"The axis {axis.name!r} has {count} node{'s' * (count > 1)}, and {self.method} needs at least "
                    f"{fewest}. Select more of the source, or use method={simpler!r}."
                )

    def check_points(self, source: Grid) -> None:
        if self.row.needs is Need.CELLS:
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
