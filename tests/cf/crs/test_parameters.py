"""Every mapping of CF's appendix F, against a PROJ string that is written out here."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import xinterp
from tests.cf.crs.cases import places, with_mapping
from tests.grids.samples import unrotated
from xinterp import XinterpError

LAT, LON, MERIDIAN = "latitude_of_projection_origin", "longitude_of_projection_origin", "longitude_of_central_meridian"
PARALLEL, SCALE, HEIGHT = "standard_parallel", "scale_factor_at_projection_origin", "perspective_point_height"
OLD_LON, LAMBERT, POLAR = "straight_vertical_longitude_from_pole", "lambert_conformal_conic", "polar_stereographic"
CENTRE, AT = {LAT: 40, LON: -20}, "+lat_0=40 +lon_0=-20"
CONE, SATELLITE = {LAT: 40, MERIDIAN: -20}, {HEIGHT: 35786023, LON: -75}

MAPPINGS = [
    ("albers_conical_equal_area", {**CONE, PARALLEL: [55, 30]}, f"aea {AT} +lat_1=55 +lat_2=30"),
    ("albers_conical_equal_area", {**CONE, PARALLEL: 45}, f"aea {AT} +lat_1=45 +lat_2=45"),
    ("azimuthal_equidistant", CENTRE, f"aeqd {AT}"),
    ("geostationary", {**SATELLITE, LAT: 0, "sweep_angle_axis": "X"}, "geos +h=35786023 +lon_0=-75 +sweep=x"),
    ("geostationary", {**SATELLITE, "fixed_angle_axis": "x"}, "geos +h=35786023 +lon_0=-75 +sweep=y"),
    ("lambert_azimuthal_equal_area", CENTRE, f"laea {AT}"),
    (LAMBERT, {**CONE, PARALLEL: [55, 30]}, f"lcc {AT} +lat_1=55 +lat_2=30"),
    (LAMBERT, {**CONE, PARALLEL: "55, 30"}, f"lcc {AT} +lat_1=55 +lat_2=30"),
    (LAMBERT, {**CENTRE, "standard_parallel_1": 55, "standard_parallel_2": 30}, f"lcc {AT} +lat_1=55 +lat_2=30"),
    (LAMBERT, {**CONE, PARALLEL: [45]}, f"lcc {AT} +lat_1=45 +lat_2=45"),
    (LAMBERT, {MERIDIAN: 340, PARALLEL: 40}, f"lcc {AT} +lat_1=40"),
    (LAMBERT, {**CONE, SCALE: 0.99}, f"lcc {AT} +lat_1=40 +k_0=0.99"),
    ("lambert_cylindrical_equal_area", {MERIDIAN: -20, PARALLEL: 30}, "cea +lon_0=-20 +lat_ts=30"),
    ("lambert_cylindrical_equal_area", {MERIDIAN: -20, SCALE: 0.8}, "cea +lon_0=-20 +k_0=0.8"),
    ("mercator", {LON: -20, PARALLEL: 30}, "merc +lon_0=-20 +lat_ts=30"),
    ("mercator", {LON: -20, SCALE: 0.8}, "merc +lon_0=-20 +k_0=0.8"),
    ("mercator", {LON: -20, SCALE: 0.8, PARALLEL: 0}, "merc +lon_0=-20 +k_0=0.8"),
    ("mercator", {MERIDIAN: -20, SCALE: 1, PARALLEL: 30}, "merc +lon_0=-20 +lat_ts=30"),
    (
        "oblique_mercator",
        {**CENTRE, "azimuth_of_central_line": 35, SCALE: 0.99},
        "omerc +lat_0=40 +lonc=-20 +alpha=35 +k_0=0.99",
    ),
    ("orthographic", CENTRE, f"ortho {AT}"),
    (POLAR, {LAT: 90, LON: -45, PARALLEL: 70}, "stere +lat_0=90 +lon_0=-45 +lat_ts=70"),
    (POLAR, {OLD_LON: -45, PARALLEL: -71}, "stere +lat_0=-90 +lon_0=-45 +lat_ts=-71"),
    (POLAR, {LAT: -90, OLD_LON: -45, PARALLEL: 71}, "stere +lat_0=-90 +lon_0=-45 +lat_ts=-71"),
    (POLAR, {LAT: -90, OLD_LON: 315, LON: -45, SCALE: 0.994}, "stere +lat_0=-90 +lon_0=-45 +k_0=0.994"),
    ("sinusoidal", {LON: -20}, "sinu +lon_0=-20"),
    ("sinusoidal", {MERIDIAN: -20}, "sinu +lon_0=-20"),
    ("stereographic", {**CENTRE, SCALE: 0.99}, f"stere {AT} +k_0=0.99"),
    ("transverse_mercator", {**CONE, "scale_factor_at_central_meridian": 0.99}, f"tmerc {AT} +k_0=0.99"),
    ("transverse_mercator", {**CENTRE, SCALE: 0.99}, f"tmerc {AT} +k_0=0.99"),
    ("vertical_perspective", {**CENTRE, HEIGHT: 3e6}, f"nsper {AT} +h=3e6"),
]
EARTHS = {
    "m": (1, {"earth_radius": 6371229}, "+R=6371229"),
    "km": (1e3, {"semi_major_axis": 6378388, "inverse_flattening": 297}, "+a=6378388 +rf=297"),
}
Y, X = np.linspace(-9e5, 1.1e6, 6), np.linspace(-8e5, 1.2e6, 7)
INDEX = np.arange(42.0).reshape(6, 7)


def assert_placed(source, lat, lon):
    """To about a metre: a step is 330 km, and changes the value by 1 or 7."""
    inner = np.s_[1:-1, 1:-1]
    assert_allclose(source.pinterp.sample(lat[inner], lon[inner]), INDEX[inner], atol=5e-6, rtol=0)


@pytest.mark.parametrize("units", EARTHS)
@pytest.mark.parametrize(("name", "attrs", "proj"), MAPPINGS)
def test_every_mapping(name, attrs, proj, units):
    size, earth, figure = EARTHS[units]
    attrs = {"grid_mapping_name": name, **attrs, **earth, "false_easting": 2e5 / size, "false_northing": 1e5 / size}
    source = with_mapping(INDEX, Y / size, X / size, attrs, units)
    assert_placed(source, *places(f"+proj={proj} {figure} +x_0=2e5 +y_0=1e5", Y, X))


@pytest.mark.parametrize("turn", [0, 25])
def test_a_rotated_pole(turn):
    attrs = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162, "north_pole_grid_longitude": turn}
    y, x = Y / 1e5, X / 1e5
    source = with_mapping(INDEX, y, x, {"grid_mapping_name": "rotated_latitude_longitude", **attrs}, "degrees")
    assert_placed(source, *unrotated(y[:, None], x - turn))


AZIMUTHAL = {"grid_mapping_name": "lambert_azimuthal_equal_area", **CENTRE}


@pytest.mark.parametrize(
    ("earth", "figure"),
    [
        ({}, "+ellps=WGS84"),
        ({"earth_radius": 6371.229}, "+R=6371229"),
        ({"earth_radius": "6371229"}, "+R=6371229"),
        ({"semi_major_axis": np.float32(6371229)}, "+R=6371229"),
        ({"semi_major_axis": 6371229, "inverse_flattening": 0}, "+R=6371229"),
        ({"semi_major_axis": 6371229, "semi_minor_axis": 6371229}, "+R=6371229"),
        ({"semimajor_axis": 6378273, "semiminor_axis": 6356889.449}, "+a=6378273 +b=6356889.449"),
        ({"reference_ellipsoid_name": "Airy 1830"}, "+ellps=airy"),
        ({"earth_radius": 6371229, "horizontal_datum_name": "WGS_1984"}, "+R=6371229"),
        ({"earth_radius": 6371229, "longitude_of_prime_meridian": 2.5}, "+R=6371229 +pm=2.5"),
        ({"earth_radius": 6371229, "prime_meridian_name": "Paris"}, "+R=6371229 +pm=2.33722917"),
        ({"earth_radius": 6371229, "geoid_name": "EGM96", "projected_crs_name": "mine"}, "+R=6371229"),
    ],
)
def test_every_figure_of_the_earth(earth, figure):
    assert_placed(with_mapping(INDEX, Y, X, AZIMUTHAL | earth), *places(f"+proj=laea {AT} {figure}", Y, X))


@pytest.mark.parametrize(
    "datum",
    [
        {"horizontal_datum_name": "OSGB_1936"},
        {"geographic_crs_name": "OSGB 1936", "semi_major_axis": 6377563.396, "inverse_flattening": 299.3249646},
        {"reference_ellipsoid_name": "Airy 1830", "towgs84": [446.448, -125.157, 542.06, 0.15, 0.247, 0.842, -20.489]},
        {"reference_ellipsoid_name": "Airy 1830", "towgs84": [375, -111, 431, 0, 0, 0]},
    ],
)
def test_a_datum_is_shifted_to_wgs84(datum):
    attrs = {"grid_mapping_name": "transverse_mercator", LAT: 49, MERIDIAN: -2, SCALE: 0.9996012717}
    attrs |= {"false_easting": 4e5, "false_northing": -1e5, **datum}
    y, x = np.array([2e5, 4e5]), np.array([3e5, 5e5])
    lat, lon = pyproj.Transformer.from_crs(27700, 4326).transform(4e5, 3e5)
    # Left out, the shift is 95 m. Three parameters are good to about ten.
    assert with_mapping(x + 0 * y[:, None], y, x, attrs).pinterp.sample(lat, lon) == pytest.approx(4e5, abs=15)


@pytest.mark.parametrize(
    ("units", "size"),
    [("Meters", 1), ("kilometre", 1e3), ("100 km", 1e5), ("1e3 m", 1e3), ("US_survey_foot", 1200 / 3937)],
)
def test_the_units_of_the_axes(units, size):
    source = with_mapping(INDEX, Y / size, X / size, AZIMUTHAL | {"false_easting": 2e5 / size}, units)
    assert_placed(source, *places(f"+proj=laea {AT} +ellps=WGS84 +x_0=2e5", Y, X))


def test_axes_in_different_units():
    source = with_mapping(INDEX, Y, X, AZIMUTHAL | {"false_northing": 100})
    source = source.assign_coords(y=("y", Y / 1e3, {"units": "km"}))
    assert_placed(source, *places(f"+proj=laea {AT} +ellps=WGS84 +y_0=1e5", Y, X))


@pytest.mark.parametrize(("units", "radians"), [("rad", 1), ("microradian", 1e-6), ("degrees", np.pi / 180)])
def test_a_satellites_angles_under_their_standard_names(units, radians):
    size = radians * 35786023
    attrs = {"grid_mapping_name": "geostationary", **SATELLITE, "sweep_angle_axis": "x", "false_easting": 2e5 / size}
    source = with_mapping(INDEX, Y / size, X / size, attrs, units)
    for name in "yx":
        source[name].attrs["standard_name"] = f"projection_{name}_angular_coordinate"
    proj = "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=WGS84 +x_0=2e5"
    assert_placed(source.rename(y="line", x="element"), *places(proj, Y, X))


@pytest.mark.parametrize(
    ("attrs", "message"),
    [
        ({"grid_mapping_name": "lambert_conformal"}, "Did you mean 'lambert_conformal_conic'"),
        ({"grid_mapping_name": LAMBERT, LAT: 40, PARALLEL: [30, 60]}, f"needs {MERIDIAN}"),
        ({"grid_mapping_name": LAMBERT, **CONE, PARALLEL: [1, 2, 3]}, "3 values"),
        ({"grid_mapping_name": POLAR, LAT: 70, LON: 0, SCALE: 1}, "90 or -90"),
        ({"grid_mapping_name": POLAR, LAT: 90, LON: -45, OLD_LON: 135}, "mean the same"),
        ({"grid_mapping_name": "geostationary", **SATELLITE}, "sweep_angle_axis"),
        ({"grid_mapping_name": "geostationary", **SATELLITE, LAT: 5, "sweep_angle_axis": "x"}, "equator"),
        (AZIMUTHAL | {LAT: "north"}, "no number"),
        (AZIMUTHAL | {LON: np.nan}, "no number"),
        (AZIMUTHAL | {LAT: 140}, "not valid"),
        (AZIMUTHAL | {"semi_major_axis": 6378137, "inverse_flattening": 1 / 298}, "near 298"),
        ({"crs_wkt": "PROJCS[broken"}, "not valid"),
        ({"comment": "none"}, "no grid_mapping_name"),
        ({"crs_wkt": "EPSG:4807"}, "must be degrees"),
        ({"crs_wkt": "EPSG:4978"}, "no map's axes"),
        ({"crs_wkt": "EPSG:4326"}, "latitude and longitude, but its 'x' is in 'm'"),
        ({"crs_wkt": "+proj=ob_tran +o_proj=longlat +o_lat_p=40"}, "in degrees, but the axes are in 'm'"),
    ],
)
def test_bad_mappings(attrs, message):
    with pytest.raises(XinterpError, match=message):
        with_mapping(INDEX, Y, X, attrs).pinterp.sample(40, -20)


@pytest.mark.parametrize(("name", "attrs", "proj"), MAPPINGS[::3])
def test_saved_weights_know_the_mapping_again(tmp_path, name, attrs, proj):
    source = with_mapping(INDEX, Y, X, {"grid_mapping_name": name, **attrs, "false_easting": 2e5})
    sites = xinterp.points(*(each[2] for each in places(f"+proj={proj} +ellps=WGS84 +x_0=2e5", Y, X[1:-1])))
    xinterp.Regridder(source, sites).to_netcdf(tmp_path / "weights.nc")
    assert_allclose(xinterp.open_regridder(tmp_path / "weights.nc")(source), INDEX[2, 1:-1], atol=5e-6, rtol=0)
