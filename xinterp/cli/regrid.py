"""``xinterp regrid``."""

import contextlib
import os
import warnings
from collections import Counter, deque
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import xarray as xr

from xinterp.accessor import unwrapped
from xinterp.cf.detect import Hinted
from xinterp.cf.targets.choose import Wanted
from xinterp.cli import options
from xinterp.cli.history import files_behind, is_finished
from xinterp.cli.jobs import Job, open_source
from xinterp.cli.pictures import plot_output
from xinterp.cli.reporting import Command, report
from xinterp.engine.cluster import computing
from xinterp.engine.streaming import progress
from xinterp.errors import XinterpError, XinterpWarning
from xinterp.io.archive import Entry, expanded
from xinterp.io.atomic import check_destinations
from xinterp.io.formats import WRITTEN
from xinterp.io.maps import Maps
from xinterp.resample.options import Options

if TYPE_CHECKING:
    from xinterp.resample.weights import Weights


@click.command(cls=Command, short_help="Resample maps to another grid.")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", required=True, metavar="OUT", help="A netCDF file, a .zarr store, or a folder.")
@options.target
@options.resampling
@options.variables
@options.layout
@options.compression
@options.cluster
@click.option("--resume", is_flag=True, help="Skip the inputs that an earlier run finished.")
@options.plot
@options.overwrite
def regrid(inputs: tuple[Path, ...], names: tuple[str, ...], resume: bool, **flags: Any) -> None:
    """Resample maps to another grid.

    With several inputs OUT is a folder. A bad input is reported, and the others are still done.

    \b
    Examples:
      xinterp regrid era5.nc -o half_degree.nc --step 0.5 --method bicubic
      xinterp regrid h0.txt -o europe.nc --step 0.25 --bounds -15 35 30 70
      xinterp regrid sst_*.nc -o regridded/ --like model.nc --var sst --skipna
      xinterp regrid era5_*.nc -o out/ --step 1 --workers 8 --compress 4 --resume
      xinterp regrid rain.nc -o totals.nc --step 2 --method conservative
      xinterp regrid era5.nc -o arctic.nc --crs EPSG:3413 --step 25000 --bounds -3e6 -3e6 3e6 3e6
    """
    layout, destinations = (
        [flags.pop(name) for name in ("lat", "lon", "periodic")],
        _destinations(inputs, flags["output"]),
    )
    job = replace(Job.taken_from(flags), output=destinations[0])
    batch = _Batch(Options(**flags), unwrapped(job.target()))
    if job.plot is not None and len(inputs) > 1:
        raise XinterpError(f"--plot draws one output, and there are {len(inputs)}. Try it on one input first.")
    jobs = _unfinished(inputs, destinations, job.like, resume, job.overwrite)
    job.check(*inputs, overwrite=True)
    if len(jobs) < len(inputs):
        report(f"{len(inputs) - len(jobs)} of {len(inputs)} inputs were finished already.")
    failures = 0
    with computing(job.workers, job.scheduler) if jobs else contextlib.nullcontext():
        for path, destination in jobs:
            try:
                source = open_source(path, *layout)
                with source.dataset, progress(path.name):
                    replace(job, output=destination).write(batch.regrid(source.only(names, with_terms=True)), path)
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
    inputs: tuple[Path, ...], destinations: list[Path], like: Path | None, resume: bool, overwrite: bool
) -> list[tuple[Path, Path]]:
    check_destinations(destinations, overwrite or resume, [*inputs, *filter(None, [like])])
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


class _Batch:
    """Keeps the weights of the last few grids, so that files on one grid share them."""

    def __init__(self, options: Options, target: Wanted) -> None:
        self._options, self._target = options, target
        self._known: deque[Weights] = deque(maxlen=4)

    def regrid(self, source: Maps) -> xr.Dataset:
        # It brings numba, which --help and the other commands should not wait for.
        from xinterp.resample.weights import Weights

        with warnings.catch_warnings():
            # Applying them says this once more.
            warnings.filterwarnings("ignore", "Left out", XinterpWarning)
            weights = next((each for each in self._known if each.fits(source.dataset, source.hints)), None)
            if weights is None:
                weights = Weights.make(Hinted(source.dataset, source.hints), self._target, self._options)
                self._known.append(weights)
        # Chunks depend on how much the maps grow.
        growth = weights.plans[0].target.positions.size / source.positions.size
        return weights.apply(source.chunked(growth).dataset, source.hints)
