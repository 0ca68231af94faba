"""``xinterp compress`` and ``xinterp expand``."""

import math
from pathlib import Path

import click

from xinterp.accessor import Pinterp
from xinterp.cli import options
from xinterp.cli.cautions import check_map_suffix, check_overlap
from xinterp.cli.history import with_credits, with_history
from xinterp.cli.pictures import check_plot, plot_errors, plot_output
from xinterp.cli.reporting import Command, report
from xinterp.cli.sources import Source, open_source, target_from_flags
from xinterp.engine.cluster import computing
from xinterp.engine.streaming import progress
from xinterp.eof.options import BASES, Basis
from xinterp.errors import XinterpError, byte_size, listed
from xinterp.grids.conventions import FORMAT_ATTRIBUTE
from xinterp.grids.split import split_by_grid
from xinterp.io.atomic import check_destination
from xinterp.io.maps import open_maps
from xinterp.io.output import write_dataset


@click.command(cls=Command, short_help="Store smooth maps as a few coefficients.")
@click.argument("path", metavar="IN", type=options.PATH)
@options.output
@click.option("--max-error", type=float, metavar="E", help="The largest error at any node, in the data's units.")
@click.option("--coefficients", type=int, metavar="N", help="Instead, the most coefficients for each map.")
@click.option("--var", "name", metavar="NAME", help="The variable, if the file has several.")
@options.layout
@options.cluster
@options.plot
@options.overwrite
def compress(
    path: Path,
    output: Path,
    max_error: float | None,
    coefficients: int | None,
    name: str | None,
    lat: str | None,
    lon: str | None,
    workers: int | None,
    scheduler: str | None,
    plot: Path | None,
    overwrite: bool,
) -> None:
    """Store each map as the fewest Fourier coefficients that keep every node within an error.

    \b
    Examples:
      xinterp compress fof2.nc -o small.nc --max-error 0.5
      xinterp compress era5.nc -o z.nc --var z --coefficients 500
    """
    check_destination(output, overwrite, [path])
    check_map_suffix(output)
    check_plot(plot, output, overwrite, [path])
    whole = open_source(path, lat, lon)
    source = whole.only([name] if name else [])
    if len(source.fields) > 1:
        raise XinterpError(f"{path.name} has several variables: {listed(source.fields)}. Choose one with --var.")
    # A file of staggered grids has several latitudes, of which the variable uses one.
    source = Source(split_by_grid(source.dataset, source.hints)[0], source.hints)
    with whole.dataset, computing(workers, scheduler), progress(path.name):
        # One map a block, so that the slow search runs on every core.
        maps = source.chunked(math.inf).masked("fiu")
        stored = maps.accessor.compress(max_error, coefficients=coefficients)
        write_dataset(with_history(with_credits(stored, whole.dataset), path), output)
        plot_errors(plot, stored, maps)
    report(
        f"{int(stored['coefficient_count'].sum()):,} coefficients for {stored['max_error'].size:,} map(s); "
        f"largest error {float(stored['max_error'].max()):.4g}"
    )
    if output.is_file() and path.is_file() and len(whole.fields) == 1:
        before, after = path.stat().st_size, output.stat().st_size
        if after >= before:
            report(f"Warning: The file saves nothing: {byte_size(after)}, from {byte_size(before)}.")


@click.command(cls=Command, short_help="Evaluate stored coefficients on a grid.")
@click.argument("path", metavar="IN", type=options.PATH)
@options.output
@options.target
@click.option(
    "--basis", metavar=f"[{'|'.join(BASES)}]", help="[default: modes on the own grid if stored, else fourier]"
)
@options.writing
def expand(
    path: Path,
    output: Path,
    step: float | None,
    bounds: tuple[float, ...] | None,
    crs: str | None,
    like: Path | None,
    basis: Basis | None,
    compress: int | None,
    workers: int | None,
    scheduler: str | None,
    plot: Path | None,
    overwrite: bool,
) -> None:
    """Evaluate a file made by compress or by eof(), on its own grid or another.

    \b
    Examples:
      xinterp expand small.nc -o fof2_again.nc
      xinterp expand small.nc -o fine.nc --step 0.5
    """
    target = (
        None if step is None and like is None and not bounds and not crs else target_from_flags(step, bounds, crs, like)
    )
    check_destination(output, overwrite, [path, *filter(None, [like])])
    check_map_suffix(output)
    check_plot(plot, output, overwrite, [path, like])
    with open_maps(path) as stored, computing(workers, scheduler), progress(path.name):
        from xinterp.eof.layout import describe_stored
        from xinterp.eof.reconstruct import own_grid

        if FORMAT_ATTRIBUTE not in stored.attrs:
            raise XinterpError(f"{path.name} holds maps, and is not a stored decomposition. Use xinterp regrid on it.")
        result = Pinterp(stored).reconstruct(target, basis=basis)
        check_overlap(own_grid(stored, describe_stored(stored)).horizontal, target)
        maps = result.to_dataset(name=result.name or "value")
        write_dataset(with_history(with_credits(maps, stored), path), output, compress)
    plot_output(plot, output)
