"""A source's vertical coordinate, and where heights or pressures lie among its levels."""

import functools
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.cf.conventions import STEP_DIMS, text_attribute
from xinterp.cf.crs.units import metres_in
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field
from xinterp.cf.layouts.meshes import variables_of
from xinterp.cf.missing import on_reading
from xinterp.cf.split import split_by_grid
from xinterp.cf.times import time_dims
from xinterp.cf.values.words import NO_UNITS, same_units
from xinterp.cf.values.wrappers import plain
from xinterp.errors import XinterpError, listed, suggestion, warn
from xinterp.grids.positions import Labelled, Positions

# Decibars are left out: they stand for depth in the sea.
_PASCALS = {
    **dict.fromkeys(("pa", "pascal"), 1.0),
    **dict.fromkeys(("hpa", "hectopascal", "mb", "mbar", "millibar"), 100.0),
    **dict.fromkeys(("kpa", "kilopascal"), 1e3),
    "bar": 1e5,
    "atm": 101325.0,
}
_PRESSURE_NAMES = re.compile(r"p|p_?lev\w*|pres(sure)?(_?lev\w*)?|isobaric\w*|air_pressure")
_VERTICAL_DIMS = re.compile(
    r".*(lev|layer|height|depth|alt|plev|sigma|hybrid|isobaric|bottom_top).*|n?[zk](_.*)?|s_(rho|w)"
)
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *([a-z]*)", re.IGNORECASE)


def typed_level(text: str) -> xr.DataArray | None:
    """From a number that may have units, such as 850hPa."""
    number = _NUMBER.fullmatch(text.strip())
    return xr.DataArray(float(number[1]), attrs={"units": number[2]}) if number else None


class Level:
    def __init__(self, obj: Labelled, hints: Hints, level: Any) -> None:
        variables = variables_of(obj)
        if not isinstance(level, Mapping) or len(level) != 1:
            raise XinterpError(
                f"level={level!r:.60} is not one coordinate with its values. Pass one, as in level={{'height': 350}}."
            )
        ((self.name, given),) = level.items()
        grids: list[Positions] = [find_positions(*part) for part in split_by_grid(obj, hints)]
        flat = {dim for found in grids for dim in found.dims} | {*time_dims(obj)}
        if self.name not in variables or not set(variables[self.name].dims) - flat:
            choices = [name for name, each in variables.items() if set(each.dims) - flat]
            remedy = f"Choose from {listed(choices)}." if choices else "The source has no levels: leave level= out."
            raise XinterpError(
                f"level= names {self.name!r}, which is no coordinate or variable of the source with levels."
                f"{suggestion(self.name, choices)} {remedy}"
            )
        self.field: Field = Field(self.name, variables[self.name].to_base_variable(), grids[0])
        stored: xr.Variable = self.field.stored
        if stored.dtype.kind not in "iuf":
            raise XinterpError(f"level= names {self.name!r}, which holds no numbers. Name a height or a pressure.")
        self.dim: Hashable = _vertical_dim(obj, self.name, [dim for dim in stored.dims if dim not in flat])
        self.is_axis: bool = stored.ndim == 1
        self.is_on_grid: bool = any(set(found.dims).difference(found.steps) <= set(stored.dims) for found in grids)
        self.units = text_attribute(stored.attrs, "units")
        standard_name = text_attribute(stored.attrs, "standard_name")
        is_called_so = self.units in NO_UNITS and _PRESSURE_NAMES.fullmatch(standard_name or str(self.name).lower())
        self.is_pressure = bool(is_called_so or _pascals_in(self.units)) and "sea_water" not in standard_name
        self.wanted = self._in_own_units(given)
        self.rounding = 4 * float(np.finfo(np.float32).eps) if stored.dtype == np.float32 else 1e-12

    def _in_own_units(self, given: Any) -> Array | xr.DataArray:
        if hasattr(type(given), "m_as"):
            given = xr.DataArray(given) if not np.ndim(given) else given
        if isinstance(given, str) and (typed := typed_level(given)) is not None:
            given = typed
        is_bare = not isinstance(given, xr.DataArray)
        try:
            held = given if not is_bare else xr.DataArray(given)
            variable = plain(held.variable.to_base_variable())
            values = variable.to_numpy().astype(
                np.float64, casting="unsafe" if variable.dtype == object else "same_kind"
            )
        except (TypeError, ValueError):
            raise XinterpError(f"level= has {given!r:.60} for {self.name!r}. Pass numbers, in its units.") from None
        units = text_attribute(variable.attrs, "units")
        if NO_UNITS.isdisjoint((units, self.units)) and not same_units(units, self.units):
            sizes = [(size(units), size(self.units)) for size in (_metres_in, _pascals_in)]
            ratios = [theirs / own for theirs, own in sizes if theirs and own]
            if not ratios:
                raise XinterpError(
                    f"The levels wanted are in {variable.attrs['units']!r}, and {self.name!r} is in "
                    f"{self.field.stored.attrs['units']!r}. Convert them, or name a coordinate of their kind."
                )
            values = values * ratios[0]
        return values if is_bare else xr.DataArray(values, held.coords, held.dims)

    @property
    def attrs(self) -> dict[Hashable, Any]:
        stored = self.field.stored.attrs
        return {key: stored[key] for key in ("standard_name", "long_name", "units", "positive") if key in stored}

    def warn_if_beyond(self) -> bool:
        """Whether no site lies within the levels, which is most often a matter of units."""
        levels, wanted = self.field.values(), np.asarray(self.wanted)
        first = levels[{dim: 0 for dim in levels.dims if dim != self.dim and dim not in self.field.grid.dims}]
        low, high = float(first.min()), float(first.max())
        margin = self.rounding * max(abs(low), abs(high)) if self.is_axis else 0.1 * (high - low)
        is_beyond = bool(np.any(wanted == wanted) and not np.any((wanted >= low - margin) & (wanted <= high + margin)))
        if is_beyond:
            span = f"{low:g} to {high:g} {self.field.stored.attrs.get('units', '')}".rstrip()
            warn(f"Every value is missing. No site lies within {self.name!r}, which runs from {span}. Check the units.")
        return is_beyond

    def scaled(self) -> xr.Variable:
        """Its values, on the scale along which data are taken to be linear. Nothing is read."""
        scale = functools.partial(_on_scale, is_pressure=self.is_pressure)
        return on_reading(self.field.values(), scale, np.dtype(np.float64))

    def places(self, levels: Floats, wanted: Floats, outside: str) -> Floats:
        """The fractional index of each value wanted, in `scaled` levels (..., level) that broadcast with them."""
        ends = [
            np.take_along_axis(each, np.isnan(each).argmin(-1)[..., None], -1) for each in (levels, levels[..., ::-1])
        ]
        sign = np.where(ends[1] < ends[0], -1.0, 1.0)
        rising, heights = sign * levels, sign * _on_scale(wanted, self.is_pressure, -np.inf)[..., None]
        slack = self.rounding * (np.abs(levels) + self.is_pressure)
        highest = np.fmax.accumulate(rising, axis=-1)
        falls = rising[..., 1:] <= highest[..., :-1] if self.is_axis else (rising + slack)[..., 1:] < highest[..., :-1]
        if falls.any():
            *column, at = np.argwhere(falls)[0]
            raise XinterpError(
                f"The level {self.name!r} is not monotonic along {self.dim!r}: at index {at + 1} it has "
                f"{self._unscaled(levels[(*column, at + 1)]):g} after {self._unscaled(levels[(*column, at)]):g}. "
                f"Each column must only rise or only fall: sort the source by it, or select a part that does."
            )
        low, high = np.minimum(sign * ends[0], sign * ends[1]), highest[..., -1:]
        margin = self.rounding * (np.maximum(np.abs(low), np.abs(high)) + self.is_pressure)
        beyond = (heights < low - margin) | (heights > high + margin)
        if outside == "raise" and beyond.any():
            span = sorted(self._unscaled(np.broadcast_to(each, beyond.shape)[beyond][0]) for each in ends)
            first = np.broadcast_to(wanted[..., None], beyond.shape)[beyond][0]
            raise XinterpError(
                f"{self.name!r} at {first:g} is outside the source, whose levels there run from {span[0]:g} to "
                f"{span[1]:g}. Check the units; or pass outside='nan' to get NaN there, or outside='nearest' for the "
                "edge level."
            )
        heights = np.where(beyond & (outside != "nearest"), np.nan, np.clip(heights, low, high))
        return _fractional(rising, heights, slack)

    def _unscaled(self, value: float) -> float:
        return float(np.exp(value) if self.is_pressure else value)


def _fractional(rising: Floats, heights: Floats, slack: Floats) -> Floats:
    last = rising.shape[-1] - 1
    if rising.ndim == 1:
        (known,) = np.nonzero(~np.isnan(rising))
        below = np.append(known, 0)[np.searchsorted((rising - slack)[known], heights, "right") - 1]
    else:
        below = last - (rising - slack <= heights)[..., ::-1].argmax(axis=-1)[..., None]
    rising, slack = (np.broadcast_to(each, (*below.shape[:-1], last + 1)) for each in (rising, slack))
    under, over = (np.take_along_axis(rising, np.minimum(each, last), -1) for each in (below, below + 1))
    is_on_level = np.abs(heights - under) <= np.take_along_axis(slack, below, -1)
    return np.asarray(
        below + np.where(is_on_level, 0, (heights - under) / np.where(over > under, over - under, np.nan))
    )[..., 0]


def _on_scale(values: Array, is_pressure: bool, vacuum: float = np.nan, threads: int = 1) -> Floats:
    values = np.asarray(values, np.float64)
    return np.where(values <= 0, vacuum, np.log(np.where(values <= 0, 1, values))) if is_pressure else values


def _pascals_in(units: str) -> float | None:
    return _PASCALS.get(units.removesuffix("s"))


def _metres_in(units: str) -> float | None:
    return {"gpm": 1.0, "cm": 0.01, "centimeters": 0.01}.get(units) or metres_in(units)


def is_unit_of_levels(word: str) -> bool:
    return bool(_metres_in(word) or _pascals_in(word))


def vertical_axes(obj: xr.Dataset, hints: Hints) -> list[Hashable]:
    flat = {dim for part in split_by_grid(obj, hints) for dim in find_positions(*part).dims} | {*time_dims(obj)}
    return [dim for dim in obj.xindexes if dim not in flat and _is_vertical(obj, dim)]


def _is_vertical(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    attrs = obj[dim].attrs
    is_called_so = _VERTICAL_DIMS.fullmatch(str(dim).lower()) or is_unit_of_levels(text_attribute(attrs, "units"))
    return "positive" in attrs or attrs.get("axis") == "Z" or bool(is_called_so)


def _vertical_dim(obj: xr.DataArray | xr.Dataset, name: Hashable, dims: list[Hashable]) -> Hashable:
    for chosen in (
        dims,
        [dim for dim in dims if _is_vertical(obj, dim)],
        [dim for dim in dims if not STEP_DIMS.fullmatch(str(dim).lower())],
    ):
        if len(chosen) == 1:
            return chosen[0]
    raise XinterpError(
        f"The level {name!r} lies along {listed(dims)}, and it is not clear which of those is vertical. Select one "
        "index of the others, or give that one a coordinate with the attribute axis='Z'."
    )
