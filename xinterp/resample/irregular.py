"""Weights from a trapezoidal, curvilinear or unstructured source."""

import functools

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.engine.operator import Operator
from xinterp.engine.threads import run_in_blocks, thread_count
from xinterp.errors import XinterpError
from xinterp.grids.index import Index, make_queries
from xinterp.grids.irregular import Irregular
from xinterp.grids.places import check_finite, check_geographic
from xinterp.grids.space import Block, Spots
from xinterp.resample.curvilinear import Quadrilaterals
from xinterp.resample.listed import Stencils, nowhere
from xinterp.resample.options import Options
from xinterp.resample.trapezoids import Trapezoids

# An unstructured grid has no cells, so a node reaches as far as this neighbour of its own.
_REACHING_NEIGHBOUR = 8


class Locator:
    """An irregular grid, indexed on first use."""

    def __init__(self, grid: Irregular) -> None:
        self.grid, self._on_sphere = grid, grid.horizontal.geographic

    @functools.cached_property
    def _points(self) -> Floats:
        return Spots(self.grid.y, self.grid.x, self._on_sphere).block().points()

    @functools.cached_property
    def _cells(self) -> Trapezoids | Quadrilaterals | None:
        grid = self.grid
        if grid.parallels is not None:
            return Trapezoids(grid.parallels)
        if grid.kind == "unstructured":
            return None
        rounding = float(np.radians(grid.rounding)) if self._on_sphere else grid.rounding
        return Quadrilaterals(self._points, grid.y.shape, rounding, self._on_sphere, grid.periodic)

    @functools.cached_property
    def _nodes(self) -> tuple[Index, Indices]:
        (placed,) = np.nonzero(~np.isnan(self._points[0]))
        index = Index(self._points[:, placed])
        return index, placed[index.tree.rank]

    def at_points(self, y: Array, x: Array, options: Options, pole_sign: float) -> Operator:
        return self.stencils(y, x, options).operator(self.grid.y.shape[1], options, pole_sign)

    def stencils(self, y: Array, x: Array, options: Options) -> Stencils:
        """For positions that broadcast, as a grid's two axes do."""
        (check_geographic if self._on_sphere else check_finite)(y, x)
        spots, is_nearest = Spots(y, x, self._on_sphere), options.method == "nearest"
        result, cells = nowhere(spots.size, 1 if is_nearest else 4), self._cells
        nodes = self._nodes if is_nearest or options.outside == "nearest" else None

        def fill(part: slice) -> None:
            block = spots.block(part)
            if cells is not None:
                found = cells.stencils(*block.coordinates()) if isinstance(cells, Trapezoids) else cells.stencils(block)
                inside = ~np.isnan(found.weights[:, 0])
                for whole, piece in zip(result, found, strict=True) if not is_nearest else ():
                    whole[part] = piece
            if nodes is not None:
                nearest, within_reach = _nearest_nodes(*nodes, block, with_reach=cells is None)
                inside = within_reach if cells is None else inside
                chosen = (nearest >= 0) & ((inside | (options.outside == "nearest")) if is_nearest else ~inside)
                result.nodes[part][chosen], result.over_pole[part][chosen] = nearest[chosen, None], False
                result.weights[part][chosen] = np.arange(result.weights.shape[1]) == 0

        run_in_blocks(fill, spots.size, 16384, thread_count())
        if options.outside == "raise":
            _require_inside(result, *(each.ravel() for each in np.broadcast_arrays(y, x)))
        return result


def _nearest_nodes(index: Index, flat: Indices, places: Block, *, with_reach: bool) -> tuple[Indices, Array]:
    """The flat index of the node nearest each place, or -1; and whether the place is within that node's reach."""
    valid = index.validity(np.ones((0, index.size), bool))
    found = index.nearest(valid, make_queries(places.points()), 1)
    within = found.counts > 0
    if with_reach:
        used, which = np.unique(found.points, return_inverse=True)
        count = min(_REACHING_NEIGHBOUR + 1, index.size)
        reaches = index.nearest(valid, make_queries(index.tree.points[:, used]), count).squares[count - 1 :: count]
        # Where nodes crowd along one direction, as round a pole, their own neighbours say too little.
        within &= found.squares <= np.maximum(reaches[which], index.typical_square(count))
    return np.where(found.counts > 0, flat[found.points], -1), within


def _require_inside(found: Stencils, y: Array, x: Array) -> None:
    outside = np.isnan(found.weights[:, 0]) & ~np.isnan(y + x)
    if outside.any():
        raise XinterpError(
            f"The target position ({y[outside.argmax()]:g}, {x[outside.argmax()]:g}) is outside the source "
            f"({outside.sum()} of {outside.size} are). Pass outside='nan' to get NaN there, or outside='nearest' for "
            "the nearest node's value."
        )
