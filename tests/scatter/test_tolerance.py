"""All-station IDW to a tolerance, against the exact sum."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.scatter.clouds import anywhere, on_plane, plain_idw, stations, with_moving_gaps
from xinterp.scatter import far_field

RNG = np.random.default_rng(0)
LINE = np.linspace(0, 1, 9000)


@pytest.fixture(autouse=True)
def always_shared(monkeypatch):
    monkeypatch.setattr(far_field, "is_worthwhile", lambda *_: True)


def one_each(make, y, x):
    """A slice for each station, in which it alone is 1: the results are then the weights themselves."""
    return make(y, x, np.eye(len(y)))


def near(lat, lon, size, count=40):
    return lat + size * RNG.uniform(-1, 1, count), lon + size * RNG.uniform(-1, 1, count)


LAYOUTS = {
    "globe": (one_each(stations, *anywhere(RNG, 40)), xinterp.grid(2)),
    "antipode": (one_each(stations, *near(-20, -150, 8)), xinterp.grid(0.2, (20, 10, 40, 30))),
    "corner of the cube": (one_each(stations, *near(35.3, 45, 25)), xinterp.grid(0.4, (25, 15, 65, 55))),
    "pole": (one_each(stations, *near(80, 0, np.array(10))), xinterp.grid((0.2, 4), (-180, 70, 180, 90))),
    "metres": (one_each(stations, *near(50, 8, 1e-3)), xinterp.points(*near(50, 8, 1e-3, 9000))),
    "plane": (one_each(on_plane, *near(6e6, 5e5, 1e4)), on_plane(*near(6e6, 5e5, 2e4, 9000), LINE)),
    "line": (one_each(on_plane, *near(0, 0.5, 0.3)), on_plane(0 * LINE, LINE, LINE)),
}


@pytest.mark.parametrize(("tolerance", "power"), [(1e-2, 0.5), (1e-4, 2.1), (1e-6, 1), (1e-3, 9)])
@pytest.mark.parametrize("name", LAYOUTS)
def test_no_data_at_all_could_be_off_by_more(name, tolerance, power):
    source, target = LAYOUTS[name]
    found, exact = (source.pinterp.idw(target, power=power, tolerance=each).values for each in (tolerance, None))
    # The worst data of range 1 are 1 where the weight is too large, and 0 elsewhere.
    assert 0 < np.abs(found - exact).sum(axis=0).max() / 2 <= tolerance
    assert_allclose(found, exact, rtol=2 * tolerance, atol=1e-14)


def test_gaps_repeats_and_places_at_stations_or_nowhere():
    lat, lon = (np.append(each, each[:5]) for each in anywhere(np.random.default_rng(1), 600))
    source = with_moving_gaps(stations(lat, lon, 1e200 * RNG.random(605)), 3, 0.3)
    source[2] = np.nan
    more = anywhere(RNG, 5000)
    target = xinterp.points(np.r_[lat, np.nan, more[0]], np.r_[lon + 360, 0, more[1]])
    found, exact = (source.pinterp.idw(target, power=0.5, tolerance=each) for each in (1e-5, None))
    assert_allclose(found, exact, rtol=0, atol=1e-5 * source.max().item())
    assert_allclose(found[:, :9], plain_idw(source, lat[:9], lon[:9], 0.5), rtol=0, atol=1e-5 * source.max().item())
    held = source[:, 5:600].notnull().values
    assert_array_equal(found.values[:, 5:600][held], source.values[:, 5:600][held])


def test_cross_validation_threads_and_chunks():
    source = stations(*anywhere(RNG, 3000), RNG.random((2, 3000)))
    found, exact = (source.pinterp.cross_validate(tolerance=each) for each in (1e-3, None))
    assert 0 < abs(found - exact).max() < 1e-3
    with xinterp.set_options(threads=1):
        alone = source.pinterp.idw(3, tolerance=1e-3)
    xr.testing.assert_identical(source.pinterp.idw(3, tolerance=1e-3), alone)
    xr.testing.assert_allclose(source.chunk(time=1).pinterp.idw(3, tolerance=1e-3), alone)


def test_places_that_all_coincide_or_all_but_touch_a_station():
    source = on_plane(*RNG.random((2, 50)), RNG.random(50))
    source.y[:2], source.x[:2] = 0, [0, 3e-20]
    for x in (0, 1e-20, 0.5, 1e30):
        target = on_plane(np.zeros(600), np.full(600, x), np.zeros(600))
        assert_allclose(source.pinterp.idw(target, tolerance=1e-4), source.pinterp.idw(target), atol=1e-12)


@pytest.mark.parametrize("options", [{"tolerance": 0}, {"tolerance": 1e-12}, {"power": 50}, {"neighbors": 5}], ids=str)
def test_the_sum_is_exact_where_nothing_can_be_shared(options):
    source = stations(*anywhere(RNG, 50), RNG.random(50))
    found = source.pinterp.idw(5, **{"tolerance": 1e-2} | options)
    xr.testing.assert_identical(found, source.pinterp.idw(5, **options | {"tolerance": None}))


def test_only_the_exact_sum_warns_of_its_cost():
    source = stations(*anywhere(RNG, 20_000), np.ones(20_000)).chunk()
    source.pinterp.idw(xinterp.grid(0.25), tolerance=1e-4)
    with pytest.warns(xinterp.XinterpWarning, match="Pass tolerance=1e-4"):
        source.pinterp.idw(xinterp.grid(0.25))


@pytest.mark.parametrize("options", [{"tolerance": -1}, {"tolerance": 2}, {"tolerance": 0.1, "distance": "geodesic"}])
def test_refusals(options):
    with pytest.raises(xinterp.XinterpError, match="tolerance="):
        xinterp.examples.stations().pinterp.idw(1, **options)
