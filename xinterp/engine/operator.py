"""What the engine needs from a method."""

from typing import Protocol, Self

import numpy as np

from xinterp.arrays import Array, DType, Indices

Footprint = list[tuple[Indices, Indices]]

# Fewer would leave a kernel's lanes idle.
_LAYERS_WORTH_FOLLOWING = 8


def has_layers_last(maps: Array) -> bool:
    """Whether a stack (layer, row, column) has its layers, and not its columns, side by side in memory."""
    return len(maps) >= _LAYERS_WORTH_FOLLOWING and abs(maps.strides[0]) == maps.itemsize < abs(maps.strides[2])


class Operator(Protocol):
    """Turns a stack of maps (layer, row, column) into values (layer, *shape)."""

    @property
    def shape(self) -> tuple[int, ...]:
        """(rows, columns) for a grid, (points,) otherwise."""

    @property
    def cost(self) -> int:
        """Rough work for one value, in source values read; it decides when threads pay."""

    @property
    def follows_layout(self) -> bool:
        """Whether maps whose layers lie side by side in memory, as with time last, should get such a result."""

    def result_dtype(self, source: DType) -> DType: ...

    def prepare(self, maps: Array) -> Array:
        """The maps in the form that `fill` reads, converted once for all threads."""

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        """Compute out[:, start:stop], and give whether any of it may be `HUGE`."""

    def anchors(self) -> tuple[Indices, Indices]:
        """A source row and column near each output row and column, or near each point."""

    def footprint(self) -> Footprint:
        """Pairs of source rows and columns that broadcast to every node read."""

    def select(self, *index: slice | Indices) -> Self:
        """The operator for part of the output."""

    def within(self, rows: Indices, columns: Indices) -> Self:
        """The operator for a window of the source: the given rows and columns, ascending."""


def renumbered(indices: Indices, window: Indices) -> Indices:
    """Stored indices as places in a window. One that is absent is never used, and becomes any valid place."""
    return np.minimum(np.searchsorted(window, indices), window.size - 1).astype(indices.dtype)
