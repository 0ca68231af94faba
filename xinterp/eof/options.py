"""The choices of a decomposition, checked."""

import numbers
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from xinterp.arrays import Floats
from xinterp.errors import XinterpError, is_count, is_number

Basis = Literal["modes", "fourier", "spline"]
BASES: tuple[Basis, ...] = get_args(Basis)
Minimized = Literal["coefficients", "bytes"]
MINIMIZED: tuple[Minimized, ...] = get_args(Minimized)
Gaps = Literal["raise", "fill"]
GAPS: tuple[Gaps, ...] = get_args(Gaps)


@dataclass(frozen=True)
class Criterion:
    """What chooses the number of modes, p. With nothing set, all are kept."""

    modes: int | None = None
    sigma: float | None = None
    max_error: float | None = None
    variance: float | None = None

    def __post_init__(self) -> None:
        given = [f"{name}={value!r}" for name, value in vars(self).items() if value is not None]
        if len(given) > 1:
            raise XinterpError(f"{' and '.join(given)} would each choose the number of modes. Pass only one.")
        if self.modes is not None and not is_count(self.modes):
            raise XinterpError(f"modes={self.modes!r} is not a count. Pass a whole number of 1 or more.")
        check_size("sigma", self.sigma)
        check_size("max_error", self.max_error)
        if self.variance is not None and not (is_number(self.variance) and 0 < self.variance <= 1):
            raise XinterpError(f"variance={self.variance!r} is not a share. Pass a number up to 1, such as 0.95.")

    @property
    def needs_residuals(self) -> bool:
        return self.sigma is not None or self.max_error is not None

    def check_rank(self, rows: int, columns: int) -> None:
        if self.modes is not None and self.modes > min(rows, columns):
            raise XinterpError(
                f"modes={self.modes} is too many: {rows} x {columns} values have only {min(rows, columns)} modes. "
                f"Pass at most {min(rows, columns)}."
            )

    def choose(self, eigenvalues: Floats, sigmas: Floats, errors: Floats) -> int:
        """The fewest modes that meet the criterion. Entry i of each array is for i + 1 modes."""
        if self.variance is not None:
            enough = np.cumsum(eigenvalues) >= self.variance * eigenvalues.sum() * (1 - 1e-14)
        elif self.sigma is not None:
            enough = sigmas <= self.sigma
        elif self.max_error is not None:
            enough = errors <= self.max_error
        else:
            return int(self.modes or eigenvalues.size)
        return int(enough.argmax()) + 1 if enough.any() else eigenvalues.size


@dataclass(frozen=True)
class Truncation:
    """How far the series of the factors are cut short."""

    lon_harmonics: int | None = None
    lat_tolerance: float | None = None

    def __post_init__(self) -> None:
        harmonics = self.lon_harmonics
        if harmonics is not None and not (isinstance(harmonics, numbers.Integral) and harmonics >= 0):
            raise XinterpError(f"lon_harmonics={harmonics!r} is no harmonic. Pass the highest to keep: 0 or more.")
        check_size("lat_tolerance", self.lat_tolerance)


def check_size(name: str, value: float | None) -> None:
    if value is not None and not (is_number(value) and value > 0):
        raise XinterpError(f"{name}={value!r} is not the size of an error. Pass a number above 0, in the data's units.")
