"""Weight files in SCRIP's layout, which CDO and NCO share, and in ESMF's."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, starts_of, sums_by
from xinterp.cf.conventions import GEOGRAPHIC, RADIANS, text_attribute
from xinterp.cf.detect import Hinted, Hints, find_positions
from xinterp.cf.split import main_grid
from xinterp.errors import XinterpError, listed
from xinterp.grids.axes.axis import CIRCLE, RADIAN
from xinterp.grids.cells.cells import Cells
from xinterp.grids.grid import Need
from xinterp.grids.positions import Positions
from xinterp.io.archive import PathLike, expanded
from xinterp.io.atomic import atomically
from xinterp.methods import DEFAULT_METHOD, LABEL_METHOD, MAJORITY_METHOD, METHODS
from xinterp.resample.foreign import ForeignWeights, same_places
from xinterp.resample.links import Links
from xinterp.resample.options import Options
from xinterp.resample.weights import Weights

_METHOD_ATTRIBUTE = "xinterp_method"
# ESMF's names, and SCRIP's for the same.
_ESMF = {
    "S": "remap_matrix",
    "col": "src_address",
    "row": "dst_address",
    "yc_a": "src_grid_center_lat",
    "xc_a": "src_grid_center_lon",
    "yc_b": "dst_grid_center_lat",
    "xc_b": "dst_grid_center_lon",
    "area_b": "dst_grid_area",
    "frac_b": "dst_grid_frac",
}
# By what a method needs and whether it blends. CDO knows a file's method by the start of this attribute.
_MAP_METHODS = {
    (Need.CELLS, True): "Conservative remapping using clipping on sphere",
    (Need.CELLS, False): "Largest area fraction",
    (Need.NODES, False): "Nearest neighbor",
}


def is_foreign(file: xr.Dataset) -> bool:
    return "remap_matrix" in file or "S" in file


def read_foreign(
    file: xr.Dataset, name: str, source: Hinted | None, target: Hinted | None, **given: Any
) -> ForeignWeights:
    file = file.rename({old: new for old, new in _ESMF.items() if old in file}).load()
    try:
        weights = file["remap_matrix"].to_numpy().astype(np.float64)
        nodes, places = (file[key].to_numpy().astype(np.int64) - 1 for key in ("src_address", "dst_address"))
    except KeyError as error:
        raise XinterpError(f"The weights in {name} lack the variable {error}. Make them again.") from None
    if weights.ndim == 2 and weights.shape[1] > 1:
        raise XinterpError(
            f"{name} has {weights.shape[1]} weights a link, for gradients that only its maker computes. Use "
            "first-order weights, or make these with method='bicubic' or method='conservative2'."
        )
    centres, own = _centres(file, "src"), _centres(file, "dst")
    if source is not None and centres is None:
        centres = _flat(find_positions(*main_grid(source.obj, source.hints, "source")))
    wanted = None if target is None else _flat(find_positions(*main_grid(target.obj, target.hints), "target"))
    most = [int(each.max(initial=0)) + 1 for each in (nodes, places)]
    size = centres[0].size if centres else file.sizes.get("n_a", file.sizes.get("src_grid_size", most[0]))
    known = own or wanted
    count = known[0].size if known else file.sizes.get("n_b", file.sizes.get("dst_grid_size", most[1]))
    if wanted and (wanted[0].size != count or (own and not same_places(wanted, own))):
        raise XinterpError(
            f"The target is not the one that the weights in {name} were made for. Leave it out, to use theirs."
        )
    is_sound = weights.size == nodes.size == places.size and np.isfinite(weights).all()
    if not is_sound or any(
        each.size and not 0 <= each.min() <= each.max() < top for each, top in ((nodes, size), (places, count))
    ):
        raise XinterpError(
            f"The weights in {name} are damaged, or point outside grids of {size:,} and {count:,} nodes. Check both."
        )
    order = np.argsort(places, kind="stable")
    links = Links(starts_of(np.bincount(places, minlength=count)), nodes[order], weights.ravel()[order])
    links, method = _interpreted(links, file)
    return ForeignWeights(name, links, Options(method, **given), size, centres, target or _target(file, own))


def _interpreted(links: Links, file: xr.Dataset) -> tuple[Links, str]:
    """With the method whose rules about types and gaps these weights follow."""
    places = links.places()
    sums = sums_by(places, links.weights, links.size)
    if (stated := text_attribute(file.attrs, _METHOD_ATTRIBUTE)) in METHODS and METHODS[stated].shares_out:
        return replace(links, weights=links.weights / sums[places], scales=sums), stated
    if "largest area" in text_attribute(file.attrs, "map_method"):
        return replace(links, weights=links.weights / np.where(sums != 0, sums, 1)[places]), MAJORITY_METHOD
    if (
        np.diff(links.starts).max(initial=0) <= 1
        and np.all(links.weights == 1)
        and "onserv" not in str(file.attrs.get("map_method"))
    ):
        return links, LABEL_METHOD
    if text_attribute(file.attrs, "normalization") == "none" and "onserv" in str(file.attrs.get("map_method")):
        # Bare areas.
        links = replace(links, weights=links.weights / np.where(sums != 0, sums, 1)[places])
    return replace(links, mending=links.weights.clip(0)), DEFAULT_METHOD


def _flat(found: Positions) -> tuple[Floats, Floats]:
    y, x = (each.to_numpy().astype(np.float64).ravel() for each in found.simplified().unprojected().paired())
    return y, x


def _centres(file: xr.Dataset, side: str) -> tuple[Floats, Floats] | None:
    names = f"{side}_grid_center_lat", f"{side}_grid_center_lon"
    if not all(name in file for name in names):
        return None
    y, x = (
        file[name].to_numpy() * (RADIAN if text_attribute(file[name].attrs, "units") in RADIANS else 1.0)
        for name in names
    )
    return np.ravel(y), np.ravel(x)


def _target(file: xr.Dataset, centres: tuple[Floats, Floats] | None) -> Hinted | None:
    if centres is None:
        return None
    shape = [int(each) for each in np.ravel(file.get("dst_grid_dims", ()))[::-1]]
    shape = shape if math.prod(shape) == centres[0].size and len(shape) == 2 and min(shape) > 1 else [centres[0].size]
    # Radians leave 30 degrees as 29.999999999999996.
    y, x = (
        xr.Variable(("y", "x") if len(shape) == 2 else ("cell",), each.reshape(shape).round(11)) for each in centres
    )
    if len(shape) == 2 and (y == y[:, 0]).all() and (x == x[0]).all():
        y, x = xr.Variable("lat", y[:, 0].data), xr.Variable("lon", np.unwrap(x[0].data, period=CIRCLE))
    coords = {name: (each.dims, each.data, attrs) for (name, attrs), each in zip(GEOGRAPHIC, (y, x), strict=True)}
    return Hinted(xr.Dataset(coords=coords), Hints())


def save_scrip(weights: Weights, path: PathLike) -> None:
    plan = weights.plans[0]
    used = {method for method, _ in plan.operators} | set(plan.links)
    methods = sorted(used or [DEFAULT_METHOD]) if plan.options.is_auto else [plan.options.method]
    if len(weights.plans) > 1 or len(methods) > 1 or not plan.grid.positions.on_earth:
        raise XinterpError(
            f"A SCRIP file holds one method from one grid on the Earth, and these weights have {listed(methods)} from "
            f"{len(weights.plans)} grid(s). Choose the variables and the method, or pass format='xinterp'."
        )
    options = replace(plan.options, method=methods[0])
    links = plan.links.get(options.method) or options.links(plan.grid, plan.as_needed(plan.target, options))
    if links.cells.size:
        raise XinterpError(
            f"{options.method}'s limiter depends on the data, so it is no matrix. Pass format='xinterp'."
        )
    places = links.places()
    values = links.weights * (links.scales[places] if links.scales.size else 1)
    kept = (values != 0) & (np.bincount(places, np.isnan(values), links.size) == 0)[places]
    target = plan.target.grid.positions if options.on_cells else plan.target.original
    covered = np.bincount(places[kept], minlength=links.size) > 0
    is_read = np.bincount(links.nodes[kept], minlength=plan.grid.positions.size) > 0
    has_cells = options.on_cells or (target.are_axes and target.geographic and min(target.sizes.values()) > 1)
    shares = covered * (links.shares if links.shares.size else 1)
    variables = {
        **_side("src", plan.grid.positions, is_read, None),
        **_side("dst", target, shares, plan.target.grid.cells if has_cells else None),
        "src_address": ("num_links", links.nodes[kept].astype(np.int32) + 1),
        "dst_address": ("num_links", places[kept].astype(np.int32) + 1),
        "remap_matrix": (("num_links", "num_wgts"), values[kept, None]),
    }
    attrs = {
        "title": "xinterp weights",
        "normalization": "fracarea" if options.on_cells else "none",
        "map_method": _MAP_METHODS.get((options.row.needs, options.row.blends), "Bilinear remapping"),
        "conventions": "SCRIP",
        "source_grid": plan.grid.kind,
        "dest_grid": " x ".join(map(str, target.sizes.values())),
        _METHOD_ATTRIBUTE: options.method,
    }
    with atomically(expanded(path)) as partial:
        xr.Dataset(variables, attrs=attrs).to_netcdf(
            partial, engine="netcdf4", encoding={name: {"_FillValue": None} for name in variables}
        )


def _side(side: str, found: Positions, shares: Array, cells: Cells | None) -> dict[str, Any]:
    """NCO needs corners on both sides, and labels its result with the target's."""
    if found.size >= 2**31:
        raise XinterpError(
            f"A SCRIP file numbers at most 2**31 nodes, and this grid has {found.size:,}. Pass format='xinterp'."
        )
    dim, shape = f"{side}_grid_size", [*found.sizes.values()] if len(found.dims) == 2 else [found.size]
    y, x = (np.radians(each.to_numpy().astype(np.float64).ravel()) for each in found.unprojected().paired())
    corners = (y[:, None], x[:, None]) if cells is None or not cells.on_sphere else cells.corners()
    lats, lons = (np.where(np.isnan(each), own[:, None], each) for each, own in zip(corners, (y, x), strict=True))
    lons = lons - 2 * np.pi * np.round((lons - x[:, None]) / (2 * np.pi))
    return {
        f"{side}_grid_corner_lat": ((dim, f"{side}_grid_corners"), lats, {"units": "radians"}),
        f"{side}_grid_corner_lon": ((dim, f"{side}_grid_corners"), lons, {"units": "radians"}),
        f"{side}_grid_dims": (f"{side}_grid_rank", np.array(shape[::-1], np.int32)),
        f"{side}_grid_center_lat": (dim, y, {"units": "radians"}),
        f"{side}_grid_center_lon": (dim, x, {"units": "radians"}),
        f"{side}_grid_imask": (dim, np.ones(found.size, np.int32), {"units": "unitless"}),
        f"{side}_grid_area": (dim, np.zeros(found.size) if cells is None else cells.areas, {"units": "square radians"}),
        f"{side}_grid_frac": (dim, shares.astype(np.float64), {"units": "unitless"}),
    }
