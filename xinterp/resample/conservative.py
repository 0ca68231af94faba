"""Area-weighted means between rectilinear grids."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.arrays import Indices
from xinterp.errors import XinterpError
from xinterp.grids.axis import CIRCLE, POLE, Axis
from xinterp.grids.cells import Cells, overlaps
from xinterp.grids.detect import bounds_of
from xinterp.grids.places import Places
from xinterp.grids.rectilinear import Rectilinear, cell_bounds, rectilinear_grid, unit_ratio
from xinterp.kernels.separable import Runs
from xinterp.resample.options import Options
from xinterp.resample.separable import BlendGrid


def target_grid(places: Places) -> Rectilinear:
    if not places.horizontal.is_rectilinear:
        raise XinterpError(
            "method='conservative' needs a target with cells: a rectilinear grid in the source's own coordinate "
            "system. For this target, use 'nearest', 'bilinear' or 'bicubic'."
        )
    return rectilinear_grid(places.horizontal, cell_bounds(places.labels, places.horizontal), None)


def with_bounds(places: Places, grid: Rectilinear) -> Places:
    """The places, with the bounds of the cells of their `grid`, which the means are taken over."""
    found, made = places.horizontal, {}
    for axis, cells, used in zip((grid.rows, grid.columns), grid.cells, (found.y, found.x), strict=True):
        if bounds_of(places.labels, axis.name) is None:
            stored = places.labels.variables[axis.name]
            limits = np.stack([cells.low, cells.high], axis=1) / unit_ratio(stored, used)
            falls = axis.size > 1 and np.median(np.diff(stored.to_numpy().astype(float))) < 0
            made[axis.name] = xr.Variable((*stored.dims, "bnds"), limits[:, ::-1] if falls else limits)
    labels = places.labels.assign({f"{name}_bnds": bounds for name, bounds in made.items()}).copy()
    for name in made:
        labels.variables[name].attrs["bounds"] = f"{name}_bnds"
    return replace(places, labels=labels)


def cell_means(source: Rectilinear, target: Rectilinear, options: Options) -> BlendGrid:
    angular, limit = source.horizontal.is_angular, POLE if source.horizontal.is_angular else np.inf
    (from_rows, from_columns), (to_rows, to_columns) = source.cells, target.cells
    rows = _runs(source.rows, from_rows, to_rows, source.rows.distinct(limit), angular, options)
    slots = source.columns.distinct()
    # Stated bounds may give each column of a repeated seam half a cell, and then both count.
    if source.columns.closed and np.sum(from_columns.high - from_columns.low) <= CIRCLE + source.columns.rounding:
        slots = np.unique(source.columns.stored[1:-1], return_index=True)[1] + 1
    columns = _runs(source.columns, from_columns, to_columns, slots, False, options)
    return BlendGrid.of_terms([rows], [columns], 1, options, 1.0)


def _runs(axis: Axis, source: Cells, target: Cells, slots: Indices, is_latitude: bool, options: Options) -> Runs:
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
