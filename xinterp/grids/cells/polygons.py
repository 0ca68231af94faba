"""Cells as polygons whose edges are great circles, or straight on a plane."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from xinterp.arrays import Array, Floats, Indices, ranges, sums_by
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.cartesian import Block, Cartesian, coordinates_of
from xinterp.grids.cells.cells import FEWER_CELLS, RIM_STEPS, Cells, Outlines
from xinterp.grids.cells.twins import SAME_SPOT, groups_of, twins
from xinterp.grids.grid import Doubts
from xinterp.grids.search.index import Index
from xinterp.kernels.cells.clipping import Lookup, find_holders
from xinterp.kernels.cells.polygons import BAD, Measures, Rings, add_moments, tidy
from xinterp.kernels.cells.walking import ARCS, ON_PLANE
from xinterp.kernels.tree import MAX_DEPTH, Discs, Tree
from xinterp.machine.memory import require_room
from xinterp.machine.threads import run_in_blocks, thread_count

# More cells than this meet only at a pole, where they are no neighbours.
_MOST_AT_A_CORNER = 16
_MOST_WRITTEN = 12


def as_points(y: Array, x: Array, on_sphere: bool) -> Floats:
    """(..., 3). A corner beyond a pole becomes infinite, which marks its cell as impossible."""
    require_room((y.size, 3), 8, "The cells' corners", FEWER_CELLS)
    points, flat_y, flat_x = np.empty((y.size, 3)), y.reshape(-1), x.reshape(-1)

    def convert(part: slice) -> None:
        points[part] = Cartesian(flat_y[part], flat_x[part], on_sphere).block().points().T
        if on_sphere:
            points[part][np.abs(flat_y[part]) > POLE + 1e-3] = np.inf, 0, 0

    run_in_blocks(convert, y.size, 16384, thread_count())
    return points.reshape(*y.shape, 3)


def _lookup(tree: Tree, discs: Discs, order: Indices) -> Lookup:
    return Lookup(tree, discs, order, np.empty(MAX_DEPTH, np.int64), np.empty(order.size + 1, np.int64))


class Polygons(Cells):
    def __init__(
        self,
        rings: Rings,
        on_sphere: bool,
        *,
        doubts: Doubts = Cells.doubts,
        owners: Indices | None = None,
        signs: Floats | None = None,
        size: int = 0,
    ) -> None:
        """The rings are tidied in place. With `owners`, they are the parts of `size` cells."""
        count, self.on_sphere = rings.counts.size, on_sphere
        rings.counts[doubts.copies] = 0
        self.rings, self._owners, self._signs = rings, owners, signs
        self.measures = Measures(np.empty(count, np.int8), np.empty(count), np.empty((count, 3)), np.empty(count))
        run_in_blocks(
            lambda part: tidy(rings, on_sphere, part.start, part.stop, self.measures), count, 16384, thread_count()
        )
        self.areas, broken = self.measures.areas, np.flatnonzero(self.measures.states == BAD)
        if owners is not None:
            self.areas = sums_by(owners, self.areas * (1 if signs is None else signs), size)
            broken = np.unique(owners[broken])
        self.doubts = doubts._replace(broken=np.union1d(broken, doubts.broken).astype(np.intp))

    @classmethod
    def of_corners(cls, corners: Floats, on_sphere: bool, **more: Any) -> Self:
        """From (cell, corner, 3)."""
        count, width = corners.shape[:2]
        return cls(Rings(corners.reshape(-1, 3), np.arange(count) * width, np.full(count, width)), on_sphere, **more)

    def drop(self, cells: Indices) -> None:
        self.rings.counts[cells] = self.measures.areas[cells] = self.measures.radii[cells] = 0

    def _slack(self, distance: float) -> float:
        return min(distance, SAME_SPOT) if self.on_sphere else distance

    def drop_repeats(self, shape: tuple[int, ...]) -> None:
        """Count once the cells that have another's centroid and area."""
        (real,) = np.nonzero(self.rings.counts)
        if real.size == 0:
            return
        centres, areas = self.measures.centres, self.measures.areas
        slack = self._slack(0.01 * float(np.median(self.measures.radii[real[:: 1 + real.size // 1000]])))
        copies, originals = twins(centres, real, slack, shape)
        apart = np.linalg.norm(centres[copies] - centres[originals], axis=1)
        same = (np.abs(areas[copies] / areas[originals] - 1) < 0.01) & (
            apart * self.measures.radii[copies] < 0.01 * areas[copies]
        )
        self.drop(copies[same])
        known = self.doubts
        self.doubts = Doubts(
            np.append(known.copies, copies[same]), np.append(known.originals, originals[same]), known.broken
        )

    @property
    def outlines(self) -> Outlines:
        return Outlines(self.rings, ARCS if self.on_sphere else ON_PLANE, self._owners, self._signs)

    @property
    def polygons(self) -> Self:
        return self

    def searcher(self) -> Callable[[], Lookup]:
        """The tree is built now. Each thread then asks for scratch memory of its own."""
        (real,) = np.nonzero(self.rings.counts)
        index = Index(self.measures.centres[real].T if real.size else np.zeros((3, 1)))
        order = real[index.tree.rank] if real.size else np.zeros(1, np.intp)
        radii = self.measures.radii[order] * (1 + 1e-9) if real.size else np.zeros(1)
        return functools.partial(_lookup, index.tree, Discs(radii, index.greatest_below(radii)), order)

    @functools.cached_property
    def _search(self) -> Callable[[], Lookup]:
        return self.searcher()

    def locator(self, slack: float) -> Callable[[Block], Indices]:
        """What gives the cell that holds each place, or -1."""
        return functools.partial(self._holders, self._search, slack)

    def _holders(self, search: Callable[[], Lookup], slack: float, places: Block) -> Indices:
        out = np.empty((points := places.points()).shape[1], np.intp)
        find_holders(self.rings, search(), points, self.on_sphere, slack, out)
        return out if self._owners is None else np.where(out < 0, -1, self._owners[out])

    def corners(self) -> tuple[Floats, Floats]:
        if self._owners is not None:
            return super().corners()
        counts = self.rings.counts[:, None]
        width = min(int(counts.max(initial=1)), _MOST_WRITTEN)
        points = self.rings.points.take(
            self.rings.starts[:, None] + np.arange(width) * counts // width, axis=0, mode="clip"
        )
        y, x = np.radians(coordinates_of(np.moveaxis(np.where(counts[..., None], points, np.nan), -1, 0), True))
        return y, x

    def rim(self) -> tuple[Floats, Floats]:
        real = self.rings.counts > 0
        (y, x), reach = coordinates_of(self.measures.centres[real].T, self.on_sphere), self.measures.radii[real]
        if not self.on_sphere:
            return np.concatenate([y - reach, y + reach]), np.concatenate([x - reach, x + reach])
        reach = np.degrees(2 * np.arcsin(np.minimum(reach / 2, 1)))
        across = np.sin(np.radians(reach)) / np.cos(np.radians(y))
        width = np.where(np.abs(y) + reach < POLE, np.degrees(np.arcsin(np.minimum(across, 1))), CIRCLE / 2)
        wide = width > CIRCLE / RIM_STEPS / 2
        between = np.linspace((x - width)[wide], (x + width)[wide], RIM_STEPS).ravel()
        rows = np.concatenate([y - reach, y + reach, np.tile(y[wide], RIM_STEPS)]).clip(-POLE, POLE)
        return rows, np.concatenate([x - width, x + width, between])

    def centroids(self, cells: Indices) -> Floats:
        moments = np.zeros((self.rings.counts.size, 3))
        add_moments(self.rings, self.on_sphere, moments)
        if self._owners is not None:
            signs = 1 if self._signs is None else self._signs
            moments = np.stack([np.bincount(self._owners, each * signs, self.areas.size) for each in moments.T], axis=1)
        return np.asarray(moments[cells] / self.areas[cells, None])

    def neighbours(self, cells: Indices) -> tuple[Indices, Indices]:
        from scipy.sparse import csr_array

        ring, place = ranges(self.rings.counts)
        size = float(np.median(self.measures.radii[self.rings.counts > 0]))
        corners = groups_of(self.rings.points[self.rings.starts[ring] + place], self._slack(1e-3 * size))
        owner = ring if self._owners is None else self._owners[ring]
        touching = csr_array((np.ones(owner.size, bool), (owner, corners)), (self.areas.size, corners.size))
        touching.data &= np.bincount(touching.indices)[touching.indices] <= _MOST_AT_A_CORNER
        touching.eliminate_zeros()
        joined = touching[cells] @ touching.T
        joined.sort_indices()
        return joined.indptr.astype(np.intp), joined.indices.astype(np.intp)
