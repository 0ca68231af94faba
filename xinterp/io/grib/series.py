"""Sort a GRIB file's fields into variables, so that no two share a place, and name those."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from xinterp.errors import listed, warn
from xinterp.io.grib.headers import Header

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)
Series = list[Header]


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def named_series(headers: list[Header]) -> dict[str, Series]:
    quantities = grouped(headers, lambda header: header.quantity).values()
    found = [each for series in quantities for each in _untangled(_without_copies(series), "")]
    grids = list(dict.fromkeys(header.quantity.grid for header in headers))

    def facets(series: Series, tiebreak: str) -> tuple[str, ...]:
        own = series[0].quantity
        grid = f"grid{grids.index(own.grid) + 1}"
        return own.level, own.step, "_".join(own.qualifiers), grid, own.parameter, own.axes, tiebreak

    described = [(series[0].quantity.name, facets(series, tiebreak), series) for series, tiebreak in found]
    # A wind's two components take the same suffixes, even if one is on fewer kinds of level.
    families = grouped(described, lambda each: re.sub(r"^v|v$", "u", each[0]))
    named: dict[str, Series] = {}
    for name, own, series in described:
        rivals = [each for each in families[re.sub(r"^v|v$", "u", name)] if each[1] != own]
        words = [name]
        for at, word in enumerate(own):
            # Each suffix is there only to tell it from those that the earlier ones do not.
            if any(other[at] != word for rival, other, _ in rivals if rival == name or at == 0):
                words.append(word)
            rivals = [each for each in rivals if each[1][at] == word]
        unique = re.sub(r"\W", "_", "_".join(filter(None, words)).replace(".", "p").replace("-", "m"))
        while unique in named:
            unique += "_"
        named[unique] = series
    if repeats := [name for name in named if "_repeat" in name]:
        warn(
            f"{headers[0].record.source} has fields with the same labels as earlier ones, and other values. "
            f"They are kept as {listed(repeats)}."
        )
    return named


def _place(header: Header) -> Hashable:
    return header.reference, header.step, header.level, header.numbers


def _clashes(series: Series) -> int:
    return len(series) - len(set(map(_place, series)))


def _without_copies(series: Series) -> Series:
    """Files that are joined often overlap."""
    return [
        each
        for rivals in grouped(series, _place).values()
        for each in (rivals if len(rivals) == 1 else {hash(each.record.read()): each for each in rivals}.values())
    ]


def _period(header: Header) -> str:
    return f"{header.period // 3600}h" if header.period % 3600 == 0 else f"{header.period / 60:g}min"


def _tiebreaks(series: Series) -> Iterator[dict[str, Series]]:
    yield grouped(series, _period)
    # A forecast may hold both its running total and the last few hours'.
    yield grouped(series, lambda header: "total" if header.period == header.step else "")
    for at in range(len(series[0].origin)):
        yield grouped(series, lambda header: header.origin[at])  # noqa: B023


def _untangled(series: Series, suffix: str) -> Iterator[tuple[Series, str]]:
    """With what tells each part from the others."""
    # A forecast that is no member of the ensemble beside it has no place along `number`.
    parts = grouped(series, lambda header: "" if header.numbers[0] is None else "members")
    if len(parts) > 1 and not any(header.numbers[0] for header in series):
        series = [header._replace(numbers=(0, *header.numbers[1:])) for header in series]
    elif len(parts) > 1:
        for word, part in parts.items():
            yield from _untangled(part, word)
        return
    if not (clashes := _clashes(series)):
        yield series, suffix
        return
    parts = min(_tiebreaks(series), key=lambda each: (sum(map(_clashes, each.values())), len(each)))
    if sum(map(_clashes, parts.values())) == clashes:
        seen, parts = Counter[Hashable](), defaultdict(list)
        for header in series:
            parts[f"repeat{count}" if (count := seen[_place(header)]) else ""].append(header)
            seen[_place(header)] += 1
    for word, part in parts.items():
        yield from _untangled(part, "_".join(filter(None, (suffix, word))))
