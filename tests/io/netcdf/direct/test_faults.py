import os
import pickle
import shutil
import zlib
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray as xr

import xinterp
from xinterp.io.netcdf.direct import chunks, worth
from xinterp.io.netcdf.direct.source import Source
from xinterp.io.netcdf.reader import open_dataset

FORMATS = ["NETCDF4", "NETCDF3_64BIT"]


def maps(path, seed=0, file_format="NETCDF4", **storage):
    values = np.random.default_rng(seed).normal(size=(4, 19, 36)).astype("f4")
    coords = {"lat": np.linspace(90, -90, 19), "lon": np.arange(36) * 10.0}
    encoding = {"t": storage | {"chunksizes": (1, 19, 36)} if storage else {}}
    xr.Dataset({"t": (("time", "lat", "lon"), values)}, coords).to_netcdf(path, format=file_format, encoding=encoding)
    return values


@pytest.fixture(params=["whole", "in pieces", "by the library"])
def _each_way(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(chunks, "LARGEST_HELD_BYTES", 0)
    if request.param == "by the library":
        monkeypatch.setattr(worth, "LEAST_VARIABLE_BYTES", 2**40)


@pytest.mark.usefixtures("_each_way")
@pytest.mark.parametrize("storage", [{"zlib": True}, {"fletcher32": True}, {"zlib": True, "fletcher32": True}])
@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_a_damaged_chunk_is_named_and_the_others_are_read(tmp_path, storage, share):
    values = maps(path := tmp_path / "bad.nc", **storage)
    with h5py.File(path) as file:
        chunk = file["t"].id.get_chunk_info_by_coord((2, 0, 0))
    content = bytearray(path.read_bytes())
    content[chunk.byte_offset + int(share * (chunk.size - 1))] ^= 0x10
    path.write_bytes(content)
    with open_dataset(path) as opened:
        np.testing.assert_array_equal(opened.t[:2], values[:2])
        with pytest.raises(xinterp.XinterpError, match="bad.nc is damaged or truncated: 't'"):
            opened.t[2, :3].load()


@pytest.mark.parametrize("held", [0, 2**20])
@pytest.mark.parametrize(
    "stored", [zlib.compress(bytes(2736))[:-6], zlib.compress(bytes(2732)), zlib.compress(bytes(2740)), b"x"]
)
def test_a_chunk_of_the_wrong_length_leaves_no_output(run, tmp_path, monkeypatch, stored, held):
    monkeypatch.setattr(chunks, "LARGEST_HELD_BYTES", held)
    maps(path := tmp_path / "bad.nc", zlib=True)
    with h5py.File(path, "r+") as file:
        file["t"].id.write_direct_chunk((3, 0, 0), stored)
    assert "bad.nc is damaged" in run("regrid", path, "-o", tmp_path / "o.nc", "--step", 20, ok=False).stderr
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.usefixtures("_each_way")
@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize("fate", ["replaced", "removed"])
@pytest.mark.skipif(os.name == "nt", reason="Windows keeps an open file in place")
def test_a_file_that_is_replaced_gives_the_old_values_or_an_error(tmp_path, file_format, fate):
    old = maps(path := tmp_path / "a.nc", 0, file_format)
    with open_dataset(path) as opened:
        np.testing.assert_array_equal(opened.t[0], old[0])
        maps(tmp_path / "new.nc", 1, file_format)
        (tmp_path / "new.nc").replace(path) if fate == "replaced" else path.unlink()
        np.testing.assert_array_equal(opened.t[1], old[1])
        sent = pickle.dumps(opened)
    with pytest.raises(xinterp.XinterpError, match="a.nc was changed, replaced or removed"):
        pickle.loads(sent).t[2].load()


@pytest.mark.usefixtures("_each_way")
@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize("fate", ["overwritten", "cut"])
def test_a_file_that_changes_in_place_is_an_error(tmp_path, file_format, fate):
    maps(path := tmp_path / "a.nc", 0, file_format)
    maps(tmp_path / "new.nc", 1, file_format)
    os.utime(path, (1e9, 1e9))
    with open_dataset(path) as opened:
        opened.t[0].load()
        shutil.copyfile(tmp_path / "new.nc", path) if fate == "overwritten" else os.truncate(path, 2000)
        with pytest.raises(xinterp.XinterpError, match="a.nc was changed"):
            opened.t[3].load()


def test_another_machine_knows_a_file_by_its_size_and_time(tmp_path):
    (path := tmp_path / "a.nc").write_bytes(b"old")
    os.utime(path, (1e9, 1e9))
    elsewhere = replace(Source.at(path), host="another machine", inode=0, modified=10**18 + 500)
    assert elsewhere.is_in_place()
    path.write_bytes(b"new")
    with pytest.raises(xinterp.XinterpError, match="a.nc was changed"):
        elsewhere.is_in_place()
