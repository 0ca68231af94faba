"""Read a table of sites as people save it, into a header and rows of text."""

import csv
import io
import itertools
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from xinterp.errors import XinterpError, listed, warn
from xinterp.io.archive import MAX_UNPACKED_BYTES, Entry
from xinterp.io.tables.headings import has_positions
from xinterp.io.tables.numbers import Number
from xinterp.io.text import decode

Row = tuple[int, list[str]]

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


def read_table(entry: Entry, lat: str | None, lon: str | None, encoding: str | None = None) -> Table:
    """The table whose header names a latitude and a longitude. Anything above that header is a title."""
    if entry.is_zip() and not _is_workbook(entry):
        inside = entry.contents()
        if len(inside) != 1:
            raise XinterpError(f"{entry} holds {len(inside)} files. Name one of {listed(inside)}.")
        entry = inside[0]
    data = entry.read()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise XinterpError(f"{entry} is an old Excel workbook (.xls). Save it as .xlsx or CSV.")
    readings = _sheets(data, entry) if entry.is_zip() else _splittings(decode(data, entry, encoding), entry)
    tables, widest = [], list[str]()
    for origin, separator, rows in readings:
        for _, (_, cells) in zip(range(_MOST_TITLE_LINES), rows, strict=False):
            if has_positions(cells, lat, lon):
                cells, below = _last_header(cells, rows, lat, lon)
                # A title with a comma in it does not make the table below comma-separated.
                if not below or any(len(row) > 1 for _, row in below):
                    tables.append((origin, separator, cells, itertools.chain(below, rows)))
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
        warn(f"{entry} has {len(tables)} sheets of sites. Only the first was read: {tables[0][0]}.")
    return _assemble(*tables[0])


def _last_header(
    header: list[str], rows: Iterator[Row], lat: str | None, lon: str | None
) -> tuple[list[str], list[Row]]:
    """A title may speak of latitude and longitude too. The header is the last such row before any numbers.

    Gives it, and the rows below it that had to be read.
    """
    passed: list[Row] = []
    for row in rows:
        passed.append(row)
        if has_positions(row[1], lat, lon):
            header, passed = row[1], []
        elif len(passed) > 20 or sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in row[1]) > 1:
            break
    return header, passed


def _splittings(text: str, entry: Entry) -> Iterator[tuple[str, str, Iterator[Row]]]:
    text = unicodedata.normalize("NFC", text)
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


def _assemble(origin: str, separator: str | None, header: list[str], rows: Iterator[Row]) -> Table:
    header = [header[0].lstrip("#% "), *header[1:]]
    if separator == " " and not header[0]:
        header = header[1:]
    width, body, short = len(header), [], []
    named = max(at for at, name in enumerate(header) if name) + 1
    for line, cells in rows:
        if cells == header or _is_decoration(cells, width):
            continue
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


def _is_decoration(cells: list[str], width: int) -> bool:
    """A comment, a code fence, or a rule under the header. A station may well be called #4."""
    if cells[0].startswith(("#", "```")):
        return len(cells) != width or cells[0] == "#"
    return "---" in cells[0] + cells[-1] + cells[len(cells) // 2] and not "".join(cells).strip("-=:+ ")
