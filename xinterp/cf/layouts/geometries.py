"""CF's polygon geometries (section 7.5), in which regions are held."""

import numpy as np
import xarray as xr

from xinterp.cf.layouts.meshes import Variables
from xinterp.errors import XinterpError
from xinterp.grids.kinds.regions import Shapes
from xinterp.grids.positions import Positions


def geometry_variables(shapes: Shapes, dim: str, size: int) -> dict[str, xr.Variable]:
    names = {key: f"{dim}_{key}" for key in ("node_count", "part_node_count", "interior_ring")}
    container = {"geometry_type": "polygon", "node_coordinates": f"{dim}_node_x {dim}_node_y", "coordinates": "lat lon"}
    return {
        f"{dim}_geometry": xr.Variable((), np.int32(0), container | names),
        f"{dim}_node_x": xr.Variable(f"{dim}_node", shapes.points[:, 0], {"axis": "X", "units": "degrees_east"}),
        f"{dim}_node_y": xr.Variable(f"{dim}_node", shapes.points[:, 1], {"axis": "Y", "units": "degrees_north"}),
        names["node_count"]: xr.Variable(dim, np.bincount(shapes.owners, shapes.counts, size).astype(np.int32)),
        names["part_node_count"]: xr.Variable(f"{dim}_part", shapes.counts.astype(np.int32)),
        names["interior_ring"]: xr.Variable(f"{dim}_part", shapes.are_holes.astype(np.int32)),
    }


def read_shapes(variables: Variables, found: Positions) -> Shapes | None:
    for attrs in (each.attrs for each in variables.values() if each.attrs.get("geometry_type") == "polygon"):
        nodes = sorted(
            str(attrs.get("node_coordinates")).split()[:2],
            key=lambda name: name in variables and variables[name].attrs.get("axis") == "Y",
        )
        totals, parts, holes = (
            variables.get(attrs.get(key)) for key in ("node_count", "part_node_count", "interior_ring")
        )
        if totals is None or totals.dims != found.dims or not found.geographic or not set(nodes) <= set(variables):
            continue
        points, ends = (
            np.stack([variables[name].to_numpy() for name in nodes], axis=1).astype(float),
            np.cumsum(totals.to_numpy()),
        )
        counts = (totals if parts is None else parts).to_numpy().astype(np.int64)
        if not len(points) == counts.sum() == ends[-1:].sum():
            raise XinterpError(
                "The regions were cut or joined without their outlines. Select among the shapes instead, before "
                "xinterp.regions, or among the results."
            )
        are_holes = np.zeros(counts.size, bool) if holes is None else holes.to_numpy() != 0
        return Shapes(points, counts, np.searchsorted(ends, np.cumsum(counts)), are_holes)
    return None
