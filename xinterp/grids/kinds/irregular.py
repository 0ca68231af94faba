"""What the kinds of grid that list a position for every node share: places are found by search."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, rounding_of
from xinterp.grids.cartesian import EARTH_RADIUS_KM, Block, Cartesian
from xinterp.grids.checks import check_places, placed_stations
from xinterp.grids.grid import Grid, Stencils
from xinterp.machine.threads import run_in_blocks, thread_count

if TYPE_CHECKING:
    from xinterp.grids.search.nodes import NearestNodes


class Patches(Protocol):
    """The figures between neighbouring nodes."""

    def stencils(self, places: Block, degree: int) -> Stencils: ...


@dataclass(eq=False)
class Irregular(Grid):
    def __post_init__(self) -> None:
        found = self.positions
        y, x = (each.to_numpy().reshape(-1, each.shape[-1] or 1) for each in found.paired())
        absent = np.isnan(y + x)
        placed = ~absent if absent.any() else slice(None)
        placed_stations(y[placed].ravel(), x[placed].ravel(), found.geographic)
        magnitude = CIRCLE if found.geographic else float(max(np.nanmax(np.abs(y)), np.nanmax(np.abs(x))))
        rounding = max(rounding_of(each.dtype, magnitude) for each in (y, x))
        self.rounding = float(np.radians(rounding)) if found.geographic else rounding
        """Of `points`."""
        self.y, self.x = (np.where(absent, np.nan, each).astype(np.float64, copy=False) for each in (y, x))
        """(row, column), with one row for a grid along one dimension. NaN where a node has no position."""

    @functools.cached_property
    def points(self) -> Floats:
        return Cartesian(self.y, self.x, self.positions.geographic).points()

    @functools.cached_property
    def patches(self) -> Patches:
        raise NotImplementedError

    def _finder(self, degree: int) -> Callable[[Block], Stencils]:
        """What gives a block's stencils. It is made here, so that threads share one search tree."""
        patches = self.patches
        if degree:
            return lambda block: patches.stencils(block, degree)
        nodes = self._nodes
        return lambda block: nodes.stencils(block, ~np.isnan(patches.stencils(block, 1).weights[:, 0]))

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
        places, find = Cartesian(y, x, self.positions.geographic), self._finder(degree)
        result, nodes = Stencils.nowhere(places.size, (degree + 1) ** 2), self._nodes if outside == "nearest" else None
        copies, originals, _ = self.doubts

        def fill(part: slice) -> None:
            found = find(block := places.block(part))
            if nodes is not None:
                nodes.mend(found, block, np.isnan(found.weights.sum(axis=1)))
            for whole, piece in zip(result, found, strict=True):
                whole[part] = piece

        run_in_blocks(fill, places.size, 16384, thread_count())
        if outside == "raise":
            _require_inside(result, *(each.ravel() for each in np.broadcast_arrays(y, x)))
        if copies.size:
            real = np.arange(self.y.size)
            real[copies] = originals
            np.take(real, result.nodes, out=result.nodes)
        return result


def _require_inside(found: Stencils, y: Array, x: Array) -> None:
    outside = np.isnan(found.weights[:, 0]) & ~np.isnan(y + x)
    if outside.any():
        raise XinterpError(
            f"The target position ({y[outside.argmax()]:g}, {x[outside.argmax()]:g}) is outside the source "
            f"({outside.sum()} of {outside.size} are). Pass outside='nan' to get NaN there, or outside='nearest' for "
            "the nearest node's value."
        )
