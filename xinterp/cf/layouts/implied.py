"""Positions that a file implies and does not hold."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, RADIANS, text_attribute
from xinterp.cf.layouts.healpix import with_pixel_centres
from xinterp.cf.layouts.meshes import Faces, located_on, topologies, ugrid_faces
from xinterp.grids.axes.axis import RADIAN
from xinterp.grids.cartesian import Cartesian, coordinates_of
from xinterp.grids.positions import Labelled


def with_positions(obj: Labelled) -> Labelled:
    """With coordinates for HEALPix's pixels and a UGRID mesh's faces, and with those that a mesh has marked as such."""
    if isinstance(obj, xr.Dataset):
        for name, mesh in topologies(obj.variables).items():
            obj = _with_mesh(obj, name, mesh)
    return with_pixel_centres(obj)


def _with_mesh(dataset: xr.Dataset, name: Hashable, mesh: xr.Variable) -> xr.Dataset:
    pairs = [pair for each in ("node", "edge", "face") if (pair := located_on(mesh, each, dataset.variables))]
    unmarked = {}
    for pair in pairs:
        said = " ".join(f"{each} {dataset.variables[each].attrs.get('units')}" for each in pair).lower()
        roles = (LATITUDE, LONGITUDE) if re.search("degree|radian|lat.* lon", said) else (PLANE_Y, PLANE_X)
        for each, role in zip(pair, roles, strict=True):
            if "standard_name" not in dataset.variables[each].attrs:
                unmarked[each] = dataset.variables[each].copy(deep=False)
                unmarked[each].attrs["standard_name"] = role.standard_names[0]
    dataset = dataset.assign_coords(unmarked) if unmarked else dataset
    if located_on(mesh, "face", dataset.variables) or not (made := ugrid_faces(mesh, dataset.variables)):
        return dataset
    dim, faces = made
    names = f"{name}_face_y", f"{name}_face_x"
    attrs = [{key: each.attrs[key] for key in ("standard_name", "units") if key in each.attrs} for each in faces[2:]]
    mesh = mesh.copy(deep=False)
    mesh.attrs["face_coordinates"] = f"{names[1]} {names[0]}"
    middles = zip(names, _middles(faces), attrs, strict=True)
    return dataset.assign({name: mesh}).assign_coords({each: (dim, values, own) for each, values, own in middles})


def _middles(faces: Faces) -> tuple[Floats, Floats]:
    """In the nodes' own units."""
    on_sphere = text_attribute(faces.y.attrs, "standard_name") == "latitude"
    factor = RADIAN if on_sphere and text_attribute(faces.y.attrs, "units") in RADIANS else 1
    points = Cartesian(faces.y.to_numpy() * factor, faces.x.to_numpy() * factor, on_sphere).block().points()
    used = (faces.nodes >= 0) & (faces.nodes < faces.y.size)
    middles = np.where(used, points[:, faces.nodes * used], 0).sum(axis=2) / np.where(
        used.any(axis=1), used.sum(axis=1), np.nan
    )
    y, x = coordinates_of(middles, on_sphere)
    return y / factor, x / factor
