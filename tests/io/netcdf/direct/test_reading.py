"""The netCDF library is the reference throughout."""

import pickle
import subprocess
import sys
import tracemalloc

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import xinterp
from xinterp.io.netcdf.direct import chunks
from xinterp.io.netcdf.direct.backend import DirectEngine
from xinterp.io.netcdf.reader import open_dataset

CLASSIC = {
    "NETCDF3_CLASSIC": "i1 i2 i4 f4 f8",
    "NETCDF3_64BIT_OFFSET": "i1 i2 i4 f4 f8",
    "NETCDF3_64BIT_DATA": "i1 u1 i2 u2 i4 u4 i8 u8 f4 f8",
}


def raw(path, **how):
    return xr.open_dataset(path, engine=DirectEngine, decode_cf=False, cache=False, **how)


def assert_same_bits(found, wanted):
    found, wanted = np.asarray(found), np.asarray(wanted)
    assert (found.shape, found.dtype.newbyteorder("=")) == (wanted.shape, wanted.dtype.newbyteorder("="))
    assert found.astype(wanted.dtype).tobytes() == wanted.tobytes()


def random_bits(rng, shape, dtype):
    """Half of them are zeros, so that deflate has something to do. The rest include every kind of NaN."""
    values = np.frombuffer(rng.bytes(int(np.prod(shape)) * np.dtype(dtype).itemsize), dtype).reshape(shape).copy()
    values[rng.random(shape) < 0.5] = 0
    return values


def random_box(rng, shape):
    def along(size):
        low, high = sorted(rng.choice(size + 1, 2, replace=False).tolist())
        return [slice(None), slice(low, high), slice(low, high), low, low - size][rng.integers(5)]

    return tuple(map(along, shape))


def assert_read_as_by_library(path, rng, boxes=6):
    with netCDF4.Dataset(path) as file, raw(path) as ours:
        file.set_auto_maskandscale(False)
        for name, variable in file.variables.items():
            for box in [..., *(random_box(rng, variable.shape) for _ in range(boxes) if variable.size)]:
                assert_same_bits(ours.variables[name][box].values, variable[box])


@pytest.mark.slow
def test_every_real_file(shared, by_library):
    paths = [each for each in shared.rglob("*") if each.suffix in (".nc", ".nc4", ".cdf")]
    rng, count = np.random.default_rng(0), 0
    for path in paths:
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            undecoded = dict.fromkeys(("mask_and_scale", "decode_times", "decode_timedelta", "cache"), False)
            groups = xr.open_groups(path, engine=DirectEngine, **undecoded)
            for place, group in groups.items():
                for name, variable in (file if place == "/" else file[place]).variables.items():
                    if variable.ndim and variable.size and np.dtype(variable.dtype).kind in "iuf":
                        for box in (..., random_box(rng, variable.shape)):
                            assert_same_bits(group.variables[name][box].values, variable[box])
                            count += 1
            groups["/"].close()
    assert len(paths) > 40
    assert len(by_library) < count / 10


def test_real_files_are_decoded_and_described_as_by_xarray(shared):
    for path in [*shared.glob("netcdf/*.nc"), *shared.glob("satellite/*.nc")]:
        with open_dataset(path) as ours, xr.open_dataset(path, decode_times=False, decode_timedelta=False) as theirs:
            xr.testing.assert_identical(ours, theirs)
            np.testing.assert_equal(ours.encoding, theirs.encoding)
            for name, variable in theirs.variables.items():
                np.testing.assert_equal(ours.variables[name].encoding, variable.encoding)


@pytest.mark.parametrize("seed", range(40))
def test_random_netcdf4_layouts(tmp_path, monkeypatch, by_library, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "a.nc"
    if seed % 4 == 0:
        monkeypatch.setattr(chunks, "LARGEST_HELD_BYTES", 0)
    with netCDF4.Dataset(path, "w", format="NETCDF4") as file:
        for number in range(4):
            shape = rng.integers(1, 14, rng.integers(1, 5)).tolist()
            dims = [
                file.createDimension(f"d{number}{at}", size if rng.random() < 0.7 else None)
                for at, size in enumerate(shape)
            ]
            order = rng.choice(["<", ">"])
            dtype = np.dtype(order + rng.choice(CLASSIC["NETCDF3_64BIT_DATA"].split()))
            storage = {
                "chunksizes": [
                    rng.integers(1, size + 1 + 3 * dim.isunlimited()) for size, dim in zip(shape, dims, strict=True)
                ],
                "zlib": rng.random() < 0.7,
                "complevel": int(rng.integers(1, 10)),
                "shuffle": rng.random() < 0.7,
                "fletcher32": rng.random() < 0.4,
            }
            variable = file.createVariable(
                f"v{number}",
                dtype,
                dims,
                endian="big" if order == ">" else "little",
                fill_value=7 if rng.random() < 0.5 else None,
                **(storage if rng.random() < 0.8 else {}),
            )
            variable.set_auto_maskandscale(False)
            values = random_bits(rng, shape, dtype)
            # Some are written only in part, but as far as their last value.
            for box in (
                [...]
                if rng.random() < 0.6
                else [tuple(size - 1 for size in shape), tuple(slice(size // 2 + 1) for size in shape)]
            ):
                variable[box] = values[box]
    assert_read_as_by_library(path, rng)


@pytest.mark.parametrize("held", [0, 2**20])
@pytest.mark.parametrize("dtype", ["<f4", ">f4", ">i2", "<f8", "u1"])
@pytest.mark.parametrize(
    "storage", [{}, {"chunks": (2, 90, 130)}, {"chunks": (2, 90, 130), "compression": 1, "shuffle": True}]
)
def test_known_layouts_need_no_library(tmp_path, monkeypatch, by_library, storage, dtype, held):
    monkeypatch.setattr(chunks, "LARGEST_HELD_BYTES", held)
    rng = np.random.default_rng(1)
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.create_dataset("v", data=random_bits(rng, (3, 200, 400), dtype), **storage)
    assert_read_as_by_library(tmp_path / "a.nc", rng)
    assert not by_library


@pytest.mark.parametrize("dtype", ["f8", "i2", "u1"])
def test_checksums_before_and_after_deflate(tmp_path, by_library, dtype):
    rng = np.random.default_rng(2)
    # The sums of ones and of zeros are the two zeros of ones' complement.
    values = np.stack(
        [
            random_bits(rng, 140_001, dtype),
            *(np.full(140_001 * int(dtype[1]), each, "u1").view(dtype) for each in (0, 255)),
        ]
    )
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        dims = file.createDimension("y", 3), file.createDimension("x", 140_001)
        file.createVariable("v", dtype, dims, zlib=True, fletcher32=True, chunksizes=(1, 140_001))[:] = values
    with h5py.File(tmp_path / "b.nc", "w") as file:
        file.create_dataset("v", data=values, chunks=(1, 140_001), compression=1, shuffle=True, fletcher32=True)
    for name in ("a.nc", "b.nc"):
        with raw(tmp_path / name) as ours:
            assert_same_bits(ours.v, values)
    assert not by_library


@pytest.mark.parametrize("file_format", CLASSIC)
@pytest.mark.parametrize("seed", range(8))
def test_random_classic_layouts(tmp_path, by_library, file_format, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "a.nc"
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        sizes = {"record": 5, "a": 3, "bb": 7, "ccc": 1, "déjà": 9001}
        for dim, size in sizes.items():
            file.createDimension(dim, None if dim == "record" else size)
        file.setncatts({"title": "x" * seed, "numbers": np.arange(seed + 1, dtype="i2")})
        # One record variable alone is not padded.
        for number, is_record in enumerate(rng.permutation([True] * (seed % 4) + [False] * 2)):
            dims = ["record"] * int(is_record) + list(
                rng.choice(list(sizes)[1:], rng.integers(not is_record, 4), replace=False)
            )
            variable = file.createVariable("v" * (number + 1), rng.choice(CLASSIC[file_format].split()), dims)
            variable.setncatts({"note": "y" * number, "factor": 1.5})
            variable[:] = random_bits(rng, [sizes[dim] for dim in dims], variable.dtype)
    assert_read_as_by_library(path, rng)
    assert not by_library
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(xinterp.XinterpError, match="a.nc is truncated"):
        open_dataset(path)


def test_what_is_not_known_goes_through_the_library(tmp_path, by_library):
    values, path = np.arange(600).reshape(20, 30), tmp_path / "a.nc"
    with netCDF4.Dataset(path, "w") as file:
        dims = file.createDimension("time"), file.createDimension("x", 30)
        file.createVariable("szip", "f4", dims, compression="szip", chunksizes=(10, 30))[:] = values
        file.createVariable("short", "f4", dims)[:5] = values[:5]
        file.createVariable("unwritten", "i4", "x")
        file.createVariable("enum", file.createEnumType("u1", "kind", {"a": 0, "b": 1}), dims)[:] = (
            values.astype("u1") % 2
        )
        file.createVariable("plain", "f4", dims)[:] = values
        file.createVariable("x", "f4", dims)[:] = -values
    assert_read_as_by_library(path, np.random.default_rng(0))
    assert set(by_library) == {"szip", "short", "unwritten", "enum"}
    with raw(path) as ours:
        assert_same_bits(ours.plain[[7, 1], ::-2], values.astype("f4")[[7, 1], ::-2])
        assert ours.plain[3:3].values.shape == (0, 30)


def test_a_filter_that_was_skipped_for_one_chunk(tmp_path, by_library):
    values = np.arange(200, dtype="f4").reshape(2, 100)
    with h5py.File(tmp_path / "a.nc", "w") as file:
        stored = file.create_dataset("v", data=values, chunks=(1, 100), compression=1, shuffle=True)
        stored.id.write_direct_chunk((1, 0), values[1, :, None].view("u1").T.tobytes(), filter_mask=0b10)
    with raw(tmp_path / "a.nc") as ours:
        assert_same_bits(ours.v, values)
    assert not by_library


@pytest.mark.parametrize("written", [np.s_[2:, :3], np.s_[:2, 3:6], np.s_[:, :3], np.s_[...]])
def test_the_newer_index_with_an_unlimited_axis_that_is_not_the_first(tmp_path, written):
    values = np.zeros((4, 9))
    values[written] = np.arange(1, 37).reshape(4, 9)[written]
    with h5py.File(tmp_path / "a.nc", "w", libver="latest") as file:
        stored = file.create_dataset("v", (4, 9), "f8", chunks=(2, 3), maxshape=(4, None), fillvalue=0)
        stored[written] = values[written]
    with raw(tmp_path / "a.nc") as ours:
        assert_same_bits(ours.v, values)


def packed_maps(path, **how):
    values = np.random.default_rng(0).normal(280, 10, (12, 19, 36))
    values[3, 4] = np.nan
    coords = {"lat": np.linspace(90, -90, 19), "lon": np.arange(36) * 10.0}
    packing = {"dtype": "i2", "scale_factor": 0.002, "add_offset": 280.0, "_FillValue": -32767}
    encoding = {"t": packing | {"zlib": True, "chunksizes": (5, 7, 10)}}
    xr.Dataset({"t": (("time", "lat", "lon"), values)}, coords).to_netcdf(path, encoding=encoding, **how)
    return xr.load_dataset(path, **how).t


@pytest.mark.parametrize("group", [None])
def test_open_maps_gives_arrays_that_pickle(tmp_path, by_library, group):
    wanted = packed_maps(tmp_path / "a.nc", group=group)
    with xinterp.open_maps(tmp_path / "a.nc", group=group) as opened:
        sent = pickle.dumps(opened)
    assert_same_bits(pickle.loads(sent).t, wanted)
    assert "t" not in by_library


def test_a_part_of_a_huge_chunk_takes_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "LARGEST_HELD_BYTES", 2**20)
    values = np.arange(2**22, dtype="f4").reshape(64, 256, 256)
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.create_dataset("v", data=values, chunks=values.shape, compression=1, shuffle=True)
    with raw(tmp_path / "a.nc") as ours:
        tracemalloc.start()
        found, peak = ours.v[40].values, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert_same_bits(found, values[40])
    assert peak < values.nbytes / 3


@pytest.mark.slow
def test_a_small_job_imports_no_more(tmp_path):
    packed_maps(tmp_path / "a.nc")
    script = (
        "import sys, pathlib, xinterp, xinterp.io.output as output\n"
        "output.write_dataset(xinterp.open_maps('a.nc'), pathlib.Path('b.nc'), 1); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    assert "netCDF4" in loaded
    assert not {"h5py", "deflate", "isal", "xinterp.kernels.bytes"} & set(loaded)
