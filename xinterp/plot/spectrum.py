"""The sizes of a stored decomposition's modes."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xinterp.eof.layout import Description
from xinterp.plot.figures import new_figure, with_units
from xinterp.plot.modes import factors_of, one_decomposition

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEAST_RANKS = 30
# An eigenvalue this far below the first is rounding.
_NEGLIGIBLE = 1e-14


def spectrum_figure(obj: xr.DataArray | xr.Dataset) -> "Figure":
    stored, about = one_decomposition(obj, "plot_spectrum")
    figure = new_figure(10, 3.8, shown=True)
    left, right = figure.subplots(1, 2)
    if "eigenvalue" in stored:
        _draw_eigenvalues(left, right, stored, about)
    else:
        _draw_compressed(left, right, stored, about)
    for axes in (left, right):
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.grid(alpha=0.3)
    return figure


def _draw_eigenvalues(left: "Axes", right: "Axes", stored: xr.Dataset, about: Description) -> None:
    kept, eigenvalues = int(stored["mode_count"]), stored["eigenvalue"].to_numpy()
    count = min(max(_LEAST_RANKS, 2 * kept), max(1, int(np.count_nonzero(eigenvalues > _NEGLIGIBLE * eigenvalues[0]))))
    ranks = np.arange(1, count + 1)
    left.plot(ranks[:kept], eigenvalues[:count][:kept], "o", label="kept")
    left.plot(ranks[kept:], eigenvalues[kept:count], "o", color="0.5", markerfacecolor="none", label="dropped")
    scale = "log" if eigenvalues[0] > 0 else "linear"
    units = str(about.attrs.get("units", ""))
    squared = {"units": f"{units}²" if units.isalpha() else f"({units})²"} if units else {}
    left.set(title="Spectrum", xlabel="Mode", ylabel=with_units("Eigenvalue", squared), yscale=scale)
    left.legend()
    if not about.samples:
        # The last mode leaves only rounding, which would flatten the rest.
        for name, label in (("residual_max_error", "largest"), ("residual_sigma", "root mean square")):
            right.plot(ranks[:-1], stored[name].to_numpy()[: count - 1], ".-", label=label)
        right.set(
            title="What is left", ylabel=with_units("Error", about.attrs), yscale=scale if count > 1 else "linear"
        )
        right.legend()
    else:
        right.plot(ranks, 100 * np.cumsum(eigenvalues)[:count] / (eigenvalues.sum() or 1), ".-")
        right.set(title="What is explained", ylabel="Share of the variance (%)")
    right.axvline(kept, color="0.5", linestyle=":")
    right.set_xlabel("Modes kept")


def _draw_compressed(left: "Axes", right: "Axes", stored: xr.Dataset, about: Description) -> None:
    """Pruned modes are not orthogonal and have no eigenvalues, so this shows what each gives and what it costs."""
    modes, (x, y) = stored["mode"].to_numpy(), factors_of(stored, about)
    sizes = np.sqrt(np.mean(x[1] ** 2, axis=0) * np.mean(y[1] ** 2, axis=0))
    left.plot(modes, sizes, "o")
    left.set(title="Size of each mode", xlabel="Mode", ylabel=with_units("Root mean square", about.attrs))
    left.set_yscale("log" if sizes.any() else "linear")
    along_x, along_y = ((abs(stored[f"{name}_fourier"]) > 0).sum(f"{name}_term") for name in ("lon", "lat"))
    right.bar(modes, along_x, label="longitude")
    right.bar(modes, along_y, bottom=along_x, label="latitude")
    right.set(title=f"{int(stored['coefficient_count'])} coefficients", xlabel="Mode", ylabel="Coefficients")
    right.locator_params(axis="y", integer=True)
    right.legend()
