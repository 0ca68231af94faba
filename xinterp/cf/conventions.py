"""The names and CF attributes that mark horizontal coordinates, kept as data."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple


class Role(NamedTuple):
    """How one kind of coordinate shows itself. Units and names are in lower case."""

    label: str
    argument: str
    standard_names: tuple[str, ...]
    units: frozenset[str]
    names: frozenset[str]
    models: re.Pattern[str]
    """The names in the layouts of ROMS, WPS, MPAS, SCRIP, POP, MOM, NEMO and UGRID, which may have no metadata."""


def _degrees(direction: str) -> frozenset[str]:
    endings = (f"_{direction}", f"_{direction[0]}", direction[0], f" {direction}")
    return frozenset(stem + ending for stem in ("degree", "degrees") for ending in endings)


LATITUDE = Role(
    "latitude",
    "lat",
    ("latitude",),
    _degrees("north"),
    frozenset({"lat", "latitude", "lats", "latitudes", "nav_lat", "xlat", "glat", "gdlat"}),
    re.compile(
        r"lat_(rho|u|v|psi)|xlat_[muv]|lat(cell|edge|vertex)|grid_center_lat|[tu]lat|geolat|gphi[tuvf]|\w*(node|edge|face)_lat"
    ),
)
LONGITUDE = Role(
    "longitude",
    "lon",
    ("longitude",),
    _degrees("east"),
    frozenset({"lon", "longitude", "lons", "longitudes", "long", "lng", "nav_lon", "xlong", "glon"}),
    re.compile(
        r"lon_(rho|u|v|psi)|xlong_[muv]|lon(cell|edge|vertex)|grid_center_lon|[tu]long?|geolon|glam[tuvf]|\w*(node|edge|face)_lon"
    ),
)
PLANE_Y = Role(
    "y axis",
    "y",
    ("projection_y_coordinate", "grid_latitude"),
    frozenset(),
    frozenset({"y", "northing", "rlat"}),
    re.compile(r"\w*(node|edge|face)_y"),
)
PLANE_X = Role(
    "x axis",
    "x",
    ("projection_x_coordinate", "grid_longitude"),
    frozenset(),
    frozenset({"x", "easting", "rlon"}),
    re.compile(r"\w*(node|edge|face)_x"),
)
ROLES = LATITUDE, LONGITUDE, PLANE_Y, PLANE_X

# MPAS keeps these in radians, and does not say so.
IN_RADIANS = re.compile(r"(lat|lon)(cell|edge|vertex)")
# Dimensions, in lower case: of whole maps or sets of stations; of a grid's tiles; and of places that are not joined.
STEP_DIMS = re.compile(r".*time.*|t|dates?|days?|month|year|step|files?|concat_dim|member|ensemble|realization|run")
TILE_DIMS = re.compile(r"n?(tile|face|panel)s?|nf|\w+_(tile|face)")
TRACK_DIMS = re.compile(r"n?_?(traj(ector(y|ies))?|track|drifter|buoy|particle|station|profile|obs)s?(_id)?")

ROTATED_NAMES = frozenset({"grid_latitude", "grid_longitude"})
# Without its underscore, "degree S" would be plain "degrees".
BACKWARD = (_degrees("west") | _degrees("south")) - {"degrees"}
RADIANS = frozenset({"rad", "radian", "radians"})
METRES = ("m", "meter", "meters", "metre", "metres")
LENGTHS = {**dict.fromkeys(METRES, 1.0), **dict.fromkeys(("km", *(f"kilo{unit}" for unit in METRES[1:])), 1e3)}

LAT_ATTRS = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
LON_ATTRS = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}

Labels = tuple[tuple[Hashable, dict[str, str]], ...]
"""The names and attributes of a target's two coordinates."""
GEOGRAPHIC: Labels = (("lat", LAT_ATTRS), ("lon", LON_ATTRS))

# The attribute in which a map names the method that its publisher prescribes.
METHOD_ATTRIBUTE = "recommended_method"

# The attribute that marks one of this package's own stored forms, and its version.
FORMAT_ATTRIBUTE = "xinterp_format"

# Where `xinterp.points` records, in its encoding, which two coordinates are the positions.
POSITION_NAMES = "xinterp_positions"


def text_attribute(attrs: Mapping[Hashable, Any], key: str) -> str:
    value = attrs.get(key)
    return value.strip().lower() if isinstance(value, str) else ""
