"""The positions in a table of sites, checked, and the rows that have one."""

import functools
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.cf.conventions import LATITUDE, LONGITUDE, RADIANS, Role
from xinterp.errors import XinterpError, XinterpWarning, check_choice, warn
from xinterp.io.archive import PathLike, locate
from xinterp.io.tables.headings import minutes_column, position_columns, words_of
from xinterp.io.tables.hemispheres import LETTERS, side_columns, signed_by_column, signed_by_heading
from xinterp.io.tables.numbers import (
    Decimal,
    Number,
    any_number,
    decimal_marks,
    degrees,
    is_missing,
    names_side,
    plain_number,
    proves_grouping,
)
from xinterp.io.tables.rows import Table, has_header, read_table

# No place has these coordinates, and archives use them for "unknown".
NO_POSITION = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 999, 999.9, 999.99, 999.999, 9999, 99999)
_PACKED_MINUTES = re.compile(r"dd\W?mm|\bdms\b|_dms\b", re.IGNORECASE)
_WORD = re.compile(rb"lat|north|\by\b", re.IGNORECASE)


@dataclass(frozen=True)
class SiteTable:
    table: Table
    y_name: str
    x_name: str
    y: Floats
    x: Floats
    geographic: bool
    units: dict[str, str]
    """From a row of units under the header, if there is one."""
    decimal: Decimal | None
    """The decimal mark that was given, or else that the positions are written with."""
    missing: Sequence[str] | None = None

    def without_markers(self) -> Table:
        """For reading times. A marker that could be an hour, a day or a year stays."""
        markers = [each for each in self.missing or () if not (each.isdecimal() and int(each) < 9999)]
        return _blanked(self.table, self.table.columns, markers)

    @functools.cached_property
    def marks(self) -> set[Decimal]:
        """The decimal marks that any cell proves."""
        return decimal_marks(self._written)

    @functools.cached_property
    def groupings(self) -> set[Decimal]:
        """The decimal marks that some cell has together with a mark of thousands."""
        return {mark for mark in self.marks if proves_grouping(self._written, mark)}

    @functools.cached_property
    def _written(self) -> set[str]:
        return {cell for cells in self.table.columns.values() for cell in cells if not isinstance(cell, Number)}


def read_sites(
    path: PathLike,
    lat: str | None = None,
    lon: str | None = None,
    *,
    skip_invalid: bool = False,
    encoding: str | None = None,
    decimal: Decimal | None = None,
    missing: Sequence[str] | None = None,
) -> SiteTable:
    """A marker in `missing` counts in a position's column only if it could not be a position."""
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    table = read_table(locate(path), lat, lon, encoding)
    y_name, x_name, geographic = position_columns(table.columns, lat, lon, table.origin)
    units = _units_row(table, y_name, x_name)
    if units is not None:
        table = table.take(range(1, len(table.lines)))
    units = units or {}
    for name, limit in ((y_name, 90), (x_name, 360)):
        table = _blanked(table, [name], [each for each in missing or () if not _is_within(each, limit)])
    written = table.columns[y_name] + table.columns[x_name]
    if decimal is None and not geographic and len(marks := decimal_marks(written)) == 1:
        decimal = marks.pop()
    elif decimal is None and any("." in cell or "," in cell for cell in written):
        decimal = "," if geographic and any("," in cell for cell in written) else "."
    if geographic:
        columns = zip((y_name, x_name), side_columns(table, y_name, x_name), (LATITUDE, LONGITUDE), strict=True)
        y, x = (_angles(table, name, units.get(name), side, role, skip_invalid) for name, side, role in columns)
    else:
        y, x = (_lengths(table, name, decimal or ".", skip_invalid) for name in (y_name, x_name))
        # On a plane, only both together are sure to be no place.
        y[(y == x) & (y < 0) & np.isin(y, NO_POSITION)] = np.nan
    rows = usable_rows(y, x, geographic, table.origin, table.where, skip_invalid)
    return SiteTable(table.take(rows.tolist()), y_name, x_name, y[rows], x[rows], geographic, units, decimal, missing)


def _is_within(marker: str, limit: float) -> bool:
    return (number := any_number(marker)) is not None and abs(number) <= limit


def _blanked(table: Table, names: Iterable[str], markers: Sequence[str]) -> Table:
    if not markers:
        return table
    numbers, columns = set(map(any_number, markers)) - {None}, dict(table.columns)
    for name in names:
        blank = {cell for cell in set(columns[name]) if cell in markers or any_number(cell) in numbers}
        columns[name] = ["" if cell in blank else cell for cell in columns[name]]
    return replace(table, columns=columns)


def _units_row(table: Table, y_name: str, x_name: str) -> dict[str, str] | None:
    """The units, if the first row holds them."""
    if not table.lines:
        return None
    first = {name: cells[0] for name, cells in table.columns.items()}
    pair = first[y_name], first[x_name]
    if all(cell in ("", "-") for cell in first.values()):
        return {}
    # A unit may be a number, such as 1, so these alone settle it.
    if not all(re.fullmatch(r"[(\[]?(deg|°|decimal)\D*|m", cell.lower()) and cell != "M" for cell in pair):
        has_number = any(any_number(cell) is not None for cell in first.values())
        if has_number or any(character.isdigit() for character in "".join(pair)) or all(map(is_missing, pair)):
            return None
    return {name: cell.strip("()[]") for name, cell in first.items() if cell}


def _angles(table: Table, name: str, unit: str | None, side: str | None, role: Role, skip_invalid: bool) -> Floats:
    cells, heading = table.columns[name], f"{name} ({unit})" if unit else name
    values = _parsed(table, name, lambda cell: degrees(cell, LETTERS[role.label]), skip_invalid)
    values[np.isin(values, NO_POSITION)] = np.nan
    _require_whole_angles(table, name, values, role)
    if _PACKED_MINUTES.search(heading) and all(is_missing(cell) or plain_number(cell, ".") for cell in set(cells)):
        warn(f"The column {heading!r} of {table.origin} is read as decimal degrees. Write minutes apart, as 45 30.")
    if RADIANS.intersection(words_of(heading)):
        with np.errstate(over="ignore"):
            values = np.degrees(values)
    lettered = {cell for cell in set(cells) if names_side(cell)}
    bare = np.array([cell not in lettered for cell in cells], bool)
    if side:
        signed, bare = signed_by_column(values, bare, table.columns[side], role)
        if not skip_invalid and (opposed := np.flatnonzero(np.isinf(signed) & np.isfinite(values))).size:
            row = int(opposed[0])
            raise XinterpError(
                f"The {role.label} {cells[row]!r} does not fit the hemisphere {table.columns[side][row][:40]!r} in "
                f"column {side!r} ({table.where(row)}). Correct one, or pass skip_invalid=True to skip such rows."
            )
        values = signed
    return signed_by_heading(values, bare, heading, role, table.origin)


def _require_whole_angles(table: Table, name: str, values: Floats, role: Role) -> None:
    minutes = minutes_column(list(table.columns), name, role)
    known = values[np.isfinite(values)]
    if minutes and (words_of(name)[-1:] in (["m"], ["s"]) or np.all(known % 1 == 0)):
        raise XinterpError(
            f"{table.origin} splits a position between columns, with its minutes in {minutes!r}. "
            "Join them in one column, as 33 54."
        )


def _lengths(table: Table, name: str, decimal: Decimal, skip_invalid: bool) -> Floats:
    def length(cell: str) -> float | None:
        plain = "nan" if is_missing(cell) else plain_number(cell, decimal)
        return None if plain is None else float(plain)

    return _parsed(table, name, length, skip_invalid)


def _parsed(table: Table, name: str, parse: Callable[[str], float | None], skip_invalid: bool) -> Floats:
    cells = table.columns[name]
    values = {cell: parse(cell) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None and not skip_invalid:
            raise XinterpError(
                f"{cell[:40]!r} in column {name!r} ({table.where(cells.index(cell))}) is not such a position. "
                "Write it like -12.5, 12.5S or 45°30'W; if the columns are swapped, name them with lat= and lon=; "
                "or pass skip_invalid=True to skip such rows."
            )
    # Infinity is impossible as a position, and is counted with those.
    return np.array([np.inf if values[cell] is None else values[cell] for cell in cells], np.float64)


def usable_rows(
    y: Floats, x: Floats, geographic: bool, origin: str, where: Callable[[int], str], skip_invalid: bool
) -> Indices:
    """Rows without a position are dropped, and counted. An impossible one is an error unless it is to be skipped."""
    absent = np.isnan(y) | np.isnan(x)
    y_limit, x_limit = (90.0, 360.0) if geographic else (np.finfo(float).max,) * 2
    impossible = ~absent & ((np.abs(y) > y_limit) | (np.abs(x) > x_limit))
    if impossible.any() and not skip_invalid:
        row = int(impossible.argmax())
        if not geographic:
            fault = f"The position ({y[row]:g}, {x[row]:g}) is not finite ({where(row)}). Correct it,"
        elif abs(y[row]) > y_limit:
            fault = (
                f"Latitude {y[row]:g} is outside -90..90 ({where(row)}). "
                "If the columns are swapped, name them with lat= and lon=;"
            )
        else:
            fault = f"Longitude {x[row]:g} is outside -360..360 ({where(row)}). Correct it,"
        raise XinterpError(f"{fault} or pass skip_invalid=True to skip such rows ({impossible.sum()} here).")
    (rows,) = np.nonzero(~absent & ~impossible)
    if rows.size == 0:
        raise XinterpError(f"{origin} has no row with a position. Check that the table was saved whole.")
    for dropped, reason in ((absent, "without a position"), (impossible, "with an impossible position")):
        if dropped.any():
            count = int(dropped.sum())
            warn(f"Dropped {count} row{'s' * (count > 1)} {reason}; the first is {where(int(dropped.argmax()))}.")
    return rows


def is_station_table(path: PathLike, lat: str | None = None, lon: str | None = None) -> bool:
    """Whether a header names the positions. Without this, a table of numbers would pass for a small map."""
    entry = locate(path)
    is_workbook = str(entry).lower().endswith(".xlsx")
    if not is_workbook and (entry.is_zip() or not (lat or lon or _WORD.search(entry.head(4096).replace(b"\0", b"")))):
        return False
    try:
        with warnings.catch_warnings(action="ignore", category=XinterpWarning):
            # A table with a fault is still a table, so that its own reader names the fault.
            return has_header(entry, lat, lon) or bool(read_sites(path, lat, lon, skip_invalid=True).y.size)
    except XinterpError:
        return False
