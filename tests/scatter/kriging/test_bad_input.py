"""Layouts that make the textbook's matrix singular, or its answer wild."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.scatter.clouds import on_plane, smooth_stations, stations
from tests.scatter.kriging.samples import rough, sites, with_heights

LINEAR = {"model": "linear", "slope": 1}
either = pytest.mark.parametrize("variogram", [None, LINEAR], ids=["fitted", "given"])


@either
def test_repeated_positions_count_once_with_their_mean(variogram):
    source = rough(60)
    repeated = xr.concat([source + (np.arange(60) < 9), source[:9] - 1], "station")
    found, expected = (each.pinterp.krige(sites(), variogram=variogram, error=True) for each in (repeated, source))
    xr.testing.assert_allclose(found, expected)
    assert_allclose(repeated.pinterp.cross_validate("krige", variogram=variogram)[:9], -2)


def test_a_pole_and_the_seam_are_one_place_however_they_are_written():
    source = xr.concat([smooth_stations(30), stations([90, 90, 0, 0], [0, 77, -180, 180], [1, 3, 0, 1])], "station")
    assert_allclose(source.pinterp.krige(xinterp.points([90, 0], [5, 180])), [2, 0.5])


@either
def test_stations_on_a_line(variogram):
    x = np.linspace(0, 100, 51)
    found = on_plane(0 * x, x, np.sin(x / 20)).pinterp.krige(
        on_plane([0, 1, 1000], [31, 31, 31], np.zeros(3)), variogram=variogram, error=True
    )
    assert_allclose(found.value[:2], np.sin(31 / 20), atol=0.02)
    assert abs(found.value[2]) <= 1.5
    assert (found.error.diff("station") > 0).all()


@either
def test_constant_data_stay_constant(variogram):
    source = 0 * with_heights(rough(40)) + 273.15
    for drift in (None, "height"):
        found = source.pinterp.krige(with_heights(sites()), variogram=variogram, drift=drift, error=True)
        assert_array_equal(found.value, 273.15)
        assert (found.error > 0).all() if variogram else (found.error == 0).all()
    assert source.pinterp.variogram().scale == 0


@either
@pytest.mark.parametrize("height", [0.0, 100.0, 100 + 1e-6 * np.sin(np.arange(60))], ids=["0", "100", "rounding"])
def test_a_constant_drift_is_left_out_with_a_warning(variogram, height):
    source, target = rough(60).assign_coords(height=("station", height + np.zeros(60))), with_heights(sites())
    with pytest.warns(xinterp.XinterpWarning, match="kriged without its drift"):
        found = source.pinterp.krige(target, variogram=variogram, drift="height", error=True)
    xr.testing.assert_allclose(found, source.pinterp.krige(target, variogram=variogram, error=True))


@either
@pytest.mark.parametrize("relief", [0, 1e-3])
def test_a_peak_in_a_plain_takes_the_slope_of_the_hills(variogram, relief):
    source = with_heights(rough(200))
    source["height"] = source.height * xr.where(source.x > 60, 1, relief)
    peak = on_plane([50], [10], [0]).assign_coords(height=("station", [2000]))
    found = (source - 0.01 * source.height).pinterp.krige(peak, variogram=variogram, drift="height")
    assert found.item() == pytest.approx(-20, abs=3)


def test_a_fill_value_in_the_targets_drift_is_cut_off_with_a_warning():
    target = sites(1).assign_coords(height=("station", [-32768]))
    with pytest.warns(xinterp.XinterpWarning, match="drift reaches -32768"):
        assert abs(with_heights(rough(60)).pinterp.krige(target, drift="height")) < 10


def test_stations_without_a_drift_are_left_out_with_a_warning():
    source, target = with_heights(rough(60)), with_heights(sites())
    source.height[:5] = np.nan
    with pytest.warns(xinterp.XinterpWarning, match="5 station.s. without a drift"):
        found = source.pinterp.krige(target, drift="height")
    xr.testing.assert_allclose(found, source[5:].pinterp.krige(target, drift="height"))


@either
def test_one_station_and_two(variogram):
    source, middle = on_plane([0, 0], [0, 2], [1.0, 3.0]), on_plane([0], [1], [0])
    lone = source[:1].pinterp.krige(middle, variogram=variogram, error=True)
    assert lone.value == 1
    assert_allclose(lone.error, 2**0.5 if variogram else np.nan)
    pair = source.pinterp.krige(middle, variogram=variogram, error=True)
    assert_allclose(pair.value, 2)
    assert 0.5 < pair.error < 2
    assert_array_equal(source.pinterp.cross_validate("krige", variogram=variogram), [2, -2])
    assert source[:1].pinterp.cross_validate("krige", variogram=variogram).isnull().all()


def test_a_given_variogram_that_overshoots_warns():
    source = on_plane([0, 0, 50, 50], [0, 0.01, 0, 50], [0.0, 1, 0, 1])
    with pytest.warns(xinterp.XinterpWarning, match="Give it a nugget"):
        source.pinterp.krige(sites(), variogram={"model": "gaussian", "sill": 1, "range": 100})


def test_an_overshoot_warns_with_a_drift_too_but_a_slope_that_holds_does_not():
    source, target = with_heights(rough(80)), with_heights(sites())
    with pytest.warns(xinterp.XinterpWarning, match="Give it a nugget"):
        source.pinterp.krige(target, variogram={"model": "gaussian", "sill": 1, "range": 300}, drift="height")
    found = (0.3 * source.height).pinterp.krige(target, variogram=LINEAR, drift="height")
    assert_allclose(found, 0.3 * target.height)


@pytest.mark.parametrize("drift", [None, "height"])
@pytest.mark.parametrize(("share", "times"), [(0.3, 1), (1, 1), (1, 2)])
def test_copies_under_rounded_positions_hide_neither_the_error_nor_the_nugget(share, times, drift):
    whole = with_heights(rough(1000, nugget=0.2))
    source, held_back = whole[:500], whole[500:]
    some = source[: int(500 * share)]
    copies = [some.assign_coords(y=some.y.round(2 + at), x=some.x.round(2 + at)) for at in range(times)]
    both = xr.concat([source, *copies], "station")
    found = both.pinterp.krige(held_back, drift=drift, error=True)
    assert 0.6 < (abs(found.value - held_back) <= found.error).mean() < 0.8
    assert both.pinterp.variogram(drift=drift).nugget == pytest.approx(0.2, rel=0.5)


def test_a_step_serves_one_station_and_stations_along_a_parallel():
    found = stations([45.0] * 3, [0.0, 1, 2], [1.0, 2, 3]).pinterp.krige(1)
    assert_allclose(found.lat, [45])
    assert_allclose(found[0, :2], [1.5, 2.5], atol=0.1)
    for lat in (-90.0, 3.0, 90.0):
        assert stations([lat], [4.0], [7.0]).pinterp.krige(1).item() == 7
    with pytest.raises(xinterp.XinterpError, match="None of the source's 2 stations has a position"):
        stations([np.nan] * 2, [np.nan] * 2, [1.0, 2]).pinterp.krige(1)


@given(
    count=st.integers(2, 40),
    flatness=st.sampled_from([0, 1e-9, 1]),
    gap=st.sampled_from([0, 1e-12, 1e-4]),
    size=st.sampled_from([1e-6, 1, 1e9]),
    noise=st.sampled_from([0, 1]),
    seed=st.integers(0, 99),
)
@pytest.mark.filterwarnings("ignore:.*bin them first")
def test_no_layout_gives_a_wild_value(count, flatness, gap, size, noise, seed):
    rng = np.random.default_rng(seed)
    y, x = rng.random((2, count)) * [[flatness], [1]]
    values = np.append(np.sin(3 * x) + noise * rng.normal(size=count), 2)
    source = on_plane(size * np.append(y, y[0]), size * np.append(x, x[0] + gap), values)
    target = on_plane(*size * rng.normal(size=(2, 20)) * np.logspace(-1, 4, 20), np.zeros(20))
    found, margin = source.pinterp.krige(target, error=True), 0.2501 * np.ptp(values)
    assert values.min() - margin <= found.value.values.min() <= found.value.values.max() <= values.max() + margin
    assert np.isfinite(found.error).all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"neighbors": 0}, "not a count"),
        (None, {"error": "yes"}, "Pass True or False"),
        (None, {"drift": "heigt"}, "source has no 'heigt'.*Did you mean 'height'"),
        (None, {"drift": ["height"]}, "takes one name"),
        (lambda each: each.rename(height="z"), {"drift": "z"}, "target has no 'z'"),
        (lambda each: each.assign_coords(height=each.height * np.inf), {"drift": "height"}, "drift is infinite"),
        (lambda each: each.assign_coords(height=each.height * np.nan), {"drift": "height"}, "missing at every"),
        (lambda each: each.assign_coords(height=each.variable), {"drift": "height"}, "varies along 'time'"),
        (lambda each: each.assign_coords(height=each.height.astype(str)), {"drift": "height"}, "one of numbers"),
        (lambda each: each.assign_coords(height=each.height.assign_attrs(units="Pa")), {"drift": "height"}, "in 'Pa'"),
        (lambda each: each * np.inf, {}, "is infinite at station 0"),
        (lambda each: xr.concat([each] * 40, "station"), {"neighbors": None}, "at most 1,000"),
    ],
)
def test_refusals(change, options, message):
    source, target = with_heights(rough(30, layers=(2,))), with_heights(sites())
    target.height.attrs["units"] = "m"
    with pytest.raises(xinterp.XinterpError, match=message):
        (change(source) if change else source).pinterp.krige(target, **options)


def test_errors_between_dense_tracks_are_doubted_until_the_tracks_are_binned():
    lat, lon = np.tile(np.linspace(0, 40, 400), 6), np.repeat(np.linspace(0, 40, 6), 400)
    tracks = xr.DataArray(np.sin(lat / 3) + np.cos(lon / 5), {"lat": ("obs", lat), "lon": ("obs", lon)}, "obs")
    tracks.pinterp.krige(2)
    with pytest.warns(xinterp.XinterpWarning, match="bin them first"):
        tracks.pinterp.krige(2, error=True)
    assert tracks.pinterp.bin(3).pinterp.krige(2, error=True).error.notnull().all()
