"""Read CF's `cell_methods`, and make it name the dimensions of a new grid."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from xinterp.grids.positions import Positions

AREA = "area"
# Names, each with its colon (older NCO has commas between them); then all up to the next name outside brackets.
_CLAUSE = re.compile(r"((?:[^\s:,()]+\s*[:,]\s*)+)((?:\([^)]*\)|(?![^\s:,()]+\s*[:,])[^\s(]+|\s)*)")


class Clause(NamedTuple):
    names: tuple[str, ...]
    text: str
    """The method, and what qualifies it."""

    @property
    def method(self) -> str:
        return re.split(r"[\s(]", self.text)[0].lower()


def clauses_of(attrs: Mapping[Hashable, Any]) -> list[Clause]:
    found = _CLAUSE.findall(text) if isinstance(text := attrs.get("cell_methods"), str) else []
    return [Clause(tuple(re.findall(r"[^\s:,]+", names)), rest.strip()) for names, rest in found]


def horizontal_names(grid: Positions) -> dict[str, int | None]:
    """What a clause may call the grid, in lower case; with 0 for the axis y, 1 for x, and None for neither."""
    names: dict[Hashable, int | None] = dict.fromkeys((AREA, *grid.dims, grid.y_name, grid.x_name))
    for axis, spellings in enumerate((("lat", "latitude"), ("lon", "longitude"))):
        names |= dict.fromkeys(spellings, axis if grid.geographic else None)
    if grid.are_axes:
        names |= {grid.y_name: 0, grid.dims[0]: 0, grid.x_name: 1, grid.dims[1]: 1}
    return {str(name).lower(): axis for name, axis in names.items()}


def sums_over_area(attrs: Mapping[Hashable, Any], grid: Positions) -> bool:
    """Whether the last thing done across the grid was to add up."""
    if not (clauses := clauses_of(attrs)):
        return False
    horizontal = horizontal_names(grid)
    methods = [each.method for each in clauses if any(name.lower() in horizontal for name in each.names)]
    return methods[-1:] == ["sum"]


def on_new_grid(attrs: Mapping[Hashable, Any], source: Positions, target: Positions, *, keeps_totals: bool) -> str:
    """With the target's axes in the place of the source's, or "area" if they do not correspond."""
    horizontal, old, new = horizontal_names(source), clauses_of(attrs), list[Clause]()
    is_parallel = source.are_axes and target.are_axes and source.shares_crs(target)

    def renamed(name: str) -> str:
        if name.lower() not in horizontal:
            return name
        axis = horizontal[name.lower()]
        return str(target.dims[axis]) if is_parallel and axis is not None else AREA

    for clause in old:
        names = tuple(dict.fromkeys(map(renamed, clause.names)))
        if clause.method == "sum" and not keeps_totals:
            names = tuple(name for name in clause.names if name.lower() not in horizontal)
        # Intervals are listed one for each name.
        text = clause.text if len(names) == len(clause.names) else re.sub(r"\s*\(\s*interval:[^)]*\)", "", clause.text)
        if names and (AREA not in names or Clause(names, text) not in new[-1:]):
            new.append(Clause(names, text))
    if new == old:
        return str(attrs["cell_methods"])
    return " ".join(f"{': '.join(clause.names)}: {clause.text}" for clause in new)
