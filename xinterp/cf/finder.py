"""Pick the variables that are positions, by their metadata and their names."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType, float_dtype
from xinterp.cf import conventions
from xinterp.cf.conventions import LATITUDE, LONGITUDE, POSITION_NAMES, Role, text_attribute
from xinterp.cf.layouts.meshes import corner_names, geometry_names, mesh_names, variables_of
from xinterp.cf.layouts.steps import settled, settled_target
from xinterp.cf.metadata.references import referenced
from xinterp.cf.values.wrappers import plain
from xinterp.errors import XinterpError, listed, suggestion, warn
from xinterp.grids.axes.axis import RADIAN
from xinterp.grids.checks import first_beyond
from xinterp.grids.positions import Positions, is_chunked
from xinterp.grids.projection import Projection

# No degree is this large, so it is a fill value that the file did not declare.
_FILL_DEGREES, _FILL_LENGTH = 999, 1e19
_JUST_BELOW = 1 - 1e-6


class SeveralGrids(XinterpError):
    """More than one pair of coordinates fits."""


def position_names(obj: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """Every variable that looks like a latitude, a longitude or the axis of a plane."""
    finder = Finder(obj, "source")
    return [name for name in finder.variables if any(finder.rank(name, role) for role in conventions.ROLES)]


def is_rotated_axis(name: Hashable, variable: xr.Variable) -> bool:
    """ICON's grid files give the same standard names to true positions, in radians along the mesh."""
    if text_attribute(variable.attrs, "standard_name") not in conventions.ROTATED_NAMES:
        return False
    return variable.dims == (name,) or text_attribute(variable.attrs, "units") not in conventions.RADIANS


class Finder:
    def __init__(self, obj: xr.DataArray | xr.Dataset, subject: str) -> None:
        self.obj = obj
        self.subject = subject
        self.variables = {name: plain(each) for name, each in variables_of(obj).items()}
        self.bounds = {each for name in self.variables for each in corner_names(self.variables, name)}
        self.bounds |= geometry_names(self.variables)

    def find(self, role: Role, given: Hashable | None) -> Hashable | None:
        if given is not None:
            if not isinstance(given, Hashable) or given not in self.variables:
                shown = repr(given) if isinstance(given, Hashable) else "..."
                raise XinterpError(
                    f"{role.argument}={shown} is not the name of a coordinate of the {self.subject}."
                    f"{suggestion(given, self.variables)} It has {listed(self.variables)}."
                )
            return self._own_instead(role, given)
        ranks = {name: rank for name in self.variables if (rank := self.rank(name, role)) is not None}
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
        if len(ranks) > 1 and (numbers := {name for name in best if self._only_counts(name)}):
            # FV3 and GEOS label a tile's row and column numbers as degrees.
            wider = [name for name in ranks if numbers < {*self.variables[name].dims}]
            best = [name for name in wider if role.argument in str(name).lower()] or best
        if len(best) > 1:
            best = [name for name in best if name in self._named] or self._beside_axis(best, role)
        if len(best) > 1:
            raise SeveralGrids(
                f"The {self.subject} has more than one {role.label}: {listed(best)}. "
                f"Choose with {self.subject}.pinterp({role.argument}={best[0]!r})."
            )
        return best[0] if best else None

    def _only_counts(self, name: Hashable) -> bool:
        axis = self.variables[name]
        if axis.dims != (name,) or str(name).lower() in (*LATITUDE.names, *LONGITUDE.names):
            return False
        return axis.size > 1 and np.array_equal(axis, np.arange(1, axis.size + 1))

    @property
    def _named(self) -> list[str]:
        """CF's own list of a variable's coordinates."""
        return referenced(self.obj.variable, "coordinates") if isinstance(self.obj, xr.DataArray) else []

    def _own_instead(self, role: Role, given: Hashable) -> Hashable:
        """A hint chooses among a file's staggered grids only for the variables that do not name their own."""
        own = [name for name in self._named if name in self.variables and self.rank(name, role)]
        is_rival = (
            len(own) == 1 and self.rank(given, role) and self.variables[own[0]].ndim == self.variables[given].ndim
        )
        return own[0] if is_rival and given not in self._named else given

    def _beside_axis(self, names: list[Hashable], role: Role) -> list[Hashable]:
        """An ocean model's 1-D axes are nominal. True positions beside them win, unless they only repeat them."""
        axes = [name for name in names if self.variables[name].dims == (name,)]
        wide = [name for name in names if name not in axes]
        if len(axes) != 1 or len(wide) != 1 or not {axes[0]} < set((true := self.variables[wide[0]]).dims):
            return names
        if str(wide[0]).lower() not in role.names and true.attrs.get("standard_name") not in role.standard_names:
            return names
        others = [dim for dim in true.dims if dim != axes[0]]
        partner = LONGITUDE if role is LATITUDE else LATITUDE
        repeats = [
            _repeats(each, self.variables[dim])
            for name, each in self.variables.items()
            for dim in ([axes[0]] if name == wide[0] else others if self.rank(name, partner) and each.ndim > 1 else [])
            if dim in self.variables
        ]
        return axes if all(repeats) else wide

    def require(self, role: Role, given: Hashable | None) -> Hashable:
        if (name := self.find(role, given)) is None:
            raise self.not_found(role)
        return name

    def rank(self, name: Hashable, role: Role) -> tuple[bool, bool, int] | None:
        """Lowest wins: arrays before scalars, coordinates before data, CF metadata before usual and models' names."""
        variable, word = self.variables[name], str(name).lower()
        standard_name = text_attribute(variable.attrs, "standard_name")
        by_metadata = standard_name in role.standard_names or text_attribute(variable.attrs, "units") in role.units
        by_metadata |= standard_name == f"grid_{role.standard_names[0]}" and not is_rotated_axis(name, variable)
        is_rotated = is_rotated_axis(name, variable) and standard_name not in role.standard_names
        marks = [by_metadata, word in role.names, bool(role.models.fullmatch(word))]
        if name in self.bounds or is_rotated or not any(marks):
            return None
        return variable.ndim == 0, name not in self.obj.coords, marks.index(True)

    def pair(self, y: Hashable, x: Hashable, *, geographic: bool, projection: Projection | None = None) -> Positions:
        if y == x:
            raise XinterpError(f"{y!r} cannot be both horizontal coordinates. Name two different ones.")
        if geographic:
            self._refuse_swapped(y, LONGITUDE, LATITUDE)
            self._refuse_swapped(x, LATITUDE, LONGITUDE)
            if self._only_counts(y) and self._only_counts(x) and self.variables[y].size == self.variables[x].size:
                warn(
                    f"{y!r} and {x!r} count 1, 2, 3 and so on, like a tile's rows and columns, but are taken as "
                    "degrees. If the true positions are in another file, pass it as grid=."
                )
        angular = geographic or (projection is not None and projection.is_rotated)
        stored = self._numbers(y), self._numbers(x)
        factors = self._factors(y, x, stored, angular)
        rows, columns = (each if factor == 1 else each * factor for each, factor in zip(stored, factors, strict=True))
        found = Positions(y, x, rows, columns, geographic, projection, factors=factors)
        if projection is not None and found.are_axes and found.x.size:
            found = replace(found, projection=replace(projection, middle=float(np.mean(found.x.to_numpy()[[0, -1]]))))
        if POSITION_NAMES not in self.obj.encoding and not found.are_axes:
            found = replace(_without_fills(found), are_tracks=self._are_tracks(found))
            found = settled_target(found) if self.subject == "target" else settled(found, self.obj)
        on_grid = [name for name, each in self.variables.items() if not set(found.dims).isdisjoint(each.dims)]
        others = [name for name in on_grid if name not in (y, x)]
        aliases = [name for name in others if any(self.rank(name, role) for role in conventions.ROLES[:2])]
        corners = [each for name in (y, x, *aliases) for each in corner_names(self.variables, name)]
        return replace(found, aliases=(*aliases, *corners, *mesh_names(self.variables) - {y, x}))

    def _are_tracks(self, found: Positions) -> bool:
        if "trajectory" in text_attribute(self.obj.attrs, "featureType"):
            return True
        if any(text_attribute(each.attrs, "cf_role") == "trajectory_id" for each in self.variables.values()):
            return True
        return len(found.dims) == 2 and any(conventions.TRACK_DIMS.fullmatch(str(dim).lower()) for dim in found.dims)

    def _refuse_swapped(self, name: Hashable, marked: Role, used: Role) -> None:
        units = text_attribute(self.variables[name].attrs, "units")
        if units in marked.units:
            raise XinterpError(
                f"{name!r} is used as the {used.label}, but its units are {units!r}. "
                "Are latitude and longitude swapped? Correct lat= and lon=, or the units."
            )

    def _numbers(self, name: Hashable) -> xr.Variable:
        variable = self.variables[name].to_base_variable()
        if variable.dtype.kind not in "iuf":
            raise XinterpError(
                f"The coordinate {name!r} holds {variable.dtype} values, and positions must be numbers. "
                "Convert it with .astype(float)."
            )
        if "scale_factor" in variable.attrs or "add_offset" in variable.attrs:
            variable = variable * variable.attrs.get("scale_factor", 1) + variable.attrs.get("add_offset", 0)
        return variable

    def _factors(
        self, y: Hashable, x: Hashable, stored: tuple[xr.Variable, xr.Variable], angular: bool
    ) -> tuple[float, float]:
        units = [text_attribute(self.variables[name].attrs, "units") for name in (y, x)]
        if angular and not any(units):
            is_named = bool(conventions.IN_RADIANS.fullmatch(str(y).lower()))
            if _are_radians(*stored, is_named):
                units = ["radian"] * 2
                if not is_named:
                    warn(
                        f"{y!r} and {x!r} have no units, and are taken as radians, since they span the globe in those. "
                        "If they are degrees, set their units."
                    )
        first, second = (
            RADIAN if angular and each in conventions.RADIANS else -1.0 if each in conventions.BACKWARD else 1.0
            for each in units
        )
        return first, second

    def not_found(self, role: Role) -> XinterpError:
        return XinterpError(
            f"Found no {role.label} in the {self.subject}: its coordinates are {listed(self.obj.coords)} and its "
            f"dimensions {listed(self.obj.dims)}. Give it coordinate values and name them with "
            f"{self.subject}.pinterp(lat=..., lon=...), or y= and x= on a plane."
        )


def _repeats(wide: xr.Variable, axis: xr.Variable) -> bool:
    return axis.dtype.kind in "iuf" and bool((abs(wide - axis.to_base_variable()) < 1e-4).all())


def _are_radians(lat: xr.Variable, lon: xr.Variable, is_named: bool) -> bool:
    if not is_named and (is_chunked(lon) or lon.size < 8 or lat.size < 4):
        return False
    y, x = lat.to_numpy(), lon.to_numpy()
    if x.size and max(abs(x.flat[0]), abs(x.flat[-1])) > 2 * np.pi + 1e-6:
        return False
    # The first few settle nearly every other case.
    if any(
        np.any(np.abs(y.flat[:count]) > np.pi / 2 + 1e-6) or np.any(np.abs(x.flat[:count]) > 2 * np.pi + 1e-6)
        for count in (64, None)
    ):
        return False
    if is_named or np.isnan(y).all() or np.isnan(x).all():
        return is_named
    turn, distinct = (np.nanmax(x) - np.nanmin(x)) / (2 * np.pi), np.unique(x).size
    shortfall = min(abs(turn - 1), abs(turn * distinct / max(distinct - 1, 1) - 1))
    is_whole = 0.98 < turn < 1 + 1e-6 if distinct > 200 else shortfall < 1e-5
    return bool(is_whole and np.nanmax(y) - np.nanmin(y) > 2.4)


def _without_fills(found: Positions) -> Positions:
    """With NaN for fill values that the file did not declare."""
    limit = _FILL_DEGREES if found.geographic else _FILL_LENGTH

    def masked(each: xr.Variable) -> xr.Variable:
        if not is_chunked(each):
            return each if first_beyond(each.to_numpy(), limit * _JUST_BELOW) is None else each.where(abs(each) < limit)
        dtype = float_dtype(each.dtype)
        return each.copy(deep=False, data=each.data.map_blocks(_below, limit, dtype, meta=np.empty(0, dtype)))

    return replace(found, y=masked(found.y), x=masked(found.x))


def _below(values: Array, limit: float, dtype: DType) -> Array:
    """A block without fill values is not copied."""
    values = np.asarray(values, dtype)
    return (
        values if first_beyond(values, limit * _JUST_BELOW) is None else np.where(abs(values) < limit, values, np.nan)
    )
