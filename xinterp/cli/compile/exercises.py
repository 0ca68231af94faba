"""The table of what ``xinterp compile`` runs: small jobs, through the calls that users make.

A new method is found in `METHODS`. Any other new kernel needs a call here, and its module in a row.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xinterp.accessor import Pinterp
from xinterp.arrays import read_only
from xinterp.cf.targets.healpix import healpix
from xinterp.cf.targets.regular import grid
from xinterp.grids.kinds.curvilinear import Curvilinear
from xinterp.grids.kinds.unstructured import Unstructured
from xinterp.io.geojson import regions
from xinterp.methods import GRID_METHODS, METHODS, POINT_METHODS, SURFACE_METHODS, methods_for

_REALS = ("f4", "f8")
_CLASSES = ("u1", "i1", "i2", "i4")
_SITES = np.linspace(-80, 80, 9), np.linspace(5, 355, 9)


@dataclass(frozen=True)
class Exercise:
    serves: str
    run: Callable[[], None]
    kernels: tuple[str, ...]
    """The modules or folders of `xinterp.kernels` that it answers for."""


def _maps(places: xr.Dataset, dtype: str, steps: int = 3) -> xr.DataArray:
    lat, lon = (np.radians(each.variable) for each in xr.broadcast(places["lat"], places["lon"]))
    time = xr.Variable("time", np.arange(1.0, steps + 1))
    values = (20 + time * np.sin(lat) + time**2 / steps * np.cos(lat) * np.cos(lon + time)).transpose("time", ...)
    return places.assign(z=(values.dims, np.ascontiguousarray(values, dtype)))["z"]


def _regrid(places: xr.Dataset, methods: list[str], *targets: Any) -> None:
    """A kernel is compiled for each type, and for each layout in memory: whole, a part, and with time last."""
    for method in methods:
        for dtype in _REALS if METHODS[method].blends else (*_REALS, *_CLASSES):
            maps = _maps(places, dtype, 8)
            maps = maps if METHODS[method].blends else maps.round()
            for each in _layouts(maps) if dtype in _REALS else [maps]:
                for target in targets:
                    Pinterp(each).regrid(target, method).load()


def _layouts(maps: xr.DataArray) -> Iterator[xr.DataArray]:
    yield maps
    yield maps.chunk(time=4)
    last = maps.transpose(..., "time")
    yield last.copy(data=np.ascontiguousarray(last))


def _grids() -> None:
    _regrid(grid(10), list(GRID_METHODS), 30, 4)
    for dtype in _REALS:
        Pinterp(_maps(grid(10), dtype)).regrid(4, skipna=True)


def _sites() -> None:
    for dtype in _REALS:
        maps = _maps(grid(10), dtype)
        for method in POINT_METHODS:
            for each in _layouts(maps):
                Pinterp(each).sample(*_SITES, method).load()
            Pinterp(maps[0]).interpolator(method)(10.0, 20.0)
        # Only many places on a large map are first sorted into bands.
        lat, lon = np.random.default_rng(0).uniform(-80, 80, (2, 2**20))
        large = grid(0.1)
        Pinterp(large.assign(z=(("lat", "lon"), np.zeros((1800, 3600), dtype)))["z"]).sample(lat, lon)


def _curvilinear() -> None:
    rows, columns = np.mgrid[0:40:2.0, 0:60:2.0]
    places = xr.Dataset(coords={"lat": (("j", "i"), rows + columns / 9), "lon": (("j", "i"), columns - rows / 9)})
    _regrid(places, methods_for(Curvilinear), 5)


def _meshes() -> None:
    _regrid(healpix(4), methods_for(Unstructured), 20)
    Pinterp(_maps(healpix(4), "f4")).regrid(healpix(2), "conservative")
    Pinterp(_maps(grid(10), "f4")).regrid(healpix(2), "conservative")
    # Without corners, a mesh's cells are those of Voronoi.
    Pinterp(_maps(_scattered(), "f4")).regrid(20, "conservative")
    for dtype in _REALS:
        maps = _maps(grid(10), dtype)
        Pinterp(maps.where(maps < 21)).fill()


def _scattered() -> xr.Dataset:
    lat, lon = np.random.default_rng(0).uniform(-60, 60, (2, 60))
    return xr.Dataset(coords={"lat": ("node", lat), "lon": ("node", lon)})


def _stations() -> None:
    for dtype in _REALS:
        stations = _maps(_scattered(), dtype)
        for each in (stations, stations[0], stations.where(stations < 22)):
            for method in SURFACE_METHODS:
                getattr(Pinterp(each), method)(20)
                Pinterp(each).cross_validate(method)
            Pinterp(each).idw(20, neighbors=4)
            Pinterp(each).idw(20, radius=3000)
    many = _maps(grid(5), "f8")
    Pinterp(many).idw(3, tolerance=0.01)
    box = {"type": "Polygon", "coordinates": [[(0, 0), (40, 0), (40, 40), (0, 40), (0, 0)]]}
    for target in (20, regions(box)):
        for statistic in ("mean", "median"):
            Pinterp(many.chunk(lat=9)).bin(target, statistic).load()


def _decompositions() -> None:
    for dtype in _REALS:
        maps = Pinterp(_maps(grid(10), dtype))
        for stored in (maps.eof(2), maps.eof(2, dim="time"), maps.compress(0.01)):
            Pinterp(stored).reconstruct()
    smooth = _maps(grid(5), "f4")
    rough = smooth + np.random.default_rng(0).normal(size=smooth.shape)
    for each in (smooth, rough, rough.where(smooth < 21)):
        Pinterp(Pinterp(each).compress(0.01, minimize="bytes")).reconstruct()


def _files() -> None:
    from xinterp.io.netcdf.direct.filters import FLETCHER32, SHUFFLE, Pipeline
    from xinterp.kernels.bytes import blank, look_up

    for dtype in map(np.dtype, ("u1", "u2", "u4", "u8")):
        pipeline, values = Pipeline((SHUFFLE, FLETCHER32), 0, (8,), dtype), np.zeros(8, dtype)
        pipeline.decode(pipeline.encode(values), values)
    for real in _REALS:
        out = np.zeros(8, real)
        blank(out, out[0])
        for codes in ("u1", "u2"):
            look_up(np.zeros(8, codes), read_only(np.zeros(1, real)), out)


EXERCISES = {
    "grids": Exercise("regridding from latitude and longitude axes", _grids, ("separable", "corners", "votes")),
    "sites": Exercise("sampling, and projected grids", _sites, ("pointwise", "bands")),
    "curvilinear": Exercise("grids with 2-D positions", _curvilinear, ("quadrilaterals", "sparse")),
    "meshes": Exercise("meshes, polygons and filling gaps", _meshes, ("cells", "tree", "nearest")),
    "stations": Exercise("stations to grids", _stations, ("stations",)),
    "eof": Exercise("eof, compress and expand", _decompositions, ("factors", "products", "coding", "toolkit")),
    "files": Exercise("compressed and packed netCDF", _files, ("bytes",)),
}
