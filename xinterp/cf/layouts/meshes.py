"""The variables that say how a grid's cells are shaped and joined, in CF, UGRID, MPAS, SCRIP and others."""

import functools
import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from xinterp.arrays import Indices
from xinterp.cf.conventions import text_attribute
from xinterp.grids.positions import Positions

Variables: TypeAlias = Mapping[Hashable, xr.Variable]

# From a position's name to that of its cells' corners, where no attribute links them.
_CORNER_NAMES = (
    *(("$", suffix) for suffix in ("_b", "_bnds", "_bounds", "_vertices")),
    *(("^", prefix) for prefix in ("bounds_", "vertices_", "corner_")),
    ("_center_", "_corner_"),
    ("_rho$", "_vert"),
    ("^(XLAT|XLONG)(_M)?$", r"\1_C"),
)
_JOINING = re.compile(
    r"n?(cells|edges|vertices|weights|kiteAreas|Edges)On(Cell|Edge|Vertex)|indexTo\w+ID|[xyz](Cell|Edge|Vertex)|grid_dims"
)
_MPAS = {"latCell": ("verticesOnCell", "latVertex", "lonVertex"), "latVertex": ("cellsOnVertex", "latCell", "lonCell")}


class Faces(NamedTuple):
    """Polygons, as lists of nodes."""

    name: Hashable
    nodes: Indices
    """(face, corner), counted from 0, with -1 for padding. They may be out of range."""
    y: xr.Variable
    x: xr.Variable


def variables_of(obj: xr.DataArray | xr.Dataset) -> Variables:
    return obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables


def variables_in(obj: xr.DataArray | xr.Dataset) -> Variables:
    """Those that hold its data, and are no coordinates."""
    return obj.data_vars.variables if isinstance(obj, xr.Dataset) else {obj.name: obj.variable}


def bounds_names(variable: xr.Variable) -> list[Hashable]:
    """The variables that a coordinate names for its cell limits (`edges` is Ferret's word)."""
    named = (where.get(key) for where in (variable.attrs, variable.encoding) for key in ("bounds", "edges"))
    return [name for name in named if isinstance(name, str) and name.strip()]


@functools.lru_cache(256)
def _usual_corner_names(name: str) -> list[str]:
    return [other for pattern, text in _CORNER_NAMES if (other := re.sub(pattern, text, name)) != name]


def corner_names(variables: Variables, name: Hashable) -> list[Hashable]:
    """Those that it names, and then those with the usual names."""
    stated = bounds_names(variables[name]) if name in variables else []
    return [each for each in (*stated, *_usual_corner_names(str(name))) if each in variables]


def topologies(variables: Variables) -> dict[Hashable, xr.Variable]:
    return {name: each for name, each in variables.items() if text_attribute(each.attrs, "cf_role") == "mesh_topology"}


def mesh_names(variables: Variables) -> set[Hashable]:
    """All that describes a mesh, and has no meaning off it."""
    names = {
        name
        for name, each in variables.items()
        if "connectivity" in text_attribute(each.attrs, "cf_role") or _JOINING.fullmatch(str(name))
    }
    names |= geometry_names(variables)
    for name, mesh in topologies(variables).items():
        parts = [str(text) for key, text in mesh.attrs.items() if str(key).endswith(("_coordinates", "_connectivity"))]
        names |= {name, *" ".join(parts).split()}
    names |= {
        each for joining, *nodes in _MPAS.values() if joining in variables for each in (*nodes, "latEdge", "lonEdge")
    }
    return {each for name in names for each in (name, *corner_names(variables, name))} & set(variables)


def located_on(mesh: xr.Variable, location: str, variables: Variables) -> tuple[Hashable, Hashable] | None:
    """The y and x of a UGRID mesh's nodes, edges or faces. x is listed first, unless their metadata say otherwise."""
    names = str(mesh.attrs.get(f"{location}_coordinates", "")).split()[:2]
    if len(names) < 2 or not all(name in variables for name in names):
        return None
    marks = f"{names[0]} {variables[names[0]].attrs.get('standard_name')} {variables[names[0]].attrs.get('units')}"
    return (names[0], names[1]) if re.search(r"_?lat(itude)?\b|_y\b|_y_|north", marks) else (names[1], names[0])


def ugrid_faces(mesh: xr.Variable, variables: Variables) -> tuple[Hashable, Faces] | None:
    """With the dimension that they lie along."""
    name, nodes = mesh.attrs.get("face_node_connectivity"), located_on(mesh, "node", variables)
    if name not in variables or nodes is None or variables[name].ndim != 2:
        return None
    table = variables[name]
    table = table.T if mesh.attrs.get("face_dimension") == table.dims[1] else table
    values = table.to_numpy().astype(np.float64)
    padding = np.isnan(values) | (values == table.attrs.get("_FillValue", np.nan))
    values -= float(table.attrs.get("start_index", 0))
    # Undeclared padding is negative, and can only follow a whole triangle. Any other is out of range.
    padding[:, 3:] |= values[:, 3:] < 0
    numbers = np.where(padding, -1, np.where(values < 0, -2, values)).astype(np.intp)
    return table.dims[0], Faces(name, numbers, variables[nodes[0]], variables[nodes[1]])


def faces_at(found: Positions, variables: Variables) -> tuple[Faces | None, bool]:
    """The mesh's faces; and whether the positions are their nodes, and not one for each."""
    for mesh in topologies(variables).values():
        if (made := ugrid_faces(mesh, variables)) and found.dims in ((made[0],), made[1].y.dims):
            return made[1], found.dims != (made[0],)
    names = _MPAS.get(str(found.y_name), ("", "", ""))
    if not all(name in variables for name in names):
        return None, False
    numbers = variables[names[0]].to_numpy().astype(np.intp) - 1
    if names[0] == "verticesOnCell" and "nEdgesOnCell" in variables:
        used = np.arange(numbers.shape[1]) < variables["nEdgesOnCell"].to_numpy()[:, None]
        numbers = np.where(used, np.where(numbers < 0, -2, numbers), -1)
    elif names[0] == "cellsOnVertex" and np.any((numbers < 0) | (numbers >= variables[names[1]].size)):
        # At a coast, a vertex lacks some of its cells.
        return None, False
    return Faces(names[0], numbers, variables[names[1]], variables[names[2]]), False


def geometry_names(variables: Variables) -> set[Hashable]:
    keys = ("node_coordinates", "node_count", "part_node_count", "interior_ring")
    containers = {name: each.attrs for name, each in variables.items() if "geometry_type" in each.attrs}
    return {
        *containers,
        *(name for name in (variables if containers else ()) if str(name).endswith("_first_node")),
        *(word for attrs in containers.values() for key in keys for word in str(attrs.get(key, "")).split()),
    }
