"""Sampling at a height or a pressure."""

import dask.array
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.support import forbid_computing
from xinterp import XinterpError, XinterpWarning

RNG = np.random.default_rng(0)
LAT, LON, HOURS, HEIGHT = RNG.uniform([1, 1, 0, 130], [9, 9, 3, 590], (40, 4)).T
START = np.datetime64("2020-01-01", "ns")
HOURS = np.round(HOURS * 3600) / 3600
TIMES = START + np.round(HOURS * 3600).astype("m8[s]")


def law(lat, lon, hours, height):
    return 3 + 0.5 * lat - 0.2 * lon + 2 * hours + 0.01 * height


def model(varying=False, pressure=False):
    made = xr.Dataset(
        coords={"time": START + np.arange(4) * np.timedelta64(1, "h"), "lat": np.arange(11.0), "lon": np.arange(11.0)}
    )
    hours, height = xr.DataArray(np.arange(4.0), dims="time"), xr.DataArray([100.0, 150, 300, 320, 600], dims="k")
    if varying:
        height = height + 10 * np.sin(made.lat * made.lon + hours) + 10
    values = law(made.lat, made.lon, hours, height).transpose("time", "k", "lat", "lon")
    level = np.exp(-height / 100).assign_attrs(units="hPa") if pressure else height.assign_attrs(units="km")
    return made.assign(ne=values.drop_attrs(), surface=law(made.lat, made.lon, hours, 0)).assign_coords(z=level)


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize("pressure", [False, True])
@pytest.mark.parametrize("step", [1, -1])
def test_a_linear_field_is_sampled_exactly(varying, pressure, step):
    source = model(varying, pressure).isel(k=slice(None, None, step))
    level = {"z": np.exp(-HEIGHT / 100) if pressure else HEIGHT}
    result = source.pinterp.sample(LAT, LON, time=TIMES, level=level)
    assert_allclose(result["ne"], law(LAT, LON, HOURS, HEIGHT), rtol=1e-12)
    assert_allclose(result.surface, law(LAT, LON, HOURS, 0), rtol=1e-9)
    assert_array_equal(result.z, level["z"])
    assert set(result.coords) == {"lat", "lon", "time", "z"}
    untimed = source["ne"].pinterp.sample(LAT, LON, level=level)
    assert untimed.dims == ("time", "point")
    assert_allclose(untimed, law(LAT, LON, np.arange(4)[:, None], HEIGHT), rtol=1e-12)
    with forbid_computing():
        lazy = (
            source.chunk(time=1, k=2, lat=6).assign_coords(z=source.z).pinterp.sample(LAT, LON, time=TIMES, level=level)
        )
    xr.testing.assert_allclose(lazy.compute(), result)


@pytest.mark.parametrize("varying", [False, True])
def test_one_value_serves_all_and_one_place_gives_a_profile(varying):
    source = model(varying).reset_coords("z").isel(time=0)
    assert_allclose(source.pinterp.sample(LAT, LON, level={"z": 200})["ne"], law(LAT, LON, 0, 200))
    assert_allclose(source.pinterp.sample(2, 3, level={"z": 200})["ne"], law(2, 3, 0, 200))
    metres = xr.DataArray(HEIGHT * 1000, dims="k", attrs={"units": "m"})
    assert_allclose(source.pinterp.sample(2, 3, level={"z": metres})["ne"], law(2, 3, 0, HEIGHT))


@pytest.mark.parametrize("varying", [False, True])
def test_beyond_the_levels_and_next_to_gaps(varying):
    source = model(varying)["ne"].isel(time=0)
    column, heights = source.sel(lat=2, lon=3), [0, np.nan, 1e4]

    def at(heights, data=source, **options):
        return data.pinterp.sample(2, 3, level={"z": heights}, **options).values

    assert np.isnan(at([*heights, 300])).tolist() == [True] * len(heights) + [False]
    assert_array_equal(at(heights, outside="nearest"), [column[0], np.nan, column[-1]])
    with pytest.raises(XinterpError, match="'z' at 0 is outside.*run from"):
        at(heights, outside="raise")
    holed, z = source.where(source.k != 1), column.z.values
    assert_array_equal(at(z, holed), [column[0], np.nan, *column[2:]])
    assert_array_equal(at(z[:2] + 10, holed), [np.nan, np.nan])
    assert_allclose(at(z[:2] + 10, holed, skipna=True), [column[0], np.nan])
    codes = (source * 0 + source.k).astype(int)
    assert_array_equal(at(z[:2] + 40, codes, method="nearest"), [1, 1])


def test_only_the_chunks_on_the_track_are_read():
    source, read = model()["ne"], set()

    def note(block, block_id=None):
        read.add(block_id)
        return block

    chunks = dask.array.from_array(source.values, (1, 1, 6, 6)).map_blocks(note, meta=np.empty((0,) * 4))
    source.copy(data=chunks).pinterp.sample(
        [1, 8], [1, 8], time=source.time.values[[0, 3]], level={"z": [120, 600]}
    ).compute()
    assert read == {(0, 0, 0, 0), (0, 1, 0, 0), (3, 4, 1, 1)}


def test_heights_may_lie_on_another_grid_than_the_wind():
    source = model(varying=True).isel(time=0, drop=True)
    lat, lon = (each.values for each in xr.broadcast(source.lat, source.lon))
    flat = source.z.isel(lat=0, lon=0).values[:, None, None] + 0 * lat
    north, east = {"units": "degrees_north"}, {"units": "degrees_east"}
    staggered = xr.Dataset(
        {"z": (("k", "j", "i"), flat), "u": (("k", "j", "i_u"), law(lat, lon + 0.5, 0, flat))},
        {
            "lat": (("j", "i"), lat, north),
            "lon": (("j", "i"), lon, east),
            "lat_u": (("j", "i_u"), lat, north),
            "lon_u": (("j", "i_u"), lon + 0.5, east),
        },
    )
    assert_allclose(staggered.pinterp.sample(LAT, LON, level={"z": HEIGHT}).u, law(LAT, LON, 0, HEIGHT))


@pytest.mark.parametrize("varying", [False, True])
def test_bad_levels_are_refused(varying):
    source = model(varying)
    for data, level, message in (
        (source.isel(k=[0, 2, 1, 3]), {"z": 200}, "'z' is not monotonic along 'k'.*sort"),
        (source, {"zz": 200}, "'zz', which is no coordinate.*Did you mean 'z'"),
        (source, {"lat": 2}, "'lat', which is no coordinate"),
        (source, 200, "not one coordinate"),
        (source, {"z": "high"}, "Pass numbers"),
        (source, {"z": [1, 2]}, "do not pair up"),
        (source, {"z": xr.DataArray(500, attrs={"units": "hPa"})}, "in 'hPa', and 'z' is in 'km'"),
    ):
        with pytest.raises(XinterpError, match=message):
            data.pinterp.sample(LAT, LON, level=level)


def test_levels_may_be_typed_with_units_and_others_give_a_warning():
    levels = xr.DataArray([1.0, 2], {"plev": ("plev", [85000, 50000], {"units": "Pa"})})
    source = levels.expand_dims(lat=[0, 1], lon=[0, 1])
    assert source.pinterp.sample(0.5, 0.5, level={"plev": "500 hPa"}) == 2
    with pytest.warns(XinterpWarning, match="50000 to 85000 Pa. Check the units"):
        assert source.pinterp.sample(0.5, 0.5, level={"plev": 500}).isnull()
