"""Trigonometric series along one axis: Fourier round the globe, and cosines everywhere else."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from xinterp.arrays import Floats, Indices
from xinterp.grids.axes.axis import CIRCLE, Axis, wrapped

# An uneven axis gets at most this many terms for each node.
_MOST_TERMS_PER_NODE = 3
# A least-squares fit whose matrix is worse conditioned than this swings wide between the nodes.
_RINGING = 4.0
# Two nodes nearly coincide if they are closer than this share of the gap beside them.
_COINCIDENT = 0.03


@dataclass(frozen=True)
class Series:
    """With t = pi (x - origin) / span, the terms are 1, cos t, sin t, cos 2t, .. if periodic, else cos jt."""

    periodic: bool
    origin: float
    span: float

    def harmonics(self, count: int) -> Indices:
        return (np.arange(count) + 1) // 2 if self.periodic else np.arange(count)

    def place(self, positions: Floats, wraps: bool, rounding: float) -> Floats:
        """The positions within the series' own span, and NaN where they are outside it."""
        if self.periodic:
            return np.asarray((positions - self.origin) % CIRCLE + self.origin)
        middle, reach = self.origin + self.span / 2, abs(self.span) / 2
        offsets = positions - middle
        if wraps:
            offsets = np.where(np.abs(offsets) <= reach, offsets, wrapped(offsets))
        return np.where(np.abs(offsets) <= reach + rounding, middle + np.clip(offsets, -reach, reach), np.nan)

    def terms(self, positions: Floats, count: int) -> Floats:
        """(position, term)"""
        angles = np.multiply.outer((positions - self.origin) * (math.pi / self.span), self.harmonics(count))
        if self.periodic:
            angles[..., 2::2] -= math.pi / 2
        return np.cos(angles, out=angles)


class SeriesAxis:
    """An axis's distinct nodes, and the series through values on them."""

    def __init__(self, axis: Axis, *, from_north: bool = False, limit: float = math.inf) -> None:
        """Nodes beyond `limit` are padding."""
        distinct = axis.distinct(limit)
        if axis.closed:
            self.series = Series(True, float(axis.nodes[distinct[0]]), CIRCLE / 2)
        else:
            low, high = max(axis.low, -limit), min(axis.high, limit)
            self.series = Series(False, high, low - high) if from_north else Series(False, low, high - low)
        distinct = distinct if self.series.span > 0 else distinct[::-1]
        self.nodes: Floats = axis.nodes[distinct]
        self.stored: Indices = axis.stored[distinct]
        self._transform = self._matching_transform()

    def _matching_transform(self) -> int | None:
        """0 for the FFT, or the type of the DCT, if the nodes lie where one of those has them."""
        size, share = self.nodes.size, (self.nodes - self.series.origin) / self.series.span
        steps = np.arange(size)
        layouts = (
            {0: 2 * steps / size} if self.series.periodic else {1: steps / max(size - 1, 1), 2: (steps + 0.5) / size}
        )
        return next((kind for kind, even in layouts.items() if np.abs(share - even).max() < 1e-13), None)

    @functools.cached_property
    def size(self) -> int:
        """How many terms pass through every node."""
        count = self.nodes.size
        if self._transform is not None or self.calm_size == count:
            return count
        finest = math.ceil((1 + self.series.periodic) * abs(self.series.span) / np.abs(np.diff(self.nodes)).min())
        return min(max(finest, count) + 2, _MOST_TERMS_PER_NODE * count)

    @functools.cached_property
    def calm_size(self) -> int:
        """The most terms that least squares can fit without ringing."""
        low, high = 1, self.nodes.size
        if self._transform is not None:
            return high
        gaps = np.abs(np.gradient(self.nodes))
        weighted = self.series.terms(self.nodes, high) * np.sqrt(gaps)[:, None]
        products = weighted.T @ weighted
        while low < high:
            middle = high if high == self.nodes.size else (low + high + 1) // 2
            least, greatest = np.linalg.eigvalsh(products[:middle, :middle])[[0, -1]]
            low, high = (middle, high) if greatest <= _RINGING**2 * least else (low, middle - 1)
        return low

    def spline(self, values: Floats, positions: Floats) -> Floats:
        """(position, ...) on the cubic spline through values (distinct node, ...)."""
        from scipy.interpolate import CubicSpline

        order = np.argsort(self.nodes)
        gaps = np.diff(self.nodes[order])
        # The slope between two nearly coincident nodes is noise, so they count as one.
        widest = np.maximum(np.append(gaps[1:], 0), np.append(0, gaps[:-1]))
        starts = np.flatnonzero(np.append(True, gaps > _COINCIDENT * widest))
        sizes = np.diff(starts, append=order.size)
        nodes, means = np.add.reduceat(self.nodes[order], starts) / sizes, np.add.reduceat(values[order], starts)
        means /= sizes.reshape(-1, *[1] * (values.ndim - 1))
        if not self.series.periodic:
            return np.asarray(CubicSpline(nodes, means)(positions))
        closed = CubicSpline(
            np.append(nodes, nodes[0] + CIRCLE), np.concatenate([means, means[:1]]), bc_type="periodic"
        )
        return np.asarray(closed(positions))

    @functools.cached_property
    def _interpolation(self) -> Floats:
        """(term, node). With more terms than nodes, the series follows the spline through them."""
        at_nodes, identity = self.series.terms(self.nodes, self.size), np.eye(self.nodes.size)
        if self.size == self.nodes.size:
            return np.asarray(np.linalg.inv(at_nodes))
        shares = (np.arange(2 * self.size) + 0.5) / (2 * self.size) * (1 + self.series.periodic)
        even = self.series.origin + self.series.span * shares
        sampled = self.series.terms(even, self.size)
        following = sampled.T @ self.spline(identity, even) / (sampled**2).sum(axis=0)[:, None]
        # What that misses at the nodes is made up with the least slope, which does not swing between them. A
        # difference between nodes closer than the finest term can follow is left as it is.
        directions, sizes, _ = np.linalg.svd(at_nodes, full_matrices=False)
        resolved = directions[:, sizes > np.sqrt(self.size / 2) / _RINGING].T
        ease = 1 / (0.1 + self.series.harmonics(self.size))
        correction = ease[:, None] * np.linalg.pinv(resolved @ at_nodes * ease) @ resolved
        return np.asarray(following + correction @ (identity - at_nodes @ following))

    def through(self, values: Floats) -> Floats:
        """Coefficients (term, column) of the series through values (distinct node, column)."""
        count = self.nodes.size
        if self._transform is None:
            return self._interpolation @ values
        if self._transform == 0:
            spectrum = scipy.fft.rfft(values, axis=0) / count
            coefficients = np.empty(values.shape)
            coefficients[0], coefficients[1::2] = spectrum[0].real, 2 * spectrum[1:].real
            coefficients[2::2] = -2 * spectrum[1 : (count + 1) // 2].imag
            coefficients[-1] /= 2 - count % 2
            return coefficients
        coefficients = scipy.fft.dct(values, self._transform, axis=0) / (count - (self._transform == 1))
        coefficients[[0, -1] if self._transform == 1 else 0] /= 2
        return np.asarray(coefficients)

    def within(self, values: Floats, tolerance: float) -> Floats:
        """Like `through`, but each column is the shortest least-squares series whose error is below `tolerance`."""
        coefficients = self.through(values)
        basis, triangle = self._orthogonal
        parts = basis.T @ values
        for column in range(values.shape[1]):
            errors = np.abs(np.cumsum(basis * parts[:, column], axis=1) - values[:, [column]]).max(axis=0)
            if np.any(errors < tolerance):
                count = int(np.argmax(errors < tolerance)) + 1
                coefficients[:, column] = 0
                coefficients[:count, column] = np.linalg.solve(triangle[:count, :count], parts[:count, column])
        return coefficients

    @functools.cached_property
    def _orthogonal(self) -> tuple[Floats, Floats]:
        basis, triangle = np.linalg.qr(self.series.terms(self.nodes, self.calm_size))
        return basis, triangle

    def fitted(self, values: Floats, count: int) -> Floats:
        """The least-squares series of `count` terms, which is at most `calm_size`."""
        if self._transform in (0, 2):
            return self.through(values)[:count]
        return np.asarray(np.linalg.lstsq(self.series.terms(self.nodes, count), values)[0])
