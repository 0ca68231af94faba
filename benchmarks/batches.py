"""The rows for many small files and for one, as whole processes."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.files import waves
from benchmarks.harness import Contest
from benchmarks.processes import scratch
from xinterp.machine.threads import thread_count

REAL = Path(__file__).resolve().parents[2] / "shared/data/netcdf/tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712.nc"
FILES = 200
XINTERP = sys.executable, "-m", "xinterp"
TO_TWO_DEGREES = "--step", "2", "--bounds", "0", "-90", "360", "90"


def model_year(path):
    """A year of CanESM2's monthly temperatures; or where the real files are absent, one that is laid out as that is."""
    if REAL.exists():
        return shutil.copyfile(REAL, path)
    lat, lon = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(64)[0])), np.arange(128) * 360 / 128
    axes = {"time": np.arange(12) * 30.0 + 15, "lat": lat, "lon": lon}
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({f"about_{number}": "the run" for number in range(31)})
        file.createDimension("bnds", 2)
        for (name, values), units in zip(
            axes.items(), ("days since 2007-01-01", "degrees_north", "degrees_east"), strict=True
        ):
            file.createDimension(name, None if name == "time" else values.size)
            file.createVariable(name, "f8", name).setncatts({"units": units, "bounds": f"{name}_bnds"})
            file[name][:] = values
            file.createVariable(f"{name}_bnds", "f8", (name, "bnds"))[:] = values[:, None] + np.outer(
                np.gradient(values), [-0.5, 0.5]
            )
        file.createVariable("tas", "f4", tuple(axes), fill_value=1e20)[:] = [280 + waves(lat, lon)] * 12
    return path


def copies(folder, count):
    folder.mkdir(exist_ok=True)
    first = model_year(folder / "0.nc")
    return [first, *(shutil.copyfile(first, folder / f"{number}.nc") for number in range(1, count))]


def batch(*flags):
    inputs = copies(scratch("batch").with_suffix(""), FILES)
    ours, theirs = (scratch(name).with_suffix("") for name in ("ours", "theirs"))
    grid = xinterp.grid(2, (0, -90, 360, 90))
    grid.assign(z=(grid.lat * grid.lon).drop_attrs(deep=False)).to_netcdf(target := scratch("target"))

    def clear():
        for folder in (ours, theirs):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()

    def by_cdo():
        if shutil.which("cdo") is None:
            raise ModuleNotFoundError(name="cdo")
        each = "cdo", "-s", "-w", f"remapbil,{target}", inputs[0].with_name("{}"), theirs / "{}"
        names = "\n".join(path.name for path in inputs)
        subprocess.run(["xargs", "-P", str(thread_count()), "-I{}", *each], input=names, text=True, check=True)

    def check(*_):
        assert len(list(ours.iterdir())) == len(list(theirs.iterdir())) == FILES
        for path in inputs[::50]:
            found, wanted = (xr.load_dataset(folder / path.name, decode_times=False).tas for folder in (ours, theirs))
            # Past the last row, CDO takes the nearest nodes, and we blend across the pole.
            assert_allclose(found[:, 1:-1], wanted[:, 1:-1], atol=1e-3)

    command = *XINTERP, "regrid", *inputs, "-o", ours, *TO_TWO_DEGREES, *flags
    return Contest("CDO under xargs", by_cdo, partial(subprocess.run, command, check=True), check, before=clear)


def small():
    source, ours, theirs = model_year(scratch("small")), scratch("ours"), scratch("theirs")
    # With the engine named, xarray does not import every other one that is installed.
    engine = "engine='netcdf4'"
    script = f"import xarray; xarray.load_dataset({str(source)!r}, {engine}).to_netcdf({str(theirs)!r}, {engine})"

    def check(*_):
        expected = xr.load_dataset(theirs).tas.pinterp.regrid(xinterp.grid(2, (0, -90, 360, 90)))
        np.testing.assert_array_equal(xr.load_dataset(ours).tas, expected)

    peer = partial(subprocess.run, [sys.executable, "-c", script], check=True)
    command = *XINTERP, "regrid", source, "-o", ours, *TO_TWO_DEGREES, "--overwrite"
    return Contest("xarray, to load and save", peer, partial(subprocess.run, command, check=True), check)


ROWS = {"batch": batch, "batch-workers": partial(batch, "--workers", "2"), "small": small}
