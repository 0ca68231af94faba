"""Area-weighted means between rectilinear grids."""

import numpy as np

from xinterp.arrays import Indices
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, POLE, Axis
from xinterp.grids.axes.intervals import Intervals, overlaps
from xinterp.grids.rectilinear import Rectilinear
from xinterp.kernels.separable import Runs
from xinterp.resample.operators.separable import BlendGrid
from xinterp.resample.options import Options


def operator(source: Rectilinear, target: Rectilinear, options: Options) -> BlendGrid:
    angular, limit = source.positions.is_angular, POLE if source.positions.is_angular else np.inf
    (from_rows, from_columns), (to_rows, to_columns) = source.intervals, target.intervals
    rows = _runs(source.rows, from_rows, to_rows, source.rows.distinct(limit), angular, options)
    slots = source.columns.distinct()
    # Stated bounds may give each column of a repeated seam half a cell, and then both count.
    if source.columns.closed and np.sum(from_columns.high - from_columns.low) <= CIRCLE + source.columns.rounding:
        slots = np.unique(source.columns.stored[1:-1], return_index=True)[1] + 1
    columns = _runs(source.columns, from_columns, to_columns, slots, False, options)
    return BlendGrid.of_terms([rows], [columns], 1, options.threshold)


def _runs(
    axis: Axis, source: Intervals, target: Intervals, slots: Indices, is_latitude: bool, options: Options
) -> Runs:
    """A target cell whose middle is within the source gets the mean over the part of it that is covered."""
    used = axis.stored[slots]
    starts, nodes, measures = overlaps(source, used, target, axis.wraps, is_latitude)
    cell = np.repeat(np.arange(target.low.size), np.diff(starts))
    totals = np.bincount(cell, measures, target.low.size)
    first, last = source.low[used[0]], source.high[used[-1]]
    if axis.wraps:
        # The two ends may be written in different turns of longitude.
        last += CIRCLE * np.ceil((first + axis.high - axis.low - last) / CIRCLE - 1e-6) * (not axis.closed)
    offsets = (target.low + target.high - first - last) / 2
    offsets = (offsets + CIRCLE / 2) % CIRCLE - CIRCLE / 2 if axis.wraps else offsets
    outside = (totals == 0) | ((np.abs(offsets) > (last - first) / 2 + axis.rounding) & (not axis.closed))
    if outside.any() and options.outside == "raise":
        at = outside.argmax()
        raise XinterpError(
            f"The target cell {target.low[at]:g}..{target.high[at]:g} is outside the source, whose {axis.name!r} "
            f"covers {first:g}..{last:g}. Pass outside='nan' to get NaN there, or outside='nearest' for the edge value."
        )
    kept = ~outside[cell]
    cell, nodes, weights = cell[kept], nodes[kept], measures[kept] / totals[cell[kept]]
    if options.outside == "nearest":
        (beyond,) = np.nonzero(outside)
        cell, nodes = np.append(cell, beyond), np.append(nodes, np.where(offsets[beyond] < 0, used[0], used[-1]))
        order = np.argsort(cell, kind="stable")
        cell, nodes, weights = cell[order], nodes[order], np.append(weights, np.ones(beyond.size))[order]
    return Runs(np.searchsorted(cell, np.arange(target.low.size + 1)), nodes.astype(np.uint32), weights)
