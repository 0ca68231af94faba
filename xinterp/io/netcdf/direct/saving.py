"""Save a dataset: xarray encodes it, the library lays the file out, and the lazy variables go to their sinks."""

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
    lazy = [each for each in dataset.variables.values() if each.chunks is not None]
    work = sum(each.nbytes * (_COST_OF_DEFLATING if each.encoding.get("zlib") else 1) for each in lazy)
    return bool(lazy) and all(map(_is_plain, lazy)) and worth.repays(work) and hdf5.is_available()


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
    """Stands for xarray's own: writes what is in memory, and keeps the rest, encoded, by name."""

    def __init__(self) -> None:
        self.lazy: dict[str, Any] = {}

    def add(self, source: Any, target: Any) -> None:
        if hasattr(source, "dask"):
            self.lazy[target.variable_name] = source
        else:
            target[...] = source


def save(dataset: xr.Dataset, path: Path, group: str | None = None) -> None:
    """A `group` is added to a file whose root is written already."""
    unlimited, writer = dataset.encoding.get("unlimited_dims") or (), _Writer()
    unlimited = {unlimited} if isinstance(unlimited, str) else set(unlimited)
    library = NetCDF4DataStore.open(str(path.absolute()), "a" if group else "w", group=group, lock=NETCDF4_PYTHON_LOCK)
    try:
        dataset.dump_to_store(library, writer=writer, unlimited_dims=unlimited & set(dataset.dims))
    finally:
        library.close()
    with OutputFile(path.absolute(), cluster_lock(str(path))) as file:
        sinks = [Sink(file, group or "/", name, values.shape) for name, values in writer.lazy.items()]
        store(list(writer.lazy.values()), sinks)
        for sink in sinks:
            sink.check_whole()
