"""Give each missing node the value of the nearest valid one."""

import functools
import hashlib
import math
import numbers
import threading
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.grid import as_stations
from xinterp.cf.split import Parts
from xinterp.cf.values.bearings import is_bearing, only_bearings
from xinterp.cf.values.packing import PACKING
from xinterp.cf.values.wrappers import quantified_like
from xinterp.errors import XinterpError, listed
from xinterp.grids.cartesian import EARTH_RADIUS_KM, Cartesian
from xinterp.grids.checks import check_places
from xinterp.grids.positions import Labelled, Positions
from xinterp.grids.search.index import Index
from xinterp.machine.memory import require_loadable, require_room
from xinterp.machine.threads import run_in_blocks, thread_count

# Searches are kept for the next slice with that mask, up to this many nodes in all.
_REMEMBERED_NODES = 2**23


def fill(obj: Labelled, hints: Hints, max_distance: float | None) -> Labelled:
    if max_distance is not None and not (isinstance(max_distance, numbers.Real) and max_distance >= 0):
        raise XinterpError(f"max_distance={max_distance!r} is no distance. Pass kilometres, or None for no limit.")
    parts, names = Parts(obj, replace(hints, vectors=(), angles=None)), list[Hashable]()

    def on_one_grid(part: Labelled, _: Hints, found: Positions) -> Labelled:
        nearest = Nearest(as_stations(found) if found.projection else found.simplified(), max_distance)
        made = {name: _filled(field, nearest, hints.angles) for name, field in fields_of(part, found).items()}
        names.extend(made)
        if isinstance(part, xr.DataArray):
            return xr.DataArray(made[part.name], part.coords, name=part.name)
        return part.assign(made)

    joined = parts.each(on_one_grid)
    if isinstance(obj, xr.DataArray):
        result = xr.DataArray(quantified_like(joined.variable, obj.variable), obj.coords, name=obj.name)
        result.encoding = joined.encoding
        return result
    if not names:
        raise XinterpError(
            f"No variable of the Dataset lies along {listed(parts.main.dims)}, so there is nothing to fill."
        )
    return obj.assign({name: quantified_like(joined.variables[name], obj.variables[name]) for name in names})


def _filled(field: Field, nearest: "Nearest", angles: Sequence[Hashable] | None) -> xr.Variable:
    stored, dims = field.stored, nearest.dims
    if stored.dtype.kind not in "iufc" or not stored.size:
        return stored
    masked = require_loadable(field.values())
    if is_bearing(field.name, stored) if angles is None else field.name in angles:
        masked = only_bearings(masked, field.label)
    if masked.dtype.kind in "iu":
        return stored
    # Integers are copied as they are stored, and so keep their type and their marks.
    values = stored if stored.dtype.kind in "iu" else masked
    arrays = [each.transpose(..., *dims) for each in ([masked] if values is masked else [masked, values])]
    if stored.chunks is None:
        require_room(values.shape, values.dtype.itemsize)
        data = nearest.fill(thread_count(), *(each.to_numpy() for each in arrays))
    else:
        from xinterp.engine.keys import blockwise, once_in_graph, token_of

        axes, shared = tuple(range(values.ndim)), once_in_graph(nearest, f"pinterp-nearest-{token_of(nearest.key)}")
        whole = [each.chunk(dict.fromkeys(dims, -1)).data for each in arrays]
        given = [item for each in whole for item in (each, axes)]
        meta = np.empty((0,) * values.ndim, values.dtype)
        data = blockwise("pinterp-fill", Nearest.fill, axes, shared, None, 1, None, *given, meta=meta).rechunk(
            arrays[0].data.chunks
        )
    encoding = dict(stored.encoding if values is stored else field.decoded.encoding)
    if values is masked and all(encoding.get(key) is None for key in ("_FillValue", "missing_value")):
        # What is still missing could not be written as an integer.
        encoding = {key: each for key, each in encoding.items() if key not in ("dtype", *PACKING, "_Unsigned")}
    return xr.Variable(arrays[0].dims, data, values.attrs, encoding).transpose(*stored.dims)


class Nearest:
    """The searches on one grid."""

    def __init__(self, found: Positions, max_distance: float | None) -> None:
        self.dims, self._on_sphere, self._are_axes = found.dims, found.geographic, found.are_axes
        self._y, self._x = found.loaded_arrays()
        check_places(
            self._y.clip(-90, 90) if found.are_axes and found.geographic else self._y, self._x, found.geographic
        )
        reach = math.inf if max_distance is None else float(max_distance)
        if self._on_sphere and reach < math.inf:
            reach = 2 * math.sin(min(reach / EARTH_RADIUS_KM, math.pi) / 2) + 1e-15
        self._bound = (reach * (1 + 1e-12)) ** 2
        self._known: dict[bytes, tuple[Indices, Indices]] = {}
        self._locks: dict[bytes, threading.Lock] = {}

    @property
    def key(self) -> object:
        return self._y, self._x, self._on_sphere, self._bound

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": {}, "_locks": {}}

    def fill(self, threads: int, masked: Array, stored: Array | None = None) -> Array:
        """A copy of (..., *dims), filled where `masked` has NaN."""
        out = np.array(masked if stored is None else stored, order="C")
        for index in np.ndindex(masked.shape[: -len(self.dims)]):
            gaps, sources = self._links(np.isnan(masked[index]), threads)
            flat = out[index].reshape(-1)
            flat[gaps] = flat[sources]
        return out

    def _links(self, missing: Flags, threads: int) -> tuple[Indices, Indices]:
        key = hashlib.sha256(np.packbits(missing).tobytes()).digest()
        # Tasks with the same mask wait for one search.
        with self._locks.setdefault(key, threading.Lock()):
            if (found := self._known.get(key)) is None:
                found = self._search(missing, threads)
                if sum(gaps.size for gaps, _ in list(self._known.values())) > _REMEMBERED_NODES:
                    self._known, self._locks = {}, {}
                self._known[key] = found
        return found

    def _search(self, missing: Flags, threads: int) -> tuple[Indices, Indices]:
        gaps = np.flatnonzero(missing)
        valid = np.flatnonzero(self._shores(missing) if self._are_axes else ~missing & ~np.isnan(self._y + self._x))
        if not gaps.size or not valid.size:
            return gaps[:0], valid[:0]
        index = Index(self._points(valid))
        flat = valid[index.tree.rank]

        def look(part: slice) -> Indices:
            found = index.nearest_of_all(self._points(gaps[part]), bound=self._bound)
            return np.where(found.counts > 0, flat[found.points], -1)

        sources = np.concatenate(run_in_blocks(look, gaps.size, 2**14, threads))
        return gaps[sources >= 0], sources[sources >= 0]

    def _shores(self, missing: Flags) -> Flags:
        """From any other valid node, one step along its row or column leads nearer to the gap, and is valid too."""
        x = self._x[0] % 360 if self._on_sphere else self._x[0]
        beside = np.zeros(missing.shape, bool)
        for axis, positions in enumerate((self._y[:, 0], x)):
            order = np.argsort(positions, kind="stable")
            for neighbours in (np.roll(order, 1), np.roll(order, -1)):
                beside |= missing.take(neighbours[np.argsort(order)], axis)
        # Rows that pad a map past its poles are in no such order.
        return np.asarray((beside | (self._on_sphere and np.abs(self._y).max() > 90)) & ~missing)

    @functools.cached_property
    def _sines(self) -> tuple[Floats, Floats]:
        """Of each row's and each column's points, of which every node's is a product."""
        y, x = self._y.ravel().astype(np.float64), self._x.ravel().astype(np.float64)
        return Cartesian(y, 0 * y, True).block().points(), Cartesian(0 * x, x, True).block().points()

    def _points(self, nodes: Indices) -> Floats:
        if not self._are_axes:
            return Cartesian(self._y.ravel()[nodes], self._x.ravel()[nodes], self._on_sphere).block().points()
        rows, columns = np.divmod(nodes, self._x.size)
        if not self._on_sphere:
            return np.array([self._x[0, columns], self._y[rows, 0], 0 * rows], np.float64)
        down, across = self._sines
        return np.stack([down[0, rows] * across[0, columns], down[0, rows] * across[1, columns], down[2, rows]])
