"""Weights as a sparse matrix, with a row of any length for each place. docs/weight-files.md describes each array."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices, runs_of
from xinterp.grids.grid import Doubts, Stencils

_no_flags, _no_floats, _no_indices, _no_pairs = (
    cast(Callable[[], Any], functools.partial(np.empty, *each))
    for each in ((0, bool), (0, float), (0, np.int64), ((0, 2), float))
)


@dataclass(frozen=True)
class Links:
    """Those with a default may be empty."""

    starts: Indices
    """Where each place's entries start. A place with none, or with a weight of NaN, is outside."""
    nodes: Indices
    """Flat indices into the source."""
    weights: Floats
    over_pole: Flags = field(default_factory=_no_flags)
    mending: Floats = field(default_factory=_no_floats)
    """Other weights, for next to a gap."""
    shares: Floats = field(default_factory=_no_floats)
    """How much of each place the source covers."""
    scales: Floats = field(default_factory=_no_floats)
    """What turns each place's mean into its total."""
    cells: Indices = field(default_factory=_no_indices)
    """For second order: each entry's row in the tables of `kernels.sparse.Slopes`, which follow."""
    offsets: Floats = field(default_factory=_no_pairs)
    ring_starts: Indices = field(default_factory=_no_indices)
    ring_nodes: Indices = field(default_factory=_no_indices)
    ring_weights: Floats = field(default_factory=_no_pairs)
    part_starts: Indices = field(default_factory=_no_indices)
    part_offsets: Floats = field(default_factory=_no_pairs)
    copies: Indices = field(default_factory=_no_indices)
    """This and the rest are the source's `Doubts`."""
    originals: Indices = field(default_factory=_no_indices)
    broken: Indices = field(default_factory=_no_indices)

    @classmethod
    def of(cls, stencils: Stencils, doubts: Doubts, size: int) -> Self:
        """From a source of `size` nodes."""
        (places, taps), over_pole = stencils.nodes.shape, stencils.over_pole.ravel()
        nodes: Array = stencils.nodes.ravel().astype(np.uint32 if size < 2**32 else np.int64)
        starts, over_pole = np.arange(places + 1) * taps, over_pole if over_pole.any() else over_pole[:0]
        return cls(starts, nodes, stencils.weights.ravel(), over_pole, **doubts._asdict())

    @property
    def size(self) -> int:
        return self.starts.size - 1

    def places(self) -> Indices:
        """Each entry's."""
        return np.repeat(np.arange(self.size), np.diff(self.starts))

    def rows(self, which: Indices, kept: Flags | None = None) -> Self:
        """For these places. Any that are not `kept` have no entries."""
        starts, entries = runs_of(self.starts, which, kept)
        changed = {name: each[entries] for name in _BY_ENTRY if len(each := getattr(self, name))}
        changed |= {name: each[which] for name in _BY_PLACE if len(each := getattr(self, name))}
        if self.cells.size:
            used, changed["cells"] = np.unique(changed["cells"], return_inverse=True)
            changed["ring_starts"], rings = runs_of(self.ring_starts, used)
            changed["part_starts"], parts = runs_of(self.part_starts, used)
            changed |= {"ring_nodes": self.ring_nodes[rings], "ring_weights": self.ring_weights[rings]}
            changed["part_offsets"] = self.part_offsets[parts]
        return replace(self, starts=starts, **changed)

    def check(self, places: int, size: int) -> None:
        """Kernels follow these indices unchecked, so those from a file must be in range."""
        tables = max(self.ring_starts.size - 1, 0)
        runs: list[tuple[Indices, Array, int]] = [(self.starts, self.nodes, places)]
        if self.cells.size:
            runs += [(self.ring_starts, self.ring_nodes, tables), (self.part_starts, self.part_offsets, tables)]
        lengths = dict.fromkeys(_BY_ENTRY, self.nodes.size) | dict.fromkeys(_BY_PLACE, places)
        is_whole = (
            all(len(getattr(self, name)) in (0, length) for name, length in lengths.items())
            and all(
                each.size == count + 1 and each[0] == 0 and each[-1] == len(entries) and np.all(np.diff(each) >= 0)
                for each, entries, count in runs
            )
            and (self.weights.size, len(self.offsets), len(self.ring_weights), self.copies.size)
            == (self.nodes.size, self.cells.size, self.ring_nodes.size, self.originals.size)
            and np.all(np.diff(self.ring_starts) > 0)
        )
        if not is_whole:
            raise ValueError("their arrays do not fit each other")
        limits = [(each, size) for each in (self.nodes, self.ring_nodes, self.copies, self.originals, self.broken)]
        if any(
            each.size and not 0 <= each.min() <= each.max() < limit for each, limit in (*limits, (self.cells, tables))
        ):
            raise ValueError("they point outside the source")


_BY_ENTRY = ("nodes", "weights", "over_pole", "mending", "cells", "offsets")
_BY_PLACE = ("shares", "scales")
