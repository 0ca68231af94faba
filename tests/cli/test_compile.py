import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import xinterp
from tests.support import globe
from xinterp.cli.compile.exercises import EXERCISES

KERNELS = Path(xinterp.__file__).with_name("kernels")
CHECKSUM = """
import numpy
from xinterp.io.netcdf.direct.filters import FLETCHER32, SHUFFLE, Pipeline
Pipeline((SHUFFLE, FLETCHER32), 0, (5,), numpy.dtype("f4")).encode(numpy.ones(5))
"""


def test_every_module_of_kernels_has_an_exercise():
    claimed = {name for each in EXERCISES.values() for name in each.kernels}
    for path in KERNELS.rglob("*.py"):
        if re.search(r"^@(bare_)?kernel", path.read_text(), re.MULTILINE):
            parts = path.relative_to(KERNELS).with_suffix("").parts
            assert {parts[0], ".".join(parts)} & claimed, f"call {path.name} in xinterp/cli/compile/exercises.py"
    assert all(any(KERNELS.glob(f"{name.replace('.', '/')}*")) for name in claimed)


def on_a_terminal(*arguments):
    screen, terminal = os.openpty()
    subprocess.run([sys.executable, *arguments], stderr=terminal, check=True, timeout=300)
    os.write(terminal, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    return shown.decode().removesuffix("end")


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_is_told_of_compiling_once_and_not_after_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert on_a_terminal("-c", CHECKSUM).count("is compiling") == 1
    for path in tmp_path.rglob("*.nbc"):
        path.unlink()
    assert on_a_terminal("-m", "xinterp", "compile", "files").startswith("files: compiled ")
    assert on_a_terminal("-c", CHECKSUM) == ""


def test_an_unknown_part_is_refused(run):
    assert "Did you mean 'grids'" in run("compile", "grid", ok=False).stderr


def test_a_small_job_imports_only_what_it_needs(tmp_path):
    globe(name="z").to_netcdf(tmp_path / "map.nc")
    command = "-X", "importtime", "-m", "xinterp", "regrid", "map.nc", "-o", "out.nc", "--step", "5"
    listing = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in listing.stderr.splitlines()}
    assert "netCDF4" in loaded
    assert not loaded & {"dask.array", "distributed", "h5py", "matplotlib", "pint", "pyproj", "scipy.sparse", "tqdm"}


@pytest.mark.parametrize("ending", ["assert not parts & set(sys.modules)", "import scipy.sparse, scipy.fftpack"])
def test_a_command_spares_dask_the_slow_parts_of_scipy_but_can_still_have_them(ending):
    script = f"""
import sys, xinterp.cli, xinterp.__main__
xinterp.cli.main = lambda **_: None
xinterp.__main__.run()
import dask.array
assert dask.array.ones(5, chunks=2).sum().compute(scheduler="sync") == 5
parts = {{"scipy.sparse", "scipy.fftpack"}}
{ending}
"""
    subprocess.run([sys.executable, "-c", script], check=True)
