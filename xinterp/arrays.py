"""The array types that pass between the layers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
DType: TypeAlias = np.dtype[Any]

HUGE = 1e12
"""Any share of a value that was never written is larger. Kernels say whether a result was, which costs nothing."""


def read_only(array: Array) -> Array:
    """A view that cannot be written: inputs stay safe, and a kernel compiles once for both kinds."""
    view = array.view()
    view.flags.writeable = False
    return view


def float_dtype(source: DType) -> DType:
    """The type of any blend of such values."""
    if source.kind == "c":
        return np.dtype(np.complex64 if source.itemsize <= 8 else np.complex128)
    return np.dtype(np.float32 if source.kind == "f" and source.itemsize <= 4 else np.float64)


def missing_as_whole(values: Array) -> Array:
    """Complex values in which a NaN in either part is one in both."""
    return np.where(np.isnan(values), complex(np.nan, np.nan), values)


def starts_of(counts: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(counts)], dtype=np.int64)


def runs_of(starts: Indices, which: Indices, kept: Flags | None = None) -> tuple[Indices, Indices]:
    """For consecutive runs of entries: where the chosen runs start once they are put together, and their entries."""
    counts = (starts[which + 1] - starts[which]) * (1 if kept is None else kept)
    joined = starts_of(counts)
    return joined, np.arange(joined[-1]) + np.repeat(starts[which] - joined[:-1], counts)


def ranges(counts: Indices) -> tuple[Indices, Indices]:
    """For each item of consecutive groups of these sizes: its group, and its place in it."""
    groups = np.repeat(np.arange(counts.size), counts)
    return groups, np.arange(groups.size) - (np.cumsum(counts) - counts)[groups]


def sums_by(groups: Indices, values: Floats, size: int = 0) -> Floats:
    return np.asarray(np.bincount(groups, values, size), np.float64)
