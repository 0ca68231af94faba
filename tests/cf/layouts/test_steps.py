"""Positions that carry a time or a file dimension."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.grids.cells.samples import cornered_globe, triangles
from tests.grids.samples import mesh, tilted_globe
from tests.resample.test_conservative import with_edges
from tests.scatter.clouds import smooth_stations
from tests.support import smooth

DAYS = pd.date_range("2020-01-01", periods=3, name="time")
BOX = xinterp.grid(2, (0, 10, 30, 40))


def joined(parts, dim=DAYS):
    everything = {"data_vars": "all"} if isinstance(parts[0], xr.Dataset) else {}
    return xr.concat(parts, dim, coords="all", **everything)


def nest(shift):
    j, i = np.mgrid[15:30, 5:20]
    return mesh(j + 0.1 * i + shift, i - 0.1 * j + 2 * shift)


def drifters(seed):
    lat, lon = np.random.default_rng(seed).uniform([[10], [0]], [[40], [30]], (2, 40))
    return mesh(lat, lon, ("buoy",))


@pytest.mark.parametrize("dim", [DAYS, "file", "member"], ids=["time", "file", "member"])
@pytest.mark.parametrize("lazy", [False, True], ids=["eager", "lazy"])
@pytest.mark.parametrize(
    ("make", "call"),
    [
        (nest, lambda each: each.pinterp.regrid(BOX)),
        (nest, lambda each: each.pinterp.regrid(BOX, "conservative")),
        (nest, lambda each: each.pinterp.sample(24, 12, "bicubic")),
        (drifters, lambda each: each.pinterp.idw(BOX)),
        (drifters, lambda each: each.pinterp.shepard(BOX, bounded=True)),
        (drifters, lambda each: each.pinterp.regrid(BOX, "nearest")),
    ],
)
def test_places_that_move_are_one_grid_for_each_step(make, call, lazy, dim):
    steps = [make(at) + 100 * at for at in range(3)]
    whole, name = joined(steps, dim), getattr(dim, "name", dim)
    result = call(whole.chunk({name: 1}) if lazy else whole)
    for at, step in enumerate(steps):
        assert_allclose(result[{name: at}], call(step), rtol=1e-12)


@pytest.mark.parametrize("source", [tilted_globe(10).to_dataset(), cornered_globe(), triangles()])
def test_positions_that_repeat_to_rounding_are_one_grid(source):
    rounded = source.assign_coords(lat=source.lat.astype("f4"), lon=source.lon.astype("f4"))
    regridder = xinterp.Regridder(source, 20, "conservative")
    whole = joined([source, rounded, source])
    for result in (whole.pinterp.regrid(20, "conservative"), regridder(whole)):
        assert_allclose(result.z, [regridder(source).z] * 3, atol=1e-13)


def test_a_long_table_keeps_its_days_apart_even_if_a_station_misses_one():
    stations = smooth_stations(30).rename("z")
    table = pd.concat({day: (stations + 100 * at).to_dataframe() for at, day in enumerate(DAYS)}, names=["time"])
    result = table.iloc[1:].to_xarray().pinterp.idw(BOX).z
    assert_allclose(result[0], stations[1:].pinterp.idw(BOX), rtol=1e-10)
    assert_allclose(result[2], stations.pinterp.idw(BOX) + 200, rtol=1e-10)


def test_a_step_as_the_target_covers_a_nest_wherever_it_goes():
    result = joined([nest(0), nest(3), nest(6)]).pinterp.regrid(1)
    assert result.lon.max() > nest(6).lon.max() - 1
    assert result.lat.min() < nest(0).lat.min() + 1


def test_a_moving_nest_is_sampled_between_its_times():
    whole = joined([nest(at) + 10 * at for at in range(3)])
    assert_allclose(whole.pinterp.sample(24, 12, time="2020-01-02T06"), smooth(24, 12) + 12.5, atol=1e-3)


def test_bounds_that_joined_files_repeat_to_rounding():
    cells = with_edges(np.array([0, 1, 5.0]), np.array([0, 2, 3, 7.0]))
    whole = xr.concat([cells, cells.assign(lat_bnds=cells.lat_bnds + 1e-13)], "time", data_vars="all")
    (name,) = (name for name in cells.data_vars if "bnds" not in name)
    assert_allclose(whole.pinterp.regrid(1, "conservative")[name][1], cells.pinterp.regrid(1, "conservative")[name])


def test_times_along_the_stations_are_not_mixed_in_silence():
    table = pd.concat(dict.fromkeys(DAYS, drifters(0).to_dataframe()), names=["time"]).reset_index()
    with pytest.warns(xinterp.XinterpWarning, match="40 positions recur at several values of 'time'"):
        table[["time", "lat", "lon", "z"]].to_xarray().pinterp.idw(BOX)


@pytest.mark.parametrize(("beams", "pace"), [(30, "1s"), (4, "1s"), (15, "2min")])
def test_time_along_a_swath_is_its_rows(beams, pace):
    j, i = np.mgrid[:20, :beams] * 0.2
    swath = mesh(30 + j + 0.2 * i, 20 + i - 0.2 * j, ("time", "beam"))
    swath = swath.assign_coords(time=pd.date_range("2020", periods=20, freq=pace))
    assert_allclose(swath.pinterp.sample(32, 19.9), smooth(32, 19.9), atol=1e-4)
