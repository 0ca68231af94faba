"""What a table's column names say: which are positions and which are labels."""

import re
from collections.abc import Collection, Iterable, Sequence

from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, RADIANS, Role
from xinterp.errors import XinterpError, listed, suggestion

_UNIT_WORDS = frozenset({"deg", "degree", "degrees", "dd", "decimal", "n", "e", "north", "east", "m", "km", "wgs"})
_SIGN_WORDS = frozenset({"s", "w", "south", "west", "positive", "negative", "pos", "neg", "is", "for"})
NOTE_WORDS = _UNIT_WORDS | _SIGN_WORDS | RADIANS | {"dec", "degs", "in"}
"""What a position's heading may say without making it another quantity."""
SIDE_WORDS = frozenset({"hem", "hemi", "hemis", "hemisphere", "ns", "ew"})
VAGUE_SIDE_WORDS = frozenset({"dir", "direction", "ref", "sign", "side"})
_ABOUT_POSITIONS = SIDE_WORDS | VAGUE_SIDE_WORDS | {"err", "error", "sigma", "std", "uncertainty"}
_GLUED = re.compile(
    r"(dec|decimal)?(latitude|longitude|lat|long|lon)?(degrees?|deg|dd|dec)?(north|south|east|west|[nw]|(?<=deg)e)?"
)
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_NETWORKS = frozenset({"wmo", "wban", "usaf", "icao", "stid", "stationid"})
_PLACES = frozenset({"station", "site", "stn"})
_NUMBERING = frozenset({"number", "no", "nr", "code"})
_MINUTES = ("min", "mins", "minutes")
_ELEVATIONS = frozenset({"elev", "elevation", "alt", "altitude", "height"})


def words_of(name: str) -> list[str]:
    """The words of "decimalLatitude (deg N)", in lower case."""
    words = re.findall(r"[^\W\d_º]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())
    return [part for word in words for part in _unglued(word) if part]


def _unglued(word: str) -> tuple[str, ...]:
    return glued.groups() if (glued := _GLUED.fullmatch(word)) else (word,)


def _candidates(names: Iterable[str], role: Role, given: str | None) -> list[str]:
    names = list(names)
    if given is not None:
        return [name for name in names if name == given] or [
            name for name in names if name.lstrip("#% ").casefold() == str(given).strip().casefold()
        ]
    spelled = re.compile("|".join(sorted(role.names)))
    likely = [name for name in dict.fromkeys(names) if len(name) < 80 and spelled.search(name.lower())]
    words = {name: own for name in likely if role.names.intersection(own := words_of(name))}
    is_plane = role in (PLANE_Y, PLANE_X)
    for notes in (_UNIT_WORDS,) if is_plane else (_UNIT_WORDS, NOTE_WORDS):
        if plain := [name for name in words if len(set(words[name]) - notes) == 1]:
            return plain
    if is_plane:
        return []
    twins = {
        tuple(words_of(_BRACKETS.sub("", name))) for name in set(names) if len(name) < 80 and "lat" in name.lower()
    }
    qualified = [name for name in words if _is_qualified(name, role, twins)]
    return [name for name in qualified if not _ABOUT_POSITIONS.intersection(words[name])] or qualified


def _is_qualified(name: str, role: Role, twins: set[tuple[str, ...]]) -> bool:
    """Whether it is a heading such as "Station Lat" or "Longitude (positive to the west)"."""
    stem = _BRACKETS.sub("", name)
    stem = stem if role.names.intersection(words_of(stem)) else name
    words = words_of(stem)
    if len(stem) >= 40 or len(set(words) - NOTE_WORDS) > 4:
        return False
    # "long" inside a longer name, such as long_wave, is more often another word, unless "lat" has the same company.
    twin = tuple("lat" if word == "long" else word for word in words)
    return bool((role.names - {"long"}).intersection(words)) or words == ["long"] or twin in twins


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


def minutes_column(names: Sequence[str], position: str, role: Role) -> str | None:
    """A column such as lat_min, if it could hold the minutes of the position. It may be the position's own."""
    rests = {name: "".join(word for word in words_of(name) if word not in role.names) for name in names}
    if "max" in rests.values():
        return None
    own = [name for name in names if role.names.intersection(words_of(name)) and rests[name] in ("m", *_MINUTES)]
    following = [name for name in names[names.index(position) + 1 :][:1] if rests[name] in _MINUTES]
    is_twice = sum(rest in _MINUTES for rest in rests.values()) > 1
    return next(iter(own + following * is_twice), None)


def describes_station(name: str) -> bool:
    """Whether the column is a property of the place, such as its elevation, and not a reading."""
    return bool(set(words_of(name)) & _ELEVATIONS)
