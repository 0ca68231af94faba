"""Decide whether a table's column holds numbers or text, and read it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError, warn
from xinterp.io.markers import find_markers, spelled
from xinterp.io.tables.headings import is_identifier
from xinterp.io.tables.numbers import Decimal, Number, any_number, decimal_marks, is_missing, plain_number
from xinterp.io.tables.sites import SiteTable

_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)


def read_column(sites: SiteTable, name: str, decimal: Decimal | None) -> Array:
    """float64 for measurements, int64 for identifiers that are whole numbers, and otherwise text."""
    cells, where, missing = sites.table.columns[name], sites.table.where, sites.missing
    counts = Counter(cell for cell in cells if not is_missing(cell) and cell not in (missing or ()))
    if is_identifier(name):
        whole = all(re.fullmatch(r"0|[1-9]\d{0,17}", cell, re.ASCII) for cell in cells)
        return np.array(cells, np.int64) if whole else _text(cells)
    if all(cell.isdecimal() for cell in counts) and (code := _padded_code(counts)):
        warn(
            f"The column {name!r} is kept as text, because {code!r} ({where(cells.index(code))}) looks like a code. "
            "If it holds measurements, remove the leading zeros."
        )
        return _text(cells)
    mark = decimal or _decimal_mark(sites, name, list(counts))
    numbers = {cell: plain_number(cell, mark) for cell in counts}
    if words := [cell for cell, number in numbers.items() if number is None or math.isinf(float(number))]:
        mostly_numbers = 2 * len(words) <= len(numbers) or 2 * sum(counts[word] for word in words) <= counts.total()
        if mostly_numbers or all(map(_INFINITE.fullmatch, words)):
            warn(
                f"The column {name!r} is kept as text, because {words[0][:40]!r} ({where(cells.index(words[0]))}) is "
                f"not a number. Correct it, or if it marks a missing value pass missing={words[0][:40]!r}."
            )
        return _text(cells)
    lookup = {cell: float(number or "nan") for cell, number in numbers.items()}
    return without_markers(np.array([lookup.get(cell, np.nan) for cell in cells]), name, missing)


def _text(cells: list[str]) -> Array:
    return np.array([str(cell) for cell in cells], object)


def without_markers(values: Floats, name: object, missing: Sequence[str] | None) -> Floats:
    """NaN for the given markers of missing values, or with none given for those that are plainly so."""
    if missing is None:
        return _without_sentinels(values, name)
    markers = np.array([any_number(each) for each in missing], float)
    # A float32 file holds -99.9 only to its own precision.
    with np.errstate(over="ignore"):
        return np.where(np.isin(values, [markers, markers.astype(np.float32)]), np.nan, values)


def _padded_code(cells: Iterable[str]) -> str | None:
    """Digits with a leading zero, and too many to be a padded reading such as a wind direction of 090."""
    return next((cell for cell in cells if cell.startswith("0") and len(cell) > 4), None)


def _decimal_mark(sites: SiteTable, name: str, cells: list[str]) -> Decimal:
    proven = decimal_marks(cells)
    if len(proven) == 1:
        return proven.pop()
    if not any("." in cell or "," in cell for cell in cells):
        return "."
    usual = sites.decimal or ("," if sites.marks == {","} else ".")
    other: Decimal = "," if usual == "." else "."
    doubtful = next(
        (cell for cell in cells if other in cell and not isinstance(cell, Number) and plain_number(cell, other)), None
    )
    # In a file of commas and decimal points, a quoted "1,234" can only be thousands.
    if doubtful is None or (not proven and (other == "," == sites.table.separator or usual in sites.groupings)):
        return usual
    if proven and any(any_number(cell) is None for cell in cells):
        return usual
    raise XinterpError(
        f"The number {doubtful!r} in column {name!r} ({sites.table.where(sites.table.columns[name].index(doubtful))}) "
        f"is ambiguous: elsewhere the decimal mark is {usual!r}, so its {other!r} may mark decimals or thousands. "
        "Write the column one way, or pass decimal='.' or decimal=','."
    )


def _without_sentinels(values: Floats, name: object) -> Floats:
    sure, doubtful = find_markers(values)
    if doubtful:
        warn(
            f"{np.isin(values, doubtful).sum()} value(s) of {spelled(doubtful)} in column {name!r} lie far from the "
            f"rest, and are kept. If they mark missing values, pass missing={spelled(doubtful[:1])}."
        )
    if not sure:
        return values
    blank = np.isin(values, sure)
    warn(
        f"{blank.sum()} value(s) of {spelled(sure)} in column {name!r} are taken as missing. "
        "To choose the markers yourself, pass missing=."
    )
    return np.where(blank, np.nan, values)
