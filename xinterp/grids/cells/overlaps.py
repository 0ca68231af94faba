"""What each cell of one grid has in common with each of another's."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from xinterp.arrays import Flags, Floats, Indices, starts_of, sums_by
from xinterp.errors import XinterpError
from xinterp.grids.cells.cells import FEWER_CELLS, Cells, Outlines
from xinterp.kernels.cells.clipping import Overlaps, clip, count_keys, file_by_polygon
from xinterp.kernels.cells.polygons import Rings
from xinterp.kernels.cells.walking import Workspace, walk
from xinterp.machine.memory import require_room
from xinterp.machine.progress import new_bar
from xinterp.machine.threads import run_in_blocks, thread_count

_POLYGONS_AT_ONCE = 8192
# The width of a sliver that is only rounding, on the unit sphere or as a share of a plane's largest coordinate.
_NOISE = 6e-15
# While they are found, sorted and turned into weights.
_BYTES_AN_OVERLAP = 40

Kernel: TypeAlias = Callable[[int, int, int, Overlaps], tuple[int, int]]
"""Takes a range of polygons and a size for its scratch memory; see `kernels.cells.walking.walk`."""


class Shared(NamedTuple):
    """A run of entries for each cell of the target."""

    starts: Indices
    nodes: Indices
    areas: Floats
    moments: Floats
    """(entry, 3): the integral of position, if it was asked for."""


def shared_areas(source: Cells, target: Cells, with_moments: bool = False) -> Shared:
    width = 3 * with_moments
    if target.lattice_size >= max(source.lattice_size, 1):
        parts = [each._replace(polygons=each.others, others=each.polygons) for each in _walked(source, target, width)]
    else:
        parts = _walked(target, source, width) if source.lattice_size else _clipped(target, source, width)
    counts = np.zeros(target.size, np.int64)
    for part in parts:
        count_keys(part.polygons, counts)
    total = int((starts := starts_of(counts))[-1])
    made = Shared(starts, np.empty(total, parts[0].others.dtype), np.empty(total), np.empty((total * with_moments, 3)))
    counts[:] = starts[:-1]
    while parts:
        file_by_polygon(parts.pop(0), counts, *made[1:])
    if target.may_fold:
        _refuse_folds(made, source, target)
    return made


def _refuse_folds(shared: Shared, source: Cells, target: Cells) -> None:
    """A region that holds more of a cell than there is counts some ground twice."""
    excess = np.maximum(shared.areas - 1.01 * source.areas_of(shared.nodes), 0)
    excess = sums_by(np.repeat(np.arange(target.size), np.diff(shared.starts)), excess, target.size)
    if np.any(is_folded := excess > 1e-3 * target.areas):
        raise XinterpError(
            f"The parts of region {is_folded.argmax()} overlap each other. Merge them, as shapely's unary_union does."
        )


def _walked(cells: Cells, boxes: Cells, width: int) -> list[Overlaps]:
    _require_room(cells, boxes, width)
    outlines = cells.outlines
    rings, lattice = outlines.rings, boxes.lattice(outlines.kind)
    corners, noise = int(rings.counts.max(initial=0)) + 1, _NOISE * _magnitude(rings, cells.on_sphere)

    def run(first: int, stop: int, room: int, out: Overlaps) -> tuple[int, int]:
        work = Workspace(np.empty((corners, 3)), np.empty(room), np.empty(room, np.int64), np.empty(room))
        return walk(rings, outlines.kind, first, stop, lattice, noise, work, out)

    found = _in_blocks(run, rings.counts.size, width, boxes.size)
    return _merged(found, outlines, None)


def _clipped(cells: Cells, others: Cells, width: int) -> list[Overlaps]:
    _require_room(cells, others, width)
    own, theirs = cells.polygons, others.polygons
    search, noise = theirs.searcher(), 2 * _NOISE * _magnitude(own.rings, cells.on_sphere)

    def run(first: int, stop: int, room: int, out: Overlaps) -> tuple[int, int]:
        sides = own.rings, own.measures, first, stop, theirs.rings, theirs.measures
        return clip(*sides, search(), own.on_sphere, noise, np.empty((room // 64, 3)), np.empty((3, 3)), out)

    found = _in_blocks(run, own.rings.counts.size, width, theirs.rings.counts.size)
    return _merged(found, own.outlines, theirs.outlines)


def _magnitude(rings: Rings, on_sphere: bool) -> float:
    return 1.0 if on_sphere else float(np.abs(rings.points[rings.starts[rings.counts > 0]]).max(initial=0))


def _require_room(cells: Cells, others: Cells, width: int) -> None:
    """Two grids of n and m cells over one area cut each other into about (sqrt(n) + sqrt(m)) ** 2 parts."""
    (count, area), (other_count, other_area) = ((each.size, max(each.total_area, 1e-300)) for each in (cells, others))
    common = min(area, other_area)
    overlaps = (math.sqrt(count * common / area) + math.sqrt(other_count * common / other_area)) ** 2
    require_room((round(overlaps),), _BYTES_AN_OVERLAP + 40 * width, "The weights", FEWER_CELLS)


def _in_blocks(run: Kernel, count: int, width: int, others: int) -> list[Overlaps]:
    index = np.uint32 if max(count, others) < 2**28 else np.int64

    def room_for(size: int) -> Overlaps:
        moments = np.empty((size * bool(width), 3))
        return Overlaps(np.empty(size, index), np.empty(size, index), np.empty(size), moments)

    def block(part: slice) -> list[Overlaps]:
        first, room, parts = part.start, 2**17, []
        while first < part.stop:
            out = room_for(room)
            done, filled = run(first, part.stop, room, out)
            if done == first:
                room *= 4
                require_room((room,), 64, "The overlaps of one cell", FEWER_CELLS)
            else:
                parts.append(Overlaps._make(each[:filled].copy() for each in out))
                first = done
        progress.update(part.stop - part.start)
        return parts

    # It shows only on a terminal, and only once the work has proved long.
    with new_bar(total=count, desc="Weights", unit="cell", unit_scale=True, delay=2, disable=None) as progress:
        blocks = run_in_blocks(block, count, _POLYGONS_AT_ONCE, thread_count())
    return [room_for(0), *itertools.chain(*blocks)]


def _merged(parts: list[Overlaps], own: Outlines, theirs: Outlines | None) -> list[Overlaps]:
    """From rings to the cells that they are parts and holes of."""
    parted = [(at, each) for at, each in enumerate((own, theirs)) if each and each.owners is not None]
    if not parted or not any(each.areas.size for each in parts):
        return [each if each.areas.min(initial=1) > 0 else _only(each, each.areas > 0) for each in parts]
    found = Overlaps._make(map(np.concatenate, zip(*parts, strict=True)))
    sides, signs = [found.polygons, found.others], np.ones(1)
    for at, outlines in parted:
        signs = signs * (1 if outlines.signs is None else outlines.signs[sides[at]])
        sides[at] = np.asarray(outlines.owners)[sides[at]].astype(sides[at].dtype)
    order = np.lexsort(sides)
    polygons, others, signs = sides[0][order], sides[1][order], np.broadcast_to(signs, order.shape)[order]
    firsts = np.flatnonzero(np.append(True, (polygons[1:] != polygons[:-1]) | (others[1:] != others[:-1])))
    areas, sizes = (np.add.reduceat(each, firsts) for each in (signs * found.areas[order], np.abs(found.areas[order])))
    moments = np.add.reduceat(signs[:, None] * found.moments[order], firsts) if len(found.moments) else found.moments
    if -areas[areas < 0].sum() > 0.01 * areas.sum():
        raise XinterpError(
            f"The outline of region {polygons[firsts][areas.argmin()]} crosses itself, or has a hole outside it. "
            "Mend it, as shapely's make_valid does."
        )
    # A hole cancels its ring only to rounding.
    return [_only(Overlaps(polygons[firsts], others[firsts], areas, moments), areas > 1e-10 * sizes)]


def _only(found: Overlaps, kept: Flags) -> Overlaps:
    return Overlaps._make(each[kept] if len(each) else each for each in found)
