import gzip
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import itur_array
from xinterp import XinterpError, open_itu_map
from xinterp.io import archive
from xinterp.io.itu.catalogue import maps_named

VALUES = np.array([[1.5, -169.4, np.nan, 4], [-1234.5, -1000.25, 7, 8], [9, 10, 11, 0.125]])
LAYOUT = {"lat": (10, -10), "lon": (0, 30)}


def text(values=VALUES, separator=" ", form="{}", end="\n"):
    return "".join(separator.join(form.format(value) for value in row) + end for row in values)


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


def companions(shape, lat, lon):
    y, x = np.meshgrid(np.linspace(*lat, shape[0]), np.linspace(*lon, shape[1]), indexing="ij")
    return {"Lat.txt": text(y, form="{:.4f}"), "Lon.txt": text(x, form="{:.4f}")}


FORMS = {
    "spaces": text(),
    "tabs and CRLF": text(separator="\t", end="\r\n"),
    "CR": text(end="\r"),
    "commas": text(separator=","),
    "commas and spaces": text(separator=", "),
    "trailing comma": text(separator=",", end=",\n"),
    "trailing tab": text(separator="\t", end="\t\n"),
    "empty cell": text(separator=",").replace("nan", ""),
    "empty cell between tabs": text(separator="\t").replace("nan", ""),
    "quoted": text(separator=",", form='"{}"'),
    "decimal commas": text(separator=";").replace(".", ","),
    "decimal commas and tabs": text(separator="\t").replace(".", ","),
    "decimal commas and spaces": text().replace(".", ","),
    "fixed width": text(separator="", form="{:10.3f}").replace("nan", "NaN"),
    "touching signs": text(separator="", form="{:8.2f}").replace("    0.12", "   0.125"),
    "three-digit exponents": text(form="{:.7e}").replace("e+", "e+0").replace("e-", "e-0"),
    "Fortran exponents": text(form="{:.7E}").replace("E", "D"),
    "no last line end": text().rstrip(),
    "blank lines and Ctrl-Z": "\n" + text(end="\n  \n") + "\x1a",
    "title": "Mean height, edition 4\n# comment\n" + text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text().encode("utf-16"),
    "gzip": gzip.compress(text().encode()),
    "zip": zipped(**{"maps/map.txt": text(), "ReadMe.txt": "words", "__MACOSX/._map.txt": "x"}),
    "zip in a zip": zipped(**{"inner.zip": zipped(**{"map.txt": text()})}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_map(tmp_path, form):
    result = open_itu_map(write(tmp_path / "map.txt", FORMS[form]), **LAYOUT)
    assert_array_equal(result, VALUES)
    assert (result.dims, result.dtype, result.name) == (("lat", "lon"), np.float64, "map")
    assert (result.lat.values.tolist(), result.lon.values.tolist()) == ([10, 0, -10], [0, 10, 20, 30])


def test_a_row_of_empty_cells_is_not_skipped_silently(tmp_path):
    with pytest.warns(xinterp.XinterpWarning, match="Line 2 .* only separators"):
        assert open_itu_map(write(tmp_path / "m.csv", "1,2\n,\n3,4\n"), **LAYOUT).shape == (2, 2)


def test_touching_digits_are_split_by_width(tmp_path):
    values = np.array([[1234.5, 2345.25, 3], [4, 5, 6]])
    assert_array_equal(open_itu_map(write(tmp_path / "m.txt", text(values, "", "{:7.2f}")), **LAYOUT), values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3\n4 5\n6 7 8\n", "ragged: line 2 has 2 values, and other lines have 3"),
        ("1 2\n\n3 4 5\n6 7 8\n", "ragged: line 1 has 2"),
        ("1,2,3\n4,5,6\n7,8", "truncated: line 3 has 2"),
        ("1\t2\t3\n4\t5\t6\n7\t8\t", "truncated: line 3"),
        ("1,2,3\n4,5,6\n7,8,", "truncated: line 3"),
        ("1 2 3\n4 x5 6\n", r"'x5' on line 2 \(value 2\)"),
        ("1 x2 3\n4 5 6\n", "'x2' on line 1"),
        ("1 2 3\n4 5_0 6\n", "'5_0' on line 2"),
        ("#DIV/0!,2,3\n4,5,6\n7,8,9\n", "'#DIV/0!' on line 1"),
        ("1.5\t1,234\n4\t5\n", "'1,234' on line 1"),
        ("Inf Inf\n4 5\n6 7\n", "'Inf' on line 1"),
        ("1 2 3\n4 inf 6\n", "'inf' on line 2"),
        (text(np.full((2, 30), 2.125))[:-2], "truncated: line 2 ends in '2.12'"),
        ("", "no numbers"),
        ("\u2028", "no numbers"),
        ("\u2028\t\n;\n", "no numbers"),
        (zipped(**{"é.txt": text()}).replace("é".encode(), b"\xcf\xcf"), "Cannot read"),
        (zipped(**{"map.txt": text()}).replace(b"map.txt", b"\0ap.txt"), "0 maps"),
        (bytes(range(256)), "binary"),
        (gzip.compress(text().encode())[:-12], "Cannot read"),
        (zipped(**{"map.txt": text()})[:-30], "Cannot read"),
        (zipped(**{"a.txt": text(), "b.txt": text()}), "2 maps: 'a.txt', 'b.txt'.*m.txt/a.txt"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_damage_is_named(tmp_path, content, message):
    with pytest.raises(XinterpError, match=message):
        open_itu_map(write(tmp_path / "m.txt", content), **LAYOUT)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(**{"m.txt": data})])
def test_compressed_input_has_a_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(XinterpError, match="more than the limit of 1 MiB.*unpack it"):
        open_itu_map(write(tmp_path / "m.txt", pack(b"0 0\n" * 2**19)), **LAYOUT)


def test_a_missing_file_suggests_a_near_one(tmp_path):
    write(tmp_path / "h0.TXT", text())
    with pytest.raises(XinterpError, match="no file.*Did you mean 'h0.TXT'"):
        open_itu_map(tmp_path / "ho.txt")


def test_companions_of_the_same_shape_give_the_layout(tmp_path):
    files = {"map.txt": text(), **companions((3, 4), (0, 1 / 6), (10, 13)), "relative.txt": text()}
    files |= {f"OTHER{name}": content for name, content in companions((2, 4), (5, 6), (7, 8)).items()}
    for name, content in files.items():
        write(tmp_path / name, content)
    write(tmp_path / "all.zip", zipped(**{f"folder/{name}": content for name, content in files.items()}))
    for path in ("map.txt", "all.zip/folder/map.txt", "all.zip/MAP.TXT"):
        result = open_itu_map(tmp_path / path)
        assert_allclose(result.lat, [0, 1 / 12, 1 / 6], atol=1e-4)
        assert_array_equal(result.lon, [10, 11, 12, 13])
    named = open_itu_map(tmp_path / "map.txt", lat=tmp_path / "Lat.txt", lon=str(tmp_path / "Lon.txt"))
    assert named.identical(open_itu_map(tmp_path / "map.txt"))
    with pytest.raises(XinterpError, match="cannot give the lat.*swapped"):
        open_itu_map(tmp_path / "map.txt", lat=tmp_path / "Lon.txt", lon=tmp_path / "Lat.txt")


def test_shape_alone_never_gives_the_layout(tmp_path):
    with pytest.raises(XinterpError, match=r"121 x 241.*unknown.*lat= and lon="):
        open_itu_map(write(tmp_path / "mine.txt", text(np.zeros((121, 241)))))


def test_a_known_map_with_rows_missing_is_truncated(tmp_path):
    path = write(tmp_path / "h0.txt", text(np.zeros((100, 241))))
    with pytest.raises(XinterpError, match="line 100 .*121 x 241.*truncated.*lat= and lon="):
        open_itu_map(path)
    with pytest.warns(xinterp.XinterpWarning, match="truncated"):
        open_itu_map(path, lat=(90, -90), lon=(0, 360))


def test_a_disagreement_is_an_error_until_the_arguments_settle_it(tmp_path):
    for name, content in {"h0.txt": text(np.zeros((121, 241))), **companions((121, 241), (-90, 90), (0, 360))}.items():
        write(tmp_path / name, content)
    with pytest.raises(XinterpError, match=r"disagree on the lat.*90..-90 by ITU.*-90..90 by Lat.txt.*lat= and lon="):
        open_itu_map(tmp_path / "h0.txt")
    with pytest.warns(xinterp.XinterpWarning, match=r"taken as -90..90 by the argument, but is 90..-90"):
        assert open_itu_map(tmp_path / "h0.txt", lat=(-90, 90)).lat[0] == -90


@pytest.mark.parametrize(
    ("layout", "message"),
    [({"lat": (0, 360), "lon": (90, -90)}, "swapped"), ({"lat": 5, "lon": (0, 1)}, "lat=5 is neither")],
)
def test_bad_layouts(tmp_path, layout, message):
    with pytest.raises(XinterpError, match=message):
        open_itu_map(write(tmp_path / "m.txt", text()), **layout)


@pytest.mark.parametrize(
    ("stem", "companion"),
    [
        ("TOPO", "1511/v2_{}"),
        ("R001", "837/v7_{}_r001"),
        ("v7_MT_Month03", "837/v7_{}_mt"),
        ("DN65m_01d00_v1", "453/v12_{}0d75"),
        ("ESANWET", "453/v12_esa{}"),
        ("V_50_v4", "836/v6_{}"),
        ("T_Month07", "1510/v1_{}"),
    ],
)
def test_the_table_agrees_with_itus_companion_files(stem, companion):
    lat, lon = (itur_array(companion.format(word)) for word in ("lat", "lon"))
    layouts = [known.layout for known in maps_named(stem)]
    assert (lat.shape, (lat[0, 0], lat[-1, 0]), (lon[0, 0], lon[0, -1])) in layouts


SOUTHWARD, NORTHWARD, PADDED = (90, -90, 0, 360), (-90, 90, -180, 180), (90.5, -90.5, -0.5, 360.5)
REAL = {
    **dict.fromkeys(["h0", "Lat", "Lon", "v4_ESA0HEIGHT", "FoEs0.1", "surfwv_50_fixed", "dndz_01"], (SOUTHWARD, 1.5)),
    **dict.fromkeys(["RHO_50_v4", "VSCH_50_v4", "Lred_1_v4", "Esarain_Pr6_v5"], (SOUTHWARD, 1.125)),
    **dict.fromkeys(["TOPO_0DOT5", "TOPOLAT", "TOPOLON"], (PADDED, 0.5)),
    **dict.fromkeys(["T_Annual", "NWET_Annual_50"], (NORTHWARD, 0.75)),
    "TropoClim": ((89.75, -89.75, -179.75, 179.75), 0.5),
}


@pytest.mark.slow
def test_every_real_map_opens_without_arguments(shared):
    paths = [path for path in (shared / "itu").glob("*/*") if path.parent.name != "expected"]
    assert {path.stem for path in paths} == set(REAL)
    for path in paths:
        result, (ends, step) = open_itu_map(path), REAL[path.stem]
        assert (*result.lat.values[[0, -1]], *result.lon.values[[0, -1]]) == ends
        assert_allclose(np.abs([*np.diff(result.lat), *np.diff(result.lon)]), step)
        assert_array_equal(result, np.loadtxt(path, delimiter="," if path.parent.name == "comma" else None))
        method = {"TOPO_0DOT5": "bicubic", "TropoClim": "nearest"}.get(path.stem, "bilinear")
        assert result.attrs.get("recommended_method", "bilinear") == method
