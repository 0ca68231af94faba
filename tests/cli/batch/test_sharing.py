"""Many inputs, on local processes and on a cluster."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.engine.workers.test_cluster import local_cluster
from tests.support import globe, smooth
from xinterp.cli.batch import run as batch
from xinterp.engine.workers import processes
from xinterp.io.netcdf.direct import saving
from xinterp.resample.weights import Weights

forks = pytest.mark.skipif(processes.START_METHOD != "fork", reason="the workers must inherit a patch")


def field(number, step=10):
    return globe(step, lambda lat, lon: smooth(lat, lon + 20 * number), name="z")


@pytest.fixture
def paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number in range(6):
        field(number).to_netcdf(f"{number}.nc")
    return [f"{number}.nc" for number in range(6)]


def assert_regridded(numbers=range(6), target=20):
    assert sorted(each.name for each in Path("out").iterdir()) == [f"{number}.nc" for number in numbers]
    for number in numbers:
        assert_array_equal(xr.load_dataset(f"out/{number}.nc").z, field(number).pinterp.regrid(target))


def noting(monkeypatch, owner, name):
    """Gives the processes that called it, once for each call."""
    original, log = getattr(owner, name), Path(f"{name}.log").absolute()

    def noted(*arguments, **options):
        with log.open("a") as file:
            print(os.getpid(), file=file)
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, noted)
    return lambda: list(map(int, log.read_text().split()))


@forks
@pytest.mark.parametrize("flags", [(), ("--workers", 2)])
def test_workers_write_their_own_files_with_weights_that_are_made_once(run, paths, monkeypatch, flags):
    makers, writers = noting(monkeypatch, Weights, "make"), noting(monkeypatch, saving, "save_by_library")
    with xinterp.set_options(threads=2):
        assert run("regrid", *paths, "-o", "out", "--step", 20, *flags).stderr == ""
    assert makers() == [os.getpid()]
    assert len(writers()) == 6
    assert len(set(writers()) - {os.getpid()}) == 2
    assert_regridded()
    assert "6 of 6" in run("regrid", *paths, "-o", "out", "--step", 20, "--resume").stderr


def test_errors_and_warnings_come_back_in_terms_of_flags(run, paths):
    Path("0.nc").write_bytes(Path("0.nc").read_bytes()[:999])
    Path("2.nc").unlink()
    (field(3) * np.nan).to_netcdf("3.nc")
    field(4).rename(lat="a", lon="b").drop_attrs().to_netcdf("4.nc")
    lines = run("regrid", *paths, "-o", "out", "--step", 20, "--workers", 2, ok=False).stderr.splitlines()
    assert lines.pop() == "Error: 3 of 6 inputs failed. The others were written."
    damaged, absent, unplaced, blank = sorted(lines)
    assert damaged.startswith("Error: 0.nc: ")
    assert absent.startswith("Error: 2.nc: ")
    assert "--lat --lon" in unplaced
    assert blank.startswith("Warning: Every value in 3.nc is missing. The input has no valid value")
    Path("out/3.nc").unlink()
    assert_regridded([1, 5])


@pytest.mark.parametrize(("threads", "flags"), [(1, ()), (2, ("--workers", 2))])
def test_a_warning_names_every_input_that_gave_it(run, paths, threads, flags):
    for number in (0, 3, 4):
        classes = (field(number) > 0).astype("i2")
        classes.assign_attrs(flag_values=[0, 1], flag_meanings="sea land").to_netcdf(f"{number}.nc")
    with xinterp.set_options(threads=threads):
        said = run("regrid", *paths, "-o", "out", "--step", 20, "--method", "bilinear", *flags).stderr
    first, others = said.splitlines()
    assert first.startswith("Warning: 0.nc: The variable 'z' holds classes")
    assert others.startswith("Warning: Also for '3.nc', '4.nc': The variable 'z' holds classes")


def test_saved_weights_are_those_of_the_first_input_that_opens(run, paths):
    Path("0.nc").write_text("")
    field(4, 5).to_netcdf("4.nc")
    flags = "--step", 20, "--workers", 2, "--save-weights", "w.nc", "--weights-format", "xinterp"
    assert "4.nc: These maps have another grid" in run("regrid", *paths, "-o", "out", *flags, ok=False).stderr
    assert_regridded([1, 2, 3, 5])
    assert_array_equal(xinterp.open_regridder("w.nc")(field(9)), field(9).pinterp.regrid(20))


def test_resuming_a_finished_batch_still_saves_its_weights(run, paths):
    command = "regrid", *paths, "-o", "out", "--step", 20, "--resume"
    run(*command)
    for more in ((), ("--overwrite",)):
        said = run(*command, "--save-weights", "w.nc", "--weights-format", "xinterp", *more).output
        assert "6 of 6 inputs were finished already" in said
        assert_array_equal(xinterp.open_regridder("w.nc")(field(9)), field(9).pinterp.regrid(20))
        Path("w.nc").write_text("stale")


def test_grid_compress_and_expand_take_batches(run, paths):
    names = "012"
    tables = {name: field(int(name), 30).to_dataframe().reset_index() for name in names}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    commands = [
        ("grid", *(f"{name}.csv" for name in names), "-o", "fields", "--like", "0.nc", "--neighbors", 4),
        ("compress", *paths[:3], "-o", "small", "--max-error", 0.01),
        ("expand", *(f"small/{name}.nc" for name in names), "-o", "again"),
    ]
    said = [run(*command, "--workers", 2).stderr for command in commands]
    for name in names:
        expected = xinterp.open_stations(f"{name}.csv").z.pinterp.idw(field(0), neighbors=4)
        assert_array_equal(xr.load_dataset(f"fields/{name}.nc").z, expected)
        assert_allclose(xr.load_dataset(f"again/{name}.nc").z, field(int(name)), atol=0.01, rtol=0)
        assert f"{name}.nc: " in said[1]
    for command in commands:
        assert "3 of 3" in run(*command, "--resume").stderr


@forks
@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.filterwarnings("ignore:.*[cC]onsolidated metadata")
def test_a_worker_that_is_killed_as_it_writes_loses_nothing(run, paths, monkeypatch, suffix):
    if suffix == ".zarr":
        field(3).to_dataset().to_zarr("3.zarr")
        paths[3] = "3.zarr"
    replace = Path.replace

    def dying(self, target):
        if target.stem == "3" and not Path("died").exists():
            Path("died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", dying)
    assert run("regrid", *paths, "-o", "out", "--step", 20, "--workers", 2).stderr == ""
    assert Path("died").exists()
    assert sorted(each.name for each in Path("out").iterdir()) == paths
    assert_array_equal(xr.load_dataset(f"out/3{suffix}").z, field(3).pinterp.regrid(20))


# The real command, except that its workers halt with their files written and not yet renamed.
HALTING = """
import multiprocessing, pathlib, os, time
from xinterp.__main__ import run

def halting(self, target, replace=pathlib.Path.replace):
    if multiprocessing.parent_process() and self.suffix == ".partial":
        os.write(1, b"%d\\n" % os.getpid())
        time.sleep(120)
    return replace(self, target)

pathlib.Path.replace = halting
run()
"""


@pytest.mark.slow
@forks
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL", "SIGHUP"])
def test_workers_end_with_the_command_and_leave_no_part_of_a_file(run, paths, name):
    command = "regrid", *paths, "-o", "out", "--step", "20", "--workers", "2"
    with subprocess.Popen(
        [sys.executable, "-c", HALTING, *command],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: [signal.signal(each, signal.SIG_DFL) for each in (signal.SIGINT, signal.SIGHUP)],
    ) as process:
        workers = [psutil.Process(int(process.stdout.readline())) for _ in range(2)]
        for each in [*workers, process] if name == "SIGHUP" else [process]:
            each.send_signal(getattr(signal, name))
        # The pipes close only once the workers have ended too.
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert len(set(workers)) == 2
    assert_regridded([0])
    assert "1 of 6" in run(*command, "--resume").stderr
    assert_regridded()


@pytest.mark.slow
def test_workers_that_are_not_forks_are_sent_the_work(run, paths, monkeypatch):
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    globe(20).to_netcdf("like.nc")
    run("regrid", *paths, "-o", "out", "--like", "like.nc", "--workers", 1)
    assert_regridded(target=globe(20))


@pytest.mark.slow
def test_a_cluster_gets_the_work_once_and_at_most_a_task_for_each_file(run, paths, tmp_path, monkeypatch):
    Path("5.nc").write_text("")
    field(0).to_dataset().to_netcdf("grid.nc")
    command = "regrid", *paths, "-o", "out", "--step", 20, "--grid", "grid.nc"
    monkeypatch.chdir(tmp_path.parent)
    with local_cluster() as cluster:
        monkeypatch.chdir(tmp_path)
        scheduler = cluster.scheduler
        plugins = set(scheduler.worker_plugins)
        assert "Error: 5.nc: " in run(*command, "--scheduler", cluster.scheduler_address, ok=False).stderr
        assert scheduler.n_tasks == 6
        assert set(scheduler.worker_plugins) == plugins
        assert_regridded(range(5))
        assert "5 of 6" in run(*command, "--resume", ok=False).stderr

        # One that is far larger than the rest is split.
        monkeypatch.setattr(batch, "_size", lambda path: 10**10 * (path.name == "1.nc"))
        run("regrid", *paths[:5], "-o", "out", "--step", 30, "--overwrite", "--scheduler", cluster.scheduler_address)
        assert scheduler.task_prefixes["xinterp-files"].state_counts["memory"] == 6 + 4
        assert scheduler.n_tasks > 6 + 4
        assert_regridded(range(5), 30)
