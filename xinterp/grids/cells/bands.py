"""The cells of rows that lie on parallels, as a reduced Gaussian grid's do: midway along and between the rows."""

import math

import numpy as np

from xinterp.arrays import Floats, Indices, ranges, starts_of
from xinterp.grids.axes.axis import CIRCLE, POLE, Axis
from xinterp.grids.axes.intervals import holes
from xinterp.grids.cells.polygons import Polygons, as_points
from xinterp.kernels.cells.polygons import Rings

# Edges are great circles, so a parallel is cut until it strays by no more than this share of a row's height.
_STRAY = 3e-4


def cells_in_bands(rows: Axis, columns: list[Axis], size: int) -> Polygons:
    on_sphere, (slots,) = columns[0].wraps, np.nonzero(~rows.over_pole[1:-1])
    south, north = (np.clip(each[slots], -POLE, POLE) if on_sphere else each[slots] for each in _limits(rows))
    axes = [columns[row] for row in rows.stored[1:-1][slots]]
    bands = [_band(axis, any(each.closed for each in axes)) for axis in axes]
    piece = np.degrees(np.sqrt(16 * _STRAY * np.radians(np.median(north - south))))
    cuts = np.linspace(0, CIRCLE, math.ceil(CIRCLE / piece), endpoint=False).round(9) if on_sphere else np.empty(0)

    def along(band: int, other: int) -> Floats:
        """Two rows that meet are cut at the same longitudes, so that they leave nothing between them."""
        ends = np.concatenate([cuts, *bands[band][1:], *bands[min(max(other, 0), len(bands) - 1)][1:]])
        return np.unique(
            ((ends % CIRCLE).round(9) + CIRCLE * np.arange(-3, 4)[:, None]).round(9) if on_sphere else ends
        )

    ys, xs, owners, counts = [], [], [], []
    for band, (nodes, west, east) in enumerate(bands):
        lower, upper = along(band, band - 1), along(band, band + 1)
        firsts, lasts = ([np.searchsorted(line, each - 1e-10) for line in (lower, upper)] for each in (west, east))
        below, above = (last - first + 1 for first, last in zip(firsts, lasts, strict=True))
        cell, place = ranges(below + above)
        is_lower = place < below[cell]
        eastward, westward = firsts[0][cell] + place, lasts[1][cell] - (place - below[cell])
        xs.append(np.where(is_lower, lower.take(eastward, mode="clip"), upper.take(westward, mode="clip")))
        ys.append(np.where(is_lower, south[band], north[band]))
        owners.append(nodes)
        counts.append(below + above)
    starts, sizes, used = np.zeros(size, np.int64), np.zeros(size, np.int64), np.concatenate(owners)
    starts[used], sizes[used] = starts_of(np.concatenate(counts))[:-1], np.concatenate(counts)
    return Polygons(Rings(as_points(np.concatenate(ys), np.concatenate(xs), on_sphere), starts, sizes), on_sphere)


def _limits(axis: Axis) -> tuple[Floats, Floats]:
    """For the inner entries. Beside a hole, a cell is of the usual width."""
    steps = np.diff(axis.nodes)
    if axis.nodes.size > 3:
        is_hole, is_open = holes(axis), not axis.closed
        steps[np.concatenate([is_hole[:1] & is_open, is_hole, is_hole[-1:] & is_open])] = steps.min()
    middles = (axis.nodes[:-1] + axis.nodes[1:]) / 2
    is_whole = steps == np.diff(axis.nodes)
    low, high = axis.nodes[1:-1] - steps[:-1] / 2, axis.nodes[1:-1] + steps[1:] / 2
    return np.where(is_whole[:-1], middles[:-1], low), np.where(is_whole[1:], middles[1:], high)


def _band(axis: Axis, is_global: bool) -> tuple[Indices, Floats, Floats]:
    """A row's nodes, and their western and eastern limits. A row of one node is a pole's cap."""
    if axis.size == 1:
        return axis.stored[1:2], np.zeros(1), np.full(1, CIRCLE * is_global)
    slots, (west, east) = axis.distinct(), _limits(axis)
    return axis.stored[slots], west[slots - 1].round(9), east[slots - 1].round(9)
