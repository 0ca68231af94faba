"""xarray's own decoding is the reference."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from xinterp.io.netcdf.direct import unpacking
from xinterp.io.netcdf.reader import open_dataset


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning", "ignore:invalid value")
@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize(
    ("dtype", "fill", "attrs", "is_one_pass"),
    [
        ("i2", -32767, {"scale_factor": 0.0013, "add_offset": 271.3, "missing_value": np.int16(7)}, True),
        (">i2", None, {"scale_factor": np.float32(0.1), "add_offset": np.float32(-3)}, True),
        ("i2", -1, {"scale_factor": np.float32(-0.01), "_Unsigned": "true"}, True),
        ("u2", 65535, {}, True),
        ("i1", None, {"missing_value": np.array([7, -128], "i1"), "_Unsigned": "true"}, True),
        ("u1", None, {"add_offset": 0.5}, True),
        ("f4", 1e20, {"missing_value": np.float32(7)}, True),
        (">f4", 0, {}, True),
        ("f4", None, {"missing_value": 1e20}, True),
        ("f8", np.nan, {"missing_value": -np.inf}, True),
        ("f4", 7, {"scale_factor": np.float32(2)}, False),
        ("i4", 7, {"scale_factor": 0.5}, False),
        ("i2", None, {"scale_factor": np.int16(2)}, False),
    ],
)
def test_the_bits_are_xarrays(tmp_path, monkeypatch, file_format, dtype, fill, attrs, is_one_pass):
    values = np.frombuffer(np.random.default_rng(0).bytes(600 * int(dtype[-1])), dtype).reshape(20, 30).copy()
    values[0, :6] = np.array([7, 0, -1, -32767, -128, 65535]).astype(dtype)
    if "f" in dtype:
        values[1, :4] = 1e20, -0.0, -np.inf, np.nan
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format=file_format) as file:
        is_big = dtype[0] == ">" and file_format == "NETCDF4"
        dims = file.createDimension("y", 20), file.createDimension("x", 30)
        how = {"fill_value": fill, "endian": "big" if is_big else "native"}
        variable = file.createVariable("v", dtype if is_big else dtype[-2:], dims, **how)
        variable[:] = values
        for key, value in attrs.items():
            variable.setncattr(key, value)
    reads, read = [], unpacking._Decoded._read
    monkeypatch.setattr(unpacking._Decoded, "_read", lambda self, key: reads.append(key) or read(self, key))
    with open_dataset(path) as ours, xr.open_dataset(path, engine="netcdf4") as theirs:
        for key in [(0, 0), (slice(1, 9), 3), ([5, 0], slice(None, None, -2)), slice(0), ...]:
            found, wanted = ours.v[key].values, theirs.v[key].values
            assert (found.dtype, found.shape, found.tobytes()) == (wanted.dtype, wanted.shape, wanted.tobytes())
    assert bool(reads) == is_one_pass
