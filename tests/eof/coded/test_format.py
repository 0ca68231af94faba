"""The manual's decoder, stored samples, and streams that are damaged."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.eof.coded.cases import assert_within, packed, small_blocks, waves
from xinterp import XinterpError
from xinterp.eof.coded.bases import Basis, Kind, Modes
from xinterp.eof.coded.block import Block, read_block
from xinterp.eof.coded.header import Header
from xinterp.eof.coded.layers import Transform
from xinterp.eof.coded.stream import Damaged

MANUAL = Path(__file__).parents[3] / "docs/byte-format.md"
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def manual():
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.S)[:-1]), names)
    return names


def cloudy(*shape):
    values = waves(*shape, noise=0.3, dtype="f8").values
    values[:2, 3:6, 4:9], values[-1, 0, 1:3] = np.nan, (np.inf, -np.inf)
    return values


def written(way, values, error):
    block = Block(values, error)
    if isinstance(way, int):
        return block.as_pyramid(way)[0]
    bases = [
        Modes(block.cube, axis, Kind[name[:-1]]).basis(3, 2) if name.endswith("+") else Basis(Kind[name], size)
        for axis, (name, size) in enumerate(zip(way.split(), block.cube.shape, strict=True))
    ]
    return block.as_layers(Transform(tuple(bases), 5))[0]


WAYS = [0, 3, "COSINE+ WAVELET WAVELET", "NODES COSINE+ FOURIER+", "FOURIER COSINE FOURIER", "WAVELET NODES COSINE"]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("shape", "error"), [((5, 10, 21), 1e-3), ((3, 13, 54), 0.5)])
def test_the_manual_reads_every_way_of_writing(manual, way, shape, error):
    data = written(way, values := cloudy(*shape), error)
    assert_within(ours := read_block(data, shape, error, values.dtype), values, error)
    assert_allclose(manual["read_block"](manual["Bits"](data), *shape, error), ours, rtol=0, atol=1e-10)


@pytest.mark.slow
def test_the_manual_follows_a_long_fit_to_the_bit(manual):
    data = written(1, values := cloudy(1, 100, 170), 0.1)
    assert_array_equal(
        manual["read_block"](manual["Bits"](data), *values.shape, 0.1),
        read_block(data, values.shape, 0.1, values.dtype),
    )


def test_the_stored_sample(manual):
    """Its blocks were written in each of `WAYS`."""
    stored = xr.load_dataset(STORED / "v2_bytes.nc")
    source = xr.concat([waves(4, 11, 24)] * len(WAYS), "way").where(lambda each: each.lat + each.lon != 107)
    assert_within(stored.pinterp.reconstruct(), source, 0.0201)
    assert_within(manual["decode"](stored), source, 0.0201)


def test_the_manual_reads_whole_datasets(manual, monkeypatch):
    small_blocks(monkeypatch, 200)
    source = (waves(3, 9, 14) * 50).astype("i2").isel(lon=[*range(14), 0]).assign_coords(lon=np.arange(15.0))
    assert_array_equal(manual["decode"](stored := packed(source, 3)), stored.pinterp.reconstruct())


@pytest.fixture(scope="module")
def stored():
    return packed(waves(2, 9, 12), 0.1)


def test_any_flipped_bit_or_cut_is_an_error(stored):
    stream = stored.stream.values
    for at in range(stream.size):
        flipped = stream.copy()
        flipped.view("u1")[at] ^= 1 << at % 8
        cut = stored.isel(byte=slice(at))
        for each in (stored.assign(stream=("byte", flipped)), cut, cut.assign(block_size=("block", [at]))):
            with pytest.raises(XinterpError, match="damaged"):
                each.pinterp.reconstruct()


def test_blocks_cannot_change_places(monkeypatch):
    small_blocks(monkeypatch, 19 * 36 * 8)
    stored = packed(waves(16), 0.1)
    parts = np.split(stored.stream.values, stored.block_size.values[:1])
    swapped = stored.assign(stream=("byte", np.concatenate(parts[::-1])), block_size=stored.block_size[::-1])
    with pytest.raises(XinterpError, match=r"Block \d .*checksum"):
        swapped.pinterp.reconstruct().compute()


@pytest.mark.parametrize(
    "change",
    [
        {"reach": 0.2},
        {"reach": -1},
        {"dtype": "float64"},
        {"dtype": "O"},
        {"dtype": "(9,9)f8,"},
        {"shape": [2, 9, 10**12]},
        {"shape": [10**30] * 3, "dims": ["a", "b", "c"]},
        {"shape": [10**5] * 3, "block": [10**5] * 3, "dims": ["a", "b", "c"]},
        {"shape": [2**21, 1, 1], "block": [2**21, 1, 1], "dims": ["a", "b", "c"]},
        {"block": [0, 9, 12]},
        {"block": [2, 9]},
        {"map_dims": 4},
        {"dims": None},
        {"order": 3},
    ],
)
def test_a_changed_header_is_refused(stored, change):
    text = json.dumps(json.loads(stored.xinterp_stream) | change)
    with pytest.raises(XinterpError, match=r"damaged|cut, joined|needs"):
        stored.assign_attrs(xinterp_stream=text).pinterp.reconstruct()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.isel(time=0), "along 'time'.*reconstruct"),
        (lambda s: s.isel(lon=slice(5)), "along 'lon'"),
        (lambda s: s.sortby("lat", ascending=False), "along 'lat'"),
        (lambda s: s.roll(lon=3, roll_coords=True), "along 'lon'"),
        (lambda s: xr.concat([s, s], "member"), "before joining"),
        (lambda s: s.drop_vars("block_size"), "Keep both"),
        (lambda s: s.assign(stream=s.stream * 1.0), "no fill value"),
        (lambda s: s.assign_attrs(xinterp_stream="{"), "damaged"),
        (lambda s: s.assign_attrs(xinterp_format="eof/3"), "newer release"),
    ],
)
def test_labels_that_no_longer_fit_the_bytes(stored, change, message):
    with pytest.raises(XinterpError, match=message):
        change(stored).pinterp.reconstruct()


@pytest.fixture(scope="module")
def streams():
    return [written(way, cloudy(3, 10, 21), 0.05) for way in WAYS]


@settings(max_examples=5 * settings().max_examples)
@given(st.integers(0, len(WAYS)), st.floats(0, 1), st.binary(min_size=1, max_size=40), st.booleans())
def test_the_decoder_survives_bytes_that_pass_the_checksum(streams, way, place, junk, keeps_rest):
    data = streams[way] if way < len(WAYS) else b""
    at = int(place**3 * len(data))
    data = data[:at] + junk + data[at + len(junk) :] * keeps_rest
    try:
        values = read_block(data, (3, 10, 21), 0.05, np.dtype("f4"))
    except Damaged:
        return
    assert (values.shape, values.dtype) == ((3, 10, 21), "f4")


def test_a_forged_block_is_an_error_too(stored):
    data = b"\0" * 30
    block = np.frombuffer(data + Header.read(stored).checksum(0, data), np.int8)
    forged = stored.drop_dims("byte").assign(stream=("byte", block), block_size=("block", [block.size]))
    with pytest.raises(XinterpError, match="Block 0 of the stream is damaged: it has"):
        forged.pinterp.reconstruct()
