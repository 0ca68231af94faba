"""Read a target: the places where values are wanted, and the labels that results take from it."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xinterp.cf.conventions import POSITION_NAMES
from xinterp.cf.crs.holders import held_crs, is_mapping
from xinterp.cf.detect import Hinted, Hints, find_positions
from xinterp.cf.fields import fields_of
from xinterp.cf.finder import Finder
from xinterp.cf.grid import bare_grid, check_cells, first_map
from xinterp.cf.layouts.healpix import is_healpix
from xinterp.cf.layouts.meshes import corner_names, variables_of
from xinterp.cf.layouts.outlines import described_by, read_outline, unit_ratio
from xinterp.cf.mapped import under_projection
from xinterp.cf.split import main_grid
from xinterp.cf.targets.mapping import for_another_grid, with_crs_like, with_own_crs
from xinterp.cf.targets.planes import require_same_units
from xinterp.errors import XinterpError
from xinterp.grids.grid import Grid, Outline
from xinterp.grids.kinds.table import grid_of
from xinterp.grids.positions import Positions, is_chunked
from xinterp.grids.projection import Projection
from xinterp.machine.memory import require_room

MAX_TRANSFORMED = 100_000_000
_WIDE_DEGREES = 30.001


@dataclass(frozen=True)
class Target:
    positions: Positions
    """In the source's coordinate system."""
    original: Positions
    hints: Hints
    """What finds `original` among the labels."""
    labels: xr.Dataset
    """The coordinates that a result takes, with their cell bounds as data variables."""
    are_sites: bool
    outline: Outline | None = None
    sample: xr.Variable | None = None
    """One of its own maps, if it has corners."""

    @property
    def mapping(self) -> Hashable | None:
        """The name of the grid mapping among the labels."""
        return next((name for name, each in self.labels.coords.variables.items() if is_mapping(each)), None)

    @functools.cached_property
    def grid(self) -> Grid:
        """Known by the same rules as a source's. Only methods that need cells ask for it."""
        own, seen = self.original, self.positions
        is_alike = own.projection and seen.projection and own.projection.same_crs(seen.projection)
        bare = bare_grid(self.labels, self.hints, seen if is_alike and own.are_axes else own, "target")
        return grid_of(
            bare if bare.positions.are_axes and bare.outline is None else replace(bare, outline=self.outline)
        )

    @property
    def has_only_cells(self) -> bool:
        return self.outline is not None and not self.outline.has_nodes

    @property
    def has_wide_cells(self) -> bool:
        """Regions, or bands of longitude round which east turns far."""
        if not (self.original.are_axes and self.original.geographic):
            return self.has_only_cells
        columns = self.grid.intervals[1]
        return bool(np.any(columns.high - columns.low > _WIDE_DEGREES))

    def check_cells(self) -> None:
        check_cells(self.grid, self.sample, "target")

    def with_bounds(self) -> "Target":
        """With the bounds of its cells among the labels."""
        grid, made = self.grid, {}
        for axis, cells, used in zip(grid.axes, grid.intervals, (grid.positions.y, grid.positions.x), strict=False):
            stored = self.labels.variables[axis.name]
            if stored.ndim == 1 and not corner_names(self.labels.variables, axis.name):
                limits = np.stack([cells.low, cells.high], axis=1) / unit_ratio(stored, used)
                falls = axis.size > 1 and np.median(np.diff(stored.to_numpy().astype(float))) < 0
                made[axis.name] = xr.Variable((*stored.dims, "bnds"), limits[:, ::-1] if falls else limits)
        if self.outline and (corners := self.outline.as_bounds()):
            for name, values in zip((self.original.y_name, self.original.x_name), corners, strict=True):
                if not corner_names(self.labels.variables, name):
                    made[name] = xr.Variable((*self.original.dims, "nv"), values)
        labels = self.labels.assign({f"{name}_bnds": bounds for name, bounds in made.items()}).copy()
        for name in made:
            labels.variables[name].attrs["bounds"] = f"{name}_bnds"
        return replace(self, labels=labels)

    def suited_to(self, obj: xr.DataArray | xr.Dataset, source: Positions) -> "Target":
        """With a CRS that whatever reads that of `obj` can read."""
        labels = self.labels if self.are_sites else with_crs_like(self.labels, obj, source, self.original)
        return self if labels is self.labels else replace(self, labels=labels)

    def loaded(self) -> "Target":
        found = self.positions
        return replace(
            self, positions=replace(found, y=found.y.compute(), x=found.x.compute()), labels=self.labels.compute()
        )


def read_target(target: Hinted, source: Positions, data: xr.DataArray | xr.Dataset | None = None) -> Target:
    """If `data` are in memory, their results must fit in it."""
    hints = _implied_hints(target.obj, source) if target.hints == Hints() else target.hints
    (obj, hints), are_sites = main_grid(target.obj, hints), POSITION_NAMES in target.obj.encoding
    found = find_positions(obj, hints, "target")
    if source.geographic and not found.on_earth:
        raise XinterpError(
            f"The source is on latitude and longitude, but the target's {found.y_name!r} and {found.x_name!r} "
            f"are a plane. If they are degrees, pass target.pinterp(lat={found.y_name!r}, lon={found.x_name!r}); "
            "if they are projected, target.pinterp(crs=...)."
        )
    if source.projection is not None and not found.on_earth:
        found = _in_sources_crs(obj, found, source.projection)
    elif not source.on_earth and not are_sites:
        require_same_units(source, found)
    seen = _seen_from(source, found)
    if data is not None and not seen.is_lazy:
        require_room_for(
            data, source, tuple(n for d, n in seen.sizes.items() if d in source.dims or d not in data.dims)
        )
    outline = None if are_sites else read_outline(described_by(obj, hints), found)
    sample = first_map(obj, found) if outline else None
    return Target(seen, found, replace(hints, grid=None), _labels(obj, found), are_sites, outline, sample)


def _in_sources_crs(obj: xr.DataArray | xr.Dataset, found: Positions, projection: Projection) -> Positions:
    borrowed = replace(projection, mapping=for_another_grid(projection.mapping))
    return under_projection(Finder(obj, "target"), found.y_name, found.x_name, borrowed)


def _labels(obj: xr.DataArray | xr.Dataset, found: Positions) -> xr.Dataset:
    whole = obj if isinstance(obj, xr.Dataset) else obj.coords.to_dataset()
    # Positions that carry a time along which they do not move.
    still = {dim: 0 for dim in whole.variables[found.y_name].dims if dim not in found.dims}
    whole, dims = whole.isel(still, drop=True) if still else whole, set(found.dims)
    # A grid's scalar coordinates (its time, its height) describe its own data and not the places.
    coords = [
        name for name, each in whole.coords.variables.items() if set(each.dims) <= dims and (each.ndim or not dims)
    ]
    coords = list(dict.fromkeys([found.y_name, found.x_name, *coords]))
    bounds = [name for coord in coords for name in corner_names(whole.variables, coord)]
    labels = whole.drop_vars([name for name in whole.variables if name not in coords and name not in bounds])
    if pixels := {name: each for name, each in whole.variables.items() if is_healpix(each)}:
        labels = labels.assign_coords(pixels)
    unmarked = [name for name in coords if name not in labels.coords]
    return with_own_crs(labels.set_coords(unmarked) if unmarked else labels, obj, found)


def _seen_from(source: Positions, target: Positions) -> Positions:
    own, wanted = target.projection, source.projection
    if not source.on_earth:
        return target
    if own and wanted and own.same_crs(wanted):
        ratio = own.scale / wanted.scale
        scaled = target if ratio == 1 else replace(target, y=target.y * ratio, x=target.x * ratio)
        return replace(scaled, projection=wanted)
    if own or wanted:
        _require_few_enough(target)
    target = target.unprojected()
    if wanted is None:
        return target
    return replace(target.mapped(wanted.checked_from_geographic), geographic=False, projection=wanted)


def _require_few_enough(target: Positions) -> None:
    if (count := target.size) > MAX_TRANSFORMED and not target.is_lazy:
        raise XinterpError(
            f"The target has {count:,} places, and at most {MAX_TRANSFORMED:,} can be transformed to another "
            "coordinate system. Choose a larger step, or regrid one region at a time."
        )


def _implied_hints(target: xr.DataArray | xr.Dataset, source: Positions) -> Hints:
    """Names that `points` recorded, or else the source's own where the target has them too."""
    variables = variables_of(target)
    recorded = target.encoding.get(POSITION_NAMES, (None, None))
    if all(name in variables for name in recorded):
        return Hints(*recorded)
    if source.y_name in target.coords and source.x_name in target.coords:
        if source.projection is not None or not all(each.is_plain for each in held_crs(target)):
            return Hints()
        if not source.geographic:
            return Hints(y=source.y_name, x=source.x_name)
        # Bare names only: metadata that the target has must speak for itself.
        if not variables[source.y_name].attrs and not variables[source.x_name].attrs:
            return Hints(source.y_name, source.x_name)
    return Hints()


def require_room_for(obj: xr.DataArray | xr.Dataset | None, source: Positions, shape: tuple[int, ...]) -> None:
    fields = [] if obj is None else [field.stored for field in fields_of(obj, source).values()]
    if eager := [field for field in fields if not is_chunked(field)]:
        layers = sum(math.prod(n for dim, n in field.sizes.items() if dim not in source.dims) for field in eager)
        require_room((layers, *shape) if layers > 1 else shape, min(field.dtype.itemsize for field in eager))


def unplaced(labels: xr.Dataset, like: xr.Variable) -> Target:
    """For results that have the dimensions of `like`, and no position."""
    found = Positions("<y>", "<x>", like, like, geographic=False)
    return Target(found, found, Hints(), labels, are_sites=True)
