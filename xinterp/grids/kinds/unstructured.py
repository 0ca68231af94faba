"""Nodes in no order, as a mesh's are."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from xinterp.arrays import Floats
from xinterp.errors import XinterpError
from xinterp.grids.cartesian import Block
from xinterp.grids.extent import GLOBE, Bounds
from xinterp.grids.grid import Doubts, Need, Stencils
from xinterp.grids.kinds.irregular import Irregular, Patches

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells
    from xinterp.grids.search.triangles import Triangles

_COARSE = 1000


class Unstructured(Irregular):
    kind = "unstructured"
    known_by = "positions along one dimension, as from ICON, MPAS, FESOM, UGRID or HEALPix"
    offers = frozenset({Need.NODES, Need.PATCHES, Need.CELLS})

    @functools.cached_property
    def patches(self) -> Patches:
        return self._triangles(self.points)

    def _triangles(self, points: Floats) -> "Triangles":
        from xinterp.grids.search.triangles import Triangles

        return Triangles(
            points, self.positions.geographic, self.rounding, self._nodes, self.cells if self.outline else None
        )

    @property
    def extent(self) -> Bounds:
        # A coarse mesh's nodes stop far short of the poles.
        is_coarse = self.outline and self.positions.geographic and self.y.size < _COARSE
        return GLOBE if is_coarse and np.isclose(self.cells.total_area, 4 * np.pi) else super().extent

    @property
    def doubts(self) -> Doubts:
        return self.cells.doubts if self.outline else Doubts()

    def _finder(self, degree: int) -> Callable[[Block], Stencils]:
        nodes, cover = self._nodes, self.cells.polygons.locator(self.rounding) if self.outline else None
        patches, broken = self.patches if degree else None, self.doubts.broken

        def nearest(block: Block) -> Stencils:
            inside = None if cover is None else cover(block) >= 0
            if inside is not None and broken.size:
                reached = nodes.stencils(block, None)
                inside |= np.isin(reached.nodes[:, 0], broken) & (reached.weights[:, 0] == 1)
            return nodes.stencils(block, inside)

        def find(block: Block) -> Stencils:
            if patches is None:
                return nearest(block)
            found = patches.stencils(block, degree)
            lacking = np.isnan(found.weights[:, 0])
            if cover is None:
                return nodes.mend(found, block, lacking, self.rounding)
            # At a coast, a cell reaches beyond the last triangle.
            inside = cover(block) >= 0
            found.weights[~inside] = np.nan
            return nodes.mend(found, block, lacking & inside)

        return find

    def _inferred_cells(self) -> "Cells":
        if self.positions.dims == ("region",):
            raise XinterpError(
                "These regions have only their middles. Give their outlines, with grid=xinterp.regions(...)."
            )
        return self._triangles(self.points).voronoi_cells()
