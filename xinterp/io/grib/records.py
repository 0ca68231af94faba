"""Find the fields of a GRIB file, and prove that it is whole. ecCodes alone would skip what it cannot read."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from xinterp.errors import XinterpError
from xinterp.io.lazy import Source

_START, _END = b"GRIB", b"7777"
_INDICATOR = 16
_BITMAP, _DATA, _EARLIER_BITMAP = 6, 7, 254
# ecCodes parses its definitions as it first meets them, and not every build guards that.
_OPENING = threading.Lock()

Span = tuple[int, int]
"""An offset and a length."""


class Record(NamedTuple):
    """Where one field lies. A GRIB 2 message may hold several, which share some of its sections."""

    source: Source
    message: Span
    sections: tuple[Span, ...] = ()
    """Empty if it has the whole message."""

    def read(self) -> bytes:
        with self.source.opened() as file:
            if not self.sections:
                return _read(file, *self.message)
            body = b"".join(_read(file, *each) for each in self.sections) + _END
            return _read(file, self.message[0], 8) + (_INDICATOR + len(body)).to_bytes(8) + body

    @contextmanager
    def decoded(self) -> Iterator[Any]:
        """As a cfgrib Message."""
        import cfgrib
        import eccodes

        data = self.read()
        try:
            with _OPENING:
                message = cfgrib.Message(eccodes.codes_new_from_message(data))
            yield message
        except (eccodes.CodesInternalError, KeyError) as error:
            raise damaged(self.source, self.message[0], f"ecCodes cannot decode it ({error})") from error


def damaged(source: Source, offset: int, fault: str) -> XinterpError:
    return XinterpError(f"{source} has a bad GRIB message at byte {offset:,}: {fault}. Fetch the file again.")


def records_in(source: Source) -> Iterator[Record]:
    with source.opened() as file:
        size, offset = file.seek(0, io.SEEK_END), 0
        while (offset := _next_start(source, file, offset)) < size:
            head = _read(file, offset, _INDICATOR)
            length = _length(file, offset, head) if len(head) == _INDICATOR else size + 1
            if offset + length > size:
                raise XinterpError(
                    f"{source} is truncated: it ends at byte {size:,}, inside the GRIB message that starts at "
                    f"{offset:,}. Fetch it again."
                )
            if length < _INDICATOR or _read(file, offset + length - len(_END), len(_END)) != _END:
                raise damaged(source, offset, "it does not end where it says, and may be truncated")
            fields = _fields(source, file, offset, length) if head[7] == 2 else []
            for sections in fields if len(fields) > 1 else [()]:
                yield Record(source, (offset, length), sections)
            offset += length


def _read(file: IO[bytes], offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _next_start(source: Source, file: IO[bytes], offset: int) -> int:
    """Past padding and the headings of bulletins. The file's size, if no message follows."""
    count = 256
    while True:
        block = _read(file, offset, count)
        is_last, found = len(block) < count, block.find(_START)
        while found >= 0 and block[found + 7 : found + 8] not in (b"", b"\x01", b"\x02"):
            found = block.find(_START, found + 1)
        if found < 0 and is_last:
            found = len(block) - next((cut for cut in (3, 2, 1) if block.endswith(_START[:cut])), 0)
        if found >= 0 and (is_last or found + 8 <= count):
            break
        count *= 8
        if count > 2**24:
            raise damaged(source, offset, "megabytes there are not GRIB")
    if block[:found].rstrip(b"\0").endswith(_END):
        raise damaged(source, offset, "its start is lost")
    return offset + found


def _length(file: IO[bytes], offset: int, head: bytes) -> int:
    if head[7] == 2:
        return int.from_bytes(head[8:])
    length = int.from_bytes(head[4:7])
    if length < 2**23:
        return length
    # ECMWF counts a large GRIB 1 message in 120s, and gives the excess in place of its data's length.
    at = offset + 8
    for _ in range(1 + (head[15] >> 6).bit_count()):
        at += int.from_bytes(_read(file, at, 3))
    excess = int.from_bytes(_read(file, at, 3))
    return (length - 2**23) * 120 - excess + len(_END) if excess < 120 else length


def _fields(source: Source, file: IO[bytes], offset: int, length: int) -> list[tuple[Span, ...]]:
    """The sections in force at each section of data."""
    at, end = offset + _INDICATOR, offset + length - len(_END)
    current: dict[int, Span] = {}
    fields, bitmap, number = [], None, 0
    while at < end:
        head = _read(file, at, 6)
        size, number = int.from_bytes(head[:4]), head[4]
        if size < 5 or at + size > end or not 1 <= number <= _DATA:
            break
        current[number] = at, size
        if number == _BITMAP and head[5] == 0:
            bitmap = current[number]
        elif number == _BITMAP and head[5] == _EARLIER_BITMAP and bitmap:
            current[number] = bitmap
        elif number == _DATA:
            fields.append(tuple(current[each] for each in sorted(current)))
        at += size
    if at != end or number != _DATA:
        raise damaged(source, offset, "its sections do not add up")
    return fields
