"""The line that a command adds to the ``history`` attribute, by which a batch also knows its finished files."""

import hashlib
import shlex
from datetime import UTC, datetime
from pathlib import Path

import click
import numpy as np
import xarray as xr
from click.core import ParameterSource

from xinterp import __version__
from xinterp.errors import XinterpError
from xinterp.io.archive import expanded
from xinterp.io.formats import read_maps
from xinterp.io.netcdf.reader import open_dataset
from xinterp.io.output import holds_groups

# These say where and how a job runs, and do not change its values.
_INCIDENTAL = (
    "output",
    "overwrite",
    "resume",
    "workers",
    "scheduler",
    "compress",
    "plot",
    "cmap",
    "value_range",
    "plot_time",
    "plot_at",
    "save_weights",
    "weights_format",
)
_CREDITS = ("conventions", "title", "institution", "source", "history", "references", "comment", "license", "licence")


def with_credits(dataset: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """For a result that is a new dataset: where its data came from, on what terms, and by which conventions."""
    return dataset.assign_attrs({key: value for key, value in source.attrs.items() if str(key).lower() in _CREDITS})


def history_of(path: Path) -> str:
    """What the current command makes of the input `path`, as that is now."""
    words, stamp = _job(path)
    return f"{words} (version {__version__}, {stamp})"


def with_history(dataset: xr.Dataset, history: str) -> xr.Dataset:
    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {history}"
    earlier = [str(each).rstrip() for each in np.ravel(dataset.attrs.get("history", []))]
    return dataset.assign_attrs(history="\n".join([*filter(None, earlier), line]))


def is_finished(output: Path, path: Path) -> bool:
    """Whether `output` was made from the input `path` as it is now, with the current command's flags."""
    try:
        return str(_history_in(output)).endswith(f"{_job(path)[1]})")
    except (XinterpError, OSError, RuntimeError):
        return False


def _history_in(output: Path) -> object:
    if holds_groups(output) and output.is_file():
        import netCDF4

        # A third of xarray's time, for each of thousands.
        with netCDF4.Dataset(output.absolute()) as file:
            return getattr(file, "history", None)
    with (open_dataset if holds_groups(output) else read_maps)(output) as dataset:
        return dataset.attrs.get("history")


def _job(path: Path) -> tuple[str, str]:
    """The command, without the user's folders; and a digest of it and of the files that it reads."""
    context = click.get_current_context()
    words, files = ["xinterp", str(context.command.name), path.name], [path]
    for option in context.command.params:
        name = str(option.name)
        given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not isinstance(option, click.Option) or not given or name in _INCIDENTAL:
            continue
        flag, value = max(option.opts, key=len), context.params[name]
        if option.is_flag:
            words.append(flag if value else option.secondary_opts[0])
        elif isinstance(value, Path) or (name in ("lat", "lon") and Path(value).is_file()):
            files.append(Path(value))
            words += [flag, Path(value).name]
        else:
            for each in value if option.multiple else [value]:
                words += [flag, *map(str, each if option.nargs > 1 else [each])]
    command = shlex.join(words).encode(errors="backslashreplace")
    states = [(stat.st_size, stat.st_mtime_ns) for each in files for stat in map(Path.stat, files_behind(each))]
    return command.decode(), f"job {hashlib.sha256(command + repr(states).encode()).hexdigest()[:12]}"


def files_behind(path: Path) -> list[Path]:
    """The file itself, all those of a Zarr store, or the archive that it is a member of."""
    path = expanded(path)
    try:
        if path.is_file():
            return [path]
        return sorted(filter(Path.is_file, path.rglob("*") if path.is_dir() else path.parents))
    except OSError:
        # Opening it will say what is wrong.
        return []
