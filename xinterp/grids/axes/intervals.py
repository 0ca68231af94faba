"""The cells along an axis, and how those of two axes overlap."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Flags, Floats, Indices, ranges
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, POLE, Axis, snap_of, wrapped


@dataclass(frozen=True)
class Intervals:
    """Each stored node's lower and upper limit."""

    low: Floats
    high: Floats
    rounding: float


def intervals_of(axis: Axis, nodes: xr.Variable, bounds: xr.Variable | None, is_latitude: bool) -> Intervals:
    """From CF bounds if there are any, else midway between nodes, and out to any pole that the axis reaches."""
    positions = nodes.to_numpy().astype(np.float64)
    rounding = axis.snap
    if bounds is not None:
        offsets = _stated_offsets(axis, nodes, bounds)
        rounding = max(rounding, snap_of(bounds.to_numpy(), CIRCLE if axis.wraps or is_latitude else 0))
    elif axis.size == 1:
        if "xinterp_step" not in nodes.encoding:
            raise XinterpError(
                f"The axis {axis.name!r} has 1 node and no bounds, so its cell has no width. Give it CF bounds, in a "
                "Dataset."
            )
        offsets = np.array([[-0.5], [0.5]]) * nodes.encoding["xinterp_step"]
    else:
        halves, offsets = np.diff(axis.nodes) / 2, np.zeros((2, axis.size))
        real = np.flatnonzero(~axis.over_pole[1:-1])
        # Last to first, so that a node's own entry wins over its repeat past the seam.
        offsets[:, axis.stored[1:-1][real][::-1]] = -halves[real][::-1], halves[real + 1][::-1]
        # The second 180 of "180, -180" has no entry, and shares the cell of the node before it.
        (unlisted,) = np.nonzero(offsets[1] == 0)
        for at in unlisted:
            offsets[:, at] = offsets[:, at - 1 if (positions[at - 1] - positions[at]) % CIRCLE < 1e-3 else at + 1]
    low, high = positions + offsets
    limit = POLE if is_latitude else np.inf
    return Intervals(np.clip(low, -limit, limit), np.clip(high, -limit, limit), rounding)


def _stated_offsets(axis: Axis, nodes: xr.Variable, bounds: xr.Variable) -> Floats:
    limits = bounds.transpose(*(dim for dim in nodes.dims if dim in bounds.dims), ...).to_numpy().astype(np.float64)
    if limits.shape == (axis.size + 1,):
        limits = np.stack([limits[:-1], limits[1:]], axis=1)
    if limits.shape != (axis.size, 2):
        raise XinterpError(
            f"The bounds of {axis.name!r} have shape {bounds.shape}, and should be ({axis.size}, 2). If the axis was "
            "cut or joined, do the same to them; or drop them."
        )
    offsets = limits - nodes.to_numpy().astype(np.float64)[:, None]
    if axis.wraps:
        offsets = np.where(np.abs(offsets) > CIRCLE / 2, wrapped(offsets), offsets)
    low, high = np.sort(offsets, axis=1).T
    slack = axis.rounding + 1e-3 * (high - low)
    if not np.all(sound := (low <= slack) & (high >= -slack) & (low < high)):
        at = int(sound.argmin())
        raise XinterpError(
            f"The bounds of {axis.name!r} at index {at}, {limits[at, 0]:g} and {limits[at, 1]:g}, do not enclose its "
            f"node {nodes.to_numpy()[at]:g}. Correct them, or drop them."
        )
    return np.stack([low, high])


def overlaps(
    source: Intervals, used: Indices, target: Intervals, wraps: bool, is_latitude: bool
) -> tuple[Indices, Indices, Floats]:
    """For each target cell, where its entries start; and for each entry, a source node and their common measure.

    The measure is a length, in sin(latitude) for a latitude. Only the source nodes in `used` count.
    """
    low, high, start, stop = source.low[used], source.high[used], target.low, target.high
    if wraps:
        turns = CIRCLE * np.floor(low / CIRCLE) - CIRCLE * np.arange(-1, 3)[:, None]
        low, high, used = (low - turns).ravel(), (high - turns).ravel(), np.tile(used, 4)
        start, stop = start % CIRCLE, stop - (start - start % CIRCLE)
    order = np.argsort(low, kind="stable")
    low, high, used = low[order], high[order], used[order]
    first = np.searchsorted(np.maximum.accumulate(high), start, side="right")
    counts = np.maximum(np.searchsorted(low, stop) - first, 0)
    cell, place = ranges(counts)
    entry = first[cell] + place
    bottom, top = np.maximum(low[entry], start[cell]), np.minimum(high[entry], stop[cell])
    # A sliver that is only rounding would spread a neighbour's NaN.
    real = top - bottom > np.minimum(max(source.rounding, target.rounding), 1e-3 * (stop - start)[cell])
    starts = np.searchsorted(cell[real], np.arange(start.size + 1))
    return starts, used[entry[real]], length_of(bottom[real], top[real], is_latitude)


def length_of(low: Floats, high: Floats, is_latitude: bool) -> Floats:
    return 2 * np.cos(np.radians(high + low) / 2) * np.sin(np.radians(high - low) / 2) if is_latitude else high - low


def holes(axis: Axis) -> Flags:
    """The cells of an otherwise even row that stand for missing nodes, as where only land points are stored."""
    steps = np.diff(axis.nodes[1:-1])
    is_even = np.mean(steps < 1.05 * steps.min()) > 0.5
    crosses_pole = axis.over_pole[1:-2] | axis.over_pole[2:-1]
    return np.asarray(is_even & (steps > 1.9 * steps.min()) & ~crosses_pole)
