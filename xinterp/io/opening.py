"""Open any file of maps, as the commands do."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.errors import XinterpError
from xinterp.io.archive import PathLike, expanded, paths_in
from xinterp.io.formats import format_of, read_maps
from xinterp.io.groups.lookup import ROOT, Groups
from xinterp.io.groups.tree import Tree
from xinterp.io.itu.reader import AxisArgument
from xinterp.io.maps import Maps
from xinterp.io.netcdf.reader import open_groups, with_dates
from xinterp.io.series import joined


def open_maps(
    path: PathLike | Iterable[PathLike], *, group: str | None = None, lat: AxisArgument = None, lon: AxisArgument = None
) -> xr.Dataset:
    """Open whatever the commands read, recognising its format from its content. The maps are dask arrays.

    Parameters
    ----------
    path
        A file; or several of one grid, as a list or a pattern such as ``"tas_*.nc"``, which are joined. Where two
        hold a map of the same time, as at midnight, the later file's is kept.
    group
        A group of a netCDF file or a Zarr store, which comes with its positions wherever those lie. By default, the
        maps of all groups, if they share their coordinates.
    lat, lon
        An ITU map's layout, as for `open_itu_map`.
    """
    return open_series(
        paths_in(path), lambda each: Maps(read_maps(each, group=group, lat=lat, lon=lon), Hints())
    ).dataset


def open_series(paths: Sequence[PathLike], read: Callable[[Path], Maps]) -> Maps:
    """The files as one, in dask arrays and with dates. `read` opens one of them."""
    first = read(Path(paths[0]))
    if len(paths) > 1 and first.hints.grid is None:
        form = format_of(paths[0])
        if form.joins and form.read and all(format_of(each) is form for each in paths[1:]):
            return Maps(_lazy(Maps(form.read(paths), first.hints)), first.hints)
    parts = [_lazy(first), *(_lazy(read(Path(each))) for each in paths[1:])]
    return Maps(parts[0] if len(parts) == 1 else joined(parts, paths), first.hints)


def read_groups(path: PathLike, group: str | None = None) -> Groups:
    """Each group's own variables. A format without groups has only a root, and refuses `group`."""
    return open_groups(expanded(path)) if "group" in format_of(path).takes else {ROOT: read_maps(path, group=group)}


def read_grid(path: PathLike) -> xr.Dataset:
    """A file that serves for its positions."""
    return Tree(read_groups(path), Hints(), Path(path).name).grid()


def _lazy(maps: Maps) -> xr.Dataset:
    dataset = with_dates(maps.dataset)
    try:
        chunked = Maps(dataset, maps.hints).chunked().dataset
    except XinterpError:
        # The user may yet say where its grid is.
        chunked = dataset.chunk("auto" if all(each.dtype.kind != "O" for each in dataset.variables.values()) else {})
    chunked.set_close(maps.dataset.close)
    return chunked
