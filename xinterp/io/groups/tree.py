"""The maps in a tree of groups: one group's, all of them as one Dataset, or each replaced by its result."""

import functools
import posixpath
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.cf.finder import SeveralGrids, position_names
from xinterp.cf.layouts.borrowed import on_grid_of
from xinterp.cf.values.directions import check_names
from xinterp.errors import XinterpError, listed, suggestion, warn
from xinterp.grids.extent import Bounds, box_round
from xinterp.io.groups.lookup import ROOT, Completed, Groups, ancestors, qualified
from xinterp.io.maps import Maps, chosen_names
from xinterp.io.netcdf.reader import open_groups


class Tree:
    """A file without groups is a tree of its root alone."""

    def __init__(self, groups: Groups, hints: Hints, origin: str, top: str = ROOT) -> None:
        """Only `top` and the groups below it are worked on. The others may lend positions."""
        self.groups, self._hints, self._origin, self._top = groups, hints, origin, top
        places = {path: at for at, path in enumerate(groups)}
        lines = {path: [*reversed(ancestors(path)), path] for path in groups if top in (path, *ancestors(path))}
        self.paths = sorted(lines, key=lambda path: [places[each] for each in lines[path]])
        """In the file's order, with each group before those in it."""
        placing = functools.cache(lambda path: position_names(groups[path]))
        self._completed = functools.cache(lambda path: Completed(groups, path, hints, placing))
        self._obstacles: dict[str, XinterpError] = {}
        if not self.is_flat and (hints.vectors or hints.angles):
            types = {name: each.dtype for part in groups.values() for name, each in part.data_vars.items()}
            held = {name: ((), np.zeros((), dtype)) for name, dtype in types.items()}
            check_names(xr.Dataset(held), hints.vectors, hints.angles)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for dataset in self.groups.values():
            dataset.close()

    @property
    def is_flat(self) -> bool:
        return len(self.groups) == 1

    def at(self, path: str) -> Maps:
        """One group with its positions."""
        if self.is_flat:
            return Maps(*on_grid_of(self.groups[path], self._hints))
        completed = self._completed(path)
        return Maps(*on_grid_of(completed.dataset, completed.hints.among(completed.dataset.data_vars)))

    def lenders(self, path: str) -> dict[str, set[Hashable]]:
        """The groups that its positions come from, each with the dimensions that they have there."""
        return self._completed(path).lent

    @functools.cached_property
    def _placed(self) -> dict[str, Maps]:
        placed = {}
        for path in self.paths:
            try:
                if self.groups[path].variables and (maps := self.at(path)).positions.dims:
                    placed[path] = maps
            except XinterpError as error:
                self._obstacles[path] = error
        return placed

    @functools.cached_property
    def maps(self) -> dict[str, Maps]:
        """The groups that hold maps."""
        if self.is_flat:
            return {ROOT: self.at(ROOT)}
        return {path: maps for path, maps in self._placed.items() if maps.fields}

    def chosen(self, names: Sequence[str] = (), *, with_terms: bool = False) -> dict[str, Maps]:
        """With just these variables, each given by its name or its path; or with all."""
        if self.is_flat:
            return {ROOT: self.maps[ROOT].only(names, with_terms=with_terms)}
        if not self.maps:
            raise self.no_maps()
        if not names:
            for path, error in self._obstacles.items():
                if isinstance(error, SeveralGrids):
                    warn(f"The group {path!r} is not resampled. {error}")
            return self.maps
        spellings: dict[Hashable, list[tuple[str, Hashable]]] = {}
        for path, maps in self.maps.items():
            for name in maps.fields:
                whole = posixpath.join(path, str(name))
                for spelling in dict.fromkeys((name, whole, whole[1:], qualified(path, name))):
                    spellings.setdefault(spelling, []).append((path, name))
        picked: dict[str, list[Hashable]] = {}
        for given in chosen_names(names, dict.fromkeys(spellings)):
            if given not in spellings:
                known = dict.fromkeys(name for maps in self.maps.values() for name in maps.fields)
                raise XinterpError(
                    f"No group has a variable {given!r} on a grid.{suggestion(given, spellings)} "
                    f"Choose from {listed(known)}."
                )
            for path, name in spellings[given]:
                picked.setdefault(path, []).append(name)
        return {
            path: each.only(picked[path], with_terms=with_terms) for path, each in self.maps.items() if path in picked
        }

    def no_maps(self) -> XinterpError:
        reason = ""
        if self._obstacles:
            path = max(self._obstacles, key=lambda each: self.groups[each].nbytes)
            reason = f" In {path!r}: {self._obstacles[path]}"
        return XinterpError(f"{self._origin} has no maps in any of its groups, {listed(self.paths)}.{reason}")

    def each(self, sources: Mapping[str, Maps], work: Callable[[Maps], xr.Dataset]) -> dict[str, xr.Dataset]:
        results = {}
        for path, source in sources.items():
            try:
                results[path] = work(source)
            except XinterpError as error:
                if self.is_flat:
                    raise
                raise XinterpError(f"In the group {path!r}: {error}") from error
        return results

    def below(self, group: str | None) -> "Tree":
        """`group` is a path, a name that only one group has, or None for the whole tree."""
        if group is None:
            return self
        path = posixpath.normpath(f"/{str(group).strip('/')}")
        ending = [each for each in self.groups if each.endswith(path)]
        if path not in self.groups and len(ending) != 1:
            raise XinterpError(
                f"{self._origin} has no group {group!r}.{suggestion(path, self.groups)} "
                f"Choose from {listed(ending or self.groups)}."
            )
        return Tree(self.groups, self._hints, self._origin, path if path in self.groups else ending[0])

    def one(self, group: str | None = None, names: Sequence[str] = (), *, with_terms: bool = False) -> Maps:
        """The maps of `group`; or if it has none, or is not given, all those below it. Closing them closes the file."""
        tree = self.below(group)
        if self.is_flat or (group is not None and tree._top in tree.maps):
            maps = tree.maps[tree._top].only(names, with_terms=with_terms) if names else tree.maps[tree._top]
        elif tree.maps:
            maps = tree._joined(tree.chosen(names, with_terms=with_terms))
        elif group is None or tree._placed:
            # The user may yet say where the positions are.
            maps = tree.at(max(tree.paths, key=lambda path: self.groups[path].nbytes))
        else:
            maps = tree.at(tree._top)
        if maps.dataset is not self.groups[ROOT]:
            maps.dataset.set_close(self.close)
        return maps

    def grid(self) -> xr.Dataset:
        """For a file that serves for its positions alone."""
        holders = {} if self.is_flat else self.maps or self._placed
        found = [maps.positions for maps in holders.values()]
        if not all(found[0].matches(each) for each in found[1:]):
            raise XinterpError(
                f"{self._origin} has several grids, in {listed(holders)}. Save the one that is wanted as a file."
            )
        return next(iter(holders.values())).dataset if holders else self.one().dataset

    def _joined(self, parts: dict[str, Maps]) -> Maps:
        (top, first), *others = parts.items()
        if not others:
            return first
        parts = {path: _along_dims_of(first, maps) for path, maps in parts.items()}
        if (conflict := _conflict(list(parts.values()))) and top == ROOT:
            warn(f"Only the root of {self._origin} is read. For {listed(list(parts)[1:])}, pass group=.")
            return first
        if conflict:
            raise XinterpError(
                f"The groups {listed(parts)} of {self._origin} differ in {conflict}, and so are not one dataset. "
                f"Choose one, as in group={top!r}."
            )
        uses = Counter(name for maps in parts.values() for name in maps.fields)
        variables: dict[Hashable, xr.Variable] = {}
        for path, maps in parts.items():
            fields, own = maps.fields, {*maps.dataset.coords, *maps.placing}
            for name, variable in maps.dataset.variables.items():
                differs = name in variables and not variables[name].identical(variable)
                is_shared = uses[name] > 1 if name in fields else differs and name not in own
                variables.setdefault(qualified(path, name) if is_shared else name, variable)
        coords = {name for maps in parts.values() for name in maps.dataset.coords}
        attrs = {
            key: value
            for key, value in first.dataset.attrs.items()
            if all(np.array_equal(value, maps.dataset.attrs.get(key, ())) for _, maps in others)
        }
        return replace(first, dataset=xr.Dataset(variables, attrs=attrs).set_coords(coords & set(variables)))

    def nested_extent(self, sources: Mapping[str, Maps]) -> Bounds | None:
        """What a step must cover if one group's result lies within another's, since they then share their axes."""
        nested = [
            (sources[above], maps) for path, maps in sources.items() for above in ancestors(path) if above in sources
        ]
        if all(upper.positions.matches(lower.positions) for upper, lower in nested):
            return None
        if not all(maps.positions.on_earth for maps in sources.values()):
            return None
        boxes = np.array([maps.extent for maps in sources.values()])
        return box_round(np.linspace(boxes[:, 1], boxes[:, 3], 360), np.linspace(boxes[:, 0], boxes[:, 2], 360), True)


def open_group(path: Path, *, group: str | None = None) -> xr.Dataset:
    """A netCDF file or a Zarr store as one Dataset, wherever its maps lie."""
    return Tree(open_groups(path), Hints(), path.name).one(group).dataset


def _along_dims_of(first: Maps, other: Maps) -> Maps:
    """Groups of plain HDF5 each have their own names for the dimensions of one grid."""
    pairs = dict(zip(other.positions.dims, first.positions.dims, strict=False))
    are_bare = set(pairs.values()).isdisjoint(other.dataset.dims) and pairs.keys().isdisjoint(other.dataset.variables)
    if not are_bare or not other.positions.matches(first.positions):
        return other
    return replace(other, dataset=other.dataset.rename_dims(pairs))


def _conflict(parts: list[Maps]) -> str:
    """What keeps the groups from being one Dataset, if anything."""
    sizes: dict[Hashable, int] = {}
    labels: dict[Hashable, xr.Variable] = {}
    for maps in parts:
        if not maps.positions.matches(parts[0].positions) or maps.positions.y_name != parts[0].positions.y_name:
            return "their grids"
        for dim, size in maps.dataset.sizes.items():
            if sizes.setdefault(dim, size) != size:
                return repr(dim)
        for name, each in maps.dataset.coords.variables.items():
            first = labels.setdefault(name, each)
            # Times are as they are stored, so equal numbers may be counted from different dates.
            if name not in maps.placing and not (
                first.equals(each) and all(first.attrs.get(key) == each.attrs.get(key) for key in ("units", "calendar"))
            ):
                return repr(name)
    return ""
