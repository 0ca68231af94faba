"""What places a map on the Earth: its frame, coastlines, and lines of latitude and longitude."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from xinterp.arrays import Floats
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.plot.coastlines import coastlines
from xinterp.plot.figures import room_in
from xinterp.plot.sheets import Sheet, axis_labels
from xinterp.plot.views import View, around

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MISSING = "0.87"
# A map longer than this, either way, is stretched to fill its panel.
LONGEST_SHAPE = 7
# Degrees. On a smaller map, lines that are right to a kilometre or two would mislead.
_SMALLEST_WITH_COASTS = 0.25
# Points, for a longitude's label and the gap beside it.
_LABEL_WIDTH = 42
_STEPS = (60, 45, 30, 20, 10, 5, 2, 1, *(size * 10.0**power for power in range(-1, -8, -1) for size in (5, 2, 1)))


def frame(axes: "Axes", sheet: Sheet) -> None:
    view = sheet.view
    left, bottom, right, top = view.box
    axes.set(xlim=(left, right), ylim=(bottom, top), facecolor=MISSING if sheet.is_grid else "white")
    if view.is_borrowed:
        return
    axes.set_aspect("auto" if abs(math.log(view.shape)) > math.log(LONGEST_SHAPE) else view.aspect)
    axes.tick_params(labelsize="small")
    if not view.on_earth:
        axes.set_ylabel((labels := axis_labels(sheet.field.grid))[0])
        axes.set_xlabel(labels[1])
    elif view.is_plain:
        _label_degrees(axes, view)
    elif view.is_disc:
        _make_round(axes, view)
    else:
        _label_graticule(axes, view)


def add_lines(axes: "Axes", points: Floats, **style: Any) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if len(points):
        axes.add_artist(PathPatch(Path(points), fill=False, joinstyle="round", **{"zorder": 2} | style))


def add_coastlines(axes: "Axes", view: View, on_light: bool) -> None:
    if not view.on_earth:
        return
    west, south, east, north = view.in_degrees
    size = max(north - south, (east - west) * math.cos(math.radians(south + north) / 2))
    if not size > _SMALLEST_WITH_COASTS:
        return
    lat, lon = coastlines(2.0 ** math.floor(math.log2(size / 1000)))
    margin, middle = 2 + size / 10, (west + east) / 2
    is_far = np.abs(lat - (south + north) / 2) > (north - south) / 2 + margin
    is_far |= np.abs(around(lon, middle) - middle) > (east - west) / 2 + 3 * margin
    kept = ~(is_far & np.roll(is_far, 1))
    points = view.line(*np.where(is_far, np.nan, [lat, lon])[:, kept])
    # One colour alone is lost at one end of a scale.
    halo, colour = ("white", "0.1") if on_light else ("black", "0.95")
    add_lines(axes, points, color=halo, linewidth=1.5, alpha=0.45)
    add_lines(axes, points, color=colour, linewidth=0.55, gid="coastlines")


def _ticks(low: float, high: float, most: int) -> Floats:
    step = [each for each in _STEPS if (high - low) / each <= most or each == _STEPS[0]][-1]
    return np.asarray(step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1), np.float64)


def _latitude(value: float, _: object = None) -> str:
    return f"{abs(round(value, 7)):.10g}°{'' if abs(value) < 1e-8 else 'N' if value > 0 else 'S'}"


def _longitude(value: float, _: object = None) -> str:
    value = round((value + 180) % CIRCLE - 180, 7)
    return f"{abs(value):.10g}°{'' if value % 180 == 0 else 'E' if value > 0 else 'W'}"


def _label_degrees(axes: "Axes", view: View) -> None:
    from matplotlib.ticker import MaxNLocator

    west, south, east, north = view.box
    for axis, span, text, most in (
        (axes.xaxis, east - west, _longitude, 7 if east - west > 2 else 4),
        (axes.yaxis, north - south, _latitude, 7),
    ):
        room = min(1, view.shape * 2 if axis is axes.yaxis else 1 / view.shape)
        steps = [1, 1.5, 3, 6, 10] if span > 90 else [1, 2, 5, 10]
        count = min(most * room, room_in(axes)[0] / _LABEL_WIDTH if axis is axes.xaxis else most)
        axis.set_major_locator(MaxNLocator(max(3, round(count)), steps=steps))
        axis.set_major_formatter(text)


def _graticule(axes: "Axes", view: View) -> tuple[dict[float, Floats], dict[float, Floats]]:
    """Draw the parallels and the meridians, and give each one's points."""
    west, south, east, north = view.in_degrees
    lats = np.linspace(max(-POLE, 1.1 * south - 0.1 * north), min(POLE, 1.1 * north - 0.1 * south), 400)
    ends = (1.1 * west - 0.1 * east, 1.1 * east - 0.1 * west) if east - west < 300 else (west, west + CIRCLE)
    lons = np.linspace(*ends, 400)
    parallels = {each: view.line(0 * lons + each, lons) for each in _ticks(south, north, 7) if abs(each) < POLE}
    around_pole = np.arange(-150, 181, 30.0) if east - west >= CIRCLE else _ticks(west, east, 12)
    meridians = {each: view.line(lats, 0 * lats + each) for each in around_pole}
    lines = [np.append(each, [[np.nan] * 2], axis=0) for each in (*parallels.values(), *meridians.values())]
    add_lines(axes, np.concatenate([np.empty((0, 2)), *lines]), color="0.45", linewidth=0.5, linestyle=(0, (2, 3)))
    return parallels, meridians


def _label_graticule(axes: "Axes", view: View) -> None:
    if math.isnan(view.in_degrees[0]):
        return
    parallels, meridians = _graticule(axes, view)
    for along, axis, lines, text in ((0, axes.xaxis, meridians, _longitude), (1, axes.yaxis, parallels, _latitude)):
        (low, high), ticks = view.box[along::2], dict[float, str]()
        for degrees, points in lines.items():
            own, off = points[:, along], points[:, 1 - along] - view.box[1 - along]
            for at in np.flatnonzero((off[:-1] * off[1:] <= 0) & (off[:-1] != off[1:])):
                place = own[at] + (own[at + 1] - own[at]) * off[at] / (off[at] - off[at + 1])
                if low <= place <= high and all(abs(place - each) > (high - low) / (10 + 10 * along) for each in ticks):
                    ticks[place] = text(degrees)
        axis.set_ticks(list(ticks), list(ticks.values()))


def _make_round(axes: "Axes", view: View) -> None:
    from matplotlib.patches import Circle

    reach = view.box[2]
    rim = Circle((0, 0), reach, facecolor=axes.get_facecolor(), linewidth=0, zorder=0, gid="disc")
    axes.add_artist(rim)
    axes.add_artist(Circle((0, 0), reach, fill=False, linewidth=0.8, zorder=5, clip_on=False))
    axes.set_axis_off()
    parallels, meridians = _graticule(axes, view)
    edge = float(view.inverse(np.array(0.0), np.array(reach))[0])
    for lon in meridians:
        y, x = (float(each) / reach for each in view.forward(np.array(edge), np.array(lon)))
        # The title stands at the top.
        if y < 0.95:
            outward: dict[str, Any] = {"xytext": (17 * x, 9 * y), "textcoords": "offset points", "size": "small"}
            place = x * reach, y * reach
            axes.annotate(_longitude(lon), place, ha="center", va="center", annotation_clip=False, **outward)
    backing = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 1}
    for lat in parallels:
        y, x = map(float, view.forward(np.array(lat), np.array(165.0)))
        if np.hypot(y, x) < 0.96 * reach:
            axes.text(x, y, _latitude(lat), ha="center", va="center", size="x-small", bbox=backing)


def clip(axes: "Axes") -> None:
    """Keep all that is drawn within a polar map's rim."""
    for rim in (each for each in axes.patches if each.get_gid() == "disc"):
        for artist in (*axes.images, *axes.collections, *axes.patches):
            if artist.get_clip_on() and artist is not rim:
                artist.set_clip_path(rim)
