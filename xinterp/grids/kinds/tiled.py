"""Several curvilinear tiles that together are one grid, as a cubed sphere's six are."""

import functools
from typing import NamedTuple, Self

import numpy as np

from xinterp.grids.cartesian import Block, Cartesian
from xinterp.grids.grid import Grid, Stencils
from xinterp.grids.kinds.irregular import Patches
from xinterp.grids.kinds.unstructured import Unstructured
from xinterp.grids.positions import Positions
from xinterp.grids.topology import Topology

# Nodes this far in from a tile's edge suffice to join it to the next.
_BORDER = 2


class Tiled(Unstructured):
    kind = "tiled"
    known_by = (
        "3-D latitude and longitude whose first dimension is `tile`, `face` or `nf`, or holds a cube's six "
        "faces; or those faces stacked as (6n, n)"
    )

    @classmethod
    def recognise(cls, bare: Grid) -> Self | None:
        return super().recognise(bare) if len(bare.positions.dims) == 3 or _is_stacked_cube(bare.positions) else None

    @functools.cached_property
    def patches(self) -> Patches:
        from xinterp.grids.search.quadrilaterals import Quadrilaterals

        *rest, height, width = self.positions.sizes.values()
        tiles, borders = np.arange(self.y.size).reshape(-1, height if rest else width, width), self.points.copy()
        borders[:, tiles[:, _BORDER:-_BORDER, _BORDER:-_BORDER]] = np.nan
        sheets = [Topology(self.points, tile, may_close=False) for tile in tiles]
        return _Joined(
            Quadrilaterals(self.points, sheets, self.rounding, self.positions.geographic), self._triangles(borders)
        )


def _is_stacked_cube(found: Positions) -> bool:
    """Six squares, whose middles lie a quarter turn or more apart."""
    *rows, side = found.sizes.values()
    if rows != [6 * side] or side < 2 or not found.geographic:
        return False
    y, x = (each[side // 2 :: side, side // 2].to_numpy() for each in found.paired())
    middles = Cartesian(y, x, on_sphere=True).points()
    return bool(np.triu(middles.T @ middles, 1).max() < 0.4)


class _Joined(NamedTuple):
    within: Patches
    between: Patches

    def stencils(self, places: Block, degree: int) -> Stencils:
        found = self.within.stencils(places, degree)
        lacking = np.isnan(found.weights[:, 0])
        for whole, piece in zip(found, self.between.stencils(places.only(lacking), degree), strict=True):
            whole[lacking] = piece
        return found
