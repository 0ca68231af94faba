"""``xinterp info``."""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import xarray as xr

from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.grid import grid_at
from xinterp.cf.split import Parts
from xinterp.cli import options
from xinterp.cli.grid import grid as grid_command
from xinterp.cli.jobs import open_source
from xinterp.cli.reporting import Command, in_flags
from xinterp.errors import XinterpError
from xinterp.io.formats import STATION_TABLE, format_of
from xinterp.io.maps import Maps
from xinterp.io.netcdf.reader import with_dates
from xinterp.io.stations import open_stations
from xinterp.io.tables.sites import is_station_table
from xinterp.methods import methods_for


@click.command(cls=Command, short_help="Show a file's grid and variables.")
@click.argument("path", metavar="FILE", type=options.PATH)
@options.layout
@options.grid
def info(path: Path, lat: str | None, lon: str | None, grid: Path | None) -> None:
    """Show a file's grid and variables, as xinterp understands them.

    \b
    Examples:
      xinterp info era5.nc
      xinterp info my_map.txt --lat 90,-90 --lon 0,360
    """
    found = format_of(path)
    if found is STATION_TABLE or (found.is_text and (lat or lon) and is_station_table(path, lat, lon)):
        click.echo("\n".join([path.name, *_table_description(_stations(path, lat, lon))]))
        return
    source = open_source(path, lat, lon, grid=grid, any_format=True)
    with source.dataset:
        lines = [path.name, *_description(Maps(with_dates(source.dataset), source.hints))]
    click.echo("\n".join(lines))


def _stations(path: Path, lat: str | None, lon: str | None) -> xr.Dataset:
    try:
        return open_stations(path, lat=lat, lon=lon, skip_invalid=True)
    except XinterpError as error:
        with click.Context(grid_command).scope():
            message = in_flags(str(error))
        raise XinterpError(message + " That is for xinterp grid." * (message != in_flags(str(error)))) from error


def _table_description(stations: xr.Dataset) -> Iterator[str]:
    found = find_positions(stations, Hints())
    yield f"Table of {stations.sizes['station']:,} stations, for xinterp grid or xinterp sample --points"
    yield _axis(found.y_name, found.y, is_axis=False)
    yield _axis(found.x_name, found.x, is_axis=False)
    yield "Variables:"
    for name, field in stations.data_vars.items():
        yield f"  {name}({', '.join(map(str, field.dims))}) {field.dtype}: {int(field.count()):,} values"


def _description(source: Maps) -> Iterator[str]:
    try:
        grids = [grid_at(*piece) for piece in Parts(source.dataset, source.hints).pieces]
    except XinterpError as error:
        if source.hints.lat or source.hints.lon:
            raise
        yield f"Grid: cannot be resampled. {in_flags(str(error))}"
        maps, horizontal = {}, set()
    else:
        # A grid that moves is described as it first stands.
        for grid in reversed(
            {(grid.positions.y_name, grid.positions.x_name): grid for grid in reversed(grids)}.values()
        ):
            yield f"Grid: {grid.summary}"
            found = grid.positions
            yield _axis(found.y_name, found.y, found.are_axes)
            yield _axis(found.x_name, found.x, found.are_axes)
            yield f"  methods: {', '.join(methods_for(grid))}"
        maps, horizontal = source.fields, {dim for grid in grids for dim in grid.positions.dims}
    if FORMAT_ATTRIBUTE in source.dataset.attrs:
        yield f"Stored form: {source.dataset.attrs[FORMAT_ATTRIBUTE]}"
        maps, horizontal = {}, set()
    fields = {name: each for name, each in source.dataset.data_vars.variables.items() if name in maps or not horizontal}
    others = dict.fromkeys(dim for field in fields.values() for dim in field.dims if dim not in horizontal)
    if others:
        yield "Other dimensions:" if horizontal else "Dimensions:"
    for dim in others:
        labels = source.dataset.indexes.get(dim, ())
        yield f"  {dim}: {source.dataset.sizes[dim]}" + (f", {labels[0]} to {labels[-1]}" if len(labels) else "")
    yield "Variables:"
    for name, field in fields.items():
        notes = [str(field.attrs[key]) for key in ("long_name", "units", "source") if key in field.attrs]
        notes += [f"default method {maps[name].method}"] if horizontal else []
        yield f"  {name}({', '.join(map(str, field.dims))}) {field.dtype}" + (f": {'; '.join(notes)}" if notes else "")


def _axis(name: object, positions: xr.Variable, is_axis: bool) -> str:
    values = positions.to_numpy().astype(np.float64)
    if not is_axis:
        return f"  {name}: {' x '.join(map(str, values.shape))} nodes, {np.nanmin(values):g} to {np.nanmax(values):g}"
    text = f"  {name}: {values.size} nodes, {values[0]:g} to {values[-1]:g}"
    if values.size < 2:
        return text
    steps = np.abs(np.diff(values))
    if np.ptp(steps) <= 1e-3 * steps.mean():
        return f"{text}, step {steps.mean():g}"
    return f"{text}, uneven steps of {steps.min():.4g} to {steps.max():.4g}"
