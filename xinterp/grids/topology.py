"""How the rows and columns of a curvilinear grid hang together: its seam, its folds and its gaps."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.grids.cartesian import Cartesian
from xinterp.machine.threads import run_all, thread_count

# Two edges of the grid meet if they are typically no further apart than this many of their own cells.
_MEETING = 1.5
# A step this many times those on both sides of it is a gap between swaths or granules.
_GAP = 3.5
_TRIED_NODES = 24


class Fold(NamedTuple):
    row: int
    """0 or -1."""
    partners: Indices
    """For each column, the one that it faces; -1 if none."""


class Topology:
    def __init__(self, points: Floats, nodes: Indices, may_close: bool) -> None:
        """`points` is (3, node), with NaN where a node has no position."""
        self.points, self.whole, self.lines, self.closed = points, nodes, nodes, False
        """`whole` is turned so that any seam runs down a column, and `lines` is that without its halo columns."""
        self.folds: list[Fold] = []
        if not may_close or min(nodes.shape) <= 2:
            return
        for whole in (nodes, nodes.T):
            spacing, lines = self.gap(whole[:, -1], whole[:, -2]), whole
            # Halo columns repeat the first ones.
            for halo in range(1, min(7, whole.shape[1] // 2)):
                if self.gap(whole[:, -1], whole[:, halo - 1]) < 0.01 * spacing:
                    lines = whole[:, :-halo]
                    break
            # A last line that lies beyond a gap is far from all the others, and so proves nothing.
            is_apart = lines.shape[1] > 2 and spacing > _GAP * self.gap(lines[:, -2], lines[:, -3]) > 0
            if not is_apart and self._meet(lines[:, -1], lines[:, -2], lines[:, 0]):
                self.whole, self.lines, self.closed = whole, lines, True
                break
        for lines in [self.lines] if self.closed else [nodes, nodes.T]:
            ends = [(row, self._partners(lines[row], lines[row + way], way)) for row, way in ((0, 1), (-1, -1))]
            if folds := [Fold(row, partners) for row, partners in ends if partners is not None]:
                self.folds, self.whole, self.lines = folds, self.whole if self.closed else lines, lines
                break

    def gap(self, first: Indices, second: Indices) -> float:
        """The typical distance between these pairs of nodes."""
        gaps = self._gaps(first, second)
        return float(np.median(gaps[~np.isnan(gaps)])) if not np.isnan(gaps).all() else np.nan

    def _gaps(self, first: Indices, second: Indices) -> Floats:
        return np.asarray(np.linalg.norm(self.points[:, first] - self.points[:, second], axis=0))

    def _meet(self, edge: Indices, inner: Indices, other: Indices) -> bool:
        return self.gap(edge, other) <= _MEETING * self.gap(edge, inner)

    def _partners(self, edge: Indices, inner: Indices, way: int) -> Indices | None:
        """An edge may fold onto itself, as a tripolar grid's does, or ring a pole."""
        columns = np.arange(edge.size)
        shifts = [0, way, -way] * self.closed + self._pairing_shifts(edge, inner)
        turns = [shift + edge.size - 1 - columns for shift in shifts]
        if not self.closed:
            if not turns:
                return None
            facing = np.clip(turns[0], 0, edge.size - 1)
            meets = (turns[0] == facing) & (self._gaps(edge, edge[facing]) <= _MEETING * self._gaps(edge, inner))
            return np.where(meets & meets[facing], facing, -1)
        gaps = np.array([self.gap(edge, edge[turn % edge.size]) for turn in turns]) * np.where(
            np.arange(len(turns)) < 3, 1, 1.5
        )
        # Round a pole several fit equally, and rounding must not choose among them.
        partners = turns[int(np.argmax(gaps <= 1.001 * gaps.min()))] % edge.size
        return partners if self._meet(edge, inner, edge[partners]) else None

    def _pairing_shifts(self, edge: Indices, inner: Indices) -> list[int]:
        """The one shift, if there is one, by which the reversed edge passes by several of its own distant nodes."""
        size, tried = edge.size, np.unique(np.linspace(0, edge.size - 1, _TRIED_NODES).astype(int))
        apart = np.abs(tried[:, None] - np.arange(size))
        is_distant = (np.minimum(apart, size - apart) if self.closed else apart) > 3
        gaps = np.nan_to_num(np.where(is_distant, self._gaps(edge[tried, None], edge[None]), np.inf), nan=np.inf)
        meets = gaps.min(axis=1) <= _MEETING * self._gaps(edge[tried], inner[tried])
        shifts = (tried + gaps.argmin(axis=1) + 1 - size)[meets]
        values, counts = np.unique(shifts % size if self.closed else shifts, return_counts=True)
        return [int(values[counts.argmax()])] if counts.max(initial=0) >= 4 else []

    @functools.cached_property
    def round_trip(self) -> Indices:
        """`lines`, with the first column again if the sheet is closed."""
        return np.concatenate([self.lines, self.lines[:, :1]], axis=1) if self.closed else self.lines

    @functools.cached_property
    def gaps(self) -> tuple[Flags, Flags]:
        """The steps of `round_trip` that leap a gap: from each row to the next, and from each column."""
        from xinterp.kernels.quadrilaterals import squared_steps

        nodes = self.round_trip

        def along(axis: int) -> Flags:
            first, second = (nodes[:, :-1], nodes[:, 1:]) if axis else (nodes[:-1], nodes[1:])
            squared_steps(self.points, first, second, squares := np.empty(first.shape))
            return _leaps(squares.T).T if axis else _leaps(squares)

        down, across = run_all(along, (0, 1), thread_count())
        return down, across

    def strips(self) -> Iterator[tuple[Indices, Flags]]:
        """The sheet and then each fold, as an array of nodes; and which of the cells between them are real."""
        down, across = self.gaps
        yield self.round_trip, ~(down[:, :-1] & down[:, 1:]) & ~(across[:-1] & across[1:])
        for row, partners in self.folds:
            pairs = np.append(partners, partners[: int(self.closed)])
            yield np.stack([self.round_trip[row], self.lines[row][pairs]]), ((pairs[:-1] >= 0) & (pairs[1:] >= 0))[None]


def _leaps(squares: Floats) -> Flags:
    """Among squared steps along the first axis, those far longer than is usual on either side."""
    leaps, limits = np.zeros_like(squares, bool), _GAP**2 * squares
    leaps[1:] = squares[1:] > limits[:-1]
    leaps[:-1] |= squares[:-1] > limits[1:]
    if not leaps.any():
        return leaps
    rows, columns = np.nonzero(leaps)
    usual = np.zeros(rows.size)
    for side in (-1, 1):
        near = rows + side * np.arange(1, 4)[:, None]
        steps = squares[np.clip(near, 0, len(squares) - 1), columns]
        steps = np.sort(np.where((near >= 0) & (near < len(squares)) & (steps > 0), steps, np.nan), axis=0)
        # The median of three, or the larger of two.
        usual = np.fmax(usual, np.fmax(steps[0], steps[1]))
    leaps[rows, columns] = (squares[rows, columns] > _GAP**2 * usual) & (usual > 0)
    return leaps


def is_in_order(y: Floats, x: Floats, on_sphere: bool) -> bool:
    """Whether most cells turn the same way. Stations that were only reshaped to two dimensions do not."""
    if min(y.shape) < 2:
        return True
    rows, columns = np.divmod(np.linspace(0, (len(y) - 1) * (y.shape[1] - 1) - 1, 1000).astype(int), y.shape[1] - 1)
    picks = [(rows + down, columns + across) for down, across in ((0, 0), (0, 1), (1, 0))]
    a, b, c = (Cartesian(y[each], x[each], on_sphere).block().points() for each in picks)
    turns = (np.cross(b - a, c - a, axis=0) * (a if on_sphere else np.array([[0], [0], [1]]))).sum(axis=0)
    left, right = np.count_nonzero(turns > 0), np.count_nonzero(turns < 0)
    return bool(y.size < 25 or min(left, right) <= 0.3 * (left + right))
