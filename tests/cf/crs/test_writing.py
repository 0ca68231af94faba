import shutil
import subprocess

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.cf.crs.cases import with_mapping
from tests.support import globe, smooth

ORIGIN = "latitude_of_projection_origin longitude_of_projection_origin"
CONE = "standard_parallel latitude_of_projection_origin longitude_of_central_meridian"
POLE = f"{ORIGIN} straight_vertical_longitude_from_pole"
TRANSVERSE = "latitude_of_projection_origin longitude_of_central_meridian scale_factor_at_central_meridian"
ROTATION = "grid_north_pole_latitude grid_north_pole_longitude north_pole_grid_longitude"
SCALE, HEIGHT = "scale_factor_at_projection_origin", "perspective_point_height"

# A place on each, and what appendix F asks for.
IN_CF = {
    "EPSG:3413": (80, 0, "polar_stereographic", f"{POLE} standard_parallel"),
    "EPSG:3031": (-80, 30, "polar_stereographic", f"{POLE} standard_parallel"),
    "EPSG:32661": (85, 0, "polar_stereographic", f"{POLE} {SCALE}"),
    "EPSG:3857": (50, 10, "mercator", "longitude_of_projection_origin standard_parallel"),
    "EPSG:3395": (50, 10, "mercator", f"longitude_of_projection_origin {SCALE}"),
    "EPSG:32733": (-20, 15, "transverse_mercator", TRANSVERSE),
    "EPSG:3035": (52, 10, "lambert_azimuthal_equal_area", ORIGIN),
    "EPSG:5070": (40, -100, "albers_conical_equal_area", CONE),
    "EPSG:2263": (41, -74, "lambert_conformal_conic", CONE),
    "EPSG:6933": (20, 20, "lambert_cylindrical_equal_area", "longitude_of_central_meridian standard_parallel"),
    "+proj=lcc +lat_1=38.5 +lat_0=38.5 +lon_0=262.5 +x_0=4e5 +units=km": (40, -90, "lambert_conformal_conic", CONE),
    "+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121": (50, 9, "transverse_mercator", TRANSVERSE),
    "+proj=sinu +R=6371007.181": (45, -90, "sinusoidal", "longitude_of_projection_origin"),
    "+proj=geos +h=35786023 +lon_0=-75 +sweep=x": (10, -70, "geostationary", f"{ORIGIN} {HEIGHT} sweep_angle_axis"),
    "+proj=nsper +h=3e6 +lat_0=40 +lon_0=5": (42, 8, "vertical_perspective", f"{ORIGIN} {HEIGHT}"),
    "+proj=ortho +lat_0=40 +lon_0=5": (42, 8, "orthographic", ORIGIN),
    "+proj=aeqd +lat_0=40 +lon_0=5": (42, 8, "azimuthal_equidistant", ORIGIN),
    "+proj=stere +lat_0=40 +lon_0=5": (42, 8, "stereographic", f"{ORIGIN} {SCALE}"),
    "+proj=omerc +lat_0=40 +lonc=5 +alpha=30": (42, 8, "oblique_mercator", f"{ORIGIN} {SCALE} azimuth_of_central_line"),
    "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18": (50, 15, "rotated_latitude_longitude", ROTATION),
    "+proj=longlat +R=6371000 +pm=ferro": (50, 15, "rotated_latitude_longitude", ROTATION[:50]),
}
BEYOND_CF = {"ESRI:54009": (30, 30), "EPSG:28992": (52, 5), "EPSG:27572": (46, 2), "EPSG:2053": (-26, 29)}
TEXTS = {"crs_wkt", "proj_params"}
EARTH = {"earth_radius", "semi_major_axis", "semi_minor_axis", "inverse_flattening", "longitude_of_prime_meridian"}


def round_about(crs, lat, lon):
    parsed = pyproj.CRS(crs)
    x, y = pyproj.Transformer.from_crs(4326, parsed, always_xy=True).transform(lon, lat)
    half = 1 if parsed.is_geographic else 1e5 / parsed.axis_info[0].unit_conversion_factor
    target = xinterp.grid(half / 10, (x - half, y - half, x + half, y + half), crs=crs)
    return globe(1, smooth, name="z").pinterp.regrid(target, "bicubic")


@pytest.mark.parametrize("crs", IN_CF)
def test_the_parameters_are_cfs_and_alone_place_the_grid(crs):
    lat, lon, name, parameters = IN_CF[crs]
    result = round_about(crs, lat, lon)
    attrs = {key: value for key, value in result.crs.attrs.items() if key not in TEXTS}
    assert attrs["grid_mapping_name"] == name
    optional = EARTH | {"grid_mapping_name", "false_easting", "false_northing", "towgs84"}
    assert attrs.keys() - optional == set(parameters.split())
    assert all(-180 <= value < 180 for key, value in attrs.items() if "longitude" in key)
    alone = result.assign_coords(crs=((), 0, attrs))
    assert alone.pinterp.sample(lat, lon) == pytest.approx(result.pinterp.sample(lat, lon).item(), abs=1e-6)


@pytest.mark.parametrize("crs", BEYOND_CF)
def test_a_projection_that_cf_lacks_is_not_passed_off_as_another(crs):
    result = round_about(crs, *BEYOND_CF[crs])
    assert result.crs.attrs.keys() == TEXTS
    assert result.pinterp.sample(*BEYOND_CF[crs]) == pytest.approx(smooth(*BEYOND_CF[crs]), abs=1e-5)


@pytest.mark.skipif(shutil.which("cdo") is None, reason="CDO is not installed")
@pytest.mark.parametrize("crs", [*IN_CF, "ESRI:54009"])
def test_cdo_finds_the_same_places(tmp_path, crs):
    lat, lon = (IN_CF | BEYOND_CF)[crs][:2]
    round_about(crs, lat, lon).to_netcdf(tmp_path / "in.nc")
    subprocess.run(["cdo", "-s", f"remapbil,lon={lon}_lat={lat}", "in.nc", "out.nc"], cwd=tmp_path, check=True)
    assert xr.load_dataset(tmp_path / "out.nc").z.item() == pytest.approx(smooth(lat, lon), abs=1e-4)


def test_a_targets_incomplete_parameters_are_made_whole_in_its_units():
    target = with_mapping(np.zeros((2, 2)), [1.0, 2], [1.0, 2], pyproj.CRS(3032).to_cf() | {"comment": "kept"}, "km")
    attrs = globe().pinterp.regrid(target).crs.attrs
    assert (attrs["latitude_of_projection_origin"], attrs["false_easting"], attrs["comment"]) == (-90, 6000, "kept")


def test_a_bare_target_in_other_units_gets_the_false_origin_in_those():
    attrs = {"grid_mapping_name": "sinusoidal", "false_easting": 500, "GeoTransform": "of the source"}
    source = with_mapping([[0, 1.0], [0, 1]], [-100, 100.0], [400, 600.0], attrs, "km")
    target = xr.Dataset(coords={"y": ("y", [-5e4, 5e4], {"units": "m"}), "x": ("x", [4.5e5, 5.5e5], {"units": "m"})})
    result = source.pinterp.regrid(target)
    assert result.crs.false_easting == 5e5
    assert "GeoTransform" not in result.crs.attrs
    assert_allclose(result.pinterp.sample(0, 0), 0.5)
