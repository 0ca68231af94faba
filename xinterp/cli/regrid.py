"""``xinterp regrid``."""

import contextlib
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from xinterp.cli import options
from xinterp.cli.history import files_behind, is_finished
from xinterp.cli.jobs import Job
from xinterp.cli.pictures import plot_output
from xinterp.cli.reporting import Command, report
from xinterp.cli.sources import Layout
from xinterp.engine.cluster import computing
from xinterp.engine.streaming import progress
from xinterp.errors import XinterpError
from xinterp.io.archive import Entry, expanded
from xinterp.io.atomic import check_destinations
from xinterp.io.formats import WRITTEN


@click.command(cls=Command, short_help="Resample maps to another grid.")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", required=True, metavar="OUT", help="A netCDF file, a .zarr store, or a folder.")
@options.target
@options.regions
@options.weights
@options.grid_method
@options.resampling
@options.fill
@options.directions
@options.variables
@options.group
@options.layout
@options.grid
@options.compression
@options.cluster
@click.option("--resume", is_flag=True, help="Skip the inputs that an earlier run finished.")
@options.plot
@options.overwrite
def regrid(inputs: tuple[Path, ...], names: tuple[str, ...], resume: bool, **flags: Any) -> None:
    """Resample maps to another grid.

    With several inputs OUT is a folder. A bad input is reported, and the others are still done. Groups are regridded in
    place, and --group writes one of them as a plain file.

    \b
    Examples:
      xinterp regrid era5.nc -o half_degree.nc --step 0.5 --method bicubic
      xinterp regrid h0.txt -o europe.nc --step 0.25 --bounds -15 35 30 70
      xinterp regrid sst_*.nc -o regridded/ --like model.nc --var sst --skipna
      xinterp regrid era5_*.nc -o out/ --step 1 --workers 8 --compress 4 --resume
      xinterp regrid tos.nc -o means.nc --step 1 --method conservative --skipna --min-weight 0
      xinterp regrid icon.nc -o pixels.nc --grid icon_grid.nc --healpix 64 --method conservative
      xinterp regrid cover.tif -o coarse.tif --like model.nc --method mode
      xinterp regrid sst.nc -o coast.nc --step 0.1 --fill 100
      xinterp regrid people.nc -o totals.nc --regions countries.geojson --method sum
      xinterp regrid era5.nc -o arctic.nc --crs EPSG:3413 --step 25000 --bounds -3e6 -3e6 3e6 3e6
    """
    # It brings numba, which --help and the other commands should not wait for.
    from xinterp.cli.batch import Batch

    destinations = _destinations(inputs, flags["output"])
    job = replace(Job.taken_from(flags), output=destinations[0])
    layout = Layout.taken_from(flags)
    batch = Batch(job, [*inputs, *destinations], **flags)
    if job.plot is not None and len(inputs) > 1:
        raise XinterpError(f"--plot draws one output, and there are {len(inputs)}. Try it on one input first.")
    jobs = _unfinished(inputs, destinations, job.inputs, resume, job.overwrite)
    job.check(*inputs, overwrite=True)
    if len(jobs) < len(inputs):
        report(f"{len(inputs) - len(jobs)} of {len(inputs)} inputs were finished already.")
    failures = 0
    with computing(job.workers, job.scheduler) if jobs else contextlib.nullcontext():
        for path, destination in jobs:
            try:
                with layout.tree(path) as tree, progress(path.name):
                    batch.run(replace(job, output=destination), tree, layout.group, names, path)
            # A damaged file can fail in any way inside a codec, and must not end the batch.
            except Exception as error:
                reason = str(error) if isinstance(error, XinterpError) else f"{type(error).__name__}: {error}"
                if len(inputs) == 1:
                    raise XinterpError(reason if isinstance(error, XinterpError) else f"{path}: {reason}") from error
                report(f"Error: {path}: {reason}")
                failures += 1
    if failures:
        raise XinterpError(
            f"{failures} of {len(inputs)} inputs failed.{' The others were written.' * (failures < len(jobs))}"
        )
    plot_output(job.plot, job.output)


def _unfinished(
    inputs: tuple[Path, ...], destinations: list[Path], others: list[Path], resume: bool, overwrite: bool
) -> list[tuple[Path, Path]]:
    check_destinations(destinations, overwrite or resume, [*inputs, *others])
    jobs = []
    for path, destination in zip(inputs, destinations, strict=True):
        # An input that is missing is reported in its turn, like any bad one.
        if resume and destination.exists() and files_behind(path):
            if is_finished(destination, path):
                continue
            if not overwrite:
                raise XinterpError(
                    f"The output {destination} exists, but was not made with these flags from {path} as it is now. "
                    "Add --overwrite to make such outputs again, or choose another folder."
                )
        jobs.append((path, destination))
    return jobs


def _destinations(inputs: tuple[Path, ...], output: str) -> list[Path]:
    place = expanded(output)
    is_store = place.suffix.lower() == ".zarr"
    is_folder = not is_store and (output.endswith(("/", os.sep)) or place.is_dir())
    if len(inputs) == 1 and not is_folder:
        return [place]
    if not is_folder and place.suffix:
        raise XinterpError(f"{len(inputs)} inputs cannot share the output {output}. Name a folder, as in -o out/.")
    names = [path.name if path.suffix.lower() in WRITTEN else f"{Entry(path).stem}.nc" for path in inputs]
    name, count = Counter(each.casefold() for each in names).most_common(1)[0]
    if count > 1:
        raise XinterpError(f"{count} inputs would all be written to {place / name}. Regrid them separately.")
    return [place / name for name in names]
