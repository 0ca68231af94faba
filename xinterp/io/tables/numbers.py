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

PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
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


def decimal_marks(cells: Iterable[str]) -> set[Decimal]:
    """The marks that some cell proves: 12,5 does, but 1,234 could be either."""
    proven: set[Decimal] = set()
    for cell in cells:
        if "," in cell or ("." in cell and "." not in proven):
            fits: list[Decimal] = [mark for mark in (".", ",") if plain_number(cell, mark) is not None]
            proven.update(fits if len(fits) == 1 else ())
    return proven


def degrees(cell: str, hemispheres: str) -> float | None:
    """12.5, 12,5, 12.5N or 45°30'W in degrees; NaN if missing; None if it is no angle on `hemispheres`."""
    if is_missing(cell):
        return math.nan
    text = _tidied(cell).upper().replace(",", ".")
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
