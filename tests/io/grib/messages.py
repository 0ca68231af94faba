"""Small GRIB messages, encoded by ecCodes."""

import numpy as np
import pytest

eccodes = pytest.importorskip("eccodes")
pytest.importorskip("cfgrib")

RAMP = np.arange(12.0).reshape(3, 4)
FIRST = "latitudeOfFirstGridPointInDegrees", "longitudeOfFirstGridPointInDegrees"
LAST = "latitudeOfLastGridPointInDegrees", "longitudeOfLastGridPointInDegrees"


def corners(first, last=None):
    return dict(zip(FIRST, first, strict=True)) | (dict(zip(LAST, last, strict=True)) if last else {})


BOX = {
    "Ni": 4,
    "Nj": 3,
    **corners((50, 10), (30, 40)),
    "iDirectionIncrementInDegrees": 10,
    "jDirectionIncrementInDegrees": 10,
}


def message(values=RAMP, grid=BOX, sample="regular_ll_sfc_grib2", **keys):
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in (grid | {"dataDate": 20240301, "dataTime": 0, "bitsPerValue": 16} | keys).items():
        eccodes.codes_set(handle, key, value)
    values = np.ravel(values).astype(float)
    if np.isnan(values).any():
        eccodes.codes_set(handle, "missingValue", 1e9)
        eccodes.codes_set(handle, "bitmapPresent", 1)
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=1e9))
    data = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return data


def arrays(data, *keys):
    handle = eccodes.codes_new_from_message(data)
    found = [eccodes.codes_get_array(handle, key) for key in keys]
    eccodes.codes_release(handle)
    return found


def saved(folder, *messages, name="maps.grib"):
    (folder / name).write_bytes(b"".join(messages))
    return folder / name
