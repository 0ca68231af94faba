"""Loops over the two factors of a map."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.jit import fused_step, kernel

BINS = 11
# Six counts of ten bits each share one integer, so that counting vectorises.
_BITS, _PACKED, _RUN = 10, 6, 1000


@kernel
def tally_residuals(
    values: Floats, left: Floats, right: Floats, scales: Floats, largest: Floats, counts: Indices
) -> None:
    """After each mode of `values` = left @ right, raise `largest` to the largest residual, and add to
    counts[mode] the residuals times scales[mode], rounded to the nearest of -5 .. 5."""
    buffer = np.empty(_RUN)
    for i in range(values.shape[0]):
        for start in range(0, values.shape[1], _RUN):
            residual = buffer[: min(_RUN, values.shape[1] - start)]
            for j in range(residual.size):
                residual[j] = values[i, start + j]
            for mode in range(left.shape[1]):
                weight, scale, pattern = left[i, mode], scales[mode], right[mode, start:]
                # Positive doubles order as their bits do, and an integer maximum vectorises.
                bits, low, high = np.float64(largest[mode]).view(np.int64), 0, 0
                for j in range(residual.size):
                    rest = residual[j] = residual[j] - weight * pattern[j]
                    bits = max(bits, np.float64(abs(rest)).view(np.int64))
                    at = int(np.int32(min(max(rest * scale + BINS / 2, 0.0), BINS - 1.0)))
                    low += 1 << (_BITS * at) if at < _PACKED else 0
                    high += 0 if at < _PACKED else 1 << (_BITS * (at - _PACKED))
                largest[mode] = np.int64(bits).view(np.float64)
                for at in range(BINS):
                    counts[mode, at] += (low if at < _PACKED else high) >> (_BITS * (at % _PACKED)) & (2**_BITS - 1)


class Transforms(NamedTuple):
    """Between values on the nodes and coefficients of terms that are orthonormal along each axis."""

    x_analysis: Floats
    """(term, node)"""
    y_analysis: Floats
    x_terms: Floats
    """(term, node)"""
    y_terms: Floats


@fused_step
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(a.size):
        total += a[k] * b[k]
    return total


@kernel
def refit(free: Floats, fixed: Floats, spectrum: Floats) -> None:
    """Move the non-zero entries of `free` (term, mode) toward the least-squares fit of spectrum = free @ fixed.T."""
    products, wanted = fixed.T @ fixed, spectrum @ fixed
    for term in range(free.shape[0]):
        row = free[term]
        for _ in range(2):
            for mode in range(row.size):
                if row[mode] != 0 and products[mode, mode] > 0:
                    row[mode] += (wanted[term, mode] - _dot(products[mode], row)) / products[mode, mode]


@kernel
def squeeze(
    values: Floats, transforms: Transforms, x: Floats, y: Floats, pull: Floats, aim: float, goal: float, rounds: int
) -> tuple[float, int]:
    """Adjust the non-zero coefficients until no residual passes `goal`. Gives the least error seen and the
    rounds taken, and leaves `x` and `y` as they were then.

    This is the alternating direction method of multipliers: least-squares fits to a moving map that stays within
    `aim` of the true one. `pull` remembers how hard each node has had to be pushed.
    """
    best, best_x, best_y, moving = np.inf, x.copy(), y.copy(), np.empty(values.shape)
    for done in range(rounds + 1):
        fitted = (transforms.x_terms.T @ x) @ (y.T @ transforms.y_terms)
        worst = 0.0
        for i in range(values.shape[0]):
            for j in range(values.shape[1]):
                residual = fitted[i, j] - values[i, j]
                allowed = min(max(residual + pull[i, j], -aim), aim)
                pull[i, j] += residual - allowed
                moving[i, j] = values[i, j] + allowed - pull[i, j]
                worst = max(worst, abs(residual))
        if worst < best:
            best, best_x, best_y = worst, x.copy(), y.copy()
        if best <= goal or done == rounds:
            break
        spectrum = transforms.x_analysis @ moving @ transforms.y_analysis.T
        refit(x, y, spectrum)
        refit(y, x, np.ascontiguousarray(spectrum.T))
    for mode in range(x.shape[1]):
        for term in range(x.shape[0]):
            x[term, mode] = best_x[term, mode]
        for term in range(y.shape[0]):
            y[term, mode] = best_y[term, mode]
    return best, done
