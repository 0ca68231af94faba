"""Choose what to draw of an object: its variables, their titles, and the arrows of its vectors."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.conventions import text_attribute
from xinterp.cf.detect import Hinted
from xinterp.cf.metadata.references import referenced
from xinterp.cf.targets.choose import sites
from xinterp.cf.values.directions import Pair, check_names, with_angles
from xinterp.cf.values.pairs import role_of, vector_pairs
from xinterp.errors import XinterpError, XinterpWarning, listed
from xinterp.io.maps import Maps
from xinterp.plot.figures import literal, shown_once
from xinterp.plot.maps import Panel, axes_for, cartopy_in
from xinterp.plot.marks import Arrows
from xinterp.plot.pixels import PIXELS
from xinterp.plot.scales import Colours
from xinterp.plot.sheets import Framing, Sheet, map_sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 6
_ARROWS = 520


def drawable(source: Maps) -> list[Hashable]:
    return [name for name, each in source.fields.items() if each.stored.dtype.kind in "biuf" and each.stored.size]


def pairs_in(source: Maps) -> list[Pair]:
    if source.hints.vectors == ():
        return []
    named = [pair for pair in source.hints.vectors or () if set(pair) <= set(source.fields)]
    rest = {name: source.fields[name].stored for name in drawable(source) if not any(name in each for each in named)}
    return [*named, *vector_pairs(rest)]


def panel_of(source: Maps, name: Hashable, framing: Framing, user: str) -> Panel:
    """Of one map. A vector's component has the vector's arrows, and the colours of both components."""
    own = source.only([name]).dataset
    sheet = _sheet(source, name, framing, user)
    panel = Panel(title_of(own, name, sheet), sheet)
    if pair := next((each for each in pairs_in(source) if name in each), None):
        partner = _sheet(source, pair[pair[0] == name], framing, user)
        return replace(panel, arrows=_arrows(source, pair, sheet, partner), partner=partner)
    return panel


def _sheet(source: Maps, name: Hashable, framing: Framing, user: str) -> Sheet:
    own = replace(source, hints=replace(source.hints, vectors=())).only([name])
    part, hints = next(each for each in own.parts if name in each[0])
    return map_sheet(part, hints, user, framing)


def _speed_panel(source: Maps, pair: Pair, framing: Framing) -> Panel:
    first, second = (_sheet(source, each, framing, "plot") for each in pair)
    if np.array_equal(first.x, second.x, equal_nan=True) and np.array_equal(first.y, second.y, equal_nan=True):
        sheet = replace(first, values=np.hypot(first.values, second.values))
    else:
        y, x = first.view.lattice(PIXELS // 4)
        speeds = np.hypot(*_sampled(source, pair, first, *np.meshgrid(y, x, indexing="ij")))
        sheet = replace(first, y=y, x=x, values=speeds, are_pixels=True)
    attrs = {"long_name": f"Magnitude of {pair[0]} and {pair[1]}", "units": first.attrs.get("units", "")}
    title = title_of(source.only(pair[:1]).dataset, pair[0], first, f"{pair[0]} and {pair[1]}")
    return Panel(title, replace(sheet, attrs=attrs), arrows=_arrows(source, pair, first, second))


def _arrows(source: Maps, pair: Pair, sheet: Sheet, partner: Sheet) -> Arrows:
    units, (rows, columns) = str(sheet.attrs.get("units", "")), sheet.view.lattice(_ARROWS)
    if sheet.is_grid:
        y, x = (each.ravel() for each in np.meshgrid(rows, columns, indexing="ij"))
        return Arrows(y, x, *_sampled(source, pair, sheet, y, x), units)
    east, north = (each.values for each in ((sheet, partner) if sheet.name == pair[0] else (partner, sheet)))
    # One station of those that crowd into a square.
    (valid,) = np.nonzero(np.isfinite(east + north + sheet.y))
    squares = np.searchsorted(rows, sheet.y[valid]) * (columns.size + 1) + np.searchsorted(columns, sheet.x[valid])
    kept = valid[np.unique(squares, return_index=True)[1]]
    return Arrows(sheet.y[kept], sheet.x[kept], east[kept], north[kept], units)


def _sampled(source: Maps, pair: Pair, sheet: Sheet, y: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Eastward and northward, at places of the sheet's view."""
    from xinterp.resample.options import Options
    from xinterp.resample.regrid import regrid

    both = source.only(pair)
    with warnings.catch_warnings():
        if not any(role_of(each, both.dataset.variables[each]) for each in pair):
            warnings.simplefilter("ignore", XinterpWarning)
        made = regrid(both.dataset, both.hints, sites(*sheet.view.inverse(y, x)), Options("nearest"))
    east, north = (made[each].to_numpy().astype(np.float64).reshape(y.shape) for each in pair)
    return east, north


def title_of(dataset: xr.Dataset, name: Hashable, sheet: Sheet, lead: str | None = None) -> str:
    """Its name, with the time and the level that it is of."""
    # A Dataset lends each variable the heights of all the others.
    named = referenced(dataset.variables[name], "coordinates")
    heights = [key for key, each in dataset.coords.items() if not each.ndim and "positive" in each.attrs]
    if any(each in named for each in heights):
        dataset = dataset.drop_vars([each for each in heights if each not in named])
    placing = sheet.field.grid.y_name, sheet.field.grid.x_name
    singles = [each for each in dataset[name].coords.values() if each.size == 1 and each.name not in placing]
    labels = [_label(each) for each in singles if _says_much(each)]
    return ", ".join(filter(None, [str(name) if lead is None else lead, *list(dict.fromkeys(labels))[:3]]))


def _says_much(coord: xr.DataArray) -> bool:
    """Unlike a grid mapping, the start of a forecast, or a count of steps."""
    is_mapping = not {"grid_mapping_name", "crs_wkt", "spatial_ref"}.isdisjoint(coord.attrs)
    is_aside = (
        text_attribute(coord.attrs, "standard_name").startswith(("forecast_", "realization")) or coord.dtype.kind == "m"
    )
    is_aside |= coord.attrs.get("axis") == "T" and coord.dtype.kind in "if" and "units" not in coord.attrs
    return not (is_mapping or is_aside or "%Y" in str(coord.attrs.get("units")) or bool(coord.isnull().any()))


def _label(coord: xr.DataArray) -> str:
    value = coord.to_numpy().ravel()[0]
    if coord.dtype.kind == "M" or hasattr(value, "calendar"):
        text = np.datetime_as_string(value, "m") if coord.dtype.kind == "M" else value.isoformat()[:-3]
        return str(text).replace("T", " ").removesuffix(" 00:00")
    units = str(coord.attrs.get("units", "")).strip()
    if coord.dtype.kind == "f":
        value = f"{value:g}"
    elif isinstance(value, bytes):
        value = value.decode(errors="replace")
    return f"{coord.name} {value} {'' if units in ('1', 'level') or 'since' in units else units}".strip()


def figure_of(
    source: Hinted,
    axes: "Axes | None",
    variable: Hashable | Sequence[Hashable] | None,
    framing: Framing,
    colours: Colours,
    title: str | None,
    **parts: bool,
) -> "Figure":
    obj, framing = source.obj, replace(framing, cartopy=cartopy_in(axes, "To choose a variable, pass variable=."))
    names = list(variable) if isinstance(variable, list | tuple) else [] if variable is None else [variable]
    check_names(obj, None, source.hints.angles)
    if isinstance(obj, xr.DataArray):
        sheet = map_sheet(with_angles(obj, source.hints.angles), source.hints, "plot", framing)
        panels = [Panel(title_of(obj.to_dataset(name="<map>"), "<map>", sheet, str(obj.name or "")), sheet)]
    else:
        maps = Maps(with_angles(obj, source.hints.angles), source.hints).only(names)
        chosen, room = drawable(maps), 1 if axes else MOST_PANELS
        if len(chosen) == 2 and (pairs := pairs_in(maps)):
            panels = [_speed_panel(maps, pairs[0], framing)]
        elif 0 < len(chosen) <= room:
            panels = [panel_of(maps, each, framing, "plot") for each in chosen]
        else:
            raise XinterpError(
                f"plot draws up to {room} map(s), and the Dataset has {len(chosen)} of numbers: {listed(chosen)}. "
                "Name one, or a vector's two components, with variable=."
            )
    every = [axes] if axes else axes_for([each.sheet for each in panels], shown=True)
    for panel, own in zip(panels, every, strict=True):
        (panel if title is None or len(panels) > 1 else replace(panel, title=title)).draw(own, colours, **parts)
    if title and len(panels) > 1:
        every[0].figure.suptitle(literal(title, 90))
    return shown_once(every[0].figure.figure)
