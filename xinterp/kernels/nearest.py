"""The k nearest points of a tree. Up to eight queries that lie close together walk it as one, a lane each."""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.jit import bare_kernel, step
from xinterp.kernels.toolkit.lane_memory import get, load, put
from xinterp.kernels.toolkit.lanes import LANES, Lanes, any_of, greater, lane_of, lesser, root, spread, where
from xinterp.kernels.tree import Neighbours, Queries, Tree, Validity, square_between, square_to_point

# Squared distances within this factor are tied, and the station that comes first in the source wins.
_TIE = 1 + 1e-12
# A bound from the triangle inequality must outlast rounding and ties.
_MARGIN = 1 + 1e-9


class Search(NamedTuple):
    """Scratch memory. The first two are tables of k + 1 rows, nearest first; the last row takes what is pushed out."""

    squares: Floats
    ranks: Floats
    stack: Indices
    gaps: Floats
    """A table of the squared distances to the nodes on the stack."""


@step
def _squares_to_box(tree: Tree, node: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    box = tree.boxes[np.uint64(node)]
    dx = greater(greater(box[0] - x, x - box[3]), 0.0)
    dy = greater(greater(box[1] - y, y - box[4]), 0.0)
    dz = greater(greater(box[2] - z, z - box[5]), 0.0)
    return dx * dx + dy * dy + dz * dz


@step
def _insert(search: Search, filled: int, square: Lanes, rank: float) -> None:
    """Put a point into each lane's list, of which at most `filled` rows are in use. A lane of NaN takes none."""
    moving, tied = square == square, square * _TIE
    own_square, own_rank, at = get(search.squares, filled), get(search.ranks, filled), filled
    # Looking whether all have arrived costs more than a few idle steps do.
    while at > 0 and (at & 7 != 0 or any_of(moving)):
        other_square, other_rank = get(search.squares, at - 1), get(search.ranks, at - 1)
        passes = moving & (other_square * _TIE >= square) & ((other_square > tied) | (other_rank > rank))
        put(search.squares, at, where(passes, other_square, where(moving, square, own_square)))
        put(search.ranks, at, where(passes, other_rank, where(moving, rank, own_rank)))
        own_square, own_rank, moving, at = other_square, other_rank, passes, at - 1
    put(search.squares, at, where(moving, square, own_square))
    put(search.ranks, at, where(moving, rank, own_rank))


@step
def _search(
    tree: Tree,
    valid: Validity,
    queries: Queries,
    first: int,
    size: int,
    k: int,
    bound: float,
    known: float,
    search: Search,
) -> float:
    """Fill the lists of these queries, and give the squared size of the first leaf reached.

    `known` is the squared distance from the query before to its last neighbour.
    """
    leaves, layer, packet = tree.edges.size - 1, queries.layers[first], slice(first, first + size)
    x, y, z = load(queries.points[0][packet], 0), load(queries.points[1][packet], 0), load(queries.points[2][packet], 0)
    skips, limit, filled, leaf_square = load(queries.skips[packet], 0), spread(bound), 0, -1.0
    if first and queries.layers[first - 1] == layer:
        # The last query's neighbours show how far these need look, which spares most points a place in the lists.
        last = queries.points[:, first - 1]
        dx, dy, dz = x - last[0], y - last[1], z - last[2]
        far = root(dx * dx + dy * dy + dz * dz) + math.sqrt(known)
        limit = where((skips < 0.0) & (far * far * _MARGIN < bound), far * far * _MARGIN, bound)
    for row in range(k):
        put(search.squares, row, spread(np.inf))
        put(search.ranks, row, spread(np.inf))
    search.stack[0], depth = 1, 1
    put(search.gaps, 0, (x + y + z) * 0.0)
    while depth:
        depth -= 1
        node = search.stack[np.uint64(depth)]
        if not any_of(get(search.gaps, depth) <= limit) or (layer >= 0 and not valid.nodes[layer, node]):
            continue
        if node < leaves:
            left, right = _squares_to_box(tree, 2 * node, x, y, z), _squares_to_box(tree, 2 * node + 1, x, y, z)
            # The nearer child goes on top, as the middle query sees them.
            swap = int(lane_of(right, LANES // 2) >= lane_of(left, LANES // 2))
            search.stack[np.uint64(depth + swap)], search.stack[np.uint64(depth + 1 - swap)] = 2 * node, 2 * node + 1
            put(search.gaps, depth + swap, left)
            put(search.gaps, depth + 1 - swap, right)
            depth += 2
            continue
        if leaf_square < 0:
            box = tree.boxes[node]
            leaf_square = (box[3] - box[0]) ** 2 + (box[4] - box[1]) ** 2 + (box[5] - box[2]) ** 2
        for point in range(tree.edges[node - leaves], tree.edges[node - leaves + 1]):
            square = square_to_point(tree, point, x, y, z)
            wanted = (square <= limit) & (skips != point)
            if any_of(wanted) and (layer < 0 or valid.points[layer, point]):
                _insert(search, filled, where(wanted, square, np.nan), float(tree.rank[np.uint64(point)]))
                limit, filled = lesser(get(search.squares, k - 1) * _TIE, limit), min(filled + 1, k)
    return leaf_square


@bare_kernel
def find_nearest(
    tree: Tree, valid: Validity, queries: Queries, k: int, bound: float, search: Search, found: Neighbours
) -> None:
    """Up to `k` points within the squared distance `bound` of each query, nearest first."""
    first, reach, known = 0, 0.0, np.inf
    while first < queries.layers.size:
        size = 1
        while (
            size < min(LANES, queries.layers.size - first)
            and queries.layers[first + size] == queries.layers[first]
            and square_between(queries.points, first, first + size) <= 4 * reach
        ):
            size += 1
        reach = _search(tree, valid, queries, first, size, k, bound, known, search)
        for lane in range(size):
            start, count = (first + lane) * k, 0
            for row in range(np.uint64(k)):
                rank, at = search.ranks[row, np.uint64(lane)], np.uint64(start) + row
                if rank < np.inf:
                    found.points[at] = tree.by_rank[np.uint64(np.int64(rank))]
                    found.squares[at], count = search.squares[row, np.uint64(lane)], count + 1
            found.starts[first + lane], found.counts[first + lane] = start, count
        known = search.squares[k - 1, size - 1]
        reach = max(reach, min(known, bound))
        first += size
