"""Turn a table with a column for each date into time by station."""

import re
from dataclasses import dataclass, replace

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import XinterpError, listed, warn
from xinterp.io.tables.date_text import SERIAL, NotADate, parse_dates
from xinterp.io.tables.headings import is_identifier
from xinterp.io.tables.measurements import read_column
from xinterp.io.tables.numbers import Decimal
from xinterp.io.tables.sites import SiteTable

UNNAMED = "value"

_YEAR = r"(?:1[7-9]\d\d|20\d\d|2100)"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\.?"
_CLOCK = r"(?:[ T_]\d\d?(?:[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)?)?(?: ?[ap]m)?(?: ?(?:Z|UTC?|GMT))?(?:[-+]\d\d:?\d\d)?)?"
_DATE = "|".join(
    [
        rf"{_YEAR}(?P<mark>[-/._])\d\d?(?P=mark)\d\d?{_CLOCK}",
        rf"\d\d?[-/.]\d\d?[-/.](?:{_YEAR}|\d\d){_CLOCK}",
        rf"(?:\d\d?[-/ ]?{_MONTH}[-/ ]?|{_MONTH} \d\d?,? )(?:{_YEAR}|\d\d){_CLOCK}",
        rf"{_YEAR}[-/._M]\d\d?|\d\d?[-/.]{_YEAR}|{_MONTH}[-/_ ]?{_YEAR}|{_YEAR}[-/_ ]?{_MONTH}",
        rf"{_YEAR}\d\d(?:\d\d(?:T?\d\d){{0,3}}Z?)?",
        rf"{_YEAR}(?:\.0)?",
    ]
)
# A quantity may stand before or after the date, and a unit after both.
_HEADING = re.compile(
    rf"(?P<before>.*?)(?<![\d])(?P<date>{_DATE})(?P<after>[ _][^\W\d_][^(\[]*?)??(?: ?[(\[](?P<unit>[^()\[\]]*)[)\]])?",
    re.IGNORECASE,
)
_WITHOUT_YEAR = re.compile(rf"{_MONTH}[-/ ]\d\d?|\d\d?[-/ ]{_MONTH}|\d\d?/\d\d?", re.IGNORECASE)
_NUMBERED = re.compile(r"(?P<before>X?)(?P<date>\d+(?:[.,]\d+)?)(?P<after>)(?P<unit>)")
# R, Stata and GIS programs put a letter before a heading that starts with a digit.
_PADDING = ("x", "y", "f", "d", "v", "yr", "year", "date")
_LONGEST_HEADING = 120


@dataclass(frozen=True)
class Series:
    """The columns of one quantity."""

    headings: list[str]
    times: Array
    unit: str | None


def find_series(sites: SiteTable, dayfirst: bool | None, years: bool) -> dict[str, Series]:
    """Each quantity that has a column for each of several dates; or if none has and `years`, of several years."""
    headings = [each for each in sites.table.columns if each not in (sites.y_name, sites.x_name)]
    found: dict[tuple[bool, str], list[re.Match[str]]] = {}
    for heading in headings:
        if len(heading) <= _LONGEST_HEADING and (match := _HEADING.fullmatch(heading)) and _stands_apart(match):
            is_year = bool(re.fullmatch(rf"{_YEAR}(\.0)?", match["date"]))
            found.setdefault((is_year, _quantity(match)), []).append(match)
    several = {key: own for key, own in found.items() if len(own) > 1 and not is_identifier(key[1])}
    dated = {name: own for (is_year, name), own in several.items() if not is_year and not _are_seasons(own)}
    if not dated and years:
        dated = {name: own for (is_year, name), own in several.items() if is_year and _are_years(own, headings)}
    if not dated and years and (serials := _serials(headings, sites.table.origin)):
        dated = {UNNAMED: serials}
    if not dated and len(doubtful := list(filter(_WITHOUT_YEAR.fullmatch, headings))) > 2:
        warn(
            f"The columns {listed(doubtful, 3)} of {sites.table.origin} may be dates, but do not say so in full, and "
            "stay apart. For a time axis, head them like 2024-01-31."
        )
    return {name: _series(own, sites, dayfirst) for name, own in dated.items()}


def _serials(headings: list[str], origin: str) -> list[re.Match[str]]:
    """Dates that a spreadsheet has saved without their format. Heights or frequencies would be round numbers."""
    numbered = [match for match in map(_NUMBERED.fullmatch, headings) if match]
    if len(numbered) < 2 or not all(SERIAL.fullmatch(each["date"]) for each in numbered):
        return []
    if all(each["date"].endswith("0") for each in numbered):
        return []
    warn(
        f"The headings {listed((each.string for each in numbered), 3)} of {origin} are taken as a spreadsheet's days "
        "since 1899-12-30. If they are not dates, pass time=False."
    )
    return numbered


def _stands_apart(match: re.Match[str]) -> bool:
    """Whether the date is not the tail of a number, or of a period such as 1991-2020."""
    return not re.search(rf"\d\.$|(?<!\d){_YEAR}\W+$|^\W*\d[\d\W]*$", match["before"].replace("_", " "))


def _quantity(match: re.Match[str]) -> str:
    words = " ".join(filter(None, (each.strip(" _-.:") for each in (match["before"], match["after"] or ""))))
    return UNNAMED if not words or words.lower() in _PADDING else words


def _are_seasons(matches: list[re.Match[str]]) -> bool:
    """2010-11 beside 2011-12 is a winter, or a financial year."""
    spans = [re.fullmatch(r"(\d{4})\D?(\d\d)", each["date"]) for each in matches]
    return all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans)


def _are_years(matches: list[re.Match[str]], headings: list[str]) -> bool:
    """2000 beside 500 is a depth or a wavelength."""
    first = matches[0]
    alike = re.compile(rf"{re.escape(first['before'])}[\d.]+{re.escape(first['after'] or '')}")
    return {each.string for each in matches} >= set(filter(alike.fullmatch, headings))


def _series(matches: list[re.Match[str]], sites: SiteTable, dayfirst: bool | None) -> Series:
    headings, origin = [each.string for each in matches], sites.table.origin
    apart = "or pass time=False to keep the columns apart."
    # The table's reader numbers a heading that it has met before.
    for heading in sites.table.columns:
        if (first := re.sub(r"_\d+$", "", heading)) != heading and first in headings:
            raise XinterpError(f"{origin} has two columns headed {first!r}. Remove one, {apart}")
    cells = [_tidied(each["date"]) for each in matches]
    if all(re.fullmatch(_YEAR, cell) for cell in cells):
        times = np.array(cells).astype(int)
    else:
        try:
            times = parse_dates(cells, dayfirst, lambda _: f"the header of {origin}", serials=True)
        except NotADate as error:
            raise XinterpError(
                f"The heading {headings[error.row]!r} in {origin} is not a date. Write it like 2024-01-31, {apart}"
            ) from None
    distinct, counts = np.unique(times, return_counts=True)
    if counts.max() > 1:
        same = [heading for heading, time in zip(headings, times, strict=True) if time == distinct[counts.argmax()]]
        raise XinterpError(f"The columns {listed(same)} of {origin} are of one time. Remove one, {apart}")
    units = {sites.units.get(each.string, each["unit"]) for each in matches}
    # The World Bank's "1990 [YR1990]" has no unit.
    units = {unit for unit in units if unit and not re.search(_YEAR, unit)}
    if len(units) > 1:
        raise XinterpError(
            f"The dated columns of {origin} differ in units: {listed(sorted(units))}. Convert them, {apart}"
        )
    return Series(headings, times, units.pop() if units else None)


def _tidied(date: str) -> str:
    date = re.sub(r"^(\d{4})\.0$", r"\1", date)
    date = re.sub(r"^(\d\d?)[-/.](\d{4})$", r"\2-\1", date)
    date = re.sub(r"^(\d{4})[_M](\d\d?)$", r"\1-\2", date, flags=re.IGNORECASE)
    date = re.sub(r"^(\d{4})_(\d\d?)_", r"\1-\2-", date)
    return re.sub(
        r"(?<=[ T]\d\d)\.(\d\d)(?:\.(\d\d))?$", lambda clock: f":{clock[1]}:{clock[2] or '00'}", date.replace("_", " ")
    )


def read_series(sites: SiteTable, name: str, series: Series, times: Array, decimal: Decimal | None) -> Array:
    """By `times` and station. Its cells are judged together, as one column of a long table is."""
    table = sites.table
    cells = [cell for heading in series.headings for cell in table.columns[heading]]
    stacked = replace(table, columns={**table.columns, name: cells}, lines=table.lines * len(series.headings))
    values = read_column(replace(sites, table=stacked), name, decimal)
    spread = np.full((times.size, len(table.lines)), "" if values.dtype == object else np.nan, values.dtype)
    spread[np.searchsorted(times, series.times)] = values.reshape(len(series.headings), -1)
    return spread
