"""Turn whatever was passed as a target into an xarray object."""

import functools
from collections.abc import Callable
from typing import TypeAlias

import xarray as xr
from numpy.typing import ArrayLike

from xinterp.cf.conventions import GEOGRAPHIC, Labels
from xinterp.cf.detect import Hinted, Hints
from xinterp.cf.targets.points import build_points
from xinterp.cf.targets.regular import Steps, build_grid, spacings
from xinterp.cf.targets.target import Target, read_target, require_room_for
from xinterp.errors import XinterpError
from xinterp.grids.extent import Bounds
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Positions

Wanted: TypeAlias = float | Steps | Hinted | Callable[[Labels], xr.Dataset]
"""A step; an object; or what makes one, under the labels that suit the source."""


def sites(y: ArrayLike, x: ArrayLike) -> Wanted:
    return functools.partial(build_points, y, x)


def choose_target(
    wanted: Wanted, obj: xr.DataArray | xr.Dataset | None, source: Positions, extent: Callable[[], Bounds]
) -> Hinted:
    """`extent` is the source's. A step too fine for `obj` is refused unbuilt."""
    if isinstance(wanted, Hinted):
        return wanted
    labels = GEOGRAPHIC if source.on_earth else _plane_labels(source)
    if callable(wanted):
        return Hinted(wanted(labels), Hints())
    bounds = extent()
    try:
        rows, columns = spacings(wanted, bounds)
    except XinterpError as error:
        if source.projection is None or source.is_angular:
            raise
        raise XinterpError(
            f"{error} A step alone is in degrees, also for a projected source. For lengths, give crs= and bounds= too."
        ) from error
    require_room_for(obj, source, (rows.count, columns.count))
    return Hinted(build_grid(rows, columns, labels), Hints())


def target_for(wanted: Wanted, source: Grid, obj: xr.DataArray | xr.Dataset | None = None) -> Target:
    return read_target(choose_target(wanted, obj, source.positions, lambda: source.extent), source.positions, obj)


def _plane_labels(source: Positions) -> Labels:
    return tuple(
        (name, {key: axis.attrs[key] for key in ("standard_name", "long_name", "units") if key in axis.attrs})
        for name, axis in ((source.y_name, source.y), (source.x_name, source.x))
    )
