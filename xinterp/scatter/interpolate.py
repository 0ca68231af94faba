"""Interpolate and cross-validate a DataArray or Dataset of stations."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.grid import as_stations
from xinterp.cf.labels import relabel
from xinterp.cf.layouts.meshes import variables_of
from xinterp.cf.split import Parts, main_grid
from xinterp.cf.targets.choose import Wanted, choose_target
from xinterp.cf.targets.target import read_target
from xinterp.cf.turning import Turning
from xinterp.cf.values.bearings import full_turn
from xinterp.cf.values.meaning import Meaning
from xinterp.errors import XinterpError, check_choice, is_number, listed, suggestion, warn
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import Bounds
from xinterp.grids.grid import Grid
from xinterp.grids.kinds.rectilinear import Rectilinear
from xinterp.grids.positions import Labelled, Positions
from xinterp.methods import METHODS, STATION_METHODS
from xinterp.scatter.apply import PART, Stations

_DERIVATIVES = {"d_dx": ("eastward", "x"), "d_dy": ("northward", "y")}


def interpolate(obj: Labelled, hints: Hints, wanted: Wanted, method: str, outputs: int = 1, **given: Any) -> Labelled:
    options, parts = station_options(method, given), Parts(obj, hints)
    overshoots = METHODS[method].overshoots and not given.get("bounded")
    first, main = parts.pieces[0][0], as_stations(parts.pieces[0][2])
    chosen = choose_target(wanted, first, main, lambda: _extent(parts.main, hints, wanted))

    def on_one_grid(part: Labelled, _: Hints, found: Positions) -> Labelled:
        _warn_if_pooled(part, source := as_stations(found))
        part = _measurements(part, source)
        target = read_target(chosen, source, part)
        stations = _stations(part, source, options, target.positions.size)

        def transform(field: Field, at: Positions) -> xr.Variable:
            made = stations.interpolate(field.blendable(field.values(overshoots=overshoots)), at, outputs, field.label)
            return _bearing_and_slopes(field, made) if outputs > 1 and field.meaning is Meaning.BEARING else made

        return relabel(part, source, target, transform)

    return parts.each(on_one_grid)


def _bearing_and_slopes(field: Field, vectors: xr.Variable) -> xr.Variable:
    value = vectors[{PART: slice(1)}]
    with np.errstate(invalid="ignore", divide="ignore"):
        slopes = (vectors[{PART: slice(1, None)}] / value[{PART: 0}]).imag * (full_turn(vectors) / math.tau)
    return xr.Variable(vectors.dims, xr.Variable.concat([field.restored(value), slopes], PART).data, vectors.attrs)


def _extent(source: Positions, hints: Hints, step: Any) -> Bounds:
    """The bounds for a step as the target: its last cells reach the outermost stations."""
    if source.are_axes and source.projection is None:
        return Rectilinear(source, periodic=hints.periodic).extent
    west, south, east, north = Grid(source).extent
    more = step / 2 * (1 - 1e-6) if is_number(step) and step > 0 else 0
    if not source.on_earth:
        return west, south, east + more, north + more
    return west, south, min(east + more, west + CIRCLE), min(north + more, POLE)


def with_gradient(
    obj: xr.DataArray | xr.Dataset, hints: Hints, wanted: Wanted, method: str, **given: Any
) -> xr.Dataset:
    """`value`, `d_dx` and `d_dy` for a DataArray; `name`, `name_d_dx` and `name_d_dy` for each in a Dataset."""
    geographic = find_positions(*main_grid(obj, hints, "source")).on_earth
    if isinstance(obj, xr.DataArray):
        stacked = interpolate(obj, hints, wanted, method, 3, **given).to_dataset(name="value")
    else:
        stacked = interpolate(obj, hints, wanted, method, 3, **given)
    result = stacked.isel({PART: 0})
    for name, variable in stacked.data_vars.variables.items():
        for part, (suffix, directions) in enumerate(_DERIVATIVES.items() if PART in variable.dims else (), 1):
            attrs = {"long_name": f"{directions[not geographic]} derivative of {variable.attrs.get('long_name', name)}"}
            if geographic:
                attrs["units"] = f"{variable.attrs.get('units', '')} km-1".strip()
            slope = variable[{PART: part}]
            result[suffix if isinstance(obj, xr.DataArray) else f"{name}_{suffix}"] = slope.dims, slope.data, attrs
    return result


def cross_validate(obj: Labelled, hints: Hints, method: str, given: Mapping[str, Any]) -> Labelled:
    options = station_options(method, given)
    return Parts(obj, hints).each(lambda part, _, found: _residuals(part, as_stations(found), options))


def _residuals(obj: Labelled, source: Positions, options: Any) -> Labelled:
    numeric = _measurements(obj, source)
    stations = _stations(numeric, source, options, source.size)

    def residual(field: Field) -> xr.Variable:
        observed = field.blendable(field.values())
        made = stations.leave_one_out(observed, field.label)
        if field.meaning is Meaning.BEARING:
            turn = full_turn(observed)
            made = (field.restored(made + observed) - field.restored(observed) + turn / 2) % turn - turn / 2
        return xr.Variable(made.dims, made.data, observed.attrs)

    found, residuals = fields_of(numeric, source), {}
    for name, (_, variable) in Turning(found, source, None, one_grid=True).results(residual).items():
        residuals[name] = variable.copy(deep=False)
        residuals[name].attrs = {
            "long_name": f"leave-one-out prediction minus {variable.attrs.get('long_name', name or 'observation')}",
            **{key: variable.attrs[key] for key in ("units",) if key in variable.attrs},
        }
    if isinstance(obj, xr.DataArray):
        return xr.DataArray(residuals[obj.name], obj.coords, name=obj.name)
    return obj.assign(residuals)


def _measurements(obj: Labelled, source: Positions) -> Labelled:
    """Without the names, dates and other labels of the stations, which have no value between them."""
    found = fields_of(obj, source)
    labels = [name for name, field in found.items() if field.meaning is Meaning.TEXT]
    if labels and len(labels) == len(found):
        raise XinterpError(
            f"{found[labels[0]].label} holds {found[labels[0]].stored.dtype} values, and only numbers can be "
            "interpolated. Convert it, or choose another."
        )
    for name in [name for name in found if name not in labels]:
        found[name].check_blendable("interpolation", "Only neighbors=1 keeps them")
    return obj.drop_vars(labels) if labels else obj


def _stations(obj: xr.DataArray | xr.Dataset, source: Positions, options: Any, places: int) -> Stations:
    values = sum(field.stored.size for field in fields_of(obj, source).values())
    return Stations(source, options.model(source, values, places))


def _warn_if_pooled(obj: xr.DataArray | xr.Dataset, source: Positions) -> None:
    """A table with a row for each station and time has its times along the stations."""
    times = [name for name, each in variables_of(obj).items() if each.dims == source.dims and each.dtype.kind == "M"]
    if times and len(source.dims) == 1:
        y, x = source.loaded_arrays()
        reports = pd.DataFrame({"y": y, "x": x, "time": obj[times[0]].to_numpy()}).dropna().drop_duplicates()
        if len(reports) >= 1.25 * (places := len(reports[["y", "x"]].drop_duplicates())) > 0:
            warn(
                f"The {places:,} positions recur at several values of {times[0]!r}, which are mixed into one map. "
                "For a map at each time, give it a dimension, as .set_index(['time', 'station']).to_xarray() does."
            )


def station_options(method: str, given: Mapping[str, Any]) -> Any:
    """The method's `Options`, whose `model(source, values, places)` gives what indexes the stations."""
    check_choice("method", method, STATION_METHODS)
    kind = METHODS[method].code.Options
    known = [each.name for each in fields(kind)]
    for name in given.keys() - known:
        raise XinterpError(
            f"{name}= is not an option of {method} here.{suggestion(name, known)} Its options are {listed(known)}."
        )
    return kind(**given)
