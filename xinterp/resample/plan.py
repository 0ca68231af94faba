"""From one source grid to one target: the operators, made once and applied to any number of variables."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.engine.apply import apply_operator, apply_when_located
from xinterp.engine.attributes import decoded, is_undecoded, without_valid_range
from xinterp.engine.labels import relabel
from xinterp.engine.operator import Operator
from xinterp.errors import XinterpError, warn
from xinterp.grids.conventions import holds_classes
from xinterp.grids.horizontal import Horizontal, Labelled
from xinterp.grids.irregular import Grid, Irregular
from xinterp.grids.places import Places
from xinterp.grids.rectilinear import Rectilinear
from xinterp.grids.scattered import box_round
from xinterp.resample.conservative import cell_means, target_grid, with_bounds
from xinterp.resample.irregular import Locator
from xinterp.resample.listed import Stencils
from xinterp.resample.nearest import Nearest
from xinterp.resample.options import Options
from xinterp.resample.resampler import Resampler, check_blendable, pole_sign_of

PointSampler = Callable[[Array, Array], Operator]


def check_method(grid: Grid, options: Options) -> None:
    if isinstance(grid, Rectilinear) or options.method == "nearest":
        return
    if grid.kind == "unstructured":
        raise XinterpError(
            f"The source is unstructured, so it has no cells for {options.method}. Use method='nearest', or for a "
            "smooth result idw or shepard."
        )
    if options.method != "bilinear":
        raise XinterpError(
            f"The source is {grid.kind}, and {options.method} needs a rectilinear grid, or a projected one with its "
            "grid mapping. Use method='bilinear' or method='nearest'."
        )


def check_point_method(grid: Grid, options: Options) -> None:
    if options.method == "conservative":
        raise XinterpError("method='conservative' averages over cells, and a point has none. Use 'bilinear' instead.")
    check_method(grid, options)


def point_sampler(grid: Grid, options: Options, pole_sign: float, locator: Locator | None = None) -> PointSampler:
    """What makes the operator for positions in the source's own coordinates."""
    if isinstance(grid, Irregular):
        return functools.partial((locator or Locator(grid)).at_points, options=options, pole_sign=pole_sign)
    return Resampler(grid.rows, grid.columns, options, pole_sign).at_points


class Plan:
    def __init__(self, grid: Grid, places: Places, options: Options, stencils: Stencils | None = None) -> None:
        """`stencils` are an irregular grid's weights, where they are already known."""
        check_method(grid, options)
        self.grid, self.options, self._stencils = grid, options, stencils
        self._cells = target_grid(places) if options.method == "conservative" else None
        self._places = places
        self._locator = Locator(grid) if isinstance(grid, Irregular) else None
        self._operators: dict[tuple[Options, float], Operator] = {}

    @functools.cached_property
    def places(self) -> Places:
        return with_bounds(self._places, self._cells) if self._cells else self._places

    @property
    def stencils(self) -> Stencils | None:
        if self._stencils is None and self._locator is not None:
            self._stencils = self._locator.stencils(*self._places.horizontal.loaded_positions(), self.options)
        return self._stencils

    def apply(self, obj: Labelled, source: Horizontal) -> Labelled:
        """`source` gives the plan's own grid, under the names that `obj` has for it."""

        def field(name: Hashable, variable: xr.Variable, target: Horizontal) -> xr.Variable:
            check_blendable(name, variable, self.options)
            return self._resample(variable, source, target, self.options)

        def coordinate(_: Hashable, variable: xr.Variable, target: Horizontal) -> xr.Variable:
            options = replace(self.options, method="nearest") if _is_label(variable) else self.options
            return self._resample(variable, source, target, options)

        # A DataArray cannot hold bounds, and making them takes a tenth of a typical call.
        return relabel(obj, source, self.places if isinstance(obj, xr.Dataset) else self._places, field, coordinate)

    def _resample(self, variable: xr.Variable, source: Horizontal, target: Horizontal, options: Options) -> xr.Variable:
        sign, is_whole = pole_sign_of(variable, source), target is self._places.horizontal
        if options.method == "bicubic":
            # It overshoots, and a reader would blank the values that pass the old limits.
            variable = without_valid_range(variable)
        if target.is_lazy:
            sampler = point_sampler(self.grid, options, sign, self._locator)
            return apply_when_located(sampler, decoded(variable), source, target)
        operator = self.operator(options, sign) if is_whole else self._build(target, options, sign)
        if is_undecoded(variable) and not (isinstance(operator, Nearest) and not operator.has_gaps and is_whole):
            variable = decoded(variable)
        return apply_operator(operator, variable, source, target)

    def operator(self, options: Options, pole_sign: float) -> Operator:
        if (options, pole_sign) not in self._operators:
            operator = self._build(self._places.horizontal, options, pole_sign)
            if not self._operators and not self._places.are_sites and _reads_nothing(operator):
                self._warn_of_no_overlap()
            self._operators[options, pole_sign] = operator
        return self._operators[options, pole_sign]

    def _build(self, target: Horizontal, options: Options, pole_sign: float) -> Operator:
        grid = self.grid
        if isinstance(grid, Irregular):
            if target is self._places.horizontal and options == self.options and (found := self.stencils):
                return found.operator(grid.y.shape[1], options, pole_sign)
        elif self._cells and options.method == "conservative":
            is_whole = target is self._places.horizontal
            return cell_means(
                grid, self._cells if is_whole else target_grid(replace(self._places, horizontal=target)), options
            )
        elif target.is_rectilinear:
            return Resampler(grid.rows, grid.columns, options, pole_sign).on_grid(
                target.y.to_numpy(), target.x.to_numpy()
            )
        return point_sampler(grid, options, pole_sign, self._locator)(*(each.to_numpy() for each in target.paired()))

    def _warn_of_no_overlap(self) -> None:
        target = self._places.original.unprojected()
        extents = self.grid.extent, box_round(*target.loaded_positions(), target.geographic)
        source, wanted = (f"({', '.join(f'{edge:.6g}' for edge in extent)})" for extent in extents)
        warn(
            f"The grids do not overlap, so every value is NaN. As (west, south, east, north), the source covers "
            f"{source} and the target {wanted}. Check the order of the bounds, and the units."
        )


def _reads_nothing(operator: Operator) -> bool:
    if 0 in operator.shape:
        return False
    # Most targets overlap, and a thin sample of their points shows it at little cost.
    trials = [operator.select(slice(None, None, 101))] if len(operator.shape) == 1 else []
    return not any(rows.size and columns.size for each in (*trials, operator) for rows, columns in each.footprint())


def _is_label(variable: xr.Variable) -> bool:
    """Masks and region numbers ride along as coordinates, and must stay labels, even if decoded to floats."""
    stored = variable.dtype if "scale_factor" in variable.encoding else variable.encoding.get("dtype", variable.dtype)
    return np.dtype(stored).kind != "f" or variable.dtype.kind != "f" or holds_classes(variable.attrs)
