"""The operator for all that is not separable: a sparse matrix."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xinterp.arrays import Array, Indices
from xinterp.engine.operator import Footprint, renumbered
from xinterp.kernels.sparse import Rows, Slopes, multiply, multiply_sloped
from xinterp.resample.links import Links
from xinterp.resample.operators.blend import Blend


@dataclass(frozen=True)
class Matrix(Blend):
    links: Links
    width: int
    """Of the source's rows."""

    def signed(self, pole_sign: float) -> Self:
        links = self.links
        if pole_sign > 0 or not links.over_pole.size:
            return self
        return replace(self, links=replace(links, weights=np.where(links.over_pole, -links.weights, links.weights)))

    @property
    def shape(self) -> tuple[int]:
        return (self.links.size,)

    @property
    def cost(self) -> int:
        return 4 + 2 * (self.links.nodes.size + self.links.ring_nodes.size) // max(1, self.links.size)

    def prepare(self, maps: Array) -> Array:
        return super().prepare(maps).reshape(len(maps), -1)

    def _fill(self, maps: Array, out: Array, start: int, stop: int) -> bool:
        links = self.links
        mending = links.mending if links.mending.size else links.weights
        rows = Rows(links.starts, links.nodes, links.weights, mending, links.shares)
        if not links.cells.size:
            return multiply(maps, out, start, stop, rows, self.threshold)
        slopes = Slopes._make(getattr(links, name) for name in Slopes._fields)
        return multiply_sloped(maps, out, start, stop, rows, links.cells, links.offsets, slopes, self.threshold)

    def anchors(self) -> tuple[Indices, Indices]:
        rows, columns = np.divmod(np.append(self.links.nodes, 0)[self.links.starts[:-1]], self.width)
        return rows, columns

    def footprint(self) -> Footprint:
        links = self.links
        is_read = (np.abs(links.weights) > 0) | (np.abs(links.mending) > 0 if links.mending.size else False)
        rows, columns = np.divmod(np.append(links.nodes[is_read], links.ring_nodes), self.width)
        return [(rows, columns)]

    def select(self, *index: slice | Indices) -> Self:
        (which,) = index
        return replace(
            self, links=self.links.rows(np.arange(*which.indices(*self.shape)) if isinstance(which, slice) else which)
        )

    def within(self, rows: Indices, columns: Indices) -> Self:
        def moved(nodes: Indices) -> Indices:
            down, across = np.divmod(nodes, self.width)
            return (renumbered(down, rows) * columns.size + renumbered(across, columns)).astype(nodes.dtype)

        links = replace(self.links, nodes=moved(self.links.nodes), ring_nodes=moved(self.links.ring_nodes))
        return replace(self, links=links, width=columns.size)
