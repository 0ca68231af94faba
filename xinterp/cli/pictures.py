"""``--plot``: a picture of what a command wrote."""

from collections.abc import Hashable, Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.cli.reporting import report
from xinterp.cli.sources import Source, open_source
from xinterp.errors import XinterpError, listed
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.places import Located
from xinterp.io.atomic import check_destination
from xinterp.io.netcdf import with_dates
from xinterp.plot.figures import check_picture, save
from xinterp.plot.maps import save_with_own_scales
from xinterp.plot.sheets import map_sheet, station_sheet

_MOST_PANELS = 6


def check_plot(path: Path | None, output: Path, overwrite: bool, inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, a picture that could not be written."""
    if path is None:
        return
    check_picture(path)
    if output.resolve() in (path.resolve(), *path.resolve().parents):
        raise XinterpError(f"The picture {path} would take the place of the output, or lie in it. Choose another name.")
    check_destination(path, overwrite, filter(None, inputs))


def plot_output(path: Path | None, output: Path, stations: Source | None = None) -> None:
    """The first map of each variable, as it was written."""
    if path is None:
        return
    written, panels = open_source(output), []
    with written.dataset:
        source = Source(with_dates(written.dataset), written.hints)
        names = [name for name, field in source.fields.items() if field.dtype.kind in "biuf" and field.size]
        if not names:
            raise XinterpError(f"{output} was written, but holds no map of real numbers to draw. Leave out --plot.")
        if left_out := names[_MOST_PANELS:]:
            report(f"Warning: The picture has room for {_MOST_PANELS} variables, and leaves out {listed(left_out)}.")
        for name in names[:_MOST_PANELS]:
            first, title = _first_map(source, name)
            dots = station_sheet(_first_map(stations, name)[0], stations.hints, "--plot") if stations else None
            panels.append((title, map_sheet(first, source.hints, "--plot"), dots))
    save_with_own_scales(panels, path)


def plot_errors(path: Path | None, stored: xr.Dataset, source: Source) -> None:
    if path is not None:
        from xinterp.plot.residuals import residuals_figure

        save(residuals_figure(stored, Located(source.dataset, source.hints), None, None, shown=False), path)


def _first_map(source: Source, name: Hashable) -> tuple[xr.Dataset, str]:
    dataset = source.only([name]).dataset
    found: Horizontal = next(found for found, fields in source.grids if name in fields)
    others = [dim for dim in dataset[name].dims if dim not in found.dims]
    first = dataset.isel(dict.fromkeys(others, 0))
    return first, ", ".join([str(name), *(f"{dim} {_label(first[dim]) if dim in first else 0}" for dim in others)])


def _label(value: xr.DataArray) -> str:
    if value.dtype.kind == "M":
        return str(np.datetime_as_string(value.to_numpy(), "m")).replace("T", " ")
    return f"{value.item():g}" if value.dtype.kind == "f" else str(value.item())
