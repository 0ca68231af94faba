"""``xinterp grid``."""

import math
from functools import partial
from pathlib import Path
from typing import Any, get_args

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
from xinterp.cli.jobs import Job
from xinterp.cli.reporting import Command
from xinterp.cli.sources import Layout, read_stations, table_flags, with_layout
from xinterp.engine.streaming import needs_no_graph
from xinterp.errors import XinterpError, listed
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.io.formats import self_describing
from xinterp.io.groups.lookup import ROOT
from xinterp.io.ionex.reader import is_ionex, open_ionex
from xinterp.io.maps import Maps, chosen_names
from xinterp.methods import STATION_METHODS, Distance, Duplicates

# A byte of a table, against one of maps that are resampled.
_EFFORT = 100


@click.command(cls=Command, short_help="Interpolate stations to a grid.")
@options.inputs("STATIONS")
@options.output
@options.target
@click.option("--method", default="idw", **options.choice_of(STATION_METHODS, "[default: idw]"))
@options.variables
@options.directions
@click.option("--power", type=float, help="idw: weights are distance to the minus this.  [default: 2.1]")
@click.option("--neighbors", type=int, help="idw: use only this many stations.  [default: all]")
@click.option("--radius", type=float, help="idw: use only stations within this many kilometres.")
@click.option("--min-neighbors", type=int, help="idw: a place with fewer stations is missing.  [default: 1]")
@click.option(
    "--distance", metavar=f"[{'|'.join(get_args(Distance))}]", help="idw: how to measure.  [default: haversine]"
)
@click.option("--nq", type=int, help="shepard: neighbours in each quadratic fit.  [default: 13]")
@click.option("--nw", type=int, help="shepard: neighbours in each radius of influence.  [default: 19]")
@click.option("--bounded", is_flag=True, default=None, help="shepard: stay within the range of the data.")
@click.option(
    "--duplicates",
    metavar=f"[{'|'.join(get_args(Duplicates))}]",
    help="shepard: for one position with different values.  [default: raise]",
)
@options.table()
@click.option("--lat", metavar="NAME", help="The same as --lat-column.")
@click.option("--lon", metavar="NAME", help="The same as --lon-column.")
@options.group
@options.writing
def grid(inputs: tuple[Path, ...], method: str, names: tuple[str, ...], **flags: Any) -> None:
    """Interpolate a table of stations to a grid.

    STATIONS is CSV, TSV, a whitespace table, xlsx or netCDF. Every column of numbers is gridded unless --var says
    otherwise. With several tables OUT is a folder.

    \b
    Examples:
      xinterp grid stations.csv -o field.nc --step 0.25
      xinterp grid synop.csv -o t2m.nc --step 1 --var t2m --neighbors 12
      xinterp grid wind.xlsx -o wind.nc --like era5.nc --method shepard --bounded
      xinterp grid synop_*.csv -o fields/ --like era5.nc --resume
    """
    from xinterp.scatter.interpolate import station_options

    batch, layout = Batch(inputs, flags), Layout.taken_from(flags)
    table = with_layout(table_flags(flags), layout)
    chosen = {name: value for name, value in flags.items() if value is not None}
    station_options(method, chosen)
    work = partial(_grid, batch.job.target(), table, layout.directions, names, method, chosen)
    batch.check()
    batch.run(work, _EFFORT)


def _grid(
    target: Any,
    table: dict[str, Any],
    directions: Hints,
    names: tuple[str, ...],
    method: str,
    chosen: dict[str, Any],
    job: Job,
) -> None:
    path = job.source
    stations = _stations(path, table, names)
    source = Maps(stations, directions).only(names)
    if all(field.stored.dtype.kind not in "biuf" for field in source.fields.values()):
        raise XinterpError(f"{path.name} has no column of numbers to grid, only {listed(source.fields)}.")
    if text := [
        name for name in chosen_names(names, source.fields) if source.fields[name].stored.dtype.kind not in "biuf"
    ]:
        raise XinterpError(f"The column {text[0]!r} holds text, and only numbers can be gridded. Leave it out.")
    if (moved := job.ionex_target(lambda: extent_of(source.positions))) is not None:
        target = moved
    ready = source if _is_small(source, target) else source.chunked()
    result = getattr(Pinterp(ready.dataset, source.hints), method)(target, **chosen)
    check_overlap(source.positions, target)
    job.write(_with_epoch(result, stations) if job.writes_ionex else result)
    job.warn_if_blank({ROOT: source.fields}, lambda: why_no_field(source, method, chosen), {ROOT: result})
    job.draw(source)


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


def _stations(path: Path, table: dict[str, Any], names: tuple[str, ...]) -> xr.Dataset:
    """A table, or an IONEX file, whose nodes serve as stations."""
    if self_describing(path) or not is_ionex(path):
        return read_stations(path, table, names)
    if given := [name for name, value in table.items() if value]:
        raise XinterpError(f"{given[0]}= is for tables, and {path.name} is IONEX. Leave it out.")
    return open_ionex(path)
