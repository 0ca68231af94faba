"""The units of a projection's axes."""

import math
import re

import xarray as xr

from xinterp.cf.conventions import LENGTHS, RADIANS, text_attribute

_LENGTHS = {
    **LENGTHS,
    **dict.fromkeys(("ft", "foot", "feet", "international_foot", "international_feet"), 0.3048),
    **dict.fromkeys(("us_survey_foot", "us_survey_feet", "us_ft", "ftus", "foot_us"), 1200 / 3937),
}
_ANGLES = {
    **dict.fromkeys(RADIANS, 1.0),
    **dict.fromkeys(("urad", *(f"micro{unit}" for unit in RADIANS)), 1e-6),
    **dict.fromkeys(("deg", "degree", "degrees"), math.radians(1)),
}
_MULTIPLE = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?|\d+\.)?[ *]*(.*)", re.DOTALL)


def units_of(axis: xr.Variable) -> str:
    return text_attribute(axis.attrs, "units")


def metres_in(units: str) -> float | None:
    """None if it is no length. A multiple such as "100 km" is one."""
    return _size(units, _LENGTHS)


def radians_in(units: str) -> float | None:
    return _size(units, _ANGLES)


def is_angle(units: str) -> bool:
    return units.startswith("deg") or radians_in(units) is not None


def _size(units: str, known: dict[str, float]) -> float | None:
    match = _MULTIPLE.fullmatch(units)
    size = known.get(re.sub("[ -]", "_", match[2])) if match else None
    return (float(match[1] or 1) * size or None) if match and size else None
