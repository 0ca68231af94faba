"""Find the box or the regions that hold each point. A cell has its southern and western edges."""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.jit import bare_kernel, step

# Taking off whole turns may round a longitude to just below the edge that it was written on.
_TURN_ROUNDING = 2e-13


class Ruler(NamedTuple):
    """Slot i is from edges[i] up to edges[i + 1]."""

    edges: Floats
    nodes: Indices
    """The stored index of each slot, or -1 for a gap."""
    guesses: Indices
    """A slot near each of so many even parts of the whole."""
    wraps: bool


class Sides(NamedTuple):
    """The sides of rings that cross each of some even bands of latitude, in the order of their regions and rings."""

    starts: Indices
    ends: Floats
    """(side, 4): x and y of the southern end, the northern y, and the change of x with y."""
    rings: Indices
    wests: Floats
    """This and the next two are for each ring."""
    signs: Indices
    owners: Indices


@step
def _turned(x: float, west: float) -> float:
    if west <= x < west + 360:
        return x
    return float(x - 360 * np.floor((x - west + _TURN_ROUNDING) / 360) + _TURN_ROUNDING)


@step
def _node(ruler: Ruler, scale: float, value: float) -> int:
    edges = ruler.edges
    if ruler.wraps:
        value = _turned(value, edges[0])
    if not edges[0] <= value < edges[edges.size - 1]:
        return -1
    slot = ruler.guesses[np.uint64(min(int((value - edges[0]) * scale), ruler.guesses.size - 1))]
    while value < edges[np.uint64(slot)]:
        slot -= 1
    while value >= edges[np.uint64(slot + 1)]:
        slot += 1
    return int(ruler.nodes[np.uint64(slot)])


@bare_kernel
def find_boxes(rows: Ruler, columns: Ruler, width: int, y: Floats, x: Floats, out: Indices) -> None:
    """Each point's flat index, or -1."""
    down = rows.guesses.size / (rows.edges[-1] - rows.edges[0])
    across = columns.guesses.size / (columns.edges[-1] - columns.edges[0])
    for at in range(out.size):
        row, column = _node(rows, down, y[at]), _node(columns, across, x[at])
        out[at] = row * width + column if row >= 0 and column >= 0 else -1


@bare_kernel
def find_regions(sides: Sides, lat: Floats, lon: Floats, points: Indices, regions: Indices) -> int:
    """Pairs of a point and a region that holds it. Gives their count, which may be more than there was room for."""
    count, bands = 0, sides.starts.size - 1
    for point in range(lat.size):
        if math.isnan(lat[point] + lon[point]):
            continue
        y = max(min(lat[point], 90 - 1e-13), -90.0)
        band = min(int((y + 90) * (bands / 180)), bands - 1)
        at, stop, depth = sides.starts[band], sides.starts[band + 1], 0
        while at < stop:
            ring, crossings = sides.rings[at], 0
            x = _turned(lon[point], sides.wests[ring])
            while at < stop and sides.rings[at] == ring:
                end = sides.ends[np.uint64(at)]
                crossings += (end[1] <= y) & (y < end[2]) & (x < end[0] + (y - end[1]) * end[3])
                at += 1
            depth += sides.signs[ring] * (crossings & 1)
            if at == stop or sides.owners[sides.rings[at]] != sides.owners[ring]:
                if depth > 0 and count < points.size:
                    points[count], regions[count] = point, sides.owners[ring]
                count, depth = count + (depth > 0), 0
    return count
