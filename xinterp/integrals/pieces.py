"""Cut a path or an axis where it crosses the lines between which an interpolated map is smooth."""

import numpy as np

from xinterp.arrays import Floats, Indices, ranges
from xinterp.grids.axes.axis import CIRCLE, Axis, wrapped
from xinterp.integrals.paths import Paths
from xinterp.resample.sampling import Sampler

# Over this length, and this turn in longitude, a geodesic is nearly straight in a grid's coordinates.
_STRAIGHT_KM, _STRAIGHT_DEGREES = 25.0, 1.0
_MOST_HALVINGS = 20
# An irregular grid has no lines to cut at, so its cells are each cut into this many pieces.
PIECES_PER_CELL = 4


def creases(axis: Axis, nearest: bool) -> Floats:
    """Ascending: the nodes, or for nearest the steps between them; and the edges. Five turns of a longitude."""
    inner = axis.nodes[1:-1]
    lines = np.append((inner[1:] + inner[:-1]) / 2 if nearest else inner, [axis.low, axis.high])
    return np.unique(lines % CIRCLE + CIRCLE * np.arange(-2, 3)[:, None] if axis.wraps else lines)


def cut_links(links: Paths, chosen: Indices, sampler: Sampler, spacing: float) -> tuple[Indices, Floats, Floats]:
    """Pieces of the chosen links, each within one cell: its link, and the distances of its two ends."""
    straight = _STRAIGHT_KM if links.on_earth else np.inf
    longest = straight if (axes := sampler.grid.axes) else spacing / PIECES_PER_CELL
    counts = np.maximum(np.ceil(links.lengths[chosen] / longest), 1).astype(np.intp)
    group, place = ranges(counts + 1)
    link, distance = chosen[group], links.lengths[chosen][group] * (place / counts[group])
    if axes:
        link, distance = _with_crossings(links, link, distance, sampler)
    (starts,) = np.nonzero((link[1:] == link[:-1]) & (distance[1:] > distance[:-1]))
    return link[starts], distance[starts], distance[starts + 1]


def _with_crossings(links: Paths, link: Indices, distance: Floats, sampler: Sampler) -> tuple[Indices, Floats]:
    def steps(axis: Axis, values: Floats) -> Floats:
        return wrapped(values) if axis.wraps else values

    axes = sampler.grid.axes
    own = np.array(sampler.own_coordinates(*links.at(link, distance)))
    # Longitude races near a pole, so steps there are halved until it is tame.
    for _ in range(_MOST_HALVINGS if axes[1].wraps else 0):
        (wide,) = np.nonzero((np.abs(steps(axes[1], np.diff(own[1]))) > _STRAIGHT_DEGREES) & (np.diff(link) == 0))
        if wide.size == 0:
            break
        middles = (distance[wide] + distance[wide + 1]) / 2
        own = np.insert(own, wide + 1, np.array(sampler.own_coordinates(*links.at(link[wide], middles))), axis=1)
        link, distance = np.insert(link, wide + 1, link[wide]), np.insert(distance, wide + 1, middles)
    all_links, all_distances = [link], [distance]
    for at, axis in enumerate(axes):
        lines, change = creases(axis, not sampler.options.row.blends), steps(axis, np.diff(own[at]))
        origin = own[at, :-1] % CIRCLE if axis.wraps else own[at, :-1]
        first, last = (np.searchsorted(lines, each) for each in np.sort([origin, origin + change], axis=0))
        segment, place = ranges(np.where((np.diff(link) == 0) & ~np.isnan(change), last - first, 0))
        line, low, high = lines[first[segment] + place], distance[segment], distance[segment + 1]
        crossing, reached = low, origin[segment]
        for _ in range(3 if links.on_earth else 1):
            crossing = np.clip(
                crossing + np.nan_to_num(steps(axis, line - reached)) * (high - low) / change[segment], low, high
            )
            reached = sampler.own_coordinates(*links.at(link[segment], crossing))[at]
        all_links.append(link[segment])
        all_distances.append(crossing)
    link, distance = np.concatenate(all_links), np.concatenate(all_distances)
    order = np.lexsort((distance, link))
    return link[order], distance[order]
