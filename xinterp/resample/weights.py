"""Weights that are made once and used many times."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hinted, Hints
from xinterp.cf.grid import bare_grid, grid_positions
from xinterp.cf.layouts.borrowed import on_grid_of
from xinterp.cf.layouts.meshes import variables_in
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import Wanted
from xinterp.errors import XinterpError
from xinterp.grids.positions import Labelled, Positions, same_positions
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan
from xinterp.resample.regrid import make_plans


class Weights:
    """The plans for each grid of a source, and the test that data lie on one of them."""

    def __init__(self, plans: list[Plan], hints: Hints) -> None:
        self.plans, self.hints = plans, hints

    def __str__(self) -> str:
        plan = self.plans[0]
        return f"{plan.options.method}: {plan.grid.positions.sizes} to {plan.target.positions.sizes}"

    @property
    def places(self) -> int:
        return self.plans[0].target.positions.size

    @classmethod
    def make(cls, source: Hinted, target: Wanted, options: Options) -> "Weights":
        parts: Parts[Any] = Parts(cast(Any, source.obj), source.hints)
        plans = make_plans(parts, target, options, checked=False)
        for plan, (part, _, _) in zip(plans, parts.pieces, strict=True):
            plan.target = plan.target.loaded()
            for each in plan.options_in(part, plan.grid.positions):
                plan.operator(each)
        return cls(plans, source.hints)

    def fits(self, obj: Labelled, hints: Hints) -> bool:
        """Whether `obj` is on these grids, with the same one first: a step's extent was taken from that."""
        matches = [self._plan_for(*piece) for piece in Parts(obj, hints).pieces]
        return all(matches) and matches[0] is not None and matches[0][0] is self.plans[0]

    def apply(self, obj: Labelled, given: Hints) -> Labelled:
        """`given` is what came with the data. Its pairs and bearings take the place of those of the source."""
        obj, hints = (obj, given) if given.grid is not None or given != Hints() else on_grid_of(obj, self.hints)
        usual = self.hints.among(variables_in(obj))
        vectors = usual.vectors if given.vectors is None else given.vectors
        angles = usual.angles if given.angles is None else given.angles
        parts, results = Parts(obj, replace(hints, vectors=vectors, angles=angles)), []
        for part, own, found in parts.pieces:
            match = self._plan_for(part, own, found)
            if match is None:
                if self.plans[0].grid.positions.projection and not found.projection:
                    raise XinterpError(
                        "The weights were made for a projected grid, and the data have no grid mapping. A DataArray "
                        "loses it when taken from its Dataset: pass the Dataset, or open it with decode_coords='all'."
                    )
                raise XinterpError(
                    f"The data's grid ({_summary(found.simplified())}) is not the one that "
                    f"the weights were made for ({_summary(self.plans[0].grid.positions)}): its positions, their "
                    "order, its bounds or its projection differ. Make a Regridder for this grid."
                )
            results.append(match[0].apply(part, match[1]))
        return parts.joined(results)

    def _plan_for(
        self, part: xr.DataArray | xr.Dataset, hints: Hints, found: Positions
    ) -> tuple[Plan, Positions] | None:
        stated, found = found, grid_positions(found)
        for plan in self.plans:
            aligned = found.ordered_like(plan.grid.positions)
            if plan.grid.positions.matches(aligned) and _same_cells(plan, part, hints, stated):
                return plan, aligned
        return None


def _same_cells(plan: Plan, part: xr.DataArray | xr.Dataset, hints: Hints, found: Positions) -> bool:
    """A DataArray has lost its bounds, and takes the plan's. A Dataset must have the same."""
    used = plan.options_in(part, found)
    if not any(options.on_cells for options in used) or isinstance(part, xr.DataArray):
        return True
    own = bare_grid(part, hints, found.ordered_like(plan.grid.positions))
    if own.outline is not None:
        known = plan.grid.outline.digest() if plan.grid.outline else plan.digest
        return known is not None and same_positions(
            xr.Variable("n", known.astype(np.float32)), xr.Variable("n", own.outline.digest())
        )
    return all(map(same_positions, plan.grid.bounds, own.bounds))


def _summary(found: Positions) -> str:
    ends = [np.ravel(each.to_numpy())[[0, -1]] if each.size else [np.nan] * 2 for each in (found.y, found.x)]
    ranges = ", ".join(
        f"{name} {a:g} to {b:g}" for name, (a, b) in zip((found.y_name, found.x_name), ends, strict=True)
    )
    return f"{' x '.join(str(found.sizes[dim]) for dim in found.dims)}; {ranges}"
