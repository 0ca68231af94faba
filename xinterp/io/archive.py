"""Find and read files, whether plain, packed by gzip, bzip2 or Unix compress, or inside a zip."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

from xinterp.errors import XinterpError, byte_size, listed, suggestion

PathLike: TypeAlias = str | os.PathLike[str]

MAX_UNPACKED_BYTES = 256 * 2**20
GRIB_SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2")
_PACKED = (".gz", ".z", ".bz2")
_GZIP, _COMPRESS, _ZIP = b"\x1f\x8b", b"\x1f\x9d", b"PK\x03\x04"
_BZIP = re.compile(rb"BZh\d1AY&SY")
_DAMAGE = (OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Entry:
    """A file on disk, or a member of a zip, which may itself be a member of another."""

    path: Path
    members: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "/".join([self.path.name, *self.members])

    @property
    def stem(self) -> str:
        """The name without its extensions. A dot within it stays, as in FoEs0.1."""
        name = PurePosixPath(self.members[-1]).name if self.members else self.path.name
        for endings in (_PACKED, (".txt", ".csv", ".tsv", ".dat", ".asc", ".prn", ".zip", *GRIB_SUFFIXES)):
            if name.lower().endswith(endings):
                name = name.rpartition(".")[0]
        return name

    def head(self, count: int) -> bytes:
        """The first bytes, after any compression is undone."""
        with self._reading() as stream:
            return self._unpacked(stream).read(count)

    def read(self) -> bytes:
        with self._reading() as stream:
            unpacked = self._unpacked(stream)
            if unpacked is stream and not self.members:
                return stream.read()
            return self._within_limit(unpacked)

    def is_zip(self) -> bool:
        return self.head(4) == _ZIP

    def contents(self) -> list["Entry"]:
        """The files in this zip."""
        with self._reading() as stream, zipfile.ZipFile(stream) as archive:
            names = [info.filename for info in archive.infolist() if info.filename[-1:] not in ("", "/")]
        # macOS adds a hidden twin of every file.
        visible = [name for name in names if not PurePosixPath(name).name.startswith(".")]
        return [Entry(self.path, (*self.members, name)) for name in visible]

    def siblings(self) -> list["Entry"]:
        """The files in the same folder, this one included."""
        if self.members:
            folder = PurePosixPath(self.members[-1]).parent
            inside = Entry(self.path, self.members[:-1]).contents()
            return [entry for entry in inside if PurePosixPath(entry.members[-1]).parent == folder]
        try:
            return [Entry(path) for path in sorted(self.path.parent.iterdir()) if path.is_file()]
        except OSError:
            return [self]

    @contextmanager
    def _reading(self) -> Iterator[IO[bytes]]:
        try:
            with self.path.open("rb") as file:
                stream: IO[bytes] = file
                for member in self.members:
                    with zipfile.ZipFile(stream) as archive, archive.open(member) as packed:
                        if archive.getinfo(member).file_size > MAX_UNPACKED_BYTES:
                            raise self.too_large()
                        stream = io.BytesIO(self._within_limit(packed))
                yield stream
        except XinterpError:
            raise
        except _DAMAGE as error:
            reason = getattr(error, "strerror", None) or error
            raise XinterpError(f"Cannot read {self}: {reason}. Check the file, or fetch it again.") from error

    def _unpacked(self, stream: IO[bytes]) -> IO[bytes]:
        mark = stream.read(10)
        stream.seek(0)
        if _BZIP.match(mark):
            return bz2.BZ2File(stream)
        if mark.startswith(_COMPRESS):
            import ncompress

            out = _LimitedBuffer()
            try:
                ncompress.decompress(stream, out)
            except ValueError as error:
                raise self.too_large() if out.overflowed else OSError(error) from error
            if out.overflowed:
                raise self.too_large()
            return io.BytesIO(out.getbuffer())
        return gzip.GzipFile(fileobj=stream) if mark.startswith(_GZIP) else stream  # type: ignore[return-value]

    def _within_limit(self, stream: IO[bytes]) -> bytes:
        data = stream.read(MAX_UNPACKED_BYTES + 1)
        if len(data) > MAX_UNPACKED_BYTES:
            raise self.too_large()
        return data

    def too_large(self) -> XinterpError:
        return XinterpError(
            f"{self} unpacks to more than the limit of {byte_size(MAX_UNPACKED_BYTES)} for compressed input. "
            "If you trust it, unpack it yourself and open the result."
        )


class _LimitedBuffer(io.BytesIO):
    """Stops the decompressor that writes to it, once past the limit."""

    overflowed = False

    def write(self, data: Any) -> int:
        self.overflowed = self.overflowed or self.tell() + len(data) > MAX_UNPACKED_BYTES
        if self.overflowed:
            raise ValueError("too large")
        return super().write(data)


def packed_as(path: Path, data: bytes) -> bytes:
    """Compressed, if the name says so."""
    if path.suffix.lower() == ".z":
        import ncompress

        return bytes(ncompress.compress(data))
    return gzip.compress(data) if path.suffix.lower() == ".gz" else data


def locate(path: PathLike) -> Entry:
    """The entry for a path, which may run on into a zip, as in maps.zip/h0.txt."""
    whole = expanded(path)
    if os.path.isdir(whole):  # noqa: PTH112, since Path.is_dir raises on a name that is too long
        raise XinterpError(f"{whole} is a folder. Name a file in it.")
    found = next((part for part in (whole, *whole.parents) if os.path.isfile(part)), None)  # noqa: PTH113
    if found is None or (found != whole and not Entry(found).is_zip()):
        near = [entry.path.name for entry in Entry(whole).siblings() if entry.path != whole]
        raise XinterpError(f"There is no file {whole}.{suggestion(whole.name, near) or ' Check the path.'}")
    entry, rest = Entry(found), whole.relative_to(found).parts
    while rest:
        entry, rest = _member(entry, rest)
    return entry


def _member(archive: Entry, parts: tuple[str, ...]) -> tuple[Entry, tuple[str, ...]]:
    inside = archive.contents()
    for count in range(1, len(parts) + 1):
        wanted = "/".join(parts[:count])
        # The folders inside a zip may be left out, and letter case ignored, where that names one file.
        matches = [entry for entry in inside if entry.members[-1] == wanted] or [
            entry for entry in inside if f"/{entry.members[-1]}".lower().endswith(f"/{wanted}".lower())
        ]
        if len(matches) == 1:
            return matches[0], parts[count:]
    names = [entry.members[-1] for entry in inside]
    raise XinterpError(f"{archive} holds no single file {'/'.join(parts)!r}. Name one of {listed(names)}.")


def expanded(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. A name such as ~old.nc, which pathlib takes for an unknown user's, stays."""
    if not isinstance(path, str | os.PathLike):
        raise XinterpError(f"{path!r:.60} is not a path. Pass a file's name as a string or a Path.")
    return Path(os.path.expanduser(path))  # noqa: PTH111


def paths_in(path: PathLike | Iterable[PathLike]) -> list[PathLike]:
    """One path, those that a pattern matches, or those of a list."""
    if isinstance(path, str | bytes | os.PathLike) or not isinstance(path, Iterable):
        is_pattern = glob.escape(str(path)) != str(path) and not os.path.lexists(str(path))
        return [*sorted(glob.glob(str(expanded(str(path)))))] or [path] if is_pattern else [path]  # noqa: PTH207
    if not (paths := list(path)):
        raise XinterpError("The list of files is empty. Name at least one.")
    return paths
