"""The two passes over a matrix that is read in strips: its rows' products, and its parts along a few vectors."""

import functools
from collections.abc import Iterable

import numpy as np

from xinterp.arrays import Array, DType, Floats, read_only
from xinterp.kernels.products import DEPTH, PANELS, Anomalies, Projection, add_products, pack_rows, project
from xinterp.kernels.toolkit.lane_memory import new_table
from xinterp.kernels.toolkit.lanes import LANES
from xinterp.machine.threads import run_all, run_in_blocks, thread_count

# Packed at once, to stay in the last level of the cache.
_PACKED_VALUES = 2**20
_COLUMNS_PER_TASK = 512


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def _anomalies(values: Array, means: Floats, scales: Floats, unit: int) -> Anomalies:
    """With scales of 0 up to a multiple of `unit` columns."""
    return Anomalies(read_only(values), means.copy(), np.append(scales, np.zeros(-scales.size % unit)))


def row_products(rows: int, strips: Iterable[tuple[Array, Floats, Floats]]) -> Floats:
    """A @ A.T, where A is the strips side by side, each as (values - means) * scales by column."""
    count, threads = _rounded_up(-(-rows // LANES), PANELS), thread_count()
    width = max(2 * DEPTH, _PACKED_VALUES // (count * LANES * DEPTH) * DEPTH)
    packed, sums = new_table(count * width), new_table(count * count * LANES)
    shares = [(count * part // (4 * threads), count * (part + 1) // (4 * threads)) for part in range(4 * threads)]
    for values, means, scales in strips:
        for part in (slice(at, at + width) for at in range(0, means.size, width)):
            matrix = _anomalies(values[:, part], means[part], scales[part], DEPTH)
            used = packed[: count * matrix.scales.size]
            run_all(functools.partial(pack_rows, matrix, count, used), shares, threads)
            run_all(functools.partial(add_products, used, count, sums), range(0, count, PANELS), threads)
    upper = np.triu(sums.reshape(count, -1, LANES).transpose(0, 2, 1).reshape(count * LANES, -1)[:rows, :rows])
    return np.asarray(upper + np.triu(upper, 1).T)


def projected(values: Array, means: Floats, vectors: Floats, dtype: DType) -> tuple[Floats, float, float]:
    """vectors.T @ (values - means); and the sum of squares and the largest of the errors when that is undone."""
    padded = np.ascontiguousarray(np.pad(vectors, [(0, -size % 4) for size in vectors.shape]))
    matrix, turned = _anomalies(values, means, np.ones(means.size), LANES), padded.T.copy()
    out, starts = np.empty((vectors.shape[1], means.size)), range(0, means.size, _COLUMNS_PER_TASK)

    def run(start: int) -> Floats:
        tables, errors = (new_table(PANELS * size) for size in padded.shape), np.zeros((2, LANES))
        work = Projection(padded, turned, next(tables), next(tables), np.empty(LANES, dtype))
        project(matrix, start, min(start + _COLUMNS_PER_TASK, means.size), work, out, errors)
        return errors

    errors = np.array(run_all(run, starts, thread_count()))
    return out, float(errors[:, 0].sum()), float(errors[:, 1].max())


def column_means(values: Array) -> Floats:
    means = np.empty(values.shape[1])

    def run(part: slice) -> None:
        with np.errstate(invalid="ignore"):
            np.mean(values[:, part], axis=0, dtype=np.float64, out=means[part])

    run_in_blocks(run, means.size, means.size, 1 + (thread_count() - 1) * (values.size > _PACKED_VALUES))
    return means
