"""From the overlaps of two grids' cells to weights: which target cells count as covered, and what the others get."""

from dataclasses import replace
from typing import Any

import numpy as np

from xinterp.arrays import Floats, Indices, starts_of
from xinterp.errors import XinterpError
from xinterp.grids.cells.overlaps import shared_areas
from xinterp.grids.grid import Grid, Need
from xinterp.resample.cells.separable import are_separable
from xinterp.resample.links import Links
from xinterp.resample.options import Options

# With no `skipna`, a cell needs this share of it covered.
_HALF = 0.5 - 1e-9


class Overlay:
    """Two grids, cut into the parts that their cells have in common."""

    def __init__(self, source: Grid, target: Grid, with_moments: bool = False) -> None:
        self._source, self._target = source, target
        if are_separable(source, target):
            source, target = source.in_own_plane(), target.in_own_plane()
        self.cells, self._wanted = source.cells, target.cells
        self.shared = shared_areas(self.cells, self._wanted, with_moments)

    def shares_of_source(self) -> Floats:
        """Each part's share of its source cell, in the form in which that was cut."""
        whole = self.cells if self.cells.lattice_size or self._wanted.lattice_size else self.cells.polygons
        return self.shared.areas / whole.areas_of(self.shared.nodes)

    def weights(self, measures: Floats, options: Options, as_totals: bool = False, **more: Any) -> Links:
        """The mean of each target cell, by these measures of its parts."""
        shared, wanted, doubts = self.shared, self._wanted, self.cells.doubts
        counts = np.diff(shared.starts)
        totals, areas = _row_sums(shared.starts, measures), wanted.areas
        shares = np.minimum(_row_sums(shared.starts, shared.areas) / np.where(areas > 0, areas, 1), 1)
        np.divide(measures, weights := np.repeat(totals, counts), out=weights)
        made = Links(shared.starts, shared.nodes, weights, **doubts._asdict(), **more)
        if as_totals:
            made, kept = replace(made, scales=totals), counts > 0
        elif options.outside == "nearest":
            kept = counts > 0
        else:
            made = replace(made, shares=shares)
            kept = (shares >= (options.threshold if options.skipna else _HALF)) & (counts > 0)
        if options.outside == "raise" and np.any(outside := ~kept & (areas > 0)):
            index = np.unravel_index(outside.argmax(), tuple(self._target.positions.sizes.values()))
            raise XinterpError(
                f"The target cell at index ({', '.join(map(str, index))}) is "
                f"outside the source, which covers {shares[outside.argmax()]:.0%} of it ({outside.sum():,} of "
                f"{outside.size:,} cells are). Pass outside='nan' to get NaN there, or skipna=True and min_weight=0."
            )
        which = np.arange(counts.size)
        # A halo cell gets its original's mean, but no second share of a total.
        if not as_totals:
            which[wanted.repeats[0]] = wanted.repeats[1]
        if np.any(counts[~kept]) or (wanted.repeats[0].size and not as_totals):
            made = made.rows(which, kept[which])
        return self._extended(made) if options.outside == "nearest" else made

    def _extended(self, made: Links) -> Links:
        """With the nearest node for each cell that overlaps none."""
        if not self._source.can_give(Need.NODES):
            raise XinterpError(f"outside='nearest' needs nodes, and the source is {self._source.kind}. Leave it out.")
        (empty,) = np.nonzero(np.diff(made.starts) == 0)
        y, x = (each.to_numpy().ravel()[empty] for each in self._target.positions.unprojected().paired())
        projection = self._source.positions.projection
        y, x = projection.from_geographic(y, x) if projection else (y, x)
        found = self._source.stencils(y, x, 0, "nearest")
        at, nodes = made.starts[empty], found.nodes[:, 0]
        changed: dict[str, Any] = {
            "nodes": np.insert(made.nodes, at, nodes),
            "weights": np.insert(made.weights, at, found.weights[:, 0]),
        }
        if made.cells.size:
            # Each gets a table of its own, with no neighbours and so no slope.
            changed |= {
                "cells": np.insert(made.cells, at, made.ring_starts.size - 1 + np.arange(at.size)),
                "offsets": np.insert(made.offsets, at, 0, axis=0),
                "ring_starts": np.append(made.ring_starts, made.ring_starts[-1] + 1 + np.arange(at.size)),
                "ring_nodes": np.append(made.ring_nodes, nodes),
                "ring_weights": np.pad(made.ring_weights, [(0, at.size), (0, 0)]),
                "part_starts": np.pad(made.part_starts, (0, at.size), "edge"),
            }
        return replace(made, starts=starts_of(np.maximum(np.diff(made.starts), 1)), **changed)


def _row_sums(starts: Indices, values: Floats) -> Floats:
    sums, (filled,) = np.zeros(starts.size - 1), np.nonzero(np.diff(starts))
    sums[filled] = np.add.reduceat(values, starts[filled])
    return sums
