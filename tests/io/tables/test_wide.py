import datetime as dt

import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xinterp import XinterpError, XinterpWarning, open_stations

DAYS, MONTHS = ["2020-01-31", "2020-02-01"], ["2020-01-01", "2020-02-01"]


@pytest.fixture
def table(tmp_path):
    def write(headings, rows=("1;2", "3;")):
        lines = [f"name;lat;lon;{headings}", *(f"s{at};{at}.5;{at}.5;{row}" for at, row in enumerate(rows))]
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "a.csv"

    return write


@pytest.mark.parametrize(
    ("headings", "name", "times"),
    [
        ("2020-01-31;2020-02-01", "value", DAYS),
        ("1/31/20;2/1/20", "value", DAYS),
        ("31.01.2020;01.02.2020", "value", DAYS),
        ("20200131;20200201", "value", DAYS),
        ("X2020.01.31;X2020.02.01", "value", DAYS),
        ("31-Jan-20;1-Feb-20", "value", DAYS),
        ("Jan 31, 2020;February 1, 2020", "value", DAYS),
        ("pm2.5_2020_01_31;pm2.5_2020_02_01", "pm2.5", DAYS),
        ("t2m 2020-01-31 (K);t2m 2020-02-01 (K)", "t2m", DAYS),
        ("2020-01-31_rain;2020-02-01_rain", "rain", DAYS),
        ("2020-01;2020-02", "value", MONTHS),
        ("2020M01;2020M02", "value", MONTHS),
        ("01/2020;02/2020", "value", MONTHS),
        ("Jan 2020;Feb 2020", "value", MONTHS),
        ("rain_Jan_2020;rain_Feb_2020", "rain", MONTHS),
        ("2020-01-31 06:00;2020-01-31T20:30+02:00", "value", ["2020-01-31T06:00", "2020-01-31T18:30"]),
        ("1990;2000", "value", [1990, 2000]),
        ("1990 [YR1990];2000 [YR2000]", "value", [1990, 2000]),
        ("pop1990;pop2000", "pop", [1990, 2000]),
    ],
)
def test_dated_columns_become_a_time_axis(table, headings, name, times):
    stations = open_stations(table(headings))
    assert list(stations) == [name]
    assert_array_equal(stations[name].transpose("time", "station"), [[1, 3], [2, np.nan]])
    assert_array_equal(stations.time, np.array(times, "M8[ns]") if isinstance(times[0], str) else times)
    assert stations[name].attrs.get("units") == ("K" if "(K)" in headings else None)


@pytest.mark.parametrize(
    "headings",
    [
        "500;1800;2000",
        "10000;20000;30000",
        "z1000;z1900;z2000",
        "2010-11;2011-12;2012-13",
        "n1961-1990;n1961-2020;n1991-2020",
        "a;b;2020-01-01",
    ],
)
def test_other_numbers_in_headings_are_no_dates(table, headings):
    assert list(open_stations(table(headings, ["1;2;3"]))) == headings.split(";")


def test_quantities_share_one_sorted_axis(table):
    stations = open_stations(table("lo_2020-02-01;lo_2020-01-31;hi_2020-02-01;hi_2020-02-02;elev", ["1;2;3;4;5"]))
    assert_array_equal([stations.lo[:, 0], stations.hi[:, 0]], [[2, 1, np.nan], [np.nan, 3, 4]])
    assert stations.elev.dims == ("station",)


def test_a_long_table_stays_long(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon,date,n1990,n2020\n1,1,2020-01-01,1,2\n1,1,2020-01-02,3,4\n")
    assert_array_equal(open_stations(tmp_path / "a.csv").n2020, [[2], [4]])


def test_a_marker_is_known_by_the_other_dates(table):
    with pytest.warns(XinterpWarning, match="taken as missing"):
        stations = open_stations(table("2020-01-31;2020-02-01", ["1,5;-9999", "3;-9999"]))
    assert_array_equal(stations.value, [[1.5, 3], [np.nan] * 2])


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("01/02/2020;01/03/2020;01/04/2020", "ambiguous.*dayfirst"),
        ("2020-02-28;2020-02-29;2020-02-30", "'2020-02-30'.*not a date"),
        ("2020-02-28;2020-02-29;2020-02-29", "two columns headed '2020-02-29'"),
        ("2020-02-28;2020-02-29;2020/2/29", "of one time"),
        ("2020-02-27 (K);2020-02-28 (K);2020-02-29 (C)", "differ in units"),
    ],
)
def test_doubtful_headings_are_refused_and_may_stay_apart(table, headings, message):
    with pytest.raises(XinterpError, match=message):
        open_stations(table(headings, ["1;2;3"]))
    assert len(open_stations(table(headings, ["1;2;3"]), time=False)) == 3


def test_dates_that_a_spreadsheet_saved_as_numbers(table):
    with pytest.warns(XinterpWarning, match="days since 1899-12-30"):
        assert_array_equal(open_stations(table("43861;43862")).time, np.array(DAYS, "M8[ns]"))


def test_dates_without_a_year_stay_apart(table):
    with pytest.warns(XinterpWarning, match="may be dates"):
        assert len(open_stations(table("Jan-20;Feb-20;Mar-20", ["1;2;3"]))) == 3


def test_a_workbook_is_gridded_date_by_date(run, tmp_path):
    book = openpyxl.Workbook()
    for row in (["lat", "lon", dt.date(2020, 1, 2), dt.date(2020, 1, 3)], [0, 0, 1.5, 7], [4, 4, 1.5, None]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    run("grid", tmp_path / "a.xlsx", "-o", tmp_path / "out.nc", "--step", 2)
    field = xr.load_dataset(tmp_path / "out.nc").value
    assert_allclose([field.sel(time="2020-01-02"), field.sel(time="2020-01-03")], np.full((2, 2, 2), [[[1.5]], [[7]]]))


@pytest.mark.parametrize("dates", [DAYS, ["01.02.2020", "02.02.2020"]])
def test_one_date_is_gridded_by_its_heading(run, table, tmp_path, dates):
    run("grid", table(";".join(dates)), "-o", tmp_path / "out.nc", "--step", 1, "--var", dates[1])
    assert_allclose(xr.load_dataset(tmp_path / "out.nc")[dates[1]], 2)
