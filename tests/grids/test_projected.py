import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.grids.samples import LAMBERT, ROTATED, lambert, mapped, rotated_pole, unrotated
from tests.scatter.clouds import smooth_stations
from tests.support import globe, smooth
from xinterp import XinterpError

EUROPE = xinterp.grid(0.4, (0, 38, 22, 56))
ARCTIC = xinterp.grid(250e3, (-3e6, -2e6, 3e6, 2e6), crs="EPSG:3413")


def worst(result):
    return abs(result - smooth(result.lat, result.lon)).max(skipna=False).item()


def arctic_truth(result):
    lon, lat = pyproj.Transformer.from_crs(3413, 4326, always_xy=True).transform(*np.meshgrid(result.x, result.y))
    return smooth(lat, lon)


@pytest.mark.parametrize("build", [lambert, rotated_pole])
def test_a_projected_source_is_as_accurate_as_its_spacing_allows(build):
    assert worst(build().pinterp.regrid(EUROPE)) < 3 * np.radians(1) ** 2
    assert worst(build().pinterp.regrid(EUROPE, "bicubic")) < 3 * np.radians(1) ** 3
    result = build().pinterp.regrid(2)
    assert (set(result.coords), result.attrs) == ({"lat", "lon"}, {})
    assert 0.5 < result.notnull().mean() < 1


def test_a_global_rotated_grid_closes_at_its_own_seam_and_poles():
    source = rotated_pole(np.arange(-89.0, 90, 2), np.arange(0.0, 360, 2))
    assert worst(source.pinterp.regrid(xinterp.grid(1.1), "bicubic")) < 3 * np.radians(2) ** 3


def test_a_projected_target_gets_a_mapping_that_survives_a_file(tmp_path):
    result = globe(1, smooth, name="z").pinterp.regrid(ARCTIC, "bicubic")
    assert (result.dims, result.x.units, result.x.standard_name) == (("y", "x"), "m", "projection_x_coordinate")
    assert_allclose(result, arctic_truth(result), atol=2e-5)
    result.to_netcdf(tmp_path / "arctic.nc")
    reopened = xr.load_dataset(tmp_path / "arctic.nc")
    assert pyproj.CRS.from_cf(reopened[reopened.z.grid_mapping].attrs).to_epsg() == 3413
    assert reopened.z.pinterp.sample(90, 0, "bicubic") == pytest.approx(smooth(90, 0), abs=1e-4)


def test_between_projections_and_within_one():
    source = lambert()
    result = source.pinterp.regrid(rotated_pole()[14:25, 16:28], "bicubic")
    assert_allclose(result, rotated_pole()[14:25, 16:28], atol=2e-5)
    assert result.crs.attrs == ROTATED
    in_metres = xinterp.grid(1e5, (-2e6, -1.5e6, 2e6, 1.5e6), crs=LAMBERT, registration="node")
    for method in ("bicubic", "conservative"):
        assert_allclose(source.pinterp.regrid(in_metres, method), source, atol=1e-12)
    bare = xr.DataArray(source.values[::2], source[::2].drop_vars("crs").coords, source.dims)
    assert_array_equal(source.pinterp.regrid(bare), source[::2])


def test_stations_and_series_reach_projected_targets_too():
    stations = smooth_stations(16000)
    assert_allclose(stations.pinterp.shepard(ARCTIC), arctic_truth(ARCTIC), atol=2e-3)
    series = globe(3, smooth).pinterp.eof(20).pinterp.reconstruct(ARCTIC, basis="spline")
    assert_allclose(series, arctic_truth(ARCTIC), atol=1e-4)
    assert series.grid_mapping == "crs"
    assert worst(lambert().pinterp.shepard(EUROPE)) < 2e-5


def test_a_broken_mapping_yields_to_the_latitudes():
    source = rotated_pole()
    lat, lon = unrotated(source.y.values[:, None], source.x.values)
    broken = source.assign_coords(crs=((), 0, {"grid_mapping_name": "rotated_latitude_longitude"}))
    assert worst(broken.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon)).pinterp.regrid(EUROPE)) < 1e-3
    with pytest.raises(XinterpError, match="'crs' is not valid"):
        broken.pinterp.regrid(EUROPE)


def test_crs_stands_in_for_a_lost_mapping():
    dataset = lambert().to_dataset().reset_coords("crs")
    with pytest.raises(XinterpError, match="lost its grid mapping 'crs'.*decode_coords='all'.*crs="):
        dataset.z.pinterp.regrid(EUROPE)
    xr.testing.assert_identical(dataset.z.pinterp(crs=LAMBERT).regrid(EUROPE), dataset.pinterp.regrid(EUROPE).z)


def test_false_origins_are_in_the_axes_units():
    plain = lambert()
    attrs = {key: value for key, value in plain.crs.attrs.items() if key != "crs_wkt"} | {"false_easting": 400.0}
    shifted = plain.assign_coords(x=plain.x.copy(data=plain.x + 400), crs=((), 0, attrs))
    assert_allclose(shifted.pinterp.regrid(EUROPE), plain.pinterp.regrid(EUROPE), atol=1e-9)


def test_a_geostationary_image_in_radians_and_what_it_cannot_see():
    crs, angles = pyproj.CRS("+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80"), np.linspace(-0.15, 0.15, 301)
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(angles * 35786023, angles * 35786023), inverse=True)
    source = mapped(angles, angles, *np.where(np.isfinite(lat), [lat, lon], np.nan), crs.to_cf(), "rad")
    assert_allclose(source.pinterp.sample([10, 10], [-70, 100]), [smooth(10, -70), np.nan], atol=1e-4)
    assert_allclose(globe(1, smooth).pinterp.regrid(source), source, atol=1e-3)


def test_the_corners_of_a_world_map_are_nowhere():
    target = xinterp.grid(2e6, (-2e7, -1e7, 2e7, 1e7), crs="+proj=sinu +R=6371000")
    on_earth = abs(target.x) < np.pi * 6371e3 * np.cos(target.y / 6371e3)
    assert_array_equal(globe().pinterp.regrid(target).notnull(), on_earth.T)


def test_a_projected_grid_needs_bounds():
    with pytest.raises(XinterpError, match="bounds=.*CRS's units"):
        xinterp.grid(1000, crs="EPSG:3413")


def test_the_real_rotated_grid(shared):
    dataset = xr.load_dataset(shared / "netcdf/tas_rotated_grid_EUR11.nc")
    dataset["tas"][:] = smooth(*unrotated(dataset.rlat.values[:, None], dataset.rlon.values))
    assert worst(dataset.pinterp.regrid(xinterp.grid(0.07, (-9, 30, 35, 69))).tas) < 3 * np.radians(0.11) ** 2


def test_a_mercator_source_may_run_past_the_antimeridian():
    target = xinterp.grid(1e5, (16e6, -2e6, 24e6, 2e6), crs="EPSG:3857")
    source = globe(1, smooth).pinterp.regrid(target, "bicubic")
    assert_allclose(
        source.pinterp.sample(0, [170, 190, -170], "bicubic"), smooth(0, np.array([170, 190, 190])), atol=1e-4
    )


def test_axes_in_feet():
    plain = lambert()
    attrs = {key: value for key, value in plain.crs.attrs.items() if key != "crs_wkt"} | {"false_easting": 2e6}
    y, x = (
        (name, plain[name].values * 1000 / 0.3048 + shift, {"units": "ft"}) for name, shift in (("y", 0), ("x", 2e6))
    )
    assert_allclose(
        plain.assign_coords(y=y, x=x, crs=((), 0, attrs)).pinterp.regrid(EUROPE),
        plain.pinterp.regrid(EUROPE),
        atol=1e-9,
    )


def test_bare_axes_keep_the_mapping_that_makes_them_degrees():
    source = globe(5, smooth).rename(lat="y", lon="x").assign_coords(spatial_ref=((), 0, pyproj.CRS(4326).to_cf()))
    assert source.pinterp.regrid(source[::2, ::2]).pinterp.sample(2.5, -10) == pytest.approx(smooth(2.5, -10))


@pytest.mark.parametrize("figure", ["+R=6371000", "+ellps=GRS80"])
def test_a_satellite_does_not_see_through_the_earth(figure):
    disk = xinterp.grid(2e5, (-5.4e6, -5.4e6, 5.4e6, 5.4e6), crs=f"+proj=geos +h=35786023 +lon_0=-75 {figure}")
    seen = globe(2, smooth).pinterp.regrid(disk).pinterp.sample(10, [-70, 100, 140])
    assert_allclose(seen, [smooth(10, -70), np.nan, np.nan], atol=2e-3)


def test_an_oblique_mercator_has_no_seam():
    target = xinterp.grid(1e5, (-3e6, -3e6, 3e6, 3e6), crs="+proj=omerc +lat_0=5 +lonc=90 +alpha=1 +R=6371000")
    source = globe(1, smooth).pinterp.regrid(target, "bicubic")
    assert_allclose(source.pinterp.sample(0, [70, 110], "bicubic"), smooth(0, np.array([70, 110])), atol=1e-4)


def test_one_crs_in_two_spellings_serves_conservative():
    parameters = {key: value for key, value in ARCTIC.crs.attrs.items() if key not in ("crs_wkt", "proj_params")}
    source = globe(2, smooth).pinterp.regrid(ARCTIC).assign_coords(crs=((), 0, parameters))
    assert_allclose(source.pinterp.regrid(ARCTIC, "conservative"), source, atol=1e-12)


def test_a_prime_meridian_moves_plain_latitudes_and_longitudes():
    mapping = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": 20.0}
    source = globe(2, lambda lat, lon: smooth(lat, lon + 20)).assign_coords(crs=((), 0, mapping))
    source.lat.attrs["units"], source.lon.attrs["units"] = "degrees_north", "degrees_east"
    assert source.pinterp.sample(31, 50) == pytest.approx(smooth(31, 50))


@pytest.mark.parametrize(
    "crs", [pyproj.CRS.from_cf(ROTATED), "+proj=ob_tran +lon_0=378 +o_lat_p=39.25 +o_proj=longlat"]
)
def test_a_rotated_pole_is_the_same_in_any_spelling(crs):
    source = rotated_pole()
    assert_allclose(source.pinterp(crs=crs).regrid(source, "conservative"), source, atol=1e-12)
