"""Inverse distance weighting over all stations, to a tolerance, in N log N.

Along each of a box's two sides, a weight is off by less than the tolerance, as a share of itself. A mean with such
weights is off by less than that share of the data's range, since its values lie on average within half of that.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.grids.search.index import Index
from xinterp.kernels.stations.far_field import STATIONS_AT_ONCE, WIDEST_BOX, Cloud, Room, Sharing, sum_below
from xinterp.kernels.toolkit.lane_memory import new_table
from xinterp.machine.threads import run_all

# Past these, weights leave the range of a float, or chords lack the digits. The sums are then exact.
HIGHEST_POWER, LEAST_TOLERANCE = 16, 1e-7
_ORDERS = 4, 6, 8, 10, 12, 16
_RADII = np.geomspace(1.2, 40, 60)
_PLACES_IN_A_TASK = 2**15


class _Face(NamedTuple):
    cloud: Cloud
    places: Index
    """Of its places, in whose order the rest are."""
    order: Indices
    skips: Floats
    means: Floats


def can_share(tolerance: float, power: float) -> bool:
    return power <= HIGHEST_POWER and tolerance >= LEAST_TOLERANCE


def sharing_for(tolerance: float, power: float, points: Floats, on_sphere: bool) -> Sharing | None:
    """The cheapest that keeps within the tolerance, or None if only the exact sum does."""
    length = 1.0 if on_sphere else float(np.ptp(points, axis=1).max())
    if not can_share(tolerance, power) or length == 0:
        return None
    order, apart, opposite = _cheapest(min(float(tolerance), 0.1), power, on_sphere)
    return Sharing(power, on_sphere, length, apart, opposite, *_chebyshev(order)) if math.isfinite(apart) else None


def _chebyshev(order: int) -> tuple[Floats, Floats]:
    nodes = np.cos((np.arange(order) + 0.5) * np.pi / order)
    return nodes, 1 / (nodes[:, None] - nodes + np.eye(order)).prod(axis=1)


@functools.lru_cache(64)
def _cheapest(tolerance: float, power: float, on_sphere: bool) -> tuple[int, float, float]:
    """Found by trial along one side, with a station in every direction and at ever more radii from its middle."""
    stations = _RADII[:, None, None] * np.exp(1j * np.linspace(0, np.pi / 2, 10))[:, None]
    places, choices = np.cos(np.linspace(0, np.pi, 65)), []
    for order in _ORDERS:
        nodes, _ = _chebyshev(order)
        vander = np.polynomial.chebyshev.chebvander
        basis = vander(places, order - 1) @ np.linalg.inv(vander(nodes, order - 1))
        distances = [np.abs(stations - each) for each in (nodes, places)]
        radii = []
        for at_nodes, exact in (distances, [np.pi - np.minimum(each * WIDEST_BOX, 2) for each in distances]):
            errors = np.abs((at_nodes**-power @ basis.T) * exact**power - 1).max(axis=(1, 2))
            # Round the antipode, only the crease counts: the box's own neighbourhood is tried before it.
            errors[_RADII * WIDEST_BOX > 1.6] *= at_nodes is distances[0]
            worst_beyond = np.maximum.accumulate(errors[::-1])[::-1]
            # A line through the box need not pass through its middle.
            radii.append(math.hypot(_RADII[worst_beyond <= tolerance].min(initial=np.inf), 1))
        choices.append((order**2 * (radii[0] ** 2 + on_sphere * radii[1] ** 2), order, *radii))
    _, best, apart, opposite = min(choices)
    return int(best), apart, opposite


def is_worthwhile(rule: Sharing, stations: int, places: int) -> bool:
    return min(stations, places / (6 if rule.on_sphere else 1)) > 4 * rule.nodes.size**2


def shared_means(
    rule: Sharing, stations: Floats, values: Floats, places: Floats, skips: Indices, threads: int
) -> Floats:
    """(layer, place) from values (layer, station) and points (3, n). NaN where only the exact sum can tell."""
    out, present = np.full((len(values), places.shape[1]), np.nan), ~np.isnan(values)
    # A power of two changes no digit, and keeps large values times large weights finite.
    scales = np.exp2(np.frexp(np.nanmax(np.abs(values), axis=1, keepdims=True))[1] - 1.0)
    columns = np.stack([np.where(present, values / scales, 0).T, present.T], axis=-1).reshape(values.shape[1], -1)
    columns, faces = np.ascontiguousarray(columns), []
    for chosen, points, flat in _faces(stations, places, rule.on_sphere):
        index = Index(flat, leaf_points=2 * rule.nodes.size**2)
        order = chosen[index.tree.rank]
        means = np.empty((len(values), index.size))
        faces.append(_Face(Cloud(points, columns), index, order, skips[order].astype(float), means))

    def run(task: tuple[_Face, int]) -> None:
        face, top = task
        sum_below(
            face.cloud, rule, face.places.tree, face.skips, top, _room(rule, face.places, *columns.shape), face.means
        )

    run_all(run, [(face, top) for face in faces for top in _tops(face.places)], threads)
    for face in faces:
        out[:, face.order] = face.means
    return np.asarray((out * scales).clip(np.nanmin(values, axis=1)[:, None], np.nanmax(values, axis=1)[:, None]))


def _tops(index: Index) -> range:
    """The subtrees that are summed side by side. They do not depend on the threads, and so nor does the result."""
    level = (index.size // _PLACES_IN_A_TASK).bit_length()
    return range(2**level, 2 ** (level + 1))


def _faces(stations: Floats, places: Floats, on_sphere: bool) -> list[tuple[Indices, Floats, Floats]]:
    """For each face of a cube: its places, the stations turned so that it is on top, and those places on it."""
    placed = ~np.isnan(places.sum(axis=0))
    if not on_sphere:
        return [(np.flatnonzero(placed), stations, places[:, placed])] if placed.any() else []
    nearest, faces = np.abs(places).argmax(axis=0), list[tuple[Indices, Floats, Floats]]()
    for axis in range(3):
        for sign in (1, -1):
            (chosen,) = np.nonzero(placed & (nearest == axis) & (sign * places[axis] > 0))
            turned, own = (np.roll(each, 2 - axis, axis=0) * sign for each in (stations, places.take(chosen, axis=1)))
            faces += [(chosen, turned, own / own[2])] if chosen.size else []
    return faces


def _room(rule: Sharing, index: Index, stations: int, columns: int) -> Room:
    depth, nodes = index.tree.edges.size.bit_length() + 1, rule.nodes.size**2
    lists = np.empty((depth + 1, stations), np.int32)
    lists[0] = np.arange(stations)
    shared, lattice = np.zeros((depth, columns, nodes)), np.full((3, nodes), -1.0)
    return Room(lists, np.full(depth, stations), shared, lattice, new_table(STATIONS_AT_ONCE))
