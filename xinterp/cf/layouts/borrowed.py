"""Positions and cells that come from another file, as ICON's, MPAS's and FESOM's do."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace

import xarray as xr

from xinterp.cf.conventions import LATITUDE, LONGITUDE
from xinterp.cf.crs import grid_mappings, is_mapping
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.finder import Finder, SeveralGrids, position_names
from xinterp.cf.layouts.implied import with_positions
from xinterp.cf.layouts.meshes import corner_names, located_on, topologies, variables_in, variables_of
from xinterp.errors import XinterpError
from xinterp.grids.positions import Labelled, Positions


def on_grid_of(obj: Labelled, hints: Hints) -> tuple[Labelled, Hints]:
    """With the positions of `hints.grid` in place of any of its own, and the hints that find their cells."""
    if hints.grid is None:
        return obj, hints
    other = with_positions(hints.grid)
    candidates = _grids(other, replace(hints, grid=None))
    borrowed: list[Hashable] = []
    renamed: dict[Hashable, Hashable] = {}
    for found in candidates:
        matched = _matched(found, obj)
        if matched and renamed.keys().isdisjoint(matched) and set(renamed.values()).isdisjoint(matched.values()):
            renamed |= matched
            borrowed += [found.y_name, found.x_name]
    if not borrowed:
        raise XinterpError(
            f"grid= has the sizes {' or '.join(str(each.sizes) for each in candidates)}, and the data have "
            f"{dict(obj.sizes)}. Pass the grid that these data were made on."
        )
    own: list[Hashable] = [
        name for name in position_names(obj) if not set(variables_of(obj)[name].dims).isdisjoint(renamed.values())
    ]
    stale = {*own, *(each for name in own for each in corner_names(variables_of(obj), name)), *grid_mappings(obj)}
    other = xr.Dataset(
        {
            name: _with_dims(each, renamed)
            for name, each in other.variables.items()
            if set(each.dims).isdisjoint(set(renamed.values()) - set(renamed))
        }
    )
    mappings = {name: each for name, each in other.variables.items() if is_mapping(each)}
    fixed = {
        name: other.variables[name][{dim: 0 for dim in other[name].dims if dim not in renamed.values()}]
        for name in borrowed
    }
    obj = obj.drop_vars(stale, errors="ignore").assign_coords(fixed | mappings).copy()
    for variable in obj.variables.values() if isinstance(obj, xr.Dataset) else [obj.variable]:
        for where in (variable.attrs, variable.encoding):
            where.pop("grid_mapping", None)
    return obj, replace(hints, grid=other)


def _grids(other: xr.Dataset, hints: Hints) -> list[Positions]:
    """Each pair of positions, those with corners first. A grid's own file has no data to tell them apart by."""
    try:
        first = [find_positions(other, hints, "grid")]
    except SeveralGrids:
        first = []
    finder = Finder(other, "grid")
    lats, lons = ([name for name in other.variables if finder.rank(name, role)] for role in (LATITUDE, LONGITUDE))
    pairs = [
        (lat, lon)
        for lat in lats
        for lon in lons
        if re.sub("lat(itude)?", "", str(lat).lower()) == re.sub("lon(gitude|g)?", "", str(lon).lower())
    ]
    pairs.sort(key=lambda pair: not corner_names(other.variables, pair[0]))
    for mesh in topologies(other.variables).values():
        pairs += filter(None, (located_on(mesh, each, other.variables) for each in ("face", "node", "edge")))
    named = [replace(hints, lat=y, lon=x) if finder.rank(y, LATITUDE) else replace(hints, y=y, x=x) for y, x in pairs]
    return first + [find_positions(other, each, "grid") for each in named if not (hints.lat or hints.y)]


def _matched(found: Positions, obj: xr.DataArray | xr.Dataset) -> dict[Hashable, Hashable]:
    """The data's dimension for each of the grid's: of the same name, or else the last ones of those lengths."""
    if all(obj.sizes.get(dim) == size for dim, size in found.sizes.items()):
        return {dim: dim for dim in found.dims}
    for variable in sorted(variables_in(obj).values(), key=lambda each: -each.ndim):
        left, matched = list(variable.dims), dict[Hashable, Hashable]()
        for dim, size in reversed(found.sizes.items()):
            if fitting := [each for each in left if variable.sizes[each] == size]:
                left.remove(matched.setdefault(dim, fitting[-1]))
        if len(matched) == len(found.dims):
            return matched
    return {}


def _with_dims(variable: xr.Variable, renamed: Mapping[Hashable, Hashable]) -> xr.Variable:
    made = variable.to_base_variable().copy(deep=False)
    made.dims = tuple(renamed.get(dim, dim) for dim in made.dims)
    if (dim := made.attrs.get("face_dimension")) in renamed:
        made.attrs["face_dimension"] = renamed[dim]
    return made
