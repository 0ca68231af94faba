"""The ``xinterp`` command."""

import click

from xinterp import __version__
from xinterp.cli.compress import compress, expand
from xinterp.cli.demo import demo
from xinterp.cli.grid import grid
from xinterp.cli.info import info
from xinterp.cli.regrid import regrid
from xinterp.cli.sample import sample


@click.group(
    commands=[compress, demo, expand, grid, info, regrid, sample],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="xinterp")
def main() -> None:
    """Move geophysical data between grids, stations and compact maps.

    Maps may be netCDF, Zarr, IONEX or ITU-R text, and are recognised without being told.

    \b
    Examples:
      xinterp demo
      xinterp info era5.nc
      xinterp regrid era5.nc -o half_degree.nc --step 0.5
      xinterp sample h0.txt --at 51.5 -0.14
      xinterp grid stations.csv -o field.nc --step 0.25
      xinterp compress fof2.nc -o small.nc --max-error 0.5
    """
