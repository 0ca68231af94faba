"""The modes of a stored decomposition."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.eof.layout import Description, describe_stored
from xinterp.eof.reconstruct import own_axes
from xinterp.errors import XinterpError, is_count, listed
from xinterp.grids.axes.axis import Axis
from xinterp.grids.positions import indexes_of
from xinterp.plot.figures import literal, new_figure, with_units
from xinterp.plot.maps import draw
from xinterp.plot.scales import Scale
from xinterp.plot.sheets import axis_labels, map_sheet, require_single

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_USUAL_CURVES, _USUAL_PATTERNS, _MOST_MODES = 6, 3, 20


def one_decomposition(obj: xr.DataArray | xr.Dataset, user: str) -> tuple[xr.Dataset, Description]:
    about = describe_stored(obj)
    assert isinstance(obj, xr.Dataset)
    if about.form == "bytes":
        raise XinterpError(f"{user} draws stored modes, and these are bytes. Draw what eof() gives, or plot_residuals.")
    require_single(obj["mode_count"].sizes, user)
    stored = obj.squeeze(obj["mode_count"].dims)
    if "mode" not in stored.dims:
        raise XinterpError(f"{user} needs the dimension 'mode'. Select with a list, as in .sel(mode=[1]).")
    # A map from a stack is padded to the most modes of any.
    return stored.isel(mode=stored["mode"].to_numpy() <= max(1, int(stored["mode_count"]))), about


def modes_figure(obj: xr.DataArray | xr.Dataset, modes: int | None) -> "Figure":
    if modes is not None and not (is_count(modes) and modes <= _MOST_MODES):
        raise XinterpError(f"modes={modes!r} cannot be drawn. Pass a whole number from 1 to {_MOST_MODES}.")
    stored, about = one_decomposition(obj, "plot_modes")
    stored = stored.isel(mode=slice(modes or (_USUAL_PATTERNS if about.samples else _USUAL_CURVES)))
    if about.samples:
        return _patterns_figure(stored, about)
    figure, (x, y) = new_figure(9, 0.9 + 1.05 * stored.sizes["mode"], shown=True), factors_of(stored, about)
    # A row each, since the first mode is often a hundred times the sixth.
    rows = figure.subplots(stored.sizes["mode"], 2, sharex="col", squeeze=False)
    for at, (mode, row) in enumerate(zip(stored["mode"].to_numpy(), rows, strict=True)):
        for axes, (positions, values), label in zip(
            row, (x, y), (f"U{mode}", with_units(f"V{mode}", about.attrs)), strict=True
        ):
            axes.plot(positions, values[:, at])
            axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
            axes.set(ylabel=label, xmargin=0, ymargin=0.12)
    y_label, x_label = axis_labels(own_axes(stored, about).positions)
    rows[-1, 0].set_xlabel(x_label)
    rows[-1, 1].set_xlabel(y_label)
    figure.suptitle(f"Modes of {literal(about.name or 'the map')}")
    figure.align_ylabels()
    return figure


def factors_of(stored: xr.Dataset, about: Description) -> list[tuple[Floats, Floats]]:
    """For x and then y: positions, and the values (position, mode) there."""

    def along(axis: Axis, which: int, factor: str, coefficients: str) -> tuple[Floats, Floats]:
        slots = axis.distinct()
        if factor in stored:
            return axis.nodes[slots], stored[factor].transpose(..., "mode").to_numpy()[axis.stored[slots]]
        assert about.series is not None
        terms = stored[coefficients].transpose(..., "mode").fillna(0).to_numpy()
        return axis.nodes[slots], about.series[which].terms(axis.nodes[slots], len(terms)) @ terms

    grid = own_axes(stored, about)
    return [along(grid.columns, 0, "U_p", "lon_fourier"), along(grid.rows, 1, "V_p", "lat_fourier")]


def _patterns_figure(stored: xr.Dataset, about: Description) -> "Figure":
    if math.prod(stored.sizes.get(dim, 1) for dim in about.samples) < 2:
        along = listed(about.samples)
        raise XinterpError(f"plot_modes draws amplitudes along {along}, and has one step. Keep two or more.")
    figure = new_figure(11, 0.3 + 2.6 * stored.sizes["mode"], shown=True)
    rows = figure.subplots(stored.sizes["mode"], 2, squeeze=False)
    for at, (left, right) in enumerate(rows):
        mode = stored.isel(mode=at)
        # This pair is an amplitude of unit variance, and the change that it stands for.
        spread = 1 / (float(mode["U_p"].std(ddof=1)) or 1)
        sheet = map_sheet(mode["V_p"], about.hints, "plot_modes")
        sheet = replace(sheet, values=sheet.values / spread)
        draw(left, sheet, scale := Scale([sheet], signed=True))
        scale.add_bar(left, with_units("Pattern", about.attrs))
        left.set_title(f"Mode {int(mode['mode'])}: {float(mode['explained_variance_ratio']):.1%} of the variance")
        _draw_series(right, mode["U_p"] * spread)
    return figure


def _draw_series(axes: "Axes", amplitude: xr.DataArray) -> None:
    if amplitude.ndim > 1:
        amplitude = xr.DataArray(amplitude.to_numpy().ravel(), dims=", ".join(map(str, amplitude.dims)))
    (dim,) = amplitude.dims
    steps, label = amplitude[dim].to_numpy(), with_units(dim, amplitude[dim].attrs)
    if isinstance(indexes_of(amplitude).get(dim), xr.CFTimeIndex):
        # matplotlib knows only the standard calendar.
        dates = amplitude[dim].dt
        steps, label = (dates.year + (dates.dayofyear - 1 + dates.hour / 24) / dates.days_in_year).to_numpy(), "Year"
    elif steps.dtype.kind not in "iufM":
        steps, label = np.arange(steps.size), f"{literal(dim)} (index)"
    axes.plot(steps, amplitude.to_numpy(), linewidth=1)
    if steps.dtype.kind == "M":
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.ticklabel_format(axis="x", useOffset=False)
    axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    axes.set(xlabel=label, ylabel="Amplitude (std. dev.)", xmargin=0)
