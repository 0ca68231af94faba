"""Write maps as the bands of a GeoTIFF, a part at a time."""

import itertools
import math
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType
from xinterp.cf.attributes import RASTER_NODATA
from xinterp.errors import XinterpError
from xinterp.io.netcdf.reader import with_dates
from xinterp.io.rasters.placing import crs_of, transform_of
from xinterp.io.rasters.structure import require_whole
from xinterp.io.rasters.tags import VARIABLE, as_tags, colours_in
from xinterp.io.sheets import maps_in

_MOST_BANDS = 65535
_PART_BYTES, _CACHE_BYTES = 64 * 2**20, 128 * 2**20
_TILE = 256


def write_geotiff(dataset: xr.Dataset, path: Path, compress: int | None) -> None:
    import rasterio

    dataset = with_dates(dataset)
    found, fields = maps_in(dataset, "GeoTIFF")
    transform, dims, flips = transform_of(found)
    variables = {name: field.stored.transpose(..., *dims) for name, field in fields.items()}
    counts = [math.prod(each.shape[:-2]) for each in variables.values()]
    if not 0 < sum(counts) <= _MOST_BANDS:
        raise XinterpError(
            f"GeoTIFF holds 1 to {_MOST_BANDS:,} maps, and the result has {sum(counts):,}. Write netCDF."
        )
    colours = colours_in(next(iter(variables.values())).attrs) if sum(counts) == 1 else {}
    dtype, nodata = _storage(list(variables.values()), bool(colours))
    height, width = (found.sizes[dim] for dim in dims)
    layout: dict[str, Any] = {"interleave": "band", "bigtiff": "if_safer", "photometric": "minisblack"}
    if min(height, width) > _TILE:
        layout |= {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE}
    if compress != 0:
        layout |= {"compress": "deflate", "zlevel": compress or 1}
    if has_palette := bool(colours) and dtype in (np.uint8, np.uint16):
        del layout["photometric"]
    how = "w", "GTiff", width, height, sum(counts), crs_of(dataset, found), transform, dtype, nodata
    with rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_CACHEMAX=_CACHE_BYTES), rasterio.open(path, *how, **layout) as raster:
        raster.update_tags(**as_tags(dataset.attrs))
        if has_palette:
            raster.write_colormap(1, colours)
        firsts = list(itertools.accumulate(counts, initial=1))
        for first, (name, variable) in zip(firsts, variables.items(), strict=False):
            _describe(raster, first, name, variable, dataset)
        for first, variable in zip(firsts, variables.values(), strict=False):
            _fill(raster, first, variable, flips)
    # GDAL raises no error for the blocks that it fails to write as it closes.
    with path.open("rb") as file:
        require_whole(file, "the GeoTIFF", may_be_sparse=False)


def _storage(variables: list[xr.Variable], has_colours: bool) -> tuple[DType, Any]:
    """One type and one marker of gaps serve all bands."""
    kinds = {_own_storage(each) for each in variables}
    dtype, nodata = next(iter(kinds))
    if len(kinds) == 1 and dtype.kind != "f":
        # Bytes that gained gaps and have no value to spare are held as int16, for which TIFF has no colours.
        is_widened = has_colours and dtype == np.int16 and nodata is not None
        return (np.dtype(np.uint16), 65535) if is_widened else (dtype, nodata)
    dtype = np.result_type(*(each for each, _ in kinds))
    if all(each is None for _, each in kinds):
        return dtype, None
    dtype = np.result_type(dtype, np.float32)
    markers = {each.encoding.get(RASTER_NODATA, math.nan) for each in variables}
    # One such as 0 or 255 could also be the result of a blend.
    is_safe = len(markers) == 1 and not -999 < (marker := markers.pop()) < 1e19 and dtype.kind == "f"
    return dtype, float(dtype.type(marker)) if is_safe and abs(marker) <= float(np.finfo(dtype).max) else math.nan


def _own_storage(variable: xr.Variable) -> tuple[DType, Any]:
    wanted, fill = np.dtype(variable.encoding.get("dtype", variable.dtype)), variable.encoding.get("_FillValue")
    if wanted.kind in "iu" and fill is not None and "scale_factor" not in variable.encoding:
        return wanted, int(fill)
    if variable.dtype.kind in "fc":
        return np.result_type(variable.dtype, np.float32), math.nan
    return np.dtype(np.uint8) if variable.dtype.kind == "b" else variable.dtype, None


def _describe(raster: Any, first: int, name: Hashable, variable: xr.Variable, dataset: xr.Dataset) -> None:
    others, tags = variable.dims[:-2], as_tags(variable.attrs) | {VARIABLE: str(name)}
    labels = [_texts(dataset[dim].to_numpy()) for dim in others]
    if "time" in dataset.coords and not dataset["time"].ndim:
        tags["time"] = _texts(dataset["time"].to_numpy().reshape(1))[0]
    for band, own in enumerate(itertools.product(*labels), first):
        named: dict[Hashable, str] = dict(zip(others, own, strict=True))
        description = " ".join([str(name), *(f"{dim}={label}" for dim, label in named.items())])
        if len(others) == 1 and f"{others[0]}_name" in dataset.coords:
            description = str(dataset[f"{others[0]}_name"][band - first].item())
        raster.set_band_description(band, description)
        raster.set_band_unit(band, tags.get("units", ""))
        raster.update_tags(band, **tags | as_tags(named))


def _texts(labels: Array) -> list[str]:
    if labels.dtype.kind == "M":
        return [str(each) for each in np.datetime_as_string(labels, "s")]
    return [each.isoformat() if hasattr(each, "isoformat") else str(each) for each in labels]


def _parts(variable: xr.Variable) -> Iterator[tuple[slice, ...]]:
    """Whole chunks, so that none is computed twice, and several at once, so that every core has work."""
    chunks = variable.chunks or tuple((size,) for size in variable.shape)
    room = _PART_BYTES / variable.dtype.itemsize / math.prod(map(max, chunks))
    cuts = []
    for sizes in reversed(chunks):
        count = max(1, min(len(sizes), int(room)))
        room /= count
        edges = [0, *itertools.accumulate(sizes)]
        cuts.append([slice(*pair) for pair in itertools.pairwise([*edges[:-1:count], edges[-1]])])
    return itertools.product(*reversed(cuts))


def _fill(raster: Any, first: int, variable: xr.Variable, flips: tuple[bool, bool]) -> None:
    bands = first + np.arange(math.prod(variable.shape[:-2])).reshape(variable.shape[:-2])
    for part in _parts(variable) if variable.size else ():
        values = variable[part].to_numpy()
        if values.dtype.kind == "f" and not math.isnan(raster.nodata):
            values = np.where(np.isnan(values), np.result_type(values, raster.dtypes[0]).type(raster.nodata), values)
        elif values.dtype.kind != "f" and (fill := variable.encoding.get("_FillValue")) not in (None, raster.nodata):
            values = np.where(values == fill, raster.nodata, values)
        values = np.flip(values, tuple(axis for axis in (-2, -1) if flips[axis])).reshape(-1, *values.shape[-2:])
        window = tuple(
            (size - each.stop, size - each.start) if flip else (each.start, each.stop)
            for each, size, flip in zip(part[-2:], raster.shape, flips, strict=True)
        )
        raster.write(values.astype(raster.dtypes[0], copy=False), np.ravel(bands[part[:-2]]).tolist(), window=window)
