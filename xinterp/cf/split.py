"""Part a Dataset whose variables lie on several grids, as staggered or moving ones do."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeAlias, cast

import xarray as xr

from xinterp.cf.crs import grid_mappings
from xinterp.cf.crs.holders import held_crs
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.finder import SeveralGrids, position_names
from xinterp.cf.layouts.implied import with_positions
from xinterp.cf.layouts.meshes import corner_names, mesh_names, variables_of
from xinterp.cf.layouts.steps import runs_along
from xinterp.cf.metadata.references import referenced, relinked
from xinterp.cf.turning import with_shares_added
from xinterp.cf.values.directions import Directions, check_names
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.extent import Bounds
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Labelled, Positions

_Cuts: TypeAlias = "int | tuple[Hashable, list[_Cuts]]"


class Parts(Generic[Labelled]):
    """An object as pieces that each lie on one fixed grid, and the way to join their results."""

    def __init__(self, obj: Labelled, hints: Hints, uncut: Hashable | None = None) -> None:
        """Places may still move along `uncut`."""
        self._obj: Labelled = obj
        self._uncut = uncut
        self.pieces: list[tuple[Labelled, Hints, Positions]] = []
        check_names(obj, hints.vectors, hints.angles)
        groups = split_by_grid(obj, hints)
        found = [find_positions(*group) for group in groups]
        grids = [(part, each) for (part, _), each in zip(groups, found, strict=True)]
        self._directions = Directions(grids, hints.vectors, hints.angles)
        self.main = found[0]
        """The positions of the most used grid, at all its steps."""
        if hints.lat is not None and self.main.geographic and all(each.y_name != hints.lat for each in found):
            warn(
                f"lat={hints.lat!r} is not used, since the data name {self.main.y_name!r} as their own. To move them "
                "all the same, delete 'coordinates' from their encoding and attrs."
            )
        self._groups = [self._cut(*group, each) for group, each in zip(groups, found, strict=True)]

    def _cut(self, obj: Labelled, hints: Hints, found: Positions) -> _Cuts:
        dim = next((each for each in found.steps if each != self._uncut), None)
        if dim is None:
            self.pieces.append((self._directions.marked(obj, found), hints, found))
            return len(self.pieces) - 1
        runs = [obj.isel({dim: run}) for run in runs_along(found, dim)]
        return dim, [self._cut(run, hints, find_positions(run, hints)) for run in runs]

    def extent(self, first: Callable[[], Bounds]) -> Bounds:
        """What a step as the target covers: the most used grid, wherever it moves. `first` is the first piece's."""
        return Grid(self.main).extent if self.main.steps else first()

    def joined(self, results: Sequence[Labelled]) -> Labelled:
        def whole(cuts: _Cuts) -> Labelled:
            return results[cuts] if isinstance(cuts, int) else _in_sequence(list(map(whole, cuts[1])), cuts[0])

        wholes = list(map(whole, self._groups))
        return merged(self._obj, wholes) if isinstance(wholes[0], xr.Dataset) else wholes[0]

    def each(self, work: Callable[[Labelled, Hints, Positions], Labelled]) -> Labelled:
        return self.joined([work(*piece) for piece in self.pieces])


def _in_sequence(results: Sequence[Labelled], dim: Hashable) -> Labelled:
    if isinstance(results[0], xr.Dataset):
        return xr.concat(results, dim, data_vars="minimal", coords="minimal", compat="override", join="override")
    return xr.concat(results, dim, coords="minimal", compat="override", join="override")


def merged(original: xr.DataArray | xr.Dataset, results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Results on one target as one Dataset, with its variables in their original order."""
    result = results[0]
    if len(results) == 1:
        return result
    for other in results[1:]:
        result = result.assign({name: other[name] for name in other.data_vars if name not in result})
    result = with_shares_added(result)
    order = [name for name in variables_of(original) if name in result.data_vars]
    ordered = result[order + [name for name in result.variables if name not in order]]
    ordered.encoding = result.encoding
    return relinked(ordered, cast(xr.Dataset, original))


def split_by_grid(obj: Labelled, hints: Hints, subject: str = "source") -> list[tuple[Labelled, Hints]]:
    """A part for each grid, the most used first, with what finds it. The first also has the variables on no grid."""
    obj = with_positions(obj)
    return _split(obj, hints, subject) if isinstance(obj, xr.Dataset) and obj.data_vars else [(obj, hints)]


def _split(obj: xr.Dataset, hints: Hints, subject: str) -> list[tuple[xr.Dataset, Hints]]:
    ambiguity = None
    try:
        if not _has_other_grids(obj, find_positions(obj, hints, subject)):
            return [(obj, hints)]
    except SeveralGrids as error:
        ambiguity = error
    placing = [*position_names(obj), *(name for name in grid_mappings(obj) if name in obj.variables)]
    placing += [name for name in (hints.lat, hints.lon, hints.y, hints.x) if name in obj.variables]
    shaping = {each for name in placing for each in corner_names(obj.variables, name)} | mesh_names(obj.variables)
    whole = obj.set_coords(placing)
    names = [name for name in whole.data_vars if name not in shaping]
    groups = _by_grid(whole, names, hints, subject)
    if not groups:
        if ambiguity:
            raise ambiguity
        return [(obj, hints)]
    grids = [found for found, _, _ in groups]
    dims = {dim for found in grids for dim in found.dims if dim not in found.steps}
    rest = [name for name in names if not any(name in members for _, _, members in groups)]
    if partly := [
        name for name in rest if dims & set(whole[name].dims) or _is_staggered(whole.variables[name], grids[0])
    ]:
        warn(f"Left out {listed(partly)}: the {subject} gives no latitude and longitude for their dimensions.")
    parts: list[tuple[xr.Dataset, Hints]] = []
    for found, own_hints, members in groups:
        own = [found.y_name, found.x_name, *([found.projection.name] if found.projection else [])]
        limits = [each for name in own for each in corner_names(obj.variables, name)]
        wanted = {*members, *own, *limits, *(() if parts else set(rest) - set(partly))}
        part = whole.drop_vars({*placing, *shaping, *whole.data_vars} - wanted)
        foreign = dims - {dim for name in (*members, *limits) for dim in whole[name].dims}
        own_hints = replace(own_hints, grid=obj if hints.grid is None else hints.grid)
        parts.append((part.drop_dims(foreign & set(part.dims)), own_hints))
    return parts


def _by_grid(
    whole: xr.Dataset, names: list[Hashable], hints: Hints, subject: str
) -> list[tuple[Positions, Hints, list[Hashable]]]:
    """The grids that these variables lie on, the most used first."""
    known: dict[object, Positions | None] = {}
    groups: dict[object, tuple[Positions, Hints, list[Hashable]]] = {}
    unnamed = replace(hints, lat=None, lon=None, y=None, x=None)
    for name in names:
        variable = whole.variables[name]
        crs = [(each.name, each.mapping is not None and str(each.mapping.attrs)) for each in held_crs(whole[name])]
        key = variable.dims, *referenced(variable, "coordinates"), *crs
        if key not in known:
            known[key] = _positions_of(whole[name], hints, subject) or _positions_of(whole[name], unnamed, subject)
        if found := known[key]:
            own = hints if found.y_name in (hints.lat, hints.y) or found.x_name in (hints.lon, hints.x) else unnamed
            pair = found.y_name, found.x_name, found.projection and (found.projection.name, found.projection.crs.srs)
            groups.setdefault(pair, (found, own, []))[2].append(name)
    return sorted(groups.values(), key=lambda group: (hints != unnamed and group[1] == unnamed, -len(group[2])))


def _positions_of(array: xr.DataArray, hints: Hints, subject: str) -> Positions | None:
    try:
        return find_positions(array, hints, subject)
    except SeveralGrids:
        raise
    except XinterpError:
        return None


def _has_other_grids(dataset: xr.Dataset, found: Positions) -> bool:
    """Whether some variable lies beside the grid that was found: on other positions, or staggered with none."""
    own = {found.y_name, found.x_name}
    others = {name: dataset.variables[name] for name in position_names(dataset) if name not in own}
    sheets = [
        set(each.dims)
        for name, each in others.items()
        if not set(found.dims) <= set(each.dims)
        and (each.ndim > 1 or name in found.aliases)
        and set(each.dims) - set(found.dims)
    ]
    for name, variable in dataset.data_vars.variables.items():
        if name in own or name in others or name in found.aliases:
            continue
        named, dims = set(referenced(variable, "coordinates")), set(variable.dims)
        rivals = [each for each in named & others.keys() if others[each].ndim == found.y.ndim]
        if set(found.dims) <= dims:
            if rivals and own.isdisjoint(named) and found.projection is None:
                return True
        elif any(each <= dims for each in sheets) or (
            dims.isdisjoint(found.dims)
            and (_is_staggered(variable, found) or (dims and referenced(variable, "grid_mapping")))
        ):
            return True
    return False


def _is_staggered(variable: xr.Variable, grid: Positions) -> bool:
    """Whether its last dimensions are like the grid's, as eta_u and xi_u are like eta_rho and xi_rho."""
    if variable.ndim < 2 or len(grid.dims) < 2:
        return False
    return all(
        str(own).startswith(f"{dim}_")
        or (str(own).split("_")[0] == str(dim).split("_")[0] and abs(size - grid.sizes[dim]) <= 1)
        for own, size, dim in zip(variable.dims[-2:], variable.shape[-2:], grid.dims[-2:], strict=True)
    )


def main_grid(obj: Any, hints: Hints, subject: str = "target") -> tuple[xr.DataArray | xr.Dataset, Hints]:
    return split_by_grid(obj, hints, subject)[0]
