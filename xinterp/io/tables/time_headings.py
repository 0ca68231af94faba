"""Find the columns that hold a table's time."""

import datetime as dt
import re
from collections.abc import Collection

from xinterp.errors import XinterpError, listed, warn
from xinterp.io.tables.headings import words_of
from xinterp.io.tables.numbers import is_missing
from xinterp.io.tables.rows import Table
from xinterp.io.tables.zones import LOCAL_WORDS, UTC_WORDS, zone_in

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

DATE = r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}.*|(18|19|20)\d{6}(T?\d+Z?)?"
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\D{0,5}([-+][\d:]+)?"
_LOOSE_QUALIFIERS = _QUALIFIERS | UTC_WORDS | LOCAL_WORDS | {"plus", "minus", "iso", "acq", "sample", "sampling"}
# These headings have other meanings too: DD is a wind direction, and mm is rain. So the cells must fit.
_LOOSE_PARTS = {
    "stamp": (("datetime", "timestamp", "yyyymmddhh", "yyyymmddhhmm", "yyyymmddhhmmss"), DATE),
    "date": (("date", "day", "yyyymmdd", "ddmmyyyy", "mmddyyyy"), DATE),
    "time": (("time", "hhmm", "hhmmss", "timeofday", "hora", "heure", "zeit", "uhrzeit"), rf"{_CLOCK}|{DATE}|[\d.,]+"),
    "year": (("yyyy", "yy", "jahr", "año", "ano"), r"(\d\d)?\d\d"),
    "month": (("mm", "mon", "mn", "monat", "mes"), r"0?[1-9]|1[0-2]|[A-Za-z]{3}"),
    "day": (("dd", "da", "tag", "dia", "día"), r"[0-2]?\d|3[01]"),
    "day of year": (("ddd", "jday", "yday", "julianday"), r"[0-3]?\d?\d"),
    "hour": (("hh", "hour", "hr", "stunde"), r"[0-2]?\d([.,]\d+)?"),
    "minute": (("mm", "min", "mn", "mi", "minutes"), r"[0-5]?\d"),
    "second": (("ss", "sec", "second", "seconds"), r"[0-6]?\d([.,]\d+)?"),
}
_CALENDARS = (["year", "month", "day"], ["year", "day of year"])
_FOLLOWS = {"minute": "hour", "second": "minute"}
_EVENTS = frozenset({"max", "maximum", "min", "minimum", "peak", "gust", "sunrise", "sunset", "duration", "length"})


def holds(cells: Collection[str], pattern: str) -> bool:
    """Whether there are cells, and all are of this form."""
    written = [cell.removesuffix(".0") for cell in set(cells) if not is_missing(cell)]
    return bool(written) and all(re.fullmatch(pattern, cell) for cell in written)


def find_parts(table: Table) -> dict[str, str]:
    """The column of each part of the time, from the largest part to the smallest."""
    found = _sure_parts(table)
    for part, names in _loose_parts(table, found).items():
        # A column in UTC is better than a local one.
        if all(isinstance(zone_in(name), str) for name in found.get(part, ())):
            found[part] = list(dict.fromkeys(found.get(part, []) + names))
    calendar = next((each for each in (["date"], *_CALENDARS) if set(each) <= found.keys()), None)
    if "stamp" in found:
        used = ["stamp"]
    elif "time" in found and (calendar is None or holds(table.columns[found["time"][0]], DATE)):
        used = ["time"]
    elif calendar:
        used = calendar + (["time"] if "time" in found else _leading(("hour", "minute", "second"), found))
    else:
        used = _leading(("year", "month"), found)
    return {"stamp" if used == ["time"] else part: _only(found[part], table) for part in used}


def _leading(wanted: tuple[str, ...], found: Collection[str]) -> list[str]:
    return [part for at, part in enumerate(wanted) if all(each in found for each in wanted[: at + 1])]


def _only(names: list[str], table: Table) -> str:
    universal = list(filter(_is_universal, names))
    if len(names) > 1 and len(universal) != 1:
        raise XinterpError(f"{table.origin} has more than one column of times: {listed(names)}. Choose one with time=.")
    return (universal or names)[0]


def _stem(name: str, qualifiers: Collection[str]) -> str:
    return "".join(word for word in words_of(re.sub(r"[(\[].*", "", name)) if word not in qualifiers)


def _sure_parts(table: Table) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, cells in table.columns.items():
        word = _stem(name, _QUALIFIERS)
        part = "stamp" if name.lower() == "valid" else next((key for key in _PARTS if word in _PARTS[key]), None)
        # In German, Datum is a date; elsewhere it is WGS84. 24hr is a total.
        if part and not name[0].isdigit() and not (word == "datum" and not any(cell[:1].isdigit() for cell in cells)):
            found.setdefault(part, []).append(name)
    return found


def _loose_parts(table: Table, sure: dict[str, list[str]]) -> dict[str, list[str]]:
    names, has_maximum = list(table.columns), any(name.lower() == "max" for name in table.columns)
    parts = {name: part for part, own in sure.items() for name in own}
    loose: dict[str, str] = {}
    for before, name in zip(["", *names], names, strict=False):
        word, cells = _stem(name, _LOOSE_QUALIFIERS), table.columns[name]
        if not word and zone_in(name) is not None:
            # LST is also the land's temperature, and z a height.
            is_hours = _stem(name, ()) in ("ut", "utc", "gmt") and holds(cells, r"[0-2]?\d([.,]\d+)?|\d{3,6}")
            word = "time" if is_hours or holds(cells, f"{_CLOCK}|{DATE}") else ""
        for part, (words, pattern) in reversed(_LOOSE_PARTS.items()):
            placed = part not in _FOLLOWS or parts.get(before) == _FOLLOWS[part]
            if word in words and placed and not (word == "min" and has_maximum) and holds(cells, pattern):
                parts[name] = loose[name] = part
                break
    present = set(parts.values())
    has_day = "date" in present or any(set(each) <= present for each in _CALENDARS)
    is_dated = bool({"stamp", "date"} & sure.keys()) or any(set(each) <= sure.keys() for each in _CALENDARS)
    is_dated = is_dated or any(holds(table.columns[name], DATE) for name in sure.get("time", ()))
    found: dict[str, list[str]] = {}
    for at, name in enumerate(names):
        if not (part := loose.get(name, "")):
            continue
        if part in ("stamp", "date") or holds(table.columns[name], DATE):
            fits = not is_dated or part in sure
        elif part == "time":
            fits = has_day and "hour" not in sure
        else:
            fits = has_day and any(each in parts and each != name for each in names[max(at - 1, 0) : at + 2])
        if fits:
            found.setdefault(part, []).append(name)
    # Of several that might be a part, none is surely so.
    return {part: own for part, own in found.items() if len(own) == 1 or sum(map(_is_universal, own)) == 1}


def _is_universal(name: str) -> bool:
    return zone_in(name) == dt.timedelta(0)


def warn_of_unread_clock(table: Table, used: Collection[str]) -> None:
    """For a table whose times are all midnight."""
    others = [name for name in table.columns if name not in used and not _EVENTS & set(words_of(name))]
    if clocks := [name for name in others if holds(table.columns[name][:1000], _CLOCK)]:
        warn(
            f"The column {clocks[0]!r} of {table.origin} looks like a time of day, but only {listed(used)} is read as "
            "the time. To use both, head them 'date' and 'time'."
        )
