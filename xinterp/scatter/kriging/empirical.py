"""The empirical variogram, by Cressie and Hawkins's (1980) estimator, which an outlier hardly moves."""

import math

import numpy as np

from xinterp.arrays import Floats
from xinterp.scatter.kriging.network import Network

CURVES = "distance", "pairs", "semivariance"
# Beyond this many pairs in all, an even sample of the stations is paired with the rest.
_MOST_PAIRS = 2**22


def usual_reach(network: Network) -> float:
    """The width of a typical neighbourhood. No longer distance bears on its weights."""
    return 2 * math.sqrt(np.median(network.near.squares[:, -1]))


def empirical(network: Network, values: Floats, bins: int, reach: float) -> Floats:
    """(curve, layer, bin), in even bins up to `reach`. Distances are the pairs' mean, in the kernels' unit."""
    some = network.even_sample(256)
    usual = sum(firsts.size for firsts, _, _ in network.pairs(some, reach)) / some.size
    origins = network.even_sample(max(1, int(_MOST_PAIRS / max(usual, 1))))
    is_origin = np.isin(np.arange(network.size), origins)
    pairs, distances, roots = np.zeros(bins), np.zeros(bins), np.zeros((len(values), bins))
    for firsts, seconds, squares in network.pairs(origins, reach):
        once = (firsts < seconds) | ~is_origin[seconds]
        firsts, seconds, lengths = firsts[once], seconds[once], np.sqrt(squares[once])
        which = np.minimum(lengths * (bins / reach), bins - 1).astype(np.intp)
        pairs += np.bincount(which, minlength=bins)
        distances += np.bincount(which, lengths, bins)
        for layer, total in zip(values, roots, strict=True):
            total += np.bincount(which, np.sqrt(np.abs(layer[firsts] - layer[seconds])), bins)
    counts = np.where(pairs > 0, pairs, np.nan)
    middles = np.where(pairs > 0, distances / counts, (np.arange(bins) + 0.5) * reach / bins)
    semivariance = (roots / counts) ** 4 / (2 * (0.457 + 0.494 / counts + 0.045 / counts**2))
    return np.stack(np.broadcast_arrays(middles, pairs, semivariance))
