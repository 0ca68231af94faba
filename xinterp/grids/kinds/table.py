"""The kinds of grid, in the order in which they are tried."""

from xinterp.grids.grid import Grid
from xinterp.grids.kinds.curvilinear import Curvilinear
from xinterp.grids.kinds.rectilinear import Rectilinear
from xinterp.grids.kinds.regions import Regions
from xinterp.grids.kinds.tiled import Tiled
from xinterp.grids.kinds.tracks import Tracks
from xinterp.grids.kinds.trapezoidal import Trapezoidal
from xinterp.grids.kinds.unstructured import Unstructured

KINDS: tuple[type[Grid], ...] = (Regions, Rectilinear, Tracks, Tiled, Trapezoidal, Curvilinear, Unstructured)


def grid_of(bare: Grid) -> Grid:
    return next(grid for kind in KINDS if (grid := kind.recognise(bare)))
