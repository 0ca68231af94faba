"""Search for a map's sparsest pair of series: drop the coefficients that matter least, and refit the rest."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xinterp.arrays import Floats
from xinterp.eof.series import SeriesAxis
from xinterp.kernels.factors import Transforms, refit, squeeze

# Effort is counted in arithmetic and not in time, so that the result is the same on every run.
_OPERATIONS = 2e10
_FEWEST_ROUNDS, _MOST_ROUNDS = 200, 12_000
_ROUNDS_PER_TRY = 150
_SWAP_SIZE, _MOST_SWAPS = 2, 12
_BISECTIONS = 6
# A relative error that is only rounding.
_EXACT = 1e-12


@dataclass(frozen=True)
class Fit:
    """Coefficients (term, mode) of orthonormal terms, along each axis."""

    x: Floats
    y: Floats
    pull: Floats
    error: float = math.inf

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.x) + np.count_nonzero(self.y))


class Pruner:
    def __init__(self, x_axis: SeriesAxis, y_axis: SeriesAxis) -> None:
        axes = x_axis, y_axis
        self.norms = [np.where(np.arange(axis.size) == 0, 1, math.sqrt(0.5))[:, None] for axis in axes]
        """What a stored coefficient is multiplied by to give that of an orthonormal term."""
        analysis = [norm * axis.through(np.eye(axis.nodes.size)) for axis, norm in zip(axes, self.norms, strict=True)]
        terms = [axis.series.terms(axis.nodes, axis.size).T / norm for axis, norm in zip(axes, self.norms, strict=True)]
        self.transforms = Transforms(*map(np.ascontiguousarray, (*analysis, *terms)))
        cost = 4 * x_axis.size * y_axis.size * (x_axis.size + y_axis.size)
        self.rounds = int(np.clip(_OPERATIONS / cost, _FEWEST_ROUNDS, _MOST_ROUNDS))

    def spectrum(self, values: Floats) -> Floats:
        return self.transforms.x_analysis @ values @ self.transforms.y_analysis.T

    def measured(self, values: Floats, fit: Fit) -> Fit:
        residual = (self.transforms.x_terms.T @ fit.x) @ (fit.y.T @ self.transforms.y_terms) - values
        return replace(fit, error=float(np.abs(residual).max()))

    def fewest(self, values: Floats, bound: float) -> Fit:
        """The fewest coefficients found that keep `bound`, or the closest fit if none does."""
        spectrum = self.spectrum(values)
        starts = list(self._starts(values, spectrum, bound))
        thinned = [self._thinned(values, spectrum, start, bound) for start in starts if start.error <= bound]
        if not thinned:
            return min(starts, key=lambda fit: fit.error)
        thinned.sort(key=lambda fit: fit.count)
        hopeful = [fit for fit in thinned if fit.count <= 1.5 * thinned[0].count][: max(1, self.rounds // 1000)]
        fits = [self._pressed(values, fit, bound, self.rounds // len(hopeful)) for fit in hopeful]
        return min(fits, key=lambda fit: (fit.count, fit.error))

    def closest(self, values: Floats, count: int) -> Fit:
        """The smallest error found with at most `count` coefficients."""
        spectrum = self.spectrum(values)
        # Least squares alone gives a first bound, which the search for few coefficients then tries to tighten.
        best = min(
            (self._cut_to(values, spectrum, start, count) for start in self._starts(values, spectrum, None, count)),
            key=lambda fit: fit.error,
        )
        low, high = best.error / 4, best.error
        for _ in range(_BISECTIONS if best.error > _EXACT * np.abs(values).max() else 0):
            fit = self.fewest(values, middle := math.sqrt(low * high))
            if fit.count <= count and fit.error <= middle:
                best, high = fit, fit.error
            else:
                low = middle
        best.pull[...] = 0
        while True:
            error = best.error
            best = self._squeezed(values, best, 0.99 * error, _ROUNDS_PER_TRY)[0]
            if not _EXACT * np.abs(values).max() < best.error <= 0.99 * error:
                return best

    def _starts(self, values: Floats, spectrum: Floats, bound: float | None, count: int = 0) -> Iterator[Fit]:
        """Dense fits: with just enough modes for the bound and some more, or with as many as `count` might fill."""
        left, sizes, right = np.linalg.svd(spectrum, full_matrices=False)

        def leading(modes: int) -> Fit:
            x, y = left[:, :modes].copy(), (right[:modes].T * sizes[:modes]).copy()
            return self.measured(values, Fit(x, y, np.zeros(values.shape)))

        if bound is None:
            choices = [math.ceil(share * math.sqrt(count)) for share in (0.25, 0.5, 0.75, 1)]
        else:
            least = 1 + bisect.bisect_left(range(1, sizes.size), True, key=lambda modes: leading(modes).error <= bound)
            choices = [least + max(extra, round(extra * least / 8)) for extra in range(5)]
        for modes in sorted({min(modes, sizes.size) for modes in choices}):
            yield leading(modes)
        # A mode for each term: the plain two-dimensional series, which suits rough maps.
        yield self.measured(values, Fit(np.eye(len(spectrum)), spectrum.T.copy(), np.zeros(values.shape)))

    def _cut_to(self, values: Floats, spectrum: Floats, fit: Fit, count: int) -> Fit:
        while fit.count > count:
            fit = _refitted(_without(fit, math.ceil(0.3 * (fit.count - count))), spectrum)
        return self.measured(values, fit)

    def _thinned(self, values: Floats, spectrum: Floats, fit: Fit, bound: float) -> Fit:
        """Drop in large steps for as long as least squares alone keeps the bound."""
        share = 0.3
        while share > 0.02 and fit.count:
            trial = self.measured(values, _refitted(_without(fit, math.ceil(share * fit.count)), spectrum))
            fit, share = (trial, share) if trial.error <= bound else (fit, share / 2)
        return fit

    def _pressed(self, values: Floats, fit: Fit, bound: float, rounds: int) -> Fit:
        """Drop a few at a time, leaning on the largest residuals to win the bound back."""
        share, trial, swaps = 0.06, fit, 0
        while rounds > 0 and fit.count and swaps <= _MOST_SWAPS:
            drop = max(1, int(share * fit.count))
            trial = _swapped(trial, self.spectrum(trial.pull)) if swaps else _without(fit, drop)
            trial, used = self._squeezed(values, trial, bound, min(rounds, _ROUNDS_PER_TRY))
            rounds -= used + 1
            if trial.error <= bound:
                fit, swaps = trial, 0
            elif drop > 1:
                share /= 2
            else:
                swaps += 1
        return fit

    def _squeezed(self, values: Floats, fit: Fit, bound: float, rounds: int) -> tuple[Fit, int]:
        """Changes the fit's arrays in place."""
        # Aiming a little inside the bound reaches it in a finite number of rounds.
        error, used = squeeze(values, self.transforms, fit.x, fit.y, fit.pull, 0.97 * bound, bound, rounds)
        return replace(fit, error=error), used


def _refitted(fit: Fit, spectrum: Floats) -> Fit:
    for _ in range(2):
        refit(fit.x, fit.y, spectrum)
        refit(fit.y, fit.x, spectrum.T.copy())
    return fit


def _leverage(fit: Fit) -> Floats:
    """The energy that a unit of each coefficient carries, with those of x above those of y."""
    pairs = (fit.x, fit.y), (fit.y, fit.x)
    return np.concatenate([np.broadcast_to((other**2).sum(axis=0), own.shape) for own, other in pairs])


def _dropping(fit: Fit, count: int) -> Floats:
    """x above y, less the coefficients that carry least energy."""
    both = np.concatenate([fit.x, fit.y])
    present = np.flatnonzero(both)
    both.flat[present[np.argsort((both**2 * _leverage(fit)).flat[present], kind="stable")[:count]]] = 0
    return both


def _without(fit: Fit, count: int) -> Fit:
    x, y = np.split(_dropping(fit, count), [len(fit.x)])
    alive = x.any(axis=0) & y.any(axis=0)
    kept = np.flatnonzero(alive) if alive.any() else np.zeros(1, int)
    return Fit((x * alive).take(kept, axis=1), (y * alive).take(kept, axis=1), fit.pull.copy())


def _swapped(fit: Fit, strain: Floats) -> Fit:
    """Trade the least useful coefficients for the absent ones that would most relieve the strained nodes."""
    slopes, leverage = np.concatenate([strain @ fit.y, strain.T @ fit.x]), _leverage(fit)
    absent = (np.concatenate([fit.x, fit.y]) == 0) & (leverage > 0)
    steps = np.divide(-slopes, leverage, out=np.zeros_like(slopes), where=absent)
    chosen = np.argsort(steps * slopes, axis=None, kind="stable")[: min(_SWAP_SIZE, absent.sum(), fit.count)]
    both = _dropping(fit, chosen.size)
    both.flat[chosen] += 1e-3 * steps.flat[chosen]
    return Fit(both[: len(fit.x)], both[len(fit.x) :], fit.pull / 2)
