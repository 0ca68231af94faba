"""Inverse distance weighting."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.errors import XinterpError, check_choice, is_count, is_number, warn
from xinterp.grids.cartesian import EARTH_RADIUS_KM, Block, Cartesian, chord_of
from xinterp.grids.checks import check_places, placed_stations
from xinterp.grids.positions import Positions
from xinterp.grids.search.index import StationIndex, candidates_for, make_queries, some_queries
from xinterp.kernels.stations.far_field import Sharing
from xinterp.kernels.stations.idw import COARSE_CHORD, Angles, Rule, blend_all, blend_neighbours, measure
from xinterp.kernels.tree import Neighbours, Queries, Validity
from xinterp.machine.threads import run_in_blocks
from xinterp.methods import Distance
from xinterp.scatter import far_field
from xinterp.scatter.apply import Call, Model, StationOptions

# No geodesic on WGS84 is shorter than this share of the great circle between the same coordinates.
_SHORTEST_GEODESIC = 0.994
_PAIRS_AT_ONCE = 2**15
_VALUES_AT_ONCE = 2**20
_SHARED_PLACES, _SHARED_VALUES = 2**21, 2**23
_MANY_PAIRS = 1e10


@dataclass(frozen=True)
class Options(StationOptions):
    power: float = 2.1
    neighbors: int | None = None
    radius: float | None = None
    min_neighbors: int = 1
    distance: Distance = "haversine"
    tolerance: float | None = None

    def __post_init__(self) -> None:
        check_choice("distance", self.distance, get_args(Distance))
        if not is_number(self.power) or self.power <= 0:
            raise XinterpError(f"power={self.power!r} would not weight by nearness. Pass a number above 0.")
        if self.neighbors is not None and not is_count(self.neighbors):
            raise XinterpError(f"neighbors={self.neighbors!r} is not a count. Pass 1 or more, or leave it out.")
        if self.radius is not None and not (is_number(self.radius) and self.radius > 0):
            raise XinterpError(f"radius={self.radius!r} is not a distance. Pass a number above 0, or leave it out.")
        if not is_count(self.min_neighbors):
            raise XinterpError(f"min_neighbors={self.min_neighbors!r} is not a count. Pass 1 or more.")
        if self.neighbors is not None and self.min_neighbors > self.neighbors:
            raise XinterpError(
                f"min_neighbors={self.min_neighbors} is more than neighbors={self.neighbors}, so no place could get "
                "a value. Lower the one or raise the other."
            )
        if self.tolerance is not None and not (is_number(self.tolerance) and 0 <= self.tolerance < 1):
            raise XinterpError(
                f"tolerance={self.tolerance!r} is not a share of the data's range. Pass a number from 0 to below 1, "
                "such as 1e-4, or leave it out for the exact sum."
            )
        if self.tolerance and self.distance == "geodesic" and self.neighbors is None and self.radius is None:
            raise XinterpError("tolerance= cannot shorten a sum of geodesics. Leave out distance=, or pass neighbors=.")

    def model(self, source: Positions, values: int, places: int) -> Callable[[Array, Array], Model]:
        if self.distance == "geodesic" and not source.geographic:
            raise XinterpError(
                f"distance='geodesic' needs latitude and longitude, but {source.y_name!r} and {source.x_name!r} are a "
                "plane. Leave it out, or name them with .pinterp(lat=..., lon=...)."
            )
        is_exact = not self.tolerance or not far_field.can_share(self.tolerance, self.power)
        if self.neighbors is None and self.radius is None and is_exact and source.size * places > _MANY_PAIRS:
            cause = f"with a tolerance below {far_field.LEAST_TOLERANCE:g} or a power above {far_field.HIGHEST_POWER}"
            advice = f" {cause}. Pass" if self.tolerance else ". Pass tolerance=1e-4 to group the far ones; or"
            warn(
                f"Weighting all {source.size:,} stations at each of {places:,} places takes {source.size * places:.1e} "
                f"distances{advice} neighbors=12, or radius=, to use only the near ones."
            )
        return functools.partial(Idw, geographic=source.geographic, options=self)


@dataclass(frozen=True)
class _Field:
    values: Floats
    valid: Validity


class Idw:
    """All layers share one list of neighbours for each place. A layer whose gaps exhaust it gets its own."""

    def __init__(self, y: Array, x: Array, *, geographic: bool, options: Options) -> None:
        kept, y, x = placed_stations(y, x, geographic)
        self._geographic, self._geodesic = geographic, options.distance == "geodesic"
        self._index = index = StationIndex(y, x, on_sphere=geographic and options.distance != "planar")
        self._order = kept[index.tree.rank]
        self._angles = Cartesian(index.y, index.x, index.on_sphere).block().angles()
        radius = (options.radius or math.inf) / (EARTH_RADIUS_KM if index.on_sphere else 1) * (1 + 1e-12)
        self._limited = options.neighbors is not None and options.neighbors < index.size
        most = int(options.neighbors or 0) if self._limited else index.size
        self._rule = Rule(
            float(options.power), most, min(int(options.min_neighbors), index.size + 1), min(radius, 1e308)
        )
        self._uses_all = not self._limited and options.radius is None and not self._geodesic
        self._sharing = None
        if self._uses_all and options.tolerance:
            self._sharing = far_field.sharing_for(
                options.tolerance, self._rule.power, index.tree.points, index.on_sphere
            )
        reach = np.array(radius / (_SHORTEST_GEODESIC if self._geodesic else 1))
        self._bound = float(chord_of(reach) if index.on_sphere else np.minimum(reach, 1e150)) ** 2

    def interpolate(self, values: Floats, y: Array, x: Array, out: Array, call: Call) -> None:
        check_places(y, x, self._geographic)
        if self._geographic and not self._index.on_sphere:
            x = self._in_station_convention(x)
        self._fill(values, Cartesian(y, x, self._index.on_sphere, nearby=self._limited), False, out[0], call.threads)

    def leave_one_out(self, values: Floats, out: Array, call: Call) -> None:
        predicted = np.full((len(values), self._index.size), np.nan)
        self._fill(
            values, Cartesian(self._index.y, self._index.x, self._index.on_sphere), True, predicted, call.threads
        )
        out[0][:, self._order] = predicted

    def _in_station_convention(self, lon: Array) -> Array:
        west = 0 if self._index.x.max() > 180 else -180
        return np.where((lon < min(west, self._index.x.min())) | (lon > west + 360), (lon - west) % 360 + west, lon)

    def _fill(self, values: Floats, spots: Cartesian, skip_own: bool, out: Array, threads: int) -> None:
        present = ~np.isnan(values).take(self._order, axis=1)
        counts = present.sum(axis=1)
        (layers,) = np.nonzero(counts)
        if layers.size == 0:
            return None
        field = _Field(values[layers].take(self._order, axis=1), self._index.validity(present[layers]))
        too_few = (counts[layers] - skip_own < self._rule.fewest).any()
        rule = None if too_few or np.isinf(field.values).any() else self._sharing
        if rule and far_field.is_worthwhile(rule, self._index.size, spots.size):
            return self._fill_shared(rule, field, spots, skip_own, out, layers, threads)
        width, dense = self._width(candidates_for(self._rule.most, field.valid.points)), None
        # With too few stations only exact hits have a value, which the lists of neighbours tell apart.
        if self._uses_all and not too_few:
            dense = np.where(field.valid.points, field.values, 0), field.valid.points.astype(float)

        def fill(part: slice) -> None:
            block = spots.block(part)
            queries = make_queries(block.points(), skips=np.arange(part.start, part.stop) if skip_own else None)
            if dense is not None:
                result, unsettled = self._from_all(dense, queries, block)
            else:
                result, unsettled = self._from_lists(field, queries, block.angles(), width, layers.size)
            if unsettled.any():
                self._settle(field, queries, block.angles(), result, unsettled)
            spots.put(out, layers, part, result)

        pairs = 64 * _PAIRS_AT_ONCE // self._index.size if self._uses_all else _PAIRS_AT_ONCE // min(width, 256)
        run_in_blocks(fill, spots.size, min(max(pairs, 16), _VALUES_AT_ONCE // layers.size), threads)
        return None

    def _fill_shared(
        self, rule: Sharing, field: _Field, spots: Cartesian, skip_own: bool, out: Array, layers: Indices, threads: int
    ) -> None:
        for start in range(0, spots.size, _SHARED_PLACES):
            part = slice(start, min(start + _SHARED_PLACES, spots.size))
            block = spots.block(part)
            queries = make_queries(block.points(), skips=np.arange(part.start, part.stop) if skip_own else None)
            placed, step = ~np.isnan(queries.points.sum(axis=0)), max(1, min(64, _SHARED_VALUES // queries.skips.size))
            for some in (slice(first, first + step) for first in range(0, layers.size, step)):
                own = _Field(field.values[some], Validity(field.valid.points[some], field.valid.nodes[some]))
                result = far_field.shared_means(
                    rule, self._index.tree.points, own.values, queries.points, queries.skips, threads
                )
                if (unsettled := np.isnan(result) & placed).any():
                    self._settle(own, queries, block.angles(), result, unsettled)
                spots.put(out, layers[some], part, result)

    def _width(self, wanted: int) -> int:
        # The ellipsoid may rank a few more stations ahead of the sphere's last.
        return min(wanted + (2 + wanted // 16 if self._geodesic else 0), self._index.size + 1)

    def _from_all(self, dense: tuple[Floats, Floats], queries: Queries, block: Block) -> tuple[Floats, Flags]:
        shape = len(dense[0]), queries.skips.size
        result, unsettled = np.empty(shape), np.empty(shape, bool)
        angles = Angles(self._angles, block.angles())
        blend_all(*dense, self._index.tree, queries, angles, self._rule.power, result, unsettled)
        nowhere = np.isnan(queries.points).any(axis=0)
        result[:, nowhere], unsettled[:, nowhere] = np.nan, False
        return result, unsettled

    def _settle(self, field: _Field, queries: Queries, angles: Floats, result: Floats, unsettled: Flags) -> None:
        """Search again among each layer's valid stations alone, more widely each time."""
        layers, places = np.nonzero(unsettled)
        width = self._width(self._rule.most + 1)
        while places.size:
            again = np.empty(places.size, bool)
            step = max(1, 8 * _PAIRS_AT_ONCE // width)
            for part in (slice(start, start + step) for start in range(0, places.size, step)):
                own = make_queries(queries.points[:, places[part]], layers[part], queries.skips[places[part]])
                values, flags = self._from_lists(field, own, _columns(angles, places[part]), width, 1)
                result[layers[part], places[part]], again[part] = values[0], flags[0]
            if width > self._index.size:
                return
            layers, places, width = layers[again], places[again], self._width(4 * width)

    def _from_lists(
        self, field: _Field, queries: Queries, angles: Floats, width: int, rows: int
    ) -> tuple[Floats, Flags]:
        if self._limited:
            lists = iter([(slice(None), self._index.nearest(field.valid, queries, width, self._bound))])
        else:
            lists = self._index.within(field.valid, queries, np.full(queries.skips.size, self._bound))
        results, flags = [], []
        for part, found in lists:
            distances, horizons = self._measure(found, _columns(angles, part), width)
            results.append(np.empty((rows, horizons.size)))
            flags.append(np.empty((rows, horizons.size), bool))
            layers = some_queries(queries, part).layers
            blend_neighbours(field.values, layers, found, distances, horizons, self._rule, results[-1], flags[-1])
        return np.concatenate(results, axis=1), np.concatenate(flags, axis=1)

    def _measure(self, found: Neighbours, angles: Floats, width: int) -> tuple[Floats, Floats]:
        """Each neighbour's distance; and for each query, the distance within which none is left out."""
        distances = np.empty(found.squares.size)
        measure(found, Angles(self._angles, angles), distances)
        horizons = np.full(found.counts.size, np.inf)
        if self._limited:
            np.copyto(horizons, distances[width - 1 :: width], where=found.counts == width)
        # Near the antipode, chords no longer tell which station is nearer.
        antipodal = self._index.on_sphere and found.squares.max(initial=0) > 4 - COARSE_CHORD
        if antipodal:
            horizons[np.isfinite(horizons) & (horizons > math.pi - 2 * math.sqrt(COARSE_CHORD))] = math.pi / 2
        if self._geodesic or (antipodal and self._limited):
            self._rank_again(found, angles, distances)
        return distances, horizons * (_SHORTEST_GEODESIC if self._geodesic else 1)

    def _rank_again(self, found: Neighbours, angles: Floats, distances: Floats) -> None:
        """Put each list in the order of its exact distances, which on the ellipsoid replace the arcs."""
        query = np.repeat(np.arange(found.counts.size), found.counts)
        pairs = np.arange(query.size) + (found.starts - np.cumsum(found.counts) + found.counts)[query]
        stations, exact = found.points[pairs], distances[pairs]
        if self._geodesic:
            exact = np.where(exact == 0, 0, _geodesics(angles[:, query], self._angles[:, stations]))
        order = np.lexsort((self._index.tree.rank[stations], exact.round(12), query)) if self._limited else slice(None)
        found.points[pairs], distances[pairs] = stations[order], exact[order]


def _geodesics(starts: Floats, ends: Floats) -> Floats:
    """Lengths on WGS84 between pairs of (lat, lon), in Earth radii."""
    import pyproj

    # pyproj warns of an array of one element, but not of a scalar.
    (lat0, lon0), (lat1, lon1) = (each.squeeze() for each in (starts, ends))
    metres = pyproj.Geod(ellps="WGS84").inv(lon0, np.clip(lat0, -90, 90), lon1, lat1)[2]
    return np.asarray(metres / (1000 * EARTH_RADIUS_KM))


def _columns(angles: Floats, which: slice | Indices) -> Floats:
    return np.ascontiguousarray(angles[:, which]) if angles.size else angles
