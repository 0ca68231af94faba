"""Ask h5py how a variable of a netCDF-4 file is stored.

Its wheel has an HDF5 library of its own, and under conda it shares netCDF4's. So no handle passes between the two, they
never have a file open for writing at once, and every call to h5py is made under the lock that xarray keeps for HDF5.
"""

import io
import math
from typing import Any

import numpy as np
from xarray.backends.locks import HDF5_LOCK

from xinterp.arrays import DType
from xinterp.io.netcdf.direct import worth
from xinterp.io.netcdf.direct.chunks import Chunked
from xinterp.io.netcdf.direct.filters import DEFLATE, FLETCHER32, SHUFFLE, Pipeline
from xinterp.io.netcdf.direct.strided import Strided, packed_strides

LOCK: Any = HDF5_LOCK
# What netCDF puts before the name of a variable that is named as a dimension, but is not its coordinate.
_NOT_A_COORDINATE = "_nc4_non_coord_"


def is_available() -> bool:
    """Builds of the two libraries have been known to clash. Then netCDF4, which is loaded first, does all."""
    try:
        import deflate  # noqa: F401
        import h5py  # noqa: F401
        import isal  # noqa: F401
    except ImportError:
        return False
    return True


def stored_as(file: Any, group: str, name: str) -> Any:
    holder = file[group]
    return holder[_NOT_A_COORDINATE + name if _NOT_A_COORDINATE + name in holder else name]


def chunk_counts(stored: Any) -> tuple[int, ...]:
    return tuple(-(-whole // size) for whole, size in zip(stored.shape, stored.chunks, strict=True))


def pipeline_of(stored: Any) -> Pipeline | None:
    """None unless it is stored in chunks, through filters that are known."""
    if stored.chunks is None:
        return None
    settings = stored.id.get_create_plist()
    listed = [settings.get_filter(at) for at in range(settings.get_nfilters())]
    values = {number: tuple(values) for number, _, values, _ in listed}
    filters = tuple(number for number, *_ in listed)
    if len(values) < len(filters) or not set(filters) <= {DEFLATE, SHUFFLE, FLETCHER32}:
        return None
    if SHUFFLE in filters and (
        values[SHUFFLE] != (stored.dtype.itemsize,) or DEFLATE in filters[: filters.index(SHUFFLE)]
    ):
        return None
    return Pipeline(filters, (*values.get(DEFLATE, ()), 0)[0], stored.chunks, stored.dtype)


def layout_of(
    file: io.FileIO, group: str, name: str, shape: tuple[int, ...], dtype: DType, identity: object
) -> Strided | Chunked | None:
    """None if the library must read it. `shape` and `dtype` are what the library says of it."""
    if not is_available():
        return None
    import h5py

    try:
        # Through a Python file, HDF5 takes no lock on it, and cannot mistake it for one that netCDF4 has open.
        with LOCK, h5py.File(file, "r") as opened:
            stored = stored_as(opened, group, name)
            is_plain = (
                stored.id.fileno == opened.id.fileno
                and not opened.userblock_size
                # A variable is shorter than its unlimited dimension if another was written further.
                and stored.shape == shape
                and stored.dtype.newbyteorder("=") == dtype.newbyteorder("=")
                and stored.id.get_type() == h5py.h5t.py_create(np.dtype(stored.dtype.str))
            )
            if not is_plain:
                return None
            if stored.chunks is not None:
                return _chunked(stored, identity)
            if stored.is_virtual or stored.external or not stored.id.get_storage_size():
                return None
            offset = stored.id.get_offset()
            return Strided(offset, packed_strides(shape, dtype.itemsize), stored.dtype) if offset else None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, IndexError):
        # The file may be damaged, or newer than h5py's HDF5. The library will tell.
        return None


def _chunked(stored: Any, identity: object) -> Chunked | None:
    pipeline, chunk = pipeline_of(stored), stored.chunks
    counts = chunk_counts(stored)
    if pipeline is None or pipeline.size < worth.LEAST_CHUNK_BYTES or math.prod(counts) > worth.MOST_CHUNKS:
        return None
    # With its newer index, HDF5 lists the chunks at wrong places if the only unlimited axis is not the first.
    if stored.maxshape.count(None) == 1 and stored.maxshape[0] is not None:
        return None
    table = np.zeros((*counts, 3), np.int64)

    def note(found: Any) -> None:
        place, rest = zip(*map(divmod, found.chunk_offset, chunk), strict=True)
        if any(rest) or table[place][0]:
            raise ValueError(found)
        table[place] = found.byte_offset, found.size, found.filter_mask

    stored.id.chunk_iter(note)
    return Chunked(pipeline, stored.shape, table, identity)
