import numpy as np
import pytest
import xarray as xr
from eofs.examples import example_data_path
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

from tests.eof.in_time.test_decompose import cube
from xinterp import XinterpError, XinterpWarning
from xinterp.eof.in_time import gaps


def clouds(shape, size, share=0.3):
    noise = gaussian_filter(np.random.default_rng(1).normal(size=shape), (0, size, size))
    return noise < np.quantile(noise, share)


def rms(values):
    return float(np.sqrt((values**2).mean()))


def three_modes(noise):
    whole = cube(60, 12, 15).pinterp.eof(3, dim="time").pinterp.reconstruct()
    return whole + noise * np.random.default_rng(0).normal(size=whole.shape)


@pytest.mark.parametrize("size", [0, 2], ids=["scattered", "clouds"])
def test_real_sea_surface_temperature(size):
    sst = xr.load_dataset(example_data_path("sst_ndjfm_anom.nc"), decode_times=False).sst
    hidden = clouds(sst.shape, size)
    stored = sst.where(~hidden).pinterp.eof(5, dim="time", gaps="fill")
    errors = [
        rms((each.pinterp.reconstruct() - sst).where(hidden)) for each in (stored, sst.pinterp.eof(5, dim="time"))
    ]
    assert errors[0] < 1.5 * errors[1]
    assert_allclose(stored.held_out_sigma, errors[0], rtol=0.25)


def test_a_field_with_one_strong_mode_settles():
    random = np.random.default_rng(0)
    signal = cube(54, 30, 40).fillna(0) * 0 + np.multiply.outer(random.normal(size=54), random.normal(size=(30, 40)))
    source = (signal + 0.7 * random.normal(size=signal.shape)).where(~(hidden := clouds(signal.shape, 0)))
    stored = source.pinterp.eof(1, dim="time", gaps="fill")
    assert stored.fill_rounds < 50
    # A mean and a pattern from 38 values at each node miss by 0.7 * sqrt(2 / 38) = 0.16.
    assert rms((stored.pinterp.reconstruct() - signal).where(hidden)) < 0.2


def test_a_field_of_few_modes_is_recovered():
    whole = three_modes(0)
    source = whole.where(~clouds(whole.shape, 1))
    before, stored = source.copy(), source.chunk(time=7).pinterp.eof(3, dim="time", gaps="fill")
    xr.testing.assert_allclose(stored.pinterp.reconstruct(), whole, rtol=0, atol=1e-4)
    xr.testing.assert_identical(source, before)
    assert stored.filled_count == source.isnull().sum() - whole.isnull().sum()


def test_the_values_held_out_choose_the_modes_and_errors_count_only_data():
    source = three_modes(0.1).where(~clouds((60, 12, 15), 1))
    stored = source.pinterp.eof(dim="time", gaps="fill")
    assert stored.sizes["mode"] == stored.fill_mode_count == 3
    assert_allclose(stored.held_out_sigma, 0.1, rtol=0.2)
    errors = stored.pinterp.reconstruct() - source
    assert_allclose([stored.sigma, stored.max_error], [rms(errors), abs(errors).max()])
    assert_allclose(stored.pinterp.project(source), stored.U_p, atol=1e-5)
    assert source.pinterp.eof(sigma=0.08, dim="time", gaps="fill").sigma <= 0.08


@pytest.mark.parametrize("modes", [None, 3])
def test_one_map_among_blank_ones_is_the_mean(modes):
    with pytest.warns(XinterpWarning, match="24 of 25 maps have no data"):
        stored = cube().where(cube().time == 4).pinterp.eof(modes, dim="time", gaps="fill")
    assert_allclose(stored.pinterp.reconstruct()[0], cube()[4])


def test_whole_data_are_left_as_they_are():
    assert_allclose(cube().pinterp.eof(4, dim="time", gaps="fill").V_p, cube().pinterp.eof(4, dim="time").V_p)


def test_warnings(monkeypatch):
    source = three_modes(0.1).where(~clouds((60, 12, 15), 1))
    with pytest.warns(XinterpWarning, match="2 of 60 maps have no data"):
        stored = source.where(source.time > 1).pinterp.eof(3, dim="time", gaps="fill")
    assert_allclose(stored.U_p[:2], 0, atol=1e-4)
    monkeypatch.setattr(gaps, "MOST_ROUNDS", 2)
    with pytest.warns(XinterpWarning, match="did not settle in 2 rounds"):
        source.pinterp.eof(3, dim="time", gaps="fill")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (cube(), {"gaps": "fil", "dim": "time"}, "Did you mean 'fill'"),
        (cube(), {"gaps": "fill"}, "Pass dim="),
        (cube() * np.nan, {"gaps": "fill", "dim": "time"}, "All 63 nodes"),
        (cube().where(~clouds((25, 7, 9), 0)), {"dim": "time"}, "gaps='fill'"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(XinterpError, match=message):
        source.pinterp.eof(**options)
