"""The flags that belong to one method for stations or another."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import click
import xarray as xr

from xinterp.cli import options
from xinterp.errors import XinterpError, listed, suggestion
from xinterp.io.netcdf.reader import open_dataset, with_dates
from xinterp.methods import Distance, Duplicates, Statistic

_EXAMPLE = "exponential,sill=4,range=300,nugget=0.5"


def _choices(kind: Any) -> str:
    return f"[{'|'.join(get_args(kind))}]"


def _file_or_text(text: str) -> Path | str:
    with contextlib.suppress(OSError):
        return Path(text) if Path(text).is_file() else text
    return text


flags = options.together(
    click.option("--power", type=float, help="idw: weights are distance to the minus this.  [default: 2.1]"),
    click.option(
        "--neighbors", type=int, help="idw, krige: use only this many stations.  [default: all for idw, 24 for krige]"
    ),
    click.option("--radius", type=float, help="idw: use only stations within this many kilometres."),
    click.option("--min-neighbors", type=int, help="idw: a place with fewer stations is missing.  [default: 1]"),
    click.option("--distance", metavar=_choices(Distance), help="idw: how to measure.  [default: haversine]"),
    click.option(
        "--tolerance",
        type=float,
        help="idw: sum far stations in groups, within this share of the data's range, such as 1e-4.  [default: exact]",
    ),
    click.option("--nq", type=int, help="shepard: neighbours in each quadratic fit.  [default: 13]"),
    click.option("--nw", type=int, help="shepard: neighbours in each radius of influence.  [default: 19]"),
    click.option("--bounded", is_flag=True, default=None, help="shepard: stay within the range of the data."),
    click.option(
        "--duplicates",
        metavar=_choices(Duplicates),
        help="shepard: for one position with different values.  [default: raise]",
    ),
    click.option(
        "--variogram",
        type=_file_or_text,
        metavar="MODEL|FILE",
        help=f"krige: a model such as {_EXAMPLE}; or a netCDF file of what .pinterp.variogram() gave.  "
        "[default: fitted]",
    ),
    click.option("--drift", metavar="NAME", help="krige: a column, such as elevation, that --like's file has too."),
    click.option("--target-drift", metavar="NAME", help="krige: its name in that file.  [default: the same]"),
    click.option("--error", is_flag=True, default=None, help="krige: also write each standard error, as NAME_error."),
    click.option("--statistic", metavar=_choices(Statistic), help="bin: of the points in each cell.  [default: mean]"),
)
NAMES = [name for name in options.names_in(flags) if name != "target_drift"]


def given_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """As Python takes them."""
    given = {name: value for name, value in flags.items() if value is not None}
    return given | ({"variogram": _variogram(given["variogram"])} if "variogram" in given else {})


def _variogram(given: Path | str) -> xr.Dataset | dict[str, Any]:
    if isinstance(given, Path):
        with open_dataset(given) as stored:
            return with_dates(stored).load()
    model, *pairs = given.replace(",", " ").replace(":", " ").split() or [""]
    with contextlib.suppress(ValueError):
        if pairs:
            return {name: float(value) for name, value in (each.split("=") for each in pairs)} | {"model": model}
    raise XinterpError(f"--variogram {given!r} is neither a file nor a model with its numbers, such as {_EXAMPLE}.")


def with_drift_named(target: Any, drift: str | None, theirs: str | None) -> Any:
    """The target, with its drift under the stations' name."""
    if drift is None:
        if theirs is not None:
            raise XinterpError(
                "--target-drift names the grid's side of a drift. Add --drift, with the stations' column."
            )
        return target
    if theirs is None and drift in ("lat", "lon") and not isinstance(target, xr.Dataset):
        return target
    held = list(target.variables) if isinstance(target, xr.Dataset) else []
    if (name := theirs or drift) not in held:
        raise XinterpError(
            f"The new grid has no {name!r} for the drift.{suggestion(name, held)} Take the grid from a file that has "
            f"one, with --like FILE; and if it is called otherwise there, add --target-drift NAME."
            + f" It has {listed(held)}."
            * bool(held)
        )
    return target if name == drift else target.drop_vars(drift, errors="ignore").rename({name: drift})
