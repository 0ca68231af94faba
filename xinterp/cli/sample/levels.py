"""``--level``: which coordinate is meant, and its values at the sites."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.cf.levels import Level, is_unit_of_levels, vertical_axes
from xinterp.errors import XinterpError, listed, warn
from xinterp.io.maps import Maps
from xinterp.io.tables.headings import named_column, words_of
from xinterp.io.tables.measurements import read_column
from xinterp.io.tables.sites import SiteTable

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *([a-z]*)", re.IGNORECASE)


def level_name(text: str | None) -> list[str]:
    """The variable that it may name, which must be read even if it is not sampled."""
    return [] if text is None else [text.partition("=")[0].strip()]


def read_level(text: str, source: Maps, sites: SiteTable | None, dim: str) -> dict[Hashable, xr.DataArray]:
    """`text` is NAME=COLUMN or NAME=VALUE. Either side may stand alone if the other is plain."""
    left, has_both, right = (each.strip() for each in text.partition("="))
    name: Hashable = left
    if not has_both and left not in source.dataset.variables:
        axes = vertical_axes(source.dataset, source.hints)
        if len(axes) != 1:
            raise XinterpError(
                f"--level {text} names no coordinate of the maps, whose axes of levels are {listed(axes)}. "
                f"Name one, as in --level {axes[0] if axes else 'NAME'}={text}."
            )
        name = axes[0]
    given = right if has_both else left
    if (number := _NUMBER.fullmatch(given)) and not (sites and given in sites.table.columns):
        return {name: xr.DataArray(float(number[1]), attrs={"units": number[2]})}
    if sites is None:
        raise XinterpError(f"--level {text} has no value. Give one, as in --level {name}=350, or use --points.")
    column = named_column(sites.table.columns, given, sites.table.origin)
    values = read_column(sites, column, None, sites.missing)
    if values.dtype.kind not in "iuf":
        raise XinterpError(f"The column {column!r} holds text, and a level is a number. Correct it, or name another.")
    stated = [word for word in words_of(column)[1:] if is_unit_of_levels(word)]
    return {name: xr.DataArray(values, dims=dim, attrs={"units": sites.units.get(column) or "".join(stated[-1:])})}


def warn_if_beyond(source: Maps, level: dict[Hashable, xr.DataArray]) -> bool:
    """Whether no site lies within the levels, which is most often a matter of units."""
    known = Level(source.dataset, source.hints, level)
    levels, wanted = known.field.values(), np.asarray(known.wanted)
    first = levels[{dim: 0 for dim in levels.dims if dim != known.dim and dim not in known.field.grid.dims}]
    low, high = float(first.min()), float(first.max())
    if is_beyond := not np.any((wanted >= low) & (wanted <= high)):
        warn(
            f"Every value is missing. No site lies within {known.name!r}, which runs from {low:g} to {high:g} "
            f"{known.field.stored.attrs.get('units', '')}".rstrip()
            + ". Check the units."
        )
    return is_beyond
