"""Projected and rotated-pole grids, through pyproj."""

import functools
import json
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError
from xinterp.grids.conventions import LENGTHS, RADIANS, Labels, text_attribute

_MARKS = ("grid_mapping_name", "crs_wkt", "spatial_ref")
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
    def labels(self) -> Labels:
        """For the axes of a new grid."""
        metres = self.crs.axis_info[0].unit_conversion_factor
        units = "degrees" if self.is_rotated else "m" if metres == 1 else f"{metres!r} m"
        names = (
            ("grid_latitude", "grid_longitude")
            if self.is_rotated
            else ("projection_y_coordinate", "projection_x_coordinate")
        )
        return tuple((axis, {"standard_name": name, "units": units}) for axis, name in zip("yx", names, strict=True))

    def in_units_of(self, axis: xr.Variable) -> "Projection":
        units = text_attribute(axis.attrs, "units")
        if self.is_rotated or not units:
            return self
        metres = _metres_in(units)
        if units in RADIANS and "perspective_point_height" in self.mapping.attrs:
            # A geostationary image is in scanning angles.
            metres = float(np.ravel(self.mapping.attrs["perspective_point_height"])[0])
        if metres is None:
            raise XinterpError(
                f"The axes of the projection {self.name!r} are in {units!r}, which is no known length. "
                "Set their units to 'm' or 'km'."
            )
        return replace(self, scale=metres / self.crs.axis_info[0].unit_conversion_factor)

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


def _metres_in(units: str) -> float | None:
    feet = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us_survey_foot": 1200 / 3937, "us survey foot": 1200 / 3937}
    factor, _, unit = units.partition(" ")
    return {**LENGTHS, **feet}.get(units) or (
        float(factor) * LENGTHS[unit] if unit in LENGTHS and factor.replace(".", "", 1).isdecimal() else None
    )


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


def projection_from(crs: object) -> Projection | None:
    """From whatever pyproj accepts. None stands for plain latitude and longitude."""
    import pyproj

    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise XinterpError(
            f"crs={crs!r:.80} is not a coordinate reference system. Pass what pyproj accepts, such as 'EPSG:3413'."
        ) from error
    if _is_plain(parsed):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Projection(parsed, "crs", xr.Variable((), np.int32(0), parsed.to_cf()))


def _is_plain(crs: Any) -> bool:
    return bool(crs.is_geographic and not crs.is_derived and not crs.prime_meridian.longitude)


def read_mapping(name: Hashable, mapping: xr.Variable, axis: xr.Variable) -> Projection | None:
    """From a CF grid mapping, for coordinates like `axis`."""
    import pyproj

    attrs = {str(key): np.asarray(value).tolist() for key, value in mapping.attrs.items()}
    attrs = {key: value[0] if isinstance(value, list) and len(value) == 1 else value for key, value in attrs.items()}
    try:
        # CF gives these in the coordinates' units, and pyproj takes them for metres.
        for key in {"false_easting", "false_northing"} & attrs.keys():
            attrs[key] = float(attrs[key]) * (_metres_in(text_attribute(axis.attrs, "units")) or 1)
        crs = _from_cf(json.dumps(attrs, default=str))
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError) as error:
        raise XinterpError(
            f"The grid mapping {name!r} is not valid ({error}). Correct it, or pass the CRS: .pinterp(crs=...)."
        ) from error
    scalar = xr.Variable((), np.int32(0), {key: value for key, value in mapping.attrs.items() if key != "_FillValue"})
    return None if _is_plain(crs) else Projection(crs, name, scalar).in_units_of(axis)


@functools.lru_cache(16)
def _from_cf(attrs: str) -> Any:
    import pyproj

    return pyproj.CRS.from_cf(json.loads(attrs))


def grid_mappings(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.Variable | None]:
    """The grid mappings that the data name, with None for one that is absent; or else any that are present."""
    fields = obj.data_vars.variables.values() if isinstance(obj, xr.Dataset) else [obj.variable]
    variables = obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables
    found: dict[Hashable, xr.Variable | None] = {}
    for field in fields:
        words = str(field.attrs.get("grid_mapping") or field.encoding.get("grid_mapping") or "").split()
        # CF's long form is "mapping: x y other: lat lon".
        for name in [word[:-1] for word in words if word.endswith(":")] or words:
            found[name] = variables.get(name)
    return found or {name: each for name, each in variables.items() if is_mapping(each)}


def is_mapping(variable: xr.Variable) -> bool:
    return variable.size == 1 and not variable.attrs.keys().isdisjoint(_MARKS)


def is_plain_mapping(mapping: xr.Variable | None) -> bool:
    """Whether it says latitude and longitude, judged without loading pyproj."""
    attrs = {} if mapping is None else mapping.attrs
    text = str(attrs.get("crs_wkt") or attrs.get("spatial_ref") or "")
    kind = attrs.get("grid_mapping_name")
    return bool(kind == "latitude_longitude" if kind else text.startswith("GEOG") and "DERIVING" not in text)
