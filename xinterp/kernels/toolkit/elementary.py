"""Arcsine, logarithm and exponential on lanes, as polynomials good to about 1e-14."""

import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.polynomial import Chebyshev, Polynomial

from xinterp.arrays import Floats
from xinterp.kernels.toolkit.jit import step
from xinterp.kernels.toolkit.lanes import (
    DOUBLES,
    LANES,
    WORD,
    Lanes,
    fused,
    greater,
    inlined,
    lanes_type,
    lesser,
    llvm_function,
    repeated,
    root,
    where,
)


def _fitted(function: Callable[[Floats], Floats], terms: int, low: float, high: float) -> tuple[float, ...]:
    """Lowest power first."""
    return tuple(map(float, Chebyshev.interpolate(function, terms - 1, (low, high)).convert(kind=Polynomial).coef))


# An arc over its chord, in the squared chord less 1.
_ARC = _fitted(lambda t: 2 * np.arcsin(np.sqrt(t + 1) / 2) / np.sqrt(t + 1), 16, -1, 1)
# log2(m) / z in z^2, where z = (m - 1) / (m + 1) and m is within root two of 1.
_LOGARITHM = _fitted(lambda s: 2 * np.arctanh(np.sqrt(s)) / np.sqrt(s) / math.log(2), 7, 0, 0.0295)
# The first term is exact, so that the nearest station has a weight of exactly 1.
_TWO_TO = (1.0, *_fitted(lambda r: np.expm1(r * math.log(2)) / r, 10, -0.5, 0.5))
_LEAST_EXPONENT = -1010.0
# Adding this rounds to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2**52
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_MANTISSA_BITS, _ROOT_HALF = (
    _INTEGERS([52] * LANES),
    _INTEGERS([*struct.unpack("q", struct.pack("d", 0.5**0.5))] * LANES),
)


@inlined
def _polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def horner(at: Any, terms: list[Any]) -> Any:
            return terms[0] if len(terms) == 1 else builder.call(fuse, [horner(at, terms[1:]), at, terms[0]])

        fuse = llvm_function(builder, "fmuladd", 3)
        terms = [repeated(builder, term) for term in cgutils.unpack_tuple(builder, arguments[1])]
        # Even and odd powers apart, which halves the chain that each step waits on.
        square = builder.fmul(arguments[0], arguments[0])
        return horner(arguments[0], [horner(square, terms[::2]), horner(square, terms[1::2])])

    return lanes_type(x, coefficients), emit


@inlined
def _split(_: Any, x: Any) -> Any:
    """m within root two of 1, and the whole number e, such that x = m 2^e."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _INTEGERS)
        twos = builder.ashr(builder.sub(bits, _ROOT_HALF), _MANTISSA_BITS)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(twos, _MANTISSA_BITS)), DOUBLES)
        exponent = builder.sitofp(builder.trunc(twos, ir.VectorType(WORD, LANES)), DOUBLES)
        return context.make_tuple(builder, signature.return_type, [mantissa, exponent])

    return types.UniTuple(lanes_type, 2)(x), emit


@inlined
def _doubled(_: Any, x: Any, rounded: Any) -> Any:
    """x times 2^e, where `rounded` is e + _ROUNDER."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        bits, twos = (builder.bitcast(each, _INTEGERS) for each in arguments)
        return builder.bitcast(builder.add(bits, builder.shl(twos, _MANTISSA_BITS)), DOUBLES)

    return lanes_type(x, rounded), emit


@step
def arc_of(squared_chord: Lanes) -> Lanes:
    """The angle between two unit vectors."""
    # The squared chord to the point or to its antipode, whichever is nearer.
    square = greater(0.0, lesser(4.0 - squared_chord, squared_chord))
    arc = root(square) * _polynomial(square - 1.0, _ARC)
    return where(squared_chord > 2.0, math.pi - arc, arc)


@step
def log2(x: Lanes) -> Lanes:
    """For x >= 1."""
    mantissa, twos = _split(x)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    return fused(z, _polynomial(z * z, _LOGARITHM), twos)


@step
def two_to(exponent: Lanes) -> Lanes:
    """For exponents up to 0, flushed to zero before it underflows."""
    rounded = exponent + _ROUNDER
    value = _doubled(_polynomial(exponent - (rounded - _ROUNDER), _TWO_TO), rounded)
    return where(exponent > _LEAST_EXPONENT, value, 0.0)
