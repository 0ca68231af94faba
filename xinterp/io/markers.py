"""Numbers that stand for a missing value, in files that do not declare them."""

import re

import numpy as np

from xinterp.arrays import Floats

# As "%.7g" writes them.
_MARKER = re.compile(
    r"-9{3,}(\.9+)?|-99\.9+|9{3,}\.9+|9{4,}|-?9\.99+e\+\d+"  # runs of nines
    r"|-999\.25|-6999|-?7{4,}(\.7+)?|-?8{4,}(\.8+)?"  # well logs, data loggers and climate archives
    r"|-3276[78]|32767|65535|-?2\.147484e\+09|4\.294967e\+09|-?9\.223372e\+18"  # the limits of integers
    r"|-?(1|9\.969\d*|3\.4(0\d*)?|1\.70141\d*|1\.797\d*)e\+([2-9]\d|\d{3})"  # netCDF, CMIP and the limits of floats
)
# Often markers, and often readings.
_DOUBTFUL = re.compile(r"-99|99\.9+|999|-(777|888)(\.[78])?")
_HUGE = 1e30
_OUT_OF_SCALE = 1e6


def find_markers(values: Floats) -> tuple[list[float], list[float]]:
    """The values that plainly mark gaps, since they lie far from all others; and those that only may."""
    distinct = np.unique(values[np.isfinite(values)])
    # A marker lies at one end.
    ends = {value: _written(value) for value in (*distinct[:8].tolist(), *distinct[-8:].tolist())}
    known = [value for value, text in ends.items() if _MARKER.fullmatch(text)]
    suspects = known + [value for value, text in ends.items() if _DOUBTFUL.fullmatch(text)]
    rest = distinct[~np.isin(distinct, suspects)]
    if not rest.size:
        rest = distinct[~np.isin(distinct, known)]
    if not rest.size:
        return [value for value in known if value < 0 or value >= _HUGE], []
    low, high = float(rest[0]), float(rest[-1])
    # A pressure of 999.9 hPa or a depth of -999 m among its like is a reading.
    sure = [value for value in known if value < 1.5 * min(low, 0) or value > 5 * max(high, -low)]
    doubtful = [
        value for value in suspects if value not in sure and not 2 * min(low, 0) <= value <= 2 * max(high, -low)
    ]
    sizes = np.sort(np.abs(rest))
    if sizes.size > 3 and 0 < sizes[-2] < sizes[-1] / _OUT_OF_SCALE and sizes[-1] > _OUT_OF_SCALE:
        doubtful.append(low if -low > high else high)
    return sure, doubtful


def _written(value: float) -> str:
    # Rounding would make 1e+08 of 99999999.
    return repr(value)[:6] if re.fullmatch(r"-?9{7,}\.[09]+", repr(value)) else f"{value:.7g}"


def spelled(markers: list[float]) -> str:
    return ", ".join(f"{value:.10g}" for value in sorted(markers))
