"""HEALPix, from its definition (Gorski and others, 2005).

In its own plane, `across` counts eighths of a turn, and `down` runs from 0 at the north pole to 4 at the south.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.grids.axes.axis import CIRCLE, POLE, wrapped
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.grid import Grid, Outline

if TYPE_CHECKING:
    from xinterp.grids.cells.cells import Cells
    from xinterp.grids.search.holders import Holders

ORDERS = ("nested", "ring")
MOST_NSIDE = 2**29
# Where each of the twelve faces has its southern tip.
_FACE_ACROSS = np.array([1, 3, 5, 7, 0, 2, 4, 6, 1, 3, 5, 7])
_FACE_DOWN = np.repeat([2, 3, 4], 4)


def nside_of(count: int) -> int | None:
    nside = math.isqrt(count // 12)
    return nside if nside and 12 * nside**2 == count else None


@dataclass(frozen=True, eq=False)
class Pixels(Outline):
    nside: int
    order: str
    numbers: Indices
    are_stated: bool = True
    """By a mapping, and not only recognised by their centres."""

    has_equal_areas = True

    def centres(self) -> tuple[Floats, Floats]:
        """Latitudes, and longitudes from 0 to 360."""
        across, down = self._in_plane(self.numbers)
        return _on_globe(across, down, across)

    def cells(self, grid: Grid) -> "Cells":
        from xinterp.grids.cells.curved import traced_cells

        across, down = self._in_plane(self.numbers)

        def trace(cells: Indices, s: Floats, t: Floats) -> Floats:
            place = across[cells] + (s - t) / self.nside, down[cells] + (1 - s - t) / self.nside
            return Cartesian(*_on_globe(*place, across[cells]), on_sphere=True).block().points().T

        return traced_cells(trace, self.numbers.size)

    def holders(self) -> "Holders":
        from xinterp.grids.search.holders import InPixels

        return InPixels(self)

    def keys_at(self, lat: Floats, lon: Floats) -> Indices:
        """A number that is the same for all the places in a pixel, and for no others."""
        n, across = self.nside, lon % CIRCLE / 45 % 8
        from_pole = np.maximum(math.sqrt(6) * np.sin(np.radians(POLE - np.abs(lat)) / 2), 1e-12)
        # In a cap, the faces part. A place on their border stays just within one.
        middle, limit = 2 * np.floor(across / 2) + 1, from_pole - 1e-13
        across = np.where(from_pole < 1, middle + np.clip((across - middle) * from_pole, -limit, limit), across)
        down = np.where(from_pole < 1, np.where(lat > 0, from_pole, 4 - from_pole), 2 - 1.5 * np.sin(np.radians(lat)))
        rising, falling = (np.floor(n * (1 - down + each) / 2).astype(np.int64) for each in (across, -across))
        return np.asarray((rising + falling) * (4 * n) + rising % (4 * n))

    def digest(self) -> Floats:
        return np.array([float(self.nside)])

    def _in_plane(self, numbers: Indices) -> tuple[Floats, Floats]:
        n, numbers = self.nside, numbers.astype(np.int64)
        if self.order == "nested":
            face, within = np.divmod(numbers, n * n)
            x, y = (
                sum((((within >> 2 * bit + odd) & 1) << bit for bit in range(n.bit_length())), 0.5 + 0 * within)
                for odd in (0, 1)
            )
            return _FACE_ACROSS[face] + (x - y) / n, _FACE_DOWN[face] - (x + y) / n
        is_south = numbers >= 6 * n * n
        mirrored = np.where(is_south, 12 * n * n - 1 - numbers, numbers)
        ring = ((1 + np.sqrt(1 + 2 * mirrored)) // 2).astype(np.int64)
        place = mirrored - 2 * ring * (ring - 1)
        place = np.where(is_south, 4 * ring - 1 - place, place)
        middle = 2 * (place // ring) + 1
        belt, along = np.divmod(numbers - 2 * n * (n - 1), 4 * n)
        in_cap = ring < n
        across = np.where(in_cap, middle + (2 * place + 1 - middle * ring) / n, (2 * along + 1 - belt % 2) / n)
        return across, np.where(in_cap, np.where(is_south, 4 - ring / n, ring / n), 1 + belt / n)


def _on_globe(across: Floats, down: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """`centre` is the pixel's own `across`, which tells the face in a polar cap."""
    from_pole, middle = np.clip(np.minimum(down, 4 - down), 0, 1), 2 * np.floor(centre / 2) + 1
    from_pole = np.where(from_pole < 1e-12, 0, from_pole)
    cap = np.copysign(POLE - 2 * np.degrees(np.arcsin(from_pole / math.sqrt(6))), 2 - down)
    lat = np.where(from_pole < 1, cap, np.degrees(np.arcsin(np.clip((2 - down) * 2 / 3, -1, 1))))
    return lat, 45 * (middle + (across - middle) / np.maximum(from_pole, 1e-12)) % CIRCLE


def pixels_at(lat: Array, lon: Array) -> Pixels | None:
    """The whole sphere's pixels, if these are their centres."""
    nside = nside_of(lat.size)
    for order in ORDERS[bool(nside & nside - 1) :] if nside else ():
        for numbers in (np.arange(12), np.arange(lat.size)):
            pixels = Pixels(int(nside or 0), order, numbers, are_stated=False)
            y, x = pixels.centres()
            if not np.abs([lat[numbers] - y, wrapped(lon[numbers] - x)]).max() < 1e-3:
                break
        else:
            return pixels
    return None
