"""From one source grid to one target: the operators, made once and applied to any number of variables."""

import functools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.labels import relabel
from xinterp.cf.missing import is_undecoded
from xinterp.cf.targets.target import Target
from xinterp.cf.turning import KnownAxes
from xinterp.cf.values.meaning import Meaning
from xinterp.engine.apply import apply_operator, apply_when_located
from xinterp.engine.operator import Operator
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.grid import Grid, Need
from xinterp.grids.positions import Labelled, Positions
from xinterp.methods import AMOUNT_METHOD, LABEL_METHOD, MEAN_METHOD, METHODS, POINT_METHODS, methods_for
from xinterp.resample.links import Links
from xinterp.resample.options import Options, Resampling

_BYTE = np.dtype(np.uint8)


class Plan:
    def __init__(self, grid: Grid, target: Target, options: Options) -> None:
        self.grid, self.target, self.options = grid, target, options
        self.operators: dict[tuple[str, float], Resampling] = {}
        """By method, and by the sign that values take across a pole."""
        self.links: dict[str, Links] = {}
        """Of the methods that have no shortcut, as they are saved."""
        self.digest: Floats | None = None
        """Of the cells that saved weights were made for, which the grid itself no longer has."""
        self._axes: KnownAxes = {}

    def __getstate__(self) -> dict[str, object]:
        # What the operators were made with is larger than they are, and would be sent to every worker.
        return vars(self) | {"grid": self.grid.without_searches()}

    def apply(self, obj: Labelled, source: Positions) -> Labelled:
        """`source` gives the plan's own grid, under the names that `obj` has for it."""
        chosen = {name: self.options_for(field) for name, field in fields_of(obj, source).items()}

        def coordinate(field: Field, at: Positions) -> xr.Variable:
            # Masks and region numbers ride along as coordinates, and must stay labels, even if decoded to floats.
            is_label = field.file_dtype.kind != "f" or not METHODS[field.method].blends
            options = replace(self.options, method=LABEL_METHOD) if is_label else next(iter(chosen.values()))
            if options.row.shares_out and field.meaning is not Meaning.AMOUNT:
                # Beside amounts, an area is shared out too, but a height is not.
                options = replace(options, method=field.method)
            return self._resample(field, at, options)

        # A DataArray cannot hold bounds, and making them takes a tenth of a typical call.
        target = self.labelled(chosen.values()) if isinstance(obj, xr.Dataset) else self.target
        return relabel(
            obj,
            source,
            target,
            lambda field, at: self._resample(field, at, chosen[field.name]),
            None if self.target.has_only_cells else coordinate,
            are_wide=any(each.on_cells for each in chosen.values()) and self.target.has_wide_cells,
            axes=self._axes if source.dims == self.grid.positions.dims else None,
        )

    def options_for(self, field: Field) -> Options:
        return self.options.for_field(field, onto_regions=self.target.has_only_cells)

    def options_in(self, obj: xr.DataArray | xr.Dataset, source: Positions) -> list[Options]:
        """Each that its variables need, once; or the usual one, if it has none."""
        fields = fields_of(obj, source).values() or [Field(None, xr.Variable((), 0.0), source)]
        return list(dict.fromkeys(map(self.options_for, fields)))

    def labelled(self, used: Iterable[Options]) -> Target:
        """The target, with the bounds of its cells if any of these methods works on those."""
        on_cells = [options for options in used if options.on_cells]
        return self._bounded if on_cells and self.as_needed(self.target, on_cells[0]) else self.target

    @functools.cached_property
    def _bounded(self) -> Target:
        return self.target.with_bounds()

    def _resample(self, field: Field, at: Positions, options: Options) -> xr.Variable:
        values, is_whole = options.values_of(field), at is self.target.positions
        if at.is_lazy and not options.on_cells and options.method not in self.links:
            options.check_source(self.grid)
            return apply_when_located(
                functools.partial(options.at_points, self.grid, field.pole_sign), values, field.grid, at
            )
        if not is_whole:
            grid = self.as_needed(replace(self.target, positions=at, original=at, outline=None), options)
            made = options.operator(self.grid, grid).signed(field.pole_sign)
            return apply_operator(options.for_values(made, values), values, field.grid, at)
        operator = self.operator(options, field.pole_sign)
        # What is only copied may stay packed.
        if is_undecoded(field.stored) and not options.row.blends and operator.result_dtype(_BYTE) == _BYTE:
            values = field.stored
        at = self.target.grid.positions if options.on_cells else at
        return apply_operator(options.for_values(operator, values), values, field.grid, at)

    def operator(self, options: Options, pole_sign: float = 1.0) -> Resampling:
        if (options.method, 1.0) not in self.operators:
            made = self._make(options)
            if not self.operators and not self.target.are_sites and _reads_nothing(made):
                self._warn_of_no_overlap(self.links.get(options.method))
            self.operators[options.method, 1.0] = made
        if (options.method, pole_sign) not in self.operators:
            self.operators[options.method, pole_sign] = self.operators[options.method, 1.0].signed(pole_sign)
        return self.operators[options.method, pole_sign]

    def _make(self, options: Options) -> Resampling:
        if options.method not in self.links:
            target = self.as_needed(self.target, options)
            if made := options.shortcut(self.grid, target):
                return made
            if options.on_cells:
                if self.digest is not None:
                    raise XinterpError(
                        f"The saved weights have none for {options.method}. Make a Regridder for these data."
                    )
                self.target.check_cells()
            self.links[options.method] = options.links(self.grid, target)
            for grid in (self.grid, target) if options.on_cells else ():
                grid.forget_cells()
        return options.from_links(self.links[options.method], self.grid)

    def as_needed(self, target: Target, options: Options) -> Grid:
        """The target's grid, once both sides are known to suit the method."""
        options.check_source(self.grid)
        if not options.on_cells:
            if target.has_only_cells:
                raise XinterpError(
                    f"A region is no point, and {options.method} gives values at points. Use method={MEAN_METHOD!r} "
                    f"for its mean, or method={AMOUNT_METHOD!r} for its total."
                )
            return Grid(target.positions)
        if target.are_sites or not target.grid.can_give(Need.CELLS):
            raise XinterpError(
                f"method={options.method!r} needs a target with cells, and points have none. For this target, use "
                f"one of {listed(name for name in methods_for(self.grid) if name in POINT_METHODS)}."
            )
        return target.grid

    def _warn_of_no_overlap(self, links: Links | None) -> None:
        if links is not None and (most := links.shares.max(initial=0)):
            warn(
                f"The source covers at most {most:.0%} of any target cell, so every value is NaN. Pass skipna=True and "
                "min_weight=0; or if the source was thinned, drop its corners."
            )
            return
        extents = self.grid.extent, Grid(self.target.original).extent
        source, wanted = (f"({', '.join(f'{edge:.6g}' for edge in extent)})" for extent in extents)
        warn(
            f"The grids do not overlap, so every value is NaN. As (west, south, east, north), the source covers "
            f"{source} and the target {wanted}. Check the order of the bounds, and the units. A coarse target may "
            "also have no node within a small source."
        )


def _reads_nothing(operator: Operator) -> bool:
    if 0 in operator.shape:
        return False
    # Most targets overlap, and a thin sample of their points shows it at little cost.
    trials = [operator.select(slice(None, None, 101))] if len(operator.shape) == 1 else []
    return not any(rows.size and columns.size for each in (*trials, operator) for rows, columns in each.footprint())
