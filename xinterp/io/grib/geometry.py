"""The grid of a GRIB message, as CF coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.cf.conventions import LAT_ATTRS, LON_ATTRS
from xinterp.cf.crs import projection_from
from xinterp.cf.crs.writing import axis_labels_of, scalar_mapping
from xinterp.cf.layouts.healpix import mapping_of
from xinterp.errors import warn

MAPPING = "crs"
# GRIB 1 gives angles in thousandths of a degree.
_ROUNDING = 1.1e-3
_USUAL_RADIUS = 6371229.0
_OSGB = 9


class Unplaceable(Exception):
    """The values are no map, or nothing says where they lie."""


class Scanning(NamedTuple):
    by_columns: bool
    alternates: bool

    def as_map(self, values: Array, shape: tuple[int, ...]) -> Array:
        if len(shape) == 1:
            return values
        lines = values.reshape(shape[::-1] if self.by_columns else shape)
        if self.alternates:
            lines[1::2] = lines[1::2, ::-1]
        return lines.T if self.by_columns else lines


def scanning_of(message: Any) -> Scanning:
    return Scanning(bool(message.get("jPointsAreConsecutive")), bool(message.get("alternativeRowScanning")))


@dataclass(frozen=True, eq=False)
class Geometry:
    sizes: dict[str, int]
    coords: dict[str, xr.Variable]

    def matches(self, other: "Geometry") -> bool:
        """Whether they differ only as the two editions round."""
        return (self.sizes, self.coords.keys()) == (other.sizes, other.coords.keys()) and all(
            str(own.attrs) == str(theirs.attrs) and np.allclose(own, theirs, 0, _ROUNDING, equal_nan=True)
            for own, theirs in zip(self.coords.values(), other.coords.values(), strict=True)
        )


def geometry_of(message: Any) -> Geometry:
    kind = message.get("gridType", "unknown")
    if kind.endswith(("sh", "_bf")):
        raise Unplaceable("spectral coefficients, which cdo sp2gp turns into maps")
    if message["edition"] == 2 and message.get("scanningMode", 0) & 0b1110:
        raise Unplaceable("on staggered rows")
    if kind == "unstructured_grid":
        # Its positions are in a file of their own.
        return Geometry({"values": message["numberOfPoints"]}, {})
    if kind in ("regular_ll", "regular_gg"):
        return _on_axes({"latitude": (_latitudes(message), LAT_ATTRS), "longitude": (_longitudes(message), LON_ATTRS)})
    if kind in ("rotated_ll", "rotated_gg") and not message["angleOfRotationInDegrees"]:
        return _rotated(message)
    if (terms := _PROJECTIONS.get(kind.removesuffix("_lam"))) is not None:
        return _projected(message, terms(message))
    return _listed(message, kind)


def _on_axes(axes: dict[str, tuple[Floats, dict[str, str]]], mapping: xr.Variable | None = None) -> Geometry:
    coords = {name: xr.Variable(name, values, attrs) for name, (values, attrs) in axes.items()}
    sizes = {name: each.size for name, each in coords.items()}
    return Geometry(sizes, coords if mapping is None else coords | {MAPPING: mapping})


def _ends(message: Any, name: str) -> tuple[float, float]:
    return message[f"{name}OfFirstGridPointInDegrees"], message[f"{name}OfLastGridPointInDegrees"]


def _latitudes(message: Any) -> Floats:
    import eccodes

    (first, last), count = _ends(message, "latitude"), message["Nj"]
    if not message["gridType"].endswith("_gg"):
        return np.linspace(first, last, count).round(10)
    gaussian = np.array(list(eccodes.codes_get_gaussian_latitudes(message["N"])))
    start = np.abs(gaussian - max(first, last)).argmin()
    return gaussian[start : start + count][:: 1 if first >= last else -1]


def _eastward_span(message: Any) -> float:
    first, last = _ends(message, "longitude")
    sign = -1 if message["iScansNegatively"] else 1
    span = sign * (last - first)
    return sign * (span if span > 0 else span % 360 or 360)


def _longitudes(message: Any) -> Floats:
    first, span, count = _ends(message, "longitude")[0], _eastward_span(message), message["Ni"]
    if abs(abs(span) - (closed := 360 * (count - 1) / count)) < _ROUNDING:
        span = np.copysign(closed, span)
    values = np.linspace(first, first + span, count)
    return np.round(values - 360 if values.max() > 360 and values.min() >= 180 - _ROUNDING else values, 10)


def _rotated(message: Any) -> Geometry:
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -message["latitudeOfSouthernPoleInDegrees"],
        "grid_north_pole_longitude": message["longitudeOfSouthernPoleInDegrees"] % 360 - 180,
        "earth_radius": _earth(message).get("R", _USUAL_RADIUS),
    }
    axes = {
        "rlat": (_latitudes(message), {"standard_name": "grid_latitude", "units": "degrees"}),
        "rlon": (_longitudes(message), {"standard_name": "grid_longitude", "units": "degrees"}),
    }
    return _on_axes(axes, scalar_mapping(pole))


def _earth(message: Any) -> dict[str, Any]:
    if message.get("shapeOfTheEarth") == _OSGB:
        return {"datum": "OSGB36"}
    keys = {"a": "earthMajorAxis", "b": "earthMinorAxis"} if message.get("earthIsOblate") else {"R": "radius"}
    figure = {}
    for term, key in keys.items():
        # Producers confuse metres and kilometres.
        stated = message.get(f"{key}:float", 0.0)
        figure[term] = next((stated * unit for unit in (1, 1e3, 1e-3) if 6.3e6 < stated * unit < 6.4e6), 0.0)
    if all(figure.values()):
        return figure
    warn(f"A GRIB grid states no usable size of the Earth, and is put on a sphere of {_USUAL_RADIUS:,.0f} m.")
    return {"R": _USUAL_RADIUS}


def _cone(proj: str) -> Callable[[Any], dict[str, Any]]:
    return lambda message: {
        "proj": proj,
        "lat_1": message["Latin1InDegrees"],
        "lat_2": message["Latin2InDegrees"],
        "lat_0": message.get("LaDInDegrees", message["Latin1InDegrees"]),
        "lon_0": message.get("LoVInDegrees") or message["LoV"] / 1e6,
    }


def _polar(message: Any) -> dict[str, Any]:
    sign = -1 if message["projectionCentreFlag"] & 128 else 1
    true = sign * abs(message["LaDInDegrees"])
    return {"proj": "stere", "lat_0": 90 * sign, "lat_ts": true, "lon_0": message["orientationOfTheGridInDegrees"]}


def _mercator(message: Any) -> dict[str, Any]:
    if 0 < message["orientationOfTheGridInDegrees"] <= 90:
        raise Unplaceable("on a Mercator grid that is turned against the equator")
    middle = _ends(message, "longitude")[0] + _eastward_span(message) / 2
    return {"proj": "merc", "lat_ts": message["LaDInDegrees"], "lon_0": round(middle, 6)}


_PROJECTIONS: dict[str, Callable[[Any], dict[str, Any]]] = {
    "lambert": _cone("lcc"),
    "albers": _cone("aea"),
    "polar_stereographic": _polar,
    "mercator": _mercator,
    "lambert_azimuthal_equal_area": lambda message: {
        "proj": "laea",
        "lat_0": message["standardParallelInDegrees"],
        "lon_0": message["centralLongitudeInDegrees"],
    },
    "transverse_mercator": lambda message: {
        "proj": "tmerc",
        "lat_0": message["latitudeOfReferencePointInDegrees"],
        "lon_0": message["longitudeOfReferencePointInDegrees"],
        "k_0": message["scaleFactorAtReferencePoint"],
        "x_0": message["XRInMetres"],
        "y_0": message["YRInMetres"],
    },
}


def _projected(message: Any, terms: dict[str, Any]) -> Geometry:
    import pyproj

    terms |= {"lon_0": round((terms["lon_0"] + 180) % 360 - 180, 8), **_earth(message)}
    projection = projection_from(" ".join(f"+{key}={value}" for key, value in terms.items()))
    assert projection is not None
    if terms["proj"] == "tmerc":
        x, y = message["X1"] / 100, message["Y1"] / 100
        dx, dy = message["DiInMetres"], message["DjInMetres"]
    else:
        # GRIB 2 gives millimetres, and ecCodes does not scale them for every projection.
        dx, dy = (message.get(f"{key}InMetres") or message[key] / 1e3 for key in ("Dx", "Dy"))
        first = (
            message.get(f"{key}InDegrees") or message[key] / 1e6
            for key in ("longitudeOfFirstGridPoint", "latitudeOfFirstGridPoint")
        )
        x, y = pyproj.Proj(projection.crs)(*first)
    rows = y + np.arange(message.get("Nj") or message["Ny"]) * (dy if message["jScansPositively"] else -dy)
    columns = x + np.arange(message.get("Ni") or message["Nx"]) * (-dx if message["iScansNegatively"] else dx)
    labels = zip(axis_labels_of(projection), (rows, columns), strict=True)
    return _on_axes({str(name): (values, attrs) for (name, attrs), values in labels}, projection.mapping)


def _listed(message: Any, kind: str) -> Geometry:
    """With the position that ecCodes gives to each value."""
    import eccodes

    try:
        lat, lon = (np.array(message[key], ndmin=1) for key in ("latitudes", "longitudes"))
    except (KeyError, eccodes.CodesInternalError):
        raise Unplaceable(f"on a grid of type {kind}, for which ecCodes has no positions") from None
    if any(scanning_of(message)):
        raise Unplaceable(f"on a grid of type {kind} that is not stored row by row")
    shape = message.get("Nj") or message.get("Ny", 0), message.get("Ni") or message.get("Nx", 0)
    sizes = dict(zip("yx", shape, strict=True)) if shape[0] * shape[1] == lat.size else {"values": lat.size}
    if kind == "space_view":
        # ecCodes puts all of space at 0, 0.
        void = (lat == 0) & (lon == 0)
        void &= np.roll(void, 1) | np.roll(void, -1)
        lat[void] = lon[void] = np.nan
    coords = {
        name: xr.Variable(tuple(sizes), values.reshape(tuple(sizes.values())), attrs)
        for name, values, attrs in (("latitude", lat, LAT_ATTRS), ("longitude", lon, LON_ATTRS))
    }
    if kind == "healpix" and message["longitudeOfFirstGridPointInDegrees"] == 45:
        coords[MAPPING] = mapping_of(message["Nside"], message["orderingConvention"])
    return Geometry(sizes, coords)
