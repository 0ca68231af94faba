"""Resample a DataArray or Dataset, on one grid or several, to any target."""

from collections.abc import Sequence

import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.cf.grid import read_grid
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import Wanted, choose_target
from xinterp.cf.targets.target import read_target
from xinterp.grids.positions import Labelled
from xinterp.methods import AUTO
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan


def regrid(obj: Labelled, hints: Hints, target: Wanted, options: Options) -> Labelled:
    parts = Parts(obj, hints)
    plans = make_plans(parts.pieces, hints, target, options)
    return parts.joined([plan.apply(part, plan.grid.positions) for plan, part in zip(plans, parts.pieces, strict=True)])


def make_plans(
    parts: Sequence[xr.DataArray | xr.Dataset], hints: Hints, target: Wanted, options: Options, *, checked: bool = True
) -> list[Plan]:
    """One for each part's grid. If `checked`, results that would not fit in memory are refused."""
    grids = [read_grid(part, hints) for part in parts]
    for grid in grids if options.method != AUTO else ():
        options.check_source(grid)
    # A step covers the first grid's extent, so that all parts share one target.
    chosen = choose_target(target, parts[0] if checked else None, grids[0].positions, lambda: grids[0].extent)
    return [
        Plan(grid, read_target(chosen, grid.positions, part if checked else None), options)
        for grid, part in zip(grids, parts, strict=True)
    ]
