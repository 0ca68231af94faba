"""Warnings for commands that will succeed, but hardly as they were meant."""

from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Flags, Floats
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import fields_of
from xinterp.cf.grid import grid_at
from xinterp.cf.split import Parts, main_grid
from xinterp.cf.targets.choose import sites, target_for
from xinterp.cf.times import TimeAxis
from xinterp.errors import warn
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.positions import Positions
from xinterp.io.formats import WRITTEN
from xinterp.io.maps import Maps
from xinterp.methods import LABEL_METHOD
from xinterp.resample.options import Options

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


def explain_missing(maps: Maps, y: Floats, x: Floats, times: Array | None, options: Options) -> None:
    """Say why no site has a value: it is off the grid, it is beyond the times, or the maps have none there."""
    placed = ~np.isnan(y + x)
    inside, timely, causes = _are_inside(maps, y, x, options), np.ones(y.size, bool), []
    if not placed.all():
        causes.append(f"{_sites(~placed)} without a position.")
    west, south, east, north = extent = extent_of(maps.positions)
    eastward = (x - west) % CIRCLE if maps.positions.on_earth else x - west
    in_box = (south <= y) & (y <= north) & (eastward >= 0) & (eastward <= east - west)
    if (in_holes := in_box & ~inside).any():
        causes.append(f"{_sites(in_holes)} in no cell of the grid, which has a hole there or a curved edge.")
    if (outside := placed & ~in_box & ~inside).any():
        causes.append(
            f"{_sites(outside)} outside the grid: the maps cover {spelled_out(extent)} (west, south, east, north)."
        )
        could_swap = outside & ((np.abs(x) <= POLE) | (not maps.positions.on_earth))
        if could_swap.any() and _are_inside(maps, x[could_swap], y[could_swap], options).any():
            causes.append(f"Check that {'latitude' if maps.positions.on_earth else 'y'} comes first.")
    if times is not None:
        axis = TimeAxis(maps.dataset)
        moments, index = np.broadcast_to(axis.as_times(times), y.shape), maps.dataset.indexes[axis.dim]
        dated, timely = (
            np.isin(np.arange(y.size), axis.bracket(moments, rule, False)[0]) for rule in ("nearest", options.outside)
        )
        if not dated.all():
            causes.append(f"{_sites(~dated)} without a time.")
        if (beyond := dated & ~timely).any():
            causes.append(f"{_sites(beyond)} beyond the maps' times, which run from {index.min()} to {index.max()}.")
    if (on_gaps := inside & timely).any():
        causes.append(f"{_sites(on_gaps)} inside the grid, on missing data.")
        if options.method != LABEL_METHOD and not options.skipna:
            causes.append("At the edge of a gap, skipna=True uses the valid nodes.")
    warn(" ".join(["Every value is missing.", *causes]))


def _sites(chosen: Flags) -> str:
    return "1 site is" if chosen.sum() == 1 else f"{chosen.sum():,} sites are"


def _are_inside(maps: Maps, y: Floats, x: Floats, options: Options) -> Flags:
    inside = np.zeros(y.size, bool)
    for part, hints, found in Parts(maps.dataset, maps.hints).pieces:
        grid = grid_at(part, hints, found)
        rows, columns = (each.to_numpy() for each in target_for(sites(y, x), grid).positions.paired())
        for each in set(map(options.for_field, fields_of(part, grid.positions).values())):
            beyond = "nearest" if options.outside == "nearest" else "nan"
            inside |= ~np.isnan(grid.stencils(rows, columns, each.row.degree, beyond).weights).all(axis=1)
    return inside
