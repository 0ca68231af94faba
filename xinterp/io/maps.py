"""Open any file of maps, as the commands do."""

import functools
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field, descriptions, fields_of
from xinterp.cf.metadata.references import referenced
from xinterp.cf.split import split_by_grid
from xinterp.cf.values.packing import PACKING, VALID_RANGE
from xinterp.engine.streaming import in_chunks
from xinterp.errors import XinterpError, XinterpWarning, listed, suggestion, warn
from xinterp.grids.positions import Positions
from xinterp.io.archive import PathLike, expanded, paths_in
from xinterp.io.formats import read_maps, self_describing
from xinterp.io.ionex.reader import is_ionex, open_ionex
from xinterp.io.itu.reader import AxisArgument
from xinterp.io.netcdf.reader import with_dates


@dataclass(frozen=True)
class Maps:
    """A Dataset, with the variables that lie on its grids."""

    dataset: xr.Dataset
    hints: Hints

    @functools.cached_property
    def grids(self) -> list[tuple[Positions, dict[Hashable, Field]]]:
        """Each grid of the file, the most used first, with the variables on it."""
        with warnings.catch_warnings():
            # The operation itself will say what it leaves out.
            warnings.simplefilter("ignore", XinterpWarning)
            parts = split_by_grid(self.dataset, self.hints)
        return [(found := find_positions(part, hints), fields_of(part, found)) for part, hints in parts]

    @property
    def positions(self) -> Positions:
        return self.grids[0][0]

    @property
    def fields(self) -> dict[Hashable, Field]:
        fields = {name: field for _, own in self.grids for name, field in own.items()}
        return {name: fields[name] for name in self.dataset.data_vars if name in fields}

    def only(self, names: Sequence[Hashable], *, with_terms: bool = False) -> "Maps":
        """With just these fields, or all if none is named. Variables off the grid, such as time bounds, stay.

        `with_terms` also keeps the maps that their levels are computed from, such as a surface pressure.
        """
        fields, dims = self.fields, {dim for found, _ in self.grids for dim in found.dims}
        for name in names:
            if name not in fields:
                raise XinterpError(
                    f"There is no variable {name!r} on the grid.{suggestion(name, fields)} "
                    f"Choose from {listed(fields)}."
                )
        if not names:
            return self
        variables = self.dataset.variables
        own_dims = {dim for name in names for dim in variables[name].dims}
        levels = [each for name in self.dataset.coords if set((each := variables[name]).dims) <= own_dims]
        terms = {name for each in levels for name in referenced(each, "formula_terms") if with_terms}
        wanted = {*names, *terms}.union(*(descriptions(self.dataset, found) for found, _ in self.grids))
        others = [name for name, each in self.dataset.data_vars.items() if name not in wanted and dims & set(each.dims)]
        # So that a temperature at 2 m does not keep the 10 m of a wind.
        theirs, ours = (
            {each for name in part for each in referenced(variables[name], "coordinates")} for part in (others, names)
        )
        heights = [name for name in theirs - ours - wanted if name in self.dataset.coords and not variables[name].ndim]
        return replace(self, dataset=self.dataset.drop_vars([*others, *heights]))

    def chunked(self, growth: float = 1.0) -> "Maps":
        chunked = {
            name: in_chunks(each.stored, found, growth) for found, own in self.grids for name, each in own.items()
        }
        return replace(self, dataset=self.dataset.assign(chunked))


def open_maps(
    path: PathLike | Iterable[PathLike], *, group: str | None = None, lat: AxisArgument = None, lon: AxisArgument = None
) -> xr.Dataset:
    """Open whatever the commands read, recognising its format from its content. The maps are dask arrays.

    Parameters
    ----------
    path
        A file; or several of one grid, as a list or a pattern such as ``"tas_*.nc"``, which are joined.
    group
        A group of a netCDF file or a Zarr store.
    lat, lon
        An ITU map's layout, as for `open_itu_map`.
    """
    paths = paths_in(path)
    if len(paths) > 1 and all(not self_describing(each) and is_ionex(expanded(each)) for each in paths):
        return _lazy(open_ionex(paths))
    parts = [_lazy(with_dates(read_maps(each, group=group, lat=lat, lon=lon))) for each in paths]
    if len(parts) == 1:
        return parts[0]
    _warn_of_units(parts, paths)
    try:
        joined = xr.combine_by_coords(
            [_unpacked(_on_axes_of(parts[0], each)) for each in parts],
            "equals",
            "minimal",
            "minimal",
            join="exact",
            combine_attrs="drop_conflicts",
        )
    except ValueError as error:
        raise XinterpError(
            f"{listed(Path(each).name for each in paths)} are not one series ({error!s:.200}). Open each alone."
        ) from error
    return cast(xr.Dataset, joined)


def _lazy(dataset: xr.Dataset) -> xr.Dataset:
    try:
        chunked = Maps(dataset, Hints()).chunked().dataset
    except XinterpError:
        # The user may yet say where its grid is.
        chunked = dataset.chunk("auto" if all(each.dtype.kind != "O" for each in dataset.variables.values()) else {})
    chunked.set_close(dataset.close)
    return chunked


def _unpacked(dataset: xr.Dataset) -> xr.Dataset:
    """Each file has a packing and a valid range of its own, and a join would keep only the first one's."""
    packed = [
        name
        for name, each in dataset.data_vars.items()
        if each.chunks and {*PACKING, *VALID_RANGE} & {*each.encoding, *each.attrs}
    ]
    fields = [Field(name, dataset.variables[name], Positions.of_points(np.empty(0), np.empty(0))) for name in packed]
    return dataset.assign({each.name: each.values(overshoots=True).drop_encoding() for each in fields})


def _on_axes_of(first: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """With the first file's positions, where its own differ only as float32 does from float64."""

    def is_alike(name: Hashable) -> bool:
        own, wanted = other.variables[name], first.variables.get(name)
        if wanted is None or own.sizes != wanted.sizes or own.dtype.kind != "f" or wanted.dtype.kind != "f":
            return False
        return own.dtype != wanted.dtype and bool(own.astype(np.float32).equals(wanted.astype(np.float32)))

    return other.assign_coords({name: first.variables[name] for name in other.coords if is_alike(name)})


def _warn_of_units(parts: list[xr.Dataset], paths: Sequence[PathLike]) -> None:
    seen: dict[Hashable, tuple[str, PathLike]] = {}
    for part, path in zip(parts, paths, strict=True):
        for name, each in part.data_vars.variables.items():
            if (units := each.attrs.get("units")) and seen.setdefault(name, (str(units), path))[0] != str(units):
                warn(
                    f"{name!r} is in {seen[name][0]!r} in {Path(seen[name][1]).name}, and in {units!r} in "
                    f"{Path(path).name}. Nothing is converted. If those differ, open each alone."
                )
