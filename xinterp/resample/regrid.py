"""Resample a DataArray or Dataset, on one grid or several, to any target."""

from collections.abc import Sequence

import xarray as xr

from xinterp.engine.targets import Target, choose_target, resolve_target
from xinterp.grids.detect import Hints
from xinterp.grids.horizontal import Labelled
from xinterp.grids.irregular import describe_source
from xinterp.grids.split import Parts
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan, check_method


def regrid(obj: Labelled, hints: Hints, target: Target, options: Options) -> Labelled:
    parts = Parts(obj, hints)
    plans = make_plans(parts.pieces, hints, target, options)
    return parts.joined(
        [plan.apply(part, plan.grid.horizontal) for plan, part in zip(plans, parts.pieces, strict=True)]
    )


def make_plans(
    parts: Sequence[xr.DataArray | xr.Dataset], hints: Hints, target: Target, options: Options, *, checked: bool = True
) -> list[Plan]:
    """One for each part's grid. If `checked`, results that would not fit in memory are refused."""
    grids = [describe_source(part, hints) for part in parts]
    for grid in grids:
        check_method(grid, options)
    # A step covers the first grid's extent, so that all parts share one target.
    chosen = choose_target(target, parts[0] if checked else None, grids[0].horizontal, lambda: grids[0].extent)
    return [
        Plan(grid, resolve_target(chosen, part if checked else None, grid.horizontal), options)
        for grid, part in zip(grids, parts, strict=True)
    ]
