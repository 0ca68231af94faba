"""Read a box of a variable that is stored in chunks."""

import functools
import io
import itertools
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array
from xinterp.io.netcdf.direct.filters import DEFLATE, SHUFFLE, Inflating, Pipeline
from xinterp.io.netcdf.direct.source import DamageError, read_at
from xinterp.io.netcdf.direct.strided import Box, Strided, packed_strides

# A larger chunk is inflated piece by piece, which is slower.
LARGEST_HELD_BYTES = 48 * 2**20
_CACHE_BYTES = 64 * 2**20


def pieces(box: Box, chunk: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Box, Box]]:
    """For each chunk under a box: its place among the chunks, and what they share, within it and within the box."""
    axes = []
    for part, size in zip(box, chunk, strict=True):
        axis = []
        for place in range(part.start // size, -(-part.stop // size)):
            low, high = max(part.start, place * size), min(part.stop, (place + 1) * size)
            within = slice(low - place * size, high - place * size)
            axis.append((place, within, slice(low - part.start, high - part.start)))
        axes.append(axis)
    for each in itertools.product(*axes):
        places, in_chunk, in_box = zip(*each, strict=True)
        yield places, in_chunk, in_box


class _Cache:
    """The chunks of which only a part was wanted, since the next read often wants another."""

    def __init__(self) -> None:
        self._held: OrderedDict[object, Array] = OrderedDict()
        self._size, self._lock = 0, threading.Lock()

    def get(self, key: object, make: Callable[[], Array]) -> Array:
        with self._lock:
            if key in self._held:
                self._held.move_to_end(key)
                return self._held[key]
        made = make()
        with self._lock:
            if self._held.setdefault(key, made) is made:
                self._size += made.nbytes
            while self._size > _CACHE_BYTES:
                self._size -= self._held.popitem(last=False)[1].nbytes
        return made


_cache = _Cache()


@dataclass(frozen=True, eq=False)
class Chunked:
    pipeline: Pipeline
    shape: tuple[int, ...]
    table: Array
    """For each place among the chunks: the offset, the stored bytes and the mask of filters. Zeros if never written."""
    identity: object
    """Of the file and the variable."""

    def read(self, file: io.FileIO, box: Box, out: Array) -> list[Box]:
        """Gives the parts of `out` that are left to the library."""
        left = []
        for place, in_chunk, in_box in pieces(box, self.pipeline.shape):
            if not self._read_chunk(file, place, in_chunk, out[in_box]):
                left.append(in_box)
        return left

    def _read_chunk(self, file: io.FileIO, place: tuple[int, ...], part: Box, out: Array) -> bool:
        offset, count, mask = self.table[place].tolist()
        pipeline = self.pipeline.without(mask)
        used = tuple(
            min(size, whole - at * size) for at, size, whole in zip(place, pipeline.shape, self.shape, strict=True)
        )
        # A writer may have left the chunks at the edges unfiltered, which h5py does not tell.
        if not offset or (pipeline.filters and used != pipeline.shape and count == pipeline.size):
            return False
        # Deflate adds little to what it cannot shorten.
        if not 0 < count <= 2 * pipeline.size + 1024 or (not pipeline.filters and count != pipeline.size):
            raise DamageError(f"a chunk of {pipeline.size:,} bytes is said to be stored in {count:,}")
        if not pipeline.filters:
            Strided(offset, packed_strides(pipeline.shape, out.itemsize), pipeline.dtype).read(file, part, out)
        elif pipeline.size > LARGEST_HELD_BYTES:
            if pipeline.filters not in ((DEFLATE,), (SHUFFLE, DEFLATE)):
                return False
            _stream(Inflating(functools.partial(read_at, file), offset, count), pipeline, part, out)
        elif out.shape == pipeline.shape and out.dtype == pipeline.dtype and out.flags.c_contiguous:
            _decode(file, offset, count, pipeline, out)
        else:
            whole = functools.partial(_decode, file, offset, count, pipeline)
            out[...] = (whole() if out.shape == used else _cache.get((self.identity, place), whole))[part]
        return True


def _decode(file: io.FileIO, offset: int, count: int, pipeline: Pipeline, out: Array | None = None) -> Array:
    out = np.empty(pipeline.shape, pipeline.dtype) if out is None else out
    read_at(file, offset, stored := np.empty(count, np.uint8))
    pipeline.decode(stored, out)
    return out


def _stream(stream: Inflating, pipeline: Pipeline, part: Box, out: Array) -> None:
    width = pipeline.dtype.itemsize
    if SHUFFLE in pipeline.filters:
        # Each byte of the values has a plane of its own.
        planes = out[..., None].view(np.uint8)
        for byte in range(width):
            plane = Strided(byte * (pipeline.size // width), packed_strides(pipeline.shape, 1), planes.dtype)
            plane.gather(stream.fetch, part, planes[..., byte if out.dtype == pipeline.dtype else -1 - byte])
    else:
        Strided(0, packed_strides(pipeline.shape, width), pipeline.dtype).gather(stream.fetch, part, out)
    stream.finish(pipeline.size)
