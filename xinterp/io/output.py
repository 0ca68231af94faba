"""Write datasets as netCDF or Zarr."""

import json
import math
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.errors import XinterpError, byte_size
from xinterp.io.atomic import atomically
from xinterp.io.netcdf import require_zarr

# A compressed chunk is unpacked whole, so it holds a single map unless maps are smaller than this.
_LEAST_CHUNK_VALUES = 10_000
# The last chunk along each axis is stored whole, however little of it is used.
_MOST_PADDING = 1.03
_ZARR_CODECS = ("chunks", "shards", "compressor", "compressors", "filters", "serializer")


def write_dataset(dataset: xr.Dataset, path: Path, compress: int | None = None) -> None:
    """As Zarr if the name ends in .zarr, else as netCDF. `compress` is a level from 0, for none, to 9."""
    dataset = dataset.copy()
    for name, variable in dataset.variables.items():
        # xarray would give every float a fill value, which CF forbids for coordinates and their bounds.
        if name in dataset.coords or variable.encoding.get("dtype") is not None:
            variable.encoding.setdefault("_FillValue", None)
        # xarray reads two markers of missing values, but writes only one.
        if "missing_value" in variable.encoding:
            marker = np.ravel(variable.encoding.pop("missing_value"))[0]
            fill = variable.encoding.get("_FillValue")
            variable.encoding["missing_value"] = marker if fill is None else fill
        if compress is not None and variable.ndim and variable.dtype.kind in "biuf":
            variable.encoding.update(zlib=compress > 0, complevel=compress, shuffle=compress > 0, contiguous=False)
    with atomically(path) as partial:
        _require_disk(dataset, partial)
        try:
            if path.suffix.lower() == ".zarr":
                _write_zarr(dataset, partial, compress)
            else:
                _write_netcdf(dataset, partial)
        except RuntimeError as error:
            raise XinterpError(
                f"Reading or writing failed while making {path.name} ({error}). "
                "Check that the input is whole and that the disk has room."
            ) from error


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


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset.attrs = _netcdf_attributes(dataset.attrs)
    for variable in dataset.variables.values():
        variable.attrs = _netcdf_attributes(variable.attrs)
        # A variable that is not stored in chunks is written twice: first with its fill value throughout.
        if variable.chunks and variable.size and (variable.encoding.get("zlib") or _blocks_suit_storage(variable)):
            shape = list(_even_blocks(variable))
            for axis in range(len(shape) - 2):
                if math.prod(shape[axis + 1 :]) >= _LEAST_CHUNK_VALUES:
                    shape[axis] = 1
            variable.encoding.update(chunksizes=tuple(shape), original_shape=variable.shape, contiguous=False)
    dataset.to_netcdf(path, engine="netcdf4")


def _write_zarr(dataset: xr.Dataset, path: Path, compress: int | None) -> None:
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
        dataset.to_zarr(LocalStore(path))


def _require_disk(dataset: xr.Dataset, path: Path) -> None:
    free = shutil.disk_usage(path.parent).free
    compressed = any(variable.encoding.get("zlib") for variable in dataset.variables.values())
    # Deflate rarely does better than ten to one on interpolated values.
    if dataset.nbytes > free * (10 if compressed else 1):
        raise XinterpError(
            f"The result takes {byte_size(dataset.nbytes)}, but the disk has {byte_size(free)} free. "
            "Choose a larger step, smaller bounds or fewer variables."
        )
