"""Between two rectilinear grids in one coordinate system, overlap is a product of two lengths."""

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, POLE, Axis, wrapped
from xinterp.grids.axes.intervals import Intervals, length_of, overlaps
from xinterp.grids.grid import Grid
from xinterp.kernels.separable import Runs
from xinterp.resample.links import Links
from xinterp.resample.operators.separable import BlendGrid
from xinterp.resample.options import Options


def are_separable(source: Grid, target: Grid) -> bool:
    return bool(source.axes and target.axes) and source.positions.shares_crs(target.positions)


def means(source: Grid, target: Grid, options: Options, as_totals: bool) -> tuple[BlendGrid, tuple[Floats, ...]]:
    """The operator; and for totals, each row's and each column's factor from the mean to the sum."""
    angular, limit = source.positions.is_angular, POLE if source.positions.is_angular else np.inf
    (from_rows, from_columns), (to_rows, to_columns) = source.intervals, target.intervals
    y, x = source.axes
    rows, down = _runs(y, from_rows, to_rows, _counted(y, from_rows, limit), angular, options, as_totals)
    columns, across = _runs(x, from_columns, to_columns, _counted(x, from_columns, np.inf), False, options, as_totals)
    if as_totals:
        across[~np.isin(np.arange(across.size), _counted(target.axes[1], to_columns, np.inf))] = np.nan
    return BlendGrid.of_terms([rows], [columns], 1, options.threshold), (down, across)


def as_links(operator: BlendGrid, width: int, scales: tuple[Floats, ...] = ()) -> Links:
    from scipy.sparse import csr_array, kron

    sides = zip(
        operator.plan[:2], operator.shape, (int(operator.plan.rows.nodes.max(initial=0)) + 1, width), strict=True
    )
    whole = kron(*(csr_array((runs.weights, runs.nodes, runs.starts), shape) for runs, *shape in sides), "csr")
    factors = np.outer(*scales).ravel() if scales else np.empty(0)
    return Links(whole.indptr.astype(np.int64), whole.indices, whole.data, scales=factors)


def _counted(axis: Axis, cells: Intervals, limit: float) -> Indices:
    """The stored nodes whose cells count, from the lowest."""
    # Stated bounds may give each column of a repeated seam half a cell, and then both count.
    if axis.closed and np.sum(cells.high - cells.low) <= CIRCLE + axis.rounding:
        return np.flatnonzero(np.bincount(axis.stored[1:-1]))
    return axis.stored[axis.distinct(limit)]


def _runs(
    axis: Axis,
    source: Intervals,
    target: Intervals,
    used: Indices,
    is_latitude: bool,
    options: Options,
    as_totals: bool,
) -> tuple[Runs, Floats]:
    """A target cell whose middle is within the source gets the mean over the part of it that is covered."""
    starts, nodes, measures = overlaps(source, used, target, axis.wraps, is_latitude)
    cell = np.repeat(np.arange(target.low.size), np.diff(starts))
    if as_totals:
        measures = measures / length_of(source.low[nodes], source.high[nodes], is_latitude)
    totals = np.bincount(cell, measures, target.low.size)
    first, last = source.low[used[0]], source.high[used[-1]]
    if axis.wraps:
        # The two ends may be written in different turns of longitude.
        last += CIRCLE * np.ceil((first + axis.high - axis.low - last) / CIRCLE - 1e-6) * (not axis.closed)
    offsets = (target.low + target.high - first - last) / 2
    offsets = wrapped(offsets) if axis.wraps else offsets
    by_middle = not (axis.closed or as_totals or options.keeps_every_overlap)
    outside = (totals == 0) | ((np.abs(offsets) > (last - first) / 2 + axis.rounding) & by_middle)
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
    runs = Runs(np.searchsorted(cell, np.arange(target.low.size + 1)), nodes.astype(np.uint32), weights)
    return runs, totals.astype(float)
