"""Choose each slice's variogram, as the one under which its stations predict each other best.

The choice is among a fixed set of shapes. Slices with the same stations so share the weights of every trial, and
those that end on one shape share the weights of the result, though none depends on the others.
"""

import functools
import itertools
import math

import numpy as np

from xinterp.arrays import Floats
from xinterp.kernels.stations.kriging import POWER, Curve, Solution
from xinterp.scatter.kriging.network import Network, Weights, weights_of

WITHIN_ONE = math.erf(0.5**0.5)
"""The share of a normal distribution within one standard deviation."""

_EXPONENTS = 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 1.9, 1.97
# As multiples of the rest of the variogram at the stations' spacing.
_NUGGETS = 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0
_START = _EXPONENTS.index(1.0), _NUGGETS.index(0.3)
_TRIAL_STATIONS, _TRIAL_NEIGHBOURS = 4000, 16
# Hampel's filter: so many median deviations of its neighbours from their median make a station an outlier.
_OUTLYING, _WITNESSES = 8.0, 9
# The slope that all stations agree on weighs as much as so many average neighbourhoods' own evidence.
_PRIOR_WEIGHT = 1.0
# What a step across a neighbourhood weighs in the fit, beside a residual.
_FAR = 0.25

Shape = tuple[int, int]


class Trials:
    """Leave-one-out predictions at an even sample of a network's stations. Values are (layer, station)."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._sample = network.even_sample(_TRIAL_STATIONS)
        self._lists = np.ascontiguousarray(network.witnesses.stations[self._sample, :_TRIAL_NEIGHBOURS])
        self._sites = network.sites(self._sample)
        self._far, self._far_squares = network.near.stations[self._sample, -1], network.near.squares[self._sample, -1]
        self._weights: dict[Curve, Weights] = {}

    def _solved(self, curve: Curve) -> Solution:
        return self._network.solved(self._sites, self._lists, curve)

    def _curve(self, shape: Shape) -> Curve:
        return Curve(POWER, self._network.spacing, _EXPONENTS[shape[0]], 1.0, _NUGGETS[shape[1]])

    @functools.cached_property
    def _first(self) -> Solution:
        return self._solved(self._curve(_START))

    @property
    def sees_drift(self) -> bool:
        """Whether the drift varies among any station's neighbours."""
        return bool(self._first.information.any())

    def slopes(self, values: Floats) -> Floats:
        """Each layer's weighted median of its neighbourhoods' slopes on the drift."""
        first = self._first
        used = first.information > 0
        local = Weights(self._lists, first.slope_weights, first.variance).applied(np.ascontiguousarray(values.T))
        local = local[:, used] / first.information[used]
        order = np.argsort(local, axis=1, kind="stable")
        totals = np.cumsum(np.sqrt(first.information[used])[order], axis=1)
        layers = np.arange(len(values))
        return np.asarray(local[layers, order[layers, (totals >= totals[:, -1:] / 2).argmax(axis=1)]])

    def prior(self, curve: Curve) -> float:
        return _prior_of(self._solved(curve))

    def _standardised(self, values: Floats, curve: Curve) -> tuple[Floats, Floats]:
        """The residuals' sizes in units of their errors, and those errors."""
        if curve not in self._weights:
            solution = self._solved(curve)
            self._weights[curve] = weights_of(self._lists, solution, _prior_of(solution))
        weights = self._weights[curve]
        residuals = np.subtract(weights.applied(np.ascontiguousarray(values.T)), values[:, self._sample], order="C")
        errors = np.sqrt(np.maximum(weights.variance, curve.nugget))
        return np.abs(residuals) / errors, errors

    def _cost(self, values: Floats, steps: Floats, shape: Shape) -> Floats:
        """Minus the log likelihood under Laplace's distribution, whose wide tails suit real data.

        It is that of the residuals, and of the `steps` to each station's farthest neighbour. A residual does not feel
        the slope across its neighbourhood, and alone would leave the curve free at that distance.
        """
        curve = self._curve(shape)
        sizes, errors = self._standardised(values, curve)
        spreads = _spreads(self._far_squares, curve)
        mean = (sizes.mean(axis=1) + _FAR * (steps / spreads).mean(axis=1)) / (1 + _FAR)
        logs = np.log(errors).sum() + _FAR * np.log(spreads).sum()
        misfit = (1 + _FAR) * errors.size * np.log(np.where(mean > 0, mean, 1)) + logs * (mean > 0)
        # This settles only what a handful of stations cannot.
        return np.asarray(misfit + 2 * (curve.exponent - 1) ** 2 + math.log10(curve.nugget / 0.1) ** 2 / 8)

    def best_curves(self, values: Floats) -> list[Curve]:
        """Each layer walks downhill from the same shape."""
        costs = np.full((len(values), len(_EXPONENTS), len(_NUGGETS)), np.inf)
        tried, centres = np.zeros(costs.shape, bool), [_START] * len(values)
        steps = np.abs(values.take(self._sample, axis=1) - values.take(self._far, axis=1))
        while True:
            around = np.zeros_like(tried)
            for layer, (row, column) in enumerate(centres):
                around[layer, max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2] = True
            if not (wanted := around & ~tried).any():
                return list(map(self._curve, centres))
            for row, column in itertools.product(*map(range, costs.shape[1:])):
                if (layers := wanted[:, row, column]).any():
                    costs[layers, row, column] = self._cost(values[layers], steps[layers], (row, column))
            tried |= wanted
            centres = [divmod(int(each.argmin()), len(_NUGGETS)) for each in costs]

    def variance_factor(self, values: Floats, curve: Curve) -> float:
        """What turns the curve into the variogram of one layer's values."""
        witnesses = self._network.witnesses
        stations, squares = witnesses.stations[self._sample], witnesses.squares[self._sample]
        size = usual_size(np.abs(values[stations] - values[self._sample, None]) / _spreads(squares, curve))
        return size * size


def _spreads(squares: Floats, curve: Curve) -> Floats:
    """The standard deviation of the difference between two stations."""
    return np.sqrt(2 * (curve.nugget + (squares / curve.length**2) ** (curve.exponent / 2)))


def _prior_of(solution: Solution) -> float:
    return _PRIOR_WEIGHT * float(solution.information.mean()) if solution.information.size else 0.0


def usual_size(sizes: Floats) -> float:
    """The standard deviation of a normal distribution with the same middle. Zeros, as in dry weather, do not count."""
    sizes = sizes[sizes > 0]
    at = int(WITHIN_ONE * sizes.size)
    return float(np.partition(sizes, at)[at]) if sizes.size else 0.0


def without_outliers(values: Floats, network: Network) -> Floats:
    """With its neighbours' median in place of each value that is far from it."""
    lists, cleaned = network.near.first(_WITNESSES), values.copy()
    for layer in cleaned if lists.shape[1] == _WITNESSES else ():
        around = np.sort(layer[lists], axis=1)
        middle = around[:, _WITNESSES // 2]
        spread = np.sort(np.abs(around - middle[:, None]), axis=1)[:, _WITNESSES // 2]
        if spread.any():
            limit = _OUTLYING * np.maximum(spread, np.median(spread[spread > 0]))
            np.copyto(layer, middle, where=np.abs(layer - middle) > limit)
    return cleaned
