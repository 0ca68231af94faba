"""The rows against CDO, from file to file. They need 10 GB in the temporary folder."""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import deflate
import h5py
import numpy as np
import xarray as xr
from isal import isal_zlib
from numpy.testing import assert_allclose

import xinterp
from benchmarks.files import ERA5, shuffled, weather, write, write_zipped
from benchmarks.harness import Contest
from xinterp.machine.threads import run_all, thread_count

CDO_OPERATORS = {"bilinear": "remapbil", "bicubic": "remapbic", "conservative": "remapcon"}
# CDO's bicubic is another polynomial, and it takes the cells at the poles otherwise.
AGREEMENT = {"bilinear": 1e-5, "bicubic": 1e-4, "conservative": 1e-4}
STEPS, ZIPPED_STEPS = 1000, 240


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


def cdo_command(method, source, grid, *flags):
    (grid if "z" in grid else grid.assign(z=(grid.lat * grid.lon).drop_attrs(deep=False))).to_netcdf(scratch("target"))
    operator = f"{CDO_OPERATORS[method]},{scratch('target')}"
    return "cdo", "-s", "-w", "-P", str(thread_count()), *flags, operator, source, scratch("theirs")


def by_cdo(method, source, grid, *flags):
    command = cdo_command(method, source, grid, *flags)

    def run():
        if shutil.which("cdo") is None:
            raise ModuleNotFoundError(name="cdo")
        subprocess.run(command, check=True)

    return run


def against_cdo(method, source, floor, tolerance, our_flags=(), cdo_flags=()):
    flags = "--step", "0.5", "--bounds", "0", "-90", "360", "90", "--method", method, *our_flags
    command = sys.executable, "-m", "xinterp", "regrid", source, "-o", scratch("ours"), *flags

    def check(*_):
        with xr.open_dataset(scratch("ours")) as ours, xr.open_dataset(scratch("theirs")) as theirs:
            assert_allclose(ours.z[::111], theirs.z[::111], atol=tolerance)
            assert ours.z.encoding["complevel"] == theirs.z.encoding["complevel"]

    peer = by_cdo(method, source, xinterp.grid(0.5, (0, -90, 360, 90)), *cdo_flags)
    ours = partial(subprocess.run, command, check=True)
    return Contest(f"CDO {CDO_OPERATORS[method]}", peer, ours, check, floor, before=_settle)


def large_file(method):
    if not (source := scratch("large")).exists():
        write(source, *ERA5, STEPS)

    def floor():
        read, written = bytearray(4 * 721 * 1440), bytes(4 * 360 * 720)
        with source.open("rb", buffering=0) as reader, scratch("floor").open("wb", buffering=0) as writer:
            for _ in range(STEPS):
                reader.readinto(read)
                writer.write(written)

    return against_cdo(method, source, floor, AGREEMENT[method])


def zipped_file(steps):
    source = write_zipped(scratch("zipped"), steps)
    with h5py.File(source) as file:
        stored = file["z"].id.read_direct_chunk((0, 0, 0))[1]
    result = shuffled(np.ascontiguousarray(weather(0)[1::2, 1::2]))

    def codecs(_):
        deflate.zlib_decompress(stored, 4 * 721 * 1440)
        isal_zlib.compress(result, 2)

    floor = partial(run_all, codecs, range(steps), thread_count())
    return against_cdo("bilinear", source, floor, 1e-4, ("--compress", "1"), ("-z", "zip_1"))


ROWS = {
    "file-zipped": partial(zipped_file, ZIPPED_STEPS),
    "file-zipped-4x": partial(zipped_file, 4 * ZIPPED_STEPS),
    **{f"file-{method}": partial(large_file, method) for method in CDO_OPERATORS},
}
