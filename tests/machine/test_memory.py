import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from xinterp import XinterpError
from xinterp.machine import cgroups
from xinterp.machine.memory import require_room

MIB = 2**20
UNLIMITED = 9223372036854771712


def second_version(limit, used, cached=0):
    stat = f"anon 1\nactive_file {cached // 2}\ninactive_file {cached // 2}\n"
    return {"memory.max": limit, "memory.current": used, "memory.stat": stat}


def first_version(limit, used, cached=0):
    stat = f"inactive_file 1\ntotal_inactive_file {cached}\n"
    limit = UNLIMITED if limit == "max" else limit
    return {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": used, "memory.stat": stat}


VERSIONS = {
    "1": (first_version, "7:cpu:/other\n4:blkio,memory:{}\n0::/", "cgroup cgroup rw,blkio,memory"),
    "2": (second_version, "0::{}", "cgroup2 cgroup2 rw,nsdelegate"),
}


@pytest.fixture(params=VERSIONS)
def join(request, tmp_path, monkeypatch):
    """Put the process in a made-up group, in a tree of groups with their (limit, usage, file cache)."""
    files, membership, system = VERSIONS[request.param]
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)

    def make(own, tree, root="/"):
        (tmp_path / "cgroup").write_text(membership.format(own))
        mount = f"36 32 0:33 {root} {tmp_path}/the\\040top rw shared:9 - {system}"
        (tmp_path / "mountinfo").write_text(f"23 1 8:1 / / rw - ext4 /dev/root rw\n{mount}\n")
        for path, figures in tree.items():
            (folder := tmp_path / "the top" / path).mkdir(parents=True, exist_ok=True)
            for name, content in files(*figures).items():
                (folder / name).write_text(f"{content}".strip() + "\n")

    return make


def test_a_jobs_limit_binds_its_tasks_and_counts_their_siblings(join):
    tree = {"slurm/job_7": (900 * MIB, 800 * MIB, 200 * MIB), "slurm/job_7/step_0/task_0": ("max", 10 * MIB)}
    join("/slurm/job_7/step_0/task_0", tree | {"slurm/job_8": (MIB, 0)})
    require_room((300 * MIB,), 1)
    with pytest.raises(XinterpError, match="only 300 MiB"):
        require_room((301 * MIB,), 1)


def test_the_tightest_group_counts(join):
    join("/a/b", {"": (900, 100), "a": (700, 400), "a/b": (500, 100)})
    assert min(cgroups.room_in_cgroups(0)) == 300


@pytest.mark.parametrize(("own", "root"), [("/", "/"), ("/docker/abc", "/docker/abc"), ("/elsewhere", "/docker/abc")])
def test_a_container_has_its_group_at_the_top(join, own, root):
    join(own, {"": (900, 100)}, root)
    assert cgroups.room_in_cgroups(0) == [800]


def test_what_cannot_be_read_is_done_without(join, tmp_path):
    assert cgroups.room_in_cgroups(50) == []
    join("/a", {"a": (900, "hidden")})
    assert cgroups.room_in_cgroups(50) == [850]
    (tmp_path / "mountinfo").write_text("nonsense\n - \n")
    assert cgroups.room_in_cgroups(50) == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
def test_ulimit_is_seen():
    job = """
import resource, psutil, xinterp
for kind, used in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), used) + 400 * 2**20, before[1]))
    try:
        xinterp.examples.fof2().pinterp.regrid(0.025)
    except xinterp.XinterpError as error:
        print(error)
    resource.setrlimit(kind, before)
"""
    assert subprocess.check_output([sys.executable, "-c", job], text=True).count("MiB of memory is free") == 2


def test_the_weights_of_a_mesh_are_refused_before_they_are_made():
    y, x = np.random.default_rng(0).uniform(0, 1e6, (2, 30))
    mesh = xr.DataArray(x, {"y": ("node", y), "x": ("node", x)}, "node").chunk()
    with pytest.raises(XinterpError, match="of memory is free"):
        mesh.pinterp(y="y", x="x").regrid(1)
