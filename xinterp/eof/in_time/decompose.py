"""Decompose a field into patterns, and their amplitudes along one or several dimensions of samples."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.arrays import DType, Floats
from xinterp.engine.stacks import Record, stacked
from xinterp.engine.strips import Strips
from xinterp.eof.in_time.gaps import fill_gaps
from xinterp.eof.in_time.weights import STORED, NodeWeights, node_weights, roots_of
from xinterp.eof.modes import Errors, StreamedModes, counts, residual_table
from xinterp.eof.options import Criterion, Gaps
from xinterp.eof.original import Original
from xinterp.eof.products import column_means, projected
from xinterp.errors import XinterpError, listed, suggestion, warn
from xinterp.machine.memory import require_room


def decompose_in_time(
    original: Original, dim: Hashable | Sequence[Hashable], criterion: Criterion, weights: NodeWeights, gaps: Gaps
) -> xr.Dataset:
    samples = _sample_dims(original, dim)
    cube = original.variable.transpose(..., *samples, *original.map_dims)
    steps, shape = (tuple(cube.sizes[each] for each in dims) for dims in (samples, original.map_dims))
    if math.prod(steps) < 2:
        raise XinterpError(f"{dim!r} has length 1, and variance needs 2 or more. Select more, or leave out dim=.")
    criterion.check_rank(math.prod(steps), math.prod(shape))
    shares, told = node_weights(original, weights)
    roots, records = roots_of(shares), np.empty(cube.shape[: -len(steps + shape)], object)
    for index in np.ndindex(records.shape):
        if gaps == "fill":
            record = _filled_record(cube[index], len(steps), roots, criterion, original.dtype)
        else:
            record = _record(_Anomalies(cube[index], len(steps)), roots, criterion, original.dtype)
        records[index] = record | {
            "U_p": record["U_p"].reshape(*steps, -1),
            "V_p": record["V_p"].reshape(-1, *shape),
            "mean": record["mean"].reshape(shape),
            **({"node_weight": shares} if told == STORED else {}),
        }
    return original.store_in_time(stacked(records), samples, told)


def _sample_dims(original: Original, dim: Hashable | Sequence[Hashable]) -> tuple[Hashable, ...]:
    if steps := original.positions.steps:
        raise XinterpError(
            f"The source's positions change along {listed(steps)}, and patterns need one fixed grid. Regrid it first."
        )
    others = [each for each in original.variable.dims if each not in original.map_dims]
    samples = tuple(dim) if isinstance(dim, tuple | list) and dim not in others else (dim,)
    for each in samples:
        if each not in others:
            raise XinterpError(
                f"dim={each!r} is not a dimension along which the maps are stacked.{suggestion(each, others)} "
                f"Choose from {listed(others)}."
            )
    if not 0 < len(samples) == len(set(samples)):
        raise XinterpError(f"dim={dim!r} must name each dimension of samples once. Choose from {listed(others)}.")
    return samples


class _Anomalies(Strips):
    """Departures from the mean in time, and zero where a node is always missing."""

    def __init__(self, cube: xr.Variable, sample_dims: int) -> None:
        super().__init__(cube, sample_dims)
        gaps = places = 0
        for part, strip in self.stored_columns():
            self.means[part] = column_means(strip)
            broken = strip[:, ~np.isfinite(self.means[part])]
            moving = ~np.isnan(broken).all(axis=0)
            gaps, places = gaps + int(np.sum(~np.isfinite(broken[:, moving]))), places + int(moving.sum())
        if gaps:
            raise XinterpError(
                f"{gaps:,} values are NaN or infinite at {places:,} nodes that have data at other times, and only a "
                "fixed mask can be left out. Pass gaps='fill' to estimate them from the modes, fill them with "
                f".interpolate_na({cube.dims[0]!r}), or mask those nodes throughout."
            )
        self.masked = np.isnan(self.means)
        if self.masked.all():
            raise XinterpError(f"All {self.shape[1]:,} nodes of a field are missing. Select one that has data.")


def _record(matrix: _Anomalies, roots: Floats, criterion: Criterion, dtype: DType) -> Record:
    times, nodes = matrix.shape[0], int(np.count_nonzero(~matrix.masked))
    criterion.check_rank(times, nodes)
    solver = StreamedModes(matrix, roots, only_leading=not criterion.needs_residuals)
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
        "V_p": right,
        "mean": matrix.means,
        "eigenvalue": eigenvalues / (times - 1),
        "explained_variance_ratio": eigenvalues[:modes] / (eigenvalues.sum() or 1),
        **counts(modes, modes * (times + nodes) + nodes, times * nodes),
        **measured.record(),
    }


def _filled_record(cube: xr.Variable, sample_dims: int, roots: Floats, criterion: Criterion, dtype: DType) -> Record:
    require_room(
        (5, cube.size), 8, "The field, with the room to fill its gaps,", "Select a part, or regrid it coarser."
    )
    values = np.array(cube.to_numpy(), np.float64, order="C").reshape(math.prod(cube.shape[:sample_dims]), -1)
    valid = np.isfinite(values)
    sea = valid.any(axis=0)
    if not sea.any():
        raise XinterpError(f"All {sea.size:,} nodes of a field are missing. Select one that has data.")
    criterion.check_rank(len(values), int(sea.sum()))
    if blank := int(np.count_nonzero(~valid.any(axis=1))):
        warn(f"{blank} of {len(values)} maps have no data at all, and are taken to be the mean. Leave them out.")
    valid, observed = valid[:, sea], values[:, sea]
    filled = fill_gaps(observed, roots[sea], criterion.modes)
    if not filled.is_settled:
        warn(
            f"The estimates of {np.count_nonzero(~valid):,} missing values did not settle in {filled.rounds} rounds. "
            "Ask for fewer modes, or leave out the maps and nodes that have hardly any data."
        )
    values[:, sea], values[:, ~sea] = filled.values, np.nan
    if criterion == Criterion():
        criterion = Criterion(filled.damping.size)
    elif criterion.sigma is not None:
        # The estimates lie on the modes, and must not dilute the error of the data.
        criterion = replace(criterion, sigma=criterion.sigma * math.sqrt(valid.mean()))
    record = _record(_Anomalies(xr.Variable(("sample", "node"), values), 1), roots, criterion, dtype)
    made, modes = (record["U_p"] @ record["V_p"][:, sea] + record["mean"][sea]).astype(dtype), len(record["V_p"])
    return record | {
        **Errors().add(made[valid], observed[valid]).record(),
        "damping": np.pad(filled.damping, (0, modes))[:modes],
        "filled_count": np.array(np.count_nonzero(~valid), np.int64),
        "fill_mode_count": np.array(filled.damping.size, np.int64),
        "fill_rounds": np.array(filled.rounds, np.int64),
        "held_out_count": np.array(filled.held_out_count, np.int64),
        "held_out_sigma": np.array(filled.held_out_sigma),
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
