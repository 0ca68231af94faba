"""Stations for tests, and inverse distance weighting written plainly."""

import numpy as np
import pyproj
import xarray as xr
from scipy.spatial.transform import Rotation

from tests.support import smooth

RADIUS_KM = 6371.0088


def stations(lat, lon, values, names=("lat", "lon")):
    values = np.asarray(values)
    coords = {name: ("station", np.asarray(each, float)) for name, each in zip(names, (lat, lon), strict=True)}
    return xr.DataArray(values, coords, ("time", "station")[-values.ndim :])


def on_plane(y, x, values):
    return stations(y, x, values, ("y", "x"))


def anywhere(rng, count):
    return np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(-180, 180, count)


def smooth_stations(count, seed=0):
    lat, lon = anywhere(np.random.default_rng(seed), count)
    return stations(lat, lon, smooth(lat, lon))


def with_moving_gaps(source, days, share, seed=0):
    rng = np.random.default_rng(seed)
    stack = source * xr.DataArray(rng.uniform(1, 2, days), dims="time")
    return stack.transpose("time", ...).where(rng.random((days, source.size)) > share)


def vectors(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def rotated(lat, lon, seed):
    x, y, z = Rotation.from_rotvec(np.random.default_rng(seed).normal(size=3)).apply(vectors(lat, lon)).T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def kilometres(lat0, lon0, lat, lon, distance):
    if distance == "planar":
        return np.hypot(lat - lat0, lon - lon0)
    # Karney's algorithm, on the sphere too: it is accurate at every distance.
    shape = pyproj.Geod(ellps="WGS84") if distance == "geodesic" else pyproj.Geod(a=1e3 * RADIUS_KM, f=0)
    return np.array([shape.inv(lon0, lat0, x, y)[2] / 1e3 for y, x in zip(lat, lon, strict=True)])


def plain_idw(source, lats, lons, power=2.1, neighbors=None, radius=np.inf, min_neighbors=1, distance="haversine"):
    def at(lat0, lon0, field):
        valid = ~np.isnan(field)
        values = field[valid]
        lengths = kilometres(lat0, lon0, source.lat.values[valid], source.lon.values[valid], distance)
        if np.any(lengths < 1e-11):
            return values[lengths < 1e-11].mean()
        used = np.argsort(lengths.round(9), kind="stable")[:neighbors]
        used = used[lengths[used] <= radius]
        if used.size < min_neighbors:
            return np.nan
        return np.average(values[used], weights=(lengths[used] / lengths[used].min()) ** -power)

    result = [[at(*place, field) for place in zip(lats, lons, strict=True)] for field in np.atleast_2d(source)]
    return np.reshape(result, (*source.shape[:-1], len(lats)))
