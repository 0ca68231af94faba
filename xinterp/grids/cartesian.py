"""Positions as points in three dimensions: on the unit sphere, or in the plane z = 0."""

import math

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.machine.threads import run_in_blocks, thread_count

EARTH_RADIUS_KM = 6371.0088
"""The mean radius of WGS84."""
_FEW_PLACES = 4096


def chord_of(arc: Floats) -> Floats:
    """Never too short, so that a search within it misses nothing."""
    return np.asarray(2 * np.sin(np.minimum(arc, math.pi) / 2) * (1 + 1e-9) + 1e-15)


def coordinates_of(points: Floats, on_sphere: bool) -> tuple[Floats, Floats]:
    """y and x of points (3, ...), which need not be of unit length."""
    x, y, z = points
    return (np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))) if on_sphere else (y, x)


class Cartesian:
    """Places whose `y` and `x` broadcast, as a grid's two axes do. Each block is spelled out on demand."""

    def __init__(self, y: Array, x: Array, on_sphere: bool, *, nearby: bool = False) -> None:
        """If `nearby`, a long list of places is gone through in an order that keeps neighbours together."""
        self.on_sphere = on_sphere
        self._width = x.size if y.shape != x.shape else None
        self.size = math.prod(np.broadcast_shapes(y.shape, x.shape))
        self._y, self._x = np.asarray(y, np.float64).ravel(), np.asarray(x, np.float64).ravel()
        self._order = _nearby_order(self._y, self._x) if nearby and y.ndim == 1 and y.size > _FEW_PLACES else None
        self._axes = (self._of_y(self._y), self._of_x(self._x)) if self._width else None

    def _of_y(self, y: Floats) -> Floats:
        if not self.on_sphere:
            return y[None]
        # From the colatitude, the cosine is exactly zero at a pole, where longitude then drops out.
        return np.stack([y, np.sin(np.radians(y)), np.sin(np.radians(np.maximum(90 - np.abs(y), 0)))])

    def _of_x(self, x: Floats) -> Floats:
        if not self.on_sphere:
            return x[None]
        angle = np.radians(x - 360 * np.floor(x / 360 + 0.5))
        return np.stack([x, np.sin(angle), np.cos(angle)])

    def block(self, part: slice = slice(None)) -> "Block":
        if self._axes is None or self._width is None:
            which = self.places(part)
            return Block(self._of_y(self._y[which]), self._of_x(self._x[which]))
        rows, columns = np.divmod(np.arange(*part.indices(self.size)), self._width)
        return Block(self._axes[0].take(rows, axis=1), self._axes[1].take(columns, axis=1))

    def points(self) -> Floats:
        """(3, place), made on all threads."""
        if self.size <= _FEW_PLACES:
            return self.block().points()
        out = np.empty((3, self.size))
        run_in_blocks(lambda part: np.copyto(out[:, part], self.block(part).points()), self.size, 16384, thread_count())
        return out

    def places(self, part: slice) -> slice | Indices:
        """Where the places of a block lie among all of them."""
        return part if self._order is None else self._order[part]

    def put(self, out: Array, layers: Indices, part: slice, values: Array) -> None:
        """Set out[..., layers, places] for the places of a block."""
        if self._order is None:
            out[..., layers, part] = values
        else:
            out[..., layers[:, None], self._order[part]] = values


def _nearby_order(y: Floats, x: Floats) -> Indices:
    """Row by row through 256 x 256 cells, each row and column of which holds about as many places."""

    def cells(values: Floats) -> Indices:
        sample = np.sort(values[:: values.size // _FEW_PLACES])
        return np.searchsorted(sample[np.arange(1, 256) * sample.size // 256], values).astype(np.uint16)

    return np.argsort(cells(y) << 8 | cells(x), kind="stable")


class Block:
    """Some places: each coordinate, followed on the sphere by its sine and cosine."""

    def __init__(self, y: Floats, x: Floats) -> None:
        self._y, self._x, self._on_sphere = y, x, len(y) == 3

    def only(self, which: Flags) -> "Block":
        return Block(self._y[:, which], self._x[:, which])

    def points(self) -> Floats:
        """(3, place); NaN for a place without a position."""
        y, x = self._y, self._x
        if self._on_sphere:
            return np.stack([y[2] * x[2], y[2] * x[1], y[1]])
        return np.stack([x[0], y[0], np.zeros_like(x[0])])

    def coordinates(self) -> tuple[Floats, Floats]:
        return self._y[0], self._x[0]

    def angles(self) -> Floats:
        """(2, place): latitude and longitude in degrees. Empty on a plane."""
        return np.stack([self._y[0], self._x[0]]) if self._on_sphere else np.empty((2, 0))

    def frames(self) -> Floats:
        """(place, 6): the unit vectors east and north. Empty on a plane."""
        if not self._on_sphere:
            return np.empty((0, 6))
        (_, sin_lat, cos_lat), (_, sin_lon, cos_lon) = self._y, self._x
        return np.stack([-sin_lon, cos_lon, 0 * sin_lon, -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], axis=1)
