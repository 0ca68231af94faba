"""Lay CF's ragged and padded arrays, of stations, trajectories and profiles, along one dimension of reports."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Indices
from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, text_attribute
from xinterp.cf.detect import Hints
from xinterp.cf.finder import Finder, position_names
from xinterp.cf.layouts.meshes import bounds_names
from xinterp.cf.metadata.references import with_true_references
from xinterp.cf.values.packing import NEVER_WRITTEN
from xinterp.errors import XinterpError, listed, warn
from xinterp.machine.memory import require_room

_COUNT, _INDEX = "sample_dimension", "instance_dimension"
_VERTICAL = ("altitude", "height", "depth", "air_pressure", "sea_water_pressure", "z", "pressure", "level", "alt")
# Profiles share their levels if all of them together have at most so many times the levels of the longest.
_MOST_LEVELS = 3


@dataclass(frozen=True)
class Reports:
    """A Dataset with a row for each report."""

    dataset: xr.Dataset
    hints: Hints
    kind: str = ""
    """CF's featureType, in lower case, if the file was ragged or padded."""
    fixed: frozenset[Hashable] = frozenset()
    """The variables that describe a station, and not one of its reports."""
    time_name: Hashable | None = None
    """What the file calls the coordinate ``time``."""


def _links(dataset: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The counts and indices that make one dimension a part of another."""
    return {name: each for name, each in dataset.variables.items() if _COUNT in each.attrs or _INDEX in each.attrs}


def is_ragged(dataset: xr.Dataset) -> bool:
    return bool(_links(dataset))


def has_unplaced_reports(dataset: xr.Dataset) -> bool:
    """Whether it is ragged, with positions for its stations or profiles and not for each report."""
    if not is_ragged(dataset):
        return False
    along = {dim for name in position_names(dataset) for dim in dataset.variables[name].dims}
    return any(str(each.attrs.get(_COUNT, *each.dims[:1])) not in along for each in _links(dataset).values())


def as_reports(dataset: xr.Dataset, hints: Hints, origin: str) -> Reports:
    """The dataset has its dates decoded. One that is neither ragged nor padded is given back as it is."""
    kind = _feature_type(dataset)
    if not (links := _links(dataset)):
        return _from_padded(dataset, hints, kind)
    owners = dict(_owners(dataset, name, each, origin) for name, each in links.items())
    dataset = dataset.drop_vars(links).load()
    innermost = [dim for dim in owners if all(dim != outer for outer, _ in owners.values())]
    if not innermost:
        raise XinterpError(f"In {origin}, {listed(links)} make each dimension a part of another. Correct them.")
    dim = max(
        innermost, key=lambda each: (bool(_vertical(dataset, each) or _time(dataset, {each})), owners[each][1].size)
    )
    for other in set(innermost) - {dim}:
        dataset = _aligned(dataset, other, dim, owners)
    chain = [dim]
    while chain[-1] in owners and owners[chain[-1]][0] not in chain:
        chain.append(owners[chain[-1]][0])
    # A station may also have a precise position for each report, and a drifter one for its launch.
    dataset, hints, placed = _with_one_position(dataset, hints, chain if "trajectory" in kind else chain[::-1])
    if placed != dim and ("profile" in kind or (not kind and not _time(dataset, {dim}))):
        dataset = _on_levels(dataset, dim, *owners[chain.pop(0)], origin)
    kind = kind or ("trajectory" if placed == dim else "timeseries")
    fixed = frozenset(name for name, each in dataset.variables.items() if chain[-1] in each.dims and len(chain) > 1)
    for outer in chain[1:]:
        dataset = _spread(dataset, chain[0], outer, _owner_of(chain[0], outer, owners))
    if len(chain) > 1:
        # In the order of the stations, without the room that was kept for later reports.
        owner = _owner_of(chain[0], chain[-1], owners)
        dataset = dataset.isel({chain[0]: np.argsort(owner, kind="stable")[np.sum(owner < 0) :]})
    return Reports(_with_time(dataset, chain[0]), hints, kind, fixed, _time(dataset, {chain[0]}))


def _feature_type(dataset: xr.Dataset) -> str:
    stated = [str(value) for key, value in dataset.attrs.items() if str(key).lower().endswith("featuretype")]
    roles = [text_attribute(each.attrs, "cf_role") for each in dataset.variables.values()]
    return stated[0].lower() if stated else "".join(role.removesuffix("_id") for role in roles if role.endswith("_id"))


_Owners = dict[Hashable, tuple[Hashable, Indices]]
"""For a dimension: the one that it is a part of, and each element's place along that, or -1 if it is unused."""


def _owners(
    dataset: xr.Dataset, name: Hashable, link: xr.Variable, origin: str
) -> tuple[Hashable, tuple[Hashable, Indices]]:
    key = _COUNT if _COUNT in link.attrs else _INDEX
    named, what = str(link.attrs[key]).strip(), f"{name!r} in {origin}"
    if named not in dataset.dims or link.ndim != 1 or link.dtype.kind not in "iuf":
        raise XinterpError(
            f"{what} has {key}={named!r}, but must be one list of whole numbers, and name one of the dimensions "
            f"{listed(dataset.dims)}. Correct the file."
        )
    values, size = link.to_numpy().astype(np.float64), dataset.sizes[named]
    if link.dtype.kind in "iu" and link.dtype.itemsize > 1:
        # netCDF's default fill value, where nothing was written.
        values[(values <= np.iinfo(link.dtype).min + 2) & (values < 0)] = np.nan
    if (wrong := (values < 0) | (values % 1 > 0) | ((values >= size) & (key == _INDEX))).any():
        rule = f"an index counts from 0 to {size - 1} along {named!r}" if key == _INDEX else "a count is 0 or more"
        raise XinterpError(f"{what} holds {values[wrong][0]:g}, but {rule}. Correct the file.")
    if key == _INDEX:
        return link.dims[0], (named, np.nan_to_num(values, nan=-1).astype(np.intp))
    if (total := np.nansum(values)) > size:
        raise XinterpError(
            f"The counts of {what} add up to {total:,.0f}, but {named!r} has only {size:,}. The file may have been "
            "cut along that dimension alone: fetch or write it again."
        )
    owner = np.full(size, -1, np.intp)
    owner[: int(total)] = np.repeat(np.arange(values.size), np.nan_to_num(values).astype(np.intp))
    rest = dataset.isel({named: slice(int(total), None)}).variables.items()
    if any(each.dims == (named,) != (own,) and each.dtype.kind in "fM" and _is_written(each) for own, each in rest):
        warn(
            f"The counts of {what} add up to {total:,.0f}, but {named!r} has {size:,}. The rest belong to nothing, "
            "and are left out: check that the file was not cut."
        )
    return named, (link.dims[0], owner)


def _is_written(variable: xr.Variable) -> bool:
    return bool((variable.notnull() if variable.dtype.kind == "M" else abs(variable) < NEVER_WRITTEN / 2).any())


def _owner_of(dim: Hashable, outer: Hashable, owners: _Owners) -> Indices:
    above, owner = owners[dim]
    return owner if above == outer else np.append(_owner_of(above, outer, owners), -1)[owner]


def _spread(dataset: xr.Dataset, dim: Hashable, outer: Hashable, owner: Indices) -> xr.Dataset:
    """With what lies along `outer` repeated for each element of `dim`."""
    if outer not in dataset.dims:
        return dataset
    return dataset.drop_indexes(outer, errors="ignore").isel({outer: xr.Variable(dim, owner.clip(0))})


def _aligned(dataset: xr.Dataset, other: Hashable, dim: Hashable, owners: _Owners) -> xr.Dataset:
    """The World Ocean Database gives each quantity a dimension of its own, without the casts that lack it."""
    (outer, own), (theirs, owner) = owners[dim], owners[other]
    names = [name for name, each in dataset.variables.items() if other in each.dims]
    has = np.isin(own, owner[owner >= 0])
    if outer != theirs or not np.array_equal(own[has], owner[owner >= 0]) or not has.any():
        if names:
            warn(f"Left out {listed(names)}: they lie along {other!r}, whose reports are not those along {dim!r}.")
        return dataset.drop_vars(names)
    rows = xr.Variable(dim, np.flatnonzero(owner >= 0)[(np.cumsum(has) - 1).clip(0)])
    moved = {name: dataset.variables[name].to_base_variable()[{other: rows}] for name in names if name != other}
    return dataset.drop_vars(names).assign({name: _where(each, xr.Variable(dim, has)) for name, each in moved.items()})


def _where(variable: xr.Variable, kept: xr.Variable) -> xr.Variable:
    if kept.all():
        return variable
    made = variable.where(kept, np.zeros((), variable.dtype)) if variable.dtype.kind in "SU" else variable.where(kept)
    return xr.Variable(made.dims, made.data, variable.attrs, variable.encoding)


def _with_one_position(dataset: xr.Dataset, hints: Hints, dims: list[Hashable]) -> tuple[xr.Dataset, Hints, Hashable]:
    """With only the positions along the first of `dims` that has any, and that dimension."""
    if hints.lat in dataset.variables and dataset.variables[hints.lat].ndim:
        return dataset, hints, dataset.variables[hints.lat].dims[0]
    for roles in ((LATITUDE, LONGITUDE), (PLANE_Y, PLANE_X)):
        for dim in dims:
            others = [name for name in position_names(dataset) if dataset.variables[name].dims != (dim,)]
            finder = Finder(dataset.drop_vars(others), "source")
            if all(any(finder.rank(name, role) for name in finder.variables) for role in roles):
                return dataset.drop_vars([name for name in others if name != hints.lon]), hints, dim
    return dataset, hints, dims[0]


def _vertical(dataset: xr.Dataset, dim: Hashable) -> Hashable | None:
    ranks = {}
    for name, each in dataset.variables.items():
        marks = [
            text_attribute(each.attrs, "axis").upper() == "Z",
            "positive" in each.attrs,
            text_attribute(each.attrs, "standard_name") in _VERTICAL,
            str(name).lower() in _VERTICAL,
        ]
        if each.dims == (dim,) and each.dtype.kind in "iuf" and any(marks):
            ranks[name] = marks.index(True), name not in dataset.coords
    return min(ranks, key=ranks.__getitem__, default=None)


def _time(dataset: xr.Dataset, dims: set[Hashable]) -> Hashable | None:
    ranks = {}
    for name, each in dataset.variables.items():
        marks = [
            str(name).lower() == "time",
            text_attribute(each.attrs, "axis").upper() == "T" or text_attribute(each.attrs, "standard_name") == "time",
            " since " in str(each.encoding.get("units")),
        ]
        if set(each.dims) == dims and any(marks):
            ranks[name] = marks.index(True), name not in dataset.coords
    return min(ranks, key=ranks.__getitem__, default=None)


def _with_time(dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """The reports' time as the coordinate ``time``."""
    if (name := _time(dataset, {dim})) is None:
        return dataset
    time = dataset.variables[name].to_base_variable()
    dataset = dataset.drop_vars([name, *bounds_names(time)], errors="ignore")
    if dim == "time":
        dataset = dataset.rename_dims(time="<report>")
        time = xr.Variable("<report>", time.data, time.attrs, time.encoding)
    elif "time" in dataset.variables:
        dataset = dataset.rename_vars(time="time_")
    return dataset.assign_coords(time=with_true_references(time, dataset.variables))


def _on_levels(dataset: xr.Dataset, dim: Hashable, outer: Hashable, owner: Indices, origin: str) -> xr.Dataset:
    """Ragged profiles as level by profile."""
    if (name := _vertical(dataset, dim)) is None:
        raise XinterpError(f"The profiles of {origin} have no vertical coordinate along {dim!r}. Give it axis='Z'.")
    heights = dataset.variables[name]
    rows = np.flatnonzero((owner >= 0) & (np.abs(heights.to_numpy()) < NEVER_WRITTEN / 2))
    levels, level = np.unique(heights.to_numpy()[rows], return_inverse=True)
    if not rows.size or levels.size > _MOST_LEVELS * (longest := int(np.bincount(owner[rows]).max())):
        raise XinterpError(
            f"The profiles of {origin} do not share their levels: {name!r} has {levels.size:,} different values"
            + (f", and the longest profile {longest:,}" if rows.size else "")
            + ". A map would mix them, so first interpolate each profile to common levels."
        )
    shape = levels.size, dataset.sizes[outer]
    require_room((len(dataset.data_vars), *shape), 8, "The table, as level by profile,")
    picks = np.full(shape, -1)
    picks[level[::-1], owner[rows][::-1]] = rows[::-1]
    if repeats := rows.size - np.count_nonzero(picks >= 0):
        warn(f"{repeats} value(s) in {origin} repeat a level of their profile, and are left out.")
    at, has = xr.Variable((name, outer), picks.clip(0)), xr.Variable((name, outer), picks >= 0)
    along = [each for each, variable in dataset.variables.items() if dim in variable.dims]
    wanted = set(along) & set(dataset.data_vars) - {name, *bounds_names(heights)}
    laid = {each: _where(dataset.variables[each][{dim: at}], has) for each in along if each in wanted}
    axis = with_true_references(xr.Variable(name, levels, heights.attrs), ())
    return dataset.drop_vars(along).assign(laid).assign_coords({name: axis})


def _from_padded(dataset: xr.Dataset, hints: Hints, kind: str) -> Reports:
    """Rows of stations whose times differ, or of trajectories, each padded to the longest."""
    plain = Reports(dataset, hints)
    if kind not in ("timeseries", "trajectory"):
        return plain
    tables = dict.fromkeys(each.dims for each in dataset.variables.values() if each.ndim == 2)
    placing = {
        dataset.variables[name].dims for name in (*position_names(dataset), hints.lat) if name in dataset.variables
    }
    dims = next(
        (each for each in tables if (each in placing if kind == "trajectory" else _time(dataset, set(each)))), None
    )
    if dims is None:
        return plain
    if kind == "timeseries":
        dataset, hints, outer = _with_one_position(dataset, hints, list(dims))
        dims = dims if outer == dims[0] else dims[::-1]
    dataset, used = dataset.load(), np.ones([dataset.sizes[dim] for dim in dims], bool)
    marks = [_time(dataset, set(dims)), *(position_names(dataset) if kind == "trajectory" else ())]
    for name in marks:
        if name is not None and set(dataset.variables[name].dims) == set(dims):
            used &= dataset.variables[name].transpose(*dims).notnull().to_numpy()
    fixed = frozenset(
        name for name, each in dataset.variables.items() if dims[0] in each.dims and dims[1] not in each.dims
    )
    picks = {dim: xr.Variable("<report>", each) for dim, each in zip(dims, np.nonzero(used), strict=True)}
    flat = dataset.drop_indexes(dims, errors="ignore").isel(picks)
    return Reports(_with_time(flat, "<report>"), hints, kind, fixed, _time(flat, {"<report>"}))
