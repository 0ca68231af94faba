"""Write files so that each appears whole or not at all."""

import secrets
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.errors import XinterpError, byte_size
from xinterp.io.netcdf import is_zarr, require_zarr


def check_destination(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, an output that would destroy something."""
    if not path.exists():
        return
    if any(each.exists() and path.samefile(each) for each in inputs):
        raise XinterpError(f"The output {path} is also an input. Choose another name.")
    if path.is_dir() and not is_zarr(path):
        raise XinterpError(f"The output {path} is a folder. Name a file in it.")
    if not path.is_file() and not path.is_dir():
        raise XinterpError(f"The output {path} is not a regular file. Choose another name.")
    if not overwrite:
        raise XinterpError(f"The output {path} exists. Pass --overwrite to replace it.")


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place if the block succeeds."""
    # A link is written through, and not replaced.
    path = path.resolve()
    partial = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if path.exists() and (path.is_dir() or partial.is_dir()):
            # A folder cannot be renamed over anything, so the old output steps aside first.
            old = path.rename(partial.with_suffix(".old"))
            partial.rename(path)
            _remove(old)
        else:
            partial.replace(path)
    except OSError as error:
        raise XinterpError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error
    finally:
        _remove(partial)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    elif path.exists():
        path.unlink()


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """As Zarr if the name ends in .zarr, else as netCDF."""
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
    with atomically(path) as partial:
        _require_disk(dataset, partial)
        if path.suffix.lower() == ".zarr":
            require_zarr()
            _write_zarr(dataset, partial)
        else:
            try:
                dataset.to_netcdf(partial, engine="netcdf4")
            except RuntimeError as error:
                raise XinterpError(
                    f"The netCDF library failed while making {path.name} ({error}). "
                    "Check that the input is whole and that the disk has room."
                ) from error


def _write_zarr(dataset: xr.Dataset, path: Path) -> None:
    for variable in dataset.variables.values():
        variable.encoding.pop("chunks", None)
        if variable.chunks is not None:
            # Zarr's chunks are all of one size.
            variable.data = variable.data.rechunk(tuple(max(sizes) for sizes in variable.chunks))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(Consolidated metadata|Zarr V3 specification)")
        dataset.to_zarr(path)


def _require_disk(dataset: xr.Dataset, path: Path) -> None:
    free = shutil.disk_usage(path.parent).free
    compressed = any(variable.encoding.get("zlib") for variable in dataset.variables.values())
    # Deflate rarely does better than ten to one on interpolated values.
    if dataset.nbytes > free * (10 if compressed else 1):
        raise XinterpError(
            f"The result takes {byte_size(dataset.nbytes)}, but the disk has {byte_size(free)} free. "
            "Choose a larger step, smaller bounds or fewer variables."
        )
