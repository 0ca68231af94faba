"""Slices that have the same stations, ready to give values and errors anywhere."""

import functools
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.stations.kriging import Curve, Sites
from xinterp.scatter.kriging.fitting import Trials, usual_size, without_outliers
from xinterp.scatter.kriging.network import NEAR, NO_DRIFT, Lists, Network, Weights, weights_of
from xinterp.scatter.kriging.variograms import fitted_curve

FARTHEST_DRIFT = 10
"""A slope is trusted for so many widths beyond the drifts that it was found from."""
# With a fitted variogram, a result leaves the data's range by at most this share of its width.
_MARGIN = 0.25
# The whole slice's share in the roughness round a place, so that no error is zero by chance.
_WHOLE_SHARE = 0.02
# A drift that varies by less than this share of itself shows only rounding.
_LEAST_VARIATION = 1e-6


@dataclass
class _Group:
    """The layers that have one curve."""

    curve: Curve
    prior: float
    layers: Indices
    values: Floats
    """(station, layer)"""


class Surfaces:
    """Values are (layer, station). What is kriged is their rest, after a level and a slope."""

    def __init__(self, network: Network, values: Floats, neighbors: int, given: Curve | None, fits: Floats | None):
        """A `given` variogram is taken at its word. `fits` are (layer, parameter), from an earlier fit."""
        self.network, self._neighbors, self._is_given = network, neighbors, given is not None
        drift = network.drift
        self.ignores_drift = drift.size > 0 and not (
            np.ptp(drift) > _LEAST_VARIATION * np.abs(drift).max() and self.trials.sees_drift
        )
        if self.ignores_drift:
            network.drift = NO_DRIFT
            vars(self).pop("trials", None)
        self._levels, self.slopes = np.median(values, axis=1, keepdims=True), np.zeros((len(values), 1))
        self.rest = values - self._levels
        if network.drift.size:
            self.slopes = self.trials.slopes(self.rest)[:, None]
            self.rest -= self.slopes * (drift - drift[0])
        self._low, self._high = self.rest.min(axis=1, keepdims=True), self.rest.max(axis=1, keepdims=True)
        self._rounding = _LEAST_VARIATION * np.ptp(values, axis=1, keepdims=True)
        self.curves = [given] * len(values) if given else self._fitted(fits)
        self.overshoots = False
        """Whether a given variogram has led to a value far outside the data's range."""
        self._roughness: Floats | None = None
        self._untested: list[tuple[int, int]] = []

    @property
    def untested_share(self) -> float:
        """Of the places given a fitted error, those beyond the whole neighbourhood of their nearest station."""
        return sum(far for far, _ in self._untested) / (sum(count for _, count in self._untested) or 1)

    @functools.cached_property
    def trials(self) -> Trials:
        return Trials(self.network)

    def _fitted(self, fits: Floats | None) -> list[Curve]:
        known = [None if fits is None else fitted_curve(fits[at], self.network) for at in range(len(self.rest))]
        unknown = [curve is None for curve in known]
        found = iter(self.trials.best_curves(without_outliers(self.rest[unknown], self.network)))
        return [curve or next(found) for curve in known]

    @functools.cached_property
    def _groups(self) -> list[_Group]:
        groups = []
        for curve in dict.fromkeys(self.curves):
            layers = np.flatnonzero([each == curve for each in self.curves])
            prior = self.trials.prior(curve) if self.network.drift.size else 0.0
            groups.append(_Group(curve, prior, layers, np.ascontiguousarray(self.rest[layers].T)))
        return groups

    def prepare(self, with_errors: bool) -> None:
        """Do what threads would otherwise each begin."""
        _ = self._groups
        if with_errors and not self._is_given:
            self._roughness = self._measured_roughness()

    def _measured_roughness(self) -> Floats:
        """(station, layer): the square of a mean of these, round a place, scales the error there."""
        network, witnesses, roots = self.network, self.network.witnesses, np.empty(self.rest.shape[::-1])

        def measure(part: slice) -> None:
            lists = np.ascontiguousarray(witnesses.stations[part, : self._neighbors])
            predicted, variance = self._kriged(network.sites(part), lists, False)
            # Roots, as in Cressie and Hawkins's estimator, keep one outlier from swelling a whole region's errors.
            sizes = np.abs(predicted - self.rest[:, part]) / np.sqrt(np.where(variance > 0, variance, np.inf))
            roots[part] = np.sqrt(sizes).T

        network.in_blocks(measure, network.size, NEAR)
        roughness = (1 - _WHOLE_SHARE) * roots + _WHOLE_SHARE * np.ascontiguousarray(roots.T).mean(axis=1)
        around = _tapered(witnesses).applied(roughness)
        ratios = (roots.T / np.where(around > 0, around, np.inf)) ** 2
        return np.asarray(roughness * np.sqrt([usual_size(each) for each in ratios]))

    def _kriged(self, places: Sites, lists: Indices, are_alike: bool) -> tuple[Floats, Floats]:
        """The rest and its variance, each (layer, place)."""
        values, variances = np.empty((2, len(self.rest), len(lists)))
        for group in self._groups:
            solution = self.network.solved(places, lists, group.curve, are_alike)
            prior: float | Floats = group.prior
            if self._is_given and self.network.drift.size:
                # Universal kriging as it stands, but for neighbours whose drifts are too alike to show a slope.
                spread = np.ptp(self.network.drift[lists], axis=1)
                prior = np.where(np.abs(solution.shortfall) > FARTHEST_DRIFT * spread, group.prior, 0.0)
            weights = weights_of(lists, solution, prior)
            values[group.layers], variances[group.layers] = weights.applied(group.values), weights.variance
        width = self._high - self._low
        if not self._is_given:
            return values.clip(self._low - _MARGIN * width, self._high + _MARGIN * width), variances
        wild = (values < self._low - width) | (values > self._high + width)
        if (drift := self.network.drift).size:
            # Beyond the stations' drifts, a slope may rightly lead far from the data.
            wild &= (drift.min() <= places.drift) & (places.drift <= drift.max()) & (width > self._rounding)
        if wild.any():
            self.overshoots = True
        return values, variances

    def _finished(self, places: Sites, values: Floats, variances: Floats | None, near: Lists | None) -> Floats:
        """(part, layer, place): the value, and the error if its variance is given."""
        values += self._levels
        if self.network.drift.size:
            values += self.slopes * (places.drift - self.network.drift[0])
        return values[None] if variances is None else np.stack([values, np.sqrt(variances) * self._scales(near)])

    def _scales(self, near: Lists | None) -> Floats | float:
        if self._roughness is None or near is None:
            return 1.0
        return _tapered(Lists(near.first(NEAR), near.squares[:, :NEAR])).applied(self._roughness) ** 2

    def at(self, places: Sites, with_errors: bool) -> Floats:
        """(part, layer, place)"""
        size, count = self.network.size, places.points.shape[1]
        uses_all = self._neighbors >= size
        wanted = max(0 if uses_all else self._neighbors, 0 if self._roughness is None else min(NEAR, size))
        near = self.network.nearest(places.points, wanted) if wanted else None
        lists = np.tile(np.arange(size), (count, 1)) if uses_all or near is None else near.first(self._neighbors)
        values, variances = self._kriged(places, lists, uses_all)
        if self._roughness is not None and near is not None and size > NEAR:
            reaches = self.network.near.squares[near.stations[:, 0], -1]
            self._untested.append((int(np.count_nonzero(near.squares[:, 0] > reaches)), count))
        return self._finished(places, values, variances if with_errors else None, near)

    def without_each(self, part: slice, with_errors: bool) -> tuple[Floats, Floats]:
        """(part, layer, station); and the error of one report as a measure of another at the same place."""
        network, places = self.network, self.network.sites(part)
        near = network.others(part, min(max(self._neighbors, NEAR), network.size - 1))
        values, variances = self._kriged(places, near.first(self._neighbors), False)
        nuggets = np.array([[curve.nugget] for curve in self.curves])
        made = self._finished(places, values, variances if with_errors else None, near)
        return made, np.sqrt(nuggets) * self._scales(near)


def _tapered(near: Lists) -> Weights:
    """Weights that fall to nearly nothing at the last neighbour, so that they change smoothly from place to place."""
    weights = near.squares[:, -1:] * (1 + 1e-6) + 1e-300 - near.squares
    weights /= weights.sum(axis=1, keepdims=True)
    return Weights(near.stations, weights, NO_DRIFT)
