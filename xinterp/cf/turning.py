"""Carry vectors along a grid's axes through any method, as scalars, and bring them back as eastward and northward."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xinterp.arrays import Floats, float_dtype
from xinterp.cf.attributes import KEEPS, Keeps
from xinterp.cf.fields import Field
from xinterp.cf.values.directions import COMPONENT, Component
from xinterp.cf.values.lazy import combined
from xinterp.cf.values.pairs import by_compass
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.frames import Frames
from xinterp.grids.positions import Positions

KnownAxes: TypeAlias = dict[bool, tuple[tuple[Hashable, ...], Floats]]
"""Of one grid: in three Cartesian parts, or if True in an eastward and a northward one."""

_SHARE = "<share of>"


class Turning:
    """For the fields of one grid.

    Vectors blend as three Cartesian parts, and are projected at the `target`. A mean over much of the globe has no one
    east, and no target: its vectors blend as east and north.
    """

    def __init__(
        self,
        fields: Mapping[Hashable, Field],
        target: Positions | None,
        known: KnownAxes | None,
        *,
        one_grid: bool = False,
    ) -> None:
        """If results stay on this `one_grid`, a staggered component cannot meet its partner, and is left as it is."""
        self._one_grid = one_grid
        self._fields, self._target, self._known = fields, target, {} if known is None else known

    def results(self, transform: Callable[[Field], xr.Variable]) -> dict[Hashable, tuple[Field, xr.Variable]]:
        """Each with the field that it stands for. A staggered component also gives its share of its partner."""
        made: dict[Hashable, tuple[Field, xr.Variable]] = {}
        for name, field in self._fields.items():
            component: Component | None = field.stored.encoding.get(COMPONENT)
            if component and component.is_turned and self._one_grid and {*component.names} - {*self._fields}:
                made[name] = field, transform(field)
            elif component is None or not component.is_turned:
                made[name] = field, _labelled(transform(field), component)
            elif name not in made:
                own = [self._fields[each] for each in component.names if each in self._fields]
                for each, result in zip(component.names, self._turned(own, transform), strict=True):
                    stands_for = self._fields.get(each, field)
                    keeps = {KEEPS: Keeps.TOTALS} if result.attrs.get(KEEPS) is Keeps.TOTALS else {}
                    result.attrs = stands_for.in_range(overshoots=True).attrs | keeps
                    key = each if each in self._fields else f"{_SHARE}{each}"
                    result.dims = tuple(_own_name(dim, own[0].stored, stands_for.stored) for dim in result.dims)
                    made[key] = stands_for, _labelled(result, stands_for.stored.encoding[COMPONENT])
        return made

    def _turned(self, own: list[Field], transform: Callable[[Field], xr.Variable]) -> list[xr.Variable]:
        parts = [transform(replace(own[0], stored=each)) for each in self._parts(own)]
        if self._target is None:
            return parts
        (x, y, z), real = parts, parts[0].dtype
        sin_lat, cos_lat, sin_lon, cos_lon = (each.astype(real) for each in self._sines)
        turned = cos_lon * y - sin_lon * x, cos_lat * z - sin_lat * (cos_lon * x + sin_lon * y)
        return [xr.Variable(x.dims, each.transpose(*x.dims).data, x.attrs) for each in turned]

    @functools.cached_property
    def _sines(self) -> list[xr.Variable]:
        assert self._target is not None
        places = self._target.unprojected()
        angles: list[Any] = [each.to_base_variable().astype(float) * (np.pi / 180) for each in (places.y, places.x)]
        return [function(each) for each in angles for function in (np.sin, np.cos)]

    def _parts(self, own: list[Field]) -> list[xr.Variable]:
        components: list[Component] = [each.stored.encoding[COMPONENT] for each in own]
        first, is_local = components[0], self._target is None
        if is_local not in self._known:
            frames = Frames(first.found, first.grid, _scanning(own[0].stored))
            if frames.is_mirrored:
                warn(
                    f"The grid of {own[0].name!r} is mirrored, as if it had been transposed or one dimension reversed. "
                    f"Its x axis is taken along rising {frames.dims[-1]!r}, and y to the left of that. If x lies along "
                    f"{frames.dims[-2]!r}, transpose the source; if {frames.dims[-1]!r} was reversed, put it back."
                )
            self._known[is_local] = frames.dims, frames.by_compass() if is_local else frames.axes
        dims, axes = self._known[is_local]
        renamed = dict(zip(first.dims, own[0].stored.dims, strict=True))
        values = [_along_like(each.values(overshoots=True), own[0].stored) for each in own]
        dtype = np.result_type(*(float_dtype(each.dtype) for each in values))
        made = []
        for part in range(axes.shape[1]):
            factors = [xr.Variable([renamed[dim] for dim in dims], axes[each.axis, part]) for each in components]
            made.append(combined(functools.partial(_products, dtype=dtype), [*values, *factors], dtype))
            made[-1].attrs = values[0].attrs | {"standard_name": "eastward_wind" if is_local else ""}
        return made


def _scanning(variable: xr.Variable) -> tuple[int, int]:
    """GRIB says which way its rows and columns are stored."""
    rows, columns = (str(variable.attrs.get(f"GRIB_{key}")) for key in ("jScansPositively", "iScansNegatively"))
    return -1 if rows == "0" else 1, -1 if columns == "1" else 1


def _along_like(variable: xr.Variable, other: xr.Variable) -> xr.Variable:
    """With the other component's name for their levels, as NEMO has one for each."""
    own, theirs = set(variable.dims) - set(other.dims), set(other.dims) - set(variable.dims)
    if not own and not theirs:
        return variable
    if len(own) != 1 or len(theirs) != 1:
        raise XinterpError(
            f"Only one of a vector's components lies along {listed(own | theirs)}. Give their levels one dimension, "
            "as with swap_dims."
        )
    renamed = variable.copy(deep=False)
    renamed.dims = tuple(next(iter(theirs)) if dim in own else dim for dim in variable.dims)
    return renamed


def _own_name(dim: Hashable, first: xr.Variable, own: xr.Variable) -> Hashable:
    return next(each for each in own.dims if each not in first.dims) if dim in {*first.dims} - {*own.dims} else dim


def _products(*variables: xr.Variable, dtype: Any) -> xr.Variable:
    half = len(variables) // 2
    terms = [value * factor.astype(dtype) for value, factor in zip(variables[:half], variables[half:], strict=True)]
    return sum(terms[1:], terms[0])


def _labelled(result: xr.Variable, component: Component | None) -> xr.Variable:
    if component is not None and component.doubt:
        warn(component.doubt)
    elif component is not None:
        result.attrs = by_compass(result.attrs, component.axis, component.role, component.names)
    return result


def with_shares_added(dataset: xr.Dataset) -> xr.Dataset:
    """Once the results from the two grids of a staggered pair are together."""
    shares = [name for name in dataset.data_vars if str(name).startswith(_SHARE)]
    owners = {f"{_SHARE}{name}": name for name in dataset.data_vars}
    for share in shares:
        own = dataset.variables[owners[str(share)]]
        total = (own + _along_like(dataset.variables[share], own)).transpose(*own.dims)
        dataset = dataset.drop_vars([share]).assign({owners[str(share)]: own.copy(deep=False, data=total.data)})
    return dataset
