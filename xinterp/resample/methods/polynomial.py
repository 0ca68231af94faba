"""Nearest, bilinear and bicubic: a polynomial of degree 0, 1 or 3 through the nodes round each place."""

from xinterp.grids.axes.table import as_positions
from xinterp.grids.grid import Grid, Stencils
from xinterp.grids.rectilinear import Rectilinear
from xinterp.resample.operators.blend import BlendPoints
from xinterp.resample.operators.copy import Copy
from xinterp.resample.operators.matrix import Matrix
from xinterp.resample.operators.separable import BlendGrid
from xinterp.resample.options import Options, Resampling


def operator(source: Grid, target: Grid, options: Options) -> Resampling:
    degree, on_grid, (y, x) = options.row.degree, target.positions.are_axes, target.positions.loaded_arrays()
    if not isinstance(source, Rectilinear):
        return from_stencils(source.stencils(y, x, degree, options.outside), source, options)
    y, x = (y.ravel(), x.ravel()) if on_grid else (y, x)
    located = *source.tables(degree, options.outside, y, x, on_grid), as_positions(y), as_positions(x)
    if not options.row.blends:
        return Copy.at(*located, on_grid)
    if on_grid:
        return BlendGrid.at(*located, degree > 1, options.threshold)
    return BlendPoints(1.0, options.threshold, *located, degree > 1)


def from_stencils(stencils: Stencils, source: Grid, options: Options) -> Resampling:
    width = source.positions.sizes[source.positions.dims[-1]]
    return Matrix.of(stencils, width, options.threshold) if options.row.blends else Copy.of(stencils, width)
