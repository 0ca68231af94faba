"""Which cells of a grid hold each of many points."""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices, ranges, read_only, starts_of
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.cells.boxes import Boxes, Lines
from xinterp.grids.cells.healpix import Pixels
from xinterp.grids.grid import Grid
from xinterp.grids.kinds.regions import Shapes
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection
from xinterp.kernels.stations.holders import Ruler, Sides, find_boxes, find_regions

# As a share of the coordinates' size: an outer edge that was worked out from nodes may be off by this much.
_ROUNDING = 1e-13
_MOST_BANDS, _MOST_SIDES = 2**15, 2**22
_NONE = np.empty(0, np.intp)
SINGLE_DECIMALS = 4
"""What float32 tells apart at any longitude."""


class Held(NamedTuple):
    cells: Indices
    """Flat indices, or -1 for none."""
    points: Indices | None = None
    """The point of each entry, if there is not just one each."""


class Holders:
    repeats: tuple[Indices, Indices] = _NONE, _NONE
    """The cells that hold no point because they repeat others, and those others."""

    def __call__(self, y: Floats, x: Floats) -> Held:
        """Of flat, contiguous positions, which may be NaN."""
        raise NotImplementedError


class InBoxes(Holders):
    def __init__(self, boxes: Boxes, found: Positions, given_in: Projection | None) -> None:
        self.rows = _ruler(boxes.rows, wraps=False, is_single=found.y.dtype == np.float32)
        self.columns = _ruler(boxes.columns, wraps=boxes.on_sphere, is_single=found.x.dtype == np.float32)
        self.width, self.repeats, own = found.x.size, boxes.repeats, found.projection
        self.projection, self.factor = (None, given_in.scale / own.scale) if own and given_in else (own, 1.0)

    def __call__(self, y: Floats, x: Floats) -> Held:
        if self.projection is not None:
            y, x = map(np.ascontiguousarray, self.projection.from_geographic(y, x))
        elif self.factor != 1:
            y, x = y * self.factor, x * self.factor
        cells = np.empty(y.size, np.intp)
        find_boxes(self.rows, self.columns, self.width, read_only(y), read_only(x), cells)
        return Held(cells)


def _ruler(lines: Lines, wraps: bool, is_single: bool) -> Ruler:
    (real,) = np.nonzero(lines.nodes >= 0)
    edges, nodes = lines.edges[real[0] : real[-1] + 2], lines.nodes[real[0] : real[-1] + 1]
    size = np.abs(edges).max()
    if is_single and np.abs((decimal := edges.round(SINGLE_DECIMALS)) - edges).max() <= np.spacing(np.float32(size)):
        edges = decimal
    # Fourteen digits put an edge at the 0.3 that a position is written as.
    edges = edges.round(13 - int(np.floor(np.log10(size))))
    if wraps and edges[-1] - edges[0] > CIRCLE * (1 - 1e-12):
        edges[-1] = edges[0] + CIRCLE + 1e-11
    else:
        # With no cell beyond it, an edge belongs to the cell before it.
        is_cell = np.concatenate([[False], nodes >= 0, [False]])
        edges -= _ROUNDING * size * np.diff(is_cell.astype(float))
    parts = nodes.size if np.ptp(np.diff(edges)) < 1e-3 * np.diff(edges).min() else 4 * nodes.size
    middles = edges[0] + (np.arange(parts) + 0.5) * ((edges[-1] - edges[0]) / parts)
    return Ruler(edges, np.ascontiguousarray(nodes), np.searchsorted(edges[1:-1], middles), wraps)


class InPolygons(Holders):
    def __init__(self, grid: Grid) -> None:
        self.slack = _ROUNDING * float(np.nanmax(np.abs(grid.points), initial=0))
        """For a point on an edge, which rounding may put outside both its cells."""
        self.cells, self.repeats = grid.cells.polygons, grid.cells.repeats

    def __call__(self, y: Floats, x: Floats) -> Held:
        places, cells = Cartesian(y, x, self.cells.on_sphere, nearby=True), np.empty(y.size, np.intp)
        cells[places.places(slice(None))] = self.cells.locator(self.slack)(places.block())
        return Held(cells)


class InPixels(Holders):
    def __init__(self, pixels: Pixels) -> None:
        keys = pixels.keys_at(*pixels.centres())
        self.pixels, self.order = pixels, np.argsort(keys, kind="stable")
        self.keys = keys[self.order]

    def __call__(self, y: Floats, x: Floats) -> Held:
        keys = self.pixels.keys_at(np.nan_to_num(y), np.nan_to_num(x))
        at = np.searchsorted(self.keys[:-1], keys)
        return Held(np.where((self.keys[at] == keys) & ~np.isnan(y + x), self.order[at], -1))


class InRegions(Holders):
    def __init__(self, shapes: Shapes) -> None:
        self.sides = _sides_of(shapes)

    def __call__(self, y: Floats, x: Floats) -> Held:
        count, y, x = y.size, read_only(y), read_only(x)
        while True:
            points, cells = np.empty(count, np.intp), np.empty(count, np.intp)
            if (count := find_regions(self.sides, y, x, points, cells)) <= points.size:
                return Held(cells[:count], points[:count])


def _sides_of(shapes: Shapes) -> Sides:
    ring, place = ranges(shapes.counts)
    following = np.arange(ring.size) + np.where(place + 1 == shapes.counts[ring], -place, 1)
    wests = np.full(shapes.counts.size, np.inf)
    np.minimum.at(wests, ring, shapes.points[:, 0])
    ends = np.stack([shapes.points, shapes.points[following]])
    # From the southern end, a side that two regions share is the same line for both.
    (x, south), (far_x, north) = np.where((ends[0, :, 1] > ends[1, :, 1])[:, None], ends[::-1], ends).swapaxes(1, 2)
    (used,) = np.nonzero(south < north)
    used = used[np.argsort(shapes.owners[ring[used]], kind="stable")]
    ends = np.stack([x[used], south[used], north[used], (far_x - x)[used] / (north - south)[used]], axis=1)
    crossing = (north - south).sum() / (2 * POLE)
    bands = int(np.clip(min(used.size, _MOST_SIDES / max(crossing, 1)), 1, _MOST_BANDS))
    first, last = (((ends[:, at] + POLE) * (bands / 180)).astype(np.intp).clip(0, bands - 1) for at in (1, 2))
    side, offset = ranges(last - first + 1)
    band = first[side] + offset
    side = side[np.argsort(band, kind="stable")]
    starts, signs = starts_of(np.bincount(band, minlength=bands)), np.where(shapes.are_holes, -1, 1)
    return Sides(starts, ends[side], ring[used][side], wests, signs, shapes.owners.astype(np.intp))
