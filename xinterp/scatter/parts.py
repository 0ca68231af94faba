"""What a method may give beside its value: derivatives, or an error."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.cf.fields import Field
from xinterp.cf.values.bearings import full_turn
from xinterp.errors import XinterpError
from xinterp.scatter.apply import PART, StationOptions


@dataclass(frozen=True)
class Part:
    name: str

    def attrs(self, value: Mapping[Hashable, Any], subject: Hashable, on_earth: bool) -> dict[str, Any]:
        raise NotImplementedError

    def of_bearing(self, vector: xr.Variable, own: xr.Variable, turn: float) -> xr.Variable:
        """From the blended unit vectors, and this part of each of their components."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Derivative(Part):
    compass: str
    axis: str

    def attrs(self, value: Mapping[Hashable, Any], subject: Hashable, on_earth: bool) -> dict[str, Any]:
        attrs = {"long_name": f"{self.compass if on_earth else self.axis} derivative of {subject}"}
        return attrs | ({"units": f"{value.get('units', '')} km-1".strip()} if on_earth else {})

    def of_bearing(self, vector: xr.Variable, own: xr.Variable, turn: float) -> xr.Variable:
        with np.errstate(invalid="ignore", divide="ignore"):
            return (own / vector).imag * (turn / math.tau)


@dataclass(frozen=True)
class _Error(Part):
    is_stated: bool = False
    """Whether it comes from a model in the variable's units, which for a bearing are not those of a unit vector."""

    def attrs(self, value: Mapping[Hashable, Any], subject: Hashable, on_earth: bool) -> dict[str, Any]:
        attrs = {"long_name": f"standard error of {subject}", **{key: value[key] for key in {"units"} & value.keys()}}
        if len(words := str(value.get("standard_name", "")).split()) == 1:
            attrs["standard_name"] = f"{words[0]} standard_error"
        return attrs

    def of_bearing(self, vector: xr.Variable, own: xr.Variable, turn: float) -> xr.Variable:
        """The angle that the error across the vector subtends; at most that of a guess, where bearings cancel."""
        across = ((own.real * vector.imag) ** 2 + (own.imag * vector.real) ** 2) ** 0.5
        across = across * (math.tau / turn) if self.is_stated else across
        angle = (across / (abs(vector) ** 2).clip(1e-30)).clip(max=math.pi * math.erf(0.5**0.5))
        return xr.Variable(angle.dims, angle.data * (turn / math.tau))


GRADIENT = _Derivative("d_dx", "eastward", "x"), _Derivative("d_dy", "northward", "y")
ERROR = _Error("error")


def as_given_by(options: StationOptions, extras: tuple[Part, ...]) -> tuple[Part, ...]:
    return tuple(replace(ERROR, is_stated=options.states_errors) if each is ERROR else each for each in extras)


def bearing_with_parts(field: Field, vectors: xr.Variable, extras: tuple[Part, ...]) -> xr.Variable:
    value, turn = vectors[{PART: slice(1)}], full_turn(vectors)
    others = [each.of_bearing(value, vectors[{PART: slice(at, at + 1)}], turn) for at, each in enumerate(extras, 1)]
    return xr.Variable(vectors.dims, xr.Variable.concat([field.restored(value), *others], PART).data, vectors.attrs)


def spread_out(stacked: xr.DataArray | xr.Dataset, extras: tuple[Part, ...], on_earth: bool) -> xr.Dataset:
    """With a variable for each part along PART."""
    whole = stacked.to_dataset(name="value") if isinstance(stacked, xr.DataArray) else stacked
    result = whole.isel({PART: 0})
    for name, variable in whole.data_vars.variables.items():
        for at, extra in enumerate(extras if PART in variable.dims else (), 1):
            own, part = extra.name if whole is not stacked else f"{name}_{extra.name}", variable[{PART: at}]
            if own in whole.variables:
                raise XinterpError(f"The result's {own!r} is also the name of something else. Rename or drop that.")
            attrs = extra.attrs(variable.attrs, variable.attrs.get("long_name", name), on_earth)
            if "grid_mapping" in part.attrs:
                attrs["grid_mapping"] = part.attrs["grid_mapping"]
            result[own] = part.dims, part.data, attrs
    return result
