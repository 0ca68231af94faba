"""Resample a DataArray or Dataset to any target."""

import functools
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.engine.apply import apply_operator, apply_when_located
from xinterp.engine.attributes import decoded, is_undecoded, without_valid_range
from xinterp.engine.labels import Labelled, relabel
from xinterp.engine.operator import Operator
from xinterp.engine.targets import Target, resolve_target
from xinterp.grids.conventions import holds_classes
from xinterp.grids.detect import Hints, Horizontal
from xinterp.grids.rectilinear import Rectilinear, describe_grid
from xinterp.resample.nearest import Nearest
from xinterp.resample.options import Options
from xinterp.resample.resampler import Resampler, check_blendable, pole_sign_of


def regrid(obj: Labelled, hints: Hints, target: Target, options: Options) -> Labelled:
    source = describe_grid(obj, hints)
    places = resolve_target(target, obj, source.horizontal, lambda: source.extent)
    job = _Job(source, places.horizontal, options)
    return relabel(obj, source.horizontal, places, job.field, job.coordinate)


class _Job:
    """Resamples the variables of one call, which share their weights."""

    def __init__(self, source: Rectilinear, target: Horizontal, options: Options) -> None:
        self.source, self.target, self.options = source, target, options
        self._resampler = functools.cache(functools.partial(Resampler, source.rows, source.columns))
        self._operators: dict[tuple[Options, float], Operator] = {}

    def field(self, name: Hashable, variable: xr.Variable, target: Horizontal) -> xr.Variable:
        check_blendable(name, variable, self.options)
        return self._resample(variable, target, self.options)

    def coordinate(self, name: Hashable, variable: xr.Variable, target: Horizontal) -> xr.Variable:
        """Masks and region labels ride along as coordinates, and must stay labels."""
        stored = (
            variable.dtype if "scale_factor" in variable.encoding else variable.encoding.get("dtype", variable.dtype)
        )
        is_label = np.dtype(stored).kind != "f" or variable.dtype.kind != "f" or holds_classes(variable.attrs)
        options = replace(self.options, method="nearest") if is_label else self.options
        return self._resample(variable, target, options)

    def _resample(self, variable: xr.Variable, target: Horizontal, options: Options) -> xr.Variable:
        resampler = self._resampler(options, pole_sign_of(variable))
        if options.method == "bicubic":
            # It overshoots, and a reader would blank the values that pass the old limits.
            variable = without_valid_range(variable)
        if target.is_lazy:
            return apply_when_located(resampler.at_points, decoded(variable), self.source.horizontal, target)
        operator = self._operator(resampler, target)
        copies_only = isinstance(operator, Nearest) and not operator.has_gaps and target is self.target
        if is_undecoded(variable) and not copies_only:
            variable = decoded(variable)
        return apply_operator(operator, variable, self.source.horizontal, target)

    def _operator(self, resampler: Resampler, target: Horizontal) -> Operator:
        key = resampler.options, resampler.pole_sign
        if target is self.target and key in self._operators:
            return self._operators[key]
        if target.is_rectilinear:
            operator = resampler.on_grid(target.y.to_numpy(), target.x.to_numpy())
        else:
            operator = resampler.at_points(*(each.to_numpy() for each in target.paired()))
        if target is self.target:
            self._operators[key] = operator
        return operator
