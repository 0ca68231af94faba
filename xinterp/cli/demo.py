"""``xinterp demo``."""

from pathlib import Path

import click
import xarray as xr

from xinterp import examples
from xinterp.accessor import Pinterp
from xinterp.cf.targets.regular import grid
from xinterp.cli import options
from xinterp.cli.reporting import Command
from xinterp.io.atomic import check_destination
from xinterp.io.output import write_dataset
from xinterp.plot import can_plot, save_panels

_FILES = (
    "fof2.nc",
    "fof2_1deg.nc",
    "fof2.png",
    "stations.nc",
    "stations.png",
    "fof2_eof.nc",
    "fof2_compressed.nc",
    "eof.png",
)


@click.command(cls=Command, short_help="Run a worked example; needs no download.")
@click.option(
    "-o",
    "--output",
    "folder",
    type=options.PATH,
    default="demo-output",
    show_default=True,
    metavar="DIR",
    help="The folder to write to.",
)
@options.overwrite
def demo(folder: Path, overwrite: bool) -> None:
    """Resample and compress an ionosphere map, grid ten stations, and write netCDF files and pictures.

    \b
    Examples:
      xinterp demo
      xinterp demo -o /tmp/demo --overwrite
    """
    for name in _FILES:
        check_destination(folder / name, overwrite)
    _resample_map(folder)
    _grid_stations(folder)
    _decompose_map(folder)
    if not can_plot():
        click.echo("For the pictures, install matplotlib (the plot extra): pip install matplotlib", err=True)
    click.echo(f"Now try: xinterp sample {folder / 'fof2.nc'} --at 51.5 -0.14")


def _resample_map(folder: Path) -> None:
    source = examples.fof2()
    fine = Pinterp(source).regrid(1.0, "bicubic")
    write_dataset(source.to_dataset(), folder / "fof2.nc")
    click.echo(f"{folder / 'fof2.nc'}: Bossy and Rawer's foF2 map, 3 by 15 degrees")
    write_dataset(fine.to_dataset(), folder / "fof2_1deg.nc")
    click.echo(f"{folder / 'fof2_1deg.nc'}: the same at 1 degree, by P.1144 bicubic interpolation")
    if can_plot():
        coarse = Pinterp(source).regrid(fine, "nearest")
        save_panels({"Source, 3° by 15°": coarse, "P.1144 bicubic, 1°": fine}, folder / "fof2.png")
        click.echo(f"{folder / 'fof2.png'}: both, side by side")


def _grid_stations(folder: Path) -> None:
    stations, target = examples.stations(), grid(0.05, (121, 10, 131, 16))
    fields = {"idw": Pinterp(stations).idw(target), "shepard": Pinterp(stations).shepard(target, bounded=True)}
    write_dataset(xr.Dataset(fields), folder / "stations.nc")
    click.echo(f"{folder / 'stations.nc'}: ten stations gridded by inverse distance and by bounded Shepard")
    if can_plot():
        panels = {"Inverse distance": fields["idw"], "Bounded Shepard": fields["shepard"]}
        save_panels(panels, folder / "stations.png", stations)
        click.echo(f"{folder / 'stations.png'}: both, under the stations")


def _decompose_map(folder: Path) -> None:
    source, panels = Pinterp(examples.fof2()), {}
    forms = {"fof2_eof.nc": ("Six modes", source.eof(6)), "fof2_compressed.nc": ("Compressed", source.compress(0.51))}
    for name, (title, stored) in forms.items():
        write_dataset(stored, folder / name)
        summary = f"{stored['coefficient_count'].item()} numbers, within {stored['max_error'].item():.2f} MHz"
        click.echo(f"{folder / name}: the map's 1440 values as {summary}")
        panels[f"{title}: {summary}"] = Pinterp(stored).reconstruct(1.0)
    if can_plot():
        save_panels(panels, folder / "eof.png")
        click.echo(f"{folder / 'eof.png'}: both, evaluated at 1 degree")
