"""The part of a chunked source that one output block reads."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array, DType, Indices
from xinterp.engine.eager import apply_to_array
from xinterp.engine.operator import Operator


@dataclass(frozen=True)
class Piece:
    """A rectangle of one source chunk, and where it goes in the window."""

    chunk: tuple[int, int]
    cut: tuple[slice, slice]
    place: tuple[slice, slice]
    is_sliver: bool


@dataclass(frozen=True)
class Window:
    """An operator that reads from a few pieces of chunks, put side by side."""

    operator: Operator
    pieces: tuple[Piece, ...]
    shape: tuple[int, int]

    def compute(self, leading: tuple[int, ...], dtype: DType, *parts: Array) -> Array:
        """Slivers arrive already cut; the other parts are whole chunks."""
        # What an operator caches must go with the task, since the graph holds one for every block.
        operator = copy.copy(self.operator)
        if len(parts) == 1:
            return apply_to_array(operator, parts[0], threads=1)
        window = np.zeros(leading + self.shape, dtype)
        for piece, part in zip(self.pieces, parts, strict=True):
            window[..., *piece.place] = part if piece.is_sliver else part[..., *piece.cut]
        return apply_to_array(operator, window, threads=1)


def cut_sliver(chunk: Array, cut: tuple[slice, slice]) -> Array:
    # A view would keep the whole chunk alive.
    return chunk[..., *cut].copy()


def chunk_of(indices: Indices, edges: Indices) -> Indices:
    return np.searchsorted(edges, indices, side="right") - 1


def plan_window(operator: Operator, row_edges: Indices, column_edges: Indices) -> Window:
    footprint = operator.footprint()
    chunks = sorted({pair for read in footprint for pair in _chunks_read(*read, row_edges, column_edges)})
    if len(chunks) == 1:
        # One chunk is read in place, with no copy.
        ((row, column),) = chunks
        down, across = np.arange(*row_edges[row : row + 2]), np.arange(*column_edges[column : column + 2])
        whole = (slice(None), slice(None))
        piece = Piece(chunks[0], whole, whole, is_sliver=False)
        return Window(operator.within(down, across), (piece,), (down.size, across.size))
    rows, row_spans = _spans([read[0] for read in footprint], row_edges)
    columns, column_spans = _spans([read[1] for read in footprint], column_edges)
    pieces = []
    for row, column in chunks:
        cut, place = zip(row_spans[row], column_spans[column], strict=True)
        area = (cut[0].stop - cut[0].start) * (cut[1].stop - cut[1].start)
        chunk_area = np.diff(row_edges[row : row + 2])[0] * np.diff(column_edges[column : column + 2])[0]
        pieces.append(Piece((row, column), cut, place, is_sliver=bool(2 * area < chunk_area)))
    return Window(operator.within(rows, columns), tuple(pieces), (rows.size, columns.size))


def _chunks_read(rows: Indices, columns: Indices, row_edges: Indices, column_edges: Indices) -> list[tuple[int, int]]:
    down, across = chunk_of(rows, row_edges), chunk_of(columns, column_edges)
    if down.ndim == 2 and down.shape[1] == across.shape[0] == 1:
        return list(itertools.product(np.unique(down).tolist(), np.unique(across).tolist()))
    keys = np.unique(down * column_edges.size + across)
    return [divmod(key, column_edges.size) for key in keys.tolist()]


def _spans(read: Sequence[Indices], edges: Indices) -> tuple[Indices, dict[int, tuple[slice, slice]]]:
    """The window's indices along one axis, and each chunk's stretch of them: in the chunk, in the window."""
    needed = np.unique(np.concatenate([np.empty(0, int), *(indices.ravel() for indices in read)]))
    chunks, firsts = np.unique(chunk_of(needed, edges), return_index=True)
    spans, stretches, filled = {}, [], 0
    for chunk, group in zip(chunks.tolist(), np.split(needed, firsts[1:]), strict=False):
        low, high, origin = int(group[0]), int(group[-1]) + 1, int(edges[chunk])
        spans[chunk] = slice(low - origin, high - origin), slice(filled, filled + high - low)
        stretches.append(np.arange(low, high))
        filled += high - low
    # A block wholly outside the source reads nothing, but its operator still needs a node to point at.
    return np.concatenate(stretches or [np.zeros(1, int)]), spans
