"""The statistics of a block of points, and how those of several blocks are joined."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Array, DType, Floats, Indices, float_dtype, missing_as_whole, read_only
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import POLE
from xinterp.grids.checks import impossible_positions
from xinterp.grids.search.holders import Held, Holders
from xinterp.kernels.stations.tallies import GREATEST, LEAST, SPREAD, SUM, add_tallies, add_values, group, medians
from xinterp.machine.memory import require_room
from xinterp.machine.threads import run_all, run_in_blocks
from xinterp.methods import Statistic
from xinterp.scatter.bins.extent import as_written

_KINDS = {"min": LEAST, "max": GREATEST, "std": SPREAD}
_POINTS_TOGETHER, _POINTS_AT_ONCE = 2**19, 2**16
# Points that could fill no more than this share of the cells are tallied only in those that they reach.
_FEW = 1 / 16


class Tallies(NamedTuple):
    numbers: Floats
    """(layer, cell, number)"""
    cells: Indices | None = None
    """If they are not all there."""


@dataclass(frozen=True)
class Binner:
    """Values are (..., point), with NaN for gaps; and `y` and `x` broadcast to the last `dims` of them."""

    holders: Holders
    size: int
    statistic: Statistic
    geographic: bool
    dims: int

    def dtype(self, source: DType) -> DType:
        return np.dtype(np.int64) if self.statistic == "count" else float_dtype(source)

    def whole(self, data: Array, y: Array, x: Array, threads: int = 1) -> Array:
        """(..., cell)"""
        leading = data.shape[: data.ndim - self.dims]
        if self.statistic == "median":
            return self._repeated(self._medians(data, y, x, threads), leading)
        return self.finished(self.tallies(data, y, x, threads), leading, data.dtype)

    def tallies(self, data: Array, y: Array, x: Array, threads: int = 1) -> Tallies:
        layers = self._layers(data)
        pieces, used = self._pieces(layers, y, x, data.shape, threads), None
        if math.prod(data.shape[data.ndim - self.dims :]) < _FEW * self.size:
            pieces = iter(listed := list(pieces))
            used = np.unique(np.concatenate([np.empty(0, np.intp), *(held.cells for _, held in listed)]))
            used = used[used >= 0]
        made = self._empty(len(layers), used)
        kind = _KINDS.get(self.statistic, SUM)

        def add(part: slice, held: Held, layer: int) -> None:
            add_values(kind, held.cells, _picked(layers[layer][part], held), made.numbers[layer])

        # Each cell's values are added in their order, so that no result depends on the threads.
        for part, held in pieces:
            if used is not None:
                held = held._replace(cells=np.where(held.cells < 0, -1, np.searchsorted(used, held.cells)))
            run_all(functools.partial(add, part, held), range(len(layers)), threads)
        return made

    def joined(self, parts: Sequence[Tallies]) -> Tallies:
        if len(parts) == 1:
            return parts[0]
        cells = [np.arange(self.size) if each.cells is None else each.cells for each in parts]
        used = np.unique(np.concatenate(cells)) if sum(map(len, cells)) < _FEW * self.size else None
        made = self._empty(len(parts[0].numbers), used)
        for part, own in zip(parts, cells, strict=True):
            at = own if used is None else np.searchsorted(used, own)
            for numbers, total in zip(part.numbers, made.numbers, strict=True):
                add_tallies(_KINDS.get(self.statistic, SUM), read_only(at), read_only(numbers), total)
        return made

    def finished(self, tallies: Tallies, leading: tuple[int, ...], source: DType) -> Array:
        counts, values = tallies.numbers[..., 0], tallies.numbers[..., -1]
        if source.kind == "c":
            (counts, _), (real, imaginary) = np.split(counts, 2), np.split(values, 2)
            values = real + 1j * imaginary
        if self.statistic == "count":
            values = counts
        elif self.statistic in ("mean", "std"):
            with np.errstate(invalid="ignore"):
                values = values / counts if self.statistic == "mean" else np.sqrt(values / counts)
        elif self.statistic != "sum":
            values = np.where(counts > 0, values, np.nan)
        out = values.astype(self.dtype(source))
        if tallies.cells is not None:
            require_room((len(values), self.size), out.itemsize)
            out = np.full((len(values), self.size), 0 if self.statistic in ("count", "sum") else np.nan, out.dtype)
            out[:, tallies.cells] = values
        return self._repeated(out, leading)

    def _repeated(self, out: Array, leading: tuple[int, ...]) -> Array:
        copies, originals = self.holders.repeats
        out[:, copies] = out[:, originals]
        return out.reshape(*leading, self.size)

    def _empty(self, layers: int, used: Indices | None) -> Tallies:
        shape = layers, self.size if used is None else used.size, 2 + (self.statistic == "std")
        require_room(shape, 8, "The running statistics")
        return Tallies(np.zeros(shape), used)

    def _layers(self, data: Array) -> list[Array]:
        """Each flat. Of complex values, all the real parts come first."""
        cut = data.ndim - self.dims
        values = data.reshape(math.prod(data.shape[:cut]), math.prod(data.shape[cut:]))
        if values.dtype.kind != "c":
            return list(values)
        values = missing_as_whole(values)
        return [*values.real, *values.imag]

    def _pieces(
        self, layers: list[Array], y: Array, x: Array, shape: tuple[int, ...], threads: int
    ) -> Iterator[tuple[slice, Held]]:
        """The cells of a run of points at a time, in their order."""
        y, x = (np.broadcast_to(each, shape[len(shape) - self.dims :]) for each in (y, x))
        flat_y, flat_x = (each.reshape(-1) if each.flags.c_contiguous else each.flat for each in (y, x))
        for start in range(0, y.size, threads * _POINTS_TOGETHER):
            run = slice(start, start + threads * _POINTS_TOGETHER)
            yield run, self._located_run(flat_y[run], flat_x[run], [each[run] for each in layers], threads)

    def _located_run(self, y: Array, x: Array, layers: list[Array], threads: int) -> Held:
        def locate(part: slice) -> tuple[slice, Held]:
            return part, self._located(y[part], x[part], (each[part] for each in layers))

        return _end_to_end(run_in_blocks(locate, y.size, _POINTS_AT_ONCE, threads))

    def _located(self, y: Array, x: Array, layers: Iterable[Array]) -> Held:
        if (impossible := impossible_positions(y, x, self.geographic)) is not None:
            for at in (at for layer in layers for at in np.flatnonzero(impossible & ~np.isnan(layer))):
                rule = "within -90..90, and longitude within two turns" if self.geographic else "finite"
                raise XinterpError(
                    f"A point with a value has the impossible position ({y[at]:g}, {x[at]:g}): "
                    f"{'latitude must lie' if self.geographic else 'it must be'} {rule}. Are the two swapped? If it "
                    "marks a missing position, replace it with NaN."
                )
            y = np.where(impossible, np.nan, y)
        y, x = as_written(y), as_written(x)
        return self.holders(y.clip(-POLE, POLE) if self.geographic else y, x)

    def _medians(self, data: Array, y: Array, x: Array, threads: int) -> Array:
        layers = self._layers(data)
        require_room(
            (math.prod(data.shape[data.ndim - self.dims :]), 4), 8, "The median", "Use the mean, which streams."
        )
        held = _end_to_end(list(self._pieces(layers, y, x, data.shape, threads)))
        out, grouped = np.empty((len(layers), self.size), self.dtype(data.dtype)), np.empty(held.cells.size)
        for layer, result in zip(layers, out, strict=True):
            result[:] = _medians_of(held.cells, _picked(layer, held), grouped, self.size, threads)
        return out


def _end_to_end(pieces: list[tuple[slice, Held]]) -> Held:
    points = [held.points + part.start for part, held in pieces if held.points is not None]
    cells = np.concatenate([np.empty(0, np.intp), *(held.cells for _, held in pieces)])
    return Held(cells, np.concatenate(points) if points else None)


def _medians_of(cells: Indices, values: Floats, grouped: Floats, size: int, threads: int) -> Floats:
    ends, out = np.zeros(size, np.intp), np.empty(size)
    group(cells, values, ends, grouped)
    run_in_blocks(lambda part: medians(grouped, ends, part.start, part.stop, out), size, 2**14, threads)
    return out


def _picked(values: Array, held: Held) -> Floats:
    return read_only(np.ascontiguousarray(values if held.points is None else values[held.points], np.float64))
