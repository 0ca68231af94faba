"""Sample at one time for each point, between the maps on either side of it."""

import itertools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.arrays import Array, Indices
from xinterp.engine.apply import in_source_order
from xinterp.engine.attributes import decoded, without_valid_range
from xinterp.engine.labels import relabel
from xinterp.engine.sums import Sums, weighted_sums
from xinterp.engine.targets import Sites, choose_target, resolve_target
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.conventions import holds_classes
from xinterp.grids.detect import Hints, bounds_names
from xinterp.grids.horizontal import Horizontal, Labelled
from xinterp.grids.irregular import describe_source
from xinterp.grids.places import check_geographic
from xinterp.grids.sites import paired_positions
from xinterp.grids.times import TimeAxis
from xinterp.resample.options import Options
from xinterp.resample.resampler import check_blendable
from xinterp.resample.sampling import Sampler

_MAPS = "<maps>"
_DEGREES_PER_SECOND = 15 / 3600


def sample_in_time(
    obj: Labelled, hints: Hints, lat: ArrayLike, lon: ArrayLike, time: Any, corotate: bool, options: Options
) -> Labelled:
    axis, grid = TimeAxis(obj), describe_source(obj, hints)
    source, sampler = grid.horizontal, Sampler(grid, options)
    if corotate and not (axis.has_dates and source.on_earth):
        raise XinterpError("corotate=True follows the Sun, and needs dates and longitudes. Give the source both.")
    lat, lon, times = _broadcast(lat, lon, time, axis)
    maps = _without_time_labels(obj, axis.dim, source)
    places = resolve_target(choose_target(Sites(lat, lon), None, source, lambda: grid.extent), None, source)
    at = places.original
    y, x = (each.to_numpy().astype(np.float64).ravel() for each in at.paired())
    if source.on_earth:
        check_geographic(y, x)
    shape = tuple(at.sizes.values())
    moments = times.transpose(*at.dims).to_numpy() if isinstance(times, xr.DataArray) else times
    if axis.dim not in places.labels.variables:
        places = replace(places, labels=places.labels.assign_coords({axis.dim: (at.dims, moments)}))

    def transform(name: Hashable, variable: xr.Variable, target: Horizontal) -> xr.Variable:
        if target is not places.horizontal:
            raise XinterpError("With time=, the points may share no other dimension with the source. Rename theirs.")
        check_blendable(name, variable, options if variable.dtype.kind in "biufc" else Options("bilinear"))
        variable = decoded(without_valid_range(variable) if options.method == "bicubic" else variable)
        if _MAPS not in variable.dims:
            values = sampler.values(sampler.operator(variable, y, x), variable)
            return in_source_order(values.reshape(values.shape[:-1] + shape), variable, source, target)
        # Labels are taken from the nearest map, since a blend of two would mean nothing.
        is_label = options.method == "nearest" and (variable.dtype.kind in "biu" or holds_classes(variable.attrs))
        which: Indices
        owners, which, weights, elapsed = axis.bracket(moments.ravel(), options.outside, is_label)
        operator = sampler.operator(variable, y[owners], x[owners] + corotate * _DEGREES_PER_SECOND * elapsed)
        edges: list[int] = [0, *(np.flatnonzero(np.diff(which)) + 1).tolist(), which.size]
        pieces = [
            sampler.values(operator.select(slice(*run)), variable[{_MAPS: which[run[0]] if which.size else 0}])
            for run in itertools.pairwise(edges)
        ]
        values = weighted_sums(pieces, Sums(owners, weights, y.size, options.threshold), shape)
        if is_label and owners.size == y.size:
            values = values.astype(pieces[0].dtype)
        return in_source_order(values, variable[{_MAPS: 0}], source, target)

    return relabel(maps, source, places, transform, None)


def _broadcast(
    lat: ArrayLike, lon: ArrayLike, time: Any, axis: TimeAxis
) -> tuple[ArrayLike, ArrayLike, Array | xr.DataArray]:
    given, times = (lat, lon, time), axis.as_times(time)
    labelled = next((each for each in given if isinstance(each, xr.DataArray)), None)
    try:
        if labelled is None:
            y, x, times = np.broadcast_arrays(*paired_positions(lat, lon), times)
            return y, x, times
        arrays = [
            each.copy(data=values)
            if isinstance(each, xr.DataArray)
            else xr.DataArray(values, dims=labelled.dims[: np.ndim(values)])
            for each, values in zip(given, (np.asarray(lat), np.asarray(lon), times), strict=True)
        ]
        first, second, third = xr.broadcast(*xr.align(*arrays, join="exact"))
    except ValueError as error:
        shapes = ", ".join(str(np.shape(each)) for each in given)
        raise XinterpError(
            f"lat, lon and time, of shapes {shapes}, do not pair up ({error!s:.80}). Each point needs one of each."
        ) from error
    return first, second, third


def _without_time_labels(obj: Labelled, dim: Hashable, source: Horizontal) -> Labelled:
    """The maps along a dimension of a private name, so that the points' own `time` is not paired with it."""
    dropped = [name for name, each in obj.coords.items() if dim in each.dims]
    if isinstance(obj, xr.Dataset):
        series = [
            name for name, each in obj.data_vars.items() if dim in each.dims and set(source.dims).isdisjoint(each.dims)
        ]
        if lost := [name for name in series if name not in bounds_names(obj[dim].variable)]:
            warn(f"Left out {listed(lost)}: with time=, only maps are sampled. Drop them first to silence this.")
        dropped += series
    return obj.drop_vars(dropped).rename({dim: _MAPS})
