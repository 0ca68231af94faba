"""A map as a plain function of latitude and longitude."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.arrays import Array, read_only
from xinterp.engine.attributes import decoded
from xinterp.engine.eager import apply_to_array
from xinterp.engine.labels import only_field
from xinterp.engine.memory import require_room
from xinterp.grids.detect import Hints
from xinterp.grids.irregular import describe_source
from xinterp.grids.places import MAX_LONGITUDE, projected
from xinterp.grids.rectilinear import Rectilinear
from xinterp.grids.sites import paired_positions
from xinterp.kernels.pointwise import blend_site, nearest_site
from xinterp.resample.options import Options
from xinterp.resample.plan import check_point_method, point_sampler
from xinterp.resample.resampler import Resampler, check_blendable, pole_sign_of

_NUMBERS = (float, int)


class Interpolator:
    """``f(lat, lon)`` on floats and arrays, with no xarray overhead. Made by ``.pinterp.interpolator()``.

    The result has the source's other dimensions first, then the shape of the positions.
    """

    def __init__(self, obj: xr.DataArray | xr.Dataset, hints: Hints, options: Options) -> None:
        source = describe_source(obj, hints)
        name, variable = only_field(obj, source.horizontal, "An interpolator")
        check_point_method(source, options)
        check_blendable(name, variable, options)
        found, pole_sign = source.horizontal, pole_sign_of(variable, source.horizontal)
        self._variable = decoded(variable).transpose(..., *found.dims)
        self._sampler, self._projection = point_sampler(source, options, pole_sign), found.projection
        self._is_flat = len(found.dims) == 1
        # The one-site kernels serve a rectilinear grid in its own coordinates.
        self._is_plain = isinstance(source, Rectilinear) and found.projection is None
        if isinstance(source, Rectilinear):
            self._rows, self._columns = Resampler(source.rows, source.columns, options, pole_sign).tables()
        self._nearest = options.method == "nearest"
        self._settings = options.method == "bicubic", pole_sign, options.threshold
        self._y_limit, self._x_limit = (90.0, MAX_LONGITUDE) if found.geographic else (1e300, 1e300)
        self._may_raise = options.outside == "raise"

    @functools.cached_property
    def _data(self) -> Array:
        """Read at the first call, so that making an interpolator computes nothing."""
        if not self._variable._in_memory:
            require_room(self._variable.shape, self._variable.dtype.itemsize, "An interpolator's source")
        data = self._variable.load().to_numpy()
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
        own = (y, x) if self._projection is None else projected(self._projection, y, x)
        values = apply_to_array(self._sampler(*own), self._data)
        return values.reshape(values.shape[:-1] + y.shape)[()]
