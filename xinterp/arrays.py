"""Names for the array types that pass between the layers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
DType: TypeAlias = np.dtype[Any]


def read_only(array: Array) -> Array:
    """A view that cannot be written: inputs stay safe, and a kernel compiles once for both kinds."""
    view = array.view()
    view.flags.writeable = False
    return view
