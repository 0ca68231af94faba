import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from xinterp import XinterpError, XinterpWarning, open_maps

rasterio = pytest.importorskip("rasterio")
pytest.importorskip("rioxarray")

TEXT = "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner 5500000\ncellsize 30\nNODATA_value -9999\n1 2.5 3\n4 -9999 6\n"
UTM = pyproj.CRS(32632)


@pytest.fixture
def read(tmp_path):
    def opened(text, prj=None, encoding="utf-8"):
        (tmp_path / "dem.asc").write_bytes(text.encode(encoding))
        if prj:
            (tmp_path / "dem.PRJ").write_text(prj)
        return open_maps(tmp_path / "dem.asc")["band_data"]

    return opened


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.upper().replace("\n", " \r\n").replace(" ", "\t"), "utf-8-sig"),
        (TEXT.replace(".", ","), "utf-16"),
        (TEXT.replace("3\n4", "3 4").replace("2.5 ", "2.5\n\n"), "utf-8"),
        (TEXT.replace("corner 500000", "center 500015").replace("corner 5500000", "center 5500015"), "utf-8"),
        (TEXT.replace("cellsize 30", "dx 30\ndy 30").replace("-9999", "nan"), "utf-8"),
        (TEXT.replace("value -9999", "value -3.4028234663852886e+38").replace("-9999", "-3.402823e+38"), "utf-8"),
    ],
)
def test_spellings(read, text, encoding):
    grid = read(text, encoding=encoding)
    assert_array_equal(grid, [[1, 2.5, 3], [4, np.nan, 6]])
    assert (grid["x"][0], grid["y"][0]) == (500015, 5500045)


@pytest.mark.parametrize(
    "prj", [UTM.to_wkt("WKT1_ESRI"), "Projection    UTM\nZone    32\nDatum    WGS84\nUnits    METERS\nParameters\n"]
)
def test_the_prj_places_it(read, prj):
    lon, lat = pyproj.Proj(UTM)(500030, 5500045, inverse=True)
    assert_allclose(read(TEXT, prj).pinterp.sample(lat, lon, skipna=True), 1.75, atol=1e-5)


def test_whole_numbers_stay_whole(read, run, tmp_path):
    read(TEXT.replace("2.5", "2"), UTM.to_wkt("WKT1_ESRI"))
    run(
        "regrid",
        tmp_path / "dem.asc",
        "-o",
        tmp_path / "out.tif",
        "--like",
        tmp_path / "dem.asc",
        "--method",
        "nearest",
    )
    with rasterio.open(tmp_path / "out.tif") as ours, rasterio.open(tmp_path / "dem.asc") as gdals:
        assert (ours.dtypes, ours.nodata, ours.transform) == (gdals.dtypes, gdals.nodata, gdals.transform)
        assert ours.crs.to_epsg() == 32632
        assert_array_equal(ours.read(), gdals.read())


def test_degrees_are_assumed_aloud(read):
    with pytest.warns(XinterpWarning, match="no .prj.*degrees"):
        grid = read(TEXT.replace("5500000", "10").replace("500000", "-100"))
    assert grid.pinterp.sample(55, 275) == 1


@pytest.mark.parametrize(
    ("text", "prj", "message"),
    [
        (TEXT[:-3], None, "dem.asc .* 5 values.* truncated"),
        (TEXT + "7\n", None, "7 values"),
        (TEXT.replace("2.5", "abc"), None, "line 7.*abc"),
        (TEXT.replace("cellsize 30\n", ""), None, "no valid cellsize"),
        (TEXT.replace("nrows 2", "nrows 2000000000000"), None, "truncated"),
        (TEXT, "nonsense", "dem.PRJ is not a coordinate system"),
    ],
)
def test_faults_are_named(read, text, prj, message):
    with pytest.raises(XinterpError, match=message):
        read(text, prj)
