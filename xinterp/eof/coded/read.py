"""From a stored stream back to values, block by block."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, starts_of
from xinterp.eof.coded.block import read_block
from xinterp.eof.coded.header import CHECK_BYTES, LARGEST_BLOCK, REMEDY, Header
from xinterp.eof.coded.stream import Damaged
from xinterp.errors import XinterpError
from xinterp.machine.threads import serial_blas


def stored_values(stored: xr.Dataset) -> xr.Variable:
    """Lazy, unless there is one block and its bytes are not."""
    header = Header.read(stored)
    stream, sizes = _checked_parts(stored, header)
    if sizes.size == 1 and stream.chunks is None:
        return xr.Variable(header.dims, _block(header, 0, stream.to_numpy()))
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    parts = stream.chunk({stream.dims[0]: tuple(sizes.tolist())}).data
    name = f"pinterp-decode-{tokenize(parts, header.text)}"
    tasks: dict[Any, Any] = {
        (name, *index): (functools.partial(_block, header, number), (parts.name, number))
        for number, index in enumerate(np.ndindex(header.tiling.counts))
    }
    graph, meta = HighLevelGraph.from_collections(name, tasks, [parts]), np.empty((0,) * len(header.dims), header.dtype)
    values = dask.array.Array(graph, name, header.tiling.block, meta=meta, shape=header.tiling.shape)
    return xr.Variable(header.dims, values)


def _checked_parts(stored: xr.Dataset, header: Header) -> tuple[xr.Variable, Array]:
    stream, sizes = stored.variables.get("stream"), stored.variables.get("block_size")
    if stream is None or sizes is None or (stream.ndim, sizes.ndim) != (1, 1):
        raise XinterpError(
            "The stored form needs 'stream' and 'block_size', each along one dimension. Keep both, and reconstruct "
            "files before joining them."
        )
    if stream.dtype.kind not in "iu" or stream.dtype.itemsize != 1 or sizes.dtype.kind not in "iu":
        raise XinterpError(
            f"'stream' is {stream.dtype} and 'block_size' {sizes.dtype}, and they must be bytes and whole numbers. "
            "Store them with no fill value and no packing."
        )
    count = math.prod(header.tiling.counts)
    if sizes.size != count:
        raise XinterpError(f"The stored form lists {sizes.size:,} blocks, and its shape needs {count:,}. {REMEDY}")
    found = sizes.to_numpy().astype(np.int64)
    if found.min() <= CHECK_BYTES or found.max() > LARGEST_BLOCK or starts_of(found)[-1] != stream.size:
        raise XinterpError(f"The stream is cut or damaged: its {stream.size:,} bytes are not its blocks' sum. {REMEDY}")
    return stream, found


def _block(header: Header, number: int, part: Array) -> Array:
    whole, shape = part.tobytes(), tuple(each.stop - each.start for each in header.tiling.box(number))
    data = whole[:-CHECK_BYTES]
    try:
        if header.checksum(number, data) != whole[-CHECK_BYTES:]:
            raise Damaged("its checksum does not match")
        with serial_blas():
            return read_block(data, header.tiling.as_cube(shape), header.reach, header.dtype).reshape(shape)
    except Damaged as error:
        raise XinterpError(f"Block {number} of the stream is damaged: {error}. {REMEDY}") from None
