"""The stored form of a decomposition: a flat Dataset that plain netCDF holds. docs/eof-files.md describes it."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import DType
from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.detect import Hints
from xinterp.cf.layouts.meshes import variables_of
from xinterp.eof.coded.header import Header
from xinterp.eof.series import Series
from xinterp.errors import XinterpError

X, Y, MAP, TIME = "<x>", "<y>", "<map>", "<time>"
MAP_PREFIX = "map_"
_UNITS, _SQUARED = "{}", "({})^2"
# The forms of each version. Those of the first are told apart by their variables.
_FORMS = {"1": (None,), "eof/1": (None,), "eof/2": ("bytes", "time")}

# Each variable's own dimensions, its long name, and its units in terms of the map's.
VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "U_p": ((X, "mode"), "leading eigenvectors", ""),
    "V_p": (("mode", Y), "projection of the data on the leading eigenvectors", _UNITS),
    "mean": ((MAP,), "mean that was removed", _UNITS),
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
    "node_weight": ((MAP,), "share of each node in the variance", ""),
    "damping": (("mode",), "factor on each mode in the estimates of missing values", ""),
    "filled_count": ((), "missing values that were estimated", ""),
    "fill_mode_count": ((), "modes that they were estimated from", ""),
    "fill_rounds": ((), "rounds that the estimates took to settle", ""),
    "held_out_count": ((), "valid values that were hidden, to test the estimates", ""),
    "held_out_sigma": ((), "root mean square error of their estimates", _UNITS),
    "stream": (("byte",), "the blocks, one after another", ""),
    "block_size": (("block",), "bytes in each block", ""),
}
IN_TIME = {"U_p": (TIME, "mode"), "V_p": ("mode", MAP)}
# Each dimension's first label, and its long name.
COUNTED = {
    "mode": (1, "number of the mode"),
    "rank": (1, "number of modes"),
    "residual_bin": (-5, "multiple of sigma"),
    "lon_term": (0, "term of the longitude series"),
    "lat_term": (0, "term of the latitude series"),
}
PLACING = ("lon_origin", "lon_span", "lat_origin", "lat_span")


@dataclass(frozen=True)
class Description:
    """What a stored Dataset says about the map that it came from."""

    name: str | None
    dims: list[str]
    dtype: DType
    attrs: dict[str, Any]
    hints: Hints
    series: tuple[Series, Series] | None
    samples: tuple[str, ...]
    """The dimensions along which an EOF in time was taken."""
    form: str | None
    weights: str | None
    coords: list[str]


def hints_for(y: str, x: str, geographic: bool, periodic: bool | None, crs: str | None) -> Hints:
    return Hints(y, x, periodic=periodic) if geographic else Hints(y=y, x=x, crs=crs)


def describe_stored(stored: xr.DataArray | xr.Dataset) -> Description:
    attrs, marker = stored.attrs, stored.attrs.get(FORMAT_ATTRIBUTE)
    if marker is None or not isinstance(stored, xr.Dataset):
        raise XinterpError(
            f"This is not a stored decomposition: it is no Dataset with the attribute {FORMAT_ATTRIBUTE!r}. "
            "Pass the whole of what eof() or compress() gave, or a file written from it."
        )
    unknown = XinterpError(
        f"The stored format is {str(marker)!r}, and this is none of the forms that this xinterp reads, which are those "
        "of 'eof/1' and 'eof/2'. If the file is from a newer release, upgrade xarray-pinterp."
    )
    if str(marker) not in _FORMS:
        raise unknown
    if any(np.unique(stored[name]).size != 1 for name in PLACING if name in variables_of(stored)):
        raise XinterpError(
            "The stored maps were made on different grids, or in different longitude conventions, and then joined. "
            "Reconstruct each file on its own, and join the results."
        )
    try:
        about = _description(stored, json.loads(attrs["xinterp_source"]))
    except (KeyError, TypeError, ValueError, AttributeError, SyntaxError) as error:
        raise XinterpError(
            f"The stored decomposition has a missing or damaged part ({error}). Keep its attributes, origins and spans."
        ) from error
    if about.form not in _FORMS[str(marker)]:
        raise unknown
    return about


def _description(stored: xr.Dataset, source: dict[str, Any]) -> Description:
    attrs, time, form = stored.attrs, source["time"], source.get("form")
    return Description(
        name=source["name"],
        dims=list(source["dims"]),
        dtype=np.dtype(source["dtype"]),
        attrs={key.removeprefix(MAP_PREFIX): attrs[key] for key in attrs if key.startswith(MAP_PREFIX)},
        hints=hints_for(source["lat"], source["lon"], source["geographic"], source["periodic"], source.get("crs")),
        series=None if time or form else _series(stored, attrs["lon_series"] == "fourier"),
        samples=(time,) if isinstance(time, str) else tuple(time or ()),
        form=form,
        weights=source.get("weights"),
        coords=list(source.get("coords", ())),
    )


def _series(stored: xr.DataArray | xr.Dataset, periodic: bool) -> tuple[Series, Series]:
    numbers = [float(stored[name].to_numpy().flat[0]) for name in PLACING]
    return Series(periodic, numbers[0], numbers[1]), Series(False, numbers[2], numbers[3])


def with_modes_and_coords(stored: xr.Dataset, about: Description) -> xr.Dataset:
    """As it was stored, even if one mode was selected, or a reader took the coordinates for data."""
    stored = stored.set_coords([name for name in about.coords if name in stored.data_vars])
    if about.form == "bytes" or "mode" not in stored.coords or "mode" in stored.dims:
        return stored
    names = [name for name in VARIABLES if name in stored and "mode" in VARIABLES[name][0]]
    return stored.assign({name: stored[name].expand_dims("mode") for name in names})


def template_of(stored: xr.Dataset, about: Description) -> xr.DataArray:
    """The source's labels round values that take no memory."""
    hints, sizes = about.hints, dict(stored.sizes)
    if about.form == "bytes":
        header = Header.read(stored)
        present: list[Any] = header.dims
        sizes |= dict(zip(header.dims, header.tiling.shape, strict=True))
    else:
        factor = next((name for name in ("U_p", "lon_fourier", "mean") if name in stored), None)
        names = factor, hints.lat or hints.y, hints.lon or hints.x
        held = [stored.variables[name] for name in names if name in stored.variables]
        present = [dim for each in held for dim in each.dims if dim not in ("mode", "lon_term")]
    # Stored files may have been joined along a new dimension, or cut to one step of an old one.
    dims = list(dict.fromkeys([*(dim for dim in present if dim not in about.dims), *about.dims]))
    dims = [dim for dim in dims if dim in present]
    coords = {
        name: each
        for name, each in stored.coords.items()
        if set(each.dims) <= set(dims) and (about.form == "bytes" or name not in ("mode", "rank"))
    }
    shape = [sizes[dim] for dim in dims]
    if math.prod(shape) >= 2**59:
        raise XinterpError(f"The stored form claims the shape {tuple(shape)}, which nothing can hold. It is damaged.")
    attrs = {key: value for key, value in about.attrs.items() if not key.startswith("valid_")}
    return xr.DataArray(np.broadcast_to(np.zeros((), about.dtype), shape), coords, dims, about.name, attrs)
