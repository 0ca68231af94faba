"""Read stations from netCDF."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.cf.conventions import GEOGRAPHIC
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field
from xinterp.cf.layouts.meshes import bounds_names
from xinterp.cf.values.packing import NEVER_WRITTEN
from xinterp.errors import XinterpError
from xinterp.io.groups.tree import Tree
from xinterp.io.netcdf import reader as netcdf
from xinterp.io.netcdf.ragged import is_ragged
from xinterp.io.tables.headings import is_identifier
from xinterp.io.tables.measurements import without_markers
from xinterp.io.tables.sites import NO_POSITION, usable_rows


def read_station_file(
    path: Path, hints: Hints, group: str | None, missing: list[str] | None, skip_invalid: bool
) -> xr.Dataset:
    with Tree(netcdf.open_groups(path), hints, path.name) as tree:
        maps = tree.one(group)
        file, found = maps.dataset, find_positions(maps.dataset, maps.hints)
        if len(found.dims) != 1:
            raise XinterpError(
                f"{path.name} has its positions along {found.dims}, but stations lie along one dimension. "
                "Regrid a grid, or open it with xarray."
            )
        if is_ragged(file):
            raise XinterpError(f"{path.name} is a CF ragged array, which is not read. Save it as time by station.")
        dataset = netcdf.with_dates(file.load())
    positions = np.array([each.to_numpy() for each in found.paired()], np.float64)
    unknown = [NEVER_WRITTEN, *(NO_POSITION if found.geographic else ())]
    positions[np.isin(positions.astype(np.float32), np.array(unknown, np.float32))] = np.nan
    y, x = positions
    rows = usable_rows(y, x, found.geographic, path.name, lambda row: f"row {row + 1} of {path.name}", skip_invalid)
    placing = [name for each in (found.y_name, found.x_name) for name in (each, *bounds_names(dataset[each].variable))]
    dataset = dataset.drop_vars(placing, errors="ignore").isel({found.dims[0]: rows}, missing_dims="ignore")
    if found.dims[0] != "station":
        if "station" in dataset.variables or "station" in dataset.dims:
            dataset = dataset.rename(station="station_name")
        dataset = dataset.rename_dims({found.dims[0]: "station"}) if found.dims[0] in dataset.dims else dataset
    for name, variable in list(dataset.data_vars.variables.items()):
        if "station" not in variable.dims or variable.dtype.kind not in "fiu":
            continue
        if "cf_role" in variable.attrs or is_identifier(str(name)):
            dataset = dataset.set_coords(name)
        else:
            values = Field(name, variable, found).values()
            if isinstance(methods := values.attrs.get("cell_methods"), str):
                values.attrs["cell_methods"] = re.sub(rf"\b{re.escape(str(found.dims[0]))}:", "station:", methods)
            dataset[name] = (
                values.dims,
                without_markers(values.to_numpy().astype(np.float64), name, missing),
                values.attrs,
            )
    for variable in dataset.variables.values():
        variable.encoding.pop("coordinates", None)
    dataset.encoding = {}
    labels = GEOGRAPHIC if found.geographic else (("y", found.y.attrs), ("x", found.x.attrs))
    return dataset.assign_coords(
        {name: ("station", each[rows], attrs) for (name, attrs), each in zip(labels, (y, x), strict=True)}
    )
