import re

import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.scatter import nag_example
from tests.scatter.clouds import RADIUS_KM, anywhere, on_plane, rotated, smooth_stations, stations, with_moving_gaps
from tests.support import smooth
from xinterp import XinterpError, points

overshoots = pytest.mark.filterwarnings("ignore:.*overshoots")


def quadratic(y, x):
    return 3 - x + 2 * y + 0.5 * x * x - 1.5 * x * y + y * y


def random_plane(count=60, seed=0, function=quadratic):
    y, x = np.random.default_rng(seed).random((2, count))
    return on_plane(y, x, function(y, x))


def tracks(seed=0):
    """Ship tracks: stations crowd along lines, so fits must take more neighbours, or be damped."""
    rng = np.random.default_rng(seed)
    lon, lat = (
        np.tile(np.linspace(-20, 20, 60), 3) + rng.uniform(-0.3, 0.3, 180),
        np.repeat([-30, 0, 35], 60) + rng.normal(0, 1e-3, 180),
    )
    return stations(lat, lon, smooth(lat, lon))


def test_nags_printed_values():
    source = on_plane(nag_example.Y, nag_example.X, nag_example.F)
    assert_array_equal(source.pinterp.shepard(points(nag_example.V, nag_example.U)).round(2), nag_example.PRINTED)


@overshoots
def test_every_case_of_toms_660(shared):
    def read(path):
        return np.loadtxt(shared / "shepard" / path, delimiter=",", skiprows=1).T

    cases = sorted(path.name for path in (shared / "shepard/grid").iterdir())
    assert len(cases) == 14
    for case in cases:
        name, nq, nw = re.match(r"(.*)_nq(\d+)_nw(\d+)", case).groups()
        (x, y, f), (u, v, q, qx, qy, outside) = read(f"nodes/{name}.csv"), read(f"grid/{case}")
        result = on_plane(y, x, f).pinterp.shepard(points(v, u), nq=int(nq), nw=int(nw), gradient=True)
        assert_array_equal(np.isnan(result.value), outside)
        assert_allclose(result.value, q, rtol=0, atol=1e-10)
        assert_allclose(
            [result.d_dx, result.d_dy], [qx, qy], rtol=0, atol=1e-6 if re.search("tracks|wide", case) else 1e-10
        )
    (x, y, f), (u, v, _, *expected) = read("nag_e01sgf_data.csv"), read("nag_e01sgf_results.csv")
    assert_allclose(
        on_plane(y, x, f).pinterp.shepard(points(v, u), gradient=True).to_dataarray(), expected, rtol=0, atol=1e-10
    )


@pytest.mark.parametrize("count", [8, 15, 400])
def test_quadratics_are_reproduced(count):
    """Wherever no fit is damped, which with only six random nodes some usually is."""
    y, x = np.random.default_rng(1).uniform(0.3, 0.7, (2, 50))
    result = random_plane(count).pinterp.shepard(points(y, x), gradient=True)
    assert_allclose(result.to_dataarray(), [quadratic(y, x), x - 1 - 1.5 * y, 2 - 1.5 * x + 2 * y], rtol=0, atol=1e-10)


@pytest.mark.parametrize("offset", [1e-10, 1e-12, 1e-14, 1e-16])
@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("on_sphere", [False, True])
def test_the_gradient_stays_right_very_near_a_node(offset, bounded, on_sphere):
    source = (
        smooth_stations(200) if on_sphere else random_plane(100, function=lambda y, x: np.sin(3 * x) + np.cos(2 * y))
    )
    y, x = (source[name].values for name in source.coords)
    on, near = (source.pinterp.shepard(points(y + e, x - e), bounded=bounded, gradient=True) for e in (0, offset))
    assert_array_equal(on.value, source)
    scale = float(np.abs(on.d_dx).max())
    assert_allclose([near.d_dx, near.d_dy], [on.d_dx, on.d_dy], rtol=0, atol=scale * (1e-12 + 1e4 * offset))


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("count", [12, 300])
def test_the_gradient_on_the_sphere_is_per_kilometre_east_and_north(bounded, count):
    source, sphere = smooth_stations(count), pyproj.Geod(a=1e3 * RADIUS_KM, f=0)
    lat, lon = np.append(anywhere(np.random.default_rng(1), 40), [[90, -90, 0], [30, 0, 180]], axis=1)
    result = source.pinterp.shepard(points(lat, lon), bounded=bounded, gradient=True)

    def moved(azimuth):
        x, y, _ = sphere.fwd(lon, lat, np.full(lat.size, azimuth), np.full(lat.size, 5.0))
        return source.pinterp.shepard(points(y, x), bounded=bounded).values

    assert_allclose(
        [result.d_dx, result.d_dy], [(moved(a) - moved(a + 180)) / 0.01 for a in (90, 0)], rtol=0, atol=1e-9
    )


def test_error_on_the_sphere_falls_with_the_third_power_of_the_spacing():
    target = xinterp.grid(2, registration="node")
    errors = [
        float(
            np.sqrt(
                ((smooth_stations(n).pinterp.shepard(target) - smooth(target.lat, target.lon)) ** 2).mean(skipna=False)
            )
        )
        for n in (2000, 32000)
    ]
    assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(3, abs=0.2)


def test_a_small_patch_of_the_sphere_is_a_plane():
    plane = random_plane(100, function=lambda y, x: np.sin(3 * x) + np.cos(2 * y))
    patch = stations(plane.y / 1000, plane.x / 1000 + 179.9995, plane.values)
    y, x = np.random.default_rng(1).uniform(0.2, 0.8, (2, 30))
    assert_allclose(
        patch.pinterp.shepard(points(y / 1000, x / 1000 - 180.0005)), plane.pinterp.shepard(points(y, x)), atol=1e-8
    )


@overshoots
@given(st.integers(0, 1000), st.sampled_from([8, 100, "tracks"]), st.booleans())
def test_rotating_the_globe_rotates_the_result(seed, layout, bounded):
    source = tracks(seed) if layout == "tracks" else smooth_stations(layout, seed)
    lat, lon = source.lat.values + 0.3 * np.cos(np.radians(source.lat.values)), source.lon.values - 0.2
    turned = stations(*rotated(source.lat, source.lon, seed), source.values)
    before = source.pinterp.shepard(points(lat, lon), bounded=bounded, gradient=True)
    after = turned.pinterp.shepard(points(*rotated(lat, lon, seed)), bounded=bounded, gradient=True)
    assert_allclose(after.value, before.value, rtol=0, atol=1e-9)
    assert_allclose(np.hypot(after.d_dx, after.d_dy), np.hypot(before.d_dx, before.d_dy), rtol=0, atol=1e-10)


def test_beyond_every_disc_is_nan():
    assert np.isnan(random_plane().pinterp.shepard(points([50, np.nan], 0.5), gradient=True).to_dataarray()).all()


def test_collinear_neighbours_get_the_fit_that_they_support():
    along = np.linspace(0, 1e-3, 100)
    y, x = np.append(along, [5, -5]), np.append(2 * along, [-5, -3])
    source = on_plane(y, x, 1 + 1e3 * y - 2e6 * y**2).where(np.arange(102) < 100, 0)
    middle = np.array([3.03e-4, 5.55e-4])
    result = source.pinterp.shepard(points(middle, 2 * middle))
    assert_allclose(result, 1 + 1e3 * middle - 2e6 * middle**2, atol=1e-9)


def test_bounded_stays_in_range_still_interpolates_and_silences_the_warning():
    rng = np.random.default_rng(3)
    y, x = np.concatenate([rng.random((2, 8)), 0.5 + 0.01 * rng.random((2, 30))], axis=1)
    source = on_plane(y, x, rng.uniform(2, 23, 38)).rename("t")
    with pytest.warns(xinterp.XinterpWarning, match="'t' overshoots.*bounded=True"):
        source.pinterp.shepard(0.01)
    result = source.pinterp.shepard(0.01, bounded=True)
    assert source.min() <= result.min() < result.max() <= source.max()
    assert_array_equal(source.pinterp.shepard(source, bounded=True), source)


def test_bounded_has_no_creases_even_at_a_local_extreme():
    source = random_plane(25, function=lambda y, x: np.sin(9 * x) * np.cos(7 * y))
    peak = source[source.argmax("station")]

    def largest_jump(count):
        line = points(peak.y.item() + 0.02, np.linspace(0, 1, count))
        return np.abs(np.diff(source.pinterp.shepard(line, bounded=True, gradient=True).d_dx)).max()

    assert largest_jump(200_000) < 0.15 * largest_jump(20_000)


def test_a_constant_stays_constant():
    assert np.all(xr.full_like(smooth_stations(30), 0.1).pinterp.shepard(10) == 0.1)


def test_repeated_positions():
    source = smooth_stations(30).assign_coords(lon=lambda each: each.lon.round(1))
    twin = source[:1].assign_coords(lon=source.lon[:1] + 360)
    expected = source.pinterp.shepard(20)
    assert_array_equal(xr.concat([source, twin, twin * np.nan], "station").pinterp.shepard(20), expected)
    differing = xr.concat([twin - 1, source[1:], twin + 1], "station")
    with pytest.raises(XinterpError, match=rf"1 position.*\({source.lat[0]:g}, .*index 0, 30.*duplicates='mean'"):
        differing.pinterp.shepard(20)
    assert_allclose(differing.pinterp.shepard(20, duplicates="mean"), expected, atol=1e-12)


@overshoots
@pytest.mark.parametrize("source", [smooth_stations(300), smooth_stations(30), tracks()], ids=["many", "few", "tracks"])
@pytest.mark.parametrize("share", [0.1, 0.5])
def test_each_day_uses_exactly_its_own_stations(source, share):
    year = with_moving_gaps(source, 8, share)
    year[1], year[2], year[3] = year[0] + 1, source, source.where(source.lon > 0)
    target = xinterp.grid(7, (-30, -40, 30, 40))
    for days in (year, year[:2]):
        result = days.pinterp.shepard(target, gradient=True)
        for day in range(len(days)):
            alone = year[day].dropna("station").pinterp.shepard(target, gradient=True)
            xr.testing.assert_allclose(result.isel(time=day), alone, rtol=0, atol=1e-12)


def test_a_day_that_cannot_be_fitted_is_nan_with_a_warning():
    year = with_moving_gaps(smooth_stations(30), 3, 0)
    year[1, 5:] = np.nan
    with pytest.warns(xinterp.XinterpWarning, match="NaN in 1 slice.*at least 6"):
        assert year.pinterp.shepard(30).isnull().all(["lat", "lon"]).values.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (random_plane(5), {}, "at least 6 .* there are 5"),
        (random_plane(9).where(np.arange(9) < 4), {}, "there are 4"),
        (on_plane(np.arange(9) * 0.1 + 7, np.arange(9) * 0.3, np.arange(9)), {}, "collinear"),
        (stations(*rotated(np.zeros(9), np.arange(9) * 45.0 % 350, 1), np.arange(9)), {}, "great circle"),
        (random_plane(), {"nq": 4}, "nq=4 .* from 5 to 40"),
        (random_plane(), {"nw": 41}, "nw=41 .* from 1 to 40"),
        (random_plane(10), {"nq": 10}, "nq=10 is out of range with 10 distinct stations.*5 to 9"),
        (random_plane(), {"duplicates": "average"}, "'raise', 'mean'"),
        (random_plane().where(np.arange(60) != 7, np.inf), {}, "infinite at station 7"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(XinterpError, match=message):
        source.pinterp.shepard(points(0.5, 0.5), **options)
