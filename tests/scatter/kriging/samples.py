"""Random fields with a known variogram, and kriging written plainly."""

import functools

import numpy as np
from scipy.spatial.distance import cdist

from tests.scatter.clouds import RADIUS_KM, on_plane, vectors


@functools.cache
def _factor(count):
    places = np.random.default_rng(1).random((count, 2)) * 100
    return places, np.linalg.cholesky(np.exp(-cdist(places, places) / 30))


def rough(count=200, nugget=0.05, layers=(), seed=0):
    """On a square of side 100, with the variogram nugget + 1 - exp(-h / 30)."""
    (places, factor), rng = _factor(count), np.random.default_rng(seed)
    noise = rng.normal(size=(2, *layers, count))
    return on_plane(*places.T, noise[0] @ factor.T + nugget**0.5 * noise[1])


def heights(places):
    return 500 + 400 * np.sin(places.x.values * 1.3) * np.cos(places.y.values * 0.7)


def with_heights(places):
    return places.assign_coords(height=("station", heights(places)))


def sites(count=40, seed=5):
    return on_plane(*np.random.default_rng(seed).uniform(-5, 105, (2, count)), np.zeros(count))


def plain_kriging(source, lat, lon, semivariance, neighbors):
    """The bordered system of the textbooks, on chords in kilometres. Gives values and errors."""
    points, results = RADIUS_KM * vectors(source.lat.values, source.lon.values), []
    for lengths in cdist(RADIUS_KM * vectors(lat, lon), points):
        used = np.argsort(lengths)[:neighbors]
        matrix = np.ones((used.size + 1,) * 2)
        matrix[:-1, :-1] = semivariance(cdist(points[used], points[used]))
        np.fill_diagonal(matrix, 0)
        weights = np.linalg.solve(matrix, right := np.append(semivariance(lengths[used]), 1))
        results.append((weights[:-1] @ source.values[used], np.sqrt(weights @ right)))
    return np.transpose(results)
