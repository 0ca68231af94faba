"""Operators that take the class with the largest area, by the weights of a conservative mean."""

from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array, DType, Flags
from xinterp.cf.values.packing import NEVER_WRITTEN
from xinterp.errors import XinterpError
from xinterp.kernels.sparse import Rows
from xinterp.kernels.votes import Rules, Tally, vote_grid, vote_links
from xinterp.resample.operators.blend import Blend
from xinterp.resample.operators.copy import dtype_with_gaps
from xinterp.resample.operators.matrix import Matrix
from xinterp.resample.operators.separable import BlendGrid

_FIRST_SLOTS = 2**12


def _tally(slots: int, dtype: DType) -> Tally:
    return Tally(np.zeros(slots, dtype), np.zeros(slots), np.empty(slots // 4, np.intp))


@dataclass(frozen=True, kw_only=True)
class Votes(Blend):
    has_gaps: bool
    """Whether any of the whole target is outside, which decides the type of every block."""
    missing: tuple[tuple[float, float], ...] = ()
    """The intervals of integers that mark a missing value."""

    @property
    def follows_layout(self) -> bool:
        return False

    def result_dtype(self, source: DType) -> DType:
        if source.kind not in "biuf":
            raise XinterpError(
                f"mode counts classes that are real numbers, and these are {source}. Use method='nearest'."
            )
        return dtype_with_gaps(source) if self.has_gaps else source

    def prepare(self, maps: Array) -> Array:
        dtype = maps.dtype.newbyteorder("=")
        return np.require(
            maps, np.uint8 if dtype.kind == "b" else np.float32 if maps.dtype == np.float16 else dtype, "A"
        )

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        part, slots = out[:, start:stop], _FIRST_SLOTS
        whole = out if out.dtype == maps.dtype else np.zeros((len(out), stop, *out.shape[2:]), maps.dtype)
        rules = Rules(np.array([*self.missing, (NEVER_WRITTEN, NEVER_WRITTEN)], np.float64), self.threshold)
        while not self._vote(maps, whole, start, stop, _tally(slots, maps.dtype), rules):
            slots *= 16
        if whole is not out:
            part[...] = whole[:, start:stop]
        if part.dtype.kind == "f":
            part[(part == np.float32(NEVER_WRITTEN)) | self._outside(start, stop)] = np.nan
        return False

    def _vote(self, maps: Array, out: Array, start: int, stop: int, tally: Tally, rules: Rules) -> bool:
        raise NotImplementedError

    def _outside(self, start: int, stop: int) -> Flags:
        raise NotImplementedError


@dataclass(frozen=True)
class VoteGrid(Votes, BlendGrid):
    @property
    def cost(self) -> int:
        return 8 * super().cost if self.plan.rows_first else 8

    def _vote(self, maps: Array, out: Array, start: int, stop: int, tally: Tally, rules: Rules) -> bool:
        return vote_grid(maps, out, start, stop, self.plan.rows, self.plan.columns, tally, rules)

    def _outside(self, start: int, stop: int) -> Flags:
        rows, columns = (np.diff(each.starts) == 0 for each in self.plan[:2])
        return np.asarray(rows[start:stop, None] | columns)


@dataclass(frozen=True)
class VoteLinks(Votes, Matrix):
    def prepare(self, maps: Array) -> Array:
        return super().prepare(maps).reshape(len(maps), -1)

    def _vote(self, maps: Array, out: Array, start: int, stop: int, tally: Tally, rules: Rules) -> bool:
        links = self.links
        rows = Rows(links.starts, links.nodes, links.weights, links.weights, links.shares)
        return vote_links(maps, out, start, stop, rows, tally, rules)

    def _outside(self, start: int, stop: int) -> Flags:
        return np.asarray(np.diff(self.links.starts[start : stop + 1]) == 0)
