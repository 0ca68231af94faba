"""xarray's netCDF4 engine, with arrays that read their own bytes where they can."""

import functools
import io
import math
import threading
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint, CachingFileManager, NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK, NetCDF4ArrayWrapper
from xarray.backends.store import StoreBackendEntrypoint
from xarray.core import indexing

from xinterp.arrays import Array, DType
from xinterp.errors import XinterpError, byte_size
from xinterp.io.netcdf.direct import classic, hdf5, worth
from xinterp.io.netcdf.direct.chunks import Chunked
from xinterp.io.netcdf.direct.source import DamageError, Source, open_in_library
from xinterp.io.netcdf.direct.strided import Box, Strided
from xinterp.io.netcdf.direct.unpacking import in_one_pass

_finding = threading.Lock()


@functools.lru_cache(maxsize=64)
def _hdf5_layout(
    source: Source, group: str, name: str, shape: tuple[int, ...], dtype: DType
) -> Strided | Chunked | None:
    """Kept by each process, since on a cluster every task may bring its own copy of the array."""
    with source.opened() as file:
        return hdf5.layout_of(file, group, name, shape, dtype, (source, group, name)) if file else None


class StoredArray(BackendArray):
    """The stored values of a variable, exactly as the library gives them."""

    def __init__(self, library: Any, source: Source, group: str, name: str, layout: Strided | None) -> None:
        """`layout` is that in a classic file."""
        self._library, self._source, self._group, self._name, self._classic = library, source, group, name, layout
        self.shape, self.dtype = library.shape, library.dtype
        self._is_worthwhile: bool | None = None

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        try:
            if (box := _box(key, self.shape)) and (layout := self._layout()):
                with self._source.opened() as file:
                    if file:
                        values = self._read_box(file, layout, box)
                        return values[(*(slice(None) if isinstance(each, slice) else 0 for each in key), ...)]
            return self._by_library(key)
        except (DamageError, OSError, RuntimeError) as error:
            raise self._source.damaged(self._name, error) from error

    def _layout(self) -> Strided | Chunked | None:
        if not isinstance(self.dtype, np.dtype) or self.dtype.kind not in "iuf":
            return None
        size = math.prod(self.shape) * self.dtype.itemsize
        if self._classic:
            return self._classic if size >= worth.LEAST_VARIABLE_BYTES else None
        with _finding:
            if self._is_worthwhile is None:
                self._is_worthwhile = worth.repays(size)
            if self._is_worthwhile:
                return _hdf5_layout(self._source, self._group, self._name, self.shape, self.dtype)
        return None

    def _read_box(self, file: io.FileIO, layout: Strided | Chunked, box: Box) -> Array:
        out = np.empty([part.stop - part.start for part in box], self.dtype)
        left = layout.read(file, box, out) or []
        for within in left:
            key = (slice(a.start + b.start, a.start + b.stop) for a, b in zip(box, within, strict=True))
            out[within] = self._by_library(tuple(key))
        return out

    def _by_library(self, key: tuple[Any, ...]) -> Any:
        """Its handle still leads to a file that was replaced or removed, but not past a change within the file."""
        try:
            return self._library[indexing.OuterIndexer(key)]
        finally:
            self._source.is_in_place()


def _box(key: tuple[Any, ...], shape: tuple[int, ...]) -> Box | None:
    """None unless the key picks some values, and all that lie between them."""
    box = []
    for each, size in zip(key, shape, strict=True):
        if isinstance(each, slice):
            picked = range(size)[each]
        elif isinstance(each, int | np.integer) and -size <= each < size:
            picked = range(each % size, each % size + 1)
        else:
            return None
        if not picked or (picked.step != 1 and len(picked) > 1):
            return None
        box.append(slice(picked[0], picked[0] + len(picked)))
    return tuple(box)


class _Store(NetCDF4DataStore):
    _held: Any = None

    def __init__(self, manager: Any, source: Source, group: str) -> None:
        super().__init__(manager, group=group, mode="r")  # type: ignore[no-untyped-call]
        self._source, self._place = source, group
        self._layouts: dict[str, Strided] = {}
        if self.format.startswith("NETCDF3"):
            self._layouts = dict(zip(self.ds.variables, _whole_classic(source).layouts, strict=True))

    def open_store_variable(self, name: str, var: Any) -> xr.Variable:
        found = super().open_store_variable(name, var)
        return xr.Variable(found.dims, indexing.LazilyIndexedArray(self._array(name)), found.attrs, found.encoding)

    def _array(self, name: str) -> StoredArray:
        return StoredArray(NetCDF4ArrayWrapper(name, self), self._source, self._place, name, self._layouts.get(name))

    def _acquire(self, needs_lock: bool = True) -> Any:
        return super()._acquire(needs_lock) if self._held is None else self._held  # type: ignore[no-untyped-call]

    def decoded(self, decoders: dict[str, Any]) -> xr.Dataset:
        # xarray would look the file up again for each attribute and variable.
        with self._manager.acquire_context():
            self._held = self.ds
            try:
                return self._decoded(decoders)
            finally:
                self._held = None

    def _decoded(self, decoders: dict[str, Any]) -> xr.Dataset:
        dataset = StoreBackendEntrypoint().open_dataset(self, **decoders)
        for name, variable in dataset.variables.items():
            if variable.ndim > 1 and variable.dtype.kind == "f" and variable.nbytes >= worth.LEAST_PROCESS_BYTES:
                attrs = self.open_store_variable(str(name), self.ds.variables[name]).attrs
                if (array := in_one_pass(self._array(str(name)), attrs, variable)) is not None:
                    variable._data = indexing.LazilyIndexedArray(array)  # type: ignore[assignment]
        return dataset


def _whole_classic(source: Source) -> classic.Classic:
    """The netCDF library reads zeros past the end of a truncated classic file, and says nothing."""
    with source.opened() as file:
        if file is None:
            raise source.changed()
        buffered = io.BufferedReader(file)
        try:
            header = classic.read_header(buffered)
        except DamageError as error:
            raise source.damaged("header", error) from error
        finally:
            buffered.detach()
    if source.size < header.end:
        raise XinterpError(
            f"{source.path.name} is truncated: it has {source.size:,} bytes, and its header describes {header.end:,} "
            f"({byte_size(header.end - source.size)} more). Fetch or write it again."
        )
    return header


class DirectEngine(BackendEntrypoint):
    """To pass as `engine=` to `xarray.open_dataset` or `xarray.open_groups`, with a path."""

    supports_groups = True
    open_dataset_parameters = (
        *("filename_or_obj", "drop_variables", "group", "mask_and_scale", "decode_times", "concat_characters"),
        *("decode_coords", "use_cftime", "decode_timedelta"),
    )

    def open_dataset(self, filename_or_obj: Any, *, group: str | None = None, **decoders: Any) -> xr.Dataset:
        return _opened(Path(filename_or_obj), f"/{(group or '').strip('/')}", decoders).popitem()[1]

    def open_groups_as_dict(self, filename_or_obj: Any, **decoders: Any) -> dict[str, xr.Dataset]:
        return _opened(Path(filename_or_obj), None, decoders)


def _opened(path: Path, only: str | None, decoders: dict[str, Any]) -> dict[str, xr.Dataset]:
    """One group, or all. Closing any closes the file."""
    source = Source.at(path)
    manager = CachingFileManager(open_in_library, source, mode="r", lock=NETCDF4_PYTHON_LOCK)
    try:
        names = [only] if only else _groups_from(manager.acquire())
        return {name: _Store(manager, source, name).decoded(decoders) for name in names}
    except BaseException:
        manager.close()
        raise


def _groups_from(group: Any) -> list[str]:
    return [group.path, *(name for child in group.groups.values() for name in _groups_from(child))]
