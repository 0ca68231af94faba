"""Each site's surrounding nodes and their weights."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.arrays import Array
from xinterp.engine.apply import in_source_order
from xinterp.engine.attributes import decoded
from xinterp.engine.labels import relabel
from xinterp.engine.targets import Sites, choose_target, resolve_target
from xinterp.errors import XinterpError, listed
from xinterp.grids.detect import Hints
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.irregular import Irregular, describe_source
from xinterp.grids.rectilinear import Rectilinear
from xinterp.resample.irregular import Locator
from xinterp.resample.listed import Stencils
from xinterp.resample.nearest import Nearest
from xinterp.resample.options import Options
from xinterp.resample.resampler import Resampler, pole_sign_of
from xinterp.resample.sampling import Sampler
from xinterp.resample.tables import as_positions, neighbours

_NODE = "node"


def stencil(
    obj: xr.DataArray | xr.Dataset, hints: Hints, lat: ArrayLike, lon: ArrayLike, options: Options
) -> xr.Dataset:
    grid = describe_source(obj, hints)
    source, sampler = grid.horizontal, Sampler(grid, options)
    dataset = obj.to_dataset(name="value") if isinstance(obj, xr.DataArray) else obj
    places = resolve_target(choose_target(Sites(lat, lon), None, source, lambda: grid.extent), None, source)
    sites = places.horizontal
    others = {*dataset.dims, *dataset.variables} - {*source.dims, source.y_name, source.x_name}
    if clash := others & {_NODE, "weight", *sites.dims}:
        raise XinterpError(f"A stencil needs the name {listed(clash)}, which the source uses too. Rename one of them.")
    y, x = (each.to_numpy() for each in sites.paired())
    found = (
        Locator(grid).stencils(y, x, options) if isinstance(grid, Irregular) else _on_rectilinear(grid, y, x, options)
    )
    dims, shape = (*sites.dims, _NODE), (*y.shape, found.nodes.shape[1])
    weights, over_pole = (xr.Variable(dims, each.reshape(shape)) for each in (found.weights, found.over_pole))
    outside, width = np.isnan(found.weights).ravel(), source.sizes[source.dims[-1]]
    rows, columns = (np.where(outside, -1, each) for each in np.divmod(found.nodes.ravel(), width))
    picker = Nearest(rows, columns, on_grid=False, has_gaps=bool(outside.any()))

    def at_nodes(variable: xr.Variable) -> xr.Variable:
        values = sampler.values(picker, variable)
        return in_source_order(
            values.reshape(values.shape[:-1] + shape), variable, source, Horizontal("y", "x", weights, weights, False)
        )

    def transform(_: Hashable, variable: xr.Variable, __: Horizontal) -> xr.Variable:
        values = at_nodes(decoded(variable))
        if pole_sign_of(variable, source) < 0:
            values = values.where(~over_pole, -values)
        if values.dtype.kind in "fc":
            # Or the product of a zero weight and a NaN would spoil the sum.
            values = values.where((weights != 0) | xr.ufuncs.isfinite(values), 0)
        return xr.Variable(values.dims, values.data, decoded(variable).attrs)

    names = ("node_lat", "node_lon") if source.on_earth else ("node_y", "node_x")
    node_y, node_x = map(at_nodes, source.paired())
    positions = Horizontal(names[0], names[1], node_y, node_x, source.geographic, source.projection).unprojected()
    result = relabel(dataset, source, places, transform, None).assign(weight=weights)
    return result.assign_coords(
        {name: (each.dims, each.data) for name, each in zip(names, (positions.y, positions.x), strict=True)}
    )


def _on_rectilinear(grid: Rectilinear, y: Array, x: Array, options: Options) -> Stencils:
    """Nodes run west to east within each row, and the rows from south to north."""
    resampler = Resampler(grid.rows, grid.columns, options, 1.0)
    operator, width = resampler.at_points(y, x), grid.columns.size
    if isinstance(operator, Nearest):
        inside = ((operator.rows >= 0) & (operator.columns >= 0))[:, None]
        nodes = (operator.rows * width + operator.columns)[:, None] * inside
        return Stencils(nodes, np.where(inside, 1.0, np.nan), np.zeros_like(inside))
    (rows, columns), cubic, x = resampler.tables(y, x), options.method == "bicubic", as_positions(x)
    row_slots, row_weights = neighbours(rows, as_positions(y), cubic)
    over_pole = rows.over_pole[row_slots]
    column_slots, column_weights = neighbours(columns, (x[:, None] + 180 * over_pole).ravel(), cubic)
    taps = row_weights.shape[1]
    nodes = rows.stored[row_slots].astype(np.intp).reshape(-1, 1) * width + columns.stored[column_slots]
    weights = row_weights.reshape(-1, 1) * column_weights
    return Stencils(nodes.reshape(-1, taps**2), weights.reshape(-1, taps**2), np.repeat(over_pole, taps, axis=1))
