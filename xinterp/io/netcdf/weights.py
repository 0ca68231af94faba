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
from xinterp.errors import XinterpError, check_choice
from xinterp.grids.grid import Doubts, Grid, Stencils
from xinterp.grids.kinds.table import grid_of
from xinterp.grids.positions import Positions
from xinterp.io.archive import PathLike, expanded
from xinterp.io.atomic import atomically
from xinterp.io.formats import self_describing
from xinterp.io.netcdf.reader import open_dataset
from xinterp.io.netcdf.scrip import is_foreign, read_foreign, save_scrip
from xinterp.resample.foreign import ForeignWeights
from xinterp.resample.links import Links
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan
from xinterp.resample.weights import Weights

VERSION = 2


WEIGHT_FORMATS = ("xinterp", "scrip")


def save_weights(weights: Weights | ForeignWeights, path: PathLike, form: str) -> None:
    check_choice("format", form, WEIGHT_FORMATS)
    if isinstance(weights, ForeignWeights):
        raise XinterpError(
            f"These weights were read from {weights.name}, which is all that is known of them. Copy that file."
        )
    if form == "scrip":
        return save_scrip(weights, path)
    return _save(weights, path)


def _save(weights: Weights, path: PathLike) -> None:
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
            "target": first.labelled(first.options_in(xr.Dataset(), first.grid.positions)).labels,
            **{f"source_{at}": _source(plan) for at, plan in enumerate(weights.plans)},
        }
        for at, plan in enumerate(weights.plans):
            groups |= {f"links_{at}_{method}": _links_group(links) for method, links in plan.links.items()}
        for name, group in groups.items():
            for each in (group := group.copy()).variables.values():
                # Under decode_coords="all", the link to the bounds is in the encoding.
                each.attrs.update({key: each.encoding[key] for key in ("bounds",) if key in each.encoding})
            group.drop_encoding().to_netcdf(partial, "a", group=name, engine="netcdf4")


def _plain(hints: Hints) -> dict[str, Any]:
    names = {key: None if (name := getattr(hints, key)) is None else str(name) for key in ("lat", "lon", "y", "x")}
    projection = None if hints.crs is None else projection_from(hints.crs)
    crs = None if hints.crs is None else projection.crs.to_wkt() if projection else "EPSG:4326"
    directions = {key: given for key in ("vectors", "angles") if (given := getattr(hints, key)) is not None}
    return {**names, **directions, "crs": crs, "periodic": None if hints.periodic is None else bool(hints.periodic)}


def _source(plan: Plan) -> xr.Dataset:
    """The grid as it was understood, under fixed names."""
    found = plan.grid.positions
    variables = zip(
        ("y_position", "x_position", "y_bounds", "x_bounds"), (found.y, found.x, *plan.grid.bounds), strict=True
    )
    group = xr.Dataset({name: (each.dims, each.to_numpy()) for name, each in variables if each is not None})
    group.attrs = {"y_name": str(found.y_name), "x_name": str(found.x_name), "geographic": int(found.geographic)}
    if found.projection is not None:
        group.attrs |= {"crs_wkt": found.projection.crs.to_wkt(), "scale": found.projection.scale}
    if (digest := plan.grid.outline.digest() if plan.grid.outline else plan.digest) is not None:
        group["digest"] = "digest_value", digest
    group.attrs["methods"] = " ".join(plan.links)
    return group


def _links_group(links: Links) -> xr.Dataset:
    arrays = {name: each for name, each in vars(links).items() if each.size}
    return xr.Dataset({name: ((f"n_{name}", "direction")[: each.ndim], each) for name, each in arrays.items()})


def load_weights(
    path: PathLike, source: Hinted | None, wanted: Hinted | None, skipna: bool, min_weight: float
) -> Weights | ForeignWeights:
    found = self_describing(path)
    with open_dataset(found) if found else xr.Dataset() as root:
        header = root.attrs
        if found and FORMAT_ATTRIBUTE not in header and is_foreign(root):
            return read_foreign(root, found.name, source, wanted, skipna=skipna, min_weight=min_weight)
    marker = str(header.get(FORMAT_ATTRIBUTE))
    match = re.fullmatch(r"(?:weights/)?(\d+)", marker)
    if found is None or match is None:
        raise XinterpError(
            f"{Path(path).name} holds no saved weights. Open a file from Regridder.to_netcdf(), ESMF, SCRIP or CDO."
        )
    if not 1 <= int(match[1]) <= VERSION:
        raise XinterpError(
            f"{found.name} has the format {marker!r}, and this xinterp reads weights up to version "
            f"'weights/{VERSION}'. If the file is from a newer release, upgrade xarray-pinterp."
        )
    if source or wanted or skipna:
        raise XinterpError(f"{found.name} has its own grids and options. Leave out source=, target= and skipna=.")
    try:
        options, hints = Options(**json.loads(header["options"])), Hints(**json.loads(header["hints"]))
        target = Hinted(xr.load_dataset(found, group="target"), Hints(**json.loads(header["target_hints"])))
        return Weights([_plan(found, at, target, hints, options) for at in range(max(1, header["grids"]))], hints)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise XinterpError(f"The saved weights in {found.name} are damaged ({error}). Make them again.") from error


def _plan(path: Path, at: int, target: Hinted, hints: Hints, options: Options) -> Plan:
    group = xr.load_dataset(path, group=f"source_{at}")
    projection = projection_from(group.attrs["crs_wkt"]) if "crs_wkt" in group.attrs else None
    if projection is not None:
        middle = float(np.mean(group["x_position"].to_numpy()[[0, -1]]))
        projection = replace(projection, scale=float(group.attrs["scale"]), middle=middle)
    y, x = group.variables["y_position"], group.variables["x_position"]
    found = Positions(group.attrs["y_name"], group.attrs["x_name"], y, x, bool(group.attrs["geographic"]), projection)
    bounds = group.variables.get("y_bounds"), group.variables.get("x_bounds")
    plan = Plan(grid_of(Grid(found.simplified(), bounds, hints.periodic)), read_target(target, found), options)
    plan.digest = group["digest"].to_numpy() if "digest" in group else None
    if "nodes" in group:
        # Version 1 has the same number of taps for every place.
        if group["nodes"].dtype.kind != "i" or (
            group["nodes"].size and not 0 <= group["nodes"].min() <= group["nodes"].max() < found.size
        ):
            raise ValueError("they point outside the source")
        nodes, weights, over_pole = (np.ascontiguousarray(group[name]) for name in Stencils._fields)
        plan.links[options.method] = Links.of(
            Stencils(nodes, weights.astype(float), over_pole.astype(bool)), Doubts(), found.size
        )
    for method in str(group.attrs.get("methods", "")).split():
        plan.links[method] = _read_links(xr.load_dataset(path, group=f"links_{at}_{method}"))
    for links in plan.links.values():
        links.check(plan.target.positions.size, found.size)
    return plan


def _read_links(group: xr.Dataset) -> Links:
    arrays, blank = {}, Links(np.empty(0, np.int64), np.empty(0, np.uint32), np.empty(0))
    for name, like in vars(blank).items():
        values = group[name].to_numpy() if name in group else like
        if (
            values.shape[1:] != like.shape[1:]
            or values.ndim != like.ndim
            or (like.dtype.kind in "iu" and values.dtype.kind not in "iu")
        ):
            raise ValueError(f"{name} has the wrong shape or type")
        arrays[name] = np.ascontiguousarray(
            values, np.int64 if name == "nodes" and values.dtype != like.dtype else like.dtype
        )
    return Links(**arrays)
