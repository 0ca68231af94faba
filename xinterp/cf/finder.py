"""Pick the variables that are positions, by their metadata and their names."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.cf import conventions
from xinterp.cf.conventions import LATITUDE, LONGITUDE, POSITION_NAMES, Role, text_attribute
from xinterp.errors import XinterpError, listed, suggestion
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection

# No degree is this large, so it is a fill value that the file did not declare.
_FILL_DEGREES, _FILL_LENGTH = 999, 1e19


class SeveralGrids(XinterpError):
    """More than one pair of coordinates fits."""


def variables_of(obj: xr.DataArray | xr.Dataset) -> Mapping[Hashable, xr.Variable]:
    return obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables


def bounds_names(variable: xr.Variable) -> list[Hashable]:
    """The variables that hold a coordinate's cell limits (`edges` is Ferret's word)."""
    named = (where.get(key) for where in (variable.attrs, variable.encoding) for key in ("bounds", "edges"))
    return [name for name in named if isinstance(name, str) and name.strip()]


def bounds_of(obj: xr.DataArray | xr.Dataset, name: Hashable) -> xr.Variable | None:
    variables = variables_of(obj)
    return next((variables[each] for each in bounds_names(variables[name]) if each in variables), None)


def position_names(obj: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """Every variable that looks like a latitude, a longitude or the axis of a plane."""
    finder = Finder(obj, "source")
    return [name for name in finder.variables if any(finder.rank(name, role) for role in conventions.ROLES)]


class Finder:
    def __init__(self, obj: xr.DataArray | xr.Dataset, subject: str) -> None:
        self.obj = obj
        self.subject = subject
        self.variables = variables_of(obj)
        self.bounds = {name for variable in self.variables.values() for name in bounds_names(variable)}

    def find(self, role: Role, given: Hashable | None) -> Hashable | None:
        if given is not None:
            if not isinstance(given, Hashable) or given not in self.variables:
                shown = repr(given) if isinstance(given, Hashable) else "..."
                raise XinterpError(
                    f"{role.argument}={shown} is not the name of a coordinate of the {self.subject}."
                    f"{suggestion(given, self.variables)} It has {listed(self.variables)}."
                )
            return given
        ranks = {name: rank for name in self.variables if (rank := self.rank(name, role)) is not None}
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1 and isinstance(self.obj, xr.DataArray):
            # CF's own list of the variable's coordinates.
            named = str(self.obj.encoding.get("coordinates") or self.obj.attrs.get("coordinates") or "").split()
            best = [name for name in best if name in named] or best
        if len(best) > 1:
            raise SeveralGrids(
                f"The {self.subject} has more than one {role.label}: {listed(best)}. "
                f"Choose with {self.subject}.pinterp({role.argument}={best[0]!r})."
            )
        return best[0] if best else None

    def require(self, role: Role, given: Hashable | None) -> Hashable:
        if (name := self.find(role, given)) is None:
            raise self.not_found(role)
        return name

    def rank(self, name: Hashable, role: Role) -> tuple[bool, bool, bool] | None:
        """Lowest wins: arrays before scalars, coordinates before data, CF metadata before names."""
        variable = self.variables[name]
        standard_name = text_attribute(variable.attrs, "standard_name")
        by_metadata = standard_name in role.standard_names or text_attribute(variable.attrs, "units") in role.units
        is_rotated = standard_name in conventions.ROTATED_NAMES and standard_name not in role.standard_names
        if name in self.bounds or is_rotated or (not by_metadata and str(name).lower() not in role.names):
            return None
        return variable.ndim == 0, name not in self.obj.coords, not by_metadata

    def pair(self, y: Hashable, x: Hashable, *, geographic: bool, projection: Projection | None = None) -> Positions:
        if y == x:
            raise XinterpError(f"{y!r} cannot be both horizontal coordinates. Name two different ones.")
        if geographic:
            self._refuse_swapped(y, LONGITUDE, LATITUDE)
            self._refuse_swapped(x, LATITUDE, LONGITUDE)
        angular = geographic or (projection is not None and projection.is_rotated)
        found = Positions(y, x, self._positions(y, angular), self._positions(x, angular), geographic, projection)
        if projection is not None and found.are_axes and found.x.size:
            found = replace(found, projection=replace(projection, middle=float(np.mean(found.x.to_numpy()[[0, -1]]))))
        if POSITION_NAMES not in self.obj.encoding and not found.are_axes:
            found = _tidied(found, self.subject == "target")
        on_grid = [name for name, each in self.variables.items() if not set(found.dims).isdisjoint(each.dims)]
        aliases = [
            name
            for name in on_grid
            if name not in (y, x) and any(self.rank(name, role) for role in conventions.ROLES[:2])
        ]
        return replace(found, aliases=tuple(aliases))

    def _refuse_swapped(self, name: Hashable, marked: Role, used: Role) -> None:
        units = text_attribute(self.variables[name].attrs, "units")
        if units in marked.units:
            raise XinterpError(
                f"{name!r} is used as the {used.label}, but its units are {units!r}. "
                "Are latitude and longitude swapped? Correct lat= and lon=, or the units."
            )

    def _positions(self, name: Hashable, angular: bool) -> xr.Variable:
        variable = self.variables[name].to_base_variable()
        if variable.dtype.kind not in "iuf":
            raise XinterpError(
                f"The coordinate {name!r} holds {variable.dtype} values, and positions must be numbers. "
                "Convert it with .astype(float)."
            )
        if "scale_factor" in variable.attrs or "add_offset" in variable.attrs:
            variable = variable * variable.attrs.get("scale_factor", 1) + variable.attrs.get("add_offset", 0)
        units = text_attribute(self.variables[name].attrs, "units")
        if angular and units in conventions.RADIANS:
            variable = variable * float(np.degrees(1))
        return -variable if units in conventions.BACKWARD else variable

    def not_found(self, role: Role) -> XinterpError:
        return XinterpError(
            f"Found no {role.label} in the {self.subject}: its coordinates are {listed(self.obj.coords)} and its "
            f"dimensions {listed(self.obj.dims)}. Give it coordinate values and name them with "
            f"{self.subject}.pinterp(lat=..., lon=...), or y= and x= on a plane."
        )


def _tidied(found: Positions, is_target: bool) -> Positions:
    """With NaN for undeclared fill values, and without a time dimension along which nothing moves, as WRF's."""
    limit = _FILL_DEGREES if found.geographic else _FILL_LENGTH
    y, x = (
        each if each.chunks is None and not (abs(each) >= limit).any() else each.where(abs(each) < limit)
        for each in (found.y, found.x)
    )
    found = replace(found, y=y, x=x)
    if (dim := found.time_dim) is None:
        return found
    first = found.at(dim, 0)
    # A nest nudges its parent's positions. A result is labelled with the first ones, so a target may ignore that.
    slack = float(abs(np.diff(first.y.to_numpy(), axis=0)).mean()) / 4 if is_target and first.y.shape[0] > 1 else 0.0
    return found if any((abs(a - b) > slack).any() for a, b in ((y, first.y), (x, first.x))) else first
