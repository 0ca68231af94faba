import xarray as xr

import xinterp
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
