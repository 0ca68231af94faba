"""The command, from its sites to its table."""

import io
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from xinterp.accessor import Pinterp
from xinterp.arrays import Array, Floats
from xinterp.cf.levels import Level
from xinterp.cf.times import time_dims
from xinterp.cli import options
from xinterp.cli.cautions import check_table_suffix, explain_missing
from xinterp.cli.reporting import Command
from xinterp.cli.sample.levels import level_name, read_level
from xinterp.cli.sample.rows import long_table, row_count
from xinterp.cli.sources import Layout, read_points, table_flags
from xinterp.errors import XinterpError
from xinterp.io.archive import paths_in
from xinterp.io.atomic import atomically, check_destination
from xinterp.io.maps import Maps
from xinterp.io.tables.numbers import degrees, plain_number
from xinterp.io.tables.sites import SiteTable
from xinterp.io.tables.time_columns import read_times
from xinterp.io.tables.writer import write_csv
from xinterp.io.tables.zones import warn_of_zone
from xinterp.machine.memory import require_room
from xinterp.machine.progress import progress
from xinterp.resample.options import Options

_SITE = "xinterp_site"


@click.command(cls=Command, short_help="Print values at sites, as CSV.")
@options.inputs()
@click.option("--at", nargs=2, multiple=True, metavar="LAT LON", help="A site. May be repeated.")
@click.option(
    "--points", type=options.PATH, metavar="SITES.csv", help="A table or a netCDF file of sites; its columns are kept."
)
@click.option("-o", "--output", type=options.PATH, metavar="OUT.csv", help="[default: standard output]")
@click.option("--corotate", is_flag=True, help="Between maps, follow the Sun.")
@click.option(
    "--level",
    metavar="NAME[=COLUMN]",
    help="Sample at this height or pressure coordinate's values in the table, or at one: NAME=350, or NAME=850hPa.",
)
@options.site_method
@options.resampling
@options.fill
@options.directions
@options.variables
@options.group
@options.layout
@options.grid
@options.table(
    time="One time for all sites, in UTC, or the table's time column.",
    no_time="Ignore the table's times, and give a row for each map.",
)
@options.overwrite
def sample(
    inputs: tuple[Path, ...],
    at: tuple[tuple[str, str], ...],
    points: Path | None,
    output: Path | None,
    method: str,
    names: tuple[str, ...],
    overwrite: bool,
    level: str | None,
    fill: float | None,
    **rules: Any,
) -> None:
    """Print the values of maps at sites, as CSV.

    Values come last, at full precision. Sites with a time get the value at that time; otherwise a file with times or
    levels gives a row for each. Several inputs are one series, so that a track may run from one into the next.

    \b
    Examples:
      xinterp sample h0.txt --at 51.5 -0.14
      xinterp sample maps.zip/TOPO.dat --at 33.9S 18.4E --at 41.9 12.5
      xinterp sample era5.nc --points sites.csv --var t2m,sp -o values.csv
      xinterp sample jplg3190.15i --at -21.3 -67.4 --time 2015-11-15T23:07 --corotate
      xinterp sample model.nc --points orbit.csv --level height=alt_km
      xinterp sample codg*.20i.Z --points track.csv --corotate
    """
    # A pattern reaches us whole if it is quoted, and always on Windows.
    paths = list(dict.fromkeys(Path(path) for each in inputs for path in paths_in(each)))
    time, layout, table = rules["time"], Layout.taken_from(rules), table_flags(rules)
    chosen = Options(method, **{key: value for key, value in rules.items() if key != "corotate"})
    if bool(at) == (points is not None):
        raise XinterpError("Give the sites in one way: --at LAT LON, or --points SITES.csv.")
    if output is not None:
        check_destination(output, overwrite, [*paths, *filter(None, [points, layout.grid])])
        check_table_suffix(output)
    source, sites = layout.series(paths, names, also=level_name(level)), None
    times: Array | None = None if time is None else np.array(time)
    if points is None:
        y, x = _typed_sites(at)
        columns: dict[str, Array] = {"lat": y, "lon": x} if source.positions.on_earth else {"y": y, "x": x}
    else:
        sites = read_points(points, table)
        if source.positions.on_earth and not sites.geographic:
            raise XinterpError(
                f"{points.name} has {sites.y_name!r} and {sites.x_name!r}, but the maps are on latitude and longitude. "
                f"If those are degrees, pass --lat-column {sites.y_name} --lon-column {sites.x_name}."
            )
        y, x, columns = sites.y, sites.x, _own_columns(sites)
        if table["time"] is not False and time_dims(source.dataset) and (time is None or time in sites.table.columns):
            times, _, are_local = read_times(sites.without_markers(), sites.units, time, table["dayfirst"])
            if are_local:
                warn_of_zone(sites.table.origin, "they are headed as local")
    if times is not None and times.ndim == 0:
        columns["time"] = np.full(y.size, time, object)
    heights = None if level is None else read_level(level, source, sites, _SITE)
    with source.dataset, progress(paths[0].name):
        values = _sampled(source.filled(fill), y, x, times, method, rules | {"level": heights})
        is_blank = all(each.isnull().all() for each in values.data_vars.values())
        # That no site lies within the levels is most often a matter of units.
        if is_blank and not (heights and Level(source.dataset, source.hints, heights).warn_if_beyond()):
            explain_missing(source, y, x, times, chosen)
    _write(long_table(columns, values, _SITE), output)


def _typed_sites(at: tuple[tuple[str, str], ...]) -> tuple[Floats, Floats]:
    sites = [(degrees(lat, "NS"), degrees(lon, "EW")) for lat, lon in ((a.rstrip(","), b) for a, b in at)]
    for typed, site in zip(at, sites, strict=True):
        if None in site:
            raise XinterpError(f"--at {' '.join(typed)} is not a latitude and then a longitude, as in --at 51.5 -0.14.")
    y, x = np.array(sites, np.float64).T
    return y, x


def _own_columns(sites: SiteTable) -> dict[str, Array]:
    """The user's columns as typed, but with positions in decimal degrees and decimal commas as points."""
    columns: dict[str, Array] = {}
    for name, cells in sites.table.columns.items():
        if sites.decimal == ",":
            cells = [("," in cell and plain_number(cell, ",")) or cell for cell in cells]
        columns[name] = np.array(cells, object)
    for name, positions, hemispheres in ((sites.y_name, sites.y, "NS"), (sites.x_name, sites.x, "EW")):
        # Under a heading such as "radians" or "west", decimal degrees would be mislabelled.
        if not sites.geographic or [degrees(cell, hemispheres) for cell in columns[name]] == positions.tolist():
            columns[name] = positions
    return columns


def _sampled(source: Maps, y: Floats, x: Floats, times: Array | None, method: str, rules: dict[str, Any]) -> xr.Dataset:
    sites = xr.DataArray(y, dims=_SITE), xr.DataArray(x, dims=_SITE)
    sampled = Pinterp(source.dataset, source.hints).sample(*sites, method, time=times, **rules)
    values = xr.Dataset({name: sampled[name] for name in source.fields if name in sampled.data_vars})
    require_room([row_count(values, _SITE), len(values.data_vars) + len(values.dims)], 8, "The table")
    return values.compute()


def _write(table: dict[str, Array], output: Path | None) -> None:
    if output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Under an ASCII locale, a station's name would otherwise stop the output halfway.
            sys.stdout.reconfigure(encoding="utf-8")
        write_csv(sys.stdout, table)
        return
    with atomically(output) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        write_csv(stream, table)
