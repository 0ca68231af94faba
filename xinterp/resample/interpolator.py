"""A map as a plain function of latitude and longitude."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.arrays import Array, read_only
from xinterp.cf.detect import Hints
from xinterp.cf.fields import only_field
from xinterp.cf.grid import read_marked
from xinterp.cf.missing import without_unwritten
from xinterp.cf.targets.points import paired_positions
from xinterp.cf.values.directions import COMPONENT
from xinterp.cf.values.meaning import Meaning
from xinterp.engine.eager import apply_to_array
from xinterp.errors import warn
from xinterp.grids.checks import MAX_LONGITUDE
from xinterp.kernels.pointwise import blend_site, nearest_site
from xinterp.machine.memory import require_room
from xinterp.resample.options import Options

_NUMBERS = (float, int)


class Interpolator:
    """``f(lat, lon)`` on floats and arrays, with no xarray overhead. Made by ``.pinterp.interpolator()``.

    The result has the source's other dimensions first, then the shape of the positions.
    """

    def __init__(self, obj: xr.DataArray | xr.Dataset, hints: Hints, options: Options) -> None:
        obj, grid = read_marked(obj, hints)
        found = grid.positions
        field = only_field(obj, found, "An interpolator")
        options = options.for_field(field)
        options.check_points(grid)
        if (component := field.stored.encoding.get(COMPONENT)) and component.doubt:
            warn(component.doubt)
        self._as_bearings = field.as_bearings if field.meaning is Meaning.BEARING and options.row.blends else None
        self._variable = options.values_of(field).transpose(..., *found.dims)
        self._operator, self._projection = functools.partial(options.at_points, grid, field.pole_sign), found.projection
        self._is_flat = len(found.dims) == 1
        # The one-site kernels serve a rectilinear grid in its own coordinates.
        self._is_plain = bool(grid.axes) and found.projection is None
        if self._is_plain:
            self._rows, self._columns = grid.tables(options.row.degree, options.outside)
        self._nearest = not options.row.blends
        self._settings = options.row.degree > 1, field.pole_sign, options.threshold
        self._y_limit, self._x_limit = (90.0, MAX_LONGITUDE) if found.geographic else (1e300, 1e300)
        self._may_raise = options.outside == "raise"

    @functools.cached_property
    def _data(self) -> Array:
        """Read at the first call, so that making an interpolator computes nothing."""
        if not self._variable._in_memory:
            require_room(self._variable.shape, self._variable.dtype.itemsize, "An interpolator's source")
        data = without_unwritten(self._variable.load().to_numpy())
        return data[..., None, :] if self._is_flat else data

    @functools.cached_property
    def _single_map(self) -> Array | None:
        """The data as the one-site kernels take them, if they are one map of real numbers."""
        data = self._data
        real = data.dtype in (np.float32, np.float64) or (data.dtype.kind in "iu" and data.dtype.isnative)
        return read_only(data[None]) if self._is_plain and data.ndim == 2 and real and data.flags.aligned else None

    def __getstate__(self) -> dict[str, Any]:
        # The cached views would each be pickled as a further copy of the map.
        return {key: value for key, value in vars(self).items() if key not in ("_data", "_single_map")}

    def __call__(self, lat: ArrayLike, lon: ArrayLike) -> Any:
        maps = self._single_map
        if (
            isinstance(lat, _NUMBERS)
            and isinstance(lon, _NUMBERS)
            and maps is not None
            and abs(lat) <= self._y_limit
            and abs(lon) <= self._x_limit
        ):
            if self._nearest:
                row, column = nearest_site(self._rows, self._columns, float(lat), float(lon))
                if row >= 0 and column >= 0:
                    return maps[0, row, column]
            else:
                value = blend_site(maps, 0, self._rows, self._columns, float(lat), float(lon), *self._settings)
                if not (self._may_raise and math.isnan(value)):
                    return np.float32(value) if maps.dtype == np.float32 else np.float64(value)
        y, x = paired_positions(lat, lon)
        own = (y, x) if self._projection is None else self._projection.checked_from_geographic(y, x)
        values = apply_to_array(self._operator(*own), self._data)
        values = self._as_bearings(values) if self._as_bearings else values
        return values.reshape(values.shape[:-1] + y.shape)[()]
