"""The positions in a table of sites, checked, and the rows that have one."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.cf.conventions import LATITUDE, LONGITUDE, RADIANS, Role
from xinterp.errors import XinterpError, XinterpWarning, warn
from xinterp.io.archive import PathLike, locate
from xinterp.io.tables.headings import companion_column, position_columns, words_of
from xinterp.io.tables.numbers import Decimal, decimal_marks, degrees, is_missing, plain_number
from xinterp.io.tables.rows import Table, read_table

# No place has these coordinates, and archives use them for "unknown".
NO_POSITION = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 999, 999.9, 999.99, 999.999, 9999, 99999)
_COUNTED_BACKWARD = {"NS": ({"s"}, {"south"}), "EW": ({"w"}, {"west"})}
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
    """The decimal mark that the positions are written with."""


def read_sites(
    path: PathLike,
    lat: str | None = None,
    lon: str | None = None,
    *,
    skip_invalid: bool = False,
    encoding: str | None = None,
) -> SiteTable:
    table = read_table(locate(path), lat, lon, encoding)
    y_name, x_name, geographic = position_columns(table.columns, lat, lon, table.origin)
    units = _units_row(table, y_name, x_name)
    if units:
        table = table.take(range(1, len(table.lines)))
    written = table.columns[y_name] + table.columns[x_name]
    decimal: Decimal | None = None
    if not geographic and len(marks := decimal_marks(written)) == 1:
        decimal = marks.pop()
    elif any("." in cell or "," in cell for cell in written):
        decimal = "," if geographic and any("," in cell for cell in written) else "."
    y, x = (
        _angles(table, name, units.get(name, ""), role, skip_invalid)
        if geographic
        else _lengths(table, name, decimal or ".", skip_invalid)
        for name, role in ((y_name, LATITUDE), (x_name, LONGITUDE))
    )
    rows = usable_rows(y, x, geographic, table.origin, table.where, skip_invalid)
    return SiteTable(table.take(rows.tolist()), y_name, x_name, y[rows], x[rows], geographic, units, decimal)


def _units_row(table: Table, y_name: str, x_name: str) -> dict[str, str]:
    if not table.lines:
        return {}
    first = {name: cells[0] for name, cells in table.columns.items()}
    has_number = any(plain_number(cell, mark) for cell in first.values() for mark in (".", ","))
    pair = first[y_name], first[x_name]
    if has_number or any(character.isdigit() for character in "".join(pair)) or all(map(is_missing, pair)):
        return {} if pair != ("m", "m") else first
    return {name: cell.strip("()[]") for name, cell in first.items() if cell}


def _angles(table: Table, name: str, unit: str, role: Role, skip_invalid: bool) -> Floats:
    hemispheres = "NS" if role is LATITUDE else "EW"
    if "deg" in name.lower() and (minutes := companion_column(table.columns, role, ("min", "minutes"))):
        raise XinterpError(
            f"{table.origin} splits a position between {name!r} and {minutes!r}. Join them in one column, as 33 54."
        )
    cells = table.columns[name]
    if side := companion_column(table.columns, role, ("hem", "hemisphere", "dir", hemispheres.lower())):
        cells = [
            cell if is_missing(cell) else cell + letter for cell, letter in zip(cells, table.columns[side], strict=True)
        ]
    values = _parsed(table, name, cells, lambda cell: degrees(cell, hemispheres), skip_invalid)
    values[np.isin(values, NO_POSITION)] = np.nan
    notes = _heading_notes(name, unit, role)
    if notes & RADIANS:
        values = np.degrees(values)
    if notes in _COUNTED_BACKWARD[hemispheres]:
        bare = np.array([not cell.upper().strip("-+.,0123456789 °'\"") for cell in cells])
        if np.any(values[bare] < 0) and np.any(values[bare] > 0):
            raise XinterpError(
                f"The column {name!r} of {table.origin} is headed as counting south or west, and holds both signs, so "
                "it is ambiguous. Give each cell its hemisphere, as 70.6W, or head it with the plain name."
            )
        values[bare] = -np.abs(values[bare])
    return values


def _heading_notes(name: str, unit: str, role: Role) -> set[str]:
    """What a position's heading says besides its name and that it is in degrees."""
    return set(words_of(f"{name} {unit}")) - role.names - {"deg", "degree", "degrees", "decimal"}


def _lengths(table: Table, name: str, decimal: Decimal, skip_invalid: bool) -> Floats:
    def length(cell: str) -> float | None:
        plain = "nan" if is_missing(cell) else plain_number(cell, decimal)
        return None if plain is None else float(plain)

    return _parsed(table, name, table.columns[name], length, skip_invalid)


def _parsed(
    table: Table, name: str, cells: list[str], parse: Callable[[str], float | None], skip_invalid: bool
) -> Floats:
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


def is_station_table(path: PathLike) -> bool:
    """Whether a header names the positions. Without this, a table of numbers would pass for a small map."""
    entry = locate(path)
    is_workbook = str(entry).lower().endswith(".xlsx")
    if not is_workbook and (entry.is_zip() or not _WORD.search(entry.head(4096).replace(b"\0", b""))):
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", XinterpWarning)
            return bool(read_sites(path, skip_invalid=True).y.size)
    except XinterpError:
        return False
