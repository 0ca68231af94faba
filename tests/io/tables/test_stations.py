import datetime as dt
import gzip

import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xinterp import XinterpError, XinterpWarning, open_stations

CLEAN = "name,lat,lon,t\nZürich,47.5,8.25,1234.5\nSão Paulo,-23.5,-45.5,-3.5\nOslo,60,10.75,\n"


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "s.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return open_stations(tmp_path / "s.csv", **options)

    return from_content


def assert_clean(result):
    assert dict(result.sizes) == {"station": 3}
    assert result["name"].values.tolist() == ["Zürich", "São Paulo", "Oslo"]
    assert_array_equal(
        [result.lat, result.lon, result.t], [[47.5, -23.5, 60], [8.25, -45.5, 10.75], [1234.5, -3.5, np.nan]]
    )


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "title": "Stations, by latitude, and longitude\nExported: 2024\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "comment header": "# " + CLEAN + "# end\n",
    "spaces": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "whitespace": CLEAN.replace("São Paulo", '"São Paulo"').replace(",\n", ",NA\n").replace(",", "   "),
    "headings": CLEAN.replace("lat,lon", "Latitude (deg N),LONG"),
    "hemispheres": CLEAN.replace("47.5", "47.5N").replace("-23.5", "S 23.5").replace("-45.5", "45°30'W"),
    "seconds": CLEAN.replace("8.25", "8° 15′ 0″ E").replace("-23.5", "-23:30:00").replace("10.75", "10 45"),
    "title over whitespace": "Sites by latitude, longitude\n"
    + CLEAN.replace("São Paulo", '"São Paulo"').replace(",\n", ",NA\n").replace(",", " "),
    "a note on signs": CLEAN.replace("lat,lon", "Lat (- for S),Lon (W negative)"),
    "minus sign": CLEAN.replace("-", "−"),
    **{marker: CLEAN.replace(",\n", f",{marker}\n") for marker in ("NA", "n/a", "NULL", "-", "M", "#N/A", "NaN")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    assert_clean(read(FORMS[form]))


def test_a_legacy_code_page_is_guessed_aloud_or_named(read):
    with pytest.warns(XinterpWarning, match="read as cp1252.*encoding="):
        assert_clean(read(CLEAN.encode("cp1252")))
    russian = "name,lat,lon\nМосква,55,37\nНовосибирск,55,83\nВладивосток,43,132\n".encode("cp1251")
    with pytest.warns(XinterpWarning, match="cp1251"):
        assert read(russian)["name"][0] == "Москва"
    assert read(russian, encoding="cp1251")["name"][0] == "Москва"


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("data")
    rows = [["Zürich", 47.5, 8.25, 1234.5], [], ["São Paulo", "23.5S", -45.5, -3.5], ["Oslo", 60, 10.75]]
    for row in [["A title"], ["name", "lat", "lon", "t"], *rows]:
        sheet.append(row)
    book.save(tmp_path / "s.xlsx")
    assert_clean(open_stations(tmp_path / "s.xlsx"))


def test_units_under_the_header_and_degrees_west(read):
    result = read("lat,lon,t\ndeg N,deg W,[K]\n10,100,280\n")
    assert (result.lon.item(), result.t.units) == (-100, "K")


def test_identifiers_are_labels_and_x_and_y_a_plane(read):
    with pytest.warns(XinterpWarning, match="'01234' .* looks like a code"):
        result = read("wmo_id,zip,x,y,wind m/s,lat_heat\n40340,01234,500000,4e6,090,1\n7,99999,1,2,270,2\n")
    assert set(result.coords) == {"wmo_id", "x", "y"}
    assert (result.zip.values.tolist(), result["wind m_s"].values.tolist()) == (["01234", "99999"], [90, 270])


def test_sentinels_are_missing_only_when_far_from_the_readings(read):
    table = "lat,lon,t,p,depth\n0,0,-999,999.9,-999\n1,1,12,1013,-4000\n2,2,9999.9,1001,-20\n"
    with pytest.warns(XinterpWarning, match=r"2 value\(s\) of -999, 9999.9 in column 't'"):
        result = read(table)
    assert_array_equal(
        [result.t, result.p, result.depth], [[np.nan, 12, np.nan], [999.9, 1013, 1001], [-999, -4000, -20]]
    )
    assert_array_equal(read(table, missing=12).t, [-999, np.nan, 9999.9])


def test_a_stray_word_keeps_a_column_as_text_and_says_so(read):
    table = "lat,lon,rain\n0,0,1.5\n1,1,trace\n2,2,3\n"
    with pytest.warns(XinterpWarning, match=r"'trace' \(row 3 of s.csv\).*missing='trace'"):
        assert read(table).rain.values.tolist() == ["1.5", "trace", "3"]
    assert_array_equal(read(table, missing="trace").rain, [1.5, np.nan, 3])


def test_an_ambiguous_number_names_the_option(read):
    table = "lat;lon;p\n1,5;2,5;1.013\n2,5;3,5;1.002\n"
    with pytest.raises(XinterpError, match=r"'1.013' in column 'p' \(row 2 of s.csv\) is ambiguous.*decimal="):
        read(table)
    assert read(table, decimal=",").p.values.tolist() == [1013, 1002]


def test_rows_without_a_position_are_counted(read):
    with pytest.warns(XinterpWarning, match="Dropped 2 rows without a position; the first is row 5"):
        assert_clean(read(CLEAN + "Ship,,,4\nBuoy,-999,-999,5\n"))


@pytest.mark.parametrize("position", ["48.25,-790.2", "121.39,13.5", "near Rome,12", "45°75'N,3", "12E,45N", "-12S,4"])
def test_an_impossible_position_names_its_row_and_can_be_skipped(read, position):
    with pytest.raises(XinterpError, match=r"\(row 6 of s.csv\).*skip_invalid=True"):
        read(f"{CLEAN}\nBad,{position},1\n")
    with pytest.warns(XinterpWarning, match="1 row with an impossible position"):
        assert_clean(read(f"{CLEAN}\nBad,{position},1\n", skip_invalid=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("a,b,c\n1,2,3\n", "widest row holds 'a', 'b', 'c'.*lat= and lon="),
        ("lat,lon\n", "no row with a position"),
        ("tx_lat,tx_lon,rx_lat,rx_lon\n1,2,3,4\n", "'tx_lat', 'rx_lat'.*lat="),
        ("lat,lon,t\n1,2,3,5\n", "Row 2 of s.csv has 4 cells"),
        ("name lat lon\nNew York 40 -74\n", "Row 2 .*a space"),
        ('lat,lon,name\n1,2,"a\n3,4,b\n5,6,c\n', "Row 2 .*quote"),
        ("lat,lon,date\n1,2,soon\n", r"'soon' in column 'date' \(row 2.*time=False"),
        ("lat,lon,date\n1,2,13/01/2024\n1,2,01/14/2024\n", "day first, but"),
        ("lat,lon,date\n1,2,24-01-05\n", "year could come first or last"),
        ("lat,lon,date\n1,2,60310\n", "not a date"),
        ("lat_deg,lat_min,lon_deg,lon_min\n33,54,70,36\n", "splits a position"),
        ("Lat (S),lon\n33,1\n-1,2\n", "both signs"),
        (b"\xd0\xcf\x11\xe0....", "old Excel"),
    ],
)
def test_what_cannot_be_read_is_explained(read, content, message):
    with pytest.raises(XinterpError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        *(("time", form) for form in ("%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M")),
        *(("Date", form) for form in ("%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M", '"%B %d, %Y %H:%M"', "%Y%m%d%H")),
        ("time (UTC)", "%Y %m %d %H:%M UTC"),
        ("timestamp", "%Y-%m-%d 08:00+02:00"),
        ("date,time", "%Y-%m-%d,%H:%M"),
        ("year,month,day,hour", "%Y,%m,%d,%H"),
        ("YEAR,MO,DY,HR,minute", "%Y,%m,%d,%H,0"),
        ("year,doy,time", "%Y,%j,600"),
        ("Date Local,Time (LST)", "%Y%m%d,%I:%M %p"),
        ("Date/Time (LST),Year,Month,Day", "%Y-%m-%d %H:%M,%Y,%m,%d"),
        ("Date (YYYY-MM-DD),hour", "%Y-%m-%d,%H"),
    ],
)
def test_a_long_table_becomes_time_by_station(read, header, form):
    days = [dt.datetime(2024, 2, day, 6) for day in (1, 14)]
    rows = [("b", 1, 500, days[1], 4), ("a", 2, 10, days[0], 1), ("b", 1, 500, days[0], 2)]
    body = "".join(f"{name},{lat},0,{height},{day:{form}},{t}\n" for name, lat, height, day, t in rows)
    result = read(f"station,lat,lon,elevation,{header},t\n{body}")
    assert result.time.values.tolist() == days
    assert (result.t.dims, result.elevation.dims) == (("time", "station"), ("station",))
    assert_array_equal(result.t, [[2, 1], [4, np.nan]])
    assert result.station_name.values.tolist() == ["b", "a"]


def test_day_or_month_first_must_be_said(read):
    table = "lat,lon,date,t\n0,0,01/02/2024,1\n0,0,01/03/2024,2\n"
    with pytest.raises(XinterpError, match=r"'01/02/2024' \(row 2 of s.csv\) is ambiguous.*dayfirst=True"):
        read(table)
    assert read(table, dayfirst=True).time.dt.month.values.tolist() == [2, 3]
    assert read(table.replace("/2024", "/61"), dayfirst=True).time.dt.year.values.tolist() == [1961, 1961]
    assert read(table, dayfirst=False).time.dt.month.values.tolist() == [1, 1]
    assert read(table, time=False).sizes == {"station": 2}


def test_a_second_report_at_one_time_is_not_lost(read):
    with pytest.warns(XinterpWarning, match="several values of 't'"):
        result = read("lat,lon,date,t\n0,0,2024-01-01,1\n0,0,2024-01-01,3\n0,0,2024-01-02,5\n")
    assert_array_equal(result.t, [[1, 3], [5, np.nan]])


def test_one_round_of_reports_stays_one_map(read):
    table = "lat,lon,time,t\n" + "".join(f"{at},0,2024-01-01 11:5{at // 4},{at}\n" for at in range(5))
    assert read(table).t.dims == ("station",)
    assert read(table, time="time").t.dims == ("time", "station")


def test_station_netcdf(tmp_path):
    xr.Dataset(
        {
            "t": (("time", "site"), np.arange(6, dtype="f4").reshape(2, 3)),
            "Y": ("site", [1, np.nan, 3], {"units": "degrees_north"}),
            "X": ("site", [4, 5, 6], {"units": "degrees_east"}),
        },
        {"time": np.array(["2024-01-01", "2024-01-02"], "M8[s]"), "site": ["a", "b", "c"]},
    ).to_netcdf(tmp_path / "s.nc")
    with pytest.warns(XinterpWarning, match="Dropped 1 row"):
        result = open_stations(tmp_path / "s.nc")
    assert (result.t.dims, result.t.dtype, result.time.dtype.kind) == (("time", "station"), np.float64, "M")
    assert_array_equal([result.lat, result.lon, result.t[1]], [[1, 3], [4, 6], [3, 5]])
    assert result.site.values.tolist() == ["a", "c"]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("date,time", ["2024-01-01,15", "2024-01-01,115"], ["2024-01-01T00:15", "2024-01-01T01:15"]),
        ("date,hour", ["2024-01-01,1", "2024-01-01,24"], ["2024-01-01T01:00", "2024-01-02T00:00"]),
        ("timestamp", ["1700101200", "1704067200"], ["2023-11-16T02:20", "2024-01-01T00:00"]),
        ("date", ["202401", "202402"], ["2024-01-01", "2024-02-01"]),
        ("date", ["45292", "45292.5"], ["2024-01-01", "2024-01-01T12:00"]),
    ],
)
def test_times_written_as_bare_digits(read, header, cells, expected):
    result = read(f"lat,lon,{header},t\n" + "".join(f"0,0,{cell},1\n" for cell in cells))
    assert_array_equal(result.time, np.array(expected, "M8[s]"))


def test_times_that_are_not_recognised_are_not_mixed_silently(read):
    table = "lat,lon,when,t\n1,2,2024-01-01,0\n1,2,2024-07-01,30\n"
    with pytest.warns(XinterpWarning, match="several values of 't'.*time="):
        read(table)
    assert read(table, time="when").t.shape == (2, 1)


def test_measurements_are_not_taken_for_labels(read):
    result = read("lat,NS,lon,EW,NO2,Stn Press,datum\n33.9,S,70.6,W,12.5,101,WGS84\n")
    assert [result[name].item() for name in ("lat", "lon", "NO2", "Stn Press")] == [-33.9, -70.6, 12.5, 101]
    assert set(result.coords) == {"lat", "lon"}


def test_a_workbooks_numbers_ignore_the_decimal_mark_of_its_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "t", "u"], ["1,5", "2,5", 1.234, "-99,90"]):
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    for decimal in (None, ","):
        result = open_stations(tmp_path / "s.xlsx", decimal=decimal, missing="-99,9")
        assert_array_equal([result.t, result.u], [[1.234], [np.nan]])


def test_a_long_netcdf_table_with_markers(tmp_path):
    xr.Dataset(
        {
            "t": ("row", np.array([1, -99.9, 3], "f4")),
            "n": ("row", np.array([5, 6, 200], "i2"), {"valid_max": 100}),
            "lat": ("row", [1, 1, 2]),
            "lon": ("row", [70, 70, 71], {"units": "degrees_west"}),
            "time": ("row", np.array(["2024-01-01", "2024-01-02", "2024-01-02"], "M8[s]")),
        }
    ).to_netcdf(tmp_path / "s.nc")
    result = open_stations(tmp_path / "s.nc", missing=np.float32(-99.9))
    assert_array_equal([result.t, result.n], [[[1, np.nan], [np.nan, 3]], [[5, np.nan], [6, np.nan]]])
    assert result.lon.values.tolist() == [-70, -71]


@pytest.mark.filterwarnings("ignore:Dropped", "ignore:.*taken as missing")
def test_the_same_reports_as_netcdf_and_as_csv(shared):
    paths = shared / "stations/95031800_sao.cdf", shared / "stations/sao_1995-03-18T00.csv"
    for path in paths:
        with pytest.raises(XinterpError, match=r"Longitude -790.2 .*row 176[45]"):
            open_stations(path)
    binary, text = (open_stations(path, skip_invalid=True) for path in paths)
    assert binary.sizes["station"] == text.sizes["station"] == 2084 - 529 - 1
    assert binary.SST.isnull().all()
    for name in ("lat", "lon", "T", "PSL"):
        assert_allclose(binary[name], text[name], atol=1e-4)
