"""A quantity, such as elevation, that the stations and the target both have."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields, replace

import xarray as xr

from xinterp.cf.conventions import text_attribute
from xinterp.cf.crs.units import metres_in
from xinterp.cf.fields import Field
from xinterp.cf.layouts.meshes import variables_of
from xinterp.cf.values.words import NO_UNITS, same_units
from xinterp.errors import XinterpError, listed, suggestion
from xinterp.grids.positions import Positions


@dataclass(frozen=True)
class Drifting(Positions):
    """Places, each with its drift."""

    drift: xr.Variable = field(kw_only=True)

    def at(self, dim: Hashable, index: int) -> Positions:
        moved = super().at(dim, index)
        assert isinstance(moved, Drifting)
        return replace(moved, drift=self.drift.isel({dim: index}, missing_dims="ignore"))


def drift_of(places: Positions) -> xr.Variable | None:
    """With a value for every place."""
    return places.drift.set_dims(places.sizes) if isinstance(places, Drifting) else None


def with_drift(places: Positions, obj: xr.DataArray | xr.Dataset, name: Hashable, source: Positions | None) -> Drifting:
    """The stations' places; or given them as the `source`, a target's, with its drift in their units."""
    held, whose = dict(variables_of(obj)), "target" if source else "source"
    if source and isinstance(obj, xr.DataArray):
        held.setdefault(obj.name, obj.variable)
    if name not in held:
        remedy = (
            f"Pass a target that has it, such as a grid of heights, with .rename(...) if it is not called {name!r}."
            if source
            else "Name one of those; on a DataArray it must be a coordinate, as .set_coords makes it."
        )
        raise XinterpError(
            f"The {whose} has no {name!r} for drift=, only {listed(held)}.{suggestion(name, held)} {remedy}"
        )
    found = Field(name, held[name].to_base_variable(), places)
    if found.stored.dtype.kind not in "biuf":
        raise XinterpError(f"The {whose}'s drift {name!r} holds {found.stored.dtype} values. Name one of numbers.")
    values = found.values()
    values = values.squeeze([dim for dim, size in values.sizes.items() if size == 1 and dim not in places.dims])
    if others := [dim for dim in values.dims if dim not in places.dims]:
        raise XinterpError(
            f"The {whose}'s drift {name!r} varies along {listed(others)}, and a drift has one value for each place. "
            f"Take one step at a time, as in .isel({others[0]}=0)."
        )
    drift = values.astype(float)
    if isinstance(source, Drifting):
        drift = drift * _ratio(values, source.drift, name)
    return Drifting(**{each.name: getattr(places, each.name) for each in fields(Positions)}, drift=drift)


def _ratio(target: xr.Variable, source: xr.Variable, name: Hashable) -> float:
    theirs, own = (text_attribute(each.attrs, "units") for each in (target, source))
    if not NO_UNITS.isdisjoint((theirs, own)) or same_units(theirs, own):
        return 1.0
    if (first := metres_in(theirs.replace("gpm", "m"))) and (second := metres_in(own.replace("gpm", "m"))):
        return first / second
    raise XinterpError(
        f"The drift {name!r} is in {source.attrs['units']!r} at the stations, and in {target.attrs['units']!r} on the "
        "target. Convert one, or give both the same units attribute."
    )
