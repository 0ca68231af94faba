"""Where the levels differ from place to place: sample whole columns, with their heights, and then look along each."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType, Floats, float_dtype
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field
from xinterp.cf.levels import Level
from xinterp.cf.values.bearings import SAID
from xinterp.cf.values.directions import check_names
from xinterp.cf.values.meaning import Meaning
from xinterp.cf.values.wrappers import quantified_like
from xinterp.errors import XinterpError
from xinterp.grids.positions import Labelled
from xinterp.resample.options import Options
from xinterp.resample.track.entries import holds_labels, warn_of_series

_HEIGHTS, _COLUMN, _UNNAMED = "<heights>", "<column>", "<values>"
_PLACING = ("coordinates", "grid_mapping")


def through_columns(
    obj: Labelled,
    hints: Hints,
    level: Level,
    wanted: xr.Variable,
    options: Options,
    sample: Callable[[xr.Dataset, Hints], xr.Dataset],
) -> Labelled:
    check_names(obj, hints.vectors, hints.angles)
    if isinstance(obj, xr.DataArray):
        name = _UNNAMED if obj.name is None or obj.name in obj.coords else obj.name
        own = replace(hints, angles=hints.angles and (name,))
        result = through_columns(obj.to_dataset(name=name), own, level, wanted, options, sample)
        return result[name].rename(None).rename(obj.name)
    columns = sample(_with_heights(obj, level), hints.among(set(obj.data_vars) - {level.name}))
    columns = columns.assign({_HEIGHTS: columns[_HEIGHTS].variable.drop_encoding()})
    find = functools.partial(level.places, outside=options.outside)
    places = _along_levels(find, columns.variables[_HEIGHTS], wanted, np.dtype(np.float64))
    results: dict[Hashable, xr.Variable] = {}
    for name, variable in columns.data_vars.variables.items():
        if name != _HEIGHTS and _COLUMN in variable.dims:
            said = {} if hints.angles is None else {SAID: name in hints.angles}
            marked = xr.Variable(variable.dims, variable.data, variable.attrs, said)
            results[name] = _at(Field(name, marked, level.field.grid), places, options)
            results[name] = quantified_like(results[name], variable)
            results[name].encoding = {key: each for key, each in variable.encoding.items() if key != "coordinates"}
    made = columns.drop_vars(_HEIGHTS).assign(results)
    return made if level.name in made.variables else made.assign_coords({level.name: wanted})


def _with_heights(dataset: xr.Dataset, level: Level) -> xr.Dataset:
    """With the coordinate as one more variable to be sampled, and without the levels' other labels."""
    scaled, stored, grid = level.scaled(), level.field.stored, level.field.grid
    if not level.is_on_grid:
        sizes = {**scaled.sizes, **{dim: size for dim, size in grid.sizes.items() if dim not in grid.steps}}
        scaled = scaled.compute().set_dims(sizes)
        if any(each.chunks for each in dataset.variables.values()):
            scaled = scaled.chunk()
    scaled.attrs = {"units": "1"} | {key: stored.attrs[key] for key in _PLACING if key in stored.attrs}
    scaled.encoding = {key: stored.encoding[key] for key in _PLACING if key in stored.encoding}
    labels = [name for name, each in dataset.coords.items() if level.dim in each.dims]
    series = [name for name, each in dataset.data_vars.items() if level.dim in each.dims and each.ndim < 2]
    rest = dataset.drop_vars({level.name, *labels, *series})
    if not any(level.dim in each.dims for each in rest.data_vars.values()):
        raise XinterpError(
            f"No variable lies along {level.dim!r}, the levels of {level.name!r}. Name a coordinate of their own "
            "levels; if it is staggered, average it onto theirs first."
        )
    warn_of_series([name for name in series if name != level.name], "level")
    return rest.assign({_HEIGHTS: scaled}).rename({level.dim: _COLUMN})


def _along_levels(function: Callable[..., Array], columns: xr.Variable, each: xr.Variable, dtype: DType) -> xr.Variable:
    made: xr.Variable = xr.apply_ufunc(
        function,
        columns.chunk({_COLUMN: -1}) if columns.chunks else columns,
        each,
        input_core_dims=[[_COLUMN], []],
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )
    return made


def _at(field: Field, places: xr.Variable, options: Options) -> xr.Variable:
    if field.meaning is Meaning.TEXT:
        field.check_blendable("level=", "Select one level")
    is_label = holds_labels(field, field.stored, options.for_field(field))
    values = field.stored if is_label else field.blendable(field.stored)
    pick = functools.partial(_between, nearest=is_label, threshold=options.threshold)
    made = _along_levels(pick, values, places, float_dtype(values.dtype))
    made.attrs = field.stored.attrs
    return field.restored(made)


def _between(columns: Array, places: Floats, *, nearest: bool, threshold: float) -> Array:
    shape = np.broadcast_shapes(columns.shape[:-1], np.shape(places))
    columns, places = np.broadcast_to(columns, (*shape, columns.shape[-1])), np.broadcast_to(places, shape)
    below, share = np.divmod(np.floor(places + 0.5) if nearest else places, 1)
    total, valid, has_gap = 0.0, 0.0, np.isnan(places)
    for index, weight in ((below, 1 - share), (below + (share > 0), share)):
        values = np.take_along_axis(columns, np.nan_to_num(index).astype(np.intp)[..., None], -1)[..., 0]
        counts = ~np.isnan(values) & (weight > 0)
        total, valid = total + np.where(counts, values, 0) * weight, valid + counts * weight
        has_gap = has_gap | np.isnan(values)
    enough = ~has_gap | ((np.asarray(valid) > 0) & (np.asarray(valid) >= threshold))
    return np.where(enough, total / np.where(enough, valid, 1), np.nan).astype(float_dtype(columns.dtype))
