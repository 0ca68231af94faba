"""Find a table's time, which may be spread over several columns."""

import re
from collections.abc import Collection
from typing import Literal

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import XinterpError, listed
from xinterp.io.tables.date_text import NotADate, parse_clock, parse_dates
from xinterp.io.tables.headings import named_column, words_of
from xinterp.io.tables.numbers import is_missing
from xinterp.io.tables.rows import Table

_QUALIFIERS = frozenset({"utc", "gmt", "z", "local", "lst", "valid", "obs", "observation"})
_PARTS = {
    "stamp": ("datetime", "timestamp", "epoch"),
    "date": ("date", "datum", "fecha"),
    "time": ("time",),
    "year": ("year", "yr"),
    "month": ("month", "mo"),
    "day": ("day", "dy"),
    "day of year": ("doy", "dayofyear"),
    "hour": ("hour", "hr"),
    "minute": ("minute",),
}


def read_times(
    table: Table, given: str | Literal[False] | None, dayfirst: bool | None
) -> tuple[Array | None, list[str]]:
    """The time of each row, if the table has one, and the columns that it came from."""
    if given is False:
        return None, []
    parts = {"stamp": named_column(table.columns, given, table.origin)} if given else _find_parts(table)
    if not parts:
        return None, []
    try:
        return _assemble(table, parts, dayfirst), list(parts.values())
    except NotADate as error:
        written = ", ".join(table.columns[name][error.row][:40] for name in parts.values())
        raise XinterpError(
            f"{written!r} in column {listed(parts.values())} ({table.where(error.row)}) is not a date. Write it like "
            "2024-01-31 12:00, name another column with time=, or pass time=False to keep one station for each row."
        ) from None


def _find_parts(table: Table) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for name, cells in table.columns.items():
        word = "".join(word for word in words_of(re.sub(r"[(\[].*", "", name)) if word not in _QUALIFIERS)
        part = "stamp" if name.lower() == "valid" else next((key for key in _PARTS if word in _PARTS[key]), None)
        # In German, Datum is a date; elsewhere it is WGS84.
        if part and not (word == "datum" and not any(cell[:1].isdigit() for cell in cells)):
            found.setdefault(part, []).append(name)
    if "stamp" in found:
        used = ["stamp"]
    elif "date" in found or {"year", "month", "day"} <= found.keys() or {"year", "day of year"} <= found.keys():
        days = ["date"] if "date" in found else ["year", "month", "day"] if "day" in found else ["year", "day of year"]
        used = days + (["time"] if "time" in found else _leading(("hour", "minute"), found))
    else:
        used = ["time"] if "time" in found else _leading(("year", "month"), found)
    used = [part for part in used if part in found]
    for names in (found[part] for part in used if len(found[part]) > 1):
        raise XinterpError(f"{table.origin} has more than one column of times: {listed(names)}. Choose one with time=.")
    return {"stamp" if used == ["time"] else part: found[part][0] for part in used}


def _leading(wanted: tuple[str, str], found: Collection[str]) -> list[str]:
    return [part for part in wanted if part in found] if wanted[0] in found else []


def _assemble(table: Table, parts: dict[str, str], dayfirst: bool | None) -> Array:
    cells = {part: table.columns[name] for part, name in parts.items()}
    days = next(iter(cells.values()))
    if len(parts) == 1 and any(days) and all(re.fullmatch(r"-?\d{1,4}(\.\d+)?|", cell) for cell in days):
        # Years, or the steps of a model.
        steps = np.array([cell or "nan" for cell in days], float)
        return steps.astype(int) if np.all(steps % 1 == 0) else steps
    if "year" in parts:
        ones = ["1"] * len(days)
        rows = zip(days, cells.get("month", ones), cells.get("day", ones), strict=True)
        days = ["" if any(map(is_missing, row)) else "-".join(row) for row in rows]
    times = parse_dates(days, dayfirst, table.where, serials="date" in words_of(next(iter(parts.values()))))
    if "time" in parts or "hour" in parts:
        times = times.astype("M8[D]") + parse_clock(cells.get("time") or cells["hour"])
    for part, unit, first in (("day of year", "D", 1), ("minute", "m", 0)):
        if part in parts:
            times = times + _counted(cells[part], unit) - np.timedelta64(first, unit)  # type: ignore[call-overload]
    return times


def _counted(cells: list[str], unit: str) -> Array:
    for row, cell in enumerate(cells):
        if not is_missing(cell) and not re.fullmatch(r"\d{1,3}", cell, re.ASCII):
            raise NotADate(row)
    return np.array(["NaT" if is_missing(cell) else int(cell) for cell in cells], f"m8[{unit}]")
