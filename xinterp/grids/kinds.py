"""The kinds of grid, in the order in which they are tried."""

from xinterp.grids.curvilinear import Curvilinear
from xinterp.grids.grid import CellBounds, Grid
from xinterp.grids.positions import Positions
from xinterp.grids.rectilinear import Rectilinear
from xinterp.grids.trapezoidal import Trapezoidal
from xinterp.grids.unstructured import Unstructured

KINDS: tuple[type[Grid], ...] = (Rectilinear, Trapezoidal, Curvilinear, Unstructured)


def grid_of(positions: Positions, bounds: CellBounds = (None, None), periodic: bool | None = None) -> Grid:
    return next(grid for kind in KINDS if (grid := kind.recognise(positions, bounds, periodic)))
