"""The time zone that a heading or a cell states."""

import datetime as dt
import re

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import warn
from xinterp.io.tables.headings import words_of
from xinterp.io.tables.numbers import is_missing
from xinterp.io.tables.rows import Table

UTC_WORDS = frozenset({"utc", "ut", "gmt", "z", "zulu"})
_OWN_CLOCK = frozenset({"local", "lt", "lst", "ldt", "lct", "slt", "mlt", "solar", "standard", "daylight"})
# A name such as CST means different offsets in different countries, so none is converted.
LOCAL_WORDS = _OWN_CLOCK | (
    {"eastern", "central", "mountain", "pacific", "beijing"}
    | {"est", "edt", "cst", "cdt", "mst", "mdt", "pst", "pdt", "akst", "akdt", "hst", "ast", "adt", "brt"}
    | {"cet", "cest", "mez", "mesz", "eet", "eest", "bst", "msk", "sast", "ist", "jst", "kst", "hkt", "sgt", "bjt"}
    | {"aest", "aedt", "acst", "awst", "nzst", "nzdt"}
)
_OFFSET = re.compile(
    r"(?:(?<!Etc/)(?:UTC|GMT|(?<![a-z])UT)[\s_]?|(?:^|[(\[])(?=.[\d:]{1,5}(?:[)\]]|$)))"
    r"([-+\u2212]|plus|minus)[\s_]?(\d\d?)(?::?([0-5]\d)|(\.\d+))?(?!\d)",
    re.IGNORECASE,
)
_OTHER_ZONE = re.compile(
    r"(?i:UTC|GMT)[-+._ ]?\d|[(\[][A-Z]{1,4}T[)\]]|(Africa|America|Asia|Atlantic|Australia|Europe|Indian|US)/[A-Z]"
)
_OWN_ZONE = re.compile(r"(?:(?<![a-z])(?:Z|UTC?|GMT)|[:T]\d[\d.]*\s?(?:[AP]M\s?)?(?:UTC|GMT)?[-+]\d[\d:]*)$", re.I)
# Ten digits from 18 on are a date and its hour.
_EPOCH_COUNT = re.compile(r"1[0-7]\d{8}|\d{9}")
_ZONE_COLUMNS = frozenset({"tz", "tzcd", "timezone", "utcoffset", "gmtoffset", "tzoffset"})
_FARTHEST = dt.timedelta(hours=14)

Zone = dt.timedelta | str | None
"""The offset from UTC; or the text that names a zone of unknown offset; or None."""


def zone_in(text: str) -> Zone:
    if match := _OFFSET.search(text):
        offset = dt.timedelta(hours=float(match[2] + (match[4] or "")), minutes=int(match[3] or 0))
        return text if offset > _FARTHEST else offset if match[1].lower() in ("+", "plus") else -offset
    words = set(words_of(text))
    if words & LOCAL_WORDS or (_OTHER_ZONE.search(text) and not re.search(r"[(\[](UT|GMT)[)\]]", text)):
        return text
    return dt.timedelta(0) if words & UTC_WORDS else None


def in_utc(times: Array, cells: list[str], headings: list[str], table: Table) -> tuple[Array, bool]:
    """Times moved by the zone of their headings, of which the clock's is last. A cell's own zone is already applied.

    Also whether they are each place's local time, which no one offset would convert.
    """
    zoned = {cell for cell in set(cells) if _OWN_ZONE.search(cell[-40:]) or _EPOCH_COUNT.fullmatch(cell)}
    bare = np.array([cell not in zoned for cell in cells]) & ~np.isnat(times)
    if not bare.any():
        return times, False
    zone = next((zone for zone in map(zone_in, reversed(headings)) if zone is not None), None)
    if isinstance(zone, dt.timedelta):
        return np.where(bare, times - np.timedelta64(zone), times), False
    if zone and LOCAL_WORDS.intersection(words := words_of(zone)) <= _OWN_CLOCK and _OWN_CLOCK.intersection(words):
        return times, True
    if zone:
        doubt = f"its heading {zone!r} speaks of another zone"
    elif column := _zone_column(table):
        doubt = f"its column {column!r} speaks of another zone"
    elif other := next((cell for cell in sorted(zoned) if re.search(r"[-+][0:]*[1-9][\d:]*$", cell)), None):
        doubt = f"some have an offset, as {other!r} has, and {table.where(int(bare.argmax()))} has none"
    else:
        return times, False
    warn_of_zone(table.origin, doubt)
    return times, False


def warn_of_zone(origin: str, doubt: str) -> None:
    warn(f"The times of {origin} are taken as UTC, but {doubt}. Put the offset in the heading, as in 'time (UTC+8)'.")


def _zone_column(table: Table) -> str | None:
    for name, cells in table.columns.items():
        if "".join(words_of(name)) in _ZONE_COLUMNS:
            stated = {cell for cell in set(cells) if not is_missing(cell) and cell.strip("+-0.:")}
            if any(zone_in(cell) != dt.timedelta(0) for cell in stated):
                return name
    return None
