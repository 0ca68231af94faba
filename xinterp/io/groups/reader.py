"""Open a netCDF file or a Zarr store as one Dataset, wherever its maps lie."""

from pathlib import Path

import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.io.groups.tree import Tree
from xinterp.io.netcdf.reader import open_groups


def open_group(path: Path, *, group: str | None = None) -> xr.Dataset:
    return Tree(open_groups(path), Hints(), path.name).one(group).dataset
