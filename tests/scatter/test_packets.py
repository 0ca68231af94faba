"""Places are searched eight at a time, and long lists of them in another order. Neither may show in a result."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import xinterp
from tests.scatter.clouds import anywhere, on_plane, smooth_stations, vectors, with_moving_gaps


@pytest.mark.parametrize("neighbors", [1, 7, 8, 9, 40])
def test_a_long_list_of_places_against_scipy(neighbors):
    source, (lat, lon) = with_moving_gaps(smooth_stations(300), 3, 0.3), anywhere(np.random.default_rng(5), 9000)
    source[1] = np.nan
    placed = np.arange(lat.size) % 97 > 0
    result = source.pinterp.idw(xinterp.points(np.where(placed, lat, np.nan), lon), neighbors=neighbors)
    assert result[1].isnull().all()
    assert result[:, ~placed].isnull().all()
    for day in (0, 2):
        valid = source[day].dropna("station")
        chords, nearest = KDTree(vectors(valid.lat, valid.lon)).query(vectors(lat, lon), range(1, neighbors + 1))
        expected = np.average(valid.values[nearest], 1, np.arcsin(chords / 2) ** -2.1)
        assert_allclose(result[day, placed], expected[placed], atol=1e-11)


@pytest.mark.parametrize("bounded", [False, True])
def test_shepard_gives_a_place_the_same_bits_in_any_company(bounded):
    source, (lat, lon) = smooth_stations(200), anywhere(np.random.default_rng(6), 5000)
    lat[::500], lon[::500] = source.lat[:10], source.lon[:10]
    together = source.pinterp.shepard(xinterp.points(lat, lon), bounded=bounded, gradient=True).to_dataarray()
    for at in range(0, 5000, 250):
        alone = source.pinterp.shepard(xinterp.points(lat[at], lon[at]), bounded=bounded, gradient=True)
        assert_array_equal(alone.to_dataarray(), together[:, at])


def test_shepard_with_more_discs_than_it_has_room_for(monkeypatch):
    monkeypatch.setattr("xinterp.scatter.shepard._USUAL_DISCS", 2)
    radius, angle = np.geomspace(1e-3, 1, 3000), 2.4 * np.arange(3000)
    y, x = radius * np.sin(angle), radius * np.cos(angle)
    places = np.linspace(0.5, -0.5, 400)
    result = on_plane(y, x, 1 + x * y - 2 * x**2).pinterp.shepard(xinterp.points(places, 0.3 * places))
    assert_allclose(result, 1 + 0.12 * places**2, atol=1e-9)
