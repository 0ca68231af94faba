"""The box that holds a set of positions."""

import numpy as np

from xinterp.arrays import Array
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.checks import placed_stations

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""
GLOBE: Bounds = (-180.0, -90.0, 180.0, 90.0)

# Stations cover the globe if they leave no gap in longitude wider than this, nor half of it round a pole.
_GLOBAL_GAP = 30.0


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
    # A thin sample mostly shows that a grid is global, and saves sorting it all.
    for some in (x[::1009], x):
        ordered = some[np.argsort(some % CIRCLE)]
        gaps = np.diff(ordered % CIRCLE, append=ordered[0] % CIRCLE + CIRCLE)
        if gaps.max() <= _GLOBAL_GAP:
            near_pole = POLE - _GLOBAL_GAP / 2
            return -180.0, -POLE if south < -near_pole else south, 180.0, POLE if north > near_pole else north
    west = float(ordered[(gaps.argmax() + 1) % x.size])
    return west, south, west + CIRCLE - float(gaps.max()), north
