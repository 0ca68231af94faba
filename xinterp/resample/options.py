"""The choices that every resampling call shares."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from xinterp.errors import XinterpError, check_choice, check_flag, is_number

Method = Literal["nearest", "bilinear", "bicubic", "conservative"]
Outside = Literal["nan", "nearest", "raise"]

METHODS: tuple[Method, ...] = get_args(Method)
OUTSIDES: tuple[Outside, ...] = get_args(Outside)
FEWEST_NODES: dict[Method, int] = {"nearest": 1, "bilinear": 2, "bicubic": 3, "conservative": 1}


@dataclass(frozen=True)
class Options:
    method: Method
    skipna: bool = False
    min_weight: float = 0.5
    outside: Outside = "nan"

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("outside", self.outside, OUTSIDES)
        check_flag("skipna", self.skipna)
        if not is_number(self.min_weight) or not 0 <= self.min_weight <= 1:
            raise XinterpError(
                f"min_weight={self.min_weight!r} is not a share of the whole weight. Pass a number from 0 to 1."
            )

    @property
    def threshold(self) -> float:
        """`min_weight` for the kernels: NaN when gaps are not skipped, and with room for rounding."""
        return float(self.min_weight) - 1e-9 if self.skipna else math.nan
