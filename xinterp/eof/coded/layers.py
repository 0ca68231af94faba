"""Code a cube to within a half as rounded terms of three bases, and then a correction at each node that they miss."""

from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Flags, Floats
from xinterp.eof.coded.bases import LONGEST_WITH_MODES, MOST_MODES, Basis, Kind
from xinterp.eof.coded.stream import Damaged, Stream

MOST_COARSENESS = 60
# The squared error, in steps, that is worth a bit.
_THRIFT = 0.11
_WORTH_KEEPING = 0.7

Bases = tuple[Basis, ...]


@dataclass(frozen=True)
class Transform:
    bases: Bases
    coarseness: int

    @property
    def step(self) -> float:
        return float(2 ** (self.coarseness / 3 - 1))


def _terms_of(cube: Floats, bases: Bases) -> Floats:
    for axis, basis in enumerate(bases):
        cube = basis.terms(cube, axis)
    return cube


def _values_of(rounded: Floats, transform: Transform) -> Floats:
    """The last axis is the slowest to transform, so it goes first, while the others are short."""
    values = rounded * transform.step
    for axis in (2, 1, 0):
        values = transform.bases[axis].values(values, axis)
    return values


def write_layers(stream: Stream, cube: Floats, gaps: Flags | None, transform: Transform) -> Floats:
    """The values as they are read."""
    terms = _terms_of(cube, transform.bases)
    kept = np.abs(terms) > _WORTH_KEEPING * transform.step
    lines = kept.any(axis=(1, 2)), (sheet := np.asarray(kept.any(axis=0))).any(axis=1), sheet.any(axis=0)
    box = [1 + int(np.flatnonzero(line).max(initial=0)) for line in lines]
    rounded = terms[tuple(map(slice, box))] / transform.step
    stream.count(transform.coarseness, MOST_COARSENESS)
    for basis, size in zip(transform.bases, box, strict=True):
        stream.count(basis.kind, max(Kind))
        stream.count(size - 1, basis.size)
        if stream.count(len(basis.mirrors), MOST_MODES):
            stream.cube(basis.mirrors[None].copy())
    _code_terms(stream, rounded, transform.bases)
    values = _values_of(rounded, transform)
    misses = cube - values
    if gaps is not None:
        misses[gaps] = 0
    if stream.count(max(misses.max(), -misses.min()) >= 0.5, 1):
        stream.cube(misses)
        values += misses
    return values


def read_layers(stream: Stream, shape: tuple[int, ...]) -> Floats:
    coarseness, bases, box = stream.count(0, MOST_COARSENESS), [], []
    for size in shape:
        kind = Kind(stream.count(0, max(Kind)))
        box.append(1 + stream.count(0, size - 1))
        modes = stream.count(0, min(MOST_MODES, size - 1))
        if modes and (size > LONGEST_WITH_MODES or kind not in (Kind.COSINE, Kind.FOURIER)):
            raise Damaged("it has modes along an axis that takes none")
        mirrors = np.zeros((1, modes, size))
        if modes:
            stream.cube(mirrors)
        bases.append(Basis(kind, size, mirrors[0]))
    transform, rounded = Transform(tuple(bases), coarseness), np.zeros(box)
    _code_terms(stream, rounded, transform.bases)
    values = _values_of(rounded, transform)
    if stream.count(0, 1):
        stream.cube(values)
    return values


def _code_terms(stream: Stream, rounded: Floats, bases: Bases) -> None:
    stream.cube(rounded, (bases[1].parents[: rounded.shape[1]], bases[2].parents[: rounded.shape[2]]), _THRIFT)
