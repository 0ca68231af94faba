"""The rows from stations to a target."""

import functools
import math
from functools import partial

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.fields import clustered, on_globe, on_plane, random_sites, unit_square, with_gaps
from benchmarks.harness import Contest, memory_floor


def unit_vectors(lat, lon):
    lat, lon = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def floor_of(stations, target):
    inputs = [stations.values, *(each.values for each in (*stations.coords.values(), *target.coords.values()))]
    return memory_floor(inputs, 8 * stations.size // stations.shape[-1] * math.prod(target.sizes.values()))


def idw_nearest(stations, target):
    def peer():
        from pykdtree.kdtree import KDTree

        lat = target.lat.values if "point" in target.dims else target.lat.values[:, None]
        vectors, places = unit_vectors(stations.lat.values, stations.lon.values), unit_vectors(lat, target.lon.values)
        maps = []
        for values in np.atleast_2d(stations.values):
            valid = ~np.isnan(values)
            chords, nearest = KDTree(vectors[valid]).query(places.reshape(-1, 3), k=12)
            weights = (2 * np.arcsin(chords / 2)) ** -2.1
            maps.append(np.einsum("ij,ij->i", weights, values[valid][nearest]) / weights.sum(axis=1))
        return maps

    return Contest(
        "pykdtree and numpy",
        peer,
        lambda: stations.pinterp.idw(target, neighbors=12),
        lambda ours, theirs: assert_allclose(np.ravel(ours), np.ravel(theirs), atol=1e-9),
        floor_of(stations, target),
    )


def idw_clustered():
    x, y = clustered(100_000)
    return idw_nearest(on_globe(np.degrees(np.arcsin(2 * y - 1)), 360 * x - 180), xinterp.grid(0.25))


def idw_all():
    stations, target = on_globe(*random_sites(2000)), xinterp.grid(1)

    def peer():
        vectors, rows = unit_vectors(stations.lat.values, stations.lon.values).T, []
        for lat in target.lat.values:
            weights = np.arccos(np.clip(unit_vectors(lat, target.lon.values) @ vectors, -1, 1)) ** -2.1
            rows.append(weights @ stations.values / weights.sum(axis=1))
        return np.array(rows)

    ours = partial(stations.pinterp.idw, target)
    return Contest("numpy, row by row", peer, ours, partial(assert_allclose, atol=1e-8), floor_of(stations, target))


def on_a_part(name, peer, ours, target, check):
    """For a peer that would take minutes: it does every 97th row, and its time is scaled up to them all."""
    part = target.isel({next(iter(target.dims)): slice(None, None, 97)})
    share = math.prod(part.sizes.values()) / math.prod(target.sizes.values())
    return Contest(
        name, lambda: peer(part), ours, lambda mine, theirs: check(mine.sel(part.coords), theirs), peer_share=share
    )


def idw_tolerance():
    stations, target = on_globe(*random_sites(100_000)), xinterp.grid(0.25)
    ours = partial(stations.pinterp.idw, target, tolerance=1e-4)
    check = partial(assert_allclose, rtol=0, atol=1e-4 * np.ptp(stations.values))
    return on_a_part("the exact sum, on 1% of the rows", stations.pinterp.idw, ours, target, check)


def krige():
    """The peer is set up beforehand, and is given our fit. Its matrix of all the stations is made just once."""
    rng, target = (
        np.random.default_rng(0),
        xr.Dataset(coords={"y": np.linspace(0, 1, 720), "x": np.linspace(0, 2, 1440)}),
    )
    y, x = rng.random((2, 10_000)) * [[1], [2]]
    stations = on_plane(x, y).copy(data=np.sin(9 * x * y) + rng.normal(0, 0.1, x.size))
    fit = {name: stations.pinterp.variogram()[name].item() for name in ("scale", "exponent", "nugget")}

    @functools.cache
    def prepared():
        from pykrige import OrdinaryKriging

        # Its constructor would also find an empirical variogram from all 50 million pairs, which is not wanted.
        made = OrdinaryKriging(x[:50], y[:50], stations.values[:50], "power", fit)
        made.X_ADJUSTED, made.Y_ADJUSTED, made.Z = x, y, stations.values
        matrix = made._get_kriging_matrix(x.size)
        made._get_kriging_matrix = lambda _: matrix
        return made

    def peer(part):
        return prepared().execute("grid", part.x.values, part.y.values, backend="C", n_closest_points=24)[0]

    def check(ours, theirs):
        assert_allclose(ours.value, theirs, rtol=0, atol=1e-8)

    ours = partial(stations.pinterp.krige, target, error=True)
    return on_a_part("PyKrige's moving window in C, on 1% of the rows", peer, ours, target, check)


def shepard(nodes, side, agreement):
    from scipy.interpolate import griddata

    target, positions = unit_square(side), np.stack([nodes.x.values, nodes.y.values], axis=1)
    places, inner = (target.x.values[None], target.y.values[:, None]), slice(side // 10, -side // 10)

    def peer():
        layers = ((~np.isnan(values), values) for values in np.atleast_2d(nodes.values))
        return np.squeeze([griddata(positions[valid], values[valid], places, "cubic") for valid, values in layers])

    def check(ours, theirs):
        # The two methods differ, so they agree only as far as each is accurate, and away from the hull.
        ours, theirs = ours.values[..., inner, inner], theirs[..., inner, inner]
        # Next to a cluster, a few places lie beyond every node's radius.
        covered = ~np.isnan(ours)
        assert covered.mean() > 0.99
        assert_allclose(ours[covered], theirs[covered], atol=agreement)

    return Contest("scipy griddata, cubic", peer, lambda: nodes.pinterp.shepard(target), check, floor_of(nodes, target))


def random_nodes(count):
    return on_plane(*np.random.default_rng(0).random((2, count)))


ROWS = {
    "idw-nearest": lambda: idw_nearest(on_globe(*random_sites(100_000)), xinterp.grid(0.25)),
    "idw-all": idw_all,
    "shepard": lambda: shepard(random_nodes(100_000), 1000, 1e-4),
    "krige": krige,
    "idw-tolerance": idw_tolerance,
    "idw-clustered": idw_clustered,
    "idw-points": lambda: idw_nearest(on_globe(*random_sites(100_000)), xinterp.points(*random_sites(500_000, 2))),
    "idw-year": lambda: idw_nearest(with_gaps(on_globe(*random_sites(5000), (365,)), 0.2), xinterp.grid(2)),
    "shepard-clustered": lambda: shepard(on_plane(*clustered(100_000)), 1000, 1e-2),
    "shepard-year": lambda: shepard(with_gaps(random_nodes(2000).expand_dims(time=365), 0.2), 100, 5e-2),
}
