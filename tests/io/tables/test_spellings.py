"""One table, written in many ways, gives one result."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from xinterp import XinterpError, XinterpWarning, open_stations


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "s.csv").write_bytes(text.encode(encoding))
        return open_stations(tmp_path / "s.csv", **options)

    return from_text


FORWARD = [
    ("lat", "lon"),
    ("LATITUDE", "LONGITUDE"),
    ("Lat (N/S)", "Long (E/W)"),
    ("Lat (°N)", "Lon (ºE)"),
    ("decimalLatitude", "decimalLongitude"),
    ("dec_lat_va", "dec_long_va"),
    ("LATDD", "LONGDD"),
    ("Station Lat", "Station Long"),
    ("Station's lat", "Station's lon"),
    ("Lat (+N/-S)", "Lon (+E/-W)"),
    ("Lat (S-)", "Lon (-W)"),
    ("Lat (south is negative)", "Lon (- = west)"),
    ("Lat (-90..+90 N)", "Lon (-/+, E)"),
    ("Latitude (degrees, positive to the north)", "Longitude (degrees, negative to the west)"),
]
BACKWARD = [
    ("Lat (south positive)", "Longitude (west positive)"),
    ("lat (+S)", "Long (W+)"),
    ("lat_north_negative", "lon_east_negative"),
    ("Lat (S+, N-)", "Lon (-E/+W)"),
]
SIDE_HEADINGS = [("NS", "EW"), ("hem", "hem"), ("", ""), ("N/S", "E/W"), ("lat_dir", "lon_dir"), ("Dir", "Dir")]
CLOCKS = [
    ("time", "%Y-%m-%dT%H:%M:%S", 0),
    ("UTC", "%Y-%m-%d %H:%M", 0),
    ("Time (UTC+8)", "%Y-%m-%d %H:%M", 8),
    ("Date Time GMT-05:00", "%d %b %Y %I:%M %p", -5),
    ("datetime_utc+0530", "%Y/%m/%d %H:%M", 5.5),
    ("local time (UTC+8)", "%Y-%m-%dT%H:%M-03:00", -3),
    ("date|UT", "%Y-%m-%d|%H:%M", 0),
    ("date|time", "%Y-%m-%d|%Y-%m-%d %H:%M", 0),
    ("Date (DD/MM/YYYY)|Time (GMT+1)", "%d/%m/%Y|%H:%M:%S", 1),
    ("Date (MM/DD/YYYY)|Time_UT", "%m/%d/%Y|%H%M%S", 0),
    ("Date (YYMMDD)|HHMM", "%y%m%d|%H%M", 0),
    ("YYYYMMDD|HH|MM", "%Y%m%d|%H|%M", 0),
    ("YYYY|MM|DD|hh|mm|ss", "%Y|%m|%d|%H|%M|%S", 0),
    ("YY|MM|DD|hh|mm", "%y|%m|%d|%H|%M", 0),
    ("year|month|day|hour|min", "%Y.0|%m|%d|%H|%M", 0),
    ("year|doy|UT (h)", "%Y|%j|{hours}", 0),
    ("date|time (s)", "%Y%m%d|{seconds}", 0),
]


def in_minutes(angle, letters, form):
    whole, minutes = divmod(round(abs(angle) * 60), 60)
    return form.format(whole, minutes, letters[angle < 0])


@st.composite
def position_columns(draw, lat, lon):
    """Each as its heading and its cells."""
    way = draw(st.sampled_from(["signed", "backward", "letters", "minutes", "columns"]))
    headings = draw(st.sampled_from(BACKWARD if way == "backward" else FORWARD))
    words = draw(st.sampled_from([("NS", "EW"), ("ns", "ew"), (("North", "South"), ("East", "West"))]))
    form = draw(st.sampled_from(["{}°{}'{}", "{} {} 0 {}", "{2} {0}:{1}", "{}d{}m0s {}"]))
    columns = []
    for heading, side, letters, angles in zip(
        headings, draw(st.sampled_from(SIDE_HEADINGS)), words, (lat, lon), strict=True
    ):
        spell = {
            "signed": str,
            "backward": lambda angle: str(-angle),
            "letters": lambda angle, letters=letters: f"{abs(angle)} {letters[angle < 0]}",
            "minutes": lambda angle, letters=letters: in_minutes(angle, letters, form),
            "columns": lambda angle: str(abs(angle)),
        }[way]
        columns.append([heading, *map(spell, angles)])
        columns += [[side, *(letters[angle < 0] for angle in angles)]] * (way == "columns")
    return columns


@st.composite
def time_columns(draw, moments):
    headings, form, offset = draw(st.sampled_from(CLOCKS))
    rows = [headings.split("|")]
    for moment in (each + dt.timedelta(hours=offset) for each in moments):
        hours = moment.hour + moment.minute / 60
        rows.append(moment.strftime(form).format(hours=hours, seconds=round(3600 * hours)).split("|"))
    return [list(column) for column in zip(*rows, strict=True)]


@st.composite
def saved(draw, columns):
    separator = draw(st.sampled_from([",", ";", "\t", "|", " ", "aligned"]))
    if separator == "aligned" and all(column[0] for column in columns):
        pad = draw(st.sampled_from([str.ljust, str.rjust]))
        columns, separator = [[pad(cell, max(map(len, column))) for cell in column] for column in columns], "  "
    else:
        separator, quote_all = separator.replace("aligned", ","), draw(st.booleans())
        columns = [
            [f'"{cell}"' if quote_all or separator in cell or not cell else cell for cell in column]
            for column in columns
        ]
    lines = [separator.join(row) for row in zip(*columns, strict=True)]
    lines.insert(draw(st.integers(1, len(lines))), draw(st.sampled_from(["", "# checked", "% checked"])))
    title = draw(st.sampled_from([[], ["Reports, by latitude and longitude", ""], ["# exported 2024"]]))
    return draw(st.sampled_from(["\n", "\r\n", "\r"])).join([*title, *lines, ""])


def quarters(limit):
    return st.lists(st.integers(-4 * limit, 4 * limit).map(lambda n: n / 4), min_size=3, max_size=3, unique=True)


@pytest.mark.slow
@settings(max_examples=4 * settings().max_examples)
@given(st.data(), quarters(90), quarters(180), st.datetimes(dt.datetime(1990, 1, 1), dt.datetime(2025, 1, 1)))
def test_every_spelling_gives_the_table_that_was_written(read, data, lat, lon, start):
    moments = [start.replace(minute=15, second=0, microsecond=0) + dt.timedelta(minutes=15 * at) for at in range(3)]
    groups = [
        data.draw(position_columns(lat, lon)),
        data.draw(time_columns(moments)),
        [["name", "New York", "Reno", "São Paulo"]],
        [["t", "1.5", data.draw(st.sampled_from(["", "NA", "NaN", "#N/A"])), "-3.25"]],
    ]
    text = data.draw(saved([column for group in data.draw(st.permutations(groups)) for column in group]))
    result = read(text, data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    assert_allclose([result.lat, result.lon, result.t], [lat, lon, [1.5, np.nan, -3.25]], rtol=0, atol=1e-12)
    assert result.time.values.tolist() == moments
    assert result["name"].values.tolist() == ["New York", "Reno", "São Paulo"]


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{header}\n40,105,1\n"
            for header in (
                "Lat (degS),Lon (degW),t",
                "LatS,LonW,t",
                "lat_degrees_south,LONDEGW,t",
                "Latitude - South,Long-W,t",
                "South Latitude,West Longitude,t",
                "Station lat (°S),Station lon (0-360 W),t",
                "lat,lon,t\ndegS,degW,1",
                "#lat,lon,t\n#degrees_south,degrees_west,C",
                "lat (S),lon (W),t\n-,-,",
            )
        ),
        "lat,lon,hemisphere\n40,105,SW\n",
        "lat,lon,NS,EW\n-40,105W,S,W\n",
        "NS,lat,EW,lon\nS,40,W,105\n",
        "gps_lat,lat_dir,gps_lon,lon_dir\n40,S,105,W\n",
        "lat,,lon\n40,S,-105\n",
        "lat,lon,NS,EW\n-40,-105,1,3\n",
        "lat,lon,wind\n-40,-105,E\n",
        "lat (d m s),lon\n-40 0 0,-105\n",
    ],
)
def test_south_and_west(read, text):
    result = read(text)
    assert (result.lat.item(), result.lon.item()) == (-40, -105)


def test_the_s_of_seconds_is_not_the_south(read):
    assert read("lat,lon\n45d30m0s,1\n45d30m0S,2\n").lat.values.tolist() == [45.5, -45.5]


@pytest.mark.parametrize(
    ("text", "lon", "message"),
    [
        ("lat,lon,wind\n40,105,W\n", 105, "'wind' .* may give the hemisphere of 'lon'"),
        ("lat,lon,lon_hem\n40,105,2\n", 105, "'lon_hem' .* is not applied"),
        ("lat,Lon (W)\n40,-105\n", -105, "negative numbers, which are taken as west"),
        ("lat,Lon (O)\n40,105\n", 105, "may count to the west"),
        ("lat,west station lon\n40,105\n", 105, "may count to the west"),
        ("lat,lon (dd.mm)\n40,105.30\n", 105.3, "read as decimal degrees"),
    ],
)
def test_a_doubtful_position_is_reported(read, text, lon, message):
    with pytest.warns(XinterpWarning, match=message):
        assert read(text).lon.item() == lon


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,NS,lon\n-40,N,5\n", r"'-40' does not fit the hemisphere 'N' .*row 2"),
        ("lat,NS,lon\n40,S,5\n41,X,5\n", "hemisphere 'X' .*row 3"),
        ("lat,lon,EW\n40,255,W\n", "'255' does not fit"),
        ("lat,lon\n45D30M15S,5\n", "not such a position"),
        ("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n41,5,59,N,80,39,0,W\n", "splits a position"),
        ("lat,min,lon,min\n41,5,80,39\n", "splits a position"),
        ("lat,lon,year,doy\n1,2,2024,400\n", "not a date"),
        ("lat lon t\n1 2 3 4\n5 6 7 8\n", "has 4 cells"),
        ("lat  lon  t\n1    2    3 4\n", "has 4 cells"),
        ("lat  lon  t     p\n1    2    12.5  7\n3    4    1", "Row 3 .* has 3 cells"),
    ],
)
def test_contradictions_are_refused(read, text, message):
    with pytest.raises(XinterpError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("time (EST)", ["2024-01-01 12:00"], r"taken as UTC, but its heading 'time \(EST\)'"),
        ("time_JST", ["2024-01-01 12:00"], "taken as UTC"),
        ("time (Europe/Oslo)", ["2024-01-01 12:00"], "taken as UTC"),
        ("Time..UTC.8.", ["2024-01-01 12:00"], "taken as UTC"),
        ("datetime,tz_cd", ["2024-01-01 12:00,PST"], "its column 'tz_cd'"),
        ("time", ["2024-01-01 12:00", "2024-01-01 14:00+02:00"], "row 2 of s.csv has none"),
        ("time", ["45292.5"], "spreadsheet's days"),
    ],
)
def test_a_doubtful_time_is_reported(read, header, cells, message):
    with pytest.warns(XinterpWarning, match=message):
        result = read(f"lat,lon,{header}\n" + "".join(f"{at},0,{cell}\n" for at, cell in enumerate(cells)))
    assert_array_equal(result.time, np.datetime64("2024-01-01T12"))


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("time\ndeg,deg,UTC+8", "2024-01-01 20:00", "2024-01-01T12"),
        ("time_local,time_utc", "2024-01-01 20:00,2024-01-01 12:00", "2024-01-01T12"),
        ("time (UTC+8)", "1704110400", "2024-01-01T12"),
        ("time_utc,timezone", "2024-01-01 12:00,Europe/Oslo", "2024-01-01T12"),
        ("date (UTC+8)", "2024-01-01", "2024-01-01"),
        ("date,sunrise,LST,24hr", "2024-01-01,07:30,12.5,3", "2024-01-01"),
        ("year,month,day,mm,DD", "2024,1,1,5,20", "2024-01-01"),
        ("date,hour,min,max", "2024-01-01,12,5,20", "2024-01-01T12"),
        ("time (-1 = none)", "2024-01-01 12:00", "2024-01-01T12"),
        ("date,time (hr min)", "2024-01-01,1230", "2024-01-01T12:30"),
        ("time,sample_datetime", "2024-01-01 12:00,2023-01-01 12:00", "2024-01-01T12"),
        ("year,doy,day", "2024,32,1", "2024-02-01"),
    ],
)
def test_only_times_are_taken_for_times(read, header, cells, expected):
    assert_array_equal(read(f"lat,lon,{header}\n0,0,{cells}\n").time, np.datetime64(expected))


def test_local_times_stay_local_and_are_labelled(read):
    result = read("lat,lon,Time (LST),t\n0,0,2024-01-01 09:00,1\n0,0,2024-01-02 09:00,2\n")
    assert (result.time.dt.hour.values.tolist(), result.time.attrs) == ([9, 9], {"time_zone": "local"})


def test_a_clock_that_is_not_read_is_reported(read):
    with pytest.warns(XinterpWarning, match="'launch' .* looks like a time of day"):
        read("lat,lon,date,launch\n0,0,2024-01-01,12:30\n")


def column_of(values):
    return "lat,lon,t\n" + "".join(f"{at},0,{value}\n" for at, value in enumerate(values))


@pytest.mark.parametrize(
    "marker",
    "9.96921e36 9.969209968386869e36 1e20 -1e30 -3.4028235e38 -32768 65535 -9.99e8 -999.25 -8888 99999999".split(),
)
def test_known_markers_are_missing(read, marker):
    with pytest.warns(XinterpWarning, match="1 value.* taken as missing"):
        assert_array_equal(read(column_of([10, 12.5, marker])).t, [10, 12.5, np.nan])
    assert read(column_of([10, 12.5, marker]), missing="NA").t[2] == float(marker)


@pytest.mark.parametrize("marker", [-99, 999, 99.9, -4.2e15])
def test_likely_markers_are_kept_aloud(read, marker):
    with pytest.warns(XinterpWarning, match="are kept.*missing="):
        assert read(column_of([10, 11, 12, marker])).t[3] == marker
    assert read(column_of([10, 11, 12, marker]), missing=marker).t[3].isnull()


@pytest.mark.parametrize(
    "values", [[3e19, 1e20, 2e20], [20000, 32767, 41000], [-80, -99, -60], [0, 0, 0, 350.5], [999]]
)
def test_readings_that_resemble_markers_are_readings(read, values):
    assert_array_equal(read(column_of(values)).t, values)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,t\n1,1,10\n#2,2,99\n3,3,12\n",
        "id,lat,lon,t\n1,1,1,10\n#2,2,2,99\n3,3,3,12\n",
        "name,lat,lon,t\nA,1,1,10\n# B,2,2,99\n#3,3,3,12\n",
        "colour,lat,lon,t\n#ff0000,1,1,10\n#00ff00,3,3,12\n",
        "name,lat,lon,t\n#N/A,1,1,10\nC,3,3,12\n",
        '"lat" "lon" "t"\n"1" 1 1 10\n"7" 3 3 12\n',
        '"lat","lon","t"\n"a",1,1,10\n"b",3,3,12\n',
        "NAME      LAT LON  T\nNew York    1   1 10\nReno        3   3 12\n",
        "Station name  Lat (N)  Lon (E)  RH   T\n============  =======\nA                   1        1      10\nB"
        + "                   3        3  50  12\n",
        "name  lat  lon  t\nSan Luis Obispo  1  1  10\nReno  3  3  12\n",
        "time lat lon t\n2024-01-01 12:00 1 1 10\n2024-01-01 12:10 3 3 12\n",
    ],
)
def test_rows_and_cells_are_found(read, text):
    result = read(text.replace(" T\n", " t\n"))
    assert_array_equal([result.lat, result.lon, result.t], [[1, 3], [1, 3], [10, 12]])


@pytest.mark.parametrize(("row", "message"), [("#B,2,2,99", "commented out.*row 4"), ("Mean,2,2,11", "summary.*row 4")])
def test_a_row_that_might_be_a_station_is_skipped_aloud(read, row, message):
    with pytest.warns(XinterpWarning, match=message):
        assert read(f"name,lat,lon,t\nA,1,1,10\nC,3,3,12\n{row}\n").t.values.tolist() == [10, 12]


def test_other_columns_settle_a_mark_of_thousands(read):
    assert read("lat;lon;h;p\n1;2;3.640;1.013,5\n").h.item() == 3640
    with pytest.raises(XinterpError, match="'3.640' .* is ambiguous"):
        read("lat;lon;h;t\n1;2;3.640;1,5\n")


def test_a_marker_is_no_place_on_a_plane(read):
    with pytest.warns(XinterpWarning, match="Dropped 1 row"):
        assert read("x,y\n-9999,5\n-9999,-9999\n").y.values.tolist() == [5]
