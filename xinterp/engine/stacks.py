"""Run a function on each map of a stack, and stack the arrays that it gives."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType
from xinterp.machine.memory import require_loadable
from xinterp.machine.threads import run_all, serial_blas, thread_count

Record = dict[str, Array]


def fits_a_chunk(variable: xr.Variable) -> bool:
    """Whether one map, on the last two dimensions, may be held whole."""
    if variable.chunks is None or all(len(chunks) == 1 for chunks in variable.chunks[-2:]):
        return True
    return variable.shape[-2] * variable.shape[-1] * 8 <= chunk_bytes()


def chunk_bytes() -> int:
    import dask.config
    import dask.utils

    return int(dask.utils.parse_bytes(dask.config.get("array.chunk-size")))


def for_each_map(function: Callable[[Array], Record], variable: xr.Variable, *, serial: bool = False) -> Record:
    """Computed now, in parallel. Arrays that differ in shape between maps are padded with zeros.

    `serial` keeps BLAS to one thread even for a single map.
    """
    with serial_blas() if serial or variable.size > np.prod(variable.shape[-2:]) else contextlib.nullcontext():
        if variable.chunks is None:
            return stacked(_records(require_loadable(variable).to_numpy(), function, thread_count()))
        return stacked(_lazy_records(function, variable).compute())


def for_each_map_lazily(
    function: Callable[[Array], Record], variable: xr.Variable, layout: Mapping[str, tuple[tuple[int, ...], DType]]
) -> dict[str, Any]:
    """For a chunked stack whose records have the shapes and types in `layout`."""
    records = _lazy_records(function, variable)
    return {
        name: records.map_blocks(
            _column,
            name,
            shape,
            dtype,
            new_axis=list(range(records.ndim, records.ndim + len(shape))),
            chunks=records.chunks + tuple((size,) for size in shape),
            meta=np.empty((0,) * (records.ndim + len(shape)), dtype),
        )
        for name, (shape, dtype) in layout.items()
    }


def _lazy_records(function: Callable[[Array], Record], variable: xr.Variable) -> Any:
    from xinterp.engine.keys import blockwise

    axes = tuple(range(variable.ndim))
    return blockwise(
        "pinterp-maps",
        functools.partial(_records, function=function, threads=1),
        axes[:-2],
        *(variable.data, axes),
        concatenate=True,
        meta=np.empty((0,) * (variable.ndim - 2), object),
    )


def _records(maps: Array, function: Callable[[Array], Record], threads: int) -> Array:
    records = np.empty(maps.shape[:-2], object)

    def run(index: tuple[int, ...]) -> None:
        records[index] = function(maps[index])

    run_all(run, list(np.ndindex(records.shape)), threads)
    return records


def stacked(records: Array) -> Record:
    """From an array of records to a record of arrays."""
    records, result = np.asarray(records, object), {}
    for name in records.flat[0]:
        arrays = [record[name] for record in records.flat]
        shape = tuple(map(max, zip(*(array.shape for array in arrays), strict=True)))
        result[name] = _column(records, name, shape, np.result_type(*{array.dtype for array in arrays}))
    return result


def _column(records: Array, name: str, shape: tuple[int, ...], dtype: DType) -> Array:
    out = np.zeros(records.shape + shape, dtype)
    for index, record in np.ndenumerate(records):
        out[(*index, *map(slice, record[name].shape))] = record[name]
    return out
