import numpy as np
import pytest
import xarray as xr

import xinterp
from tests.eof.ccir import LAT, LON, ccir
from tests.eof.test_reconstruct import GRIDS
from tests.support import globe, itur_array, on_grid, smooth
from xinterp import XinterpError

FOF2 = xinterp.examples.fof2()


def non_zero(stored):
    return np.count_nonzero(stored.lon_fourier) + np.count_nonzero(stored.lat_fourier)


def worst(stored, source):
    return abs(stored.pinterp.reconstruct().astype(float) - source).max(skipna=False)


def test_beats_the_paper_on_the_numbers_as_stored(tmp_path):
    FOF2.pinterp.compress(max_error=0.51).to_netcdf(tmp_path / "small.nc")
    stored = xr.load_dataset(tmp_path / "small.nc")
    assert non_zero(stored) == stored.coefficient_count <= 120
    assert worst(stored, FOF2) == stored.max_error <= 0.51
    assert "U_p" not in stored
    xr.testing.assert_identical(stored, FOF2.pinterp.compress(max_error=0.51))


@pytest.mark.slow
def test_a_count_gives_a_small_error():
    stored = FOF2.pinterp.compress(coefficients=120)
    assert non_zero(stored) <= 120
    # Pruning by plain least squares, finished with Lawson's iteration, reaches 0.44.
    assert worst(stored, FOF2) == stored.max_error < 0.44
    assert non_zero(FOF2.pinterp.compress(coefficients=2)) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("month", "bound"), [(1, 0.5), (6, 0.3), (10, 1.0)])
def test_ccir_maps_keep_the_bound_and_do_not_ring(month, bound):
    source = ccir(month, [2, 17])
    stored = source.pinterp.compress(bound)
    assert worst(stored, source) <= bound
    midway = ccir(month, [2, 17], np.linspace(LAT[0], LAT[-1], 119), np.arange(2 * LON.size) * 7.5)
    assert abs(stored.pinterp.reconstruct(midway) - midway).max(skipna=False) < 2 * bound


@pytest.mark.parametrize("grid", [*GRIDS, "regional"])
def test_the_bound_holds_on_every_node_of_every_layout(grid):
    source = on_grid(*GRIDS.get(grid, (np.arange(10, 40), np.arange(170, 200))), smooth).astype("f4")
    stored = source.pinterp.compress(0.05)
    assert worst(stored, source) == stored.max_error <= 0.05
    assert stored.quality_factor > 8


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_units_do_not_matter(scale):
    source = globe(15, smooth) * scale
    stored = source.pinterp.compress(0.1 * scale)
    assert worst(stored, source) <= 0.1 * scale
    assert non_zero(stored) < 40


def test_a_stack_is_the_same_in_memory_and_under_dask():
    source = xr.concat([globe(15, smooth), globe(15, smooth) * 0 + 7, globe(15, smooth) * 0], "time")
    stored = source.pinterp.compress(0.05)
    assert stored.coefficient_count.values.tolist()[1:] == [2, 0]
    assert worst(stored, source) <= 0.05
    xr.testing.assert_identical(source.chunk(time=1, lat=5).pinterp.compress(0.05), stored)


def test_a_rough_map_keeps_the_bound_and_says_that_it_saves_nothing():
    with pytest.warns(xinterp.XinterpWarning, match="saves nothing"):
        assert worst(globe(15).pinterp.compress(0.01), globe(15)) <= 0.01


def test_a_seam_that_disagrees_with_itself_sets_a_floor():
    source = on_grid(np.arange(-80, 90, 20), np.arange(0, 361, 20), smooth)
    source[:, -1] += 0.05
    assert worst(source.pinterp.compress(0.15), source) <= 0.15
    with pytest.raises(XinterpError, match="cannot be met.*by 0.05.*seam"):
        source.pinterp.compress(0.01)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (FOF2, {}, "one goal"),
        (FOF2, {"max_error": 1, "coefficients": 9}, "one goal"),
        (FOF2, {"max_error": 0}, "max_error=0"),
        (FOF2, {"max_error": 1e-20}, "cannot be met"),
        (FOF2, {"coefficients": 1}, "2 or more"),
        (FOF2.where(FOF2 < 14.5), {"max_error": 1}, "NaN"),
        (on_grid([0, 1], np.arange(2000) / 10), {"max_error": 1}, "at most 1,500"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(XinterpError, match=message):
        source.pinterp.compress(**options)


def test_a_map_that_follows_terrain_says_that_it_saves_nothing():
    isotherm = on_grid(np.linspace(90, -90, 121), np.linspace(0, 360, 241), itur_array("839/v4_esa0height"))
    with pytest.warns(xinterp.XinterpWarning, match="saves nothing"):
        assert worst(isotherm.pinterp.compress(0.1), isotherm) <= 0.1
