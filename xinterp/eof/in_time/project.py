"""The amplitudes of new maps on stored patterns."""

import functools
import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.cf.detect import Hinted, Hints, find_positions
from xinterp.cf.fields import Field, only_field
from xinterp.cf.layouts.implied import with_positions
from xinterp.cf.layouts.meshes import variables_of
from xinterp.eof.in_time.weights import COSINE, EQUAL, cosine_weights, roots_of
from xinterp.eof.layout import Description, describe_stored, template_of, with_modes_and_coords
from xinterp.eof.reconstruct import own_axes
from xinterp.eof.surface import MapAxes
from xinterp.errors import XinterpError, listed
from xinterp.grids.positions import Positions
from xinterp.machine.memory import require_loadable

_VALUES_AT_ONCE = 2**22
# A mode with less of the first's variance is rounding.
_NEGLIGIBLE = 1e-14


def project(stored: xr.DataArray | xr.Dataset, data: Hinted) -> xr.DataArray:
    about = describe_stored(stored)
    assert isinstance(stored, xr.Dataset)
    if not about.samples or "V_p" not in stored or "mean" not in stored:
        raise XinterpError("project needs the patterns and the mean of an EOF in time. Make them with eof(dim=...).")
    stored = with_modes_and_coords(stored, about)
    own = find_positions(template_of(stored, about), about.hints)
    maps, values = _on_own_grid(data, about, own)
    apart = [dim for dim in stored["mean"].dims if dim not in own.dims]
    _require_alike(stored, maps, about, apart)
    damping = stored["damping"].variable if "damping" in stored else xr.Variable("mode", np.ones(stored.sizes["mode"]))
    amplitudes = xr.apply_ufunc(
        functools.partial(_amplitudes, roots=roots_of(_weights(stored, about, own)), map_dims=len(own.dims)),
        require_loadable(values if values.chunks is None else values.chunk(dict.fromkeys(own.dims, -1))),
        *(each.compute() for each in (stored["V_p"].variable, stored["mean"].variable, damping)),
        input_core_dims=[own.dims, ("mode", *own.dims), own.dims, ["mode"]],
        output_core_dims=[["mode"]],
        dask="parallelized",
        output_dtypes=[np.float64],
        keep_attrs=False,
    )
    coords = {name: each.variable for name, each in maps.coords.items() if set(each.dims).isdisjoint(own.dims)}
    coords.pop(own.projection and own.projection.name, None)
    attrs = {"long_name": "amplitudes of the stored patterns"}
    return xr.DataArray(amplitudes, coords | {"mode": stored["mode"].variable}, name="U_p", attrs=attrs)


def _on_own_grid(data: Hinted, about: Description, own: Positions) -> tuple[xr.DataArray, xr.Variable]:
    """The maps and their values, with the stored grid's dimensions."""
    obj, hints = with_positions(data.obj), data.hints  # type: ignore[type-var]
    names = set(variables_of(obj))
    found = find_positions(obj, about.hints if hints == Hints() and {own.y_name, own.x_name} <= names else hints)
    if isinstance(obj, xr.Dataset):
        obj = obj[about.name if about.name in obj.data_vars else only_field(obj, found, "project").name]
    ordered = found.ordered_like(own)
    if not any(own.matches(each) for each in (found, ordered)) and not (
        own.projection is None and own.matches(ordered := found.unprojected().ordered_like(own))
    ):
        raise XinterpError(
            f"The maps, {found.sizes}, are not at the nodes of the stored patterns, {own.sizes}, in their order. "
            "Regrid them first, with .pinterp.regrid(stored['mean'])."
        )
    values = Field(obj.name, obj.variable, found).values()
    if values.dtype.kind not in "biuf":
        raise XinterpError(f"project needs real numbers, and the data are {values.dtype}. Convert them first.")
    renamed = dict(zip(ordered.dims, own.dims, strict=True))
    values = xr.Variable([renamed.get(dim, dim) for dim in values.dims], values._data)
    return obj.drop_vars([name for name, each in obj.coords.items() if set(each.dims) & set(found.dims)]), values


def _require_alike(stored: xr.Dataset, maps: xr.DataArray, about: Description, apart: list[Hashable]) -> None:
    units = [each.get("units") for each in (about.attrs, maps.attrs)]
    if all(units) and units[0] != units[1]:
        raise XinterpError(f"The patterns are in {units[0]!r}, and the maps in {units[1]!r}. Convert the maps first.")
    if "mode" in maps.dims:
        raise XinterpError("The maps lie along 'mode', which the amplitudes need for themselves. Rename it.")
    if unlike := [
        dim
        for dim in apart
        if maps.sizes.get(dim) != stored.sizes[dim]
        or (dim in maps.coords and dim in stored.coords and not maps[dim].variable.equals(stored[dim].variable))
    ]:
        raise XinterpError(
            f"Each step of {listed(unlike)} has patterns of its own, and the maps have other steps or none. "
            "Select the same in both."
        )


def _weights(stored: xr.Dataset, about: Description, own: Positions) -> Floats:
    if "node_weight" in stored:
        weights = stored["node_weight"].variable
        return weights[{dim: 0 for dim in weights.dims if dim not in own.dims}].transpose(*own.dims).to_numpy()
    for kind in (EQUAL, COSINE):
        if about.weights in (kind, None):
            made = np.ones(own.size) if kind == EQUAL else cosine_weights(MapAxes(own_axes(stored, about)))
            if about.weights == kind or _gave_the_eigenvalues(stored, about, own, made):
                return made
    raise XinterpError(
        "The stored form has no 'node_weight', and its weights cannot be worked out. Keep that variable, or if the "
        "file is from an earlier release, call eof() again."
    )


def _gave_the_eigenvalues(stored: xr.Dataset, about: Description, own: Positions, weights: Floats) -> bool:
    """Early files do not say how they were weighted."""
    if "eigenvalue" not in stored:
        return False
    squares = (stored["V_p"] ** 2 * xr.Variable(own.dims, weights.reshape(*own.sizes.values()))).sum(own.dims)
    expected = stored["eigenvalue"].sel(rank=stored["mode"]) * (stored.sizes.get(about.samples[0], 1) - 1)
    return bool((abs(squares - expected) <= 1e-8 * expected.max("mode")).all())


def _amplitudes(maps: Array, patterns: Floats, means: Floats, damping: Floats, roots: Floats, map_dims: int) -> Floats:
    """The patterns' own leading dimensions broadcast against the maps'."""
    stack, modes = maps.shape[:-map_dims], damping.shape[-1]
    apart = (1,) * (len(stack) + map_dims - means.ndim) + means.shape[:-map_dims]
    patterns, means = patterns.reshape(*apart, modes, -1), means.reshape(*apart, -1)
    damping, out = np.broadcast_to(damping, (*apart, modes)), np.empty((*stack, modes))
    for index in np.ndindex(apart):
        part = tuple(slice(None) if size == 1 else at for at, size in zip(index, apart, strict=True))
        rows = maps[part].reshape(math.prod(out[part].shape[:-1]), roots.size)
        out[part] = _fitted(rows, patterns[index], means[index], damping[index], roots).reshape(out[part].shape)
    return out


def _fitted(maps: Array, patterns: Floats, means: Floats, damping: Floats, roots: Floats) -> Floats:
    """Weighted least squares on each map's valid nodes. Its gaps count as `gaps="fill"` would have filled them."""
    sea = np.isfinite(means)
    weighted = np.nan_to_num(patterns[:, sea]) * roots[sea]
    sizes = np.linalg.norm(weighted, axis=1)
    sizes[sizes**2 <= _NEGLIGIBLE * sizes.max(initial=0) ** 2] = np.inf
    weighted /= sizes[:, None]
    products, out = weighted @ weighted.T, np.empty((len(maps), len(patterns)))
    inverse, count = np.linalg.pinv(products, 1e-10), max(1, _VALUES_AT_ONCE // means.size)
    for start in range(0, len(maps), count):
        anomalies = (maps[start : start + count, sea] - means[sea]) * roots[sea]
        anomalies[gaps := ~np.isfinite(anomalies)] = 0
        parts = anomalies @ weighted.T
        out[start : start + count] = parts @ inverse
        for row in np.flatnonzero(gaps.any(axis=1)):
            hidden = weighted[:, gaps[row]]
            is_known = np.count_nonzero(~gaps[row]) >= max(1, int(np.isfinite(sizes).sum()))
            system = products - hidden @ hidden.T * damping
            out[start + row] = np.linalg.pinv(system, 1e-10) @ parts[row] if is_known else np.nan
    return np.asarray(out / sizes)
