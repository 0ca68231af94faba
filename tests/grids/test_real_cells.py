"""Halos, folds, fillers and gaps: which of a curvilinear grid's cells are real."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.grids.samples import mesh, tilted_globe
from tests.support import globe, smooth
from xinterp import XinterpError

METHODS = ["nearest", "bilinear", "bicubic", "conservative"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("columns", [np.arange(-1, 37), np.arange(38), np.arange(-3, 39)], ids=len)
@pytest.mark.parametrize("masked", ["first", "last", "outer"])
def test_a_masked_halo_never_hides_its_originals(method, columns, masked):
    grid = tilted_globe(10)
    padded, extra = grid.isel(i=columns % 36).copy(), columns.size - 36
    before = {"first": extra, "last": 0, "outer": extra // 2}[masked]
    padded[:, :before] = padded[:, before + 36 :] = np.nan
    # The cells that close a pole pair its ring from the first column on.
    expected = grid.isel(i=columns[:36] % 36).pinterp.regrid(4, method)
    assert_allclose(padded.pinterp.regrid(4, method), expected, atol=1e-12)


def bipolar_cap(shift):
    """Rings of latitude that flatten, northwards, into a slit across the pole. The last row faces itself."""
    angle = np.radians((np.arange(72) + 0.5 + shift / 2) * 5)
    depth = np.linspace(1.6, 0, 33)[:-1, None] - 0.025
    plane = 0.2 * np.cosh(depth + 1j * angle)
    return mesh(90 - 2 * np.degrees(np.arctan(abs(plane))), np.degrees(np.angle(plane)))


@pytest.mark.parametrize("method", ["bilinear", "conservative"])
@pytest.mark.parametrize("shift", [0, 1, 14, 41])
def test_a_fold_is_closed_wherever_it_pairs(shift, method):
    result = bipolar_cap(shift).pinterp.regrid(xinterp.grid(0.5, (-180, 70, 180, 90)), method)
    tolerance = 0.01 if method == "bilinear" else 0.08
    assert_allclose(result, smooth(result.lat.values[:, None], result.lon.values), atol=tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("filler", [0, -1, 25.5, -999, 1e20])
def test_a_block_of_one_position_is_nowhere(method, filler):
    def sea(fill):
        j, i = np.mgrid[30:50, 20:50]
        lat, lon = j + 0.02 * i, i + 0.02 * j
        values = smooth(lat, lon)
        lat[5:12, 8:20], lon[5:12, 8:20], values[5:12, 8:20] = fill, fill, np.nan
        return mesh(lat, lon, function=lambda *_: values).pinterp.regrid(
            xinterp.grid(1, (0, 0, 60, 60)), method, skipna=True
        )

    xr.testing.assert_identical(sea(filler), sea(np.nan))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("turned", [False, True])
def test_a_gap_between_swaths_or_granules_stays_empty(method, turned):
    j, i = np.meshgrid(np.r_[0:10:0.5, 20:30:0.5], np.r_[0:5:0.5, 12:17:0.5], indexing="ij")
    source = mesh(j + 0.01 * i, i + 0.01 * j)
    result = (source.T if turned else source).pinterp.regrid(xinterp.grid(0.5, (0, 0, 17, 30)), method)
    assert result.sel(lat=slice(10.5, 19.5)).isnull().all()
    assert result.sel(lon=slice(5.5, 11.5)).isnull().all()
    assert result.sel(lat=slice(20.5, 29), lon=slice(12.5, 16.5)).notnull().all()


@pytest.mark.parametrize("method", METHODS)
def test_a_smoothly_stretched_grid_has_no_gap(method):
    j, i = np.meshgrid(np.cumsum(0.01 * 1.6 ** np.arange(16)), np.cumsum(0.02 * 1.4 ** np.arange(20)), indexing="ij")
    assert mesh(j + 0.01 * i, i + 0.01 * j).pinterp.regrid(xinterp.grid(1, (1, 1, 35, 28)), method).notnull().all()


def test_two_trajectories_are_no_rows_of_a_grid():
    along = np.arange(20.0)
    tracks = mesh(np.stack([50 + 0.1 * along, 70 + 0.2 * along]), along, ("trajectory", "obs"))
    assert_allclose(tracks.pinterp.sample([50.5, 61], 5, "nearest"), [smooth(50.5, 5), np.nan])
    with pytest.raises(XinterpError, match="tracks.*nearest"):
        tracks.pinterp.sample(61, 5)


@pytest.mark.parametrize(
    ("path", "name", "site", "expected"),
    [
        ("models/cmip6_cnrm_tos.nc", "tos", (-20, 73), 26.13),
        ("models/cmip6_bcc_pbo.nc", "pbo", (86, 80), 3.58e7),
        ("satellite/ascat_l2.nc", "wind_speed", (-62.375, -171.875), np.nan),
        ("meshes/fesom_temp3d.nc", "temp", (39, -98), np.nan),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_real_seams_folds_gaps_and_land(shared, path, name, site, expected):
    with xr.open_dataset(shared / path) as source:
        assert_allclose(source.pinterp.sample(*site, "auto")[name], expected, rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pixel", [(0, 0), (0, 5), (9, 19), (9, 5)])
def test_one_pixel_at_zero_zero_spills_nothing(method, pixel):
    j, i = np.mgrid[:30, :20] * 0.2
    lat, lon = 30 + j + 0.2 * i, 20 + i - 0.2 * j
    lat[pixel] = lon[pixel] = 0
    assert mesh(lat, lon).pinterp.regrid(xinterp.grid(0.1, (0, 0, 26, 40)), method).sel(lat=slice(29.5)).count() == 0


def test_one_scan_beyond_a_gap():
    j, i = np.meshgrid(np.r_[:10, 39] * 0.2, np.arange(20) * 0.2, indexing="ij")
    assert mesh(30 + j + 0.2 * i, 20 + i - 0.2 * j).pinterp.sample(35, 21).isnull()


def test_rows_that_were_dropped_are_not_bridged_in_silence():
    with pytest.warns(xinterp.XinterpWarning, match="'lat' leaps from -62.5 to 62.5"):
        globe(5).where(abs(globe(5).lat) > 60, drop=True).pinterp.regrid(10)
