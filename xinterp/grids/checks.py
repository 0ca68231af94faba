"""Refuse positions that are nowhere."""

import sys

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.errors import XinterpError, warn
from xinterp.grids.axes.axis import CIRCLE, POLE, rounding_of, wrapped

# A longitude past this is a fill value, and float64 could not place it to a centimetre.
MAX_LONGITUDE = 1e9
_CACHED_VALUES = 2**16
_LARGEST_LENGTH = 1e100


def check_places(y: Array, x: Array, geographic: bool) -> None:
    """NaN is allowed: it means no position."""
    if geographic:
        return _check_geographic(y, x)
    for name, values in (("y", y), ("x", x)):
        if (beyond := first_beyond(values, sys.float_info.max)) is not None:
            raise XinterpError(
                f"The position {values.flat[beyond]}{_where(name, values, beyond)} is not finite. "
                "If it marks a missing value, replace it with NaN."
            )
    return None


def _check_geographic(lat: Array, lon: Array) -> None:
    beyond = first_beyond(lat, POLE + rounding_of(lat.dtype, POLE))
    if beyond is not None:
        raise XinterpError(
            f"Latitude {lat.flat[beyond]:.10g} is outside -90..90{_where('latitude', lat, beyond)}. "
            "Are latitude and longitude swapped? Latitude comes first."
            + " If it is a map's padding row, cut the target to -90..90."
            * bool(abs(lat.flat[beyond]) < POLE + 2)
        )
    beyond = first_beyond(lon, MAX_LONGITUDE)
    if beyond is not None:
        raise XinterpError(
            f"Longitude {lon.flat[beyond]:g}{_where('longitude', lon, beyond)} is too large to be a position. "
            "If it marks a missing value, replace it with NaN."
        )


def first_beyond(values: Array, limit: float) -> int | None:
    # The two plain reductions are several times faster than a mask, and NaN falls through them.
    # In parts, the second finds its values in the cache.
    count = values.size // _CACHED_VALUES
    parts = np.array_split(values, count) if count and values.ndim == 1 else [values]
    if values.size == 0 or all(-limit <= float(each.min()) and float(each.max()) <= limit for each in parts):
        return None
    beyond = np.abs(values.astype(np.float64)) > limit
    return int(beyond.argmax()) if beyond.any() else None


def _where(name: str, values: Array, flat_index: int) -> str:
    if values.size == 1:
        return ""
    index = ", ".join(str(part) for part in np.unravel_index(flat_index, values.shape))
    return f" (the target's {name}[{index}])"


def impossible_positions(y: Array, x: Array, geographic: bool) -> Flags | None:
    """Which of a source's positions are nowhere, or None if none is. NaN is no position, and so not impossible."""
    y_limit = POLE + rounding_of(y.dtype, POLE) if geographic else _LARGEST_LENGTH
    x_limit = 2 * CIRCLE if geographic else _LARGEST_LENGTH
    if first_beyond(y, y_limit) is None and first_beyond(x, x_limit) is None:
        return None
    y, x = y.astype(np.float64), x.astype(np.float64)
    impossible = ~(np.isnan(y) | np.isnan(x)) & ((np.abs(y) > y_limit) | (np.abs(x) > x_limit))
    return impossible if impossible.any() else None


def placed_stations(y: Array, x: Array, geographic: bool) -> tuple[Indices, Floats, Floats]:
    """The flat indices of the stations that have a position, and those positions."""
    if (fillers := filler_nodes(y, x)) is not None:
        y = np.where(fillers, np.nan, y)
    impossible = impossible_positions(y.ravel(), x.ravel(), geographic)
    y, x = y.astype(np.float64).ravel(), x.astype(np.float64).ravel()
    absent = np.isnan(y) | np.isnan(x)
    if impossible is not None:
        at = int(impossible.argmax())
        rule = "latitude must lie within -90..90 and longitude within two turns" if geographic else "it must be finite"
        raise XinterpError(
            f"Station or node {at} has the impossible position ({y[at]:g}, {x[at]:g}): {rule}. Are the two swapped? "
            "If not, drop such stations, as xinterp.open_stations(..., skip_invalid=True) does."
        )
    (kept,) = np.nonzero(~absent)
    if kept.size == 0:
        raise XinterpError(f"None of the source's {y.size} stations has a position. Check its coordinates.")
    if absent.any():
        warn(f"Left out {absent.sum()} station(s) without a position; the first is at index {absent.argmax()}.")
    return kept, np.clip(y[kept], -POLE, POLE) if geographic else y[kept], x[kept]


def filler_nodes(y: Array, x: Array) -> Flags | None:
    """The nodes of a sheet that hold one constant in place of a position, as over NEMO's land; None if none do."""
    if y.ndim < 2:
        return None
    beside = (y[..., 1:] == y[..., :-1]) & (x[..., 1:] == x[..., :-1])
    above = (y[..., 1:, :] == y[..., :-1, :]) & (x[..., 1:, :] == x[..., :-1, :])
    across, down = np.zeros((2, *y.shape), bool)
    across[..., 1:], down[..., 1:, :] = beside, above
    across[..., :-1] |= beside
    down[..., :-1, :] |= above
    # A row or a column may rightly shrink to a point, as at a pole. A block may not, nor a line of "0, 0".
    fillers = (across & down & (np.abs(y) != POLE)) | ((across | down) & (y == x) & (np.abs(y) <= 1))
    fillers |= _lone_fillers(y, x)
    return fillers if fillers.any() and not fillers.all() else None


def _lone_fillers(y: Array, x: Array) -> Flags:
    """A "0, 0" or "-1, -1" that lies ten times as far from its neighbours in the array as they do from theirs."""
    found: Flags = (y == x) & ((y == 0) | (y == -1))
    if not found.any() or min(y.shape[-2:]) <= 2:
        return np.zeros(y.shape, bool)
    *rest, rows, columns = np.nonzero(found)
    inward = [np.where(at < size // 2, 1, -1) for at, size in zip((rows, columns), y.shape[-2:], strict=True)]
    for down, across in ((inward[0], 0), (0, inward[1])):
        line = [(*rest, (rows + k * down) % y.shape[-2], (columns + k * across) % y.shape[-1]) for k in range(3)]
        steps = np.hypot(np.diff([y[at] for at in line], axis=0), wrapped(np.diff([x[at] for at in line], axis=0)))
        found[*rest, rows, columns] &= steps[0] > 10 * steps[1]
    return found


def excuse_broken_cells(labels: Indices, have_data: Flags, subject: str) -> None:
    """`labels` is (cell, dimension). Cells that are impossible are refused if they have data, and else counted."""
    fault = (
        "corners that cross, are missing, lie far from the node or beyond a pole, or name a node that does not exist"
    )
    first = ", ".join(map(str, labels[have_data.argmax()]))
    if have_data.any():
        raise XinterpError(
            f"The {subject}'s cell at index ({first}) has {fault}; {have_data.sum():,} such cell(s) hold data. List "
            "the corners in order round each cell, mask every variable there, or drop the corners to have them "
            "inferred."
        )
    warn(
        f"Skipped {len(labels):,} cell(s) of the {subject}, under missing data, for {fault}; the first is at "
        f"index ({first})."
    )
