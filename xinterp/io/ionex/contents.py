"""Turn a Dataset into what an IONEX file holds, or say why it cannot be one."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, Indices
from xinterp.cf.conventions import LENGTHS, text_attribute
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field
from xinterp.cf.times import time_dims
from xinterp.cf.values.words import NO_UNITS
from xinterp.errors import XinterpError, is_number, listed
from xinterp.io.netcdf.reader import with_dates
from xinterp.io.sheets import maps_in
from xinterp.machine.memory import require_room

_USUAL_HEIGHT = 450.0
_KINDS = {"RMS": re.compile(r"(v?tec_)?(rms|error)"), "HEIGHT": re.compile("height_offset")}
_TECU = re.compile(r"(v?tec ?u(nits?)?|v?tec)|(1(\.0*)?e\+?|10 ?(\^|\*\*)?)16\b.*")
_PER_SQUARE_METRE = re.compile(r"(1|el(ectrons?)?)? ?(/ ?m(\^|\*\*)?2|m(\^|\*\*)?-2)")
# Positions are written in six columns, with one decimal.
_ROUNDING, _HIGHEST = 2e-4, 9999.9


@dataclass(frozen=True)
class Contents:
    times: Array
    axes: dict[str, Floats]
    """Height, lat and lon, each in the order to write."""
    maps: dict[str, Floats]
    """For TEC, and any of RMS and HEIGHT: (time, height, lat, lon)."""


def contents_of(dataset: xr.Dataset, hints: Hints | None, height: float | None) -> Contents:
    dataset = with_dates(dataset)
    found, fields = maps_in(dataset, "IONEX", hints)
    if not (found.geographic and found.are_axes):
        raise XinterpError("IONEX holds latitude by longitude, and these data lie on another grid. Regrid to a step.")
    kinds = _kinds(fields)
    labels = {"time": _times(dataset), "height": _heights(dataset, height), "lat": found.y, "lon": found.x}
    stated = {name: np.atleast_1d(each.to_numpy()) for name, each in labels.items()}
    if stated["lon"].size > 2 and np.ptp(np.diff(np.sort(stated["lon"]))) > 1:
        # A region across the seam.
        stated["lon"] = np.unwrap(stated["lon"], period=360)
        stated["lon"] -= 360 * (stated["lon"].max() > 360)
    orders = {name: np.argsort(each) if name == "time" else _order(name, each) for name, each in stated.items()}
    axes = {name: _in_tenths(name, stated[name][orders[name]]) for name in ("height", "lat", "lon")}
    sizes = {each.dims[0] if each.ndim else f"<{name}>": each.size for name, each in labels.items()}
    require_room([len(kinds), *sizes.values()], 24, "The IONEX file", "Write a day at a time, or a larger step.")
    maps = {kind: _values(kind, field, sizes)[np.ix_(*orders.values())] for kind, field in kinds.items()}
    return Contents(stated["time"][orders["time"]], axes, maps)


def _kinds(fields: dict[Hashable, Field]) -> dict[str, Field]:
    def kind_of(name: Hashable) -> str:
        return next((kind for kind, names in _KINDS.items() if names.fullmatch(str(name).lower())), "TEC")

    kinds = {kind_of(name): field for name, field in fields.items()}
    if len(kinds) < len(fields) or "TEC" not in kinds:
        raise XinterpError(
            f"IONEX holds one variable of electron content, with its 'rms' if there is one, and these data have "
            f"{listed(fields)}. Choose among them, as --var does."
        )
    return {kind: kinds[kind] for kind in ("TEC", *_KINDS) if kind in kinds}


def _times(dataset: xr.Dataset) -> xr.Variable:
    names = time_dims(dataset) or [
        name for name, each in dataset.coords.items() if not each.ndim and (each.dtype.kind == "M" or name == "time")
    ]
    names = ["time"] if "time" in names else names
    if len(names) != 1:
        raise XinterpError(
            "IONEX gives each map a date and time, and these data have none. Give a table a time column, or in Python "
            "use .assign_coords(time=np.datetime64('2024-03-01T12:00'))."
        )
    times = dataset.variables[names[0]].to_base_variable()
    if times.dtype.kind == "O" and all(
        getattr(each, "calendar", "").endswith(("standard", "gregorian")) for each in times.data.flat
    ):
        times = times.copy(
            data=np.reshape([np.datetime64(each.isoformat(), "us") for each in times.data.flat], times.shape)
        )
    if times.dtype.kind != "M" or not times.size:
        raise XinterpError(f"IONEX holds dates of the usual calendar, and {names[0]!r} has none. Convert it.")
    values = times.to_numpy().astype("M8[us]")
    seconds = (values + np.timedelta64(500, "ms")).astype("M8[s]")
    if not (abs(values - seconds) < np.timedelta64(1, "ms")).all() or np.unique(seconds).size < seconds.size:
        raise XinterpError(
            f"IONEX needs a different whole second for each map, and {names[0]!r} has a time that is missing, repeated "
            "or between seconds. Round or drop it."
        )
    if not (np.datetime64("1701") <= seconds.min() and seconds.max() < np.datetime64("2200")):
        raise XinterpError(f"IONEX holds the years 1701 to 2199, and {names[0]!r} lies beyond them. Correct it.")
    return xr.Variable(times.dims, seconds)


def _heights(dataset: xr.Dataset, given: float | None) -> xr.Variable:
    own = dataset.variables.get("height") if "height" in dataset.coords else None
    if given is not None and (not is_number(given) or (own is not None and own.size > 1)):
        raise XinterpError(f"height={given!r} is not the one height of these maps. Pass kilometres, or leave it out.")
    if given is not None or own is None:
        return xr.Variable((), _USUAL_HEIGHT if given is None else float(given))
    units = text_attribute(own.attrs, "units") or "km"
    if own.ndim > 1 or own.dtype.kind not in "iuf" or units not in LENGTHS:
        raise XinterpError("IONEX holds level layers, and 'height' is not their heights in km or m. Drop it.")
    return own.to_base_variable() * (LENGTHS[units] / 1e3)


def _order(name: str, values: Floats) -> Indices:
    """North to south and west to east, but RTKLIB reads an axis only if it runs the way of its last node's sign."""
    descends = values.min() <= 0 if name == "lat" else values.max() < 0
    return np.argsort(values)[:: -1 if descends else 1]


def _in_tenths(name: str, values: Floats) -> Floats:
    tenths = np.rint(values.astype(float) * 10)
    steps, limit = np.diff(tenths), {"lat": 90, "lon": 360}.get(name, _HIGHEST)
    if not np.all(np.abs(tenths / 10 - values) < _ROUNDING) or len(set(steps)) > 1 or not steps.all():
        raise XinterpError(
            f"IONEX holds evenly spaced positions in whole tenths, and {name} runs "
            f"{', '.join(f'{each:g}' for each in values[:3])}, ... Regrid to a step and bounds such as 0.5 or 2.5."
        )
    if not values.size or np.abs(values).max() > limit + _ROUNDING or (name == "height" and values.min() < 0):
        raise XinterpError(f"IONEX holds a {name} of up to {limit:g}, and these data lie beyond. Correct it.")
    return np.asarray(tenths / 10 + 0.0)


def _values(kind: str, field: Field, sizes: dict[Hashable, int]) -> Floats:
    units, factor = text_attribute(field.stored.attrs, "units"), 1.0
    if kind != "HEIGHT" and _PER_SQUARE_METRE.fullmatch(units):
        factor = 1e-16
    elif units not in NO_UNITS and not (units == "km" if kind == "HEIGHT" else _TECU.fullmatch(units)):
        raise XinterpError(
            f"IONEX holds electron content in TECU, and {field.name!r} is in {field.stored.attrs['units']!r}. "
            "Convert it, or write netCDF."
        )
    others = [dim for dim in field.stored.dims if dim not in sizes]
    if extra := [dim for dim in others if field.stored.sizes[dim] != 1]:
        raise XinterpError(
            f"IONEX holds maps by time and height, and {field.name!r} also varies along {listed(extra)}. Select one."
        )
    values: Floats = field.values().squeeze(others).compute().set_dims(sizes).to_numpy().astype(np.float64) * factor
    if np.isinf(values).any():
        raise XinterpError(f"IONEX holds finite values, and {field.name!r} has infinite ones. Make them missing.")
    return values
