"""Points into cells. ``python -m benchmarks.bins COUNT`` bins so many lazy points, for a measure of its memory."""

import sys
from functools import partial

import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.fields import on_globe, random_sites
from benchmarks.harness import Contest, memory_floor


def binned(statistic):
    points, target = on_globe(*random_sites(10_000_000)), xinterp.grid(0.25)
    inputs = points.lat.values, points.lon.values, points.values

    def peer():
        from scipy.stats import binned_statistic_2d

        return binned_statistic_2d(*inputs, statistic, (720, 1440), ((-90, 90), (-180, 180))).statistic

    ours, check = partial(points.pinterp.bin, target, statistic), partial(assert_allclose, rtol=0, atol=1e-12)
    return Contest("scipy binned_statistic_2d", peer, ours, check, memory_floor(inputs, 8 * 720 * 1440))


def bin_lazy_points(count):
    import dask.array

    rng = dask.array.random.default_rng(0)
    lat, lon, values = (rng.uniform(-limit, limit, count, chunks=4_000_000) for limit in (90, 180, 1))
    points = xr.DataArray(values, {"lat": ("point", lat), "lon": ("point", lon)}, "point")
    spread = points.pinterp.bin(xinterp.grid(0.25), "std").values
    assert_allclose(spread.mean(), 3**-0.5, rtol=0.01)


ROWS = {"bin-mean": partial(binned, "mean"), "bin-median": partial(binned, "median")}

if __name__ == "__main__":
    bin_lazy_points(int(float(sys.argv[1])))
