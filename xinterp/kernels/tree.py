"""A k-d tree over points in three dimensions, which can search among the stations valid in one layer."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.kernels.toolkit.jit import kernel, step
from xinterp.kernels.toolkit.lanes import Lanes

MAX_DEPTH = 64


class Tree(NamedTuple):
    """Node 1 is the root, and node i has children 2i and 2i + 1. The second half of the nodes are leaves."""

    points: Floats
    """(3, point), in the order of the leaves."""
    rank: Indices
    """Each point's place in the source."""
    by_rank: Indices
    """The inverse: the point of each rank."""
    boxes: Floats
    """(node, 6): the least and then the greatest x, y and z."""
    edges: Indices
    """Where each leaf's points start."""


class Validity(NamedTuple):
    points: Flags
    """(layer, point)"""
    nodes: Flags
    """(layer, node): whether any point below is valid."""


class Discs(NamedTuple):
    """The radius of a disc round each point, as a chord, and the greatest under each node of the tree."""

    points: Floats
    nodes: Floats


class Queries(NamedTuple):
    points: Floats
    """(3, query)"""
    layers: Indices
    """The layer whose valid points each query sees, or -1 for all points."""
    skips: Indices
    """A point that each query leaves out, or -1."""


class Neighbours(NamedTuple):
    """For query q, `counts[q]` entries from `starts[q]`."""

    starts: Indices
    counts: Indices
    points: Indices
    squares: Floats


@step
def _partition(points: Floats, rank: Indices, axis: int, low: int, high: int, middle: int) -> None:
    """Quickselect: no point before `middle` is then greater along `axis` than any from it on."""
    keys = points[axis]
    while low < high:
        pivot, i, j = keys[middle], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                for each in range(3):
                    points[each, i], points[each, j] = points[each, j], points[each, i]
                rank[i], rank[j] = rank[j], rank[i]
                i, j = i + 1, j - 1
        low, high = i if j < middle else low, j if middle < i else high


@kernel
def build(tree: Tree, root: int, depth: int) -> None:
    """Reorder the points and their ranks, and fill in the boxes, for so many levels. Coordinates must be finite."""
    leaves = tree.edges.size - 1
    for level in range(depth):
        width = 1
        while (root << level) * width < leaves:
            width *= 2
        for node in range(root << level, (root + 1) << level):
            first = node * width - leaves
            start, stop, box = tree.edges[first], tree.edges[first + width], tree.boxes[node]
            x, y, z = tree.points[0, start:stop], tree.points[1, start:stop], tree.points[2, start:stop]
            x0 = y0 = z0 = np.inf
            x1 = y1 = z1 = -np.inf
            for at in range(x.size):
                x0, y0, z0 = min(x0, x[at]), min(y0, y[at]), min(z0, z[at])
                x1, y1, z1 = max(x1, x[at]), max(y1, y[at]), max(z1, z[at])
            box[0], box[1], box[2], box[3], box[4], box[5] = x0, y0, z0, x1, y1, z1
            widest = 2 if z1 - z0 > max(x1 - x0, y1 - y0) else int(y1 - y0 > x1 - x0)
            if width > 1:
                _partition(tree.points, tree.rank, widest, start, stop - 1, tree.edges[first + width // 2])


@step
def square_to_box(tree: Tree, node: int, x: float, y: float, z: float) -> float:
    b, k = tree.boxes, np.uint64(node)
    dx = max(b[k, 0] - x, x - b[k, 3], 0.0)
    dy = max(b[k, 1] - y, y - b[k, 4], 0.0)
    dz = max(b[k, 2] - z, z - b[k, 5], 0.0)
    return float(dx * dx + dy * dy + dz * dz)


@step
def square_to_point(tree: Tree, point: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """From one place, or from one in each lane."""
    p, k = tree.points, np.uint64(point)
    dx, dy, dz = p[0, k] - x, p[1, k] - y, p[2, k] - z
    return dx * dx + dy * dy + dz * dz


@step
def square_between(places: Floats, first: int, second: int) -> float:
    a, b = np.uint64(first), np.uint64(second)
    dx, dy, dz = places[0, a] - places[0, b], places[1, a] - places[1, b], places[2, a] - places[2, b]
    return float(dx * dx + dy * dy + dz * dz)


@step
def _opened(tree: Tree, node: int, stack: Indices, depth: int) -> tuple[int, range]:
    """The stack's new depth, and a leaf's points. Any other node has none, and puts its children on the stack."""
    leaf = node - (tree.edges.size - 1)
    if leaf >= 0:
        return depth, range(tree.edges[leaf], tree.edges[leaf + 1])
    stack[depth], stack[depth + 1] = 2 * node + 1, 2 * node
    return depth + 2, range(0)


@kernel
def find_within(tree: Tree, valid: Validity, queries: Queries, bounds: Floats, found: Neighbours) -> int:
    """Every point within each query's squared distance, unsorted. Gives how many queries fitted in `found`."""
    filled = 0
    stack = np.empty(MAX_DEPTH, np.int64)
    for q in range(queries.layers.size):
        x, y, z = queries.points[0, q], queries.points[1, q], queries.points[2, q]
        layer, start = queries.layers[q], filled
        stack[0], depth = 1, 0 if np.isnan(x + y + z) else 1
        while depth:
            depth -= 1
            node = stack[depth]
            if square_to_box(tree, node, x, y, z) > bounds[q] or (layer >= 0 and not valid.nodes[layer, node]):
                continue
            depth, points = _opened(tree, node, stack, depth)
            for point in points:
                square = square_to_point(tree, point, x, y, z)
                if square <= bounds[q] and point != queries.skips[q] and (layer < 0 or valid.points[layer, point]):
                    if filled == found.points.size:
                        return q
                    found.points[filled], found.squares[filled] = point, square
                    filled += 1
        found.starts[q], found.counts[q] = start, filled - start
    return queries.layers.size


@step
def covering(tree: Tree, discs: Discs, x: float, y: float, z: float, slack: float, stack: Indices, out: Indices) -> int:
    """The points whose discs come within `slack` of (x, y, z), in the tree's order."""
    count = 0
    stack[0], depth = 1, 0 if np.isnan(x + y + z) else 1
    while depth:
        depth -= 1
        node = stack[depth]
        if discs.nodes[node] == 0 or square_to_box(tree, node, x, y, z) > (discs.nodes[node] + slack) ** 2:
            continue
        depth, points = _opened(tree, node, stack, depth)
        for point in points:
            reach = discs.points[point]
            out[count] = point
            count += (reach > 0) & (square_to_point(tree, point, x, y, z) <= (reach + slack) ** 2)
    return count
