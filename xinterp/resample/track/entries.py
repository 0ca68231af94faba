"""Sample each point on only the maps that lie on either side of it, in time and along an axis of levels."""

import functools
import itertools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xinterp.arrays import Floats, Indices
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field
from xinterp.cf.grid import grid_at
from xinterp.cf.labels import relabel
from xinterp.cf.layouts.meshes import bounds_names
from xinterp.cf.levels import Level
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import sites, target_for
from xinterp.cf.times import TimeAxis
from xinterp.cf.values.meaning import Meaning
from xinterp.engine.apply import in_source_order
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.checks import check_places
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Labelled, Positions
from xinterp.resample.options import Options
from xinterp.resample.sampling import Sampler
from xinterp.resample.sums import Sums, weighted_sums

_MAPS, _LEVELS = "<maps>", "<levels>"
_DEGREES_PER_SECOND = 15 / 3600


class _Entries(NamedTuple):
    """One for each map that a point needs, in the order of the maps."""

    owners: Indices
    weights: Floats
    elapsed: Floats
    """Seconds since the map."""
    which: dict[str, Indices]

    def runs(self) -> list[tuple[slice, dict[str, int]]]:
        changes = np.flatnonzero(np.any([np.diff(each) for each in self.which.values()], axis=0)) + 1
        runs = itertools.starmap(slice, itertools.pairwise([0, *changes.tolist(), self.owners.size]))
        return [(run, {dim: int(each[run][:1].sum()) for dim, each in self.which.items()}) for run in runs]


@dataclass
class Track:
    lat: Any
    lon: Any
    times: tuple[TimeAxis, xr.Variable] | None
    heights: tuple[Level, xr.Variable] | None
    corotate: bool
    options: Options

    def sample(self, obj: Labelled, hints: Hints) -> Labelled:
        return Parts(obj, hints, uncut=self.times[0].dim if self.times else None).each(self._sample)

    @functools.cached_property
    def _between_levels(self) -> Floats:
        assert self.heights is not None
        level, wanted = self.heights
        return level.places(level.scaled().to_numpy(), np.ravel(wanted.to_numpy()), self.options.outside)

    def _entries(self, dims: tuple[Hashable, ...], count: int, nearest: bool) -> _Entries:
        made = _Entries(np.arange(count), np.ones(count), np.zeros(count), {})
        if self.times and _MAPS in dims:
            axis, moments = self.times
            owners, which, weights, elapsed = axis.bracket(np.ravel(moments.data), self.options.outside, nearest)
            made = _Entries(owners, weights, elapsed, {_MAPS: which})
        if _LEVELS not in dims:
            return made
        places = self._between_levels[made.owners]
        below, share = np.divmod(np.floor(places + 0.5) if nearest else places, 1)
        weights, levels = np.append(1 - share, share), np.append(below, below + 1)
        # A level of no weight is not read, and so cannot spread its gaps.
        (used,) = np.nonzero(weights > 0)
        used = used[np.lexsort([levels[used], *(each[used % places.size] for each in made.which.values())])]
        old = used % max(places.size, 1)
        picks = {dim: each[old] for dim, each in made.which.items()} | {_LEVELS: levels[used].astype(np.intp)}
        return _Entries(made.owners[old], made.weights[old] * weights[used], made.elapsed[old], picks)

    def _sample(self, obj: Labelled, hints: Hints, found: Positions) -> Labelled:
        @functools.cache
        def grid_of_map(index: int) -> Grid:
            return grid_at(obj.isel({found.steps[0]: index}), hints, found.at(found.steps[0], index))

        grid = grid_of_map(0) if found.steps else grid_at(obj, hints, found)
        source, maps, labels = grid.positions, obj, {}
        if self.times:
            axis, moments = self.times
            if self.corotate and not (axis.has_dates and source.on_earth):
                raise XinterpError(
                    "corotate=True follows the Sun, and needs dates and longitudes. Give the source both."
                )
            maps = _without_labels(maps, axis.dim, _MAPS, source, "time")
            labels[axis.dim] = xr.Variable(moments.dims, axis.as_labels(moments.to_numpy()))
        if self.heights:
            maps = maps.drop_vars([self.heights[0].name], errors="ignore")
            maps = _without_labels(maps, self.heights[0].dim, _LEVELS, source, "level")
            labels[self.heights[0].name] = self.heights[1]
        places = target_for(sites(self.lat, self.lon), grid)
        y, x = (each.to_numpy().astype(np.float64).ravel() for each in places.original.paired())
        if source.on_earth:
            check_places(y, x, geographic=True)
        shape = tuple(places.original.sizes.values())
        new = {name: each for name, each in labels.items() if name not in places.labels.variables}
        places = replace(places, labels=places.labels.assign_coords(new))

        def transform(field: Field, target: Positions) -> xr.Variable:
            if target is not places.positions:
                raise XinterpError(
                    "With time=, the points may share no other dimension with the source. Rename theirs."
                )
            if field.meaning is Meaning.TEXT:
                field.check_blendable(*(("time=", "Select one time") if self.times else ("level=", "Select one level")))
            sampler = Sampler(grid, field, self.options)
            variable = sampler.options.values_of(field)
            if {_MAPS, _LEVELS}.isdisjoint(variable.dims):
                values = sampler.values(sampler.operator(y, x), variable)
                return in_source_order(values.reshape(values.shape[:-1] + shape), variable, source, target)
            # Labels are taken from the nearest map, since a blend of two would mean nothing.
            is_label = holds_labels(field, variable, sampler.options)
            variable = variable if is_label else field.blendable(variable)
            entries = self._entries(variable.dims, y.size, is_label)
            down, across = y[entries.owners], x[entries.owners] + self.corotate * _DEGREES_PER_SECOND * entries.elapsed
            whole, pieces = None if found.steps else sampler.operator(down, across), []
            for run, index in entries.runs():
                own = Sampler(grid_of_map(index.get(_MAPS, 0)), field, sampler.options) if found.steps else sampler
                operator = whole.select(run) if whole else own.operator(down[run], across[run])
                pieces.append(own.values(operator, variable[index]))
            values = weighted_sums(pieces, Sums(entries.owners, entries.weights, y.size, self.options.threshold), shape)
            if is_label and entries.owners.size == y.size:
                values = values.astype(np.result_type(*(each.dtype for each in pieces)))
            return in_source_order(values, variable[dict.fromkeys(entries.which, 0)], source, target)

        return relabel(maps, source, places, transform)


def holds_labels(field: Field, values: xr.Variable, options: Options) -> bool:
    return not options.row.blends and (values.dtype.kind in "biu" or field.meaning is Meaning.CLASS)


def warn_of_series(lost: list[Hashable], argument: str) -> None:
    if lost:
        warn(f"Left out {listed(lost)}: with {argument}=, only maps are sampled. Drop them first to silence this.")


def _without_labels(obj: Labelled, dim: Hashable, private: str, source: Positions, argument: str) -> Labelled:
    """The maps along a dimension of a private name, so that one of the points' own is not paired with it."""
    if dim not in obj.dims:
        return obj
    dropped = [name for name, each in obj.coords.items() if dim in each.dims]
    if isinstance(obj, xr.Dataset):
        series = [
            name for name, each in obj.data_vars.items() if dim in each.dims and set(source.dims).isdisjoint(each.dims)
        ]
        placing = (*bounds_names(obj[dim].variable), source.y_name, source.x_name, *source.aliases)
        warn_of_series([name for name in series if name not in placing], argument)
        dropped += series
    return obj.drop_vars(dropped).rename({dim: private})
