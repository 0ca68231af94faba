"""Apply a method for scattered sources to one variable, in memory or under dask."""

import functools
import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, float_dtype, missing_as_whole
from xinterp.cf.chunks import even_chunks
from xinterp.engine.apply import in_source_order
from xinterp.grids.positions import Positions
from xinterp.machine.memory import require_loadable, require_room
from xinterp.machine.threads import thread_count

PART = "xinterp_part"
"""The dimension of a result that holds a value and its derivatives."""

# Layers that share one search for neighbours, however finely the source is chunked.
_LAYERS_TOGETHER = 64


class Model(Protocol):
    """Stations, indexed once. Values are (layer, station), with NaN for gaps."""

    def interpolate(self, values: Floats, y: Array, x: Array, out: Array, label: str, threads: int) -> None:
        """Fill out[part, layer, place]. `y` and `x` broadcast to the places; `label` is for messages."""

    def leave_one_out(self, values: Floats, out: Array, label: str, threads: int) -> None:
        """Fill out[layer, station] with what the other stations predict there."""


class Stations:
    """One source's model, built once for all its variables, and inside the graph if its positions are lazy."""

    def __init__(self, source: Positions, build: Callable[[Array, Array], Model]) -> None:
        self.source, self._build = source, build

    @functools.cached_property
    def _model(self) -> Model:
        return self._build(*(each.to_numpy() for each in self.source.paired()))

    @functools.cached_property
    def _lazy_model(self) -> Any:
        import dask

        from xinterp.engine.keys import once_in_graph, token_of

        y, x = (each.data for each in self.source.paired())
        name = f"pinterp-stations-{token_of(self._build, y, x)}"
        if self.source.is_lazy:
            return dask.delayed(self._build, traverse=False, pure=True)(y, x, dask_key_name=name)
        return once_in_graph(self._model, name)

    def interpolate(self, variable: xr.Variable, target: Positions, parts: int, label: str) -> xr.Variable:
        """`variable` at the target, with a leading PART dimension if there are several parts."""
        ordered = require_loadable(variable).transpose(..., *self.source.dims)
        y, x = target.arrays()
        work = functools.partial(_interpolate, station_dims=len(self.source.dims), parts=parts, label=label)
        if variable.chunks is None and not target.is_lazy:
            values = work(ordered.to_numpy(), np.asarray(y), np.asarray(x), self._model, threads=thread_count())
        else:
            values = self._lazily(work, ordered, y, x, parts)
        if parts == 1:
            return in_source_order(values[0], variable, self.source, target)
        return in_source_order(values, variable, self.source, target, (PART,))

    def _lazily(self, work: Callable[..., Array], ordered: xr.Variable, y: Any, x: Any, parts: int) -> Any:
        from xinterp.engine.chunked import places_in_blocks
        from xinterp.engine.keys import blockwise

        data, original = self._gathered(ordered)
        dtype, leading = float_dtype(data.dtype), tuple(range(len(original)))
        layers = parts * math.prod(max(chunks) for chunks in data.chunks[: len(original)])
        places, (y, x) = places_in_blocks(y, x, layers * dtype.itemsize)
        result = blockwise(
            "pinterp",
            functools.partial(work, threads=1),
            (-1, *leading, *places),
            *(data, tuple(range(data.ndim)), y, places, x, places, self._lazy_model, None),
            new_axes={-1: parts},
            concatenate=True,
            meta=np.empty((0,) * (1 + len(leading + places)), dtype),
        )
        return result.rechunk(dict(enumerate(even_chunks(original), 1)))

    def leave_one_out(self, variable: xr.Variable, label: str) -> xr.Variable:
        ordered = require_loadable(variable).transpose(..., *self.source.dims)
        work = functools.partial(_leave_one_out, station_dims=len(self.source.dims), label=label)
        if variable.chunks is None:
            values = work(ordered.to_numpy(), self._model, threads=thread_count())
        else:
            data, _ = self._gathered(ordered)
            meta = np.empty((0,) * data.ndim, float_dtype(data.dtype))
            values = data.map_blocks(functools.partial(work, threads=1), self._lazy_model, token="pinterp", meta=meta)
            values = values.rechunk(even_chunks(ordered.data.chunks))
        return xr.Variable(ordered.dims, values).transpose(*variable.dims)

    def _gathered(self, ordered: xr.Variable) -> tuple[Any, tuple[tuple[int, ...], ...]]:
        """The data with all stations in each block and small blocks joined; and the other dimensions' own chunks."""
        import dask.array

        data = dask.array.asarray(ordered.data).rechunk({-1 - axis: -1 for axis in range(len(self.source.dims))})
        original = data.chunks[: -len(self.source.dims)]
        joined = list(original)
        for axis in reversed(range(len(joined))):
            factor = max(1, _LAYERS_TOGETHER // max(1, math.prod(max(chunks) for chunks in joined)))
            joined[axis] = tuple(sum(joined[axis][at : at + factor]) for at in range(0, len(joined[axis]), factor))
        return data.rechunk(dict(enumerate(joined))), original


def _interpolate(
    data: Array, y: Array, x: Array, model: Model, *, station_dims: int, parts: int, label: str, threads: int
) -> Array:
    y, x = np.asarray(y), np.asarray(x)
    leading, shape = data.shape[:-station_dims], np.broadcast_shapes(y.shape, x.shape)
    dtype = float_dtype(data.dtype)
    require_room((parts, *leading, *shape), dtype.itemsize)
    out = np.full(
        (parts, math.prod(leading), math.prod(shape)), complex(np.nan, np.nan) if dtype.kind == "c" else np.nan, dtype
    )
    for values, part in _real_parts(data, station_dims, out):
        model.interpolate(values, y, x, part, label, threads)
    return out.reshape(parts, *leading, *shape)


def _leave_one_out(data: Array, model: Model, *, station_dims: int, label: str, threads: int) -> Array:
    shape = math.prod(data.shape[:-station_dims]), math.prod(data.shape[-station_dims:])
    out = np.full(shape, np.nan, np.complex128 if data.dtype.kind == "c" else np.float64)
    for values, part in _real_parts(data, station_dims, out):
        model.leave_one_out(values, part, label, threads)
    return np.asarray(out.reshape(data.shape) - data, float_dtype(data.dtype))


def _real_parts(data: Array, station_dims: int, out: Array) -> list[tuple[Floats, Array]]:
    if out.size == 0:
        return []
    values = data.reshape(math.prod(data.shape[:-station_dims]), -1)
    if values.dtype.kind != "c":
        return [(values.astype(np.float64, copy=False), out)]
    values = missing_as_whole(values).astype(np.complex128)
    return [(values.real, out.real), (values.imag, out.imag)]
