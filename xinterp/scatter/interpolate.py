"""Interpolate and cross-validate a DataArray or Dataset of stations."""

import functools
import math
from collections.abc import Hashable

import xarray as xr

from xinterp.engine.attributes import decoded, without_valid_range
from xinterp.engine.labels import fields_of, relabel
from xinterp.engine.stations import PART, Stations
from xinterp.engine.targets import Target, choose_target, resolve_target
from xinterp.errors import XinterpError, warn
from xinterp.grids.conventions import holds_classes
from xinterp.grids.detect import Hints
from xinterp.grids.horizontal import Horizontal, Labelled
from xinterp.grids.rectilinear import describe_grid
from xinterp.grids.regular import Bounds
from xinterp.grids.scattered import box_round, describe_cloud
from xinterp.scatter.idw import Idw
from xinterp.scatter.options import IdwOptions, ShepardOptions
from xinterp.scatter.shepard import Shepard

_MANY_PAIRS = 1e10
_DERIVATIVES = {"d_dx": ("eastward", "x"), "d_dy": ("northward", "y")}


def interpolate(
    obj: Labelled, hints: Hints, target: Target, options: IdwOptions | ShepardOptions, parts: int = 1
) -> Labelled:
    source = describe_cloud(obj, hints)
    obj = _measurements(obj, source)

    def extent() -> Bounds:
        if source.is_rectilinear:
            return describe_grid(obj, hints).extent
        return box_round(*source.loaded_positions(), source.geographic)

    places = resolve_target(choose_target(target, obj, source, extent), obj, source)
    stations = _stations(obj, source, options, math.prod(places.horizontal.sizes.values()))

    def transform(name: Hashable, variable: xr.Variable, at: Horizontal) -> xr.Variable:
        if isinstance(options, ShepardOptions) and not options.bounded:
            variable = without_valid_range(variable)
        return stations.interpolate(decoded(variable), at, parts, _label(name))

    return relabel(obj, source, places, transform, None)


def with_gradient(obj: xr.DataArray | xr.Dataset, hints: Hints, target: Target, options: ShepardOptions) -> xr.Dataset:
    """`value`, `d_dx` and `d_dy` for a DataArray; `name`, `name_d_dx` and `name_d_dy` for each in a Dataset."""
    geographic = describe_cloud(obj, hints).geographic
    if isinstance(obj, xr.DataArray):
        stacked = interpolate(obj, hints, target, options, parts=3).to_dataset(name="value")
    else:
        stacked = interpolate(obj, hints, target, options, parts=3)
    result = stacked.isel({PART: 0})
    for name, variable in stacked.data_vars.variables.items():
        for part, (suffix, directions) in enumerate(_DERIVATIVES.items() if PART in variable.dims else (), 1):
            attrs = {"long_name": f"{directions[not geographic]} derivative of {variable.attrs.get('long_name', name)}"}
            if geographic:
                attrs["units"] = f"{variable.attrs.get('units', '')} km-1".strip()
            slope = variable[{PART: part}]
            result[suffix if isinstance(obj, xr.DataArray) else f"{name}_{suffix}"] = slope.dims, slope.data, attrs
    return result


def cross_validate(obj: Labelled, hints: Hints, options: IdwOptions | ShepardOptions) -> Labelled:
    source = describe_cloud(obj, hints)
    numeric = _measurements(obj, source)
    stations = _stations(numeric, source, options, math.prod(source.sizes.values()))
    residuals = {}
    for name, variable in fields_of(numeric, source).items():
        residuals[name] = stations.leave_one_out(decoded(variable), _label(name))
        residuals[name].attrs = {
            "long_name": f"leave-one-out prediction minus {variable.attrs.get('long_name', name or 'observation')}",
            **{key: variable.attrs[key] for key in ("units",) if key in variable.attrs},
        }
    if isinstance(obj, xr.DataArray):
        return xr.DataArray(residuals[obj.name], obj.coords, name=obj.name)
    return obj.assign(residuals)


def _label(name: Hashable) -> str:
    return "The variable" if name is None else f"The variable {name!r}"


def _measurements(obj: Labelled, source: Horizontal) -> Labelled:
    """Without the names, dates and other labels of the stations, which have no value between them."""
    fields = fields_of(obj, source)
    labels = [name for name, variable in fields.items() if variable.dtype.kind not in "biufc"]
    if labels and len(labels) == len(fields):
        raise XinterpError(
            f"{_label(labels[0])} holds {fields[labels[0]].dtype} values, and only numbers can be interpolated. "
            "Convert it, or choose another."
        )
    for name, variable in fields.items():
        if holds_classes(variable.attrs):
            warn(f"{_label(name)} holds classes, and any blend of them means nothing. Only neighbors=1 keeps them.")
    return obj.drop_vars(labels) if labels else obj


def _stations(
    obj: xr.DataArray | xr.Dataset, source: Horizontal, options: IdwOptions | ShepardOptions, places: int
) -> Stations:
    count = math.prod(source.sizes.values())
    if isinstance(options, ShepardOptions):
        options.check_counts(count)
        lone = sum(variable.size for variable in fields_of(obj, source).values()) == count
        return Stations(source, functools.partial(Shepard, geographic=source.geographic, options=options, lone=lone))
    if options.distance == "geodesic" and not source.geographic:
        raise XinterpError(
            f"distance='geodesic' needs latitude and longitude, but {source.y_name!r} and {source.x_name!r} are a "
            "plane. Leave it out, or name them with .pinterp(lat=..., lon=...)."
        )
    if options.neighbors is None and options.radius is None and count * places > _MANY_PAIRS:
        warn(
            f"Weighting all {count:,} stations at each of {places:,} places takes {count * places:.1e} distances. "
            "Pass neighbors=12, or radius=, to use only the near ones."
        )
    return Stations(source, functools.partial(Idw, geographic=source.geographic, options=options))
