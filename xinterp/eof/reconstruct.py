"""From a stored decomposition back to values, on its own grid or at any target."""

import functools
from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType
from xinterp.cf.attributes import KEEPS, Keeps
from xinterp.cf.detect import Hinted
from xinterp.cf.fields import Field
from xinterp.cf.grid import read_rectilinear
from xinterp.cf.labels import relabel
from xinterp.cf.targets.choose import Wanted, target_for
from xinterp.cf.targets.target import Target
from xinterp.engine.apply import in_source_order, result_dims
from xinterp.eof.factors import evaluate_factors, in_blocks_if_large
from xinterp.eof.layout import Description, describe_stored
from xinterp.eof.options import BASES, Basis
from xinterp.eof.surface import MapAxes, Surface
from xinterp.errors import XinterpError, check_choice, listed
from xinterp.grids.checks import check_places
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
    if "mode" in stored.coords and "mode" not in stored.dims:
        stored = stored.assign(
            {name: stored[name].expand_dims("mode") for pair in _FACTORS.values() for name in pair if name in stored}
        )
    if about.time is not None:
        return _in_time(stored, about, target, basis)
    basis = basis or ("modes" if target is None and "U_p" in stored else "fourier")
    _require(stored, _FACTORS[basis], basis)
    if basis == "modes" and target is not None:
        raise XinterpError("basis='modes' gives the source's own grid only. For a target, use 'fourier' or 'spline'.")
    template = _template(stored, about, _FACTORS[basis][0])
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
            work = functools.partial(_checked, surface=surface, own_rows=_own_rows(grid, at))
            if not at.is_lazy:
                _check(y, x, surface.geographic, _own_rows(grid, at))
        values = evaluate_factors(work, left.data, right.data, y, x, about.dtype)
        return in_source_order(values, field.stored, grid.positions, at)

    return relabel(template, grid.positions, places, transform)


def _places(
    template: xr.DataArray, about: Description, grid: Rectilinear, target: Wanted | None, held: xr.Dataset | None = None
) -> Target:
    """The target, or the map's own grid. Amounts for each cell are true only on that."""
    if target is None:
        template.attrs[KEEPS] = Keeps.TOTALS
        return target_for(Hinted(template, about.hints), grid)
    Field(about.name, template.variable, grid.positions).check_total_kept("reconstruct")
    return target_for(target, grid, held)


def own_grid(stored: xr.Dataset, about: Description) -> Rectilinear:
    return read_rectilinear(_template(stored, about, "U_p" if "U_p" in stored else "lon_fourier"), about.hints)


def _refuse_shared(dims: Iterable[Hashable], target: Positions) -> None:
    if shared := set(dims) & set(target.dims):
        raise XinterpError(f"The maps and the target both lie along {listed(shared)}. Rename the target's dimension.")


def _require(stored: xr.Dataset, names: tuple[str, ...], basis: str) -> None:
    if absent := [name for name in names if name not in stored]:
        raise XinterpError(
            f"basis={basis!r} needs {listed(absent)}, and the stored form has only {listed(stored.data_vars)}. "
            "What compress() stores is read with basis='fourier'."
        )


def _template(stored: xr.Dataset, about: Description, factor: str) -> xr.DataArray:
    """The source's labels round values that take no memory."""
    hints = about.hints
    axes = [stored[name] for name in (hints.lat or hints.y, hints.lon or hints.x) if name in stored.variables]
    present = [dim for each in (stored[factor], *axes) for dim in each.dims if dim not in ("mode", "lon_term")]
    # Stored files may have been joined along a new dimension, or cut to one step of an old one.
    dims = list(
        dict.fromkeys(
            [*(dim for dim in present if dim not in about.dims), *(dim for dim in about.dims if dim in present)]
        )
    )
    coords = {
        name: each
        for name, each in stored.coords.items()
        if set(each.dims) <= set(dims) and name not in ("mode", "rank")
    }
    values = np.broadcast_to(np.zeros((), about.dtype), [stored.sizes[dim] for dim in dims])
    attrs = {key: value for key, value in about.attrs.items() if not key.startswith("valid_")}
    return xr.DataArray(values, coords, dims, about.name, attrs)


def _product(left: Array, right: Array, rows: Array, columns: Array, dtype: DType) -> Array:
    product = left[..., columns.ravel(), :] @ right[..., rows.ravel()]
    return np.asarray(product.swapaxes(-1, -2), dtype)


def _own_rows(grid: Rectilinear, target: Positions) -> Array:
    """The source's own padding rows are the one target that may lie past a pole."""
    return grid.positions.y.to_numpy() if target.are_axes else np.empty(0)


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
    source = _template(stored, about, "U_p")
    patterns, amplitudes = stored[["V_p", "mean"]], stored["U_p"]
    grid = read_rectilinear(source, about.hints)
    places = _places(source, about, grid, target, patterns)
    at = places.positions
    if target is not None:
        _refuse_shared(amplitudes.dims, at)
        patterns = regrid(patterns, about.hints, target, Options("bilinear"))
    amplitudes = in_blocks_if_large(amplitudes, about.time, patterns["mean"].size)
    values = (xr.dot(amplitudes, patterns["V_p"], dim="mode", optimize=True) + patterns["mean"]).astype(about.dtype)
    result = values.variable.transpose(*result_dims(source.dims, grid.positions, at))
    result.attrs = source.attrs
    return relabel(source, grid.positions, places, lambda *_: result)
