"""``python -m benchmarks.files [FOLDER]``: whole processes on files of gigabytes, made in FOLDER. Needs 16 GB there."""

import os
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import dask.array
import h5py
import netCDF4
import numpy as np
import xarray as xr

import xinterp  # noqa: F401

ERA5 = np.linspace(90, -90, 721), np.arange(1440) / 4
# A child of this large process would start with its peak memory, so a small one starts the command.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def waves(lat, lon):
    return np.cos(np.radians(lat), dtype="f4")[:, None] ** 2 * np.sin(np.radians(2 * lon), dtype="f4")


def weather(seed):
    """Temperatures on ERA5's grid, with a red spectrum, in steps of 16 bits as they come out of GRIB."""
    lat, lon = ERA5
    rows, columns = np.fft.fftfreq(lat.size)[:, None], np.fft.rfftfreq(lon.size)
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=(lat.size, lon.size)))
    eddies = np.fft.irfft2(noise / (np.hypot(rows, columns) + 0.004) ** 1.7, (lat.size, lon.size))
    values = 245 + 55 * np.cos(np.radians(lat))[:, None] ** 2 + 6 * eddies / eddies.std()
    return (values.min() + np.round((values - values.min()) * 512) / 512).astype("f4")


def lay_out(file, lat, lon, steps, dtype="f4", **storage):
    axes = {"time": np.arange(steps), "lat": lat, "lon": lon}
    for (name, values), units in zip(
        axes.items(), ("hours since 2000-01-01", "degrees_north", "degrees_east"), strict=True
    ):
        file.createDimension(name, len(values))
        file.createVariable(name, "f8", name).units = units
        file[name][:] = values
    return file.createVariable("z", dtype, tuple(axes), **storage)


def shuffled(values):
    return values.reshape(-1, 1).view("u1").T.tobytes()


def write_zipped(path, steps, distinct=12):
    """A map a chunk, as zlib deflates it at level 1. The maps come round again, which no reader can exploit."""
    with netCDF4.Dataset(path, "w") as file:
        lay_out(file, *ERA5, steps, zlib=True, complevel=1, chunksizes=(1, 721, 1440)).units = "K"
    chunks = [zlib.compress(shuffled(weather(seed)), 1) for seed in range(distinct)]
    with h5py.File(path, "r+") as file:
        for step in range(steps):
            file["z"].id.write_direct_chunk((step, 0, 0), chunks[step % distinct])
    return path


def write(path, lat, lon, steps, **storage):
    with netCDF4.Dataset(path, "w") as file:
        file.set_fill_off()
        variable = lay_out(file, lat, lon, steps, **storage)
        for row in range(0, len(lat), 1350):
            strip = waves(lat[row : row + 1350], lon)
            for step in range(steps):
                variable[step, row : row + 1350] = strip
    return path


def measured(*command):
    """Seconds, and peak resident MiB."""
    os.sync()
    return np.array(subprocess.check_output([sys.executable, "-c", LAUNCHER, *map(str, command)]).split(), float)


def regridded(source, step, method):
    out = source.with_name("ours.nc")
    out.unlink(missing_ok=True)
    cost = measured(sys.executable, "-m", "xinterp", "regrid", source, "-o", out, "--step", step, "--method", method)
    with xr.open_dataset(out) as result:
        last = result.z[-1, ::7]
        np.testing.assert_allclose(last, waves(last.lat.values, last.lon.values), atol=1e-3)
    return cost


def show(label, cost):
    print(f"| {label} | {cost[0]:.1f} | {cost[1]:.0f} |", flush=True)


def memory(folder):
    print("| Bicubic, from the command line | Seconds | Peak memory, MiB |\n|---|---|---|")
    path = folder / "source.nc"
    regridded(write(path, *ERA5, 1), 0.5, "bicubic")
    lat, lon = (np.arange(21600) + 0.5) / 120 - 90, (np.arange(43200) + 0.5) / 120 - 180
    write(path, lat, lon, 1)
    for step in (0.1, 0.01):
        show(f"21600 x 43200 (3.7 GB) to {step} degrees", regridded(path, step, "bicubic"))
    write(path, lat, lon, 1, zlib=True, complevel=1, chunksizes=(1, 1350, 2700))
    show("the same in compressed tiles, to 0.1 degrees", regridded(path, 0.1, "bicubic"))


def scaling(folder):
    print("\n| Time steps of 721 x 1440, bicubic to 0.5 degrees | Seconds | Peak memory, MiB |\n|---|---|---|")
    for steps in (1, 300, 3000):
        source = write(folder / "source.nc", *ERA5, steps)
        show(steps, min((regridded(source, 0.5, "bicubic") for _ in range(2)), key=lambda cost: cost[0]))


def graphs():
    print("\n| Chunks of 350,000 x 721 x 1440 | Chunks | Tasks added | Graph, s | One map, s |\n|---|---|---|---|---|")
    for chunks in [(24, -1, -1), (1, -1, -1), (744, 181, 360)]:
        values = dask.array.ones((350_000, 721, 1440), chunks=chunks, dtype="f4")
        source = xr.DataArray(values, dict(zip(("lat", "lon"), ERA5, strict=True)), ("time", "lat", "lon"))
        source[:1].pinterp.regrid(1).compute()
        start = time.perf_counter()
        result = source.pinterp.regrid(1)
        built = time.perf_counter()
        np.testing.assert_allclose(result[123_456], 1, atol=1e-6)
        times = f"{built - start:.2f} | {time.perf_counter() - built:.2f}"
        tasks = sum(len(layer) for layer in result.data.dask.layers.values()) - values.npartitions
        print(f"| {' x '.join(map(str, values.chunksize))} | {values.npartitions:,} | {tasks:,} | {times} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as name:
        memory(Path(name))
        scaling(Path(name))
    graphs()
