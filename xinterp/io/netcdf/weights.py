"""Saved weights: netCDF-4, with a group for each source grid. docs/weight-files.md describes the layout."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.crs import projection_from
from xinterp.cf.detect import Hinted, Hints
from xinterp.cf.targets.target import read_target
from xinterp.errors import XinterpError
from xinterp.grids.grid import Stencils
from xinterp.grids.kinds import grid_of
from xinterp.grids.positions import Positions
from xinterp.io.archive import PathLike, expanded
from xinterp.io.atomic import atomically
from xinterp.io.formats import self_describing
from xinterp.io.netcdf.reader import open_dataset
from xinterp.methods import AUTO
from xinterp.resample.methods.polynomial import from_stencils
from xinterp.resample.operators.copy import Copy
from xinterp.resample.operators.matrix import Matrix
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
        "target_hints": json.dumps(_plain(first.target.hints)),
        "grids": len(weights.plans),
    }
    with atomically(expanded(path)) as partial:
        xr.Dataset(attrs=header).to_netcdf(partial, engine="netcdf4")
        groups = {
            "target": first.labelled(first.options.for_fields([])).labels,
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
    found = plan.grid.positions
    variables = zip(
        ("y_position", "x_position", "y_bounds", "x_bounds"), (found.y, found.x, *plan.grid.bounds), strict=True
    )
    group = xr.Dataset({name: (each.dims, each.to_numpy()) for name, each in variables if each is not None})
    group.attrs = {"y_name": str(found.y_name), "x_name": str(found.x_name), "geographic": int(found.geographic)}
    if found.projection is not None:
        group.attrs |= {"crs_wkt": found.projection.crs.to_wkt(), "scale": found.projection.scale}
    made = None if found.are_axes else plan.operators.get((plan.options.method, 1.0))
    if isinstance(made, Copy | Matrix):
        group.update(
            {name: (("place", "tap"), each) for name, each in made.stencils(found.x.shape[-1])._asdict().items()}
        )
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
        target = Hinted(xr.load_dataset(found, group="target"), Hints(**json.loads(header["target_hints"])))
        groups = [xr.load_dataset(found, group=f"source_{at}") for at in range(max(1, header["grids"]))]
        return Weights([_plan(group, target, hints, options) for group in groups], hints)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise XinterpError(f"The saved weights in {found.name} are damaged ({error}). Make them again.") from error


def _plan(group: xr.Dataset, target: Hinted, hints: Hints, options: Options) -> Plan:
    projection = projection_from(group.attrs["crs_wkt"]) if "crs_wkt" in group.attrs else None
    if projection is not None:
        middle = float(np.mean(group["x_position"].to_numpy()[[0, -1]]))
        projection = replace(projection, scale=float(group.attrs["scale"]), middle=middle)
    y, x = group.variables["y_position"], group.variables["x_position"]
    found = Positions(group.attrs["y_name"], group.attrs["x_name"], y, x, bool(group.attrs["geographic"]), projection)
    grid = grid_of(found, (group.variables.get("y_bounds"), group.variables.get("x_bounds")), hints.periodic)
    plan = Plan(grid, read_target(target, found), options)
    if found.are_axes or options.method == AUTO:
        return plan
    nodes, weights, over_pole = (np.ascontiguousarray(group[name]) for name in Stencils._fields)
    shape = plan.target.positions.size, 4 if options.row.blends else 1
    # Kernels follow these indices unchecked.
    if not nodes.shape == weights.shape == over_pole.shape == shape or nodes.dtype.kind != "i":
        raise ValueError(f"they should be integers and weights of shape {shape}")
    if nodes.size and not 0 <= nodes.min() <= nodes.max() < found.size:
        raise ValueError("they point outside the source")
    stencils = Stencils(nodes.astype(np.intp), weights.astype(float), over_pole.astype(bool))
    plan.operators[options.method, 1.0] = from_stencils(stencils, grid, options)
    return plan
