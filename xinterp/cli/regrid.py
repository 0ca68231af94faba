"""``xinterp regrid``."""

import math
import os
from collections import Counter
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xinterp.accessor import AnyTarget
from xinterp.cli import options
from xinterp.cli.reporting import Command, report
from xinterp.cli.sources import Source, check_resampling, choose_target, open_source
from xinterp.engine.streaming import progress
from xinterp.engine.targets import target_size
from xinterp.errors import XinterpError
from xinterp.grids.rectilinear import describe_grid
from xinterp.io import netcdf
from xinterp.io.archive import Entry
from xinterp.io.output import check_destination, write_dataset


@click.command(cls=Command, short_help="Resample maps to another grid.")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", required=True, metavar="OUT", help="A netCDF file, a .zarr store, or a folder.")
@options.target
@options.resampling
@options.variables
@options.layout
@options.overwrite
def regrid(
    inputs: tuple[Path, ...],
    output: str,
    step: float | None,
    bounds: tuple[float, ...] | None,
    like: Path | None,
    method: str | None,
    periodic: bool | None,
    names: tuple[str, ...],
    lat: str | None,
    lon: str | None,
    overwrite: bool,
    **rules: Any,
) -> None:
    """Resample maps to another grid.

    With several inputs OUT is a folder. A bad input is reported, and the others are still done.

    \b
    Examples:
      xinterp regrid era5.nc -o half_degree.nc --step 0.5 --method bicubic
      xinterp regrid h0.txt -o europe.nc --step 0.25 --bounds -15 35 30 70
      xinterp regrid sst_*.nc -o regridded/ --like model.nc --var sst --skipna
    """
    check_resampling(method, **rules)
    target = choose_target(step, bounds, like)
    destinations = _destinations(inputs, output)
    for destination in destinations:
        check_destination(destination, overwrite, [*inputs, *filter(None, [like])])
    failures = 0
    for path, destination in zip(inputs, destinations, strict=True):
        try:
            source = open_source(path, lat, lon, periodic)
            with source.dataset, progress(path.name):
                write_dataset(_regridded(source.only(names), target, method, rules), destination)
        except XinterpError as error:
            if len(inputs) == 1:
                raise
            report(f"Error: {path}: {error}")
            failures += 1
    if failures:
        raise XinterpError(f"{failures} of {len(inputs)} inputs failed. The others were written.")


def _destinations(inputs: tuple[Path, ...], output: str) -> list[Path]:
    place = Path(output).expanduser()
    is_store = place.suffix.lower() == ".zarr"
    is_folder = not is_store and (output.endswith(("/", os.sep)) or place.is_dir())
    if len(inputs) == 1 and not is_folder:
        return [place]
    if not is_folder and place.suffix:
        raise XinterpError(f"{len(inputs)} inputs cannot share the output {output}. Name a folder, as in -o out/.")
    kept = (*netcdf.SUFFIXES, ".zarr")
    names = [path.name if path.suffix.lower() in kept else f"{Entry(path).stem}.nc" for path in inputs]
    name, count = Counter(each.casefold() for each in names).most_common(1)[0]
    if count > 1:
        raise XinterpError(f"{count} inputs would all be written to {place / name}. Regrid them separately.")
    return [place / name for name in names]


def _regridded(source: Source, target: AnyTarget, method: str | None, rules: dict[str, Any]) -> xr.Dataset:
    grid = describe_grid(source.dataset, source.hints)
    growth = target_size(target, grid.horizontal, grid.extent) / math.prod(grid.horizontal.sizes.values())
    groups = source.chunked(growth).by_method(method)
    result, *others = (part.accessor.regrid(target, each, **rules) for each, part in groups.items())
    for other in others:
        result = result.assign({name: other[name].variable for name in other.data_vars if name not in result})
    return result
