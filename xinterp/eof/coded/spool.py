"""Bytes that are gathered in memory while they are few, and in a temporary file beyond that."""

import tempfile
import threading
import uuid
import weakref
from typing import Any

import numpy as np

from xinterp.arrays import Array

MOST_IN_MEMORY = 64 * 2**20
_CHUNK = 16 * 2**20


class Spool:
    dtype, ndim = np.dtype(np.int8), 1

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MOST_IN_MEMORY)  # noqa: SIM115, since it lives as long as its array
        self._lock, self.shape = threading.Lock(), (0,)
        weakref.finalize(self, self._file.close)

    def add(self, data: bytes) -> None:
        self.shape = (self.shape[0] + self._file.write(data),)

    def __getitem__(self, key: tuple[slice]) -> Array:
        start, stop, step = key[0].indices(self.shape[0])
        found = np.empty(max(0, stop - start), self.dtype)
        with self._lock:
            self._file.seek(start)
            self._file.readinto(found.data)
        return found[::step]

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process cannot open the file, and gets the bytes."""
        return np.asarray, (self[slice(None),],)

    def array(self) -> Any:
        if self.shape[0] <= MOST_IN_MEMORY:
            return self[slice(None),]
        import dask.array

        name, meta = f"pinterp-stream-{uuid.uuid4().hex}", np.empty(0, self.dtype)
        return dask.array.from_array(self, _CHUNK, name=name, meta=meta, fancy=False)
