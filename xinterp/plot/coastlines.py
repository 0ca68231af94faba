"""Natural Earth's coastlines, which are in the public domain. `tools/coastlines.py` makes the file."""

import functools
import lzma
from pathlib import Path

import numpy as np

from xinterp.arrays import Floats, Indices, starts_of

FILE = Path(__file__).with_name("coastlines.xz")
STEP = 0.008
"""Degrees. Positions are whole numbers of these."""


@functools.cache
def _lines() -> tuple[Floats, Floats, Indices, Floats]:
    """Latitudes, longitudes, each point's line, and each line's size in degrees.

    The file has four planes of bytes. They give the count of lines, their lengths, and the steps in longitude and then
    in latitude, each with its sign in the lowest bit.
    """
    planes = np.frombuffer(lzma.decompress(FILE.read_bytes()), np.uint8).reshape(4, -1)
    numbers = np.ascontiguousarray(planes.T).view("<i4").ravel()
    lengths, steps = np.split(numbers[1:], [numbers[0]])
    lon, lat = STEP * np.cumsum(((steps >> 1) ^ -(steps & 1)).reshape(2, -1), axis=1)
    starts = starts_of(lengths)[:-1]
    height, width = (np.maximum.reduceat(each, starts) - np.minimum.reduceat(each, starts) for each in (lat, lon))
    sizes = np.hypot(height, width * np.cos(np.radians(lat[starts])))
    return lat, lon, np.repeat(np.arange(lengths.size), lengths), sizes


@functools.lru_cache(maxsize=4)
def coastlines(detail: float) -> tuple[Floats, Floats]:
    """Latitudes and longitudes with NaN between lines, without what is smaller than `detail` degrees."""
    lat, lon, line, sizes = _lines()
    is_first = np.diff(line, prepend=-1) > 0
    moves = np.diff(np.floor(np.stack([lat, lon]) / detail), prepend=np.nan).any(axis=0)
    kept = (moves | is_first | np.roll(is_first, -1)) & (sizes > 3 * detail)[line]
    breaks = np.flatnonzero(is_first[kept])
    return np.insert(lat[kept], breaks, np.nan), np.insert(lon[kept], breaks, np.nan)
