"""Shapes and memory layouts that take other paths through the separable kernel."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import BLENDS, axes, globe, on_grid


def stored_as(source, *dims):
    turned = source.transpose(*dims)
    return turned.copy(data=np.ascontiguousarray(turned))


def gappy_stack(step, **sizes):
    rng, like = np.random.default_rng(0), globe(step)
    values = rng.normal(size=(*sizes.values(), *like.shape))
    return xr.DataArray(np.where(values > 1.8, np.nan, values), like.coords, (*sizes, "lat", "lon"))


@pytest.mark.parametrize("method", ["nearest", *BLENDS, "conservative"])
@pytest.mark.parametrize("step", [17, 9, 2.5])
@pytest.mark.parametrize("skipna", [False, True])
def test_every_layout_gives_the_same_bits(method, step, skipna):
    source, target = gappy_stack(10, time=11), xinterp.grid(step, registration="node")
    expected = xr.concat([each.pinterp.regrid(target, method, skipna=skipna) for each in source], "time")
    reversed_view = stored_as(source[..., ::-1], *source.dims)[..., ::-1]
    for each in (
        source,
        stored_as(source, "lat", "lon", "time"),
        stored_as(source, "time", "lon", "lat"),
        reversed_view,
    ):
        assert_array_equal(each.pinterp.regrid(target, method, skipna=skipna).transpose(*source.dims), expected)


@pytest.mark.parametrize("method", ["nearest", "bilinear"])
def test_time_last_with_a_target_partly_outside(method):
    source = gappy_stack(10, time=9)[:, 3:12, 5:20]
    turned = stored_as(source, "lat", "lon", "time").pinterp.regrid(xinterp.grid(20), method)
    assert turned.values.flags.c_contiguous
    assert_array_equal(turned.transpose(*source.dims), source.pinterp.regrid(xinterp.grid(20), method))


def test_maps_between_other_dimensions():
    source = gappy_stack(2, time=3, level=10)
    between = stored_as(source, "time", "lat", "lon", "level").pinterp.regrid(5)
    assert_array_equal(between.transpose(*source.dims), source.pinterp.regrid(5))
    assert_array_equal(source[::2].pinterp.regrid(5), source.pinterp.regrid(5)[::2])


@pytest.mark.parametrize("method", BLENDS)
@pytest.mark.parametrize(("rows", "columns"), [(1, 9001), (150, 4100), (400, 1), (90, 7)])
def test_wide_thin_and_shuffled_targets_agree_with_points(method, rows, columns):
    rng, source = np.random.default_rng(1), gappy_stack(5)
    lat, lon = rng.uniform(-90, 90, rows), rng.uniform(-180, 180, columns)
    gridded = source.pinterp.regrid(axes(lat, lon), method, skipna=True)
    assert_allclose(gridded, source.pinterp.sample(lat[:, None], lon, method, skipna=True), atol=1e-12)


def test_a_mean_over_more_nodes_than_one_sweep_holds():
    source = on_grid([-45.0, 45.0], (np.arange(72_000) + 0.5) / 200)
    means = source.pinterp.regrid(xinterp.grid((90, 10), (0, -90, 360, 90)), "conservative")
    assert_allclose(means, source.values.reshape(2, 36, -1).mean(axis=2), atol=1e-12)


@pytest.mark.parametrize("method", [*BLENDS, "conservative"])
def test_infinities_and_signed_zeros_survive_on_their_own_nodes(method):
    source = globe(20)
    source[2, 3], source[4, 17], source[8, 0] = np.inf, -np.inf, -0.0
    result = source.pinterp.regrid(source, method)
    assert_array_equal(result, source)
    assert np.signbit(result[8, 0])


def test_many_points_keep_their_own_labels_and_are_all_checked():
    lat, lon = np.random.default_rng(2).uniform(-90, 90, (2, 600_001))
    result, expected = globe().pinterp.sample(lat, lon), lat.copy()
    lat[-1] = 91
    assert_array_equal(result.lat, expected)
    with pytest.raises(xinterp.XinterpError, match=r"latitude\[600000\]"):
        globe().pinterp.sample(lat, lon)
