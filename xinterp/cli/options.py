"""Flags that several commands share."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from xinterp.cf.targets.regular import Steps
from xinterp.methods import AUTO, GRID_METHODS, METHODS, POINT_METHODS, Outside

Function = TypeVar("Function", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)


def together(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def add(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return add


def names_in(flags: Callable[[Any], Any]) -> list[str]:
    """The names under which a command receives these flags."""
    return [str(each.name) for each in click.command()(flags(lambda: None)).params]


def _steps(text: str | float) -> float | Steps:
    try:
        sizes = [float(each) for each in str(text).split(",")]
    except ValueError:
        sizes = []
    if len(sizes) == 2 and (sizes[0] == 0 or re.search(r",0\d", str(text))):
        raise ValueError(f"{text!r} is read as two steps. Write a fraction with a point: {str(text).replace(',', '.')}")
    if len(sizes) not in (1, 2):
        raise ValueError(f"{text!r} is neither a number such as 0.5, nor a latitude's and a longitude's such as 2.5,2.")
    return sizes[0] if len(sizes) == 1 else Steps(*sizes)


def inputs(name: str = "IN") -> Callable[[Function], Function]:
    return click.argument("inputs", metavar=f"{name}...", nargs=-1, required=True, type=PATH)


def choice_of(methods: Sequence[str], default: str) -> dict[str, Any]:
    return {"metavar": "NAME", "help": " ".join([*(f"{name}: {METHODS[name].gives}." for name in methods), default])}


_OUTPUT = partial(click.option, "-o", "--output", required=True, metavar="OUT")
_FORMATS = "A file or a folder. Its name chooses netCDF, Zarr (.zarr), GeoTIFF (.tif) or IONEX (.24i, .inx)."
output = _OUTPUT(help=_FORMATS)
optional_output = _OUTPUT(help=f"{_FORMATS}  [required, but for --validate]", required=False)
stored_output = _OUTPUT(help="A netCDF file, a .zarr store, or a folder.")
plot = together(
    click.option("--plot", type=PATH, metavar="FILE.png", help="Also draw a map of each variable. Needs matplotlib."),
    click.option("--cmap", metavar="NAME", help="The picture's colour map, of matplotlib's.  [default: by the values]"),
    click.option("--range", "value_range", type=float, nargs=2, metavar="LOW HIGH", help="The ends of its colours."),
    click.option(
        "--plot-time", metavar="WHEN", help="Its time step: an index, or the nearest to a date.  [default: 0]"
    ),
    click.option("--plot-at", multiple=True, metavar="DIM=INDEX", help="Its place along another dimension."),
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace an existing output.")
variables = click.option("--var", "names", multiple=True, metavar="A,B", help="Only these variables. May be repeated.")
group = click.option("--group", metavar="PATH", help="Only this group of a netCDF file or a Zarr store.")

layout = together(
    click.option(
        "--lat",
        metavar="TEXT",
        help="netCDF: the latitude's name. ITU map: a companion file, or FIRST,LAST such as 90,-90.",
    ),
    click.option("--lon", metavar="TEXT", help="The same for longitude."),
)

target = together(
    click.option(
        "--step",
        type=_steps,
        metavar="S",
        help="Degrees between the new grid's cell centres; or LAT,LON such as 2.5,2.",
    ),
    click.option(
        "--bounds",
        type=float,
        nargs=4,
        metavar="W S E N",
        help="The new grid's limits, with --step or --like.  [default: the source's, or --like's]",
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

regions = together(
    click.option("--regions", type=PATH, metavar="FILE", help="Give each GeoJSON region's mean, or its total."),
    click.option("--region-name", metavar="PROPERTY", help="What labels the regions.  [default: name]"),
)

grid = click.option("--grid", type=PATH, metavar="FILE", help="Take the input's positions and cells from this file.")

directions = together(
    click.option(
        "--vectors",
        nargs=2,
        multiple=True,
        metavar="U V",
        help="A pair along the grid's x and y, to turn to east and north. May be repeated.  [default: detected]",
    ),
    click.option("--no-vectors", is_flag=True, help="Leave every component along its grid."),
    click.option(
        "--angle",
        "angles",
        multiple=True,
        metavar="NAME",
        help="A bearing, which blends round the circle. May be repeated.  [default: detected]",
    ),
    click.option("--no-angles", is_flag=True, help="Blend bearings as plain numbers."),
)

fill = click.option(
    "--fill",
    type=click.FloatRange(0),
    metavar="KM",
    help="First give each missing node the nearest valid value within this distance, which may be inf.",
)

weights = together(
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

_AUTO = "[default: auto, which is nearest for classes, what a map's Recommendation prescribes, else bilinear]"
grid_method = click.option("--method", default=AUTO, **choice_of(GRID_METHODS, _AUTO))
site_method = click.option(
    "--method",
    default=AUTO,
    **choice_of(POINT_METHODS, _AUTO),
)

resampling = together(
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

cluster = together(
    click.option(
        "--workers", type=int, metavar="N", help="Compute on N local processes.  [default: chosen for the job]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Compute on this dask cluster, which must see the same files."),
    click.option("--resume", is_flag=True, help="Skip the inputs that an earlier run finished."),
)

_compression = click.option(
    "--compress", type=click.IntRange(0, 9), metavar="LEVEL", help="Compress the output, losslessly. 0 is none."
)

writing = together(_compression, cluster, plot, overwrite)


def table(
    time: str = "The table's time column.", no_time: str = "Take every row as a station of one map."
) -> Callable[[Function], Function]:
    """How to read a table. The arguments are the help of those flags."""
    return together(
        click.option("--lat-column", metavar="NAME", help="The table's latitude column.  [default: detected]"),
        click.option("--lon-column", metavar="NAME", help="The table's longitude column.  [default: detected]"),
        click.option("--time", metavar="TEXT", help=f"{time}  [default: detected]"),
        click.option("--no-time", is_flag=True, help=no_time),
        click.option("--dayfirst/--monthfirst", default=None, help="How to read a date such as 01/02/2024."),
        click.option("--decimal", metavar="[.|,]", help="The table's decimal mark.  [default: detected]"),
        click.option(
            "--missing", multiple=True, metavar="TEXT", help="The table's marker of missing values. May be repeated."
        ),
        click.option("--skip-invalid", is_flag=True, help="Skip rows whose position is impossible."),
        click.option("--encoding", metavar="NAME", help="The table's code page, such as cp1251.  [default: detected]"),
    )


TABLE_FLAGS = names_in(table())
