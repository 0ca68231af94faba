"""Take values out of pint's quantities and pandas' extension arrays. pint is known by its shape, and never imported."""

import operator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

HELD_AS = "xinterp_held_as"
"""The encoding in which a plain variable remembers what its values were taken from."""
QUANTITY, CATEGORICAL = "quantity", "categorical"


def _quantity_in(variable: xr.Variable) -> Any:
    # `.chunk()` puts dask round the quantity, and `.pint.chunk()` puts it inside.
    data: Any = variable._data
    held = data._meta if hasattr(type(data), "_meta") else data
    return held if hasattr(type(held), "magnitude") and hasattr(type(held), "units") else None


def plain(variable: xr.Variable) -> xr.Variable:
    """On a numpy or dask array, with pint's units as an attribute. Any other variable is returned as it is."""
    if not isinstance(variable.dtype, np.dtype):
        return _from_pandas(variable)
    if (quantity := _quantity_in(variable)) is None:
        return variable
    values = quantity.magnitude
    if quantity is not variable._data:
        values = variable.data.map_blocks(operator.attrgetter("magnitude"), meta=values)
    # Both pint and UDUNITS read this compact form, whatever format the user has chosen for display.
    units = format(quantity.units, "C").replace("dimensionless", "1")
    return xr.Variable(
        variable.dims, values, {**variable.attrs, "units": units}, {**variable.encoding, HELD_AS: QUANTITY}
    )


def _from_pandas(variable: xr.Variable) -> xr.Variable:
    values = variable.to_numpy()
    if values.dtype.kind == "O" and variable.dtype.kind in "biuf":
        values = np.where(pd.isna(values), np.nan, values).astype(np.float64)
    held_as = {HELD_AS: CATEGORICAL} if isinstance(variable.dtype, pd.CategoricalDtype) else {}
    return xr.Variable(variable.dims, values, variable.attrs, held_as)


def quantified_like(result: xr.Variable, original: xr.Variable) -> xr.Variable:
    """As a quantity in the units of `original`, if that is one."""
    if (quantity := _quantity_in(original)) is None:
        return result
    attrs = {key: value for key, value in result.attrs.items() if key != "units"}
    return xr.Variable(result.dims, type(quantity)(result.data, quantity.units), attrs, result.encoding)
