"""Products of a large matrix's anomalies, in float64 and straight from its own type.

BLAS would need a converted and centred copy first, and would add in an order that depends on its threads.
A panel is a run of rows of a table: eight rows or columns of the matrix, one in each lane.
"""

from typing import NamedTuple

import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features

from xinterp.arrays import Array, Floats
from xinterp.kernels.toolkit.jit import bare_kernel, prefetch, shared_step, step
from xinterp.kernels.toolkit.lane_memory import get, load, put, put_square, store
from xinterp.kernels.toolkit.lanes import LANES, Lanes, fused, greater, spread, transposed, where

# Those compiled for, and not this host's: cached code for a named processor may have come from another.
_FEATURES = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
# Panels multiplied at once, each by four rows of scalars: as many sums as the registers hold.
PANELS = 4 if "+avx512f" in _FEATURES else 1
# Terms of a sum taken at once, so that their panels stay in the nearest cache.
DEPTH = 128

Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Anomalies(NamedTuple):
    """(values - means) * scales, by column. A column whose mean is NaN is zero, and scales past the last are 0."""

    values: Array
    means: Floats
    scales: Floats


class Projection(NamedTuple):
    """Orthonormal vectors, padded with zeros to multiples of four both ways, and scratch memory."""

    vectors: Floats
    """(row, mode)"""
    transposed: Floats
    anomalies: Floats
    amplitudes: Floats
    rounded: Array
    """Eight values of the type that the product is rounded to."""


@step
def _add_terms(sums: Four, scalars: Floats, at: int, lanes: Lanes) -> Four:
    a, b, c, d = (
        scalars[np.uint64(at)],
        scalars[np.uint64(at + 1)],
        scalars[np.uint64(at + 2)],
        scalars[np.uint64(at + 3)],
    )
    return fused(a, lanes, sums[0]), fused(b, lanes, sums[1]), fused(c, lanes, sums[2]), fused(d, lanes, sums[3])


@step
def _add_to(out: Floats, at: int, sums: Four) -> None:
    for row in range(4):
        put(out, at + row, get(out, at + row) + sums[row])


@shared_step
def _multiply(scalars: Floats, panels: Floats, out: Floats, at: int, length: int) -> None:
    """Add scalars.T @ panel to the rows from `at` on of the matching panel of `out`, which has `length` rows."""
    depth, zero = len(scalars), spread(0.0)
    for first in range(0, scalars.shape[1], 4):
        a = b = c = d = zero, zero, zero, zero
        for k in range(depth):
            a = _add_terms(a, scalars[k], first, get(panels, k))
            if PANELS > 1:
                b = _add_terms(b, scalars[k], first, get(panels, depth + k))
                c = _add_terms(c, scalars[k], first, get(panels, 2 * depth + k))
                d = _add_terms(d, scalars[k], first, get(panels, 3 * depth + k))
        _add_to(out, at + first, a)
        if PANELS > 1:
            _add_to(out, at + first + length, b)
            _add_to(out, at + first + 2 * length, c)
            _add_to(out, at + first + 3 * length, d)


@step
def _anomaly(matrix: Anomalies, row: int, column: int) -> Lanes:
    mean = load(matrix.means, column)
    values = load(matrix.values[np.uint64(min(row, len(matrix.values) - 1))], column)
    return where(mean == mean, values - mean, 0.0)


@bare_kernel
def pack_rows(matrix: Anomalies, count: int, out: Floats, share: tuple[int, int]) -> None:
    """Fill a range of the `count` panels, for each DEPTH columns."""
    for panel in range(share[0], share[1]):
        top = panel * LANES
        for column in range(0, matrix.scales.size, LANES):
            at = min(column, matrix.values.shape[1] - 1)
            m, scale = matrix, load(matrix.scales, column)
            rows = (
                _anomaly(m, top, at) * scale,
                _anomaly(m, top + 1, at) * scale,
                _anomaly(m, top + 2, at) * scale,
                _anomaly(m, top + 3, at) * scale,
                _anomaly(m, top + 4, at) * scale,
                _anomaly(m, top + 5, at) * scale,
                _anomaly(m, top + 6, at) * scale,
                _anomaly(m, top + 7, at) * scale,
            )
            put_square(out, (column // DEPTH * count + panel) * DEPTH + column % DEPTH, 1, transposed(rows))


@bare_kernel
def add_products(packed: Floats, count: int, out: Floats, first: int) -> None:
    """Add to out (panel, row) the products of PANELS panels from `first` with their own rows and all later ones."""
    for start in range(0, len(packed), count * DEPTH):
        for panel in range(first, count):
            scalars, at = packed[start + panel * DEPTH :][:DEPTH], (first * count + panel) * LANES
            _multiply(scalars, packed[start + first * DEPTH :], out, at, count * LANES)


@step
def _clear(table: Floats) -> None:
    for row in range(len(table)):
        put(table, row, spread(0.0))


@bare_kernel
def project(matrix: Anomalies, start: int, stop: int, work: Projection, out: Floats, errors: Floats) -> None:
    """Fill out[mode, start:stop] with the anomalies' parts along the vectors.

    The two rows of the table `errors` gather the squared and the largest errors of the values made from those parts.
    """
    (rows, modes), squares, largest = work.vectors.shape, get(errors, 0), get(errors, 1)
    for left in range(start, stop, PANELS * LANES):
        panels = min(PANELS, -((left - stop) // LANES))
        for row in range(len(matrix.values)):
            for panel in range(panels):
                # The processor does not follow a thousand rows at once.
                ahead = left + (PANELS + panel) * LANES
                prefetch(matrix.values, row * matrix.values.strides[0] + ahead * matrix.values.strides[1])
                put(work.anomalies, panel * rows + row, _anomaly(matrix, row, left + panel * LANES))
        _clear(work.amplitudes)
        _multiply(work.vectors, work.anomalies, work.amplitudes, 0, modes)
        _clear(work.anomalies)
        _multiply(work.transposed, work.amplitudes, work.anomalies, 0, rows)
        for panel in range(panels):
            column = left + panel * LANES
            mean = load(matrix.means, column)
            for mode in range(len(out)):
                store(out[mode], column, get(work.amplitudes, panel * modes + mode))
            counts = (mean == mean) & (load(matrix.scales, column) > 0.0)
            for row in range(len(matrix.values)):
                store(work.rounded, 0, get(work.anomalies, panel * rows + row) + mean)
                error = where(counts, load(work.rounded, 0) - load(matrix.values[row], column), 0.0)
                squares, largest = fused(error, error, squares), greater(greater(error, 0.0 - error), largest)
    put(errors, 0, squares)
    put(errors, 1, largest)
