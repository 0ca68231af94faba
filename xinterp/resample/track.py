"""Sample at one time for each point, between the maps on either side of it."""

import functools
import itertools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.arrays import Array, Indices
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field
from xinterp.cf.grid import grid_at
from xinterp.cf.labels import relabel
from xinterp.cf.layouts.meshes import bounds_names
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import sites, target_for
from xinterp.cf.targets.points import paired_positions
from xinterp.cf.times import TimeAxis
from xinterp.cf.values.meaning import Meaning
from xinterp.engine.apply import in_source_order
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.checks import check_places
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Labelled, Positions
from xinterp.resample.options import Options
from xinterp.resample.sampling import Sampler
from xinterp.resample.sums import Sums, weighted_sums

_MAPS = "<maps>"
_DEGREES_PER_SECOND = 15 / 3600


def sample_in_time(
    obj: Labelled, hints: Hints, lat: ArrayLike, lon: ArrayLike, time: Any, corotate: bool, options: Options
) -> Labelled:
    if isinstance(time, xr.DataArray) and time.attrs.get("time_zone") == "local":
        warn("The times are local, and are taken as UTC. Convert them, and drop their attribute time_zone.")
    axis = TimeAxis(obj)
    y, x, times = _broadcast(lat, lon, time, axis)
    return Parts(obj, hints, uncut=axis.dim).each(functools.partial(_sample, axis, y, x, times, corotate, options))


def _sample(
    axis: TimeAxis,
    lat: ArrayLike,
    lon: ArrayLike,
    times: Array | xr.DataArray,
    corotate: bool,
    options: Options,
    obj: Labelled,
    hints: Hints,
    found: Positions,
) -> Labelled:
    @functools.cache
    def grid_of_map(index: int) -> Grid:
        return grid_at(obj.isel({axis.dim: index}), hints, found.at(axis.dim, index))

    grid = grid_of_map(0) if found.steps else grid_at(obj, hints, found)
    source = grid.positions
    if corotate and not (axis.has_dates and source.on_earth):
        raise XinterpError("corotate=True follows the Sun, and needs dates and longitudes. Give the source both.")
    maps = _without_time_labels(obj, axis.dim, source)
    places = target_for(sites(lat, lon), grid)
    at = places.original
    y, x = (each.to_numpy().astype(np.float64).ravel() for each in at.paired())
    if source.on_earth:
        check_places(y, x, geographic=True)
    shape = tuple(at.sizes.values())
    moments = times.transpose(*at.dims).to_numpy() if isinstance(times, xr.DataArray) else times
    if axis.dim not in places.labels.variables:
        places = replace(places, labels=places.labels.assign_coords({axis.dim: (at.dims, axis.as_labels(moments))}))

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
        down, across = y[owners], x[owners] + corotate * _DEGREES_PER_SECOND * elapsed
        whole, pieces = None if found.steps else sampler.operator(down, across), []
        edges: list[int] = [0, *(np.flatnonzero(np.diff(which)) + 1).tolist(), which.size]
        for run in itertools.starmap(slice, itertools.pairwise(edges)):
            index = int(which[run][:1].sum())
            own = Sampler(grid_of_map(index), field, sampler.options) if found.steps else sampler
            operator = whole.select(run) if whole else own.operator(down[run], across[run])
            pieces.append(own.values(operator, variable[{_MAPS: index}]))
        values = weighted_sums(pieces, Sums(owners, weights, y.size, options.threshold), shape)
        if is_label and owners.size == y.size:
            values = values.astype(np.result_type(*(each.dtype for each in pieces)))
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
    if dim not in obj.dims:
        return obj
    dropped = [name for name, each in obj.coords.items() if dim in each.dims]
    if isinstance(obj, xr.Dataset):
        series = [
            name for name, each in obj.data_vars.items() if dim in each.dims and set(source.dims).isdisjoint(each.dims)
        ]
        if lost := [
            name
            for name in series
            if name not in (*bounds_names(obj[dim].variable), source.y_name, source.x_name, *source.aliases)
        ]:
            warn(f"Left out {listed(lost)}: with time=, only maps are sampled. Drop them first to silence this.")
        dropped += series
    return obj.drop_vars(dropped).rename({dim: _MAPS})
