"""Shapes and memory layouts that take other paths through the separable kernel."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import BLENDS, axes, globe, on_grid
from xinterp.resample.operators import separable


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


@pytest.mark.parametrize("dtype", ["f4", "i2", "f8"])
def test_picking_four_nodes_gives_the_bits_of_the_general_kernel(dtype, monkeypatch):
    rng, pairs_of, picked = np.random.default_rng(0), separable.pairs_of, []
    for _ in range(40):
        values = rng.normal(0, 100, (2, 31, 50)).astype(dtype)
        if dtype != "i2":
            special = rng.random(values.shape) < 0.1
            values[special] = rng.choice([np.nan, np.inf, -0.0, 9.969209968386869e36], special.sum())
        source = xr.DataArray(values, {"t": [0, 1], "lat": np.arange(30, -31, -2), "lon": 3 * np.arange(50)})
        source = source.assign_attrs(units="m")[..., :: rng.choice([1, -1])]
        # Some are on nodes, some are outside, and their number is seldom a multiple of eight.
        lat, lon = (np.unique(rng.integers(*span, rng.integers(2, 20))) for span in ((-36, 36), (-9, 160)))
        target, skipna = axes(np.append(lat, 40), np.union1d(lon, [70])), bool(rng.integers(2))
        monkeypatch.setattr(separable, "pairs_of", lambda plan: picked.append(pairs_of(plan)) or picked[-1])
        quick = source.pinterp.regrid(target, skipna=skipna)
        monkeypatch.setattr(separable, "pairs_of", lambda plan: None)
        assert_array_equal(quick, source.pinterp.regrid(target, skipna=skipna))
    assert sum(each is not None for each in picked) > 30


def test_a_result_shares_no_attributes_with_its_source_or_target():
    source, target = gappy_stack(10, time=2).assign_coords(time=[0, 1], height=2.0), xinterp.grid(20)
    before = source.copy(deep=True), target.copy(deep=True)
    result = source.pinterp.regrid(target)
    for name in result.coords:
        result[name].attrs["note"] = "changed"
    xr.testing.assert_identical(source, before[0])
    xr.testing.assert_identical(target, before[1])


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
