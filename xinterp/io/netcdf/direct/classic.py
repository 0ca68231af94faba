"""Where the variables of a classic file lie: CDF-1, CDF-2 and CDF-5, by the netCDF file format specification."""

import math
import os
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from xinterp.io.netcdf.direct.source import DamageError
from xinterp.io.netcdf.direct.strided import Strided, packed_strides

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), 1))


@dataclass(frozen=True)
class Classic:
    layouts: tuple[Strided, ...]
    """In the order of the file's variables."""
    end: int
    """The bytes that the header and the values take."""


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        version = self.number(4) & 0xFF
        self.count_bytes, self.offset_bytes = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def number(self, size: int) -> int:
        if len(found := self._file.read(size)) < size:
            raise DamageError("the file ends in its header")
        return int.from_bytes(found, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def entries(self) -> range:
        """Of a list, after the tag that says what it holds."""
        self.number(4)
        return range(self.count())

    def skip_values(self, itemsize: int = 1) -> None:
        self._file.seek(_padded(self.count() * itemsize), os.SEEK_CUR)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values()
            self.skip_values(np.dtype(_TYPES[self.number(4)]).itemsize)


def read_header(file: BinaryIO) -> Classic:
    """Of a file that the netCDF library has accepted."""
    header = _Header(file)
    records, lengths, variables = header.count(), [], []
    for _ in header.entries():
        header.skip_values()
        lengths.append(header.count())
    header.skip_attributes()
    for _ in header.entries():
        header.skip_values()
        shape = tuple(lengths[header.count()] for _ in range(header.count()))
        header.skip_attributes()
        dtype = np.dtype(_TYPES[header.number(4)])
        # The size that is stated here overflows for a large variable.
        header.count()
        variables.append((shape, dtype, header.number(header.offset_bytes)))
    # The record dimension has the length 0. A record holds a slab of each variable, padded unless it is the only one.
    slabs = [math.prod(shape[1:]) * dtype.itemsize for shape, dtype, _ in variables if shape[:1] == (0,)]
    record = slabs[0] if len(slabs) == 1 else sum(map(_padded, slabs))
    layouts, end = [], file.tell()
    for shape, dtype, offset in variables:
        strides = packed_strides(shape, dtype.itemsize)
        if shape[:1] == (0,):
            shape, strides = (records, *shape[1:]), (record, *strides[1:])
        layouts.append(Strided(offset, strides, dtype))
        if 0 not in shape:
            last = sum((size - 1) * stride for size, stride in zip(shape, strides, strict=True))
            end = max(end, offset + last + dtype.itemsize)
    return Classic(tuple(layouts), end)


def _padded(count: int) -> int:
    return -(-count // 4) * 4
