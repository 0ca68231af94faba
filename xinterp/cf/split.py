"""Part a Dataset whose variables lie on several grids, as staggered or moving ones do."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Generic

import numpy as np
import xarray as xr

from xinterp.arrays import Indices
from xinterp.cf.crs import grid_mappings
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.finder import SeveralGrids, bounds_names, position_names
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Labelled


class Parts(Generic[Labelled]):
    """An object as pieces that each lie on one fixed grid, and the way to join their results."""

    def __init__(self, obj: Labelled, hints: Hints) -> None:
        self._obj: Labelled = obj
        self.pieces: list[Labelled] = []
        self._groups: list[tuple[Hashable, slice]] = []
        for group in split_by_grid(obj, hints) if isinstance(obj, xr.Dataset) else [obj]:
            found, start = find_positions(group, hints), len(self.pieces)
            if found.time_dim is None:
                self.pieces.append(group)
            else:
                positions = np.nan_to_num([each.to_numpy() for each in found.paired()])
                moves: Indices = np.flatnonzero(np.diff(positions, axis=1).any(axis=(0, 2, 3))) + 1
                runs = itertools.pairwise([None, *moves.tolist(), None])
                self.pieces += [group.isel({found.time_dim: slice(*run)}) for run in runs]
            self._groups.append((found.time_dim, slice(start, len(self.pieces))))

    def joined(self, results: Sequence[Labelled]) -> Labelled:
        wholes = [results[run][0] if dim is None else _in_sequence(results[run], dim) for dim, run in self._groups]
        if isinstance(self._obj, xr.Dataset):
            return merged(self._obj, wholes)
        return wholes[0]


def _in_sequence(results: Sequence[Labelled], dim: Hashable) -> Labelled:
    if isinstance(results[0], xr.Dataset):
        return xr.concat(results, dim, data_vars="minimal", coords="minimal", compat="override", join="override")
    return xr.concat(results, dim, coords="minimal", compat="override", join="override")


def merged(original: xr.Dataset, results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Results on one target as one Dataset, with its variables in their original order."""
    result = results[0]
    if len(results) == 1:
        return result
    for other in results[1:]:
        result = result.assign({name: other[name] for name in other.data_vars if name not in result})
    order = [name for name in original.data_vars if name in result.data_vars]
    ordered = result[order + [name for name in result.variables if name not in order]]
    ordered.encoding = result.encoding
    return ordered


def split_by_grid(dataset: xr.Dataset, hints: Hints, subject: str = "source") -> list[xr.Dataset]:
    """A Dataset for each grid, the most used first. That one also holds the variables that are on no grid."""
    try:
        find_positions(dataset, hints, subject)
    except SeveralGrids as error:
        ambiguity = error
    else:
        return [dataset]
    placing = [*position_names(dataset), *(name for name in grid_mappings(dataset) if name in dataset.variables)]
    bounds = [name for each in placing for name in bounds_names(dataset.variables[each]) if name in dataset.variables]
    whole = dataset.set_coords(placing)
    groups: dict[tuple[Hashable, ...], list[Hashable]] = {}
    dims: set[Hashable] = set()
    for name in [name for name in whole.data_vars if name not in bounds]:
        try:
            found = find_positions(whole[name], hints, subject)
        except SeveralGrids:
            raise
        except XinterpError:
            continue
        own = (found.y_name, found.x_name, *((found.projection.name,) if found.projection else ()))
        groups.setdefault(own, []).append(name)
        dims.update(found.dims[-2:])
    if not groups:
        raise ambiguity
    placed = {name for names in groups.values() for name in names}
    rest = [name for name in whole.data_vars if name not in placed and name not in bounds]
    if partly := [name for name in rest if dims & set(whole[name].dims)]:
        warn(f"Left out {listed(partly)}: the {subject} gives no latitude and longitude for their dimensions.")
    parts: list[xr.Dataset] = []
    for own, names in sorted(groups.items(), key=lambda group: -len(group[1])):
        limits = [name for each in own for name in bounds_names(dataset.variables[each]) if name in bounds]
        part = whole.drop_vars([name for name in (*placing, *bounds) if name not in (*own, *limits)])
        wanted = {*names, *limits, *(() if parts else set(rest) - set(partly))}
        part = part.drop_vars([name for name in part.data_vars if name not in wanted])
        foreign = dims - {dim for name in names for dim in whole[name].dims}
        parts.append(part.drop_dims(foreign & set(part.dims)))
    return parts


def main_grid(obj: xr.DataArray | xr.Dataset, hints: Hints, subject: str) -> xr.DataArray | xr.Dataset:
    return split_by_grid(obj, hints, subject)[0] if isinstance(obj, xr.Dataset) else obj
