"""Carry names, coordinates and attributes from a source to its result."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import xarray as xr

from xinterp.engine.attributes import inherit, referenced
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.crs import grid_mappings
from xinterp.grids.detect import bounds_names, variables_of
from xinterp.grids.horizontal import Horizontal, Labelled
from xinterp.grids.places import Places

_UNNAMED = "<values>"

Transform = Callable[[Hashable, xr.Variable, Horizontal], xr.Variable]
"""Takes a variable's name and values, and gives its values at the given places."""


def fields_of(obj: xr.DataArray | xr.Dataset, source: Horizontal) -> dict[Hashable, xr.Variable]:
    """The data variables that lie on the source's grid."""
    if isinstance(obj, xr.DataArray):
        return {obj.name: obj.variable}
    unwanted = descriptions(obj, source) | _cell_measures(obj)
    return {
        name: variable
        for name, variable in obj.data_vars.variables.items()
        if set(source.dims) <= set(variable.dims) and name not in unwanted
    }


def only_field(obj: xr.DataArray | xr.Dataset, source: Horizontal, user: str) -> tuple[Hashable, xr.Variable]:
    fields = fields_of(obj, source)
    if not fields:
        raise XinterpError(
            f"{user} needs values, and the Dataset has only coordinates on its grid. Pass one with data."
        )
    if len(fields) != 1:
        raise XinterpError(
            f"{user} serves one variable, and the Dataset has {len(fields)} on its grid: {listed(fields)}. "
            "Choose one, as in ds[name]."
        )
    return next(iter(fields.items()))


def relabel(
    obj: Labelled, source: Horizontal, places: Places, transform: Transform, transform_coord: Transform | None
) -> Labelled:
    """`obj` with every field transformed, and the target's coordinates in place of the source's."""
    fields, old = fields_of(obj, source), descriptions(obj, source) | _cell_measures(obj)
    if not fields:
        raise XinterpError(
            f"No variable of the Dataset lies along {listed(source.dims)}, so there is nothing to interpolate. "
            f"Its variables are {listed(variables_of(obj))}."
        )
    kept = {
        name: variable
        for name, variable in variables_of(obj).items()
        if name not in old and set(source.dims).isdisjoint(variable.dims)
    }
    new, new_indexes = _target_labels(obj, source, places, kept, fields)

    def moved(name: Hashable, variable: xr.Variable, how: Transform) -> xr.Variable:
        return inherit(_along_shared_dims(how, name, variable, source, places.horizontal), variable, old)

    coords = {name: kept[name] for name in obj.coords if name in kept}
    if transform_coord is not None:
        for name, variable in obj.coords.variables.items():
            if set(source.dims) <= set(variable.dims) and name not in old and name not in new:
                coords[name] = moved(name, variable, transform_coord)
    coords.update((name, new[name]) for name in new if name in places.labels.coords)
    indexes = {name: index for name, index in obj.xindexes.items() if name in kept} | new_indexes
    labels = xr.Coordinates(coords, indexes)
    results = {name: moved(name, variable, transform) for name, variable in fields.items()}
    for result in results.values() if (mapping := places.mapping) else ():
        result.attrs["grid_mapping"] = mapping
    if isinstance(obj, xr.DataArray):
        # DataArray's own constructor would copy the coordinates, which for points outweigh the values.
        array = xr.Dataset({_UNNAMED: results[obj.name]}, labels)[_UNNAMED]
        array.name = obj.name
        return array
    return _dataset(obj, source, labels, results, kept, {name: new[name] for name in new if name not in coords})


def _dataset(
    obj: xr.Dataset,
    source: Horizontal,
    labels: xr.Coordinates,
    results: Mapping[Hashable, xr.Variable],
    kept: Mapping[Hashable, xr.Variable],
    bounds: Mapping[Hashable, xr.Variable],
) -> xr.Dataset:
    variables = {name: results.get(name, kept.get(name)) for name in obj.data_vars}
    lost = [name for name, made in variables.items() if made is None and name not in descriptions(obj, source)]
    if lost:
        warn(
            f"Left out {listed(lost)}: cell areas, and variables along only one of {listed(source.dims)}, "
            "belong to the old grid. Drop them first to silence this, or broadcast them to have them resampled."
        )
    made = {name: variable for name, variable in variables.items() if variable is not None}
    result = xr.Dataset({**made, **bounds}, labels, dict(obj.attrs))
    if unlimited := set(obj.encoding.get("unlimited_dims", ())) & set(result.dims) - set(source.dims):
        result.encoding["unlimited_dims"] = unlimited
    return result


def descriptions(obj: xr.DataArray | xr.Dataset, source: Horizontal) -> set[Hashable]:
    """The variables that say where the old grid is."""
    variables = variables_of(obj)
    names = {source.y_name, source.x_name, *source.aliases, *source.dims, *grid_mappings(obj)}
    return names | {bounds for name in names & set(variables) for bounds in bounds_names(variables[name])}


def _cell_measures(obj: xr.DataArray | xr.Dataset) -> set[Hashable]:
    fields = obj.variables.values() if isinstance(obj, xr.Dataset) else [obj.variable]
    return {name for field in fields for name in referenced(field, "cell_measures") if name in variables_of(obj)}


def _target_labels(
    obj: xr.DataArray | xr.Dataset,
    source: Horizontal,
    places: Places,
    kept: Mapping[Hashable, xr.Variable],
    fields: Mapping[Hashable, xr.Variable],
) -> tuple[dict[Hashable, xr.Variable], dict[Hashable, Any]]:
    target, labels = places.horizontal, places.labels
    shared = [dim for dim in target.dims if dim in obj.dims and dim not in source.dims]
    for dim in shared:
        both_labelled = dim in obj.indexes and dim in labels.indexes
        if obj.sizes[dim] != target.sizes[dim] or (both_labelled and not obj.indexes[dim].equals(labels.indexes[dim])):
            raise XinterpError(
                f"The source and the target both have a dimension {dim!r}, which pairs them element by element, "
                f"but its labels differ (lengths {obj.sizes[dim]} and {target.sizes[dim]}). "
                "Select the same labels in both, or rename one to get every combination."
            )
    taken = {*kept, *(fields if isinstance(obj, xr.Dataset) else ())}
    essential = {target.y_name, target.x_name, *target.dims} - set(shared)
    if clash := essential & taken:
        raise XinterpError(
            f"The target's {listed(clash)} is also the name of something else in the source. Rename one of them."
        )
    new = {
        name: variable.copy(deep=False)
        for name, variable in labels.variables.items()
        if name not in taken
        and all(obj.sizes.get(dim, size) == size for dim, size in variable.sizes.items() if dim not in target.dims)
        and (isinstance(obj, xr.Dataset) or (name in labels.coords and set(variable.dims) <= set(target.dims)))
    }
    for variable in new.values():
        for key in ("bounds", "edges"):
            for where in (variable.attrs, variable.encoding):
                if where.get(key) not in new:
                    where.pop(key, None)
        variable.encoding.pop("coordinates", None)
        if variable.dtype.kind == "f" and places.original.is_rectilinear:
            # CF allows no missing value in a coordinate variable or its bounds.
            variable.encoding.setdefault("_FillValue", None)
    return new, {name: index for name, index in labels.xindexes.items() if name in new}


def _along_shared_dims(
    transform: Transform, name: Hashable, variable: xr.Variable, source: Horizontal, target: Horizontal
) -> xr.Variable:
    """As in xarray's own indexing, a dimension that both sides have pairs them element by element."""
    shared = [dim for dim in target.dims if dim in variable.dims and dim not in source.dims]
    if not shared:
        return transform(name, variable, target)
    dim = shared[0]
    if variable.sizes[dim] == 0:
        raise XinterpError(f"The dimension {dim!r}, which pairs the source with the target, is empty. Select more.")
    steps = [
        _along_shared_dims(transform, name, variable[{dim: index}], source, target.at(dim, index))
        for index in range(variable.sizes[dim])
    ]
    before = variable.dims[: variable.dims.index(dim)]
    order = list(steps[0].dims)
    order.insert(sum(each in order for each in before), dim)
    joined: xr.Variable = xr.Variable.concat(steps, dim)
    return joined.transpose(*order)
