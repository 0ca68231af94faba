"""From a stored decomposition back to values, on its own grid or at any target."""

import functools
import math
from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType
from xinterp.cf.attributes import KEEPS, Keeps
from xinterp.cf.detect import Hinted, find_positions
from xinterp.cf.fields import Field
from xinterp.cf.grid import grid_at, read_grid, read_rectilinear
from xinterp.cf.labels import relabel
from xinterp.cf.targets.choose import Wanted, target_for
from xinterp.cf.targets.target import Target
from xinterp.engine.apply import in_source_order, result_dims
from xinterp.eof.factors import evaluate_factors, in_blocks_if_large
from xinterp.eof.layout import Description, describe_stored, template_of, with_modes_and_coords
from xinterp.eof.options import BASES, Basis
from xinterp.eof.surface import MapAxes, Surface
from xinterp.errors import XinterpError, check_choice, listed
from xinterp.grids.checks import check_places
from xinterp.grids.grid import Grid, Need
from xinterp.grids.kinds.rectilinear import Rectilinear
from xinterp.grids.positions import Positions
from xinterp.resample.options import Options
from xinterp.resample.regrid import regrid

_FACTORS = {"modes": ("U_p", "V_p"), "spline": ("U_p", "V_p"), "fourier": ("lon_fourier", "lat_fourier")}


def reconstruct(stored: xr.DataArray | xr.Dataset, target: Wanted | None, basis: Basis | None) -> xr.DataArray:
    about = describe_stored(stored)
    assert isinstance(stored, xr.Dataset)
    if basis is not None:
        check_choice("basis", basis, BASES)
    stored = with_modes_and_coords(stored, about)
    if about.form == "bytes":
        return _from_bytes(stored, about, target, basis)
    if about.samples:
        return _in_time(stored, about, target, basis)
    basis = basis or ("modes" if target is None and "U_p" in stored else "fourier")
    _require(stored, _FACTORS[basis], basis)
    if basis == "modes" and target is not None:
        raise XinterpError("basis='modes' gives the source's own grid only. For a target, use 'fourier' or 'spline'.")
    template = template_of(stored, about)
    grid = read_rectilinear(template, about.hints)
    places = _places(template, about, grid, target)
    leading = [dim for dim in template.dims if dim not in grid.positions.dims]
    y_dim, x_dim = grid.positions.dims
    inner = ("lon_term", "lat_term") if basis == "fourier" else (x_dim, y_dim)
    left = stored[_FACTORS[basis][0]].variable.transpose(*leading, inner[0], "mode")
    right = stored[_FACTORS[basis][1]].variable.transpose(*leading, "mode", inner[1])
    _refuse_shared(leading, places.positions)
    # Joining files pads the modes and terms that one of them lacks with NaN.
    left, right = (
        each.where(each.notnull().any(dim) if basis != "fourier" else each.notnull(), 0)
        for each, dim in zip((left, right), inner, strict=True)
    )

    def transform(field: Field, at: Positions) -> xr.Variable:
        y, x = at.arrays()
        if basis == "modes":
            work = functools.partial(_product, dtype=about.dtype)
            y, x = np.arange(y.size)[:, None], np.arange(x.size)[None]
        else:
            surface = MapAxes(grid).surface(about.dtype, about.series, spline=basis == "spline")
            # The source's own padding rows are the one target that may lie past a pole.
            own_rows = grid.positions.y.to_numpy() if at.are_axes else np.empty(0)
            work = functools.partial(_checked, surface=surface, own_rows=own_rows)
            if not at.is_lazy:
                _check(y, x, surface.geographic, own_rows)
        values = evaluate_factors(work, left.data, right.data, y, x, about.dtype)
        return in_source_order(values, field.stored, grid.positions, at)

    return relabel(template, grid.positions, places, transform)


def _places(
    template: xr.DataArray, about: Description, grid: Grid, target: Wanted | None, held: xr.Dataset | None = None
) -> Target:
    """The target, or the map's own grid. Amounts for each cell are true only on that."""
    if target is None:
        template.attrs[KEEPS] = Keeps.TOTALS
        return target_for(Hinted(template, about.hints), grid)
    Field(about.name, template.variable, grid.positions).check_total_kept("reconstruct")
    return target_for(target, grid, held)


def own_axes(stored: xr.Dataset, about: Description) -> Rectilinear:
    return read_rectilinear(template_of(stored, about), about.hints)


def own_positions(stored: xr.Dataset, about: Description) -> Positions:
    hints, template = about.hints, template_of(with_modes_and_coords(stored, about), about)
    if lost := [name for name in (hints.lat or hints.y, hints.lon or hints.x) if name not in template.coords]:
        raise XinterpError(
            f"The stored form has lost {listed(lost)}: a tool may have dropped or renamed the coordinates. "
            "Use the file as it was written."
        )
    return find_positions(template, hints)


def _refuse_shared(dims: Iterable[Hashable], target: Positions) -> None:
    if shared := set(dims) & set(target.dims):
        raise XinterpError(f"The maps and the target both lie along {listed(shared)}. Rename the target's dimension.")


def _require(stored: xr.Dataset, names: tuple[str, ...], basis: str) -> None:
    if absent := [name for name in names if name not in stored]:
        raise XinterpError(
            f"basis={basis!r} needs {listed(absent)}, and the stored form has only {listed(stored.data_vars)}. "
            "What compress() stores is read with basis='fourier'."
        )


def _product(left: Array, right: Array, rows: Array, columns: Array, dtype: DType) -> Array:
    product = left[..., columns.ravel(), :] @ right[..., rows.ravel()]
    return np.asarray(product.swapaxes(-1, -2), dtype)


def _check(y: Array, x: Array, geographic: bool, own_rows: Array) -> None:
    check_places(np.where(np.isin(y, own_rows), 0, y), np.asarray(x), geographic)


def _checked(left: Array, right: Array, y: Array, x: Array, surface: Surface, own_rows: Array) -> Array:
    _check(y, x, surface.geographic, own_rows)
    return surface(left, right, y, x)


def _in_time(stored: xr.Dataset, about: Description, target: Wanted | None, basis: Basis | None) -> xr.DataArray:
    """The patterns have no series, so they are resampled bilinearly."""
    if basis not in (None, "modes"):
        raise XinterpError(f"basis={basis!r} is for single maps, and this is a space-time EOF. Leave it out.")
    _require(stored, ("U_p", "V_p", "mean"), "modes")
    source = template_of(stored, about)
    patterns, amplitudes = stored[["V_p", "mean"]], stored["U_p"]
    if target is None and about.form:
        return source.copy(data=_multiplied_out(amplitudes, patterns, about).transpose(*source.dims).data)
    grid = read_grid(source, about.hints) if about.form else read_rectilinear(source, about.hints)
    places = _places(source, about, grid, target, patterns)
    at = places.positions
    if target is not None:
        _refuse_shared(amplitudes.dims, at)
        patterns = regrid(patterns, about.hints, target, Options("bilinear"))
    result = _multiplied_out(amplitudes, patterns, about).transpose(*result_dims(source.dims, grid.positions, at))
    result.attrs = source.attrs
    return relabel(source, grid.positions, places, lambda *_: result)


def _multiplied_out(amplitudes: xr.DataArray, patterns: xr.Dataset, about: Description) -> xr.Variable:
    first, *others = sorted(about.samples, key=lambda dim: -amplitudes.sizes.get(dim, 1))
    step = patterns["mean"].size * math.prod(amplitudes.sizes.get(dim, 1) for dim in others)
    product = xr.dot(in_blocks_if_large(amplitudes, first, step), patterns["V_p"], dim="mode", optimize=True)
    values: xr.Variable = (product + patterns["mean"]).astype(about.dtype).variable
    return values


def _from_bytes(stored: xr.Dataset, about: Description, target: Wanted | None, basis: Basis | None) -> xr.DataArray:
    """The bound is at the nodes, so a target is resampled from those, by the smoothest method that the grid has."""
    from xinterp.eof.coded.read import stored_values

    if basis is not None:
        raise XinterpError(f"basis={basis!r} is for stored modes or series, and these are bytes. Leave it out.")
    values, template = stored_values(stored), template_of(stored, about)
    maps = template.copy(deep=False, data=values.transpose(*template.dims).data)
    if target is None:
        return maps
    found = find_positions(template, about.hints)
    for dim in found.steps:
        found = found.at(dim, 0)
    grid = grid_at(template.isel(dict.fromkeys(set(template.dims) - set(found.dims), 0)), about.hints, found)
    method = "bicubic" if grid.can_give(Need.ROWS) else "bilinear" if grid.can_give(Need.PATCHES) else "nearest"
    # Beside a gap bicubic then gives way to bilinear, and a gap itself stays one.
    return regrid(maps, about.hints, target, Options(method, skipna=True, min_weight=1))
