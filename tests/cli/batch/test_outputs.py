import os
import re
import signal
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.support import globe, smooth

pytestmark = pytest.mark.filterwarnings("ignore:.*[cC]onsolidated metadata")

# The real command, except that it halts, with the file half written, while it writes b.
HALTING = """
import os, sys, time, xarray
from xinterp.cli import main
from xinterp.io.netcdf.direct import saving

def halting(write):
    def halt(dataset, path, *more, **options):
        is_b = "/.b." in str(path)
        write(dataset.isel(lat=[0]) if is_b else dataset, path, *more, **options)
        if is_b:
            print("writing", flush=True)
            time.sleep(120)
    return halt

saving.save_by_library, xarray.Dataset.to_zarr = map(halting, (saving.save_by_library, xarray.Dataset.to_zarr))
main()
"""


def inputs(folder, suffix=".nc"):
    paths = [folder / f"{name}{suffix}" for name in "abc"]
    for seed, path in enumerate(paths):
        dataset = globe(seed=seed).to_dataset(name="z")
        dataset.to_zarr(path, zarr_format=2) if suffix == ".zarr" else dataset.to_netcdf(path)
    return paths


def assert_regridded(path, step):
    expected = globe(seed="abc".index(path.stem)).pinterp.regrid(step)
    np.testing.assert_array_equal(xr.load_dataset(path).z, expected)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("name", "suffix"),
    [("SIGINT", ".nc"), ("SIGTERM", ".nc"), ("SIGHUP", ".nc"), ("SIGKILL", ".nc"), ("SIGKILL", ".zarr")],
)
def test_an_interrupted_batch_loses_nothing_and_resumes(run, tmp_path, name, suffix):
    paths, out = inputs(tmp_path, suffix), tmp_path / "out"
    a, b, c = (out / path.name for path in paths)
    run("regrid", paths[1], "-o", b, "--step", 30)
    batch = "regrid", *paths, "-o", out, "--step", "20", "--overwrite"
    with subprocess.Popen(
        [sys.executable, "-c", HALTING, *batch],
        stdout=subprocess.PIPE,
        # A test runner in the background passes on that it ignores Ctrl-C.
        preexec_fn=lambda: [signal.signal(each, signal.SIG_DFL) for each in (signal.SIGINT, signal.SIGHUP)],
    ) as process:
        assert process.stdout.readline() == b"writing\n"
        process.send_signal(getattr(signal, name))
    assert process.returncode != 0
    assert set(out.glob("[!.]*")) == {a, b}
    assert len(list(out.glob(".*"))) == (name == "SIGKILL")
    assert_regridded(b, 30)
    finished = a.stat().st_mtime_ns
    assert "1 of 3 inputs were finished" in run(*batch, "--resume").stderr
    assert a.stat().st_mtime_ns == finished
    assert set(out.iterdir()) == {a, b, c}
    for path in (a, b, c):
        assert_regridded(path, 20)


@pytest.mark.slow
def test_a_store_that_was_stepping_aside_comes_back(run, tmp_path):
    source, out = inputs(tmp_path)[0], tmp_path / "out" / "a.zarr"
    run("regrid", source, "-o", out, "--step", 30)
    dying = "import os, pathlib, xinterp.cli; pathlib.Path.replace = lambda *_: os._exit(9); xinterp.cli.main()"
    command = [sys.executable, "-c", dying, "regrid", source, "-o", out, "--step", "20", "--overwrite"]
    assert subprocess.run(command).returncode == 9
    assert "exists" in run("regrid", source, "-o", out, "--step", 10, ok=False).stderr
    assert_regridded(out, 30)


def test_resume_does_not_mistake_another_job_for_its_own(run, tmp_path):
    paths, out = inputs(tmp_path), tmp_path / "out"
    batch = "regrid", *paths, "-o", out, "--resume"
    run(*batch, "--step", 30)
    assert "3 of 3" in run(*batch, "--step", "30.0", "--compress", 3).stderr
    assert "--overwrite" in run(*batch, "--step", 20, ok=False).stderr
    assert "--overwrite" in run(*batch, "--step", 30, "--method", "bicubic", ok=False).stderr
    globe(values=smooth).to_dataset(name="z").to_netcdf(paths[2])
    assert "c.nc as it is now" in run(*batch, "--step", 30, ok=False).stderr
    assert "2 of 3" in run(*batch, "--step", 30, "--overwrite").stderr
    np.testing.assert_array_equal(xr.load_dataset(out / "c.nc").z, globe(values=smooth).pinterp.regrid(30))
    assert "also an input" in run("regrid", *paths, "-o", tmp_path, "--step", 30, "--resume", ok=False).stderr


def test_a_store_with_a_damaged_chunk_does_not_stop_the_others(run, tmp_path):
    paths = inputs(tmp_path, ".zarr")
    (paths[0] / "z" / "0.0").write_bytes(b"not a chunk" * 9)
    assert "a.zarr" in run("regrid", *paths, "-o", tmp_path / "out", "--step", 30, ok=False).stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["b.zarr", "c.zarr"]


def test_history_grows_by_a_line_that_names_no_folder(run, tmp_path):
    globe().to_dataset(name="z").assign_attrs(history="made by a model\n").to_netcdf(tmp_path / "my map.nc")
    globe(30).to_netcdf(tmp_path / "like.nc")
    flags = "--like", tmp_path / "like.nc", "--var", "z", "--periodic"
    run("regrid", tmp_path / "my map.nc", "-o", tmp_path / "out.nc", *flags)
    old, new = xr.load_dataset(tmp_path / "out.nc").history.splitlines()
    assert old == "made by a model"
    assert re.fullmatch(r"[-\dT:]+Z: xinterp regrid 'my map.nc' --like like.nc --periodic --var z \(version .*\)", new)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_compression_is_lossless_and_can_be_turned_off(run, tmp_path, suffix):
    source = globe(values=smooth).round().expand_dims(time=3)
    source.to_dataset(name="z").to_netcdf(tmp_path / "in.nc", encoding={"z": {"zlib": True}})
    sizes = []
    for level in (0, 6):
        out = tmp_path / f"{level}{suffix}"
        run("regrid", tmp_path / "in.nc", "-o", out, "--step", 1, "--method", "nearest", "--compress", level)
        np.testing.assert_array_equal(xr.load_dataset(out).z, source.pinterp.regrid(1, "nearest"))
        sizes.append(sum(each.stat().st_size for each in (out, *out.rglob("*"))))
    assert sizes[0] > 3 * 180 * 360 * 8 > 10 * sizes[1]
    if suffix == ".nc":
        with netCDF4.Dataset(out) as file:
            assert (file["z"].filters()["complevel"], file["z"].chunking()) == (6, [1, 180, 360])


def test_resume_notices_a_changed_region_of_a_store_and_a_missing_input(run, tmp_path):
    dataset = globe().expand_dims(time=2).to_dataset(name="z")
    dataset.chunk(time=1).to_zarr(tmp_path / "in.zarr")
    batch = "regrid", tmp_path / "in.zarr", "-o", tmp_path / "out.nc", "--step", 30, "--resume"
    run(*batch)
    (dataset + 1).drop_vars(["lat", "lon"]).isel(time=[0]).to_zarr(tmp_path / "in.zarr", region={"time": slice(0, 1)})
    assert "as it is now" in run(*batch, ok=False).stderr
    (tmp_path / "in.zarr").rename(tmp_path / "moved.zarr")
    assert "--overwrite" not in run(*batch, ok=False).stderr
    assert (tmp_path / "out.nc").exists()


@pytest.mark.parametrize("command", [("regrid", "--step", 30), ("compress", "--max-error", 1)])
@pytest.mark.parametrize(("out", "message"), [("p.zarr", "holds an input"), ("p.zarr/g/zarr.json", "inside an input")])
def test_an_output_may_neither_hold_an_input_nor_lie_in_one(run, tmp_path, command, out, message):
    globe().to_dataset(name="z").to_zarr(tmp_path / "p.zarr", group="g")
    assert message in run(*command, tmp_path / "p.zarr/g", "-o", tmp_path / out, "--overwrite", ok=False).stderr
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "p.zarr/g", engine="zarr").z, globe())


def test_history_and_credits_pass_through_compression(run, tmp_path):
    globe(values=smooth).to_dataset(name="z").assign_attrs(history="made", license="CC0").to_netcdf(tmp_path / "in.nc")
    run("compress", tmp_path / "in.nc", "-o", tmp_path / "small.nc", "--max-error", 1)
    run("expand", tmp_path / "small.nc", "-o", tmp_path / "out.nc")
    result = xr.load_dataset(tmp_path / "out.nc")
    assert re.fullmatch(r"made\n.* compress in.nc --max-error 1.0 .*\n.* expand small.nc .*", result.history)
    assert result.license == "CC0"


def test_attributes_that_netcdf_has_no_type_for_become_json(run, tmp_path):
    attrs = {"flag": True, "nested": {"é": 1}, "mixed": [1, "a"], "none": None, "numbers": [1, 2]}
    globe(attrs=attrs).to_dataset(name="z").assign_attrs(attrs).to_zarr(tmp_path / "in.zarr")
    run("regrid", tmp_path / "in.zarr", "-o", tmp_path / "out.nc", "--step", 30)
    result = xr.load_dataset(tmp_path / "out.nc")
    for owner in (result, result.z):
        assert [owner.attrs[key] for key in list(attrs)[:4]] == ["true", '{"é": 1}', '[1, "a"]', "null"]
        assert owner.numbers.tolist() == [1, 2]


@pytest.mark.skipif(os.name != "posix", reason="Windows allows no colon in a name")
def test_names_that_look_like_a_home_folder_or_a_url(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inputs(tmp_path)[0].rename("~old.nc")
    run("regrid", "~old.nc", "-o", "x::y.zarr", "--step", 30)
    assert_regridded((tmp_path / "x::y.zarr").rename(tmp_path / "a.zarr"), 30)


@pytest.mark.parametrize(
    "command",
    [
        ("regrid", "in.nc", "--step", 1, "--compress", 1),
        ("regrid", "in.nc", "--fill", 2000),
        ("grid", "in.csv", "--step", 20),
        ("compress", "in.nc", "--var", "z", "--max-error", 1),
    ],
    ids=str,
)
def test_a_file_is_the_same_whether_it_is_held_or_streamed(run, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    z = globe(values=smooth, name="z")
    z.expand_dims(time=3).to_dataset().assign(holed=z.where(z.lat < 50)).to_netcdf("in.nc", unlimited_dims="time")
    z[::3, ::3].to_dataframe().to_csv("in.csv")
    run(*command, "-o", "held.nc")
    monkeypatch.setattr("xinterp.engine.streaming._MOST_VALUES_AT_ONCE", 0)
    run(*command, "-o", "streamed.nc")
    held, streamed = (xr.load_dataset(name).assign_attrs(history="") for name in ("held.nc", "streamed.nc"))
    xr.testing.assert_identical(held, streamed)
    for name in held.variables:
        for key in ("dtype", "complevel", "chunksizes"):
            assert held[name].encoding[key] == streamed[name].encoding[key]


def test_a_bad_step_is_refused_once(run, tmp_path):
    said = run("regrid", *inputs(tmp_path), "-o", tmp_path / "out", "--step", -1, ok=False).stderr
    assert said.count("positive number") == 1
