"""Make a `Projection` from a grid mapping, or from what the user passed."""

import contextlib
import functools
import json
import math
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.cf.conventions import text_attribute
from xinterp.cf.crs import appendix
from xinterp.cf.crs.parameters import crs_of_parameters
from xinterp.cf.crs.units import metres_in, radians_in, units_of
from xinterp.cf.crs.writing import mapping_of, scalar_mapping
from xinterp.errors import XinterpError
from xinterp.grids.projection import Projection, horizontal, proj_terms

NEW_NAME = "crs"
"""Of a grid mapping that the package makes."""

# PROJ would match any other word, even "none", to the nearest name in its database.
_DEFINITION = re.compile(r"(proj|init) *=|\w *\[|^\s*\{|^\s*\w+:[\w:.+]+\s*$|/def/crs/|^\s*wgs[ _-]?84\s*$", re.I)
# Axes in "feet" are in the CRS's own foot, whichever that is.
_SAME_UNIT = 1e-5


def projection_from(crs: object) -> Projection | None:
    """From whatever pyproj accepts. None stands for plain latitude and longitude."""
    import pyproj

    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise XinterpError(
            f"crs={crs!r:.80} is not a coordinate reference system. Pass what pyproj accepts, such as 'EPSG:3413'."
        ) from error
    if _is_plain(_checked(parsed)):
        return None
    return Projection(parsed, NEW_NAME, mapping_of(parsed, parsed.axis_info[0].unit_conversion_factor))


def _checked(crs: Any) -> Any:
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise XinterpError(f"The CRS {crs.name!r} is a {crs.type_name}, and has no map's axes. Pass another crs=.")
    if crs.is_geographic and not math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1)):
        raise XinterpError(
            f"The CRS {crs.name!r} has its angles in {crs.axis_info[0].unit_name}, and they must be degrees. "
            "Convert the axes, and pass another crs=."
        )
    return crs


def _is_plain(crs: Any) -> bool:
    flat = horizontal(crs)
    return bool(flat.is_geographic and not flat.is_derived and not flat.prime_meridian.longitude)


def definition_in(value: object) -> str:
    """The text of a CRS, if an attribute holds one: as text, as an EPSG number, or as pyproj's or rasterio's object."""
    if isinstance(value, int | np.integer) or (isinstance(value, str) and value.isdecimal()):
        return f"EPSG:{value}" if int(value) > 1 else ""
    if hasattr(value, "to_wkt"):
        return str(value.to_wkt())
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    if not isinstance(text, str) or not _DEFINITION.search(text):
        return ""
    return re.sub(r"^\s*\+init=(\w+:\w+)( +\+no_defs\S*)?\s*$", r"\1", text)


def is_plain_mapping(mapping: xr.Variable | None) -> bool:
    """Whether it says latitude and longitude. The usual ones are judged without loading pyproj."""
    if mapping is None:
        return False
    attrs = mapping.attrs
    text = next(filter(None, (definition_in(attrs.get(key)) for key in appendix.WKT)), "").lstrip()
    if text.startswith("GEOG") and "DERIVING" not in text and "ob_tran" not in text and "Greenwich" in text:
        return True
    if not text and (kind := text_attribute(attrs, appendix.NAME)):
        meridian = attrs.get(appendix.PRIME_MERIDIAN, text_attribute(attrs, "prime_meridian_name") or 0)
        if kind != appendix.PLAIN or np.all(meridian == 0) or np.all(meridian == "greenwich"):
            return kind == appendix.PLAIN
    with contextlib.suppress(ValueError):
        return _is_plain(crs_in(mapping))
    return text_attribute(attrs, appendix.NAME) == appendix.PLAIN


def plain_mapping(mapping: xr.Variable) -> xr.Variable:
    """A mapping that says latitude and longitude, as a result may carry it."""
    if appendix.NAME in mapping.attrs:
        return scalar_mapping(mapping.attrs)
    return mapping_of(crs_in(mapping), 1.0, mapping)


def crs_in(mapping: xr.Variable) -> Any:
    """Where the axes' units do not matter."""
    return _defined(_frozen(mapping), (1.0, 1.0))[0]


def read_mapping(name: Hashable, mapping: xr.Variable, y: xr.Variable, x: xr.Variable) -> Projection:
    """From a grid mapping that is not plain, for those axes."""
    height = mapping.attrs.get(appendix.HEIGHT)
    try:
        distance = None if height is None else float(np.ravel(height)[0])
        metres = _metres(units_of(x), distance) or 1.0, _metres(units_of(y), distance) or 1.0
        crs, is_text = _defined(_frozen(mapping), metres)
    except ValueError as error:
        raise XinterpError(
            f"The grid mapping {name!r} is not valid ({error}). Correct it, or pass the CRS: .pinterp(crs=...)."
        ) from error
    projection = Projection(_checked(crs), name, scalar_mapping(mapping.attrs))
    projection = replace(projection, scale=scale_of(projection, x))
    # Beside a text, the parameters are often incomplete, or in the wrong units.
    return _restated(projection) if is_text else projection


def in_units_of(projection: Projection, axis: xr.Variable) -> Projection:
    """The same CRS for other axes."""
    scale = scale_of(projection, axis)
    return projection if scale == projection.scale else _restated(replace(projection, scale=scale))


def _restated(projection: Projection) -> Projection:
    metres = projection.scale * projection.metres
    return replace(projection, mapping=mapping_of(projection.crs, metres, projection.mapping))


def scale_of(projection: Projection, axis: xr.Variable) -> float:
    """The CRS's units in one of the axis's. An axis without units has those of the projection's own."""
    units = units_of(axis)
    if projection.is_rotated and metres_in(units):
        raise XinterpError(
            f"The CRS {projection.name!r} is in degrees, but the axes are in {units!r}. "
            "Correct their units, or pass their own CRS: .pinterp(crs=...)."
        )
    if projection.is_rotated or not units:
        return projection.scale
    terms = proj_terms(projection.crs)
    metres = _metres(units, float(terms["h"]) if terms.get("proj") in ("geos", "nsper") else None)
    if metres is None:
        raise XinterpError(
            f"The axes of the projection {projection.name!r} are in {units!r}, which is no known length. "
            "Set their units to 'm' or 'km'."
        )
    scale = metres / projection.metres
    return 1.0 if abs(scale - 1) < _SAME_UNIT else scale


def _metres(units: str, height: float | None) -> float | None:
    """A satellite's image is in scanning angles, which PROJ multiplies by its height."""
    radians = radians_in(units)
    return radians * height if radians and height else metres_in(units)


def _frozen(mapping: xr.Variable) -> str:
    attrs = {key: definition_in(mapping.attrs.get(key)) for key in (*appendix.WKT, *appendix.TEXTS)}
    for key in {*appendix.VOCABULARY, "rectified_grid_angle"} & mapping.attrs.keys():
        values = np.ravel(mapping.attrs[key]).tolist()
        attrs[key] = values[0] if len(values) == 1 else values
    return json.dumps(
        attrs, sort_keys=True, default=lambda each: each.decode() if isinstance(each, bytes) else str(each)
    )


@functools.lru_cache(32)
def _defined(frozen: str, metres: tuple[float, float]) -> tuple[Any, bool]:
    """The CRS of the first definition that can be read, and whether that was a text."""
    import pyproj

    attrs, errors = json.loads(frozen), []
    for key in (*appendix.WKT, appendix.NAME, *appendix.TEXTS):
        try:
            if attrs.get(key):
                is_text = key != appendix.NAME
                crs = pyproj.CRS(attrs[key]) if is_text else crs_of_parameters(attrs, metres)
                return crs, is_text
        except (pyproj.exceptions.CRSError, ValueError) as error:
            errors.append(f"{error!s:.200}")
    raise ValueError(errors[0] if errors else f"it has no {appendix.NAME} and no crs_wkt")
