"""Draw maps and stations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hinted, Hints
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import POLE
from xinterp.plot.figures import literal, new_figure, quantity, save, shown_once
from xinterp.plot.furniture import add_coastlines, add_lines, clip, frame
from xinterp.plot.marks import Arrows, draw_arrows, draw_dots
from xinterp.plot.scales import Colours, Scale
from xinterp.plot.sheets import Framing, Sheet, cell_edges, map_sheet, station_sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(axes: "Axes", sheet: Sheet, scale: Scale, *, coastlines: bool = True) -> None:
    view, values = sheet.view, scale.shown(sheet.values)
    if sheet.are_pixels:
        left, bottom, right, top = view.box
        how: dict[str, Any] = {"origin": "lower", "interpolation": "nearest", "zorder": 1} | scale.style
        axes.imshow(values, extent=(left, right, bottom, top), aspect=axes.get_aspect(), **how)
    elif sheet.is_grid:
        y = cell_edges(sheet.y, sheet.x)
        y = y.clip(-POLE, POLE) if view.is_angular else y
        axes.pcolormesh(cell_edges(sheet.x, sheet.y), y, values, rasterized=True, **scale.style)
    else:
        draw_dots(axes, sheet, scale, over_map=False)
    frame(axes, sheet)
    on_light = scale.dark_share < 0.45
    if sheet.edges is not None:
        add_lines(axes, sheet.edges, color="0.3" if on_light else "0.9", linewidth=0.3, alpha=0.7, gid="edges")
    if coastlines:
        add_coastlines(axes, view, on_light)
    clip(axes)


@dataclass(frozen=True)
class Panel:
    title: str
    sheet: Sheet
    stations: Sheet | None = None
    arrows: Arrows | None = None
    partner: Sheet | None = None
    """A vector's other component, which shares its colours."""

    def draw(self, axes: "Axes", colours: Colours | None = None, coastlines: bool = True, bar: bool = True) -> None:
        sheet, stations = self.sheet, self.stations and self.stations.placed_on(self.sheet)
        shared = stations if stations is not None and _are_alike(sheet, stations) else None
        scale = Scale([sheet, *filter(None, [shared, self.partner])], colours, signed=self.partner is not None)
        draw(axes, sheet, scale, coastlines=coastlines)
        if stations is not None:
            own = scale if shared else Scale([stations])
            draw_dots(axes, stations, own, over_map=True)
        if self.arrows is not None:
            draw_arrows(axes, sheet.view, self.arrows, scale.dark_share < 0.1)
        if stations is None and sheet.is_grid and np.isnan(sheet.values).all():
            backing = {"facecolor": "white", "linewidth": 0}
            axes.text(0.5, 0.5, "no values", transform=axes.transAxes, ha="center", va="center", bbox=backing)
        elif bar:
            named = shared if shared and not sheet.attrs else sheet
            scale.add_bar(axes, quantity(named.name, named.attrs), gap=0.13 if sheet.view.is_disc else 0.025)
        if bar and stations is not None and not shared:
            own.add_bar(axes, f"Stations: {quantity(stations.name, stations.attrs)}", below=True)
        if self.title:
            axes.set_title(literal(self.title, 60), fontsize="medium")
        clip(axes)


def _are_alike(sheet: Sheet, stations: Sheet) -> bool:
    """Whether both hold one quantity: by their units if both have some, and else by their names."""
    if "units" in sheet.attrs and "units" in stations.attrs:
        return str(sheet.attrs["units"]) == str(stations.attrs["units"])
    return sheet.name == stations.name or None in (sheet.name, stations.name)


def axes_for(sheets: Sequence[Sheet], *, shown: bool) -> list["Axes"]:
    """In a new figure that suits their shape."""
    shape = float(np.clip(max(each.view.shape for each in sheets), 0.25, 1.6))
    columns = min(len(sheets), 2 if shape < 0.9 or len(sheets) == 4 else 3)
    rows, width = math.ceil(len(sheets) / columns), min(7.0, 5.2 / shape) * (1 if columns == 1 else 0.72)
    margin = 2.6 if sheets[0].view.is_disc else 1.9
    figure = new_figure(columns * (width + margin), rows * (width * shape + 0.9), shown=shown)
    figure.set_layout_engine("compressed")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(len(sheets))]


def cartopy_in(axes: "Axes | None", advice: str = "Pass one, or leave it out.") -> "Axes | None":
    if axes is not None and not hasattr(axes, "imshow"):
        raise XinterpError(f"ax={axes!r:.60} is no matplotlib Axes. {advice}")
    return axes if hasattr(getattr(axes, "projection", None), "transform_points") else None


def stations_figure(source: Hinted, over: Hinted | None, axes: "Axes | None") -> "Figure":
    framing = Framing(cartopy=cartopy_in(axes))
    stations = station_sheet(
        source.obj, source.hints, "plot_stations", framing if over is None else Framing(polar=False)
    )
    under = None if over is None else map_sheet(over.obj, over.hints, "over=", framing)
    panel = Panel("", under or stations, under and stations)
    axes = axes or axes_for([panel.sheet], shown=True)[0]
    panel.draw(axes)
    return shown_once(axes.figure.figure)


def save_panels(panels: Mapping[str, xr.DataArray], path: Path, stations: xr.DataArray | None = None) -> None:
    """Draw maps side by side, under one colour scale."""
    sheets = [map_sheet(panel, Hints(), "A panel") for panel in panels.values()]
    figure, scale = new_figure(5.2 * len(panels) + 1, 3.5, shown=False), Scale(sheets)
    for axes, title, sheet in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, sheets, strict=True):
        draw(axes, sheet, scale)
        axes.set_title(literal(title))
        if stations is not None:
            draw_dots(axes, station_sheet(stations, Hints(), "A panel").placed_on(sheet), scale, over_map=True)
    scale.add_bar(axes, quantity(sheet.name, sheet.attrs))
    save(figure, path)
