"""Attributes as GDAL's metadata, which are all text, and colour tables as attributes."""

import contextlib
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

COLOURS = "color_table"
"""Each class with its colour, as in "11:#476ba0 12:#d1ddf9". One that is not listed is black."""
VARIABLE = "variable"
"""A band's tag for the variable that it is a map of."""

# GDAL states these in its own way. Left over from a netCDF file, they would be applied twice.
_OF_STORAGE = re.compile(
    r"_FillValue|missing_value|_Unsigned|scale_factor|add_offset|valid_(range|min|max)|nodata(vals)?|coordinates"
    rf"|grid_mapping|bounds|NETCDF_.*|STATISTICS_.*|AREA_OR_POINT|TIFFTAG_.*(RESOLUTION|SAMPLEVALUE).*|.*#.*|{VARIABLE}"
)
_LISTS = ("flag_values", "flag_masks")


def as_attributes(tags: Mapping[str, str]) -> dict[str, Any]:
    attrs: dict[str, Any] = {
        re.sub(r"^\W|[/\x00-\x1f]", "_", key).strip(): value
        for key, value in tags.items()
        if key.strip() and not _OF_STORAGE.fullmatch(key)
    }
    for key in attrs.keys() & _LISTS:
        with contextlib.suppress(ValueError):
            attrs[key] = np.array(re.split(r"[,\s]+", attrs[key].strip("{}[] ")), np.int64)
    return attrs


def as_tags(attrs: Mapping[Hashable, Any]) -> dict[str, str]:
    # GDAL would cut a name at either sign. The last two are arguments of rasterio's.
    return {
        re.sub(r"[=:]|(?<=^ns)$|(?<=^bidx)$", "_", str(key)): " ".join(map(str, np.ravel(np.array(value, object))))
        for key, value in attrs.items()
        if key != COLOURS and not _OF_STORAGE.fullmatch(str(key))
    }


def colours_as_text(table: Mapping[int, tuple[int, ...]]) -> str:
    return " ".join(f"{code}:#{bytes(colour[:3]).hex()}" for code, colour in table.items() if any(colour[:3]))


def colours_in(attrs: Mapping[Hashable, Any]) -> dict[int, tuple[int, ...]]:
    pairs = re.findall(r"(\d+):#([0-9a-fA-F]{6})", str(attrs.get(COLOURS, "")))
    return {int(code): (*bytes.fromhex(colour), 255) for code, colour in pairs}
