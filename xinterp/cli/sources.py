"""Open a command's inputs, as its flags describe them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import xarray as xr

from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.detect import Hints
from xinterp.cli.options import TABLE_FLAGS
from xinterp.cli.reporting import spelled
from xinterp.errors import XinterpError
from xinterp.io.formats import read_maps, self_describing
from xinterp.io.groups.lookup import ROOT
from xinterp.io.groups.tree import Tree
from xinterp.io.itu.reader import AxisArgument
from xinterp.io.maps import Maps, chosen_names
from xinterp.io.netcdf.ragged import has_unplaced_reports
from xinterp.io.opening import open_series, read_grid, read_groups
from xinterp.io.stations import UnclearDates, open_stations, sites_among
from xinterp.io.tables.sites import SiteTable, read_sites


@dataclass(frozen=True)
class Layout:
    """The flags that say where an input's maps and positions are, and which of them have directions."""

    lat: str | None = None
    lon: str | None = None
    periodic: bool | None = None
    grid: Path | None = None
    group: str | None = None
    vectors: Sequence[tuple[str, str]] = ()
    no_vectors: bool = False
    angles: Sequence[str] = ()
    no_angles: bool = False

    @property
    def directions(self) -> Hints:
        for name, off in (("vectors", self.no_vectors), ("angles", self.no_angles)):
            if off and getattr(self, name):
                raise XinterpError(f"--no-{name} leaves none, and {name}= names some. Give one of the two.")
        angles = chosen_names(self.angles, {})
        return Hints(
            vectors=() if self.no_vectors else self.vectors or None, angles=() if self.no_angles else angles or None
        )

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> Self:
        return cls(**{each.name: flags.pop(each.name) for each in fields(cls) if each.name in flags})

    def tree(self, path: Path, *, any_format: bool = False) -> Tree:
        """The whole file, whatever `group` says."""
        if self.grid is None and not self_describing(path):
            dataset = read_maps(path, lat=_layout(self.lat), lon=_layout(self.lon), group=self.group)
            return Tree({ROOT: dataset}, replace(self.directions, periodic=self.periodic), path.name)
        groups = read_groups(path, self.group)
        if FORMAT_ATTRIBUTE in groups[ROOT].attrs and not any_format:
            raise XinterpError(f"{path.name} holds coefficients and not maps. Turn it into maps with xinterp expand.")
        if self.group is None and not any_format and any(map(has_unplaced_reports, groups.values())):
            raise XinterpError(f"{path.name} holds reports of stations, and not maps. To make maps, use xinterp grid.")
        grid = read_grid(self.grid) if self.grid else None
        return Tree(
            groups, replace(self.directions, lat=self.lat, lon=self.lon, periodic=self.periodic, grid=grid), path.name
        )

    def series(self, paths: Sequence[Path], names: Sequence[str], also: Sequence[str] = ()) -> Maps:
        """The files as one lazy Dataset with dates, with just these variables, and any of `also`, if any is named."""
        were_flat = []

        def read(path: Path) -> Maps:
            # Plain files may hold a variable each. In a tree, the names also choose among the groups.
            were_flat.append((tree := self.tree(path)).is_flat)
            held = [name for name in also if names and any(name in each.fields for each in tree.maps.values())]
            return tree.one(self.group, () if tree.is_flat else [*names, *held])

        whole = open_series(paths, read)
        chosen = whole.only(
            [*names, *(name for name in also if name in whole.fields)] if names and all(were_flat) else ()
        )
        if chosen is not whole:
            chosen.dataset.set_close(whole.dataset.close)
        return chosen


def table_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """Take out those of `options.table`, as the arguments of `open_stations`."""
    given = {name: flags.pop(name) for name in TABLE_FLAGS}
    if given.pop("no_time"):
        given["time"] = False
    lat, lon = given.pop("lat_column"), given.pop("lon_column")
    return given | {"lat": lat, "lon": lon, "missing": given["missing"] or None}


def with_layout(table: dict[str, Any], layout: Layout) -> dict[str, Any]:
    """Where the input is itself the table, --lat and --lon name its columns too."""
    for name, other in (("lat", layout.lat), ("lon", layout.lon)):
        if other and table[name] not in (None, other):
            raise XinterpError(f"--{name} {other} and --{name}-column {table[name]} name one column. Give one of them.")
    return table | {"lat": table["lat"] or layout.lat, "lon": table["lon"] or layout.lon, "group": layout.group}


def read_stations(path: Path, table: dict[str, Any], names: Sequence[str] = ()) -> xr.Dataset:
    """If `names` are dated columns of a wide table, those stay apart."""

    def holds_them(stations: xr.Dataset) -> bool:
        return all(name in stations.variables for name in chosen_names(names, dict.fromkeys(stations.variables)))

    def apart() -> xr.Dataset | None:
        if not names or table["time"] is not None:
            return None
        columns = read_stations(path, table | {"time": False})
        return columns if holds_them(columns) else None

    with spelled(lat="--lat-column", lon="--lon-column"):
        try:
            stations = open_stations(path, **table)
        except UnclearDates:
            if (columns := apart()) is None:
                raise
            return columns
        return stations if holds_them(stations) or (columns := apart()) is None else columns


def read_points(path: Path, table: dict[str, Any]) -> SiteTable:
    """The rows of a table, or the reports of a netCDF file of stations or tracks."""
    if self_describing(path):
        return sites_among(read_stations(path, table | {"time": False}), path.name)
    with spelled(lat="--lat-column", lon="--lon-column"):
        return read_sites(path, **{key: table[key] for key in table if key not in ("time", "dayfirst")})


def _layout(text: str | None) -> AxisArgument:
    match = re.fullmatch(r"([-+]?\d+\.?\d*) *[,: ] *([-+]?\d+\.?\d*)", text or "")
    return (float(match[1]), float(match[2])) if match else text
