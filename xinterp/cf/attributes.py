"""Which attributes and encodings still hold for values on a new grid."""

from collections.abc import Container, Hashable

import xarray as xr

PACKING = ("scale_factor", "add_offset")
# Readers blank whatever lies outside these, and they are in packed units where the data were packed.
VALID_RANGE = ("valid_range", "valid_min", "valid_max")
_OF_THE_OLD_GRID = ("grid_mapping", "coordinates", "actual_range")
_LASTING_ENCODINGS = ("zlib", "complevel", "shuffle", "fletcher32", "calendar")


def referenced(variable: xr.Variable, key: str) -> list[str]:
    """The variable names in a CF attribute such as "area: cell_area"."""
    text = variable.attrs.get(key) or variable.encoding.get(key) or ""
    return [word for word in str(text).split() if not word.endswith(":")]


def inherit(result: xr.Variable, original: xr.Variable, dropped: Container[Hashable]) -> xr.Variable:
    """Finish the metadata of a `result` that carries the attributes of the values it was made from."""
    stale = set(_OF_THE_OLD_GRID)
    if any(name in dropped for name in referenced(original, "cell_measures")):
        stale.add("cell_measures")
    was_packed = any(key in original.encoding or key in original.attrs for key in PACKING)
    if was_packed and not any(key in result.attrs for key in PACKING):
        stale.update(VALID_RANGE)
    result.attrs = {key: value for key, value in result.attrs.items() if key not in stale}
    result.encoding = {key: original.encoding[key] for key in _LASTING_ENCODINGS if key in original.encoding}
    return result
