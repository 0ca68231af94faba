"""What the commands that write maps share: their inputs, the output's checks, and where the work runs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, Self

import xarray as xr

from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.crs import projection_from
from xinterp.cf.detect import Hints
from xinterp.cf.layouts.borrowed import on_grid_of
from xinterp.cf.targets.healpix import healpix
from xinterp.cf.targets.regular import grid
from xinterp.cli.cautions import check_map_suffix
from xinterp.cli.history import with_history
from xinterp.cli.reporting import spelled
from xinterp.engine.cluster import computing
from xinterp.engine.streaming import progress
from xinterp.errors import XinterpError
from xinterp.io.atomic import check_destinations
from xinterp.io.formats import read_maps, self_describing
from xinterp.io.geojson import regions
from xinterp.io.itu.reader import AxisArgument
from xinterp.io.maps import Maps
from xinterp.io.output import write_dataset
from xinterp.plot.figures import check_picture


@dataclass(frozen=True)
class Job:
    """The flags of `options.writing` and `options.target`."""

    output: Path
    overwrite: bool
    workers: int | None
    scheduler: str | None
    plot: Path | None
    compress: int | None = None
    step: float | None = None
    bounds: tuple[float, ...] | None = None
    crs: str | None = None
    like: Path | None = None
    healpix: int | None = None
    order: Literal["nested", "ring"] | None = None
    regions: Path | None = None
    region_name: str | None = None
    other_inputs: tuple[Path | None, ...] = ()

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> Self:
        own = {each.name: flags.pop(each.name) for each in fields(cls) if each.name in flags}
        return cls(**own, other_inputs=(flags.get("grid"), flags.get("weights")))

    @property
    def has_target(self) -> bool:
        return (
            self.step is not None or self.healpix is not None or any((self.like, self.regions, self.bounds, self.crs))
        )

    @property
    def inputs(self) -> list[Path]:
        """Besides the maps."""
        return [each for each in (self.like, self.regions, *self.other_inputs) if each]

    def target(self) -> float | xr.Dataset:
        step, bounds, crs, like = self.step, self.bounds, self.crs, self.like
        ways = sum(each is not None for each in (step, like, self.healpix, self.regions))
        if (
            ways != 1
            or (step is None and (bounds or crs))
            or (self.order and self.healpix is None)
            or (self.region_name and not self.regions)
        ):
            raise XinterpError(
                "Give the new grid in one way: --step S, with --bounds W S E N and --crs CRS if wanted; --like FILE; "
                "--healpix NSIDE, with --order; or --regions FILE, with --region-name."
            )
        if self.healpix is not None:
            return healpix(self.healpix, self.order or "nested")
        if self.regions is not None:
            with spelled(name="--region-name"):
                return regions(self.regions, name=self.region_name)
        if crs and not bounds and (projection := projection_from(crs)) and not projection.is_rotated:
            raise XinterpError(f"--crs {crs} has no natural extent. Add --bounds W S E N, in its units.")
        if step is None:
            return read_maps(like or "")
        return grid(step, bounds or None, crs=crs) if bounds or crs else step

    def check(self, *paths: Path, overwrite: bool = False) -> None:
        """Refuse, before any work, an output or a picture that could not be written."""
        inputs = [*paths, *self.inputs]
        check_destinations([self.output], self.overwrite or overwrite, inputs)
        check_map_suffix(self.output)
        if self.plot is not None:
            check_picture(self.plot)
            if self.output.resolve() in (self.plot.resolve(), *self.plot.resolve().parents):
                raise XinterpError(
                    f"The picture {self.plot} would take the place of the output, or lie in it. Choose another name."
                )
            check_destinations([self.plot], self.overwrite, inputs)

    @contextmanager
    def running(self, path: Path) -> Iterator[None]:
        with computing(self.workers, self.scheduler), progress(path.name):
            yield

    def write(self, result: xr.Dataset, path: Path) -> None:
        """`path` is the input that it was made from."""
        write_dataset(with_history(result, path), self.output, self.compress)


def open_source(
    path: Path,
    lat: str | None = None,
    lon: str | None = None,
    periodic: bool | None = None,
    grid: Path | None = None,
    *,
    any_format: bool = False,
) -> Maps:
    if grid is None and not self_describing(path):
        return Maps(read_maps(path, lat=_layout(lat), lon=_layout(lon)), Hints(periodic=periodic))
    dataset = read_maps(path)
    if FORMAT_ATTRIBUTE in dataset.attrs and not any_format:
        raise XinterpError(f"{path.name} holds coefficients and not maps. Turn it into maps with xinterp expand.")
    placed, hints = on_grid_of(dataset, Hints(lat, lon, periodic=periodic, grid=read_maps(grid) if grid else None))
    if placed is not dataset:
        placed.set_close(dataset.close)
    return Maps(placed, hints)


def _layout(text: str | None) -> AxisArgument:
    match = re.fullmatch(r"([-+]?\d+\.?\d*) *[,: ] *([-+]?\d+\.?\d*)", text or "")
    return (float(match[1]), float(match[2])) if match else text
