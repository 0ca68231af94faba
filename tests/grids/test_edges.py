"""The seam, the poles, and the outside."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import BLENDS, METHODS, axes, by_every_route, globe, on_grid, smooth

LAT, LON = np.array([-90, -88.2, -31, 0, 44.4, 87.6, 90]), np.array([-180, -3, -0.01, 0, 2.2, 179, 357.5, 360])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "lon",
    [
        np.arange(0, 361, 10),
        np.arange(-180, 181, 10),
        np.arange(-20, 381, 10),
        np.arange(0, 361, 10) % 360,
        np.r_[0:181:10, -180:0:10],
        np.r_[180:360:10, 0:180:10][::-1],
        np.r_[0:360:10, 359.9999999999],
    ],
    ids=["repeated", "repeated 180", "padded", "0 twice", "180 twice", "rolled descending", "rounded repeat"],
)
def test_every_spelling_of_the_circle_agrees(lon, method):
    plain = globe(10, smooth)
    expected = by_every_route(plain, LAT, LON, method)
    assert_allclose(by_every_route(on_grid(plain.lat, lon, smooth), LAT, LON, method), expected, atol=1e-10)


@pytest.mark.parametrize("method", BLENDS)
@pytest.mark.parametrize("extra", [1, 2])
@pytest.mark.parametrize("last", [85, 90])
def test_true_padding_past_the_poles_changes_nothing(method, extra, last):
    lon, reach = np.arange(0, 360, 10), last + 10 * extra
    plain, padded = (on_grid(np.arange(-edge, edge + 1, 10), lon, smooth) for edge in (last, reach))
    assert_allclose(by_every_route(padded, LAT, LON, method), by_every_route(plain, LAT, LON, method), atol=1e-12)


def test_a_maps_own_padding_is_used():
    source = on_grid(np.arange(-100, 101, 10), np.arange(0, 360, 10), lambda lat, lon: 1.0 * (lat == 100))
    assert by_every_route(source, 85, 0, "bicubic").item() == -0.0625
    assert_array_equal(source.pinterp.regrid(source), source)
    with pytest.raises(xinterp.XinterpError, match="swapped"):
        source.pinterp.sample(95, 0)


def test_a_repeated_seam_is_read_as_stored():
    source = on_grid([0, 10], np.arange(0, 361, 90), np.array([[1.0, 0, 0, 0, 3]] * 2))
    assert_array_equal(by_every_route(source, 5, [0, 45, 315, 360, -45]), [[1, 0.5, 1.5, 3, 1.5]])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "lon", [np.r_[-20:21:5], np.r_[340:381:5], np.r_[340:360:5, 0:21:5], np.r_[0:21:5, 340:360:5]], ids=str
)
def test_a_region_across_zero_never_spans_what_it_lacks(lon, method):
    values = by_every_route(on_grid([0, 5, 10], lon, smooth), 5, [-20, -5, 0, 355, 20, 21, 180, 339], method)[0]
    assert_allclose(values[:5], smooth(5, np.array([-20, -5, 0, 355, 20])), atol=1e-14)
    assert np.isnan(values[5:]).all()


def test_one_missing_column_leaves_the_circle_open_unless_told():
    source = on_grid([0, 10], np.arange(0, 350, 10), lambda lat, lon: lon)
    assert np.isnan(source.pinterp.sample(5, 350))
    assert source.pinterp(periodic=True).sample(5, 350) == 170
    assert np.isnan(globe().pinterp(periodic=False).sample([0, 89], [355, 10])).all()


@pytest.mark.parametrize("step", [0.7, 1.1, 7, 13, 50])
def test_a_step_that_does_not_divide_the_globe_is_still_global(step):
    target = xinterp.grid(step)
    assert np.isfinite(by_every_route(on_grid(target.lat, target.lon), LAT, LON, "bicubic")).all()


def test_only_a_pole_within_a_step_is_reached():
    lon = np.arange(0, 360, 5)
    assert np.isfinite(on_grid(np.arange(87.5, -88, -2.5), lon).pinterp.sample([90, -90], 0)).all()
    assert np.isnan(on_grid(np.arange(-60, 61, 5), lon).pinterp.sample([61, -90], 0)).all()
    assert_array_equal(np.isnan(on_grid(np.arange(2.5, 90, 5), lon).pinterp.sample([90, 0], 0)), [False, True])


@pytest.mark.parametrize("method", BLENDS)
@pytest.mark.parametrize("skipna", [False, True])
def test_wind_components_reverse_over_the_pole(method, skipna):
    # A steady flow across the pole: its eastward part is -sin(lon) at every latitude.
    wind = globe(5, lambda lat, lon: -np.sin(np.radians(lon)), attrs={"standard_name": "eastward_wind"})
    assert_allclose(by_every_route(wind, [-90, 89, 90], 90, method, skipna=skipna), -1, atol=1e-12)
    scalar = wind.assign_attrs(standard_name="square_of_eastward_wind")
    assert_allclose(by_every_route(scalar, 90, 90, method), 0, atol=1e-12)


@pytest.mark.filterwarnings("ignore:The grids do not overlap")
@pytest.mark.parametrize("method", METHODS)
def test_outside(method):
    source = on_grid([10, 20, 30], [170, 180, 190])
    assert np.isnan(by_every_route(source, [9.99, 30.01], 180, method)).all()
    nearest = by_every_route(source, [-50, 80], [100, -100], method, outside="nearest")
    assert_array_equal(nearest, source[::2, ::2])
    assert np.isfinite(by_every_route(source, [10, 30], [170, -170], method, outside="raise")).all()
    for call in (
        lambda: source.pinterp.sample(20, -160, method, outside="raise"),
        lambda: source.chunk().pinterp.regrid(axes([20], [-160]), method, outside="raise"),
        lambda: source.pinterp.interpolator(method, outside="raise")(20.0, -160.0),
    ):
        with pytest.raises(xinterp.XinterpError, match=r"-160 is outside .*'lon' covers 170..190.*outside='nan'"):
            call()


@pytest.mark.parametrize(("stored", "asked"), [("f4", "f8"), ("f8", "f4")])
def test_an_edge_is_inside_to_within_the_coordinates_rounding(stored, asked):
    lat, lon = np.array([10.1, 10.2, 10.3]), np.array([300.1, 300.2, 300.3])
    source = on_grid(lat.astype(stored), lon.astype(stored))
    assert_allclose(source.pinterp.sample(lat.astype(asked), lon.astype(asked)), np.diag(source), atol=1e-3)
    assert np.isnan(source.pinterp.sample(10.2, 300.301))
    source[1, 1] = np.nan
    assert_array_equal(source.pinterp.regrid(axes(lat.astype(asked), lon.astype(asked))), source)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("outside", ["nan", "nearest", "raise"])
def test_a_nan_position_gives_nan(method, outside):
    values = by_every_route(globe(), [np.nan, 10], [20, np.nan], method, outside=outside, skipna=True)
    assert_array_equal(np.isnan(values), [[True, True], [False, True]])


def test_nearest_ties_go_north_and_east():
    source = on_grid([0.3, 0.2, 0.1], [0.1, 0.2, 0.3], lambda lat, lon: 10 * lat + lon)
    assert_allclose(by_every_route(source, [0.15, 0.25], [0.15, 360.25], "nearest"), [[2.2, 2.3], [3.2, 3.3]])


@pytest.mark.parametrize(
    "lon", [[358.5, 0], [0, 358.5], [1.5, 0, 358.5], [358.5, 0, 1.5], [0, 1.5, 358.5], np.r_[2:21, 340:358]], ids=str
)
@pytest.mark.filterwarnings("ignore:The axis 'lon' leaps")
def test_a_few_columns_across_zero_are_read_the_short_way_round(lon):
    source = on_grid([0, 1], lon, lambda lat, lon: (lon + 180) % 360 - 180)
    assert_allclose(by_every_route(source, 0.5, [-0.14, 90, 180]), [[-0.14, np.nan, np.nan]])
