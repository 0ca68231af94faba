"""Which cell lies under each pixel. Drawn one by one, cells would be slow, and would streak at a seam or a pole."""

from collections.abc import Callable

import numpy as np

from xinterp.arrays import Floats, Indices, ranges
from xinterp.errors import XinterpError
from xinterp.grids.cartesian import Block, Cartesian, coordinates_of
from xinterp.grids.grid import Grid, Need
from xinterp.machine.threads import run_in_blocks, thread_count

PIXELS = 450_000
_BLOCK = 16384
# Among stations, the third neighbour is twice as far as the first. In a mesh they are about as far.
_MESH_EVENNESS, _FEWEST_MESH_NODES, _MOST_STATIONS = 1.45, 100, 500_000
_STEPS_ALONG_EDGE = 8


def is_network(grid: Grid) -> bool:
    """Whether its nodes are stations or a track, and stand for no area."""
    if len(grid.positions.dims) > 1 or grid.outline or grid.positions.size > _MOST_STATIONS:
        return Need.CELLS not in grid.offers
    if Need.CELLS not in grid.offers:
        return True
    if len(points := grid.points[:, ~np.isnan(grid.points[0])].T) < _FEWEST_MESH_NODES:
        return True
    from scipy.spatial import KDTree

    distances = KDTree(points).query(points[:: 1 + len(points) // 2000], 4)[0]
    return bool(np.median(distances[:, 3] - _MESH_EVENNESS * distances[:, 1]) > 0) and Need.ROWS not in grid.offers


def nodes_under(grid: Grid, y: Floats, x: Floats) -> Indices:
    """For a lattice of places (row, column), with -1 outside the grid."""
    nodes, is_real = np.full(y.shape, -1), ~np.isnan(y + x)
    if not grid.can_give(Need.NODES):
        cells, points = grid.holders()(y.ravel(), x.ravel())
        # Where regions overlap, the smallest is drawn last, so that none is hidden.
        order = np.argsort(-grid.cells.areas[cells], kind="stable")
        nodes.flat[order if points is None else points[order]] = cells[order]
        return nodes
    places = Cartesian(y[is_real], x[is_real], grid.positions.geographic)
    found = None
    if grid.outline and grid.positions.size > y.size and len(grid.positions.dims) == 1:
        found = _nearest_if_fine(grid, places, _pixel_size(y, x, places.on_sphere))
    # Large cells show their half outside the last nodes, so there it is worth inferring them.
    if found is None and (grid.outline or (Need.ROWS in grid.offers and grid.positions.size < y.size / 25)):
        found = _holders(grid, places)
    if found is None:
        nearest = grid.stencils(y[is_real], x[is_real], 0, "nan")
        found = np.where(np.isnan(nearest.weights[:, 0]), -1, nearest.nodes[:, 0])
    nodes[is_real] = found
    return nodes


def _pixel_size(y: Floats, x: Floats, on_sphere: bool) -> float:
    middle = Cartesian(y[:, y.shape[1] // 2], x[:, y.shape[1] // 2], on_sphere).points()
    return float(np.nanmedian(np.linalg.norm(np.diff(middle), axis=0)))


def _nearest_if_fine(grid: Grid, places: Cartesian, pixel: float) -> Indices | None:
    """Where no cell is wider than a few pixels, the nearest node gives the same picture in a third of the time."""
    from xinterp.grids.search.nodes import NearestNodes

    nearest = NearestNodes(grid.points)
    nodes = _for_each(places, lambda block: nearest.within(block, 1.5 * pixel))
    # A pixel far from any node is outside the mesh, or in a large cell. Only the cells can tell.
    return nodes if nodes.min(initial=0) >= 0 or _has_only_small_cells(grid, pixel) else None


def _has_only_small_cells(grid: Grid, pixel: float) -> bool:
    from scipy.spatial import KDTree

    # A sample has nodes that are further apart by the root of its thinning.
    thinning = 1 + grid.positions.size // 20_000
    sample = np.random.default_rng(0).integers(0, grid.positions.size, grid.positions.size // thinning)
    points = grid.points[:, sample].T
    points = points[~np.isnan(points[:, 0])]
    return bool(np.percentile(KDTree(points).query(points, 9)[0][:, -1], 99.9) < 3 * pixel * np.sqrt(thinning))


def _holders(grid: Grid, places: Cartesian) -> Indices | None:
    try:
        polygons = grid.cells.polygons
    except XinterpError:
        return None
    return _for_each(places, polygons.locator(1e-7 * grid.positions.geographic))


def _for_each(places: Cartesian, find: Callable[[Block], Indices]) -> Indices:
    found = np.empty(places.size, np.intp)
    run_in_blocks(lambda part: np.copyto(found[part], find(places.block(part))), places.size, _BLOCK, thread_count())
    return found


def edges_of(grid: Grid) -> tuple[Floats, Floats] | None:
    """y and x along the edges of the cells that a file states, with NaN between edges."""
    on_sphere, shares = grid.positions.geographic, np.append(np.linspace(0, 1, _STEPS_ALONG_EDGE), np.nan)[:, None]
    try:
        rings = grid.outline.rings(grid) if grid.outline else None
    except XinterpError:
        return None
    if rings is None:
        return None
    points, starts, counts = rings
    ring, place = ranges(counts)
    first, second = (points[starts[ring] + (place + step) % counts[ring]][:, None] for step in (0, 1))
    along = (first + (second - first) * shares).reshape(-1, points.shape[1]).T
    return (along[1], along[0]) if len(along) == 2 else coordinates_of(along, on_sphere)
