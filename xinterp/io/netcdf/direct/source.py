"""A file as it was when it was opened, so that no later read takes bytes from another."""

import io
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from xinterp.arrays import Array
from xinterp.errors import XinterpError


class DamageError(Exception):
    """Stored bytes are not what the file says of them."""


@dataclass(frozen=True)
class Source:
    path: Path
    host: str
    inode: int
    size: int
    modified: int
    """In nanoseconds."""

    @classmethod
    def at(cls, path: Path) -> Self:
        status = path.stat()
        return cls(path.absolute(), platform.node(), status.st_ino, status.st_size, status.st_mtime_ns)

    def _is(self, status: os.stat_result) -> bool:
        """False for another file under its name. If this very file has changed, nothing of it can be trusted."""
        if self.host != platform.node():
            # Mounts of one file system differ in their inodes and in how finely they keep time.
            is_same = (status.st_size, status.st_mtime_ns // 10**9) == (self.size, self.modified // 10**9)
        elif status.st_ino != self.inode:
            return False
        else:
            is_same = (status.st_size, status.st_mtime_ns) == (self.size, self.modified)
        if not is_same:
            raise self.changed()
        return True

    def is_in_place(self) -> bool:
        try:
            return self._is(self.path.stat())
        except OSError:
            return False

    @contextmanager
    def opened(self) -> Iterator[io.FileIO | None]:
        """A handle of the caller's own, or None if the name no longer leads to the file."""
        try:
            file = io.FileIO(self.path)
        except OSError:
            file = None
        if file is None:
            yield None
            return
        with file:
            try:
                yield file if self._is(os.fstat(file.fileno())) else None
            finally:
                self._is(os.fstat(file.fileno()))

    def changed(self) -> XinterpError:
        return XinterpError(
            f"{self.path} was changed, replaced or removed after it was opened, and old and new values must not mix. "
            "Open it again once nothing writes to it."
        )

    def damaged(self, name: str, reason: object) -> XinterpError:
        return XinterpError(
            f"{self.path} is damaged or truncated: {name!r} cannot be read ({reason}). Fetch or write it again."
        )


def open_in_library(source: Source, mode: str) -> Any:
    """xarray opens a file again after closing it to spare handles, and in each process that it is sent to."""
    import netCDF4

    if not source.is_in_place():
        raise source.changed()
    file = netCDF4.Dataset(source.path, "r")
    try:
        if not source.is_in_place():
            raise source.changed()
    except XinterpError:
        file.close()
        raise
    return file


def read_at(file: io.FileIO, offset: int, out: Array) -> None:
    """Fill contiguous memory."""
    file.seek(offset)
    rest = out.reshape(-1).view("u1").data
    while rest.nbytes:
        if not (count := file.readinto(rest)):
            raise DamageError(f"the file ends before byte {file.tell() + rest.nbytes:,}")
        rest = rest[count:]
