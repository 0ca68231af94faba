"""CF's polygon geometries (section 7.5), in which regions are held."""

import numpy as np
import xarray as xr

from xinterp.arrays import ranges, starts_of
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
        # Not CF's. It finds each one's outline after the regions have been selected or sorted.
        f"{dim}_first_node": xr.Variable(dim, starts_of(shapes.counts)[np.searchsorted(shapes.owners, range(size))]),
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
        if not found.dims:
            raise XinterpError("One region lies along no dimension. Select it with a list, as in .sel(region=[name]).")
        points = np.stack([variables[name].to_numpy() for name in nodes], axis=1).astype(float)
        sizes, counts = (each.to_numpy().astype(np.int64) for each in (totals, totals if parts is None else parts))
        firsts, starts = variables.get(f"{found.dims[0]}_first_node"), starts_of(counts)
        begins = starts_of(sizes)[:-1] if firsts is None else firsts.to_numpy()
        is_whole = points.ndim == 2 and len(points) == starts[-1] and (firsts is not None or sizes.sum() == len(points))
        if not is_whole or not np.isin([begins, begins + sizes], starts).all():
            raise XinterpError(
                "The regions were cut or joined without their outlines. Do that to the shapes instead, before "
                "xinterp.regions, or to the results."
            )
        first_ring, last_ring = np.searchsorted(starts, [begins, begins + sizes])
        owners, place = ranges(last_ring - first_ring)
        ring, corner = ranges(counts[rings := first_ring[owners] + place])
        are_holes = np.zeros(counts.size, bool) if holes is None else holes.to_numpy() != 0
        return Shapes(points[starts[rings][ring] + corner], counts[rings], owners, are_holes[rings])
    return None
