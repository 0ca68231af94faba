"""Saved weights: netCDF-4, with a group for each source grid. docs/weight-files.md describes the layout."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.errors import XinterpError
from xinterp.grids.conventions import FORMAT_ATTRIBUTE
from xinterp.grids.crs import projection_from
from xinterp.grids.detect import Hints
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.irregular import irregular_grid
from xinterp.grids.places import Located, read_places
from xinterp.grids.rectilinear import Rectilinear, rectilinear_grid
from xinterp.io.archive import PathLike, expanded
from xinterp.io.atomic import atomically
from xinterp.io.maps import self_describing
from xinterp.io.netcdf import open_dataset
from xinterp.resample.listed import Stencils
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan
from xinterp.resample.weights import Weights

VERSION = 1


def save_weights(weights: Weights, path: PathLike) -> None:
    first = weights.plans[0]
    options = {
        **asdict(first.options),
        "skipna": bool(first.options.skipna),
        "min_weight": float(first.options.min_weight),
    }
    header = {
        FORMAT_ATTRIBUTE: f"weights/{VERSION}",
        "options": json.dumps(options),
        "hints": json.dumps(_plain(weights.hints)),
        "target_hints": json.dumps(_plain(first.places.hints)),
        "grids": len(weights.plans),
    }
    with atomically(expanded(path)) as partial:
        xr.Dataset(attrs=header).to_netcdf(partial, engine="netcdf4")
        groups = {
            "target": first.places.labels,
            **{f"source_{at}": _source(plan) for at, plan in enumerate(weights.plans)},
        }
        for name, group in groups.items():
            for each in (group := group.copy()).variables.values():
                # Under decode_coords="all", the link to the bounds is in the encoding.
                each.attrs.update({key: each.encoding[key] for key in ("bounds",) if key in each.encoding})
            group.drop_encoding().to_netcdf(partial, "a", group=name, engine="netcdf4")


def _plain(hints: Hints) -> dict[str, Any]:
    names = {key: None if (name := getattr(hints, key)) is None else str(name) for key in ("lat", "lon", "y", "x")}
    projection = None if hints.crs is None else projection_from(hints.crs)
    crs = None if hints.crs is None else projection.crs.to_wkt() if projection else "EPSG:4326"
    return {**names, "crs": crs, "periodic": None if hints.periodic is None else bool(hints.periodic)}


def _source(plan: Plan) -> xr.Dataset:
    """The grid as it was understood, under fixed names, and its weights if they are listed."""
    found = plan.grid.horizontal
    variables = {"y_position": found.y, "x_position": found.x}
    if isinstance(plan.grid, Rectilinear):
        variables |= {
            name: each
            for name, each in zip(("y_bounds", "x_bounds"), plan.grid.bounds, strict=True)
            if each is not None
        }
    group = xr.Dataset({name: (each.dims, each.to_numpy()) for name, each in variables.items()})
    group.attrs = {"y_name": str(found.y_name), "x_name": str(found.x_name), "geographic": int(found.geographic)}
    if found.projection is not None:
        group.attrs |= {"crs_wkt": found.projection.crs.to_wkt(), "scale": found.projection.scale}
    for name, values in plan.stencils._asdict().items() if plan.stencils else ():
        group[name] = ("place", "tap"), values
    return group


def load_weights(path: PathLike) -> Weights:
    found = self_describing(path)
    with open_dataset(found, warn_of_groups=False) if found else xr.Dataset() as root:
        header = root.attrs
    marker = str(header.get(FORMAT_ATTRIBUTE))
    match = re.fullmatch(r"(?:weights/)?(\d+)", marker)
    if found is None or match is None:
        raise XinterpError(f"{Path(path).name} holds no saved weights. Open a file that Regridder.to_netcdf() wrote.")
    if int(match[1]) != VERSION:
        raise XinterpError(
            f"{found.name} has the format {marker!r}, and this xinterp reads weights up to version "
            f"'weights/{VERSION}'. If the file is from a newer release, upgrade xarray-pinterp."
        )
    try:
        options, hints = Options(**json.loads(header["options"])), Hints(**json.loads(header["hints"]))
        target = Located(xr.load_dataset(found, group="target"), Hints(**json.loads(header["target_hints"])))
        groups = [xr.load_dataset(found, group=f"source_{at}") for at in range(max(1, header["grids"]))]
        return Weights([_plan(group, target, hints, options) for group in groups], hints)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise XinterpError(f"The saved weights in {found.name} are damaged ({error}). Make them again.") from error


def _plan(group: xr.Dataset, target: Located, hints: Hints, options: Options) -> Plan:
    projection = projection_from(group.attrs["crs_wkt"]) if "crs_wkt" in group.attrs else None
    if projection is not None:
        middle = float(np.mean(group["x_position"].to_numpy()[[0, -1]]))
        projection = replace(projection, scale=float(group.attrs["scale"]), middle=middle)
    y, x = group.variables["y_position"], group.variables["x_position"]
    found = Horizontal(group.attrs["y_name"], group.attrs["x_name"], y, x, bool(group.attrs["geographic"]), projection)
    places = read_places(target, found)
    if found.is_rectilinear:
        bounds = group.variables.get("y_bounds"), group.variables.get("x_bounds")
        return Plan(rectilinear_grid(found, bounds, hints.periodic), places, options)
    grid = irregular_grid(found, hints.periodic)
    nodes, weights, over_pole = (np.ascontiguousarray(group[name]) for name in Stencils._fields)
    shape = int(np.prod(list(places.horizontal.sizes.values()))), 1 if options.method == "nearest" else 4
    # Kernels follow these indices unchecked.
    if not nodes.shape == weights.shape == over_pole.shape == shape or nodes.dtype.kind != "i":
        raise ValueError(f"they should be integers and weights of shape {shape}")
    if nodes.size and not 0 <= nodes.min() <= nodes.max() < grid.y.size:
        raise ValueError("they point outside the source")
    return Plan(grid, places, options, Stencils(nodes.astype(np.intp), weights.astype(float), over_pole.astype(bool)))
