"""Which way a grid's own x and y axes point at each of its nodes."""

import math
import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.grids.axes.axis import CIRCLE, rounding_of
from xinterp.grids.cartesian import Cartesian, coordinates_of
from xinterp.grids.checks import filler_nodes
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection
from xinterp.machine.threads import run_in_blocks, thread_count

_ALONG_ROWS = re.compile(r"n?[xi](dim|h|q|[tuc]|\d+)?|xi?_.*|.*_x|west_east.*|.*lon.*|col(umn)?s?")
# Over this distance a projection is straight, and its rounding does not show.
_STEP_METRES = 100
# Radians. Where the rounding of positions would turn a step by more, a longer one is taken.
_TOLERATED_TURN = 2e-4
_LONGEST_STRIDE = 16


class Frames:
    """`axes` is (2, 3, ...): unit vectors along x and along y, over `dims`."""

    def __init__(self, found: Positions, grid: xr.Coordinates, stored: tuple[int, int] = (1, 1)) -> None:
        """`grid` may have coordinates along the rows and columns, which say how they are stored.

        Without them, `stored` is -1 for y or x if it falls from one index to the next.
        """
        self.dims, self.is_mirrored = found.dims, False
        """Whether the rows run the wrong way for the columns, with no sign of which of them was reversed."""
        sheet = [dim for dim in found.dims if dim not in found.steps][-2:]
        if found.projection is not None:
            y, x = (each.to_numpy().astype(np.float64) for each in found.paired())
            up, along = _of_projection(found.projection, y, x)
        elif found.are_axes or len(sheet) < 2:
            y, x = (each.to_numpy() for each in found.paired())
            up, along = _points(y, x), _points(0 * y, x + 90.0)
        else:
            row, column = sheet[::-1] if _is_x(sheet[0], grid) and not _is_x(sheet[1], grid) else sheet
            self.dims = (*(dim for dim in found.dims if dim not in sheet), row, column)
            y, x = (each.transpose(*self.dims).to_numpy() for each in found.paired())
            up, along, handedness = _of_rows(y, x)
            down, across = _direction(row, grid) or stored[0], _direction(column, grid) or stored[1]
            along *= across
            self.is_mirrored = handedness * across * down < 0
        along = _unit(along - up * (along * up).sum(axis=0))
        self._up, self.axes = up, np.stack([along, np.cross(up, along, axis=0)])

    def by_compass(self) -> Floats:
        """(2, 2, ...): the eastward and northward parts of each axis."""
        lat, lon = coordinates_of(self._up, on_sphere=True)
        east = _points(0 * lat, lon + 90)
        return np.stack([(self.axes * each).sum(axis=1) for each in (east, np.cross(self._up, east, axis=0))], axis=1)


def has_own_axes(found: Positions) -> bool:
    """Whether they may differ from east and north, and can be known."""
    is_sheet = not found.are_axes and not found.are_tracks and len(found.dims) - len(found.steps) > 1
    return found.projection is not None or is_sheet


def _is_x(dim: Hashable, grid: xr.Coordinates) -> bool:
    return bool(_ALONG_ROWS.fullmatch(str(dim).lower())) or (dim in grid and grid[dim].attrs.get("axis") == "X")


def _direction(dim: Hashable, grid: xr.Coordinates) -> int:
    labels = grid[dim].to_numpy() if dim in grid else np.empty(0)
    if labels.dtype.kind not in "iuf" or labels.size < 2:
        return 0
    return -1 if np.all(labels[1:] < labels[:-1]) else 1


def _points(y: Array, x: Array) -> Floats:
    return Cartesian(y, x, on_sphere=True).points().reshape(3, *y.shape)


def _unit(vectors: Floats) -> Floats:
    length = np.sqrt((vectors * vectors).sum(axis=0))
    return np.asarray(vectors / np.where(length > 1e-13, length, np.nan))


def _of_projection(projection: Projection, y: Floats, x: Floats) -> tuple[Floats, Floats]:
    up, along = np.empty((2, 3, y.size))

    def at(down: Floats, across: Floats) -> Floats:
        return Cartesian(*projection.roughly_to_geographic(down, across), on_sphere=True).block().points()

    def fill(part: slice) -> None:
        down, across = y.ravel()[part], x.ravel()[part]
        if projection.is_rotated:
            # East is towards the point of the equator a quarter turn on, also at the grid's own poles.
            turned = (across * projection.scale + 270) % CIRCLE - 180
            up[:, part], along[:, part] = at(down, across), at(0 * down, turned / projection.scale)
            return
        step = _STEP_METRES / projection.metres / projection.scale
        east, west, north, south = (
            at(down + step * dy, across + step * dx) for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0))
        )
        up[:, part] = _unit(east + west + north + south)
        # Where a projection shears, this is the rotation nearest to it, as NSIDC turns vectors on EASE grids.
        along[:, part] = east - west + np.cross(north - south, up[:, part], axis=0)

    run_in_blocks(fill, y.size, 2**15, thread_count())
    return up.reshape(3, *y.shape), along.reshape(3, *y.shape)


def _of_rows(y: Array, x: Array) -> tuple[Floats, Floats, float]:
    """Also 1 if the columns lie to the left of the rows, and -1 if to the right."""
    up = _points(y, x)
    if y.ndim == 2 and (fillers := filler_nodes(y, x)) is not None:
        up[:, fillers] = np.nan
    rounding = math.radians(max(rounding_of(each.dtype, CIRCLE) for each in (y, x)))
    along = _tangents(up, rounding)
    some = slice(None, None, 1 if np.isnan(along[0][~np.isnan(up[0])]).any() else 1 + y.shape[-1] // 16)
    across = _tangents(up[..., some].swapaxes(-1, -2), rounding).swapaxes(-1, -2)
    from_columns = np.cross(across, up[..., some], axis=0)
    handedness = -1.0 if np.nansum(from_columns * along[..., some]) < 0 else 1.0
    # A row has no direction where it shrinks to a pole or turns back on itself.
    np.copyto(along[..., some], handedness * from_columns, where=np.isnan(along[..., some]))
    return up, along, handedness


def _tangents(points: Floats, rounding: float) -> Floats:
    """Along the last axis: those of the parabola through each node and two neighbours, where it has them."""
    count = points.shape[-1]
    steps = np.linalg.norm(np.diff(points[..., :: 1 + points.shape[-2] // 16, :]), axis=0)
    usual = float(np.median(steps[steps > 0])) if np.any(steps > 0) else 1.0
    stride = max(1, min(int(rounding / 4 / usual / _TOLERATED_TURN), _LONGEST_STRIDE, count // 3))
    chords = np.full((*points.shape[:-1], count + 3 * stride), np.nan)
    chords[..., 2 * stride : count + stride] = points[..., stride:] - points[..., :-stride]
    lengths = np.linalg.norm(chords, axis=0)
    lengths[lengths <= rounding] = np.nan
    chords /= lengths
    (a, b, c, d), (la, lb, lc, ld) = (
        [each[..., at * stride : at * stride + count] for at in range(4)] for each in (chords, lengths)
    )
    found = (b * lc + c * lb) / (lb + lc)
    found[:, (b * c).sum(axis=0) < 0] = np.nan
    for near, far, short, long, other in ((c, d, lc, ld, lb), (b, a, lb, la, lc)):
        ends = np.isnan(other) & ~np.isnan(short)
        bend = (near[:, ends] - far[:, ends]) * short[ends] / (short[ends] + long[ends])
        found[:, ends] = near[:, ends] + np.nan_to_num(bend)
    return np.asarray(found)
