"""Arcsine and power as polynomials, good to about 1e-14. Unlike the C library's, these vectorise."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from xinterp.kernels.jit import fused_step, step

_NODES = chebyshev.chebpts1(18)
_SINES = np.sqrt((_NODES + 1) / 4)
# Lowest power first. The first is arcsin(s) / s in 4 s^2 - 1, for s^2 up to a half.
_ARCSINE = tuple(chebyshev.cheb2poly(chebyshev.chebfit(_NODES, np.arcsin(_SINES) / _SINES, 17)).tolist())
_ARTANH = tuple(1 / (2 * n + 1) for n in range(9))
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(12))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG_2 = math.log(2)


@fused_step
def _three(c: tuple[float, ...], at: int, x: float) -> float:
    """Three terms of a polynomial. A loop over them would not be unrolled in time to be vectorised."""
    return c[at] + x * (c[at + 1] + x * c[at + 2])


@fused_step
def _nine(c: tuple[float, ...], at: int, x: float) -> float:
    cube = x * x * x
    return _three(c, at, x) + cube * (_three(c, at + 3, x) + cube * _three(c, at + 6, x))


@step
def arc_of(squared_chord: float) -> float:
    """The angle between two unit vectors."""
    far = squared_chord > 2.0
    # The squared sine of half the angle to the point or to its antipode, whichever is nearer.
    square = 0.25 * abs(4.0 - squared_chord if far else squared_chord)
    t = 4.0 * square - 1.0
    cube = t * t * t
    arc = 2.0 * math.sqrt(square) * (_nine(_ARCSINE, 0, t) + cube * cube * cube * _nine(_ARCSINE, 9, t))
    return math.pi - arc if far else arc


@step
def inverse_power(x: float, power: float) -> float:
    """x ** -power for x >= 1, flushed to zero before it underflows."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    exponent = -power * (np.int32(twos) * _LOG_2 + 2.0 * z * _nine(_ARTANH, 0, z * z))
    bounded = exponent if exponent > -700.0 else -700.0
    whole = np.rint(bounded * (1 / _LOG_2))
    scale = np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)
    r = bounded - whole * _LOG_2
    value = scale * (_three(_EXPONENTIAL, 0, r) + r * r * r * _nine(_EXPONENTIAL, 3, r))
    return float(value) if exponent > -700.0 else 0.0
