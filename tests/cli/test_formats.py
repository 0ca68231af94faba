"""What the commands do with GRIB, rasters and ragged files, beyond reading them."""

import zipfile

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.io.grib.messages import RAMP, message, saved
from tests.io.netcdf.test_ragged import contiguous, write
from tests.support import globe, on_grid


@pytest.fixture
def say(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command, ok=True: run(*command.split(), ok=ok)


@pytest.fixture
def mixed(tmp_path):
    kinds = {"isobaricInhPa": (850, 500), "theta": (300, 320, 340)}
    upper = [message(RAMP + at, shortName="t", typeOfLevel=kind, level=at) for kind in kinds for at in kinds[kind]]
    return saved(tmp_path, message(shortName="2t"), *upper)


def test_each_kind_of_level_has_rows_of_its_own(say, mixed):
    rows = say("sample maps.grib --at 40 20 --at 50 10").stdout.splitlines()
    assert len(rows) == 11
    assert rows[:7] == [
        "lat,lon,isobaricInhPa,theta,t2m,t_isobaricInhPa,t_theta",
        "40.0,20.0,850.0,,5.0,855.0,",
        "40.0,20.0,500.0,,5.0,505.0,",
        "40.0,20.0,,300.0,5.0,,305.0",
        "40.0,20.0,,320.0,5.0,,325.0",
        "40.0,20.0,,340.0,5.0,,345.0",
        "50.0,10.0,850.0,,0.0,850.0,",
    ]


@pytest.mark.parametrize(("given", "names"), [("2t", ["t2m"]), ("t", ["t_isobaricInhPa", "t_theta"])])
def test_a_variable_is_picked_by_its_name_in_grib(say, mixed, given, names):
    say(f"regrid maps.grib -o out/ --step 10 --var {given}")
    assert list(xr.load_dataset("out/maps.nc")) == names


@pytest.mark.parametrize(("name", "form"), [("a.grib2", "GRIB"), ("a.TIF", "GeoTIFF")])
@pytest.mark.parametrize(("text", "said"), [("<html>404</html>", "starts with '<html>"), ("", "is empty")])
def test_a_failed_download_is_called_so(say, tmp_path, name, form, text, said):
    (tmp_path / name).write_text(text)
    assert f"{name} is named like {form}, but {said}" in say(f"info {name}", ok=False).stderr


def test_a_zip_stands_for_its_one_raster(say, tmp_path):
    pyproj, _ = pytest.importorskip("pyproj"), pytest.importorskip("rioxarray")
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        archive.writestr("dem/a.asc", "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 40\ncellsize 1\n1.5 2\n3 4\n")
        archive.writestr("dem/a.prj", pyproj.CRS(4326).to_wkt())
    assert say("sample dem.zip --at 41.5 11").stdout.endswith(",1.75\n")


def test_a_map_of_dates_is_left_out_of_a_geotiff(say):
    rasterio, _ = pytest.importorskip("rasterio"), pytest.importorskip("rioxarray")
    ones = xr.ones_like(globe())
    xr.Dataset({"seen": ones.copy(data=np.full(ones.shape, "2020", "M8[ns]")), "a": ones}).to_netcdf("in.nc")
    assert "only real numbers" in say("regrid in.nc -o out.tif --step 60 --var seen", ok=False).stderr
    assert "'seen' is left out" in say("regrid in.nc -o out.tif --step 60").stderr
    with rasterio.open("out.tif") as raster:
        assert raster.descriptions == ("a",)
        assert_allclose(raster.read(), 1)


def test_a_ragged_file_gives_the_sites_and_their_times(say, tmp_path):
    write(tmp_path / "sites.nc", "timeSeries", **contiguous())
    plane = on_grid(np.arange(0.0, 50, 10), np.arange(0.0, 10), lambda lat, lon: lat + 0 * lon, name="z")
    xr.concat([plane, plane + 2], "time").assign_coords(
        time=np.array(["2000-01-01", "2000-01-03"], "M8[ns]")
    ).to_netcdf("maps.nc")
    heading, *rows = (line.split(",") for line in say("sample maps.nc --points sites.nc").stdout.splitlines())
    assert [row[heading.index("label")] for row in rows] == ["ab", "ab", "ab", "cd", "cd", "ef"]
    assert_allclose([float(row[-1]) for row in rows], [10, 11, 12, 20, 22, 32])


def test_a_bearing_is_regridded_without_a_warning(say):
    xr.full_like(globe(), 350).assign_attrs(standard_name="wind_from_direction").to_dataset(name="d").to_netcdf("in.nc")
    assert say("regrid in.nc -o out.nc --step 60").stderr == ""
    assert_allclose(xr.load_dataset("out.nc").d, 350)


def test_a_lone_component_names_its_partner(say, tmp_path):
    keys = {"sample": "rotated_ll_sfc_grib2", "uvRelativeToGrid": 1, "latitudeOfSouthernPoleInDegrees": -40}
    saved(tmp_path, message(shortName="10u", **keys))
    assert "'v10' (northward_wind)" in say("regrid maps.grib -o out.nc --step 5").stderr


def test_a_time_among_overlapping_forecasts_is_said_to_be_their_start(say, tmp_path):
    days = 20240301, 20240302
    saved(tmp_path, *(message(RAMP + step, step=step, dataDate=day) for day in days for step in (0, 24)))
    saved(tmp_path, *(message(RAMP + step, step=step) for step in (0, 24)), name="one.grib")
    assert "when each forecast starts" in say("sample maps.grib --at 40 20 --time 2024-03-02").stderr
    alone = say("sample one.grib --at 40 20 --time 2024-03-02")
    assert (alone.stderr, alone.stdout[-5:]) == ("", "29.0\n")
