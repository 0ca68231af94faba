"""Read a variable as a matrix, one strip at a time, so that memory stays bounded however it is chunked."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, float_dtype
from xinterp.engine.stacks import chunk_bytes

_STRIP_BYTES = 32 * 2**20


class Strips:
    """The first `row_dims` dimensions give the rows, and the others the columns. `rows` and `columns` give new
    float64 arrays, less the means."""

    def __init__(self, variable: xr.Variable, row_dims: int = 1) -> None:
        self._variable, self._row_dims = variable, row_dims
        self.shape = math.prod(variable.shape[:row_dims]), math.prod(variable.shape[row_dims:])
        self._values = (_STRIP_BYTES if variable.chunks is None else chunk_bytes()) // 8
        self.means = np.zeros(self.shape[1])
        """What is taken from each column. One whose mean is NaN is zero."""

    def rows(self) -> Iterator[tuple[slice, Floats]]:
        for part, box in _boxes(self._variable.shape[: self._row_dims], self._values // self.shape[1]):
            yield part, self._centred(self._read(box).reshape(-1, self.shape[1]), self.means)

    def columns(self) -> Iterator[tuple[slice, Floats]]:
        return ((part, self._centred(strip, self.means[part])) for part, strip in self.stored_columns())

    def stored_columns(self) -> Iterator[tuple[slice, Array]]:
        """As they are, in float32 or float64, and with no copy where the data are in memory."""
        for part, box in _boxes(self._variable.shape[self._row_dims :], self._values // self.shape[0]):
            yield part, self._read((slice(None),) * self._row_dims + box).reshape(self.shape[0], -1)

    def _read(self, box: tuple[slice, ...]) -> Array:
        values = self._variable[box].to_numpy()
        return np.require(values, float_dtype(values.dtype), "A")

    @staticmethod
    def _centred(strip: Array, means: Floats) -> Floats:
        centred: Floats = np.subtract(strip, means, order="C")
        centred[:, np.isnan(means)] = 0
        return centred


def _boxes(shape: tuple[int, ...], most: int) -> Iterator[tuple[slice, tuple[slice, ...]]]:
    """Consecutive runs of at most so many elements, each as its flat place and as a box."""
    axis = next(at for at in range(len(shape)) if math.prod(shape[at + 1 :]) <= max(1, most))
    inner, done = math.prod(shape[axis + 1 :]), 0
    lines = max(1, most // inner)
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], lines):
            size = inner * min(lines, shape[axis] - start)
            yield slice(done, done + size), (*(slice(at, at + 1) for at in outer), slice(start, start + lines))
            done += size
