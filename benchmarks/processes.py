"""The rows against CDO, from file to file. They need 8 GB in the temporary folder."""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.files import ERA5, write
from benchmarks.harness import Contest, memory_floor
from xinterp.machine.threads import thread_count

CDO_OPERATORS = {"bilinear": "remapbil", "bicubic": "remapbic", "conservative": "remapcon"}
# CDO's bicubic is another polynomial, and it takes the cells at the poles otherwise.
AGREEMENT = {"bilinear": 1e-5, "bicubic": 1e-4, "conservative": 1e-4}
STEPS = 1000


@functools.cache
def _folder():
    return tempfile.TemporaryDirectory()


def scratch(name):
    return Path(_folder().name) / f"{name}.nc"


def clear_outputs():
    for name in ("ours", "theirs", "floor"):
        scratch(name).unlink(missing_ok=True)
    os.sync()


def _settle():
    """A virtual machine hands freed memory back within seconds, and is then slow to write. All sides must meet that."""
    clear_outputs()
    time.sleep(3)


def by_cdo(method, source, grid):
    (grid if "z" in grid else grid.assign(z=(grid.lat * grid.lon).drop_attrs(deep=False))).to_netcdf(scratch("target"))

    def run():
        if shutil.which("cdo") is None:
            raise ModuleNotFoundError(name="cdo")
        operator = f"{CDO_OPERATORS[method]},{scratch('target')}"
        subprocess.run(["cdo", "-s", "-P", str(thread_count()), operator, source, scratch("theirs")], check=True)

    return run


def large_file(method):
    source, grid = scratch("large"), xinterp.grid(0.5, (0, -90, 360, 90))
    if not source.exists():
        write(source, *ERA5, STEPS)
    flags = "--step", "0.5", "--bounds", "0", "-90", "360", "90", "--method", method
    command = sys.executable, "-m", "xinterp", "regrid", source, "-o", scratch("ours"), *flags

    def check(*_):
        with xr.open_dataset(scratch("ours")) as ours, xr.open_dataset(scratch("theirs")) as theirs:
            assert_allclose(ours.z[::111], theirs.z[::111], atol=AGREEMENT[method])

    def floor():
        read, written = bytearray(4 * 721 * 1440), bytes(4 * 360 * 720)
        with source.open("rb", buffering=0) as reader, scratch("floor").open("wb", buffering=0) as writer:
            for _ in range(STEPS):
                reader.readinto(read)
                writer.write(written)

    ours = partial(subprocess.run, command, check=True)
    return Contest(f"CDO {CDO_OPERATORS[method]}", by_cdo(method, source, grid), ours, check, floor, before=_settle)


def curvilinear():
    """With the weights made each time. CDO's start-up is timed too; Python's is not."""
    rows, columns = np.meshgrid(np.linspace(-80, 80, 800), np.arange(1200) * 0.3, indexing="ij")
    lat = rows + 4 * np.sin(np.radians(columns)) * np.cos(np.radians(rows))
    lon = columns + 10 * np.sin(np.radians(rows))
    coords = {"lat": (("j", "i"), lat, {"units": "degrees_north"}), "lon": (("j", "i"), lon, {"units": "degrees_east"})}
    waves = (np.sin(np.radians(5 * lat)) * np.cos(np.radians(3 * lon))).astype(np.float32)
    source, grid = scratch("curvilinear"), xinterp.grid(0.25, (-180, -75, 180, 75))
    xr.Dataset({"z": (("j", "i"), waves)}, coords).to_netcdf(source)
    return Contest(
        "CDO remapbil",
        by_cdo("bilinear", source, grid),
        lambda: xr.load_dataset(source).pinterp.regrid(grid).to_netcdf(scratch("ours")),
        lambda *_: assert_allclose(xr.load_dataarray(scratch("ours")), xr.load_dataarray(scratch("theirs")), atol=1e-4),
        memory_floor([waves, lat, lon], 4 * 600 * 1440),
        before=clear_outputs,
    )


ROWS = {**{f"file-{method}": partial(large_file, method) for method in CDO_OPERATORS}, "curvilinear": curvilinear}
