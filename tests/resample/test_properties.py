import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.resample import reference
from tests.resample.cases import cases
from tests.support import METHODS, by_every_route, forbid_computing, globe
from xinterp.engine import eager


def stacked(source):
    return xr.concat([source, source * 2 + 1, source.roll(lon=1)], "time")


@given(cases())
def test_equals_the_plain_reference(case):
    expected = reference.resample(case.source, case.lat, case.lon, is_global=case.is_global, **case.options)
    assert_allclose(by_every_route(case.source, case.lat, case.lon, **case.options), expected, atol=1e-11, rtol=0)


@given(cases(), st.sampled_from([(1, -1), (-1, 1), (-1, -1)]))
def test_axis_direction_does_not_matter(case, directions):
    flipped = case.source[:: directions[0], :: directions[1]]
    assert_array_equal(case.on(flipped.copy()), case.on(case.source))


@given(cases(), st.sampled_from([-360, 0, 360]), st.sampled_from([-720, -360, 360]))
def test_whole_turns_of_longitude_do_not_matter(case, source_shift, target_shift):
    shifted = case.source.assign_coords(lon=case.source.lon + source_shift)
    assert_allclose(case.on(shifted, target_shift), case.on(case.source), atol=1e-11, rtol=0)


@given(cases(), st.sampled_from([0, 180]), st.booleans())
def test_longitude_convention_does_not_matter(case, offset, sort):
    wrapped = case.source.assign_coords(lon=(case.source.lon + offset) % 360 - offset)
    assert_allclose(case.on(wrapped.sortby("lon") if sort else wrapped), case.on(case.source), atol=1e-11, rtol=0)


@given(cases(), st.permutations(["time", "lat", "lon"]))
def test_dimension_order_does_not_matter(case, order):
    source = stacked(case.source)
    reordered = source.transpose(*order)
    assert_array_equal(case.on(reordered.copy(data=np.ascontiguousarray(reordered))), case.on(source))


@given(cases(), st.integers(1, 3), st.integers(1, 9), st.integers(1, 12), st.sampled_from(["128MiB", "400B"]))
def test_chunking_does_not_matter_and_nothing_computes_early(case, time, lat, lon, chunk_size):
    source = stacked(case.source)
    with forbid_computing(), dask.config.set({"array.chunk-size": chunk_size}):
        lazy = case.on(source.chunk(time=time, lat=lat, lon=lon))
    assert lazy.chunks is not None
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), case.on(source))


@given(cases(), st.integers(2, 7))
def test_thread_count_does_not_matter(case, threads):
    source = stacked(case.source)
    with xinterp.set_options(threads=1):
        alone = case.on(source)
    with pytest.MonkeyPatch.context() as patch, xinterp.set_options(threads=threads):
        patch.setattr(eager, "_SMALLEST_PIECE", 1)
        assert_array_equal(case.on(source), alone)


@given(cases())
@pytest.mark.filterwarnings("ignore:.*outside its valid range")
def test_inputs_are_never_changed(case):
    source = case.source.assign_attrs(units="K", grid_mapping="gone", valid_min=0)
    source.encoding = {"dtype": "int16", "scale_factor": 0.1}
    before, lat, lon = source.copy(deep=True), case.lat.copy(), case.lon.copy()
    result = case.on(source)
    result.values[...] = 0
    result.attrs["units"] = "changed"
    xr.testing.assert_identical(source, before)
    assert source.encoding == before.encoding
    assert_array_equal(case.lat, lat)
    assert_array_equal(case.lon, lon)


@pytest.mark.slow
@given(cases(), st.sampled_from(["float32", "float64", "int16", "bool", "complex128"]))
def test_the_declared_dtype_is_the_computed_one(case, dtype):
    source = (case.source.fillna(0) * 10).astype(dtype)
    lazy = case.on(source.chunk(lat=3, lon=4))
    blocks = dask.compute(*lazy.data.to_delayed().ravel(), scheduler="synchronous")
    assert {block.dtype for block in blocks} == {lazy.dtype} == {case.on(source).dtype}


@given(cases())
def test_its_own_nodes_return_the_source(case):
    source = case.source.copy()
    source[1, 1] = np.inf
    result = source.pinterp.regrid(source, case.options["method"])
    xr.testing.assert_identical(result, source)
    assert_array_equal(by_every_route(source, source.lat.values, source.lon.values, case.options["method"]), source)


@pytest.mark.parametrize("method", METHODS)
def test_many_points_span_the_kernels_batches(method):
    source = globe(5)
    lat, lon = np.linspace(-90, 90, 41), np.linspace(-200, 200, 53)
    sampled = source.pinterp.sample(lat[:, None], lon, method)
    assert_allclose(sampled[::8, ::13], reference.resample(source, lat[::8], lon[::13], method, True), atol=1e-12)
    assert_allclose(sampled, by_every_route(source, lat, lon, method), atol=1e-12)
