"""Cells whose edges are straight in degrees, with holes and several parts."""

import functools
from collections.abc import Iterator

import numpy as np

from xinterp.arrays import Flags, Floats, Indices, ranges, starts_of, sums_by
from xinterp.grids.axes.axis import POLE
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.cells.cells import Cells, Outlines
from xinterp.grids.cells.polygons import Polygons
from xinterp.kernels.cells.polygons import Rings
from xinterp.kernels.cells.walking import IN_DEGREES

# Against other polygons, such an edge is cut into great circles of at most this many degrees, which stray by 0.3 m.
_LONGEST_ARC = 0.05
_WIDEST_PIECE = 30.0
_MOST_CORNERS = 64


class ShapeCells(Cells):
    on_sphere = may_fold = True

    def __init__(self, points: Floats, counts: Indices, owners: Indices, are_holes: Flags, size: int) -> None:
        # Meridians and the equator are great circles too, so these pieces serve both kinds of edge.
        rings = np.split(points, np.cumsum(counts)[:-1])
        pieces = [
            (piece, at) for at, ring in enumerate(rings) for piece in _lunes(ring if _area(ring) > 0 else ring[::-1])
        ]
        self._pieces, which = [piece for piece, _ in pieces], np.array([at for _, at in pieces], np.intp)
        self._owners, self._signs = owners[which], np.where(are_holes[which], -1.0, 1.0)
        self.areas = sums_by(self._owners, self._signs * [_area(each) for each in self._pieces], size)

    @property
    def outlines(self) -> Outlines:
        flat = [np.pad(np.radians(each), [(0, 0), (0, 1)]) for each in self._pieces]
        return Outlines(_rings(flat), IN_DEGREES, self._owners, self._signs)

    @functools.cached_property
    def polygons(self) -> Polygons:
        parts = [(part, at) for at, piece in enumerate(self._pieces) for part in _halved(_as_arcs(piece))]
        which = np.array([at for _, at in parts], np.intp)
        rings = _rings([part for part, _ in parts])
        made = Polygons(rings, True, owners=self._owners[which], signs=self._signs[which], size=self.areas.size)
        self.doubts = made.doubts
        return made


def _rings(pieces: list[Floats]) -> Rings:
    counts = np.array([len(each) for each in pieces], np.int64)
    return Rings(np.concatenate([np.empty((0, 3)), *pieces]), starts_of(counts)[:-1], counts)


def _area(ring: Floats) -> float:
    """Positive if it is anticlockwise."""
    (x, y), (next_x, next_y) = np.radians(ring.T), np.radians(np.roll(ring, -1, axis=0).T)
    return float(
        -np.sum((next_x - x) * (np.sin((y + next_y) / 2) * np.sinc((next_y - y) / (2 * np.pi)) - np.sin(y[0])))
    )


def _cut(ring: Floats, heights: Floats) -> Floats:
    """The part where the heights are not negative."""
    ahead = np.roll(heights, -1)
    crosses = heights * ahead < 0
    shares = heights / np.where(crosses, heights - ahead, 1)
    both = np.stack([ring, ring + shares[:, None] * (np.roll(ring, -1, axis=0) - ring)], axis=1)
    return np.asarray(both[np.stack([heights >= 0, crosses], axis=1)] if heights.max() > 0 else ring[:0])


def _lunes(ring: Floats) -> Iterator[Floats]:
    (west, south), (east, north) = ring.min(axis=0), ring.max(axis=0)
    line = _WIDEST_PIECE * np.floor((west + east) / 2 / _WIDEST_PIECE + 0.5)
    if east - west > _WIDEST_PIECE and west < line < east:
        axis = 0
    elif north - south > POLE and south < 0 < north:
        axis, line = 1, 0.0
    else:
        yield from [ring] if len(ring) > 2 else []
        return
    for side in (1, -1):
        half = _cut(ring, side * (ring[:, axis] - line))
        half[np.abs(half[:, axis] - line) < 1e-10, axis] = line
        yield from _lunes(half)


def _as_arcs(ring: Floats) -> Floats:
    steps = np.roll(ring, -1, axis=0) - ring
    is_arc = (steps[:, 0] == 0) | ((steps[:, 1] == 0) & np.isin(ring[:, 1], [0, -POLE, POLE]))
    counts = np.where(is_arc, 1, np.ceil(np.hypot(*steps.T) / _LONGEST_ARC - 1e-6).clip(1)).astype(np.intp)
    edge, place = ranges(counts)
    x, y = (ring[edge] + steps[edge] * (place / counts[edge])[:, None]).T
    return Cartesian(y, x, on_sphere=True).block().points().T


def _halved(ring: Floats, depth: int = 0) -> Iterator[Floats]:
    """Cut along great circles until the pieces have few corners, so that a cell meets only those near it."""
    if len(ring) <= _MOST_CORNERS or depth > 30:
        yield from [ring] if len(ring) > 2 else []
        return
    middle = ring.mean(axis=0)
    far = ring[np.argmax(((ring - middle) ** 2).sum(axis=1))] - middle
    heights = ring @ (far - middle * (far @ middle) / (middle @ middle))
    for side in (1, -1):
        half = _cut(ring, side * heights)
        yield from _halved(half / np.linalg.norm(half, axis=1, keepdims=True), depth + 1)
