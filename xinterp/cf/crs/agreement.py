"""Check a grid mapping against the latitudes and longitudes that the same file gives, at a few nodes."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.conventions import BACKWARD, LATITUDE, LONGITUDE, RADIANS
from xinterp.cf.crs.units import units_of
from xinterp.cf.finder import Finder
from xinterp.grids.cartesian import EARTH_RADIUS_KM, Cartesian
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection

_NODES_A_SIDE = 5
# Of a cell. Latitudes that are those of the corners lie further off, and a datum's shift seldom does.
_TOLERATED = 1 / 3
# What float32, or four decimals, do to a position.
_ROUNDING_KM = 0.01
# Stations have no cells.
_STATION_CELL_KM = 3.0
# A few nodes may be off, as where longitudes were averaged across their seam.
_SHARE_THAT_AGREES = 0.75
_REMEMBERED = 16

_lazy_samples: dict[tuple[str, str], Floats] = {}


class Witnesses:
    """Some nodes of a projected grid, with their neighbours and the places that the file says they are at."""

    def __init__(self, found: Positions, names: tuple[Hashable, Hashable], lat: xr.Variable, lon: xr.Variable) -> None:
        self.names, self._is_grid = names, len(found.dims) == 2
        self._stated = _place(*(_degrees(each, _sample(each, found, None)) for each in (lat, lon)))
        moves = [None, *(dim for dim in found.dims if self._is_grid and found.sizes[dim] > 1)]
        self._y, self._x = (np.array([_sample(each, found, dim) for dim in moves]) for each in (found.y, found.x))

    @classmethod
    def of(cls, finder: Finder, found: Positions) -> "Witnesses | None":
        """None unless the file has a latitude and a longitude for every node."""
        names = []
        for role in (LATITUDE, LONGITUDE):
            ranks = {
                name: rank
                for name in found.aliases
                if (each := finder.variables[name]).dtype.kind in "iuf" and each.size
                if set(found.dims) <= set(each.dims) and (rank := finder.rank(name, role)) is not None
            }
            if not ranks:
                return None
            names.append(min(ranks, key=ranks.__getitem__))
        return cls(found, (names[0], names[1]), finder.variables[names[0]], finder.variables[names[1]])

    def offset(self, projection: Projection) -> float | None:
        """The typical kilometres between the two accounts, or None if they agree."""
        known = np.isfinite(self._stated).all(axis=0)
        # One position for all nodes is a filler.
        if not known.any() or (known.sum() > 1 and not np.ptp(self._stated[:, known], axis=1).any()):
            return None
        # CF's latitudes are on the mapping's own datum, and many files' are on WGS84.
        for on_own_datum in (False, True):
            lat, lon = projection.to_geographic(self._y, self._x, on_own_datum=on_own_datum)
            node, *neighbours = map(_place, lat, lon)
            steps = [np.linalg.norm(each - node, axis=0) for each in neighbours]
            cell = np.fmax.reduce(steps) if steps else _STATION_CELL_KM
            apart = np.linalg.norm(node - self._stated, axis=0)
            agrees = (apart <= np.maximum(_TOLERATED * cell, _ROUNDING_KM))[known]
            if agrees.mean() >= _SHARE_THAT_AGREES:
                return None
        return float(np.median(np.nan_to_num(apart[known], nan=np.inf)))


def _sample(variable: xr.Variable, found: Positions, moved: Hashable | None) -> Floats:
    """At evenly spread nodes, or at the next ones along `moved`; and at the first step of any other dimension."""
    index: dict[Hashable, int | slice] = dict.fromkeys(variable.dims, 0)
    sizes = {}
    for dim, size in found.sizes.items():
        step = max(1, (size - 1) // _NODES_A_SIDE)
        nodes = range(step // 2, max(1, size - 1), step)
        index[dim], sizes[dim] = slice(nodes.start + (dim == moved), nodes.stop + (dim == moved), step), len(nodes)
    own = [dim for dim in variable.dims if dim in sizes]
    values = _read(variable, tuple(index[dim] for dim in variable.dims))
    values = values.transpose([own.index(dim) for dim in sizes if dim in own])
    shape = [size if dim in own else 1 for dim, size in sizes.items()]
    return np.broadcast_to(values.reshape(shape), tuple(sizes.values())).ravel()


def _read(variable: xr.Variable, index: tuple[int | slice, ...]) -> Floats:
    if variable.chunks is None:
        return np.asarray(variable.data[index] if variable._in_memory else variable[index], np.float64)
    # One call finds the positions several times, and each would read a whole chunk.
    key = variable.data.name, repr(index)
    if (values := _lazy_samples.get(key)) is None:
        if len(_lazy_samples) >= _REMEMBERED:
            _lazy_samples.clear()
        values = _lazy_samples[key] = np.array(variable[index].to_numpy(), np.float64)
    return values


def _degrees(variable: xr.Variable, stored: Floats) -> Floats:
    values: Floats = stored * variable.attrs.get("scale_factor", 1) + variable.attrs.get("add_offset", 0)
    units = units_of(variable)
    return np.degrees(values) if units in RADIANS else -values if units in BACKWARD else values


def _place(lat: Floats, lon: Floats) -> Floats:
    """(3, node), in kilometres; NaN for a fill value."""
    is_real = (np.abs(lat) <= 90.001) & (np.abs(lon) <= 720)
    lat, lon = np.where(is_real, lat, np.nan), np.where(is_real, lon, np.nan)
    return EARTH_RADIUS_KM * Cartesian(lat, lon, on_sphere=True).block().points()
