"""``xinterp info``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.grid import grid_at
from xinterp.cf.split import Parts
from xinterp.cf.values.meaning import Meaning
from xinterp.cf.values.pairs import role_of
from xinterp.cli import options
from xinterp.cli.pictures import Picture
from xinterp.cli.reporting import Command, in_flags
from xinterp.cli.sources import Layout, read_stations, table_flags, with_layout
from xinterp.errors import XinterpError, listed
from xinterp.io.atomic import check_destinations
from xinterp.io.formats import STATION_TABLE, format_of
from xinterp.io.groups.lookup import ROOT
from xinterp.io.groups.tree import Tree
from xinterp.io.maps import Maps
from xinterp.io.netcdf.ragged import is_ragged
from xinterp.io.netcdf.reader import with_dates
from xinterp.io.tables.sites import is_station_table
from xinterp.methods import methods_for


@click.command(cls=Command, short_help="Show a file's grid and variables.")
@click.argument("path", metavar="FILE", type=options.PATH)
@options.group
@options.layout
@options.grid
@options.table()
@options.plot
@click.option("--var", "names", multiple=True, metavar="A,B", help="Draw only these variables. May be repeated.")
@options.overwrite
def info(path: Path, names: tuple[str, ...], overwrite: bool, **flags: Any) -> None:
    """Show a file's grid and variables, group by group, or a table's stations, as xinterp understands them.

    \b
    Examples:
      xinterp info era5.nc
      xinterp info era5.nc --plot look.png --var u10,v10 --plot-time 2020-07-01T12
      xinterp info my_map.txt --lat 90,-90 --lon 0,360
      xinterp info stations.csv --lat-column Breite --lon-column Laenge --missing -99
    """
    if (picture := Picture.taken_from(flags)) is not None:
        check_destinations([picture.path], overwrite, [path])
    elif names:
        raise XinterpError("--var chooses what is drawn. Add --plot FILE.png.")
    layout, table = Layout.taken_from(flags), table_flags(flags)
    found, columns = format_of(path), with_layout(table, layout)
    is_told = any(value is not None and (value is not False or name != "skip_invalid") for name, value in table.items())
    is_named = found.is_text and (layout.lat or layout.lon) and is_station_table(path, layout.lat, layout.lon)

    def show_stations() -> None:
        stations = read_stations(path, columns | {"skip_invalid": True})
        click.echo("\n".join([path.name, *_table_description(stations)]))
        if picture is not None:
            picture.of_maps({ROOT: Maps(stations, Hints())}, path, names, dots=True)

    if found is STATION_TABLE or is_named or (is_told and (not found.is_text or "lat" in found.takes)):
        show_stations()
    elif is_told:
        raise XinterpError(f"{path.name} is {found.name}, and not a table. Leave out the flags for tables.")
    else:
        with layout.tree(path, any_format=True) as whole:
            tree = whole.below(layout.group)
            if any(is_ragged(tree.groups[each]) for each in tree.paths):
                show_stations()
                return
            click.echo(
                "\n".join([path.name, *(_description(tree.at(ROOT)) if tree.is_flat else _tree_description(tree))])
            )
            if picture is not None:
                picture.of_maps(dict(tree.maps), path, names)


def _tree_description(tree: Tree) -> Iterator[str]:
    described = False
    for path in tree.paths:
        if path in tree.maps:
            lenders = sorted(tree.lenders(path).keys() - {path})
            yield f"Group {path}" + (f", with positions from {', '.join(lenders)}:" if lenders else ":")
            yield from (f"  {line}" for line in _description(tree.maps[path]))
            described = True
        elif names := list(tree.groups[path].variables):
            yield f"Group {path}: no maps; it holds {listed(names)}"
    if not described:
        yield in_flags(str(tree.no_maps()))


def _table_description(stations: xr.Dataset) -> Iterator[str]:
    found = find_positions(stations, Hints())
    yield f"Table of {stations.sizes['station']:,} stations, for xinterp grid or xinterp sample --points"
    yield _axis(found.y_name, found.y, is_axis=False)
    yield _axis(found.x_name, found.x, is_axis=False)
    if len(times := stations.indexes.get("time", ())):
        yield f"  time: {len(times)}, {times[0]} to {times[-1]}"
    yield "Variables:"
    for name, field in stations.data_vars.items():
        yield f"  {name}({', '.join(map(str, field.dims))}) {field.dtype}: {int(field.count()):,} values"


def _description(source: Maps) -> Iterator[str]:
    source = Maps(with_dates(source.dataset), source.hints)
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
        notes += ["a bearing"] if horizontal and maps[name].meaning is Meaning.BEARING else []
        notes += [f"along the grid's {'xy'[role.axis]} axis"] if (role := role_of(name, field)) else []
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
