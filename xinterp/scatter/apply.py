"""Apply a method for scattered sources to one variable, in memory or under dask."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType, Floats, float_dtype, missing_as_whole
from xinterp.cf.chunks import even_chunks
from xinterp.cf.fields import Field
from xinterp.engine.apply import in_source_order
from xinterp.grids.positions import Positions
from xinterp.machine.memory import require_loadable, require_room
from xinterp.machine.threads import thread_count
from xinterp.scatter.drift import drift_of

PART = "xinterp_part"
"""The dimension of a result that holds a value and its derivatives, or its error."""
SETTING = "xinterp_setting"
"""The dimension along which each slice has some numbers of its own."""

# Layers that share one search for neighbours, however finely the source is chunked.
_LAYERS_TOGETHER = 64


class Call(NamedTuple):
    label: str
    """For messages."""
    threads: int
    settings: Floats | None = None
    """(layer, setting)"""
    drift: Array | None = None
    """At each place."""


class Model(Protocol):
    """Stations, indexed once. Values are (layer, station), with NaN for gaps."""

    def interpolate(self, values: Floats, y: Array, x: Array, out: Array, call: Call) -> None:
        """Fill out[part, layer, place]. `y` and `x` broadcast to the places."""

    def leave_one_out(self, values: Floats, out: Array, call: Call) -> None:
        """Fill out[part, layer, station] with what the other stations predict there."""


class StationOptions:
    """A method's arguments are the fields of a dataclass that derives from this."""

    drift: Any = None
    is_linear: ClassVar[bool] = True
    """Whether a vector may be blended in any parts, and turned afterwards."""
    gives_errors: ClassVar[bool] = False

    @property
    def states_errors(self) -> bool:
        """Whether the errors' size comes from the options, and not from the values."""
        return False

    def model(self, source: Positions, values: int, places: int) -> Callable[..., Model]:
        """What indexes the stations, given their y, their x and any drift."""
        raise NotImplementedError

    def settings(self, obj: xr.DataArray | xr.Dataset, field: Field) -> xr.Variable | None:
        """Along SETTING and any dimensions of the field's slices."""
        return None


class Stations:
    """One source's model, built once for all its variables, and inside the graph if its positions are lazy."""

    def __init__(self, source: Positions, build: Callable[..., Model]) -> None:
        self.source, self._build = source, build
        self._inputs = [each for each in (*source.paired(), drift_of(source)) if each is not None]

    @functools.cached_property
    def _model(self) -> Model:
        return self._build(*(each.to_numpy() for each in self._inputs))

    @functools.cached_property
    def _lazy_model(self) -> Any:
        import dask

        from xinterp.engine.keys import once_in_graph, token_of

        inputs = [each.data for each in self._inputs]
        name = f"pinterp-stations-{token_of(self._build, *inputs)}"
        if any(each.chunks is not None for each in self._inputs):
            return dask.delayed(self._build, traverse=False, pure=True)(*inputs, dask_key_name=name)
        return once_in_graph(self._model, name)

    def interpolate(
        self, variable: xr.Variable, target: Positions, parts: int, label: str, settings: xr.Variable | None = None
    ) -> xr.Variable:
        """`variable` at the target, with a leading PART dimension if there are several parts."""
        ordered, own = self._ordered(variable, settings)
        drift = drift_of(target)
        places = [*target.arrays(), *([] if drift is None else [drift.data])]
        work = functools.partial(_interpolate, parts=parts, label=label)
        values = self._run(work, ordered, own, (parts,), float_dtype(variable.dtype), places)
        if parts == 1:
            return in_source_order(values[0], variable, self.source, target)
        return in_source_order(values, variable, self.source, target, (PART,))

    def leave_one_out(
        self, variable: xr.Variable, parts: int, label: str, settings: xr.Variable | None = None
    ) -> xr.Variable:
        """Along a leading PART dimension: the residuals, and any errors."""
        ordered, own = self._ordered(variable, settings)
        work = functools.partial(_leave_one_out, parts=parts, label=label)
        values = self._run(work, ordered, own, (parts, *self.source.sizes.values()), float_dtype(variable.dtype))
        if variable.chunks is not None:
            values = values.rechunk(((parts,), *even_chunks(ordered.data.chunks)))
        return xr.Variable((PART, *ordered.dims), values).transpose(PART, *variable.dims)

    def describe(self, variable: xr.Variable, method: Callable[..., Floats], count: int, label: str) -> xr.Variable:
        """`method(model, values, call)` gives `count` numbers for each layer, which end up along SETTING."""
        ordered, _ = self._ordered(variable, None)
        work = functools.partial(_describe, method=method, label=label)
        values = self._run(work, ordered, None, (count,), np.dtype(float))
        return xr.Variable((SETTING, *ordered.dims[: -len(self.source.dims)]), values).transpose(..., SETTING)

    def _ordered(self, variable: xr.Variable, settings: xr.Variable | None) -> tuple[xr.Variable, Any]:
        """With the stations last; and the settings of every slice."""
        ordered = require_loadable(variable).transpose(..., *self.source.dims)
        if settings is None:
            return ordered, None
        sizes = {dim: size for dim, size in ordered.sizes.items() if dim not in self.source.dims}
        return ordered, settings.set_dims(sizes | {SETTING: settings.sizes[SETTING]}).data

    def _run(
        self,
        work: Callable[..., Array],
        ordered: xr.Variable,
        settings: Any,
        new: tuple[int, ...],
        dtype: DType,
        places: Sequence[Any] = (),
    ) -> Any:
        """`work` gives the first of the `new` axes, then the slices', then the other new ones or the places'."""
        work = functools.partial(work, station_dims=len(self.source.dims))
        if all(getattr(each, "chunks", None) is None for each in (ordered, *places)):
            return work(ordered.to_numpy(), self._model, settings, *places, threads=thread_count())
        import dask.array

        from xinterp.engine.chunked import places_in_blocks
        from xinterp.engine.keys import blockwise

        data, original = self._gathered(ordered)
        leading, own = tuple(range(len(original))), None
        if settings is not None:
            settings = dask.array.asarray(settings).rechunk((*data.chunks[: len(original)], -1))
            own = (*leading, data.ndim)
        arguments = [data, tuple(range(data.ndim)), self._lazy_model, None, settings, own]
        new_axes = {-1 - at: size for at, size in enumerate(new)}
        last = tuple(new_axes)[1:]
        if places:
            layers = new[0] * math.prod(max(chunks) for chunks in data.chunks[: len(original)])
            last, (y, x) = places_in_blocks(places[0], places[1], layers * dtype.itemsize)
            chunks = tuple(max(pair, key=sum) for pair in zip(y.chunks, x.chunks, strict=True))
            for each in (y, x, *(dask.array.asarray(more).rechunk(chunks) for more in places[2:])):
                arguments += [each, last]
        result = blockwise(
            "pinterp",
            functools.partial(work, threads=1),
            (-1, *leading, *last),
            *arguments,
            new_axes=new_axes,
            concatenate=True,
            meta=np.empty((0,) * (1 + len(leading + last)), dtype),
        )
        return result.rechunk(dict(enumerate(even_chunks(original), 1)))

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
    data: Array,
    model: Model,
    settings: Array | None,
    y: Array,
    x: Array,
    drift: Array | None = None,
    *,
    station_dims: int,
    parts: int,
    label: str,
    threads: int,
) -> Array:
    y, x = np.asarray(y), np.asarray(x)
    leading, shape = data.shape[:-station_dims], np.broadcast_shapes(y.shape, x.shape)
    dtype = float_dtype(data.dtype)
    require_room((parts, *leading, *shape), dtype.itemsize)
    out = np.full(
        (parts, math.prod(leading), math.prod(shape)), complex(np.nan, np.nan) if dtype.kind == "c" else np.nan, dtype
    )
    for values, part in _real_parts(data, station_dims, out):
        model.interpolate(values, y, x, part, Call(label, threads, _by_layer(settings), drift))
    return out.reshape(parts, *leading, *shape)


def _leave_one_out(
    data: Array, model: Model, settings: Array | None, *, station_dims: int, parts: int, label: str, threads: int
) -> Array:
    shape = parts, math.prod(data.shape[:-station_dims]), math.prod(data.shape[-station_dims:])
    out = np.full(shape, np.nan, np.complex128 if data.dtype.kind == "c" else np.float64)
    for values, part in _real_parts(data, station_dims, out):
        model.leave_one_out(values, part, Call(label, threads, _by_layer(settings)))
    out = out.reshape(parts, *data.shape)
    out[0] -= data
    return np.asarray(out, float_dtype(data.dtype))


def _describe(
    data: Array, model: Model, _: None, *, method: Callable[..., Floats], station_dims: int, label: str, threads: int
) -> Array:
    leading = data.shape[:-station_dims]
    values = data.reshape(math.prod(leading), math.prod(data.shape[-station_dims:])).astype(np.float64)
    numbers = method(model, values, Call(label, threads))
    return numbers.T.reshape(numbers.shape[1], *leading)


def _by_layer(settings: Array | None) -> Floats | None:
    return None if settings is None else np.asarray(settings).reshape(-1, settings.shape[-1])


def _real_parts(data: Array, station_dims: int, out: Array) -> list[tuple[Floats, Array]]:
    if out.size == 0:
        return []
    values = data.reshape(math.prod(data.shape[:-station_dims]), -1)
    if values.dtype.kind != "c":
        return [(values.astype(np.float64, copy=False), out)]
    values = missing_as_whole(values).astype(np.complex128)
    return [(values.real, out.real), (values.imag, out.imag)]
