import csv
import io

import numpy as np
import pytest
import xarray as xr

import xinterp
from tests.resample.test_stencil_and_time import day
from tests.support import globe, on_grid


@pytest.fixture
def ramp(tmp_path):
    on_grid([-60, 60], [-100, 0, 100], lambda lat, lon: 1000 * lat + lon, name="z").to_netcdf(tmp_path / "ramp.nc")
    return tmp_path / "ramp.nc"


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def test_values_come_last_at_full_precision(run, tmp_path):
    globe(name="z").to_netcdf(tmp_path / "map.nc")
    header, row, other = rows_of(
        run("sample", tmp_path / "map.nc", "--at", 51.5, -0.14, "--at", "30S", "0°30'W").stdout
    )
    assert (header, row[:2], other[:2]) == (["lat", "lon", "z"], ["51.5", "-0.14"], ["-30.0", "-0.5"])
    assert float(row[2]) == globe().pinterp.sample(51.5, -0.14)


def test_other_dimensions_give_a_row_each(run, tmp_path):
    time = xr.date_range("2001-02-29", periods=2, calendar="360_day", use_cftime=True)
    flat = globe(values=lambda lat, lon: 1.0)
    xr.Dataset({"t": flat * xr.DataArray([1, 2], {"time": time}), "z": flat}).to_netcdf(tmp_path / "map.nc")
    assert rows_of(run("sample", tmp_path / "map.nc", "--at", 5, 0).stdout) == [
        ["lat", "lon", "time", "t", "z"],
        ["5.0", "0.0", "2001-02-29 00:00:00", "1.0", "1.0"],
        ["5.0", "0.0", "2001-02-30 00:00:00", "2.0", "1.0"],
    ]


def test_the_users_columns_are_kept_and_text_stays_text(run, ramp, tmp_path):
    (tmp_path / "s.csv").write_text('id,Longitude,Latitude,=z,z\n007,25,30,-3.5,a\n=1+1,50W,0,@x,\n-a,0,70,+1,"b,c"\n')
    run("sample", ramp, "--points", tmp_path / "s.csv", "-o", tmp_path / "out.csv")
    assert rows_of((tmp_path / "out.csv").read_text()) == [
        ["id", "Longitude", "Latitude", "'=z", "z", "z_map"],
        ["007", "25.0", "30.0", "-3.5", "a", "30025.0"],
        ["'=1+1", "-50.0", "0.0", "'@x", "", "-50.0"],
        ["'-a", "0.0", "70.0", "+1", "b,c", "NaN"],
    ]


def test_decimal_commas_become_points(run, ramp, tmp_path):
    (tmp_path / "s.csv").write_text("Sites\n\nname;lat;lon;h\nA, B;30,0;12,5;-3,5\n")
    assert rows_of(run("sample", ramp, "--points", tmp_path / "s.csv").stdout)[1] == [
        "A, B",
        "30.0",
        "12.5",
        "-3.5",
        "30012.5",
    ]


def test_swapped_columns_name_the_row_and_the_flags(run, ramp, tmp_path):
    (tmp_path / "s.csv").write_text("lat,lon\n121.39,13.5\n")
    message = run("sample", ramp, "--points", tmp_path / "s.csv", ok=False).stderr
    assert "Latitude 121.39 is outside -90..90 (row 2 of s.csv)" in message
    assert "--lat-column and --lon-column" in message
    run("sample", ramp, "--points", tmp_path / "s.csv", "--lat-column", "lon", "--lon-column", "lat")


def test_a_text_map_takes_its_layout_from_flags(run, tmp_path):
    np.savetxt(tmp_path / "mine.txt", [[1, 2], [3, 4]])
    assert "Pass --lat and --lon" in run("sample", tmp_path / "mine.txt", "--at", 0, 0, ok=False).stderr
    result = run("sample", tmp_path / "mine.txt", "--at", 10, 5, "--lat", "10,-10", "--lon", "0,10")
    assert result.stdout == "lat,lon,mine\n10.0,5.0,1.5\n"


def test_itu_maps_default_to_their_recommendations_method(run, shared):
    topography = run("sample", shared / "itu/p836/TOPO_0DOT5.txt", "--at", 51.5, -0.14)
    assert float(rows_of(topography.stdout)[1][-1]) == pytest.approx(0.06916422, abs=1e-8)
    zones = run("sample", shared / "itu/p2001/TropoClim.txt", "--points", shared / "stations/texas-wind.csv")
    assert {float(row[-1]) for row in rows_of(zones.stdout)[1:]} <= set(range(7))
    assert zones.stderr == ""


@pytest.mark.parametrize(
    ("flags", "message"),
    [([], "--at LAT LON"), (["--at", 121, 13], "swapped"), (["--at", "5E", "5N"], "not a latitude")],
)
def test_mistakes(run, ramp, flags, message):
    assert message in run("sample", ramp, *flags, ok=False).stderr


def test_a_time_column_or_flag_picks_the_moment(run, tmp_path):
    day().to_netcdf(tmp_path / "day.nc")
    (tmp_path / "s.csv").write_text("lat,lon,time\n10,0,28 Feb 2020 01:00\n20,0,2020-02-28T07:00Z\n")
    arguments = "sample", tmp_path / "day.nc", "--points", tmp_path / "s.csv"
    assert [float(row[-1]) for row in rows_of(run(*arguments).stdout)[1:]] == pytest.approx([11, 27])
    assert [
        float(row[-1]) for row in rows_of(run(*arguments, "--time", "2020-02-28 03:00").stdout)[1:]
    ] == pytest.approx([13, 23])
    assert len(rows_of(run(*arguments, "--no-time").stdout)) == 9
    assert "--time too" in run(*arguments, "--no-time", "--corotate", ok=False).stderr


@pytest.mark.slow
def test_every_command_takes_ionex(run, shared, tmp_path):
    path = shared / "ionex/jplg3190.15i"
    header, row = rows_of(run("sample", path, "--at", -21.3, -67.4, "--time", "2015-11-15T23:07", "--corotate").stdout)
    assert (header, float(row[3])) == (["lat", "lon", "time", "tec", "rms"], pytest.approx(65.15525905, abs=1e-5))
    assert "time: 25" in run("info", shared / "ionex/codg0080.20i.Z").stdout
    run("regrid", path, "-o", tmp_path / "fine.nc", "--step", 2)
    run("compress", path, "-o", tmp_path / "small.nc", "--var", "tec", "--max-error", 15)
    run("expand", tmp_path / "small.nc", "-o", tmp_path / "back.nc", "--like", path)
    run("grid", shared / "stations/ten_stations.csv", "-o", tmp_path / "stations.nc", "--like", path)
    tec = xinterp.open_ionex(path).tec
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "fine.nc").tec, tec.pinterp.regrid(2))
    assert abs(xr.load_dataarray(tmp_path / "back.nc") - tec).max(skipna=False) <= 15


@pytest.mark.parametrize(
    ("flags", "causes"),
    [
        ("--at 10 30", ["1 site is inside the grid, on missing data", "--skipna"]),
        ("--at -50 100", ["1 site is outside the grid: the maps cover 30 0 50 20"]),
        ("--at 40 10", ["outside the grid", "latitude comes first"]),
        ("--at 10 50 --time 2021-01-01", ["times, which run from 2020-01-01 00:00:00 to 2020-01-02 00:00:00"]),
        ("--at 10 30 --at -50 0 --at -60 0 --method nearest", ["2 sites are outside the grid", "on missing data"]),
    ],
)
def test_missing_values_are_put_down_to_their_cause(run, tmp_path, flags, causes):
    coast = on_grid([0, 10, 20], [30, 40, 50], lambda lat, lon: np.where(lon > 30, 1, np.nan), name="z")
    coast.expand_dims(time=xr.date_range("2020-01-01", periods=2)).to_netcdf(tmp_path / "coast.nc")
    message = run("sample", tmp_path / "coast.nc", *flags.split()).stderr
    assert all(cause in message for cause in causes)
    for phrase in ("missing data", "outside the grid", "comes first", "times"):
        assert (phrase in message) == (phrase in " ".join(causes))


@pytest.mark.parametrize(
    ("header", "cells", "is_doubted"),
    [
        ("date,UT", "2020-02-28,07:00", False),
        ("Time (UTC+8)", "2020-02-28 15:00", False),
        ("Local time", "2020-02-28 07:00", True),
    ],
)
def test_a_track_is_sampled_in_utc(run, tmp_path, header, cells, is_doubted):
    day().to_netcdf(tmp_path / "day.nc")
    (tmp_path / "s.csv").write_text(f"{header},lat,lon\n{cells},20,0\n")
    result = run("sample", tmp_path / "day.nc", "--points", tmp_path / "s.csv")
    assert float(rows_of(result.stdout)[1][-1]) == pytest.approx(27)
    assert ("taken as UTC" in result.stderr) == is_doubted


def test_a_site_within_the_bounds_may_be_in_no_cell(run, tmp_path):
    row, column = np.mgrid[:4, :4].astype(float)
    diamond = {"lat": (("j", "i"), row + column), "lon": (("j", "i"), column - row)}
    xr.DataArray(row, diamond, ("j", "i"), "z").to_netcdf(tmp_path / "diamond.nc")
    assert "in no cell of the grid" in run("sample", tmp_path / "diamond.nc", "--at", 0.5, 2.5).stderr
