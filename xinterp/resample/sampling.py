"""Values at loose positions, for methods that go on to combine them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.engine.apply import apply_operator
from xinterp.engine.operator import Operator
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.irregular import Grid, Irregular
from xinterp.grids.places import projected
from xinterp.resample.irregular import Locator
from xinterp.resample.options import Options
from xinterp.resample.plan import check_point_method, point_sampler
from xinterp.resample.resampler import pole_sign_of

_ENTRY = "<entry>"


class Sampler:
    def __init__(self, grid: Grid, options: Options) -> None:
        check_point_method(grid, options)
        self.grid, self.options = grid, options
        self._locator = Locator(grid) if isinstance(grid, Irregular) else None

    def own_coordinates(self, y: Floats, x: Floats) -> tuple[Floats, Floats]:
        projection = self.grid.horizontal.projection
        return (y, x) if projection is None else projected(projection, y, x)

    def operator(self, variable: xr.Variable, y: Floats, x: Floats) -> Operator:
        """For latitudes and longitudes, or for y and x if the source is a bare plane."""
        sign = pole_sign_of(variable, self.grid.horizontal)
        return point_sampler(self.grid, self.options, sign, self._locator)(*self.own_coordinates(y, x))

    def values(self, operator: Operator, variable: xr.Variable) -> Any:
        """(*other dimensions, entry), lazy if the variable is."""
        blank = xr.Variable(_ENTRY, np.broadcast_to(0.0, operator.shape))
        entries = Horizontal("y", "x", blank, blank, geographic=False)
        return apply_operator(operator, variable, self.grid.horizontal, entries).transpose(..., _ENTRY).data

    def other_dims(self, variable: xr.Variable) -> tuple[Hashable, ...]:
        return tuple(dim for dim in variable.dims if dim not in self.grid.horizontal.dims)
