import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import axes, globe, on_grid
from xinterp import XinterpError


def with_edges(lat, lon, values=None):
    """A Dataset whose cells have these edges."""
    source = on_grid((lat[1:] + lat[:-1]) / 2, (lon[1:] + lon[:-1]) / 2, values).to_dataset(name="z")
    for name, edges in (("lat", lat), ("lon", lon)):
        source[f"{name}_bnds"] = (name, "bnds"), np.stack([edges[:-1], edges[1:]], axis=1)
        source[name].attrs["bounds"] = f"{name}_bnds"
    return source


def integral(dataset):
    heights = abs(np.sin(np.radians(dataset.lat_bnds)).diff("bnds")[:, 0])
    return (dataset.z * heights * abs(dataset.lon_bnds.diff("bnds")[:, 0])).sum(skipna=False).item()


def shared_measure(first, second, turns=(0,)):
    """(first cell, second cell), the plain way."""
    return sum(
        (np.minimum(first[1:, None], second[1:] + turn) - np.maximum(first[:-1, None], second[:-1] + turn)).clip(0)
        for turn in turns
    )


@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 0.2]), st.booleans(), st.booleans())
def test_equals_the_plain_area_weighted_mean_and_keeps_the_integral(seed, gaps, skipna, flipped):
    rng = np.random.default_rng(seed)

    def edges(start, span):
        widths = rng.uniform(1, 1.4, rng.integers(4, 30))
        return start + span * np.append(0, np.cumsum(widths)) / np.cumsum(widths)[-1]

    lat, lon, new_lat, new_lon = (
        edges(-90, 180),
        edges(rng.uniform(-200, 20), 360),
        edges(-90, 180),
        edges(rng.uniform(-200, 20), 360),
    )
    source = with_edges(lat, lon, 1 + rng.random((lat.size - 1, lon.size - 1)))
    source["z"] = source.z.where(rng.random(source.z.shape) >= gaps)
    stored = source.isel(lat=slice(None, None, -1), lon=slice(None, None, -1)) if flipped else source
    result = stored.pinterp.regrid(with_edges(new_lat, new_lon), "conservative", skipna=skipna)
    down, across = (
        shared_measure(*np.sin(np.radians(new_lat))[None], np.sin(np.radians(lat))),
        shared_measure(new_lon, lon, (-360, 0, 360)),
    )
    total, valid, whole = (
        down @ each @ across.T
        for each in (source.z.fillna(0).values, source.z.notnull().values, np.ones(source.z.shape))
    )
    enough = valid / whole >= (0.5 if skipna else 1 - 1e-12)
    assert_allclose(result.z, np.where(enough, total / np.where(enough, valid, 1), np.nan), rtol=0, atol=1e-12)
    assert gaps or integral(result) == pytest.approx(integral(source), rel=1e-12)


@pytest.mark.parametrize("step", [0.7, 3, 45, (180, 360)], ids=str)
@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        (np.arange(90, -91, -5), np.arange(0, 360, 5)),
        (np.arange(-95, 96, 5), np.arange(-5, 366, 5)),
        (np.arange(-90, 91, 5), np.r_[0:181:5, -180:0:5]),
    ],
    ids=["pole rows", "padded", "180 twice"],
)
def test_without_bounds_cells_meet_midway_and_repeats_count_once(step, lat, lon):
    def field(lat, lon):
        return 2 + np.cos(np.radians(lon)) ** 2 + np.abs(lat) / 90

    exact = with_edges(
        np.r_[-90, -87.5:90:5, 90], np.arange(-2.5, 360, 5), field(np.arange(-90, 91, 5)[:, None], np.arange(0, 360, 5))
    )
    result = on_grid(lat, lon, field).to_dataset(name="z").pinterp.regrid(xinterp.grid(step), "conservative")
    assert (result.lat.bounds, result.lat_bnds.min(), result.lat_bnds.max()) == ("lat_bnds", -90, 90)
    assert integral(result) == pytest.approx(integral(exact), rel=1e-12)


def test_equals_cdo(shared):
    expected = xr.load_dataset(shared / "netcdf/expected/canesm2_cdo_remapcon_5deg.nc")
    source = xr.load_dataset(shared / "netcdf/tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712.nc").isel(time=[0, 1])
    source["tas"] = source.tas.astype(float)
    assert_allclose(source.pinterp.regrid(5, "conservative").tas, expected.tas, rtol=0, atol=1e-10)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_its_own_cells_return_the_source_and_spread_no_nan(dtype):
    source = on_grid(np.arange(10, 12, 0.1).astype(dtype), np.arange(300, 302, 0.1).astype(dtype)).where(
        lambda z: z < 1
    )
    assert_allclose(
        source.pinterp.regrid(axes(np.arange(100, 120) / 10, np.arange(-600, -580) / 10), "conservative"),
        source,
        atol=1e-12,
    )


@pytest.mark.parametrize(
    "lon", [np.arange(-9.5, 10), np.arange(-9.5, 10) % 360, np.sort(np.arange(-9.5, 10) % 360)], ids=str
)
def test_a_regional_source_serves_the_cells_whose_middle_it_covers(lon):
    source = on_grid([0.5, 1.5], lon, lambda lat, lon: (lon + 180) % 360 - 180)
    target = xinterp.grid((2, 6), (-18, 0, 18, 2))
    assert_allclose(source.pinterp.regrid(target, "conservative"), [[np.nan, -8, -3, 3, 8, np.nan]])
    assert_allclose(source.pinterp.regrid(target, "conservative", outside="nearest"), [[-9.5, -8, -3, 3, 8, 9.5]])
    with pytest.raises(XinterpError, match="-18..-12 is outside"):
        source.pinterp.regrid(target, "conservative", outside="raise")


def test_integers_become_floats_and_a_descending_target_gets_descending_bounds():
    result = (globe(30) > 0).to_dataset(name="z").pinterp.regrid(axes([45, -45], [90, 270]), "conservative")
    assert result.z.dtype == float
    assert_array_equal(result.lat_bnds, [[90, 0], [0, -90]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: globe().pinterp.sample(0, 0, "conservative"), "target with cells"),
        (lambda: globe().pinterp.interpolator("conservative"), "a point has none"),
        (lambda: globe().pinterp.regrid(axes([0], [0, 1]), "conservative"), "1 node and no bounds"),
        (
            lambda: (
                with_edges(np.arange(4.0), np.arange(4.0))
                .assign_coords(lat=lambda z: z.lat.copy(data=z.lat + 9))
                .pinterp.regrid(1, "conservative")
            ),
            "do not enclose",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(XinterpError, match=message):
        call()


def test_bounds_follow_their_axes_units_and_may_repeat_in_time():
    source, target = (
        with_edges(np.array([0, 2, 8, 40.0]), np.array([0, 30, 40.0])),
        with_edges(np.array([0, 5, 40.0]), np.array([0, 10, 40.0])),
    )
    expected = source.pinterp.regrid(target, "conservative").z

    def in_radians(cells):
        turned = cells.assign(lat_bnds=np.radians(cells.lat_bnds))
        return turned.assign_coords(
            lat=("lat", np.radians(cells.lat.values), {"bounds": "lat_bnds", "units": "radian"})
        )

    assert_allclose(in_radians(source).pinterp.regrid(in_radians(target), "conservative").z, expected)
    assert_allclose(
        xr.concat([source, source], "time", data_vars="all").pinterp.regrid(target, "conservative").z[1], expected
    )


def test_a_repeated_seam_with_half_a_cell_each_counts_whole():
    source = with_edges(np.array([-90, 0, 90.0]), np.r_[0, 5:360:10, 360.0], lambda lat, lon: 1.0)
    source = source.assign_coords(lon=source.lon.copy(data=np.arange(0, 361, 10.0)))
    assert_allclose(source.pinterp.regrid(xinterp.grid(1), "conservative").z, 1)
