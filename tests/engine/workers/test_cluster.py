"""Real clusters, started here and reachable on loopback only."""

import logging
import os
import time

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster, default_client

import xinterp
from tests.engine.operations import OPERATIONS, in_small_chunks, maps
from tests.support import globe


def local_cluster(**options):
    return LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        **options,
    )


@pytest.mark.slow
@pytest.mark.parametrize("processes", [True, False], ids=["processes", "threads"])
def test_every_operation_equals_the_one_in_memory(processes):
    expected = {name: operation(lambda source: source) for name, operation in OPERATIONS.items()}
    with local_cluster(processes=processes) as cluster, Client(cluster):
        for name, operation in OPERATIONS.items():
            result = operation(in_small_chunks)
            assert result.chunks, name
            xr.testing.assert_allclose(result.compute(), expected[name], rtol=0, atol=1e-10)
        lat = xr.DataArray([10.0, 95.0], dims="site").chunk(1)
        with pytest.raises(xinterp.XinterpError, match="95"):
            maps().pinterp.sample(lat, 0).compute()


@pytest.mark.slow
def test_a_worker_may_be_killed_midway(tmp_path):
    source = xr.concat([globe(5, seed=seed) for seed in range(12)], "time")

    def read(block, block_id=None):
        if block_id[0] == 6 and not (tmp_path / "killed").exists():
            (tmp_path / f"{os.getpid()}.pid").touch()
            while not (tmp_path / "killed").exists():
                time.sleep(0.01)
        return block

    lazy = source.copy(data=source.chunk(time=1, lat=18).data.map_blocks(read, meta=np.empty((0, 0, 0))))
    with local_cluster() as cluster, Client(cluster) as client:
        future = client.compute(lazy.pinterp.regrid(2, "bicubic").data)
        while not (busy := list(tmp_path.glob("*.pid"))):
            assert not future.done()
            time.sleep(0.01)
        psutil.Process(int(busy[0].stem)).kill()
        (tmp_path / "killed").touch()
        np.testing.assert_array_equal(future.result(timeout=120), source.pinterp.regrid(2, "bicubic"))


@pytest.mark.slow
def test_workers_may_share_an_empty_compile_cache(tmp_path):
    with local_cluster(env={"NUMBA_CACHE_DIR": str(tmp_path)}) as cluster, Client(cluster):
        result = in_small_chunks(maps()).pinterp.regrid(4).compute()
    xr.testing.assert_identical(result, maps().pinterp.regrid(4))
    assert list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_the_command_line_starts_or_joins_a_cluster(run, tmp_path):
    maps().to_dataset(name="z").to_netcdf(tmp_path / "in.nc")
    regrid = "regrid", tmp_path / "in.nc", "--step", 4, "--compress", 1, "-o"
    assert run(*regrid, tmp_path / "workers.nc", "--workers", 2).stderr == ""
    with local_cluster() as cluster:
        run(*regrid, tmp_path / "joined.zarr", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks
    for name in ("workers.nc", "joined.zarr"):
        xr.testing.assert_equal(xr.load_dataset(tmp_path / name).z, maps().pinterp.regrid(4))


def test_a_local_cluster_listens_on_loopback_only():
    from xinterp.engine.workers.cluster import computing

    with computing(workers=1):
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        listening = {each.laddr.ip for one in family for each in one.net_connections() if each.status == "LISTEN"}
    assert listening == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--workers", 0), "must be from 1"),
        (("--workers", 10**6), "must be from 1"),
        (("--workers", 1, "--scheduler", "nonsense://"), "only one"),
        (("--scheduler", "nonsense://"), "tcp://HOST:PORT"),
    ],
)
def test_impossible_clusters_are_refused(run, tmp_path, flags, message):
    maps().to_netcdf(tmp_path / "in.nc")
    assert message in run("regrid", tmp_path / "in.nc", "--step", 4, "-o", tmp_path / "o.nc", *flags, ok=False).stderr
    with pytest.raises(ValueError, match="No clients found"):
        default_client()
