"""Global grids with corners, whose poles and seams lie nowhere special."""

import numpy as np
import xarray as xr


def on_sphere(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack(np.broadcast_arrays(np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)), axis=-1)


def in_degrees(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def turn(about_y, about_z):
    (a, b), (c, d) = ((np.cos(each), np.sin(each)) for each in (about_y, about_z))
    return np.array([[a, 0, b], [0, 1, 0], [-b, 0, a]]) @ np.array([[c, d, 0], [-d, c, 0], [0, 0, 1]])


def with_corners(dims, centres, corners):
    (lat, lon), (lat_bnds, lon_bnds) = centres, corners
    z = (np.sin(np.radians(5 * lat)) * np.cos(np.radians(3 * lon)) * np.cos(np.radians(lat))).astype(np.float32)
    coords = {
        "lat": (dims, lat, {"units": "degrees_north", "bounds": "lat_bnds"}),
        "lon": (dims, lon, {"units": "degrees_east", "bounds": "lon_bnds"}),
    }
    bounds = {"lat_bnds": ((*dims, "nv"), lat_bnds), "lon_bnds": ((*dims, "nv"), lon_bnds)}
    made = xr.Dataset({"z": (dims, z), **bounds}, coords)
    for name in bounds:
        made[name].encoding["coordinates"] = None
    return made


def tilted_quadrilaterals(rows=1000, columns=1440):
    y, x = np.linspace(-90, 90, 2 * rows + 1)[:, None], np.arange(2 * columns + 1) % (2 * columns) * 180 / columns
    centres, lattice = (in_degrees(on_sphere(y[at::2], x[at::2]) @ turn(0.6, 0.3)) for at in (1, 0))
    corners = [np.stack([each[:-1, :-1], each[:-1, 1:], each[1:, 1:], each[1:, :-1]], axis=-1) for each in lattice]
    return with_corners(("j", "i"), centres, corners)


def triangles(side=354):
    """An octahedron with `side` squared triangles on each face: 1,002,528 by default."""
    i, j = np.nonzero(np.add.outer(np.arange(side), np.arange(side)) < side)
    upward = np.stack([np.stack([i + a, j + b], axis=-1) for a, b in ((0, 0), (1, 0), (0, 1))], axis=1)
    downward = (upward[:, [1, 0, 2]] + np.array([[0, 0], [1, 1], [0, 0]]))[i + j < side - 1]
    face = np.concatenate([upward, downward])[np.argsort(np.append(i, i[i + j < side - 1]), kind="stable")]
    face = np.sin(np.pi / 2 / side * np.concatenate([face, side - face.sum(axis=-1, keepdims=True)], axis=-1))
    signs = [np.array([x, y, z]) for x in (1, -1) for y in (1, -1) for z in (1, -1)]
    corners = np.concatenate([(face * each)[:, :: each.prod()] for each in signs]) @ turn(1.1, 2.0)
    return with_corners(("cell",), in_degrees(corners.mean(axis=1)), in_degrees(corners))
