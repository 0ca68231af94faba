"""Renka's modified quadratic Shepard method, on a plane or the sphere."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import get_args

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.errors import XinterpError, check_choice, check_flag, is_count, warn
from xinterp.grids.cartesian import EARTH_RADIUS_KM, Cartesian, chord_of
from xinterp.grids.checks import check_places
from xinterp.grids.positions import Positions
from xinterp.grids.search.index import candidates_for, make_queries
from xinterp.kernels.stations.shepard_blend import VIEW_ROWS, Scratch, evaluate, evaluate_pairs
from xinterp.kernels.stations.shepard_fit import (
    FIELDS,
    GROWTH,
    MOST_NEIGHBOURS,
    RADIUS,
    TIE_TOLERANCE,
    Jobs,
    Layers,
    fit,
)
from xinterp.kernels.toolkit.lane_memory import new_table
from xinterp.kernels.tree import MAX_DEPTH, Discs, Neighbours, Validity
from xinterp.machine.threads import run_in_blocks
from xinterp.methods import Duplicates
from xinterp.scatter.apply import Call, Model, StationOptions
from xinterp.scatter.nodes import Nodes, are_collinear, same_gaps

_DEFAULT_NQ, _DEFAULT_NW = 13, 19
_FUNCTIONS_AT_ONCE = 2**20
_LAYERS_AT_ONCE = 64
# Discs near a place that there is room for at first.
_USUAL_DISCS = 256
FEWEST_NODES = 6


@dataclass(frozen=True)
class Options(StationOptions):
    nq: int | None = None
    nw: int | None = None
    bounded: bool = False
    duplicates: Duplicates = "raise"

    def __post_init__(self) -> None:
        check_choice("duplicates", self.duplicates, get_args(Duplicates))
        check_flag("bounded", self.bounded)
        self.check_counts(41)

    def check_counts(self, nodes: int, spare: int = 0) -> None:
        nodes = max(nodes - spare, 0)
        if nodes < FEWEST_NODES:
            raise XinterpError(
                f"Shepard's method needs at least {FEWEST_NODES} distinct stations with a value, and there are "
                f"{nodes}{' once one is left out' * spare}. Use idw for so few."
            )
        most = min(40, nodes - 1)
        for name, count, least in (("nq", self.nq, 5), ("nw", self.nw, 1)):
            if count is not None and not (is_count(count) and least <= count <= most):
                reason = f" with {nodes} distinct stations" if most < 40 else ""
                raise XinterpError(
                    f"{name}={count!r} is out of range{reason}. Pass a whole number from {least} to {most}, "
                    "or leave it out for the default."
                )

    def model(self, source: Positions, values: int, places: int) -> Callable[[Array, Array], Model]:
        self.check_counts(source.size)
        return functools.partial(Shepard, geographic=source.geographic, options=self, lone=values == source.size)


class Shepard:
    """Layers share the searches for neighbours, and those with the same gaps share the factored systems too."""

    def __init__(self, y: Array, x: Array, *, geographic: bool, options: Options, lone: bool) -> None:
        """A `lone` slice that cannot be fitted is an error. Among others it is NaN, with a warning."""
        self._options, self._lone = options, lone
        self._nodes = Nodes(y, x, geographic)
        self._index = index = self._nodes.index
        self._frames = Cartesian(index.y, index.x, geographic).block().frames()
        self._require_fittable(index.tree.points, spare=0)

    def interpolate(self, values: Floats, y: Array, x: Array, out: Array, call: Call) -> None:
        label, threads = call.label, call.threads
        check_places(y, x, self._index.on_sphere)
        merged = self._nodes.merged(values, self._options.duplicates, label)
        spots, extremes = Cartesian(y, x, self._index.on_sphere, nearby=True), []
        for layers in self._batches(~np.isnan(merged), label, spare=0):
            batch = merged[layers]
            low, high = self._evaluate(self._fit(batch, threads), spots, out, layers, threads)
            extremes.append(np.stack([low, high, np.nanmin(batch, axis=1), np.nanmax(batch, axis=1)]))
        if extremes and not self._options.bounded:
            _warn_of_overshoot(np.concatenate(extremes, axis=1), label)

    def _require_fittable(self, points: Floats, spare: int) -> None:
        self._options.check_counts(points.shape[1], spare)
        if are_collinear(points, self._index.on_sphere):
            line = "great circle" if self._index.on_sphere else "line"
            raise XinterpError(
                f"All {points.shape[1]} stations are collinear: they lie on one {line}, and so define no surface. "
                "Use idw, or add stations off it."
            )

    def _batches(self, valid: Flags, label: str, spare: int) -> Iterator[Indices]:
        """The layers that can be fitted: those with the same gaps side by side, and sparse ones apart."""
        classes: dict[int, list[int]] = {}
        refused, reason = 0, ""
        for layers in same_gaps(valid):
            pattern = valid[layers[0]]
            try:
                if spare or not pattern.all():
                    self._require_fittable(self._index.tree.points[:, pattern], spare)
            except XinterpError as error:
                if self._lone:
                    raise
                refused, reason = refused + len(layers), str(error)
            else:
                # A sparse layer's wide discs would slow the search for all that share it.
                classes.setdefault(int(np.log2(pattern.size / pattern.sum())), []).extend(layers)
        if refused:
            warn(f"{label} is NaN in {refused} slice(s) that cannot be fitted. {reason}")
        size = max(1, min(_LAYERS_AT_ONCE, _FUNCTIONS_AT_ONCE // valid.shape[1]))
        for layers in classes.values():
            yield from np.array_split(np.array(layers), -(-len(layers) // size))

    def _layers(self, values: Floats, spare: int) -> tuple[Layers, Validity]:
        valid = ~np.isnan(values)
        most = np.minimum(valid.sum(axis=1) - 1 - spare, MOST_NEIGHBOURS)
        nq, nw = int(self._options.nq or _DEFAULT_NQ), int(self._options.nw or _DEFAULT_NW)
        counts = np.stack([np.minimum(nq, most), np.minimum(nw, most), most], axis=1)
        repeats = np.append(False, np.all(valid[1:] == valid[:-1], axis=1))
        return Layers(np.ascontiguousarray(values), counts, repeats), self._index.validity(valid)

    def _neighbours(self, valid: Validity, nodes: Indices, layers: Indices, count: int) -> Neighbours:
        return self._index.nearest(valid, make_queries(self._index.tree.points[:, nodes], layers, nodes), count)

    def _run_jobs(self, layers: Layers, jobs: Jobs, found: Neighbours, rows: int) -> tuple[Floats, Flags]:
        functions, unsettled = np.zeros((rows, jobs.nodes.size, FIELDS)), np.zeros((rows, jobs.nodes.size), bool)
        jobs = Jobs(*map(np.ascontiguousarray, jobs))
        fit(self._index.tree.points, self._frames, layers, jobs, found, functions, unsettled)
        return functions, unsettled

    def _fit(self, values: Floats, threads: int) -> Floats:
        """Nodal functions (layer, node, FIELDS); a node that is missing has radius 0."""
        layers, valid = self._layers(values, spare=0)
        functions = np.empty((*values.shape, FIELDS))
        # Most nodes never look past the neighbour that sets their radius.
        needed = int(layers.counts[:, :2].max()) + 2
        are_alike = bool(layers.repeats[1:].all())
        width = needed if are_alike else candidates_for(needed, valid.points)

        def fit_block(part: slice) -> None:
            nodes = np.arange(part.start, part.stop)
            none = np.full(nodes.size, -1)
            found = self._neighbours(valid, nodes, none + are_alike, width)
            block, unsettled = self._run_jobs(layers, Jobs(nodes, nodes - part.start, none, none), found, len(values))
            # Again with all the neighbours allowed: once for each node if the gaps are shared, else for each layer.
            rows, again = np.nonzero(unsettled[:1] if are_alike else unsettled)
            found = self._neighbours(valid, nodes[again], np.ascontiguousarray(rows), MOST_NEIGHBOURS)
            jobs = Jobs(nodes[again], np.arange(again.size), none[again], none[again] if are_alike else rows)
            refitted, _ = self._run_jobs(layers, jobs, found, len(values) if are_alike else 1)
            block[slice(None) if are_alike else rows, again] = refitted
            functions[:, part] = block

        run_in_blocks(fit_block, self._index.size, 2048, threads)
        return functions

    def _evaluate(
        self, functions: Floats, spots: Cartesian, out: Array, layers: Indices, threads: int
    ) -> tuple[Floats, Floats]:
        """Fill out[:, layers], and give each layer's lowest and highest result."""
        radii = functions[..., RADIUS].max(axis=0)
        reach = np.where(radii > 0, chord_of(radii), 0) if self._index.on_sphere else radii * (1 + 1e-9)
        discs, lows, highs = Discs(reach, self._index.greatest_below(reach)), [], []
        bounded = bool(self._options.bounded)

        def evaluate_block(part: slice) -> None:
            block = spots.block(part)
            result = np.empty((len(out), layers.size, part.stop - part.start))
            frames = np.ascontiguousarray(block.frames().T) if len(out) > 1 else np.empty((6, 0))
            surface = self._index.tree, self._frames, functions, discs, block.points(), frames, bounded
            done, room = 0, _USUAL_DISCS
            while done < result.shape[2]:
                done, room = evaluate(*surface, done, _scratch(self._index.size, room), result), 4 * room
            result[1:] /= EARTH_RADIUS_KM if self._index.on_sphere else 1
            spots.put(out, layers, part, result)
            lows.append(np.fmin.reduce(result[0], axis=1))
            highs.append(np.fmax.reduce(result[0], axis=1))

        run_in_blocks(evaluate_block, spots.size, 8192, threads)
        return np.fmin.reduce(lows), np.fmax.reduce(highs)

    def leave_one_out(self, values: Floats, out: Array, call: Call) -> None:
        nodes, label, threads = self._nodes, call.label, call.threads
        merged = nodes.merged(values, self._options.duplicates, label)
        predicted = np.full(merged.shape, np.nan)
        for layers in self._batches(~np.isnan(merged), label, spare=1):
            for layer in layers:
                predicted[layer] = self._without_each_node(merged[layer], threads)
        # A station that shares its position leaves its twins behind, and the surface passes through them.
        twins, counts = nodes.twins(values)
        out[0][:, nodes.stations] = np.where(counts > 0, twins, predicted[:, nodes.node_of])

    def _without_each_node(self, values: Floats, threads: int) -> Floats:
        """Leaving a node out changes only the functions whose discs would then hold it, so just those are refitted."""
        layers, valid = self._layers(values[None], spare=1)
        _, nw, most = layers.counts[0].tolist()
        (present,) = np.nonzero(valid.points[0])
        points, sums = self._index.tree.points, {}

        def refit(part: slice) -> None:
            nodes = present[part]
            found = self._neighbours(valid, nodes, np.zeros_like(nodes), most + 1)
            bounds = _widest_discs(found.squares.reshape(nodes.size, most + 1), nw)
            queries = make_queries(points[:, nodes], np.zeros_like(nodes), nodes)
            for some, held in self._index.within(valid, queries, bounds):
                lists = np.repeat(np.arange(nodes.size)[some], held.counts)
                jobs = Jobs(nodes[lists], lists, held.points, np.zeros_like(lists))
                functions, _ = self._run_jobs(layers, jobs, found, 1)
                pairs = np.empty((2, lists.size))
                evaluate_pairs(
                    points, self._frames, functions[0], jobs.nodes, held.points, bool(self._options.bounded), pairs
                )
                sums[part.start, some.start] = held.points.copy(), pairs

        run_in_blocks(refit, present.size, 1024, threads)
        others, (weights, results) = (
            np.concatenate(each, axis=-1) for each in zip(*map(sums.get, sorted(sums)), strict=True)
        )
        total = np.bincount(others, weights, values.size)
        return np.bincount(others, weights * results, values.size) / np.where(total > 0, total, np.nan)


def _scratch(nodes: int, room: int) -> Scratch:
    indices = (np.empty(size, np.int64) for size in (MAX_DEPTH, nodes + 1, room + 1))
    return Scratch(next(indices), next(indices), next(indices), new_table(room * VIEW_ROWS))


def _widest_discs(squares: Floats, nw: int) -> Floats:
    """From each node's sorted squared chords, a bound on its disc's when any one neighbour is left out."""
    # Arcs lie further apart than their chords do, so a break in the chords is one in the arcs.
    breaks = np.diff(squares, axis=1, prepend=0) >= 2 * TIE_TOLERANCE * squares
    breaks[:, : nw + 1] = False
    run_out = GROWTH * squares[:, -1]
    bounds = np.where(breaks.any(axis=1), squares[np.arange(len(squares)), breaks.argmax(axis=1)], run_out)
    return np.asarray(bounds * (1 + 1e-9))


def _warn_of_overshoot(extremes: Floats, label: str) -> None:
    low, high, least, greatest = extremes
    width = greatest - least
    excess = np.fmax(least - low, high - greatest) - width - 1e-9 * np.maximum(np.abs(least), np.abs(greatest))
    if np.any(excess > 0):
        at = np.nanargmax(excess)
        warn(
            f"{label} overshoots: the result reaches {low[at]:.4g}..{high[at]:.4g}, from data of "
            f"{least[at]:.4g}..{greatest[at]:.4g}. Pass bounded=True to keep it within the data's range."
        )
