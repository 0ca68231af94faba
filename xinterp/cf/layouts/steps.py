"""Positions that carry a time or a file dimension, as joined files leave them: one grid, or one for each step."""

import itertools
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xinterp.cf.conventions import STEP_DIMS, TILE_DIMS, text_attribute
from xinterp.grids.axes.axis import CIRCLE
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.positions import Positions, indexes_of

_SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
# A swath's rows are scanned at most this many seconds apart.
_LONGEST_SCAN = 300
# Fewer places than this may lie in a row by chance.
_SWATH_WIDTH = 8


def settled(found: Positions, obj: xr.DataArray | xr.Dataset) -> Positions:
    """Without the dimensions along which a source's places only repeat, and with those along which they move marked."""
    for dim in found.dims:
        rest = [each for each in found.dims if each not in found.steps]
        if len(rest) < 2 or found.are_axes or 0 in found.sizes.values():
            break
        is_step = _is_step(obj, dim)
        if not is_step and len(rest) > 2 and dim == rest[0] and not any(_is_step(obj, each) for each in rest):
            is_step = len(rest) > 3 or not _are_tiles(found, dim)
        if (is_step or _may_repeat(found, dim)) and (still := _unmoving(found, dim)):
            found = still
        elif is_step and not (len(rest) == 2 and _is_swath(found, obj, dim)):
            found = replace(found, steps=(*found.steps, dim))
    return found


def settled_target(found: Positions) -> Positions:
    """A target's positions may differ for each time. A nest only nudges its parent's, and then the first are used."""
    if len(found.dims) < 3 or "time" not in str(dim := found.dims[0]).lower() or 0 in found.sizes.values():
        return found
    first = found.at(dim, 0)
    slack = float(abs(np.diff(first.y.to_numpy(), axis=0)).mean()) / 4 if first.y.shape[0] > 1 else 0.0
    return found if _differ(found, first, slack) else first


def runs_along(found: Positions, dim: Hashable) -> list[slice]:
    """The stretches of steps that share one grid."""
    found = replace(found, y=found.y.compute(), x=found.x.compute())
    starts, first = [0], found.at(dim, 0)
    rounding = _rounding(first)
    for index in range(1, found.sizes[dim]):
        step = found.at(dim, index)
        if _differ(step, first, rounding) or not step.y.isnull().equals(first.y.isnull()):
            first = step
            starts.append(index)
    return [slice(*run) for run in itertools.pairwise([*starts, None])]


def _is_step(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    if STEP_DIMS.fullmatch(str(dim).lower()) or isinstance(indexes_of(obj).get(dim), pd.DatetimeIndex | xr.CFTimeIndex):
        return True
    return dim in indexes_of(obj) and " since " in text_attribute(obj[dim].attrs, "units")


def _are_tiles(found: Positions, dim: Hashable) -> bool:
    """By name; or as the six faces of a cube, whose middles balance."""
    if TILE_DIMS.fullmatch(str(dim).lower()) or found.sizes[dim] != 6 or not found.geographic:
        return bool(TILE_DIMS.fullmatch(str(dim).lower()))
    middles = {each: size // 2 for each, size in found.sizes.items() if each != dim}
    y, x = (each[middles].to_numpy() for each in found.paired())
    return bool(np.linalg.norm(Cartesian(y, x, on_sphere=True).block().points().mean(axis=1)) < 0.2)


def _may_repeat(found: Positions, dim: Hashable) -> bool:
    """A cheap first look. Lazy positions are read for it only if they came in a chunk for each step."""
    chunks = found.y.chunksizes.get(dim) or found.x.chunksizes.get(dim)
    if found.sizes[dim] < 2 or (found.is_lazy and max(chunks or [2]) > 1):
        return False
    first, last = found.at(dim, 0), found.at(dim, -1)
    is_shared = bool((first.y + last.y).notnull().any())
    return is_shared and not _differ(first, last, _rounding(first))


def _unmoving(found: Positions, dim: Hashable) -> Positions | None:
    """The one set of places, if every step has it. A step may lack some of them."""
    first = found.at(dim, 0)
    y, x = (
        own.fillna(whole.max([dim])) if dim in whole.dims and own.isnull().any() and whole.notnull().any() else own
        for own, whole in ((first.y.compute(), found.y), (first.x.compute(), found.x))
    )
    first = replace(first, y=y, x=x)
    return None if _differ(found, first, _rounding(first)) else first


def _rounding(found: Positions) -> float:
    """That of float32, since one of several files may have been; but never a noticeable part of the spacing."""
    values = [np.nan_to_num(each.to_numpy().astype(np.float64).ravel()) for each in (found.y, found.x)]
    gaps = [np.abs(np.diff(each[:1000])) for each in values]
    spacing = max(float(np.median(each[each > 0])) if each.any() else 0.0 for each in gaps) or np.inf
    return min(_SINGLE_ROUNDING * max(float(np.abs(each).max(initial=0)) for each in values), 0.01 * spacing)


def _differ(first: Positions, second: Positions, slack: float) -> bool:
    across = abs(first.x - second.x)
    across = abs((across + CIRCLE / 2) % CIRCLE - CIRCLE / 2) if first.geographic else across
    return bool((abs(first.y - second.y) > slack).any() or (across > slack).any())


def _is_swath(found: Positions, obj: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    """Whether time runs along a satellite's track, and the other dimension straight across it."""
    index = indexes_of(obj).get(dim)
    is_slow = (
        isinstance(index, pd.DatetimeIndex)
        and len(index) > 1
        and np.median(np.diff(index)) > np.timedelta64(_LONGEST_SCAN, "s")
    )
    if found.steps or found.are_tracks or found.sizes[dim] < 3 or is_slow:
        return False
    y, x = (
        each[{dim: slice(None, None, 1 + found.sizes[dim] // 16)}].transpose(dim, ...).to_numpy()
        for each in found.paired()
    )
    along = np.diff(Cartesian(y, x, found.geographic).block().points().reshape(3, *y.shape), axis=2)
    sizes = np.linalg.norm(along, axis=0)
    turns, scales = (along[..., 1:] * along[..., :-1]).sum(axis=0), sizes[:, 1:] * sizes[:, :-1]
    if y.shape[1] < _SWATH_WIDTH:
        return isinstance(index, pd.DatetimeIndex) and bool(turns.size and np.all(turns > 0.99 * scales))
    return bool(np.sum(turns < 0.5 * scales) <= 0.002 * turns.size)
