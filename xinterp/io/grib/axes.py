"""The times, levels and members of a GRIB file's variables, as coordinates that they share where they can."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xinterp.io.grib.headers import NUMBERINGS, Header
from xinterp.io.grib.series import Series, grouped

_DATES = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
_ATTRS = {
    "time": {"standard_name": "time", **_DATES},
    "reference_time": {"standard_name": "forecast_reference_time", **_DATES},
    "step": {"standard_name": "forecast_period", "units": "hours"},
    "period": {"long_name": "length of the period that ends at each time", "units": "hours"},
}
_VALUES: dict[str, Callable[[Header], float]] = {
    "time": lambda header: header.time,
    "reference_time": lambda header: header.reference,
    "step": lambda header: header.step / 3600,
    "period": lambda header: header.period / 3600,
}
# By how the name of a kind of level starts: its units in GRIB 1's levels, in GRIB 1's layers, and in GRIB 2.
_LEVEL_UNITS = {
    "isobaricInhPa": ("hPa", "hPa", "hPa"),
    "isobaric": ("Pa", "kPa", "Pa"),
    "pressureFromGround": ("hPa", "hPa", "Pa"),
    "heightAbove": ("m", "hm", "m"),
    "depthBelowLand": ("cm", "cm", "m"),
    "depthBelowSea": ("m", "m", "m"),
    "theta": ("K", None, "K"),
}


class Axis(NamedTuple):
    """A dimension of one variable, or a scalar coordinate if it has one label."""

    name: str
    key: Callable[[Header], Hashable]
    labels: tuple[Any, ...]


class Coordinates:
    """All of a file's. Variables on different levels have different dimensions, and all share the times."""

    def __init__(self, everything: list[Series]) -> None:
        self.variables: dict[str, xr.Variable] = {}
        headers = list(itertools.chain(*everything))
        forecasts_overlap = any(
            len({(each.time, each.level, each.numbers) for each in series}) < len(series) for series in everything
        )
        names = ("reference_time", "step") if forecasts_overlap else ("time",)
        self._times = [Axis(name, _VALUES[name], _labels(headers, _VALUES[name])) for name in names]
        for name, _, labels in self._times:
            self.variables[name] = _along(name, np.array(labels, float), _ATTRS[name])
        self._shared = {name: self._by_time(name, headers) for name in ("reference_time", "step")}
        if forecasts_overlap:
            time = self.variables["reference_time"] + (3600 * self.variables["step"]).round()
            self.variables["time"] = xr.Variable(time.dims, time.data, _ATTRS["time"])
        self._level_names: dict[tuple[str, tuple[Any, ...]], str] = {}
        for kind, own in grouped(everything, lambda series: series[0].quantity.level).items():
            self._add_levels(kind, own)

    def axes_of(self, series: Series) -> list[Axis]:
        axes = list(self._times)
        for at, name in enumerate(NUMBERINGS):
            key = _numbering(at)
            if (labels := _labels(series, key)) not in ((None,), (0,)):
                axes.append(
                    Axis(self._add(name, np.array(labels, np.int32), _cfgribs(name), is_axis=True), key, labels)
                )
        levels = _levels(series)
        if name := self._level_names.get((series[0].quantity.level, levels), ""):
            axes.append(Axis(name, _level, levels))
        return axes

    def notes_on(self, series: Series) -> list[str]:
        """The names of the coordinates that say more of its times."""
        names = ["time"]
        for name in ("reference_time", "step", "period"):
            if any(name == axis.name for axis in self._times) or (
                name == "period" and not any(each.period for each in series)
            ):
                continue
            shared = self._shared.get(name)
            if (values := self._by_time(name, series) if shared is None else shared) is not None:
                names.append(self._add(name, values, _ATTRS[name], is_axis=False))
        return names

    def _by_time(self, name: str, headers: list[Header]) -> Any:
        """One value, or one for each time. None if fields of one time differ in it."""
        along = self._times[-1]
        pairs = {(along.key(each), _VALUES[name](each)) for each in headers}
        if len(known := dict(pairs)) < len(pairs):
            return None
        values = [known.get(label, np.nan) for label in along.labels]
        return np.array(values if len(set(known.values())) > 1 else [*known.values()][:1], float)

    def _add(self, name: str, values: Any, attrs: dict[str, Any], *, is_axis: bool) -> str:
        for count in itertools.count(1):
            free = name if count == 1 else f"{name}_{count}"
            made = _along(free if is_axis else self._times[-1].name, values, attrs)
            if self.variables.setdefault(free, made).equals(made):
                break
        return free

    def _add_levels(self, kind: str, everything: list[Series]) -> None:
        sets = grouped(everything, _levels)
        for count, levels in enumerate(sorted(sets, key=lambda each: (-len(each), -len(sets[each]))), 1):
            attrs = _level_attributes(kind, sets[levels][0][0])
            if levels == ((0,),) and "units" not in attrs:
                continue
            if len(levels) > 1:
                name = kind if count == 1 else f"{kind}_{count}"
            else:
                name = kind if len(sets) == 1 else f"{kind}_at_{'_'.join(f'{each:.10g}' for each in levels[0])}"
                name = name.replace(".", "p").replace("-", "m")
            limits = np.array([(each[0], each[-1]) for each in levels])
            values = limits[:, 0] if len(set(limits[:, 0])) == len(levels) else limits.mean(axis=1)
            if any(len(each) > 1 for each in levels):
                attrs["bounds"] = f"{name}_bounds"
                self.variables[attrs["bounds"]] = xr.Variable((name, "bnds"), limits).squeeze()
            self.variables[name] = _along(name, values, attrs)
            self._level_names[kind, levels] = name


def _along(dim: str, values: Any, attrs: dict[str, Any]) -> xr.Variable:
    return xr.Variable(dim, values, attrs) if len(values) > 1 else xr.Variable((), values[0], attrs)


def _labels(headers: Iterable[Header], key: Callable[[Header], Any]) -> tuple[Any, ...]:
    return tuple(sorted(set(map(key, headers))))


def _numbering(at: int) -> Callable[[Header], Hashable]:
    return lambda header: header.numbers[at]


def _level(header: Header) -> tuple[float, ...]:
    return header.level


def _levels(series: Series) -> tuple[Any, ...]:
    """Pressures run from the ground up, as in cfgrib."""
    return _labels(series, _level)[:: -1 if series[0].quantity.level.startswith("isobaric") else 1]


def _cfgribs(name: str) -> dict[str, Any]:
    from cfgrib.dataset import COORD_ATTRS

    known = COORD_ATTRS.get(name, {"long_name": name})
    return {key: value for key, value in known.items() if key != "stored_direction"}


def _level_attributes(kind: str, header: Header) -> dict[str, Any]:
    attrs = _cfgribs(kind)
    attrs.pop("units", None)
    column = 2 if header.attrs["GRIB_edition"] == 2 else kind.endswith("Layer")
    if units := next((each[column] for start, each in _LEVEL_UNITS.items() if kind.startswith(start)), None):
        attrs["units"] = units
    else:
        # A hybrid level's name would promise the terms of its formula.
        attrs.pop("standard_name", None)
    return attrs | {key: value for key, value in header.attrs.items() if key == "GRIB_pv"}
