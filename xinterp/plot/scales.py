"""Choose the colours for some maps, and say what they stand for."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from xinterp.arrays import Floats
from xinterp.cf.values.bearings import full_turn
from xinterp.cf.values.likely_classes import holds_likely_classes
from xinterp.cf.values.meaning import Meaning
from xinterp.cf.values.packing import numbers_in
from xinterp.errors import XinterpError, listed, suggestion
from xinterp.io.rasters.tags import colours_in
from xinterp.plot.figures import literal
from xinterp.plot.sheets import Sheet, cell_edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CLASSES, _LEGEND_ROWS = 60, 20
_MOST_JUDGED = 100_000
_NORMS = ("linear", "log", "symlog", "asinh")


@dataclass(frozen=True)
class Colours:
    """What the user asks of a scale. None leaves it to the data."""

    cmap: Any = None
    vmin: float | None = None
    vmax: float | None = None
    norm: Any = None

    def __post_init__(self) -> None:
        from matplotlib import colormaps

        if isinstance(self.cmap, str) and self.cmap not in colormaps:
            raise XinterpError(
                f"cmap={self.cmap!r} is no colour map.{suggestion(self.cmap, list(colormaps))} Use matplotlib's."
            )
        low, high = (default if each is None else each for each, default in ((self.vmin, -1e308), (self.vmax, 1e308)))
        if not -math.inf < low < high < math.inf:
            raise XinterpError(
                f"The colours cannot run from {self.vmin} to {self.vmax}. Give two numbers, the lower first."
            )
        if isinstance(self.norm, str):
            if self.norm not in _NORMS:
                raise XinterpError(
                    f"norm={self.norm!r} is no scale. Choose from {listed(_NORMS)}, or pass a Normalize."
                )
        elif self.norm is not None and self.has_limits:
            raise XinterpError("norm= has limits of its own. Leave out vmin= and vmax=.")

    @property
    def has_limits(self) -> bool:
        return self.vmin is not None or self.vmax is not None


def _norm_for(values: Floats, asked: Colours) -> Any:
    from matplotlib.cm import ScalarMappable

    norm: Any = ScalarMappable(asked.norm).norm
    if isinstance(asked.norm, str):
        norm.vmin, norm.vmax = asked.vmin, asked.vmax
    norm.autoscale_None(values)
    if asked.norm == "log" and not 0 < norm.vmin <= norm.vmax:
        raise XinterpError("norm='log' needs values and limits above zero. Use norm='symlog'.")
    return norm


def _flag_colours(attrs: Mapping[Any, Any]) -> dict[Any, tuple[int, ...]]:
    """As ESA's land cover has them, with none for a first class of 0 that means no data."""
    colours = [(*bytes.fromhex(each), 255) for each in re.findall(r"#([0-9a-fA-F]{6})", str(attrs.get("flag_colors")))]
    return dict(zip(list(numbers_in(attrs.get("flag_values")))[::-1], colours[::-1], strict=False))


class Scale:
    """The colours for some sheets: one for each class, round the compass, two ways from zero, or dark to light."""

    def __init__(self, sheets: Sequence[Sheet], asked: Colours | None = None, *, signed: bool = False) -> None:
        asked, first = asked or Colours(), sheets[0]
        values = np.concatenate([[], *(sheet.values[np.isfinite(sheet.values)] for sheet in sheets)])
        values = values if values.size else np.zeros(1)
        self.style: dict[str, Any] = {}
        self._bar: dict[str, Any] = {}
        self._legend: list[str] = []
        self._turn: float | None = None
        meaning = None if signed or asked.has_limits or asked.norm else first.field.meaning
        is_coded = meaning is Meaning.SCALAR and holds_likely_classes(first.name, first.field.stored, first.values)
        is_mask = meaning is not None and first.field.stored.dtype.kind == "b"
        if (meaning is Meaning.CLASS or is_coded or is_mask) and (classes := np.unique(values)).size <= _MOST_CLASSES:
            self._for_classes(classes, first, asked)
        elif meaning is Meaning.BEARING:
            self._for_bearings(full_turn(first.field.stored), asked)
        else:
            self._for_measures(values, asked, signed)
        self.dark_share = self._dark_share(first.values) if first.is_grid else 0.0
        """How much of the first map is too dark for black lines."""

    def _dark_share(self, values: Floats) -> float:
        from matplotlib.cm import ScalarMappable

        some = self.shown(values[:: 1 + len(values) // 100, :: 1 + values.shape[1] // 100]).ravel()
        shades = ScalarMappable(**self.style).to_rgba(some)[:, :3] @ [0.3, 0.59, 0.11]
        return float(np.mean((shades < 0.33) & ~np.isnan(some)))

    def _for_classes(self, classes: Floats, sheet: Sheet, asked: Colours) -> None:
        from matplotlib import colormaps, colors

        if asked.cmap is not None:
            chosen = colormaps.get_cmap(asked.cmap)
            palette = chosen(
                np.arange(classes.size) % chosen.N if chosen.N <= _MOST_CLASSES else np.linspace(0, 1, classes.size)
            )
        elif (table := colours_in(sheet.attrs) or _flag_colours(sheet.attrs)).keys() & set(classes):
            palette = np.array([table.get(each, (0, 0, 0, 255)) for each in classes]) / 255
        else:
            # The pale greys of these tables would pass for missing values.
            every = np.concatenate([colormaps[name](np.r_[0:20:2, 1:20:2]) for name in ("tab20", "tab20b", "tab20c")])
            every = every[(np.ptp(every[:, :3], axis=1) > 0.01) | (every[:, 0] < 0.55)]
            # A class that the file lists has one colour, whichever others are on the map.
            known = np.union1d(classes, numbers_in(sheet.attrs.get("flag_values")))
            palette = every[np.searchsorted(known if known.size <= len(every) else classes, classes) % len(every)]
        words = str(sheet.attrs.get("flag_meanings", "")).split()
        names = dict(zip(numbers_in(sheet.attrs.get("flag_values")), words, strict=False))
        names = {0: "false", 1: "true"} if sheet.field.stored.dtype.kind == "b" else names
        self._legend = [literal(names.get(each, f"{each:.10g}").replace("_", " ")) for each in classes]
        self.style = {
            "cmap": colors.ListedColormap(palette),
            "norm": colors.BoundaryNorm(cell_edges(classes, classes), classes.size),
        }

    def _for_bearings(self, turn: float, asked: Colours) -> None:
        from matplotlib import colors

        # matplotlib's cyclic scales pass through the grey of missing values, or are garish.
        wheel = 0.56 + 0.36 * np.cos(math.tau * (np.linspace(0, 1, 256)[:, None] - [1 / 2, 5 / 6, 1 / 6]))
        self.style = {"cmap": asked.cmap or colors.ListedColormap(wheel), "norm": colors.Normalize(0, turn)}
        self._turn = turn
        self._bar = {"ticks": np.linspace(0, turn, 5)}

    def _for_measures(self, values: Floats, asked: Colours, signed: bool) -> None:
        from matplotlib import colors

        least, greatest = low, high = values.min(), values.max()
        *usual, lower, upper = np.percentile(values[:: 1 + values.size // _MOST_JUDGED], [0.5, 99.5, 2, 98])
        # A few outliers must not take most of the colours.
        if 0 < upper - lower < 0.05 * np.ptp(usual):
            usual = [lower, upper]
        if not signed and 0 < np.ptp(usual) < 0.6 * (high - low):
            low, high = usual
        is_signed = signed or min(-lower, upper) > max(-lower, upper) / 4
        if is_signed:
            high = max(-low, high) or 1
            low = -high
        low, high = low if asked.vmin is None else asked.vmin, high if asked.vmax is None else asked.vmax
        if asked.has_limits:
            low, high = (min(low, high - 1e-9), high) if asked.vmin is None else (low, max(high, low + 1e-9))
            is_signed = low == -high
        norm: Any = colors.Normalize(low, high) if asked.norm is None else _norm_for(values, asked)
        is_signed = is_signed and norm.vmin < 0
        self.style = {"cmap": asked.cmap or ("RdBu_r" if is_signed else "viridis"), "norm": norm}
        self._bar = {
            "extend": ("neither", "min", "max", "both")[int(least < norm.vmin) + 2 * int(greatest > norm.vmax)]
        }

    def shown(self, values: Floats) -> Floats:
        """A bearing of -10 has the colour of 350, and on a log scale 0 is low and not missing."""
        from matplotlib.colors import LogNorm

        if isinstance(norm := self.style["norm"], LogNorm) and norm.vmin:
            return np.where(values <= 0, norm.vmin / 2, values)
        return values if self._turn is None else values % self._turn

    def add_bar(self, axes: "Axes", label: str, *, below: bool = False, gap: float = 0.025) -> None:
        """Or a legend, for classes."""
        from matplotlib.cm import ScalarMappable
        from matplotlib.patches import Patch

        if self._legend and not below:
            keys = [
                Patch(fc=self.style["cmap"](at), ec="0.4", lw=0.3, label=each) for at, each in enumerate(self._legend)
            ]
            how: dict[str, Any] = {"fontsize": "small", "frameon": False, "alignment": "left", "labelspacing": 0.25}
            columns = math.ceil(len(keys) / _LEGEND_ROWS)
            axes.legend(
                handles=keys, title=label, loc="center left", bbox_to_anchor=(1 + gap, 0.5), ncols=columns, **how
            )
            return
        room = axes.inset_axes((0, -0.2, 1, 0.045) if below else (1 + gap, 0, 0.03, 1))
        orientation = "horizontal" if below else "vertical"
        bar = axes.figure.colorbar(
            ScalarMappable(**self.style), cax=room, label=label, orientation=orientation, **self._bar
        )
        if self._turn is not None:
            bar.set_ticklabels([f"{each:.3g} {point}" for each, point in zip(self._bar["ticks"], "NESWN", strict=True)])
        elif not below and hasattr(bar.formatter, "set_useOffset"):
            bar.formatter.set_useOffset(False)
            room.yaxis.set_offset_position("left")
