"""Read parts of a binary file when they are asked for, from any thread or process."""

import functools
import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import IO, Any, Self

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from xinterp.arrays import Array, DType
from xinterp.errors import XinterpError
from xinterp.io.archive import Entry, PathLike, locate


@dataclass(frozen=True)
class Source:
    """A file as it was when it was opened. It is held open only while a part is read."""

    entry: Entry
    is_packed: bool
    state: tuple[int, int]

    @classmethod
    def at(cls, path: PathLike) -> Self:
        entry = locate(path)
        entry = replace(entry, path=entry.path.absolute())
        with entry.path.open("rb") as file:
            return cls(entry, bool(entry.members) or file.read(8) != entry.head(8), _state(entry))

    def __str__(self) -> str:
        return str(self.entry)

    def require_unchanged(self) -> None:
        if not self.entry.path.is_file() or _state(self.entry) != self.state:
            raise XinterpError(f"{self} has changed or gone since it was opened. Open it again.")

    def opened(self) -> IO[bytes]:
        self.require_unchanged()
        return io.BytesIO(_unpacked(self)) if self.is_packed else self.entry.path.open("rb")


def _state(entry: Entry) -> tuple[int, int]:
    return (stat := entry.path.stat()).st_size, stat.st_mtime_ns


@functools.lru_cache(1)
def _unpacked(source: Source) -> bytes:
    return source.entry.read()


class _Lazy(BackendArray):
    def __init__(self, read: Callable[[tuple[slice, ...]], Array], shape: tuple[int, ...], dtype: DType) -> None:
        self.read, self.shape, self.dtype = read, shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._part)

    def _part(self, key: tuple[int | slice, ...]) -> Array:
        wanted = [
            range(size)[each] if isinstance(each, slice) else range(each, each + 1)
            for each, size in zip(key, self.shape, strict=True)
        ]
        if all(wanted):
            box = self.read(tuple(slice(each[0], each[-1] + 1) for each in wanted))
        else:
            box = np.empty([len(each) and each[-1] + 1 - each[0] for each in wanted], self.dtype)
        return box[(*(slice(None, None, each.step) if isinstance(each, slice) else 0 for each in key), ...)]


def lazy_array(read: Callable[[tuple[slice, ...]], Array], shape: tuple[int, ...], dtype: DType) -> Any:
    """Data for a Variable. `read` gives a box that is not empty, and must be picklable."""
    lazy: Any = indexing.LazilyIndexedArray(_Lazy(read, shape, dtype))
    return indexing.CopyOnWriteArray(lazy)
