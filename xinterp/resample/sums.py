"""Weighted sums of sampled values, in memory or under dask."""

import functools
from typing import Any, NamedTuple

import numpy as np

from xinterp.arrays import Array, Floats, Indices, float_dtype


class Sums(NamedTuple):
    """Entry i adds weights[i] times its value to the result owners[i]. A result's weights sum to 1, or it has none."""

    owners: Indices
    weights: Floats
    size: int
    min_weight: float
    """NaN unless gaps are skipped."""


def weighted_sums(pieces: list[Any], sums: Sums, shape: tuple[int, ...]) -> Any:
    """(..., *shape) from the entries' values (..., entry), which come in consecutive pieces."""
    if not hasattr(pieces[0], "chunks"):
        return _add_up(np.concatenate(pieces, axis=-1), sums, shape)
    import dask.array

    from xinterp.engine.keys import blockwise, once_in_graph, token_of

    entries = dask.array.concatenate(pieces, axis=-1)
    axes, new = tuple(range(entries.ndim)), {entries.ndim + at: size for at, size in enumerate(shape)}
    return blockwise(
        "pinterp-sums",
        functools.partial(_add_up, shape=shape),
        (*axes[:-1], *new),
        *(entries, axes, once_in_graph(sums, f"pinterp-shares-{token_of(sums)}"), None),
        new_axes=new,
        concatenate=True,
        meta=np.empty((0,) * (entries.ndim - 1 + len(shape)), float_dtype(entries.dtype)),
    )


def _add_up(values: Array, sums: Sums, shape: tuple[int, ...]) -> Array:
    from scipy.sparse import csr_array

    matrix = csr_array((sums.weights, (sums.owners, np.arange(sums.owners.size))), (sums.size, sums.owners.size))
    columns = values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1]).T
    valid = ~np.isnan(columns)
    shares, totals = matrix @ valid.astype(float), matrix @ np.where(valid, columns, 0)
    enough = (shares > 0) & (
        matrix @ (~valid).astype(float) == 0 if np.isnan(sums.min_weight) else shares >= sums.min_weight
    )
    means = np.where(enough, totals / np.where(enough, shares, 1), np.nan)
    return np.asarray(means.T.reshape(values.shape[:-1] + shape), float_dtype(values.dtype))
