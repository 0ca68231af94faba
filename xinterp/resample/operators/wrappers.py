"""Operators that add one step to another: looking through the data first, or scaling the result."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xinterp.arrays import Array, DType, Floats, Indices
from xinterp.cf.values.packing import NEVER_WRITTEN
from xinterp.engine.operator import Footprint, renumbered
from xinterp.grids.checks import excuse_broken_cells
from xinterp.grids.positions import Positions
from xinterp.resample.links import Links
from xinterp.resample.operators.copy import Copy
from xinterp.resample.operators.matrix import Matrix
from xinterp.resample.options import Options, Resampling


@dataclass(frozen=True)
class _Wrapper:
    inner: Resampling

    @property
    def shape(self) -> tuple[int, ...]:
        return self.inner.shape

    @property
    def cost(self) -> int:
        return self.inner.cost

    @property
    def follows_layout(self) -> bool:
        return False

    def result_dtype(self, source: DType) -> DType:
        return self.inner.result_dtype(source)

    def signed(self, pole_sign: float) -> Self:
        return replace(self, inner=self.inner.signed(pole_sign))

    def anchors(self) -> tuple[Indices, Indices]:
        return self.inner.anchors()


@dataclass(frozen=True)
class Screened(_Wrapper):
    """Settles a grid's `Doubts` by the data. Each array is (2, node): rows and columns."""

    copies: Indices
    originals: Indices
    broken: Indices
    labels: Indices
    """(node, dimension): where each broken cell is, for messages."""

    def prepare(self, maps: Array) -> Array:
        can_lack = maps.dtype.kind in "fc"
        if self.broken.size:
            has_data = (
                ~np.isnan(maps[:, *self.broken]) & (maps[:, *self.broken] != NEVER_WRITTEN)
                if can_lack
                else np.ones((1, len(self.labels)), bool)
            )
            excuse_broken_cells(self.labels, np.asarray(has_data.any(axis=0)), "source")
        if can_lack:
            layers, pairs = np.nonzero(np.isnan(maps[:, *self.originals]) & ~np.isnan(maps[:, *self.copies]))
            if layers.size:
                maps = maps.copy()
                maps[layers, *self.originals[:, pairs]] = maps[layers, *self.copies[:, pairs]]
        return self.inner.prepare(maps)

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        return self.inner.fill(maps, out, start, stop)

    def footprint(self) -> Footprint:
        return [*self.inner.footprint(), (self.copies[0], self.copies[1]), (self.broken[0], self.broken[1])]

    def select(self, *index: slice | Indices) -> Self:
        """A broken cell is nowhere, so the part that has the first place looks at them all."""
        (which,) = index
        count = (
            len(self.labels) if 0 in (range(*which.indices(*self.shape)) if isinstance(which, slice) else which) else 0
        )
        return replace(
            self, inner=self.inner.select(which), broken=self.broken[:, :count], labels=self.labels[:count]
        ).trimmed()

    def trimmed(self) -> Self:
        """With only the copies of nodes that are read."""
        if not self.copies.size:
            return self
        read = np.concatenate(
            [(rows.astype(np.int64) << 32 | columns).ravel() for rows, columns in self.inner.footprint()]
        )
        kept = np.isin(
            self.originals[0] << 32 | self.originals[1], read[np.isin(read >> 32, self.originals[0], kind="table")]
        )
        return replace(self, copies=self.copies[:, kept], originals=self.originals[:, kept])

    def within(self, rows: Indices, columns: Indices) -> Self:
        copies, originals, broken = (
            np.stack([renumbered(each[0], rows), renumbered(each[1], columns)])
            for each in (self.copies, self.originals, self.broken)
        )
        return replace(self, inner=self.inner.within(rows, columns), copies=copies, originals=originals, broken=broken)


@dataclass(frozen=True)
class Totals(_Wrapper):
    """Turns means into sums, to which a missing value that is skipped adds nothing."""

    scales: tuple[Floats, ...]
    """For each axis of the output."""
    skips_gaps: bool

    def prepare(self, maps: Array) -> Array:
        """(layer, version, ...): as they are, and then if need be with zeros for the gaps."""
        maps = self.inner.prepare(maps)
        if self.skips_gaps and maps.dtype.kind in "fc" and (gaps := np.isnan(maps)).any():
            return np.stack([maps, np.where(gaps, 0, maps)], axis=1)
        return maps[:, None]

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        any_huge, part = self.inner.fill(maps[:, 0], out, start, stop), out[:, start:stop]
        if maps.shape[1] > 1:
            is_missing = np.isnan(part)
            self.inner.fill(maps[:, 1], out, start, stop)
            part[is_missing] = np.nan
        part *= functools.reduce(np.multiply.outer, (self.scales[0][start:stop], *self.scales[1:]))
        return any_huge

    def footprint(self) -> Footprint:
        return self.inner.footprint()

    def select(self, *index: slice | Indices) -> Self:
        scales = tuple(each[which] for each, which in zip(self.scales, index, strict=True))
        return replace(self, inner=self.inner.select(*index), scales=scales)

    def within(self, rows: Indices, columns: Indices) -> Self:
        return replace(self, inner=self.inner.within(rows, columns))


def operator_of(links: Links, source: Positions, options: Options) -> Resampling:
    shape = tuple(source.sizes.values())
    made: Resampling
    if make := getattr(options.row.code, "from_links", None):
        made = make(links, shape[-1], options)
    elif options.row.blends:
        made = Matrix(1.0, options.threshold, links, shape[-1])
    else:
        firsts = links.starts[:-1]
        outside = (np.diff(links.starts) == 0) | np.isnan(np.append(links.weights, np.nan)[firsts])
        made = Copy.of(np.append(links.nodes, 0)[firsts], outside, shape[-1])
        # Labels have no gaps to excuse a cell with, and a copy does not depend on its shape.
        links = replace(links, broken=links.broken[:0])
    if links.scales.size:
        made = Totals(made, (links.scales,), options.skipna)
    if not links.copies.size + links.broken.size:
        return made
    copies, originals, broken = (
        np.array(np.divmod(each, shape[-1]), np.int64) for each in (links.copies, links.originals, links.broken)
    )
    return Screened(made, copies, originals, broken, np.transpose(np.unravel_index(links.broken, shape))).trimmed()
