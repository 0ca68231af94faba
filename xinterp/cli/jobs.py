"""What the commands that write maps share: the new grid, and writing the output."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal, Self

import click
import numpy as np
import xarray as xr

from xinterp.cf.crs import projection_from
from xinterp.cf.detect import Hints
from xinterp.cf.missing import is_undecoded
from xinterp.cf.targets.cropped import cropped
from xinterp.cf.targets.healpix import healpix
from xinterp.cf.targets.regular import Steps, checked_bounds, checked_steps, grid
from xinterp.cli.history import with_history
from xinterp.cli.pictures import Picture
from xinterp.cli.reporting import spelled
from xinterp.errors import XinterpError, warn
from xinterp.grids.extent import Bounds
from xinterp.io.formats import IONEX, format_named
from xinterp.io.geojson import regions
from xinterp.io.groups.lookup import ROOT
from xinterp.io.groups.tree import Tree
from xinterp.io.ionex.lattice import on_tenths
from xinterp.io.maps import Maps, has_values
from xinterp.io.opening import read_grid, read_groups
from xinterp.io.output import write_dataset, write_groups

_WAYS = {
    "step": "--step S, with --bounds W S E N and --crs CRS if wanted",
    "like": "--like FILE, with --bounds for a part of it",
    "healpix": "--healpix NSIDE, with --order",
    "regions": "--regions FILE, with --region-name",
}


@dataclass(frozen=True)
class Job:
    """The flags of `options.writing` and `options.target`, for one input."""

    source: Path
    output: Path
    overwrite: bool
    workers: int | None
    scheduler: str | None
    plot: Picture | None
    compress: int | None = None
    step: float | Steps | None = None
    bounds: tuple[float, ...] | None = None
    crs: str | None = None
    like: Path | None = None
    healpix: int | None = None
    order: Literal["nested", "ring"] | None = None
    regions: Path | None = None
    region_name: str | None = None
    other_inputs: tuple[Path | None, ...] = ()
    history: str = ""

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> Self:
        flags["plot"] = Picture.taken_from(flags)
        others = [flags.get(name) for name in ("grid", "weights", "variogram")]
        own = {each.name: flags.pop(each.name) for each in fields(cls) if each.name in flags}
        return cls(**own, other_inputs=tuple(each for each in others if isinstance(each, Path)))

    def of(self, source: Path, output: Path, history: str) -> Self:
        return replace(self, source=source, output=output, history=history)

    @property
    def has_target(self) -> bool:
        return (
            self.step is not None or self.healpix is not None or any((self.like, self.regions, self.bounds, self.crs))
        )

    @property
    def inputs(self) -> list[Path]:
        """Besides the maps."""
        return [each for each in (self.like, self.regions, *self.other_inputs) if each]

    def target(self) -> float | Steps | xr.Dataset:
        step, bounds, crs, like = self.step, self.bounds, self.crs, self.like
        ways = sum(each is not None for each in (step, like, self.healpix, self.regions))
        if (
            ways != 1
            or (step is None and (crs or (bounds and like is None)))
            or (self.order and self.healpix is None)
            or (self.region_name and not self.regions)
        ):
            accepted = [way for name, way in _WAYS.items() if name in click.get_current_context().params]
            raise XinterpError(f"Give the new grid in one way: {'; '.join(accepted[:-1])}; or {accepted[-1]}.")
        if self.healpix is not None:
            return healpix(self.healpix, self.order or "nested")
        if self.regions is not None:
            with spelled(name="--region-name"):
                return regions(self.regions, name=self.region_name)
        if crs and not bounds and (projection := projection_from(crs)) and not projection.is_rotated:
            raise XinterpError(f"--crs {crs} has no natural extent. Add --bounds W S E N, in its units.")
        if step is None:
            return cropped(read_grid(like or ""), bounds) if bounds else read_grid(like or "")
        checked_steps(step)
        return grid(step, bounds or None, crs=crs) if bounds or crs else step

    @property
    def writes_ionex(self) -> bool:
        return format_named(self.output) is IONEX

    def ionex_target(self, extent: Callable[[], Bounds]) -> xr.Dataset | None:
        """What takes the place of `target`, if the output could not state that. `extent` is the source's."""
        if not self.writes_ionex or self.step is None or self.crs:
            return None
        return on_tenths(self.step, checked_bounds(self.bounds, is_angular=True) if self.bounds else extent())

    def draw(self, stations: Maps | None = None) -> None:
        """The output, as it was written."""
        if self.plot is not None:
            self.plot.of_output(self.output, stations)

    def write(self, result: xr.Dataset, *, lean: bool = False) -> None:
        write_dataset(with_history(result, self.history), self.output, self.compress, lean=lean)

    def write_tree(self, results: Mapping[str, xr.Dataset]) -> None:
        if len(results) == 1:
            self.write(results[ROOT])
        else:
            write_groups({**results, ROOT: with_history(results[ROOT], self.history)}, self.output, self.compress)

    def warn_if_blank(
        self, names: Mapping[str, Iterable[Hashable]], cause: Callable[[], str], results: Mapping[str, xr.Dataset]
    ) -> None:
        """`names` are the maps in each group. Unless `results` show a value, the output is read up to its first."""
        if any(_shows_a_value(results[group].variables.get(name)) for group, own in names.items() for name in own):
            return
        with warnings.catch_warnings(action="ignore"):
            with Tree(read_groups(self.output), Hints(), self.output.name) as written:
                for group, own in names.items():
                    held = written.groups[group].data_vars.variables
                    # A format such as GeoTIFF has names of its own.
                    maps = [held[name] for name in own if name in held] or [
                        each for each in held.values() if each.ndim > 1
                    ]
                    numbers = [each for each in maps if each.dtype.kind in "biufcmM"]
                    if not numbers or any(map(has_values, numbers)):
                        return
            reason = cause()
        warn(f"Every value in {self.output.name} is missing. {reason}")


def _shows_a_value(variable: xr.Variable | None) -> bool:
    if variable is None or not variable._in_memory or variable.dtype.kind != "f" or is_undecoded(variable):
        return False
    return not np.isnan(variable.data).all()
