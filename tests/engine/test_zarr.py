"""A lazy result goes to Zarr as it is."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import xinterp
from tests.engine.operations import OPERATIONS, maps, on, stations
from tests.support import axes, globe
from xinterp.cf.chunks import storable

pytest.importorskip("zarr")
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def unevenly(source):
    return source.chunk({dim: (1, size - 2, 1) if size > 3 else -1 for dim, size in source.sizes.items()})


def stored(result):
    store = {}
    (result if isinstance(result, xr.Dataset) else result.to_dataset(name="z")).to_zarr(store)
    return xr.open_zarr(store).load()


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation_from_uneven_chunks(name):
    expected = OPERATIONS[name](lambda source: source)
    xr.testing.assert_allclose(stored(OPERATIONS[name](unevenly)).z, expected, atol=1e-9)


def cuts(size):
    return st.lists(st.integers(0, size), max_size=4).map(lambda at: tuple(np.diff([0, *sorted(at), size]).tolist()))


@pytest.mark.slow
@given(cuts(18), cuts(36), st.sampled_from([2.3, 4, 10, 17, 45]), st.booleans())
def test_any_chunks_give_even_ones_and_the_same_bits(rows, columns, step, stretched):
    lat = np.arange(-89, 90, step)
    target = axes(lat**3 / 8100 if stretched else lat, np.arange(-180, 180, step))
    result = globe().chunk(lat=rows, lon=columns).pinterp.regrid(target)
    assert all(set(sizes[:-1]) <= {sizes[0]} and 0 < sizes[-1] <= sizes[0] for sizes in result.chunks)
    assert_array_equal(result, globe().pinterp.regrid(target))


def test_what_is_only_passed_on_is_evened_too_and_the_original_is_left_alone():
    dataset = unevenly(maps().to_dataset(name="z").assign_coords(hour=("time", [1, 2, 3, 4])))
    dataset.hour.encoding["chunks"] = (3,)
    for each in (dataset, dataset.z):
        assert_array_equal(stored(storable(each)).hour, [1, 2, 3, 4])
    assert (dataset.hour.chunks, dataset.hour.encoding) == (((1, 2, 1),), {"chunks": (3,)})


def labelled():
    return maps().assign_coords(hour=("time", [1, 2, 3, 4]))


LATITUDES = xr.DataArray(np.linspace(-50, 50, 9), dims="site")
OTHERS = {
    "Regridder": lambda prepare: xinterp.Regridder(labelled(), 7)(prepare(labelled())),
    "lazy sites": lambda prepare: labelled().pinterp.sample(prepare(LATITUDES), 3),
    "area_mean": on(labelled, "area_mean", (0, 0, 30, 30)),
    "stencil": on(labelled, "stencil", 1, 2),
    "eof": on(labelled, "eof", 2),
    "cross_validate": on(stations, "cross_validate"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_results_with_lazy_labels(name):
    result = OTHERS[name](unevenly)
    xr.testing.assert_equal(stored(result), stored(result.compute()))
