"""Every operation, as a function of how its source is prepared: chunked, or left in memory."""

import numpy as np
import xarray as xr

import xinterp
from tests.grids import samples as grids
from tests.grids.cells.samples import filled
from tests.scatter.clouds import smooth_stations
from tests.support import globe, smooth

TIME = xr.DataArray(np.arange(1.0, 5), dims="time")


def maps():
    return (globe(10, smooth) * TIME + globe(10, lambda lat, lon: smooth(-lat, lon + 50)) * TIME**2).transpose(
        "time", ...
    )


def on(source, method, *arguments, **options):
    return lambda prepare: getattr(prepare(source()).pinterp, method)(*arguments, **options)


def decomposed(method, *arguments, **options):
    return lambda prepare: prepare(on(maps, method, *arguments, **options)(prepare)).pinterp.reconstruct()


def cells():
    """HEALPix's cells are known without a Dataset."""
    return filled(xinterp.healpix(4)).z * TIME


def stations():
    return smooth_stations(300) * TIME


OPERATIONS = {
    **{method: on(maps, "regrid", 4, method) for method in ("nearest", "bilinear", "bicubic", "conservative")},
    **{
        grid.__name__: on(lambda grid=grid: grid() * TIME, "regrid", 3)
        for grid in (grids.lambert, grids.rotated_pole, grids.tilted_globe, grids.reduced_gaussian)
    },
    "unstructured": on(lambda: grids.unstructured() * TIME, "regrid", 3, "nearest"),
    **{f"mesh {name}": on(cells, "regrid", 6, name) for name in ("bilinear", "conservative", "conservative2", "sum")},
    "to pixels": on(maps, "regrid", xinterp.healpix(4), "conservative"),
    "mode": on(lambda: (maps() > 0).astype("u1"), "regrid", 30, "mode"),
    "fill": on(lambda: maps().where(lambda each: each > 0), "fill", 2000),
    "bearings": on(lambda: (maps() * 40 % 360).rename("wind_dir").assign_attrs(units="degree"), "regrid", 4),
    "sample": on(maps, "sample", [89, -3, 40], [1, 359, 100]),
    "path_mean": on(maps, "path_mean", (10, 350), (40, 30)),
    "idw": on(stations, "idw", 10, neighbors=8),
    "shepard": on(stations, "shepard", 10),
    "krige": on(stations, "krige", 10),
    "bin": on(stations, "bin", 30, "std"),
    "eof": decomposed("eof", 3),
    "eof in time": decomposed("eof", 2, dim="time"),
    "compress": decomposed("compress", 0.5),
    "compress to bytes": decomposed("compress", 0.5, minimize="bytes"),
    "project": lambda prepare: maps().pinterp.eof(2, dim="time").pinterp.project(prepare(maps())),
}


def in_small_chunks(source):
    return source.chunk({dim: 1 if dim == "time" else -(-size // 2) for dim, size in source.sizes.items()})
