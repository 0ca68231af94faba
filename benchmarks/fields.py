"""The maps and stations that the rows work on."""

import numpy as np
import xarray as xr

QUARTER_DEGREE = np.linspace(-90, 90, 721), np.arange(1440) / 4 - 180


def field(lat, lon, layers=(), dtype=np.float64):
    """Waves with a little noise, which a wrong method or a shifted node would not reproduce."""
    values = np.random.default_rng(0).random((*layers, lat.size, lon.size), dtype)
    values *= 0.02
    values += np.sin(np.radians(5 * lat))[:, None] * np.cos(np.radians(3 * lon))
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("time",) * len(layers) + ("lat", "lon"))


def stack(layers=48, dtype=np.float32):
    return field(*QUARTER_DEGREE, (layers,), dtype)


def fine_map():
    return field(np.linspace(-90, 90, 2161), np.linspace(-180, 180, 4321))


def random_sites(count, seed=1):
    rng = np.random.default_rng(seed)
    return np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(-180, 180, count)


def on_globe(lat, lon, layers=()):
    values = np.random.default_rng(0).normal(size=(*layers, lat.size))
    coords = {"lat": ("station", lat), "lon": ("station", lon)}
    return xr.DataArray(values, coords, ("time",) * len(layers) + ("station",))


def clustered(count):
    """(2, count) in the unit square: nine in ten lie in 50 towns, which take up about a hundredth of it."""
    rng = np.random.default_rng(0)
    towns = rng.uniform(0.05, 0.95, (2, 50))[:, rng.integers(50, size=count)] + 0.004 * rng.normal(size=(2, count))
    return np.where(np.arange(count) % 10 == 0, rng.random((2, count)), towns)


def on_plane(x, y):
    return xr.DataArray(np.sin(6 * x) * np.cos(5 * y), {"x": ("node", x), "y": ("node", y)}, "node")


def unit_square(nodes):
    return xr.Dataset(coords={"y": np.linspace(0, 1, nodes), "x": np.linspace(0, 1, nodes)})


def with_gaps(data, share):
    return data.where(np.random.default_rng(3).random(data.shape, np.float32) >= share)


def low_rank_cube(lat_count=181, lon_count=360):
    """1000 steps of 40 fading patterns and a little noise."""
    rng = np.random.default_rng(0)
    amplitudes = rng.standard_normal((1000, 40), np.float32) * np.float32(0.85) ** np.arange(40, dtype=np.float32)
    values = amplitudes @ rng.standard_normal((40, lat_count * lon_count), np.float32)
    values += 0.01 * rng.standard_normal(values.shape, np.float32)
    lat, lon = np.linspace(-90, 90, lat_count), np.arange(lon_count) * 360 / lon_count
    return xr.DataArray(values.reshape(1000, lat_count, lon_count), {"time": np.arange(1000), "lat": lat, "lon": lon})


def weather(layers=24):
    """100 MB by default: eddies of every size that drift east and fade, on a contrast from the equator to the poles."""
    import scipy.fft

    (lat, lon), rng = QUARTER_DEGREE, np.random.default_rng(0)
    down, across = np.fft.fftfreq(lat.size, 1 / lat.size)[:, None], np.arange(lon.size // 2 + 1)
    sizes = (4e7 * (16 + 4 * down**2 + across**2) ** -1.25).astype(np.float32)
    values, eddies = np.empty((layers, lat.size, lon.size), np.float32), 0
    for at, layer in enumerate(values):
        fresh = rng.standard_normal((lat.size, 2 * across.size), np.float32).view(np.complex64) * sizes
        eddies = 0.98 * eddies * np.exp(-0.004j * across).astype(np.complex64) + (0.2 if at else 1) * fresh
        layer[:] = scipy.fft.irfft2(eddies, layer.shape) + 250 + 50 * np.cos(np.radians(lat))[:, None]
    return xr.DataArray(values, {"time": np.arange(layers), "lat": lat, "lon": lon})
