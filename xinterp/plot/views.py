"""The coordinates that a map is drawn in, and the part of them that is shown."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.grids.axes.axis import CIRCLE, POLE, wrapped
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.positions import Positions

Transform = Callable[[Array, Array], tuple[Floats, Floats]]

# Data are polar if they go round a pole and stay beyond the first latitude, or come to it from beyond the second.
_CAP_LATITUDE, _SECTOR_LATITUDE, _NEAR_POLE = 25, 50, 84
_LATTICE = 60


def _same(y: Array, x: Array) -> tuple[Floats, Floats]:
    return y, x


@dataclass(frozen=True)
class View:
    box: Bounds
    """Left, bottom, right and top."""
    forward: Transform = _same
    """From latitude and longitude to y and x. On a bare plane there is only y and x."""
    inverse: Transform = _same
    on_earth: bool = True
    is_angular: bool = True
    is_disc: bool = False
    is_borrowed: bool = False
    """Whether the axes are cartopy's, which have a frame of their own."""

    @classmethod
    def native(cls, found: Positions, box: Bounds) -> Self:
        if (projection := found.projection) is None:
            return cls(box, on_earth=found.geographic, is_angular=found.geographic)
        return cls(box, projection.from_geographic, projection.to_geographic, is_angular=projection.is_rotated)

    @classmethod
    def polar(cls, box: Bounds) -> Self:
        """Stereographic, round the pole that is nearer to the box."""
        west, south, east, north = box
        sign, is_cap = math.copysign(1, south + north), east - west > 0.75 * CIRCLE
        turn: dict[str, Any] = {"sign": sign, "middle": 0 if is_cap else (west + east) / 2}
        forward, inverse = (functools.partial(each, **turn) for each in (_to_polar, _from_polar))
        made = cls(box, forward, inverse, is_angular=False, is_disc=is_cap)
        # The other hemisphere would take all the room.
        reach = math.tan(math.radians(POLE - max(min(sign * south, sign * north), 0)) / 2)
        return replace(made, box=(-reach, -reach, reach, reach) if is_cap else made.box_of(box))

    @classmethod
    def of_cartopy(cls, axes: Any, box: Bounds) -> Self:
        """Its own extent if one was set, and otherwise that of the box."""
        from cartopy.crs import Geodetic  # type: ignore[import-untyped]

        # A rotated pole's own `as_geodetic` is still rotated.
        own, degrees = axes.projection, Geodetic(globe=axes.projection.globe)

        def moved(source: Any, target: Any, y: Array, x: Array) -> tuple[Floats, Floats]:
            y, x = np.broadcast_arrays(y, x)
            places = target.transform_points(source, x.ravel(), y.ravel())[:, 1::-1]
            places[~np.isfinite(places).all(axis=1)] = np.nan
            return places[:, 0].reshape(y.shape), places[:, 1].reshape(y.shape)

        def forward(lat: Array, lon: Array) -> tuple[Floats, Floats]:
            # PlateCarree would leave a longitude beyond 180 off the map.
            return moved(degrees, own, lat, around(lon, 0))

        def inverse(y: Array, x: Array) -> tuple[Floats, Floats]:
            lat, lon = moved(own, degrees, y, x)
            # A place off the edge of the map may come out anywhere.
            down, across = forward(lat, lon)
            is_real = np.hypot(down - y, across - x) < 1e-3 * (right - left)
            return np.where(is_real, lat, np.nan), np.where(is_real, lon, np.nan)

        (left, right), (bottom, top) = own.x_limits, own.y_limits
        made = cls(box, forward, inverse, is_angular=False, is_borrowed=True)
        if not axes.get_autoscale_on():
            (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        elif box[2] - box[0] < CIRCLE or is_polar(box):
            limits = made.box_of(box)
            (left, bottom), (right, top) = np.fmax((left, bottom), limits[:2]), np.fmin((right, top), limits[2:])
        return replace(made, box=(left, bottom, right, top))

    @property
    def is_plain(self) -> bool:
        """Whether its axes are true latitude and longitude."""
        return self.on_earth and self.forward is _same

    @property
    def aspect(self) -> float:
        """A degree of longitude shrinks away from the equator."""
        west, south, east, north = self.box
        is_regional = self.is_angular and east - west < 0.75 * CIRCLE
        return 1 / max(math.cos(math.radians(south + north) / 2), 0.3) if is_regional else 1.0

    @property
    def shape(self) -> float:
        """Its height over its width, on the page."""
        left, bottom, right, top = self.box
        return self.aspect * (top - bottom) / (right - left)

    def place(self, lat: Array, lon: Array) -> tuple[Floats, Floats]:
        y, x = self.forward(lat, lon)
        return y, around(x, (self.box[0] + self.box[2]) / 2) if self.is_angular else x

    def holds(self, y: Floats, x: Floats) -> Array:
        left, bottom, right, top = self.box
        if self.is_disc:
            return np.asarray(np.hypot(y, x) <= right)
        return (y >= bottom) & (y <= top) & (x >= left) & (x <= right)

    def lattice(self, count: int) -> tuple[Floats, Floats]:
        """The middles of about so many squares on the page, as two axes."""
        left, bottom, right, top = self.box
        shape = min(max(self.shape, 0.1), 10)
        # Even counts keep them off a pole, where east has no meaning.
        rows, columns = (2 * max(1, round(math.sqrt(count * each) / 2)) for each in (shape, 1 / shape))
        return np.linspace(bottom, top, 2 * rows + 1)[1::2], np.linspace(left, right, 2 * columns + 1)[1::2]

    def box_of(self, degrees: Bounds) -> Bounds:
        """What holds a box of latitude and longitude."""
        y, x = self.forward(*_lattice_in(degrees))
        return box_round(y, x, self.is_angular)

    @functools.cached_property
    def in_degrees(self) -> Bounds:
        return self.box if self.is_plain else box_round(*self.inverse(*_lattice_in(self.box)), True)

    def line(self, lat: Floats, lon: Floats) -> Floats:
        """(point, 2) as x and y, with NaN wherever the line leaves the map by one edge to come back by another."""
        points = np.stack(self.place(lat, lon)[::-1], axis=1)
        steps, (left, bottom, right, top) = np.hypot(*np.diff(points, axis=0).T), self.box
        usual = float(np.median(steps[steps > 0])) if np.any(steps > 0) else 0
        longest = CIRCLE / 2 if self.is_angular else max(min(right - left, top - bottom) / 8, 30 * usual)
        return np.insert(points, np.flatnonzero(steps > longest) + 1, np.nan, axis=0) if self.on_earth else points


def is_polar(box: Bounds) -> bool:
    west, south, east, north = box
    low, high = (south, north) if south + north > 0 else (-north, -south)
    return low >= _CAP_LATITUDE if east - west > 0.75 * CIRCLE else low >= _SECTOR_LATITUDE and high >= _NEAR_POLE


def around(lon: Floats, middle: float) -> Floats:
    return np.where(np.abs(lon - middle) <= CIRCLE / 2, lon, wrapped(lon - middle) + middle)


def padded(box: Bounds, share: float, is_angular: bool) -> Bounds:
    west, south, east, north = box
    margin = share * math.hypot(east - west, north - south) or 1.0
    if not is_angular:
        return west - margin, south - margin, east + margin, north + margin
    side = min(margin, (CIRCLE - east + west) / 2)
    return west - side, max(south - margin, -POLE), east + side, min(north + margin, POLE)


def _lattice_in(box: Bounds) -> tuple[Floats, Floats]:
    west, south, east, north = box
    y, x = np.meshgrid(np.linspace(south, north, _LATTICE), np.linspace(west, east, _LATTICE), indexing="ij")
    return y, x


def _to_polar(lat: Array, lon: Array, sign: float, middle: float) -> tuple[Floats, Floats]:
    radius, angle = np.tan(np.radians(np.minimum(POLE - sign * lat, 170)) / 2), np.radians(lon - middle)
    return -sign * radius * np.cos(angle), radius * np.sin(angle)


def _from_polar(y: Array, x: Array, sign: float, middle: float) -> tuple[Floats, Floats]:
    return sign * (POLE - 2 * np.degrees(np.arctan(np.hypot(y, x)))), middle + np.degrees(np.arctan2(x, -sign * y))
