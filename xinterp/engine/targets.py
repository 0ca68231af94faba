"""Turn whatever was passed as a target into places."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.engine.labels import fields_of
from xinterp.engine.memory import require_room
from xinterp.engine.threads import copy_on_threads
from xinterp.errors import XinterpError
from xinterp.grids.conventions import GEOGRAPHIC, Labels
from xinterp.grids.detect import Hints
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.places import Located, Places, read_places
from xinterp.grids.regular import Bounds, build_grid, spacings
from xinterp.grids.sites import build_points


@dataclass(frozen=True)
class Sites:
    """The arguments of `xinterp.points`, to be labelled as suits the source."""

    y: ArrayLike
    x: ArrayLike


Target: TypeAlias = float | xr.DataArray | xr.Dataset | Located | Sites


def choose_target(
    target: Target, obj: xr.DataArray | xr.Dataset | None, source: Horizontal, extent: Callable[[], Bounds]
) -> Located:
    """The target as an xarray object. `extent` is the source's. A step too fine for `obj` is refused unbuilt."""
    labels = GEOGRAPHIC if source.on_earth else _plane_labels(source)
    if isinstance(target, int | float | np.number):
        rows, columns = spacings(target, extent())
        if obj is not None:
            _require_room(obj, source, (rows.count, columns.count))
        target = build_grid(rows, columns, labels)
    if isinstance(target, Sites):
        target = build_points(target.y, target.x, labels, copy_on_threads)
    if isinstance(target, xr.DataArray | xr.Dataset):
        return Located(target, Hints())
    if not isinstance(target, Located):
        raise XinterpError(
            f"The target is {target!r:.80}. Pass a step in degrees, a Dataset or DataArray, "
            "xinterp.grid(...) or xinterp.points(...)."
        )
    return target


def resolve_target(target: Located, obj: xr.DataArray | xr.Dataset | None, source: Horizontal) -> Places:
    """The target's places, once it is known that the results for `obj`, if it is in memory, will fit."""
    places = read_places(target, source)
    if obj is not None and not places.horizontal.is_lazy:
        own = [size for dim, size in places.horizontal.sizes.items() if dim in source.dims or dim not in obj.dims]
        _require_room(obj, source, tuple(own))
    return places


def _plane_labels(source: Horizontal) -> Labels:
    return tuple(
        (name, {key: axis.attrs[key] for key in ("standard_name", "long_name", "units") if key in axis.attrs})
        for name, axis in ((source.y_name, source.y), (source.x_name, source.x))
    )


def _require_room(obj: xr.DataArray | xr.Dataset, source: Horizontal, shape: tuple[int, ...]) -> None:
    eager = [field for field in fields_of(obj, source).values() if field.chunks is None]
    if eager:
        layers = sum(math.prod(n for dim, n in field.sizes.items() if dim not in source.dims) for field in eager)
        require_room((layers, *shape) if layers > 1 else shape, min(field.dtype.itemsize for field in eager))
