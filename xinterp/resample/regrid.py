"""Resample a DataArray or Dataset, on one grid or several, to any target."""

from xinterp.cf.detect import Hints
from xinterp.cf.grid import grid_at
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import Wanted, choose_target
from xinterp.cf.targets.target import read_target
from xinterp.grids.positions import Labelled
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan


def regrid(obj: Labelled, hints: Hints, target: Wanted, options: Options) -> Labelled:
    parts = Parts(obj, hints)
    plans = zip(make_plans(parts, target, options), parts.pieces, strict=True)
    return parts.joined([plan.apply(part, plan.grid.positions) for plan, (part, _, _) in plans])


def make_plans(parts: Parts[Labelled], target: Wanted, options: Options, *, checked: bool = True) -> list[Plan]:
    """One for each piece's grid. If `checked`, results that would not fit in memory are refused."""
    grids, data = (
        [grid_at(*piece) for piece in parts.pieces],
        [part if checked else None for part, _, _ in parts.pieces],
    )
    chosen = choose_target(target, data[0], grids[0].positions, lambda: parts.extent(lambda: grids[0].extent))
    return [
        Plan(grid, read_target(chosen, grid.positions, part), options) for grid, part in zip(grids, data, strict=True)
    ]
