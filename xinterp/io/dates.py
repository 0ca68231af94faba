"""Read a column of dates, as people write them."""

import datetime as dt
import re
from collections.abc import Callable, Sequence

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import XinterpError
from xinterp.io.cells import is_missing

_YEAR_LAST = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[/.\- ](\d{1,2})(?:[/.\- ](\d{1,2}))?(?!\d)(.*)")
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)T?(\d\d)?(\d\d)?(\d\d)?Z?")
# Days since 1899-12-30, for 1927 to 2173: how a spreadsheet shows a date that has lost its format.
_SERIAL = re.compile(r"[1-9]\d{4}([.,]\d+)?")


def parse_dates(cells: Sequence[str], dayfirst: bool | None, where: Callable[[int], str], serials: bool) -> Array:
    """datetime64 in UTC, with NaT for missing cells. Raises ValueError with the index of a cell that is no date."""
    distinct = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    if dayfirst is None:
        dayfirst = _day_comes_first(distinct, lambda cell: where(cells.index(cell)))
    parsed = {}
    for cell in distinct:
        try:
            parsed[cell] = np.datetime64(_parse(cell, dayfirst, serials), "us")
        except (ValueError, OverflowError):
            raise NotADate(cells.index(cell)) from None
    return np.array([parsed.get(cell, np.datetime64("NaT", "us")) for cell in cells], "M8[us]")


class NotADate(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


def _day_comes_first(cells: list[str], where: Callable[[str], str]) -> bool:
    matches = [match for match in map(_YEAR_LAST.fullmatch, cells) if match]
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
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        return dt.datetime(year, month, day) + dt.timedelta(hours=hour, minutes=minute, seconds=second)
    if serials and _SERIAL.fullmatch(cell):
        return dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(float(cell.replace(",", ".")) * 86400))
    if match := _YEAR_FIRST.fullmatch(cell):
        return _at(dt.datetime(int(match[1]), int(match[2]), int(match[3] or 1)), match[4])
    if match := _YEAR_LAST.fullmatch(cell):
        day, month = (int(match[1]), int(match[3])) if dayfirst else (int(match[3]), int(match[1]))
        year = int(match[4]) if len(match[4]) == 4 else dt.datetime.strptime(match[4], "%y").year
        return _at(dt.datetime(year, month, day), match[5])
    if not re.search(r"[A-Za-z]{3}", cell):
        raise ValueError(cell)
    # The parser fills in whatever is absent, so a cell without a year shows itself by following the default.
    first, second_reading = (_free_form(cell, dt.datetime(year, 1, 1)) for year in (2000, 2004))
    if first != second_reading:
        raise ValueError(cell)
    return first


def _at(day: dt.datetime, clock: str) -> dt.datetime:
    clock = clock.lstrip(" T_,")
    if re.fullmatch(r"24:00(:00)?", clock):
        return day + dt.timedelta(days=1)
    if match := re.fullmatch(r"(\d\d?)(?: ?(\d\d))?(?: (\d\d))? ?(Z|UTC)?", clock):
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
