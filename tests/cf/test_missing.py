import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import globe, smooth

MARKS = {
    "never written": ("f4", {}, netCDF4.default_fillvals["f4"]),
    "never written, double": ("f8", {}, netCDF4.default_fillvals["f8"]),
    "above the range": ("f4", {"valid_range": np.float32([-50, 50])}, 251),
    "below the least": ("f8", {"valid_min": -50.0}, -99),
    "packed": ("i2", {"scale_factor": 0.01, "valid_range": np.int16([-5000, 5000])}, 5001),
    "packed backwards": ("i2", {"scale_factor": -0.01, "valid_max": np.int16(5000)}, 5001),
    "integers": ("i2", {"valid_range": np.int16([-50, 50])}, 51),
}
CALLS = {
    "coarser": lambda a: a.pinterp.regrid(25, skipna=True),
    "finer": lambda a: a.pinterp.regrid(4, "bicubic"),
    "conservative": lambda a: a.pinterp.regrid(30, "conservative", skipna=True),
    "sample": lambda a: a.pinterp.sample([1, 50], [101, 50]),
    "stencil": lambda a: a.pinterp.stencil(1, 101).value,
    "interpolator": lambda a: [a.pinterp.interpolator()(lat, 101.0) for lat in (1.0, 50.0)],
    "path_mean": lambda a: a.pinterp.path_mean((0, 60), (8, 140), skipna=True),
    "area_mean": lambda a: a.pinterp.area_mean(skipna=True),
    "idw": lambda a: a.pinterp.idw(30, neighbors=4),
}


def write_marked(path, dtype, attrs, mark):
    """A map with one marked node; and the same as the netCDF library masks it."""
    source = globe(10, smooth)
    source.to_dataset(name="z").drop_vars("z").to_netcdf(path)
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable("z", dtype, ("lat", "lon"))
        variable.setncatts(attrs)
        variable[:] = 10 * source.values
        variable.set_auto_maskandscale(False)
        variable[9, 10] = mark
    with netCDF4.Dataset(path) as file:
        assert np.ma.count_masked(file["z"][:]) == 1
        return source.copy(data=file["z"][:].astype(float).filled(np.nan))


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("mark", MARKS)
def test_every_method_masks_what_the_netcdf_library_does(tmp_path, mark, call):
    expected = CALLS[call](write_marked(tmp_path / "a.nc", *MARKS[mark]))
    for how in ({}, {"chunks": {"lat": 7}}, {"mask_and_scale": False}):
        with xr.open_dataset(tmp_path / "a.nc", **how) as opened:
            assert_allclose(CALLS[call](opened.z), expected, atol=1e-4)
            assert_allclose(CALLS[call](opened.z.load()), expected, atol=1e-4)


@pytest.mark.parametrize("mark", MARKS)
def test_python_and_the_command_give_the_same_bits(run, tmp_path, mark):
    write_marked(tmp_path / "a.nc", *MARKS[mark])
    run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--step", 7)
    with xinterp.open_maps(tmp_path / "a.nc") as opened:
        result = opened.pinterp.regrid(7, "auto").z.compute()
    assert result.isnull().any()
    assert_array_equal(result, xr.load_dataset(tmp_path / "b.nc").z, strict=True)


def test_the_source_is_left_as_it_was(tmp_path):
    write_marked(tmp_path / "a.nc", *MARKS["above the range"])
    source = xr.load_dataset(tmp_path / "a.nc").z
    source.pinterp.regrid(5), source.pinterp.idw(30)
    assert source.max() == 251


def test_a_range_from_before_a_change_of_units_is_ignored_aloud():
    celsius = globe(10, smooth)
    with pytest.warns(xinterp.XinterpWarning, match="185..330. Most are, so the range is ignored"):
        result = celsius.assign_attrs(valid_range=[185, 330]).pinterp.regrid(7)
    assert_array_equal(result, celsius.pinterp.regrid(7))


def test_a_few_values_outside_a_range_of_unknown_origin_are_masked_aloud():
    source = globe(10, smooth)
    with pytest.warns(xinterp.XinterpWarning, match="taken as missing"):
        result = source.assign_attrs(valid_max=3).pinterp.regrid(7)
    assert_array_equal(result, source.where(source <= 3).pinterp.regrid(7))


def test_auto_gives_each_variable_its_own_method(tmp_path):
    smoothly = globe(10, smooth)
    classes = smoothly.round().astype(int).assign_attrs(flag_meanings="a b")
    source = xr.Dataset({"bilinear": smoothly, "nearest": classes})
    source["bicubic"] = smoothly.assign_attrs(recommended_method="bicubic")
    xinterp.Regridder(source, 7, "auto").to_netcdf(tmp_path / "w.nc")
    for method, variable in source.items():
        xr.testing.assert_identical(source.pinterp.regrid(7, "auto")[method], variable.pinterp.regrid(7, method))
        assert_array_equal(
            xinterp.open_regridder(tmp_path / "w.nc")(source)[method], variable.pinterp.regrid(7, method)
        )
        assert source.pinterp.sample(3, 4, "auto")[method] == variable.pinterp.sample(3, 4, method)


def test_a_range_that_arithmetic_in_place_left_behind(tmp_path):
    (280 + globe(10, name="t")).assign_attrs(valid_range=[150.0, 350.0]).to_netcdf(tmp_path / "t.nc")
    air = xr.load_dataarray(tmp_path / "t.nc")
    air -= 280
    with pytest.warns(xinterp.XinterpWarning, match="range is ignored"):
        np.testing.assert_allclose(air.pinterp.regrid(20), globe(10).pinterp.regrid(20), atol=1e-12)


def test_joined_files_each_keep_their_own_packing(tmp_path):
    for day, level in enumerate([280.0, 330.0]):
        one = globe(30, np.full((6, 12), level + 1), name="t").assign_attrs(valid_range=np.int16([-32000, 32000]))
        packing = {"dtype": "i2", "scale_factor": 0.001, "add_offset": level, "_FillValue": -32767}
        one.expand_dims(time=[day]).to_netcdf(tmp_path / f"{day}.nc", encoding={"t": packing})
    with xr.open_mfdataset(str(tmp_path / "*.nc")) as joined:
        np.testing.assert_allclose(joined.t.pinterp.sample(0, 0), [281, 331])
