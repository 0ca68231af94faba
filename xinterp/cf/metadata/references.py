"""The attributes that name other variables, and what is left of each when some of those are gone."""

from collections.abc import Container, Hashable, Iterable, Mapping
from typing import Any

import xarray as xr

# Lists, which lose the names that are gone.
_LISTS = ("ancillary_variables", "coordinates")
# These mean nothing unless all that they name is there; and some take another attribute with them.
_WHOLES = {
    "bounds": (),
    "edges": (),
    "climatology": (),
    "grid_mapping": (),
    "cell_measures": (),
    "geometry": (),
    "mesh": ("location",),
    "formula_terms": ("computed_standard_name",),
}
_KEYS = frozenset({*_LISTS, *_WHOLES})
_LIMITS = ("bounds", "edges", "climatology")
_TOPOLOGIES = ("mesh_topology", "grid_topology")
_UNLIMITED = "DODS_EXTRA.Unlimited_Dimension"


def referenced(variable: xr.Variable, key: str) -> list[str]:
    """The variable names in a CF attribute such as "area: cell_area". xarray may have moved it to the encoding."""
    text = variable.attrs.get(key, variable.encoding.get(key))
    words = text if isinstance(text, list) else str("" if text is None else text).replace(":", ": ").split()
    # In CF's long form of a grid mapping, "crs: x y", the labels are variables too.
    return [word.rstrip(":") for word in map(str, words) if key == "grid_mapping" or not word.endswith(":")]


def is_topology(variable: xr.Variable) -> bool:
    """Whether it is there only to name the parts of a mesh, or of CF's geometries."""
    return str(variable.attrs.get("cf_role")) in _TOPOLOGIES or "geometry_type" in variable.attrs


def with_true_references(variable: xr.Variable, present: Container[Hashable]) -> xr.Variable:
    """A copy if anything has to change."""
    for key in _KEYS.intersection([*variable.attrs, *variable.encoding]):
        names = referenced(variable, key)
        left = [name for name in names if name in present]
        if left == names:
            continue
        variable = variable.copy(deep=False)
        if key == "formula_terms" and "standard_name" in variable.attrs:
            # The name of a parametric coordinate promises its terms.
            variable.attrs.setdefault("long_name", variable.attrs.pop("standard_name"))
        for where in (variable.attrs, variable.encoding):
            if key in _LISTS and left and key in where:
                where[key] = " ".join(left)
            else:
                for each in (key, *_WHOLES.get(key, ())):
                    where.pop(each, None)
    return variable


def relinked(joined: xr.Dataset, original: xr.Dataset) -> xr.Dataset:
    """For results that were made grid by grid, and so lost their links to the variables of the other grids."""
    joined = joined.copy()
    for name in joined.variables.keys() & original.variables.keys():
        variable, old = joined.variables[name], original.variables[name]
        if referenced(old, "formula_terms") and old.dims == variable.dims:
            variable.attrs, variable.encoding = old.attrs, old.encoding
        elif "ancillary_variables" in old.attrs:
            variable.attrs["ancillary_variables"] = old.attrs["ancillary_variables"]
        true = with_true_references(variable, joined.variables)
        variable.attrs, variable.encoding = true.attrs, true.encoding
    return joined


def true_of_file(attrs: Mapping[Hashable, Any], variables: Iterable[xr.Variable]) -> dict[Hashable, Any]:
    """Global attributes, without the external variables that nothing uses and the dimensions that nothing has."""
    kept, variables = dict(attrs), list(variables)
    if (external := kept.pop("external_variables", None)) is not None:
        used = {name for each in variables for name in referenced(each, "cell_measures")}
        if left := [name for name in str(external).split() if name in used]:
            kept["external_variables"] = " ".join(left)
    if _UNLIMITED in kept and not any(str(kept[_UNLIMITED]) in each.dims for each in variables):
        del kept[_UNLIMITED]
    return kept


def own_coordinates(variable: xr.Variable) -> list[str] | None:
    """Those that its file gave it. None if it is from no file, and so has all that fit it."""
    is_stated = "coordinates" in variable.attrs or not variable.encoding.keys().isdisjoint(("coordinates", "source"))
    return referenced(variable, "coordinates") if is_stated else None


def limits_among(variables: Iterable[xr.Variable]) -> set[str]:
    return {name for each in variables for key in _LIMITS for name in referenced(each, key)}


def with_coordinates(variable: xr.Variable, chosen: list[Hashable], fitting: list[Hashable]) -> xr.Variable:
    """Unless its encoding has a list, xarray writes as a variable's `coordinates` all that fit its dimensions."""
    if chosen == fitting and "coordinates" not in variable.attrs and "coordinates" not in variable.encoding:
        return variable
    variable = variable.copy(deep=False)
    variable.attrs.pop("coordinates", None)
    variable.encoding["coordinates"] = " ".join(map(str, chosen)) or None
    return variable
