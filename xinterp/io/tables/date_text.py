"""Read a column of dates, as people write them."""

import datetime as dt
import re
from collections.abc import Callable, Sequence

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import XinterpError
from xinterp.io.tables.numbers import is_missing

_YEAR_LAST = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[/.\- ](\d{1,2})(?:[/.\- ](\d{1,2}))?(?!\d)(.*)")
_COMPACT = re.compile(r"((?:1[89]|20)\d\d)(\d\d)(\d\d)?T?(\d\d)?(\d\d)?(\d\d)?Z?")
_UNIX = re.compile(r"\d{9,10}")
# Days since 1899-12-30, as a spreadsheet shows a date without its format. From 2050 on, a Julian date is likelier.
SERIAL = re.compile(r"([1-4]\d|5[0-4])\d{3}([.,]\d+)?")
_ANY_DAY = dt.datetime(2000, 1, 1)


class NotADate(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


def parse_dates(cells: Sequence[str], dayfirst: bool | None, where: Callable[[int], str], serials: bool) -> Array:
    """datetime64 in UTC, with NaT for missing cells."""
    distinct = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    day_leads = _day_comes_first(distinct, lambda cell: where(cells.index(cell))) if dayfirst is None else dayfirst
    if all(map(_UNIX.fullmatch, distinct)) and not all(map(_COMPACT.fullmatch, distinct)):
        return _each(cells, lambda cell: np.datetime64(int(cell), "s"), "M8[us]")
    return _each(cells, lambda cell: _parse(cell, day_leads, serials), "M8[us]")


def parse_clock(cells: Sequence[str]) -> Array:
    """Times of day as timedelta64. Bare digits are hours, unless some have three or four: then 15 is 00:15."""
    has_minutes = any(re.fullmatch(r"\d{3,4}", cell) for cell in cells)

    def since_midnight(cell: str) -> dt.timedelta:
        if has_minutes and cell.isdecimal():
            cell = f"{int(cell) // 100:02}:{cell[-2:]:0>2}"
        elapsed = _at(_ANY_DAY, cell) - _ANY_DAY
        if abs(elapsed) > dt.timedelta(days=2):
            raise ValueError(cell)
        return elapsed

    return _each(cells, since_midnight, "m8[us]")


def _each(cells: Sequence[str], parse: Callable[[str], object], dtype: str) -> Array:
    parsed = {}
    for cell in dict.fromkeys(cells):
        try:
            parsed[cell] = None if is_missing(cell) else parse(cell)
        except (ValueError, OverflowError):
            raise NotADate(cells.index(cell)) from None
    places = {cell: at for at, cell in enumerate(parsed)}
    return np.array(list(parsed.values()), dtype)[[places[cell] for cell in cells]]


def _day_comes_first(cells: list[str], where: Callable[[str], str]) -> bool:
    matches = [match for match in map(_YEAR_LAST.fullmatch, cells) if match]
    for match in matches:
        if match[2] == "-" and len(match[4]) == 2:
            raise XinterpError(
                f"The date {match[0]!r} ({where(match[0])}) is ambiguous: the year could come first or last. Write "
                "the year in full, or if it is last pass dayfirst=True or dayfirst=False."
            )
    day_first = next((match[0] for match in matches if int(match[1]) > 12), None)
    month_first = next((match[0] for match in matches if int(match[3]) > 12), None)
    if day_first and month_first:
        raise XinterpError(
            f"The date {day_first!r} ({where(day_first)}) has the day first, but {month_first!r} "
            f"({where(month_first)}) has the month first. Write all dates one way, best as 2024-01-31."
        )
    # Dates with points are never written month first.
    unclear = next((match[0] for match in matches if int(match[1]) != int(match[3]) and match[2] != "."), None)
    if unclear and not day_first and not month_first:
        raise XinterpError(
            f"The date {unclear!r} ({where(unclear)}) is ambiguous: the day or the month could come first, and no "
            "other date settles it. Pass dayfirst=True or dayfirst=False."
        )
    return not month_first


def _parse(cell: str, dayfirst: bool, serials: bool) -> dt.datetime:
    if match := _COMPACT.fullmatch(cell):
        day_of = dt.datetime(int(match[1]), int(match[2]), int(match[3] or 1))
        return _at(day_of, ":".join(part or "00" for part in match.groups()[3:]))
    if serials and SERIAL.fullmatch(cell):
        return dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(float(cell.replace(",", ".")) * 86400))
    if match := _YEAR_FIRST.fullmatch(cell):
        return _at(dt.datetime(int(match[1]), int(match[2]), int(match[3] or 1)), match[4])
    if match := _YEAR_LAST.fullmatch(cell):
        day, month = (int(match[1]), int(match[3])) if dayfirst else (int(match[3]), int(match[1]))
        year = int(match[4]) if len(match[4]) == 4 else full_year(int(match[4]))
        return _at(dt.datetime(year, month, day), match[5])
    if not re.search(r"[A-Za-z]{3}", cell):
        raise ValueError(cell)
    # The parser fills in whatever is absent, so a cell without a year shows itself by following the default.
    first, second_reading = (_free_form(cell, dt.datetime(year, 1, 1)) for year in (2000, 2004))
    if first != second_reading:
        raise ValueError(cell)
    return first


def full_year(last_two: int) -> int:
    """Observations lie in the past, and forecasts not far ahead."""
    latest = dt.date.today().year + 10
    return latest - (latest - last_two) % 100


def _at(day: dt.datetime, clock: str) -> dt.datetime:
    clock = re.sub(r"(?<![A-Z])UT$", "UTC", clock.lstrip(" T_,"))
    if re.fullmatch(r"24(:00){0,2}", clock):
        return day + dt.timedelta(days=1)
    if match := re.fullmatch(r"(\d\d|\d(?!\d))(?: ?(\d\d))?(?: (\d\d))? ?(Z|UTC)?", clock):
        clock = f"{match[1]}:{match[2] or 0}:{match[3] or 0}"
    if clock and ":" not in clock and not clock.lower().endswith("m"):
        raise ValueError(clock)
    return _free_form(clock, day) if clock else day


def _free_form(text: str, default: dt.datetime) -> dt.datetime:
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> int | None:
        # A name such as CST means different offsets in different countries.
        if name and offset is None:
            raise ValueError(name)
        return offset

    # The parser reads UTC+2 as POSIX does, with the sign reversed.
    moment: dt.datetime = parser.parse(re.sub(r"(UTC|GMT)(?=[-+]\d)", "", text), default=default, tzinfos=zone)
    return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment
