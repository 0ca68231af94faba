"""The space-time EOF of climate work: patterns, and their amplitudes in time."""

from collections.abc import Hashable, Iterator
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from xinterp.arrays import DType, Floats
from xinterp.engine.stacks import Record, stacked
from xinterp.engine.strips import Strips
from xinterp.eof.layout import Original
from xinterp.eof.modes import Errors, StreamedModes, counts, residual_table
from xinterp.eof.options import Criterion
from xinterp.eof.products import column_means, projected
from xinterp.eof.series import SeriesAxis
from xinterp.errors import XinterpError, listed, suggestion
from xinterp.machine.memory import require_room

NodeWeights: TypeAlias = Literal["area"] | xr.DataArray | None


def decompose_in_time(original: Original, time: Hashable, criterion: Criterion, weights: NodeWeights) -> xr.Dataset:
    horizontal = original.y_dim, original.x_dim
    others = [dim for dim in original.variable.dims if dim not in horizontal]
    if time not in others:
        raise XinterpError(
            f"dim={time!r} is not a dimension along which the maps are stacked.{suggestion(time, others)} "
            f"Choose from {listed(others)}."
        )
    cube = original.variable.transpose(..., time, *horizontal)
    if cube.sizes[time] < 2:
        raise XinterpError(f"{time!r} has length 1, and variance needs 2 or more. Select more, or leave out dim=.")
    criterion.check_rank(cube.sizes[time], cube.shape[-2] * cube.shape[-1])
    shares = _weights(original, weights).ravel()
    # A node of no weight at all, as at a pole, would be beyond the reach of every mode.
    roots = np.sqrt(np.maximum(shares, 1e-10 * shares.max()))
    records = np.empty(cube.shape[:-3], object)
    for index in np.ndindex(records.shape):
        records[index] = _record(_Anomalies(cube[index]), roots, criterion, original.dtype, cube.shape[-2:])
    return original.store(stacked(records), time)


def _weights(original: Original, weights: NodeWeights) -> Floats:
    """(y, x): each node's share in the variance."""
    grid, axes = original.axes.grid, original.axes
    shape = {original.y_dim: grid.rows.size, original.x_dim: grid.columns.size}
    if weights is None:
        return np.ones(tuple(shape.values()))
    if isinstance(weights, str) and weights == "area":
        shrinking = np.cos(np.radians(axes.positions[0].astype(np.float64))).clip(0) if grid.positions.geographic else 1
        return np.asarray(shrinking * np.outer(_widths(axes.y, grid.rows.size), _widths(axes.x, grid.columns.size)))
    if not isinstance(weights, xr.DataArray) or any(shape.get(dim) != size for dim, size in weights.sizes.items()):
        raise XinterpError(f"weights={weights!r:.40} does not fit. Pass 'area', None, or a DataArray along {shape}.")
    for name, positions in zip((grid.rows.name, grid.columns.name), axes.positions, strict=True):
        if name in weights.coords and not np.allclose(weights[name], positions.ravel(), rtol=1e-6):
            raise XinterpError(f"The weights have another {name!r} than the data. Give them the same coordinates.")
    values = np.nan_to_num(weights.variable.set_dims(shape).to_numpy().astype(np.float64), posinf=-1)
    if values.min() < 0 or values.max() == 0:
        raise XinterpError("The weights are negative, infinite or all zero. Pass each node's share of the variance.")
    return np.asarray(values)


def _widths(axis: SeriesAxis, size: int) -> Floats:
    """Each node's spacing, relative to the mean. A repeated or padded node has none."""
    widths, spacing = np.zeros(size), np.abs(np.gradient(axis.nodes)) if axis.nodes.size > 1 else np.ones(1)
    widths[axis.stored] = spacing / spacing.mean()
    return widths


class _Anomalies(Strips):
    """Departures from the mean in time, and zero where a node is always missing."""

    def __init__(self, cube: xr.Variable) -> None:
        super().__init__(cube)
        gaps = places = 0
        for part, strip in self.stored_columns():
            self.means[part] = column_means(strip)
            broken = strip[:, ~np.isfinite(self.means[part])]
            moving = ~np.isnan(broken).all(axis=0)
            gaps, places = gaps + int(np.sum(~np.isfinite(broken[:, moving]))), places + int(moving.sum())
        if gaps:
            raise XinterpError(
                f"{gaps:,} values are NaN or infinite at {places:,} nodes that have data at other times, and only a "
                f"fixed mask can be left out. Fill them, with .interpolate_na({cube.dims[0]!r}) or .fillna(), or mask "
                f"those nodes throughout, with .where(data.notnull().all({cube.dims[0]!r}))."
            )
        self.masked = np.isnan(self.means)
        if self.masked.all():
            raise XinterpError(f"All {self.shape[1]:,} nodes of a field are missing. Select one that has data.")


def _record(matrix: _Anomalies, roots: Floats, criterion: Criterion, dtype: DType, shape: tuple[int, ...]) -> Record:
    times, nodes = matrix.shape[0], int(np.count_nonzero(~matrix.masked))
    criterion.check_rank(times, nodes)
    solver = StreamedModes(matrix, roots)
    eigenvalues = solver.eigenvalues[: min(times, nodes)]
    sigmas = errors = np.empty(0)
    if criterion.needs_residuals:
        sigmas, errors = (each[: eigenvalues.size] for each in _unweighted_residuals(solver, times * nodes))
    modes = criterion.choose(eigenvalues, sigmas, errors)
    require_room((modes, matrix.shape[1]), 8, "The patterns")
    left, right, measured = solver.left(modes), np.empty((modes, matrix.shape[1])), Errors()
    for part, strip in matrix.stored_columns():
        right[:, part], squares, largest = projected(strip, matrix.means[part], left, dtype)
        measured.add_sums(squares, largest, times * int(np.count_nonzero(~matrix.masked[part])))
    right[:, matrix.masked] = np.nan
    return {
        "U_p": left,
        "V_p": right.reshape(modes, *shape),
        "mean": matrix.means.reshape(shape),
        "eigenvalue": eigenvalues / (times - 1),
        "explained_variance_ratio": eigenvalues[:modes] / (eigenvalues.sum() or 1),
        **counts(modes, modes * (times + nodes) + nodes, times * nodes),
        **measured.record(),
    }


def _unweighted_residuals(solver: StreamedModes, size: int) -> tuple[Floats, Floats]:
    """Sigma and the largest error after each mode. Weighted eigenvalues do not give these."""
    energies = np.zeros(solver.eigenvalues.size)

    def pieces() -> Iterator[tuple[Floats, Floats, Floats]]:
        for strip, left, right in solver.pieces():
            energies[:] += (left**2).sum(axis=0) * (right**2).sum(axis=1)
            yield strip, left, right

    errors = residual_table(solver.eigenvalues, size, pieces())["residual_max_error"]
    return residual_table(energies, size, [])["residual_sigma"], errors
