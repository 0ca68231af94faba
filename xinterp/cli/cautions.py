"""Warnings for commands that will succeed, but hardly as they were meant."""

from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.errors import warn
from xinterp.grids.axis import CIRCLE, POLE
from xinterp.grids.conventions import holds_classes
from xinterp.grids.detect import Hints, find_horizontal
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.regular import Bounds
from xinterp.grids.scattered import box_round
from xinterp.grids.split import main_grid
from xinterp.io import netcdf

_FOREIGN_SUFFIXES = (".csv", ".txt", ".xlsx", ".tif", ".tiff", ".grib", ".grb", ".png", ".jpg", ".pdf", ".svg")
# Nodes along each axis that suffice to find where a grid lies.
_SAMPLES = 200


def check_map_suffix(output: Path) -> None:
    if output.suffix.lower() in _FOREIGN_SUFFIXES:
        warn(f"{output.name} will be netCDF, whatever its name. For a picture use --plot, and for CSV, xinterp sample.")


def check_table_suffix(output: Path) -> None:
    if output.suffix.lower() in (*netcdf.SUFFIXES, ".zarr", ".xlsx", ".png"):
        warn(f"{output.name} will be CSV, whatever its name. End it in .csv.")


def check_blended_codes(name: object, variable: xr.Variable) -> None:
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    is_plain = "scale_factor" not in variable.encoding and not holds_classes(variable.attrs)
    if stored.kind in "iu" and stored.itemsize == 1 and is_plain:
        warn(f"{name!r} is stored as small integers, and is blended. If they are codes, pass --method nearest.")


def extent_of(found: Horizontal) -> Bounds:
    if len(found.dims) > 1:
        picks = {dim: np.linspace(0, size - 1, min(size, _SAMPLES)).astype(int) for dim, size in found.sizes.items()}
        y, x = (each.isel(picks, missing_dims="ignore") for each in (found.y, found.x))
        found = Horizontal(found.y_name, found.x_name, y, x, found.geographic, found.projection)
    found = found.unprojected()
    rows, columns = found.loaded_positions()
    return box_round(rows.clip(-POLE, POLE) if found.geographic else rows, columns, found.geographic)


def spelled_out(extent: Bounds) -> str:
    return " ".join(f"{edge:.6g}" for edge in extent)


def check_overlap(source: Horizontal, target: float | xr.Dataset | None) -> None:
    if not isinstance(target, xr.Dataset):
        return
    wanted = find_horizontal(main_grid(target, Hints(), "target"), Hints(), "target")
    if not (source.on_earth and wanted.on_earth):
        return
    a, b = extent_of(source), extent_of(wanted)
    are_beside = (b[0] - a[0]) % CIRCLE > a[2] - a[0] and (a[0] - b[0]) % CIRCLE > b[2] - b[0]
    if are_beside or a[1] > b[3] or b[1] > a[3]:
        warn(
            f"The target lies wholly outside the source. As west, south, east, north, the source covers "
            f"{spelled_out(a)} and the target {spelled_out(b)}. Check the order of the bounds."
        )
