"""The node nearest each place."""

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.grids.cartesian import Block
from xinterp.grids.search.index import Index, make_queries

# An unstructured grid has no cells, so a node reaches as far as this neighbour of its own.
_REACHING_NEIGHBOUR = 8


class NearestNodes:
    def __init__(self, points: Floats) -> None:
        (placed,) = np.nonzero(~np.isnan(points[0]))
        self.index = Index(points[:, placed])
        self._flat = placed[self.index.tree.rank]

    def find(self, places: Block, *, with_reach: bool) -> tuple[Indices, Flags]:
        """The flat index of the node nearest each place, or -1; and whether the place is within that node's reach."""
        index = self.index
        valid = index.validity(np.ones((0, index.size), bool))
        found = index.nearest(valid, make_queries(places.points()), 1)
        within = found.counts > 0
        if with_reach:
            used, which = np.unique(found.points, return_inverse=True)
            count = min(_REACHING_NEIGHBOUR + 1, index.size)
            reaches = index.nearest(valid, make_queries(index.tree.points[:, used]), count).squares[count - 1 :: count]
            # Where nodes crowd along one direction, as round a pole, their own neighbours say too little.
            within &= found.squares <= np.maximum(reaches[which], index.typical_square(count))
        return np.where(found.counts > 0, self._flat[found.points], -1), within
