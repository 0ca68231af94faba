"""A source of each kind, holding a smooth function of the sphere."""

import numpy as np
import pyproj
import xarray as xr

from tests.scatter.clouds import rotated, smooth_stations
from tests.support import globe, smooth

LAMBERT = pyproj.CRS("+proj=lcc +lat_1=30 +lat_2=60 +lat_0=45 +lon_0=10 +R=6371000")
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def unrotated(rlat, rlon, pole_lat=39.25, pole_lon=-162.0):
    """CF's rotated pole, in closed form."""
    rlat, rlon, tilt = np.radians(rlat), np.radians(rlon), np.radians(pole_lat)
    x, y, z = np.cos(rlat) * np.cos(rlon), np.cos(rlat) * np.sin(rlon), np.sin(rlat)
    x, z = np.sin(tilt) * x - np.cos(tilt) * z, np.cos(tilt) * x + np.sin(tilt) * z
    return np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)) + pole_lon + 180


def mesh(lat, lon, dims=("j", "i"), function=smooth):
    lat, lon = np.broadcast_arrays(lat, lon)
    return xr.DataArray(function(lat, lon), {"lat": (dims, lat), "lon": (dims, lon)}, dims, "z")


def mapped(y, x, lat, lon, mapping, units):
    coords = {"y": ("y", y, {"units": units}), "x": ("x", x, {"units": units}), "crs": ((), 0, mapping)}
    return xr.DataArray(smooth(lat, lon), coords, ("y", "x"), "z", {"grid_mapping": "crs"})


def lambert():
    y, x = np.arange(-1500, 1501, 100.0), np.arange(-2000, 2001, 100.0)
    lon, lat = pyproj.Proj(LAMBERT)(*np.meshgrid(1e3 * x, 1e3 * y), inverse=True)
    return mapped(y, x, lat, lon, LAMBERT.to_cf(), "km")


def rotated_pole(rlat=None, rlon=None):
    rlat, rlon = np.arange(-20.0, 21) if rlat is None else rlat, np.arange(-25.0, 20) if rlon is None else rlon
    return mapped(rlat, rlon, *unrotated(rlat[:, None], rlon), ROTATED, "degrees")


def tilted_globe(step=2):
    """A global grid whose seam and poles lie anywhere, given only by its latitudes and longitudes."""
    lat, lon = xr.broadcast(globe(step).lat, globe(step).lon)
    return mesh(*(each.reshape(lat.shape) for each in rotated(lat.values.ravel(), lon.values.ravel(), 3)))


def reduced_gaussian(rows=90):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(rows)[0]))[::-1]
    counts = 20 + 4 * np.minimum(np.arange(rows), np.arange(rows)[::-1])
    return mesh(np.repeat(lat, counts), np.concatenate([np.arange(count) * 360 / count for count in counts]), ("cell",))


def staggered_rows(function=smooth):
    lat = np.arange(30, 60.1, 1.0)
    lon = np.arange(-10, 30.1) * (1 + 0.002 * (lat[:, None] - 45)) + 0.5 * (np.arange(lat.size)[:, None] % 2)
    return xr.DataArray(
        function(lat[:, None], lon), {"lat": lat, "lon": (("lat", "column"), lon)}, ("lat", "column"), "z"
    )


def unstructured():
    cells = smooth_stations(5000).rename("z")
    return cells.assign_coords({name: np.radians(cells[name]).assign_attrs(units="radian") for name in ("lat", "lon")})


KINDS = {
    "rectilinear": (lambda: globe(2, smooth, name="z"), "conservative"),
    "lambert": (lambert, "bicubic"),
    "rotated": (rotated_pole, "bilinear"),
    "curvilinear": (tilted_globe, "bilinear"),
    "curvilinear, nearest": (tilted_globe, "nearest"),
    "reduced Gaussian": (reduced_gaussian, "bilinear"),
    "staggered rows": (staggered_rows, "bilinear"),
    "unstructured": (unstructured, "nearest"),
}
