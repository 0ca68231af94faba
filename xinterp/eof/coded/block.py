"""One block, from values to bytes and back."""

import numpy as np

from xinterp.arrays import Array, DType, Flags, Floats
from xinterp.eof.coded.layers import Transform, read_layers, write_layers
from xinterp.eof.coded.pyramid import code_pyramid, refine
from xinterp.eof.coded.stream import Damaged, Stream
from xinterp.eof.coded.units import FRACTIONS, Units, least_error, reach_of

_GAPS = np.array([np.nan, np.inf, -np.inf])
_NO_GAPS, _NAN, _INFINITE = range(3)
_FLAT, _LAYERS, _PYRAMID = range(3)


class TooPrecise(Exception):
    """The bound is below what the block's largest value allows."""


class Block:
    """A cube (map, row, column) made ready to be written, in any number of ways."""

    def __init__(self, values: Array, error: float) -> None:
        self._source = values
        self._has_seam = values.shape[2] > 2 and np.array_equal(values[..., 0], values[..., -1], equal_nan=True)
        self._values = values = values[..., : values.shape[2] - self._has_seam]
        low, high = float(values.min()), float(values.max())
        self.gaps: Flags | None = None if np.isfinite([low, high]).all() else ~np.isfinite(values, order="C")
        self.nodes = values.size - (0 if self.gaps is None else int(np.count_nonzero(self.gaps)))
        if self.gaps is not None:
            valid = values[~self.gaps] if self.nodes else np.zeros(1)
            low, high = float(valid.min()), float(valid.max())
        if error < least_error(max(-low, high), values.dtype):
            raise TooPrecise
        self._units = Units.between(low, high, reach_of(error, values.dtype), values.dtype)
        self.largest = float(np.abs(self._units.steps(np.array([low, high]))).max())
        self.cube = self._units.steps(values if self.gaps is None else np.where(self.gaps, low, values))
        if self.gaps is not None and not self.is_flat:
            self.cube = _filled(self.cube, ~self.gaps)
        self._head = self._written_head()

    @property
    def is_flat(self) -> bool:
        return self.largest <= 0.5

    def _written_head(self) -> Stream:
        stream = Stream.to_write(self.cube.size)
        stream.count(self._has_seam, 1)
        if self.gaps is None:
            stream.count(_NO_GAPS, _INFINITE)
        else:
            missing = self._values[self.gaps]
            kinds = (1.0 * (missing == np.inf) + 2.0 * (missing == -np.inf)).reshape(1, 1, -1)
            stream.count(_INFINITE if kinds.any() else _NAN, _INFINITE)
            stream.mask(self.gaps)
            if kinds.any():
                stream.cube(kinds)
        stream.count(FRACTIONS - 1 - self._units.fraction, FRACTIONS - 2)
        stream.signed(self._units.offset)
        return stream

    def _started(self, method: int) -> Stream:
        stream = self._head.copy()
        stream.count(method, _PYRAMID)
        return stream

    def as_flat(self) -> tuple[bytes, Floats]:
        """Like the next two: the bytes, and the steps that they are read as."""
        return self._started(_FLAT).finished(), np.zeros(self.cube.shape)

    def as_layers(self, transform: Transform) -> tuple[bytes, Floats]:
        stream = self._started(_LAYERS)
        steps = write_layers(stream, self.cube, self.gaps, transform)
        return stream.finished(), steps

    def as_pyramid(self, care: int) -> tuple[bytes, Floats]:
        stream, gaps = self._started(_PYRAMID), np.zeros(self.cube.shape, bool) if self.gaps is None else self.gaps
        steps = code_pyramid(stream, self.cube, gaps, care)
        return stream.finished(), steps

    def errors(self, steps: Floats) -> tuple[float, float, int]:
        """At the valid nodes: the largest error, the sum of squares in terms of that, and their number."""
        made = _with_seam(self._units.values(steps, self._source.dtype), self._has_seam)
        with np.errstate(invalid="ignore"):
            errors = np.subtract(made, self._source, dtype=np.float64).ravel()
        errors = errors if self.gaps is None else errors[np.isfinite(self._source).ravel()]
        largest = float(np.max([errors.max(initial=0), -errors.min(initial=0)]))
        errors /= largest or 1
        return largest, float(np.einsum("i,i", errors, errors)), errors.size


def read_block(data: bytes, shape: tuple[int, ...], reach: float, dtype: DType) -> Array:
    stream = Stream.to_read(data)
    has_seam = bool(stream.count(0, int(shape[2] > 2)))
    shape = (*shape[:2], shape[2] - has_seam)
    gaps, kinds, marks = np.zeros(shape, bool), np.zeros(1), stream.count(0, _INFINITE if dtype.kind == "f" else 0)
    if marks:
        gaps = stream.mask(gaps)
    if marks == _INFINITE:
        stream.cube(kinds := np.zeros((1, 1, np.count_nonzero(gaps))))
        if kinds.min(initial=0) < 0 or kinds.max(initial=0) >= _GAPS.size:
            raise Damaged("a gap is of no known kind")
    units = Units(reach, FRACTIONS - 1 - stream.count(0, FRACTIONS - 2), stream.signed(0))
    method = stream.count(0, _PYRAMID)
    with np.errstate(all="ignore"):
        steps = read_layers(stream, shape) if method == _LAYERS else np.zeros(shape)
        steps = code_pyramid(stream, steps, gaps) if method == _PYRAMID else steps
    stream.require_end()
    values = units.values(steps, dtype)
    if marks:
        values[gaps] = _GAPS[kinds.astype(int).ravel()]
    return _with_seam(values, has_seam)


def _with_seam(values: Array, has_seam: bool) -> Array:
    return np.concatenate([values, values[..., :1]], axis=2) if has_seam else values


def _filled(cube: Floats, valid: Flags) -> Floats:
    """With smooth values in the gaps, which cost few bits: each map's coarser means, relaxed at each level."""
    if valid.all() or cube.shape[1:] == (1, 1):
        return np.where(valid, cube, 0)
    counts = _binned(valid.astype(np.float64))
    smooth = np.empty(cube.shape)
    refine(_filled(_binned(cube * valid) / np.maximum(counts, 1e-9), counts > 0), smooth)
    for _ in range(4):
        np.copyto(smooth, cube, where=valid)
        smooth = _blurred(_blurred(smooth, 1), 2)
    np.copyto(smooth, cube, where=valid)
    return smooth


def _binned(cube: Floats) -> Floats:
    return _blurred(_blurred(cube, 1)[:, ::2], 2)[..., ::2]


def _blurred(cube: Floats, axis: int) -> Floats:
    lines, out = np.moveaxis(cube, axis, 0), cube * 2
    sums = np.moveaxis(out, axis, 0)
    sums[1:] += lines[:-1]
    sums[:-1] += lines[1:]
    sums[0] += lines[0]
    sums[-1] += lines[-1]
    out /= 4
    return out
