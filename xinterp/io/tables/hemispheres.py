"""The sign of a position, where its heading or another column gives it."""

import re
from typing import Literal

import numpy as np

from xinterp.arrays import Flags, Floats
from xinterp.cf.conventions import LATITUDE, LONGITUDE, Role
from xinterp.errors import XinterpError, warn
from xinterp.io.tables.headings import NOTE_WORDS, SIDE_WORDS, VAGUE_SIDE_WORDS, words_of
from xinterp.io.tables.numbers import is_missing
from xinterp.io.tables.rows import Table

LETTERS = {LATITUDE.label: "NS", LONGITUDE.label: "EW"}
_SIDES = {
    LATITUDE.label: {
        **dict.fromkeys(("n", "north", "northern", "northward", "nord", "norte"), 1),
        **dict.fromkeys(("s", "south", "southern", "southward", "sud", "süd", "sur", "sul"), -1),
    },
    LONGITUDE.label: {
        **dict.fromkeys(("e", "east", "eastern", "eastward", "ost", "este"), 1),
        **dict.fromkeys(("w", "west", "western", "westward", "ouest", "oeste", "ovest"), -1),
    },
}
_SIGNS = {"positive": 1, "pos": 1, "plus": 1, "negative": -1, "neg": -1, "minus": -1}
# Not the hyphens of lon-W and Longitude - West, nor the signs of a range such as -180..+180.
_MINUS = re.compile(r"(?:^|(?<=[(\[,;/=]))\s*-(?!\d)|-\s*(?=[)\],;/=]|$)|(?<=\s)-(?=[^\W\d])")
_PLUS = re.compile(r"\+(?!\d)")

Counting = Literal["forward", "backward", "side", "unclear"]


def _counting(heading: str, role: Role) -> Counting:
    """A heading that is "backward" makes west positive. A "side" only names the west, and either sign is then met."""
    text = re.sub(r"['\u2019]s\b", "", heading.replace("\u2212", "-"))
    words = words_of(_PLUS.sub(" plus ", _MINUS.sub(" minus ", text)))
    # The s of "d m s" is for seconds.
    words = [word for last, word in zip(["", *words], words, strict=False) if word != "s" or last not in ("m", "min")]
    known = _SIDES[role.label]
    sides, signs = [known[word] for word in words if word in known], [_SIGNS[word] for word in words if word in _SIGNS]
    if signs and len(signs) <= len(sides):
        return "forward" if signs[0] == sides[0] else "backward"
    if role is LONGITUDE and not sides and words[-1:] == ["o"]:
        # Ost, or ouest.
        return "unclear"
    if set(sides) != {-1}:
        return "forward"
    named = next((at for at, word in enumerate(words) if word in role.names), -1)
    follows_name = any(word in known for word in words[named + 1 :])
    return "side" if follows_name or set(words) <= NOTE_WORDS | role.names | set(known) else "unclear"


def signed_by_heading(values: Floats, bare: Flags, heading: str, role: Role, origin: str) -> Floats:
    """Positive to the north or east. Only the `bare` values lack a hemisphere of their own."""
    counting, side = _counting(heading, role), "south" if role is LATITUDE else "west"
    given = values[bare & np.isfinite(values)]
    column = f"The column {heading!r} of {origin}"
    remedy = f"Head it '{role.label} ({side} positive)' or '{role.label}'"
    if counting == "unclear" and given.any():
        warn(f"{column} may count to the {side}, but is read with {side} negative. {remedy}, whichever is true.")
    if counting == "side" and np.any(given < 0):
        if np.any(given > 0):
            raise XinterpError(
                f"{column} is headed as counting {side}, and holds both signs, so it is ambiguous. {remedy}, "
                "whichever is true, or give each cell its hemisphere."
            )
        warn(f"{column} is headed {side} and holds negative numbers, which are taken as {side}. {remedy} to settle it.")
        return values
    return np.where(bare, 0.0 - values, values) if counting in ("backward", "side") else values


def _side(cell: str, role: Role) -> int | None:
    """1 or -1; 0 if the cell is empty; None if it names no hemisphere."""
    word = cell.lower().rstrip(".")
    if re.fullmatch("[ns][ew]", word):
        word = word[role is LONGITUDE]
    return 0 if is_missing(cell) and cell != "-" else _SIDES[role.label].get(word)


def side_columns(table: Table, y_name: str, x_name: str) -> list[str | None]:
    """The columns that hold the hemispheres of the two positions, known by their cells and their heading or place."""
    names, pairs = list(table.columns), ((y_name, LATITUDE), (x_name, LONGITUDE))
    others = [name for name in names if name not in (y_name, x_name)]

    def sides(name: str, role: Role) -> set[int | None]:
        return {_side(cell, role) for cell in set(table.columns[name])} - {0}

    def beside(position: str, role: Role, step: int) -> str | None:
        at = names.index(position) + step
        found = sides(names[at], role) if 0 <= at < len(names) and names[at] in others else None
        return names[at] if found and None not in found else None

    after, before = ([beside(name, role, step) for name, role in pairs] for step in (1, -1))
    # One such neighbour may be a wind direction. Two are no accident.
    placed = next((each for each in (after, before) if all(each) and each[0] != each[1]), [None, None])
    chosen = []
    for (position, role), paired, neighbour in zip(pairs, placed, after, strict=True):
        headed = [name for name in others if _heads_sides(name, role)]
        found = next((name for name in headed if sides(name, role) - {None}), paired)
        if found is None and neighbour and words_of(neighbour) == ["column"]:
            found = neighbour
        doubted = [name for name in headed if role.names & set(words_of(name)) and sides(name, role)]
        doubted += [neighbour] if neighbour and -1 in sides(neighbour, role) else []
        if found is None and doubted and not any(cell.startswith("-") for cell in table.columns[position]):
            warn(
                f"The column {doubted[0]!r} of {table.origin} may give the hemisphere of {position!r}, and is not "
                f"applied. If it does, head it {LETTERS[role.label]} and fill it with those letters."
            )
        chosen.append(found)
    return chosen


def _heads_sides(name: str, role: Role) -> bool:
    words = words_of(re.sub(r"(?i)(?<![a-z])(n\W?s|s\Wn|e\W?w|w\We)(?![a-z])", " ns ", name))
    endings = {name.lower().removeprefix(stem) for stem in role.names} - {name.lower()}
    is_glued = bool(endings & SIDE_WORDS or endings & VAGUE_SIDE_WORDS)
    rest = set(words) - role.names - {"gps", "indicator"}
    return is_glued or (bool(rest) and rest <= SIDE_WORDS | (VAGUE_SIDE_WORDS if role.names & set(words) else set()))


def signed_by_column(values: Floats, bare: Flags, cells: list[str], role: Role) -> tuple[Floats, Flags]:
    """The values, infinite where a cell of the hemispheres' column contradicts them; and those that are still bare."""
    lookup = {cell: _side(cell, role) for cell in set(cells)}
    sides = np.array([lookup[cell] for cell in cells], np.float64)
    # 255 beside a W may be counted either way round.
    opposed = ((sides > 0) & (values < 0)) | ((sides < 0) & (values > np.where(bare, 180, 0)))
    signed = np.where(sides < 0, 0.0 - np.abs(values), values)
    return np.where(opposed | (np.isnan(sides) & ~np.isnan(values)), np.inf, signed), bare & (sides == 0)
