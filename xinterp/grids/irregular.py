"""What the kinds of grid that list a position for every node share: places are found by search."""

import functools
import math
from typing import TYPE_CHECKING, Protocol

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, rounding_of
from xinterp.grids.cartesian import EARTH_RADIUS_KM, Block, Cartesian
from xinterp.grids.checks import check_places, placed_stations
from xinterp.grids.grid import CellBounds, Grid, Stencils
from xinterp.grids.positions import Positions
from xinterp.machine.threads import run_in_blocks, thread_count

if TYPE_CHECKING:
    from xinterp.grids.search.nodes import NearestNodes


class Patches(Protocol):
    """The figures between neighbouring nodes."""

    def stencils(self, places: Block) -> Stencils: ...


class Irregular(Grid):
    def __init__(self, found: Positions, bounds: CellBounds = (None, None), periodic: bool | None = None) -> None:
        super().__init__(found, bounds, periodic)
        y, x = (np.atleast_2d(each.to_numpy()) for each in found.paired())
        absent = np.isnan(y + x)
        placed_stations(y[~absent], x[~absent], found.geographic)
        magnitude = CIRCLE if found.geographic else float(max(np.nanmax(np.abs(y)), np.nanmax(np.abs(x))))
        rounding = max(rounding_of(each.dtype, magnitude) for each in (y, x))
        self.rounding = float(np.radians(rounding)) if found.geographic else rounding
        """Of `points`."""
        self.y, self.x = (np.where(absent, np.nan, each).astype(np.float64) for each in (y, x))
        """(row, column), with one row for a grid along one dimension. NaN where a node has no position."""

    @functools.cached_property
    def points(self) -> Floats:
        return Cartesian(self.y, self.x, self.positions.geographic).block().points()

    @functools.cached_property
    def patches(self) -> Patches | None:
        return None

    @functools.cached_property
    def _nodes(self) -> "NearestNodes":
        from xinterp.grids.search.nodes import NearestNodes

        return NearestNodes(self.points)

    @property
    def spacing(self) -> float:
        scale = EARTH_RADIUS_KM if self.positions.geographic else 1
        return math.sqrt(self._nodes.index.typical_square(3)) * scale or 1.0

    def stencils(self, y: Array, x: Array, degree: int, outside: str) -> Stencils:
        """For positions that broadcast, as a grid's two axes do."""
        check_places(y, x, self.positions.geographic)
        places, patches, extends = Cartesian(y, x, self.positions.geographic), self.patches, outside == "nearest"
        result = Stencils.nowhere(places.size, 4 if degree else 1)
        nodes = self._nodes if extends or not degree else None

        def fill(part: slice) -> None:
            block = places.block(part)
            if patches is not None:
                found = patches.stencils(block)
                inside = ~np.isnan(found.weights[:, 0])
                for whole, piece in zip(result, found, strict=True) if degree else ():
                    whole[part] = piece
            if nodes is not None:
                nearest, within_reach = nodes.find(block, with_reach=patches is None)
                inside = within_reach if patches is None else inside
                chosen = (nearest >= 0) & (~inside if degree else inside | extends)
                result.nodes[part][chosen], result.over_pole[part][chosen] = nearest[chosen, None], False
                result.weights[part][chosen] = np.arange(result.weights.shape[1]) == 0

        run_in_blocks(fill, places.size, 16384, thread_count())
        if outside == "raise":
            _require_inside(result, *(each.ravel() for each in np.broadcast_arrays(y, x)))
        return result


def _require_inside(found: Stencils, y: Array, x: Array) -> None:
    outside = np.isnan(found.weights[:, 0]) & ~np.isnan(y + x)
    if outside.any():
        raise XinterpError(
            f"The target position ({y[outside.argmax()]:g}, {x[outside.argmax()]:g}) is outside the source "
            f"({outside.sum()} of {outside.size} are). Pass outside='nan' to get NaN there, or outside='nearest' for "
            "the nearest node's value."
        )
