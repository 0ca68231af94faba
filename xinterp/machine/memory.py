"""Refuse work that cannot fit in memory, before any is taken."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from xinterp.errors import XinterpError, byte_size

# Asking the system costs more than a small job does.
_ALWAYS_FITS = 256 * 2**20
# The netCDF library and xarray each copy what they decode.
_COPIES_WHILE_READING = 2
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CHUNK = (
    "Choose a smaller target, or chunk the source (.chunk(), or chunks={} when opening it) so that dask works block "
    "by block."
)


def available_bytes() -> int:
    import psutil

    available = int(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            available = min(available, int(Path(path).read_text()) - psutil.Process().memory_info().rss)
    return available


def require_room(shape: Sequence[int], itemsize: int, what: str = "The result", remedy: str = _CHUNK) -> None:
    needed = math.prod(shape) * itemsize
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise XinterpError(
            f"{what} would hold {' x '.join(f'{size:,}' for size in shape)} values and take {byte_size(needed)}, "
            f"but only {byte_size(max(available, 0))} of memory is free. {remedy}"
        )


def require_loadable(variable: xr.Variable) -> xr.Variable:
    """`variable`, unless it is still on disk, not chunked, and too large to be read whole."""
    if variable.chunks is None and not variable._in_memory:
        require_room(variable.shape, _COPIES_WHILE_READING * variable.dtype.itemsize, "The source, while it is read,")
    return variable
