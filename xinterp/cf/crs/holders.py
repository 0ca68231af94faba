"""Find where an object keeps its CRS: CF's and rioxarray's grid mappings, xproj's index, MetPy's coordinate, or an
attribute. None of those packages is imported."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import xarray as xr

from xinterp.cf.crs import appendix
from xinterp.cf.crs.reading import NEW_NAME, definition_in, is_plain_mapping
from xinterp.cf.crs.writing import scalar_mapping
from xinterp.cf.layouts.meshes import variables_in, variables_of

METPY = "metpy_crs"
CRS_ATTRIBUTES = ("crs", *appendix.WKT, *appendix.TEXTS)
"""Of a variable or a Dataset."""

_MARKS = (appendix.NAME, *appendix.WKT)
_SIGNS = frozenset({"grid_mapping", appendix.NAME, *CRS_ATTRIBUTES})


class Held(NamedTuple):
    """A CRS, as a grid mapping whatever held it."""

    name: Hashable
    mapping: xr.Variable | None
    """None if it is named, but absent."""
    coordinates: tuple[str, ...] = ()
    """Those that it is for, where CF's long form lists them."""
    is_cf: bool = True

    @property
    def is_plain(self) -> bool:
        return is_plain_mapping(self.mapping)


def is_mapping(variable: xr.Variable) -> bool:
    return not variable.attrs.keys().isdisjoint(_MARKS) and variable.size == 1


def _may_have_crs(obj: xr.DataArray | xr.Dataset) -> bool:
    """Most objects have none, and a small regrid asks many times."""
    variables = variables_of(obj)
    for each in (obj, *variables.values()):
        if not _SIGNS.isdisjoint(each.attrs) or "grid_mapping" in each.encoding:
            return True
    return METPY in variables or bool(crs_indexes(obj))


def grid_mappings(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.Variable | None]:
    """Every variable that holds a CRS, with None for one that is named but absent."""
    if not _may_have_crs(obj):
        return {}
    variables = variables_of(obj)
    found: dict[Hashable, xr.Variable | None] = {name: each for name, each in variables.items() if is_mapping(each)}
    found.update((name, variables.get(name)) for listed in listed_mappings(obj) for name in listed)
    found.update((each.name, each.mapping) for each in _of_xproj(obj))
    found.update((METPY, each.mapping) for each in _of_metpy(obj))
    return found


def held_crs(obj: xr.DataArray | xr.Dataset) -> list[Held]:
    """The CRSs that the data are in: one, unless they lie on several grids."""
    if not _may_have_crs(obj):
        return []
    if indexed := _of_xproj(obj):
        return indexed
    variables, named = variables_of(obj), {}
    for listed in listed_mappings(obj):
        held = (Held(name, variables.get(name), coordinates) for name, coordinates in listed.items())
        best = min(held, key=lambda each: _rank(each, variables))
        named[best.name] = best
    if any(each.mapping is not None for each in named.values()):
        return list(named.values())
    if named:
        # An attribute is no stand-in for a mapping that was lost: it may be left over from another grid.
        return _of_metpy(obj) or list(named.values())
    present = [Held(name, each) for name, each in variables.items() if is_mapping(each)]
    return present or _of_metpy(obj) or _of_attributes(obj)


def _rank(held: Held, variables: Any) -> tuple[bool, ...]:
    """Several mappings of one variable give the same places, and a projection's two axes serve the most methods."""
    axes = [variables.get(name) for name in held.coordinates]
    is_whole = held.mapping is not None and all(each is not None for each in axes)
    return not is_whole, not is_whole or any(each.ndim > 1 for each in axes), held.is_plain


def listed_mappings(obj: xr.DataArray | xr.Dataset) -> list[dict[str, tuple[str, ...]]]:
    """Each `grid_mapping` attribute. Its long form is "mapping: x y other: lat lon"."""
    texts = (each.attrs.get("grid_mapping") or each.encoding.get("grid_mapping") for each in variables_in(obj).values())
    found = []
    for text in dict.fromkeys(str(text) for text in texts if text is not None):
        listed: dict[str, tuple[str, ...]] = {}
        for word in text.replace(" :", ":").replace(":", ": ").split():
            if word.endswith(":") or ":" not in text or not listed:
                listed[word.removesuffix(":")] = ()
            else:
                listed[next(reversed(listed))] += (word,)
        found += [listed] * bool(listed)
    return found


def crs_indexes(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, Any]:
    """xproj's: an index on a scalar coordinate."""
    # The public `xindexes` is built anew for each call.
    return {name: index for name, index in obj._indexes.items() if hasattr(index, "crs") and not obj[name].ndim}


def _of_xproj(obj: xr.DataArray | xr.Dataset) -> list[Held]:
    return [
        Held(name, scalar_mapping({"crs_wkt": text}), is_cf=False)
        for name, index in crs_indexes(obj).items()
        if (text := definition_in(index.crs))
    ]


def metpy_projection(obj: xr.DataArray | xr.Dataset) -> Any:
    held = variables_of(obj).get(METPY)
    value = held.to_numpy().flat[0] if held is not None and held.size else None
    return value if hasattr(value, "to_dict") else None


def _of_metpy(obj: xr.DataArray | xr.Dataset) -> list[Held]:
    projection = metpy_projection(obj)
    return [] if projection is None else [Held(NEW_NAME, scalar_mapping(projection.to_dict()), is_cf=False)]


def _of_attributes(obj: xr.DataArray | xr.Dataset) -> list[Held]:
    """The variables' own come before the Dataset's."""
    for owners in (variables_in(obj).values(), [obj]):
        stated = ([each.attrs[key] for key in CRS_ATTRIBUTES if key in each.attrs] for each in owners if each.attrs)
        texts = dict.fromkeys(next(filter(None, map(definition_in, values)), "") for values in stated)
        if held := [Held(NEW_NAME, scalar_mapping({"crs_wkt": text}), is_cf=False) for text in texts if text]:
            return held
    return []
