"""The loops between stored bytes and values: HDF5's filters, and unpacking."""

import numpy as np

from xinterp.arrays import Array
from xinterp.kernels.toolkit.jit import bare_kernel, step

_MODULUS = 65535
# The sums of so many words cannot overflow.
_WORDS_AT_A_TIME = 2**16


@bare_kernel
def shuffle(words: Array, planes: tuple[Array, ...]) -> None:
    """From words to a plane for each byte, the lowest first. A tuple's length is a constant, so it vectorises."""
    for at in range(words.size):
        word = np.uint64(words[at])
        for byte in range(len(planes)):
            planes[byte][at] = word >> np.uint64(8 * byte)


@bare_kernel
def unshuffle(planes: tuple[Array, ...], words: Array) -> None:
    for at in range(words.size):
        word = np.uint64(0)
        for byte in range(len(planes)):
            word |= np.uint64(planes[byte][at]) << np.uint64(8 * byte)
        words[at] = word


@step
def _folded(total: int) -> int:
    """In ones' complement, where only a sum of zeros is 0."""
    return (total - 1) % _MODULUS + 1 if total else 0


@bare_kernel
def fletcher32(data: Array) -> int:
    """Of big-endian words, the last of which is padded with a zero."""
    low, high, words = 0, 0, data.size // 2
    for first in range(0, words, _WORDS_AT_A_TIME):
        for at in range(first, min(first + _WORDS_AT_A_TIME, words)):
            low += 256 * int(data[2 * at]) + int(data[2 * at + 1])
            high += low
        low, high = _folded(low), _folded(high)
    if data.size % 2:
        low += 256 * int(data[data.size - 1])
        high += low
    return _folded(high) * 65536 + _folded(low)


@bare_kernel
def look_up(codes: Array, table: Array, out: Array) -> None:
    """The codes are unsigned, and the table has an entry for every one that their type can hold."""
    for at in range(codes.size):
        out[at] = table[codes[at]]


@bare_kernel
def blank(values: Array, marker: float) -> None:
    for at in range(values.size):
        values[at] = np.nan if values[at] == marker else values[at]
