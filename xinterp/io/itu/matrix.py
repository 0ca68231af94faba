"""Parse a text file that holds a rectangle of numbers."""

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Floats
from xinterp.errors import XinterpError, warn
from xinterp.io.archive import Entry
from xinterp.io.itu.labels import has_labels
from xinterp.io.tables.numbers import Decimal, decimal_marks, plain_number, proves_grouping
from xinterp.io.text import decode

_MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "nan", "-nan", "-nan(ind)", "1.#qnan", "-1.#ind"})
_NOT_WORDS = frozenset({"inf", "infinity", "none", "true", "false"})
_COMMENTS = ("#", "%", "!", "```")
_MOST_TITLE_LINES = 20
# A minus sign that follows a digit starts the next fixed-width field.
_TOUCHING = re.compile(r"(?<=[\d.nN])-(?=[\d.])")
_CORNER = re.compile(r"\s*((?:lat|y)[\w\\/]{0,20})(?=[\s,;]+[-+]?\.?\d)", re.IGNORECASE)
_RASTERS = {
    "an ESRI ASCII grid": re.compile(r"(ncols|nrows)\s+\d+$", re.IGNORECASE),
    "a GRASS ASCII grid": re.compile(r"north:\s*\S+$", re.IGNORECASE),
    "a Surfer grid": re.compile(r"DSAA$"),
}

Line = tuple[int, str]
Splitter = Callable[[str], list[str]]


@dataclass(frozen=True)
class Matrix:
    values: Floats
    last_line: int
    labels: tuple[Floats, Floats] | None = None
    """Those of the rows and of the columns, if the file has them."""


def read_matrix(entry: Entry) -> Matrix:
    text = _unquoted(decode(entry.read(), entry, has_words=False).replace("\u2212", "-"))
    written = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not _is_comment(line)]
    lines = [(number, line) for number, line in written if re.search(r"[^\s,;]", line)]
    for kind, start in _RASTERS.items():
        if lines and start.match(lines[0][1].strip()):
            raise XinterpError(f"{entry} is {kind}, which is not read. Convert it with: gdal_translate -of netCDF")
    titles = next((at for at, (_, line) in enumerate(lines[:_MOST_TITLE_LINES]) if not _is_title(line)), 0)
    corner, lines = _without_corner(lines, titles)
    if not lines:
        raise XinterpError(f"{entry} holds no numbers. Check that the file was saved or downloaded whole.")
    for number, line in lines:
        # Python would read 5_0 as 50.
        if "_" in line:
            cells = re.split(r"[\s,;]+", line.strip())
            column = next(at for at, cell in enumerate(cells) if "_" in cell)
            raise _not_a_number(cells[column], number, column + 1, entry)
    kept = {number for number, _ in lines}
    if bare := [at for at, line in written if line.strip() and at not in kept and lines[0][0] < at < lines[-1][0]]:
        warn(f"Line {bare[0]} of {entry} holds only separators, and is skipped. If it is a row, write NaN in it.")
    decimal = _decimal_mark([line for _, line in lines])
    split = _splitter([line for _, line in lines], decimal)
    rows = _rows(lines, split, decimal, entry)
    width = Counter(row.size for row in rows).most_common(1)[0][0]
    for (number, _), row in zip(lines, rows, strict=True):
        if row.size != width:
            cause = "is truncated" if number == lines[-1][0] and row.size < width else "is ragged"
            raise XinterpError(
                f"{entry} {cause}: line {number} has {row.size} values, and other lines have {width}. "
                "Every row of a map has the same length. Mend that line, or fetch the file again."
            )
    if text.endswith(lines[-1][1]):
        _require_whole_last_value(split(lines[-1][1]), lines[-1][0], entry)
    values = np.stack(rows)
    if has_labels(values, corner or split(lines[0][1])[0].strip()):
        return Matrix(values[1:, 1:].copy(), lines[-1][0], (values[1:, 0], values[0, 1:]))
    if corner:
        raise _not_a_number(corner, lines[0][0], 1, entry)
    return Matrix(values, lines[-1][0])


def _unquoted(text: str) -> str:
    """A quoted cell may hold a comma, so then semicolons part the cells."""
    if '"' in text and re.search(r'(^|,)"[^",\n]*\d,\d[^"\n]*",|,"[^",\n]*\d,\d[^"\n]*"', text, re.MULTILINE):
        with contextlib.suppress(csv.Error):
            return "\n".join(";".join(next(csv.reader([line]))) for line in text.split("\n"))
    return text.replace('"', "")


def _without_corner(lines: list[Line], titles: int) -> tuple[str, list[Line]]:
    """The lines below the titles, and the word, such as lat/lon, that heads labelled rows."""
    for at in range(max(titles - 1, 0), min(titles + 1, len(lines) - 1)):
        (number, line), (_, below) = lines[at : at + 2]
        found = _CORNER.match(line)
        if found and not _is_title(line[found.end() :]) and len(_words(line)) == len(_words(below)):
            return found[1], [(number, "NaN" + line[found.end() :]), *lines[at + 1 :]]
    return "", lines[titles:]


def _words(line: str) -> list[str]:
    return [cell for cell in re.split(r"[\s,;]+", line) if cell]


def _decimal_mark(lines: list[str]) -> Decimal:
    if not any("." in line for line in lines):
        return ","
    cells = (cell for line in lines if "," in line and re.search("[;\t]", line) for cell in re.split("[;\t]", line))
    return "," if proves_grouping(map(str.strip, cells), ",") else "."


def _rows(lines: list[Line], split: Splitter, decimal: Decimal, entry: Entry) -> list[Floats]:
    """Plain rows are left to numpy, and only the others are read cell by cell."""
    rows: dict[int, Floats] = {}
    odd: dict[int, list[str]] = {}
    doubted, is_proven = "", decimal == "."
    for number, line in lines:
        cells = split(line)
        if not is_proven and "," in "".join(cells):
            doubted, is_proven = doubted or next(cell for cell in cells if "," in cell), "," in decimal_marks(cells)
        try:
            if decimal == "," and "." in line:
                raise ValueError(line)
            rows[number] = np.array(cells if decimal == "." else [cell.replace(",", ".") for cell in cells], np.float64)
        except ValueError:
            odd[number] = [cell.strip() for cell in cells]
    if not is_proven and plain_number(doubted.strip(), ","):
        warn(f"{doubted.strip()!r} in {entry} is read with a decimal comma. If commas mark thousands, remove them.")
    written = {cell for cells in odd.values() for cell in cells}
    is_grouped = proves_grouping(written, decimal)
    lookup = {cell: _number(cell, decimal, is_grouped) for cell in written}
    for number, line in lines:
        if number in odd:
            rows[number] = np.array([lookup[cell] for cell in odd[number]])
        if (bad := np.isinf(rows[number])).any():
            raise _not_a_number(split(line)[bad.argmax()].strip(), number, int(bad.argmax()) + 1, entry)
    return [rows[number] for number, _ in lines]


def _is_comment(line: str) -> bool:
    """A row that starts with a spreadsheet's error, such as #DIV/0!, is data, and must not vanish."""
    return line.lstrip().startswith(_COMMENTS) and not re.match(r"\s*#(N/A|[A-Z/0]+[!?]|#{3,}\s*[,;\t])", line)


def _is_title(line: str) -> bool:
    """Words, and few numbers: a row of data with one bad cell must stay, to be reported."""
    cells = _words(line[:2000])
    words = sum(cell[0].isalpha() and cell.lower() not in _MISSING | _NOT_WORDS for cell in cells)
    return words > 0 and (3 if cells[0][0].isalpha() else 2) * words >= len(cells)


def _splitter(lines: list[str], decimal: str) -> Splitter:
    sample = "\n".join(line[:20_000] for line in lines[:3] + lines[-1:])
    spaced = bool(re.search(r"[\dN] +[-+\dN]", sample))
    separator = next((mark for mark in ";\t" if mark in sample.strip() and not spaced), None)
    if separator is None and "," in sample and (not spaced or decimal == "."):
        separator = ","
    if separator == "\t" and re.search(r",\t|\t,", sample):
        separator = ","
    if separator is None:
        return _fixed_width(lines) or _spaced
    # A separator that ends every line is no cell; one that ends only some is an empty cell.
    trailing = all(line.rstrip(" ").endswith(separator) for line in lines[:-1] or lines)
    loose_tabs = separator == "\t" and len({line.count("\t") for line in lines}) > 1

    def split(line: str) -> list[str]:
        line = line.rstrip() if loose_tabs else line.rstrip(" ").removesuffix(separator if trailing else "")
        return line.split(separator)

    return split


def _spaced(line: str) -> list[str]:
    return (_TOUCHING.sub(" -", line) if "-" in line else line).split()


def _fixed_width(lines: list[str]) -> Splitter | None:
    """Where fields touch, the decimal points, which recur at one interval, give their width."""
    touching = next((line for line in lines if re.search(r"\.[\deEdD+]+\.", line)), None)
    if touching is None:
        return None
    gaps = np.diff([match.start() for match in re.finditer(r"\.", touching)])
    width = int(np.gcd.reduce(gaps))
    if width < 3 or len(touching.rstrip()) % width:
        return None
    return lambda line: [line[at : at + width] for at in range(0, len(line.rstrip()), width)]


def _number(cell: str, decimal: Decimal, is_grouped: bool) -> float:
    """Infinity, which no map holds, if it is no number."""
    if cell.lower() in _MISSING:
        return np.nan
    if not is_grouped and decimal == "." and "," in cell:
        return np.inf
    # Fortran writes double precision as 1.5D+02.
    return float(plain_number(cell.lower().replace("d", "e"), decimal) or "inf")


def _not_a_number(cell: str, line: int, column: int, entry: Entry) -> XinterpError:
    return XinterpError(
        f"{entry} has {cell[:30]!r} on line {line} (value {column}), and a text map holds only finite numbers "
        "and NaN. Mend that line, or check that it is the right file."
    )


def _require_whole_last_value(cells: list[str], line: int, entry: Entry) -> None:
    """With no final line end, the only sign of a cut is a last number written unlike all before it."""
    forms = [re.sub(r"\d", "0", re.sub(r"^\s*[-+]?\d*", "", cell)).replace("-", "+") for cell in cells]
    if not cells[-1] or (len(forms) > 20 and len(set(forms[:-1])) == 1 and len(forms[-1]) < len(forms[0])):
        raise XinterpError(
            f"{entry} is truncated: line {line} ends in {cells[-1].strip()!r}, with fewer digits than the rest. "
            "Fetch the file again, or end that line with a line break if it is whole."
        )
