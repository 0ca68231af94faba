"""The CRS that a result carries, in the form that the packages which made its source and its target read."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from xinterp.cf.crs.holders import METPY, crs_indexes, held_crs, is_mapping, metpy_projection
from xinterp.cf.crs.reading import crs_in, plain_mapping
from xinterp.cf.crs.writing import scalar_mapping
from xinterp.cf.layouts.healpix import is_healpix
from xinterp.grids.positions import Positions

# GDAL's record of a raster's corner and step, which rioxarray keeps in the mapping.
_OF_ONE_RASTER = "GeoTransform"
# The attribute that marks a mapping as rioxarray's, and that it reads first.
_GDALS = "spatial_ref"
_WGS84 = {"crs_wkt": "EPSG:4326"}


def for_another_grid(mapping: xr.Variable) -> xr.Variable:
    return scalar_mapping({key: value for key, value in mapping.attrs.items() if key != _OF_ONE_RASTER})


def with_own_crs(labels: xr.Dataset, target: xr.DataArray | xr.Dataset, found: Positions) -> xr.Dataset:
    if found.projection is not None:
        return _with_mapping(labels, found.projection.name, found.projection.mapping, found, target)
    for held in held_crs(target) if found.geographic and found.dims else ():
        if held.mapping is not None and held.is_plain:
            return _with_mapping(labels, held.name, plain_mapping(held.mapping), found, target)
    return labels


def with_crs_like(labels: xr.Dataset, source: xr.DataArray | xr.Dataset, old: Positions, new: Positions) -> xr.Dataset:
    """Latitudes and longitudes need no CRS in CF, but other packages cannot place a raster without one."""
    held = next(iter(held_crs(source)), None)
    if held is None or held.mapping is None or not old.on_earth or (held.is_cf and _GDALS not in held.mapping.attrs):
        return labels
    name = next((name for name, each in labels.coords.variables.items() if is_mapping(each)), None)
    if name is not None:
        mapping = labels.variables[name]
    elif new.geographic:
        plain = held.mapping if old.geographic and held.is_plain else scalar_mapping(_WGS84)
        name, mapping = held.name, for_another_grid(plain_mapping(plain))
    else:
        return labels
    if is_healpix(mapping):
        # It numbers pixels, and is no CRS that those packages know.
        return labels
    if _GDALS not in mapping.attrs:
        mapping = scalar_mapping({**mapping.attrs, _GDALS: _crs(mapping, new).to_wkt()})
    labels = _with_mapping(labels, name, mapping, new, source)
    if (projection := metpy_projection(source)) is not None:
        labels = labels.assign_coords({METPY: type(projection)(dict(mapping.attrs))})
    return labels


def _with_mapping(
    labels: xr.Dataset, name: Hashable, mapping: xr.Variable, found: Positions, like: xr.DataArray | xr.Dataset
) -> xr.Dataset:
    """Under an index of xproj's, if `like` has one."""
    if name in labels.xindexes:
        return labels
    index = next(iter(crs_indexes(like).values()), None)
    if index is None:
        return labels.assign_coords({name: mapping})
    return labels.assign_coords(xr.Coordinates({name: mapping}, {name: type(index)(_crs(mapping, found))}))


def _crs(mapping: xr.Variable, found: Positions) -> Any:
    return crs_in(mapping) if found.projection is None else found.projection.crs
