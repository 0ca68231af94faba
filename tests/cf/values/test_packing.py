"""Which stored values are missing, against netCDF4-python."""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import axes, forbid_computing, on_grid
from xinterp.cf.fields import Field
from xinterp.grids.positions import Positions

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")

SIDE = 8
OPENINGS = [{}, {"mask_and_scale": False}, {"chunks": {"lat": 5}}, {"chunks": {}, "mask_and_scale": False}]
# Older releases gave bytes a default fill value, and _Unsigned types none.
FILLS_SETTLED = tuple(map(int, netCDF4.__version__.split(".")[:3])) >= (1, 7, 6)


def write(path, variables):
    """Each is raw values and attributes."""
    with netCDF4.Dataset(path, "w") as file:
        for name, size in zip(("lat", "lon"), next(iter(variables.values()))[0].shape, strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = np.arange(size)
        for name, (raw, attrs) in variables.items():
            variable = file.createVariable(name, raw.dtype, ("lat", "lon"), fill_value=attrs.get("_FillValue"))
            variable.set_auto_maskandscale(False)
            variable.setncatts({"units": "K", **{key: attrs[key] for key in attrs if key != "_FillValue"}})
            variable[:] = raw
    return path


def as_netcdf4_reads(path):
    with netCDF4.Dataset(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {name: each[:].astype(float).filled(np.nan) for name, each in file.variables.items() if each.ndim == 2}


def random_variable(rng):
    """Every mark is among the values, with its two neighbours."""
    stored = np.dtype(rng.choice(["i1", "u1", "i2", "i2", "u2", "i4", "u4", "i8", "f4", "f8"]))
    attrs, meant = {}, stored
    if stored.kind == "i" and stored.itemsize < 8 and rng.random() < 0.5:
        attrs["_Unsigned"], meant = str(rng.choice(["true", "true", "True"])), np.dtype(f"u{stored.itemsize}")
    limits = np.iinfo(meant if meant.kind != "f" and meant.itemsize < 8 else "i2")
    numbers = rng.integers(limits.min + 1, limits.max, SIDE**2)
    marks = np.sort(numbers[:6])
    numbers[6:20] = [*(marks - 1), *(marks + 1), limits.min, limits.max]
    raw, marks = (each.astype(meant).view(stored) for each in (numbers, marks))
    default = np.array(netCDF4.default_fillvals[stored.str[1:]], stored)
    raw[20] = default
    if rng.random() < 0.4:
        attrs["_FillValue"] = rng.choice([marks[2], raw[19]])
    if ("_FillValue" in attrs and stored.kind == "f") or (
        not FILLS_SETTLED and (meant != stored or meant.itemsize == 1)
    ):
        raw[raw == default] = 0
    if rng.random() < 0.4:
        attrs["missing_value"] = marks[3:5] if rng.random() < 0.5 else marks[3]
    ranges = {"valid_range": marks[[0, 5]], "valid_min": marks[1], "valid_max": marks[4]}
    attrs |= {key: value for key, value in ranges.items() if rng.random() < 0.3}
    if stored.kind != "f" and stored.itemsize <= 2 and rng.random() < 0.1:
        attrs["valid_range"] = np.int32([0, 100_000])
    real = rng.choice([np.float32, np.float64]) if stored.itemsize <= 2 else np.float64
    packing = {"scale_factor": rng.choice([0.01, -0.25, 1, 3]), "add_offset": rng.choice([0, 273.15, -40])}
    attrs |= {key: real(value) for key, value in packing.items() if rng.random() < 0.5}
    return raw.reshape(SIDE, SIDE), attrs


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    rng = np.random.default_rng(14)
    variables = {f"v{at}": random_variable(rng) for at in range(120)}
    path = write(tmp_path_factory.mktemp("marked") / "a.nc", variables)
    return path, variables, as_netcdf4_reads(path)


def assert_as_expected(result, marked):
    _, variables, expected = marked
    for name, (raw, attrs) in variables.items():
        # A hundredth of a step, or the rounding of float32.
        close = {"rtol": 3e-7, "atol": 0.01 * abs(attrs.get("scale_factor", 1))}
        assert_allclose(result[name], expected[name], **close, err_msg=f"{raw.dtype} {attrs}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "loaded"), [*((each, False) for each in OPENINGS), *((each, True) for each in OPENINGS[:2])]
)
@pytest.mark.filterwarnings("ignore:.*They are taken as missing")
def test_a_regrid_onto_its_own_nodes_is_what_netcdf4_reads(marked, how, loaded):
    with xr.open_dataset(marked[0], **how) as opened:
        source = opened.load() if loaded else opened
        with forbid_computing():
            result = source.pinterp.regrid(axes(source.lat, source.lon))
        assert_as_expected(result.compute(), marked)


@pytest.mark.parametrize("how", OPENINGS[:2])
@pytest.mark.parametrize("rows", [SIDE, SIDE + 1])
@pytest.mark.filterwarnings("ignore:.*They are taken as missing")
def test_a_copy_by_nearest_reads_the_same_from_its_own_file(marked, tmp_path, how, rows):
    with xr.open_dataset(marked[0], **how) as source:
        source.pinterp.regrid(axes(np.arange(rows), source.lon), "nearest").to_netcdf(tmp_path / "copy.nc")
    assert_as_expected({name: each[:SIDE] for name, each in as_netcdf4_reads(tmp_path / "copy.nc").items()}, marked)


# Where netCDF4 ignores or misreads an attribute whose meaning is plain.
DEPARTURES = {
    "a byte of 0..255": ("i1", [-56, 5], {"valid_range": np.int16([0, 255])}, [200, 5]),
    "a byte of 0..250": ("i1", [-56, -3], {"valid_min": np.int16(0), "valid_max": np.int16(250)}, [200, np.nan]),
    "a packed byte": (
        "i1",
        [-56, -1],
        {"valid_range": np.int16([0, 255]), "scale_factor": 0.5, "add_offset": -3.0, "missing_value": np.int16(255)},
        [97, np.nan],
    ),
    "unpacked integer limits": (
        "i2",
        [-5, 5],
        {"valid_range": np.int32([0, 50000]), "add_offset": 3e4},
        [29995, 30005],
    ),
    "wide limits": ("i1", [-56, -3], {"_Unsigned": "true", "valid_range": np.int16([0, 250])}, [200, np.nan]),
    "unpacked limits": ("i2", [250, 251], {"scale_factor": np.float32(0.2), "valid_max": np.float32(50)}, [50, np.nan]),
    "packed limits as floats": (
        "u2",
        [9000, 10],
        {"scale_factor": 0.02, "valid_range": [7500.0, 65535]},
        [180, np.nan],
    ),
    "a wide marker": ("f4", [1, -999.9], {"missing_value": -999.9}, [1, np.nan]),
    "a raster's marker": ("i2", [1, -9999], {"nodata": -9999.0}, [1, np.nan]),
}


@pytest.mark.parametrize("case", DEPARTURES)
def test_attributes_of_the_wrong_type_are_honoured(tmp_path, case):
    dtype, raw, attrs, expected = DEPARTURES[case]
    write(tmp_path / "a.nc", {"z": (np.array([raw, raw], dtype), attrs)})
    for how in OPENINGS:
        with xr.open_dataset(tmp_path / "a.nc", **how) as opened:
            assert_allclose(opened.z.pinterp.sample(0.5, [0, 1]), expected, rtol=1e-6)


def test_a_constant_map_is_not_taken_for_its_fill_value(tmp_path):
    attrs = {"scale_factor": np.float32(1e-12), "add_offset": np.float32(273)}
    write(tmp_path / "a.nc", {"z": (np.zeros((2, 2), "i2"), attrs)})
    assert xr.load_dataset(tmp_path / "a.nc").z.pinterp.sample(0.5, 0.5) == 273


def test_only_netcdf_has_default_fill_values():
    saturated = on_grid([0, 1], [0, 1], np.full((2, 2), 65535, "u2"))
    assert saturated.pinterp.sample(0.5, 0.5) == 65535
    saturated.encoding = {"dtype": "uint16", "rasterio_dtype": "uint16"}
    assert saturated.pinterp.sample(0.5, 0.5) == 65535


def test_values_without_marks_are_not_copied(tmp_path):
    raw = np.ones((2, 2), "i2")
    write(tmp_path / "a.nc", {"plain": (raw, {}), "packed": (raw, {"scale_factor": 0.1})})
    for variable in xr.load_dataset(tmp_path / "a.nc").data_vars.variables.values():
        field = Field("z", variable, Positions.of_points(raw, raw))
        assert np.shares_memory(field.in_range().data, variable.data)
    filled = xr.Variable(("y", "x"), raw * 0.1, encoding={"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}).chunk()
    assert Field("z", filled, field.grid).in_range().data is filled.data


def test_a_command_keeps_an_unsigned_series_unsigned(run, tmp_path):
    write(tmp_path / "a.nc", {"z": (np.ones((2, 2)), {})})
    xr.Dataset({"orbit": ("time", np.int8([-56]), {"_Unsigned": "true"})}).to_netcdf(tmp_path / "a.nc", "a")
    run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--step", 1)
    assert_array_equal(xr.load_dataset(tmp_path / "b.nc").orbit, [200])


def test_joined_files_keep_their_own_offsets_and_default_fills(tmp_path):
    for at, offset in enumerate((100.0, 200.0)):
        raw = xr.DataArray(np.int16([[[1, -32767]] * 2]), {"time": [at], "lat": [0, 1], "lon": [0, 1]})
        raw.assign_attrs(add_offset=offset).to_dataset(name="z").to_netcdf(tmp_path / f"{at}.nc")
    sampled = xinterp.open_maps(tmp_path / "*.nc").z.pinterp.sample(0, [0, 1])
    assert_array_equal(sampled, [[101, np.nan], [201, np.nan]])
