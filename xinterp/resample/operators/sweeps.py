"""Lay out a grid operator's column weights, and its scratch memory, for the separable kernels."""

import numpy as np

from xinterp.kernels.corners import ColumnPairs
from xinterp.kernels.separable import BLOCK, MOST_CACHED_TAPS, Runs, Scratch, Separable, Sweep
from xinterp.kernels.toolkit.lane_memory import new_table
from xinterp.kernels.toolkit.lanes import LANES

# Output columns done at once, and their weights: these keep the scratch lines in the cache.
_WIDEST_SWEEP, _ENTRIES_PER_SWEEP = 4096, 16384
_EACH_ROW = Runs(np.arange(LANES + 1), np.arange(LANES, dtype=np.uint32), np.ones(LANES))
_FIRST_AND_SECOND = np.array([[0], [1]])
# A node by itself is taken as two halves.
_SHARE_BY_COUNT = np.array([np.nan, 0.5, 1.0])


def pairs_of(plan: Separable) -> ColumnPairs | None:
    """If it shrinks, and no output has more than two rows and two columns."""
    starts, nodes, weights = plan.columns
    counts, is_plain = np.diff(starts), plan.rows_first and plan.sides == plan.stages == 1
    if not is_plain or not nodes.size or max(counts.max(), np.diff(plan.rows.starts).max(initial=0)) > 2:
        return None
    if np.count_nonzero(np.bincount(nodes)) < counts.size:
        # Outputs that share their nodes would each mix them again.
        return None
    outputs = np.minimum(np.arange(counts.size + -counts.size % LANES), counts.size - 1).reshape(-1, 1, LANES)
    counts = counts[outputs]
    entries = np.minimum(starts[outputs] + (counts > 1) * _FIRST_AND_SECOND, nodes.size - 1)
    paired = weights[entries] * _SHARE_BY_COUNT[counts]
    return ColumnPairs(nodes[entries].reshape(-1, LANES), paired.reshape(-1, LANES))


def sweeps_of(plan: Separable) -> list[Sweep]:
    terms = plan.sides * plan.stages
    width = (plan.columns.starts.size - 1) // terms
    span = min(_WIDEST_SWEEP, max(LANES, _ENTRIES_PER_SWEEP * width // max(1, int(plan.columns.starts[width]))))
    return [_sweep(plan.columns, terms, width, left, min(span, width - left)) for left in range(0, width, span)]


def _sweep(runs: Runs, terms: int, width: int, left: int, count: int) -> Sweep:
    groups = -(-count // LANES)
    outputs = (width * np.arange(terms)[:, None] + left + np.minimum(np.arange(groups * LANES), count - 1)).ravel()
    firsts = runs.starts[outputs].reshape(-1, LANES)
    counts = runs.starts[outputs + 1].reshape(-1, LANES) - firsts
    longest = np.maximum(counts.max(axis=1), 1)
    edges = np.append(0, np.cumsum(longest))
    taps, counts = (np.arange(edges[-1]) - np.repeat(edges[:-1], longest))[:, None], counts.repeat(longest, axis=0)
    real = taps < counts
    entries = (firsts.repeat(longest, axis=0) + taps)[real]
    nodes = runs.nodes[entries]
    is_read = np.bincount(nodes // BLOCK) > 0
    (blocks,) = np.nonzero(is_read)
    tiles, weights = np.full(real.shape, BLOCK * blocks.size, np.uint32), np.where(counts > 0, -0.0, np.nan)
    tiles[real], weights[real] = BLOCK * (np.cumsum(is_read) - 1)[nodes // BLOCK] + nodes % BLOCK, runs.weights[entries]
    starts = edges[groups * np.arange(terms)[:, None] + np.arange(groups + 1)]
    return Sweep(BLOCK * blocks, starts, tiles.ravel(), weights.ravel(), left, count)


def scratch_for(plan: Separable, sweep: Sweep, *, skips_gaps: bool) -> Scratch:
    passes, slots = 3 if skips_gaps else 1, MOST_CACHED_TAPS
    eights = 2 + (plan.sides if plan.rows_first else passes * slots)
    return Scratch(
        mixed=new_table(BLOCK * sweep.blocks.size),
        tiles=new_table(BLOCK * sweep.blocks.size + 1, slice(-1, None)),
        lines=new_table(eights * LANES * sweep.starts.shape[1], slice(sweep.starts.shape[1])),
        held=np.empty((passes, slots, 2), np.int64),
        taps=np.empty(MOST_CACHED_TAPS, np.int64),
        weights=np.empty(MOST_CACHED_TAPS),
        each_row=_EACH_ROW,
    )
