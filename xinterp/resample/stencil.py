"""Each site's surrounding nodes and their weights."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.grid import read_marked
from xinterp.cf.labels import relabel
from xinterp.cf.targets.choose import sites, target_for
from xinterp.cf.values.bearings import full_turn
from xinterp.cf.values.meaning import Meaning
from xinterp.engine.apply import apply_operator
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Positions
from xinterp.methods import DEFAULT_METHOD
from xinterp.resample.operators.copy import Copy
from xinterp.resample.options import Options

_NODE = "node"


def stencil(
    obj: xr.DataArray | xr.Dataset, hints: Hints, lat: ArrayLike, lon: ArrayLike, options: Options
) -> xr.Dataset:
    obj, grid = read_marked(obj, hints)
    dataset = obj.to_dataset(name="value") if isinstance(obj, xr.DataArray) else obj
    source, target = grid.positions, target_for(sites(lat, lon), grid)
    chosen = {options.for_field(field) for field in fields_of(dataset, source).values()}
    if len(chosen) > 1:
        raise XinterpError(
            f"A stencil has one method, and these variables need {listed(each.method for each in chosen)}. Choose one."
        )
    options, at = chosen.pop() if chosen else Options(DEFAULT_METHOD), target.positions
    options.check_points(grid)
    others = {*dataset.dims, *dataset.variables} - {*source.dims, source.y_name, source.x_name}
    if clash := others & {_NODE, "weight", *at.dims}:
        raise XinterpError(f"A stencil needs the name {listed(clash)}, which the source uses too. Rename one of them.")
    y, x = (each.to_numpy() for each in at.paired())
    found = grid.stencils(y, x, options.row.degree, options.outside)
    dims, shape = (*at.dims, _NODE), (*y.shape, found.nodes.shape[1])
    weights, over_pole = (xr.Variable(dims, each.reshape(shape)) for each in (found.weights, found.over_pole))
    picker = Copy.of(found.nodes.ravel(), np.isnan(found.weights).ravel(), source.sizes[source.dims[-1]])

    def at_nodes(variable: xr.Variable) -> xr.Variable:
        return apply_operator(picker, variable, source, Positions("y", "x", weights, weights, geographic=False))

    def transform(field: Field, _: Positions) -> xr.Variable:
        values = at_nodes(variable := field.in_range() if options.row.blends else options.values_of(field))
        if field.meaning is Meaning.BEARING and options.row.blends:
            warn(f"{field.label} is a bearing, so weigh the sines and cosines of its nodes, and not their values.")
            values = values.where(~over_pole, (values + full_turn(values) / 2) % full_turn(values))
        elif field.pole_sign < 0:
            values = values.where(~over_pole, -values)
        if values.dtype.kind in "fc":
            # Or the product of a zero weight and a NaN would spoil the sum.
            values = values.where((weights != 0) | xr.ufuncs.isfinite(values), 0)
        return xr.Variable(values.dims, values.data, variable.attrs)

    names = ("node_lat", "node_lon") if source.on_earth else ("node_y", "node_x")
    node_y, node_x = map(at_nodes, source.paired())
    positions = Positions(names[0], names[1], node_y, node_x, source.geographic, source.projection).unprojected()
    result = relabel(dataset, source, target, transform).assign(weight=weights)
    return result.assign_coords(
        {name: (each.dims, each.data) for name, each in zip(names, (positions.y, positions.x), strict=True)}
    )
