"""A Dataset of maps, as the commands handle it."""

import functools
import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field, descriptions, fields_of
from xinterp.cf.grid import grid_at
from xinterp.cf.layouts.meshes import corner_names, mesh_names
from xinterp.cf.metadata.references import referenced
from xinterp.cf.split import Parts, split_by_grid
from xinterp.cf.values.directions import check_names
from xinterp.engine.streaming import BLOCK_BYTES, in_chunks, needs_no_graph
from xinterp.errors import XinterpError, XinterpWarning, listed, suggestion
from xinterp.grids.extent import Bounds
from xinterp.grids.positions import Positions

_GRIB_NAMES = ("GRIB_shortName", "GRIB_cfVarName")


@dataclass(frozen=True)
class Maps:
    """A Dataset, with the variables that lie on its grids."""

    dataset: xr.Dataset
    hints: Hints

    @functools.cached_property
    def parts(self) -> list[tuple[xr.Dataset, Hints]]:
        # The operation itself will say what it leaves out.
        with warnings.catch_warnings(action="ignore", category=XinterpWarning):
            return list(split_by_grid(self.dataset, self.hints))

    @functools.cached_property
    def grids(self) -> list[tuple[Positions, dict[Hashable, Field]]]:
        """Each grid of the file, the most used first, with the variables on it."""
        return [(found := find_positions(part, hints), fields_of(part, found)) for part, hints in self.parts]

    @property
    def positions(self) -> Positions:
        return self.grids[0][0]

    @property
    def fields(self) -> dict[Hashable, Field]:
        fields = {name: field for _, own in self.grids for name, field in own.items()}
        return {name: fields[name] for name in self.dataset.data_vars if name in fields}

    @property
    def placing(self) -> set[Hashable]:
        """The variables that say where its grids are."""
        return set().union(*(descriptions(self.dataset, found) for found, _ in self.grids))

    @property
    def extent(self) -> Bounds:
        """What a step as the target covers."""
        parts = Parts(self.dataset, self.hints)
        return parts.extent(lambda: grid_at(*parts.pieces[0]).extent)

    def only(self, names: Sequence[Hashable], *, with_terms: bool = False) -> "Maps":
        """With just these fields, or all if none is named. Variables off the grid, such as time bounds, stay.

        `with_terms` also keeps the maps that their levels are computed from, such as a surface pressure.
        """
        fields, dims = self.fields, {dim for found, _ in self.grids for dim in found.dims}
        names = chosen_names(names, fields)
        for name in names:
            if name not in fields:
                raise XinterpError(
                    f"There is no variable {name!r} on the grid.{suggestion(name, fields)} "
                    f"Choose from {listed(fields)}."
                )
        if not names:
            return self
        check_names(self.dataset, self.hints.vectors, self.hints.angles)
        # A component that was named in a pair brings its partner.
        names += [name for pair in self.hints.vectors or () if set(pair) & set(names) for name in pair]
        variables = self.dataset.variables
        own_dims = {dim for name in names for dim in variables[name].dims}
        levels = [each for name in self.dataset.coords if set((each := variables[name]).dims) <= own_dims]
        terms = {name for each in levels for name in referenced(each, "formula_terms") if with_terms}
        corners = {each for name in self.placing if name in variables for each in corner_names(variables, name)}
        wanted = {*names, *terms, *self.placing, *corners, *mesh_names(variables)}
        others = [name for name, each in self.dataset.data_vars.items() if name not in wanted and dims & set(each.dims)]
        # So that a temperature at 2 m does not keep the 10 m of a wind.
        theirs, ours = (
            {each for name in part for each in referenced(variables[name], "coordinates")} for part in (others, names)
        )
        heights = [name for name in theirs - ours - wanted if name in self.dataset.coords and not variables[name].ndim]
        return Maps(self.dataset.drop_vars([*others, *heights]), self.hints.among(wanted))

    def filled(self, max_distance: float | None) -> "Maps":
        """As it is, if there is no distance."""
        if max_distance is None:
            return self
        from xinterp.resample.fill import fill

        return replace(self, dataset=fill(self.dataset, self.hints, max_distance))

    def for_computing(self, growth: float = 1.0, *, by_map: bool = False) -> "Maps":
        """In memory if they and their result are small, and otherwise in chunks, of one map each if `by_map`."""
        stored = [each.stored for _, own in self.grids for each in own.values()]
        if not needs_no_graph(sum(each.size for each in stored) * max(growth, 1)):
            return self.chunked(math.inf if by_map else growth)
        for each in stored:
            each.load()
        return self

    def chunked(self, growth: float = 1.0) -> "Maps":
        chunked = {
            name: in_chunks(each.stored, found, growth) for found, own in self.grids for name, each in own.items()
        }
        return replace(self, dataset=self.dataset.assign(chunked))


def chosen_names(given: Sequence[Hashable], known: Mapping[Hashable, Field | None]) -> list[Hashable]:
    """ "a,b" is two names, unless a variable is called so. GRIB's name stands for a parameter on all its levels."""
    names: list[Hashable] = []
    for each in given:
        parts = [] if each in known else [part.strip() for part in str(each).split(",") if part.strip()]
        names += parts or [each]
    aliases: dict[Hashable, list[Hashable]] = {}
    for name, field in known.items():
        for alias in (
            {str(field.stored.attrs[key]) for key in _GRIB_NAMES if key in field.stored.attrs} if field else ()
        ):
            aliases.setdefault(alias, []).append(name)
    return list(
        dict.fromkeys(each for name in names for each in ([name] if name in known else aliases.get(name, [name])))
    )


def has_values(variable: xr.Variable) -> bool:
    """Whether any is not missing. It reads a block at a time, and stops at the first that has one."""
    layers = variable.shape[0] if variable.ndim else 0
    is_small = variable.ndim <= 2 and variable.nbytes <= BLOCK_BYTES
    if is_small or not variable.size:
        return bool(variable.notnull().any())
    if layers == 1:
        return has_values(variable[0])
    if variable.ndim > 2 and has_values(variable[0]):
        return True
    step = BLOCK_BYTES * layers // variable.nbytes
    if not step:
        return any(has_values(variable[at]) for at in range(variable.ndim > 2, layers))
    return any(variable[at : at + step].notnull().any() for at in range(variable.ndim > 2, layers, step))
