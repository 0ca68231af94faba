"""The areas of a grid's cells."""

import xarray as xr

from xinterp.cf.conventions import LENGTHS, text_attribute
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.grid import check_cells, first_map, grid_at
from xinterp.cf.split import main_grid
from xinterp.errors import XinterpError
from xinterp.grids.cartesian import EARTH_RADIUS_KM
from xinterp.grids.grid import Need


def cell_area(obj: xr.DataArray | xr.Dataset, hints: Hints) -> xr.DataArray:
    part, hints = main_grid(obj, hints, "source")
    grid = grid_at(part, hints, found := find_positions(part, hints))
    if not grid.can_give(Need.CELLS):
        raise XinterpError(f"The source is {grid.kind}, and so has no cells. Regrid it first, with idw or nearest.")
    check_cells(grid, first_map(part, found), "source")
    lengths = (LENGTHS.get(text_attribute(each.attrs, "units")) for each in (found.y, found.x))
    down, across = (1000 * EARTH_RADIUS_KM,) * 2 if found.on_earth else lengths
    square_metres = (down or across) * across if across else 1
    attrs = {"standard_name": "cell_area", **({"units": "m2"} if across else {})}
    sizes = grid.positions.sizes
    areas = xr.Variable(tuple(sizes), (grid.cells.areas * square_metres).reshape(*sizes.values()), attrs)
    coords = {name: each.variable for name, each in part.coords.items() if each.dims and set(each.dims) <= set(sizes)}
    return xr.DataArray(areas, coords, name="cell_area")
