"""The part of a grid that lies within bounds."""

from collections.abc import Hashable, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Flags, Floats
from xinterp.cf.detect import Hinted, Hints, find_positions
from xinterp.cf.layouts.meshes import bounds_names
from xinterp.cf.split import main_grid
from xinterp.cf.targets.regular import checked_bounds
from xinterp.cf.targets.target import read_target
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE
from xinterp.grids.extent import box_round
from xinterp.grids.positions import Positions

# Of the largest position. float32 puts a node that is meant to be on a bound this far beside it.
_ROUNDING = 2e-7


def cropped(grid: xr.Dataset, bounds: Sequence[float]) -> xr.Dataset:
    """The nodes within west, south, east and north; of rows and columns that slant, the least block that holds them.

    The bounds are degrees, unless the grid has no place on the Earth, or is in lengths and they could not be degrees.
    """
    part, hints = main_grid(grid, Hints())
    part, found = cast(xr.Dataset, part), find_positions(part, hints, "target")
    in_degrees = found.on_earth and (found.is_angular or max(map(abs, bounds)) <= CIRCLE)
    west, south, east, north = checked_bounds(bounds, in_degrees)
    seen = found.unprojected() if in_degrees else found
    y, x = (each.to_base_variable().compute().astype(np.float64) for each in (seen.y, seen.x))
    if not in_degrees and found.projection is not None:
        y, x = (part.variables[name].to_base_variable().compute() for name in (found.y_name, found.x_name))
    slack = _ROUNDING * max(float(abs(y).max()), float(abs(x).max()))
    turns = x.copy(data=np.floor((x.to_numpy() - west + slack) / CIRCLE) * in_degrees)
    rows, columns = _within(y, south, north, slack), _within(x - turns * CIRCLE, west, east, slack)
    inside = rows & columns
    if not inside.any():
        extent = " ".join(f"{edge:.6g}" for edge in box_round(*seen.loaded_arrays(), in_degrees))
        raise XinterpError(
            f"No node of the target lies within the bounds {' '.join(f'{edge:g}' for edge in bounds)}. As west, south, "
            f"east, north, it covers {extent}. Widen them, or check their order."
        )
    picks: dict[Hashable, Any] = {
        dim: _picked(inside.any(set(inside.dims) - {dim}).to_numpy(), inside.ndim) for dim in inside.dims
    }
    if not seen.are_axes:
        return part.isel(picks)
    picks = {y.dims[0]: np.flatnonzero(rows), x.dims[0]: np.flatnonzero(columns)}
    if any(_needs_bounds(axis.to_numpy(), picks[axis.dims[0]]) for axis in (y, x)):
        part = _with_bounds(part, hints, found)
    if in_degrees and found.geographic:
        return _unbroken(part, found, picks, turns.to_numpy())
    return part.isel(picks)


def _within(values: xr.Variable, low: float, high: float, slack: float) -> xr.Variable:
    return (values >= low - slack) & (values <= high + slack)


def _picked(used: Flags, ndim: int) -> slice | Array:
    at = np.flatnonzero(used)
    return at if ndim == 1 else slice(at[0], at[-1] + 1)


def _needs_bounds(axis: Floats, picked: Array) -> bool:
    """Whether the cells at the cut would change, without the nodes beyond it."""
    steps = np.diff(axis)
    return axis.size > 1 and (picked.size == 1 or bool(np.ptp(steps) > 1e-4 * np.abs(steps).mean()))


def _with_bounds(part: xr.Dataset, hints: Hints, found: Positions) -> xr.Dataset:
    labels = read_target(Hinted(part, hints), found).with_bounds().labels
    return labels.assign({name: each for name, each in part.data_vars.variables.items() if name not in labels})


def _unbroken(part: xr.Dataset, found: Positions, picks: dict[Hashable, Any], turns: Floats) -> xr.Dataset:
    """A part that lies across the grid's own seam runs on from the western bound. Any other keeps its longitudes."""
    (dim,), lon = found.x.dims, found.x.to_numpy()
    columns = picks[dim]
    if np.ptp(turns[columns]) == 0:
        return part.isel(picks)
    # A last column may repeat the first.
    columns = columns[np.unique(np.round((lon - turns * CIRCLE)[columns], 6), return_index=True)[1]]
    part = part.isel({**picks, dim: columns})
    shift = xr.Variable(dim, turns[columns] * CIRCLE / found.factors[1])
    for name in (found.x_name, *bounds_names(part.variables[found.x_name])):
        if name in part.variables:
            old = part.variables[name].to_base_variable()
            attrs = {key: value for key, value in old.attrs.items() if not str(key).startswith(("valid_", "actual_"))}
            moved = {name: xr.Variable(old.dims, (old - shift).transpose(*old.dims).to_numpy(), attrs)}
            part = part.assign_coords(moved) if name in part.coords else part.assign(moved)
    return part
