"""Which attributes and encodings still hold for values on a new grid."""

from enum import Enum, auto

import numpy as np
import xarray as xr

from xinterp.cf.metadata.cell_methods import on_new_grid
from xinterp.cf.metadata.old_grid import without_old_grid
from xinterp.cf.missing import FLAGS, decoded, is_undecoded, without_marked
from xinterp.cf.values.packing import DEFAULT_FILLS, VALID_RANGE, Packing, numbers_in
from xinterp.grids.positions import Positions

RASTER_TYPE, RASTER_NODATA = "rasterio_dtype", "raster_nodata"
"""In the encoding of a raster: the type of its pixels, as rioxarray notes it, and its marker of gaps."""

_LASTING_ENCODINGS = ("zlib", "complevel", "shuffle", "fletcher32", "calendar", RASTER_NODATA)
# CF wants these in the type of their variable.
_TYPED = (*VALID_RANGE, "flag_values", "flag_masks")


class Keeps(Enum):
    """What a method promises. It travels with the values, as the attribute `KEEPS`, until `inherit` takes it off."""

    VALUES = auto()
    TOTALS = auto()


KEEPS = "<keeps>"


def inherit(result: xr.Variable, original: xr.Variable, source: Positions, target: Positions) -> xr.Variable:
    """Finish the metadata of a `result` that carries the attributes of the values it was made from."""
    attrs = without_old_grid(result.attrs)
    keeps = attrs.pop(KEEPS, None)
    if isinstance(attrs.get("cell_methods"), str):
        attrs["cell_methods"] = on_new_grid(attrs, source, target, keeps_totals=keeps is Keeps.TOTALS)
        if not attrs["cell_methods"]:
            del attrs["cell_methods"]
    result.attrs = attrs
    result.encoding = {key: original.encoding[key] for key in _LASTING_ENCODINGS if key in original.encoding}
    if result.dtype.kind not in "iuf" or is_undecoded(result):
        return result
    if keeps is Keeps.VALUES and original.dtype.kind in "iuf":
        result = _as_copied(result, decoded(original))
    dtype = np.dtype(result.encoding.get("dtype", result.dtype))
    for key in (key for key in _TYPED if numbers_in(result.attrs.get(key))):
        with np.errstate(all="ignore"):
            cast = np.asarray(result.attrs[key]).astype(dtype)
        if np.isfinite(cast).all() if dtype.kind == "f" else np.array_equal(cast, result.attrs[key]):
            result.attrs[key] = cast[()]
    return result


def _as_copied(result: xr.Variable, source: xr.Variable) -> xr.Variable:
    """Integers from a file were copied with their marks, which a reader knows only in that type."""
    packing = Packing(source)
    if "dtype" not in source.encoding or packing.meant.kind == "f" or packing.is_scaled:
        return result
    if result.dtype.kind != "f":
        result.encoding["dtype"] = result.dtype
        if packing.meant.kind != packing.stored.kind and (fill := DEFAULT_FILLS.get(packing.stored.str[1:])):
            result.encoding["_FillValue"] = result.dtype.type(packing.as_meant(fill))
        return result
    if source.dtype.kind != "f":
        masked = without_marked(xr.Variable(result.dims, result.data, result.attrs, source.encoding), "")
        result = xr.Variable(result.dims, masked.data, masked.attrs, result.encoding)
    if any(key in result.attrs for key in FLAGS) or RASTER_TYPE in source.encoding:
        # Flags and a raster's codes must be written as integers, though gaps make them floats in memory.
        fills = [packing.as_meant(each) for each in numbers_in(source.encoding.get("_FillValue"))]
        dtype = packing.meant if fills or packing.meant.itemsize > 1 else np.dtype(np.int16)
        result.encoding.update(dtype=dtype, _FillValue=dtype.type(fills[0] if fills else DEFAULT_FILLS[dtype.str[1:]]))
    return result
