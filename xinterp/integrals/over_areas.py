"""The mean of an interpolated map over a box."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, float_dtype
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field
from xinterp.cf.grid import grid_at
from xinterp.cf.labels import relabel
from xinterp.cf.split import Parts
from xinterp.cf.targets.regular import checked_bounds
from xinterp.cf.targets.target import unplaced
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, Axis
from xinterp.grids.axes.table import nearest_indices, stencils
from xinterp.grids.cartesian import EARTH_RADIUS_KM
from xinterp.grids.extent import Bounds
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Labelled, Positions
from xinterp.integrals.pieces import creases
from xinterp.integrals.quadrature import check_node_count, scaled_rule
from xinterp.resample.options import Options
from xinterp.resample.sampling import Sampler
from xinterp.resample.sums import Sums, weighted_sums

MAX_AREA_POINTS = 50_000_000
# Degrees of latitude over which a few nodes follow its cosine to rounding.
_WIDEST_PIECE = 5.0


def area_mean(obj: Labelled, hints: Hints, bounds: Sequence[float] | None, n: int, options: Options) -> Labelled:
    check_node_count(n)
    return Parts(obj, hints).each(lambda part, *where: _area_mean(part, grid_at(part, *where), bounds, n, options))


def _area_mean(obj: Labelled, grid: Grid, bounds: Sequence[float] | None, n: int, options: Options) -> Labelled:
    source = grid.positions
    box = grid.extent if bounds is None else checked_bounds(bounds, source.on_earth)
    if not (box[0] < box[2] and box[1] < box[3]):
        raise XinterpError(f"The bounds {box} enclose no area. Pass (west, south, east, north), or use sample.")

    def transform(field: Field, _: Positions) -> xr.Variable:
        sampler = Sampler(grid, field, options)
        variable = sampler.to_average()
        if grid.axes and source.projection is None:
            mean = _by_node_weights(variable, sampler, box, n)
        else:
            mean = _by_sampling(variable, sampler, box, whole_source=bounds is None)
        return xr.Variable(mean.dims, mean.data.astype(float_dtype(variable.dtype)), variable.attrs)

    return relabel(obj, source, unplaced(xr.Dataset(), xr.Variable((), 0.0)), transform)


def _rule(cuts: Floats, n: int, is_latitude: bool) -> tuple[Floats, Floats]:
    """Nodes between the cuts, and their shares of the whole area."""
    nodes, weights = (each.ravel() for each in scaled_rule(cuts[:-1], cuts[1:], n))
    weights = weights * np.cos(np.radians(nodes)) if is_latitude else weights
    return nodes, weights / weights.sum()


def _cuts(axis: Axis, low: float, high: float, nearest: bool, is_latitude: bool) -> Floats:
    lines = creases(axis, nearest)
    if axis.wraps:
        # Rows seen across a pole crease half a turn round.
        lines = np.append(lines, lines + CIRCLE / 2) + CIRCLE * math.floor(low / CIRCLE)
    even = np.linspace(low, high, math.ceil((high - low) / _WIDEST_PIECE) + 1 if is_latitude else 2)
    margin = 2 * axis.rounding
    cuts = np.unique(np.append(lines[(lines > low + margin) & (lines < high - margin)], even))
    return cuts[np.append(True, np.diff(cuts) > margin)] if cuts.size > 2 else cuts


def _by_node_weights(variable: xr.Variable, sampler: Sampler, box: Bounds, n: int) -> xr.Variable:
    """The map is linear in its nodes, so the quadrature folds into one weight for each row and each column."""
    grid, options = sampler.grid, sampler.options
    geographic, nearest = grid.positions.geographic, not options.row.blends
    y, y_shares = _rule(_cuts(grid.axes[0], box[1], box[3], nearest, geographic), n, geographic)
    x, x_shares = _rule(_cuts(grid.axes[1], box[0], box[2], nearest, False), n, False)
    tables = grid.tables(options.row.degree, options.outside, y, x, on_grid=True)
    sign, (y_dim, x_dim) = sampler.field.pole_sign, grid.positions.dims

    def folded(axis: int, positions: Floats, shares: Floats, cubic: bool, far: bool) -> Array:
        table, size = tables[axis], grid.axes[axis].size
        if nearest:
            nodes = nearest_indices(table, positions)
            return np.bincount(np.maximum(nodes, 0), shares * (nodes >= 0) * (not far), size)
        stored, over_pole, weights = stencils(table, positions, cubic)
        return np.bincount(
            stored.ravel(), (np.nan_to_num(weights) * shares[:, None] * (over_pole == far)).ravel(), size
        )

    def integrals(cubic: bool, skipping: bool) -> tuple[xr.Variable, xr.Variable]:
        """Of the map, and of the share of it that counts."""
        total = share = variable[{y_dim: 0, x_dim: 0}].isnull() * 0.0
        for far in (False, True):
            rows, columns = folded(0, y, y_shares, cubic, far), folded(1, x + CIRCLE / 2 * far, x_shares, cubic, False)
            used = {y_dim: _compact(rows), x_dim: _compact(columns)}
            if rows.any() and columns.any():
                part = variable[used]
                weights = xr.Variable(y_dim, rows[used[y_dim]]), xr.Variable(x_dim, columns[used[x_dim]])
                total = total + (sign if far else 1) * _contract(part.fillna(0) if skipping else part, *weights)
                share = share + (_contract(part.notnull(), *weights) if skipping else rows.sum() * columns.sum())
        return total, share

    total, share = integrals(options.row.degree > 1, skipping=False)
    mean = total / share.where(share > 1 - 1e-9)
    if options.skipna:
        total, share = integrals(cubic=False, skipping=True)
        mean = mean.fillna(total / share.where((share > 0) & (share >= options.threshold)))
    return xr.Variable(mean.dims, mean.data)


def _compact(weights: Floats) -> slice | Array:
    """The nodes that have weight; as a slice if they are consecutive, which copies nothing."""
    (used,) = np.nonzero(weights)
    return slice(used[0], used[-1] + 1) if used.size and used[-1] - used[0] + 1 == used.size else used


def _contract(values: xr.Variable, rows: xr.Variable, columns: xr.Variable) -> xr.Variable:
    along_rows = xr.dot(xr.DataArray(values), xr.DataArray(columns), dim=columns.dims, optimize=False)
    return xr.DataArray(xr.dot(along_rows, xr.DataArray(rows), dim=rows.dims, optimize=False)).variable


def _by_sampling(variable: xr.Variable, sampler: Sampler, box: Bounds, *, whole_source: bool) -> xr.Variable:
    """For grids whose cells do not follow the box: two nodes in each half of a cell, both ways."""
    on_earth = sampler.grid.positions.on_earth
    piece = sampler.grid.spacing / 2 / (math.radians(EARTH_RADIUS_KM) if on_earth else 1)
    rows, columns = (math.ceil((high - low) / piece) for low, high in (box[1::2], box[::2]))
    if 4 * rows * columns > MAX_AREA_POINTS:
        raise XinterpError(
            f"The mean over this box of a grid that is not latitude by longitude needs {4 * rows * columns:,} points, "
            f"past the limit of {MAX_AREA_POINTS:,}. Choose smaller bounds, or regrid first."
        )
    y, y_shares = _rule(np.linspace(box[1], box[3], rows + 1), 2, on_earth)
    x, x_shares = _rule(np.linspace(box[0], box[2], columns + 1), 2, False)
    shares, (y, x) = np.outer(y_shares, x_shares).ravel(), (each.ravel() for each in np.meshgrid(y, x, indexing="ij"))
    if whole_source:
        # The box round the source reaches beyond it.
        ones = Field(None, xr.ones_like(sampler.grid.positions.paired()[0], float), sampler.grid.positions)
        probe = Sampler(sampler.grid, ones, Options(sampler.options.method))
        inside = ~np.isnan(probe.values(probe.operator(y, x), ones.stored))
        y, x, shares = y[inside], x[inside], shares[inside] / shares[inside].sum()
    sums = Sums(np.zeros(y.size, np.intp), shares, 1, sampler.options.threshold)
    values = weighted_sums([sampler.values(sampler.operator(y, x), variable)], sums, ())
    return xr.Variable([dim for dim in variable.dims if dim not in sampler.field.grid.dims], values)
