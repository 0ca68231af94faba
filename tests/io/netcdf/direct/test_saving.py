"""What xarray and the netCDF library write is the reference."""

import shutil
import subprocess

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import xinterp
from xinterp.io.netcdf.direct import hdf5, saving, sink, worth
from xinterp.io.output import write_dataset

PACKED = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280.0, "_FillValue": -32767}
ENCODINGS = {
    "plain": {},
    "deflated": {"zlib": True, "complevel": 1, "shuffle": True},
    "unshuffled": {"zlib": True, "complevel": 9, "shuffle": False},
    "checked": {"zlib": True, "complevel": 4, "fletcher32": True, "dtype": "f8"},
    "marked": {"fletcher32": True, "_FillValue": 1e20},
    "packed": PACKED | {"zlib": True},
}


def result(blocks, unlimited=False):
    values = np.random.default_rng(0).normal(280, 10, (5, 90, 180)).astype("f4")
    values[1, 2] = np.nan
    coords = {
        "time": ("time", np.arange(5.0), {"units": "days since 2000-01-01"}),
        "lat": ("lat", np.arange(-89.0, 90, 2), {"units": "degrees_north"}),
        "lon": ("lon", np.arange(0.0, 360, 2), {"units": "degrees_east"}),
    }
    dataset = xr.Dataset(dict.fromkeys(ENCODINGS, (tuple(coords), values)), coords, {"title": "é"})
    dataset = dataset.chunk(dict(zip(coords, blocks, strict=True)))
    for name, encoding in ENCODINGS.items():
        dataset.variables[name].encoding = dict(encoding)
    dataset.encoding["unlimited_dims"] = {"time"} if unlimited else set()
    return dataset


def written_both_ways(dataset, folder, monkeypatch):
    assert saving.suits(dataset)
    write_dataset(dataset, folder / "ours.nc")
    with monkeypatch.context() as patch:
        patch.setattr(hdf5, "is_available", lambda: False)
        write_dataset(dataset, folder / "theirs.nc")
    return folder / "ours.nc", folder / "theirs.nc"


def assert_same_files(ours, theirs, engine="netcdf4"):
    with (
        xr.open_dataset(ours, engine=engine, decode_cf=False) as a,
        xr.open_dataset(theirs, engine=engine, decode_cf=False) as b,
    ):
        xr.testing.assert_identical(a, b)
        assert a.encoding["unlimited_dims"] == b.encoding["unlimited_dims"]
        for name in b.variables:
            assert a[name].values.tobytes() == b[name].values.tobytes()
            np.testing.assert_equal(a[name].encoding | {"source": ""}, b[name].encoding | {"source": ""})


@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize("blocks", [(2, -1, -1), (1, 64, 170), (-1, -1, -1), ((1, 3, 1), (50, 40), 100)])
def test_netcdf4_and_h5netcdf_read_what_the_library_would_have_written(tmp_path, monkeypatch, blocks, unlimited):
    pytest.importorskip("h5netcdf")
    ours, theirs = written_both_ways(result(blocks, unlimited), tmp_path, monkeypatch)
    for engine in ("netcdf4", "h5netcdf"):
        assert_same_files(ours, theirs, engine)


@pytest.mark.skipif(not shutil.which("cdo"), reason="CDO is not installed")
def test_cdo_reads_the_same_values(tmp_path, monkeypatch):
    paths = written_both_ways(result((2, 64, 170), unlimited=True), tmp_path, monkeypatch)
    for path in paths:
        subprocess.run(["cdo", "-s", "-f", "nc2", "-b", "F64", "copy", path, path.with_suffix(".cdf")], check=True)
    ours, theirs = (xr.load_dataset(path.with_suffix(".cdf")) for path in paths)
    xr.testing.assert_equal(ours, theirs)
    for name in ("plain", "deflated", "unshuffled", "checked", "marked"):
        np.testing.assert_array_equal(ours[name], result((-1, -1, -1))[name])


def test_dates_flags_scalars_and_a_bare_unlimited_dimension(tmp_path, monkeypatch):
    dataset = result((2, -1, -1), unlimited=True)[["deflated"]].drop_vars("time")
    dates = np.datetime64("2000-01-01", "ns") + np.arange(5) * np.timedelta64(1, "D")
    dataset = dataset.assign(warm=dataset.deflated > 280, peak=dataset.deflated.max(), when=("time", dates)).chunk(
        time=2
    )
    assert_same_files(*written_both_ways(dataset, tmp_path, monkeypatch))


def test_a_chunk_past_the_end_is_padded_with_the_fill_value(tmp_path):
    dataset = result((2, -1, -1), unlimited=True)[["packed"]].isel(lat=slice(4))
    write_dataset(dataset, tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        assert file["packed"].chunking()[0] == 2
        file["packed"][6] = 280
        assert file["packed"][5].mask.all()


@pytest.mark.parametrize("encoding", [{"least_significant_digit": 1}, {"significant_digits": 2}, {"zstd": True}])
def test_rounding_and_other_codecs_are_left_to_the_library(encoding):
    dataset = result((2, -1, -1))
    dataset.variables["plain"].encoding = encoding
    assert not saving.suits(dataset)


def test_a_lost_chunk_leaves_the_old_output(tmp_path, monkeypatch):
    store = sink.Sink.__setitem__
    monkeypatch.setattr(
        sink.Sink, "__setitem__", lambda self, box, values: box[0].start == 2 or store(self, box, values)
    )
    (path := tmp_path / "a.nc").write_bytes(b"old")
    with pytest.raises(xinterp.XinterpError, match="a.nc.*3 of the 5 chunks"):
        write_dataset(result((2, -1, -1))[["deflated"]], path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
    assert not h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE)


def test_a_write_that_fails_is_told_in_the_systems_words(tmp_path):
    resource = pytest.importorskip("resource")
    noise = xr.Dataset({"v": (("time", "y", "x"), np.random.default_rng(0).random((4, 200, 200)))}).chunk(time=1)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**19, before[1]))
    try:
        with pytest.raises(xinterp.XinterpError, match=r"a\.nc: File too large\. Choose"):
            write_dataset(noise, tmp_path / "a.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_workers_in_other_processes_read_and_write(tmp_path):
    distributed = pytest.importorskip("distributed")
    result((2, -1, -1), unlimited=True).to_netcdf(tmp_path / "in.nc")
    how = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

    def at_any_size():
        worth.LEAST_PROCESS_BYTES = worth.LEAST_VARIABLE_BYTES = worth.LEAST_CHUNK_BYTES = 0

    def layouts_found():
        from xinterp.io.netcdf.direct.backend import _hdf5_layout

        return _hdf5_layout.cache_info().currsize

    with distributed.LocalCluster(**how) as cluster, distributed.Client(cluster) as client:
        client.run(at_any_size)
        with xinterp.open_maps(tmp_path / "in.nc") as opened:
            write_dataset(opened.chunk(time=2), tmp_path / "out.nc", 1)
        assert any(client.run(layouts_found).values())
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc"), xr.load_dataset(tmp_path / "in.nc"))
