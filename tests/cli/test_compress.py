import numpy as np
import pytest
import xarray as xr

import xinterp
from tests.grids import samples as grids
from tests.support import globe, smooth


def test_compress_and_expand_keep_the_bound_the_name_and_the_calendar(run, tmp_path):
    time = xr.date_range("2001-02-29", periods=2, calendar="360_day", use_cftime=True)
    source = (globe(10, smooth) * xr.DataArray([1, 2], {"time": time})).assign_attrs(units="K").rename("t")
    xr.Dataset({"t": source, "other": source}).to_netcdf(tmp_path / "in.nc")
    arguments = "compress", tmp_path / "in.nc", "-o", tmp_path / "small.nc", "--max-error", 0.1
    assert "--var" in run(*arguments, ok=False).stderr
    assert "coefficients for 2 map(s)" in run(*arguments, "--var", "t").stderr
    run("expand", tmp_path / "small.nc", "-o", tmp_path / "back.nc")
    back = xr.load_dataarray(tmp_path / "back.nc")
    xr.testing.assert_allclose(back, source, rtol=0, atol=0.1)
    assert (back.name, back.attrs) == ("t", {"units": "K"})
    run("expand", tmp_path / "small.nc", "-o", tmp_path / "fine.nc", "--step", 2)
    xr.testing.assert_identical(
        xr.load_dataarray(tmp_path / "fine.nc"), xr.load_dataset(tmp_path / "small.nc").pinterp.reconstruct(2)
    )
    assert "eof/1" in run("info", tmp_path / "small.nc").stdout


def test_mistakes(run, tmp_path):
    xinterp.examples.fof2().to_netcdf(tmp_path / "in.nc")
    assert (
        "--max-error or --coefficients" in run("compress", tmp_path / "in.nc", "-o", tmp_path / "o.nc", ok=False).stderr
    )
    assert "not a stored decomposition" in run("expand", tmp_path / "in.nc", "-o", tmp_path / "o.nc", ok=False).stderr
    xinterp.examples.fof2().pinterp.eof(2).to_netcdf(tmp_path / "eof.nc")
    assert "xinterp expand" in run("regrid", tmp_path / "eof.nc", "-o", tmp_path / "o.nc", "--step", 5, ok=False).stderr
    assert not (tmp_path / "o.nc").exists()


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_bytes_are_those_of_python(run, tmp_path, suffix):
    time = xr.date_range("2001-02-29", periods=3, calendar="360_day", use_cftime=True)
    source = (globe(5, smooth) * xr.DataArray([1, 2, 3], {"time": time})).assign_attrs(units="°C").rename("t")
    (source := source.where(source.lat < 60)).to_netcdf(tmp_path / "in.nc")
    small = tmp_path / f"small{suffix}"
    arguments = "compress", tmp_path / "in.nc", "-o", small, "--max-error", 0.01, "--minimize", "bytes"
    assert f"for {source.size:,} values" in run(*arguments, "--plot", tmp_path / "errors.png").stderr
    run("expand", small, "-o", tmp_path / "back.nc")
    stored, back = source.pinterp.compress(0.01, minimize="bytes"), xr.load_dataarray(tmp_path / "back.nc")
    xr.testing.assert_identical(back, stored.pinterp.reconstruct())
    xr.testing.assert_allclose(back, source, rtol=0, atol=0.01)
    assert suffix == ".zarr" or small.stat().st_size < stored.stream.size + 3000


@pytest.mark.parametrize("labels", [[2**40, 2**41], ["é", "longer"], np.array([10**18 + 1, 10**18 + 2], "M8[ns]")])
def test_labels_that_a_classic_file_might_not_hold_come_back(run, tmp_path, labels):
    source = (globe(10, smooth) * xr.DataArray([1, 2], {"member": labels})).rename("t")
    source.assign_attrs(notes=["a", "b"] if labels[0] == "é" else "none").to_netcdf(tmp_path / "in.nc")
    run("compress", tmp_path / "in.nc", "-o", tmp_path / "small.nc", "--max-error", 0.1, "--minimize", "bytes")
    back, saved = xr.load_dataset(tmp_path / "small.nc").pinterp.reconstruct(), xr.load_dataarray(tmp_path / "in.nc")
    xr.testing.assert_identical(back.copy(data=saved.values), saved)


@pytest.mark.parametrize("cut", [4, 12, 60])
def test_a_cut_classic_file_is_an_error_in_python_too(run, tmp_path, cut):
    source = globe(10, smooth).assign_coords(height=2.1, member=7.3).rename("t")
    source.to_netcdf(tmp_path / "in.nc")
    run("compress", tmp_path / "in.nc", "-o", tmp_path / "a.nc", "--max-error", 0.1, "--minimize", "bytes")
    source.pinterp.compress(0.1, minimize="bytes").to_netcdf(tmp_path / "b.nc", format="NETCDF3_CLASSIC")
    for path in (tmp_path / "a.nc", tmp_path / "b.nc"):
        path.write_bytes(path.read_bytes()[:-cut])
        assert "truncated" in run("expand", path, "-o", tmp_path / "o.nc", ok=False).stderr
        with pytest.raises(xinterp.XinterpError, match="cut"):
            xr.load_dataset(path).pinterp.reconstruct()


def test_what_only_bytes_can_do_is_pointed_out(run, tmp_path):
    source = globe(10, smooth).rename("t")
    for each in (source.where(source.lat < 60), grids.tilted_globe(), grids.lambert()):
        each.to_netcdf(tmp_path / "in.nc")
        arguments = "compress", tmp_path / "in.nc", "-o", tmp_path / "o.nc", "--max-error", 0.1
        assert "--minimize bytes" in run(*arguments, ok=False).stderr
    with pytest.raises(xinterp.XinterpError, match="dim="):
        grids.tilted_globe().pinterp.eof(2)
    assert "attributes take" in run(*arguments, "--minimize", "bytes").stderr


def test_lost_coordinates_are_named(run, tmp_path):
    globe(10, smooth).pinterp.compress(0.1, minimize="bytes").drop_vars("lat").to_netcdf(tmp_path / "a.nc")
    assert "has lost 'lat'" in run("expand", tmp_path / "a.nc", "-o", tmp_path / "o.nc", ok=False).stderr
