"""Apply a method to one variable, in memory or under dask, and put its dimensions in order."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.cf.chunks import evenly_chunked
from xinterp.engine.eager import apply_to_variable
from xinterp.engine.operator import Operator
from xinterp.grids.positions import Positions, is_chunked
from xinterp.machine.memory import require_loadable


def apply_operator(operator: Operator, variable: xr.Variable, source: Positions, target: Positions) -> xr.Variable:
    """`variable` at the target's places."""
    shape = tuple(target.sizes[dim] for dim in target.dims)
    maps, dims = _as_maps(variable, source)
    if not is_chunked(variable):
        values = apply_to_variable(operator, maps, dims)
        values = values.reshape(values.shape[: maps.ndim - 2] + shape)
    else:
        from xinterp.engine.chunked import apply_lazily

        values = apply_lazily(operator, maps.transpose(..., *dims).data, shape)
    return in_source_order(values, variable, source, target)


def apply_when_located(
    build: Callable[[Array, Array], Operator], variable: xr.Variable, source: Positions, target: Positions
) -> xr.Variable:
    """Like `apply_operator`, for lazy positions: `build` makes the operator for each block of them."""
    from xinterp.engine.chunked import apply_at_lazy_points

    # Any position may turn out to be missing, so the type must be one that holds NaN.
    nowhere = np.full(1, np.nan)
    dtype = build(nowhere, nowhere).result_dtype(variable.dtype)
    y, x = (each.data for each in target.paired())
    maps, dims = _as_maps(variable, source)
    values = apply_at_lazy_points(build, maps.transpose(..., *dims).data, y, x, dtype)
    return in_source_order(values, variable, source, target)


def _as_maps(variable: xr.Variable, source: Positions) -> tuple[xr.Variable, tuple[Hashable, Hashable]]:
    """A source along one dimension is a map of one row, and tiles are one map, each below the last."""
    if len(source.dims) == 2:
        return variable, (source.dims[0], source.dims[1])
    if len(source.dims) == 3:
        tiles = require_loadable(variable).transpose(..., *source.dims)
        shape = (*tiles.shape[:-3], tiles.shape[-3] * tiles.shape[-2], tiles.shape[-1])
        dims = "<row>", tiles.dims[-1]
        return xr.Variable((*tiles.dims[:-3], *dims), tiles.data.reshape(shape)), dims
    return require_loadable(variable).set_dims(("<row>", *variable.dims)), ("<row>", source.dims[0])


def in_source_order(
    values: Any, variable: xr.Variable, source: Positions, target: Positions, first_dims: tuple[str, ...] = ()
) -> xr.Variable:
    """Label values (*first_dims, *other dims, *target dims), with the target's in the place of the source's."""
    others = tuple(dim for dim in variable.dims if dim not in source.dims)
    labelled = evenly_chunked(xr.Variable(first_dims + others + target.dims, values, variable.attrs))
    return labelled.transpose(*first_dims, *result_dims(variable.dims, source, target))


def result_dims(dims: tuple[Hashable, ...], source: Positions, target: Positions) -> tuple[Hashable, ...]:
    if target.are_axes and source.are_axes:
        replaced = dict(zip(source.dims, target.dims, strict=True))
        return tuple(replaced.get(dim, dim) for dim in dims)
    others = tuple(dim for dim in dims if dim not in source.dims)
    first = min(dims.index(dim) for dim in source.dims)
    return others[:first] + target.dims + others[first:]
