"""Between a block's own values and steps of twice the error, with room for every rounding on the way."""

import math
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Array, DType, Floats

FRACTIONS = 256
# What float64 may lose in coding, in units of the last place of the largest value.
_LOST_PLACES = 32
# Of the error, for another machine's order of adding up the bases.
_SPARE = 2.0**-11
_GREATEST_REACH = 1e300


def least_error(largest: float, dtype: DType) -> float:
    """The tightest bound that can be kept on values of up to that size."""
    coded = 2 * _LOST_PLACES * math.ulp(largest)
    if dtype.kind != "f":
        return 0.0 if coded < 0.5 else coded + 1
    return max(_last_place(largest, dtype), 4 * coded if dtype.itemsize < 8 else coded, 1e-305)


def _last_place(size: float, dtype: DType) -> float:
    limits = np.finfo(dtype)
    return max(
        math.ulp(min(size, float(limits.max))) * 2.0 ** max(0, 52 - limits.nmant), float(limits.smallest_subnormal)
    )


def reach_of(error: float, dtype: DType) -> float:
    """How far a value may move before it is rounded to `dtype`, but for the margins."""
    return min(error if dtype.kind == "f" else math.floor(error) + 0.5, _GREATEST_REACH)


@dataclass(frozen=True)
class Units:
    """A value is (steps + offset) * step."""

    reach: float
    fraction: int
    offset: int

    @classmethod
    def between(cls, low: float, high: float, reach: float, dtype: DType) -> "Units":
        largest, room = max(-low, high), reach
        if dtype.kind == "f" and dtype.itemsize < 8:
            # The source is itself of that type, so rounding to it at most doubles an error.
            room = max(reach / 2, reach - _last_place(largest + reach, dtype) / 2)
        room -= _LOST_PLACES * math.ulp(largest)
        fraction = int(FRACTIONS * (room / reach - _SPARE))
        return cls(reach, fraction, round((low / 2 + high / 2) / cls(reach, fraction, 0).step))

    @property
    def step(self) -> float:
        return self.reach * (2 * self.fraction / FRACTIONS)

    def steps(self, values: Array) -> Floats:
        steps: Floats = np.divide(values, self.step, dtype=np.float64, order="C")
        steps -= self.offset
        return steps

    def values(self, steps: Floats, dtype: DType) -> Array:
        """`steps` is used up."""
        steps += self.offset
        with np.errstate(over="ignore", invalid="ignore"):
            if dtype.kind == "f":
                values: Array = np.multiply(steps, self.step, out=np.empty(steps.shape, dtype), casting="unsafe")
                largest = np.finfo(dtype).max
                return values.clip(-largest, largest, out=values)
            low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
            # As a float, the largest of a 64-bit type rounds up and out of it.
            return np.asarray(np.rint(steps * self.step).clip(low, high - high // 2**53), dtype)
