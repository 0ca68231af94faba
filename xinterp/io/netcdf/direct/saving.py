"""Save a dataset: xarray encodes it, the library lays the file out, and the lazy variables go to their sinks."""

import os
import re
from collections.abc import Container, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from xinterp.engine.streaming import cluster_lock, store
from xinterp.io.netcdf.direct import hdf5, worth
from xinterp.io.netcdf.direct.sink import OutputFile, Sink

# Other codecs, and the rounding that the library does as it writes.
_LIBRARY_ONLY = ("szip", "bzip2", "blosc", "zstd", "compression", "significant_digits")
# Against inflating or copying a byte.
_COST_OF_DEFLATING = 4


def suits(dataset: xr.Dataset) -> bool:
    lazy = [each for each in dataset.variables.values() if _is_for_a_sink(each)]
    work = sum(each.nbytes * (_COST_OF_DEFLATING if each.encoding.get("zlib") else 1) for each in lazy)
    return bool(lazy) and all(map(_is_plain, lazy)) and worth.repays(work) and hdf5.is_available()


def _is_for_a_sink(variable: xr.Variable) -> bool:
    is_slow_to_deflate = bool(variable.encoding.get("zlib")) and variable.nbytes >= worth.LEAST_VARIABLE_BYTES
    return variable.chunks is not None or (is_slow_to_deflate and variable._in_memory and _is_plain(variable))


def _is_plain(variable: xr.Variable) -> bool:
    encoding = variable.encoding
    return (
        variable.dtype.kind in "biufmM"
        and variable.size > 0
        and not any(encoding.get(key) for key in _LIBRARY_ONLY)
        and not any("least_significant_digit" in each for each in (encoding, variable.attrs))
        and not getattr(encoding.get("dtype", variable.dtype), "metadata", None)
    )


class _Writer:
    """Stands for xarray's own, and keeps the encoded values by name."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.targets: dict[str, Any] = {}

    def add(self, source: Any, target: Any) -> None:
        self.values[target.variable_name], self.targets[target.variable_name] = source, target


def save_by_library(
    dataset: xr.Dataset, path: Path, group: str | None = None, but: Container[Hashable] = ()
) -> dict[str, Any]:
    """Gives the encoded values of the variables in `but`, which are laid out and not written."""
    import netCDF4

    unlimited, writer = dataset.encoding.get("unlimited_dims") or (), _Writer()
    unlimited = {unlimited} if isinstance(unlimited, str) else set(unlimited)
    with NETCDF4_PYTHON_LOCK:
        file = netCDF4.Dataset(str(path.absolute()), "a" if group else "w")
    try:
        library = NetCDF4DataStore(file.createGroup(group) if group else file, mode="a", lock=NETCDF4_PYTHON_LOCK)
        dataset.dump_to_store(library, writer=writer, unlimited_dims=unlimited & set(dataset.dims))
        # Only now, since the library writes out all that is defined whenever values follow a definition.
        for name, target in writer.targets.items():
            if name not in but:
                target[...] = writer.values.pop(name)
    finally:
        with NETCDF4_PYTHON_LOCK:
            file.close()
    return writer.values


def save(dataset: xr.Dataset, path: Path, group: str | None = None) -> None:
    """A `group` is added to a file whose root is written already."""
    names = [name for name, each in dataset.variables.items() if _is_for_a_sink(each)]
    left = save_by_library(dataset, path, group, names)
    with _in_the_systems_words(), OutputFile(path.absolute(), cluster_lock(str(path))) as file:
        sinks = {name: Sink(file, group or "/", name, values.shape) for name, values in left.items()}
        if lazy := [name for name, values in left.items() if hasattr(values, "dask")]:
            store([left[name] for name in lazy], [sinks[name] for name in lazy])
        for name, sink in sinks.items():
            if name not in lazy:
                sink[tuple(slice(0, size) for size in sink.shape)] = left[name]
            sink.check_whole()


@contextmanager
def _in_the_systems_words() -> Iterator[None]:
    """HDF5 tells of a full disk in two lines of addresses and offsets."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        if found := re.search(r"errno = ([1-9]\d*)", str(error)):
            raise OSError(int(found[1]), os.strerror(int(found[1]))) from error
        raise
