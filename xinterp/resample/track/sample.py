"""Pair each point with its time and its level, and choose how the levels are read."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.cf.detect import Hints
from xinterp.cf.levels import Level
from xinterp.cf.targets.choose import sites
from xinterp.cf.targets.points import paired_positions, point_dims
from xinterp.cf.times import TimeAxis, warn_if_starts
from xinterp.errors import XinterpError, warn
from xinterp.grids.positions import Labelled
from xinterp.resample.options import Options
from xinterp.resample.regrid import regrid
from xinterp.resample.track.columns import through_columns
from xinterp.resample.track.entries import Track


def sample_track(
    obj: Labelled, hints: Hints, lat: ArrayLike, lon: ArrayLike, time: Any, level: Any, corotate: bool, options: Options
) -> Labelled:
    if isinstance(time, xr.DataArray) and time.attrs.get("time_zone") == "local":
        warn("The times are local, and are taken as UTC. Convert them, and drop their attribute time_zone.")
    axis = None if time is None else TimeAxis(obj)
    if axis:
        warn_if_starts(obj, axis.dim)
    vertical: Level | None = None if level is None else Level(obj, hints, level)
    extras: dict[str, Any] = {"time": axis.as_times(time)} if axis else {}
    if isinstance(time, xr.DataArray):
        extras["time"] = time.copy(data=extras["time"])
    y, x, *paired = _broadcast(lat, lon, extras | ({"level": vertical.wanted} if vertical else {}))
    dims: tuple[Hashable, ...] = y.dims if isinstance(y, xr.DataArray) else point_dims(y.ndim)
    times = (axis, xr.Variable(dims, np.asarray(paired[0]))) if axis else None
    if vertical is None:
        return Track(y, x, times, None, corotate, options).sample(obj, hints)
    if options.outside == "nan" and vertical.is_axis:
        vertical.warn_if_beyond()
    heights = xr.Variable(dims, np.asarray(paired[-1]), vertical.attrs)
    placed: tuple[Hashable, ...] = vertical.field.grid.dims
    if vertical.is_axis and (axis or set(dims) & set(obj.dims) <= {vertical.dim, *placed}):
        return Track(y, x, times, (vertical, heights), corotate, options).sample(obj, hints)

    def columns(source: xr.Dataset, own: Hints) -> xr.Dataset:
        if times is None:
            return regrid(source, own, sites(y, x), options)
        return Track(y, x, times, None, corotate, options).sample(source, own)

    return through_columns(obj, hints, vertical, heights, options, columns)


def _broadcast(lat: ArrayLike, lon: ArrayLike, extras: dict[str, Any]) -> list[Any]:
    given = [lat, lon, *extras.values()]
    labelled = max((each for each in given if isinstance(each, xr.DataArray)), key=np.ndim, default=None)
    try:
        if labelled is None:
            return list(np.broadcast_arrays(*paired_positions(lat, lon), *extras.values()))
        arrays = [
            each
            if isinstance(each, xr.DataArray)
            else xr.DataArray(each, dims=(labelled.dims or point_dims(np.ndim(each)))[: np.ndim(each)])
            for each in given
        ]
        return list(xr.broadcast(*xr.align(*arrays, join="exact")))
    except ValueError as error:
        *names, last = "lat", "lon", *extras
        raise XinterpError(
            f"{', '.join(names)} and {last}, of shapes {', '.join(str(np.shape(each)) for each in given)}, do not pair "
            "up. Each point needs one of each, under the same labels."
        ) from error
