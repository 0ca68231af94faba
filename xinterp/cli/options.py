"""Flags that several commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from xinterp.methods import AUTO, GRID_METHODS, METHODS, Outside

Function = TypeVar("Function", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)


def _group(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def add(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return add


def choice_of(methods: Sequence[str], default: str) -> dict[str, Any]:
    return {"metavar": "NAME", "help": " ".join([*(f"{name}: {METHODS[name].gives}." for name in methods), default])}


output = click.option("-o", "--output", required=True, type=PATH, metavar="OUT", help="A netCDF file or a .zarr store.")
dayfirst = click.option("--dayfirst/--monthfirst", default=None, help="How to read a date such as 01/02/2024.")
plot = click.option("--plot", type=PATH, metavar="FILE.png", help="Also draw the result. Needs matplotlib.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing output.")
variables = click.option("--var", "names", multiple=True, metavar="NAME", help="Only this variable. May be repeated.")

layout = _group(
    click.option(
        "--lat",
        metavar="TEXT",
        help="netCDF: the latitude's name. ITU map: a companion file, or FIRST,LAST such as 90,-90.",
    ),
    click.option("--lon", metavar="TEXT", help="The same for longitude."),
)

target = _group(
    click.option("--step", type=float, help="Degrees between the cell centres of the new grid."),
    click.option(
        "--bounds", type=float, nargs=4, metavar="W S E N", help="The new grid's limits.  [default: the source's]"
    ),
    click.option(
        "--crs", help="The new grid's CRS, such as EPSG:3413. It needs --bounds; they and --step are in its units."
    ),
    click.option("--like", type=PATH, metavar="FILE", help="Take the new grid from this file."),
    click.option(
        "--healpix", type=int, metavar="NSIDE", help="The new grid is HEALPix's, of 12 x NSIDE x NSIDE pixels."
    ),
    click.option("--order", metavar="[nested|ring]", help="Of HEALPix's pixels.  [default: nested]"),
)

regions = _group(
    click.option("--regions", type=PATH, metavar="FILE", help="Give each GeoJSON region's mean, or its total."),
    click.option("--region-name", metavar="PROPERTY", help="What labels the regions.  [default: name]"),
)

grid = click.option("--grid", type=PATH, metavar="FILE", help="Take the input's positions and cells from this file.")

weights = _group(
    click.option(
        "--weights", type=PATH, metavar="FILE", help="Apply these saved weights, or ESMF's, SCRIP's or CDO's."
    ),
    click.option("--save-weights", type=PATH, metavar="FILE", help="Also save the weights."),
    click.option(
        "--weights-format",
        default="scrip",
        metavar="[scrip|xinterp]",
        help="scrip suits CDO and NCO too; xinterp keeps the options and labels.  [default: scrip]",
    ),
)

resampling = _group(
    click.option(
        "--method",
        default=AUTO,
        **choice_of(
            GRID_METHODS,
            "[default: auto, which is nearest for classes, what a map's Recommendation prescribes, else bilinear]",
        ),
    ),
    click.option("--skipna", is_flag=True, help="Next to missing values, blend the valid nodes."),
    click.option(
        "--min-weight", default=0.5, show_default=True, help="With --skipna, the least weight of the valid nodes."
    ),
    click.option(
        "--outside",
        default="nan",
        metavar=f"[{'|'.join(get_args(Outside))}]",
        help="Beyond the source.  [default: nan]",
    ),
    click.option(
        "--periodic/--no-periodic", default=None, help="Whether longitude closes the circle.  [default: detected]"
    ),
)

cluster = _group(
    click.option("--workers", type=int, metavar="N", help="Compute on N local processes.  [default: threads]"),
    click.option("--scheduler", metavar="ADDRESS", help="Compute on this dask cluster, which must see the same files."),
)

compression = click.option(
    "--compress", type=click.IntRange(0, 9), metavar="LEVEL", help="Compress the output, losslessly. 0 is none."
)

writing = _group(compression, cluster, plot, overwrite)

table = _group(
    click.option("--skip-invalid", is_flag=True, help="Skip rows whose position is impossible."),
    click.option("--encoding", metavar="NAME", help="The table's code page, such as cp1251.  [default: detected]"),
)
