"""Sample at one time for each point, between the maps on either side of it."""

import itertools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.arrays import Array, Indices
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field, Meaning
from xinterp.cf.finder import bounds_names
from xinterp.cf.grid import read_grid
from xinterp.cf.labels import relabel
from xinterp.cf.targets.choose import sites, target_for
from xinterp.cf.targets.points import paired_positions
from xinterp.cf.times import TimeAxis
from xinterp.engine.apply import in_source_order
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.checks import check_places
from xinterp.grids.positions import Labelled, Positions
from xinterp.resample.options import Options
from xinterp.resample.sampling import Sampler
from xinterp.resample.sums import Sums, weighted_sums

_MAPS = "<maps>"
_DEGREES_PER_SECOND = 15 / 3600


def sample_in_time(
    obj: Labelled, hints: Hints, lat: ArrayLike, lon: ArrayLike, time: Any, corotate: bool, options: Options
) -> Labelled:
    axis, grid = TimeAxis(obj), read_grid(obj, hints)
    source = grid.positions
    if corotate and not (axis.has_dates and source.on_earth):
        raise XinterpError("corotate=True follows the Sun, and needs dates and longitudes. Give the source both.")
    lat, lon, times = _broadcast(lat, lon, time, axis)
    maps = _without_time_labels(obj, axis.dim, source)
    places = target_for(sites(lat, lon), grid)
    at = places.original
    y, x = (each.to_numpy().astype(np.float64).ravel() for each in at.paired())
    if source.on_earth:
        check_places(y, x, geographic=True)
    shape = tuple(at.sizes.values())
    moments = times.transpose(*at.dims).to_numpy() if isinstance(times, xr.DataArray) else times
    if axis.dim not in places.labels.variables:
        places = replace(places, labels=places.labels.assign_coords({axis.dim: (at.dims, moments)}))

    def transform(field: Field, target: Positions) -> xr.Variable:
        if target is not places.positions:
            raise XinterpError("With time=, the points may share no other dimension with the source. Rename theirs.")
        if field.meaning is Meaning.TEXT:
            field.check_blendable("time=", "Select one time")
        sampler = Sampler(grid, field, options)
        variable = sampler.options.values_of(field)
        if _MAPS not in variable.dims:
            values = sampler.values(sampler.operator(y, x), variable)
            return in_source_order(values.reshape(values.shape[:-1] + shape), variable, source, target)
        # Labels are taken from the nearest map, since a blend of two would mean nothing.
        is_label = not sampler.options.row.blends and (variable.dtype.kind in "biu" or field.meaning is Meaning.CLASS)
        which: Indices
        owners, which, weights, elapsed = axis.bracket(moments.ravel(), options.outside, is_label)
        operator = sampler.operator(y[owners], x[owners] + corotate * _DEGREES_PER_SECOND * elapsed)
        edges: list[int] = [0, *(np.flatnonzero(np.diff(which)) + 1).tolist(), which.size]
        pieces = [
            sampler.values(operator.select(slice(*run)), variable[{_MAPS: which[run[0]] if which.size else 0}])
            for run in itertools.pairwise(edges)
        ]
        values = weighted_sums(pieces, Sums(owners, weights, y.size, options.threshold), shape)
        if is_label and owners.size == y.size:
            values = values.astype(pieces[0].dtype)
        return in_source_order(values, variable[{_MAPS: 0}], source, target)

    return relabel(maps, source, places, transform)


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


def _without_time_labels(obj: Labelled, dim: Hashable, source: Positions) -> Labelled:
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
