"""Each target cell's mean, by area."""

from xinterp.grids.grid import Grid
from xinterp.resample.cells.coverage import Overlay
from xinterp.resample.cells.separable import as_links, means, rectilinear_pair
from xinterp.resample.links import Links
from xinterp.resample.operators.separable import BlendGrid
from xinterp.resample.options import Options


def shortcut(source: Grid, target: Grid, options: Options) -> BlendGrid | None:
    return means(*pair, options, as_totals=False)[0] if (pair := rectilinear_pair(source, target)) else None


def links(source: Grid, target: Grid, options: Options) -> Links:
    if separable := shortcut(source, target, options):
        return as_links(separable, source.axes[1].size)
    overlay = Overlay(source, target)
    return overlay.weights(overlay.shared.areas, options)
