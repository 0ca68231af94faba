"""Countries, basins and other shapes, whose edges are straight in degrees."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from xinterp.arrays import Flags, Floats, Indices, starts_of
from xinterp.grids.grid import Grid, Need, Outline

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells
    from xinterp.grids.search.holders import Holders


@dataclass(frozen=True)
class Shapes(Outline):
    """Rings of (lon, lat) in degrees."""

    points: Floats
    counts: Indices
    owners: Indices
    are_holes: Flags

    has_nodes = False

    def cells(self, grid: Grid) -> "Cells":
        from xinterp.grids.cells.shapes import ShapeCells

        return ShapeCells(self.points, self.counts, self.owners, self.are_holes, grid.positions.size)

    def digest(self) -> Floats:
        return self.points[:: 1 + len(self.points) // 1000].ravel()

    def holders(self) -> "Holders":
        from xinterp.grids.search.holders import InRegions

        return InRegions(self)

    def rings(self, grid: Grid) -> tuple[Floats, Indices, Indices]:
        return self.points, starts_of(self.counts)[:-1], self.counts


class Regions(Grid):
    kind = "regions"
    known_by = "`xinterp.regions`, or CF's polygon geometries"
    offers = frozenset({Need.CELLS})

    @classmethod
    def recognise(cls, bare: Grid) -> Self | None:
        return super().recognise(bare) if bare.outline and not bare.outline.has_nodes else None
