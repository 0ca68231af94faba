"""Chunk files for bounded memory, and show progress while they are computed."""

import sys
from contextlib import AbstractContextManager, nullcontext

import xarray as xr

from xinterp.grids.horizontal import Horizontal

_CHUNK_BYTES = 32 * 2**20


def in_chunks(variable: xr.Variable, source: Horizontal, growth: float = 1.0) -> xr.Variable:
    """Whole maps where they fit, and as many of them as keep a block small after it grows by `growth`."""
    if variable.dtype.kind == "O":
        return variable
    stored = variable.encoding.get("preferred_chunks", {})
    chunks, room = {}, _CHUNK_BYTES / variable.dtype.itemsize
    horizontal_last = sorted(variable.dims, key=lambda each: each in source.dims)
    for dim in reversed(horizontal_last):
        size, unit = variable.sizes[dim], stored.get(dim, 1)
        fitting = int(room if dim in source.dims else room / max(growth, 1))
        # A chunk of the file that two of ours share would be unpacked twice.
        chunks[dim] = max(1, size if size <= fitting else fitting - fitting % unit or fitting)
        room /= chunks[dim]
    return variable.chunk(chunks)


def progress(description: str) -> AbstractContextManager[object]:
    """A bar on standard error while dask computes, if that is a terminal."""
    if not sys.stderr.isatty():
        return nullcontext()
    from tqdm.dask import TqdmCallback

    return TqdmCallback(desc=description, unit="task", leave=False)
