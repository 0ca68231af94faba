"""`variogram`: each slice's empirical variogram and fit, with their labels."""

import functools
from collections.abc import Hashable
from typing import Any

import xarray as xr

from xinterp.cf.conventions import text_attribute
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.grid import as_stations
from xinterp.cf.split import Parts
from xinterp.cf.values.meaning import Meaning
from xinterp.errors import XinterpError, is_count, is_number
from xinterp.grids.positions import Positions
from xinterp.scatter.apply import SETTING
from xinterp.scatter.interpolate import Source
from xinterp.scatter.kriging.empirical import CURVES
from xinterp.scatter.kriging.model import Kriging, Options
from xinterp.scatter.kriging.variograms import PARAMETERS, length_units

LAG = "lag"
_MOST_BINS = 10_000
_LONG_NAMES = {
    "distance": "mean distance of the pairs",
    "pairs": "number of pairs",
    "semivariance": "robust semivariance",
    "fit": "fitted semivariance: nugget + scale * distance ** exponent",
    "nugget": "nugget",
    "scale": "scale of the power variogram",
    "exponent": "exponent of the power variogram",
    "drift_slope": "change for a unit of the drift",
}


def variogram(obj: Any, hints: Hints, drift: Hashable | None, bins: int, max_distance: float | None) -> xr.Dataset:
    if not is_count(bins) or bins > _MOST_BINS:
        raise XinterpError(f"bins={bins!r} is not a count of bins. Pass a whole number from 1 to {_MOST_BINS:,}.")
    if max_distance is not None and not (is_number(max_distance) and max_distance > 0):
        raise XinterpError(f"max_distance={max_distance!r} is not a distance. Pass a number above 0, or leave it out.")
    options, parts = Options(drift=drift), Parts(obj, hints)
    work = functools.partial(Kriging.describe, bins=int(bins), reach=max_distance)

    def on_one_grid(part: Any, _: Hints, found: Positions) -> xr.Dataset:
        source = Source(part, as_stations(found), options)
        stations, made = source.stations(0), dict[Hashable, xr.Variable]()
        for name, field in fields_of(source.data, source.positions).items():
            if field.meaning is not Meaning.BEARING and field.stored.dtype.kind != "c":
                numbers = stations.describe(field.values(), work, len(PARAMETERS) + 1 + len(CURVES) * bins, field.label)
                prefix = f"{name}_" if isinstance(obj, xr.Dataset) else ""
                made |= {prefix + key: each for key, each in _labelled(numbers, field, drift is not None).items()}
        if not made:
            raise XinterpError(
                "variogram needs real numbers at the stations, and there are none. A bearing or a complex value is "
                "kriged as two parts, each with a variogram of its own: pass one of those."
            )
        dims = {dim for each in made.values() for dim in each.dims}
        coords = {name: each for name, each in part.coords.items() if set(each.dims) <= dims and each.dims}
        result = xr.Dataset(made, coords, {"model": "power"})
        return result if isinstance(obj, xr.Dataset) else result.set_coords("distance")

    joined: xr.Dataset = parts.each(on_one_grid)
    return joined


def _labelled(numbers: xr.Variable, field: Field, has_drift: bool) -> dict[str, xr.Variable]:
    made = {name: numbers[{SETTING: at}] for at, name in enumerate((*PARAMETERS, "drift_slope"))}
    first, dims = len(made), (*numbers.dims[:-1], LAG)
    bins = (numbers.sizes[SETTING] - first) // len(CURVES)
    for at, name in enumerate(CURVES):
        made[name] = xr.Variable(dims, numbers[..., first + at * bins : first + (at + 1) * bins].data)
    made["pairs"] = made["pairs"].fillna(0).astype(int)
    made["fit"] = made["nugget"] + made["scale"] * made["distance"] ** made["exponent"]
    own = text_attribute(field.stored.attrs, "units") and str(field.stored.attrs["units"]).strip()
    squared = own and (f"{own}2" if own.isalpha() else f"({own})2")
    units = {"distance": length_units(field), **dict.fromkeys(("semivariance", "fit", "nugget"), squared)}
    for name, long_name in _LONG_NAMES.items():
        made[name].attrs = {"long_name": long_name} | ({"units": units[name]} if units.get(name) else {})
    return {name: made[name] for name in _LONG_NAMES if has_drift or name != "drift_slope"}
