"""Amounts per cell, shared out by area, so that their total is kept."""

from typing import cast

from xinterp.errors import XinterpError
from xinterp.grids.grid import Grid
from xinterp.resample.cells.coverage import Overlay
from xinterp.resample.cells.separable import are_separable, as_links, means
from xinterp.resample.links import Links
from xinterp.resample.operators.separable import BlendGrid
from xinterp.resample.operators.wrappers import Totals
from xinterp.resample.options import Options


def shortcut(source: Grid, target: Grid, options: Options) -> Totals | None:
    if options.outside == "nearest":
        raise XinterpError(
            "outside='nearest' would invent amounts beyond the source, and change their total. Leave it out."
        )
    if are_separable(source, target):
        return Totals(*means(source, target, options, as_totals=True), options.skipna)
    return None


def links(source: Grid, target: Grid, options: Options) -> Links:
    if separable := shortcut(source, target, options):
        return as_links(cast(BlendGrid, separable.inner), source.axes[1].size, separable.scales)
    overlay = Overlay(source, target)
    return overlay.weights(overlay.shared.areas / overlay.cells.areas_of(overlay.shared.nodes), options, as_totals=True)
