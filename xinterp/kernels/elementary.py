"""Arcsine and power as polynomials, good to about 1e-14. Unlike the C library's, these vectorise."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from xinterp.arrays import Floats
from xinterp.kernels.jit import fused_step, step


def _arcsine_over_sine(t: Floats) -> Floats:
    sine = np.sqrt((t + 1) / 4)
    return np.arcsin(sine) / sine


# Highest power first.
_ARCSINE = tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(_arcsine_over_sine, 18))[::-1].tolist())
_ARTANH = tuple(1 / (2 * n + 1) for n in range(8, -1, -1))
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG_2 = math.log(2)


@fused_step
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for at in range(len(coefficients)):
        total = total * x + coefficients[at]
    return total


@step
def arc_of(squared_chord: float) -> float:
    """The angle between two unit vectors."""
    far = squared_chord > 2.0
    # The squared sine of half the angle to the point or to its antipode, whichever is nearer.
    square = 0.25 * abs(4.0 - squared_chord if far else squared_chord)
    arc = 2.0 * math.sqrt(square) * _polynomial(_ARCSINE, 4.0 * square - 1.0)
    return math.pi - arc if far else arc


@step
def inverse_power(x: float, power: float) -> float:
    """x ** -power for x >= 1, flushed to zero before it underflows."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    exponent = -power * (np.int32(twos) * _LOG_2 + 2.0 * z * _polynomial(_ARTANH, z * z))
    bounded = exponent if exponent > -700.0 else -700.0
    whole = np.rint(bounded * (1 / _LOG_2))
    scale = np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)
    value = scale * _polynomial(_EXPONENTIAL, bounded - whole * _LOG_2)
    return float(value) if exponent > -700.0 else 0.0
