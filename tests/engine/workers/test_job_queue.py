import os
import re
import sys
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from tests.engine.operations import maps

PAGE = Path(__file__).parents[3] / "docs" / "large-data.md"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the local runner needs POSIX")
@pytest.mark.filterwarnings("ignore:.*[cC]onsolidated metadata")
def test_the_manuals_example_runs_on_the_local_runner(tmp_path, monkeypatch):
    local = pytest.importorskip("dask_jobqueue.local")

    class TwoJobsHere(local.LocalCluster):
        """Stands for SLURM, with two jobs of one process each, on loopback."""

        def __init__(self, *, cores, processes, memory, walltime):
            super().__init__(
                cores=1,
                processes=1,
                memory=memory,
                walltime=walltime,
                nanny=False,
                scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False},
                worker_extra_args=["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            )

        def scale(self, n=None, jobs=0):
            super().scale(n, jobs=min(jobs, 2))

    monkeypatch.setattr("dask_jobqueue.SLURMCluster", TwoJobsHere)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    archive = maps().assign_coords(time=range(4)).to_dataset(name="z")
    for step in range(4):
        archive.isel(time=[step]).to_netcdf(f"era5_{step}.nc")
    (example,) = re.findall(r"^```py\n(.*?SLURMCluster.*?)^```", PAGE.read_text(), re.DOTALL | re.MULTILINE)
    exec(example, {})
    expected = archive.z.pinterp.regrid(0.5, "conservative")
    assert_array_equal(xr.load_dataset("half_degree.zarr").z, expected)
    for step in range(4):
        assert_array_equal(xr.load_dataset(f"half_degree/era5_{step}.nc").z, expected[[step]])
