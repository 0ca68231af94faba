"""From a raster's transform and CRS to coordinates, and back."""

from typing import Any

import numpy as np
import xarray as xr

from xinterp.cf.conventions import LAT_ATTRS, LON_ATTRS
from xinterp.cf.crs import projection_from
from xinterp.cf.crs.holders import held_crs
from xinterp.cf.crs.reading import crs_in
from xinterp.cf.crs.writing import axis_labels_of
from xinterp.errors import XinterpError
from xinterp.grids.positions import Positions

MAPPING = "spatial_ref"
# How far a node may lie from its pixel's centre, in pixels, besides the rounding of its type.
_OFF_CENTRE = 2e-3


def placed(variables: dict[str, xr.Variable], transform: Any, crs: Any) -> xr.Dataset:
    """The variables end in y and x. Without a CRS, they lie on a bare plane."""
    from rioxarray.rioxarray import affine_to_coords

    height, width = next(iter(variables.values())).shape[-2:]
    centres = affine_to_coords(transform, width, height)
    is_turned = bool(transform.b or transform.d)
    if is_turned and centres["x"].ndim == 1:
        # rioxarray takes a shear for no turn at all.
        centres["x"], centres["y"] = transform * np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5)
    labels: list[dict[str, str]] = [{}, {}]
    if crs := crs if crs and (crs.is_geographic or crs.is_projected) else None:
        projection = projection_from(crs.to_wkt())
        labels = [LAT_ATTRS, LON_ATTRS] if projection is None else [each for _, each in axis_labels_of(projection)]
    coords = {
        axis + "c" * is_turned: (("y", "x") if is_turned else axis, centres[axis], attrs)
        for axis, attrs in zip("yx", labels, strict=True)
    }
    dataset = xr.Dataset(variables, coords)
    if crs:
        dataset.rio.write_crs(crs, MAPPING, inplace=True).rio.write_transform(transform, MAPPING, inplace=True)
    return dataset


def transform_of(found: Positions) -> tuple[Any, tuple[Any, Any], tuple[bool, bool]]:
    """A transform with north up and east right; the dimensions of rows and columns; and whether each is reversed."""
    from rasterio.transform import Affine

    if len(found.dims) != 2 or found.steps or min(found.sizes.values()) < 2:
        raise XinterpError(
            f"GeoTIFF holds two or more rows and columns, and the result lies on {found.sizes}. "
            "Write netCDF, or regrid to a step."
        )
    dims = (found.y.dims[0], found.x.dims[0]) if found.are_axes else (found.dims[0], found.dims[1])
    scale = found.projection.scale if found.projection else 1.0
    rounding = max(float(np.finfo(each.dtype).eps) if each.dtype.kind == "f" else 0.0 for each in (found.y, found.x))
    y, x = (each.set_dims(dims).transpose(*dims).to_numpy().astype(float) * scale for each in (found.y, found.x))
    if found.is_angular:
        x = np.unwrap(np.unwrap(x, period=360, axis=0), period=360, axis=1)
    flips = bool(y[-1, 0] > y[0, 0]), bool(x[0, -1] < x[0, 0])
    terms, misses = [], []
    for each in (x, y):
        each = np.flip(each, tuple(axis for axis in (0, 1) if flips[axis]))
        rows, columns = np.ogrid[: each.shape[0], : each.shape[1]]
        down, across = (
            (end - each[0, 0]) / max(size - 1, 1)
            for end, size in zip((each[-1, 0], each[0, -1]), each.shape, strict=True)
        )
        misses.append(
            np.abs(each[0, 0] + down * rows + across * columns - each).max() - 2 * rounding * np.abs(each).max()
        )
        terms += [across, down, each[0, 0] - (across + down) / 2]
    transform = Affine(*terms)
    pixels = np.hypot(transform.a, transform.b), np.hypot(transform.d, transform.e)
    if transform.is_degenerate or not all(
        miss <= _OFF_CENTRE * size for miss, size in zip(misses, pixels, strict=True)
    ):
        raise XinterpError(
            f"GeoTIFF holds evenly spaced pixels, and the result's {found.y_name!r} and {found.x_name!r} are not. "
            "Write netCDF, or regrid to a step."
        )
    return transform, dims, flips


def crs_of(dataset: xr.Dataset, found: Positions) -> Any:
    """rasterio's, or None for a bare plane. One that GeoTIFF would lose is refused."""
    import rasterio

    if found.projection is not None:
        own = found.projection.crs
    elif found.geographic:
        plain = (each.mapping for each in held_crs(dataset) if each.mapping is not None and each.is_plain)
        stated = (each for each in plain if "crs_wkt" in each.attrs or MAPPING in each.attrs)
        if (own := next(map(crs_in, stated), None)) is None:
            return rasterio.CRS.from_epsg(4326)
    else:
        return None
    crs = rasterio.CRS.from_wkt(own.to_wkt())
    # GDAL would put it in a second file, which is soon parted from the first.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as trial:
        trial.open("GTiff", 1, 1, 1, crs, rasterio.Affine.scale(2, -2), "uint8").close()
        with trial.open() as written:
            kept = written.crs
    is_rotated = found.projection is not None and own.is_geographic and own.is_derived
    if is_rotated or not kept or kept.is_projected != crs.is_projected:
        raise XinterpError(
            "GeoTIFF has no way to state the result's coordinate system"
            f"{', which is on a rotated pole' if is_rotated else ''}. Write netCDF, or choose another grid."
        )
    return crs
