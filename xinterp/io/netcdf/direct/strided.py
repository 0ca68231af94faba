"""Read a box of an array that is stored plainly, with a fixed step in bytes along each axis."""

import functools
import io
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array, DType
from xinterp.io.netcdf.direct.source import read_at

Box = tuple[slice, ...]
Fetch = Callable[[int, Array], None]
"""Fills contiguous memory with the bytes from an offset."""

# Bytes that must be swapped or picked go through a buffer that stays in the processor's cache.
_BUFFER_BYTES = 2**18
# Skipping less than this costs more than reading it.
_LEAST_GAP = 2**14


@dataclass(frozen=True)
class Strided:
    offset: int
    strides: tuple[int, ...]
    dtype: DType

    def read(self, file: io.FileIO, box: Box, out: Array) -> None:
        self.gather(functools.partial(read_at, file), box, out)

    def gather(self, fetch: Fetch, box: Box, out: Array) -> None:
        """Offsets are fetched in ascending order, and none twice."""
        start = sum(part.start * stride for part, stride in zip(box, self.strides, strict=True))
        self._gather(fetch, self.offset + start, self.strides, out)

    def _gather(self, fetch: Fetch, offset: int, strides: tuple[int, ...], out: Array) -> None:
        span = self.dtype.itemsize + sum((size - 1) * stride for size, stride in zip(out.shape, strides, strict=True))
        if span == out.nbytes and out.dtype == self.dtype and out.flags.c_contiguous:
            fetch(offset, out)
        elif span <= min(_BUFFER_BYTES, out.nbytes + _LEAST_GAP * math.prod(out.shape[:-1])):
            fetch(offset, buffer := np.empty(span, np.uint8))
            out[...] = np.ndarray(out.shape, self.dtype, buffer, strides=strides)
        elif len(out) == 1:
            self._gather(fetch, offset, strides[1:], out[0, ...])
        else:
            step = max(1, min(_BUFFER_BYTES // strides[0], len(out) // 2))
            for first in range(0, len(out), step):
                self._gather(fetch, offset + first * strides[0], strides, out[first : first + step])


def packed_strides(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    return tuple(math.prod(shape[axis + 1 :]) * itemsize for axis in range(len(shape)))
