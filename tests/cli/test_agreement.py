"""What all the commands spell and do alike."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import globe, on_grid, smooth
from xinterp.cli.options import TABLE_FLAGS
from xinterp.io.maps import has_values


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    xr.Dataset({"a": globe(10, smooth), "b": globe(), "c": globe(), "b,c": globe()}).to_netcdf("globe.nc")
    region = on_grid(np.arange(0.0, 20), np.arange(0.0, 20), smooth, name="z")
    region.where(region.lat > 9).to_netcdf("region.nc")
    (region * np.nan).to_netcdf("blank.nc")
    (tmp_path / "table.csv").write_text("lat,lon,v,w,none\n1,1,1,2,\n5,9,3,4,\n9,1,5,6,\n")


@pytest.fixture
def say(run):
    return lambda command, ok=True: run(*command.split(), ok=ok)


def test_one_spelling_of_the_table_flags(say, tmp_path):
    text = "B;L;wann;v\n5;10;01/02/2020;1.234\n5;10;02/02/2020;k.A.\nk.A.;k.A.;01/02/2020;7\n95;0;01/02/2020;8\n"
    (tmp_path / "odd.csv").write_text(text, "cp1252")
    flags = "--lat-column B --lon-column L --time wann --dayfirst --decimal , --missing k.A. --skip-invalid"
    flags += " --encoding cp1252"
    assert "time: 2, 2020-02-01" in say(f"info odd.csv {flags}").stdout
    say(f"grid odd.csv -o out.nc --step 1 --bounds 0 0 1 1 {flags}")
    assert_allclose(xr.load_dataset("out.nc").v.squeeze(), [1234, np.nan])
    day(1, [0, 48], start="2020-02-01").to_netcdf("days.nc")
    sampled = say(f"sample days.nc --points odd.csv {flags}")
    assert_allclose(pd.read_csv(io.StringIO(sampled.stdout)).z, [0, 24])
    assert "1 row without a position" in sampled.stderr
    for command in ("info", "grid", "sample"):
        assert all(f"--{name.replace('_', '-')}" in say(f"{command} --help").stdout for name in TABLE_FLAGS)
    assert "name one column" in say("grid odd.csv -o o.nc --step 1 --lat B --lat-column L", ok=False).stderr


def test_a_marker_that_is_also_a_position_keeps_the_station(tmp_path):
    (tmp_path / "zero.csv").write_text("lat,lon,v\n0,-99,0\n1,1,2\n")
    stations = xinterp.open_stations("zero.csv", missing=[0, -99])
    assert_array_equal([stations.lon, stations.v], [[-99, 1], [np.nan, 2]])


def test_a_step_each_way_and_a_list_of_variables(say):
    say("regrid globe.nc -o out.nc --step 22.5,40 --var a,c --var b,c")
    result = xr.load_dataset("out.nc")
    assert list(result) == ["a", "c", "b,c"]
    assert_array_equal(result.a, globe(10, smooth).pinterp.regrid(xinterp.grid((22.5, 40))))
    assert "--step 22.5,40" in result.history
    say("grid table.csv -o field.nc --step 4,2 --var v,w")
    assert xr.load_dataset("field.nc").w.shape == (2, 4)
    say("compress globe.nc -o small.nc --max-error 1 --var a")
    say("expand small.nc -o again.nc --step 30,90")
    assert xr.load_dataset("again.nc").a.shape == (6, 4)
    assert "with a point: 0.5" in say("regrid globe.nc -o o.nc --step 0,5", ok=False).stderr


UNEVEN = on_grid(np.degrees(np.arcsin(np.linspace(0.95, -0.95, 20))), np.arange(0.0, 361, 10))
LIKES = {
    "across the seam": (UNEVEN, (-25, -20, 30, 40)),
    "one row": (globe(), (100, 0, 140, 9)),
    "across the antimeridian": (xinterp.grid(10), (160, -20, -160, 20)),
}


@pytest.mark.parametrize("case", LIKES)
def test_like_with_bounds_is_that_part_of_the_whole_result(say, case):
    like, (west, south, east, north) = LIKES[case]
    like.to_netcdf("like.nc")
    say(f"regrid globe.nc -o out.nc --like like.nc --bounds {west} {south} {east} {north} --method conservative")
    part, whole = xr.load_dataset("out.nc").a, globe(10, smooth).pinterp.regrid(like, "conservative")
    assert_array_equal(part.lat, [each for each in like.lat.values if south <= each <= north])
    assert_array_equal(
        part.lon, sorted({west + at for at in (like.lon.values - west) % 360 if at <= (east - west) % 360})
    )
    first = like.lon.values[0]
    assert_allclose(part, whole.sel(lat=part.lat, lon=(part.lon.values - first) % 360 + first), atol=1e-12)


def test_like_with_bounds_on_other_kinds_of_grid(say):
    xinterp.grid(5e5, (-3e6, -3e6, 3e6, 3e6), crs="EPSG:3413").to_netcdf("polar.nc")
    say("regrid globe.nc -o metres.nc --like polar.nc --bounds 0 0 1e6 2e6")
    assert xr.load_dataset("metres.nc").a.shape == (4, 2)
    # 80 N lies 1,086 km from the pole.
    say("regrid globe.nc -o cap.nc --like polar.nc --bounds -180 80 180 90")
    assert_array_equal(xr.load_dataset("cap.nc").x, [-75e4, -25e4, 25e4, 75e4])
    (pixels := xinterp.healpix(2)).to_netcdf("pixels.nc")
    say("regrid globe.nc -o north.nc --like pixels.nc --bounds -180 1 180 90 --method conservative")
    whole = globe(10, smooth).pinterp.regrid(pixels, "conservative")
    assert_allclose(xr.load_dataset("north.nc").a, whole[whole.lat > 1])
    assert "covers 0 0 19 19" in say("grid table.csv -o o.nc --like region.nc --bounds 50 0 60 9", ok=False).stderr


def test_help_and_refusals_list_only_what_is_accepted(say):
    assert "conservative" not in say("sample --help").stdout
    assert "--regions FILE" in say("grid table.csv -o out.nc", ok=False).stderr
    assert "--regions" in say("regrid globe.nc -o out.nc", ok=False).stderr


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("regrid region.nc --step 1 --bounds 50 0 60 9", "wholly outside"),
        ("regrid region.nc --step 1 --bounds 1 1 5 5", "falls on missing data"),
        ("regrid region.nc --step 100 --bounds -100 -90 100 90", "No place of the target lies in a cell"),
        ("regrid region.nc --step 30 --bounds 0 0 30 30 --method conservative", "--skipna --min-weight 0"),
        ("regrid blank.nc --step 1", "no valid value of 'z'"),
        ("grid table.csv --step 1 --radius 1", "under --radius 1"),
        ("grid table.csv --step 1 --var none", "no valid value of 'none'"),
    ],
)
def test_a_result_that_is_all_missing_has_its_cause_named(say, command, cause, suffix):
    warned = say(f"{command} -o out.{suffix}").stderr
    assert f"Every value in out.{suffix} is missing" in warned
    assert cause in warned


@pytest.mark.parametrize("block", [8, 100, 10**6])
def test_one_value_anywhere_is_found(monkeypatch, block):
    monkeypatch.setattr("xinterp.io.maps.BLOCK_BYTES", block)
    for at in range(25):
        values = np.where(np.arange(24) == at, 1, np.nan).reshape(3, 1, 4, 2)
        assert has_values(xr.Variable(list("abcd"), values)) == (at < 24)


def day(number, hours, start="2020-01-01"):
    """Maps whose value is the hours since the start."""
    origin = pd.Timestamp(start) + pd.Timedelta(days=number - 1)
    maps = xr.concat([globe(30) * 0 + hour + 24 * (number - 1) for hour in hours], "time").rename("z")
    return maps.assign_coords(time=("time", list(hours), {"units": f"hours since {origin}"}))


@pytest.mark.parametrize("hours", [(0, 12, 24), (0, 12), (0,)])
def test_a_track_runs_from_one_file_into_the_next(say, tmp_path, hours):
    for number in (1, 2, 3):
        (day(number, hours).squeeze() if len(hours) == 1 else day(number, hours)).to_netcdf(f"d{number}.nc")
    (tmp_path / "track.csv").write_text(
        "lat,lon,time\n1,1,2020-01-01T23:00\n2,2,2020-01-02T00:00\n3,3,2020-01-02T01:30\n"
    )
    for inputs in ("d3.nc d1.nc d2.nc", "d?.nc"):
        result = say(f"sample {inputs} --points track.csv")
        assert_allclose(pd.read_csv(io.StringIO(result.stdout)).z, [23, 24, 25.5])
        assert not result.stderr


def test_files_that_are_no_series(say):
    for number in (1, 3):
        day(number, (0, 12)).to_netcdf(f"d{number}.nc")
    day(1, (0, 12)).to_netcdf("twin.nc")
    day(2, (0, 12))[:, 1:].to_netcdf("cut.nc")
    assert "gap between d1.nc and d3.nc" in say("sample d1.nc d3.nc --at 0 0").stderr
    assert "have the same times" in say("sample d1.nc twin.nc --at 0 0", ok=False).stderr
    assert "'lat' differs between d1.nc and cut.nc" in say("sample d1.nc cut.nc --at 0 0", ok=False).stderr
    assert "also an input" in say("sample d?.nc --at 0 0 -o d3.nc --overwrite", ok=False).stderr


def test_ionex_days_share_their_midnight_map(say, shared, tmp_path):
    text = (shared / "ionex/jplg3190.15i").read_text()
    (tmp_path / "a.15i").write_text(text)
    (tmp_path / "b.15i").write_text(
        text.replace("2015    11    16", "2015    11    17").replace("2015    11    15", "2015    11    16")
    )
    (tmp_path / "track.csv").write_text("lat,lon,time\n0,0,2015-11-15T23:00\n0,0,2015-11-16T01:00\n")
    maps = xinterp.open_ionex("a.15i").tec.sel(lat=0, lon=0).values
    result = pd.read_csv(io.StringIO(say("sample a.15i b.15i --points track.csv --var tec").stdout))
    assert_allclose(result.tec, [(maps[11] + maps[0]) / 2, (maps[0] + maps[1]) / 2])
