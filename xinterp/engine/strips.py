"""Read a variable as a matrix, one strip at a time, so that memory stays bounded however it is chunked."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, float_dtype
from xinterp.engine.stacks import chunk_bytes

_STRIP_BYTES = 32 * 2**20


class Strips:
    """The first dimension gives the rows, and the other one or two the columns. `rows` and `columns` give new
    float64 arrays, less the means."""

    def __init__(self, variable: xr.Variable) -> None:
        self._variable = variable
        self.shape = variable.shape[0], math.prod(variable.shape[1:])
        self._values = (_STRIP_BYTES if variable.chunks is None else chunk_bytes()) // 8
        self.means = np.zeros(self.shape[1])
        """What is taken from each column. One whose mean is NaN is zero."""

    def rows(self) -> Iterator[tuple[slice, Floats]]:
        count = max(1, self._values // self.shape[1])
        for start in range(0, self.shape[0], count):
            strip = self._read(slice(start, start + count))
            yield slice(start, start + len(strip)), self._centred(strip, self.means)

    def columns(self) -> Iterator[tuple[slice, Floats]]:
        return ((part, self._centred(strip, self.means[part])) for part, strip in self.stored_columns())

    def stored_columns(self) -> Iterator[tuple[slice, Array]]:
        """As they are, in float32 or float64, and with no copy where the data are in memory."""
        count, width = max(1, self._values // self.shape[0]), math.prod(self._variable.shape[2:])
        lines, done = max(1, count // width), 0
        for line in range(0, self._variable.shape[1], lines):
            # A line of the map that is too long by itself is cut up.
            for cut in [()] if count >= width else [(slice(at, at + count),) for at in range(0, width, count)]:
                strip = self._read(slice(None), slice(line, line + lines), *cut)
                yield slice(done, done + strip.shape[1]), strip
                done += strip.shape[1]

    def _read(self, *index: slice) -> Array:
        values = self._variable[index].to_numpy()
        return np.require(values, float_dtype(values.dtype), "A").reshape(len(values), -1)

    @staticmethod
    def _centred(strip: Array, means: Floats) -> Floats:
        centred: Floats = np.subtract(strip, means, order="C")
        centred[:, np.isnan(means)] = 0
        return centred
