"""Resampling written plainly, with numpy and scipy, and sharing nothing with the package."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline


def p1144_kernel(distance, a=-0.5):
    d = np.abs(distance)
    near = (a + 2) * d**3 - (a + 3) * d**2 + 1
    far = a * d**3 - 5 * a * d**2 + 8 * a * d - 4 * a
    return np.where(d <= 1, near, np.where(d <= 2, far, 0.0))


def line_weights(nodes, position, method):
    """The weight of every node of an ascending axis, found by interpolating the identity."""
    if not nodes[0] <= position <= nodes[-1]:
        return np.full(nodes.size, np.nan)
    identity = np.eye(nodes.size)
    if method == "nearest" or position in nodes:
        return identity[::-1][np.argmin(np.abs(nodes - position)[::-1])]
    if method == "bilinear":
        return np.array([np.interp(position, nodes, column) for column in identity])
    return CubicHermiteSpline(nodes, identity, np.gradient(identity, nodes, axis=0, edge_order=2))(position)


def circle_weights(lon, position, method):
    turns = np.concatenate([lon - 360, lon, lon + 360])
    return line_weights(turns, lon[0] + (position - lon[0]) % 360, method).reshape(3, -1).sum(axis=0)


def node_weights(lat, lon, y, x, method, is_global):
    """The weight of each (row, column) at one position. Axes ascend and repeat nothing."""
    if not is_global:
        x = lon[0] + (x - lon[0]) % 360 if not lon[0] <= x <= lon[-1] else x
        return np.outer(line_weights(lat, y, method), line_weights(lon, x, method))
    if method == "nearest":
        return np.outer(line_weights(lat, np.clip(y, lat[0], lat[-1]), method), circle_weights(lon, x, method))
    south, north = np.flatnonzero(lat > -90)[1::-1], np.flatnonzero(lat < 90)[:-3:-1]
    rows = [*south, *range(lat.size), *north]
    turn = [180, 180, *[0] * lat.size, 180, 180]
    weights = np.zeros((lat.size, lon.size))
    along = line_weights(np.concatenate([-180 - lat[south], lat, 180 - lat[north]]), y, method)
    for row, extra, weight in zip(rows, turn, along, strict=True):
        if weight:
            weights[row] += weight * circle_weights(lon, x + extra, method)
    return weights


def resample(source, ys, xs, method, is_global, skipna=False, min_weight=0.5):
    lat, lon, values = source.lat.values, source.lon.values, source.values

    def at(y, x):
        weights = node_weights(lat, lon, y, x, method, is_global)
        plain = np.sum(weights[weights != 0] * values[weights != 0])
        if not (skipna and np.isnan(plain)) or method == "nearest":
            return plain
        weights = node_weights(lat, lon, y, x, "bilinear", is_global) * ~np.isnan(values)
        enough = weights.sum() > 0 and weights.sum() >= min_weight - 1e-12
        return np.nansum(weights * values) / weights.sum() if enough else np.nan

    return np.array([[at(y, x) for x in xs] for y in ys])
