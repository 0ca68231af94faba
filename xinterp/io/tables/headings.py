"""What a table's column names say: which are positions and which are labels."""

import re
from collections.abc import Collection, Iterable

from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, Role
from xinterp.errors import XinterpError, listed, suggestion

_UNIT_WORDS = frozenset({"deg", "degree", "degrees", "dd", "decimal", "n", "e", "north", "east", "m", "km", "wgs"})
_NETWORKS = frozenset({"wmo", "wban", "usaf", "icao", "stid", "stationid"})
_PLACES = frozenset({"station", "site", "stn"})
_NUMBERING = frozenset({"number", "no", "nr", "code"})
_ELEVATIONS = frozenset({"elev", "elevation", "alt", "altitude", "height"})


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
    found = [
        bool(_candidates(names, *each))
        for each in ((LATITUDE, lat), (LONGITUDE, lon), (PLANE_Y, None), (PLANE_X, None))
    ]
    return (PLANE_Y, PLANE_X) if all(found[2:]) and not (all(found[:2]) or lat or lon) else (LATITUDE, LONGITUDE)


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


def names_station(name: str) -> bool:
    """Whether the column tells one station from another."""
    words = words_of(name)
    if not words:
        return False
    numbered = words[0] in _PLACES and set(words) <= _PLACES | _NUMBERING
    return numbered or words[0] in _NETWORKS or words[-1] in ("id", "name") or words[0] in ("id", "name")


def is_identifier(name: str) -> bool:
    """Whether the column holds labels, so that its digits are no measurement."""
    return names_station(name) or words_of(name)[-1:] == ["code"]


def companion_column(names: Collection[str], role: Role, endings: Collection[str]) -> str | None:
    """A column such as lat_min or NS, which holds a further part of a position."""
    spellings = {stem + ending for stem in role.names for ending in endings} | ({"ns", "ew"} & set(endings))
    return next((name for name in names if "".join(words_of(name)) in spellings), None)


def describes_station(name: str) -> bool:
    """Whether the column is a property of the place, such as its elevation, and not a reading."""
    return bool(set(words_of(name)) & _ELEVATIONS)
