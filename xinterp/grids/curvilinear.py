"""A grid whose rows and columns curve, as an ocean model's or a satellite swath's do."""

import functools
from typing import Self

from xinterp.grids.grid import CellBounds, Need
from xinterp.grids.irregular import Irregular, Patches
from xinterp.grids.positions import Positions


class Curvilinear(Irregular):
    kind = "curvilinear"
    known_by = "2-D latitude and longitude, as from WRF or ORCA"
    offers = frozenset({Need.NODES, Need.PATCHES})

    @classmethod
    def recognise(cls, positions: Positions, bounds: CellBounds, periodic: bool | None) -> Self | None:
        return cls(positions, bounds, periodic) if len(positions.dims) == 2 else None

    @functools.cached_property
    def patches(self) -> Patches:
        from xinterp.grids.search.quadrilaterals import Quadrilaterals

        return Quadrilaterals(self.points, self.y.shape, self.rounding, self.positions.geographic, self.periodic)
