"""The grid of a step, for an output whose positions must be whole tenths of a degree."""

import math

import xarray as xr

from xinterp.cf.targets.regular import Spacing, Steps, build_grid, spacings
from xinterp.errors import warn
from xinterp.grids.extent import Bounds


def _is_in_tenths(number: float) -> bool:
    return abs(10 * number - round(10 * number)) < 1e-6


def on_tenths(step: float | Steps, bounds: Bounds) -> xr.Dataset | None:
    """With nodes at the multiples of the step. None if the usual cell centres will do, or if nothing would."""
    usual = spacings(step, bounds)
    if all(_is_in_tenths(each.start) for each in usual) or not all(_is_in_tenths(each.step) for each in usual):
        return None
    axes = []
    for each, low, high in zip(usual, bounds[1::-1], bounds[:1:-1], strict=True):
        first, last = math.ceil(low / each.step - 1e-6), math.floor(high / each.step + 1e-6)
        axes.append(Spacing(first * each.step, each.step, max(last - first, 0) + 1))
    warn("IONEX cannot state the centres of these cells, so the nodes lie at multiples of the step.")
    return build_grid(axes[0], axes[1])
