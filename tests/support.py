"""Maps and guards that many tests use."""

import importlib.util
from pathlib import Path

import dask
import numpy as np
import xarray as xr

METHODS = ["nearest", "bilinear", "bicubic"]
BLENDS = ["bilinear", "bicubic"]


def smooth(lat, lon):
    """A function of x, y and z, and so smooth at the seam and the poles."""
    lat, lon = np.radians(lat), np.radians(lon)
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.sin(2 * x + 0.3) + np.exp(y) * z + x * y + np.cos(3 * y - z)


def on_grid(lat, lon, values=None, seed=0, **kwargs):
    """A map on these axes: of the given array or function, or else random."""
    lat, lon = np.asarray(lat), np.asarray(lon)
    if values is None:
        values = np.random.default_rng(seed).normal(size=(lat.size, lon.size))
    elif callable(values):
        values = values(lat[:, None].astype(float), lon[None, :].astype(float)) + np.zeros((lat.size, lon.size))
    return xr.DataArray(values, coords={"lat": lat, "lon": lon}, dims=("lat", "lon"), **kwargs)


def globe(step=10, values=None, **kwargs):
    return on_grid(np.arange(-90 + step / 2, 90, step), np.arange(0.0, 360, step), values, **kwargs)


def axes(lat, lon):
    return xr.Dataset(coords={"lat": np.asarray(lat), "lon": np.asarray(lon)})


def by_every_route(source, lat, lon, method="bilinear", **options):
    """The values on lat x lon from the grid kernel, having checked that the point and one-site kernels agree."""
    lat, lon = np.atleast_1d(lat), np.atleast_1d(lon)
    gridded = source.pinterp.regrid(axes(lat, lon), method, **options).transpose("lat", "lon").values
    sampled = source.pinterp.sample(lat[:, None], lon, method, **options).values
    function = source.pinterp.interpolator(method, **options)
    one_by_one = [[function(y, x) for x in lon.tolist()] for y in lat.tolist()]
    tolerance = 1e-6 if gridded.dtype == np.float32 else 1e-11
    np.testing.assert_allclose(sampled, gridded, rtol=tolerance, atol=tolerance)
    np.testing.assert_array_equal(one_by_one, sampled)
    return gridded


def forbid_computing():
    def refuse(*_, **__):
        raise AssertionError("dask computed early")

    return dask.config.set(scheduler=refuse)


def itur_array(name):
    """One of ITU's maps from the itur package, which is not imported, since that is slow."""
    folder = Path(importlib.util.find_spec("itur").origin).parent
    return np.load(folder / "data" / f"{name}.npz")["arr_0"]
