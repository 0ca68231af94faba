"""``--plot``: a picture of a file."""

import posixpath
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hinted
from xinterp.cf.times import TimeAxis, time_dims
from xinterp.cli.reporting import report
from xinterp.cli.sources import Layout
from xinterp.errors import XinterpError, listed, suggestion
from xinterp.io.geojson import regions
from xinterp.io.maps import Maps, chosen_names
from xinterp.io.netcdf.reader import with_dates
from xinterp.plot.figures import check_picture, save

if TYPE_CHECKING:
    from xinterp.plot.scales import Colours


@dataclass(frozen=True)
class Picture:
    """The flags of `options.plot`."""

    path: Path
    cmap: str | None
    value_range: tuple[float, float] | None
    plot_time: str | None
    plot_at: tuple[str, ...]
    regions: Path | None = None
    """With `region_name`, the outlines that means over regions leave behind."""
    region_name: str | None = None

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> Self | None:
        path, *looks = (flags.pop(name, None) for name in ("plot", "cmap", "value_range", "plot_time", "plot_at"))
        if path is None and any(looks):
            raise XinterpError("--cmap, --range, --plot-time and --plot-at describe a picture. Add --plot FILE.png.")
        if path is None:
            return None
        check_picture(path)
        made = replace(cls(path, *looks), regions=flags.get("regions"), region_name=flags.get("region_name"))
        # Refused now, and not after the work.
        _ = made.colours, made.indices
        return made

    @property
    def colours(self) -> "Colours":
        from xinterp.plot.scales import Colours

        return Colours(self.cmap, *self.value_range or ())

    @property
    def indices(self) -> dict[str, int]:
        matches = [re.fullmatch(r"(.+?) *= *(-?\d+)", each) for each in self.plot_at]
        if None in matches:
            raise XinterpError(
                f"--plot-at {self.plot_at[matches.index(None)]} is not DIM=INDEX. Write it as in level=2."
            )
        return {each[1]: int(each[2]) for each in matches if each}

    def of_output(self, output: Path, stations: Maps | None = None) -> None:
        with Layout().tree(output) as written:
            groups = dict(written.maps)
            if self.regions is not None:
                outlines = regions(self.regions, name=self.region_name)
                groups = {key: Maps(each.dataset, replace(each.hints, grid=outlines)) for key, each in groups.items()}
            self.of_maps(groups, output, stations=stations)

    def of_maps(
        self,
        groups: dict[str, Maps],
        origin: Path,
        names: Sequence[str] = (),
        stations: Maps | None = None,
        dots: bool | None = None,
    ) -> None:
        """One map of each variable, under any stations that it was made from."""
        from xinterp.plot.maps import axes_for
        from xinterp.plot.panels import MOST_PANELS, drawable, panel_of
        from xinterp.plot.sheets import Framing, station_sheet

        dated = {group: Maps(with_dates(each.dataset), each.hints) for group, each in groups.items()}
        self._check_dims(list(dated.values()))
        drawn = [(group, name) for group, maps in dated.items() for name in drawable(maps)]
        drawn = _named(drawn, dated, names) if names else drawn
        if not drawn:
            raise XinterpError(
                f"{origin} holds no map of real numbers to draw. If it is compressed, use xinterp expand --plot."
            )
        if left_out := [name for _, name in drawn[MOST_PANELS:]]:
            report(
                f"Warning: The picture has room for {MOST_PANELS} variables, and leaves out {listed(left_out)}. "
                "To draw those, use xinterp info FILE --plot with --var."
            )
        panels = []
        for group, name in drawn[:MOST_PANELS]:
            panel = panel_of(self._step_of(dated[group], name), name, Framing(dots=dots), "--plot")
            panel = replace(panel, title=posixpath.join(group, panel.title).removeprefix("/"))
            if stations is not None and (name in stations.fields or len(drawn) == 1):
                # IONEX has a name of its own for the one variable.
                own = self._one_step(stations).only([name if name in stations.fields else next(iter(stations.fields))])
                panel = replace(panel, stations=station_sheet(own.dataset, own.hints, "--plot", Framing(polar=False)))
            panels.append(panel)
        for panel, axes in zip(panels, axes_for([each.sheet for each in panels], shown=False), strict=True):
            panel.draw(axes, self.colours)
        save(axes.figure.figure, self.path)

    def of_errors(self, stored: xr.Dataset, source: Maps) -> None:
        from xinterp.plot.residuals import residuals_figure

        whole = Hinted(source.dataset, source.hints)
        save(residuals_figure(stored, whole, None, None, shown=False, colours=self.colours), self.path)

    def _check_dims(self, every: list[Maps]) -> None:
        others = [dim for each in every for dim in _other_dims(each)]
        if unknown := [dim for dim in self.indices if dim not in others]:
            raise XinterpError(f"--plot-at names {unknown[0]!r}, and the maps are stacked along {listed(others)}.")
        if self.plot_time is not None and not any(time_dims(each.dataset) for each in every):
            raise XinterpError(
                f"--plot-time needs a time axis, and the maps are stacked along {listed(others)}. Use --plot-at."
            )

    def _step_of(self, source: Maps, name: Hashable) -> Maps:
        """Without the levels of other variables, and without a partner that is on another level."""
        from xinterp.plot.panels import pairs_in

        step, stacked = self._one_step(source), set(_other_dims(source))
        own = stacked & set(source.dataset[name].dims)
        for pair in pairs_in(source):
            along = [[dim for dim in source.dataset[each].dims if dim in stacked] for each in pair]
            levels = [[step.dataset[dim].item() for dim in dims if dim in step.dataset] for dims in along]
            if name in pair and levels[0] != levels[1]:
                step = replace(step, hints=replace(step.hints, vectors=()))
        foreign = [
            key for key, each in source.dataset.coords.items() if each.ndim == 1 and each.dims[0] in stacked - own
        ]
        return replace(step, dataset=step.dataset.drop_vars(foreign))

    def _one_step(self, source: Maps) -> Maps:
        """By default the first."""
        dataset, picks = source.dataset, {dim: self.indices.get(str(dim), 0) for dim in _other_dims(source)}
        if self.plot_time is not None:
            picks |= {dim: _step_at(dataset, dim, self.plot_time) for dim in time_dims(dataset) if dim in picks}
        for dim, index in picks.items():
            if not -(size := dataset.sizes[dim]) <= index < size:
                raise XinterpError(f"The picture cannot show index {index} of {dim!r}. Choose from 0 to {size - 1}.")
        return Maps(dataset.isel(picks), source.hints)


def _other_dims(source: Maps) -> list[Hashable]:
    flat = {dim for found, _ in source.grids for dim in found.dims if dim not in found.steps}
    sizes = {dim: size for each in source.fields.values() for dim, size in each.stored.sizes.items()}
    return [dim for dim, size in sizes.items() if size and dim not in flat]


def _step_at(dataset: xr.Dataset, dim: Hashable, text: str) -> int:
    """An index as it stands, or that of the step nearest a date."""
    if re.fullmatch(r"-?\d+", text):
        return int(text)
    axis = TimeAxis(dataset.drop_dims([each for each in time_dims(dataset) if each != dim]))
    try:
        when = np.ravel(axis.as_times(text))
    except XinterpError:
        raise XinterpError(
            f"--plot-time {text} is no time along {dim!r}. Give an index, or a date as in 2024-05-01T12."
        ) from None
    return int(axis.bracket(when, "nearest", True)[1][0])


def _named(
    drawn: list[tuple[str, Hashable]], groups: dict[str, Maps], names: Sequence[str]
) -> list[tuple[str, Hashable]]:
    known = {name: groups[group].fields[name] for group, name in drawn}
    wanted = chosen_names(names, known)
    if unknown := [each for each in wanted if each not in known]:
        raise XinterpError(
            f"There is no map {unknown[0]!r} to draw.{suggestion(unknown[0], known)} Choose from {listed(known)}."
        )
    return [each for name in wanted for each in drawn if each[1] == name]
