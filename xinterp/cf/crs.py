"""Coordinate reference systems, as CF's grid mappings state them."""

import functools
import json
import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.cf.conventions import LENGTHS, RADIANS, Labels, text_attribute
from xinterp.errors import XinterpError
from xinterp.grids.projection import Projection

_MARKS = ("grid_mapping_name", "crs_wkt", "spatial_ref")


def axis_labels_of(projection: Projection) -> Labels:
    """For the axes of a new grid."""
    metres = projection.metres
    units = "degrees" if projection.is_rotated else "m" if metres == 1 else f"{metres!r} m"
    names = (
        ("grid_latitude", "grid_longitude")
        if projection.is_rotated
        else ("projection_y_coordinate", "projection_x_coordinate")
    )
    return tuple((axis, {"standard_name": name, "units": units}) for axis, name in zip("yx", names, strict=True))


def in_units_of(projection: Projection, axis: xr.Variable) -> Projection:
    units = text_attribute(axis.attrs, "units")
    if projection.is_rotated or not units:
        return projection
    metres = _metres_in(units)
    if units in RADIANS and "perspective_point_height" in projection.mapping.attrs:
        # A geostationary image is in scanning angles.
        metres = float(np.ravel(projection.mapping.attrs["perspective_point_height"])[0])
    if metres is None:
        raise XinterpError(
            f"The axes of the projection {projection.name!r} are in {units!r}, which is no known length. "
            "Set their units to 'm' or 'km'."
        )
    return replace(projection, scale=metres / projection.metres)


def _metres_in(units: str) -> float | None:
    feet = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us_survey_foot": 1200 / 3937, "us survey foot": 1200 / 3937}
    factor, _, unit = units.partition(" ")
    return {**LENGTHS, **feet}.get(units) or (
        float(factor) * LENGTHS[unit] if unit in LENGTHS and factor.replace(".", "", 1).isdecimal() else None
    )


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
    return None if _is_plain(crs) else in_units_of(Projection(crs, name, scalar), axis)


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
