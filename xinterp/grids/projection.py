"""Projected and rotated-pole coordinates, through pyproj."""

import functools
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import wrapped
from xinterp.grids.checks import check_places

_DEGREES = "EPSG:4326"
# On these, x is in proportion to longitude, and a grid may rightly run on past the antimeridian.
_CYLINDERS = frozenset({"merc", "webmerc", "cea", "eqc", "mill", "gall", "cc"})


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
        x, y = _transform(_DEGREES, self.crs, wrapped(np.asarray(lon, float)), np.clip(lat, -90, 90))
        if self._is_cylinder:
            turn = 360 * np.median(np.diff(_transform(_DEGREES, self.crs, np.arange(4.0), np.zeros(4))[0]))
            x = x - turn * np.round((x - self.middle * self.scale) / turn * (1 - 1e-12))
        if proj_terms(self.crs).get("proj") == "geos":
            hidden = _behind_the_limb(proj_terms(self.crs), self.crs.ellipsoid.semi_major_metre, lat, lon)
            y, x = np.where(hidden, np.nan, y), np.where(hidden, np.nan, x)
        return y / self.scale, x / self.scale

    def to_geographic(self, y: Array, x: Array, *, on_own_datum: bool = False) -> tuple[Floats, Floats]:
        y, x = np.asarray(y, float) * self.scale, np.asarray(x, float) * self.scale
        degrees = (horizontal(self.crs).source_crs or _DEGREES) if on_own_datum else _DEGREES
        lon, lat = _transform(self.crs, degrees, x, y)
        if not self.is_rotated:
            # Off the edge of the map, some projections wrap round to a real place instead of failing.
            back_x, back_y = _transform(degrees, self.crs, lon, lat)
            mirrored = (np.abs(np.abs(lon) - 180) < 1e-7) | (np.abs(lat) > 90 - 1e-7)
            astray = ~(np.hypot(back_x - x, back_y - y) < 100) & ~mirrored & ~self._is_cylinder
            lat, lon = np.where(astray, np.nan, lat), np.where(astray, np.nan, lon)
        return lat, lon

    def roughly_to_geographic(self, y: Array, x: Array) -> tuple[Floats, Floats]:
        """At half the cost: a place off the edge of the map may come out anywhere."""
        lon, lat = _transform(self.crs, _DEGREES, x * self.scale, y * self.scale)
        return lat, lon

    @property
    def _is_cylinder(self) -> np.bool_:
        return np.bool_(proj_terms(self.crs).get("proj") in _CYLINDERS)

    def same_crs(self, other: "Projection") -> bool:
        """However each was spelled."""
        if self.crs is other.crs or self.crs.equals(other.crs, ignore_axis_order=True):
            return True
        if (rotation := _rotation(self.crs)) and rotation == _rotation(other.crs):
            return True
        return bool(_transformer(self.crs, other.crs).definition.startswith("proj=noop"))


def horizontal(crs: Any) -> Any:
    """Without the heights or the shift to WGS84 that it may be wrapped in."""
    while crs.is_compound or crs.is_bound:
        crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0]
    return crs


@functools.lru_cache(16)
def proj_terms(crs: Any) -> dict[str, str]:
    """Its PROJ string, which is empty if it has none."""
    import pyproj

    with warnings.catch_warnings():
        # That such a string lacks the names.
        warnings.simplefilter("ignore", UserWarning)
        try:
            text = crs.to_proj4() or ""
        except pyproj.exceptions.CRSError:
            return {}
    return dict(term.removeprefix("+").partition("=")[::2] for term in text.split())


def _rotation(crs: Any) -> dict[str, object]:
    """The terms of a rotated pole, which PROJ takes for different ones if their order or their turn differs."""
    terms = proj_terms(crs)
    if terms.get("proj") != "ob_tran":
        return {}
    return {**terms, **{key: round(float(terms.get(key, 0)), 9) % 360 for key in ("lon_0", "o_lon_p")}}


def _behind_the_limb(terms: dict[str, str], radius: float, lat: Array, lon: Array) -> Array:
    """On a sphere, PROJ shows the far side of the Earth through a geostationary satellite's disk."""
    facing = np.cos(np.radians(lat)) * np.cos(np.radians(np.asarray(lon, float) - float(terms.get("lon_0", 0))))
    return np.asarray(facing < radius / (radius + float(terms["h"])))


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
