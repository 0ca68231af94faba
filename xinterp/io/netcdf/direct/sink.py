"""Store blocks of values in a netCDF-4 file that the library has laid out and closed.

Whoever computes a block also shuffles and deflates it. Only the writing of the finished bytes takes turns.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from xinterp.arrays import Array
from xinterp.io.netcdf.direct import hdf5, worth
from xinterp.io.netcdf.direct.chunks import pieces
from xinterp.io.netcdf.direct.strided import Box


class OutputFile:
    """Open for as long as it is entered. Between processes, each opens it for its turn."""

    def __init__(self, path: Path, turns: AbstractContextManager[object] | None) -> None:
        """`turns` is the lock of a cluster, or None if only this process writes."""
        self.path, self._turns = path, turns
        self._held: Any = None

    def __enter__(self) -> "OutputFile":
        if self._turns is None:
            with hdf5.LOCK:
                self._held = self._open()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with hdf5.LOCK, suppress(*(OSError, RuntimeError) if kind else ()):
            held, self._held = self._held, None
            if held is not None:
                held.close()

    def _open(self) -> Any:
        import h5py

        # No one else knows the name, and many cluster file systems have no locks.
        return h5py.File(self.path, "r+", locking=False, rdcc_nbytes=0)

    @contextmanager
    def turn(self) -> Iterator[Any]:
        if self._turns is not None:
            with self._turns, hdf5.LOCK, self._open() as file:
                yield file
            return
        with hdf5.LOCK:
            if self._held is None:
                raise RuntimeError("the file was closed after another block failed")
            yield self._held


class Sink:
    """One variable, to which dask assigns its blocks."""

    def __init__(self, file: OutputFile, group: str, name: str, shape: tuple[int, ...]) -> None:
        with file.turn() as opened:
            stored = hdf5.stored_as(opened, group, name)
            if stored.shape != shape:
                # Along an unlimited dimension, it has no length yet.
                stored.resize(shape)
            pipeline, self.name, self.fill = hdf5.pipeline_of(stored), stored.name, stored.fillvalue
        self.file, self.shape = file, shape
        self.pipeline = pipeline if pipeline and pipeline.size >= worth.LEAST_CHUNK_BYTES else None

    def __dask_tokenize__(self) -> object:
        return str(self.file.path), self.name

    def check_whole(self) -> None:
        """A worker that is killed in its turn may tear the list of chunks, and a lost one would read as missing."""
        with self.file.turn() as file:
            stored = file[self.name]
            wanted = math.prod(hdf5.chunk_counts(stored)) if stored.chunks else 0
            if wanted and (found := stored.id.get_num_chunks()) != wanted:
                raise RuntimeError(f"{found} of the {wanted} chunks of {self.name} were stored")

    def __setitem__(self, box: Box, values: Array) -> None:
        if (pipeline := self.pipeline) is None or not self._has_whole_chunks(box, pipeline.shape):
            with self.file.turn() as file:
                file[self.name][box] = values
            return
        encoded = [
            (np.multiply(place, pipeline.shape).tolist(), pipeline.encode(self._padded(values[within], pipeline.shape)))
            for place, _, within in pieces(box, pipeline.shape)
        ]
        with self.file.turn() as file:
            stored = file[self.name].id
            for corner, data in encoded:
                stored.write_direct_chunk(tuple(corner), data)

    def _has_whole_chunks(self, box: Box, chunk: tuple[int, ...]) -> bool:
        return all(
            part.start % size == 0 and (part.stop % size == 0 or part.stop == whole)
            for part, size, whole in zip(box, chunk, self.shape, strict=True)
        )

    def _padded(self, values: Array, chunk: tuple[int, ...]) -> Array:
        """With the fill value, which is what shows if an unlimited dimension grows."""
        if values.shape == chunk:
            return values
        whole = np.full(chunk, self.fill, values.dtype)
        whole[tuple(map(slice, values.shape))] = values
        return whole
