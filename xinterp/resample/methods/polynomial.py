"""Nearest, bilinear and bicubic: a polynomial of degree 0, 1 or 3 through the nodes round each place."""

from dataclasses import replace

import numpy as np

from xinterp.grids.axes.table import as_positions
from xinterp.grids.grid import Grid
from xinterp.resample.links import Links
from xinterp.resample.operators.blend import BlendPoints
from xinterp.resample.operators.copy import Copy
from xinterp.resample.operators.separable import BlendGrid
from xinterp.resample.options import Options, Resampling


def shortcut(source: Grid, target: Grid, options: Options) -> Resampling | None:
    if not source.axes:
        return None
    degree, on_grid, (y, x) = options.row.degree, target.positions.are_axes, target.positions.loaded_arrays()
    y, x = (y.ravel(), x.ravel()) if on_grid else (y, x)
    located = *source.tables(degree, options.outside, y, x, on_grid), as_positions(y), as_positions(x)
    if not options.row.blends:
        return Copy.at(*located, on_grid)
    if on_grid:
        return BlendGrid.at(*located, degree > 1, options.threshold)
    return BlendPoints(1.0, options.threshold, *located, degree > 1)


def links(source: Grid, target: Grid, options: Options) -> Links:
    (y, x), degree = target.positions.loaded_arrays(), options.row.degree
    found = source.stencils(y, x, degree, options.outside)
    made = Links.of(found, source.doubts, source.positions.size)
    if degree < 2 or not options.skipna:
        return made
    # Next to a gap, bicubic drops to bilinear, whose nodes are among its own.
    linear, mending = source.stencils(y, x, 1, options.outside), np.zeros(found.weights.shape)
    for nodes, weights in zip(linear.nodes.T, linear.weights.T, strict=True):
        mending[np.arange(len(nodes)), (found.nodes == nodes[:, None]).argmax(axis=1)] += weights
    return replace(made, mending=mending.ravel())
