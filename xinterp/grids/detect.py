"""Find the horizontal coordinates of an xarray object."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.errors import XinterpError, check_flag, listed, suggestion
from xinterp.grids import conventions
from xinterp.grids.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, Role, text_attribute
from xinterp.grids.crs import grid_mappings, require_geographic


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
        if self.crs is not None:
            require_geographic(self.crs)


@dataclass(frozen=True)
class Horizontal:
    """A pair of coordinates: latitude and longitude in degrees, or y and x on a plane."""

    y_name: Hashable
    x_name: Hashable
    y: xr.Variable
    x: xr.Variable
    geographic: bool

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return tuple(dict.fromkeys(self.y.dims + self.x.dims))

    @property
    def sizes(self) -> dict[Hashable, int]:
        return {**self.y.sizes, **self.x.sizes}

    @property
    def is_rectilinear(self) -> bool:
        return self.y.ndim == self.x.ndim == 1 and self.y.dims != self.x.dims

    @property
    def is_lazy(self) -> bool:
        """Whether the positions of points are dask arrays. A grid's two axes are small, and always read."""
        return not self.is_rectilinear and (self.y.chunks is not None or self.x.chunks is not None)

    def paired(self) -> tuple[xr.Variable, xr.Variable]:
        """Both coordinates of every place."""
        return self.y.set_dims(self.sizes), self.x.set_dims(self.sizes)

    def positions(self) -> tuple[Any, Any]:
        """Arrays that broadcast to every place: a grid's column and row, or one value for each point."""
        if self.is_rectilinear:
            return self.y.to_numpy()[:, None], self.x.to_numpy()[None]
        y, x = self.paired()
        return y.data, x.data

    def at(self, dim: Hashable, index: int) -> "Horizontal":
        y, x = (each.isel({dim: index}, missing_dims="ignore") for each in (self.y, self.x))
        return replace(self, y=y, x=x)


def variables_of(obj: xr.DataArray | xr.Dataset) -> Mapping[Hashable, xr.Variable]:
    return obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables


def bounds_names(variable: xr.Variable) -> list[Hashable]:
    """The variables that hold a coordinate's cell limits (`edges` is Ferret's word)."""
    named = (where.get(key) for where in (variable.attrs, variable.encoding) for key in ("bounds", "edges"))
    return [name for name in named if isinstance(name, str) and name.strip()]


def find_horizontal(obj: xr.DataArray | xr.Dataset, hints: Hints, subject: str = "source") -> Horizontal:
    """The horizontal coordinates of `obj`. `subject` is what a message calls it."""
    finder = _Finder(obj, subject)
    if hints.y is None and hints.x is None:
        lat, lon = finder.find(LATITUDE, hints.lat), finder.find(LONGITUDE, hints.lon)
        if lat is not None and lon is not None:
            in_lengths = text_attribute(finder.variables[lat].attrs, "units") in conventions.LENGTHS
            return finder.pair(lat, lon, geographic=not in_lengths)
        if lat is not None or lon is not None:
            raise finder.not_found(LONGITUDE if lon is None else LATITUDE)
        finder.refuse_projection()
    y, x = finder.find(PLANE_Y, hints.y), finder.find(PLANE_X, hints.x)
    if y is None or x is None:
        raise finder.not_found(LATITUDE)
    mapped = "latitude_longitude" in grid_mappings(obj).values()
    return finder.pair(y, x, geographic=hints.crs is not None or (mapped and hints.y is None))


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
        ranks = {name: rank for name in self.variables if (rank := self._rank(name, role)) is not None}
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise XinterpError(
                f"The {self.subject} has more than one {role.label}: {listed(best)}. "
                f"Choose with {self.subject}.pinterp({role.argument}={best[0]!r})."
            )
        return best[0] if best else None

    def _rank(self, name: Hashable, role: Role) -> tuple[bool, bool, bool] | None:
        """Lowest wins: arrays before scalars, coordinates before data, CF metadata before names."""
        variable = self.variables[name]
        standard_name = text_attribute(variable.attrs, "standard_name")
        if name in self.bounds or standard_name in conventions.ROTATED_NAMES:
            return None
        by_metadata = standard_name == role.standard_name or text_attribute(variable.attrs, "units") in role.units
        if not by_metadata and str(name).lower() not in role.names:
            return None
        return variable.ndim == 0, name not in self.obj.coords, not by_metadata

    def pair(self, y: Hashable, x: Hashable, *, geographic: bool) -> Horizontal:
        if y == x:
            raise XinterpError(f"{y!r} cannot be both horizontal coordinates. Name two different ones.")
        if geographic:
            self._refuse_swapped(y, LONGITUDE, LATITUDE)
            self._refuse_swapped(x, LATITUDE, LONGITUDE)
        return Horizontal(y, x, self._positions(y), self._positions(x), geographic)

    def _refuse_swapped(self, name: Hashable, marked: Role, used: Role) -> None:
        units = text_attribute(self.variables[name].attrs, "units")
        if units in marked.units:
            raise XinterpError(
                f"{name!r} is used as the {used.label}, but its units are {units!r}. "
                "Are latitude and longitude swapped? Correct lat= and lon=, or the units."
            )

    def _positions(self, name: Hashable) -> xr.Variable:
        variable = self.variables[name].to_base_variable()
        if variable.dtype.kind not in "iuf":
            raise XinterpError(
                f"The coordinate {name!r} holds {variable.dtype} values, and positions must be numbers. "
                "Convert it with .astype(float)."
            )
        if "scale_factor" in variable.attrs or "add_offset" in variable.attrs:
            variable = variable * variable.attrs.get("scale_factor", 1) + variable.attrs.get("add_offset", 0)
        if text_attribute(self.variables[name].attrs, "units") in conventions.RADIANS:
            variable = variable * float(np.degrees(1))
        if text_attribute(self.variables[name].attrs, "units") in conventions.BACKWARD:
            variable = -variable
        return variable

    def refuse_projection(self) -> None:
        kinds = {name: kind for name, kind in grid_mappings(self.obj).items() if kind != "latitude_longitude"}
        kinds.update(
            (name, "rotated pole")
            for name, variable in self.variables.items()
            if text_attribute(variable.attrs, "standard_name") in conventions.ROTATED_NAMES
        )
        for name, kind in kinds.items():
            raise XinterpError(
                f"The {self.subject} is on a projected or rotated grid ({name!r}: {kind or 'a grid mapping'}), "
                "which xinterp does not transform. To work in the grid's own plane, name its axes with "
                f"{self.subject}.pinterp(y=..., x=...)."
            )

    def not_found(self, role: Role) -> XinterpError:
        return XinterpError(
            f"Found no {role.label} in the {self.subject}: its coordinates are {listed(self.obj.coords)} and its "
            f"dimensions {listed(self.obj.dims)}. Give it coordinate values and name them with "
            f"{self.subject}.pinterp(lat=..., lon=...), or y= and x= on a plane."
        )
