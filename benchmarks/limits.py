"""Start-up, memory and scaling, each as (what, value, limit, unit)."""

import os
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numpy as np
import xarray as xr

import xinterp
from benchmarks.cells import PAIRS
from benchmarks.fields import fine_map, low_rank_cube, on_globe, random_sites, stack, unit_square, with_gaps
from benchmarks.files import weather, write_zipped
from benchmarks.harness import best_times
from benchmarks.meshes import tilted_quadrilaterals
from benchmarks.processes import cdo_command, scratch
from benchmarks.stations import random_nodes

NEW_PROCESS = """
from time import perf_counter as now
times = [now()]
import xarray
times.append(now())
import xinterp
times.append(now())
source = xinterp.examples.fof2()
start = now()
source.pinterp.{call}
print(times[1] - times[0], times[2] - times[1], now() - start)
"""
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def in_new_process(call, cache):
    command, environment = [sys.executable, "-c", NEW_PROCESS.format(call=call)], {"NUMBA_CACHE_DIR": cache}
    return np.array(subprocess.check_output(command, env=os.environ | environment).split(), float)


def start_up():
    for name, call in {"sample": "sample(51.5, -0.14)", "regrid": "regrid(1)"}.items():
        runs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                runs.append([in_new_process(call, cache), in_new_process(call, cache)])
        cold, warm = np.min(runs, axis=0)
        yield f"first `{name}` in a process, compile cache warm", warm[2], 1, " s"
        yield f"first `{name}` in a process, compile cache empty", cold[2], 8, " s"
    yield "`import xinterp`, over `import xarray`", warm[1] / warm[0], 0.2, "x"


def peak_over_output(source, *arguments, **options):
    source.pinterp.regrid(*arguments, **options)
    tracemalloc.start()
    result = source.pinterp.regrid(*arguments, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / result.nbytes


def memory():
    for name, layers, step in (("down", 48, 0.7), ("up", 4, 0.1)):
        plain = stack(layers)
        hours_last = plain.coarsen(time=2).construct(time=("day", "hour")).transpose("day", "lat", "lon", "hour")
        cases = [(plain, False), (with_gaps(plain, 0.3), True), (hours_last.copy(data=hours_last.values.copy()), False)]
        worst = max(
            peak_over_output(source, step, method, skipna=skipna)
            for source, skipna in cases
            for method in ("nearest", "bilinear", "bicubic", "conservative")
        )
        yield f"peak memory over the output, {name}: the worst method and layout", worst, 1.2, "x"


def scaling():
    def points(size):
        return partial(fine_map().pinterp.sample, *random_sites(1_000_000 * size))

    def idw(size):
        return partial(on_globe(*random_sites(50_000 * size)).pinterp.idw, xinterp.grid(0.5 / size**0.5), neighbors=12)

    jobs = {
        "maps to regrid": lambda size: partial(stack(48 * size).pinterp.regrid, 0.7),
        "nodes in the target": lambda size: partial(stack(4).pinterp.regrid, 0.1 / size**0.5),
        "points to sample": points,
        "stations and places, `idw`": idw,
        "nodes and places, `shepard`": lambda size: partial(
            random_nodes(50_000 * size).pinterp.shepard, unit_square(round(700 * size**0.5))
        ),
        "cells on both sides, `conservative`": lambda size: partial(
            tilted_quadrilaterals(round(500 * size**0.5), round(720 * size**0.5)).pinterp.regrid,
            xinterp.grid(180 / round(360 * size**0.5)),
            "conservative",
        ),
        "nodes, `eof` in time": lambda size: partial(low_rank_cube(91, 180 * size).pinterp.eof, 20, dim="time"),
    }
    for name, job in jobs.items():
        small, large = best_times(job(1), job(10))
        yield f"time for ten times the {name}", large / small, 13, "x"


def peak_gib(*command):
    """Of a whole process. A child starts from its parent's peak, so a small process stands between."""
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK, *command]))
    return peak / (2**30 if sys.platform == "darwin" else 2**20)


def cell_memory():
    def ours(source, *target):
        source.to_netcdf(scratch("cells"))
        flags = "-o", scratch("ours"), "--overwrite", "--method", "conservative", *target
        return peak_gib(sys.executable, "-m", "xinterp", "regrid", scratch("cells"), *flags)

    for row, (source, target, method) in PAIRS.items():
        if method == "conservative" and shutil.which("cdo"):
            theirs = cdo_command(method, scratch("cells"), target())
            yield (
                f"peak memory of the command over CDO's, {row}",
                ours(source(), "--like", scratch("target")) / peak_gib(*theirs),
                1,
                "x",
            )
    yield (
        "peak memory of the command, ten million cells to 0.1 degrees",
        ours(tilted_quadrilaterals(2500, 4000), "--step", "0.1"),
        8,
        " GiB",
    )


def grib_memory():
    try:
        import eccodes
    except ImportError:
        return
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    layout = "Ni=1440,Nj=721,iDirectionIncrement=250000,jDirectionIncrement=250000,bitsPerValue=16"
    corners = (
        "latitudeOfFirstGridPoint=90000000,latitudeOfLastGridPoint=-90000000,"
        "longitudeOfFirstGridPoint=0,longitudeOfLastGridPoint=359750000"
    )
    eccodes.codes_set_key_vals(handle, f"{layout},{corners}")
    eccodes.codes_set_values(handle, weather(0).ravel().astype(float))
    with (source := scratch("forecast").with_suffix(".grib2")).open("wb") as file:
        for hour in range(1000):
            eccodes.codes_set(handle, "step", hour)
            eccodes.codes_write(handle, file)
    flags = "-o", scratch("ours"), "--overwrite", "--step", "0.5"
    peak = peak_gib(sys.executable, "-m", "xinterp", "regrid", source, *flags)
    size = source.stat().st_size / 1e9
    source.unlink()
    yield f"peak memory of the command, {size:.1f} GB of GRIB to 0.5 degrees", peak, 1, " GiB"


def bin_memory():
    yield (
        "peak memory, a billion lazy points to `bin`",
        peak_gib(sys.executable, "-m", "benchmarks.bins", "1e9"),
        1,
        " GiB",
    )


def compression_memory():
    source, command = write_zipped(scratch("cube"), 1000), (sys.executable, "-m", "xinterp")
    flags = "--overwrite", "--max-error", "0.25", "--minimize", "bytes"
    peak = peak_gib(*command, "compress", source, "-o", scratch("stored"), *flags)
    yield "peak memory of `compress --minimize bytes`, 4.2 GB of maps", peak, 1, " GiB"
    peak = peak_gib(*command, "expand", scratch("stored"), "-o", scratch("ours"), "--overwrite")
    with xr.open_dataset(source) as before, xr.open_dataset(scratch("ours")) as after:
        assert abs(after.z[::37].astype(float) - before.z[::37]).max() <= 0.25
    source.unlink()
    yield "peak memory of `expand`, the same", peak, 1, " GiB"


def measures():
    for group in (start_up, memory, cell_memory, bin_memory, grib_memory, compression_memory, scaling):
        yield from group()
