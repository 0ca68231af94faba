"""Values at loose positions, for methods that go on to combine them."""

from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.fields import Field
from xinterp.engine.apply import apply_operator
from xinterp.engine.operator import Operator
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Positions
from xinterp.resample.options import Options


class Sampler:
    """One field on its grid, under the method that it gets."""

    def __init__(self, grid: Grid, field: Field, options: Options) -> None:
        self.grid, self.field, self.options = grid, field, options.for_field(field)
        self.options.check_points(grid)

    def to_average(self) -> xr.Variable:
        """The field's values, checked for a mean and in the form that it is taken of."""
        self.field.check_blendable("a mean", "Sample it instead")
        return self.field.blendable(self.field.values(overshoots=self.options.row.overshoots))

    def own_coordinates(self, y: Floats, x: Floats) -> tuple[Floats, Floats]:
        projection = self.grid.positions.projection
        return (y, x) if projection is None else projection.checked_from_geographic(y, x)

    def operator(self, y: Floats, x: Floats) -> Operator:
        """For latitudes and longitudes, or for y and x if the source is a bare plane."""
        return self.options.at_points(self.grid, self.field.pole_sign, *self.own_coordinates(y, x))

    def values(self, operator: Operator, variable: xr.Variable) -> Any:
        """(*other dimensions, entry), lazy if the variable is."""
        entries = Positions.of_points(*np.empty((2, *operator.shape), bool))
        return apply_operator(operator, variable, self.grid.positions, entries).transpose(..., *entries.dims).data
