import numpy as np
import pytest
import xarray as xr

import xinterp
from tests.grids.samples import tilted_globe
from tests.support import METHODS, axes, globe, on_grid
from xinterp import XinterpError


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.sample(121.39, 13.5), r"Latitude 121.39 is outside -90..90.*swapped"),
        (lambda p: p.sample([0, np.nan, -90.001], 0), r"-90.001 .*latitude\[2\]"),
        (lambda p: p.regrid(axes([0, 100], [0])), "Latitude 100 .*swapped"),
        (lambda p: p.interpolator()(121.39, 13.5), "Latitude 121.39"),
        (lambda p: p.sample(np.inf, 0), "Latitude inf"),
        (lambda p: p.sample(0, 9.97e36), "Longitude 9.97e.36.*NaN"),
        (lambda p: p.interpolator()(0.0, -np.inf), "Longitude -inf"),
        (lambda p: p.sample("51.5", 0), "lat is '51.5'.*numbers"),
        (lambda p: p.sample(None, 0), "lat is None"),
        (lambda p: p.sample([1, 2], [1, 2, 3]), r"\(2,\) and lon \(3,\)"),
        (lambda p: p.regrid(1, "bilinaer"), "Unknown method 'bilinaer'. Did you mean 'bilinear'"),
        (lambda p: p.regrid(1, "cubic"), "Did you mean 'bicubic'"),
        (lambda p: p.regrid(1, None), "Unknown method None"),
        (lambda p: p.regrid(1, outside="error"), "Unknown outside 'error'.*'raise'"),
        (lambda p: p.regrid(1, min_weight=1.5), "min_weight=1.5.*0 to 1"),
        (lambda p: p.regrid(1, skipna="no"), "skipna='no'"),
        (lambda p: p.regrid(1, skipna=np.ones(2)), "skipna=array"),
        (lambda p: p.regrid(0), "step is 0.*positive"),
        (lambda p: p.regrid(np.nan), "step is nan"),
        (lambda p: p.regrid(True), "step is True"),
        (lambda p: p.regrid(1000), "no cell centre"),
        (lambda p: p.regrid("1deg"), "target is '1deg'.*xinterp.grid"),
        (lambda p: p.regrid(1e-6), r"180,000,000 x 360,000,000 values and take 460 PiB.*chunk"),
        (lambda p: p.regrid(1e-300), "chunk"),
        (lambda p: p.regrid(xinterp.grid(1e-4)), r"1,800,000 x 3,600,000 values and take 47.1 TiB.*chunk"),
        (lambda p: p(lat="lon", lon="lat").regrid(1), "'lon' reaches 350.*swapped"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(XinterpError, match=message):
        call(globe().pinterp)


def test_the_error_is_a_value_error():
    assert issubclass(XinterpError, ValueError)


@pytest.mark.parametrize(
    ("lat", "lon", "message"),
    [
        ([0, 2, 1, 3], [0, 1, 2], "'lat' is not sorted: 1 follows 2 at index 2.*sortby"),
        ([0, 1, 2], [0, 20, 10, 30], "'lon' is not sorted: 10 follows 20"),
        ([0, 1, 2], [10, 20, 5], "'lon' is not sorted"),
        ([0, 1, 2], [10, 11, 12, 130, 14, 15, 16], "'lon' is not sorted"),
        ([0, 1, 2], np.r_[0:10, 250:260, 20:30], "'lon' is not sorted"),
        ([0, 1, 1, 2], [0, 1, 2], "'lat' has the value 1 repeated.*drop_duplicates"),
        ([0, 1, 2], [0, 180, 180, 270], "'lon' has the value 180 repeated"),
        ([0, np.nan, 2], [0, 1, 2], "'lat' holds nan at index 1"),
        ([], [0, 1, 2], "'lat' is empty.*direction"),
        ([100, 110, 120], [0, 1, 2], "reaches 120.*swapped"),
        ([80, 90, 100], [0, 1, 2], "reaches 100.*swapped"),
        ([0, 1, 2], [0, 1000, 2000], "twice round"),
    ],
)
def test_bad_axes(lat, lon, message):
    with pytest.raises(XinterpError, match=message):
        on_grid(lat, lon).pinterp.sample(1, 1)


@pytest.mark.parametrize(("method", "fewest"), [("nearest", 1), ("bilinear", 2), ("bicubic", 3)])
def test_an_axis_too_short_for_the_method(method, fewest):
    enough = on_grid(np.arange(fewest), np.arange(fewest))
    assert enough.pinterp.sample(0, 0, method) == enough[0, 0]
    for dim in ("lat", "lon") if fewest > 1 else ():
        with pytest.raises(XinterpError, match=f"'{dim}' has {fewest - 1} node.*{method} needs at least {fewest}"):
            enough.isel({dim: slice(1, None)}).chunk().pinterp.sample(1, 1, method)


def test_text_cannot_be_blended():
    with pytest.raises(XinterpError, match=r"'names' holds <U\d+ values.*nearest"):
        globe(name="names").astype(str).pinterp.regrid(20)


def test_an_interpolator_needs_one_variable():
    with pytest.raises(XinterpError, match="2 on its grid: 'a', 'b'"):
        xr.Dataset({"a": globe(), "b": globe()}).pinterp.interpolator()


def test_a_lazy_source_is_spared_the_memory_check_but_not_the_axis_limit():
    assert globe().chunk().pinterp.regrid(0.0025).shape == (72_000, 144_000)
    with pytest.raises(XinterpError, match="limit of 20,000,000 nodes"):
        globe().chunk().pinterp.regrid(1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lazy", [False, True])
def test_empty_targets_and_stacks_give_empty_results(method, lazy):
    source = globe().chunk() if lazy else globe()
    assert source.pinterp.sample([], [], method).values.shape == (0,)
    assert source.pinterp.regrid(axes([1.0], []), method).values.shape == (1, 0)
    assert source.expand_dims(time=1)[:0].pinterp.regrid(90, method).values.shape == (0, 2, 4)


def test_options_are_checked_even_where_they_would_not_matter():
    with pytest.raises(XinterpError, match="n=-3"):
        tilted_globe(20).pinterp.area_mean((0, 0, 40, 40), -3)
    with pytest.raises(XinterpError, match="gradient='no'"):
        xinterp.examples.stations().pinterp.shepard(1, gradient="no")
