"""What both methods share: targets, other dimensions, types, labels and dask."""

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.scatter.clouds import smooth_stations, stations, with_moving_gaps
from tests.support import axes, forbid_computing, globe, smooth
from xinterp.grids.search.index import Index

YEAR = with_moving_gaps(smooth_stations(80), 6, 0.1)
SWATH = xr.DataArray(np.linspace(-80, 80, 12).reshape(3, 4), dims=("scan", "pixel"))
TARGETS = {
    "grid": xinterp.grid(15),
    "one row": axes([5.0], [1.0, 2.0]),
    "one node": axes([5.0], [1.0]),
    "site": xinterp.points(3, 4),
    "sites": xinterp.points([3, np.nan, -90], [4, 5, 6]),
    "no sites": xinterp.points([], []),
    "swath": xinterp.points(SWATH, 2 * SWATH),
}


@pytest.fixture(params=[("idw", {}), ("idw", {"neighbors": 5}), ("shepard", {})], ids=str)
def interpolate(request):
    method, options = request.param
    return lambda source, target: getattr(source.pinterp, method)(target, **options)


@pytest.mark.parametrize("target", TARGETS)
def test_chunking_does_not_matter_and_nothing_computes_early(interpolate, target):
    with forbid_computing(), dask.config.set({"array.chunk-size": "2kB"}):
        lazy = interpolate(YEAR.astype("f4").chunk(time=2, station=30), TARGETS[target])
    assert (lazy.dtype, lazy.chunksizes["time"]) == ("f4", (2, 2, 2))
    xr.testing.assert_allclose(lazy.compute(), interpolate(YEAR.astype("f4"), TARGETS[target]), rtol=1e-7)


def test_lazy_targets_stay_lazy(interpolate):
    with forbid_computing():
        lazy = interpolate(YEAR, TARGETS["swath"].chunk(scan=2))
    xr.testing.assert_allclose(lazy.compute(), interpolate(YEAR, TARGETS["swath"]))


def test_thread_count_does_not_matter(interpolate):
    with xinterp.set_options(threads=1):
        alone = interpolate(YEAR, 4)
    with xinterp.set_options(threads=5):
        assert_array_equal(interpolate(YEAR, 4), alone)


@pytest.mark.parametrize(("method", "options"), [("idw", {"neighbors": 5}), ("shepard", {})])
def test_a_year_in_daily_chunks_does_not_search_every_day(monkeypatch, method, options):
    searched, nearest = [], Index.nearest
    monkeypatch.setattr(Index, "nearest", lambda *given: searched.append(given[2].layers.size) or nearest(*given))
    year = with_moving_gaps(smooth_stations(200), 365, 0.1)
    getattr(year[0].pinterp, method)(10, **options)
    one_day = sum(searched)
    getattr(year.chunk(time=1).pinterp, method)(10, **options).compute()
    assert sum(searched) < 12 * one_day


def test_a_grid_is_a_cloud_too(interpolate):
    source = globe(15, smooth)
    assert_allclose(interpolate(source.T, source), source.T, atol=1e-14)
    assert_array_equal(interpolate(source, 30), interpolate(source.stack(cell=["lat", "lon"]), xinterp.grid(30)))


def test_a_dataset_keeps_its_metadata_and_sheds_the_stations_labels(interpolate):
    dataset = xr.Dataset(
        {"t": YEAR.T.assign_attrs(units="K"), "name": YEAR.lat.astype(str), "co2": ("time", np.arange(6))},
        {"id": ("station", np.arange(80))},
        {"title": "stations"},
    )
    before, result = dataset.copy(deep=True), interpolate(dataset, 30)
    assert set(result.variables) == {"t", "co2", "lat", "lon"}
    assert (result.t.dims, result.t.attrs, result.attrs) == (("lat", "lon", "time"), {"units": "K"}, dataset.attrs)
    xr.testing.assert_identical(dataset, before)


def test_integers_and_complex_values(interpolate):
    whole = (smooth_stations(80) * 100).astype(int)
    assert_allclose(interpolate(whole * (1 + 2j), 30), interpolate(whole, 30) * (1 + 2j), atol=1e-10)


def test_gradients_of_a_dataset_are_named_for_their_variables():
    result = xr.Dataset({"t": YEAR.assign_attrs(units="K")}).chunk().pinterp.shepard(30, gradient=True)
    assert {name: each.units for name, each in result.items()} == {"t": "K", "t_d_dx": "K km-1", "t_d_dy": "K km-1"}
    assert_array_equal(result.t_d_dy, YEAR.pinterp.shepard(30, gradient=True).d_dy)


def test_a_number_covers_the_stations_even_across_the_antimeridian():
    result = stations([0, 10, 4], [170, -170, 175], [1, 2, 3]).pinterp.idw(5)
    assert (result.lat.values.tolist(), result.lon.values.tolist()) == ([2.5, 7.5], [172.5, 177.5, 182.5, 187.5])
    assert smooth_stations(2000).pinterp.idw(30).shape == (6, 12)


def test_stations_without_a_position_are_counted_and_impossible_ones_refused(interpolate):
    source = smooth_stations(40)
    with pytest.warns(xinterp.XinterpWarning, match="Left out 2 station"):
        result = interpolate(source.assign_coords(lat=source.lat.where(np.arange(40) > 1)), TARGETS["grid"])
    assert_array_equal(result, interpolate(source[2:], TARGETS["grid"]))
    with pytest.raises(xinterp.XinterpError, match=r"Station or node 3 .*-790.2.*skip_invalid"):
        interpolate(source.assign_coords(lon=source.lon.where(np.arange(40) != 3, -790.2)), TARGETS["grid"])


@pytest.mark.parametrize(("target", "message"), [(xinterp.points(121, 13), "swapped"), (1e-6, "chunk")])
def test_bad_targets(interpolate, target, message):
    with pytest.raises(xinterp.XinterpError, match=message):
        interpolate(YEAR, target)
