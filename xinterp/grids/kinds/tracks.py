"""Places along paths, such as drifters', with nothing known between one path and the next."""

import functools
from collections.abc import Callable
from typing import Self

from xinterp.grids.cartesian import Block
from xinterp.grids.grid import Grid, Need, Stencils
from xinterp.grids.kinds.irregular import Irregular


class Tracks(Irregular):
    kind = "tracks"
    known_by = "CF trajectories, or 2-D positions along `trajectory`, `station`, `profile` or `obs`"
    offers = frozenset({Need.NODES})

    @classmethod
    def recognise(cls, bare: Grid) -> Self | None:
        return super().recognise(bare) if bare.positions.are_tracks else None

    def _finder(self, degree: int) -> Callable[[Block], Stencils]:
        return functools.partial(self._nodes.stencils, inside=None)
