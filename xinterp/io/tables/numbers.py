"""Read the numbers and angles in a table's cells, as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Decimal = Literal[".", ","]

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nil", "missing", "m", "nd", "no data", "<na>"}
    | {"-", "--", "---", "\u2013", "\u2014", "?", ".", "*", "**", "***", "////", "/////"}
    | {"#n/a", "#na", "#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?"}
)

PLAIN_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?") for mark, other in ((".", ","), (",", "."))
}
_PART = r"(\d+(?:\.\d*)?|\.\d+)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?\s*{_PART}"
    rf"(?:(?:\s*(?:°|DEG|D|:)\s*|\s+){_PART}(?:(?:\s*['M:]\s*|\s+){_PART}\s*(?:\"|'')?|\s*['M])?|\s*(?:°|DEG))?"
    r"\s*([NSEW])?"
)
_COMPASS = re.compile(r"(NOR|SOU)TH|(EA|WE)ST")
_LETTERED_SECONDS = re.compile(r"(m\s*[\d.,]+\s*)s")
_LONGEST_ANGLE = 60
_TYPOGRAPHY = str.maketrans("º˚\u2032\u2019\u2018\u00b4\u2033\u201d\u201c\u2212\u2013", "°°''''\"\"\"--")


class Number(str):
    """A spreadsheet's cell that holds a number, and so has no decimal mark to doubt."""


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def _tidied(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY))


def plain_number(cell: str, decimal: Decimal) -> str | None:
    """The cell as Python would write it, or None if it is no number under that decimal mark."""
    if isinstance(cell, Number):
        return str(cell)
    text = _SPACED_THOUSANDS.sub("", _tidied(cell))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    other = "," if decimal == "." else "."
    if other in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(other, "")
    text = text.replace(decimal, ".")
    return text if PLAIN_NUMBER.fullmatch(text) else None


def any_number(cell: str) -> float | None:
    """Its value under whichever decimal mark fits, the point first."""
    plain = plain_number(cell, ".") or plain_number(cell, ",")
    return None if plain is None else float(plain)


def decimal_marks(cells: Iterable[str]) -> set[Decimal]:
    """The marks that some cell proves: 12,5 does, but 1,234 could be either."""
    proven: set[Decimal] = set()
    for cell in cells:
        if "," in cell or ("." in cell and "." not in proven):
            fits: list[Decimal] = [mark for mark in (".", ",") if plain_number(cell, mark) is not None]
            proven.update(fits if len(fits) == 1 else ())
    return proven


def proves_grouping(cells: Iterable[str], decimal: Decimal) -> bool:
    """Whether a cell such as 1,234.5 shows that the other mark parts thousands."""
    return any("." in cell and "," in cell and plain_number(cell, decimal) for cell in cells)


def names_side(cell: str) -> bool:
    """Whether an angle has a hemisphere of its own."""
    return not PLAIN_NUMBER.fullmatch(cell) and bool(re.search(r"^[NSEW]|[NSEW]$", _angle_text(cell[:_LONGEST_ANGLE])))


def _angle_text(cell: str) -> str:
    # The s of 45d30m15s is for seconds, and not the south.
    text = _LETTERED_SECONDS.sub(r'\1"', _tidied(cell)).upper().replace(",", ".")
    return _COMPASS.sub(lambda word: word[0][0], text)


def degrees(cell: str, hemispheres: str) -> float | None:
    """12.5, 12,5, 12.5N or 45°30'W in degrees; NaN if missing; None if it is no angle on `hemispheres`."""
    if is_missing(cell):
        return math.nan
    if len(cell) > _LONGEST_ANGLE:
        return None
    if PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    if re.fullmatch(r"[^NS].*M\s*[\d.,]+S", cell):
        # In capitals, that S may be either.
        return None
    text = _angle_text(cell)
    if " " not in text and (plain := plain_number(text, ".")) is not None:
        return float(plain)
    match = _ANGLE.fullmatch(text)
    if match is None:
        return None
    before, sign, whole, minutes, seconds, after = match.groups()
    side = before or after
    parts = [part for part in (whole, minutes, seconds) if part]
    if (
        (before and after)
        or (side and (side not in hemispheres or sign == "-"))
        or any("." in part for part in parts[:-1])
        or any(float(part) >= 60 for part in parts[1:])
    ):
        return None
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or side == hemispheres[1] else size
