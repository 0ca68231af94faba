"""Amounts per cell, shared out by area, so that their total is kept."""

from typing import cast

import numpy as np

from xinterp.errors import XinterpError, warn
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
    if not source.axes:
        _warn_of_nodes_without_cells(source)
    return overlay.weights(overlay.shares_of_source(), options, as_totals=True)


def _warn_of_nodes_without_cells(source: Grid) -> None:
    """As a mesh has once some of its faces are cut away. The data settle what becomes of halos and broken cells."""
    doubts, is_lost = source.cells.doubts, (source.cells.areas == 0) & ~np.isnan(source.points[0])
    is_lost[doubts.copies] = is_lost[doubts.broken] = False
    if is_lost.any():
        warn(
            f"{is_lost.sum():,} of the source's nodes, such as index {is_lost.argmax()}, have no cell, so any amounts "
            "there are left out of the total. To count those where they lie, use bin with statistic='sum'."
        )
