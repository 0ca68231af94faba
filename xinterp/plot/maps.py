"""Draw maps and stations."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.detect import Hinted, Hints
from xinterp.grids.axes.axis import POLE
from xinterp.plot.figures import literal, new_figure, quantity, save
from xinterp.plot.sheets import Sheet, axis_labels, map_sheet, station_sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MISSING = "0.85"
_MOST_CLASSES = 20
_SMALLEST_DOT = 4
# A map longer than this, either way, is stretched to fill its panel.
_LONGEST_SHAPE = 4


class Scale:
    """The colours for some sheets: one for each class, two ways from zero, or from dark to light."""

    def __init__(self, sheets: Sequence[Sheet], *, signed: bool = False) -> None:
        from matplotlib import colormaps, colors

        values = np.concatenate([[], *(sheet.values[np.isfinite(sheet.values)] for sheet in sheets)])
        values = values if values.size else np.zeros(1)
        self.bar: dict[str, Any] = {}
        self.is_signed = False
        if sheets[0].holds_classes and (classes := np.unique(values)).size <= _MOST_CLASSES:
            palette = colormaps["tab10" if classes.size <= 10 else "tab20"]
            self.style: dict[str, Any] = {
                "cmap": colors.ListedColormap(palette(np.arange(classes.size))),
                "norm": colors.BoundaryNorm(_edges(classes, classes), classes.size),
            }
            self.bar = {"ticks": classes}
            return
        low, high = values.min(), values.max()
        usual = np.percentile(values, [0.5, 99.5])
        # A few outliers must not take most of the colours.
        if not signed and 0 < np.ptp(usual) < 0.6 * (high - low):
            (low, high), self.bar = usual, {"extend": "both"}
        largest, bulk = max(-low, high), np.percentile(values, [2, 98])
        self.is_signed = signed or min(-bulk[0], bulk[1]) > np.abs(bulk).max() / 4
        if self.is_signed:
            self.style = {"cmap": "RdBu_r", "norm": colors.Normalize(-largest or -1, largest or 1)}
        else:
            self.style = {"cmap": "viridis", "norm": colors.Normalize(low, high)}

    def add_bar(self, axes: "Axes", label: str, *, below: bool = False) -> None:
        from matplotlib.cm import ScalarMappable

        room = axes.inset_axes((0, -0.24, 1, 0.045) if below else (1.025, 0, 0.03, 1))
        orientation = "horizontal" if below else "vertical"
        axes.figure.colorbar(ScalarMappable(**self.style), cax=room, label=label, orientation=orientation, **self.bar)


def _edges(nodes: Floats, others: Floats) -> Floats:
    """A lone node's cell is as wide as those along the other axis."""
    halves = np.diff(nodes if nodes.size > 1 else others if others.size > 1 else [0, 1]) / 2
    return np.concatenate([nodes[:1] - halves[0], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:] + halves[-1]])


def draw(axes: "Axes", sheet: Sheet, scale: Scale) -> None:
    if sheet.is_grid:
        y = _edges(sheet.y, sheet.x).clip(-POLE, POLE) if sheet.found.is_angular else _edges(sheet.y, sheet.x)
        axes.pcolormesh(_edges(sheet.x, sheet.y), y, sheet.values, rasterized=True, **scale.style)
        axes.set_facecolor(_MISSING)
        axes.autoscale_view()
        axes.set_autoscale_on(False)
    else:
        draw_stations(axes, sheet, scale)
    (south, north), (west, east) = axes.get_ylim(), axes.get_xlim()
    # A degree of longitude shrinks away from the equator.
    aspect = 1 / max(math.cos(math.radians(south + north) / 2), 0.4) if sheet.found.is_angular else 1.0
    is_long = abs(math.log(aspect * (north - south) / (east - west))) > math.log(_LONGEST_SHAPE)
    y_label, x_label = axis_labels(sheet.found)
    axes.set(xlabel=x_label, ylabel=y_label, aspect="auto" if is_long else aspect)


def draw_stations(axes: "Axes", sheet: Sheet, scale: Scale) -> None:
    valid, is_over_map, shown = ~np.isnan(sheet.values), bool(axes.collections), sheet.values.size
    if is_over_map:
        (south, north), (west, east) = axes.get_ylim(), axes.get_xlim()
        shown = int(np.sum((sheet.y >= south) & (sheet.y <= north) & (sheet.x >= west) & (sheet.x <= east)))
    size = float(np.clip(9000 / max(shown, 1), _SMALLEST_DOT, 45))
    # Over a map the dots take its colours, and only their outline shows them.
    outline: dict[str, Any] = {
        "edgecolors": "white" if is_over_map and not scale.is_signed else "black",
        "linewidths": min(0.9, size / 16) if is_over_map or size > _SMALLEST_DOT else 0,
    }
    if not valid.all():
        axes.scatter(sheet.x[~valid], sheet.y[~valid], size / 2, "0.45", marker="x", linewidths=0.6, label="no value")
        axes.legend(loc="lower left", fontsize="small")
    axes.scatter(sheet.x[valid], sheet.y[valid], size, sheet.values[valid], **outline, **scale.style)


def draw_with_bar(axes: "Axes", sheet: Sheet, stations: Sheet | None = None) -> None:
    shared = stations if stations is not None and _are_alike(sheet, stations) else None
    draw(axes, sheet, scale := Scale([sheet, *filter(None, [shared])]))
    scale.add_bar(axes, quantity((shared or sheet).name, (shared or sheet).attrs))
    if stations is not None:
        own = scale if shared else Scale([stations])
        draw_stations(axes, stations.placed_on(sheet), own)
        if not shared:
            own.add_bar(axes, f"Stations: {quantity(stations.name, stations.attrs)}", below=True)


def _are_alike(sheet: Sheet, stations: Sheet) -> bool:
    """Whether both hold one quantity: by their units if both have some, and else by their names."""
    if "units" in sheet.attrs and "units" in stations.attrs:
        return str(sheet.attrs["units"]) == str(stations.attrs["units"])
    return sheet.name == stations.name or None in (sheet.name, stations.name)


def stations_figure(source: Hinted, over: Hinted | None, axes: "Axes | None") -> "Figure":
    stations = station_sheet(source.obj, source.hints, "plot_stations")
    under = None if over is None else map_sheet(over.obj, over.hints, "over=")
    axes = axes or new_figure(8, 4.8, shown=True).subplots()
    draw_with_bar(axes, under or stations, under and stations)
    return axes.figure.figure


def save_with_own_scales(panels: Sequence[tuple[str, Sheet, Sheet | None]], path: Path) -> None:
    """Each titled map under its own colours, with any stations on it."""
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(8 if columns == 1 else 13, 4.8 if columns == 1 else 3.8 * rows, shown=False)
    for place, (title, sheet, stations) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place, title=literal(title))
        draw_with_bar(axes, sheet, stations)
    save(figure, path)


def save_panels(panels: Mapping[str, xr.DataArray], path: Path, stations: xr.DataArray | None = None) -> None:
    """Draw maps side by side, under one colour scale."""
    sheets = [map_sheet(panel, Hints(), "A panel") for panel in panels.values()]
    figure, scale = new_figure(5.2 * len(panels) + 1, 3.5, shown=False), Scale(sheets)
    for axes, title, sheet in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, sheets, strict=True):
        draw(axes, sheet, scale)
        axes.set_title(literal(title))
        if stations is not None:
            draw_stations(axes, station_sheet(stations, Hints(), "A panel").placed_on(sheet), scale)
    scale.add_bar(axes, quantity(sheet.name, sheet.attrs))
    save(figure, path)
