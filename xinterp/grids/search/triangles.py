"""A mesh's nodes joined into triangles, less those that reach across land or another gap."""

import functools
from collections.abc import Callable

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.errors import XinterpError
from xinterp.grids.cartesian import Block
from xinterp.grids.cells.cells import Cells
from xinterp.grids.cells.polygons import Polygons
from xinterp.grids.cells.twins import twins
from xinterp.grids.grid import Doubts, Stencils
from xinterp.grids.search.nodes import NearestNodes
from xinterp.kernels.cells.clipping import OCTAGON, voronoi
from xinterp.kernels.cells.polygons import Rings
from xinterp.machine.threads import run_in_blocks, thread_count

# On an even mesh, a triangle this many times the size of those at its corners spans a gap.
_GAP = 2.0


class Triangles:
    def __init__(
        self, points: Floats, on_sphere: bool, rounding: float, nodes: NearestNodes, cells: Cells | None
    ) -> None:
        """Only the nodes that have a position in `points` (3, node) are joined."""
        self._points, self._on_sphere, self._rounding = np.ascontiguousarray(points.T), on_sphere, rounding
        usable = ~np.isnan(points[0]) & (True if cells is None else cells.areas > 0)
        slack = min(rounding, 0.01 * nodes.usual_reach**0.5)
        self._copies, self._originals = twins(self._points, np.flatnonzero(usable), slack)
        usable[self._copies] = False
        if cells is not None and cells.faces is not None:
            self._all = self._sound = cells.faces
            return
        self._all = _delaunay(self._points, np.flatnonzero(usable), on_sphere)
        if cells is None:
            self._sound = self._all[self._spans_no_gap(nodes)]
        else:
            measures = cells.polygons.measures
            centres, radii = measures.centres[self._all], measures.radii[self._all]
            apart = np.linalg.norm(centres - np.roll(centres, 1, axis=1), axis=2)
            self._sound = self._all[np.all(apart <= 1.25 * (radii + np.roll(radii, 1, axis=1)), axis=1)]

    def _radii(self, triangles: Indices) -> Floats:
        """Of the circles through their corners."""
        a, b, c = (self._points[each] for each in triangles.T)
        sides = np.prod([np.linalg.norm(each, axis=1) for each in (b - a, c - b, a - c)], axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            radii: Floats = np.nan_to_num(
                sides / (2 * np.linalg.norm(np.cross(b - a, c - a), axis=1)), nan=np.inf, posinf=1e300
            )
        return radii

    def _spans_no_gap(self, nodes: NearestNodes) -> Flags:
        radii, smallest = self._radii(self._all), np.full(len(self._points), np.inf)
        np.minimum.at(smallest, self._all, radii[:, None])
        ratios = radii / smallest[self._all].max(axis=1)
        # Among nodes that are strewn at random, a large triangle is less of a sign.
        middle, upper = np.quantile(ratios, [0.5, 0.75])
        sound: Flags = ratios <= _GAP * middle * (upper / middle) ** 4
        # Between two tracks, all the triangles are equally large.
        (wide,) = np.nonzero(sound & (radii**2 > 4 * nodes.usual_reach))
        reaches = nodes.reaches(self._points[self._all[wide].ravel()].T).reshape(-1, 3)
        sound[wide] = radii[wide] ** 2 <= 4 * reaches.max(axis=1)
        return sound

    @functools.cached_property
    def _locate(self) -> Callable[[Block], Indices]:
        return Polygons.of_corners(self._points[self._sound], self._on_sphere).locator(self._rounding)

    def stencils(self, places: Block, degree: int) -> Stencils:
        """Linear in each triangle, as seen from the Earth's centre."""
        holders = self._locate(places)
        found, (inside,) = Stencils.nowhere(holders.size, 4), np.nonzero(holders >= 0)
        nodes, place = self._sound[holders[inside]], places.points().T[inside, None]
        offsets = self._points[nodes] - place
        ahead, behind = np.roll(offsets, -1, axis=1), np.roll(offsets, 1, axis=1)
        areas = (np.cross(ahead, behind) * (place if self._on_sphere else [0, 0, 1])).sum(axis=2)
        areas *= np.sign(areas.sum(axis=1, keepdims=True))
        # On an edge, to within rounding, the third node has no weight and cannot spread its NaN.
        slack = np.minimum(
            self._rounding * np.linalg.norm(ahead - behind, axis=2), 0.01 * areas.sum(axis=1, keepdims=True)
        )
        areas[areas <= slack] = 0
        found.nodes[inside] = nodes[:, [0, 1, 2, 2]]
        found.weights[inside] = np.pad(areas / areas.sum(axis=1, keepdims=True), [(0, 0), (0, 1)])
        return found

    def voronoi_cells(self) -> Polygons:
        """At the mesh's edge, a cell reaches no further than the node's own triangles are wide."""
        count, points = len(self._points), self._points
        pairs = np.stack([self._all, np.roll(self._all, 1, axis=1)]).reshape(2, -1).astype(np.int64)
        own, neighbours = np.divmod(
            np.unique(np.append(pairs[0] * count + pairs[1], pairs[1] * count + pairs[0])), count
        )
        starts, reaches, nearest = np.searchsorted(own, np.arange(count + 1)), np.zeros(count), np.full(count, np.inf)
        np.minimum.at(nearest, own, np.linalg.norm(points[own] - points[neighbours], axis=1))
        reaches[own] = nearest[own] / 2
        np.maximum.at(reaches, self._sound, self._radii(self._sound)[:, None] * (1 + 1e-6))
        if self._on_sphere:
            reaches = np.tan(np.arcsin(np.minimum(reaches, 0.98)))
        firsts = starts + OCTAGON * np.arange(count + 1)
        rings = Rings(np.empty((firsts[-1], 3)), firsts[:-1], np.zeros(count, np.int64))
        room = 8 * (OCTAGON + int(np.diff(starts).max()))

        def cut(part: slice) -> None:
            work = np.empty((room, 3))
            voronoi(points, starts, neighbours, reaches, self._on_sphere, part.start, part.stop, work, rings)

        run_in_blocks(cut, count, 16384, thread_count())
        return Polygons(rings, self._on_sphere, doubts=Doubts(self._copies, self._originals))


def _delaunay(points: Floats, used: Indices, on_sphere: bool) -> Indices:
    from scipy.spatial import ConvexHull, Delaunay, QhullError

    # Four nodes on one circle can be joined either way. Neither their order nor their last digits may choose.
    own = points[used].round(13) + 0.0 if on_sphere else points[used]
    order = np.lexsort(own.T)
    own, used = own[order], used[order]
    middle = own.mean(axis=0) if used.size else np.zeros(3)
    try:
        if not on_sphere:
            return np.asarray(used[Delaunay((own - middle)[:, :2]).simplices])
        if (own @ middle).min(initial=1) > 0.2 * np.linalg.norm(middle) > 0:
            # Seen from the far pole circles stay circles, and a fine mesh keeps digits that its bulge would not.
            frame = np.linalg.svd(middle[None])[2]
            return np.asarray(used[Delaunay(own @ frame[1:].T / (1 + np.abs(own @ frame[0]))[:, None]).simplices])
        hull = ConvexHull(own)
        return np.asarray(used[hull.simplices[hull.equations[:, 3] < -1e-9]])
    except (QhullError, ValueError) as error:
        raise XinterpError(
            f"The {used.size} distinct nodes lie on one line, or are too few, and so enclose nothing. "
            "Use method='nearest', or idw."
        ) from error
