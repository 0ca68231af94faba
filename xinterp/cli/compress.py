"""``xinterp compress`` and ``xinterp expand``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from xinterp.accessor import Pinterp
from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.split import split_by_grid
from xinterp.cli import options
from xinterp.cli.batch.run import Batch
from xinterp.cli.cautions import why_no_expansion
from xinterp.cli.history import with_credits
from xinterp.cli.jobs import Job
from xinterp.cli.reporting import Command
from xinterp.cli.sources import Layout
from xinterp.eof.options import BASES, MINIMIZED, Basis
from xinterp.errors import XinterpError, byte_size, listed
from xinterp.io.formats import FORMATS, read_maps
from xinterp.io.groups.lookup import ROOT
from xinterp.io.maps import Maps
from xinterp.io.output import holds_groups

# A byte of input, against one that is resampled.
_EFFORT_TO_COMPRESS, _EFFORT_TO_EXPAND = {"coefficients": 3000, "bytes": 100}, 100
_HOLDING_COEFFICIENTS = [suffix for each in FORMATS if "group" in each.takes for suffix in each.suffixes]


@click.command(cls=Command, short_help="Store maps in few coefficients or bytes, within an error.")
@options.inputs()
@options.stored_output
@click.option("--max-error", type=float, metavar="E", help="The largest error at any node, in the data's units.")
@click.option("--coefficients", type=int, metavar="N", help="Instead, the most coefficients for each map.")
@click.option(
    "--minimize",
    type=click.Choice(MINIMIZED),
    default="coefficients",
    show_default=True,
    help="bytes gives far smaller files, sooner, and takes any grid and gaps.",
)
@click.option("--var", "name", metavar="NAME", help="The variable, if the file has several.")
@options.group
@options.layout
@options.cluster
@options.plot
@options.overwrite
def compress(inputs: tuple[Path, ...], name: str | None, **flags: Any) -> None:
    """Store maps in the fewest Fourier coefficients, or bytes, that keep every node within an error.

    With several inputs OUT is a folder.

    \b
    Examples:
      xinterp compress fof2.nc -o small.nc --max-error 0.5
      xinterp compress sst.nc -o small.nc --max-error 0.05 --minimize bytes
      xinterp compress era5.nc -o z.nc --var z --coefficients 500
      xinterp compress tec_*.nc -o small/ --max-error 0.5 --resume
    """
    batch = Batch(inputs, flags, _HOLDING_COEFFICIENTS)
    batch.check()
    if not holds_groups(output := batch.job.output):
        raise XinterpError(f"{output.name} could hold only maps, and not coefficients. End its name in .nc.")
    goal = {key: flags.pop(key) for key in ("max_error", "coefficients", "minimize")}
    batch.run(partial(_compress, Layout.taken_from(flags), name, goal), _EFFORT_TO_COMPRESS[goal["minimize"]])


def _compress(layout: Layout, name: str | None, goal: dict[str, Any], job: Job) -> list[str]:
    path = job.source
    with layout.tree(path) as tree:
        source = tree.one(layout.group, [name] if name else [])
        whole, is_all = source.dataset, sum(len(each.fields) for each in tree.maps.values()) == 1
        if len(source.fields) > 1:
            raise XinterpError(f"{path.name} has several variables: {listed(source.fields)}. Choose one with --var.")
        # A file of staggered grids has several latitudes, of which the variable uses one.
        source = Maps(*split_by_grid(source.dataset, source.hints)[0])
        # For coefficients one map a block, so that the slow search runs on every core.
        maps = source.for_computing(by_map=not (in_bytes := goal["minimize"] == "bytes"))
        stored = Pinterp(maps.dataset, maps.hints).compress(**goal)
        job.write(with_credits(stored, whole), lean=in_bytes)
        if job.plot is not None:
            job.plot.of_errors(stored, maps)
    if in_bytes:
        values = sum(each.stored.size for each in maps.fields.values())
        held = f"{byte_size(stored['stream'].size)} for {values:,} values"
    else:
        held = f"{int(stored['coefficient_count'].sum()):,} coefficients for {stored['max_error'].size:,} map(s)"
    lines = [f"{held}; largest error {float(stored['max_error'].max()):.4g}"]
    if in_bytes and job.output.is_file():
        rest = job.output.stat().st_size - stored["stream"].size
        lines[0] += f"; the coordinates and attributes take {byte_size(rest)} more"
    if job.output.is_file() and path.is_file() and is_all:
        before, after = path.stat().st_size, job.output.stat().st_size
        if after >= before:
            lines.append(f"Warning: The file saves nothing: {byte_size(after)}, from {byte_size(before)}.")
    return lines


@click.command(cls=Command, short_help="Turn a compressed file back into maps, on any grid.")
@options.inputs()
@options.output
@options.target
@click.option(
    "--basis", metavar=f"[{'|'.join(BASES)}]", help="[default: modes on the own grid if stored, else fourier]"
)
@options.group
@options.writing
def expand(inputs: tuple[Path, ...], basis: Basis | None, group: str | None, **flags: Any) -> None:
    """Evaluate a file made by compress or by eof(), on its own grid or another.

    With several inputs OUT is a folder.

    \b
    Examples:
      xinterp expand small.nc -o fof2_again.nc
      xinterp expand small.nc -o fine.nc --step 0.5
      xinterp expand small_*.nc -o maps/
    """
    batch = Batch(inputs, flags)
    target = batch.job.target() if batch.job.has_target else None
    batch.check()
    batch.run(partial(_expand, target, basis, group), _EFFORT_TO_EXPAND)
    batch.job.draw()


def _expand(target: Any, basis: Basis | None, group: str | None, job: Job) -> None:
    from xinterp.eof.layout import describe_stored
    from xinterp.eof.reconstruct import own_positions

    path = job.source
    with read_maps(path, group=group) as stored:
        if FORMAT_ATTRIBUTE not in stored.attrs:
            raise XinterpError(f"{path.name} holds maps, and is not a stored decomposition. Use xinterp regrid on it.")
        result = Pinterp(stored).reconstruct(target, basis=basis)
        own = own_positions(stored, describe_stored(stored))
        maps = result.to_dataset(name=result.name or "value")
        job.write(with_credits(maps, stored))
        job.warn_if_blank({ROOT: maps.data_vars}, lambda: why_no_expansion(own, maps), {ROOT: maps})
