"""Find the horizontal coordinates of an xarray object."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xinterp.cf import conventions
from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, POSITION_NAMES, Role, text_attribute
from xinterp.cf.crs import grid_mappings, in_units_of, is_plain_mapping, projection_from, read_mapping
from xinterp.errors import XinterpError, check_flag, listed, suggestion
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection

# No degree is this large, so it is a fill value that the file did not declare.
_FILL_DEGREES, _FILL_LENGTH = 999, 1e19


@dataclass(frozen=True)
class Hints:
    """What the user has said about the coordinates; see `Pinterp.__call__`."""

    lat: Hashable | None = None
    lon: Hashable | None = None
    y: Hashable | None = None
    x: Hashable | None = None
    crs: object = None
    periodic: bool | None = None

    def __post_init__(self) -> None:
        if (self.y is not None or self.x is not None) and (self.lat is not None or self.lon is not None):
            raise XinterpError("lat= and lon= name a globe's axes, y= and x= a plane's. Pass one pair.")
        if self.periodic is not None:
            check_flag("periodic", self.periodic)


@dataclass(frozen=True)
class Hinted:
    """An xarray object, with what the user said about its coordinates."""

    obj: xr.DataArray | xr.Dataset
    hints: Hints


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
    finder = _Finder(obj, "source")
    return [name for name in finder.variables if any(finder.rank(name, role) for role in conventions.ROLES)]


def find_positions(obj: xr.DataArray | xr.Dataset, hints: Hints, subject: str = "source") -> Positions:
    """The horizontal coordinates of `obj`. `subject` is what a message calls it."""
    finder = _Finder(obj, subject)
    given = None if hints.crs is None else projection_from(hints.crs)
    if given is not None:
        return finder.projected(hints.y or hints.lat, hints.x or hints.lon, given)
    if hints.y is not None or hints.x is not None:
        y, x = finder.require(PLANE_Y, hints.y), finder.require(PLANE_X, hints.x)
        return finder.pair(y, x, geographic=hints.crs is not None)
    obstacle = None
    if hints.lat is None and hints.lon is None and hints.crs is None:
        try:
            if (mapped := finder.by_grid_mapping()) is not None:
                return mapped
        except SeveralGrids:
            raise
        except XinterpError as error:
            obstacle = error
    lat, lon = finder.find(LATITUDE, hints.lat), finder.find(LONGITUDE, hints.lon)
    if lat is not None and lon is not None and (obstacle is None or finder.variables[lat].ndim):
        in_lengths = text_attribute(finder.variables[lat].attrs, "units") in conventions.LENGTHS
        return finder.pair(lat, lon, geographic=not in_lengths)
    if obstacle is not None:
        raise obstacle
    y, x = finder.find(PLANE_Y, None), finder.find(PLANE_X, None)
    if lat is not None or lon is not None or y is None or x is None:
        raise finder.not_found(LATITUDE if lat is None else LONGITUDE)
    return finder.pair(
        y, x, geographic=hints.crs is not None or any(map(is_plain_mapping, grid_mappings(obj).values()))
    )


class _Finder:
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

    def by_grid_mapping(self) -> Positions | None:
        """The axes under the grid mapping, or None if there is no sign of a projection."""
        mappings = {name: each for name, each in grid_mappings(self.obj).items() if not is_plain_mapping(each)}
        kinds = {text_attribute(each.attrs, "standard_name") for each in self.variables.values()}
        if len(mappings) > 1:
            raise SeveralGrids(
                f"The {self.subject} has more than one grid mapping: {listed(mappings)}. Drop all but one."
            )
        name, mapping = next(iter(mappings.items()), (None, None))
        if mapping is None:
            if name is None and kinds.isdisjoint(conventions.ROTATED_NAMES):
                return None
            raise XinterpError(
                f"The {self.subject} is on a projected or rotated grid, but has lost its grid mapping"
                f"{'' if name is None else f' {name!r}'}, as a DataArray does when it is taken from its Dataset. "
                "Use the Dataset, or open the file with decode_coords='all', or pass the CRS: .pinterp(crs=...)."
            )
        y, x = self._axes(None, None, "rotated" in str(mapping.attrs.get("grid_mapping_name")))
        projection = read_mapping(name, mapping, self.variables[x])
        return self.pair(y, x, geographic=projection is None, projection=projection)

    def projected(self, y: Hashable | None, x: Hashable | None, projection: Projection) -> Positions:
        y, x = self._axes(y, x, projection.is_rotated)
        return self.pair(y, x, geographic=False, projection=in_units_of(projection, self.variables[x]))

    def _axes(self, y: Hashable | None, x: Hashable | None, rotated: bool) -> tuple[Hashable, Hashable]:
        if rotated and y is None and self.find(PLANE_Y, None) is None:
            # Rotated axes are often just called lat and lon, but only metadata marks the true ones.
            lat, lon = self.require(LATITUDE, None), self.require(LONGITUDE, None)
            if self.variables[lat].ndim == 1 and (self.rank(lat, LATITUDE) or [False])[-1]:
                return lat, lon
        return self.require(PLANE_Y, y), self.require(PLANE_X, x)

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
