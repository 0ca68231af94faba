"""Each target cell's mean, by area."""

from xinterp.grids.grid import Grid
from xinterp.resample.cells.coverage import Overlay
from xinterp.resample.cells.separable import are_separable, as_links, means
from xinterp.resample.links import Links
from xinterp.resample.operators.separable import BlendGrid
from xinterp.resample.options import Options


def shortcut(source: Grid, target: Grid, options: Options) -> BlendGrid | None:
    return means(source, target, options, as_totals=False)[0] if are_separable(source, target) else None


def links(source: Grid, target: Grid, options: Options) -> Links:
    if separable := shortcut(source, target, options):
        return as_links(separable, source.axes[1].size)
    overlay = Overlay(source, target)
    return overlay.weights(overlay.shared.areas, options)
