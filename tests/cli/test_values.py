"""The flags for vectors, bearings, gaps and levels give what Python gives."""

import io

import numpy as np
import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.cf.test_turning import error, winds
from tests.cf.values.test_bearings import northerly
from tests.resample.test_levels import HEIGHT, HOURS, LAT, LON, TIMES, law, model
from tests.support import globe


def table(result):
    return pd.read_csv(io.StringIO(result.stdout))


def test_vectors(run, tmp_path):
    source = winds("lambert").assign(t=lambda each: each.u.drop_attrs())
    source.to_netcdf(marked := tmp_path / "marked.nc")
    source.assign(u=source.u.drop_attrs(deep=False), v=source.v.drop_attrs(deep=False)).to_netcdf(
        bare := tmp_path / "bare.nc"
    )
    target = "-o", tmp_path / "out.nc", "--step", 1, "--bounds", 0, 40, 20, 46, "--overwrite"
    for flags, is_turned in (
        ([marked], True),
        ([marked, "--no-vectors"], False),
        ([bare], False),
        ([bare, "--vectors", "u", "v", "--var", "u"], True),
    ):
        run("regrid", *flags, *target)
        assert (error(xr.load_dataset(tmp_path / "out.nc")) < 0.01) == is_turned
    assert "partner 'v'" in run("regrid", marked, "--var", "u", *target).stderr
    assert "--vectors names 'w'" in run("sample", bare, "--at", 42, 0, "--vectors", "u", "w", ok=False).stderr
    assert list(table(run("sample", bare, "--at", 42, 0, "--vectors", "u", "v", "--var", "t"))) == ["lat", "lon", "t"]
    assert "along the grid's y axis" in run("info", marked).stdout


def test_bearings(run, tmp_path):
    northerly("phase", {}).to_dataset().assign(wd=northerly()).to_netcdf(path := tmp_path / "in.nc")
    for flags, wanted in (([], [180, 0]), (["--angle", "phase,wd"], [0, 0]), (["--no-angles"], [180, 180])):
        assert_allclose(table(run("sample", path, "--at", 1, 2.5, *flags)).iloc[0, 2:], wanted)
    (tmp_path / "in.csv").write_text("lat,lon,wind_dir (deg),course\n0,0,350,350\n0,2,10,10\n")
    run("grid", tmp_path / "in.csv", "-o", tmp_path / "out.nc", "--step", 2, "--bounds", 0, -1, 2, 1)
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").to_dataarray().squeeze(), [0, 180])


def test_fill(run, tmp_path):
    source = globe(10, name="sst").where(globe(10, seed=1) > 0)
    source.to_netcdf(path := tmp_path / "in.nc")
    filled = source.pinterp.fill(1500)
    run("regrid", path, "-o", tmp_path / "filled.nc", "--fill", 1500)
    assert_array_equal(xr.load_dataarray(tmp_path / "filled.nc"), filled)
    run("regrid", path, "-o", tmp_path / "finer.nc", "--fill", 1500, "--step", 4)
    assert_array_equal(xr.load_dataarray(tmp_path / "finer.nc"), filled.pinterp.regrid(4))
    assert_allclose(
        table(run("sample", path, "--at", 3, 7, "--fill", "inf")).sst, source.pinterp.fill().pinterp.sample(3, 7)
    )


def test_levels(run, tmp_path):
    model(varying=True).reset_coords("z").to_netcdf(varying := tmp_path / "varying.nc")
    model().swap_dims(k="z").to_netcdf(axis := tmp_path / "axis.nc")
    track = pd.DataFrame({"time": TIMES, "lat": LAT, "lon": LON, "z": HEIGHT, "alt_m": HEIGHT * 1000})
    track.to_csv(points := tmp_path / "track.csv", index=False)
    for path, level in ((varying, "z"), (varying, "z=alt_m"), (axis, "z"), (axis, "alt_m")):
        result = table(run("sample", path, "--points", points, "--level", level, "--var", "ne"))
        assert_allclose(result["ne"], law(LAT, LON, HOURS, HEIGHT))
    assert_allclose(table(run("sample", axis, "--at", 2, 3, "--level", "z=200km"))["ne"], law(2, 3, np.arange(4), 200))
    assert "from 100 to 600 km" in run("sample", axis, "--at", 2, 3, "--level", 2e5, "--var", "ne").stderr
    assert "no column 'alt'" in run("sample", axis, "--points", points, "--level", "z=alt", ok=False).stderr
