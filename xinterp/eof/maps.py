"""Bossy and Rawer's decomposition of each map on its own: C = U V, cut to p modes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType, Floats
from xinterp.engine.stacks import Record, fits_a_chunk, for_each_map, for_each_map_lazily, stacked
from xinterp.engine.strips import Strips
from xinterp.eof.modes import Errors, StreamedModes, counts, require_whole, residual_table, signs_of
from xinterp.eof.options import Criterion, Truncation
from xinterp.eof.original import Original
from xinterp.eof.surface import MapAxes
from xinterp.kernels.factors import BINS


def decompose_maps(original: Original, criterion: Criterion, truncation: Truncation) -> xr.Dataset:
    stack = original.as_stack()
    criterion.check_rank(*stack.shape[-2:])
    job = _Decomposition(original.axes, criterion, truncation, original.dtype)
    if not fits_a_chunk(stack):
        records = np.empty(stack.shape[:-2], object)
        for index in np.ndindex(records.shape):
            records[index] = job.in_strips(Strips(stack[index]))
        return original.store(stacked(records))
    if stack.chunks is not None and criterion.variance is None and not criterion.needs_residuals:
        return original.store(for_each_map_lazily(job.in_memory, stack, job.layout(*stack.shape[-2:])))
    return original.store(for_each_map(job.in_memory, stack))


@dataclass(frozen=True)
class _Decomposition:
    axes: MapAxes
    criterion: Criterion
    truncation: Truncation
    dtype: DType

    def in_memory(self, values: Array) -> Record:
        matrix = np.ascontiguousarray(values, np.float64)
        require_whole([matrix], matrix.size)
        left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
        table = residual_table(sizes**2, matrix.size, [(matrix, left * sizes, right)])
        left = left[:, : self._choose(table)]
        return self._record(table, left * signs_of(left), lambda: [(slice(None), matrix)])

    def in_strips(self, matrix: Strips) -> Record:
        size = matrix.shape[0] * matrix.shape[1]
        require_whole((strip for _, strip in matrix.columns()), size)
        modes = StreamedModes(matrix)
        table = residual_table(modes.eigenvalues, size, modes.pieces())
        return self._record(table, modes.left(self._choose(table)), matrix.columns)

    def _choose(self, table: Record) -> int:
        return self.criterion.choose(table["eigenvalue"], table["residual_sigma"], table["residual_max_error"])

    def _record(self, table: Record, left: Floats, strips: Callable[[], Iterable[tuple[slice, Floats]]]) -> Record:
        right = np.concatenate([left.T @ strip for _, strip in strips()], axis=1)
        x_series, y_series = self._series(left, right)
        surface, (y, x) = self.axes.surface(self.dtype), self.axes.positions
        by_modes, by_series = Errors(), Errors()
        for part, strip in strips():
            by_modes.add((left @ right[:, part]).astype(self.dtype), strip)
            by_series.add(surface(x_series, y_series, y[part], x).T, strip)
        (columns, modes), rows = left.shape, right.shape[1]
        return {
            "U_p": left,
            "V_p": right,
            "lon_fourier": x_series,
            "lat_fourier": y_series,
            **counts(modes, modes * (rows + columns), rows * columns),
            **by_modes.record(),
            **by_series.record("series_"),
            "series_coefficient_count": np.array(np.count_nonzero(x_series) + np.count_nonzero(y_series), np.int64),
            **table,
        }

    def _series(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        x, y, tolerance = self.axes.x, self.axes.y, self.truncation.lat_tolerance
        terms = self._x_terms()
        x_series = x.through(left[x.stored]) if terms == x.size else x.fitted(left[x.stored], terms)
        y_series = y.through(right.T[y.stored]) if tolerance is None else y.within(right.T[y.stored], tolerance)
        return x_series, y_series.T

    def _x_terms(self) -> int:
        x, highest = self.axes.x, self.truncation.lon_harmonics
        wanted = x.size if highest is None else int(np.count_nonzero(x.series.harmonics(x.size) <= highest))
        return wanted if wanted == x.size else min(wanted, x.calm_size)

    def layout(self, columns: int, rows: int) -> dict[str, tuple[tuple[int, ...], DType]]:
        """The shape and type of each entry of a record, where the number of modes is fixed."""
        rank, real, whole = min(rows, columns), np.dtype(np.float64), np.dtype(np.int64)
        modes = int(self.criterion.modes or rank)
        factors = {"U_p": (columns, modes), "V_p": (modes, rows)}
        factors |= {"lon_fourier": (self._x_terms(), modes), "lat_fourier": (modes, self.axes.y.size)}
        return {
            **{name: (shape, real) for name, shape in factors.items()},
            **dict.fromkeys(("mode_count", "coefficient_count", "series_coefficient_count"), ((), whole)),
            **dict.fromkeys(("quality_factor", "sigma", "max_error", "series_sigma", "series_max_error"), ((), real)),
            **dict.fromkeys(
                ("eigenvalue", "residual_sum_of_squares", "residual_sigma", "residual_max_error"), ((rank,), real)
            ),
            "residual_histogram": ((rank, BINS), whole),
        }
