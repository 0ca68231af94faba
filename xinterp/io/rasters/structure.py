"""Prove that a TIFF file is whole. GDAL finds a lost block only on reading it, and passes over a lost tag."""

import io
from typing import IO

import numpy as np

from xinterp.errors import XinterpError

MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# The bytes in one value of each of TIFF's types.
_SIZES = {3: 2, 4: 4, 5: 8, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}
# The tags for the offsets and the lengths of strips, and of tiles.
_BLOCKS = ((273, 279), (324, 325))


def require_whole(file: IO[bytes], name: object, *, may_be_sparse: bool = True) -> None:
    size = file.seek(0, io.SEEK_END)

    def require(end: int) -> None:
        if end > size:
            raise XinterpError(
                f"{name} is truncated: it has {size:,} bytes, and needs at least {end:,}. Fetch or write it again."
            )

    def read(offset: int, count: int) -> bytes:
        require(offset + count)
        file.seek(offset)
        return file.read(count)

    mark = read(0, 4)
    order, word = "<" if mark.startswith(b"I") else ">", 8 if b"+" in mark else 4
    counter, pointer = np.dtype(f"{order}u{8 if word == 8 else 2}"), np.dtype(f"{order}u{word}")
    entry = np.dtype([("tag", f"{order}u2"), ("type", f"{order}u2"), ("count", pointer), ("value", f"V{word}")])

    def number(data: bytes, dtype: np.dtype[np.generic] = pointer) -> int:
        return int(np.frombuffer(data, dtype)[0])

    seen, at = {0}, number(read(word, word))
    while at not in seen:
        seen.add(at)
        length = number(read(at, counter.itemsize), counter) * entry.itemsize
        table, lists = read(at + counter.itemsize, length + word), {}
        for tag, kind, count, value in np.frombuffer(table[:length], entry).tolist():
            width = _SIZES.get(kind, 1)
            data = read(number(value), count * width) if count * width > word else value[: count * width]
            lists[tag] = np.frombuffer(data, f"{order}u{width}")
        for offsets, lengths in ((lists[a], lists[b]) for a, b in _BLOCKS if a in lists and b in lists):
            if offsets.size == lengths.size:
                require(int((offsets.astype(np.uint64) + lengths).max(initial=0)))
            if not may_be_sparse and not lengths.all():
                raise XinterpError(f"Some of {name} was not written. Check that the disk has room.")
        at = number(table[length:])
