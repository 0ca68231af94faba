"""What the engine needs from a method."""

from typing import Protocol, Self

from xinterp.arrays import Array, DType, Indices

Footprint = list[tuple[Indices, Indices]]


class Operator(Protocol):
    """Turns a stack of maps (layer, row, column) into values (layer, *shape)."""

    @property
    def shape(self) -> tuple[int, ...]:
        """(rows, columns) for a grid, (points,) otherwise."""

    @property
    def cost(self) -> int:
        """Rough work for one value, in source values read; it decides when threads pay."""

    def result_dtype(self, source: DType) -> DType: ...

    def prepare(self, maps: Array) -> Array:
        """The maps in the form that `fill` reads, converted once for all threads."""

    def fill(self, maps: Array, out: Array, start: int, stop: int) -> None:
        """Compute out[:, start:stop]."""

    def anchors(self) -> tuple[Indices, Indices]:
        """A source row and column near each output row and column, or near each point."""

    def footprint(self) -> Footprint:
        """Pairs of source rows and columns that broadcast to every node read."""

    def select(self, *index: slice | Indices) -> Self:
        """The operator for part of the output."""

    def within(self, rows: Indices, columns: Indices) -> Self:
        """The operator for a window of the source: the given rows and columns, ascending."""
