"""The spatial index over stations, nodes or cells."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.grids.cartesian import Cartesian
from xinterp.kernels.nearest import Search, find_nearest
from xinterp.kernels.toolkit.lane_memory import new_table
from xinterp.kernels.tree import MAX_DEPTH, Neighbours, Queries, Tree, Validity, build, find_within
from xinterp.machine.threads import run_all, thread_count

_LEAF_POINTS = 16
_SUBTREE_POINTS = 2**15
_PAIRS_AT_ONCE = 2**17


class Index:
    """Points (3, n) in the tree's order, in which neighbours lie close in memory. `tree.rank` undoes it."""

    def __init__(self, points: Floats, leaf_points: int = _LEAF_POINTS) -> None:
        self.size = points.shape[1]
        leaves = 2 ** max(0, math.ceil(math.log2(self.size / leaf_points)))
        edges = np.arange(leaves + 1) * self.size // leaves
        rank, by_rank = np.arange(self.size), np.empty(self.size, np.intp)
        self.tree = Tree(np.array(points, order="C"), rank, by_rank, np.zeros((2 * leaves, 6)), edges)
        # The top levels part the points into subtrees that fit a core's cache, and are built side by side.
        top = (self.size // _SUBTREE_POINTS).bit_length()
        for level in range(top + 1):
            work = functools.partial(build, self.tree, depth=1 if level < top else leaves.bit_length() - top)
            run_all(work, range(2**level, 2 ** (level + 1)), thread_count())
        by_rank[rank] = np.arange(self.size)

    def greatest_below(self, values: Array) -> Array:
        """For values (..., station), the greatest under each node of the tree."""
        levels = [np.maximum.reduceat(values, self.tree.edges[:-1], axis=-1)]
        while levels[-1].shape[-1] > 1:
            levels.append(np.maximum(levels[-1][..., ::2], levels[-1][..., 1::2]))
        return np.ascontiguousarray(np.concatenate([levels[-1], *levels[::-1]], axis=-1))

    def validity(self, valid: Flags) -> Validity:
        return Validity(np.ascontiguousarray(valid), self.greatest_below(valid))

    def nearest(self, valid: Validity, queries: Queries, k: int, bound: float = math.inf) -> Neighbours:
        """Up to `k` neighbours of each query within the squared chord `bound`, in rows of `k`."""
        found = _room_for(queries.layers.size, queries.layers.size * k)
        search = Search(new_table(k + 1), new_table(k + 1), np.empty(MAX_DEPTH, np.int64), new_table(MAX_DEPTH))
        find_nearest(self.tree, valid, queries, k, bound, search, found)
        return found

    def nearest_of_all(self, points: Floats, k: int = 1, bound: float = math.inf) -> Neighbours:
        """The same for places (3, n), where every point is valid."""
        return self.nearest(self.validity(np.ones((0, self.size), bool)), make_queries(points), k, bound)

    def typical_square(self, k: int) -> float:
        """The median squared distance from a point to the `k`th nearest, itself included."""
        k, some = min(k, self.size), self.tree.points[:, :: max(1, self.size // 1000)]
        return float(np.median(self.nearest_of_all(some, k).squares[k - 1 :: k]))

    def within(self, valid: Validity, queries: Queries, bounds: Floats) -> Iterator[tuple[slice, Neighbours]]:
        """All neighbours within each query's squared chord, for as many queries at a time as fit a small buffer."""
        done = 0
        while done < bounds.size:
            found = _room_for(bounds.size - done, max(_PAIRS_AT_ONCE, self.size))
            count = find_within(self.tree, valid, some_queries(queries, slice(done, None)), bounds[done:], found)
            pairs = found.starts[count - 1] + found.counts[count - 1]
            yield (
                slice(done, done + count),
                Neighbours(found.starts[:count], found.counts[:count], found.points[:pairs], found.squares[:pairs]),
            )
            done += count


class StationIndex(Index):
    def __init__(self, y: Floats, x: Floats, on_sphere: bool) -> None:
        super().__init__(Cartesian(y, x, on_sphere).block().points())
        self.on_sphere, self.y, self.x = on_sphere, y[self.tree.rank], x[self.tree.rank]


def _room_for(queries: int, pairs: int) -> Neighbours:
    return Neighbours(np.empty(queries, np.intp), np.empty(queries, np.intp), np.zeros(pairs, np.intp), np.ones(pairs))


def make_queries(points: Floats, layers: Indices | None = None, skips: Indices | None = None) -> Queries:
    none = np.full(points.shape[1], -1)
    return Queries(*(np.ascontiguousarray(none if each is None else each) for each in (points, layers, skips)))


def some_queries(queries: Queries, which: slice | Indices) -> Queries:
    return make_queries(queries.points[:, which], queries.layers[which], queries.skips[which])


def candidates_for(needed: int, valid: Flags) -> int:
    """How many of the nearest stations will nearly always hold `needed` valid ones, in a typical layer."""
    share = max(float(np.median(valid.mean(axis=1))), 0.2)
    return needed if valid.all() else math.ceil((needed + 3 * math.sqrt(needed * (1 - share))) / share) + 1
