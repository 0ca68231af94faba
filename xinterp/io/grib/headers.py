"""What each field of a GRIB file says that it is."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from xinterp.errors import XinterpError, listed, warn
from xinterp.io.grib.geometry import Geometry, Scanning, Unplaceable, geometry_of, scanning_of
from xinterp.io.grib.records import Record, damaged

NUMBERINGS = ("number", "directionNumber", "frequencyNumber")
"""The keys that become dimensions as they are."""

_ATTRIBUTES = ("paramId", "shortName", "name", "units", "cfName", "cfVarName", "dataType", "gridType")
_UNKNOWN = (None, "unknown", "undef", "~", "")
# Fields that differ in one of these hold different quantities. Each has its word in a variable's name.
_QUALIFIERS = {
    "derivedForecast": "derived",
    "probabilityType": "probability",
    "percentileValue": "percentile",
    "constituentType": "constituent",
    "aerosolType": "aerosol",
    "tileIndex": "tile",
    "partitionNumber": "partition",
    "channel": "channel",
}
_SCALED_QUALIFIERS = {
    "LowerLimit": "lower",
    "UpperLimit": "upper",
    "CentralWaveNumber": "wavenumber",
    "FirstWavelength": "wavelength",
    "FirstSize": "size",
}
# Analyses, forecasts and an ensemble's members are of one quantity. Its mean or its spread is another.
_OF_ENSEMBLES = frozenset({"em", "es", "ep", "efi", "sot", "taem", "taes", "cm", "cs"})
_ORIGINS = ("dataType", "centre", "expver", "generatingProcessIdentifier", "typeOfGeneratingProcess", "edition")
_NO_SURFACE, _MISSING = 255, 2**31 - 1


class Quantity(NamedTuple):
    """Fields that agree in all of this are maps of one variable."""

    name: str
    level: str
    step: str
    grid: Geometry
    qualifiers: tuple[str, ...]
    parameter: str
    axes: str
    """Whether vectors lie along the grid's."""


class Header(NamedTuple):
    record: Record
    scanning: Scanning
    quantity: Quantity
    attrs: dict[str, Any]
    level: tuple[float, ...]
    """One surface, or a layer's two."""
    numbers: tuple[int | None, ...]
    reference: int
    """In seconds since 1970. The step, and the period that ends with it, are in seconds too."""
    step: int
    period: int
    origin: tuple[str, ...]
    bits: int

    @property
    def time(self) -> int:
        return self.reference + self.step


def headers_of(records: Iterable[Record]) -> list[Header]:
    grids: dict[str, Geometry | Unplaceable] = {}
    attributes: dict[Quantity, dict[str, Any]] = {}
    headers, left_out = [], defaultdict[str, list[str]](list)
    for record in records:
        with record.decoded() as message:
            if (key := message.get("md5GridSection") or str(message.get("gridDefinition"))) not in grids:
                grids[key] = _known_grid(message, record, grids.values())
            if isinstance(grid := grids[key], Unplaceable):
                left_out[str(grid)].append(_name(message))
                continue
            quantity = _quantity(message, grid)
            if quantity not in attributes:
                attributes[quantity] = _attributes(message, quantity)
            headers.append(_header(message, record, quantity, attributes[quantity]))
    for reason, names in left_out.items():
        if not headers:
            raise XinterpError(f"{record.source} holds no map: {listed(dict.fromkeys(names))} are {reason}.")
        warn(f"Left out {listed(dict.fromkeys(names))} of {record.source}: they are {reason}.")
    return headers


def _known_grid(message: Any, record: Record, known: Iterable[Geometry | Unplaceable]) -> Geometry | Unplaceable:
    try:
        grid = geometry_of(message)
    except Unplaceable as reason:
        return reason
    if math.prod(grid.sizes.values()) != message["numberOfPoints"]:
        raise damaged(record.source, record.message[0], "its grid does not have its number of points")
    return next((each for each in known if isinstance(each, Geometry) and each.matches(grid)), grid)


def _code(message: Any) -> str:
    keys = ("discipline", "parameterCategory", "parameterNumber")
    return "_".join(
        str(message[f"{key}:int"])
        for key in (keys if message["edition"] == 2 else ("table2Version", "indicatorOfParameter"))
    )


def _name(message: Any) -> str:
    names = (message.get(key) for key in ("cfVarName", "shortName"))
    return next((str(each) for each in names if each not in _UNKNOWN), None) or f"param{_code(message)}"


def _scaled(message: Any, name: str) -> float | None:
    value = message.get(f"scaledValueOf{name}:int", _MISSING)
    if abs(value) == _MISSING:
        return None
    factor = message[f"scaleFactorOf{name}:int"]
    return float(f"{value}e{0 if abs(factor) >= 127 else -factor}")


def _quantity(message: Any, grid: Geometry) -> Quantity:
    qualifiers = [
        f"{word}{value}" for key, word in _QUALIFIERS.items() if (value := message.get(f"{key}:int")) is not None
    ]
    qualifiers += [
        f"{word}{value:g}" for key, word in _SCALED_QUALIFIERS.items() if (value := _scaled(message, key)) is not None
    ]
    if (kind := message.get("dataType")) in _OF_ENSEMBLES:
        qualifiers.insert(0, kind)
    level = str(message.get("typeOfLevel", "unknown")).replace("isobaricInPa", "isobaricInhPa")
    if level in _UNKNOWN:
        keys = ("typeOfFirstFixedSurface:int", "typeOfSecondFixedSurface:int", "indicatorOfTypeOfLevel:int")
        level = "level" + "_".join(str(code) for key in keys if (code := message.get(key)) not in (None, _NO_SURFACE))
    return Quantity(
        _name(message),
        level,
        str(message.get("stepType", "instant")),
        grid,
        tuple(qualifiers),
        str(message["paramId"] or _code(message)),
        "along_grid" if _is_along_grid(message) else "",
    )


def _is_along_grid(message: Any) -> bool:
    """ecCodes lacks its own key for this on some projections."""
    return bool(message.get("uvRelativeToGrid", message.get("resolutionAndComponentFlags:int", 0) & 8))


def _attributes(message: Any, quantity: Quantity) -> dict[str, Any]:
    stated = {key: message.get(key) for key in (*_ATTRIBUTES, "edition", "centre", "centreDescription", "uuidOfHGrid")}
    stated |= {"typeOfLevel": quantity.level, "stepType": quantity.step, "uvRelativeToGrid": int(bool(quantity.axes))}
    stated["qualifiers"] = " ".join(quantity.qualifiers)
    attrs = {f"GRIB_{key}": value for key, value in stated.items() if value not in _UNKNOWN}
    if quantity.level.startswith("hybrid") and message.get("NV"):
        attrs["GRIB_pv"] = np.array(message["pv"])
    attrs["long_name"] = attrs.get("GRIB_name", f"GRIB parameter {_code(message).replace('_', '.')}")
    if any(each.startswith(_QUALIFIERS["probabilityType"]) for each in quantity.qualifiers):
        # The parameter's units are those of the limits.
        return attrs | {"units": "%"}
    cf_names = {"standard_name": "GRIB_cfName", "units": "GRIB_units"}
    return attrs | {name: attrs[key] for name, key in cf_names.items() if key in attrs}


def _level(message: Any, kind: str) -> tuple[float, ...]:
    if message["edition"] == 1:
        keys = ("topLevel", "bottomLevel") if kind.endswith("Layer") else ("level",)
        in_pascals = message.get("typeOfLevel") == "isobaricInPa"
        return tuple(message.get(f"{key}:float", 0.0) / (100 if in_pascals else 1) for key in keys)
    first, second = (_scaled(message, f"{which}FixedSurface") or 0.0 for which in ("First", "Second"))
    if message.get("typeOfSecondFixedSurface:int", _NO_SURFACE) != _NO_SURFACE and first != second:
        return first, second
    return (first / 100 if kind == "isobaricInhPa" else first,)


def _times(message: Any, record: Record) -> tuple[int, int, int]:
    from cfgrib.cfmessage import GRIB_STEP_UNITS_TO_SECONDS, from_grib_date_time

    try:
        reference = from_grib_date_time(message)
        unit = dict(enumerate(GRIB_STEP_UNITS_TO_SECONDS)).get(message.get("stepUnits:int", 1))
        if unit is None:
            # Months and years have no one length.
            return reference, from_grib_date_time(message, "validityDate", "validityTime") - reference, 0
    except ValueError as error:
        raise damaged(record.source, record.message[0], f"its date is not valid ({error})") from None
    start, end = (message.get(f"{key}:int", 0) * unit for key in ("startStep", "endStep"))
    return reference + message.get("second", 0), end, end - start


def _header(message: Any, record: Record, quantity: Quantity, attrs: dict[str, Any]) -> Header:
    return Header(
        record,
        scanning_of(message),
        quantity,
        attrs,
        _level(message, quantity.level),
        tuple(message.get(f"{key}:int") for key in NUMBERINGS),
        *_times(message, record),
        tuple(str(message.get(key)) for key in _ORIGINS),
        message.get("bitsPerValue", 0),
    )
