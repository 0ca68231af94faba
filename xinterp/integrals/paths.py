"""Paths between two places: geodesics on WGS84, or straight lines on a plane."""

from typing import Any

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.cf.targets.points import paired_positions
from xinterp.errors import XinterpError
from xinterp.grids.checks import check_places

_SAME_ANGLE = 1e-9


def ends_of(start: object, end: object) -> list[object]:
    """The four coordinates of two (lat, lon) pairs."""
    for name, pair in (("start", start), ("end", end)):
        if isinstance(pair, str) or not np.iterable(pair) or len(pair) != 2:  # type: ignore[arg-type]
            raise XinterpError(
                f"{name}={pair!r:.60} is not a (lat, lon) pair. For many links, pass a pair of arrays: (lats, lons)."
            )
    return [*start, *end]  # type: ignore[misc]


class Paths:
    """Flat arrays of links. Lengths are in kilometres, or in a plane's own units."""

    def __init__(self, y0: Array, x0: Array, y1: Array, x1: Array, on_earth: bool) -> None:
        pairs = [paired_positions(y0, x0), paired_positions(y1, x1)]
        for pair in pairs:
            check_places(pair[0], pair[1], on_earth)
        self.y0, self.x0, self.y1, self.x1 = (each.astype(np.float64).ravel() for pair in pairs for each in pair)
        self.on_earth = on_earth
        if not on_earth:
            self.lengths: Floats = np.hypot(self.y1 - self.y0, self.x1 - self.x0)
            return
        import pyproj

        geod: Any = pyproj.Geod(ellps="WGS84")
        self._geod = geod
        self.y0, self.y1 = np.clip(self.y0, -90, 90), np.clip(self.y1, -90, 90)
        # pyproj warns of an array of one element, but not of a scalar.
        solved = geod.inv(*(each.squeeze() for each in (self.x0, self.y0, self.x1, self.y1)))
        self._azimuths, back, metres = np.reshape(solved, (3, -1))
        self.lengths = metres / 1000
        self._require_unique(back)

    def _require_unique(self, back: Floats) -> None:
        """Between opposite latitudes, a geodesic whose two azimuths differ has a mirror image just as short."""
        turn = np.abs((self._azimuths - back) % 360 - 180)
        opposite = (np.abs(self.y0 + self.y1) < _SAME_ANGLE) & (self.lengths > 19_000)
        exactly = np.abs((self.x1 - self.x0) % 360 - 180) < _SAME_ANGLE
        if np.any(twofold := opposite & (exactly | (turn > 1e-6) | (np.abs(self.y0) > 90 - _SAME_ANGLE))):
            at = twofold.argmax()
            raise XinterpError(
                f"The ends ({self.y0[at]:g}, {self.x0[at]:g}) and ({self.y1[at]:g}, {self.x1[at]:g}) are antipodal, or "
                "so nearly that the shortest path between them is not unique. Split the link at a place on the way."
            )

    def at(self, links: Indices, distances: Floats) -> tuple[Floats, Floats]:
        """The places at these distances along these links. The ends are given back exactly."""
        y0, x0, y1, x1, lengths = (each[links] for each in (self.y0, self.x0, self.y1, self.x1, self.lengths))
        if self.on_earth:
            moved = self._geod.fwd(*(each.squeeze() for each in (x0, y0, self._azimuths[links], 1000 * distances)))
            x, y, _ = np.reshape(moved, (3, -1))
            # In the convention that the start is written in.
            x = np.where(x0 > 180, x % 360, x)
        else:
            shares = distances / np.where(lengths > 0, lengths, 1)
            y, x = y0 + shares * (y1 - y0), x0 + shares * (x1 - x0)
        first, last = distances <= 0, distances >= lengths
        return np.where(first, y0, np.where(last, y1, y)), np.where(first, x0, np.where(last, x1, x))
