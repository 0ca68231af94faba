"""Tell a table's rows of data from comments, rules and totals, and find cells that spaces alone do not part."""

import itertools
import re
from collections.abc import Callable, Iterator

import numpy as np

from xinterp.errors import warn
from xinterp.io.tables.numbers import PLAIN_NUMBER, is_missing

Row = tuple[int, list[str]]

_COMMENT = re.compile(r"#+|%|//")
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|mean|average|avg|median):?", re.IGNORECASE)
_WIDELY_PARTED = re.compile(r"\S+(?: \S+)*")
_DATE_THEN_CLOCK = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d\S*|\S+")
_MOST_ALIGNED_CHARACTERS = 2000


def is_rule(cells: list[str]) -> bool:
    """A code fence, or a line under the header."""
    drawn = cells[0] + cells[-1] + cells[len(cells) // 2]
    return cells[0].startswith("```") or (("---" in drawn or "===" in drawn) and not "".join(cells).strip("-=:+ "))


def _is_marked(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) and not is_missing(cells[0])


def without_comments(rows: list[Row], width: int, origin: str) -> list[Row]:
    """A marked row that would otherwise be data is a comment, unless it is of a station such as #4."""
    marked = {line: cells for line, cells in rows if _is_marked(cells)}
    if not marked:
        return rows
    numbered = [bool(re.match(r"[-+]?\.?\d", cells[0])) for line, cells in rows if line not in marked and cells[0]]
    kept, doubted = {}, []
    for line, cells in marked.items():
        first = _COMMENT.sub("", cells[0], count=1)
        if len(cells) != width or not first or first[0].isspace():
            continue
        if not any(PLAIN_NUMBER.match(cell) for cell in cells[1:]):
            # Units may be marked, as their header is.
            if line == rows[0][0] and any(cell.lower().startswith(("deg", "°")) for cell in (first, *cells)):
                kept[line] = [first, *cells[1:]]
        elif not numbered or (first[0].isdigit() and not any(numbered)):
            kept[line] = cells
        elif not all(numbered):
            doubted.append(line)
    if doubted:
        warn(
            f"Skipped {len(doubted)} row(s) of {origin} as commented out; the first is row {doubted[0]}, "
            f"{marked[doubted[0]][0][:40]!r}. If that is a station's name, remove its mark."
        )
    return [(line, kept.get(line, cells)) for line, cells in rows if line in kept or line not in marked]


def without_summary(rows: list[Row], origin: str) -> list[Row]:
    """Totals and means at the foot would pass for stations."""

    def label(row: Row) -> str:
        return next(filter(None, row[1]), "")

    foot = list(itertools.takewhile(lambda row: _SUMMARY.fullmatch(label(row)), reversed(rows)))
    # In a long table, the first column may name a statistic on any row.
    if not foot or len(foot) == len(rows) or any(_SUMMARY.fullmatch(label(row)) for row in rows[: -len(foot)]):
        return rows
    warn(
        f"Skipped {len(foot)} row(s) at the foot of {origin} as a summary; the first is row {foot[-1][0]}, "
        f"{label(foot[-1])!r}. If that is a station, rename it."
    )
    return rows[: -len(foot)]


def has_row_names(header: str, rows: list[Row], lines: list[str], width: int) -> bool:
    """R's write.table starts each row with a quoted name, and gives that column no heading."""
    return header.startswith('"') and all(len(cells) == width + 1 and lines[at - 1][:1] == '"' for at, cells in rows)


def respaced(
    header: str, lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[list[str], list[list[str]]] | None:
    """The header and the rows of a table whose cells hold spaces or are blank, if its layout shows them."""
    header, lines = header.expandtabs(), [line.expandtabs() for line in lines]
    for names, rows in _layouts(header, lines):
        # Where columns stand well apart, 45 30 under a position's heading is an angle.
        angles = [name for name in _WIDELY_PARTED.findall(header) if re.match("lat|lon", name.lower())]
        if is_header(names) and all(len(cells) == len(names) for cells in rows):
            others = {cells[at] for at, name in enumerate(names) if name not in angles for cells in rows}
            if not any(map(_is_several_numbers, others)):
                return names, rows
    return None


def _layouts(header: str, lines: list[str]) -> Iterator[tuple[list[str], list[list[str]]]]:
    is_padded = any("  " in line for line in (header, *lines))
    for heading in (_WIDELY_PARTED, re.compile(r"\S+(?: [(\[][^)\]]{0,40}[)\]])?")):
        found = list(heading.finditer(header))
        names = [each[0] for each in found]
        if is_padded and (cuts := _gutters([each.span() for each in found], lines)):
            yield names, [[line[start:end].strip() for start, end in itertools.pairwise(cuts)] for line in lines]
        for cell in (_WIDELY_PARTED, _DATE_THEN_CLOCK):
            yield names, [cell.findall(line) for line in lines]


def _gutters(headings: list[tuple[int, int]], lines: list[str]) -> list[int] | None:
    """Where to cut each line: in the widest strip between two headings that is blank all the way down."""
    longest = max(len(line) for line in lines)
    if not headings or max(longest, headings[-1][1]) > _MOST_ALIGNED_CHARACTERS:
        return None
    written = np.zeros(max(longest, headings[-1][1]), bool)
    for line in lines:
        written[: len(line)] |= np.frombuffer(line.encode("utf-32-le", "replace"), np.uint32) != ord(" ")
    profile, cuts = "".join(np.where(written, "x", " ")), [0]
    for (_, end), (start, _) in itertools.pairwise(headings):
        strips = [each.span() for each in re.finditer(" +", profile[end:start])]
        if not strips:
            return None
        cuts.append(end + max(strips, key=lambda span: (span[1] - span[0], span[0]))[0])
    return [*cuts, written.size]


def _is_several_numbers(cell: str) -> bool:
    return len(words := cell.split()) > 1 and all(map(PLAIN_NUMBER.fullmatch, words))
