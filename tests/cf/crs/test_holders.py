"""A CRS is read wherever it is kept, and a result keeps one that the same package reads."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.cf.crs.cases import places, utm_map
from tests.support import globe, smooth
from xinterp import XinterpError

UTM = pyproj.CRS(32632)
HERE = 50.1, 9.2
POLAR = xinterp.grid(2e4, (3.6e6, -2.7e6, 3.8e6, -2.5e6), crs=3413)


def assert_placed(source):
    assert source.pinterp.sample(*HERE).item() == pytest.approx(smooth(*HERE), abs=1e-5)


@pytest.mark.parametrize("key", ["crs", "pyproj_srs", "crs_wkt"])
@pytest.mark.parametrize(
    "crs", ["EPSG:32632", "+init=epsg:32632", 32632, "+proj=utm +zone=32", UTM.to_wkt("WKT1_ESRI"), UTM], ids=range(6)
)
def test_an_attribute_of_the_variable_or_the_dataset(key, crs):
    assert_placed(utm_map().assign_attrs({key: crs}))
    assert utm_map().to_dataset().assign_attrs({key: crs}).pinterp.sample(*HERE).z.notnull()


@pytest.mark.parametrize("word", ["none", "local", "unknown", "", 0])
def test_an_attribute_that_defines_nothing_leaves_a_plane(word):
    assert utm_map().assign_attrs(crs=word).pinterp.sample(5.55e6, 5e5) == utm_map().sel(y=5.55e6, x=5e5)


def test_an_attribute_yields_to_a_mapping_and_never_replaces_a_lost_one():
    source = utm_map().assign_coords(m=((), 0, {"epsg_code": "EPSG:32632"})).assign_attrs(crs=32633, grid_mapping="m")
    assert_placed(source)
    with pytest.raises(XinterpError, match="lost its grid mapping"):
        source.drop_vars("m").pinterp.sample(*HERE)
    assert_placed(globe(0.25, smooth).assign_attrs(crs=32633))


def test_a_target_with_an_attribute_is_not_taken_for_degrees():
    source = globe(0.25, smooth).rename(lat="y", lon="x").assign_attrs(crs="EPSG:4326")
    result = source.pinterp.regrid(utm_map().assign_attrs(crs="EPSG:32632"), "bicubic")
    assert_allclose(result, utm_map(), atol=1e-6)
    assert_placed(result)


@pytest.mark.parametrize("listed", ["crs: x y other: e n", "other: e n crs:x y", "wgs: lat lon crs: y x"])
def test_the_long_form_says_which_coordinates_a_mapping_is_for(listed):
    source = utm_map()
    lat, lon = places("+proj=utm +zone=32 +ellps=WGS84", source.y, source.x)
    east, north = pyproj.Proj(3035)(lon, lat)
    coords = {"lat": lat, "lon": lon} if "wgs" in listed else {"e": east, "n": north}
    source = source.assign_coords({name: (source.dims, each) for name, each in coords.items()})
    mappings = {"crs": UTM, "other": pyproj.CRS(3035), "wgs": pyproj.CRS(4326)}
    source = source.assign_coords({name: ((), 0, each.to_cf()) for name, each in mappings.items()})
    result = source.assign_attrs(grid_mapping=listed).pinterp.sample(*HERE, "bicubic")
    assert result == pytest.approx(smooth(*HERE), abs=1e-7)
    assert set(result.coords) == {"lat", "lon"}


def test_variables_under_different_mappings_are_each_placed_by_their_own():
    dataset = xr.Dataset({"a": utm_map(32), "b": utm_map(33)})
    for name, code in (("a", 32632), ("b", 32633)):
        dataset[f"crs_{name}"], dataset[name].attrs["grid_mapping"] = ((), 0, pyproj.CRS(code).to_cf()), f"crs_{name}"
    result = dataset.pinterp.sample(50.1, [9.2, 15.2])
    assert_allclose([result.a, result.b], [[smooth(*HERE), np.nan], [np.nan, smooth(50.1, 15.2)]], atol=1e-5)


def test_rioxarray_reads_each_result_and_writes_it_in_its_place(tmp_path):
    rioxarray = pytest.importorskip("rioxarray")
    source = utm_map().rio.write_crs(UTM).rio.write_transform()
    degrees = source.pinterp.regrid(0.1)
    finer = degrees.rio.write_transform().pinterp.regrid(0.05)
    cases = [(degrees, 4326), (finer, 4326), (polar := source.pinterp.regrid(POLAR), 3413)]
    assert polar.pinterp.regrid(0.1).rio.crs.to_epsg() == 4326
    cases += [(source.pinterp.regrid(utm_map()[::2, ::2]), 32632), (globe(0.25, smooth).pinterp.regrid(degrees), 4326)]
    for number, (result, code) in enumerate(cases):
        assert result.rio.crs.to_epsg() == code
        result.rio.to_raster(tmp_path / f"{number}.tif")
        with rioxarray.open_rasterio(tmp_path / f"{number}.tif") as raster:
            assert raster.pinterp.sample(*HERE).item() == pytest.approx(smooth(*HERE), abs=1e-4)


@pytest.mark.parametrize("code", [32632, 4326])
def test_a_turned_raster(code):
    j, i = np.mgrid[:10, :10]
    x, y = 4.5e5 + 1e4 * (i + 0.3 * j), 5.6e6 - 1e4 * (j - 0.3 * i)
    lon, lat = pyproj.Proj(UTM)(x, y, inverse=True)
    coords = {"xc": (("y", "x"), x if code == 32632 else lon), "yc": (("y", "x"), y if code == 32632 else lat)}
    coords["spatial_ref"] = (), 0, pyproj.CRS(code).to_cf()
    assert_placed(xr.DataArray(smooth(lat, lon), coords, ("y", "x")))


def test_xproj_reads_each_result():
    pytest.importorskip("xproj")
    source, beside = (utm_map().proj.assign_crs(spatial_ref=code) for code in (32632, 32633))
    assert_placed(source)
    with pytest.warns(xinterp.XinterpWarning, match="do not overlap"):
        assert source.pinterp.regrid(beside).proj.crs == beside.proj.crs
    for target, code in ((0.1, 4326), (POLAR, 3413), (utm_map(), 32632)):
        for each in (source, source.to_dataset()):
            assert each.pinterp.regrid(target).proj.crs.to_epsg() == code
    assert globe().pinterp.regrid(source).proj.crs == UTM
    assert source.pinterp.sample(*HERE).proj.crs is None


def test_metpy_reads_each_result():
    pytest.importorskip("metpy.xarray")
    dataset = utm_map().assign_attrs(grid_mapping="m").to_dataset().assign(m=((), 0, UTM.to_cf()))
    dataset.x.attrs["units"] = dataset.y.attrs["units"] = "m"
    source = dataset.metpy.parse_cf("z")
    assert_placed(source)
    assert source.pinterp.regrid(POLAR).metpy.pyproj_crs.to_epsg() == 3413
    assert source.pinterp.regrid(0.1).metpy.pyproj_crs.is_geographic
    assert "metpy_crs" not in source.pinterp.sample(*HERE).coords
    result = globe(0.25, smooth, name="z").pinterp.regrid(source, "bicubic")
    assert_placed(result)
    assert result.to_dataset().metpy.parse_cf("z").metpy.pyproj_crs == UTM


@pytest.mark.parametrize("name", ["rasters/olinda_dem.tif", "rasters/nlcd2011.tif"])
def test_real_rasters_give_each_pixel_at_its_place(shared, name):
    with pytest.importorskip("rioxarray").open_rasterio(shared / name) as raster:
        picked = raster[0, 5::17, 5::19]
        to_degrees = pyproj.Transformer.from_crs(raster.rio.crs, 4326, always_xy=True)
        lon, lat = to_degrees.transform(*np.meshgrid(picked.x, picked.y))
        assert_allclose(raster[0].pinterp.sample(lat, lon, "nearest"), picked)


@pytest.mark.parametrize(
    ("name", "proj"),
    [
        ("satellite/modis_sinusoidal.nc", "+proj=sinu +R=6371007.181"),
        ("satellite/polar_toa.nc", "+proj=stere +lat_0=90 +lon_0=-35 +R=6378169"),
    ],
)
def test_real_images_are_placed(shared, name, proj):
    dataset = xr.load_dataset(shared / name)
    (field,) = (name for name in dataset.data_vars if dataset[name].ndim)
    dataset[field] = dataset[field].copy(data=np.arange(float(dataset[field].size)).reshape(dataset[field].shape))
    lat, lon = places(proj, dataset.y[5::17], dataset.x[5::19])
    assert_allclose(dataset.pinterp.sample(lat, lon, "nearest")[field], dataset[field][5::17, 5::19])


def test_a_regridder_keeps_the_crs_as_regrid_does():
    source = utm_map().assign_attrs(crs=32632)
    result = xinterp.Regridder(source, 0.1)(source)
    assert pyproj.CRS(result.crs.crs_wkt).to_epsg() == 4326
    xr.testing.assert_identical(result, source.pinterp.regrid(0.1))


def test_variables_with_different_crs_attributes_are_each_placed_by_their_own():
    dataset = xr.Dataset(
        {"a": utm_map(32).assign_attrs(crs="EPSG:32632"), "b": utm_map(33).assign_attrs(crs="EPSG:32633")}
    )
    result = dataset.pinterp.sample(50.1, [9.2, 15.2])
    assert_allclose([result.a, result.b], [[smooth(*HERE), np.nan], [np.nan, smooth(50.1, 15.2)]], atol=1e-5)


def test_an_index_of_xproj_does_not_hide_the_times():
    import xproj  # noqa: F401

    times = np.array(["2020-01-01", "2020-01-03"], "M8[ns]")
    source = xr.DataArray(
        np.arange(2.0)[:, None, None] + np.zeros((3, 3)), {"time": times, "lat": [1, 2, 3], "lon": [1, 2, 3]}
    )
    source = source.proj.assign_crs(spatial_ref="EPSG:4326")
    assert source.pinterp.sample(2, 2, time="2020-01-02").item() == 0.5
    assert_allclose(source.pinterp.krige(1, variogram=source.pinterp.variogram())[1], 1)


def test_a_source_with_rioxarrays_crs_goes_to_healpix():
    pytest.importorskip("rioxarray")
    source, pixels = globe(5, smooth), xinterp.healpix(4)
    made = source.rio.write_crs(4326).pinterp.regrid(pixels)
    xr.testing.assert_identical(made, source.pinterp.regrid(pixels))
