"""From file names and flags to the objects that the accessor works on."""

import functools
import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import xarray as xr

from xinterp.accessor import Pinterp
from xinterp.cli.cautions import check_blended_codes
from xinterp.engine.labels import descriptions, fields_of
from xinterp.engine.streaming import in_chunks
from xinterp.errors import XinterpError, XinterpWarning, listed, suggestion, warn
from xinterp.grids.conventions import FORMAT_ATTRIBUTE, METHOD_ATTRIBUTE, holds_classes, text_attribute
from xinterp.grids.crs import projection_from
from xinterp.grids.detect import Hints, find_horizontal
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.regular import grid
from xinterp.grids.split import split_by_grid
from xinterp.io.itu import AxisArgument
from xinterp.io.maps import open_maps, self_describing
from xinterp.io.netcdf import masked
from xinterp.resample.options import METHODS, Method, Options


@dataclass(frozen=True)
class Source:
    dataset: xr.Dataset
    hints: Hints

    @functools.cached_property
    def grids(self) -> list[tuple[Horizontal, dict[Hashable, xr.Variable]]]:
        """Each grid of the file, the most used first, with the variables on it."""
        with warnings.catch_warnings():
            # The operation itself will say what it leaves out.
            warnings.simplefilter("ignore", XinterpWarning)
            parts = split_by_grid(self.dataset, self.hints)
        return [(found := find_horizontal(part, self.hints), fields_of(part, found)) for part in parts]

    @property
    def horizontal(self) -> Horizontal:
        return self.grids[0][0]

    @property
    def fields(self) -> dict[Hashable, xr.Variable]:
        fields = {name: variable for _, own in self.grids for name, variable in own.items()}
        return {name: fields[name] for name in self.dataset.data_vars if name in fields}

    def only(self, names: Sequence[Hashable]) -> "Source":
        """With just these fields, or all if none is named. Variables off the grid, such as time bounds, stay."""
        fields, dims = self.fields, {dim for found, _ in self.grids for dim in found.dims}
        for name in names:
            if name not in fields:
                raise XinterpError(
                    f"There is no variable {name!r} on the grid.{suggestion(name, fields)} "
                    f"Choose from {listed(fields)}."
                )
        wanted = {*names}.union(*(descriptions(self.dataset, found) for found, _ in self.grids))
        others = [name for name, each in self.dataset.data_vars.items() if name not in wanted and dims & set(each.dims)]
        return replace(self, dataset=self.dataset.drop_vars(others)) if names else self

    def chunked(self, growth: float = 1.0) -> "Source":
        chunked = {name: in_chunks(each, found, growth) for found, own in self.grids for name, each in own.items()}
        return replace(self, dataset=self.dataset.assign(chunked))

    def masked(self, kinds: str) -> "Source":
        """With netCDF's other marks of missing values applied to fields of these dtype kinds."""
        fields = {name: masked(field) for name, field in self.fields.items() if field.dtype.kind in kinds}
        return replace(self, dataset=self.dataset.assign(fields))

    @property
    def accessor(self) -> Pinterp[xr.Dataset]:
        return Pinterp(self.dataset, self.hints)

    def by_method(self, method: str | None) -> dict[Method, "Source"]:
        """The fields, grouped by the method given or else by each one's own."""
        groups: dict[Method, list[Hashable]] = {}
        for name, variable in self.fields.items():
            if method is None and default_method(variable) != "nearest":
                check_blended_codes(name, variable)
            groups.setdefault(cast(Method, method or default_method(variable)), []).append(name)
        # Integers that are only copied keep their type, and the attributes that mark them as invalid.
        return {
            each: (self.only(names) if len(groups) > 1 else self).masked("f" if each == "nearest" else "fiu")
            for each, names in (groups or {"bilinear": []}).items()
        }


def default_method(variable: xr.Variable) -> Method:
    if holds_classes(variable.attrs) or variable.dtype.kind not in "biufc":
        return "nearest"
    recommended = text_attribute(variable.attrs, METHOD_ATTRIBUTE)
    return recommended if recommended in METHODS else "bilinear"


def check_resampling(method: str | None, **options: object) -> None:
    Options("bilinear" if method is None else method, **options)  # type: ignore[arg-type]


def open_source(
    path: Path,
    lat: str | None = None,
    lon: str | None = None,
    periodic: bool | None = None,
    *,
    any_format: bool = False,
) -> Source:
    if self_describing(path):
        dataset = open_maps(path)
        if FORMAT_ATTRIBUTE in dataset.attrs and not any_format:
            raise XinterpError(f"{path.name} holds coefficients and not maps. Turn it into maps with xinterp expand.")
        return Source(dataset, Hints(lat, lon, periodic=periodic))
    return Source(open_maps(path, _layout(lat), _layout(lon)), Hints(periodic=periodic))


def _layout(text: str | None) -> AxisArgument:
    match = re.fullmatch(r"([-+]?\d+\.?\d*) *[,: ] *([-+]?\d+\.?\d*)", text or "")
    return (float(match[1]), float(match[2])) if match else text


def _is_angular(crs: str) -> bool:
    projection = projection_from(crs)
    return projection is None or projection.is_rotated


def target_from_flags(
    step: float | None, bounds: Sequence[float] | None, crs: str | None, like: Path | None
) -> float | xr.Dataset:
    if (step is None) == (like is None) or (like is not None and (bounds or crs)):
        raise XinterpError(
            "Give the new grid in one way: --step S, with --bounds W S E N and --crs CRS if wanted, or --like FILE."
        )
    if crs and not bounds and not _is_angular(crs):
        raise XinterpError(f"--crs {crs} has no natural extent. Add --bounds W S E N, in its units.")
    if crs and bounds and max(map(abs, bounds)) <= 360 and not _is_angular(crs):
        warn(f"--bounds and --step are in the units of {crs}, which are lengths, and these look like degrees.")
    if step is not None:
        return grid(step, bounds or None, crs=crs) if bounds or crs else step
    assert like is not None
    return open_maps(like)
