"""The positions in a table of sites, checked, and the rows that have one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xinterp.arrays import Floats, Indices
from xinterp.errors import XinterpError, warn
from xinterp.io.archive import PathLike, locate
from xinterp.io.cells import Decimal, decimal_marks, degrees, is_missing, plain_number
from xinterp.io.columns import position_columns, words_of
from xinterp.io.table import Table, read_table

# No place has these coordinates, and archives use them for "unknown".
_NO_POSITION = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 999, 999.9, 999.99, 999.999, 9999, 99999)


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
        _angles(table, name, units.get(name, ""), sides, skip_invalid)
        if geographic
        else _lengths(table, name, decimal or ".", skip_invalid)
        for name, sides in ((y_name, "NS"), (x_name, "EW"))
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


def _angles(table: Table, name: str, unit: str, hemispheres: str, skip_invalid: bool) -> Floats:
    values = _parsed(table, name, lambda cell: degrees(cell, hemispheres), skip_invalid)
    values[np.isin(values, _NO_POSITION)] = np.nan
    words = set(words_of(f"{name} {unit}"))
    if words & {"rad", "radian", "radians"}:
        values = np.degrees(values)
    toward, away = ({"n", "north"}, {"s", "south"}) if hemispheres == "NS" else ({"e", "east"}, {"w", "west"})
    if words & away and not words & toward and not np.any(values < 0):
        # The column is headed "degrees west", and holds no sign of its own.
        values = -values
    return values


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
