"""The node nearest each place."""

import functools

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.grids.cartesian import Block
from xinterp.grids.grid import Stencils
from xinterp.grids.search.index import Index

# On a mesh with no cells, a node reaches as far as this neighbour of its own.
_REACHING_NEIGHBOUR = 8


class NearestNodes:
    def __init__(self, points: Floats) -> None:
        (placed,) = np.nonzero(~np.isnan(points[0]))
        self.index = Index(points[:, placed] if placed.size < points.shape[1] else points)
        self._flat = placed[self.index.tree.rank]

    def within(self, places: Block, distance: float) -> Indices:
        """The nearest node of each place, or -1 if it is further than that."""
        found = self.index.nearest_of_all(places.points(), bound=distance**2)
        return np.where(found.counts > 0, self._flat[found.points], -1)

    def reaches(self, points: Floats) -> Floats:
        """The squared distance within which each of these nodes may stand for a place, if it has no cell."""
        count = min(_REACHING_NEIGHBOUR + 1, self.index.size)
        # Where nodes crowd along one direction, as round a pole, their own neighbours say too little.
        return np.maximum(self.index.nearest_of_all(points, count).squares[count - 1 :: count], self.usual_reach)

    @functools.cached_property
    def usual_reach(self) -> float:
        return self.index.typical_square(_REACHING_NEIGHBOUR + 1)

    def mend(self, stencils: Stencils, places: Block, which: Flags, slack: float = np.inf) -> Stencils:
        """Give these places wholly to their nearest nodes, if those are within `slack`."""
        (wanted,) = np.nonzero(which)
        found = self.index.nearest_of_all(places.points()[:, wanted])
        near = (found.counts > 0) & (found.squares <= slack**2)
        stencils.nodes[wanted[near]], stencils.over_pole[wanted[near]] = self._flat[found.points[near], None], False
        stencils.weights[wanted[near]] = np.arange(stencils.weights.shape[1]) == 0
        return stencils

    def stencils(self, places: Block, inside: Flags | None) -> Stencils:
        """If it is not known which places are inside, those within their node's reach are."""
        if inside is not None:
            return self.mend(Stencils.nowhere(inside.size, 1), places, inside)
        found = self.index.nearest_of_all(places.points())
        used, which = np.unique(found.points, return_inverse=True)
        inside = (found.counts > 0) & (found.squares <= self.reaches(self.index.tree.points[:, used])[which])
        nodes, weights = (self._flat[found.points] * inside)[:, None], np.where(inside, 1.0, np.nan)[:, None]
        return Stencils(nodes, weights, np.zeros(nodes.shape, bool))
