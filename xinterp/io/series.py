"""Join files of one grid into one series."""

import itertools
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr

from xinterp.cf.fields import Field
from xinterp.cf.layouts.meshes import bounds_names
from xinterp.cf.times import time_dims
from xinterp.cf.values.packing import PACKING, VALID_RANGE
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Positions
from xinterp.io.archive import PathLike

# Months and years differ by less, and a missing map makes a step twice as long.
_GAP = 1.9


def joined(parts: list[xr.Dataset], paths: Sequence[PathLike]) -> xr.Dataset:
    """The parts are lazy, with their dates decoded. Where two have a map of the same time, the later file's is kept."""
    _warn_of_units(parts, paths)
    names, opened = [Path(each).name for each in paths], parts
    try:
        parts = _along_time([_unpacked(_on_axes_of(parts[0], each)) for each in parts])
        kept = _without_overlaps(parts, names)
        whole = xr.combine_by_coords(kept, "equals", "minimal", "minimal", join="exact", combine_attrs="drop_conflicts")
    except (ValueError, TypeError) as error:
        raise XinterpError(
            f"{listed(names)} are not one series ({_obstacle(parts, names, error)}). Open each alone."
        ) from error

    def close() -> None:
        for each in opened:
            each.close()

    whole.set_close(close)
    return cast(xr.Dataset, whole)


def _obstacle(parts: list[xr.Dataset], names: list[str], error: Exception) -> str:
    first, times = parts[0], set(time_dims(parts[0]))
    for other, file in zip(parts[1:], names[1:], strict=True):
        for name in first.coords.keys() & other.coords.keys():
            if times.isdisjoint(first[name].dims) and not first.variables[name].equals(other.variables[name]):
                return f"{name!r} differs between {names[0]} and {file}"
    if "Could not find any dimension coordinates" in str(error):
        return "they have the same times" if times else "they have no times"
    return f"{error!s:.200}"


def _along_time(parts: list[xr.Dataset]) -> list[xr.Dataset]:
    """Files of one map each often have their time as a scalar. A forecast's is the time for which it is valid."""
    if any(map(time_dims, parts)):
        return parts
    scalars = [name for name, each in parts[0].variables.items() if not each.ndim and _is_date(each)]
    scalars.sort(key=lambda name: (parts[0][name].attrs.get("standard_name") != "time", name != "time"))
    shared = [name for name in scalars if all(name in each.variables for each in parts)]
    differing = [name for name in shared if not _is_alike(parts[0], name, parts)]
    return [_with_axis(each, differing[0], parts) for each in parts] if differing else parts


def _is_alike(part: xr.Dataset, name: Hashable, others: list[xr.Dataset]) -> bool:
    return all(name in each.variables and part.variables[name].equals(each.variables[name]) for each in others)


def _is_date(variable: xr.Variable) -> bool:
    return variable.dtype.kind == "M" or (
        variable.dtype.kind == "O" and hasattr(variable.to_numpy().item(), "calendar")
    )


def _with_axis(part: xr.Dataset, time: Hashable, parts: list[xr.Dataset]) -> xr.Dataset:
    """The maps take the axis, as do the time's bounds and scalars that change with it, such as a forecast's step."""
    limits = bounds_names(part.variables[time])
    maps = [name for name, each in part.data_vars.items() if each.chunks and each.ndim]
    along = {
        name: each.to_base_variable().set_dims((time, *each.dims))
        for name, each in part.variables.items()
        if name in (time, *limits, *maps) or not (each.ndim or _is_alike(part, name, [parts[0], parts[-1]]))
    }
    return part.drop_vars(along).assign(along).set_coords(list(part.coords))


def _without_overlaps(parts: list[xr.Dataset], names: list[str]) -> list[xr.Dataset]:
    dims = time_dims(parts[0])
    if len(dims) != 1 or not all(dims[0] in each.indexes and each.sizes[dims[0]] for each in parts):
        return parts
    dim, parts, runs = dims[0], list(parts), dict[object, list[int]]()
    for at in sorted(range(len(parts)), key=lambda at: parts[at].indexes[dim].min()):
        # Files may also be tiles, or hold a variable each.
        others = [(name, *index[:1]) for name, index in parts[at].indexes.items() if name != dim]
        runs.setdefault((frozenset(parts[at].data_vars), frozenset(others)), []).append(at)
    for before, after in (pair for run in runs.values() for pair in itertools.pairwise(run)):
        earlier, later = parts[before].indexes[dim], parts[after].indexes[dim]
        repeated = earlier.isin(later)
        if repeated.all() and earlier.size == later.size:
            raise ValueError(f"{names[before]} and {names[after]} have the same times")
        if repeated.sum() > 1:
            warn(f"{names[before]} and {names[after]} share {repeated.sum()} times. Those of {names[after]} are used.")
        if repeated.any():
            parts[before] = parts[before].isel({dim: ~repeated})
    kept = [each for each in parts if each.sizes[dim]]
    for run in runs.values():
        _warn_of_gaps([(parts[at].indexes[dim].sort_values(), names[at]) for at in run if parts[at].sizes[dim]])
    return kept


def _warn_of_gaps(files: list[tuple[Any, str]]) -> None:
    """Values between two maps are blended, however far apart a missing file leaves them."""
    joins = [(after[0] - before[-1], first, second) for (before, first), (after, second) in itertools.pairwise(files)]
    within = [max(times[1:] - times[:-1]) for times, _ in files if len(times) > 1]
    if joins and (widest := max(joins))[0] > _GAP * (max(within) if within else min(joins)[0]):
        warn(f"The files leave a gap between {widest[1]} and {widest[2]}. Check that none is missing.")


def _unpacked(dataset: xr.Dataset) -> xr.Dataset:
    """Each file has a packing and a valid range of its own, and a join would keep only the first one's."""
    lazy = {name: each for name, each in dataset.data_vars.items() if each.chunks}
    packed = [name for name, each in lazy.items() if {*PACKING, *VALID_RANGE} & {*each.encoding, *each.attrs}]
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
