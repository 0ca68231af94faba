"""Give a lazy result chunks that Zarr can store: equal along each dimension, but for a shorter last one."""

import xarray as xr

from xinterp.grids.positions import Labelled, is_chunked

Chunks = tuple[tuple[int, ...], ...]


def even_chunks(chunks: Chunks) -> Chunks:
    """None larger than the largest was. Chunks that are even already stay as they are."""
    return tuple(_even(sizes) for sizes in chunks)


def _even(sizes: tuple[int, ...]) -> tuple[int, ...]:
    size = max(sizes)
    whole, rest = divmod(sum(sizes), max(size, 1))
    return (size,) * whole + (rest,) * bool(rest) or (0,)


def evenly_chunked(variable: xr.Variable) -> xr.Variable:
    """Also without the chunks of the store that it came from, where they are no longer its own."""
    if not is_chunked(variable):
        return variable
    chunks, data = even_chunks(variable.data.chunks), variable.data
    variable = variable.copy(
        deep=False, data=data if chunks == variable.chunks else data.rechunk(chunks, method="tasks")
    )
    if variable.encoding.get("chunks") != tuple(sizes[0] for sizes in chunks):
        variable.encoding.pop("chunks", None)
    return variable


def storable(result: Labelled) -> Labelled:
    """With even chunks throughout, also in the coordinates and variables that were only passed on."""
    if _lazy_variables(result):
        result = result.copy(deep=False)
        for variable in _lazy_variables(result):
            even = evenly_chunked(variable)
            variable.data, variable.encoding = even.data, even.encoding
    return result


def _lazy_variables(obj: xr.DataArray | xr.Dataset) -> list[xr.Variable]:
    held = obj.variables.values() if isinstance(obj, xr.Dataset) else (obj.variable, *obj.coords.variables.values())
    return [variable for variable in held if is_chunked(variable)]
