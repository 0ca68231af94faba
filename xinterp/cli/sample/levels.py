"""``--level``: which coordinate is meant, and its values at the sites."""

from collections.abc import Hashable

import xarray as xr

from xinterp.cf.levels import is_unit_of_levels, typed_level, vertical_axes
from xinterp.errors import XinterpError, listed
from xinterp.io.maps import Maps
from xinterp.io.tables.headings import named_column, words_of
from xinterp.io.tables.measurements import read_column
from xinterp.io.tables.sites import SiteTable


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
    if (typed := typed_level(given)) is not None and not (sites and given in sites.table.columns):
        return {name: typed}
    if sites is None:
        raise XinterpError(f"--level {text} has no value. Give one, as in --level {name}=350, or use --points.")
    column = named_column(sites.table.columns, given, sites.table.origin)
    values = read_column(sites, column, None)
    if values.dtype.kind not in "iuf":
        raise XinterpError(f"The column {column!r} holds text, and a level is a number. Correct it, or name another.")
    stated = [word for word in words_of(column)[1:] if is_unit_of_levels(word)]
    return {name: xr.DataArray(values, dims=dim, attrs={"units": sites.units.get(column) or "".join(stated[-1:])})}
