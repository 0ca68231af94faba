"""A source taken as a cloud of stations."""

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, Indices
from xinterp.errors import XinterpError, warn
from xinterp.grids.axis import CIRCLE, POLE, rounding_of
from xinterp.grids.detect import Hints, find_horizontal
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.regular import Bounds

# Stations cover the globe if they leave no gap in longitude wider than this, nor half of it round a pole.
_GLOBAL_GAP = 30.0
_LARGEST_LENGTH = 1e100


def describe_cloud(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Horizontal:
    found = find_horizontal(obj, hints)
    if not found.dims:
        raise XinterpError(
            f"The source's {found.y_name!r} and {found.x_name!r} are single values, but stations lie along a "
            "dimension. Select with a list or a slice, to keep it."
        )
    return found.unprojected()


def placed_stations(y: Array, x: Array, geographic: bool) -> tuple[Indices, Floats, Floats]:
    """The flat indices of the stations that have a position, and those positions."""
    y_limit = POLE + rounding_of(y.dtype, POLE) if geographic else _LARGEST_LENGTH
    x_limit = 2 * CIRCLE if geographic else _LARGEST_LENGTH
    y, x = y.astype(np.float64).ravel(), x.astype(np.float64).ravel()
    absent = np.isnan(y) | np.isnan(x)
    impossible = ~absent & ((np.abs(y) > y_limit) | (np.abs(x) > x_limit))
    if impossible.any():
        at = int(impossible.argmax())
        rule = "latitude must lie within -90..90 and longitude within two turns" if geographic else "it must be finite"
        raise XinterpError(
            f"Station or node {at} has the impossible position ({y[at]:g}, {x[at]:g}): {rule}. Are the two swapped? "
            "If not, drop such stations, as xinterp.open_stations(..., skip_invalid=True) does."
        )
    (kept,) = np.nonzero(~absent)
    if kept.size == 0:
        raise XinterpError(f"None of the source's {y.size} stations has a position. Check its coordinates.")
    if absent.any():
        warn(f"Left out {absent.sum()} station(s) without a position; the first is at index {absent.argmax()}.")
    return kept, np.clip(y[kept], -POLE, POLE) if geographic else y[kept], x[kept]


def box_round(y: Array, x: Array, geographic: bool) -> Bounds:
    """The smallest box round the positions, or the globe's own limits where they come near them."""
    y, x = (each.ravel() for each in np.broadcast_arrays(y, x))
    placed = ~np.isnan(y + x)
    if not placed.any():
        return np.nan, np.nan, np.nan, np.nan
    _, y, x = placed_stations(y[placed], x[placed], geographic)
    south, north = float(y.min()), float(y.max())
    if not geographic:
        return float(x.min()), south, float(x.max()), north
    x = x[np.argsort(x % CIRCLE)]
    gaps = np.diff(x % CIRCLE, append=x[0] % CIRCLE + CIRCLE)
    if gaps.max() > _GLOBAL_GAP:
        west = float(x[(gaps.argmax() + 1) % x.size])
        return west, south, west + CIRCLE - float(gaps.max()), north
    near_pole = POLE - _GLOBAL_GAP / 2
    return -180.0, -POLE if south < -near_pole else south, 180.0, POLE if north > near_pole else north
