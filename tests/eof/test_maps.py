import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import forbid_computing, globe, on_grid, smooth
from xinterp import XinterpError

FOF2 = xinterp.examples.fof2()
# Bossy and Rawer, table 4, for p = 1 .. 12.
TABLE_4_SIGMA = [0.892, 0.492, 0.316, 0.229, 0.162, 0.115, 0.089, 0.062, 0.035, 0.023, 0.017, 0.013]
TABLE_4_FIRST_HISTOGRAM = [0, 0, 12, 87, 302, 617, 314, 98, 10, 0, 0]


def stack():
    return xr.concat([FOF2, FOF2**2 / 10, FOF2 * 0 + 3], xr.DataArray([6, 12, 18], dims="hour", name="hour"))


def test_the_papers_table_4():
    stored = FOF2.pinterp.eof(3)
    assert_allclose(stored.residual_sigma[:12], TABLE_4_SIGMA, rtol=0, atol=0.004)
    assert_allclose(stored.residual_max_error.sel(rank=[1, 4, 6, 9]), [3.014, 1.204, 0.476, 0.191], rtol=0, atol=5e-4)
    assert_allclose(stored.residual_histogram[0], TABLE_4_FIRST_HISTOGRAM, rtol=0, atol=3)


@pytest.mark.parametrize(
    ("criterion", "modes", "count"),
    [
        ({"max_error": 0.2}, 9, 756),
        ({"max_error": 0.5}, 6, 504),
        ({"modes": 4}, 4, 336),
        ({"max_error": 1}, 5, 420),
        ({"sigma": 0.25}, 4, 336),
        ({"variance": 0.99}, 2, 168),
        ({}, 24, 2016),
    ],
)
def test_the_papers_choices_of_p(criterion, modes, count):
    stored = FOF2.pinterp.eof(**criterion)
    assert (stored.sizes["mode"], stored.coefficient_count, stored.quality_factor) == (modes, count, 1440 / count)


def test_the_factors_are_the_papers_and_the_errors_are_measured():
    source = on_grid(np.arange(7), np.arange(1100) / 10)
    stored, matrix = source.pinterp.eof(4), source.values.T
    assert (stored.U_p.dims, stored.V_p.dims) == (("lon", "mode"), ("mode", "lat"))
    assert_allclose(stored.eigenvalue, np.linalg.eigvalsh(matrix.T @ matrix)[::-1])
    assert_allclose(stored.U_p.values.T @ stored.U_p.values, np.eye(4), atol=1e-13)
    assert_array_equal(stored.U_p.max("lon"), abs(stored.U_p).max("lon"))
    residual = (source - xr.dot(stored.U_p, stored.V_p, dim="mode")).values
    sigma = np.sqrt(np.mean(residual**2))
    assert_allclose([stored.sigma, stored.residual_sigma[3], np.sqrt(stored.eigenvalue[4:].sum() / source.size)], sigma)
    assert_allclose([stored.max_error, stored.residual_max_error[3]], np.abs(residual).max())
    assert_array_equal(stored.residual_histogram[3], np.histogram(residual / sigma, [-99, *np.arange(-4.5, 5), 99])[0])


@pytest.mark.parametrize(("harmonics", "count", "error"), [(4, 54, 0.91), (6, 78, 0.53)])
def test_the_papers_series(harmonics, count, error):
    stored = FOF2.pinterp.eof(6, lon_harmonics=harmonics, lat_tolerance=0.15)
    assert (np.count_nonzero(stored.lon_fourier), np.count_nonzero(stored.lat_fourier)) == (count, 145)
    errors = abs(stored.pinterp.reconstruct(basis="fourier") - FOF2)
    assert errors.max() == pytest.approx(error, abs=0.005)
    assert (stored.series_coefficient_count, stored.series_max_error) == (count + 145, pytest.approx(errors.max()))
    assert harmonics != 6 or (errors > 0.3).sum() == 36


@pytest.mark.parametrize("source", [FOF2 * 0, FOF2 * 0 + 3, FOF2.lat * FOF2.lon], ids=["zero", "constant", "rank 1"])
def test_maps_of_low_rank(source):
    assert source.pinterp.eof(sigma=1e-6).sizes["mode"] == source.pinterp.eof(variance=1).sizes["mode"] == 1
    stored = source.pinterp.eof(5)
    assert all(np.isfinite(each).all() for each in stored.values())
    assert_allclose(stored.pinterp.reconstruct(), source, atol=1e-9)


def test_each_map_of_a_stack_is_decomposed_on_its_own():
    stored = stack().transpose("lon", "hour", "lat").pinterp.eof(max_error=0.5)
    assert stored.mode_count.values.tolist()[::2] == [6, 1]
    assert stored.pinterp.reconstruct().dims == ("lon", "hour", "lat")
    for hour in stored.hour.values:
        alone = stack().sel(hour=hour).pinterp.eof(max_error=0.5)
        xr.testing.assert_allclose(stored.sel(hour=hour, mode=alone.mode), alone)
        assert_allclose(stored.sel(hour=hour).pinterp.reconstruct(7).T, alone.pinterp.reconstruct(7))


def test_a_chunked_stack_stays_lazy_when_the_count_is_fixed():
    with forbid_computing():
        lazy = stack().chunk(hour=2, lat=20).pinterp.eof(1, lon_harmonics=6, lat_tolerance=0.1)
        values = lazy.pinterp.reconstruct(10)
    expected = stack().pinterp.eof(1, lon_harmonics=6, lat_tolerance=0.1)
    xr.testing.assert_allclose(lazy, expected)
    xr.testing.assert_allclose(values, expected.pinterp.reconstruct(10))
    xr.testing.assert_allclose(stack().chunk(hour=1).pinterp.eof(sigma=0.1), stack().pinterp.eof(sigma=0.1))


@pytest.mark.parametrize("shape", [(30, 50), (50, 30)])
def test_a_map_larger_than_a_chunk_is_read_in_strips(shape):
    source = on_grid(np.linspace(0, 40, shape[0]), np.linspace(0, 40, shape[1]))
    with dask.config.set({"array.chunk-size": "2kB"}):
        stored = source.chunk(lat=8, lon=11).pinterp.eof(sigma=0.5)
    xr.testing.assert_allclose(stored, source.pinterp.eof(sigma=0.5), atol=1e-9)


def test_float32_maps_come_back_as_float32():
    source = globe(10, smooth).astype("f4")
    stored = source.to_dataset(name="z").pinterp.eof(8)
    values = stored.pinterp.reconstruct()
    assert (values.dtype, values.name) == ("f4", "z")
    assert stored.max_error == abs(values.astype(float) - source).max()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (FOF2.where(FOF2.lat < 88), {"modes": 2}, "24 NaN or infinite values among 1,440.*Fill them"),
        (FOF2, {"modes": 25}, "modes=25 is too many.*at most 24"),
        (FOF2, {"modes": 0}, "modes=0"),
        (FOF2, {"modes": 3, "sigma": 0.1}, "modes=3 and sigma=0.1.*only one"),
        (FOF2, {"variance": 95}, "0.95"),
        (FOF2, {"max_error": -1}, "max_error=-1"),
        (FOF2, {"lon_harmonics": 1.5}, "lon_harmonics=1.5"),
        (FOF2, {"weights": FOF2}, "space-time"),
        (FOF2 * 1j, {}, "real numbers"),
        (FOF2[:1], {}, "'lat' has 1 node"),
        (FOF2.expand_dims(mode=2), {}, "needs the name 'mode'"),
        (xr.Dataset({"a": FOF2, "b": FOF2}), {}, "'a', 'b'"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(XinterpError, match=message):
        source.pinterp.eof(**options)
