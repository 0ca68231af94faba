"""Read what an object says of its cells: bounds, corners, connectivity, HEALPix's mapping or polygon geometries."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.cf.conventions import LATITUDE, LONGITUDE, RADIANS, STEP_DIMS, Role, text_attribute
from xinterp.cf.detect import Hints
from xinterp.cf.layouts.geometries import read_shapes
from xinterp.cf.layouts.healpix import stated_pixels
from xinterp.cf.layouts.meshes import Variables, bounds_names, corner_names, faces_at, variables_of
from xinterp.cf.values.wrappers import plain
from xinterp.grids.axes.axis import RADIAN
from xinterp.grids.cells.corners import Corners
from xinterp.grids.cells.healpix import Pixels, nside_of, pixels_at
from xinterp.grids.grid import CellBounds, Outline
from xinterp.grids.positions import Positions


def described_by(obj: xr.DataArray | xr.Dataset, hints: Hints) -> Variables:
    borrowed = {} if hints.grid is None else hints.grid.variables
    return {name: plain(each) for name, each in {**borrowed, **variables_of(obj)}.items()}


def read_outline(variables: Variables, found: Positions) -> Outline | None:
    if found.are_axes:
        return _beside_projection(variables, found) if found.projection else None
    faces, joins_nodes = faces_at(found, variables)
    if faces is not None:
        factors = _factors(faces.y, faces.x, found)
        return Corners(faces.y, faces.x, factors, found.geographic, found.projection, faces.nodes, joins_nodes)
    return read_shapes(variables, found) or _corners(variables, found) or _pixels(variables, found)


def _beside_projection(variables: Variables, found: Positions) -> Corners | None:
    """Corners that a projected grid gives in latitude and longitude."""
    lat, lon = (_with_corners(role, found, variables) for role in (LATITUDE, LONGITUDE))
    if lat is None or lon is None or set(variables[lat].dims) != set(found.dims):
        return None
    y, x = (variables[name].transpose(*found.dims) for name in (lat, lon))
    return _corners(variables, Positions(lat, lon, y, x, geographic=True))


def _with_corners(role: Role, found: Positions, variables: Variables) -> Hashable | None:
    for name in found.aliases:
        attrs = variables[name].attrs if name in variables else {}
        has_role = str(name).lower() in role.names or attrs.get("standard_name") in role.standard_names
        if has_role and corner_names(variables, name):
            return name
    return None


def _factors(y: xr.Variable, x: xr.Variable, found: Positions) -> tuple[float, float]:
    """Corners are in their nodes' units, unless they say otherwise."""
    units = [text_attribute(each.attrs, "units") if found.is_angular else "" for each in (y, x)]
    first, second = (
        RADIAN if unit in RADIANS else 1.0 if unit.startswith("degree") and factor == RADIAN else factor
        for unit, factor in zip(units, found.factors, strict=True)
    )
    return first, second


def _corners(variables: Variables, found: Positions) -> Corners | None:
    names = [corner_names(variables, name)[:1] for name in (found.y_name, found.x_name)]
    if not all(names) or found.y.dims != found.x.dims:
        return None
    y, x = (variables[name].to_base_variable() for (name,) in names)
    factors = _factors(y, x, found)
    if set(found.dims) <= set(y.dims) & set(x.dims):
        # Joined files repeat the corners for every time.
        others = sorted(
            (dim for dim in y.dims if dim not in found.dims), key=lambda dim: not STEP_DIMS.fullmatch(str(dim).lower())
        )
        if not others or y.sizes[others[-1]] < 3:
            return None
        y, x = (
            each.isel(dict.fromkeys(others[:-1], 0), missing_dims="ignore").transpose(*found.dims, ...)
            for each in (y, x)
        )
    elif len(found.dims) > 1 and y.ndim >= len(found.dims) and y.shape == x.shape:
        y, x = (each[(0,) * (each.ndim - len(found.dims))] for each in (y, x))
        if _is_turned(y, x, found, factors):
            y, x = (each.transpose(..., each.dims[-1], each.dims[-2]) for each in (y, x))
    else:
        return None
    return Corners(y, x, factors, found.geographic, found.projection, name=names[0][0])


def _is_turned(y: xr.Variable, x: xr.Variable, found: Positions, factors: tuple[float, float]) -> bool:
    """Corner arrays have dimensions of their own, which a transposed Dataset may leave as they were."""
    rows, columns = found.y.shape[-2:]
    if rows != columns or y.shape[-2] != y.shape[-1]:
        return y.shape[-2:] == (columns + 1, rows + 1)

    def miss(row: int, column: int) -> float:
        pairs = zip((y, x), factors, (found.y, found.x), strict=True)
        return sum(
            float(np.ravel(abs(a[..., row, column].to_numpy() * k - b[..., 0, -1].to_numpy()))[0]) for a, k, b in pairs
        )

    return miss(-1, 0) < miss(0, -1) / 2


def _pixels(variables: Variables, found: Positions) -> Pixels | None:
    if len(found.dims) != 1 or not found.geographic:
        return None
    stated = stated_pixels(variables, found.sizes)
    if stated and stated[0] == found.dims[0]:
        return stated[1]
    return pixels_at(*found.loaded_arrays()) if nside_of(found.size) else None


def axis_bounds(variables: Variables, found: Positions, outline: Outline | None) -> CellBounds:
    """The bounds of two axes, in the units that `found` is in. A mesh that only repeats them gives them as corners."""
    if not found.are_axes:
        return None, None
    if outline and (bounds := outline.along_axes(found)):
        return bounds
    return _of_axis(variables, found.y_name, found.y), _of_axis(variables, found.x_name, found.x)


def _of_axis(variables: Variables, name: Hashable, axis: xr.Variable) -> xr.Variable | None:
    names, stored = corner_names(variables, name), variables.get(name, axis)
    if not names or not set(axis.dims) <= set(stored.dims):
        return None
    if stored.ndim > 1 and variables[names[0]].shape[-1:] != (2,):
        return None
    bounds = variables[names[0]].to_base_variable()
    stored = stored[{dim: 0 for dim in stored.dims if dim not in axis.dims}]
    # open_mfdataset repeats them for every time.
    may_repeat = bounds.ndim > 2 or axis.dims[0] not in bounds.dims
    repeats = [dim for dim in bounds.dims[:-1] if dim not in axis.dims] if may_repeat else []
    first = bounds[dict.fromkeys(repeats, 0)]
    bounds = first if not repeats or (abs(first - bounds) <= 1e-6 * abs(first).max()).all() else bounds
    if bounds.ndim == 1 and bounds.size > 1 and names[0] not in bounds_names(stored):
        bounds = _edges_round(bounds, stored)
    return bounds if (ratio := unit_ratio(stored, axis)) == 1 else bounds.astype(float) * ratio


def _edges_round(edges: xr.Variable, axis: xr.Variable) -> xr.Variable:
    """Edges have a dimension of their own, and stay as they were when their axis is cut or reversed."""
    ordered, nodes = np.sort(edges.to_numpy()), axis.to_numpy()
    above = np.clip(np.searchsorted(ordered, nodes, "right"), 1, ordered.size - 1)
    if np.unique(above).size < nodes.size:
        return edges
    return xr.Variable((*axis.dims, "<bounds>"), np.stack([ordered[above - 1], ordered[above]], axis=1))


def unit_ratio(stored: xr.Variable, used: xr.Variable) -> float:
    """What turned an axis as it is stored, in radians or kilometres, into the one that is used."""
    own, other = stored.to_numpy().astype(float), used.to_numpy()
    return float(other[np.abs(own).argmax()] / own[np.abs(own).argmax()]) if own.any() else 1.0
