"""Refuse work that cannot fit in memory, before any is taken."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import xarray as xr

from xinterp.errors import XinterpError, byte_size
from xinterp.machine.cgroups import room_in_cgroups

# Asking the system costs more than a small job does.
_ALWAYS_FITS = 256 * 2**20
# The netCDF library and xarray each copy what they decode.
_COPIES_WHILE_READING = 2
_CHUNK = (
    "Choose a smaller target, or chunk the source (.chunk(), or chunks={} when opening it) so that dask works block "
    "by block."
)


def available_bytes() -> int:
    """The least that the machine, the job's control groups and the process's own limits leave."""
    import psutil

    used = psutil.Process().memory_info()
    return min([int(psutil.virtual_memory().available), *room_in_cgroups(used.rss), *_room_under_ulimits(used)])


def _room_under_ulimits(used: Any) -> list[int]:
    """`ulimit -v` and `ulimit -d`, which only Linux enforces."""
    if sys.platform != "linux":
        return []
    import resource

    taken = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: used.data}
    limits = {kind: resource.getrlimit(kind)[0] for kind in taken}
    return [limit - taken[kind] for kind, limit in limits.items() if limit != resource.RLIM_INFINITY]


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
