"""The stations that are valid in some slices, and the weights that those slices share."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.grids.search.index import StationIndex, make_queries
from xinterp.kernels.stations.kriging import RUN, Curve, Pairs, Sites, Solution, scratch_rows, solve, weighted_sums
from xinterp.kernels.toolkit.lane_memory import new_table
from xinterp.kernels.toolkit.lanes import LANES
from xinterp.machine.threads import run_in_blocks

NEAR = 24
"""The stations that tell how rough a slice is round a place."""
NO_DRIFT = np.empty(0)
# A squared chord of 60 nm: what rounding leaves of one place written in two longitude conventions.
_SAME_PLACE = 1e-28
_PAIRS_AT_ONCE, _MOST_SHARED = 2**16, 512
# Up to so many neighbours may be copies of a station, if they are within this share of the distance to the next.
_MOST_COPIES, _COPY_DISTANCE = 3, 0.05


class Lists(NamedTuple):
    """(place, neighbour), nearest first."""

    stations: Indices
    squares: Floats

    def first(self, count: int) -> Indices:
        return np.ascontiguousarray(self.stations[:, :count])


class Weights(NamedTuple):
    """What predicts some places, in any slice."""

    lists: Indices
    weights: Floats
    variance: Floats

    def applied(self, values: Floats) -> Floats:
        """(layer, place) from (station, layer)."""
        out = np.empty((len(self.lists), values.shape[1]))
        weighted_sums(self.weights, self.lists, values, out)
        return out.T


class Network:
    """Stations are numbered among the valid ones, in the tree's order."""

    def __init__(self, index: StationIndex, valid: Flags, drift: Floats, threads: int) -> None:
        self._index, self._valid, self.threads = index, index.validity(valid[None]), threads
        self._nodes, self._numbers = np.flatnonzero(valid), np.maximum(np.cumsum(valid) - 1, 0)
        self.size, self.on_sphere = self._nodes.size, index.on_sphere
        self.points, self.drift = np.ascontiguousarray(index.tree.points[:, valid]), drift

    def sites(self, which: slice | Indices = slice(None)) -> Sites:
        return Sites(np.ascontiguousarray(self.points[:, which]), self.drift[which] if self.drift.size else NO_DRIFT)

    def even_sample(self, most: int) -> Indices:
        return np.linspace(0, self.size - 1, min(self.size, most)).astype(np.intp)

    def nearest(self, points: Floats, count: int, skips: Indices | None = None) -> Lists:
        queries = make_queries(points, np.zeros(points.shape[1], np.intp), skips)
        found = self._index.nearest(self._valid, queries, count)
        stations = found.points if self.size == self._index.size else self._numbers[found.points]
        return Lists(stations.reshape(-1, count), found.squares.reshape(-1, count))

    def others(self, part: slice, count: int) -> Lists:
        """Round some of the stations themselves."""
        if count <= NEAR:
            return Lists(self.near.stations[part, :count], self.near.squares[part, :count])
        return self.nearest(self.points[:, part], count, self._nodes[part])

    @functools.cached_property
    def near(self) -> Lists:
        """Round each station, without it."""
        count = min(NEAR, self.size - 1)
        made = Lists(np.empty((self.size, count), np.intp), np.empty((self.size, count)))

        def search(part: slice) -> None:
            made.stations[part], made.squares[part] = self.nearest(self.points[:, part], count, self._nodes[part])

        self.in_blocks(search, self.size, count)
        return made

    @functools.cached_property
    def witnesses(self) -> Lists:
        """Round each station, without what may be its own report again, under a position that was rounded otherwise.

        A copy predicts it perfectly, and would hide both the nugget and the error. The last neighbour fills the room
        that is left, and a solution gives no weight to its repeats.
        """
        squares, count = self.near.squares, self.near.squares.shape[1]
        if count <= 2 * _MOST_COPIES:
            return self.near
        copies = (squares[:, :_MOST_COPIES] < _COPY_DISTANCE**2 * squares[:, _MOST_COPIES, None]).sum(axis=1)
        (rows,) = np.nonzero(copies)
        made, kept = Lists(self.near.stations.copy(), squares.copy()), np.arange(count) + copies[rows, None]
        for each in made:
            each[rows] = each[rows[:, None], np.minimum(kept, count - 1)]
        return made

    @functools.cached_property
    def spacing(self) -> float:
        """The median distance to a station's third neighbour."""
        return math.sqrt(np.median(self.witnesses.squares[:, :3][:, -1])) or 1.0

    def pairs(self, origins: Indices, reach: float) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Some at a time: an origin, another station within `reach` of it, and their squared distance."""
        queries = make_queries(self.points[:, origins], np.zeros_like(origins), self._nodes[origins])
        for part, found in self._index.within(self._valid, queries, np.full(origins.size, min(reach, 1e150) ** 2)):
            yield np.repeat(origins[part], found.counts), self._numbers[found.points], found.squares

    def in_blocks(self, work: Callable[[slice], None], places: int, width: int) -> None:
        """For work that holds `width` numbers for each place."""
        run_in_blocks(work, places, max(1024, _PAIRS_AT_ONCE // width), self.threads)

    def solved(self, places: Sites, lists: Indices, curve: Curve, are_alike: bool = False) -> Solution:
        count, k = lists.shape
        some = count if self.drift.size else 0
        out = Solution(np.empty((count, k)), np.empty(count), np.empty((some, k)), np.empty(some), np.empty(some))
        table = new_table(scratch_rows(k), slice(0))
        solve(self.sites(), places, lists, are_alike, curve, _SAME_PLACE * self.on_sphere, self._pairs(k), table, out)
        return out

    def _pairs(self, k: int) -> Pairs:
        most = min(4 * k, _MOST_SHARED)
        table = new_table(most * -(-most // LANES), slice(0))
        slots, lists = np.zeros(self.size, np.int32), np.empty((RUN, k), np.intp)
        return Pairs(slots, np.empty(most, np.intp), np.zeros((3, most)), table, table.ravel(), lists)


def weights_of(lists: Indices, solution: Solution, prior: float | Floats) -> Weights:
    """The `prior` counts as so much information that the slope on the drift is zero."""
    if solution.information.size == 0:
        return Weights(lists, solution.weights, solution.variance)
    information = solution.information + prior
    gain = solution.shortfall / np.where(information > 0, information, np.inf)
    weights = solution.weights + gain[:, None] * solution.slope_weights
    return Weights(lists, weights, solution.variance + gain * solution.shortfall)
