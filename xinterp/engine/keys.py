"""Name dask's tasks, so that distinct inputs never share a key."""

import functools
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from types import MethodType
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize


def token_of(*values: object) -> str:
    return str(tokenize(_spelled_out(values)))


def _spelled_out(value: Any) -> object:
    """With the strides of every array: dask hashes the bytes as they lie, the same for a square and its transpose."""
    if isinstance(value, np.ndarray):
        return np.asarray(value), value.strides
    if isinstance(value, xr.Variable):
        return value.dims, value.attrs, _spelled_out(value.data)
    if isinstance(value, tuple | list):
        return type(value).__name__, *map(_spelled_out, value)
    if isinstance(value, dict):
        return {key: _spelled_out(each) for key, each in value.items()}
    if isinstance(value, functools.partial):
        return _spelled_out((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return value.__name__, _spelled_out(value.__self__)
    if is_dataclass(value) and not isinstance(value, type):
        return type(value), *(_spelled_out(getattr(value, each.name)) for each in fields(value))
    # dask pickles any other object, and a pickle records the order of its arrays.
    return value


def blockwise(label: str, function: Callable[..., Any], index: tuple[int, ...], *arguments: Any, **options: Any) -> Any:
    """`dask.array.blockwise`, under a name that all its arguments go into."""
    name = f"{label}-{token_of(function, index, arguments, options)}"
    return dask.array.blockwise(function, index, *arguments, name=name, **options)


def once_in_graph(value: object, name: str) -> Any:
    """An argument that all the tasks of a blockwise call share."""
    # Were it a root of the graph, dask would make every task of the call to fuse them with it, even to compute one.
    held = dask.delayed(value, name=f"held-{name}", traverse=False)
    return dask.delayed(_itself, pure=True)(held, dask_key_name=name)


def _itself(value: object) -> object:
    return value
