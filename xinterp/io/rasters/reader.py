"""Open a GeoTIFF, lazily."""

import functools
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType, float_dtype
from xinterp.cf.attributes import RASTER_NODATA, RASTER_TYPE
from xinterp.cf.conventions import METHOD_ATTRIBUTE
from xinterp.errors import XinterpError, warn
from xinterp.io.archive import locate
from xinterp.io.extras import require_extra
from xinterp.io.lazy import Source, lazy_array
from xinterp.io.rasters.placing import MAPPING, placed
from xinterp.io.rasters.structure import MARKS, require_whole
from xinterp.io.rasters.tags import COLOURS, VARIABLE, as_attributes, colours_as_text
from xinterp.methods import LABEL_METHOD

UNNAMED = "band_data"
"""As xarray's rasterio engine calls it."""
_RESERVED = ("x", "y", "xc", "yc", "band", "band_name", "time", MAPPING)


def is_tiff(path: Path) -> bool:
    return locate(path).head(4) in MARKS


def open_geotiff(path: Path) -> xr.Dataset:
    source = Source.at(path)
    require_extra("geotiff", f"{source} is TIFF")
    with source.opened() as file:
        require_whole(file, source)
    with warnings.catch_warnings(action="ignore", category=UserWarning), _opened(source) as raster:
        if raster.transform.is_identity or raster.transform.is_degenerate:
            remedy = "Warp it first, with gdalwarp" if raster.gcps[0] or raster.rpcs else "Put its world file beside it"
            raise XinterpError(f"{source} is a TIFF that does not say where its pixels lie. {remedy}.")
        pages = len(raster.subdatasets)
        variables, coords = {}, dict[str, xr.Variable]()
        for name, bands in _variables(raster).items():
            variable = _variable(source, raster, bands)
            if len(bands) > 1:
                variables[name] = _along_bands(variable, raster, bands, coords)
            else:
                variables[name] = variable[0]
        dataset = placed(variables, raster.transform, raster.crs).assign_coords(coords)
        dataset.attrs = as_attributes(raster.tags())
    if pages:
        warn(f"{source} has {pages} pages, and only the first is read. Part them with gdal_translate -sds.")
    return xr.decode_cf(dataset, decode_times=False, decode_timedelta=False, decode_coords=False)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    """Anew for each read: threads then need no lock, and GDAL's cache is emptied."""
    import rasterio

    source.require_unchanged()
    try:
        with rasterio.open(source.opened() if source.is_packed else source.entry.path, driver="GTiff") as raster:
            yield raster
    except rasterio.errors.RasterioError as error:
        raise XinterpError(
            f"{source} is not a readable GeoTIFF ({error.__cause__ or error}). Fetch or write it again."
        ) from error


def _variables(raster: Any) -> dict[str, list[int]]:
    """The bands of each. Those with names of their own, or another packing or unit, are apart."""
    descriptions = raster.descriptions
    are_names = len(set(descriptions)) == raster.count and all(str(each or "").isidentifier() for each in descriptions)
    groups = defaultdict(list)
    for band, description, *kind in zip(
        raster.indexes, descriptions, raster.scales, raster.offsets, raster.units, strict=True
    ):
        tags = raster.tags(band)
        name = tags.get(VARIABLE) or (description if are_names else tags.get("NETCDF_VARNAME")) or UNNAMED
        groups[re.sub(r"^\W|[/\x00-\x1f]", "_", name) + "_" * (name in _RESERVED), *kind].append(band)
    names = [name for name, *_ in groups]
    return {
        name if names.count(name) == 1 else f"{name.removesuffix('_data')}_{bands[0]}": bands
        for name, bands in zip(names, groups.values(), strict=True)
    }


def _variable(source: Source, raster: Any, bands: list[int]) -> xr.Variable:
    from rasterio.enums import ColorInterp, Interleaving, MaskFlags

    first = bands[0] - 1
    stored = np.dtype(raster.dtypes[first].replace("complex_int16", "complex64"))
    tags = [raster.tags(band) for band in bands]
    attrs = as_attributes(
        {key: value for key, value in tags[0].items() if all(each.get(key) == value for each in tags)}
    )
    if len(bands) == 1 and raster.descriptions[first]:
        attrs.setdefault("long_name", raster.descriptions[first])
    if raster.units[first]:
        attrs["units"] = raster.units[first]
    if raster.colorinterp[first] == ColorInterp.palette:
        attrs |= {COLOURS: colours_as_text(raster.colormap(bands[0])), METHOD_ATTRIBUTE: LABEL_METHOD}
    rows, columns = raster.block_shapes[first]
    together = len(bands) if raster.interleaving == Interleaving.pixel else 1
    encoding = {RASTER_TYPE: stored.name, "preferred_chunks": {"band": together, "y": rows, "x": columns}}
    # A mask or an alpha band marks gaps without a value for them.
    is_masked = MaskFlags.per_dataset in raster.mask_flag_enums[first]
    dtype = float_dtype(stored) if is_masked and stored.kind in "iu" else stored
    if (scaling := (raster.scales[first], raster.offsets[first])) != (1, 0):
        attrs["scale_factor"], attrs["add_offset"] = scaling
    if (nodata := _nodata(raster.nodatavals[first], stored)) is not None:
        attrs["_FillValue"] = dtype.type(nodata)
        encoding |= {RASTER_NODATA: nodata} if scaling == (1, 0) else {}
    shape = len(bands), raster.height, raster.width
    data = lazy_array(functools.partial(_read, source, bands, dtype, is_masked), shape, dtype)
    return xr.Variable(("band", "y", "x"), data, attrs, encoding)


def _nodata(stated: float | None, dtype: DType) -> Any:
    """None if no pixel can have it."""
    if stated is None or np.isnan(stated) or dtype.kind == "c":
        return None
    if dtype.kind == "f":
        # The limit of float32 is often written with too few digits, and so lies just beyond it.
        return stated if np.isinf(stated) else float(np.clip(stated, *np.array([-1.0, 1.0]) * np.finfo(dtype).max))
    return int(stated) if stated % 1 == 0 and np.iinfo(dtype).min <= stated <= np.iinfo(dtype).max else None


def _along_bands(variable: xr.Variable, raster: Any, bands: list[int], coords: dict[str, xr.Variable]) -> xr.Variable:
    """Along time, if each band has a date of its own. Its labels are added to `coords`."""
    dim, labels = "band", np.array(bands)
    with suppress(ValueError):
        texts = [raster.tags(band).get("time", "") for band in bands]
        if len(set(texts)) == len(bands) and all(re.fullmatch(r"\d{4}-\d\d-\d\d(T[\d:.]+)?", each) for each in texts):
            dim, labels = "time", np.array(texts, "M8[us]")
    if dim in coords and not np.array_equal(coords[dim], labels):
        dim = f"{dim}_{bands[0]}"
    coords[dim] = xr.Variable(dim, labels)
    if dim.startswith("band") and any(names := [raster.descriptions[band - 1] or "" for band in bands]):
        coords[f"{dim}_name"] = xr.Variable(dim, names)
    variable.dims = (dim, "y", "x")
    variable.encoding["preferred_chunks"][dim] = variable.encoding["preferred_chunks"].pop("band")
    return variable


def _read(source: Source, bands: list[int], dtype: DType, is_masked: bool, box: tuple[slice, ...]) -> Array:
    window = tuple((each.start, each.stop) for each in box[1:])
    with _opened(source) as raster:
        values: Array = raster.read(bands[box[0]], window=window, out_dtype=dtype)
        if is_masked:
            values[raster.read_masks(bands[box[0]], window=window) == 0] = np.nan
    return values
