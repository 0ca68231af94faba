"""Interpolate and cross-validate a DataArray or Dataset of stations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import pandas as pd
import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.grid import as_stations
from xinterp.cf.labels import relabel
from xinterp.cf.layouts.meshes import variables_of
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import Wanted, choose_target
from xinterp.cf.targets.regular import Steps
from xinterp.cf.targets.target import read_target
from xinterp.cf.turning import Turning
from xinterp.cf.values.bearings import full_turn
from xinterp.cf.values.meaning import Meaning
from xinterp.errors import XinterpError, check_choice, check_flag, is_number, listed, suggestion, warn
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import Bounds
from xinterp.grids.grid import Grid
from xinterp.grids.kinds.rectilinear import Rectilinear
from xinterp.grids.positions import Labelled, Positions
from xinterp.methods import METHODS, STATION_METHODS, SURFACE_METHODS
from xinterp.scatter.apply import PART, StationOptions, Stations
from xinterp.scatter.drift import with_drift
from xinterp.scatter.parts import ERROR, Part, as_given_by, bearing_with_parts, spread_out


class Source:
    """The stations of one grid: what they measure, and where, with any drift."""

    def __init__(self, obj: Any, positions: Positions, options: StationOptions) -> None:
        self._options, self.positions = options, positions
        if (name := options.drift) is not None:
            self.positions = with_drift(positions, obj, name, None)
            if isinstance(obj, xr.Dataset) and name in obj.data_vars:
                obj = obj.set_coords(name)
        self.data = without_labels(obj, positions)
        for field in fields_of(self.data, positions).values():
            field.check_blendable("interpolation", "Only neighbors=1 keeps them")

    def stations(self, places: int) -> Stations:
        values = sum(field.stored.size for field in fields_of(self.data, self.positions).values())
        return Stations(self.positions, self._options.model(self.positions, values, places))


def interpolate(
    obj: Labelled, hints: Hints, wanted: Wanted, method: str, extras: tuple[Part, ...], **given: Any
) -> Any:
    """With `extras`, a Dataset: `value` and each extra for a DataArray; `name` and `name_extra` for each variable."""
    options, parts = station_options(method, given), Parts(obj, hints)
    extras = as_given_by(options, extras)
    overshoots = METHODS[method].overshoots and not given.get("bounded")
    first, main = parts.pieces[0][0], as_stations(parts.pieces[0][2])
    chosen = choose_target(wanted, first, main, lambda: _extent(parts.main, hints, wanted))

    def on_one_grid(part: Labelled, _: Hints, found: Positions) -> Labelled:
        _warn_if_pooled(part, positions := as_stations(found))
        source = Source(part, positions, options)
        data: Labelled = source.data
        target = read_target(chosen, positions, data)
        if target.has_only_cells:
            raise XinterpError(
                f"A region is no point, and {method} gives values at points. Use bin for a statistic of the stations "
                "in it, or regrid the field to it."
            )
        if options.drift is not None:
            target = replace(
                target, positions=with_drift(target.positions, chosen.obj, options.drift, source.positions)
            )
        stations = source.stations(target.positions.size)

        def transform(field: Field, at: Positions) -> xr.Variable:
            values = field.blendable(field.values(overshoots=overshoots))
            made = stations.interpolate(values, at, 1 + len(extras), field.label, options.settings(data, field))
            return bearing_with_parts(field, made, extras) if extras and field.meaning is Meaning.BEARING else made

        return relabel(data, positions, target, transform, are_wide=not options.is_linear)

    made = parts.each(on_one_grid)
    return spread_out(made, extras, parts.main.on_earth) if extras else made


def _extent(source: Positions, hints: Hints, step: Any) -> Bounds:
    """The bounds for a step as the target: its last cells reach the outermost stations."""
    if source.are_axes and source.projection is None:
        return Rectilinear(source, periodic=hints.periodic).extent
    west, south, east, north = Grid(source).extent
    if math.isnan(west + south):
        raise XinterpError(f"None of the source's {source.size} stations has a position. Check its coordinates.")
    down, across = step if isinstance(step, Steps) else (step, step)
    south, north = _reaching(south, north, down, -POLE if source.on_earth else -math.inf)
    west, east = _reaching(west, east, across, -math.inf)
    if not source.on_earth:
        return west, south, east, north
    return west, south, min(east, west + CIRCLE), min(north, POLE)


def _reaching(low: float, high: float, step: Any, least: float) -> tuple[float, float]:
    if not (is_number(step) and step > 0):
        return low, high
    if high - low >= 1e-6 * step:
        return low, high + step / 2 * (1 - 1e-6)
    # Stations along one parallel or meridian get one row or column, with its centres on them.
    low = max(low - step / 2, least)
    return low, low + step


def cross_validate(obj: Any, hints: Hints, method: str, given: Mapping[str, Any]) -> Any:
    if method in STATION_METHODS and method not in SURFACE_METHODS:
        raise XinterpError(f"{method} predicts nothing, and has no residuals. Choose from {listed(SURFACE_METHODS)}.")
    check_choice("method", method, SURFACE_METHODS)
    given = dict(given)
    error = given.pop("error", False) if METHODS[method].code.Options.gives_errors else False
    check_flag("error", error)
    options = station_options(method, given)
    extras = as_given_by(options, (ERROR,) if error else ())
    made = Parts(obj, hints).each(lambda part, _, found: _residuals(part, as_stations(found), options, extras))
    return spread_out(made, extras, True) if extras else made


def _residuals(obj: Labelled, positions: Positions, options: StationOptions, extras: tuple[Part, ...]) -> Labelled:
    source = Source(obj, positions, options)
    stations = source.stations(positions.size)

    def residual(field: Field) -> xr.Variable:
        observed = field.blendable(field.values())
        made = stations.leave_one_out(observed, 1 + len(extras), field.label, options.settings(obj, field))
        if field.meaning is Meaning.BEARING:
            turn = full_turn(observed)
            predicted: xr.Variable = made[:1] + observed
            angle = (field.restored(predicted) - field.restored(observed) + turn / 2) % turn - turn / 2
            others: list[xr.Variable] = [each.of_bearing(predicted, made[1:], turn) for each in extras]
            made = xr.Variable.concat([angle, *others], PART)
        made = made if extras else made[0]
        return xr.Variable(made.dims, made.data, observed.attrs)

    found, residuals = fields_of(source.data, positions), {}
    turning = Turning(found, positions if options.is_linear else None, None, one_grid=True)
    for name, (_, variable) in turning.results(residual).items():
        residuals[name] = variable.copy(deep=False)
        residuals[name].attrs = {
            "long_name": f"leave-one-out prediction minus {variable.attrs.get('long_name', name or 'observation')}",
            **{key: variable.attrs[key] for key in ("units",) if key in variable.attrs},
        }
    if isinstance(obj, xr.DataArray):
        return xr.DataArray(residuals[obj.name], obj.coords, name=obj.name)
    return obj.assign(residuals)


def without_labels(obj: Labelled, source: Positions) -> Labelled:
    """Without the names, dates and other labels of the stations, which have no value between them."""
    found = fields_of(obj, source)
    labels = [name for name, field in found.items() if field.meaning is Meaning.TEXT]
    if labels and len(labels) == len(found):
        raise XinterpError(
            f"{found[labels[0]].label} holds {found[labels[0]].stored.dtype} values, and only numbers can be "
            "interpolated. Convert it, or choose another."
        )
    return obj.drop_vars(labels) if labels else obj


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


def station_options(method: str, given: Mapping[str, Any]) -> StationOptions:
    check_choice("method", method, STATION_METHODS)
    known = option_names(method)
    for name in given.keys() - known:
        others = [each for each in STATION_METHODS if each != method and name in _all_option_names(each)]
        hint = f" It is for method={others[0]!r}." if others else suggestion(name, known)
        raise XinterpError(f"{name}= is not an option of {method} here.{hint} Its options are {listed(known)}.")
    options: StationOptions = METHODS[method].code.Options(**given)
    return options


def option_names(method: str) -> list[str]:
    return [each.name for each in fields(METHODS[method].code.Options)]


def _all_option_names(method: str) -> list[str]:
    return option_names(method) + ["error"] * METHODS[method].code.Options.gives_errors


def check_options(methods: Sequence[str], given: Mapping[str, Any]) -> None:
    """Each must be a sound option of one of the methods at least."""
    for method in methods:
        check_choice("method", method, STATION_METHODS)
    known = {name for method in methods for name in _all_option_names(method)}
    for method in methods:
        station_options(
            method, {name: given[name] for name in given if name in option_names(method) or name not in known}
        )
