"""How a file stored a decoded variable, and so which of its decoded values stand for "missing".

The rules are those of the netCDF User Guide, as netCDF4-python applies them.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType

NEVER_WRITTEN = 9.969209968386869e36
PACKING = ("scale_factor", "add_offset")
# Readers blank whatever lies outside these, and they are in packed units where the data were packed.
VALID_RANGE = ("valid_range", "valid_min", "valid_max")
NO_DATA = ("nodata", "nodatavals")
"""Where rasters keep their marker."""

# What fills a variable that names no fill value. Bytes have none: each of their values may be needed.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}


class Marks(NamedTuple):
    """In decoded units. Values are missing outside `low..high`, and inside any of the `codes`."""

    low: float = -math.inf
    high: float = math.inf
    codes: tuple[tuple[float, float], ...] = ()
    storable: tuple[float, float] = (-math.inf, math.inf)
    """What lies beyond it came from another packing, as in joined files, and the range says nothing of that."""

    @property
    def has_range(self) -> bool:
        return (self.low, self.high) != (-math.inf, math.inf)

    def outside(self, values: Array) -> Array:
        least, low, high, greatest = np.array([self.storable[0], self.low, self.high, self.storable[1]])
        return np.asarray(((values < low) & (values >= least)) | ((values > high) & (values <= greatest)))

    def coded(self, values: Array) -> Array:
        found = np.zeros(values.shape, bool)
        for low, high in self.codes:
            found |= (values >= np.float64(low)) & (values <= np.float64(high))
        return found


def numbers_in(attribute: object) -> list[Any]:
    """Python's own, so that an integer stays one. Text gives none."""
    values = np.ravel(np.asarray(() if attribute is None else attribute))
    return list(values.tolist()) if values.dtype.kind in "iuf" else []


class Packing:
    """Of a variable of real numbers that xarray has decoded."""

    def __init__(self, variable: xr.Variable) -> None:
        self._attrs, self._encoding, self._decoded = variable.attrs, variable.encoding, variable.dtype
        stated = np.dtype(self._encoding.get("dtype", variable.dtype))
        self.stored: DType = stated if stated.kind in "iuf" else variable.dtype
        self.scale, self.shift = (
            float((numbers_in(self._encoding[key]) or [usual])[0]) if key in self._encoding else usual
            for key, usual in zip(PACKING, (1.0, 0.0), strict=True)
        )

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.shift) != (1, 0)

    @functools.cached_property
    def meant(self) -> DType:
        """The type that the stored bits stand for. Classic netCDF has no unsigned one."""
        said, kind = str(self._encoding.get("_Unsigned", "")).lower(), self.stored.kind
        if kind == "i" and (said == "true" or (not said and self._has_unsigned_range)):
            kind = "u"
        elif kind == "u" and self._encoding.get("_Unsigned") == "false":
            kind = "i"
        return np.dtype(f"{kind}{self.stored.itemsize}")

    @property
    def _has_unsigned_range(self) -> bool:
        """CF 2.2: a byte or a short is unsigned if its valid range is, as in 0..255."""
        low, high = self._stated_limits()[0]
        if self.stored.itemsize > 2 or not (isinstance(low, int) and isinstance(high, int)):
            return False
        # A range round the offset is more likely one in unpacked units.
        return 0 <= low <= self.span // 2 <= high < self.span and not low < self.shift < high

    @property
    def span(self) -> int:
        """How many values the stored integers can take."""
        return int(256**self.stored.itemsize)

    @property
    def lost_its_sign_bit(self) -> bool:
        """Whether xarray read as negative what was meant as large: it knows only the one spelling."""
        return (self.stored.kind, self.meant.kind) == ("i", "u") and self._encoding.get("_Unsigned") != "true"

    def as_meant(self, number: Any) -> Any:
        """An attribute's integer, read as the data's bits are."""
        is_turned = self.meant.kind != self.stored.kind and isinstance(number, int) and _fits(number, self.stored)
        return np.array(number, self.stored).astype(self.meant).item() if is_turned else number

    def unpacked(self, number: Any) -> float:
        """By xarray's own arithmetic, so that it is rounded as the data were."""
        with np.errstate(over="ignore"):
            value = np.array(number, self._decoded if self._decoded.kind == "f" else np.float64)
            value *= self.scale
            value += self.shift
        return float(value)

    @property
    def marks(self) -> Marks:
        """Those that xarray leaves, apart from floats that were never written."""
        if self.scale == 0:
            return Marks()
        codes = [(value - self._half_step, value + self._half_step) for value in map(self.unpacked, self._codes())]
        marks = Marks(*self._range(), tuple(codes))
        if self.stored.kind == "f" or not marks.has_range:
            return marks
        least, greatest = self._ends()
        slack = self._half_step + 1e-6 * max(abs(least), abs(greatest))
        return marks._replace(storable=(least - slack, greatest + slack))

    def _ends(self) -> list[float]:
        return sorted(map(self.unpacked, (np.iinfo(self.meant).min, np.iinfo(self.meant).max)))

    @property
    def _half_step(self) -> float:
        return abs(self.scale) / 2 if self.stored.kind != "f" else 0.0

    def _codes(self) -> list[Any]:
        markers = numbers_in(self._encoding.get("missing_value"))
        if self.stored.kind == "f":
            # xarray misses a marker that is given in a wider type than the data's.
            codes = [each for each in markers if abs(each) < 1e38 and float(self.stored.type(each)) != each]
        else:
            codes = markers if self.meant.kind != self.stored.kind else []
        if self._encoding.get("_FillValue") is None:
            codes += [each for key in NO_DATA if key in self._attrs for each in numbers_in(self._attrs[key])[:1]]
            codes += self._default_fill()
        if self.stored.kind == "f":
            return [self.stored.type(each) for each in codes if math.isfinite(each)]
        return [self.as_meant(int(each)) for each in codes if each % 1 == 0]

    def _default_fill(self) -> list[Any]:
        if "dtype" not in self._encoding or "rasterio_dtype" in self._encoding:
            return []
        if self.stored.kind == "f":
            return [NEVER_WRITTEN] if self.scale != 1 and self.stored.itemsize > 2 else []
        fill = DEFAULT_FILLS.get(self.stored.str[1:])
        # A constant map may be packed so finely that all its values round to one.
        return [] if fill is None or self.unpacked(fill) == self.unpacked(0) else [fill]

    def _stated_limits(self) -> list[tuple[Any, Any]]:
        """Each way in which the attributes give a range, the preferred one first. None is no limit."""
        both, low, high = (numbers_in(self._attrs[key]) if key in self._attrs else [] for key in VALID_RANGE)
        single = low[0] if len(low) == 1 else None, high[0] if len(high) == 1 else None
        return [(both[0], both[1]), single] if len(both) == 2 else [single]

    def _range(self) -> tuple[float, float]:
        *pairs, single = self._stated_limits()
        limits = next((pair for pair in pairs if all(map(self._is_usable, pair))), single)
        found, in_packed_units = {-1: -math.inf, 1: math.inf}, self._are_packed(limits)
        for limit, side in zip(limits, (-1, 1), strict=True):
            if not self._is_usable(limit):
                continue
            slack = self._half_step if self.is_scaled or isinstance(limit, int) else 0.0
            if in_packed_units or isinstance(limit, int):
                limit, side = self.unpacked(self.as_meant(limit)), side if self.scale > 0 else -side
            found[side] = limit + side * (slack or 1e-7 * abs(limit))
        return found[-1], found[1]

    def _is_usable(self, limit: Any) -> bool:
        if isinstance(limit, int) and self.stored.kind != "f":
            return _fits(limit, self.stored) or _fits(limit, self.meant)
        return limit is not None and math.isfinite(limit)

    def _are_packed(self, limits: tuple[Any, Any]) -> bool:
        """Limits that are floats for packed integers are in unpacked units, unless no value could then be valid."""
        if self.stored.kind == "f":
            return True
        if limits == (None, None):
            return False
        least, greatest = self._ends()
        return (limits[0] is not None and limits[0] > greatest) or (limits[1] is not None and limits[1] < least)


def _fits(number: int, dtype: DType) -> bool:
    return bool(np.iinfo(dtype).min <= number <= np.iinfo(dtype).max)
