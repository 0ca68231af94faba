"""The CDF 9/7 wavelet (Cohen, Daubechies and Feauveau, 1992) along the middle axis of a cube, by lifting."""

from xinterp.arrays import Floats, Indices
from xinterp.kernels.toolkit.jit import bare_kernel, shared_step

_LIFTS = (-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971)
_GAIN = 1.149604398860241
SHORTEST = 4
"""A part that is no longer is not split."""


@shared_step
def _lift(work: Floats, size: int, width: int, which: int, sign: float) -> None:
    """`work` is flat, with the even nodes and then the odd, so that each step is one run of memory."""
    evens, odds, share = size + 1 >> 1, size >> 1, sign * _LIFTS[which]
    even, odd = work[: evens * width], work[evens * width : size * width]
    if which & 1:
        out, source, first, inner = even, odd, width, odds - 1
        for at in range(width):
            even[at] += 2 * share * odd[at]
    else:
        out, source, first, inner = odd, even, 0, evens - 1
    middle, after = out[first:], source[width:]
    for at in range(inner * width):
        middle[at] += share * (source[at] + after[at])
    for at in range(inner * width, middle.size):
        middle[at] += 2 * share * source[at]


@shared_step
def _move(nodes: Floats, work: Floats, size: int, width: int, is_inverse: bool) -> None:
    """Between the nodes in their order, and the even ones followed by the odd."""
    evens = size + 1 >> 1
    for parity in range(2):
        mixed, apart, count = nodes[parity * width :], work[parity * evens * width :], size + 1 - parity >> 1
        if width == 1 and is_inverse:
            for at in range(count):
                mixed[2 * at] = apart[at]
        elif width == 1:
            for at in range(count):
                apart[at] = mixed[2 * at]
        else:
            for row in range(count):
                one, other = mixed[2 * row * width :], apart[row * width :]
                _scale(other if is_inverse else one, one if is_inverse else other, width, 1.0)


@shared_step
def _scale(source: Floats, out: Floats, count: int, gain: float) -> None:
    for at in range(count):
        out[at] = gain * source[at]


@bare_kernel
def wavelet(sheets: Floats, width: int, sizes: Indices, work: Floats, is_inverse: bool) -> None:
    """In place, on flat sheets with rows of `width`: on the first `sizes[0]` rows, then the first `sizes[1]`, ..."""
    for index in range(len(sheets)):
        sheet = sheets[index]
        for size in sizes:
            low, high = (size + 1 >> 1) * width, (size >> 1) * width
            if is_inverse:
                _scale(sheet, work, low, 1 / _GAIN)
                _scale(sheet[low:], work[low:], high, _GAIN)
            else:
                _move(sheet, work, size, width, is_inverse)
            for which in range(4):
                _lift(work, size, width, 3 - which if is_inverse else which, -1.0 if is_inverse else 1.0)
            if is_inverse:
                _move(sheet, work, size, width, is_inverse)
            else:
                _scale(work, sheet, low, _GAIN)
                _scale(work[low:], sheet[low:], high, 1 / _GAIN)
