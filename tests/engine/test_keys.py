"""Results that are computed together are those that they are alone."""

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.support import globe
from xinterp.engine.keys import token_of

J, I = np.mgrid[:8, :8]  # noqa: E741
LAT, LON = 40 + J + 0.1 * I, I - 0.2 * J
SQUARE = xr.DataArray(
    np.random.default_rng(0).random((2, 8, 8)), {"lat": (("j", "i"), LAT), "lon": (("j", "i"), LON)}, ("t", "j", "i")
)
SITES = xr.DataArray([42.0, 43, 44], dims="site"), xr.DataArray([1.0, 2, 3], dims="site")
CALLS = {
    "regrid": lambda source: source.pinterp.regrid(xinterp.grid(1, (0, 41, 5, 46))),
    "lazy sites": lambda source: source.pinterp.sample(SITES[0].chunk(), SITES[1]),
    "idw": lambda source: source.pinterp.idw(1),
    "shepard": lambda source: source.pinterp.shepard(1, bounded=True),
    "cross_validate": lambda source: source.pinterp.cross_validate(),
}


def lazily(source):
    """With its positions left in memory."""
    return source.copy(deep=False, data=source.variable.chunk({source.dims[0]: 1}).data)


@pytest.mark.parametrize("name", CALLS)
def test_square_positions_and_their_transpose(name):
    swapped = SQUARE.assign_coords(lat=(("j", "i"), LAT.T), lon=(("j", "i"), LON.T))
    sources = SQUARE, SQUARE.transpose("t", "i", "j"), swapped
    for result, source in zip(dask.compute(*(CALLS[name](lazily(each)) for each in sources)), sources, strict=True):
        assert_allclose(result, CALLS[name](source), atol=1e-12)


@pytest.mark.parametrize("method", ["regrid", "idw", "reconstruct"])
def test_a_square_target_and_its_transpose(method):
    source = globe().expand_dims(t=2)
    lazy = lazily(source)
    if method == "reconstruct":
        source, lazy = source.pinterp.eof(3), lazy.pinterp.eof(3)
    targets = [
        xr.Dataset(coords={"lat": (("j", "i"), y), "lon": (("j", "i"), x)}) for y, x in ((LAT, LON), (LAT.T, LON.T))
    ]
    results = dask.compute(*(getattr(lazy.pinterp, method)(each) for each in targets))
    for result, target in zip(results, targets, strict=True):
        assert_allclose(result, getattr(source.pinterp, method)(target), atol=1e-9)


def test_arrays_that_share_their_bytes_have_different_tokens(tmp_path):
    line = np.arange(4.0)
    mapped = np.memmap(tmp_path / "map", "f8", "w+", shape=(4,))
    arrays = [LAT, LAT.T, LAT[::-1], LAT.view("i8"), mapped, mapped.reshape(2, 2)]
    arrays += [np.broadcast_to(line, (4, 4)), np.broadcast_to(line[:, None], (4, 4))]
    assert len({token_of({"held": [each]}) for each in arrays}) == len(arrays)
    assert token_of(LAT) == token_of(LAT.copy())
