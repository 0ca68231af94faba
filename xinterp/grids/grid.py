"""What every kind of grid answers, as a source and as a target alike."""

import copy
import functools
from dataclasses import dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.grids.axes.axis import Axis
from xinterp.grids.axes.intervals import Intervals
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.positions import Positions
from xinterp.machine.memory import require_room

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells
    from xinterp.grids.projection import Projection
    from xinterp.grids.search.holders import Holders
    from xinterp.kernels.pointwise import AxisTable

CellBounds = tuple[xr.Variable | None, xr.Variable | None]
NO_PLACES = np.empty(0)
_NONE = np.empty(0, np.intp)


class Need(Enum):
    """What a method asks of a grid."""

    NODES = "nodes"
    PATCHES = "nodes that are joined to their neighbours"
    ROWS = "rows and columns"
    CELLS = "cells"


class Stencils(NamedTuple):
    """Each (place, tap). A place outside the source has NaN weights."""

    nodes: Indices
    """Flat indices into the source."""
    weights: Floats
    over_pole: Flags

    @classmethod
    def nowhere(cls, *shape: int) -> Self:
        require_room(shape, 17, "The weights", "Choose a larger step, in the target's own units, or smaller bounds.")
        return cls(np.zeros(shape, np.intp), np.full(shape, np.nan), np.zeros(shape, bool))


class Doubts(NamedTuple):
    """Flat indices of nodes that the weights leave out."""

    copies: Indices = _NONE
    """Halo nodes. One stands in for its original only where that is missing."""
    originals: Indices = _NONE
    broken: Indices = _NONE
    """Nodes whose cells are impossible, which must have no data."""


class Outline:
    """What a file or a definition says of a grid's cells."""

    has_nodes: ClassVar[bool] = True
    """Whether each cell's position is a place of its own, and not only a label."""
    has_equal_areas: ClassVar[bool] = False

    def cells(self, grid: "Grid") -> "Cells":
        raise NotImplementedError

    def digest(self) -> Floats:
        """A few numbers that tell these cells from others, to rounding."""
        raise NotImplementedError

    def holders(self) -> "Holders | None":
        """If it can find them exactly, without the polygons that stand for its cells."""
        return None

    def rings(self, grid: "Grid") -> tuple[Floats, Indices, Indices] | None:
        """To draw: (corner, coordinate), and each ring's start and count. None if a cell is in several pieces."""
        rings, _, owners, _ = grid.cells.polygons.outlines
        return (rings.points, rings.starts, rings.counts) if owners is None else None

    def along_axes(self, found: Positions) -> CellBounds | None:
        """As the bounds of two axes, which the grid's positions only repeat."""
        return None

    def as_bounds(self) -> tuple[Floats, Floats] | None:
        """(cell, corner), if a result would lose its cells without CF's bounds."""
        return None


@dataclass(eq=False)
class Grid:
    """As it stands, bare places: enough for a target of any method that needs no cells."""

    positions: Positions
    bounds: CellBounds = (None, None)
    periodic: bool | None = None
    outline: Outline | None = None

    kind: ClassVar[str] = "points"
    known_by: ClassVar[str] = ""
    offers: ClassVar[frozenset[Need]] = frozenset()

    @classmethod
    def recognise(cls, bare: "Grid") -> Self | None:
        """The grid, if it is of this kind."""
        return cls(bare.positions, bare.bounds, bare.periodic, bare.outline)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """Its rows and columns, if their nodes draw straight lines across the whole grid. Work on it then separates."""
        return ()

    @property
    def intervals(self) -> tuple[Intervals, ...]:
        """The cells along each of `axes`."""
        return ()

    def tables(
        self, degree: int, outside: str, y: Array = NO_PLACES, x: Array = NO_PLACES, on_grid: bool = False
    ) -> "tuple[AxisTable, AxisTable]":
        """What the kernels read to find these places on its `axes`. If `on_grid`, the places are two axes."""
        raise NotImplementedError

    def in_own_plane(self) -> Self:
        """With the projection forgotten, for work between the `axes` of two grids that share it."""
        found = replace(self.positions, geographic=self.positions.is_angular, projection=None)
        return replace(self, positions=found, outline=None)

    @property
    def summary(self) -> str:
        return f"{self.kind}, along {', '.join(map(str, self.positions.dims))}"

    @property
    def extent(self) -> Bounds:
        """West, south, east and north: the outer nodes, or the globe's own limits where it reaches them."""
        found = self.positions.unprojected()
        return box_round(*found.loaded_arrays(), found.geographic)

    @property
    def spacing(self) -> float:
        """Typically between nodes, in kilometres or a plane's own units."""
        raise NotImplementedError

    def stencils(self, y: Array, x: Array, degree: int, outside: str) -> Stencils:
        """The nodes that hold each place, and their weights in a polynomial of that degree."""
        raise NotImplementedError

    @functools.cached_property
    def cells(self) -> "Cells":
        return self.outline.cells(self) if self.outline else self._inferred_cells()

    def _inferred_cells(self) -> "Cells":
        raise NotImplementedError

    def holders(self, given_in: "Projection | None" = None) -> "Holders":
        """What finds the cells that hold points: in degrees, on a bare plane, or `given_in` the grid's own CRS."""
        from xinterp.grids.search.holders import InPolygons

        return (self.outline and self.outline.holders()) or InPolygons(self)

    def forget_cells(self) -> None:
        """They take more memory than the weights that were made from them."""
        vars(self).pop("cells", None)

    def without_searches(self) -> Self:
        """A copy that would build its trees and cells again."""
        bare = copy.copy(self)
        for name in ("cells", "patches", "points", "_nodes"):
            vars(bare).pop(name, None)
        return bare

    def can_give(self, need: Need) -> bool:
        return need in self.offers

    @functools.cached_property
    def points(self) -> Floats:
        """(3, node), with NaN where a node has no position."""
        found = self.positions.unprojected()
        return Cartesian(*found.loaded_arrays(), found.geographic).points()

    @property
    def halo(self) -> Doubts:
        """The nodes that repeat others."""
        return Doubts()

    @property
    def doubts(self) -> Doubts:
        """What the data must settle when `stencils` are applied."""
        return self.halo
