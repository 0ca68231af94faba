"""Missing nodes take the nearest valid value."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.grids import samples
from tests.support import forbid_computing, globe, on_grid
from xinterp import XinterpError
from xinterp.cf.detect import Hints, find_positions
from xinterp.resample.fill import Nearest

RNG = np.random.default_rng(0)
SOURCES = {
    "globe": lambda: globe(6),
    "with poles and a repeated seam": lambda: on_grid(np.arange(90, -91, -6.0), np.arange(-180, 181, 8.0)),
    "uneven, over the seam": lambda: on_grid(
        np.sort(RNG.uniform(-80, 89, 30)), np.sort(RNG.uniform(100, 400, 50)) % 360
    ),
    "lambert": samples.lambert,
    "curvilinear": lambda: samples.tilted_globe(6),
    "reduced": lambda: samples.reduced_gaussian(30),
}


def kilometres(source):
    lat, lon = (np.radians(each.values.ravel()) for each in find_positions(source, Hints()).unprojected().paired())
    half = (
        np.sin((lat - lat[:, None]) / 2) ** 2
        + np.cos(lat) * np.cos(lat[:, None]) * np.sin((lon - lon[:, None]) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half.clip(0, 1)))


@pytest.mark.parametrize("make", SOURCES.values(), ids=SOURCES)
@pytest.mark.parametrize("limit", [None, 700])
def test_it_equals_a_search_by_brute_force(make, limit):
    source = make()
    apart, numbers = kilometres(source), np.arange(source.size, dtype=float)
    for seed in range(3):
        rng = np.random.default_rng(seed)
        middles = [source.size - 1, *rng.integers(source.size, size=3)]
        missing = (apart[middles] < apart.max() * rng.uniform(0.1, 0.3)).any(axis=0) | (rng.random(source.size) < 0.1)
        filled = source.copy(data=np.where(missing, np.nan, numbers).reshape(source.shape)).pinterp.fill(limit)
        taken, least = filled.values.ravel(), np.where(missing, np.inf, apart).min(axis=1)
        assert_array_equal(np.isnan(taken), least > (limit or np.inf))
        assert_array_equal(taken[~missing], numbers[~missing])
        (done,) = np.nonzero(~np.isnan(taken))
        assert not missing[taken[done].astype(int)].any()
        assert_allclose(apart[done, taken[done].astype(int)], least[done], atol=1e-6)


def test_slices_with_one_mask_share_one_search(monkeypatch):
    source = xr.concat([globe(10, seed=seed).where(globe(10, seed=seed % 2 + 9) > 0) for seed in range(6)], "time")
    source = source.transpose("lon", "time", "lat")
    wanted = xr.concat([source.isel(time=step).pinterp.fill() for step in range(6)], "time").transpose(*source.dims)
    searches, search = [], Nearest._search
    monkeypatch.setattr(Nearest, "_search", lambda *given: searches.append(1) or search(*given))
    xr.testing.assert_identical(source.pinterp.fill(), wanted)
    with forbid_computing():
        lazy = source.chunk(time=1, lat=7).pinterp.fill()
    assert lazy.chunks == source.chunk(time=1, lat=7).chunks
    xr.testing.assert_identical(lazy.compute(), wanted)
    assert len(searches) == 4


def test_types_marks_and_the_rest_of_a_dataset_are_kept(tmp_path):
    row = on_grid([0.0, 1], [0.0, 1, 2, 3], np.array([[5, -9, -9, -9]] * 2, np.int16))
    source = xr.Dataset(
        {
            "filled": row.assign_attrs(_FillValue=np.int16(-9)),
            "ranged": row.assign_attrs(valid_min=np.int16(0)),
            "plain": row,
            "empty": row * np.nan,
            "note": "text",
        },
        attrs={"title": "coast"},
    )
    source.ranged.encoding["dtype"] = np.int16
    result = source.pinterp.fill(250)
    xr.testing.assert_identical(result.drop_vars(["filled", "ranged"]), source.drop_vars(["filled", "ranged"]))
    for name in ("filled", "ranged"):
        assert (result[name].dtype, result[name][0].values.tolist()) == (np.int16, [5, 5, 5, -9])
    source.filled.assign_attrs(scale_factor=0.5).to_netcdf(tmp_path / "in.nc")
    xr.load_dataarray(tmp_path / "in.nc").pinterp.fill(250).to_netcdf(tmp_path / "out.nc")
    assert_array_equal(xr.load_dataarray(tmp_path / "out.nc")[0], [2.5, 2.5, 2.5, np.nan])


def test_planes_and_stations():
    plane = xr.DataArray([[1, np.nan, np.nan], [np.nan, np.nan, 2]], {"y": [0, 10], "x": [0, 3, 30]})
    assert_array_equal(plane.pinterp.fill(10), [[1, 1, 2], [1, np.nan, 2]])
    stations = xinterp.examples.stations()
    assert set(stations.where(stations > 4).pinterp.fill().values) == set(stations.values[stations > 4])


@pytest.mark.parametrize("limit", [-1, "50", np.nan])
def test_a_bad_distance_is_refused(limit):
    with pytest.raises(XinterpError, match="max_distance=.*kilometres"):
        globe().pinterp.fill(limit)


def test_a_code_among_bearings_is_a_gap():
    winds = xr.DataArray(
        [[990, 10], [20, 30]], {"lat": [0, 5], "lon": [0, 1]}, name="wind_dir", attrs={"units": "degree"}
    )
    with pytest.warns(xinterp.XinterpWarning, match="990"):
        assert_array_equal(winds.pinterp.fill(), [[10, 10], [20, 30]])
    assert_array_equal(winds.pinterp(angles=()).fill(), winds)
