"""Make a target of scattered points."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.arrays import Array
from xinterp.cf.conventions import GEOGRAPHIC, POSITION_NAMES, RADIANS, Labels, text_attribute
from xinterp.cf.values.wrappers import plain
from xinterp.errors import XinterpError
from xinterp.machine.threads import copy_on_threads


def points(lat: ArrayLike, lon: ArrayLike) -> xr.Dataset:
    """Scattered places to use as a target.

    Parameters
    ----------
    lat, lon
        Degrees; y and x for a source on a plane. Scalars give no dimension, 1-D arrays give ``point``,
        and N-D arrays give ``point_0``, ``point_1`` and so on. DataArrays broadcast by name and keep
        their coordinates.

    Returns
    -------
    xarray.Dataset
        The coordinates ``lat`` and ``lon``.

    Examples
    --------
    >>> dict(points([51.5, 48.9], [-0.1, 2.4]).sizes)
    {'point': 2}
    """
    return build_points(lat, lon, GEOGRAPHIC)


def build_points(lat: ArrayLike, lon: ArrayLike, labels: Labels) -> xr.Dataset:
    """The points as a Dataset, under the given names and attributes."""
    if isinstance(lat, xr.DataArray) or isinstance(lon, xr.DataArray):
        target = _labelled_points(lat, lon, labels)
    else:
        y, x = paired_positions(lat, lon)
        dims = point_dims(y.ndim)
        # Copies, or a caller who reuses a buffer would relabel earlier results.
        coords = {
            name: (dims, copy_on_threads(each), attrs) for (name, attrs), each in zip(labels, (y, x), strict=True)
        }
        target = xr.Dataset(coords=coords)
    # Other latitudes may ride along as labels, so say which pair is meant.
    target.encoding[POSITION_NAMES] = tuple(name for name, _ in labels)
    return target


def point_dims(count: int) -> tuple[str, ...]:
    return ("point",) if count == 1 else tuple(f"point_{axis}" for axis in range(count))


def paired_positions(lat: ArrayLike, lon: ArrayLike) -> tuple[Array, Array]:
    """Two float arrays of one shape."""
    y, x = _as_floats("lat", lat), _as_floats("lon", lon)
    if y.shape == x.shape:
        return y, x
    try:
        shape = np.broadcast_shapes(y.shape, x.shape)
    except ValueError:
        raise XinterpError(
            f"lat has shape {y.shape} and lon {x.shape}, but each point needs one of each. "
            "For every combination, pass lat[:, None] and lon, or regrid to a grid."
        ) from None
    return np.broadcast_to(y, shape), np.broadcast_to(x, shape)


def _as_floats(name: str, values: ArrayLike) -> Array:
    try:
        if hasattr(type(values), "m_as"):
            # A quantity of pint's. Lengths are in the plane's own units.
            values = values.m_as("degree") if values.dimensionless and not values.unitless else values.magnitude  # type: ignore[union-attr]
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(values.mask, np.nan, values.data)
        array = np.asarray(values)
        if array.dtype.kind == "f":
            return array
        if array.dtype.kind in "iu" or (array.dtype.kind == "O" and array.ndim):
            return array.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise XinterpError(f"{name} is {values!r:.80}, and positions must be real numbers. Pass decimal degrees.")


def _labelled_points(lat: ArrayLike, lon: ArrayLike, labels: Labels) -> xr.Dataset:
    labelled = lat if isinstance(lat, xr.DataArray) else lon
    assert isinstance(labelled, xr.DataArray)
    y, x = _like(labelled, "lat", lat), _like(labelled, "lon", lon)
    try:
        y, x = xr.align(y, x, join="exact", copy=False)
    except ValueError as error:
        raise XinterpError(
            "lat and lon differ in length or labels along a dimension that they share. "
            "Align them, or rename the dimension of one to get every combination."
        ) from error
    carried = xr.merge([y.coords.to_dataset(), x.coords.to_dataset()], compat="override", join="exact")
    positions = {}
    for (name, attrs), given in zip(labels, (y, x), strict=True):
        variable = plain(given.variable).to_base_variable()
        units = text_attribute(variable.attrs, "units")
        if name not in variable.dims:
            variable = variable.set_dims({**y.sizes, **x.sizes})
        kept = {"units": "radian"} if units in RADIANS else {}
        positions[name] = xr.Variable(variable.dims, variable.data, {**attrs, **kept})
    if any(name in carried.xindexes and name not in carried.dims for name in positions):
        carried = carried.reset_index([dim for dim in carried.dims if dim in carried.xindexes])
    return carried.drop_vars(list(positions), errors="ignore").assign_coords(positions)


def _like(labelled: xr.DataArray, name: str, values: ArrayLike) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return values
    array = _as_floats(name, values)
    if array.ndim and array.shape != labelled.shape:
        raise XinterpError(
            f"{name} has shape {array.shape}, but the other position is a DataArray of shape {labelled.shape}. "
            "Pass two DataArrays, or arrays of one shape."
        )
    return xr.DataArray(array, dims=labelled.dims if array.ndim else ())
