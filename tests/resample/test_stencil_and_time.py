import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.grids.samples import KINDS
from tests.resample.cases import cases
from tests.support import forbid_computing, globe, on_grid, smooth
from xinterp import XinterpError

HOURS = np.array([0, 2, 4, 8])
EPOCH = np.datetime64("2020-02-28T00:00", "s")


def at(hours):
    return EPOCH + (np.array(hours) * 3600).astype("m8[s]")


def day(field=lambda hour, lat, lon: hour + lat):
    maps = [globe(5, lambda lat, lon, hour=hour: field(hour, lat, lon)) for hour in HOURS]
    return xr.concat(maps, "time").assign_coords(time=at(HOURS)).rename("tec")


@given(cases())
def test_a_stencil_sums_to_the_sample(case):
    source, method = case.source.assign_attrs(standard_name="northward_wind"), case.options["method"]
    stencil = source.pinterp.stencil(case.lat[:, None], case.lon, method)
    assert stencil.sizes["node"] == {"nearest": 1, "bilinear": 4, "bicubic": 16}[method]
    expected = source.pinterp.sample(case.lat[:, None], case.lon, method)
    assert_allclose((stencil.value * stencil.weight).sum("node", skipna=False), expected, atol=1e-12)


@pytest.mark.parametrize("kind", list(KINDS)[1:])
def test_a_stencil_on_any_grid_knows_where_its_nodes_are(kind):
    build, method = KINDS[kind]
    with forbid_computing() if kind in ("lambert", "rotated") else dask.config.set():
        stencil = build().chunk().pinterp.stencil([48, 50], 11, method)
    assert_allclose(stencil.value, smooth(stencil.node_lat, stencil.node_lon), atol=1e-9)
    assert_allclose((stencil.value * stencil.weight).sum("node"), build().pinterp.sample([48, 50], 11, method))


def test_a_stencil_across_the_seam():
    stencil = xr.Dataset({"a": globe(), "b": globe(seed=1)}).pinterp.stencil(5, -2.5)
    assert_array_equal(
        [stencil.node_lat, stencil.node_lon, stencil.weight], [[5, 5, 15, 15], [350, 0, 350, 0], [0.25, 0.75, 0, 0]]
    )
    assert_array_equal(stencil.b, globe(seed=1).sel(lat=stencil.node_lat, lon=stencil.node_lon))


def test_mintpys_three_values(shared):
    tec, cases = (
        xinterp.open_ionex(shared / "ionex/jplg3190.15i").tec,
        pd.read_csv(shared / "ionex/jplg3190_expected.csv"),
    )
    lat, lon, time = cases.lat[0], cases.lon[0], cases.time[0]
    found = {
        "nearest_map_bilinear": tec.sel(time=time, method="nearest").pinterp.sample(lat, lon),
        "linear": tec.pinterp.sample(lat, lon, time=time),
        "rotated": tec.pinterp.sample(lat, lon, time=time, corotate=True),
    }
    assert_allclose([found[method] for method in cases.method], cases.expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_values_are_linear_in_time(order):
    result = day()[::order].pinterp.sample([10, 20, 30], 0, time=at([7, 0.5, 4]))
    assert_allclose(result, [17, 20.5, 34])
    assert (result.dims, result.name) == (("point",), "tec")
    assert_array_equal(result.time, at([7, 0.5, 4]))
    assert day().pinterp.sample(10, 0, time="2020-02-28T03:00+01:00") == pytest.approx(12)


def test_a_pattern_fixed_to_the_sun_is_followed_exactly():
    source = day(lambda hour, lat, lon: smooth(lat, lon + 15 * hour))
    result = source.pinterp.sample(2.5, [10, 355], time=at([1, 6]), corotate=True)
    assert_allclose(result, smooth(2.5, np.array([25, 85])), atol=1e-12)


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_other_calendars(calendar):
    source = day().assign_coords(time=xr.date_range("2020-02-28", periods=4, calendar=calendar, use_cftime=True))
    noon = source.time.values[1].replace(hour=12)
    assert_allclose([source.pinterp.sample(0, 0, time=each) for each in (noon, noon.isoformat())], 3)
    assert source.pinterp.sample(0, 0, time=at(12)) == pytest.approx(1)
    with pytest.raises(XinterpError, match="calendar is julian"):
        source.pinterp.sample(0, 0, time=xr.date_range("2020-02-28", periods=1, calendar="julian", use_cftime=True))


def test_times_beyond_the_maps_follow_outside():
    times = np.append(at([-1, 8, 9]), np.datetime64("NaT", "s"))
    assert_array_equal(day().pinterp.sample(0, 0, time=times), [np.nan, 8, np.nan, np.nan])
    assert_array_equal(day().pinterp.sample(0, 0, time=times, outside="nearest"), [0, 8, 8, np.nan])
    assert np.isnan(day().pinterp.sample(0, 0, time=at(99)))
    with pytest.raises(XinterpError, match="2020-02-27T23:00:00 is outside"):
        day().pinterp.sample(0, 0, time=times, outside="raise")


def test_a_missing_map_spreads_only_where_it_has_weight():
    source = day().where(lambda each: each.time != at(2))
    assert_array_equal(source.pinterp.sample(0, 0, time=at([0, 0.5, 4])), [0, np.nan, 4])
    assert_array_equal(source.pinterp.sample(0, 0, time=at([0.5, 1.5]), skipna=True), [0, np.nan])


def test_a_labelled_track_through_a_dataset():
    dataset = xr.Dataset(
        {"tec": day().expand_dims(level=2).astype("f4"), "still": day()[0].drop_vars("time"), "zone": day().astype(int)}
    )
    track = xr.Dataset({"y": ("time", [12.5, 22.5]), "x": ("time", [0, 1])}, {"time": at([0.5, 7])})
    result = dataset.pinterp.sample(track.y, track.x, "nearest", time=track.time)
    assert (result.tec.dims, result.tec.dtype, result.zone.dtype) == (("level", "time"), "f4", int)
    assert_array_equal([result.tec[0], result.still, result.zone], [[13, 29.5], [12.5, 22.5], [12, 30]])


def test_a_long_track_reads_only_the_maps_it_needs():
    read = set()

    def note(block, block_id=None):
        read.add(block_id[0])
        return block + block_id[0]

    data = dask.array.zeros((10_000, 36, 72), chunks=(1, 36, 36)).map_blocks(note, meta=np.empty((0, 0, 0)))
    source = xr.DataArray(data, {"time": at(np.arange(10_000)), **globe(5).coords}, ("time", "lat", "lon"))
    rng = np.random.default_rng(0)
    hours = rng.integers(500 * 4, 503 * 4, 1_000_000) / 4
    with forbid_computing():
        result = source.pinterp.sample(
            rng.uniform(-90, 90, hours.size), rng.uniform(0, 360, hours.size), time=at(hours)
        )
    assert_allclose(result.values, hours)
    assert read == {500, 501, 502, 503}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: day().pinterp.sample(0, 0, corotate=True), "Pass time= too"),
        (lambda: globe().pinterp.sample(0, 0, time=at(1)), "one dimension that holds times"),
        (lambda: day().pinterp.sample(0, 0, time=3.5), "no date"),
        (lambda: day().pinterp.sample(0, 0, time="01/02/2020"), "such as '2020-02-28"),
        (lambda: day().pinterp.sample([0, 1], 0, time=at([1, 2, 3])), "pair up"),
        (lambda: day().pinterp.sample(121, 0, time=at(99)), "swapped"),
        (lambda: day()[[0, 1, 1]].pinterp.sample(0, 0, time=at(1)), "repeated"),
        (lambda: on_grid([0, 1], [0, 1]).expand_dims(node=1).pinterp.stencil(0, 0), "'node'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(XinterpError, match=message):
        call()
