"""A binary arithmetic coder, and whole numbers under an expected size. docs/byte-format.md defines both.

When reading, a function ignores the value that it is given and returns the one in the stream. No stream, however
damaged, moves an index out of range or prolongs a loop.
"""

from typing import NamedTuple

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.kernels.toolkit.jit import bare_kernel, shared_step, step
from xinterp.kernels.toolkit.lane_memory import get, put
from xinterp.kernels.toolkit.lanes import Lanes, total

LOW, HIGH, VALUE, POSITION, WRITING = range(5)
REGISTER_BYTES = 5
TOP = 2 ** (8 * REGISTER_BYTES) - 1
_FIRST_BYTE = 8 * REGISTER_BYTES - 8
CERTAIN = 2**24
_EVEN = 2**15
_SLOWEST = 400
_LONGEST = 56

SIZE_CLASSES, UNARY = 44, 16
_UNSHIFTED = 40
_LEAST_SIZE, _GREATEST_SIZE = 2.0**-8, 2.0**50


class Coder(NamedTuple):
    data: Array
    state: Array


def new_odds(chances: Floats, count: int) -> Array:
    """(..., 2): the chance of a one, and the count of bits that it is worth."""
    return np.stack(np.broadcast_arrays((chances * CERTAIN).astype(np.uint32), np.uint32(count)), axis=-1)


def new_size_odds() -> Array:
    """(size class, unary place, 2), near a Laplace distribution of each class's size."""
    classes = np.minimum(np.arange(SIZE_CLASSES), _UNSHIFTED - 4 + np.arange(SIZE_CLASSES) % 4)[:, None]
    sizes = np.ldexp(9.0 + 2 * (classes % 4), classes // 4 - 11)
    return new_odds(sizes / (sizes + np.where(np.arange(UNARY) == 0, 0.75, 1.25)), 24)


@step
def _code(coder: Coder, chance: int, bit: bool) -> bool:
    state = coder.state
    low, high = state[LOW], state[HIGH]
    middle = low + ((high - low) * chance >> 16)
    if not state[WRITING]:
        bit = state[VALUE] <= middle
    low, high = (low, middle) if bit else (middle + 1, high)
    while low >> _FIRST_BYTE == high >> _FIRST_BYTE:
        place = np.uint64(state[POSITION])
        is_inside = state[POSITION] < coder.data.size
        if not state[WRITING]:
            state[VALUE] = state[VALUE] << 8 & TOP | (coder.data[place] if is_inside else 0)
        elif is_inside:
            coder.data[place] = low >> _FIRST_BYTE
        state[POSITION] += 1
        low, high = low << 8 & TOP, high << 8 & TOP | 255
    state[LOW], state[HIGH] = low, high
    return bit


@step
def code_bit(coder: Coder, odds: Array, context: int, bit: bool) -> bool:
    place = np.uint64(context)
    chance, count = odds[place, 0], odds[place, 1]
    bit = _code(coder, np.int64(chance) >> 8, bit)  # type: ignore[arg-type]
    move = np.uint32(CERTAIN - chance if bit else chance) // count
    odds[place, 0], odds[place, 1] = chance + move if bit else chance - move, count + (count < _SLOWEST)
    return bit


@step
def code_sign(coder: Coder, is_negative: bool) -> bool:
    return _code(coder, _EVEN, is_negative)


@shared_step
def code_bits(coder: Coder, count: int, number: int) -> int:
    """Each as likely as not, the highest first."""
    found = 0
    for place in range(count - 1, -1, -1):
        found = 2 * found + _code(coder, _EVEN, number >> place & 1 == 1)
    return found


@bare_kernel
def code_count(coder: Coder, number: int) -> int:
    """Any number from 0, in Elias's gamma code."""
    length = 0
    while length < _LONGEST and code_bits(coder, 1, 1 if number + 1 >> length > 1 else 0):
        length += 1
    return (1 << length) + code_bits(coder, length, number + 1) - 1


@step
def size_class(size: float) -> int:
    """Four to an octave, from the bits of the float."""
    return (int(np.float64(size).view(np.int64)) >> 50) - 4 * (1023 - 8)


@step
def code_magnitude(coder: Coder, odds: Array, size: float, magnitude: int) -> int:
    row, shift = size_class(size), 0
    if row >= _UNSHIFTED:
        row, shift = _UNSHIFTED + (row & 3), (row - _UNSHIFTED >> 2) + 1
    own, high, found = odds[np.uint64(row)], magnitude >> shift, 0
    while found < UNARY and code_bit(coder, own, found, high > found):
        found += 1
    if found == UNARY:
        found = min(UNARY + code_count(coder, max(high - UNARY, 0)), 1 << _LONGEST - shift)
    return (found << shift) + code_bits(coder, shift, magnitude) if shift else found


@step
def expected_size(weights: Floats, first: Lanes, second: Lanes) -> float:
    """The sum of sixteen features, weighted by the two rows of a table."""
    size: float = total(get(weights, 0) * first + get(weights, 1) * second)
    # Written so that NaN, which a damaged stream can make, gives a size too.
    return min(size, _GREATEST_SIZE) if size > _LEAST_SIZE else _LEAST_SIZE


@step
def learn_size(weights: Floats, first: Lanes, second: Lanes, size: float, magnitude: float) -> None:
    """A step up the likelihood, in the logarithm of each weight."""
    change = (min(magnitude, 4 * size + 1.5) - size) / (8 * size * (size + 0.5))
    a, b = get(weights, 0), get(weights, 1)
    put(weights, 0, a + a * (a * first) * change)
    put(weights, 1, b + b * (b * second) * change)


@step
def at(line: Floats, index: int) -> float:
    """Without the test for a negative index."""
    return line[np.uint64(index)]  # type: ignore[no-any-return]
