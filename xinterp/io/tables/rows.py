"""Read a table of sites as people save it, into a header and rows of text."""

import csv
import io
import itertools
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from xinterp.errors import XinterpError, listed, warn
from xinterp.io.archive import MAX_UNPACKED_BYTES, Entry
from xinterp.io.tables.body import Row, has_row_names, is_rule, respaced, without_comments, without_summary
from xinterp.io.tables.headings import has_positions
from xinterp.io.tables.numbers import Number
from xinterp.io.text import decode

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MOST_TITLE_LINES = 200
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')


@dataclass(frozen=True)
class Table:
    origin: str
    columns: dict[str, list[str]]
    lines: list[int]
    """Each row's number in the file, as an editor or a spreadsheet shows it."""
    separator: str | None

    def where(self, row: int) -> str:
        return f"row {self.lines[row]} of {self.origin}"

    def take(self, rows: Iterable[int]) -> "Table":
        rows = list(rows)
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return Table(self.origin, columns, [self.lines[row] for row in rows], self.separator)


@dataclass(frozen=True)
class _Found:
    """A header, and the rows below it as its separator parts them."""

    origin: str
    separator: str | None
    header: Row
    rows: Iterator[Row]
    text: str


def read_table(entry: Entry, lat: str | None, lon: str | None, encoding: str | None = None) -> Table:
    """The table whose header names a latitude and a longitude. Anything above that header is a title."""
    found = _find(entry, lat, lon, encoding)
    header, rows = _cells(found, lambda names: has_positions(names, lat, lon))
    return _assemble(found.origin, found.separator, header, without_summary(rows, found.origin))


def has_header(entry: Entry, lat: str | None, lon: str | None) -> bool:
    """Whether positions are named in a row as wide as the next, which a map's title is not."""
    found = _find(entry, lat, lon, None)
    return all(len(cells) == len(found.header[1]) for _, cells in itertools.islice(found.rows, 1))


def _find(entry: Entry, lat: str | None, lon: str | None, encoding: str | None) -> _Found:
    if entry.is_zip() and not _is_workbook(entry):
        inside = entry.contents()
        if len(inside) != 1:
            raise XinterpError(f"{entry} holds {len(inside)} files. Name one of {listed(inside)}.")
        entry = inside[0]
    data = entry.read()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise XinterpError(f"{entry} is an old Excel workbook (.xls). Save it as .xlsx or CSV.")
    text = "" if entry.is_zip() else unicodedata.normalize("NFC", decode(data, entry, encoding))
    readings = _sheets(data, entry) if entry.is_zip() else _splittings(text, entry)
    tables, widest = [], list[str]()
    for origin, separator, rows in readings:
        for _, (line, cells) in zip(range(_MOST_TITLE_LINES), rows, strict=False):
            if has_positions(cells, lat, lon):
                header, below = _last_header((line, cells), rows, lat, lon)
                # A title with a comma in it does not make the table below comma-separated.
                if not below or any(len(row) > 1 for _, row in below):
                    tables.append(_Found(origin, separator, header, itertools.chain(below, rows), text))
                break
            widest = cells if len(cells) > len(widest) and (separator != " " or len(widest) < 2) else widest
        if tables and separator is not None:
            break
    if not tables:
        wanted = f"columns {listed(filter(None, (lat, lon)))}" if lat or lon else "latitude and longitude columns"
        raise XinterpError(
            f"Found no header with {wanted} in {entry}: "
            + (f"its widest row holds {listed(widest)}. " if widest else "it is empty. ")
            + "Give the table a header row, and name the two columns with lat= and lon=."
        )
    if len(tables) > 1:
        warn(f"{entry} has {len(tables)} sheets of sites. Only the first was read: {tables[0].origin}.")
    return tables[0]


def _last_header(header: Row, rows: Iterator[Row], lat: str | None, lon: str | None) -> tuple[Row, list[Row]]:
    """A title may speak of latitude and longitude too. The header is the last such row before any numbers.

    Gives it, and the rows below it that had to be read.
    """
    passed: list[Row] = []
    for row in rows:
        passed.append(row)
        if has_positions(row[1], lat, lon):
            header, passed = row, []
        elif len(passed) > 20 or sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in row[1]) > 1:
            break
    return header, passed


def _splittings(text: str, entry: Entry) -> Iterator[tuple[str, str, Iterator[Row]]]:
    for separator in _SEPARATORS:
        if separator == " ":
            yield str(entry), separator, _spaced_rows(text)
        elif separator in text:
            yield str(entry), separator, _separated_rows(text, separator, entry)


def _spaced_rows(text: str) -> Iterator[Row]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        if cells:
            yield number, cells


def _separated_rows(text: str, separator: str, entry: Entry) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield number, stripped
            number = reader.line_num + 1
    except csv.Error as error:
        raise XinterpError(f"Row {number} of {entry} cannot be read ({error}). Look for an unclosed quote.") from None


def _is_workbook(entry: Entry) -> bool:
    return any(each.members[-1] == "xl/workbook.xml" for each in entry.contents())


def _sheets(data: bytes, entry: Entry) -> Iterator[tuple[str, None, Iterator[Row]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(info.file_size for info in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise entry.too_large()
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for sheet in book.worksheets:
            # Some programs record a wrong size, and rows past it would be lost.
            sheet.reset_dimensions()
            sheets.append((sheet.title, [list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True)]))
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through.
        raise XinterpError(f"{entry} is not a readable workbook ({error}). Save it again, or as CSV.") from error
    for title, rows in sheets:
        yield f"{entry} (sheet {title})", None, ((at, row) for at, row in enumerate(rows, 1) if any(row))


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Number(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


def _cells(found: _Found, is_header: Callable[[list[str]], bool]) -> tuple[list[str], list[Row]]:
    """The header, and the rows of data."""
    at, written = found.header
    header = [written[0].lstrip("#%!/ "), *written[1:]]
    if found.separator == " " and not header[0]:
        header = header[1:]
    every = [row for row in found.rows if row[1] not in (header, written) and not is_rule(row[1])]
    rows = without_comments(every, len(header), found.origin)
    if found.separator is None or all(len(cells) == len(header) for _, cells in rows):
        return header, rows
    lines = found.text.split("\n")
    if has_row_names(lines[at - 1], rows, lines, len(header)):
        return ["row_name", *header], rows
    unmarked = re.sub(r"^\s*[#%!/]+", lambda mark: " " * len(mark[0]), lines[at - 1])
    # A short last line with no line end was cut, and its cells are not merely blank.
    is_cut = rows[-1][0] == len(lines) and len(rows[-1][1]) < len(rows[0][1])
    if (
        found.separator == " "
        and not is_cut
        and (laid := respaced(unmarked, [lines[line - 1] for line, _ in rows], is_header))
    ):
        return laid[0], [(line, cells) for (line, _), cells in zip(rows, laid[1], strict=True)]
    return header, rows


def _assemble(origin: str, separator: str | None, header: list[str], rows: list[Row]) -> Table:
    width, body, short = len(header), [], []
    named = max((at + 1 for at, name in enumerate(header) if name), default=0)
    for line, cells in rows:
        if any(cells[width:]) or (separator == " " and len(cells) < width):
            raise XinterpError(
                f"Row {line} of {origin} has {len(cells)} cells, and the header has {width}. Put quotes round a "
                f"cell that holds {'a space' if separator == ' ' else repr(separator)}, and give every column a name."
            )
        if separator is not None and any(cell.count("\n") and cell.count(separator) >= width for cell in cells):
            raise XinterpError(f"Row {line} of {origin} opens a quote that swallows the rows below. Close it.")
        if len(cells) < named and separator is not None:
            short.append(line)
        body.append((line, cells + [""] * (width - len(cells))))
    if short:
        warn(
            f"{len(short)} row(s) of {origin} have fewer cells than the header, first row {short[0]}. "
            "Their last columns are taken as missing: check that the file is not truncated."
        )
    columns: dict[str, list[str]] = {}
    for at, name in enumerate(header):
        cells = [row[at] for _, row in body]
        if name or any(cells):
            name = " ".join(name.split()) or f"column_{at + 1}"
            while name in columns:
                name += f"_{at + 1}"
            columns[name] = cells
    return Table(origin, columns, [line for line, _ in body], separator)
