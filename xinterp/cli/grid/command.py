"""The command, and its work on one input."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from xinterp.accessor import Pinterp
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.split import main_grid
from xinterp.cf.targets.regular import spacings
from xinterp.cli import options
from xinterp.cli.batch.run import Batch
from xinterp.cli.cautions import check_overlap, extent_of, why_no_field
from xinterp.cli.grid import methods
from xinterp.cli.grid.validate import print_scores
from xinterp.cli.jobs import Job
from xinterp.cli.reporting import Command
from xinterp.cli.sources import Layout, read_stations, table_flags, with_layout
from xinterp.engine.streaming import needs_no_graph
from xinterp.errors import XinterpError, listed, suggestion
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.io.formats import self_describing
from xinterp.io.groups.lookup import ROOT
from xinterp.io.ionex.reader import is_ionex, open_ionex
from xinterp.io.maps import Maps, chosen_names
from xinterp.io.netcdf.stations import NotAlongOneDimension
from xinterp.methods import METHODS, STATION_METHODS, SURFACE_METHODS

# A byte of a table, against one of maps that are resampled.
_EFFORT = 100


@click.command(cls=Command, short_help="Interpolate stations to a grid.")
@options.inputs("STATIONS")
@options.optional_output
@options.target
@options.regions
@click.option("--method", default="idw", **options.choice_of(STATION_METHODS, "[default: idw]"))
@options.variables
@options.directions
@methods.flags
@click.option("--validate", is_flag=True, help="Print each method's leave-one-out error on these stations.")
@options.table()
@click.option("--lat", metavar="NAME", help="The same as --lat-column.")
@click.option("--lon", metavar="NAME", help="The same as --lon-column.")
@options.group
@options.writing
def grid(inputs: tuple[Path, ...], method: str, names: tuple[str, ...], validate: bool, **flags: Any) -> None:
    """Interpolate a table of stations to a grid.

    STATIONS is CSV, TSV, a whitespace table, xlsx or netCDF, which may also hold a swath. Every column of numbers is
    gridded unless --var says otherwise. With several tables OUT is a folder.

    \b
    Examples:
      xinterp grid stations.csv -o field.nc --step 0.25
      xinterp grid synop.csv -o t2m.nc --step 1 --var t2m --neighbors 12
      xinterp grid wind.xlsx -o wind.nc --like era5.nc --method shepard --bounded
      xinterp grid synop.csv --var t2m --validate
      xinterp grid synop.csv -o t2m.nc --like dem.nc --method krige --drift elevation --error
      xinterp grid orbit.nc -o l3.nc --step 0.5 --method bin --statistic median
      xinterp grid synop_*.csv -o fields/ --like era5.nc --resume
    """
    from xinterp.scatter.interpolate import check_options

    context = click.get_current_context()
    if flags["output"] is None and not validate:
        raise click.MissingParameter(
            ctx=context, param=next(each for each in context.command.params if each.name == "output")
        )
    batch = None if flags["output"] is None else Batch(inputs, flags)
    layout, target_drift = Layout.taken_from(flags), flags.pop("target_drift")
    read = partial(_read, with_layout(table_flags(flags), layout), layout, names, flags["drift"])
    if batch is None:
        if flags["plot"] is not None:
            raise XinterpError("--plot draws the output. Add -o OUT, and the new grid.")
        chosen = methods.given_options({name: flags[name] for name in methods.NAMES})
        check_options(list(dict.fromkeys([method, *SURFACE_METHODS])), chosen)
    else:
        chosen = methods.given_options(flags)
        check_options([method], chosen)
        target = methods.with_drift_named(batch.job.target(), flags["drift"], target_drift)
        batch.check()
    for path in inputs if validate else ():
        print_scores(read(path)[1], chosen, path.name)
    if batch is not None:
        batch.run(partial(_grid, target, read, method, chosen), _EFFORT)


def _read(
    table: dict[str, Any], layout: Layout, names: tuple[str, ...], drift: str | None, path: Path
) -> tuple[xr.Dataset, Maps]:
    """All that the file holds, and what is to be gridded."""
    stations, hints = _stations(path, table, layout, names)
    if drift in stations.data_vars:
        stations = stations.set_coords(drift)
    elif drift is not None and drift not in (held := list(stations.variables)):
        raise XinterpError(f"{path.name} has no {drift!r} for --drift, only {listed(held)}.{suggestion(drift, held)}")
    source = Maps(stations, hints).only(names)
    if all(field.stored.dtype.kind not in "biuf" for field in source.fields.values()):
        raise XinterpError(f"{path.name} has no column of numbers to grid, only {listed(source.fields)}.")
    if text := [
        name for name in chosen_names(names, source.fields) if source.fields[name].stored.dtype.kind not in "biuf"
    ]:
        raise XinterpError(f"The column {text[0]!r} holds text, and only numbers can be gridded. Leave it out.")
    return stations, source


def _grid(
    target: Any, read: Callable[[Path], tuple[xr.Dataset, Maps]], method: str, chosen: dict[str, Any], job: Job
) -> None:
    stations, source = read(job.source)
    if (moved := job.ionex_target(lambda: extent_of(source.positions))) is not None:
        target = moved
    ready = source if _is_small(source, target) else source.chunked()
    result = getattr(Pinterp(ready.dataset, source.hints), method)(target, **chosen)
    check_overlap(source.positions, target)
    job.write(_with_epoch(result, stations) if job.writes_ionex else result)
    job.warn_if_blank({ROOT: source.fields}, lambda: why_no_field(source, method, chosen), {ROOT: result})
    job.draw(source if METHODS[method].predicts else None)


def _is_small(stations: Maps, target: Any) -> bool:
    """Whether they and their field can be held at once. A step is taken to cover the globe."""
    if isinstance(target, xr.Dataset):
        places = find_positions(*main_grid(target, Hints()), "target").size
    elif stations.positions.on_earth:
        places = math.prod(each.count for each in spacings(target, (0, -POLE, CIRCLE, POLE)))
    else:
        return False
    values = sum(each.stored.size for each in stations.fields.values())
    return needs_no_graph(values * max(1, places / max(1, stations.positions.size)))


def _with_epoch(result: xr.Dataset, stations: xr.Dataset) -> xr.Dataset:
    """A table whose reports all have one time gives a map without any."""
    if "time" in result.coords or "time" not in stations.coords:
        return result
    times = np.unique(stations["time"])
    return result.assign_coords(time=times[0]) if times.size == 1 else result


def _stations(path: Path, table: dict[str, Any], layout: Layout, names: tuple[str, ...]) -> tuple[xr.Dataset, Hints]:
    """A table; or a swath, a grid or an IONEX file, whose nodes serve as stations."""
    if self_describing(path) or not is_ionex(path):
        try:
            return read_stations(path, table, names), layout.directions
        except NotAlongOneDimension:
            if given := [name for name in ("time", "missing", "skip_invalid") if table[name]]:
                raise XinterpError(f"{given[0]}= is for stations, and {path.name} holds maps. Leave it out.") from None
            maps = replace(layout, lat=table["lat"], lon=table["lon"]).tree(path).one(layout.group)
            return maps.dataset, maps.hints
    if given := [name for name, value in table.items() if value]:
        raise XinterpError(f"{given[0]}= is for tables, and {path.name} is IONEX. Leave it out.")
    return open_ionex(path), layout.directions
