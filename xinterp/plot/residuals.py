"""Where a stored decomposition misses its source: Bossy and Rawer's figures 2 to 5."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hinted, Hints, find_positions
from xinterp.cf.fields import Field, only_field
from xinterp.eof.layout import Description, describe_stored
from xinterp.eof.options import Basis, check_size
from xinterp.eof.reconstruct import own_positions, reconstruct
from xinterp.errors import XinterpError
from xinterp.plot.figures import literal, new_figure, with_units
from xinterp.plot.maps import draw
from xinterp.plot.scales import Colours, Scale
from xinterp.plot.sheets import Framing, map_sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def residuals_figure(
    stored: xr.DataArray | xr.Dataset,
    source: Hinted,
    threshold: float | None,
    basis: Basis | None,
    *,
    shown: bool,
    colours: Colours | None = None,
) -> "Figure":
    check_size("threshold", threshold)
    about = describe_stored(stored)
    assert isinstance(stored, xr.Dataset)
    residuals, hints, stacked = _residuals(stored, about, source, basis)
    residuals = residuals.squeeze([dim for dim in stacked if residuals.sizes[dim] == 1])
    stacked = [dim for dim in stacked if dim in residuals.dims]
    residuals = (abs(residuals).max(stacked) if stacked else residuals).compute()
    sheet = replace(map_sheet(residuals, hints, "plot_residuals", Framing(polar=False)), attrs={})
    values = residuals.to_numpy()[np.isfinite(residuals.to_numpy())]
    label = with_units("Largest error in the stack" if stacked else "Stored minus source", about.attrs)
    figure = new_figure(11, 3.9, shown=shown)
    left, right = figure.subplots(1, 2, width_ratios=(2.3, 1))
    draw(left, sheet, scale := Scale([sheet], colours, signed=not stacked))
    scale.add_bar(left, label)
    units = literal(about.attrs.get("units", ""))
    title = f"Largest error {np.abs(values).max(initial=0):.3g} {units}".strip()
    right.hist(values, 41, color="#2b6cb0")
    right.set(xlabel=label, ylabel="Nodes")
    if threshold is not None:
        over = np.nonzero(np.abs(sheet.values) > threshold)
        left.plot(sheet.x[over[-1]], sheet.y[over[0]], "k.", markersize=min(3, 150 / max(sheet.values.shape)))
        title += f"; {np.count_nonzero(np.abs(values) > threshold):,} nodes above {threshold:g}"
        for edge in [threshold] if stacked else [-threshold, threshold]:
            right.axvline(edge, color="black", linestyle=":")
    left.set_title(title)
    return figure


def _residuals(
    stored: xr.Dataset, about: Description, source: Hinted, basis: Basis | None
) -> tuple[xr.DataArray, Hints, list[Hashable]]:
    """On the source's grid; with what finds that grid, and the other dimensions."""
    obj, hints = source.obj, source.hints
    if hints == Hints() and {about.hints.lat or about.hints.y, about.hints.lon or about.hints.x} <= set(obj.coords):
        hints = about.hints
    found = find_positions(obj, hints)
    if isinstance(obj, xr.Dataset):
        name = about.name if about.name in obj else only_field(obj, found, "plot_residuals").name
        obj = obj.set_coords([found.y_name, found.x_name])[name]
    own = own_positions(stored, about)
    is_own = own.dims == found.dims and own.matches(found)
    made = reconstruct(stored, None if is_own else Hinted(obj, hints), basis)
    others = [dim for dim in obj.dims if dim not in found.dims]
    # Scalar labels too, so that one step is not compared with another.
    shared = [name for name in made.coords if name in obj.coords and set(found.dims).isdisjoint(made[name].dims)]
    units = [each.get("units") for each in (about.attrs, obj.attrs)]
    if all(units) and units[0] != units[1]:
        raise XinterpError(
            f"The stored maps are in {units[0]!r}, and the source in {units[1]!r}. Pass their own source."
        )
    if dict(made.sizes) != dict(obj.sizes) or not all(
        made[name].variable.equals(obj[name].variable) for name in shared
    ):
        raise XinterpError(
            f"The stored maps, {dict(made.sizes)}, are not those of the source, {dict(obj.sizes)}: their sizes or "
            "labels differ. Select the same maps in both."
        )
    misses = made.variable - Field(obj.name, obj.variable, found).values()
    return obj.copy(data=misses.transpose(*obj.dims).data).drop_attrs(deep=False), hints, others
