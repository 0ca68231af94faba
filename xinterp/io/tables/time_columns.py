"""Read a table's time, which may be spread over several columns."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import XinterpError, listed, warn
from xinterp.io.tables.date_text import SERIAL, NotADate, full_year, parse_clock, parse_dates
from xinterp.io.tables.headings import named_column, words_of
from xinterp.io.tables.numbers import is_missing
from xinterp.io.tables.rows import Table
from xinterp.io.tables.time_headings import find_parts, holds, warn_of_unread_clock
from xinterp.io.tables.zones import UTC_WORDS, in_utc

_NUMBER = r"\d{1,6}([.,]\d+)?"
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("min", "minutes"), 60),
    **dict.fromkeys(("h", "hours"), 3600),
}
# Each part's seconds, its first value, and the one that it stays below.
_COUNTED = {"day of year": (86400, 1, 367), "minute": (60, 0, 61), "second": (1, 0, 61)}
_OTHER_COUNTS = frozenset({"since", "mjd", "jd", "julian", *_SECONDS_IN})


class Times(NamedTuple):
    values: Array | None
    columns: list[str]
    are_local: bool = False
    """Otherwise they are in UTC."""


def read_times(
    table: Table, units: Mapping[str, str], given: str | Literal[False] | None, dayfirst: bool | None
) -> Times:
    """The time of each row, if the table has one."""
    if given is False:
        return Times(None, [])
    parts = {"stamp": named_column(table.columns, given, table.origin)} if given else find_parts(table)
    if not parts:
        return Times(None, [])
    headings = {part: f"{name} ({units[name]})" if name in units else name for part, name in parts.items()}
    cells = {part: table.columns[name] for part, name in parts.items()}
    first = next(iter(cells.values()))
    if len(parts) == 1 and any(first) and all(re.fullmatch(r"-?\d{1,4}(\.\d+)?|", cell) for cell in first):
        # Years, or the steps of a model.
        steps = np.array([float(cell or "nan") for cell in first])
        return Times(steps.astype(int) if np.all(steps % 1 == 0) else steps, list(parts.values()))
    try:
        times = _assemble(table, cells, headings, dayfirst)
    except NotADate as error:
        written = ", ".join(column[error.row][:40] for column in cells.values())
        raise XinterpError(
            f"{written!r} in column {listed(parts.values())} ({table.where(error.row)}) is not a date. Write it like "
            "2024-01-31 12:00, name another column with time=, or pass time=False to keep one station for each row."
        ) from None
    clock, are_local = cells.get("time") or cells.get("hour"), False
    # A day alone is a label, and has no zone.
    if clock or ":" in "".join(first) or np.any(times > times.astype("M8[D]")):
        times, are_local = in_utc(times, clock or first, list(headings.values()), table)
    elif not given:
        warn_of_unread_clock(table, parts.values())
    return Times(times, list(parts.values()), are_local)


def _assemble(table: Table, cells: dict[str, list[str]], headings: dict[str, str], dayfirst: bool | None) -> Array:
    days, heading = next(iter(cells.values())), next(iter(headings.values()))
    if "year" in cells:
        ones = ["1"] * len(days)
        rows = zip(days, cells.get("month", ones), cells.get("day", ones), strict=True)
        days = [
            "" if any(map(is_missing, row)) else "-".join(re.sub(r"[.,]0+$", "", each) for each in row) for row in rows
        ]
    order = re.search(r"(?<![a-z])(dd\W?mm|mm\W?dd|yy\W?mm)", heading.lower())
    if "year" in cells or (order and order[1][0] == "y"):
        days = [_with_century(cell) for cell in days]
    elif order and dayfirst is None:
        dayfirst = order[1][0] == "d"
    times = parse_dates(days, dayfirst, table.where, serials=_are_serials(days, heading, table.origin))
    for part in {"time", "hour"} & cells.keys():
        times = times.astype("M8[D]") + _clock(cells[part], headings[part], part, table.origin)
    for part, (seconds, first, limit) in _COUNTED.items():
        if part in cells:
            times = times + _counted(cells[part], seconds, first, limit)
    return times


def _with_century(date: str) -> str:
    """For a date that is known to start with its year."""
    return f"{full_year(int(date[:2]))}{date[2:]}" if re.match(r"\d\d(\D|\d{4}$)", date) else date


def _are_serials(cells: list[str], heading: str, origin: str) -> bool:
    """Whether five digits are a spreadsheet's count of days."""
    words = set(words_of(heading))
    if words & _OTHER_COUNTS or "date" in words:
        return not words & _OTHER_COUNTS
    if found := holds(cells, SERIAL.pattern) and not holds(cells, r"\d+"):
        warn(
            f"The numbers in column {heading!r} of {origin} are taken as a spreadsheet's days since 1899-12-30. "
            "If they are, head it 'date'; if not, write them like 2024-01-31 12:00."
        )
    return found


def _clock(cells: list[str], heading: str, part: str, origin: str) -> Array:
    words = words_of(heading)
    if "hhmmss" in words or holds(cells, r"\d{6}"):
        return parse_clock([re.sub(r"(..)(..)(..)", r"\1:\2:\3", c.zfill(6)) if c.isdecimal() else c for c in cells])
    if "hhmm" in words:
        return parse_clock([cell.zfill(4) if cell.isdecimal() else cell for cell in cells])
    unit = _SECONDS_IN.get(" ".join(word for word in words[1:] if word not in UTC_WORDS))
    if unit and holds(cells, _NUMBER) and (unit < 3600 or not holds(cells, r"\d+")):
        return _counted(cells, unit, 0, 86400 / unit + 1)
    # Under "time", 12.30 is as often half past twelve.
    if (part == "hour" or "time" not in words) and holds(cells, _NUMBER) and any(re.search("[.,]", c) for c in cells):
        if holds(cells, r"\d+[.,][0-5]\d") and not holds(cells, r"\d+[.,](00|25|50)"):
            warn(f"The column {heading!r} of {origin} is read as decimal hours. If 12.30 is half past, write 12:30.")
        return _counted(cells, 3600, 0, 25)
    return parse_clock(cells)


def _counted(cells: list[str], seconds: int, first: int, limit: float) -> Array:
    counts = {}
    for cell in dict.fromkeys(cells):
        counts[cell] = float(cell.replace(",", ".")) if re.fullmatch(_NUMBER, cell) else np.nan
        if not is_missing(cell) and not first <= counts[cell] < limit:
            raise NotADate(cells.index(cell))
    elapsed = (np.array([counts[cell] for cell in cells]) - first) * seconds
    return np.array(np.round(elapsed * 1e6), "m8[us]")
