import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.scatter.clouds import anywhere, on_plane, plain_idw, rotated, smooth_stations, stations, with_moving_gaps
from xinterp import XinterpError, points

OPTIONS = [
    {},
    {"neighbors": 4},
    {"radius": 450},
    {"neighbors": 3, "radius": 450, "min_neighbors": 2},
    {"distance": "geodesic"},
    {"distance": "geodesic", "neighbors": 3, "radius": 450},
    {"distance": "planar", "power": 1, "radius": 4},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_ten_stations(options):
    source, target = xinterp.examples.stations(), xinterp.grid(0.75, (119, 8, 133, 18))
    lat, lon = (each.values.ravel() for each in xr.broadcast(target.lat, target.lon))
    assert_allclose(
        source.pinterp.idw(target, **options).values.ravel(), plain_idw(source, lat, lon, **options), atol=1e-10, rtol=0
    )
    assert_array_equal(source.pinterp.idw(source, **options), source)


@st.composite
def clouds(draw):
    """Stations and targets; those on a coarse lattice bring ties, repeats, poles, the seam and antipodes."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))

    def places(count):
        lat, lon = anywhere(rng, count)
        snapped = rng.random(count) < share
        return np.where(snapped, rng.integers(-2, 3, count) * 45, lat), np.where(
            snapped, rng.integers(-4, 9, count) * 45, lon
        )

    share, count = draw(st.sampled_from([0, 0.5, 1])), draw(st.sampled_from([1, 2, 7, 40, 150]))
    source = stations(*places(count), rng.normal(size=(3, count)))
    source = source.where(
        rng.random((3, count)) >= np.array(draw(st.sampled_from([[0, 0, 0], [0, 0.2, 0.9]])))[:, None]
    )
    lat, lon = places(6)
    first = source.isel(station=0)
    options = {
        "power": draw(st.sampled_from([2.1, 0.3, 7])),
        "neighbors": draw(st.sampled_from([None, 2, 5, 12])),
        "min_neighbors": draw(st.sampled_from([1, 2])),
        "distance": draw(st.sampled_from(["haversine", "haversine", "geodesic"])),
        **draw(st.sampled_from([{}, {}, {"radius": 6000}])),
    }
    return source, np.append(lat, [first.lat, -first.lat]), np.append(lon, [first.lon - 360, first.lon + 180]), options


@given(clouds())
def test_equals_brute_force(cloud):
    source, lat, lon, options = cloud
    assert_allclose(
        source.pinterp.idw(points(lat, lon), **options), plain_idw(source, lat, lon, **options), atol=1e-10, rtol=0
    )


@given(clouds(), st.integers(0, 1000))
def test_rotating_the_globe_rotates_the_result(cloud, seed):
    source, lat, lon, options = cloud
    options["distance"] = "haversine"
    turned = stations(*rotated(source.lat, source.lon, seed), source.values)
    expected = source.pinterp.idw(points(lat, lon), **options)
    assert_allclose(turned.pinterp.idw(points(*rotated(lat, lon, seed)), **options), expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("neighbors", [None, 2])
@pytest.mark.parametrize("antipode", [False, True])
def test_accurate_at_a_metre_and_at_the_antipode(neighbors, antipode):
    metre = 2.0**-17
    source = stations([40 + metre, 40 - 3 * metre, 40 + 100 * metre], [179.5] * 3, [0.0, 1.0, 0.0])
    arcs = np.array([1, 3, 100]) * metre
    weights = (180 - arcs if antipode else arcs) ** -2.1
    if neighbors:
        weights[0 if antipode else 2] = 0
    target = points(-40, -0.5) if antipode else points(40, -180.5)
    assert source.pinterp.idw(target, neighbors=neighbors) == pytest.approx(weights[1] / weights.sum(), abs=1e-13)


@pytest.mark.parametrize("options", [{}, {"neighbors": 2}, {"radius": 5000}])
def test_a_huge_power_neither_overflows_nor_underflows(options):
    source = stations([1e-6, 10, 20], [0, 0, 0], [[1, 2, 3], [np.nan, 2, 3]])
    assert_array_equal(source.pinterp.idw(points([0, 16], 0), power=5000, **options), [[1, 3], [2, 3]])


def test_coincident_stations_give_their_mean_however_few_neighbours_are_asked_for():
    source = stations([90] * 9 + [0], np.arange(10) * 10, np.arange(10.0))
    assert source.pinterp.idw(points(90, 123), neighbors=1) == 4


def test_a_plane_measures_in_its_own_units():
    source = on_plane([0, 0, 4000], [0, 3000, 0], [1.0, 2.0, 3.0])
    assert source.pinterp.idw(points(4000, 3000), power=1) == pytest.approx(
        np.average([1, 2, 3], weights=[1 / 5, 1 / 4, 1 / 3])
    )
    assert source.pinterp.idw(points(4000, 3000), radius=3000) == 3
    assert source.pinterp.idw(1000).dims == ("y", "x")


def test_planar_degrees_follow_the_stations_longitude_convention():
    source = stations([0, 0], [260, 270], [1.0, 2.0])
    assert source.pinterp.idw(points(0, -100), distance="planar") == 1


def test_a_year_with_a_silent_region_uses_each_days_own_stations():
    source = with_moving_gaps(smooth_stations(600), 40, 0.1)
    source[3] = source[3].where(source.lat > 40)
    source[4] = np.nan
    target = xinterp.grid(20)
    result = source.pinterp.idw(target, neighbors=8)
    for day in (0, 3, 39):
        assert_allclose(result[day], source[day].dropna("station").pinterp.idw(target, neighbors=8), atol=1e-12)
    assert np.isnan(result[4]).all()


def test_very_many_pairs_warn_and_name_the_remedy():
    with pytest.warns(xinterp.XinterpWarning, match=r"1.3e\+10 distances.*neighbors="):
        smooth_stations(2000).chunk().pinterp.idw(0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": 0}, "power=0"),
        ({"power": np.nan}, "power=nan"),
        ({"neighbors": 2.5}, "neighbors=2.5"),
        ({"radius": -1}, "radius=-1"),
        ({"neighbors": 2, "min_neighbors": 3}, "more than neighbors=2"),
        ({"distance": "geodetic"}, "Did you mean 'geodesic'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(XinterpError, match=message):
        xinterp.examples.stations().pinterp.idw(1, **options)


def test_a_plane_has_no_geodesics():
    with pytest.raises(XinterpError, match="needs latitude and longitude"):
        on_plane([0, 1], [0, 1], [1, 2]).pinterp.idw(1, distance="geodesic")
