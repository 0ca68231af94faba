"""What every kind of grid answers, as a source and as a target alike."""

from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.grids.axes.axis import Axis
from xinterp.grids.axes.intervals import Intervals
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.positions import Positions

CellBounds = tuple[xr.Variable | None, xr.Variable | None]


class Need(Enum):
    """What a method asks of a grid."""

    NODES = "nodes"
    PATCHES = "nodes that are joined to their neighbours"
    ROWS = "a rectilinear grid, or a projected one with its grid mapping"
    CELLS = "the cells of a rectilinear grid"


class Stencils(NamedTuple):
    """Each (place, tap). A place outside the source has NaN weights."""

    nodes: Indices
    """Flat indices into the source."""
    weights: Floats
    over_pole: Flags

    @classmethod
    def nowhere(cls, *shape: int) -> Self:
        return cls(np.zeros(shape, np.intp), np.full(shape, np.nan), np.zeros(shape, bool))


@dataclass(eq=False)
class Grid:
    """As it stands, bare places: enough for a target of any method that needs no cells."""

    positions: Positions
    bounds: CellBounds = (None, None)
    periodic: bool | None = None

    kind: ClassVar[str] = "points"
    known_by: ClassVar[str] = ""
    offers: ClassVar[frozenset[Need]] = frozenset()

    @classmethod
    def recognise(cls, positions: Positions, bounds: CellBounds, periodic: bool | None) -> Self | None:
        """The grid, if the positions are of this kind."""
        return cls(positions, bounds, periodic)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes whose nodes draw straight lines across the whole grid."""
        return ()

    @property
    def intervals(self) -> tuple[Intervals, ...]:
        """The cells along each of `axes`."""
        return ()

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
