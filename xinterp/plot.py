"""Pictures of maps. matplotlib comes with the ``plot`` extra."""

import importlib.util
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from xinterp.io.atomic import atomically


def can_plot() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def save_panels(panels: Mapping[str, xr.DataArray], path: Path, stations: xr.DataArray | None = None) -> None:
    """Draw maps on (lat, lon) side by side, under one colour scale, as a PNG."""
    # A bare Figure needs no screen, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.2 * len(panels) + 1, 3.5), layout="constrained")
    axes = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    low = min(float(panel.min()) for panel in panels.values())
    high = max(float(panel.max()) for panel in panels.values())
    for axis, (title, panel) in zip(axes, panels.items(), strict=True):
        drawn = axis.pcolormesh(panel["lon"], panel["lat"], panel.transpose("lat", "lon"), vmin=low, vmax=high)
        if stations is not None:
            axis.scatter(stations["lon"], stations["lat"], c=stations, vmin=low, vmax=high, edgecolors="white")
        axis.set(title=title, xlabel="Longitude (°E)", aspect="equal")
    axes[0].set_ylabel("Latitude (°N)")
    units = f" ({panel.attrs['units']})" if "units" in panel.attrs else ""
    figure.colorbar(drawn, ax=axes, shrink=0.75, label=f"{panel.name}{units}")
    with atomically(path) as partial:
        figure.savefig(partial, format="png", dpi=110, bbox_inches="tight")
