"""Warnings for commands that will succeed, but hardly as they were meant."""

from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.split import main_grid
from xinterp.errors import warn
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.positions import Positions
from xinterp.io.formats import WRITTEN

_FOREIGN_SUFFIXES = (".csv", ".txt", ".xlsx", ".tif", ".tiff", ".grib", ".grb", ".png", ".jpg", ".pdf", ".svg")
# Nodes along each axis that suffice to find where a grid lies.
_SAMPLES = 200


def check_map_suffix(output: Path) -> None:
    if output.suffix.lower() in _FOREIGN_SUFFIXES:
        warn(f"{output.name} will be netCDF, whatever its name. For a picture use --plot, and for CSV, xinterp sample.")


def check_table_suffix(output: Path) -> None:
    if output.suffix.lower() in (*WRITTEN, ".xlsx", ".png"):
        warn(f"{output.name} will be CSV, whatever its name. End it in .csv.")


def extent_of(found: Positions) -> Bounds:
    if len(found.dims) > 1:
        picks = {dim: np.linspace(0, size - 1, min(size, _SAMPLES)).astype(int) for dim, size in found.sizes.items()}
        y, x = (each.isel(picks, missing_dims="ignore") for each in (found.y, found.x))
        found = Positions(found.y_name, found.x_name, y, x, found.geographic, found.projection)
    found = found.unprojected()
    rows, columns = found.loaded_arrays()
    return box_round(rows.clip(-POLE, POLE) if found.geographic else rows, columns, found.geographic)


def spelled_out(extent: Bounds) -> str:
    return " ".join(f"{edge:.6g}" for edge in extent)


def check_overlap(source: Positions, target: float | xr.Dataset | None) -> None:
    if not isinstance(target, xr.Dataset):
        return
    wanted = find_positions(*main_grid(target, Hints()), "target")
    if not (source.on_earth and wanted.on_earth):
        return
    a, b = extent_of(source), extent_of(wanted)
    are_beside = (b[0] - a[0]) % CIRCLE > a[2] - a[0] and (a[0] - b[0]) % CIRCLE > b[2] - b[0]
    if are_beside or a[1] > b[3] or b[1] > a[3]:
        warn(
            f"The target lies wholly outside the source. As west, south, east, north, the source covers "
            f"{spelled_out(a)} and the target {spelled_out(b)}. Check the order of the bounds."
        )
