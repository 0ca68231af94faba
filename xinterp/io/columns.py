"""What a table's column names say: which are positions, times and identifiers."""

import itertools
import re
from collections.abc import Collection, Iterable

from xinterp.errors import XinterpError, listed, suggestion
from xinterp.grids.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, Role

_UNIT_WORDS = frozenset({"deg", "degree", "degrees", "dd", "decimal", "n", "e", "north", "east", "m", "km", "wgs"})
_IDENTIFIERS = frozenset({"id", "wmo", "wban", "usaf", "icao", "code", "stid", "stn", "stationid", "name"})
_PLACES = frozenset({"station", "site", "number", "no", "nr", "index"})
_ELEVATIONS = frozenset({"elev", "elevation", "alt", "altitude", "height"})
_TIMES = frozenset({"time", "date", "datetime", "timestamp", "datum", "fecha"})
_TIME_QUALIFIERS = frozenset({"utc", "gmt", "z", "valid", "obs", "observation"})


def words_of(name: str) -> list[str]:
    """The words of "decimalLatitude (deg N)", in lower case."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)", " ", name).lower())


def _candidates(names: Iterable[str], role: Role, given: str | None) -> list[str]:
    names = list(names)
    if given is not None:
        return [name for name in names if name == given] or [
            name for name in names if name.lstrip("#% ").casefold() == str(given).strip().casefold()
        ]
    words = {name: words_of(name) for name in names if len(name) < 40}
    plain = [name for name in words if len(rest := set(words[name]) - _UNIT_WORDS) == 1 and rest <= role.names]
    if plain or role in (PLANE_Y, PLANE_X):
        return plain
    # "long" and "lat" inside a longer name, such as long_wave, are more often other words.
    return [name for name in words if (role.names - {"long"}) & set(words[name]) and len(words[name]) < 5]


def _roles(names: Collection[str], lat: str | None, lon: str | None) -> tuple[Role, Role]:
    geographic = _candidates(names, LATITUDE, lat) or _candidates(names, LONGITUDE, lon)
    return (LATITUDE, LONGITUDE) if geographic or lat or lon else (PLANE_Y, PLANE_X)


def has_positions(cells: Collection[str], lat: str | None, lon: str | None) -> bool:
    y_role, x_role = _roles(cells, lat, lon)
    y, x = _candidates(cells, y_role, lat), _candidates(cells, x_role, lon)
    return bool(y and x and len({*y, *x}) > 1)


def position_columns(names: Collection[str], lat: str | None, lon: str | None, origin: str) -> tuple[str, str, bool]:
    """The two columns, and whether they are latitude and longitude rather than y and x."""
    roles, chosen = _roles(names, lat, lon), []
    for role, given, argument in zip(roles, (lat, lon), ("lat", "lon"), strict=True):
        found = _candidates(names, role, given)
        if len(found) != 1:
            raise XinterpError(
                f"{origin} has {len(found)} columns that could be the {role.label}: {listed(found or names)}. "
                f"Choose one with {argument}=."
            )
        chosen.append(found[0])
    return chosen[0], chosen[1], roles[0] is LATITUDE


def named_column(names: Collection[str], given: str, origin: str) -> str:
    found = _candidates(names, LATITUDE, given)
    if not found:
        raise XinterpError(f"{origin} has no column {given!r}.{suggestion(given, names)} It has {listed(names)}.")
    return found[0]


def is_identifier(name: str) -> bool:
    """Whether the column labels a station, so that its digits are no measurement."""
    words = set(words_of(name))
    return bool(words & _IDENTIFIERS) or bool(words and words <= _PLACES)


def describes_station(name: str) -> bool:
    """Whether the column is a property of the place, such as its elevation, and not a reading."""
    return bool(set(words_of(name)) & _ELEVATIONS)


def time_columns(names: Collection[str], origin: str) -> list[str]:
    """The column of times; or a date and a time of day; or a year, a month and so on; or none."""
    words = {name: [word for word in words_of(name) if word not in _TIME_QUALIFIERS] for name in names}
    by_word = {"".join(own): name for name, own in reversed(words.items())}
    found = [name for name in names if "".join(words[name]) in _TIMES or name.lower() == "valid"]
    clock = [by_word[word] for word in ("time", "hour") if word in by_word][:1]
    if "date" in by_word and len({*found, *clock}) == 2:
        return [by_word["date"], *clock] if clock else _one_of(found, origin)
    if found:
        return _one_of(found, origin)
    parts = list(itertools.takewhile(by_word.__contains__, ("year", "month", "day", "hour", "minute")))
    return [by_word[part] for part in parts]


def _one_of(found: list[str], origin: str) -> list[str]:
    if len(found) > 1:
        raise XinterpError(f"{origin} has more than one column of times: {listed(found)}. Choose one with time=.")
    return found
