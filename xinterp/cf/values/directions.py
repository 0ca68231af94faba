"""Settle which variables of a call are components and bearings, by their metadata, `vectors=` and `angles=`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xinterp.cf.conventions import text_attribute
from xinterp.cf.layouts.meshes import variables_in
from xinterp.cf.values.bearings import SAID, is_bearing
from xinterp.cf.values.pairs import Role, paired, role_of, twins_of
from xinterp.cf.values.words import NO_UNITS, same_units
from xinterp.cf.values.wrappers import plain
from xinterp.errors import XinterpError, listed, suggestion, warn
from xinterp.grids.frames import has_own_axes
from xinterp.grids.positions import Labelled, Positions, indexes_of

COMPONENT = "xinterp_component"
"""The encoding that holds a variable's `Component`, for the length of a call."""

Pair = tuple[Hashable, Hashable]


@dataclass(frozen=True, eq=False)
class Component:
    axis: int
    role: Role | None
    names: Pair
    is_turned: bool
    """If not, its grid's axes are east and north, and only its labels change; or it has a `doubt`."""
    doubt: str
    found: Positions
    """Its own nodes, as the object gives them."""
    dims: tuple[Hashable, ...]
    """As `found` names them."""
    grid: xr.Coordinates


def checked_pairs(given: Any) -> tuple[Pair, ...]:
    pairs = [given] if isinstance(given, Sequence) and given and all(isinstance(each, str) for each in given) else given
    if not isinstance(pairs, Sequence) or not all(_is_pair(each) for each in pairs):
        raise XinterpError(
            f"vectors={given!r:.80} is no list of pairs. Name each x and y component, as in [('u', 'v')]."
        )
    names = [name for pair in pairs for name in pair]
    if twice := [name for name in names if names.count(name) > 1]:
        raise XinterpError(f"vectors= names {twice[0]!r} twice. Each variable is one component of one vector.")
    return tuple((x, y) for x, y in pairs)


def _is_pair(given: object) -> bool:
    return isinstance(given, tuple | list) and len(given) == 2 and all(isinstance(each, Hashable) for each in given)


def checked_angles(given: Any) -> tuple[Hashable, ...]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, tuple | list | set) or not all(isinstance(each, Hashable) for each in names):
        raise XinterpError(f"angles={given!r:.80} is no list of names. Name each bearing, as in ['wind_dir'].")
    return tuple(names)


def check_names(
    obj: xr.DataArray | xr.Dataset, vectors: Sequence[Pair] | None, angles: Sequence[Hashable] | None
) -> None:
    variables = variables_in(obj)
    for argument, names in (("vectors", [name for pair in vectors or () for name in pair]), ("angles", angles or ())):
        for name in names:
            if name not in variables:
                needs_both = argument == "vectors" and isinstance(obj, xr.DataArray)
                fix = "Pass a Dataset that has both components" if needs_both else f"Choose from {listed(variables)}"
                raise XinterpError(
                    f"{argument}= names {name!r}, which is no variable of the source.{suggestion(name, variables)} "
                    f"{fix}."
                )
            if variables[name].dtype.kind not in "iuf":
                raise XinterpError(f"{argument}= names {name!r}, which holds no real numbers. Leave it out.")
    if both := {name for pair in vectors or () for name in pair} & set(angles or ()):
        raise XinterpError(f"{listed(both)} is in both vectors= and angles=. Name it in one.")


def with_angles(obj: Labelled, angles: Sequence[Hashable] | None) -> Labelled:
    """With what `angles=` says of each variable in its encoding."""
    if angles is None:
        return obj
    obj = obj.copy(deep=False)
    for name, variable in variables_in(obj).items():
        variable.encoding[SAID] = name in angles
    return obj


class Directions:
    """For an object whose variables lie on these grids."""

    def __init__(
        self,
        grids: Sequence[tuple[xr.DataArray | xr.Dataset, Positions]],
        vectors: Sequence[Pair] | None,
        angles: Sequence[Hashable] | None,
    ) -> None:
        self._angles, self._variables, self._grids = angles, dict[Hashable, xr.Variable](), dict[Hashable, Positions]()
        self._indexes = {dim: index for part, _ in grids for dim, index in indexes_of(part).items()}
        for part, found in grids:
            for name, variable in variables_in(part).items():
                if set(found.dims) - set(found.steps) <= set(variable.dims) and name not in self._variables:
                    self._variables[name], self._grids[name] = variable, found
        self._roles = {
            name: role
            for name, variable in self._variables.items()
            if vectors != () and self._grids[name].on_earth and (role := role_of(name, variable))
        }
        self._named = {name: pair for pair in vectors or () for name in pair}
        detected = paired({name: role for name, role in self._roles.items() if name not in self._named})
        self._pairs = {name: pair for pair in detected if not self._mismatch(pair) for name in pair} | self._named
        for pair in dict.fromkeys(self._pairs.values()):
            self._check(pair)
        if angles and (left := [n for n, each in self._variables.items() if n not in angles and is_bearing(n, each)]):
            warn(
                f"angles= leaves out {listed(left)}, which would be taken for bearings, and are blended as they stand."
            )

    def _mismatch(self, pair: Pair) -> set[Hashable]:
        """The dimensions, beside the grid's, that only one has. Each may have its own name for the same levels."""
        x, y = (
            set(self._variables[name].dims) - {*self._grids[name].dims} | {*self._grids[name].steps} for name in pair
        )
        levels = [self._indexes.get(dim) for dim in x ^ y]
        is_renamed = len(x) == len(y) and len(levels) == 2 and levels[0] is not None and levels[0].equals(levels[1])
        return set() if is_renamed else x ^ y

    def _check(self, pair: Pair) -> None:
        for name in pair:
            if name not in self._variables or not self._grids[name].on_earth:
                raise XinterpError(
                    f"vectors= names {name!r}, which has no place on the Earth, so east and north are unknown. "
                    "Give it a latitude and a longitude, or pass crs=."
                )
        if extra := self._mismatch(pair):
            raise XinterpError(
                f"The components {listed(pair)} are not on the same levels or times: only one lies along "
                f"{listed(extra)}. Select the same in both."
            )
        x, y = (plain(self._variables[name]).attrs for name in pair)
        units = [text_attribute(each, "units") for each in (x, y)]
        if self._is_turned(pair) and NO_UNITS.isdisjoint(units) and not same_units(*units):
            raise XinterpError(
                f"The components {pair[0]!r} and {pair[1]!r} are in different units, {x['units']!r} and "
                f"{y['units']!r}, and turning mixes the two. Convert one, or pass vectors=() to leave both as they are."
            )

    def _is_turned(self, pair: Pair) -> bool:
        return pair[0] in self._named or all(has_own_axes(self._grids[name]) for name in pair)

    def marked(self, obj: Labelled, found: Positions) -> Labelled:
        """One of the parts, or some steps of one, which lies at `found`."""
        obj = with_angles(obj, self._angles)
        names = [name for name in variables_in(obj) if name in self._roles or name in self._pairs]
        if not names:
            return obj
        obj = obj.copy(deep=False)
        for name, variable in variables_in(obj).items():
            if name in names:
                variable.encoding[COMPONENT] = self._component(name, variable, found, obj.coords)
        return obj

    def _component(self, name: Hashable, variable: xr.Variable, found: Positions, grid: xr.Coordinates) -> Component:
        role, pair, doubt = self._roles.get(name), self._pairs.get(name), ""
        axis = pair.index(name) if pair else self._roles[name].axis
        is_turned, label = bool(pair and self._is_turned(pair)), "The map" if name is None else repr(name)
        twins = twins_of(name, axis) if name is not None else []
        twin = next((each for each in twins if each in self._roles), twins[0] if twins else "uv"[1 - axis])
        if not is_turned and not (found.are_axes and found.geographic):
            stated = text_attribute(variable.attrs, "standard_name")
            other = ("northward_", "eastward_")[axis]
            kin = [each for each in twins_of(stated, axis) if (_role(each) or (-1,))[0] == 1 - axis or other in each]
            doubt = (
                f"{label} lies along its grid's {'xy'[axis]} axis, and is not turned to east and north without its "
                f"partner {twin!r}{f' ({kin[0]})' if kin else ''}. Pass both together, on the same levels, and name "
                "them with vectors= if need be."
                if has_own_axes(found) and not pair
                else f"{label} lies along its grid's {'xy'[axis]} axis, but the positions have no rows or projection "
                "to say where that points, so it is not turned. If x is east and y north, name the pair with vectors=."
            )
        names = pair or ((twin, name) if axis else (name, twin))
        return Component(axis, role, names, is_turned, doubt, found, variable.dims, grid)


def _role(standard_name: str) -> Role | None:
    return role_of(None, xr.Variable((), 0.0, {"standard_name": standard_name}))
