"""The grid mappings of CF's appendix F, as PROJ names them. Reading and writing share this table."""

from typing import NamedTuple

NAME = "grid_mapping_name"
LATITUDE = "latitude_of_projection_origin"
LONGITUDE = "longitude_of_projection_origin"
MERIDIAN = "longitude_of_central_meridian"
FROM_POLE = "straight_vertical_longitude_from_pole"
PARALLEL = "standard_parallel"
SCALE = "scale_factor_at_projection_origin"
SCALE_ON_MERIDIAN = "scale_factor_at_central_meridian"
HEIGHT = "perspective_point_height"
AZIMUTH = "azimuth_of_central_line"
PRIME_MERIDIAN = "longitude_of_prime_meridian"

PLAIN = "latitude_longitude"
POLAR = "polar_stereographic"
ROTATED = "rotated_latitude_longitude"


class Kind(NamedTuple):
    """Each parameter is CF's attribute, with PROJ's key."""

    proj: str
    required: dict[str, str]
    optional: dict[str, str]
    """PROJ's defaults serve for these: a scale of 1, and 0 for the rest."""

    @property
    def parameters(self) -> dict[str, str]:
        return self.required | self.optional


_CENTRE = {LATITUDE: "lat_0", LONGITUDE: "lon_0"}
_CONE = {PARALLEL: "lat_1", LATITUDE: "lat_0", MERIDIAN: "lon_0"}
_TRUE_SCALE = {PARALLEL: "lat_ts", SCALE: "k_0"}

KINDS = {
    "albers_conical_equal_area": Kind("aea", _CONE, {}),
    "azimuthal_equidistant": Kind("aeqd", _CENTRE, {}),
    "geostationary": Kind("geos", {HEIGHT: "h"}, _CENTRE),
    "lambert_azimuthal_equal_area": Kind("laea", _CENTRE, {}),
    "lambert_conformal_conic": Kind("lcc", _CONE, {}),
    "lambert_cylindrical_equal_area": Kind("cea", {}, {MERIDIAN: "lon_0", **_TRUE_SCALE}),
    PLAIN: Kind("longlat", {}, {}),
    "mercator": Kind("merc", {}, {LONGITUDE: "lon_0", **_TRUE_SCALE}),
    "oblique_mercator": Kind("omerc", {AZIMUTH: "alpha", LATITUDE: "lat_0", LONGITUDE: "lonc"}, {SCALE: "k_0"}),
    "orthographic": Kind("ortho", _CENTRE, {}),
    POLAR: Kind("stere", _CENTRE, _TRUE_SCALE),
    ROTATED: Kind(
        "ob_tran",
        {"grid_north_pole_latitude": "o_lat_p", "grid_north_pole_longitude": "lon_0"},
        {"north_pole_grid_longitude": "o_lon_p"},
    ),
    "sinusoidal": Kind("sinu", {}, {LONGITUDE: "lon_0"}),
    "stereographic": Kind("stere", _CENTRE, {SCALE: "k_0"}),
    "transverse_mercator": Kind("tmerc", {MERIDIAN: "lon_0"}, {LATITUDE: "lat_0", SCALE_ON_MERIDIAN: "k_0"}),
    "vertical_perspective": Kind("nsper", {**_CENTRE, HEIGHT: "h"}, {}),
}

# What else a parameter is called, in older versions of CF and in files that mix up the mappings.
SPELLINGS = {
    LONGITUDE: (FROM_POLE, MERIDIAN),
    MERIDIAN: (LONGITUDE,),
    SCALE: (SCALE_ON_MERIDIAN,),
    SCALE_ON_MERIDIAN: (SCALE,),
    PARALLEL: ("standard_parallel_1", "latitude_of_true_scale"),
    AZIMUTH: ("azimuth",),
    "semi_major_axis": ("semimajor_axis",),
    "semi_minor_axis": ("semiminor_axis",),
}

FALSE_ORIGIN = {"false_easting": "x_0", "false_northing": "y_0"}
FIGURE = ("earth_radius", "semi_major_axis", "semi_minor_axis", "inverse_flattening")
DATUM_NAMES = ("horizontal_datum_name", "geographic_crs_name", "reference_ellipsoid_name")

# Attributes that hold a whole CRS. The first are CF's and GDAL's, and outrank the parameters; the others yield to them.
WKT = ("crs_wkt", "spatial_ref")
TEXTS = (
    *("proj_params", "proj4_params", "proj4", "proj4text", "proj4string", "proj4_string", "pyproj_srs"),
    *("epsg_code", "esri_pe_string"),
)

VOCABULARY = frozenset(
    {NAME, PRIME_MERIDIAN, "prime_meridian_name", "projected_crs_name", "towgs84"}
    | {"sweep_angle_axis", "fixed_angle_axis", "standard_parallel_2", *FALSE_ORIGIN, *FIGURE, *DATUM_NAMES}
    | {name for kind in KINDS.values() for name in kind.parameters}
    | {name for names in SPELLINGS.values() for name in names}
)
