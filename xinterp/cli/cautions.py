"""Warnings for commands that will succeed, but hardly as they were meant."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Flags, Floats
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import fields_of
from xinterp.cf.grid import grid_at
from xinterp.cf.split import Parts, main_grid
from xinterp.cf.targets.choose import sites, target_for
from xinterp.cf.times import TimeAxis
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.positions import Positions
from xinterp.io.formats import format_named
from xinterp.io.maps import Maps, has_values
from xinterp.resample.options import Options

# Nodes along each axis that suffice to find where a grid lies.
_SAMPLES = 200


def check_table_suffix(output: Path) -> None:
    if format_named(output) or output.suffix.lower() in (".xlsx", ".png"):
        warn(f"{output.name} will be CSV, whatever its name. End it in .csv.")


def _thinned(found: Positions) -> Positions:
    if len(found.dims) > 1:
        picks = {dim: np.linspace(0, size - 1, min(size, _SAMPLES)).astype(int) for dim, size in found.sizes.items()}
        y, x = (each.isel(picks, missing_dims="ignore") for each in (found.y, found.x))
        found = Positions(found.y_name, found.x_name, y, x, found.geographic, found.projection)
    return found


def extent_of(found: Positions) -> Bounds:
    found = _thinned(found).unprojected()
    rows, columns = found.loaded_arrays()
    return box_round(rows.clip(-POLE, POLE) if found.geographic else rows, columns, found.geographic)


def spelled_out(extent: Bounds) -> str:
    return " ".join(f"{edge:.6g}" for edge in extent)


def check_overlap(source: Positions, target: object) -> None:
    if reason := _apart(source, target):
        warn(reason)


def _apart(source: Positions, target: object) -> str:
    if not isinstance(target, xr.Dataset):
        return ""
    wanted = find_positions(*main_grid(target, Hints()), "target")
    if not (source.on_earth and wanted.on_earth):
        return ""
    a, b = extent_of(source), extent_of(wanted)
    are_beside = (b[0] - a[0]) % CIRCLE > a[2] - a[0] and (a[0] - b[0]) % CIRCLE > b[2] - b[0]
    if are_beside or a[1] > b[3] or b[1] > a[3]:
        return (
            f"The target lies wholly outside the source. As west, south, east, north, the source covers "
            f"{spelled_out(a)} and the target {spelled_out(b)}. Check the order of the bounds."
        )
    return ""


def _blank_source(sources: Iterable[Maps]) -> str:
    fields = [field for maps in sources for field in maps.chunked().fields.values()]
    if any(has_values(field.values()) for field in fields if field.stored.dtype.kind in "biufcmM"):
        return ""
    return (
        f"The input has no valid value of {listed(field.name for field in fields)}: all are fill values, NaN or "
        "beyond the valid range."
    )


def why_no_maps(sources: Sequence[Maps], result: xr.Dataset, options: Options) -> str:
    """The cause of a resampled result that is all missing."""
    source = sources[0]
    if reason := _blank_source(sources):
        return reason
    try:
        if reason := _apart(source.positions, result):
            return reason
        wanted = _thinned(find_positions(*main_grid(result, Hints()), "target")).unprojected()
        y, x = (each.to_numpy().ravel().astype(np.float64) for each in wanted.paired())
        is_beside = not _are_inside(source, y, x, options).any()
    except XinterpError:
        # Another program's weights may not say where their target is.
        is_beside = False
    by_cells = options.on_cells
    finer = (
        "" if by_cells else " If those are sparse, method='conservative' with skipna=True min_weight=0 finds them all."
    )
    if is_beside and not by_cells:
        return (
            f"No place of the target lies in a cell of the source, which covers "
            f"{spelled_out(extent_of(source.positions))} (west, south, east, north). Check the bounds, or "
            "choose a smaller step."
        )
    if by_cells:
        return (
            "No cell of the target is covered well enough by valid data."
            + " To use whatever part is covered, pass skipna=True min_weight=0." * (not options.keeps_every_overlap)
        )
    edge = " At the edge of a gap, skipna=True uses the valid nodes." * options.spreads_gaps
    return f"Wherever the target lies inside the source, it falls on missing data.{edge}{finer}"


def why_no_expansion(own: Positions, result: xr.Dataset) -> str:
    return _apart(own, result) or (
        f"No place of the target lies on the stored maps, which cover {spelled_out(extent_of(own))} "
        "(west, south, east, north). Check the bounds, or choose a smaller step."
    )


def why_no_field(stations: Maps, method: str, given: Mapping[str, Any]) -> str:
    """The cause of a field from stations that is all missing."""
    if reason := _blank_source([stations]):
        return reason
    limits = [f"{name}={given[name]:g}" for name in ("radius", "min_neighbors") if name in given]
    if limits:
        return f"No place has enough stations with a value under {' '.join(limits)}. Allow more distant ones, or fewer."
    return f"No place of the target is within the reach of {method}. Move it nearer to the stations, or use idw."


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
        if options.spreads_gaps:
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
