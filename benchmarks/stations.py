"""The idw and shepard rows."""

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.harness import Contest


def unit_vectors(lat, lon):
    lat, lon = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def on_globe(count):
    rng = np.random.default_rng(0)
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(-180, 180, count)
    return xr.DataArray(rng.normal(size=count), {"lat": ("station", lat), "lon": ("station", lon)}, "station")


def idw_nearest():
    from pykdtree.kdtree import KDTree

    stations, target = on_globe(100_000), xinterp.grid(0.25)

    def peer():
        tree = KDTree(unit_vectors(stations.lat.values, stations.lon.values))
        chords, nearest = tree.query(unit_vectors(target.lat.values[:, None], target.lon.values).reshape(-1, 3), k=12)
        weights = (2 * np.arcsin(chords / 2)) ** -2.1
        return (np.einsum("ij,ij->i", weights, stations.values[nearest]) / weights.sum(axis=1)).reshape(720, 1440)

    return Contest(
        "pykdtree and numpy",
        peer,
        lambda: stations.pinterp.idw(target, neighbors=12),
        lambda ours, theirs: assert_allclose(ours, theirs, atol=1e-9),
    )


def idw_all():
    stations, target = on_globe(2000), xinterp.grid(1)

    def peer():
        vectors, rows = unit_vectors(stations.lat.values, stations.lon.values).T, []
        for lat in target.lat.values:
            weights = np.arccos(np.clip(unit_vectors(lat, target.lon.values) @ vectors, -1, 1)) ** -2.1
            rows.append(weights @ stations.values / weights.sum(axis=1))
        return np.array(rows)

    return Contest(
        "numpy, row by row",
        peer,
        lambda: stations.pinterp.idw(target),
        lambda ours, theirs: assert_allclose(ours, theirs, atol=1e-8),
    )


def shepard():
    from scipy.interpolate import griddata

    x, y = np.random.default_rng(0).random((2, 100_000))
    nodes = xr.DataArray(np.sin(6 * x) * np.cos(5 * y), {"x": ("node", x), "y": ("node", y)}, "node")
    axis = np.linspace(0, 1, 1000)
    target = xr.Dataset(coords={"y": axis, "x": axis})
    return Contest(
        "scipy griddata, cubic",
        lambda: griddata((x, y), nodes.values, (axis[None], axis[:, None]), method="cubic"),
        lambda: nodes.pinterp.shepard(target),
        # The two methods differ, so they agree only as far as each is accurate, and away from the hull.
        lambda ours, theirs: assert_allclose(ours[20:-20, 20:-20], theirs[20:-20, 20:-20], atol=1e-4),
    )


ROWS = {"idw-nearest": idw_nearest, "idw-all": idw_all, "shepard": shepard}
