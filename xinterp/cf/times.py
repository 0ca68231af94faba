"""A source's time axis, and the two maps on either side of each moment."""

import datetime as dt
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xinterp.arrays import Array, Floats, Indices
from xinterp.cf.conventions import text_attribute
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import indexes_of

_ISO = re.compile(r"(\d{1,4})-(\d\d)-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(\.\d+)?)?)?Z?)?")
_BLANKS = ("", "NaT", "nan", "NaN")


def time_dims(obj: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """Dimensions labelled with dates; or failing those, one that is called time."""
    labelled = {dim: index for dim, index in indexes_of(obj).items() if dim in obj.dims}
    dated = [dim for dim, index in labelled.items() if isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex)]
    return dated or [dim for dim, index in labelled.items() if str(dim).lower() == "time" and index.dtype.kind in "iuf"]


def warn_if_starts(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> None:
    """If `dim` holds the times at which forecasts were made, and those are valid later."""
    named = [(text_attribute(each.attrs, "standard_name"), each) for each in obj.coords.variables.values()]
    are_starts = text_attribute(obj[dim].attrs, "standard_name") == "forecast_reference_time"
    if are_starts and any(name == "forecast_period" and each.to_numpy().astype(bool).any() for name, each in named):
        warn(
            f"The times are looked up in {dim!r}, when each forecast starts, and the values are valid a step later. "
            "To sample by valid time, take one forecast or one step, with its valid times as the axis."
        )


class TimeAxis:
    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        dims = time_dims(obj)
        if len(dims) != 1 or obj.sizes[dims[0]] == 0:
            raise XinterpError(
                f"time= needs one dimension that holds times, and the source has {listed(dims)} among "
                f"{listed(obj.dims)}. Give it one, or leave out time=."
            )
        self.dim, self._index = dims[0], indexes_of(obj)[dims[0]]
        self.has_dates = self._index.dtype.kind not in "iuf"
        offsets = self._offsets(self.as_times(self._index))
        self._order = np.argsort(offsets)
        self._nodes = offsets[self._order]
        if not np.all(rising := np.diff(self._nodes) > 0):
            raise XinterpError(
                f"The source's {self.dim!r} has {self._index[self._order[rising.argmin() + 1]]} repeated or missing. "
                f"Each map needs a time of its own: use .drop_duplicates({self.dim!r})."
            )

    def as_times(self, given: Any) -> Array:
        """In the axis's own kind: datetime64 in UTC, cftime of its calendar, or numbers.

        Among several, one that is masked or that the calendar lacks is missing.
        """
        values, masked = np.asarray(given), np.ma.getmaskarray(given) if np.ma.isMaskedArray(given) else False
        if values.dtype.kind in "OU":
            values = np.where(masked | pd.isna(values) | np.isin(values.astype(str), _BLANKS), np.array(None), values)
        try:
            if not self.has_dates:
                numbers = values.astype(np.float64, casting="unsafe" if values.dtype == object else "same_kind")
                return np.where(masked, np.nan, numbers)
            if values.dtype.kind in "iufbm":
                if not np.all(masked | pd.isna(values)):
                    raise TypeError("a bare number is no date")
                values = np.full(values.shape, None)
            elif values.dtype.kind == "M" and np.any(masked):
                values = np.where(masked, np.datetime64("NaT"), values)
            if isinstance(self._index, xr.CFTimeIndex):
                moments = values.astype("M8[us]").astype(object) if values.dtype.kind == "M" else values
                converted = [self._in_calendar(each, values.ndim > 0) for each in moments.flat]
                return np.array(converted, object).reshape(values.shape)
            if values.dtype.kind == "M":
                return values
            parsed = pd.to_datetime(values.ravel(), utc=True, format="ISO8601", errors="coerce")
            doubtful = [
                each for each in values.ravel()[parsed.isna()] if not (values.ndim and _ISO.fullmatch(str(each)))
            ]
            pd.to_datetime(doubtful, utc=True, format="ISO8601")
            return np.asarray(parsed.tz_localize(None)).reshape(values.shape)
        except (TypeError, ValueError) as error:
            example = f"such as {str(self._index[0])!r}" if self.has_dates else "numbers, as the source's are"
            raise XinterpError(
                f"time={given!r:.60} does not fit the source ({error!s:.80}). Pass times {example}."
            ) from None

    @staticmethod
    def as_labels(times: Array) -> Array:
        """cftime has no missing value that can be saved, so with one the times become ISO text."""
        if times.dtype != object or all(each is not None for each in times.flat):
            return times
        return np.array(["" if each is None else each.isoformat() for each in times.flat]).reshape(times.shape)

    def _in_calendar(self, moment: Any, may_lack: bool) -> Any:
        first = self._index[0]
        if moment is None:
            return None
        if hasattr(moment, "calendar"):
            if moment.calendar != first.calendar:
                raise ValueError(f"its calendar is {moment.calendar}, not {first.calendar}")
            return moment
        if isinstance(moment, dt.datetime):
            moment = (moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment).isoformat()
        match = _ISO.fullmatch(str(moment))
        if match is None:
            raise ValueError("it is no ISO date")
        try:
            return type(first)(*(int(part or 0) for part in match.groups()[:6]), round(1e6 * float(match[7] or 0)))
        except ValueError:
            if may_lack:
                return None
            raise

    def _offsets(self, times: Array) -> Floats:
        """Seconds since the first map; or the numbers themselves, for an axis of numbers."""
        if times.dtype.kind == "M":
            return np.asarray(
                (times.astype("M8[us]") - self._index.to_numpy()[0].astype("M8[us]")) / np.timedelta64(1, "s")
            )
        if times.dtype.kind == "O":
            return np.array([np.nan if each is None else (each - self._index[0]).total_seconds() for each in times])
        return times

    def bracket(self, times: Array, outside: str, nearest: bool) -> tuple[Indices, Indices, Floats, Floats]:
        """For every map that a moment needs: that moment's index, the map's, its weight, and the time since it."""
        nodes, offsets = self._nodes, self._offsets(times)
        beyond = (offsets < nodes[0]) | (offsets > nodes[-1])
        if outside == "raise" and beyond.any():
            raise XinterpError(
                f"The time {times[beyond.argmax()]} is outside the source, which covers {self._index.min()} to "
                f"{self._index.max()}. Pass outside='nan' to get NaN there, or outside='nearest' for the edge map."
            )
        (moments,) = np.nonzero(~np.isnan(offsets) & (~beyond | (outside == "nearest")))
        offsets = np.clip(offsets[moments], nodes[0], nodes[-1])
        before = np.searchsorted(nodes, offsets, side="right") - 1
        after = np.minimum(before + 1, nodes.size - 1)
        share = (offsets - nodes[before]) / np.where(after > before, nodes[after] - nodes[before], 1)
        share = np.floor(share + 0.5) if nearest else share
        slots, weights = np.append(before, after), np.append(1 - share, share)
        # A map of no weight is not read, and so cannot spread its gaps.
        (used,) = np.nonzero(weights)
        used = used[np.argsort(self._order[slots[used]], kind="stable")]
        slots = slots[used]
        return np.tile(moments, 2)[used], self._order[slots], weights[used], np.tile(offsets, 2)[used] - nodes[slots]
