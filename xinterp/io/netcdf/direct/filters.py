"""The filters of HDF5 that netCDF files commonly have: shuffle, deflate and the Fletcher-32 checksum."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array, DType, read_only
from xinterp.io.netcdf.direct.source import DamageError
from xinterp.io.netcdf.direct.strided import Fetch

# HDF5's numbers for them.
DEFLATE, SHUFFLE, FLETCHER32 = 1, 2, 3

_CHECKSUM_BYTES = 4
_PIECE_BYTES = 2**20
# As fast as its level 1, and nearer to zlib's in size.
_ISAL_LEVEL = 2


@dataclass(frozen=True)
class Pipeline:
    """Turns the values of a chunk into its stored bytes, and back."""

    filters: tuple[int, ...]
    """In the order in which they are applied in writing."""
    level: int
    shape: tuple[int, ...]
    dtype: DType

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def without(self, mask: int) -> "Pipeline":
        """A chunk's mask has a bit for each filter that was skipped for it."""
        kept = tuple(each for at, each in enumerate(self.filters) if not mask >> at & 1)
        return Pipeline(kept, self.level, self.shape, self.dtype) if mask else self

    def encode(self, values: Array) -> Array:
        data = np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)
        for each in self.filters:
            if each == SHUFFLE:
                data = _shuffled(data, self.dtype.itemsize)
            elif each == DEFLATE:
                data = _deflated(data, self.level)
            else:
                data = np.concatenate([data, np.array([_checksum(data)], "<u4").view(np.uint8)])
        return data

    def decode(self, data: Array, out: Array) -> None:
        """`out` is contiguous, and has the chunk's shape and type."""
        flat = out.reshape(-1).view(np.uint8)
        for at, each in reversed(list(enumerate(self.filters))):
            size = self.size + _CHECKSUM_BYTES * (FLETCHER32 in self.filters[:at])
            if each == DEFLATE:
                data = _inflated(data, size)
            elif each == FLETCHER32:
                data = _verified(data)
            else:
                _require_size(data.size, size)
                data = _unshuffled(data, self.dtype.itemsize, np.empty_like(data) if at else flat)
        _require_size(data.size, self.size)
        if data is not flat:
            flat[:] = data


def _require_size(found: int, size: int) -> None:
    if found != size:
        raise DamageError(f"a chunk holds {found:,} bytes and not {size:,}")


def _shuffled(data: Array, width: int) -> Array:
    from xinterp.kernels.bytes import shuffle

    out, whole = np.empty_like(data), data.size - data.size % width
    shuffle(read_only(data[:whole].view(f"u{width}")), tuple(out[:whole].reshape(width, -1)))
    out[whole:] = data[whole:]
    return out


def _unshuffled(data: Array, width: int, out: Array) -> Array:
    from xinterp.kernels.bytes import unshuffle

    # A checksum may follow the values. What makes no whole value is not shuffled.
    whole = data.size - data.size % width
    unshuffle(tuple(read_only(data[:whole]).reshape(width, -1)), out[:whole].view(f"u{width}"))
    out[whole:] = data[whole:]
    return out


def _deflated(data: Array, level: int) -> Array:
    """Level 1 asks for speed. There ISA-L is two to four times as fast as libdeflate, for a few per cent more bytes."""
    import deflate
    from isal import isal_zlib

    stored = isal_zlib.compress(data.data, _ISAL_LEVEL) if level == 1 else deflate.zlib_compress(data.data, level)
    return np.frombuffer(stored, np.uint8)


def _inflated(data: Array, size: int) -> Array:
    import deflate

    try:
        return np.frombuffer(deflate.zlib_decompress(data.data, size), np.uint8)
    except deflate.DeflateError as error:
        raise DamageError("a chunk does not inflate") from error


def _checksum(data: Array) -> int:
    from xinterp.kernels.bytes import fletcher32

    return fletcher32(read_only(data))


def _verified(data: Array) -> Array:
    data, stated = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:].tobytes()
    found = _checksum(data).to_bytes(_CHECKSUM_BYTES, "little")
    # Early versions of HDF5 swapped the bytes of each half.
    if stated not in (found, bytes(found[at] for at in (1, 0, 3, 2))):
        raise DamageError("a chunk fails its checksum")
    return data


class Inflating:
    """A deflated chunk that is too large to hold, read from its start to its end."""

    def __init__(self, fetch: Fetch, offset: int, count: int) -> None:
        self._fetch, self._next, self._end = fetch, offset, offset + count
        self._stream, self._position = zlib.decompressobj(), 0

    def fetch(self, offset: int, out: Array) -> None:
        self._skip_to(offset)
        rest = out.reshape(-1).view(np.uint8).data
        while rest.nbytes:
            piece = self._more(rest.nbytes)
            rest[: len(piece)] = piece
            rest = rest[len(piece) :]

    def finish(self, size: int) -> None:
        """Only the sum at the end of the stream shows that what was fetched is right."""
        self._skip_to(size)
        while not self._stream.eof:
            self._more(1)
            _require_size(self._position, size)

    def _skip_to(self, offset: int) -> None:
        while self._position < offset:
            self._more(offset - self._position)

    def _more(self, most: int) -> bytes:
        stored: bytes | memoryview = self._stream.unconsumed_tail
        if not stored:
            # What is left over is copied at each call, so little is taken at a time.
            self._fetch(self._next, buffer := np.empty(min(_PIECE_BYTES // 16, self._end - self._next), np.uint8))
            stored, self._next = buffer.data, self._next + buffer.size
        was_over = self._stream.eof
        try:
            piece = self._stream.decompress(stored, min(most, _PIECE_BYTES))
        except zlib.error as error:
            raise DamageError("a chunk does not inflate") from error
        if was_over or not (piece or stored or self._stream.eof):
            raise DamageError("a chunk ends early")
        self._position += len(piece)
        return piece
