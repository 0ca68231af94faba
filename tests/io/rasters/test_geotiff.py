import gzip
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from xinterp import XinterpError, open_maps
from xinterp.io.rasters import writer

rasterio = pytest.importorskip("rasterio")
pytest.importorskip("rioxarray")

RAMP = np.arange(20).reshape(4, 5)
DEGREES = rasterio.Affine(1, 0, 10, 0, -1, 50)
UTM = rasterio.Affine(30, 0, 500_000, 0, -30, 5_500_000)
COLOURS = {code: (10 * code, 5, 200, 255) for code in range(20)}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tiff(values, crs="EPSG:4326", transform=DEGREES, name="in.tif", then=lambda raster: None, **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    with rasterio.open(
        name, "w", "GTiff", *bands.shape[:0:-1], len(bands), crs, transform, bands.dtype, **profile
    ) as out:
        then(out)
        out.write(bands)
    return name


def stack():
    times = np.array(["2024-03-01", "2024-03-02", "2024-03-03"], "M8[s]")
    values = np.arange(60.0).reshape(3, 4, 5)
    coords = {"time": times, "lat": [1.0, 2, 3, 4], "lon": [178.0, 179, -180, -179, -178]}
    attrs = {"units": "K", "note": "=1+1 <b>&amp; été", "ns": "a"}
    return xr.Dataset({"a": (tuple(coords), values, attrs), "b": (("lon", "lat"), -values[0].T)}, coords)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", DEGREES),
        ("EPSG:4269", DEGREES),
        ("EPSG:32632", UTM),
        ("EPSG:2263", UTM),
        ("ESRI:54008", UTM),
        ("EPSG:32632", rasterio.Affine(24, 18, 500_000, 18, -24, 5_500_000)),
        (None, UTM),
    ],
)
@pytest.mark.parametrize(("dtype", "nodata"), [("uint8", 7), ("int16", -32768), ("float32", -9999), ("uint16", None)])
def test_a_raster_comes_back_as_it_was(run, crs, transform, dtype, nodata):
    values = np.where(RAMP == 7, nodata or 65535, RAMP).astype(dtype)
    run(
        "regrid",
        tiff(values, crs, transform, nodata=nodata),
        "-o",
        "out.tif",
        "--like",
        "in.tif",
        "--method",
        "nearest",
    )
    with rasterio.open("in.tif") as source, rasterio.open("out.tif") as result:
        assert (result.crs, result.dtypes, result.nodata) == (source.crs, source.dtypes, source.nodata)
        assert result.transform.almost_equals(transform, 1e-6)
        assert_array_equal(result.read(1), values)


@pytest.mark.parametrize(("nodata", "dtype"), [(255, "uint8"), (None, "uint16")])
def test_classes_keep_their_colours_and_are_not_blended(run, nodata, dtype):
    tiff(RAMP.astype("u1"), nodata=nodata, then=lambda raster: raster.write_colormap(1, COLOURS))
    run("regrid", "in.tif", "-o", "out.nc", "--step", 1, "--bounds", 8.2, 46.2, 14.2, 49.2)
    run("regrid", "in.tif", "-o", "out.tif", "--like", "out.nc")
    with rasterio.open("out.tif") as result:
        assert result.dtypes == (dtype,)
        assert result.colormap(1).items() >= COLOURS.items()
        assert_array_equal(result.read(1, masked=True).astype(int).filled(-1), np.c_[[[-1, -1]] * 3, RAMP[1:, :4]])
    assert open_maps("out.nc")["band_data"].encoding["dtype"].kind in "iu"


def test_each_band_has_its_own_scale_and_name(run):
    def describe(raster):
        raster.scales, raster.offsets, raster.units = (0.5, 2), (100, 0), ("K", "mm")
        raster.descriptions = "heat", "rain"

    maps = open_maps(tiff(np.array([RAMP, RAMP], "i2"), nodata=0, then=describe))
    holed = np.where(RAMP, RAMP, np.nan)
    assert_array_equal([maps["heat"], maps["rain"]], [100 + holed / 2, 2 * holed])
    run("regrid", "in.tif", "-o", "out.tif", "--step", 1, "--bounds", 11, 46, 13, 48)
    with rasterio.open("out.tif") as result:
        assert (result.descriptions, result.units, result.scales) == (("heat", "rain"), ("K", "mm"), (1, 1))
        assert result.read()[:, 0, 0].tolist() == [105.5, 22]


def test_bands_that_are_alike_are_one_variable(run):
    values = np.array([RAMP, RAMP + 1, RAMP + 2], "f4")
    tiff(values, then=lambda raster: raster.set_band_description(2, "near infrared"), tiled=True, bigtiff="yes")
    assert_array_equal(open_maps("in.tif")["band_data"].sel(band=[3, 1]), values[[2, 0]])
    run("regrid", "in.tif", "-o", "out.tif", "--like", "in.tif")
    with rasterio.open("out.tif") as result:
        assert result.descriptions == (None, "near infrared", None)


def test_gaps_that_a_mask_marks():
    tiff(RAMP.astype("u1"), then=lambda raster: raster.write_mask(RAMP != 3))
    assert_array_equal(open_maps("in.tif")["band_data"], np.where(RAMP == 3, np.nan, RAMP))


def test_tags_that_are_left_from_netcdf_are_not_applied():
    def tag(raster):
        raster.update_tags(NETCDF_DIM_EXTRA="{time}", NETCDF_DIM_time_VALUES="{1,2,3}")
        raster.update_tags(1, scale_factor="0.1", missing_value="3", NETCDF_VARNAME="sst")

    assert_array_equal(open_maps(tiff(RAMP.astype("f4"), then=tag))["sst"], RAMP)


def test_variables_and_times_are_bands_written_in_parts(monkeypatch, tmp_path):
    from xinterp.io.output import write_dataset

    monkeypatch.setattr(writer, "_PART_BYTES", 100)
    write_dataset(stack().chunk(time=2, lat=3, lon=2), tmp_path / "out.tif")
    with rasterio.open("out.tif") as result:
        assert (result.crs, result.transform) == ("EPSG:4326", rasterio.Affine(1, 0, 177.5, 0, -1, 4.5))
        assert result.descriptions[2:] == ("a time=2024-03-03T00:00:00", "b")
        assert_array_equal(result.read(), [*stack()["a"][:, ::-1], -stack()["a"][0, ::-1]])
    again = open_maps("out.tif")
    assert_array_equal(again["time"], stack()["time"])
    assert again["a"].note == stack()["a"].note


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--healpix 2", "rows and columns"),
        ("--like uneven.nc", "evenly spaced"),
        ("--like rotated.nc", "rotated pole"),
    ],
)
def test_what_it_cannot_hold_is_refused(run, tmp_path, flags, message):
    stack().to_netcdf("in.nc")
    xr.Dataset(coords={"lat": [1.0, 2, 4], "lon": [178.0, 179]}).to_netcdf("uneven.nc")
    xinterp.grid(30, crs="+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R=6371229").to_netcdf("rotated.nc")
    assert message in run("regrid", "in.nc", "-o", "out/a.tif", "--var", "a", *flags.split(), ok=False).stderr
    assert not list(tmp_path.glob("out/*"))
    assert "coefficients" in run("compress", "in.nc", "-o", "a.tif", "--max-error", 1, ok=False).stderr


@pytest.mark.parametrize("profile", [{}, {"compress": "lzw", "endianness": "big"}, {"bigtiff": "yes"}])
def test_every_cut_is_an_error(tmp_path, profile):
    tiff(RAMP.astype("f4"), **profile)
    # This moves the tags to the end, where GDAL would not miss them.
    with rasterio.open("in.tif", "r+") as raster:
        raster.nodata = -9999
    data = (tmp_path / "in.tif").read_bytes()
    for cut in range(4, len(data), 3):
        (tmp_path / "cut.tif").write_bytes(data[:cut])
        with pytest.raises(XinterpError, match="cut.tif is truncated"):
            open_maps("cut.tif")
    (tmp_path / "in.tif.gz").write_bytes(gzip.compress(data))
    assert_array_equal(open_maps("in.tif.gz")["band_data"], RAMP)


def test_a_damaged_block_names_the_input_and_leaves_nothing(run, tmp_path):
    data = (tmp_path / tiff(RAMP.astype("f4"), compress="deflate")).read_bytes()
    (tmp_path / "in.tif").write_bytes(data[:-40] + bytes(40))
    assert "in.tif is not a readable GeoTIFF" in run("regrid", "in.tif", "-o", "out.tif", "--step", 1, ok=False).stderr
    assert [each.name for each in tmp_path.iterdir()] == ["in.tif"]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_plain_picture_is_refused():
    with pytest.raises(XinterpError, match="does not say where"):
        open_maps(tiff(RAMP.astype("u1"), None, None))


def test_a_batch_keeps_the_format_and_resumes(run):
    names = [tiff(RAMP.astype("f4"), name=name) for name in ("a.tif", "b.tif")]
    run("regrid", *names, "-o", "out/", "--step", 2)
    assert rasterio.open("out/b.tif").driver == "GTiff"
    assert "2 of 2" in run("regrid", *names, "-o", "out/", "--step", 2, "--resume").stderr


def test_the_missing_extra_is_named(run, monkeypatch):
    stack().to_netcdf("in.nc")
    tiff(RAMP.astype("f4"))
    monkeypatch.setitem(sys.modules, "rioxarray", None)
    for command in ("info in.tif", "regrid in.nc -o out.tif --step 1"):
        assert "pip install rioxarray" in run(*command.split(), ok=False).stderr


@pytest.mark.parametrize("name", ["out.grib2", "out.asc", "out.json", "out.nc.gz"])
def test_no_other_suffix_is_given_netcdf_in_silence(run, name):
    assert "will be netCDF" in run("regrid", tiff(RAMP.astype("f4")), "-o", name, "--step", 1).stderr


@pytest.mark.parametrize(("name", "step", "kind"), [("olinda_dem", 4e-4, "bilinear"), ("nlcd2011", 2e-3, "nearest")])
def test_real_files_agree_with_gdal(shared, run, name, step, kind):
    from rasterio.vrt import WarpedVRT

    run("regrid", shared / f"rasters/{name}.tif", "-o", "out.tif", "--step", step)
    with rasterio.open("out.tif") as ours, rasterio.open(shared / f"rasters/{name}.tif") as source:
        grid = {"crs": ours.crs, "transform": ours.transform, "width": ours.width, "height": ours.height}
        with WarpedVRT(source, resampling=rasterio.enums.Resampling[kind], tolerance=1e-9, **grid) as warped:
            theirs, values = warped.read(1), ours.read(1, masked=True)
        assert ours.dtypes == source.dtypes
    assert values.count() > 0.9 * values.size
    assert_allclose(values.compressed(), theirs[~values.mask], atol=1e-3)
