"""Make, label and save figures."""

import functools
import importlib.util
import textwrap
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xinterp.errors import XinterpError
from xinterp.io.atomic import atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")
_LONGEST_LINE = 38


def can_plot() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def require_matplotlib() -> None:
    if not can_plot():
        raise XinterpError("Pictures need matplotlib, of the plot extra. Install it with: pip install matplotlib")


def check_picture(path: Path) -> None:
    require_matplotlib()
    if path.suffix.lower() not in _SUFFIXES:
        raise XinterpError(f"The picture {path} has no known format. End its name in {', '.join(_SUFFIXES)}.")


def new_figure(width: float, height: float, *, shown: bool) -> "Figure":
    """One that is `shown` belongs to pyplot, as notebooks and plt.show() need. Any other needs no screen."""
    require_matplotlib()
    if shown:
        from matplotlib import pyplot

        return shown_once(pyplot.figure(figsize=(width, height), layout="constrained"))
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def shown_once(figure: "Figure") -> "Figure":
    """A notebook shows a cell's last value, and then every figure that is still open."""
    vars(figure)["_repr_mimebundle_"] = functools.partial(_close_if_inline, figure)
    return figure


def _close_if_inline(figure: "Figure", **_: object) -> None:
    from matplotlib import pyplot

    if "inline" in pyplot.get_backend():
        pyplot.close(figure)


def room_in(axes: "Axes") -> tuple[float, float]:
    """Its width and height in points, before the layout makes it a little larger."""
    share, whole, points = axes.get_position(), axes.figure.bbox, 72 / axes.figure.dpi
    return share.width * whole.width * points, share.height * whole.height * points


def save(figure: "Figure", path: Path) -> None:
    with atomically(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=110, bbox_inches="tight")


def literal(text: object, width: int = _LONGEST_LINE) -> str:
    """Between two dollar signs, matplotlib would read a user's text as a formula."""
    return textwrap.fill(str(text), width, max_lines=3).replace("$", r"\$")


def with_units(text: object, attrs: Mapping[Any, Any]) -> str:
    units = str(attrs.get("units", "")).strip()
    if units in ("", "1"):
        return literal(text)
    whole = f"{text} ({units})"
    return literal(whole) if len(whole) <= _LONGEST_LINE else f"{literal(text)}\n{literal(f'({units})')}"


def quantity(name: Hashable, attrs: Mapping[Any, Any]) -> str:
    standard = str(attrs.get("standard_name", "")).replace("_", " ")
    return with_units(attrs.get("long_name") or standard or ("value" if name is None else name), attrs)
