"""Open global ionosphere maps in the IONEX format."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from xinterp.cf.conventions import LAT_ATTRS, LON_ATTRS
from xinterp.errors import XinterpError, warn
from xinterp.io.archive import PathLike, locate, paths_in
from xinterp.io.ionex.records import IonexFile, Reader

NAMES = re.compile(r"\.(\d\di|inx|ionex)(\.gz|\.z)?$", re.IGNORECASE)
_VARIABLES = {
    "TEC": ("tec", {"long_name": "vertical total electron content", "units": "TECU"}),
    "RMS": ("rms", {"long_name": "root mean square error of the total electron content", "units": "TECU"}),
    "HEIGHT": ("height_offset", {"long_name": "height of the layer above the header's", "units": "km"}),
}


def is_ionex(path: Path) -> bool:
    return b"IONEXVERSION/TYPE" in locate(path).head(400).translate(None, b"\0 \xc2\xa0")


def open_ionex(path: PathLike | Iterable[PathLike]) -> xr.Dataset:
    """Read IONEX 1.0 or 1.1: plain, gzipped or Unix-compressed.

    A truncated or corrupt file is an error that names the line; part of a day is never returned.

    Parameters
    ----------
    path
        A file; or several, as a list or a pattern such as ``"codg*.20i.Z"``, which are joined in time. Where
        two hold a map of the same epoch, as at midnight, the later file's is kept.

    Returns
    -------
    xarray.Dataset
        ``tec``, and ``rms`` if the file has it, on (time, lat, lon), in TECU and float64.
    """
    entries = [locate(each) for each in paths_in(path)]
    files = sorted(((Reader(entry).read(), entry) for entry in entries), key=lambda pair: min(pair[0].maps["TEC"]))
    first, first_entry = files[0]
    for file, entry in files[1:]:
        if not all(np.array_equal(file.axes[name], axis) for name, axis in first.axes.items()):
            raise XinterpError(f"{entry} has another grid or height than {first_entry}. Open them separately.")
    joined = _joined([file for file, _ in files])
    steps = np.diff(joined["time"].to_numpy())
    if len(files) > 1 and steps.size > 1 and steps.max() > 3 * np.median(steps):
        warn(
            f"The files leave a gap after {joined.indexes['time'][int(steps.argmax())]}. Check that no day is missing."
        )
    return joined


def _joined(files: list[IonexFile]) -> xr.Dataset:
    owners = {epoch: file for file in files for epoch in file.maps["TEC"]}
    times, axes = sorted(owners), files[0].axes
    blank = np.full([axis.size for axis in axes.values()], np.nan)
    variables = {
        name: (("time", *axes), np.stack([owners[time].maps.get(kind, {}).get(time, blank) for time in times]), attrs)
        for kind, (name, attrs) in _VARIABLES.items()
        if any(kind in file.maps for file in files)
    }
    coords = {
        "time": ("time", np.array(times), {"standard_name": "time"}),
        "height": ("height", axes["height"], {"long_name": "height of the layer", "units": "km"}),
        "lat": ("lat", axes["lat"], LAT_ATTRS),
        "lon": ("lon", axes["lon"], LON_ATTRS),
    }
    dataset = xr.Dataset(variables, coords, files[0].attrs)
    return dataset.squeeze("height") if axes["height"].size == 1 else dataset
