"""Write a dataset in the format that its name asks for."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.errors import XinterpError, byte_size, warn
from xinterp.io.archive import packed_as
from xinterp.io.atomic import atomically
from xinterp.io.extras import require_extra
from xinterp.io.formats import FORMATS, NETCDF, format_named
from xinterp.io.netcdf.writer import write_lean_netcdf, write_netcdf, write_zarr

_MARKERS = ("_FillValue", "missing_value")


def check_name(path: Path) -> None:
    """Before any work: that the format which it asks for can be written."""
    form = format_named(path)
    if form is None and path.suffix:
        written = ", ".join(f"{each.suffixes[0]} for {each.name}" for each in FORMATS if each.write)
        warn(
            f"{path.name} will be netCDF, whatever its name, since {path.suffix} is not written. "
            f"Choose from {written}. For a picture use --plot, and for CSV, xinterp sample."
        )
    elif form is not None and form.extra:
        require_extra(form.extra, f"{path.name} would be {form.name}")


def write_groups(groups: Mapping[str, xr.Dataset], path: Path, compress: int | None = None) -> None:
    """A tree, by its groups' paths, parents first."""
    write = write_zarr if (format_named(path) or NETCDF).write is write_zarr else write_netcdf
    with _writing(path) as partial:
        for name, dataset in groups.items():
            _require_disk(dataset := _encoded(dataset, compress), partial)
            write(dataset, partial, compress, name.strip("/") or None)


def holds_groups(path: Path) -> bool:
    return "group" in (format_named(path) or NETCDF).takes


def write_dataset(dataset: xr.Dataset, path: Path, compress: int | None = None, *, lean: bool = False) -> None:
    """As netCDF, unless the suffix is another format's. `compress` is a level from 0, for none, to 9.

    `lean` is for data that are compressed already, beside which the file's own overhead counts.
    """
    dataset, form = _encoded(dataset, compress), format_named(path) or NETCDF
    assert form.write is not None
    with _writing(path) as partial:
        _require_disk(dataset, partial)
        (write_lean_netcdf if lean and form is NETCDF else form.write)(dataset, partial, compress)
        if form.is_text:
            partial.write_bytes(packed_as(path, partial.read_bytes()))


def _encoded(dataset: xr.Dataset, compress: int | None) -> xr.Dataset:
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
        # Without a fill value, xarray would write the signed bits and leave out how to read them.
        if "_Unsigned" in variable.encoding and all(variable.encoding.get(key) is None for key in _MARKERS):
            variable.attrs["_Unsigned"] = variable.encoding.pop("_Unsigned")
        if compress is not None and variable.ndim and variable.dtype.kind in "biuf":
            variable.encoding.update(zlib=compress > 0, complevel=compress, shuffle=compress > 0, contiguous=False)
    return dataset


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    with atomically(path) as partial:
        try:
            yield partial
        except RuntimeError as error:
            raise XinterpError(
                f"Reading or writing failed while making {path.name} ({error}). "
                "Check that the input is whole and that the disk has room."
            ) from error


def _require_disk(dataset: xr.Dataset, path: Path) -> None:
    free = shutil.disk_usage(path.parent).free
    compressed = any(variable.encoding.get("zlib") for variable in dataset.variables.values())
    # Deflate rarely does better than ten to one on interpolated values.
    if dataset.nbytes > free * (10 if compressed else 1):
        raise XinterpError(
            f"The result takes {byte_size(dataset.nbytes)}, but the disk has {byte_size(free)} free. "
            "Choose a larger step, smaller bounds or fewer variables."
        )
