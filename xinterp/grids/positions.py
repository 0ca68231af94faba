"""A pair of horizontal coordinates."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.grids.axes.axis import rounding_of
from xinterp.grids.checks import filler_nodes
from xinterp.grids.projection import Projection

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


@dataclass(frozen=True)
class Positions:
    """Latitude and longitude in degrees; or y and x, under a projection or on a bare plane."""

    y_name: Hashable
    x_name: Hashable
    y: xr.Variable
    x: xr.Variable
    geographic: bool
    projection: Projection | None = None
    aliases: tuple[Hashable, ...] = ()
    """Other variables that give the same places, such as a projected grid's latitudes, or that join them."""
    steps: tuple[Hashable, ...] = ()
    """Those of the dimensions along which the places move: each step is a grid of its own."""
    are_tracks: bool = False
    """Whether the places lie along paths, with nothing known between them."""
    factors: tuple[float, float] = (1.0, 1.0)
    """What turned the stored numbers into these, and so applies to the cells' corners."""

    @classmethod
    def of_points(cls, y: Array, x: Array) -> "Positions":
        """Loose places, in whatever coordinates they are used."""
        return cls("y", "x", xr.Variable("<entry>", np.ravel(y)), xr.Variable("<entry>", np.ravel(x)), geographic=False)

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return tuple(dict.fromkeys(self.y.dims + self.x.dims))

    @property
    def sizes(self) -> dict[Hashable, int]:
        return {**self.y.sizes, **self.x.sizes}

    @property
    def size(self) -> int:
        return math.prod(self.sizes.values())

    @property
    def on_earth(self) -> bool:
        return self.geographic or self.projection is not None

    @property
    def is_angular(self) -> bool:
        """Whether the axes are a latitude and a longitude, true or rotated."""
        return self.geographic or (self.projection is not None and self.projection.is_rotated)

    @property
    def are_axes(self) -> bool:
        return self.y.ndim == self.x.ndim == 1 and self.y.dims != self.x.dims

    @property
    def is_lazy(self) -> bool:
        """Whether the positions of points are dask arrays. A grid's two axes are small, and always read."""
        return not self.are_axes and (is_chunked(self.y) or is_chunked(self.x))

    def paired(self) -> tuple[xr.Variable, xr.Variable]:
        """Both coordinates of every place."""
        return self.y.set_dims(self.sizes), self.x.set_dims(self.sizes)

    def arrays(self) -> tuple[Any, Any]:
        """Arrays that broadcast to every place: a grid's column and row, or one value for each point."""
        if self.are_axes:
            return self.y.to_numpy()[:, None], self.x.to_numpy()[None]
        y, x = self.paired()
        return y.data, x.data

    def loaded_arrays(self) -> tuple[Array, Array]:
        y, x = self.arrays()
        return np.asarray(y), np.asarray(x)

    def at(self, dim: Hashable, index: int) -> "Positions":
        y, x = (each.isel({dim: index}, missing_dims="ignore") for each in (self.y, self.x))
        return replace(self, y=y, x=x, steps=tuple(each for each in self.steps if each != dim))

    def unprojected(self) -> "Positions":
        """The same places in latitude and longitude, if they are on the Earth."""
        if self.projection is None:
            return self
        return replace(self.mapped(self.projection.to_geographic), geographic=True, projection=None)

    def mapped(self, function: Callable[[Any, Any], tuple[Any, Any]]) -> "Positions":
        """With `function` applied to the two coordinates of every place."""
        y, x = xr.apply_ufunc(
            function,
            *self.paired(),
            output_core_dims=[[], []],
            dask="parallelized",
            output_dtypes=[float, float],
            keep_attrs=False,
        )
        return replace(self, y=y, x=x)

    def simplified(self) -> "Positions":
        """Read; as two axes if they only repeat those, and otherwise unprojected."""
        if self.are_axes:
            return self
        y, x = (each.compute() for each in self.paired())
        may_be_axes = len(self.dims) == 2 and y.size and not self.are_tracks
        for first, second in (self.dims, self.dims[::-1]) if may_be_axes else ():
            rows, columns = y[{second: 0}], x[{first: 0}]
            if y[{second: -1}].equals(rows) and (y == rows).all() and (x == columns).all():
                return replace(self, y=rows, x=columns)
        if (fillers := filler_nodes(y.to_numpy(), x.to_numpy())) is not None:
            y, x = (each.where(xr.Variable(each.dims, ~fillers)) for each in (y, x))
        return replace(self, y=y, x=x).unprojected()

    def ordered_like(self, other: "Positions") -> "Positions":
        """With the dimensions of 2-D positions in the order that `other` has them, if it has the same."""
        if self.are_axes or set(self.dims) != set(other.dims):
            return self
        y, x = (each.transpose(*other.dims) for each in self.paired())
        return replace(self, y=y, x=x)

    def shares_crs(self, other: "Positions") -> bool:
        own, theirs = self.projection, other.projection
        return own.same_crs(theirs) and own.scale == theirs.scale if own and theirs else own is theirs

    def matches(self, other: "Positions") -> bool:
        """Whether both give the same places in the same order, to the rounding of the coarser type."""
        is_alike = self.geographic == other.geographic and self.shares_crs(other)
        return is_alike and same_positions(self.y, other.y) and same_positions(self.x, other.x)


def is_chunked(variable: xr.Variable) -> bool:
    """`chunks` alone takes xarray a hundredth of a millisecond, and each call asks many times."""
    return not variable._in_memory and variable.chunks is not None


def same_positions(first: xr.Variable | None, second: xr.Variable | None) -> bool:
    if first is None or second is None or first.shape != second.shape:
        return first is second
    a, b = first.to_numpy(), second.to_numpy()
    if np.array_equal(a, b):
        return True
    largest = float(np.nanmax(np.abs(a), initial=0))
    tolerance = max(rounding_of(a.dtype, largest), rounding_of(b.dtype, largest))
    return bool(np.allclose(a, b, rtol=0, atol=tolerance, equal_nan=True))


def indexes_of(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, Any]:
    """Like `obj.indexes`, which fails if any is not of pandas, as those of xproj and pint are not."""
    return {name: each.index for name, each in obj.xindexes.items() if isinstance(each, xr.indexes.PandasIndex)}
