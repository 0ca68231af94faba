"""The globe cut into cells in each way that files describe, and plain references for their areas."""

import numpy as np
import xarray as xr
from scipy.spatial import ConvexHull, SphericalVoronoi
from scipy.spatial.transform import Rotation

import xinterp
from tests.grids.samples import reduced_gaussian, rotated_pole, tilted_globe
from tests.support import smooth

RADIUS = 6371008.8
SPHERE = 4 * np.pi * RADIUS**2
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}


def unit(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack(np.broadcast_arrays(np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)), axis=-1)


def degrees(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def turn(seed):
    return np.eye(3) if seed is None else Rotation.random(random_state=seed).as_matrix()


def spiral(count, seed=0):
    """Nearly even points, on Fibonacci's spiral."""
    steps = np.arange(count) + 0.5
    return unit(np.degrees(np.arcsin(1 - 2 * steps / count)), 180 * (1 + 5**0.5) * steps) @ turn(seed)


def nodes_at(points, dims=("cell",)):
    lat, lon = degrees(points)
    return xr.Dataset({"z": (dims, smooth(lat, lon))}, {"lat": (dims, lat, NORTH), "lon": (dims, lon, EAST)})


def with_corners(corners, dims=("cell",)):
    """From unit vectors (*dims, corner, 3), with CF's bounds."""
    made = nodes_at(np.nanmean(corners, axis=-2), dims)
    for name, values in zip(("lat", "lon"), degrees(corners), strict=True):
        made[f"{name}_bnds"] = (*dims, "nv"), values
        made[name].attrs["bounds"] = f"{name}_bnds"
    return made


def quadrilaterals(lattice):
    sides = slice(None, -1), slice(1, None)
    return np.stack([lattice[..., sides[a], sides[b], :] for a, b in ((0, 0), (0, 1), (1, 1), (1, 0))], axis=-2)


def cornered_globe(rows=12, seed=1):
    lattice = unit(np.linspace(-90, 90, rows + 1)[:, None], np.arange(2 * rows + 1) % (2 * rows) * 180 / rows)
    return with_corners(quadrilaterals(lattice @ turn(seed)), ("j", "i"))


def triangles(count=200, seed=2):
    """Half of them turn the other way."""
    points = spiral(count, seed)
    return with_corners(points[ConvexHull(points).simplices])


def cubed_sphere(side=6, seed=None, corners=True):
    """With corner arrays one larger than the tiles. Unturned, and with an even side, a corner lies on each pole."""
    a, b = np.meshgrid(*[np.tan(np.linspace(-np.pi / 4, np.pi / 4, 2 * side + 1))] * 2)
    faces = np.stack([np.roll(np.stack([a, b, a * 0 + way], -1), at, -1) for at in range(3) for way in (1, -1)])
    faces = faces / np.linalg.norm(faces, axis=-1, keepdims=True) @ turn(seed)
    made, (lat, lon) = nodes_at(faces[:, 1::2, 1::2], ("tile", "j", "i")), degrees(faces[:, ::2, ::2])
    return made.assign(lat_b=(("tile", "jb", "ib"), lat), lon_b=(("tile", "jb", "ib"), lon)) if corners else made


def voronoi(count=150, seed=3):
    """Centres, vertices, and each cell's list of them, padded with -1."""
    diagram = SphericalVoronoi(spiral(count, seed))
    diagram.sort_vertices_of_regions()
    lists = np.array([each + [-1] * (8 - len(each)) for each in diagram.regions])
    return diagram.points, diagram.vertices, lists


def mpas(count=150):
    centres, vertices, lists = voronoi(count)
    made = {"z": ("nCells", smooth(*degrees(centres))), "verticesOnCell": (("nCells", "maxEdges"), lists + 1)}
    for place, dim, points in (("Cell", "nCells", centres), ("Vertex", "nVertices", vertices)):
        made |= {
            name + place: (dim, np.radians(each)) for name, each in zip(("lat", "lon"), degrees(points), strict=True)
        }
    return xr.Dataset(made | {"nEdgesOnCell": ("nCells", (lists >= 0).sum(axis=1))})


def ugrid(y, x, faces, values, location, marks=(NORTH, EAST)):
    """Counted from 1, and without the faces' own positions."""
    topology = {"cf_role": "mesh_topology", "topology_dimension": 2}
    topology |= {"node_coordinates": "node_x node_y", "face_node_connectivity": "faces"}
    numbering = {"cf_role": "face_node_connectivity", "start_index": 1, "_FillValue": -9}
    return xr.Dataset(
        {
            "mesh": ((), 0, topology),
            "node_y": ("node", y, marks[0]),
            "node_x": ("node", x, marks[1]),
            "faces": (("face", "corner"), np.where(faces < 0, -9, faces + 1), numbering),
            "z": (location, values, {"mesh": "mesh", "location": location}),
        }
    )


def ugrid_faces(count=150):
    centres, vertices, lists = voronoi(count, 4)
    return ugrid(*degrees(vertices), lists, smooth(*degrees(centres)), "face")


def ugrid_nodes(count=150):
    lat, lon = degrees(points := spiral(count, 5))
    return ugrid(lat, lon, ConvexHull(points).simplices, smooth(lat, lon), "node")


def scrip():
    found = triangles(100, 6)
    names = {
        "lat": "grid_center_lat",
        "lon": "grid_center_lon",
        "lat_bnds": "grid_corner_lat",
        "lon_bnds": "grid_corner_lon",
    }
    made = {new: (found[old].dims, np.radians(found[old].values), {"units": "radians"}) for old, new in names.items()}
    return xr.Dataset({"z": found.z.variable, **made}).rename(cell="grid_size", nv="grid_corners")


def filled(target):
    lat, lon = xr.broadcast(target.lat, target.lon)
    return target.assign(z=(lat.dims, smooth(lat.values, lon.values)))


GLOBAL = {
    "boxes": lambda: filled(xinterp.grid(12)),
    "nodes on the poles": lambda: filled(xinterp.grid(15, registration="node").isel(lon=slice(-1))),
    "rotated pole": lambda: rotated_pole(np.arange(-80.0, 90, 20), np.arange(-170.0, 180, 20)).to_dataset(),
    "reduced Gaussian": lambda: reduced_gaussian(12).to_dataset(),
    "curvilinear": lambda: tilted_globe(15).to_dataset(),
    "curvilinear with corners": cornered_globe,
    "cubed sphere": cubed_sphere,
    "tiles without corners": lambda: cubed_sphere(5, 7, corners=False),
    "triangles": triangles,
    "bare nodes": lambda: nodes_at(spiral(300, 8)),
    "MPAS": mpas,
    "UGRID faces": ugrid_faces,
    "UGRID nodes": ugrid_nodes,
    "SCRIP": scrip,
    "HEALPix": lambda: filled(xinterp.healpix(4)),
}


def integral(dataset, grid=None):
    areas = (dataset if grid is None else grid).pinterp.cell_area()
    return (dataset.z.variable * areas.variable).sum(areas.dims).values


def triangle_areas(corners):
    """Van Oosterom and Strackee's solid angle, of (..., 3, 3)."""
    a, b, c = np.moveaxis(corners, -2, 0)
    return 2 * np.arctan2(np.abs((a * np.cross(b, c)).sum(-1)), 1 + (a * b + b * c + c * a).sum(-1))
