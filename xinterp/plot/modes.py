"""The modes of a stored decomposition, and their sizes."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.eof.layout import Description, describe_stored
from xinterp.eof.reconstruct import own_grid
from xinterp.errors import XinterpError, is_count
from xinterp.grids.axis import Axis
from xinterp.plot.figures import literal, new_figure, with_units
from xinterp.plot.maps import Scale, draw
from xinterp.plot.sheets import axis_labels, map_sheet, require_single

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_USUAL_CURVES, _USUAL_PATTERNS, _MOST_MODES = 6, 3, 20
_LEAST_RANKS = 30
# An eigenvalue this far below the first is rounding.
_NEGLIGIBLE = 1e-14


def _single(obj: xr.DataArray | xr.Dataset, user: str) -> tuple[xr.Dataset, Description]:
    about = describe_stored(obj)
    assert isinstance(obj, xr.Dataset)
    require_single(obj["mode_count"].sizes, user)
    stored = obj.squeeze(obj["mode_count"].dims)
    if "mode" not in stored.dims:
        raise XinterpError(f"{user} needs the dimension 'mode'. Select with a list, as in .sel(mode=[1]).")
    # A map from a stack is padded to the most modes of any.
    return stored.isel(mode=stored["mode"].to_numpy() <= max(1, int(stored["mode_count"]))), about


def modes_figure(obj: xr.DataArray | xr.Dataset, modes: int | None) -> "Figure":
    if modes is not None and not (is_count(modes) and modes <= _MOST_MODES):
        raise XinterpError(f"modes={modes!r} cannot be drawn. Pass a whole number from 1 to {_MOST_MODES}.")
    stored, about = _single(obj, "plot_modes")
    stored = stored.isel(mode=slice(modes or (_USUAL_PATTERNS if about.time else _USUAL_CURVES)))
    if about.time is not None:
        return _patterns_figure(stored, about)
    figure, (x, y) = new_figure(9, 0.9 + 1.05 * stored.sizes["mode"], shown=True), _factors(stored, about)
    # A row each, since the first mode is often a hundred times the sixth.
    rows = figure.subplots(stored.sizes["mode"], 2, sharex="col", squeeze=False)
    for at, (mode, row) in enumerate(zip(stored["mode"].to_numpy(), rows, strict=True)):
        for axes, (positions, values), label in zip(
            row, (x, y), (f"U{mode}", with_units(f"V{mode}", about.attrs)), strict=True
        ):
            axes.plot(positions, values[:, at])
            axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
            axes.set(ylabel=label, xmargin=0)
    y_label, x_label = axis_labels(own_grid(stored, about).horizontal)
    rows[-1, 0].set_xlabel(x_label)
    rows[-1, 1].set_xlabel(y_label)
    figure.suptitle(f"Modes of {literal(about.name or 'the map')}")
    figure.align_ylabels()
    return figure


def _factors(stored: xr.Dataset, about: Description) -> list[tuple[Floats, Floats]]:
    """For x and then y: positions, and the values (position, mode) there."""

    def along(axis: Axis, which: int, factor: str, coefficients: str) -> tuple[Floats, Floats]:
        slots = axis.distinct()
        if factor in stored:
            return axis.nodes[slots], stored[factor].transpose(..., "mode").to_numpy()[axis.stored[slots]]
        assert about.series is not None
        terms = stored[coefficients].transpose(..., "mode").fillna(0).to_numpy()
        return axis.nodes[slots], about.series[which].terms(axis.nodes[slots], len(terms)) @ terms

    grid = own_grid(stored, about)
    return [along(grid.columns, 0, "U_p", "lon_fourier"), along(grid.rows, 1, "V_p", "lat_fourier")]


def _patterns_figure(stored: xr.Dataset, about: Description) -> "Figure":
    figure = new_figure(11, 0.3 + 2.6 * stored.sizes["mode"], shown=True)
    rows = figure.subplots(stored.sizes["mode"], 2, squeeze=False)
    for at, (left, right) in enumerate(rows):
        mode = stored.isel(mode=at)
        # U has unit length, so this pair is an amplitude of unit variance, and the change that it stands for.
        spread = np.sqrt(mode["U_p"].size - 1)
        sheet = map_sheet(mode["V_p"], about.hints, "plot_modes")
        sheet = replace(sheet, values=sheet.values / spread)
        draw(left, sheet, scale := Scale([sheet], signed=True))
        scale.add_bar(left, with_units("Pattern", about.attrs))
        left.set_title(f"Mode {int(mode['mode'])}: {float(mode['explained_variance_ratio']):.1%} of the variance")
        _draw_series(right, mode["U_p"] * spread)
    return figure


def _draw_series(axes: "Axes", amplitude: xr.DataArray) -> None:
    (dim,) = amplitude.dims
    steps, label = amplitude[dim].to_numpy(), with_units(dim, amplitude[dim].attrs)
    if isinstance(amplitude.indexes.get(dim), xr.CFTimeIndex):
        # matplotlib knows only the standard calendar.
        dates = amplitude[dim].dt
        steps, label = (dates.year + (dates.dayofyear - 1 + dates.hour / 24) / dates.days_in_year).to_numpy(), "Year"
    elif steps.dtype.kind not in "iufM":
        steps, label = np.arange(steps.size), f"{literal(dim)} (index)"
    axes.plot(steps, amplitude.to_numpy(), linewidth=1)
    if steps.dtype.kind == "M":
        from matplotlib.dates import ConciseDateFormatter

        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    axes.set(xlabel=label, ylabel="Amplitude (std. dev.)", xmargin=0)


def spectrum_figure(obj: xr.DataArray | xr.Dataset) -> "Figure":
    stored, about = _single(obj, "plot_spectrum")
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
    if about.time is None:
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
    modes, (x, y) = stored["mode"].to_numpy(), _factors(stored, about)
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
