"""``xinterp grid``."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xinterp.cli import options
from xinterp.cli.cautions import check_map_suffix, check_overlap
from xinterp.cli.history import with_history
from xinterp.cli.pictures import check_plot, plot_output
from xinterp.cli.reporting import Command
from xinterp.cli.sources import Source, target_from_flags
from xinterp.engine.cluster import computing
from xinterp.engine.streaming import progress
from xinterp.errors import XinterpError, listed
from xinterp.grids.detect import Hints
from xinterp.io.archive import locate
from xinterp.io.atomic import check_destination
from xinterp.io.ionex import is_ionex, open_ionex
from xinterp.io.maps import self_describing
from xinterp.io.output import write_dataset
from xinterp.io.stations import open_stations
from xinterp.scatter.options import DISTANCES, DUPLICATES, IdwOptions, ShepardOptions, options_for

_METHOD_FLAGS = [field.name for kind in (IdwOptions, ShepardOptions) for field in fields(kind)]


@click.command(cls=Command, short_help="Interpolate stations to a grid.")
@click.argument("path", metavar="STATIONS", type=options.PATH)
@options.output
@options.target
@click.option("--method", default="idw", metavar="[idw|shepard]", help="[default: idw]")
@options.variables
@click.option("--power", type=float, help="idw: weights are distance to the minus this.  [default: 2.1]")
@click.option("--neighbors", type=int, help="idw: use only this many stations.  [default: all]")
@click.option("--radius", type=float, help="idw: use only stations within this many kilometres.")
@click.option("--min-neighbors", type=int, help="idw: a place with fewer stations is missing.  [default: 1]")
@click.option("--distance", metavar=f"[{'|'.join(DISTANCES)}]", help="idw: how to measure.  [default: haversine]")
@click.option("--nq", type=int, help="shepard: neighbours in each quadratic fit.  [default: 13]")
@click.option("--nw", type=int, help="shepard: neighbours in each radius of influence.  [default: 19]")
@click.option("--bounded", is_flag=True, default=None, help="shepard: stay within the range of the data.")
@click.option(
    "--duplicates",
    metavar=f"[{'|'.join(DUPLICATES)}]",
    help="shepard: for one position with different values.  [default: raise]",
)
@click.option("--lat", metavar="NAME", help="The latitude column.  [default: detected]")
@click.option("--lon", metavar="NAME", help="The longitude column.  [default: detected]")
@click.option("--time", metavar="NAME", help="The time column.  [default: detected]")
@click.option("--no-time", is_flag=True, help="Take every row as a station of one map.")
@options.dayfirst
@click.option("--decimal", metavar="[.|,]", help="The decimal mark.  [default: detected]")
@click.option("--missing", multiple=True, metavar="TEXT", help="A marker of missing values. May be repeated.")
@options.table
@options.writing
def grid(
    path: Path,
    output: Path,
    step: float | None,
    bounds: tuple[float, ...] | None,
    crs: str | None,
    like: Path | None,
    method: str,
    names: tuple[str, ...],
    time: str | None,
    no_time: bool,
    missing: tuple[str, ...],
    compress: int | None,
    workers: int | None,
    scheduler: str | None,
    plot: Path | None,
    overwrite: bool,
    **flags: Any,
) -> None:
    """Interpolate a table of stations to a grid.

    STATIONS is CSV, TSV, a whitespace table, xlsx or netCDF. Every column of numbers is gridded unless --var says
    otherwise.

    \b
    Examples:
      xinterp grid stations.csv -o field.nc --step 0.25
      xinterp grid synop.csv -o t2m.nc --step 1 --var t2m --neighbors 12
      xinterp grid wind.xlsx -o wind.nc --like era5.nc --method shepard --bounded
    """
    chosen = {name: value for name in _METHOD_FLAGS if (value := flags.pop(name)) is not None}
    options_for(method, chosen)
    target = target_from_flags(step, bounds, crs, like)
    check_destination(output, overwrite, [path, *filter(None, [like])])
    check_map_suffix(output)
    check_plot(plot, output, overwrite, [path, like])
    stations = _stations(path, time=False if no_time else time, missing=missing or None, **flags)
    source = Source(stations, Hints()).only(names)
    if all(field.dtype.kind not in "biuf" for field in source.fields.values()):
        raise XinterpError(f"{path.name} has no column of numbers to grid, only {listed(source.fields)}.")
    if text := [name for name in names if source.fields[name].dtype.kind not in "biuf"]:
        raise XinterpError(f"The column {text[0]!r} holds text, and only numbers can be gridded. Leave it out.")
    with computing(workers, scheduler), progress(path.name):
        result = getattr(source.chunked().accessor, method)(target, **chosen)
        check_overlap(source.horizontal, target)
        write_dataset(with_history(result, path), output, compress)
    plot_output(plot, output, source)


def _stations(path: Path, **table_options: Any) -> xr.Dataset:
    """A table, or an IONEX file, whose nodes serve as stations."""
    if self_describing(path) or not is_ionex(locate(path)):
        return open_stations(path, **table_options)
    if given := [name for name, value in table_options.items() if value]:
        raise XinterpError(f"{given[0]}= is for tables, and {path.name} is IONEX. Leave it out.")
    return open_ionex(path)
