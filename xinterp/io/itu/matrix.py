"""Parse a text file that holds a rectangle of numbers."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Floats
from xinterp.errors import XinterpError, warn
from xinterp.io.archive import Entry
from xinterp.io.text import decode

_MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "nan", "-nan", "-nan(ind)", "1.#qnan", "-1.#ind"})
_NOT_WORDS = frozenset({"inf", "infinity", "none", "true", "false"})
_COMMENTS = ("#", "%", "!", "```")
_MOST_TITLE_LINES = 20
# A minus sign that follows a digit starts the next fixed-width field.
_TOUCHING = re.compile(r"(?<=[\d.nN])-(?=[\d.])")

Splitter = Callable[[str], list[str]]


@dataclass(frozen=True)
class Matrix:
    values: Floats
    last_line: int


def read_matrix(entry: Entry) -> Matrix:
    text = decode(entry.read(), entry, has_words=False).replace("\u2212", "-").replace('"', "")
    written = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not _is_comment(line)]
    lines = [(number, line) for number, line in written if line.strip(" \t,;\xa0")]
    titles = next((at for at, (_, line) in enumerate(lines[:_MOST_TITLE_LINES]) if not _is_title(line)), 0)
    lines = lines[titles:]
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
    split = _splitter([line for _, line in lines], "," if "." not in text[text.index(lines[0][1]) :] else ".")
    rows = [_numbers(split(line), number, entry) for number, line in lines]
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
    return Matrix(np.stack(rows), lines[-1][0])


def _is_comment(line: str) -> bool:
    """A row that starts with a spreadsheet's error, such as #DIV/0!, is data, and must not vanish."""
    return line.lstrip().startswith(_COMMENTS) and not re.match(r"\s*#(N/A|[A-Z/0]+[!?]|#{3,}\s*[,;\t])", line)


def _is_title(line: str) -> bool:
    """Words, and few numbers: a row of data with one bad cell must stay, to be reported."""
    cells = [cell for cell in re.split(r"[\s,;]+", line[:2000]) if cell]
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
        return _fixed_width(lines) or (lambda line: _spaced(line.replace(decimal, ".")))
    # A separator that ends every line is no cell; one that ends only some is an empty cell.
    trailing = all(line.rstrip(" ").endswith(separator) for line in lines[:-1] or lines)
    loose_tabs = separator == "\t" and len({line.count("\t") for line in lines}) > 1

    def split(line: str) -> list[str]:
        line = line.rstrip() if loose_tabs else line.rstrip(" ").removesuffix(separator if trailing else "")
        return (line if separator == "," else line.replace(decimal, ".")).split(separator)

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


def _numbers(cells: list[str], line: int, entry: Entry) -> Floats:
    try:
        row = np.array(cells, np.float64)
    except ValueError:
        row = np.array([_number(cell, line, column, entry) for column, cell in enumerate(cells, 1)])
    if np.isinf(row).any():
        raise _not_a_number(cells[np.isinf(row).argmax()], line, int(np.isinf(row).argmax()) + 1, entry)
    return row


def _number(cell: str, line: int, column: int, entry: Entry) -> float:
    cell = cell.strip()
    try:
        # Fortran writes double precision as 1.5D+02.
        return np.nan if cell.lower() in _MISSING else float(cell.lower().replace("d", "e"))
    except ValueError:
        raise _not_a_number(cell, line, column, entry) from None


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
