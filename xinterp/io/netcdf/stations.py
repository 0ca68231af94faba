"""Read stations from netCDF."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.cf.conventions import GEOGRAPHIC
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field
from xinterp.cf.layouts.meshes import bounds_names
from xinterp.cf.values.packing import NEVER_WRITTEN
from xinterp.errors import XinterpError
from xinterp.grids.positions import Positions
from xinterp.io.groups.tree import Tree
from xinterp.io.netcdf import reader as netcdf
from xinterp.io.netcdf.ragged import Reports, as_reports, is_ragged
from xinterp.io.opening import read_groups
from xinterp.io.tables.headings import is_identifier
from xinterp.io.tables.measurements import without_markers
from xinterp.io.tables.sites import NO_POSITION, usable_rows


class NotAlongOneDimension(XinterpError):
    """The file holds a swath or a grid."""


def read_station_file(
    path: Path, hints: Hints, group: str | None, missing: list[str] | None, skip_invalid: bool
) -> Reports:
    with Tree(read_groups(path), hints, path.name) as tree:
        ragged = [each for each in tree.below(group).paths if is_ragged(tree.groups[each])]
        # Ragged values lie along no grid, and so their group does not pass for one of maps.
        maps = tree.at(ragged[0]) if len(ragged) == 1 else tree.one(group)
        reports = as_reports(netcdf.with_dates(maps.dataset), maps.hints, path.name)
        found = find_positions(reports.dataset, reports.hints)
        if len(found.dims) != 1:
            raise NotAlongOneDimension(
                f"{path.name} has its positions along {found.dims}, but stations lie along one dimension. "
                "Regrid a grid, or open it with xarray."
            )
        table = _along_stations(reports.dataset.load(), found, path, missing, skip_invalid)
    fixed = {"station_name" if name == "station" else name for name in reports.fixed}
    return replace(reports, dataset=table, fixed=frozenset(fixed))


def _along_stations(
    dataset: xr.Dataset, found: Positions, path: Path, missing: list[str] | None, skip_invalid: bool
) -> xr.Dataset:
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
        is_number = variable.dtype.kind in "fiu"
        if "station" not in variable.dims:
            continue
        if "cf_role" in variable.attrs or (is_number and is_identifier(str(name))):
            dataset = dataset.set_coords(name)
        elif is_number:
            values = Field(name, variable, found).values()
            if isinstance(methods := values.attrs.get("cell_methods"), str):
                values.attrs["cell_methods"] = re.sub(rf"\b{re.escape(str(found.dims[0]))}:", "station:", methods)
            numbers = without_markers(values.to_numpy().astype(np.float64), name, missing)
            dataset[name] = values.dims, numbers, values.attrs
    for variable in dataset.variables.values():
        variable.encoding.pop("coordinates", None)
    dataset.encoding = {}
    labels = GEOGRAPHIC if found.geographic else (("y", found.y.attrs), ("x", found.x.attrs))
    return dataset.assign_coords(
        {name: ("station", each[rows], attrs) for (name, attrs), each in zip(labels, (y, x), strict=True)}
    )
