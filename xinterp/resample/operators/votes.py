"""Operators that take the class with the largest area, by the weights of a conservative mean."""

from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array, DType, Flags
from xinterp.cf.values.packing import NEVER_WRITTEN
from xinterp.errors import XinterpError
from xinterp.kernels.sparse import Rows
from xinterp.kernels.votes import Rules, Tally, vote_grid, vote_links
from xinterp.resample.operators.copy import dtype_with_gaps
from xinterp.resample.operators.matrix import Matrix
from xinterp.resample.operators.separable import BlendGrid

_FIRST_SLOTS = 2**12


@dataclass(frozen=True, kw_only=True)
class Votes:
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

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        part, slots = out[:, start:stop], _FIRST_SLOTS
        whole = out if out.dtype == maps.dtype else np.zeros((len(out), stop, *out.shape[2:]), maps.dtype)
        missing = np.array([*self.missing, (NEVER_WRITTEN, NEVER_WRITTEN)], np.float64)
        while not self._vote(
            maps,
            whole,
            start,
            stop,
            Tally(np.zeros(slots, maps.dtype), np.zeros(slots), np.empty(slots // 4, np.intp)),
            missing,
        ):
            slots *= 16
        if whole is not out:
            part[...] = whole[:, start:stop]
        if part.dtype.kind == "f":
            part[(part == np.float32(NEVER_WRITTEN)) | self._outside(start, stop)] = np.nan
        return False

    def _vote(self, maps: Array, out: Array, start: int, stop: int, tally: Tally, missing: Array) -> bool:
        raise NotImplementedError

    def _outside(self, start: int, stop: int) -> Flags:
        raise NotImplementedError


def _countable(maps: Array) -> Array:
    dtype = (
        np.uint8 if maps.dtype.kind == "b" else np.float32 if maps.dtype == np.float16 else maps.dtype.newbyteorder("=")
    )
    return np.require(maps, dtype, "A")


@dataclass(frozen=True)
class VoteGrid(Votes, BlendGrid):
    @property
    def cost(self) -> int:
        return 8 * super().cost if self.plan.rows_first else 8

    def prepare(self, maps: Array) -> Array:
        return _countable(maps)

    def _vote(self, maps: Array, out: Array, start: int, stop: int, tally: Tally, missing: Array) -> bool:
        return vote_grid(
            maps, out, start, stop, self.plan.rows, self.plan.columns, tally, Rules(missing, self.threshold)
        )

    def _outside(self, start: int, stop: int) -> Flags:
        rows, columns = (np.diff(each.starts) == 0 for each in self.plan[:2])
        return np.asarray(rows[start:stop, None] | columns)


@dataclass(frozen=True)
class VoteLinks(Votes, Matrix):
    def prepare(self, maps: Array) -> Array:
        return _countable(maps).reshape(len(maps), -1)

    def _vote(self, maps: Array, out: Array, start: int, stop: int, tally: Tally, missing: Array) -> bool:
        links = self.links
        rows = Rows(links.starts, links.nodes, links.weights, links.weights, links.shares)
        return vote_links(maps, out, start, stop, rows, tally, Rules(missing, self.threshold))

    def _outside(self, start: int, stop: int) -> Flags:
        return np.asarray(np.diff(self.links.starts[start : stop + 1]) == 0)
