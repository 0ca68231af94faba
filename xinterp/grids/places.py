"""Read a target: the places where values are wanted, and the labels that results take from it."""

import functools
import math
import sys
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError
from xinterp.grids.axis import POLE, rounding_of
from xinterp.grids.conventions import LENGTHS, PLANE_X, POSITION_NAMES, text_attribute
from xinterp.grids.crs import Projection, grid_mappings, is_mapping, is_plain_mapping
from xinterp.grids.detect import Hints, bounds_names, find_horizontal, variables_of
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.split import main_grid

# A longitude past this is a fill value, and float64 could not place it to a centimetre.
MAX_LONGITUDE = 1e9
MAX_TRANSFORMED = 100_000_000
_CACHED_VALUES = 2**16


@dataclass(frozen=True)
class Located:
    """An xarray object, with what the user said about its coordinates."""

    obj: xr.DataArray | xr.Dataset
    hints: Hints


@dataclass(frozen=True)
class Places:
    horizontal: Horizontal
    """In the source's coordinate system."""
    original: Horizontal
    hints: Hints
    """What finds `original` among the labels."""
    labels: xr.Dataset
    """The coordinates that a result takes, with their cell bounds as data variables."""
    are_sites: bool

    @property
    def mapping(self) -> Hashable | None:
        """The name of the grid mapping among the labels."""
        return next((name for name, each in self.labels.coords.variables.items() if is_mapping(each)), None)

    def loaded(self) -> "Places":
        found = self.horizontal
        return replace(
            self, horizontal=replace(found, y=found.y.compute(), x=found.x.compute()), labels=self.labels.compute()
        )


def read_places(target: Located, source: Horizontal) -> Places:
    hints = _implied_hints(target.obj, source) if target.hints == Hints() else target.hints
    obj, are_sites = main_grid(target.obj, hints, "target"), POSITION_NAMES in target.obj.encoding
    found = find_horizontal(obj, hints, "target")
    if source.geographic and not found.on_earth:
        raise XinterpError(
            f"The source is on latitude and longitude, but the target's {found.y_name!r} and {found.x_name!r} "
            f"are a plane. If they are degrees, pass target.pinterp(lat={found.y_name!r}, lon={found.x_name!r}); "
            "if they are projected, target.pinterp(crs=...)."
        )
    if source.projection is not None and not found.on_earth:
        found = replace(found, projection=source.projection.in_units_of(found.x))
    elif not source.on_earth and not are_sites:
        _require_same_units(source, found)
    return Places(_seen_from(source, found), found, hints, _labels(obj, found), are_sites)


def _labels(obj: xr.DataArray | xr.Dataset, found: Horizontal) -> xr.Dataset:
    whole = obj if isinstance(obj, xr.Dataset) else obj.coords.to_dataset()
    # Positions that carry a time along which they do not move.
    still = {dim: 0 for dim in whole.variables[found.y_name].dims if dim not in found.dims}
    whole, dims = whole.isel(still, drop=True) if still else whole, set(found.dims)
    # A grid's scalar coordinates (its time, its height) describe its own data and not the places.
    coords = [
        name for name, each in whole.coords.variables.items() if set(each.dims) <= dims and (each.ndim or not dims)
    ]
    coords = list(dict.fromkeys([found.y_name, found.x_name, *coords]))
    bounds = [name for coord in coords for name in bounds_names(whole.variables[coord]) if name in whole.variables]
    labels = whole.drop_vars([name for name in whole.variables if name not in coords and name not in bounds])
    labels = labels.set_coords(coords)
    if found.projection is not None:
        return labels.assign_coords({found.projection.name: found.projection.mapping})
    # Bare axes x and y are degrees only by their mapping.
    plain = {name: each for name, each in grid_mappings(obj).items() if each is not None and is_plain_mapping(each)}
    return labels.assign_coords(plain) if str(found.x_name).lower() in PLANE_X.names else labels


def _seen_from(source: Horizontal, target: Horizontal) -> Horizontal:
    own, wanted = target.projection, source.projection
    if not source.on_earth:
        return target
    if own and wanted and own.same_crs(wanted):
        ratio = own.scale / wanted.scale
        return (
            replace(target, projection=wanted)
            if ratio == 1
            else replace(target, y=target.y * ratio, x=target.x * ratio, projection=wanted)
        )
    if own or wanted:
        _require_few_enough(target)
    target = target.unprojected()
    if wanted is None:
        return target
    return replace(target.mapped(functools.partial(projected, wanted)), geographic=False, projection=wanted)


def _require_few_enough(target: Horizontal) -> None:
    if (count := math.prod(target.sizes.values())) > MAX_TRANSFORMED and not target.is_lazy:
        raise XinterpError(
            f"The target has {count:,} places, and at most {MAX_TRANSFORMED:,} can be transformed to another "
            "coordinate system. Choose a larger step, or regrid one region at a time."
        )


def projected(projection: Projection, lat: Array, lon: Array) -> tuple[Floats, Floats]:
    check_geographic(np.asarray(lat), np.asarray(lon))
    return projection.from_geographic(lat, lon)


def _require_same_units(source: Horizontal, target: Horizontal) -> None:
    own, other = (text_attribute(each.x.attrs, "units") for each in (source, target))
    if own in LENGTHS and (target.geographic or LENGTHS.get(other, LENGTHS[own]) != LENGTHS[own]):
        raise XinterpError(
            f"The source is a plane in {own!r}, but the target's {target.x_name!r} is in {other or 'degrees'!r}. "
            "Give the target in the source's units."
        )


def _implied_hints(target: xr.DataArray | xr.Dataset, source: Horizontal) -> Hints:
    """Names that `points` recorded, or else the source's own where the target has them too."""
    variables = variables_of(target)
    recorded = target.encoding.get(POSITION_NAMES, (None, None))
    if all(name in variables for name in recorded):
        return Hints(*recorded)
    if source.y_name in target.coords and source.x_name in target.coords:
        if source.projection is not None or any(not is_plain_mapping(each) for each in grid_mappings(target).values()):
            return Hints()
        if not source.geographic:
            return Hints(y=source.y_name, x=source.x_name)
        # Bare names only: metadata that the target has must speak for itself.
        if not variables[source.y_name].attrs and not variables[source.x_name].attrs:
            return Hints(source.y_name, source.x_name)
    return Hints()


def check_geographic(lat: Array, lon: Array) -> None:
    """Refuse positions that are nowhere on the globe. NaN is allowed: it means no position."""
    beyond = _first_beyond(lat, POLE + rounding_of(lat.dtype, POLE))
    if beyond is not None:
        raise XinterpError(
            f"Latitude {lat.flat[beyond]:.10g} is outside -90..90{_where('latitude', lat, beyond)}. "
            "Are latitude and longitude swapped? Latitude comes first."
            + " If it is a map's padding row, cut the target to -90..90."
            * bool(abs(lat.flat[beyond]) < POLE + 2)
        )
    beyond = _first_beyond(lon, MAX_LONGITUDE)
    if beyond is not None:
        raise XinterpError(
            f"Longitude {lon.flat[beyond]:g}{_where('longitude', lon, beyond)} is too large to be a position. "
            "If it marks a missing value, replace it with NaN."
        )


def check_finite(y: Array, x: Array) -> None:
    """The same for a plane."""
    for name, values in (("y", y), ("x", x)):
        beyond = _first_beyond(values, sys.float_info.max)
        if beyond is not None:
            raise XinterpError(
                f"The position {values.flat[beyond]}{_where(name, values, beyond)} is not finite. "
                "If it marks a missing value, replace it with NaN."
            )


def _first_beyond(values: Array, limit: float) -> int | None:
    # The two plain reductions are several times faster than a mask, and NaN falls through them.
    # In parts, the second finds its values in the cache.
    count = values.size // _CACHED_VALUES
    parts = np.array_split(values, count) if count and values.ndim == 1 else [values]
    if values.size == 0 or all(-limit <= float(each.min()) and float(each.max()) <= limit for each in parts):
        return None
    beyond = np.abs(values.astype(np.float64)) > limit
    return int(beyond.argmax()) if beyond.any() else None


def _where(name: str, values: Array, flat_index: int) -> str:
    if values.size == 1:
        return ""
    index = ", ".join(str(part) for part in np.unravel_index(flat_index, values.shape))
    return f" (the target's {name}[{index}])"
