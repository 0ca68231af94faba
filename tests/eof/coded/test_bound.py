import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.eof.coded.cases import assert_within, packed, small_blocks, waves
from xinterp import XinterpError

KINDS = {
    "noise": lambda rng, shape: rng.normal(size=shape),
    "steps": lambda rng, shape: np.cumsum(rng.random(shape) < 0.1, axis=-1) % 3 - 1.0,
    "constant": lambda rng, shape: np.full(shape, rng.normal()),
    "spikes": lambda rng, shape: (rng.random(shape) < 0.02) * rng.normal(size=shape),
    "smooth": lambda rng, shape: np.cos(np.indices(shape).sum(axis=0) / 5),
    "every size": lambda rng, shape: rng.normal(size=shape) * 10.0 ** rng.integers(-30, 1, shape),
}


def on_plane(values):
    coords = {"y": np.arange(values.shape[1]), "x": np.arange(values.shape[2])}
    return xr.DataArray(values, coords, ("time", "y", "x"))


@given(
    st.sampled_from(list(KINDS)),
    st.tuples(st.integers(1, 5), st.integers(1, 20), st.integers(1, 40)),
    st.sampled_from([("f2", 3), ("f4", -36), ("f4", 0), ("f4", 37), ("f8", -290), ("f8", 0), ("f8", 307)]),
    st.floats(0, 1),
    st.sampled_from(["none", "fixed", "moving", "all", "infinite"]),
    st.integers(0, 99),
)
def test_the_bound_holds_whatever_the_values(kind, shape, sized, tightness, gaps, seed):
    rng, (dtype, power) = np.random.default_rng(seed), sized
    values = (KINDS[kind](rng, shape) * 10.0**power).astype(dtype)
    error = 10.0 ** (power + 1 - tightness * {"f2": 3, "f4": 7, "f8": 13}[dtype])
    hidden = rng.random(shape[gaps == "fixed" :]) < {"none": 0, "all": 1}.get(gaps, 0.3)
    values[..., hidden] = rng.choice([np.nan, np.inf, -np.inf], hidden.sum()) if gaps == "infinite" else np.nan
    stored = packed(on_plane(values), error)
    assert_within(stored.pinterp.reconstruct(), values, min(error, float(stored.max_error) * (1 + 1e-15)))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_ends_of_a_type(dtype):
    largest = np.finfo(dtype).max
    values = np.random.default_rng(0).choice(np.array([-largest, 0, largest], dtype), (2, 5, 7))
    for error in (float(largest) / 1e5, float(largest) / 3, 1.7e308):
        assert_within(packed(on_plane(values), error).pinterp.reconstruct(), values, error)


@pytest.mark.parametrize(
    ("dtype", "error"), [("?", 0.1), ("u1", 0.9), ("u1", 40), ("i2", 2.7), ("i4", 1e-9), ("i8", 1e6)]
)
def test_integers_stay_integers(dtype, error):
    low, high = (0, 1) if dtype == "?" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    values = np.random.default_rng(0).integers(low, high, (2, 9, 11), dtype, endpoint=True)
    values[0, 0, :2] = low, high
    source = on_plane(values).assign_attrs(units="m")
    assert_within(packed(source, error).pinterp.reconstruct(), values, error)


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", "f8"])
def test_a_bound_below_the_precision_gives_the_least_possible(dtype, monkeypatch):
    small_blocks(monkeypatch)
    source = waves(dtype=dtype)
    source[-1, -1, -1] = 1023.5
    with pytest.raises(XinterpError, match=f"precision of {np.dtype(dtype).name} values as large as 1023.5") as caught:
        packed(source, 1e-16)
    least = float(re.search(r"least possible is (\S+)\. ", str(caught.value))[1])
    assert least <= np.spacing(source.values.max()) * (65 if dtype == "f8" else 1.01)
    assert_within(packed(source, least).pinterp.reconstruct().astype(dtype), source, least)
    with pytest.raises(XinterpError, match="least possible"):
        packed(source, 0.98 * least)


def test_blocks_of_every_sort_in_one_array(monkeypatch):
    small_blocks(monkeypatch)
    noise = np.random.default_rng(0).normal(size=(5, 19, 36))
    source = xr.concat(
        [waves(), waves() * np.nan, waves() * 0, waves() * noise, waves().where(noise > 0)] * 2, "member"
    )
    stored = packed(source := source.astype("f4").isel(time=[0, 1]), 0.05)
    assert stored.sizes["block"] > 20
    assert_within(made := stored.pinterp.reconstruct().compute(), source, 0.05)
    errors = made.astype(float) - source
    assert_allclose([stored.max_error, stored.sigma], [abs(errors).max(), np.sqrt((errors**2).mean())])


def test_what_costs_nothing():
    """A repeated seam, the later maps of a fixed mask, and a constant."""
    source = waves(8).isel(lon=[*range(36), 0]).assign_coords(lon=np.arange(0, 361, 10))
    stored = packed(source, 0.01)
    assert stored.stream.size <= packed(waves(8), 0.01).stream.size + 1
    assert_within(stored.pinterp.reconstruct(), source, 0.01)
    mask = np.random.default_rng(0).random((19, 36)) < 0.5
    assert packed((waves(40) * 0).where(np.broadcast_to(mask, (40, 19, 36))), 1).stream.size < 19 * 36 / 8 * 1.25
    assert packed(waves(40) * 0 + 7, 1e-3).stream.size < 12


def test_noise_takes_little_more_than_its_entropy():
    values = np.random.default_rng(0).normal(size=(4, 60, 100))
    entropy = np.log2(np.sqrt(2 * np.pi * np.e) / 0.02)
    assert entropy < 8 * packed(on_plane(values), 0.01).stream.size / values.size < 1.05 * entropy


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_error": 1, "minimize": "byte"}, "Did you mean 'bytes'"),
        ({"coefficients": 50, "minimize": "bytes"}, "max_error= alone"),
        ({"minimize": "bytes"}, "needs a bound"),
        ({"max_error": 0, "minimize": "bytes"}, "above 0"),
        ({"max_error": np.inf, "minimize": "bytes"}, "above 0"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(XinterpError, match=message):
        waves().pinterp.compress(**options)
