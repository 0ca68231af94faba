import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.grids.samples import lambert, tilted_globe
from tests.support import METHODS, forbid_computing, globe, itur_array, on_grid, smooth
from xinterp import XinterpError

WGS84 = pyproj.Geod(ellps="WGS84")
LINKS = [
    ((51.5, -0.14), (28.7, 77.3)),
    ((10, 170), (-40, -70)),
    ((60, 10), (65, -170)),
    ((-70, 20), (-75, -160.2)),
    ((-90, 0), (-60, 300)),
    ((46, 7), (46.01, 7.01)),
]


@pytest.fixture(scope="module")
def topography():
    return on_grid(np.linspace(90.5, -90.5, 363), np.linspace(-0.5, 360.5, 723), itur_array("1511/v1_topo_0dot5"))


def along(start, end, count):
    """The middles of equal steps."""
    azimuth, _, length = WGS84.inv(*start[::-1], *end[::-1])
    lon, lat, _ = WGS84.fwd(
        *np.broadcast_arrays(start[1], start[0], azimuth, (np.arange(count) + 0.5) / count * length)
    )
    return lat, lon


def test_a_profile_follows_the_geodesic():
    start, end = LINKS[1]
    result = globe(2, smooth, name="z").pinterp.profile(start, end, 7, method="bicubic")
    lon, lat = np.array([start[::-1], *WGS84.npts(*start[::-1], *end[::-1], 5), end[::-1]]).T
    assert (result.dims, result.distance.units, result.name) == (("distance",), "km", "z")
    assert_allclose([result.lat, result.lon], [lat, lon], atol=1e-9)
    assert_allclose(result.distance, np.linspace(0, WGS84.inv(*start[::-1], *end[::-1])[2] / 1000, 7))
    assert_allclose(result, smooth(lat, lon), atol=1e-4)


def test_a_profile_by_step_by_default_and_on_a_plane():
    assert_allclose(globe().pinterp.profile((0, 0), (0, 1), step=50).distance, [0, 50, 100, 111.3194908])
    assert globe(1).pinterp.profile((0, 0), (0, 10)).size == 22
    plane = on_grid([0, 40], [0, 30], lambda y, x: x + y).rename(lat="y", lon="x")
    assert_allclose(plane.pinterp.profile((0, 0), (40, 30), step=25), [0, 35, 70])
    assert plane.pinterp.path_mean((0, 0), (40, 30)) == pytest.approx(35)
    assert plane.pinterp.area_mean((0, 0, 10, 20)) == pytest.approx(15)


def test_closed_forms():
    squared = globe(0.25, lambda lat, lon: (np.cos(np.radians(lat)) * np.cos(np.radians(lon))) ** 2).pinterp
    assert squared.area_mean(method="bicubic") == pytest.approx(1 / 3, abs=1e-9)
    top, half = np.sin(np.radians(50)), np.radians(20)
    cap = (1 - (1 - top**3) / (3 * (1 - top))) * (0.5 + np.sin(2 * half) / (4 * half))
    assert squared.area_mean((160, 50, -160, 90), method="bicubic") == pytest.approx(cap, abs=1e-9)
    assert squared.path_mean((0, -20), (0, 20), method="bicubic") == pytest.approx(
        0.5 + np.sin(2 * half) / (4 * half), abs=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("nearest", 5e-5), ("bilinear", 1e-8), ("bicubic", 1e-8)])
def test_path_means_equal_a_dense_sum_over_topography(topography, method, tolerance):
    starts, ends = (tuple(np.array(each).T) for each in zip(*LINKS, strict=True))
    means = topography.pinterp.path_mean(starts, ends, method=method)
    expected = [topography.pinterp.sample(*along(*link, 800_000), method).mean() for link in LINKS]
    assert means.dims == ("path",)
    assert_allclose(means, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "bounds", [(70, 25, 85, 35), (175, -45, -175, -35), (-5.25, 40.25, 9.75, 50.25), (10, -90, 30, -80)]
)
def test_area_means_equal_a_dense_sum_over_topography(topography, method, bounds):
    dense = topography.pinterp.regrid(xinterp.grid(1 / 160, bounds), method)
    expected = dense.weighted(np.cos(np.radians(dense.lat))).mean()
    assert topography.pinterp.area_mean(bounds, method=method) == pytest.approx(expected.item(), abs=2e-6)


@pytest.mark.parametrize("method", ["bilinear", "bicubic"])
def test_the_cap_beyond_the_last_row_counts_with_the_right_sign(method):
    wind = on_grid(np.arange(-80, 90, 20), np.arange(0, 360, 40), attrs={"standard_name": "eastward_wind"})
    dense = wind.pinterp.regrid(xinterp.grid(0.02, (10, 70, 100, 90)), method)
    expected = dense.weighted(np.cos(np.radians(dense.lat))).mean()
    assert wind.pinterp.area_mean((10, 70, 100, 90), method=method) == pytest.approx(expected.item(), abs=1e-6)


@pytest.mark.parametrize("build", [lambert, tilted_globe])
def test_other_kinds_of_grid(build):
    fine, source = globe(0.25, smooth).pinterp, build().pinterp
    assert source.area_mean((0, 40, 20, 55)) == pytest.approx(fine.area_mean((0, 40, 20, 55)).item(), abs=1e-3)
    assert source.path_mean((40, 0), (55, 20)) == pytest.approx(fine.path_mean((40, 0), (55, 20)).item(), abs=1e-3)
    assert xr.ones_like(build()).pinterp.area_mean() == pytest.approx(1)


def test_gaps_and_the_outside():
    source = on_grid(np.arange(-5, 6), np.arange(11), lambda lat, lon: np.where(lon > 7, np.nan, 2.0)).pinterp
    for mean in (
        lambda east, **k: source.path_mean((0, 0), (0, east), **k),
        lambda east, **k: source.area_mean((0, -1, east, 1), **k),
    ):
        assert_allclose(
            [mean(7), mean(7.1), mean(40, skipna=True), mean(40, skipna=True, min_weight=0.5)], [2, np.nan, 2, np.nan]
        )
        with pytest.raises(XinterpError, match="outside the source"):
            mean(40, outside="raise")
    assert np.isnan(source.area_mean((-1, -1, 5, 1)))
    assert_array_equal(source.path_mean(([0, np.nan], 1), (0, 1)), [2, np.nan])


def test_other_dimensions_labels_and_dask():
    stack = xr.concat([globe(5, seed=seed) for seed in range(3)], "time").astype("f4").to_dataset(name="z")
    stack.z.attrs["units"] = "K"
    ends = xr.DataArray([10, 80], {"link": ["a", "b"]}), 200
    for mean in (
        lambda p: p.path_mean((0, 0), ends),
        lambda p: p.area_mean((350, 0, 20, 90), skipna=True),
        lambda p: p.profile((0, 0), (9, 9), 4),
    ):
        with forbid_computing():
            lazy = mean(stack.chunk(time=1, lat=10, lon=20).pinterp)
        assert (lazy.z.dtype, lazy.z.units, lazy.z.dims[0]) == ("f4", "K", "time")
        xr.testing.assert_allclose(lazy.compute(), mean(stack.pinterp))
        xr.testing.assert_allclose(lazy.isel(time=1), mean(stack.isel(time=1).pinterp))
    assert stack.pinterp.path_mean((0, 0), ends).link.values.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.profile((10, 20), (-10, -160)), "antipodal"),
        (lambda p: p.path_mean((0, 0), (0, 179.7)), "not unique"),
        (lambda p: p.path_mean((90, 0), (-90, 30)), "antipodal"),
        (lambda p: p.profile((121, 13), (0, 0)), "swapped"),
        (lambda p: p.profile((0, 0), (1, 1), 5, step=1), "only one"),
        (lambda p: p.profile((0, 0), (1, 1), 1), "n=1"),
        (lambda p: p.profile((0, 0), (1, 1), step=1e-9), "limit"),
        (lambda p: p.path_mean(np.zeros((5, 2)), (1, 1)), "pair of arrays"),
        (lambda p: p.path_mean(([0, 1], [0, 1, 2]), (1, 1)), "pair up"),
        (lambda p: p.area_mean((0, 5, 10, 5)), "no area"),
        (lambda p: p.area_mean((10, 121, 16, 131)), "swapped"),
        (lambda p: p.area_mean(method="conservative"), "bilinear"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(XinterpError, match=message):
        call(globe().pinterp)


def test_nearly_antipodal_ends_with_one_shortest_path_are_fine():
    assert np.isfinite([globe().pinterp.path_mean((0, 0), end) for end in ((0, 179), (0.1, 180))]).all()
