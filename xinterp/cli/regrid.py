"""``xinterp regrid``."""

from pathlib import Path
from typing import Any

import click

from xinterp.cli import options
from xinterp.cli.batch.run import Batch
from xinterp.cli.reporting import Command
from xinterp.cli.sources import Layout


@click.command(cls=Command, short_help="Resample maps to another grid.")
@options.inputs()
@options.output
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
@options.writing
def regrid(inputs: tuple[Path, ...], **flags: Any) -> None:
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
    from xinterp.cli.regridding import Regridding

    batch = Batch(inputs, flags)
    work = Regridding(batch.job, [*inputs, *batch.outputs], Layout.taken_from(flags), **flags)
    batch.check()
    batch.run(work, prepare=work.prepare)
    work.finish(batch.job)
    batch.job.draw()
