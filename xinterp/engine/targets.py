"""Turn whatever was passed as a target into places."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.engine.labels import fields_of
from xinterp.engine.memory import require_room
from xinterp.errors import XinterpError
from xinterp.grids.conventions import GEOGRAPHIC, Labels
from xinterp.grids.detect import Hints, Horizontal
from xinterp.grids.places import Located, Places, read_places
from xinterp.grids.regular import Bounds, build_grid, spacings
from xinterp.grids.sites import build_points


@dataclass(frozen=True)
class Sites:
    """The arguments of `xinterp.points`, to be labelled as suits the source."""

    y: ArrayLike
    x: ArrayLike


Target: TypeAlias = float | xr.DataArray | xr.Dataset | Located | Sites


def resolve_target(
    target: Target,
    obj: xr.DataArray | xr.Dataset,
    source: Horizontal,
    extent: Callable[[], Bounds],
    *,
    stays_lazy: bool = False,
) -> Places:
    """The target's places, once it is known that results in memory will fit.

    `extent` is the source's. A result that `stays_lazy` when it is large needs no room.
    """
    labels = GEOGRAPHIC if source.geographic else _plane_labels(source)
    if isinstance(target, int | float | np.number):
        rows, columns = spacings(target, extent())
        if not stays_lazy:
            _require_room(obj, source, (rows.count, columns.count))
        return read_places(Located(build_grid(rows, columns, labels), Hints()), source)
    if isinstance(target, Sites):
        target = build_points(target.y, target.x, labels)
    if isinstance(target, xr.DataArray | xr.Dataset):
        target = Located(target, Hints())
    if not isinstance(target, Located):
        raise XinterpError(
            f"The target is {target!r:.80}. Pass a step in degrees, a Dataset or DataArray, "
            "xinterp.grid(...) or xinterp.points(...)."
        )
    places = read_places(target, source)
    if not places.horizontal.is_lazy and not stays_lazy:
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


def target_size(target: object, source: Horizontal, extent: Bounds) -> int:
    """How many places a step or a Dataset has, without building them."""
    if isinstance(target, xr.Dataset):
        return math.prod(read_places(Located(target, Hints()), source).horizontal.sizes.values())
    rows, columns = spacings(cast(float, target), extent)
    return rows.count * columns.count
