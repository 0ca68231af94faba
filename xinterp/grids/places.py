"""Read a target: the places where values are wanted, and the labels that results take from it."""

import sys
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.errors import XinterpError
from xinterp.grids.axis import POLE, rounding_of
from xinterp.grids.conventions import LENGTHS, text_attribute
from xinterp.grids.detect import Hints, Horizontal, bounds_names, find_horizontal, variables_of
from xinterp.grids.sites import POSITION_NAMES

# A longitude past this is a fill value, and float64 could not place it to a centimetre.
MAX_LONGITUDE = 1e9


@dataclass(frozen=True)
class Located:
    """An xarray object, with what the user said about its coordinates."""

    obj: xr.DataArray | xr.Dataset
    hints: Hints


@dataclass(frozen=True)
class Places:
    horizontal: Horizontal
    labels: xr.Dataset
    """The coordinates that a result takes, with their cell bounds as data variables."""


def read_places(target: Located, source: Horizontal) -> Places:
    obj, hints = target.obj, target.hints
    variables = variables_of(obj)
    if hints == Hints():
        hints = _implied_hints(obj, source)
    found = find_horizontal(obj, hints, "target")
    if source.geographic and not found.geographic:
        raise XinterpError(
            f"The source is on latitude and longitude, but the target's {found.y_name!r} and {found.x_name!r} "
            f"are a plane. If they are degrees, pass target.pinterp(lat={found.y_name!r}, lon={found.x_name!r})."
        )
    if not source.geographic and POSITION_NAMES not in obj.encoding:
        _require_same_units(source, found)
    dims = set(found.dims)
    # A grid's scalar coordinates (its time, its height) describe its own data and not the places.
    coords = [
        name
        for name, variable in obj.coords.variables.items()
        if set(variable.dims) <= dims and (variable.ndim or not dims)
    ]
    coords = list(dict.fromkeys([found.y_name, found.x_name, *coords]))
    bounds = [name for coord in coords for name in bounds_names(variables[coord]) if name in variables]
    whole = obj if isinstance(obj, xr.Dataset) else obj.coords.to_dataset()
    labels = whole.drop_vars([name for name in variables if name not in coords and name not in bounds])
    return Places(found, labels.set_coords(coords))


def _require_same_units(source: Horizontal, target: Horizontal) -> None:
    own, other = (text_attribute(each.x.attrs, "units") for each in (source, target))
    if own in LENGTHS and (target.geographic or LENGTHS.get(other, LENGTHS[own]) != LENGTHS[own]):
        raise XinterpError(
            f"The source is a plane in {own!r}, but the target's {target.x_name!r} is in {other or 'degrees'!r}. "
            "Give the target in the source's units."
        )


def _implied_hints(target: xr.DataArray | xr.Dataset, source: Horizontal) -> Hints:
    """Names that `points` recorded, or else the source's own where the target has them too."""
    variables = variables_of(target)
    recorded = target.encoding.get(POSITION_NAMES, (None, None))
    if all(name in variables for name in recorded):
        return Hints(*recorded)
    if source.y_name in target.coords and source.x_name in target.coords:
        if not source.geographic:
            return Hints(y=source.y_name, x=source.x_name)
        # Bare names only: metadata that the target has must speak for itself.
        if not variables[source.y_name].attrs and not variables[source.x_name].attrs:
            return Hints(source.y_name, source.x_name)
    return Hints()


def check_geographic(lat: Array, lon: Array) -> None:
    """Refuse positions that are nowhere on the globe. NaN is allowed: it means no position."""
    beyond = _first_beyond(lat, POLE + rounding_of(lat.dtype, POLE))
    if beyond is not None:
        raise XinterpError(
            f"Latitude {lat.flat[beyond]:.10g} is outside -90..90{_where('latitude', lat, beyond)}. "
            "Are latitude and longitude swapped? Latitude comes first."
        )
    beyond = _first_beyond(lon, MAX_LONGITUDE)
    if beyond is not None:
        raise XinterpError(
            f"Longitude {lon.flat[beyond]:g}{_where('longitude', lon, beyond)} is too large to be a position. "
            "If it marks a missing value, replace it with NaN."
        )


def check_finite(y: Array, x: Array) -> None:
    """The same for a plane."""
    for name, values in (("y", y), ("x", x)):
        beyond = _first_beyond(values, sys.float_info.max)
        if beyond is not None:
            raise XinterpError(
                f"The position {values.flat[beyond]}{_where(name, values, beyond)} is not finite. "
                "If it marks a missing value, replace it with NaN."
            )


def _first_beyond(values: Array, limit: float) -> int | None:
    # The two plain reductions are several times faster than a mask, and NaN falls through them.
    if values.size == 0 or (-limit <= float(values.min()) and float(values.max()) <= limit):
        return None
    beyond = np.abs(values.astype(np.float64)) > limit
    return int(beyond.argmax()) if beyond.any() else None


def _where(name: str, values: Array, flat_index: int) -> str:
    if values.size == 1:
        return ""
    index = ", ".join(str(part) for part in np.unravel_index(flat_index, values.shape))
    return f" (the target's {name}[{index}])"
