"""Put results in the places of a tree's maps, and leave nothing of the old grids beside them."""

from collections.abc import Hashable, Mapping

import xarray as xr

from xinterp.cf.crs import is_mapping
from xinterp.cf.metadata.old_grid import without_old_grid
from xinterp.cf.metadata.references import limits_among, with_true_references
from xinterp.errors import listed, warn
from xinterp.io.groups.lookup import ancestors
from xinterp.io.groups.tree import Tree
from xinterp.io.maps import Maps


def rebuilt(tree: Tree, results: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Every group, parents first. Each result keeps its own positions, so that it can be opened alone."""
    if tree.is_flat:
        return dict(results)
    made = {}
    for path in tree.paths:
        if path in results:
            inherited = tree.maps[path].dataset.attrs.keys() - tree.groups[path].attrs.keys()
            made[path] = results[path].copy()
            made[path].attrs = {key: value for key, value in results[path].attrs.items() if key not in inherited}
        else:
            made[path] = _without_result(tree, path, results)
    return made


def _without_result(tree: Tree, path: str, results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    own = tree.groups[path]
    served = [each for each in results if path in tree.lenders(each)]
    kin = [each for each in results if path in ancestors(each) or each in ancestors(path) or each in served]
    # Maps that have no result were not asked for.
    old = _horizontal(tree.maps[path]) if path in tree.maps else set()
    for each in kin:
        old |= {dim for dim, size in _replaced(tree.maps[each], results[each]).items() if own.sizes.get(dim) == size}
    for each in served:
        old |= tree.lenders(each)[path] - set(tree.maps[each].dataset.dims)
    placing = {name for each in kin for name in tree.maps[each].placing}
    gone = [
        name for name, each in own.variables.items() if old & set(each.dims) or (name in placing and is_mapping(each))
    ]
    used = placing | {name for each in kin for name in tree.maps[each].dataset.variables}
    if path not in tree.maps and (lost := [name for name in gone if name in own.data_vars and name not in used]):
        warn(f"Left out {listed(lost)} of the group {path!r}: they belong to the old grid, and are not maps.")
    kept = _with_labels(own.drop_vars(gone), [tree.groups[each] for each in ancestors(path)])
    if not kin and not gone:
        return kept
    new = [_new_positions(tree.maps[each], results[each]) for each in kin]
    if served and all(map(new[0].equals, new[1:])) and set(new[0].dims).isdisjoint(kept.dims):
        kept = kept.assign_coords(new[0].coords).assign(new[0].data_vars)
    kept = kept.assign(
        {name: with_true_references(each, kept.variables) for name, each in kept.data_vars.variables.items()}
    )
    kept.attrs = without_old_grid(own.attrs)
    kept.encoding = {"unlimited_dims": set(own.encoding.get("unlimited_dims", ())) & set(kept.dims) - old}
    return kept


def _with_labels(dataset: xr.Dataset, parents: list[xr.Dataset]) -> xr.Dataset:
    """A parent may lose the labels of a dimension that this group still has."""
    for parent in parents:
        bare = [dim for dim in dataset.dims if dim not in dataset.variables and dim in parent.indexes]
        labels = {dim: parent.variables[dim] for dim in bare if parent.sizes[dim] == dataset.sizes[dim]}
        dataset = dataset.assign_coords(labels)
    return dataset


def _horizontal(maps: Maps) -> set[Hashable]:
    return {dim for found, _ in maps.grids for dim in found.dims}


def _replaced(maps: Maps, result: xr.Dataset) -> dict[Hashable, int]:
    """The dimensions of a group that its result lacks, or has anew."""
    horizontal = _horizontal(maps)
    return {dim: size for dim, size in maps.dataset.sizes.items() if dim in horizontal or dim not in result.dims}


def _new_positions(maps: Maps, result: xr.Dataset) -> xr.Dataset:
    passed_on = set(maps.dataset.dims) - _replaced(maps, result).keys()
    names = [name for name, each in result.coords.items() if each.ndim and passed_on.isdisjoint(each.dims)]
    names += limits_among(result.variables[name] for name in names)
    return result.drop_vars(set(result.variables) - set(names))
