"""The stored form of a decomposition: a flat Dataset that plain netCDF holds. docs/eof-files.md describes it."""

import json
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import DType, float_dtype
from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.detect import Hints
from xinterp.cf.fields import only_field
from xinterp.cf.grid import read_rectilinear
from xinterp.cf.layouts.meshes import variables_of
from xinterp.cf.metadata.old_grid import without_old_grid
from xinterp.cf.metadata.references import with_true_references
from xinterp.eof.series import Series
from xinterp.eof.surface import MapAxes
from xinterp.errors import XinterpError, listed

VERSION = 1

X, Y, TIME = "<x>", "<y>", "<time>"
_MAP_PREFIX = "map_"
_UNITS, _SQUARED = "{}", "({})^2"

# Each variable's own dimensions, its long name, and its units in terms of the map's.
_VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "U_p": ((X, "mode"), "leading eigenvectors", ""),
    "V_p": (("mode", Y), "projection of the data on the leading eigenvectors", _UNITS),
    "mean": ((Y, X), "mean that was removed", _UNITS),
    "eigenvalue": (("rank",), "eigenvalue", _SQUARED),
    "explained_variance_ratio": (("mode",), "share of the weighted variance", ""),
    "lon_fourier": (("lon_term", "mode"), "series coefficients along longitude", ""),
    "lat_fourier": (("mode", "lat_term"), "series coefficients along latitude", _UNITS),
    "lon_origin": ((), "position at which the longitude series starts", ""),
    "lon_span": ((), "length of half a period of its first harmonic", ""),
    "lat_origin": ((), "position at which the latitude series starts", ""),
    "lat_span": ((), "length of half a period of its first harmonic", ""),
    "mode_count": ((), "modes in use, p", ""),
    "sigma": ((), "root mean square error at the source's nodes", _UNITS),
    "max_error": ((), "largest error at the source's nodes", _UNITS),
    "coefficient_count": ((), "numbers needed, M", ""),
    "quality_factor": ((), "nodes for each number needed, q", ""),
    "series_sigma": ((), "root mean square error of the series at the source's nodes", _UNITS),
    "series_max_error": ((), "largest error of the series at the source's nodes", _UNITS),
    "series_coefficient_count": ((), "non-zero series coefficients", ""),
    "residual_sum_of_squares": (("rank",), "sum of squared residuals after this many modes", _SQUARED),
    "residual_sigma": (("rank",), "root mean square residual after this many modes", _UNITS),
    "residual_max_error": (("rank",), "largest residual after this many modes", _UNITS),
    "residual_histogram": (("rank", "residual_bin"), "nodes whose residual is nearest this multiple of sigma", ""),
}
_IN_TIME = {"U_p": (TIME, "mode"), "V_p": ("mode", Y, X)}
# Each dimension's first label, and its long name.
_COUNTED = {
    "mode": (1, "number of the mode"),
    "rank": (1, "number of modes"),
    "residual_bin": (-5, "multiple of sigma"),
    "lon_term": (0, "term of the longitude series"),
    "lat_term": (0, "term of the latitude series"),
}
_RESERVED = {*_VARIABLES, *_COUNTED}
_PLACING = ("lon_origin", "lon_span", "lat_origin", "lat_span")


class Original:
    """The variable being decomposed, and everything needed to label what is made of it."""

    def __init__(self, obj: xr.DataArray | xr.Dataset, hints: Hints, user: str) -> None:
        grid = read_rectilinear(obj, hints)
        field = only_field(obj, grid.positions, user)
        self.name, variable = field.name, field.stored
        if variable.dtype.kind not in "biuf" or variable.size == 0:
            raise XinterpError(
                f"{user} needs real numbers, and the data are {variable.dtype} with shape {variable.shape}. "
                "Select some, and take the parts of complex values separately."
            )
        field.check_measured(user, "Store it as it is")
        self.variable = with_true_references(field.values(), ())
        self.variable.attrs = without_old_grid(self.variable.attrs)
        self.axes, self.dtype = MapAxes(grid), float_dtype(self.variable.dtype)
        self._periodic = None if hints.periodic is None else bool(hints.periodic)
        self.y_dim, self.x_dim = grid.positions.dims
        whole = obj if isinstance(obj, xr.DataArray) else obj.set_coords([grid.rows.name, grid.columns.name])[self.name]
        on_grid = [name for name, each in whole.coords.items() if {self.y_dim, self.x_dim} & set(each.dims)]
        others = set(on_grid) - {grid.rows.name, grid.columns.name}
        self._coords = whole.coords.to_dataset().drop_vars(others).copy()
        for each in self._coords.variables.values():
            true = with_true_references(each, self._coords.variables)
            each.attrs, each.encoding = true.attrs, true.encoding
        if clash := _RESERVED & {*self._coords.variables, *variable.dims}:
            raise XinterpError(f"The stored form needs the name {listed(clash)} for itself. Rename that in the source.")

    def as_stack(self) -> xr.Variable:
        """(..., x, y): the paper's matrix has a row for each longitude."""
        return self.variable.transpose(..., self.x_dim, self.y_dim)

    def store(self, record: Mapping[str, Any], time: Hashable | None = None) -> xr.Dataset:
        names = {X: self.x_dim, Y: self.y_dim, TIME: time}
        leading = tuple(dim for dim in self.variable.dims if dim not in names.values())
        units, variables = self.variable.attrs.get("units"), {}
        x, y, shape = self.axes.x.series, self.axes.y.series, record["sigma"].shape
        # As variables, these follow their maps when files are joined; attributes would keep only the first's.
        placing = zip(_PLACING, (x.origin, x.span, y.origin, y.span), strict=True)
        record = {**record, **{name: np.full(shape, value) for name, value in placing if time is None}}
        for name, values in record.items():
            dims, long_name, unit_form = _VARIABLES[name]
            dims = dims if time is None else _IN_TIME.get(name, dims)
            attrs = {"long_name": long_name, **({"units": unit_form.format(units)} if units and unit_form else {})}
            encoding = {"zlib": True, "shuffle": True} if name.endswith("fourier") else {}
            variables[name] = xr.Variable(leading + tuple(names.get(dim, dim) for dim in dims), values, attrs, encoding)
        stored = xr.Dataset(variables, self._coords.coords, self._attributes(time))
        counted = {
            dim: (dim, np.arange(stored.sizes[dim]) + first, {"long_name": long_name})
            for dim, (first, long_name) in _COUNTED.items()
            if dim in stored.dims
        }
        return stored.assign_coords(counted)

    def _attributes(self, time: Hashable | None) -> dict[str, Any]:
        grid = self.axes.grid
        described = {
            "name": None if self.name is None else str(self.name),
            "dims": [str(dim) for dim in self.variable.dims],
            "dtype": self.dtype.name,
            "lat": str(grid.rows.name),
            "lon": str(grid.columns.name),
            "geographic": grid.positions.geographic,
            "periodic": self._periodic,
            "time": None if time is None else str(time),
        }
        return {
            FORMAT_ATTRIBUTE: f"eof/{VERSION}",
            "xinterp_source": json.dumps(described),
            "lon_series": "fourier" if self.axes.x.series.periodic else "cosine",
            **{f"{_MAP_PREFIX}{key}": value for key, value in self.variable.attrs.items()},
        }


@dataclass(frozen=True)
class Description:
    """What a stored Dataset says about the map that it came from."""

    name: str | None
    dims: list[str]
    dtype: DType
    attrs: dict[str, Any]
    hints: Hints
    series: tuple[Series, Series] | None
    time: str | None


def describe_stored(stored: xr.DataArray | xr.Dataset) -> Description:
    _check_format(stored)
    attrs = stored.attrs
    placing = [np.unique(stored[name]) for name in _PLACING if name in variables_of(stored)]
    if any(each.size != 1 for each in placing):
        raise XinterpError(
            "The stored maps were made on different grids, or in different longitude conventions, and then joined. "
            "Reconstruct each file on its own, and join the results."
        )
    try:
        source, periodic = json.loads(attrs["xinterp_source"]), attrs["lon_series"] == "fourier"
        names = source["lat"], source["lon"]
        return Description(
            name=source["name"],
            dims=source["dims"],
            dtype=np.dtype(source["dtype"]),
            attrs={key.removeprefix(_MAP_PREFIX): attrs[key] for key in attrs if key.startswith(_MAP_PREFIX)},
            hints=Hints(*names, periodic=source["periodic"]) if source["geographic"] else Hints(y=names[0], x=names[1]),
            series=None if source["time"] else _series(stored, periodic),
            time=source["time"],
        )
    except (KeyError, TypeError, ValueError) as error:
        raise XinterpError(
            f"The stored decomposition has a missing or damaged part ({error}). Keep its attributes, origins and spans."
        ) from error


def _series(stored: xr.DataArray | xr.Dataset, periodic: bool) -> tuple[Series, Series]:
    numbers = [float(stored[name].to_numpy().flat[0]) for name in _PLACING]
    return Series(periodic, numbers[0], numbers[1]), Series(False, numbers[2], numbers[3])


def _check_format(stored: xr.DataArray | xr.Dataset) -> None:
    marker = stored.attrs.get(FORMAT_ATTRIBUTE)
    if marker is None or not isinstance(stored, xr.Dataset):
        raise XinterpError(
            f"This is not a stored decomposition: it is no Dataset with the attribute {FORMAT_ATTRIBUTE!r}. "
            "Pass the whole of what eof() or compress() gave, or a file written from it."
        )
    match = re.fullmatch(r"(?:eof/)?(\d+)", str(marker))
    if match is None or int(match[1]) != VERSION:
        raise XinterpError(
            f"The stored format is {str(marker)!r}, and this xinterp reads decompositions up to version "
            f"'eof/{VERSION}'. If the file is from a newer release, upgrade xarray-pinterp."
        )
