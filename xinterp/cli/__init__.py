"""The ``xinterp`` command."""

import click

from xinterp import __version__
from xinterp.cli.compile.command import compile_ahead
from xinterp.cli.compress import compress, expand
from xinterp.cli.demo import demo
from xinterp.cli.grid.command import grid
from xinterp.cli.info import info
from xinterp.cli.regrid import regrid
from xinterp.cli.sample.command import sample
from xinterp.io.formats import READ


@click.group(
    commands=[compile_ahead, compress, demo, expand, grid, info, regrid, sample],
    epilog=f"Maps may be {', '.join(READ[:-1])} or {READ[-1]}, and are recognised without being told.",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="xinterp")
def main() -> None:
    """Move geophysical data between grids, stations and compact maps.

    \b
    Examples:
      xinterp demo
      xinterp info era5.nc
      xinterp regrid era5.nc -o half_degree.nc --step 0.5
      xinterp sample h0.txt --at 51.5 -0.14
      xinterp grid stations.csv -o field.nc --step 0.25
      xinterp compress fof2.nc -o small.nc --max-error 0.5
    """
