"""Draw stations as dots, and vectors as arrows."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xinterp.arrays import Flags, Floats
from xinterp.plot.figures import literal, room_in
from xinterp.plot.scales import Scale
from xinterp.plot.sheets import Sheet
from xinterp.plot.views import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In points.
_SMALLEST_DOT, _LARGEST_DOT = 1.8, 7.0
_MOST_WITH_HALO, _MOST_OF_ONE_SIZE = 1000, 300


class Arrows(NamedTuple):
    """At places of a view."""

    y: Floats
    x: Floats
    east: Floats
    north: Floats
    units: str


def _diameters(sheet: Sheet, shown: Flags, room: tuple[float, float]) -> Floats:
    """Each dot's, so that it hides few of its neighbours."""
    from scipy.spatial import KDTree

    left, bottom, right, top = sheet.view.box
    points = np.stack([sheet.x, sheet.y * sheet.view.aspect], axis=1)[shown]
    if len(points) < 4:
        return np.full(len(points), _LARGEST_DOT)
    points *= min(room[0] / (right - left), room[1] / ((top - bottom) * sheet.view.aspect))
    apart = KDTree(points).query(points, min(7, len(points)))[0][:, -1]
    if len(points) <= _MOST_OF_ONE_SIZE:
        # Among few dots, a size would be read as a value.
        apart[:] = np.median(apart)
    return np.asarray(np.clip(0.5 * apart, _SMALLEST_DOT, min(_LARGEST_DOT, max(3.5, 250 / np.sqrt(len(points))))))


def draw_dots(axes: "Axes", sheet: Sheet, scale: Scale, *, over_map: bool) -> None:
    shown = sheet.view.holds(sheet.y, sheet.x)
    y, x, values, sizes = sheet.y[shown], sheet.x[shown], sheet.values[shown], _diameters(sheet, shown, room_in(axes))
    valid, is_many = ~np.isnan(values), values.size > 5000
    if over_map and values.size > 100:
        sizes = 0.75 * sizes
    # Over a map the dots take its colours, and only their outline shows them. A crowd of outlines would hide it.
    widths = np.clip((sizes - 1.6) / 7, 0.18, 0.7) if over_map else np.where(sizes > 3, 0.3, 0)
    style: dict[str, Any] = {"zorder": 3, "rasterized": is_many}
    if not valid.all() and not (over_map and values.size > 100):
        axes.scatter(
            x[~valid], y[~valid], sizes[~valid] ** 2 / 2, "0.55", marker="x", linewidths=0.5, label="no value", **style
        )
        if axes.get_legend() is None:
            axes.legend(loc="lower left", fontsize="small")
    style |= {"edgecolors": "0.1", "linewidths": widths[valid] if valid.any() else 0}
    # A station on the edge of the map is drawn whole.
    style |= {"clip_on": False, "in_layout": False}
    if over_map and values.size <= _MOST_WITH_HALO:
        # A dark outline alone is lost on a dark map.
        halos: dict[str, Any] = {"linewidths": 0, "zorder": 2.9, "clip_on": False, "gid": "halos", "in_layout": False}
        axes.scatter(x[valid], y[valid], (sizes[valid] + 2) ** 2, "white", **halos)
    axes.scatter(x[valid], y[valid], sizes[valid] ** 2, scale.shown(values[valid]), **style, **scale.style)


def draw_arrows(axes: "Axes", view: View, arrows: Arrows, on_light: bool) -> None:
    shown = view.holds(arrows.y, arrows.x) & np.isfinite(arrows.east + arrows.north)
    y, x, east, north = (each[shown] for each in arrows[:4])
    if not (speeds := np.hypot(east, north)).any():
        return
    if view.on_earth and not view.is_plain:
        east, north = _on_page(view, y, x, east, north)
    usual = float(np.percentile(speeds[speeds > 0], 90))
    # As a share of the map's width, a little less than the arrows are apart.
    length = 0.04 * float(np.sqrt(np.clip(view.shape, 0.1, 4)))
    fill, outline = ("0.1", "white") if on_light else ("white", "0.1")
    # An outline would wash out a small arrow.
    is_small = length * room_in(axes)[0] < 10
    style: dict[str, Any] = {"color": fill, "edgecolor": outline, "linewidth": 0 if is_small else 0.25}
    drawn = axes.quiver(
        x,
        y,
        east,
        north,
        scale=usual / length,
        scale_units="width",
        width=length / 12,
        pivot="middle",
        zorder=4,
        **style,
    )
    key = float(f"{usual:.0e}")
    _add_key(axes, drawn, key, literal(f"{key:g} {arrows.units}".strip()))


def _add_key(axes: "Axes", drawn: Any, key: float, label: str) -> None:
    """In a corner, under its label."""
    from matplotlib.transforms import offset_copy

    backing = {"facecolor": "white", "edgecolor": "0.6", "linewidth": 0.4, "alpha": 0.9, "pad": 2.5}
    text: dict[str, Any] = {
        "ha": "center",
        "va": "bottom",
        "size": "x-small",
        "zorder": 6,
        "bbox": backing,
        "in_layout": False,
    }
    below = offset_copy(axes.transAxes, axes.figure.figure, y=-3, units="points")
    x, y = np.array([1, 0]) + np.array([-36, 9]) / np.maximum(room_in(axes), 72)
    axes.text(x, y, f"{label:^14}\n", transform=below, **text)
    axes.quiverkey(drawn, x, y, key, "", color="0.1", zorder=7)


def _on_page(view: View, y: Floats, x: Floats, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """Each keeps its length, and points where a short step along it leads."""
    (lat, lon), speed = view.inverse(y, x), np.hypot(east, north)
    step = 1e-3 / np.where(speed > 0, speed, 1)
    y0, x0 = view.place(lat, lon)
    y1, x1 = view.place(lat + step * north, lon + step * east / np.cos(np.radians(lat)))
    angle = np.arctan2((y1 - y0) * view.aspect, x1 - x0)
    return speed * np.cos(angle), speed * np.sin(angle)
