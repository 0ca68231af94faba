"""Variograms as users state them, and as the kernels take them."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.crs.units import metres_in
from xinterp.cf.fields import Field
from xinterp.cf.values.meaning import Meaning
from xinterp.errors import XinterpError, check_choice, is_number, listed, suggestion
from xinterp.grids.cartesian import EARTH_RADIUS_KM
from xinterp.grids.positions import indexes_of
from xinterp.kernels.stations.kriging import EXPONENTIAL, GAUSSIAN, POWER, SPHERICAL, Curve
from xinterp.scatter.apply import SETTING
from xinterp.scatter.kriging.network import Network

PARAMETERS = "nugget", "scale", "exponent"
"""Of a fit: the semivariance is nugget + scale * distance ** exponent."""

# Each with its length as a share of its range. Names and ranges are PyKrige's.
_BOUNDED = {"exponential": (EXPONENTIAL, 1 / 3), "gaussian": (GAUSSIAN, 4 / 7), "spherical": (SPHERICAL, 1.0)}
_NEEDS = {"linear": ("slope",), "power": ("scale", "exponent"), **dict.fromkeys(_BOUNDED, ("sill", "range"))}
_EXAMPLE = "{'model': 'exponential', 'sill': 4, 'range': 300, 'nugget': 0.5}"


def unit_length(on_sphere: bool) -> float:
    """The kernels' unit of length, in the user's."""
    return EARTH_RADIUS_KM if on_sphere else 1.0


def given_curve(given: Any, on_sphere: bool) -> Curve:
    if not isinstance(given, Mapping) or "model" not in given:
        raise XinterpError(
            f"variogram={given!r:.80} is not a variogram. Pass what .pinterp.variogram() gave, or a model with its "
            f"parameters, such as {_EXAMPLE}; or leave it out to have one fitted."
        )
    check_choice("variogram model", model := given["model"], tuple(_NEEDS))
    numbers = {"nugget": 0.0, **{name: value for name, value in given.items() if name != "model"}}
    if "psill" in numbers and "sill" not in numbers and is_number(numbers["psill"]) and is_number(numbers["nugget"]):
        numbers["sill"] = numbers.pop("psill") + numbers["nugget"]
    _check_numbers(model, numbers)
    nugget, unit = float(numbers["nugget"]), unit_length(on_sphere)
    if model in _BOUNDED:
        kind, share = _BOUNDED[model]
        curve = Curve(kind, float(numbers["range"]) * share / unit, 1.0, float(numbers["sill"]) - nugget, nugget)
    else:
        scale = float(numbers["slope" if model == "linear" else "scale"])
        curve = Curve(POWER, 1 / unit, float(numbers.get("exponent", 1)), scale, nugget)
    if curve.height < 0:
        raise XinterpError(
            f"The variogram's sill, {numbers['sill']:g}, is below its nugget, {nugget:g}. The sill includes the "
            "nugget: raise it, or give the rest as 'psill'."
        )
    if curve.height + nugget == 0:
        raise XinterpError("The variogram is zero at every distance, which gives no weights. Leave it out to fit one.")
    return curve


def _check_numbers(model: str, numbers: Mapping[str, Any]) -> None:
    known = (*_NEEDS[model], "nugget")
    for name in sorted(numbers.keys() ^ set(known), key=lambda each: (each in known, str(each))):
        fault = f"lacks {name!r}" if name in known else f"has {name!r}"
        hint = "" if name in known else suggestion(name, known)
        raise XinterpError(f"The {model} variogram {fault}.{hint} Give it {listed(known)}.")
    for name, value in numbers.items():
        _check_number(name, value)


def _check_number(name: str, value: Any) -> None:
    rule = {"exponent": "above 0 and below 2", "range": "above 0"}.get(name, "of 0 or more")
    is_valid = is_number(value) and value >= 0 and (value > 0 or name not in ("exponent", "range"))
    if not is_valid or (name == "exponent" and value >= 2):
        raise XinterpError(f"The variogram's {name} is {value!r}, which no variogram has. Pass a number {rule}.")


def fits_for(fitted: xr.Dataset, field: Field) -> xr.Variable | None:
    """The parameters of each of the field's slices, along SETTING."""
    if field.meaning is Meaning.BEARING:
        return None
    prefixes = [name.removesuffix("exponent") for name in map(str, fitted.variables) if name.endswith("exponent")]
    prefixes = [each for each in prefixes if all(each + name in fitted for name in PARAMETERS)]
    own = [each for each in prefixes if each in (f"{field.name}_", "")] or prefixes[: field.name is None]
    if not own or (field.name is None and len(prefixes) > 1):
        raise XinterpError(
            f"variogram= has no {listed(PARAMETERS)} for {field.label[0].lower()}{field.label[1:]}, only "
            f"{listed(fitted.data_vars)}. Pass what .pinterp.variogram() gave for it."
        )
    nugget, scale, exponent = (fitted[own[0] + name] for name in PARAMETERS)
    parts = xr.broadcast(nugget, scale * _length_in(fitted.get(f"{own[0]}distance"), field) ** exponent, exponent)
    for dim, size in parts[0].sizes.items():
        if dim in field.grid.dims or field.stored.sizes.get(dim) != size:
            raise XinterpError(
                f"variogram= has {size} fit(s) along {dim!r}, where the data have {field.stored.sizes.get(dim, 'no')} "
                f"slice(s). Select the same in both, or one fit for all, as in .isel({dim}=0)."
            )
    joined: xr.Variable = xr.Variable.concat([each.variable.astype(float) for each in parts], SETTING)
    return joined


def length_units(field: Field) -> str | None:
    return "km" if field.grid.geographic else field.grid.x.attrs.get("units")


def _length_in(distance: xr.DataArray | None, field: Field) -> float:
    """The field's unit of length in that of a fit, which may come from other data."""
    units = length_units(field), None if distance is None else distance.attrs.get("units")
    own, theirs = (metres_in(each.strip().lower()) if isinstance(each, str) else None for each in units)
    return own / theirs if own and theirs else 1.0


def check_labels(fitted: xr.Dataset, indexes: Mapping[Hashable, Any]) -> None:
    for dim, index in indexes_of(fitted).items():
        if dim in indexes and len(index) == len(indexes[dim]) and not index.equals(indexes[dim]):
            raise XinterpError(
                f"variogram= was fitted at other values of {dim!r} than the data have. Select the same in both; or "
                f"pair them by position, with .drop_vars({dim!r})."
            )


def fitted_curve(parameters: Floats, network: Network) -> Curve | None:
    """The shape of a fit, whose size the data give again. None if it has none."""
    nugget, scale, exponent = parameters.tolist()
    if np.isnan(parameters).any() or nugget == scale == 0:
        return None
    for name, value in zip(PARAMETERS, parameters.tolist(), strict=True):
        _check_number(name, value)
    height = scale * math.pow(network.spacing * unit_length(network.on_sphere), exponent)
    # Rounded, so that slices of one shape still share their weights.
    return Curve(POWER, network.spacing, exponent, float(height > 0), float(f"{nugget / (height or nugget):.12g}"))


def parameters_of(curve: Curve, factor: float, on_sphere: bool) -> tuple[float, float, float]:
    length = curve.length * unit_length(on_sphere)
    return factor * curve.nugget, factor * curve.height / math.pow(length, curve.exponent), curve.exponent
