"""A map along links: its profile, and its mean."""

import math
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field
from xinterp.cf.grid import grid_at
from xinterp.cf.labels import relabel
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import sites
from xinterp.cf.targets.target import unplaced
from xinterp.engine.apply import in_source_order
from xinterp.errors import XinterpError, is_count, is_number, listed
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Labelled, Positions
from xinterp.integrals.paths import Paths, ends_of
from xinterp.integrals.pieces import cut_links
from xinterp.integrals.quadrature import scaled_rule
from xinterp.resample.options import Options
from xinterp.resample.regrid import regrid
from xinterp.resample.sampling import Sampler
from xinterp.resample.sums import Sums, weighted_sums

MAX_PROFILE_POINTS = 10_000_000
_VALUES_AT_ONCE = 2_000_000


def profile(
    obj: Labelled, hints: Hints, start: object, end: object, n: int | None, step: float | None, options: Options
) -> Labelled:
    grid, ends = grid_at(*Parts(obj, hints).pieces[0]), ends_of(start, end)
    if any(np.ndim(each) for each in ends):  # type: ignore[arg-type]
        raise XinterpError("A profile follows one link, and its ends hold arrays. Loop over them, or use path_mean.")
    y0, x0, y1, x1 = (np.asarray(each) for each in ends)
    links = Paths(y0, x0, y1, x1, grid.positions.on_earth)
    if np.isnan(length := float(links.lengths[0])):
        raise XinterpError("An end of the profile is NaN. Give both ends a position.")
    if n is not None and step is not None:
        raise XinterpError(f"n={n!r} and step={step!r} would each space the profile. Pass only one.")
    if n is not None and not (is_count(n) and n >= 2):
        raise XinterpError(f"n={n!r} cannot hold both ends. Pass a whole number of 2 or more.")
    if step is not None and not (is_number(step) and step > 0):
        raise XinterpError(f"step={step!r} is not a distance. Pass a number of kilometres above 0.")
    count = n or math.ceil(min(length / (step or grid.spacing / 2), 1e18) - 1e-9) + 1
    if count > MAX_PROFILE_POINTS:
        raise XinterpError(
            f"The profile would have {count:,} points, past the limit of {MAX_PROFILE_POINTS:,}. Ask for fewer."
        )
    distances = np.linspace(0, length, count) if step is None else np.append(step * np.arange(count - 1), length)
    attrs = {"long_name": "distance from the start", **({"units": "km"} if links.on_earth else {})}
    y, x = (
        xr.DataArray(each, {"distance": ("distance", distances, attrs)})
        for each in links.at(np.zeros(count, int), distances)
    )
    return regrid(obj, hints, sites(y, x), options)


def path_mean(obj: Labelled, hints: Hints, start: object, end: object, n: int, options: Options) -> Labelled:
    ends = _labelled(ends_of(start, end))
    return Parts(obj, hints).each(lambda part, *where: _path_mean(part, grid_at(part, *where), ends, n, options))


def _path_mean(obj: Labelled, grid: Grid, ends: tuple[xr.DataArray, ...], n: int, options: Options) -> Labelled:
    y0, x0, y1, x1 = (each.to_numpy() for each in ends)
    links, spacing = Paths(y0, x0, y1, x1, grid.positions.on_earth), grid.spacing
    lengths = xr.Variable(ends[0].dims, links.lengths.reshape(y0.shape), {"units": "km"} if links.on_earth else {})
    labels = xr.merge([each.coords.to_dataset() for each in ends], compat="override", join="exact")
    if shared := set(lengths.dims) & set(obj.dims) - set(grid.positions.dims):
        raise XinterpError(f"The maps and the links both lie along {listed(shared)}. Rename the links' dimension.")

    def transform(field: Field, target: Positions) -> xr.Variable:
        sampler = Sampler(grid, field, options)
        variable = sampler.to_average()
        layers = variable.size // grid.positions.size if variable.chunks is None else 1
        work = np.cumsum(np.nan_to_num(links.lengths) / spacing * 4 + 1) * n * max(layers, 1) // _VALUES_AT_ONCE
        batches = np.split(np.arange(work.size), np.flatnonzero(np.diff(work)) + 1)
        means = np.concatenate([_means(links, batch, sampler, spacing, n, variable) for batch in batches], axis=-1)
        return in_source_order(means.reshape(means.shape[:-1] + y0.shape), variable, grid.positions, target)

    return relabel(obj, grid.positions, unplaced(labels.assign_coords(path_length=lengths), lengths), transform)


def _labelled(ends: list[Any]) -> tuple[xr.DataArray, ...]:
    try:
        shape = np.broadcast_shapes(*(np.shape(each) for each in ends if not isinstance(each, xr.DataArray)))
        named = next((each.dims for each in ends if isinstance(each, xr.DataArray) and each.shape == shape), None)
        dims = named or (("path",) if len(shape) == 1 else tuple(f"path_{axis}" for axis in range(len(shape))))
        arrays = [
            each if isinstance(each, xr.DataArray) else xr.DataArray(np.broadcast_to(each, shape), dims=dims)
            for each in ends
        ]
        return tuple(each.reset_coords(drop=True) for each in xr.broadcast(*xr.align(*arrays, join="exact")))
    except ValueError as error:
        raise XinterpError(
            f"The starts and the ends do not pair up ({error!s:.80}). Each link needs one of each."
        ) from error


def _means(links: Paths, batch: Array, sampler: Sampler, spacing: float, n: int, variable: xr.Variable) -> Any:
    link, low, high = cut_links(links, batch[links.lengths[batch] > 0], sampler, spacing)
    distances, weights = scaled_rule(low, high, n)
    # The mean over a link of no length is the value there.
    still = batch[links.lengths[batch] == 0]
    owners = np.append(np.repeat(link, n), still)
    shares = np.append(weights / links.lengths[link, None], np.ones(still.size))
    operator = sampler.operator(*links.at(owners, np.append(distances, np.zeros(still.size))))
    sums = Sums(owners - batch[:1].sum(), shares, batch.size, sampler.options.threshold)
    return weighted_sums([sampler.values(operator, variable)], sums, (batch.size,))
