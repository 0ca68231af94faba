"""What every set of cells answers. On the sphere, areas are in steradians."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.grids.grid import Doubts
from xinterp.kernels.cells.polygons import Rings
from xinterp.kernels.cells.walking import Lattice

if TYPE_CHECKING:
    from xinterp.grids.cells.polygons import Polygons


FEWER_CELLS = "Choose a coarser target, or regrid one region at a time."
RIM_STEPS = 14
"""So many places across the widest cell leave no gap that `box_round` would take for the outside."""


class Outlines(NamedTuple):
    rings: Rings
    kind: int
    """What the edges are, as `kernels.cells.walking` names them."""
    owners: Indices | None = None
    """The cell that each ring is a part of, if it is not one ring each."""
    signs: Floats | None = None
    """-1 for a hole."""


class Cells:
    on_sphere: bool
    areas: Floats
    """For each node; 0 if it has no cell, or only repeats another's."""
    doubts = Doubts()
    may_fold = False
    """Whether a cell was drawn by hand, and may cover some ground twice."""
    faces: Indices | None = None
    """(triangle, 3), if the mesh says how its nodes are joined."""

    @property
    def size(self) -> int:
        return self.areas.size

    @property
    def lattice_size(self) -> int:
        """0 unless they have a `lattice`."""
        return 0

    def lattice(self, kind: int) -> Lattice:
        """For others' `outlines` of this kind to walk across, which is quicker than clipping."""
        raise NotImplementedError

    @property
    def total_area(self) -> float:
        return float(self.areas.sum())

    def areas_of(self, cells: Indices) -> Floats:
        return self.areas[cells]

    @property
    def repeats(self) -> tuple[Indices, Indices]:
        """The cells that repeat others, and those others."""
        return self.doubts.copies, self.doubts.originals

    @property
    def outlines(self) -> Outlines:
        """To walk across a lattice."""
        raise NotImplementedError

    @property
    def polygons(self) -> "Polygons":
        """To clip against other polygons."""
        raise NotImplementedError

    def corners(self) -> tuple[Floats, Floats]:
        """(cell, corner) latitudes and longitudes in radians, for other programs. NaN where a cell is not one ring."""
        return np.full((self.size, 1), np.nan), np.full((self.size, 1), np.nan)

    def rim(self) -> tuple[Floats, Floats]:
        """y and x of places whose box holds every cell."""
        return self.polygons.rim()

    def centroids(self, cells: Indices) -> Floats:
        """(cell, 3): the mean position, which on the sphere lies a little inside it."""
        return self.polygons.centroids(cells)

    def neighbours(self, cells: Indices) -> tuple[Indices, Indices]:
        """Where each cell's list starts, and the lists: of those that share a corner with it."""
        return self.polygons.neighbours(cells)
