"""Cells from the corners that a file gives."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xinterp.arrays import Flags, Floats, Indices, ranges
from xinterp.errors import XinterpError, warn
from xinterp.grids.axes.axis import CIRCLE
from xinterp.grids.grid import CellBounds, Grid, Outline
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells
    from xinterp.grids.cells.polygons import Polygons

_SAMPLES = 2000
# A cell this many steps wide has a corner from elsewhere, as files have along their last row or beside fillers.
_TOO_WIDE = 15
# No degree or length is this large, so it is a fill value that the file did not declare.
_FILL_DEGREES, _FILL_LENGTH = 999, 1e19


@dataclass(frozen=True, eq=False)
class Corners(Outline):
    y: xr.Variable
    """As stored, and read at first use: (*grid, corner); one longer than the grid both ways; or a mesh's nodes."""
    x: xr.Variable
    factors: tuple[float, float]
    geographic: bool
    projection: Projection | None = None
    faces: Indices | None = None
    """(face, corner): numbers of nodes, with -1 for padding."""
    joins_nodes: bool = False
    """Whether the grid's own nodes are the faces' corners."""
    name: Hashable = None

    def along_axes(self, found: Positions) -> CellBounds:
        if set(found.dims) <= set(self.y.dims):
            y, x = (
                each[{dim: 0}].to_numpy() * factor
                for each, dim, factor in zip((self.y, self.x), found.dims[::-1], self.factors, strict=True)
            )
        else:
            y, x = (each.to_numpy() * factor for each, factor in zip((self.y, self.x), self.factors, strict=True))
            y, x = (y[:, 0], x[0]) if np.ptp(y[0]) <= np.ptp(y[:, 0]) else (y[0], x[:, 0])
            y, x = _intervals(y, found.y.to_numpy(), False), _intervals(x, found.x.to_numpy(), found.geographic)
        if found.geographic and len(x) == found.x.size:
            x = x - CIRCLE * np.round((x - found.x.to_numpy()[:, None]) / CIRCLE)
        rows, columns = (
            xr.Variable((dim, "<bounds>"), np.stack([each.min(1), each.max(1)], 1))
            for dim, each in zip(found.dims, (y, x), strict=True)
        )
        return rows, columns

    def as_bounds(self) -> tuple[Floats, Floats] | None:
        """A result has no connectivity. The last corner pads a face."""
        if self.faces is None or self.joins_nodes:
            return None
        used = np.maximum.accumulate(np.where(self.faces >= 0, np.arange(self.faces.shape[1]), 0), axis=1)
        nodes = np.take_along_axis(self.faces, used, axis=1)
        return self.y.to_numpy().take(nodes, mode="clip"), self.x.to_numpy().take(nodes, mode="clip")

    def digest(self) -> Floats:
        steps = tuple(slice(None, None, 1 + size // round(_SAMPLES ** (1 / self.y.ndim))) for size in self.y.shape)
        return np.ravel(
            [each[steps].to_numpy() * factor for each, factor in zip((self.y, self.x), self.factors, strict=True)]
        )

    def _numbers(self) -> tuple[Floats, Floats]:
        limit = _FILL_DEGREES if self.geographic else _FILL_LENGTH
        y, x = (
            np.asarray(each.to_numpy(), np.float64) * factor if factor != 1 else each.to_numpy()
            for each, factor in zip((self.y, self.x), self.factors, strict=True)
        )
        if (unknown := (np.abs(y) >= limit) | (np.abs(x) >= limit)).any():
            y, x = np.where(unknown, np.nan, y), np.where(unknown, np.nan, x)
        return self.projection.to_geographic(y, x) if self.projection else (y, x)

    def cells(self, grid: Grid) -> "Cells":
        from xinterp.grids.cells.polygons import Polygons, as_points

        on_sphere, shape = grid.positions.on_earth, tuple(grid.positions.sizes.values())
        points = as_points(*self._numbers(), on_sphere)
        if self.faces is not None:
            # The last two stand for padding, and for any number that is out of range.
            points = np.append(points, [[np.inf, 0, 0], [np.nan] * 3], axis=0)
            points = points[np.where((self.faces < -1) | (self.faces >= len(points) - 2), -2, self.faces)]
            if self.joins_nodes:
                return _require_one_layer(_round_nodes(points, self.faces, on_sphere, grid.positions.size))
        elif points.ndim == len(shape) + 1:
            if self.y.shape != (wanted := (*shape[:-2], shape[-2] + 1, shape[-1] + 1)):
                raise XinterpError(
                    f"The corners {self.name!r} have shape {self.y.shape}, and should be {wanted}. If the grid was "
                    "cut, cut them alike; or drop them, to have them inferred."
                )
            if on_sphere:
                _weld(points)
            below, above = points[..., :-1, :, :], points[..., 1:, :, :]
            points = np.stack([below[..., :-1, :], below[..., 1:, :], above[..., 1:, :], above[..., :-1, :]], axis=-2)
        points = points.reshape(-1, *points.shape[-2:])
        is_blank = np.isnan(points[:, 0, 0])
        made = Polygons.of_corners(points, on_sphere, doubts=grid.halo)
        _judge(made, grid, is_blank)
        made.drop_repeats(shape)
        return made if self.faces is None else _require_one_layer(made)


def _intervals(edges: Floats, nodes: Floats, wraps: bool) -> Floats:
    """(node, 2). Edges have their own dimension, and stay as they were when the grid is cut, rolled or reversed."""
    ordered = np.sort(np.unwrap(edges, period=CIRCLE) if wraps else edges)
    places = ordered[0] + (nodes - ordered[0]) % CIRCLE if wraps else nodes
    above = np.clip(np.searchsorted(ordered, places, "right"), 1, ordered.size - 1)
    if np.unique(above).size < nodes.size:
        return np.stack([edges[:-1], edges[1:]], axis=1)
    return np.stack([ordered[above - 1], ordered[above]], axis=1)


def _require_one_layer(cells: "Polygons") -> "Polygons":
    """Faces that name the wrong nodes cover the mesh's ground many times over."""
    centres, radii = (each[cells.rings.counts > 0] for each in (cells.measures.centres, cells.measures.radii))
    if radii.size > 1:
        middle = centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]
        reach = min(float((np.linalg.norm(centres - middle, axis=1) + radii).max()), 2 if cells.on_sphere else np.inf)
        if (times := cells.total_area / (np.pi * reach**2)) > 2:
            raise XinterpError(
                f"The mesh's faces cover its ground at least {times:.0f} times. Check the connectivity's "
                "start_index, and that the nodes were not sorted or cut without it."
            )
    return cells


def _weld(lattice: Floats) -> None:
    """Tiles, and the two sides of a seam, each round the corners that they share. That would leave cracks."""
    from xinterp.grids.cells.twins import SAME_SPOT, groups_of

    is_border = np.isfinite(lattice[..., 0])
    is_border[..., 1:-1, 1:-1] = False
    if len(border := lattice[is_border]) > 1:
        step = float(np.median(np.linalg.norm(np.diff(border, axis=0), axis=1)))
        lattice[is_border] = border[groups_of(border, min(SAME_SPOT, 0.01 * step))]


def _judge(cells: "Polygons", grid: Grid, is_blank: Flags) -> None:
    """A cell is also impossible if it is blank, far from its node, or reaches far past the nodes around it."""
    measures, shape = cells.measures, tuple(grid.positions.sizes.values())
    if grid.positions.projection is not None:
        # The mapping says where every node is, so a few slips among the corners need not refuse the file.
        if (count := cells.doubts.broken.size) > 0.01 * is_blank.size:
            return
        if count:
            first = ", ".join(map(str, np.unravel_index(cells.doubts.broken[0], shape)))
            warn(
                f"Skipped {count} cell(s) whose corners cross; the first is at index ({first}). Drop the corners to "
                "take all cells from the grid mapping."
            )
        cells.doubts = cells.doubts._replace(broken=cells.doubts.broken[:0])
        return
    nodes, is_placed = grid.points.T, ~np.isnan(grid.points[0])
    offsets, usual = measures.centres - nodes, float(np.median(measures.radii[:: 1 + is_placed.size // 1000]))
    is_astray = np.einsum("ij,ij->i", offsets, offsets) > (2 * measures.radii + usual) ** 2
    if len(shape) > 1:
        (wide,) = np.nonzero(measures.radii > _TOO_WIDE * usual)
        beside = np.clip(wide + np.array([[-1], [1], [-shape[-1]], [shape[-1]]]), 0, is_placed.size - 1)
        steps = np.sort(np.nan_to_num(np.linalg.norm(nodes[beside] - nodes[wide], axis=2)), axis=0)
        # The longest may be a leap to the other end of the row.
        is_astray[wide] |= measures.radii[wide] > _TOO_WIDE * steps[-2]
    cells.drop(np.flatnonzero(is_astray))
    is_broken = is_astray | is_blank
    is_broken[cells.doubts.broken] = True
    is_broken[cells.doubts.copies] = False
    # A node that has no position needs no excuse.
    cells.doubts = cells.doubts._replace(broken=np.flatnonzero(is_broken & is_placed))


def _round_nodes(corners: Floats, faces: Indices, on_sphere: bool, size: int) -> "Polygons":
    """Each node's share of its faces: out to the middles of the edges and of the face."""
    from xinterp.grids.cells.polygons import Polygons

    # Padding may only follow a face's last node.
    has_gap = ((faces[:, :-1] < 0) & (faces[:, 1:] >= 0)).any(axis=1)
    if (is_broken := has_gap | np.isinf(corners).any(axis=(1, 2))).any():
        at = int(is_broken.argmax())
        raise XinterpError(
            f"Face {at} of the mesh has the nodes {faces[at].tolist()}, counted from 0, and the mesh has {size:,}. "
            "Check the connectivity's start_index and _FillValue, and that the nodes were not cut without it."
        )
    counts = (faces >= 0).sum(axis=1)
    face, place = ranges(counts)
    own, ahead, behind = (corners[face, (place + step) % counts[face]] for step in (0, 1, -1))
    middles = np.nansum(corners, axis=1) / np.maximum(counts, 1)[:, None]
    parts = np.stack([own, (own + ahead) / 2, middles[face], (own + behind) / 2], axis=1)
    if on_sphere:
        parts /= np.linalg.norm(parts, axis=2, keepdims=True)
    made = Polygons.of_corners(parts, on_sphere, owners=faces[face, place], size=size)
    fan = (place > 0) & (place < counts[face] - 1)
    made.faces = np.stack([faces[face[fan], 0], faces[face[fan], place[fan]], faces[face[fan], place[fan] + 1]], axis=1)
    return made
