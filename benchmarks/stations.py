"""The rows from stations to a target."""

import math
from functools import partial

import numpy as np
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
    "idw-clustered": idw_clustered,
    "idw-points": lambda: idw_nearest(on_globe(*random_sites(100_000)), xinterp.points(*random_sites(500_000, 2))),
    "idw-year": lambda: idw_nearest(with_gaps(on_globe(*random_sites(5000), (365,)), 0.2), xinterp.grid(2)),
    "shepard-clustered": lambda: shepard(on_plane(*clustered(100_000)), 1000, 1e-2),
    "shepard-year": lambda: shepard(with_gaps(random_nodes(2000).expand_dims(time=365), 0.2), 100, 5e-2),
}
