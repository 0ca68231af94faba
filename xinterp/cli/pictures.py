"""``--plot``: a picture of what a command wrote."""

import posixpath
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hinted
from xinterp.cli.reporting import report
from xinterp.cli.sources import Layout
from xinterp.errors import XinterpError, listed
from xinterp.grids.positions import Positions
from xinterp.io.maps import Maps
from xinterp.io.netcdf.reader import with_dates
from xinterp.plot.figures import save
from xinterp.plot.maps import save_with_own_scales
from xinterp.plot.sheets import map_sheet, station_sheet

_MOST_PANELS = 6


def plot_output(path: Path | None, output: Path, stations: Maps | None = None) -> None:
    """The first map of each variable, as it was written."""
    if path is None:
        return
    panels = []
    with Layout().tree(output) as written:
        drawn = {
            posixpath.join(group, str(name))[1:]: (source, name)
            for group, maps in written.maps.items()
            for source in [Maps(with_dates(maps.dataset), maps.hints)]
            for name, field in source.fields.items()
            if field.stored.dtype.kind in "biuf" and field.stored.size
        }
        names = list(drawn)
        if not names:
            raise XinterpError(f"{output} was written, but holds no map of real numbers to draw. Leave out --plot.")
        if left_out := names[_MOST_PANELS:]:
            report(f"Warning: The picture has room for {_MOST_PANELS} variables, and leaves out {listed(left_out)}.")
        for label in names[:_MOST_PANELS]:
            source, name = drawn[label]
            first, title = _first_map(source, name)
            title = label + title.removeprefix(str(name))
            # IONEX has a name of its own for the one variable.
            own = name if stations is None or name in stations.fields else next(iter(stations.fields))
            dots = station_sheet(_first_map(stations, own)[0], stations.hints, "--plot") if stations else None
            panels.append((title, map_sheet(first, source.hints, "--plot"), dots))
    save_with_own_scales(panels, path)


def plot_errors(path: Path | None, stored: xr.Dataset, source: Maps) -> None:
    if path is not None:
        from xinterp.plot.residuals import residuals_figure

        save(residuals_figure(stored, Hinted(source.dataset, source.hints), None, None, shown=False), path)


def _first_map(source: Maps, name: Hashable) -> tuple[xr.Dataset, str]:
    dataset = source.only([name]).dataset
    found: Positions = next(found for found, fields in source.grids if name in fields)
    others = [dim for dim in dataset[name].dims if dim not in found.dims]
    first = dataset.isel(dict.fromkeys(others, 0))
    return first, ", ".join([str(name), *(f"{dim} {_label(first[dim]) if dim in first else 0}" for dim in others)])


def _label(value: xr.DataArray) -> str:
    if value.dtype.kind == "M":
        return str(np.datetime_as_string(value.to_numpy(), "m")).replace("T", " ")
    return f"{value.item():g}" if value.dtype.kind == "f" else str(value.item())
