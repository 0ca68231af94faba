"""Write datasets as netCDF or Zarr."""

import json
import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from xinterp.engine.streaming import BLOCK_BYTES
from xinterp.io.netcdf.reader import require_zarr

# A compressed chunk is unpacked whole, so it holds a single map unless maps are smaller than this.
_LEAST_CHUNK_VALUES = 10_000
# The last chunk along each axis is stored whole, however little of it is used.
_MOST_PADDING = 1.03
# Deflating a variable adds an index of about 2 kB. Beside a larger file than the second, no overhead counts.
_WORTH_DEFLATING_BYTES, _LEAN_BYTES = 4096, 4 * 2**20
_ZARR_CODECS = ("chunks", "shards", "compressor", "compressors", "filters", "serializer")


def _even_blocks(variable: xr.Variable) -> tuple[int, ...]:
    """Give a dask variable blocks of one shape, so that no stored chunk is written by two of them."""
    shape = tuple(max(1, *sizes) for sizes in variable.chunks or ())
    variable.data = variable.data.rechunk(shape, method="tasks")
    return shape


def _blocks_suit_storage(variable: xr.Variable) -> bool:
    chunks = variable.chunks or ()
    are_even = all(set(sizes[:-1]) <= {max(sizes)} for sizes in chunks)
    block, count = math.prod(map(max, chunks)), math.prod(map(len, chunks))
    is_worthwhile = count > 1 and block >= _LEAST_CHUNK_VALUES and block * count <= _MOST_PADDING * variable.size
    return are_even and is_worthwhile and variable.dtype.kind in "biuf"


def _netcdf_attributes(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """Zarr's attributes are any JSON. Those that netCDF has no type for become JSON text."""

    def fits(value: object) -> bool:
        if isinstance(value, list):
            return not any(isinstance(each, bool | dict | list | None) for each in value) and (
                len({isinstance(each, str) for each in value}) < 2
            )
        return not isinstance(value, bool | dict | None)

    return {key: value if fits(value) else json.dumps(value, ensure_ascii=False) for key, value in attrs.items()}


def write_netcdf(dataset: xr.Dataset, path: Path, compress: int | None, group: str | None = None) -> None:
    """A `group` is added to a file whose root is written already."""
    from xinterp.io.netcdf.direct import saving

    dataset.attrs = _netcdf_attributes(dataset.attrs)
    for variable in dataset.variables.values():
        variable.attrs = _netcdf_attributes(variable.attrs)
        # A variable that is not stored in chunks is written twice: first with its fill value throughout.
        if variable.chunks and variable.size and (variable.encoding.get("zlib") or _blocks_suit_storage(variable)):
            _store_by_maps(variable, _even_blocks(variable))
        elif _is_new_deflated_stack(variable):
            _store_by_maps(variable, variable.shape)
    if saving.suits(dataset):
        saving.save(dataset, path, group)
    elif any(variable.chunks for variable in dataset.variables.values()):
        dataset.to_netcdf(path, mode="a" if group else "w", group=group, engine="netcdf4")
    else:
        saving.save_by_library(dataset, path, group)


def write_lean_netcdf(dataset: xr.Dataset, path: Path, compress: int | None) -> None:
    """With deflated coordinates, or in the classic format if that is smaller and loses nothing."""
    for each in dataset.coords.variables.values():
        if each.dtype.kind in "biufMm" and each.nbytes > _WORTH_DEFLATING_BYTES:
            each.encoding.update(zlib=True, complevel=6, shuffle=True, contiguous=False)
    write_netcdf(dataset, path, compress)
    if dataset.nbytes > _LEAN_BYTES:
        return
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            dataset.to_netcdf(classic := Path(folder, "classic.nc"), format="NETCDF3_64BIT", engine="netcdf4")
        except (ValueError, TypeError, AttributeError, RuntimeError, OSError):
            return  # It has no type for some label or attribute.
        ours, other = (xr.load_dataset(each.absolute(), engine="netcdf4") for each in (path, classic))
        if classic.stat().st_size < path.stat().st_size and ours.identical(other):
            path.write_bytes(classic.read_bytes())


def _is_new_deflated_stack(variable: xr.Variable) -> bool:
    """For which the library would choose chunks that cut across its maps."""
    encoding = variable.encoding
    has_own_chunks = encoding.get("chunksizes") and encoding.get("original_shape", variable.shape) == variable.shape
    is_stack = variable.ndim > 1 and variable.size > 0 and variable.dtype.kind in "biuf"
    return bool(is_stack and encoding.get("zlib") and not has_own_chunks) and (variable.nbytes <= 4 * BLOCK_BYTES)


def _store_by_maps(variable: xr.Variable, block: tuple[int, ...]) -> None:
    shape = list(block)
    for axis in range(len(shape) - 2):
        if math.prod(shape[axis + 1 :]) >= _LEAST_CHUNK_VALUES:
            shape[axis] = 1
    variable.encoding.update(chunksizes=tuple(shape), original_shape=variable.shape, contiguous=False)


def write_zarr(dataset: xr.Dataset, path: Path, compress: int | None, group: str | None = None) -> None:
    require_zarr()
    from zarr.codecs import BloscCodec
    from zarr.storage import LocalStore

    for variable in dataset.variables.values():
        # The source's codecs may be those of another version of Zarr.
        for key in _ZARR_CODECS:
            variable.encoding.pop(key, None)
        if compress is not None and variable.dtype.kind in "biuf":
            variable.encoding["compressors"] = [BloscCodec(cname="zstd", clevel=compress)] if compress else None
        if variable.chunks:
            _even_blocks(variable)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(Consolidated metadata|Zarr V3 specification)")
        # Given as text, a name with :: in it would be read as a URL.
        dataset.to_zarr(LocalStore(path), group=group)
