"""Several curvilinear tiles that together are one grid, as a cubed sphere's six are."""

import functools
from typing import NamedTuple, Self

import numpy as np

from xinterp.grids.cartesian import Block
from xinterp.grids.grid import Grid, Stencils
from xinterp.grids.kinds.irregular import Patches
from xinterp.grids.kinds.unstructured import Unstructured
from xinterp.grids.topology import Topology

# Nodes this far in from a tile's edge suffice to join it to the next.
_BORDER = 2


class Tiled(Unstructured):
    kind = "tiled"
    known_by = "3-D latitude and longitude whose first dimension is `tile`, `face` or `nf`, or holds a cube's six faces"

    @classmethod
    def recognise(cls, bare: Grid) -> Self | None:
        return super().recognise(bare) if len(bare.positions.dims) == 3 else None

    @functools.cached_property
    def patches(self) -> Patches:
        from xinterp.grids.search.quadrilaterals import Quadrilaterals

        tiles, borders = np.arange(self.y.size).reshape(*self.positions.sizes.values()), self.points.copy()
        borders[:, tiles[:, _BORDER:-_BORDER, _BORDER:-_BORDER]] = np.nan
        sheets = [Topology(self.points, tile, may_close=False) for tile in tiles]
        return _Joined(
            Quadrilaterals(self.points, sheets, self.rounding, self.positions.geographic), self._triangles(borders)
        )


class _Joined(NamedTuple):
    within: Patches
    between: Patches

    def stencils(self, places: Block, degree: int) -> Stencils:
        found = self.within.stencils(places, degree)
        lacking = np.isnan(found.weights[:, 0])
        for whole, piece in zip(found, self.between.stencils(places.only(lacking), degree), strict=True):
            whole[lacking] = piece
        return found
