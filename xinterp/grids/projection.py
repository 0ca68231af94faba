"""Projected and rotated-pole coordinates, through pyproj."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError
from xinterp.grids.checks import check_places

_DEGREES = "EPSG:4326"


@dataclass(frozen=True, eq=False)
class Projection:
    crs: Any
    name: Hashable
    mapping: xr.Variable
    """The CF grid mapping that a result on this grid carries, under `name`."""
    scale: float = 1.0
    """The CRS's units in one of the coordinates'."""
    middle: float = 0.0
    """Of the grid's x axis, which on a cylinder decides the turn that a longitude is taken in."""

    @property
    def is_rotated(self) -> bool:
        return bool(self.crs.is_geographic)

    @property
    def metres(self) -> float:
        """In one of the CRS's units."""
        return float(self.crs.axis_info[0].unit_conversion_factor)

    def checked_from_geographic(self, lat: Array, lon: Array) -> tuple[Floats, Floats]:
        check_places(np.asarray(lat), np.asarray(lon), geographic=True)
        return self.from_geographic(lat, lon)

    def from_geographic(self, lat: Array, lon: Array) -> tuple[Floats, Floats]:
        """y and x; NaN outside the projection's domain."""
        x, y = _transform(_DEGREES, self.crs, (np.asarray(lon, float) + 180) % 360 - 180, np.clip(lat, -90, 90))
        if self._is_cylinder:
            turn = 360 * np.median(np.diff(_transform(_DEGREES, self.crs, np.arange(4.0), np.zeros(4))[0]))
            x = x - turn * np.round((x - self.middle * self.scale) / turn * (1 - 1e-12))
        return y / self.scale, x / self.scale

    def to_geographic(self, y: Array, x: Array) -> tuple[Floats, Floats]:
        y, x = np.asarray(y, float) * self.scale, np.asarray(x, float) * self.scale
        lon, lat = _transform(self.crs, _DEGREES, x, y)
        if not self.is_rotated:
            # Off the edge of the map, some projections wrap round to a real place instead of failing.
            back_x, back_y = _transform(_DEGREES, self.crs, lon, lat)
            mirrored = (np.abs(np.abs(lon) - 180) < 1e-7) | (np.abs(lat) > 90 - 1e-7)
            astray = ~(np.hypot(back_x - x, back_y - y) < 100) & ~mirrored & ~self._is_cylinder
            lat, lon = np.where(astray, np.nan, lat), np.where(astray, np.nan, lon)
        return lat, lon

    @property
    def _is_cylinder(self) -> np.bool_:
        """On these a grid may rightly run on past the antimeridian."""
        method = self.crs.coordinate_operation.method_name.lower() if self.crs.coordinate_operation else ""
        return np.bool_(("mercator" in method or "cylindrical" in method) and "transverse" not in method)

    def same_crs(self, other: "Projection") -> bool:
        return self.crs is other.crs or bool(self.crs.equals(other.crs, ignore_axis_order=True))


def _transform(source: Any, target: Any, x: Array, y: Array) -> tuple[Floats, Floats]:
    # pyproj warns of an array of one element, but not of a scalar.
    flat = (np.asarray(each, float).ravel().squeeze() for each in (x, y))
    moved = np.array(_transformer(source, target).transform(*flat, errcheck=False)).reshape(2, *np.shape(x))
    moved = np.where(np.isfinite(moved).all(axis=0), moved, np.nan)
    return moved[0], moved[1]


@functools.lru_cache(16)
def _transformer(source: Any, target: Any) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise XinterpError(
            f"The grid's CRS has no link to latitude and longitude ({error}). Pass another crs=."
        ) from error
