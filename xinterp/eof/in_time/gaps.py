"""Estimate missing values from the leading modes, again and again until they settle (Beckers and Rixen, 2003).

Each mode is damped by the share of it that could be noise (Josse and Husson, 2012), so that a mode which the
data hardly fix cannot swing wide under a cloud.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xinterp.arrays import Flags, Floats
from xinterp.machine.threads import serial_blas

MOST_ROUNDS = 500
_HELD_OUT = 0.03
# Modes beyond those wanted, which make the leading ones converge sooner.
_SPARE_MODES = 4
# Each round is a step of descent, and any length below 2 still descends.
_STRIDE = 1.7
# The search for the best number of modes ends after so many tries that gain less than this.
_PATIENCE, _GAIN = 3, 0.995


@dataclass(frozen=True)
class Filled:
    values: Floats
    damping: Floats
    """For each mode that was used."""
    held_out_sigma: float
    held_out_count: int
    rounds: int
    is_settled: bool


# Over thousands of thin products, BLAS's threads wait on each other for minutes if a core is busy.
@serial_blas()
def fill_gaps(values: Floats, roots: Floats, modes: int | None) -> Filled:
    """`values` (sample, node) has some data in every column. Without `modes`, the values held out choose how many."""
    values = np.ascontiguousarray(values)
    gaps = ~np.isfinite(values)
    if (blank := gaps.all(axis=1)).any():
        # Nothing would hold their amplitudes at zero.
        rest, filled = fill_gaps(values[~blank], roots, modes), np.empty(values.shape)
        filled[~blank], filled[blank] = rest.values, rest.values.mean(axis=0)
        return replace(rest, values=filled)
    held = _held_out(gaps)
    truth, estimate = values[held], _Estimate(values, gaps | held, roots)
    best, misses = None, 0
    for count in _rising_to(modes or max(1, min(len(values) - 2, values.shape[1] - 1))):
        estimate.settle(count, 1e-3 if count == modes else 1e-2)
        error = float(np.sqrt(np.mean((estimate.at(held) - truth) ** 2))) if truth.size else np.nan
        misses += 1
        if best is None or modes or error < _GAIN * best[0]:
            best, misses = (error, count, estimate.at(gaps)), 0
        if misses == _PATIENCE:
            break
    assert best is not None
    del estimate
    estimate = _Estimate(values, gaps, roots, best[2])
    rounds, is_settled = estimate.settle(best[1], 1e-4)
    filled = values.copy()
    filled[gaps] = estimate.at(gaps)
    return Filled(filled, estimate.damping, best[0], truth.size, rounds, is_settled)


def _rising_to(modes: int) -> Iterator[int]:
    count = 1
    while count < modes:
        yield count
        count += 1 + count // 6
    yield modes


def _held_out(gaps: Flags) -> Flags:
    """Valid values under another sample's gaps: scattered ones would be far easier to estimate than a cloud."""
    random, held = np.random.default_rng(0), np.zeros(gaps.shape, bool)
    covers, wanted = gaps.mean(axis=1), _HELD_OUT * np.count_nonzero(~gaps)
    donors, count = np.flatnonzero((covers > 0) & (covers < 0.9)), 0
    for sample in random.permutation(len(gaps))[: len(gaps) // 3 if donors.size else 0]:
        hidden = gaps[random.choice(donors)] & ~gaps[sample]
        if count < wanted and np.count_nonzero(hidden) < 0.75 * np.count_nonzero(~gaps[sample]):
            held[sample], count = hidden, count + int(np.count_nonzero(hidden))
    if count < min(wanted, 30):
        held |= ~gaps & (random.random(gaps.shape, np.float32) < _HELD_OUT)
    held[:, (held | gaps).all(axis=0)] = False
    return held


class _Estimate:
    def __init__(self, values: Floats, gaps: Flags, roots: Floats, start: Floats | None = None) -> None:
        self._gaps, self._roots = gaps, roots
        self._matrix = np.where(gaps, 0, values)
        self._means = self._matrix.sum(axis=0) / np.count_nonzero(~gaps, axis=0)
        self._matrix[gaps] = np.broadcast_to(self._means, gaps.shape)[gaps] if start is None else start
        self._matrix -= self._means
        self._matrix *= roots
        self._left, self._random = np.empty((len(values), 0)), np.random.default_rng(0)
        self.damping = np.empty(0)

    def at(self, where: Flags) -> Floats:
        columns = np.nonzero(where)[1]
        return np.asarray(self._matrix[where] / self._roots[columns] + self._means[columns])

    def settle(self, modes: int, tolerance: float) -> tuple[int, bool]:
        """Until a round moves the gaps by less than `tolerance` of what the modes leave of the data."""
        matrix, width = self._matrix, min(modes + _SPARE_MODES, *self._matrix.shape)
        left = np.hstack([self._left, self._random.normal(size=(len(matrix), width - self._left.shape[1]))])
        for _ in range(2):
            left = np.linalg.qr(matrix @ (matrix.T @ left))[0]
        right = left.T @ matrix
        change, share = np.empty(matrix.shape), np.count_nonzero(self._gaps) / matrix.size
        for rounds in range(1, MOST_ROUNDS + 1):
            matrix -= (shift := matrix.mean(axis=0))
            self._means += shift / self._roots
            # From the newest estimates: modes that lag a round behind would make the long stride swing ever wider.
            self._left = left = np.linalg.qr(matrix @ right.T)[0]
            right = left.T @ matrix
            energies, turn = (each[..., ::-1][..., :modes] for each in np.linalg.eigh(right @ right.T))
            total = float(np.vdot(matrix, matrix))
            rest = max(total - energies.sum(), 0)
            noise = rest / max(1, min(len(matrix) - 1, matrix.shape[1]) - modes)
            self.damping = np.clip(1 - noise / np.maximum(energies, 1e-300), 0, 1)
            np.matmul(left @ (turn * self.damping) @ turn.T, right, out=change)
            change -= matrix
            change *= self._gaps
            if np.vdot(change, change) <= tolerance**2 * share * (rest + 1e-6 * total):
                return rounds, True
            change *= _STRIDE
            matrix += change
        return MOST_ROUNDS, False
