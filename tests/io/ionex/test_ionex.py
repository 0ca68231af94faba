import contextlib
import gzip
import warnings

import ncompress
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tests.io.itu.test_itu import FORMS, LAYOUT
from xinterp import XinterpError, XinterpWarning, open_ionex, open_itu_map
from xinterp.io import archive

FIELDS = np.arange(2 * 3 * 19).reshape(2, 3, 19) * 100 - 1500
FIELDS[0, 0, :3] = -9999, 9999, 12345
EXPECTED = np.where(FIELDS == 9999, np.nan, FIELDS / 10)


def record(content, label):
    return f"{content:60}{label}"


def ionex(day=1, epochs=("0 0 0", "24 0 0"), kinds=("TEC", "RMS"), fields=FIELDS):
    lines = [
        record("     1.1            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE"),
        record("  7200.0", "INTERVAL"),
        record(f"{len(epochs):6}", "# OF MAPS IN FILE"),
        record("   450.0 450.0   0.0", "HGT1 / HGT2 / DHGT"),
        record("    60.0 -60.0 -60.0", "LAT1 / LAT2 / DLAT"),
        record("  -180.0 180.0  20.0", "LON1 / LON2 / DLON"),
        record("", "END OF HEADER"),
    ]
    for kind in kinds:
        for number, (epoch, rows) in enumerate(zip(epochs, fields, strict=True), 1):
            lines += [
                record(f"{number:6}", f"START OF {kind} MAP"),
                record(f"  2020 1 {day} {epoch}", "EPOCH OF CURRENT MAP"),
            ]
            for lat, row in zip((60, 0, -60), rows, strict=True):
                lines.append(record(f"  {lat:6.1f}-180.0 180.0  20.0 450.0", "LAT/LON1/LON2/DLON/H"))
                lines += ["".join(f"{value:5}" for value in part) for part in (row[:16], row[16:])]
            lines.append(record(f"{number:6}", f"END OF {kind} MAP"))
    return "\n".join([*lines, record("", "END OF FILE"), ""])


@pytest.fixture
def read(tmp_path):
    def from_content(content):
        (tmp_path / "day.20i").write_bytes(content.encode() if isinstance(content, str) else content)
        return open_ionex(tmp_path / "day.20i")

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        ionex(),
        ionex().replace("\n", "\r\n"),
        ionex().rpartition("MAP")[0] + "MAP",
        ionex(epochs=("0 0 0.00", "23 59 60.00")),
        gzip.compress(ionex().encode()),
        ncompress.compress(ionex().encode()),
    ],
    ids=["touching fields and hour 24", "CRLF", "no END OF FILE", "second 60", "gzip", "compress"],
)
def test_every_form_gives_the_same_day(read, content):
    day = read(content)
    assert (day.tec.dims, day.tec.units, day.height) == (("time", "lat", "lon"), "TECU", 450)
    assert_array_equal([day.tec, day.rms], [EXPECTED, EXPECTED])
    assert_array_equal(day.time, np.array(["2020-01-01", "2020-01-02"], "M8[ns]"))
    assert (day.lat.values.tolist(), day.lon.values[[0, 1, -1]].tolist()) == ([60, 0, -60], [-180, -160, 180])


def test_an_exponent_inside_a_map_persists(read):
    lines = ionex(kinds=["TEC"]).split("\n")
    lines.insert(12, record("    -2", "EXPONENT"))
    day = read("\n".join(lines))
    assert "rms" not in day
    assert_array_equal(day.tec[0, 0], EXPECTED[0, 0])
    assert_array_equal(day.tec.values.reshape(6, -1)[1:], FIELDS.reshape(6, -1)[1:] / 100)


def test_days_are_joined_with_midnight_once(tmp_path):
    for day in (1, 2, 3, 9):
        (tmp_path / f"{day}.20i").write_text(ionex(day, fields=FIELDS * 0 + 10 * day, kinds=["TEC", "RMS"][:day]))
    joined = open_ionex([tmp_path / "2.20i", tmp_path / "1.20i"])
    assert_array_equal([joined.tec[:, 0, 0], joined.rms[:, 0, 0]], [[1, 2, 2], [np.nan, 2, 2]])
    with pytest.warns(XinterpWarning, match="gap after 2020-01-04"):
        assert open_ionex(f"{tmp_path}/*.20i").sizes["time"] == 6
    (tmp_path / "2.20i").write_text(ionex(2).replace("450.0", "350.0"))
    with pytest.raises(XinterpError, match="another grid or height"):
        open_ionex(f"{tmp_path}/*.20i")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-9999 999912345", "-9999 9x9912345", "line 11: it should hold 16 whole numbers"),
        ("-9999 999912345", "-9999 99912345", "line 11"),
        ("     0.0-180.0", "     5.0-180.0", "line 13: the row is not the header's latitude 0"),
        ("  -180.0 180.0  20.0   ", "  -180.0 180.0 1e-09   ", "line 6: .* no grid that this file could hold"),
        ("    60.0 -60.0 -60.0", "    60.0 -60.0   0.0", "line 5"),
        ("1 1 24 0 0", "1 1  0 0 0", "line 21: the epoch .* does not follow"),
        ("1 1 0 0 0", "1 0 0 0 0", "line 9: .* not a date"),
        ("     1.1", "     2.0", "version is 2"),
        ("IONEX VERSION", "RINEX VERSION", "line 1"),
        ("END OF FILE", "END OF FILE\nmore", "list of files"),
    ],
)
def test_damage_names_the_line(read, old, new, message):
    with pytest.raises(XinterpError, match=message):
        read(ionex().replace(old, new, 1))


def test_no_truncation_passes_for_a_whole_day(read):
    lines = ionex().split("\n")
    for count in range(1, len(lines) - 2):
        # Ending just after the TEC maps is a whole file without RMS maps, for all that anyone can tell.
        if count != 31:
            with pytest.raises(XinterpError, match=f"line {count}:"):
                read("\n".join(lines[:count]))


def test_unix_compress_has_the_limit_too(read, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 2**16)
    with pytest.raises(XinterpError, match="more than the limit"):
        read(ncompress.compress(b" " * 2**20))


def test_the_xarray_engines(tmp_path):
    (tmp_path / "day.20i").write_text(ionex())
    (tmp_path / "map.txt").write_text(FORMS["spaces"])
    xr.testing.assert_identical(xr.open_dataset(tmp_path / "day.20i"), open_ionex(tmp_path / "day.20i"))
    assert list(xr.open_dataset(tmp_path / "day.20i", engine="ionex", drop_variables="rms", chunks={})) == ["tec"]
    by_engine = xr.open_dataarray(tmp_path / "map.txt", engine="itu", **LAYOUT)
    xr.testing.assert_identical(by_engine, open_itu_map(tmp_path / "map.txt", **LAYOUT))


SAMPLES = {
    "ionex": [ionex().encode(), gzip.compress(ionex().encode(), mtime=0), ncompress.compress(ionex().encode())],
    "itu": [form.encode() if isinstance(form, str) else form for form in FORMS.values()],
}
JUNK = st.binary(max_size=4) | st.sampled_from([b"\n", b" ", b"-", b"9", b"1e308", b"nan", b".", b",", b"\xd9\xa3"])


@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=5 * settings().max_examples)
@given(
    st.randoms(use_true_random=False),
    st.lists(st.tuples(st.sampled_from([0, 1, 5, 80, 9999]), JUNK), min_size=1, max_size=3),
)
def test_a_damaged_file_gives_a_result_or_our_error(tmp_path, kind, random, edits):
    data = random.choice(SAMPLES[kind])
    for removed, inserted in edits:
        at = random.randrange(len(data) + 1)
        data = data[:at] + inserted + data[at + removed :]
    (tmp_path / "damaged").write_bytes(data)
    with contextlib.suppress(XinterpError), warnings.catch_warnings():
        warnings.simplefilter("ignore", XinterpWarning)
        result = (
            open_ionex(tmp_path / "damaged").tec if kind == "ionex" else open_itu_map(tmp_path / "damaged", **LAYOUT)
        )
        assert result.dtype == np.float64
        assert kind == "itu" or result.shape == EXPECTED.shape


@pytest.mark.parametrize(
    ("name", "maps", "variables", "start"),
    [
        ("jplg3190.15i", 13, ["tec", "rms"], "2015-11-15T00"),
        ("codg0080.20i.Z", 25, ["tec", "rms"], "2020-01-08T00"),
        ("CKMG0080.09I.gz", 13, ["tec"], "2009-01-08T00"),
        ("ionex_file.00i", 12, ["tec", "rms"], "2000-01-01T01"),
        ("no_end_of_file_label.01i", 12, ["tec", "rms"], "2001-01-01T01"),
    ],
)
def test_real_files(shared, name, maps, variables, start):
    day = open_ionex(shared / "ionex" / name)
    assert (day.tec.shape, list(day), day.time[0]) == ((maps, 71, 73), variables, np.datetime64(start))
    assert 0 <= day.tec.min() < day.tec.max() < 200
    assert day.to_dataarray().isnull().any() == (name == "ionex_file.00i")


def test_an_rms_map_takes_the_epoch_of_its_tec_map(read):
    tec, start, rms = ionex().partition("START OF RMS MAP")
    undated = "\n".join(line for line in rms.split("\n") if "EPOCH" not in line)
    xr.testing.assert_identical(read(tec + start + undated), read(ionex()))
    with pytest.raises(XinterpError, match="RMS map 3 has no epoch"):
        read(tec + start + undated.replace(record("     2", start), record("     3", start)))


def test_the_engines_take_xarrays_decoding_keywords(tmp_path):
    path = tmp_path / "day.20i"
    path.write_text(ionex())
    keywords = {"decode_coords": "all", "mask_and_scale": False, "decode_timedelta": False, "concat_characters": True}
    xr.testing.assert_identical(xr.open_dataset(path, **keywords), open_ionex(path))
    for raw in (xr.open_dataset(path, decode_times=False), xr.open_dataset(path, decode_cf=False)):
        assert (raw.time.values.tolist(), raw.time.units) == ([0, 1], "days since 2020-01-01 00:00:00")
    coder = xr.coders.CFDatetimeCoder(use_cftime=True)
    assert isinstance(xr.open_dataset(path, decode_times=coder).indexes["time"], xr.CFTimeIndex)
    (tmp_path / "map.txt").write_text(FORMS["spaces"])
    by_engine = xr.open_dataarray(tmp_path / "map.txt", engine="itu", decode_times=False, **keywords, **LAYOUT)
    xr.testing.assert_identical(by_engine, open_itu_map(tmp_path / "map.txt", **LAYOUT))
