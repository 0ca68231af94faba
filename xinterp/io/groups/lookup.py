"""Complete a group with what other groups hold for it: positions, bounds, a grid mapping and coordinates.

Names are looked up as CF's section 2.7 says: by path, then in the ancestors, and then in the other groups.
"""

import posixpath
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePosixPath

import xarray as xr

from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, Role
from xinterp.cf.crs import is_mapping
from xinterp.cf.detect import Hints
from xinterp.cf.finder import Finder, SeveralGrids, position_names
from xinterp.cf.metadata.references import referenced
from xinterp.errors import XinterpError, listed

Groups = Mapping[str, xr.Dataset]
"""Each group's own variables, by its path. The root is "/"."""
_Renaming = dict[Hashable, Hashable]

ROOT = "/"
_LINKS = ("coordinates", "bounds", "climatology", "grid_mapping", "cell_measures", "formula_terms")
_NAME = re.compile(r"[^\s:]+")
# What netCDF calls the dimensions of plain HDF5, afresh in each group.
_UNNAMED = "phony_dim_"


def ancestors(path: str) -> list[str]:
    """The nearest first."""
    return [str(each) for each in PurePosixPath(path).parents]


def qualified(path: str, name: Hashable) -> str:
    """A name for a group's variable among those of other groups. netCDF allows no slash in it."""
    return posixpath.join(path, str(name)).strip("/").replace("/", "_")


class Completed:
    """One group, as a Dataset that stands alone."""

    def __init__(self, groups: Groups, path: str, hints: Hints, placing: Callable[[str], list[Hashable]]) -> None:
        """`placing` gives the names of the positions in any group."""
        self._placing = placing
        self._groups, self._path, own = groups, path, groups[path]
        self._variables = {name: each.copy(deep=False) for name, each in own.variables.items()}
        self._coords, self._sizes = set(own.coords), dict(own.sizes)
        self._names: dict[tuple[str, Hashable], Hashable] = {(path, name): name for name in own.variables}
        self.lent: dict[str, set[Hashable]] = {}
        """The groups that its positions came from, each with the dimensions that they have there."""
        for name in own.variables:
            self._follow_links(path, name, {})
        self._inherit()
        lat, lon, y, x = map(self._named, (hints.lat, hints.lon, hints.y, hints.x))
        self.hints = replace(hints, lat=lat, lon=lon, y=y, x=x)
        if own.data_vars and hints.grid is None and not self._is_placed():
            self._borrow_positions()
        self.dataset = self._built()

    def _built(self) -> xr.Dataset:
        data, coords = (
            {name: each for name, each in self._variables.items() if (name in self._coords) == wanted}
            for wanted in (False, True)
        )
        homes = [*reversed(ancestors(self._path)), self._path]
        dataset = xr.Dataset(data, coords, {k: v for home in homes for k, v in self._groups[home].attrs.items()})
        dataset.encoding = dict(self._groups[self._path].encoding)
        return dataset

    def _rings(self, path: str) -> Iterator[list[str]]:
        """The groups in the order of search. Those in one list are equally near."""
        line = [path, *ancestors(path)]
        yield from ([each] for each in line)
        rings: dict[tuple[int, int], list[str]] = {}
        for other in self._groups:
            if other not in line:
                fork, depth = next((line.index(each), at) for at, each in enumerate(ancestors(other)) if each in line)
                rings.setdefault((fork, depth), []).append(other)
        yield from (rings[key] for key in sorted(rings))

    def _matched(self, variable: xr.Variable) -> _Renaming | None:
        """This group's dimension for each of the variable's, if it has them all."""
        if all(self._sizes.get(dim) == size for dim, size in variable.sizes.items()):
            return {}
        # NASA's ocean colour files have their positions along "pixel_control_points", one for each pixel.
        own = self._groups[self._path].sizes
        strange = [dim for dim in variable.dims if dim not in own]
        if not all(str(dim).startswith(_UNNAMED) for dim in variable.dims) and not 1 == len(strange) < variable.ndim:
            return None
        for field in sorted(self._groups[self._path].data_vars.variables.values(), key=lambda each: each.ndim):
            for start in range(field.ndim - variable.ndim, -1, -1):
                renaming = dict(zip(variable.dims, field.dims[start:], strict=False))
                is_aligned = all(dim == renaming[dim] for dim in variable.dims if dim in own)
                if is_aligned and field.shape[start : start + variable.ndim] == variable.shape:
                    return renaming
        return None

    def _borrow(self, home: str, name: Hashable, renaming: _Renaming, is_coord: bool) -> Hashable:
        if (home, name) not in self._names:
            variable = self._groups[home].variables[name].to_base_variable().copy(deep=False)
            variable.dims = tuple(renaming.get(dim, dim) for dim in variable.dims)
            local = self._names[home, name] = qualified(home, name) + "_" if name in self._variables else name
            self._variables[local] = variable
            self._sizes |= variable.sizes
            if is_coord:
                self._coords.add(local)
            if is_coord and name in self._placing(home):
                self.lent.setdefault(home, set()).update(self._groups[home].variables[name].dims)
            self._follow_links(home, name, renaming)
        return self._names[home, name]

    def _follow_links(self, home: str, name: Hashable, renaming: _Renaming) -> None:
        variable = self._variables[self._names[home, name]]
        for key in _LINKS:
            local = {word: self._linked(home, word, key, renaming) for word in referenced(variable, key)}
            for where in (variable.attrs, variable.encoding):
                if isinstance(where.get(key), str) and any(word != str(each) for word, each in local.items()):
                    where[key] = _respelled(where[key], local)

    def _linked(self, home: str, word: str, key: str, renaming: _Renaming) -> Hashable:
        """Borrow the variable that an attribute names, and give its name here."""
        folder, name = posixpath.split(posixpath.normpath(posixpath.join(home, word)))
        for ring in [[folder]] if "/" in word else self._rings(home):
            fitting = {}
            for other in ring:
                if other in self._groups and (found := self._groups[other].variables.get(name)) is not None:
                    is_beside = "/" not in word and other not in (home, *ancestors(home))
                    if is_beside and not found.ndim and key != "grid_mapping":
                        continue
                    if key == "coordinates":
                        fitting[other] = self._matched(found)
                    elif all(self._sizes.get(renaming.get(dim, dim), n) == n for dim, n in found.sizes.items()):
                        fitting[other] = renaming
            if holders := {other: each for other, each in fitting.items() if each is not None}:
                other = self._only(list(holders), [name])
                local = self._borrow(other, name, holders[other], key == "coordinates")
                if key == "coordinates":
                    self._coords.add(local)
                return local
        return word

    def _only(self, holders: list[str], names: list[Hashable]) -> str:
        first = self._groups[holders[0]].variables
        for other in holders[1:]:
            theirs = self._groups[other].variables
            if not all(name in theirs and first[name].identical(theirs[name]) for name in names):
                raise SeveralGrids(
                    f"The group {self._path!r} could take {listed(names)} from any of {listed(holders)}, which differ. "
                    f"Name its positions by their paths, as in lat={posixpath.join(holders[0], 'NAME')!r} and lon=."
                )
        return holders[0]

    def _inherit(self) -> None:
        for home in ancestors(self._path):
            parent = self._groups[home]
            placing = self._placing(home)
            for name, variable in parent.coords.variables.items():
                is_wanted = variable.dims == (name,) or (name not in placing and self._groups[self._path].data_vars)
                if is_wanted and name not in self._variables and self._matched(variable) == {}:
                    self._borrow(home, name, {}, True)

    def _named(self, given: Hashable | None) -> Hashable | None:
        """The user's name for a position, which may be a path from the root."""
        if not isinstance(given, str):
            return given
        return self._linked(self._path, f"/{given.lstrip('/')}" if "/" in given else given, "coordinates", {})

    def _is_placed(self) -> bool:
        if self.hints.lat in self._variables or self.hints.y in self._variables:
            return True
        finder = Finder(self._built(), "source")
        has = {
            role.label: any(each.ndim and finder.rank(name, role) for name, each in self._variables.items())
            for role in (LATITUDE, PLANE_Y)
        }
        return has[LATITUDE.label] or (has[PLANE_Y.label] and any(map(is_mapping, self._variables.values())))

    def _borrow_positions(self) -> None:
        """For data that do not name their positions: the nearest that lie along the same dimensions."""
        for roles in ((LATITUDE, LONGITUDE), (PLANE_Y, PLANE_X)):
            for ring in list(self._rings(self._path))[1:]:
                if offers := {other: found for other in ring if (found := self._offered(other, roles))}:
                    home = self._only(list(offers), list(next(iter(offers.values()))))
                    for name, renaming in offers[home].items():
                        self._borrow(home, name, renaming, True)
                    for name, variable in self._groups[home].variables.items() if roles[0] is PLANE_Y else ():
                        if is_mapping(variable) and name not in self._variables:
                            self._borrow(home, name, {}, True)
                    return
            if position_names(self._built()):
                return

    def _offered(self, home: str, roles: tuple[Role, Role]) -> dict[Hashable, _Renaming]:
        other = self._groups[home]
        fitting = {
            name: renaming
            for name in self._placing(home)
            if other.variables[name].ndim and (renaming := self._matched(other.variables[name])) is not None
        }
        if len(fitting) < 2:
            return {}
        try:
            finder = Finder(other.drop_vars(set(other.variables) - set(fitting)), "source")
            pair = {name: fitting[name] for role in roles if (name := finder.find(role, None)) is not None}
        except XinterpError:
            return {}
        dims = {renaming.get(dim, dim) for name, renaming in pair.items() for dim in other.variables[name].dims}
        is_used = any(dims <= set(each.dims) for each in self._groups[self._path].data_vars.variables.values())
        # Two axes of one length could be matched either way round.
        is_clear = len(dims) == len({dim for name in pair for dim in other.variables[name].dims})
        return pair if len(pair) == 2 and is_used and is_clear else {}


def _respelled(text: str, names: Mapping[str, Hashable]) -> str:
    return _NAME.sub(lambda word: str(names.get(word[0], word[0])), text)
