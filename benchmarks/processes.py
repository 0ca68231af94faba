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

import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.files import ERA5, write
from benchmarks.harness import Contest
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


def cdo_command(method, source, grid):
    (grid if "z" in grid else grid.assign(z=(grid.lat * grid.lon).drop_attrs(deep=False))).to_netcdf(scratch("target"))
    operator = f"{CDO_OPERATORS[method]},{scratch('target')}"
    return "cdo", "-s", "-w", "-P", str(thread_count()), operator, source, scratch("theirs")


def by_cdo(method, source, grid):
    command = cdo_command(method, source, grid)

    def run():
        if shutil.which("cdo") is None:
            raise ModuleNotFoundError(name="cdo")
        subprocess.run(command, check=True)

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


ROWS = {f"file-{method}": partial(large_file, method) for method in CDO_OPERATORS}
