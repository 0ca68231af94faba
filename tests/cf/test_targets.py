import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import globe, on_grid


def test_the_default_grid_is_global_cell_centred_and_cf():
    target = xinterp.grid(0.1)
    assert dict(target.sizes) == {"lat": 1800, "lon": 3600}
    assert_array_equal(target.lat, np.arange(-1799, 1800, 2) / 20)
    assert_array_equal(target.lon, np.arange(-3599, 3600, 2) / 20)
    assert (target.lat.units, target.lon.standard_name) == ("degrees_north", "longitude")


def test_nodes_pairs_and_the_antimeridian():
    target = xinterp.grid((5, 10), (170, -5, -170, 5), registration="node")
    assert (target.lat.values.tolist(), target.lon.values.tolist()) == ([-5, 0, 5], [170, 180, 190])
    assert xinterp.grid(0.1, (0, 0, 0.3, 0.7), registration="node").lat[-1] == 0.7


def test_a_step_is_kept_exactly_where_it_does_not_divide():
    target = xinterp.grid(0.7)
    assert dict(target.sizes) == {"lat": 257, "lon": 514}
    assert_allclose(np.diff(target.lon), 0.7, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"step": -1}, "positive"),
        ({"step": (1, 2, 3)}, "pair"),
        ({"step": "1"}, "positive number"),
        ({"step": 1e-6}, "limit"),
        ({"step": 1, "bounds": (0, 0, 10)}, "four numbers"),
        ({"step": 1, "bounds": (10, 121, 16, 131)}, "swapped"),
        ({"step": 1, "bounds": (0, 20, 10, 10)}, "must rise"),
        ({"step": 1, "bounds": (0, 0, 400, 10)}, "360"),
        ({"step": 1, "registration": "nodes"}, "Did you mean 'node'"),
        ({"step": 1, "crs": "nonsense"}, "not a coordinate reference system"),
    ],
)
def test_bad_grids(arguments, message):
    with pytest.raises(xinterp.XinterpError, match=message):
        xinterp.grid(**arguments)


def test_a_number_covers_the_sources_extent():
    xr.testing.assert_identical(globe().pinterp.regrid(5), globe().pinterp.regrid(xinterp.grid(5)))
    regional = on_grid([20, 15, 10], [170, 180, -170]).pinterp.regrid(5)
    assert (regional.lat.values.tolist(), regional.lon.values.tolist()) == ([12.5, 17.5], [172.5, 177.5, 182.5, 187.5])
    assert np.isfinite(regional).all()


@pytest.mark.parametrize(
    ("lat", "lon", "sizes"),
    [
        (1, 2.0, {}),
        ([1, 2, 3], 2, {"point": 3}),
        (pd.Series([1, 2]), (3, 4), {"point": 2}),
        (np.zeros((2, 1)), np.zeros(3), {"point_0": 2, "point_1": 3}),
        (xr.DataArray([1, 2], dims="a"), xr.DataArray([1, 2, 3], dims="b"), {"a": 2, "b": 3}),
        (xr.DataArray([1, 2], dims="a"), [5, 6], {"a": 2}),
        (globe().lat[:2], globe().lon[:3], {"lat": 2, "lon": 3}),
        (globe().lat[:2], 7, {"lat": 2}),
    ],
)
def test_the_shape_of_points(lat, lon, sizes):
    source = globe(values=lambda lat, lon: lat)
    result = source.pinterp.regrid(xinterp.points(lat, lon))
    assert list(result.sizes.items()) == list(sizes.items())
    assert_allclose(result, result.lat.broadcast_like(result))
    xr.testing.assert_identical(result, source.pinterp.sample(lat, lon))


def test_points_keep_their_labels_even_another_latitude():
    sites = xr.Dataset(coords={"site": ["a", "b"], "latitude": ("site", [1, 2]), "longitude": ("site", [3, 4])})
    result = globe(values=lambda lat, lon: lat).pinterp.sample(sites.latitude + 10, sites.longitude)
    assert result.sel(site="b").item() == pytest.approx(12)
    assert result.latitude.values.tolist() == [1, 2]


def test_misaligned_points_are_refused():
    lat, lon = xr.DataArray([1, 2], {"site": ["a", "b"]}), xr.DataArray([1, 2], {"site": ["b", "a"]})
    with pytest.raises(xinterp.XinterpError, match="labels"):
        xinterp.points(lat, lon)


def test_masked_positions_are_missing():
    lat = np.ma.masked_greater([10.0, 9e36], 90)
    assert np.isnan(globe().pinterp.sample(lat, 0)).values.tolist() == [False, True]


def plane(y, x, units=None):
    attrs = {"units": units} if units else {}
    return xr.DataArray(np.ones((len(y), len(x))), {"y": ("y", y, attrs), "x": ("x", x, attrs)}, ("y", "x"))


UTM = [5.70e6, 5.71e6], [5.0e5, 5.1e5]
IN_UTM = xinterp.grid(5e3, (5.0e5, 5.70e6, 5.1e5, 5.71e6), crs=32632)


@pytest.mark.parametrize("method", ["regrid", "idw"])
@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (plane(*UTM), xinterp.grid(30), "cannot be degrees"),
        (plane([50, 52], [8, 10]), IN_UTM, "look like degrees"),
        (plane([1, 2], [1, 2], "ft"), xinterp.grid(30), "plane in 'ft'"),
        (plane([1, 2], [1, 2], "km"), IN_UTM, "plane in 'km'"),
        (plane([1, 2], [1, 2], "km"), plane([1, 2], [1, 2], "100 km"), "plane in 'km'"),
        (plane([1, 2], [1, 2], "degrees"), plane([1, 2], [1, 2], "m"), "plane in 'degrees'"),
        (plane([1, 2], [1, 2], "m"), xinterp.grid(30, crs="+proj=ob_tran +o_proj=longlat +o_lat_p=40"), "plane in 'm'"),
        (plane(*UTM).pinterp(crs=32632), plane([1, 2], [1, 2], "degrees"), "no known length|are a plane"),
    ],
)
def test_lengths_are_not_mixed_with_degrees(method, source, target, message):
    with pytest.raises(xinterp.XinterpError, match=message):
        getattr(getattr(source, "pinterp", source), method)(target)


def test_a_plane_without_units_takes_a_target_that_could_be_in_them():
    assert_array_equal(plane(*UTM).pinterp.regrid(IN_UTM), 1)
    assert_array_equal(plane([50, 52], [8, 10]).pinterp.regrid(xinterp.grid(1, (8, 50, 10, 52))), 1)
    with pytest.warns(xinterp.XinterpWarning, match="cannot be degrees"):
        assert_array_equal(plane([0, 5000], [0, 5000]).pinterp.regrid(xinterp.grid(1, (8, 50, 10, 52))), 1)


def test_degrees_given_for_lengths_and_lengths_for_degrees_are_named():
    with pytest.warns(xinterp.XinterpWarning, match="look like degrees"):
        xinterp.grid(0.5, (-10, 40, 10, 60), crs=3857)
    with pytest.raises(xinterp.XinterpError, match="A step alone is in degrees"):
        plane(*UTM).pinterp(crs=32632).regrid(1000)
