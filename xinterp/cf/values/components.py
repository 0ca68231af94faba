"""Which variables are components of a horizontal vector, by CF's standard names."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from xinterp.cf.conventions import text_attribute
from xinterp.cf.metadata.cell_methods import clauses_of

_COMPASS = frozenset({"eastward", "northward", "westward", "southward"})
_DIRECTIONS = _COMPASS | {"x", "y"}
# A name with one of these words is a size, an angle or a place, whatever direction it mentions.
_UNSIGNED = frozenset({"square", "magnitude", "variance", "length", "angle", "coordinate", "streamfunction"})
# The statistics that change sign with their values. A maximum would become a minimum.
_ODD_STATISTICS = frozenset({"point", "mean", "sum", "median", "mid_range", "mode"})
_SPREADS = frozenset(
    {"variance", "standard_deviation", "range", "root_mean_square", "sum_of_squares", "mean_absolute_value"}
)


def _quantity(attrs: Mapping[Hashable, Any]) -> str:
    """The standard name without its cause, as in "..._due_to_westward_gravity_waves"."""
    name = text_attribute(attrs, "standard_name")
    # A modifier, such as standard_error, follows a space.
    return "" if " " in name else name.partition("_due_to_")[0]


def reverses_over_pole(attrs: Mapping[Hashable, Any]) -> bool:
    """Whether the values change sign when both horizontal axes turn round. Two directions cancel."""
    words = _quantity(attrs).split("_")
    if sum(word in _DIRECTIONS for word in words) % 2 == 0 or not _UNSIGNED.isdisjoint(words):
        return False
    return all(clause.method in _ODD_STATISTICS for clause in clauses_of(attrs))


def is_spread(attrs: Mapping[Hashable, Any]) -> bool:
    """Whether the values say how much a quantity varies, and so point nowhere."""
    return any(clause.method in _SPREADS for clause in clauses_of(attrs))


def follows_compass(attrs: Mapping[Hashable, Any]) -> bool:
    """Whether a component is towards true east or north, and not along its grid."""
    return bool(re.search(rf"(?<!grid_)({'|'.join(_COMPASS)})", _quantity(attrs)))
