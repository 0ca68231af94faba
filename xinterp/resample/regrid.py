"""Resample a DataArray or Dataset, on one grid or several, to any target."""

import math
from typing import cast

import numpy as np

from xinterp.cf.detect import Hints
from xinterp.cf.grid import grid_at
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import Wanted, choose_target
from xinterp.cf.targets.regular import spacings
from xinterp.cf.targets.target import read_target
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.grid import Grid, Need
from xinterp.grids.positions import Labelled
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan


def regrid(obj: Labelled, hints: Hints, target: Wanted, options: Options) -> Labelled:
    parts = Parts(obj, hints)
    plans = zip(make_plans(parts, target, options), parts.pieces, strict=True)
    return parts.joined([plan.apply(part, plan.grid.positions) for plan, (part, _, _) in plans])


def make_plans(parts: Parts[Labelled], target: Wanted, options: Options, *, checked: bool = True) -> list[Plan]:
    """One for each piece's grid. If `checked`, results that would not fit in memory are refused."""
    grids = [grid_at(*piece) for piece in parts.pieces]
    data = [part if checked else None for part, _, _ in parts.pieces]

    def extent() -> Bounds:
        if options.keeps_totals and all(grid.can_give(Need.CELLS) for grid in grids):
            return _round_cells(grids, target)
        return parts.extent(lambda: grids[0].extent)

    chosen = choose_target(target, data[0], grids[0].positions, extent)
    return [
        Plan(grid, read_target(chosen, grid.positions, part), options) for grid, part in zip(grids, data, strict=True)
    ]


def _round_cells(grids: list[Grid], step: Wanted) -> Bounds:
    """Whole steps that hold every cell, where the box round the nodes would lose part of a total."""
    on_earth, rims = grids[0].positions.on_earth, []
    for grid in grids:
        rims.append(grid.cells.rim())
        if len(grids) > 1:
            grid.forget_cells()
    y, x = (np.concatenate(each) for each in zip(*rims, strict=True))
    west, south, east, north = box_round(y, x, on_earth)
    down, across = (each.step for each in spacings(cast(float, step), (0, 0, 1e18, 1e18)))
    north, east = (
        low + math.ceil((high - low) / size - 1e-9) * size
        for low, high, size in ((south, north, down), (west, east, across))
    )
    return (west, south, min(east, west + CIRCLE), min(north, POLE)) if on_earth else (west, south, east, north)
