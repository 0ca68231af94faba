"""The rows from one grid to another, in memory."""

from functools import partial

import numpy as np
from numpy.testing import assert_allclose

import xinterp
from benchmarks.fields import QUARTER_DEGREE, field, stack, with_gaps
from benchmarks.harness import Contest, memory_floor

INTERPN_METHOD = {"bilinear": "linear", "bicubic": "cubic"}
DOWN = xinterp.grid(0.7)


def by_interpn(source, target, method="bilinear"):
    """A function of a stack of maps on the source's grid. interpn needs rising axes, and one map at a time."""
    import interpn

    dtype, sign = source.dtype, np.sign(source.lat.values[1] - source.lat.values[0])
    nodes = [(sign * source.lat.values).astype(dtype), source.lon.values.astype(dtype)]
    lat, lon = sign * target.lat.values, (target.lon.values + 180) % 360 - 180
    places = np.meshgrid(lat.astype(dtype), lon.astype(dtype), indexing="ij")
    kind = "regular" if np.ptp(np.diff(source.lat.values)) < 1e-9 else "rectilinear"

    def resample(maps):
        out = np.empty((len(maps), *places[0].shape), dtype)
        for values, layer in zip(maps, out, strict=True):
            values = np.ascontiguousarray(values)
            interpn.interpn(places, nodes, values, method=INTERPN_METHOD[method], out=layer, grid_kind=kind)
        return out

    return resample


def floor_of(source, target):
    places = target.sizes["lat"] * target.sizes["lon"]
    return memory_floor([source.values], source.sizes["time"] * places * source.dtype.itemsize)


def agree(ours, theirs, atol=2e-5):
    """interpn knows no seam or pole, and holds positions in the data's type."""
    inner = np.abs((ours.lon.values + 180) % 360 - 180) < 179
    assert_allclose(ours.transpose("time", "lat", "lon").values[:, 6:-6, inner], theirs[:, 6:-6, inner], atol=atol)


def against_interpn(source, target=DOWN, method="bilinear"):
    maps = source.transpose("time", "lat", "lon").values
    return Contest(
        "interpn",
        lambda: by_interpn(source, target, method)(maps),
        lambda: source.pinterp.regrid(target, method),
        agree,
        floor_of(source, target),
    )


def conservative():
    source = stack()

    def peer():
        import xarray_regrid  # noqa: F401

        return source.regrid.conservative(DOWN, latitude_coord="lat", skipna=False).compute()

    return Contest(
        "xarray-regrid",
        peer,
        lambda: source.pinterp.regrid(DOWN, "conservative"),
        # The peer weights by the cosine of each row's latitude, and draws the outer cells differently.
        lambda ours, theirs: assert_allclose(ours[:, 20:-20, 2:-2], theirs[:, 20:-20, 2:-2], atol=2e-4),
        floor_of(source, DOWN),
    )


def stored_as(*dims):
    turned = stack().transpose(*dims)
    return against_interpn(turned.copy(data=np.ascontiguousarray(turned)))


def gaussian():
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(720)[0]))
    return against_interpn(field(lat, QUARTER_DEGREE[1], (48,), np.float32))


def gaps():
    source = with_gaps(stack(), 0.3)

    def peer():
        resample, valid = by_interpn(source, DOWN), ~np.isnan(source.values)
        shares = resample(valid.astype(np.float32))
        return resample(np.where(valid, source.values, 0)) / np.where(shares >= 0.505, shares, np.nan)

    # Off a round number, the two sides cannot disagree on a share that is at the limit.
    ours = partial(source.pinterp.regrid, DOWN, skipna=True, min_weight=0.505)
    return Contest("interpn and numpy", peer, ours, partial(agree, atol=1e-4), floor_of(source, DOWN))


def tiny_maps():
    source = field(np.linspace(-90, 90, 13), np.linspace(-180, 180, 25), (50_000,), np.float32)
    target = xinterp.grid(10)
    return Contest(
        "xarray.interp",
        lambda: source.interp(lat=target.lat, lon=target.lon, assume_sorted=True),
        lambda: source.pinterp.regrid(target),
        partial(assert_allclose, atol=1e-6),
        floor_of(source, target),
    )


def under_dask():
    source = stack(192)
    lazy = source.chunk(time=12)
    chunks = 12, DOWN.sizes["lat"], DOWN.sizes["lon"]
    return Contest(
        "interpn under dask",
        lambda: lazy.data.map_blocks(by_interpn(source, DOWN), chunks=chunks, meta=source.values[:0]).compute(),
        lambda: lazy.pinterp.regrid(DOWN).compute(),
        agree,
        floor_of(source, DOWN),
    )


ROWS = {
    "down-bilinear": lambda: against_interpn(stack()),
    "down-bicubic": lambda: against_interpn(stack(), method="bicubic"),
    "up-bilinear": lambda: against_interpn(stack(4), xinterp.grid(0.1)),
    "up-bicubic": lambda: against_interpn(stack(4), xinterp.grid(0.1), "bicubic"),
    "conservative": conservative,
    "descending": lambda: against_interpn(field(QUARTER_DEGREE[0][::-1], QUARTER_DEGREE[1], (48,), np.float32)),
    "across-seam": lambda: against_interpn(stack(), xinterp.grid(0.35, (90, -45, -90, 45))),
    "skipna": gaps,
    "time-last": partial(stored_as, "lat", "lon", "time"),
    "longitude-first": partial(stored_as, "time", "lon", "lat"),
    "tiny-maps": tiny_maps,
    "float64": lambda: against_interpn(stack(dtype=np.float64)),
    "gaussian": gaussian,
    "dask": under_dask,
}
