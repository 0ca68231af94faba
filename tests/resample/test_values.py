"""Missing values and types."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import BLENDS, METHODS, axes, by_every_route, forbid_computing, globe, on_grid


def test_skipna_renormalises_where_enough_weight_is_valid():
    source = on_grid([0, 1], [0, 1], np.array([[np.nan, 2.0], [4.0, 6.0]]))
    assert np.isnan(by_every_route(source, 0.5, 0.5))
    assert by_every_route(source, 0.5, 0.5, skipna=True) == 4
    assert by_every_route(source, 0, 0.5, skipna=True) == 2
    assert np.isnan(by_every_route(source, 0, 0.49, skipna=True))
    assert by_every_route(source, 0, 0.01, skipna=True, min_weight=0) == 2
    assert np.isnan(by_every_route(source, 0, 0, skipna=True, min_weight=0))


def test_bicubic_drops_to_bilinear_only_next_to_a_gap():
    whole = on_grid(np.arange(8), np.arange(8))
    gapped = whole.where((whole.lat != 1) | (whole.lon != 1))
    assert np.isnan(by_every_route(gapped, 2.5, 2.5, "bicubic"))
    assert by_every_route(gapped, 2.5, 2.5, "bicubic", skipna=True) == pytest.approx(whole[2:4, 2:4].mean().item())
    assert by_every_route(gapped, 3.5, 3.5, "bicubic", skipna=True) == by_every_route(whole, 3.5, 3.5, "bicubic")


@pytest.mark.parametrize("method", BLENDS)
def test_rounding_in_a_shifted_longitude_spreads_no_nan(method):
    source = on_grid([0, 1, 2], np.arange(-180, 180, 0.1))
    source[:, ::2] = np.nan
    assert_array_equal(source.pinterp.regrid(axes(source.lat, np.arange(1800, 5400) / 10), method), source)


@pytest.mark.slow
@pytest.mark.parametrize("method", BLENDS)
@pytest.mark.parametrize(
    ("given", "expected"),
    [("f2", "f4"), ("f4", "f4"), (">f4", "f4"), (">i2", "f8"), ("i2", "f8"), ("?", "f8"), ("c8", "c8")],
)
def test_blended_types(method, given, expected):
    source = (globe(30) * 20).round().astype(given)
    result = by_every_route(source, [3.3, 88], [4.4, 359], method)
    assert result.dtype == expected
    assert_allclose(result, by_every_route(source.real.astype(float), [3.3, 88], [4.4, 359], method), rtol=1e-6)


@pytest.mark.parametrize("dtype", ["i1", "u8", "?", "U3", "M8[s]", "c16"])
def test_nearest_keeps_any_type_unless_a_gap_is_needed(dtype):
    source = on_grid([0, 1], [0, 1], np.array([[1, 0], [3, 4]]).astype(dtype))
    for inside in (
        source.pinterp.sample([0.9], [0.1], "nearest"),
        source.pinterp.regrid(axes([0.9], [0.1]), "nearest"),
    ):
        assert inside.dtype == source.dtype
        assert inside.values.flat[0] == source.values[1, 0]
    for partly in (source.pinterp.sample([1, 5], 0, "nearest"), source.pinterp.regrid(axes([1, 5], [0]), "nearest")):
        assert partly.isnull().values.ravel().tolist() == [False, True]
        assert partly.values.flat[0] == source.values[1, 0]


def test_nearest_keeps_every_bit_of_a_large_integer():
    source = on_grid([0, 1], [0, 1], np.full((2, 2), 2**62 + 1))
    assert source.pinterp.sample(0.2, 0.2, "nearest").item() == 2**62 + 1


def test_complex_values_are_missing_as_a_whole():
    source = on_grid([0, 1], [0, 1], np.array([[complex(np.nan, 50), 2 + 1j], [4 + 2j, 6 + 3j]]))
    assert by_every_route(source, 0.5, 0.5, skipna=True) == 4 + 2j


def test_positions_are_resolved_in_float64_for_float32_data():
    source = on_grid([0, 1], [300, 300.00001], np.array([[0, 1], [0, 1]], np.float32))
    assert by_every_route(source, 0, 300.0000025).item() == pytest.approx(0.25, abs=1e-6)


def test_undecoded_fill_values_are_never_blended():
    attrs = {"_FillValue": np.int16(-999), "scale_factor": 0.5, "add_offset": 10.0, "valid_max": 100}
    raw = on_grid([0, 1], [0, 1], np.array([[-999, 2], [4, 6]], np.int16), attrs=attrs)
    assert np.isnan(raw.pinterp.sample(0.5, 0.5))
    assert by_every_route(raw, 1, 0.5) == 12.5
    assert raw.pinterp.sample(1, 0.5).attrs == {}
    copied = raw.pinterp.sample(0, 0, "nearest")
    assert (copied.item(), copied.attrs) == (-999, attrs)


@pytest.mark.parametrize("attrs", [{"recommended_method": "nearest"}, {"flag_meanings": "land sea"}])
def test_blending_classes_warns_at_the_callers_line(attrs):
    zones = globe(name="zones", attrs=attrs)
    zones.pinterp.sample(0, 0, "nearest")
    for call in (lambda: zones.pinterp.regrid(20), lambda: zones.pinterp.interpolator("bicubic")):
        with pytest.warns(xinterp.XinterpWarning, match="'zones' holds classes.*nearest") as caught:
            call()
        assert caught[0].filename == __file__


@pytest.mark.parametrize("method", METHODS)
def test_an_interpolator_is_lazy_and_picklable_and_takes_stacks(method):
    stack = xr.concat([globe(seed=1), globe(seed=2)], "time").transpose("lat", "time", "lon")
    with forbid_computing():
        function = stack.chunk(lat=5).pinterp.interpolator(method)
    lat, lon = np.array([[1.0], [89.0]]), np.array([3.0, -2.0, 180])
    expected = stack.pinterp.sample(lat, lon, method).transpose("time", ...)
    assert_array_equal(function(lat, lon), expected)
    assert_array_equal(pickle.loads(pickle.dumps(function))(1, 3), expected[:, 0, 0])


def test_an_interpolator_gives_a_float_for_floats_and_pickles_its_map_once():
    source = globe(1)
    function = source.to_dataset(name="only").pinterp.interpolator()
    assert isinstance(function(1.5, 2), float)
    assert function(np.float32(1.5), np.array(2)) == function(1.5, 2) == source.sel(lat=1.5, lon=2)
    assert len(pickle.dumps(function)) < 1.2 * source.nbytes
