"""The bases along one axis of a block: a series, the axis's own modes, or wavelets."""

import functools
import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import scipy.fft

from xinterp.arrays import Floats, Indices
from xinterp.kernels.coding.wavelets import SHORTEST, wavelet

MOST_MODES = 64
LONGEST_WITH_MODES = 512
# A product with the matrix is quicker than an FFT up to so many terms, or thrice that where the length is awkward.
_FEW_TERMS = 48


class Kind(IntEnum):
    COSINE = 0
    WAVELET = 1
    FOURIER = 2
    NODES = 3


@dataclass(frozen=True, eq=False)
class Basis:
    kind: Kind
    size: int
    mirrors: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """(mode, term): whole numbers. Reflecting the series in each in turn puts one mode after another in front."""

    @functools.cached_property
    def _matrix(self) -> Floats:
        """(term, node), orthonormal."""
        matrix = _series(np.eye(self.size), self.kind, 0)
        for mode, mirror in enumerate(self.mirrors):
            _reflect(matrix[mode:], mirror[: self.size - mode])
        return matrix

    def _suits_matrix(self, terms: int) -> bool:
        few = _FEW_TERMS * (1 if scipy.fft.next_fast_len(self.size) == self.size else 3)
        is_series = self.kind in (Kind.COSINE, Kind.FOURIER) and self.size <= LONGEST_WITH_MODES
        return is_series and (len(self.mirrors) > 0 or terms <= few)

    @property
    def _splits(self) -> list[int]:
        sizes = [self.size]
        while sizes[-1] > SHORTEST:
            sizes.append((sizes[-1] + 1) // 2)
        return sizes

    @property
    def parents(self) -> Indices:
        """For each wavelet, the next coarser at its place, or -1."""
        parents, sizes = np.full(self.size, -1), self._splits if self.kind is Kind.WAVELET else []
        for end, start, coarser in zip(sizes, sizes[1:], sizes[2:], strict=False):
            parents[start:end] = np.minimum(coarser + np.arange(end - start) // 2, start - 1)
        return parents

    def terms(self, cube: Floats, axis: int) -> Floats:
        if self.kind is Kind.WAVELET:
            return _wavelet(cube.copy(), axis, self._splits[:-1], False)
        if self._suits_matrix(self.size):
            return _product(self._matrix, cube, axis)
        return _series(cube, self.kind, axis)

    def values(self, terms: Floats, axis: int) -> Floats:
        """Terms that are left off the end are zeros. `terms` is used up."""
        if self._suits_matrix(terms.shape[axis]):
            return _product(self._matrix[: terms.shape[axis]].T, terms, axis)
        whole = terms
        if terms.shape[axis] < self.size:
            whole = np.zeros([self.size if each == axis else size for each, size in enumerate(terms.shape)])
            whole[tuple(map(slice, terms.shape))] = terms
        if self.kind is Kind.WAVELET:
            return _wavelet(whole, axis, self._splits[-2::-1], True)
        return _series(whole, self.kind, axis, is_inverse=True)


def _product(matrix: Floats, cube: Floats, axis: int) -> Floats:
    if axis == 0:
        return (matrix @ cube.reshape(len(cube), -1)).reshape(-1, *cube.shape[1:])
    if axis == 1:
        return matrix @ cube
    return (cube.reshape(-1, cube.shape[2]) @ matrix.T).reshape(*cube.shape[:2], -1)


def _wavelet(cube: Floats, axis: int, sizes: list[int], is_inverse: bool) -> Floats:
    sheets, width = cube.reshape(math.prod(cube.shape[:axis]), -1), math.prod(cube.shape[axis + 1 :])
    wavelet(sheets, width, np.array(sizes, np.intp), np.empty(sheets.shape[1]), is_inverse)
    return cube


def _series(values: Floats, kind: Kind, axis: int, *, is_inverse: bool = False) -> Floats:
    if kind is Kind.NODES:
        return values
    if kind is Kind.COSINE:
        made = (scipy.fft.idct if is_inverse else scipy.fft.dct)(
            values, axis=axis, norm="ortho", overwrite_x=is_inverse
        )
    else:
        # The old interface packs the terms as 1, cos, -sin, cos, -sin, ... which is the order wanted.
        from scipy.fftpack import irfft, rfft

        size = values.shape[axis]
        scales = np.full(size, math.sqrt(2 / size))
        scales[[0, -1 + size % 2]] = math.sqrt(1 / size)
        scales = scales.reshape(-1, *[1] * (values.ndim - 1 - axis))
        made = irfft(values / scales, axis=axis) if is_inverse else rfft(values, axis=axis) * scales
    return np.ascontiguousarray(made)


def _reflect(rows: Floats, mirror: Floats) -> None:
    if (square := mirror @ mirror) > 0:
        rows -= np.outer(mirror * (2 / square), mirror @ rows)


class Modes:
    """A cube's own modes along one axis, in terms of a series."""

    def __init__(self, cube: Floats, axis: int, kind: Kind) -> None:
        self._kind, self._size = kind, cube.shape[axis]
        lines = np.moveaxis(cube, axis, 0).reshape(self._size, -1)
        energies, vectors = np.linalg.eigh(lines @ lines.T)
        self.sizes = np.sqrt(np.maximum(energies[::-1], 0))[: min(MOST_MODES, self._size - 1)]
        self._vectors = _series(vectors[:, ::-1][:, : self.sizes.size], kind, 0)

    def basis(self, count: int, step: float) -> Basis:
        """With `count` modes, each rounded so that the cube moves by about `step` along each term."""
        count = min(count, int(np.count_nonzero(self.sizes > 2 * step)))
        vectors, mirrors = self._vectors[:, :count].copy(), np.zeros((count, self._size))
        for mode in range(count):
            mirror = vectors[mode:, mode] * math.copysign(1, vectors[mode, mode])
            mirror[0] += np.linalg.norm(mirror)
            mirror *= self.sizes[mode] / step
            mirrors[mode, : mirror.size] = mirror = np.trunc(mirror + np.copysign(0.35, mirror))
            _reflect(vectors[mode:], mirror)
        return Basis(self._kind, self._size, mirrors)
