"""Carry names, coordinates and attributes from a source to its result."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from xinterp.cf.attributes import inherit
from xinterp.cf.fields import Field, cell_measures, descriptions, fields_of
from xinterp.cf.layouts.meshes import variables_of
from xinterp.cf.metadata.old_grid import without_old_grid
from xinterp.cf.metadata.references import (
    is_topology,
    limits_among,
    own_coordinates,
    true_of_file,
    with_coordinates,
    with_true_references,
)
from xinterp.cf.targets.target import Target
from xinterp.cf.turning import KnownAxes, Turning
from xinterp.cf.values.wrappers import quantified_like
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Labelled, Positions

Variables = dict[Hashable, xr.Variable]
Transform = Callable[[Field, Positions], xr.Variable]
"""Gives a field's values at the given places."""


def relabel(
    obj: Labelled,
    source: Positions,
    places: Target,
    transform: Transform,
    transform_coord: Transform | None = None,
    *,
    are_wide: bool = False,
    axes: KnownAxes | None = None,
) -> Labelled:
    """`obj` with every field transformed, and the target's coordinates in place of the source's.

    The places `are_wide` if each stands for so much of the globe that east has no one direction in it.
    """
    places = places.suited_to(obj, source)
    fields, old = fields_of(obj, source), descriptions(obj, source) | cell_measures(obj)
    if not fields:
        raise XinterpError(
            f"No variable of the Dataset lies along {listed(source.dims)}, so there is nothing to interpolate. "
            f"Its variables are {listed(variables_of(obj))}."
        )
    originals: Variables = {**variables_of(obj), **({obj.name: obj.variable} if isinstance(obj, xr.DataArray) else {})}
    kept = {
        name: variable
        for name, variable in variables_of(obj).items()
        if name not in old and set(source.dims).isdisjoint(variable.dims) and not is_topology(variable)
    }
    new, new_indexes = _target_labels(obj, source, places, kept, fields)

    def moved(field: Field, how: Transform = transform) -> xr.Variable:
        return field.restored(_along_shared_dims(how, field, places.positions))

    def finished(field: Field, values: xr.Variable) -> xr.Variable:
        made = inherit(values, field.stored, source, places.original)
        # Along a further dimension lie other things than the value, such as its slopes, so units stay an attribute.
        is_value = made.ndim <= len({*field.stored.dims} - {*source.dims} | {*places.positions.dims})
        return quantified_like(made, originals[field.name]) if is_value else made

    coords: Variables = {name: kept[name] for name in obj.coords if name in kept}
    if transform_coord is not None:
        for name, variable in obj.coords.variables.items():
            if set(source.dims) <= set(variable.dims) and name not in old and name not in new:
                coords[name] = finished(field := Field(name, variable, source), moved(field, transform_coord))
    coords.update((name, new[name]) for name in new if name in places.labels.coords)
    indexes = {name: index for name, index in obj.xindexes.items() if name in kept} | new_indexes
    turning = Turning(fields, places.original if places.original.on_earth and not are_wide else None, axes)
    results: Variables = {name: finished(*each) for name, each in turning.results(moved).items()}
    for result in results.values() if (mapping := places.mapping) else ():
        result.attrs["grid_mapping"] = mapping
    if isinstance(obj, xr.Dataset):
        results = _data_variables(obj, source, results, kept) | {name: new[name] for name in new if name not in coords}
    results, coords = _linked(results, coords, originals, new, mapping)
    if isinstance(obj, xr.DataArray):
        # The usual way would align the coordinates and copy them, which for points outweighs the values.
        own = {name: each.copy(deep=False) for name, each in coords.items()}
        return xr.DataArray(results[obj.name], own, name=obj.name, indexes=indexes, fastpath=True)
    attrs = true_of_file(without_old_grid(obj.attrs), [*results.values(), *coords.values()])
    dataset = xr.Dataset(results, xr.Coordinates(coords, indexes), attrs)
    if unlimited := set(obj.encoding.get("unlimited_dims", ())) & set(dataset.dims) - set(source.dims):
        dataset.encoding["unlimited_dims"] = unlimited
    return dataset


def _data_variables(obj: xr.Dataset, source: Positions, results: Variables, kept: Variables) -> Variables:
    variables = {name: results.get(name, kept.get(name)) for name in obj.data_vars}
    lost = [
        name
        for name, made in variables.items()
        if made is None and name not in descriptions(obj, source) and not is_topology(obj.variables[name])
    ]
    if lost:
        warn(
            f"Left out {listed(lost)}: cell areas, and variables along only one of {listed(source.dims)}, "
            "belong to the old grid. Drop them first to silence this, or broadcast them to have them resampled."
        )
    return {name: variable for name, variable in variables.items() if variable is not None} | results


def _linked(
    data: Variables, coords: Variables, originals: Variables, new: Variables, mapping: Hashable | None
) -> tuple[Variables, Variables]:
    """So that each names only variables that are there, and has as coordinates its own and the target's."""
    present = {*data, *coords}
    data, coords = ({name: with_true_references(part[name], present) for name in part} for part in (data, coords))
    auxiliary = {name: set(each.dims) for name, each in coords.items() if name not in each.dims}
    limits = limits_among(coords.values()) if auxiliary else set()
    for name, variable in data.items():
        own = own_coordinates(originals[name]) if name in originals else None
        wanted = set() if name in limits else {*(auxiliary if own is None else own), *new} - limits - {mapping}
        fitting = [each for each, dims in auxiliary.items() if dims <= set(variable.dims)]
        # Under decode_coords=False, coordinates are data variables, which xarray would not list.
        unlisted = [each for each in own or () if each in data and each not in new]
        data[name] = with_coordinates(variable, [*(each for each in fitting if each in wanted), *unlisted], fitting)
    return data, coords


def _target_labels(
    obj: xr.DataArray | xr.Dataset,
    source: Positions,
    places: Target,
    kept: Mapping[Hashable, xr.Variable],
    fields: Mapping[Hashable, Field],
) -> tuple[dict[Hashable, xr.Variable], dict[Hashable, Any]]:
    target, labels = places.positions, places.labels
    shared = [dim for dim in target.dims if dim in obj.dims and dim not in source.dims]
    for dim in shared:
        both_labelled = dim in obj.xindexes and dim in labels.xindexes
        if obj.sizes[dim] != target.sizes[dim] or (
            both_labelled and not obj[dim].variable.equals(labels[dim].variable)
        ):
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
        variable.encoding.pop("coordinates", None)
        if variable.dtype.kind == "f" and places.original.are_axes:
            # CF allows no missing value in a coordinate variable or its bounds.
            variable.encoding.setdefault("_FillValue", None)
    return new, {name: index for name, index in labels.xindexes.items() if name in new}


def _along_shared_dims(transform: Transform, field: Field, target: Positions) -> xr.Variable:
    """As in xarray's own indexing, a dimension that both sides have pairs them element by element."""
    variable = field.stored
    shared = [dim for dim in target.dims if dim in variable.dims and dim not in field.grid.dims]
    if not shared:
        return transform(field, target)
    dim = shared[0]
    if variable.sizes[dim] == 0:
        raise XinterpError(f"The dimension {dim!r}, which pairs the source with the target, is empty. Select more.")
    steps = [
        _along_shared_dims(transform, replace(field, stored=variable[{dim: index}]), target.at(dim, index))
        for index in range(variable.sizes[dim])
    ]
    before = variable.dims[: variable.dims.index(dim)]
    order = list(steps[0].dims)
    order.insert(sum(each in order for each in before), dim)
    joined: xr.Variable = xr.Variable.concat(steps, dim)
    return joined.transpose(*order)
