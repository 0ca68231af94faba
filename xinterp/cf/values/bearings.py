"""Which variables are directions round the compass, and the unit vectors that they blend as."""

import functools
import math
import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType, float_dtype
from xinterp.cf.conventions import RADIANS, text_attribute
from xinterp.cf.missing import on_reading, without_unwritten
from xinterp.cf.values.components import is_spread
from xinterp.cf.values.packing import Packing, numbers_in
from xinterp.cf.values.words import NO_UNITS, words_about
from xinterp.errors import warn

SAID = "xinterp_is_bearing"
"""The encoding that holds what `angles=` says of a variable, for the length of a call."""

_STANDARD_NAMES = re.compile(
    r"(?!.*derivative)(\w+_)?(from|to)_direction(_\w+)?|direction_of_\w+|\w+_slope_direction"
    r"|(solar|sensor|platform)_azimuth_angle|platform_(course|orientation)"
)
_DEGREES = re.compile(r"(arc_|angular_)?(deg(ree)?s?\.?|°)([ _]?\(?(t|true|magnetic|from\b.*|c(lock)?w.*|0\b.*)\)?)?")
_DIRECTIONS = re.compile(
    r"\b(\w*direction|(?!nadir)\w{0,6}dir\d*|wd\d*m?|wdr|mwd|drct|bearing|azi|\w*azimuth|heading|course|aspect)\b"
)
_WIND_DIRECTIONS = re.compile(r"\b((wind|wave|current|swell) ?dir(ection)?|wdir|drct)\d*\b")
# With one of these, a direction is only mentioned.
_OTHER_ANGLES = re.compile(
    r"zenith|elevation angle|incidence|latitude|longitude|\b(lat|lon|st?de?v?|sigma|rmse?|var|err|diff|range)\b|spread"
    r"|width|deviation|error|uncertaint|varia(nce|bility)|difference|bias|change|shear|veer|anomal|resolution|spacing"
    r"|relative (\w+ )?azimuth|\b(in|along|across) (the )?(\w+ ){1,2}direction|\b[xy] direction"
)
_LEAST, _GREATEST = -360, 720


def is_bearing(name: Hashable, variable: xr.Variable) -> bool:
    if SAID in variable.encoding:
        return bool(variable.encoding[SAID])
    standard_name, units = (text_attribute(variable.attrs, key) for key in ("standard_name", "units"))
    if variable.dtype.kind not in "iuf" or not (standard_name or units in NO_UNITS or _DEGREES.fullmatch(units)):
        return False
    if _STANDARD_NAMES.fullmatch(standard_name):
        return not is_spread(variable.attrs)
    words = _words(name, variable)
    in_degrees = _DEGREES.fullmatch(units) or (units in NO_UNITS and re.search(r"\bdeg(ree)?s?\b", words))
    return bool(in_degrees and _DIRECTIONS.search(words) and _may_be_one(words, variable))


def may_be_bearing(name: Hashable, variable: xr.Variable) -> bool:
    """Whether only its units are lacking."""
    if SAID in variable.encoding or text_attribute(variable.attrs, "units") not in NO_UNITS | RADIANS:
        return False
    return bool(_WIND_DIRECTIONS.search(words := _words(name, variable)) and _may_be_one(words, variable))


def _words(name: Hashable, variable: xr.Variable) -> str:
    return f"{words_about(name, variable)} ; {text_attribute(variable.attrs, 'standard_name').replace('_', ' ')}"


def _may_be_one(words: str, variable: xr.Variable) -> bool:
    return not _OTHER_ANGLES.search(words) and not is_spread(variable.attrs)


def full_turn(variable: xr.Variable) -> float:
    return math.tau if text_attribute(variable.attrs, "units") in RADIANS else 360.0


def as_unit_vectors(values: xr.Variable, label: str) -> xr.Variable:
    """As complex numbers, which every method blends. Nothing is read."""
    dtype = np.result_type(float_dtype(values.dtype), np.complex64)
    turn = functools.partial(_unit_vectors, turn=full_turn(values), dtype=dtype, label=label)
    return on_reading(values, turn, dtype)


def _unit_vectors(values: Array, *, turn: float, dtype: DType, label: str, threads: int) -> Array:
    degrees = _only_bearings(values, turn=turn, label=label, threads=threads) * np.float64(360 / turn)
    angles, out = np.radians(degrees), np.empty(np.shape(values), dtype)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


def only_bearings(values: xr.Variable, label: str) -> xr.Variable:
    """With NaN for codes, such as 990 for a variable wind. Nothing is read."""
    blank = functools.partial(_only_bearings, turn=full_turn(values), label=label)
    return on_reading(values, blank, float_dtype(values.dtype))


def _only_bearings(values: Array, *, turn: float, label: str, threads: int) -> Array:
    values = np.asarray(without_unwritten(np.asarray(values), threads), float_dtype(values.dtype))
    if np.any(wild := (values < _LEAST * turn / 360) | (values > _GREATEST * turn / 360)):
        warn(
            f"{label} is a bearing, and has values such as {values[wild].flat[0]:g} that are none. They are taken as "
            "missing. If it is no bearing, pass angles=()."
        )
    return np.where(wild, np.nan, values)


def is_signed(decoded: xr.Variable) -> bool:
    """Whether it says that it runs from -180 to 180. The values cannot, since they may be lazy."""
    lows = [Packing(decoded).marks.low, *numbers_in(decoded.attrs.get("actual_range"))[:1]]
    return any(-full_turn(decoded) * 0.51 < low < -full_turn(decoded) / 8 for low in lows)


def directions_of(vectors: Array, turn: float, signed: bool) -> Array:
    """NaN where opposite bearings have cancelled."""
    real = vectors.real.dtype
    noise = 8 * np.finfo(real).eps
    angles = np.arctan2(vectors.imag, vectors.real, dtype=np.float64)
    if not signed:
        # North must not come out as 359.99999 by rounding.
        angles = np.where(angles < -noise, angles + math.tau, np.abs(angles) * (angles > 0))
    return np.where(np.abs(vectors) > noise, angles * (turn / math.tau), np.nan).astype(real)
