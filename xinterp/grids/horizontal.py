"""A pair of horizontal coordinates."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.grids.axis import rounding_of
from xinterp.grids.crs import Projection

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


@dataclass(frozen=True)
class Horizontal:
    """Latitude and longitude in degrees; or y and x, under a projection or on a bare plane."""

    y_name: Hashable
    x_name: Hashable
    y: xr.Variable
    x: xr.Variable
    geographic: bool
    projection: Projection | None = None
    aliases: tuple[Hashable, ...] = ()
    """Other variables that give the same places, such as a projected grid's latitudes."""

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return tuple(dict.fromkeys(self.y.dims + self.x.dims))

    @property
    def sizes(self) -> dict[Hashable, int]:
        return {**self.y.sizes, **self.x.sizes}

    @property
    def on_earth(self) -> bool:
        return self.geographic or self.projection is not None

    @property
    def is_angular(self) -> bool:
        """Whether the axes are a latitude and a longitude, true or rotated."""
        return self.geographic or (self.projection is not None and self.projection.is_rotated)

    @property
    def is_rectilinear(self) -> bool:
        return self.y.ndim == self.x.ndim == 1 and self.y.dims != self.x.dims

    @property
    def is_lazy(self) -> bool:
        """Whether the positions of points are dask arrays. A grid's two axes are small, and always read."""
        return not self.is_rectilinear and (self.y.chunks is not None or self.x.chunks is not None)

    @property
    def time_dim(self) -> Hashable | None:
        """The dimension along which a two-dimensional grid moves."""
        is_time = len(self.dims) == 3 and "time" in str(self.dims[0]).lower() and self.sizes[self.dims[0]] > 0
        return self.dims[0] if is_time else None

    def paired(self) -> tuple[xr.Variable, xr.Variable]:
        """Both coordinates of every place."""
        return self.y.set_dims(self.sizes), self.x.set_dims(self.sizes)

    def positions(self) -> tuple[Any, Any]:
        """Arrays that broadcast to every place: a grid's column and row, or one value for each point."""
        if self.is_rectilinear:
            return self.y.to_numpy()[:, None], self.x.to_numpy()[None]
        y, x = self.paired()
        return y.data, x.data

    def loaded_positions(self) -> tuple[Array, Array]:
        y, x = self.positions()
        return np.asarray(y), np.asarray(x)

    def at(self, dim: Hashable, index: int) -> "Horizontal":
        y, x = (each.isel({dim: index}, missing_dims="ignore") for each in (self.y, self.x))
        return replace(self, y=y, x=x)

    def unprojected(self) -> "Horizontal":
        """The same places in latitude and longitude, if they are on the Earth."""
        if self.projection is None:
            return self
        return replace(self.mapped(self.projection.to_geographic), geographic=True, projection=None)

    def mapped(self, function: Callable[[Any, Any], tuple[Any, Any]]) -> "Horizontal":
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

    def ordered_like(self, other: "Horizontal") -> "Horizontal":
        """With the dimensions of 2-D positions in the order that `other` has them, if it has the same."""
        if self.is_rectilinear or set(self.dims) != set(other.dims):
            return self
        y, x = (each.transpose(*other.dims) for each in self.paired())
        return replace(self, y=y, x=x)

    def matches(self, other: "Horizontal") -> bool:
        """Whether both give the same places in the same order, to the rounding of the coarser type."""
        own, theirs = self.projection, other.projection
        if self.geographic != other.geographic or (own is None) != (theirs is None):
            return False
        if own and theirs and not (own.same_crs(theirs) and own.scale == theirs.scale):
            return False
        return all(a.shape == b.shape and same_positions(a, b) for a, b in ((self.y, other.y), (self.x, other.x)))


def same_positions(first: xr.Variable, second: xr.Variable) -> bool:
    a, b = first.to_numpy(), second.to_numpy()
    largest = float(np.nanmax(np.abs(a), initial=0))
    tolerance = max(rounding_of(a.dtype, largest), rounding_of(b.dtype, largest))
    return bool(np.allclose(a, b, rtol=0, atol=tolerance, equal_nan=True))
