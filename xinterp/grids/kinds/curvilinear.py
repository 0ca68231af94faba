"""A grid whose rows and columns curve, as an ocean model's or a satellite swath's do."""

import functools
from typing import TYPE_CHECKING, Self

import numpy as np

from xinterp.grids.grid import Doubts, Grid, Need
from xinterp.grids.kinds.irregular import Irregular, Patches
from xinterp.grids.topology import Topology, is_in_order

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells


class Curvilinear(Irregular):
    kind = "curvilinear"
    known_by = "2-D latitude and longitude, as from WRF or ORCA"
    offers = frozenset(Need)

    @classmethod
    def recognise(cls, bare: Grid) -> Self | None:
        grid = super().recognise(bare) if len(bare.positions.dims) == 2 else None
        return grid if grid and is_in_order(grid.y, grid.x, bare.positions.geographic) else None

    @functools.cached_property
    def sheet(self) -> Topology:
        nodes = np.arange(self.y.size).reshape(self.y.shape)
        return Topology(self.points, nodes, self.positions.geographic and self.periodic is not False)

    @functools.cached_property
    def patches(self) -> Patches:
        from xinterp.grids.search.quadrilaterals import Quadrilaterals

        return Quadrilaterals(self.points, [self.sheet], self.rounding, self.positions.geographic)

    @functools.cached_property
    def halo(self) -> Doubts:
        from xinterp.grids.cells.twins import halo_nodes

        if not self.positions.geographic or len(self.y) < 2:
            return Doubts()
        return Doubts(*halo_nodes(self.points, self.y.shape))

    def _inferred_cells(self) -> "Cells":
        from xinterp.grids.cells.midway import midway_cells

        return midway_cells(self.sheet, self.positions.geographic, self.halo)
