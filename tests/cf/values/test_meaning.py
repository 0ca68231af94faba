"""Amounts and classes are not blended in silence, and measures are. An unexpected warning fails a test."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy import ndimage

import xinterp
from tests.support import forbid_computing, globe, itur_array, on_grid, smooth

AMOUNTS = [
    {"cell_methods": "area: sum"},
    {"cell_methods": "time: mean area: sum where land"},
    {"cell_methods": "area: time: sum"},
    {"cell_methods": "lat: lon: sum (interval: 1 degree interval: 1 degree)"},
    {"cell_methods": "longitude: sum latitude: sum"},
    {"cell_methods": "lat, lon: sum"},
    {"cell_methods": "Area:Sum"},
    {"standard_name": "cell_area", "units": "m2"},
    {"standard_name": "sea_water_mass", "units": "kg"},
    {"standard_name": "air_temperature number_of_observations", "units": "1"},
    {"long_name": "area of T cells", "units": "centimeter^2"},
    {"long_name": "cell area"},
    {"long_name": "Number of observations"},
    {"long_name": "Population count", "units": "persons"},
    {"units": "kg/gridcell/yr"},
    {"units": "tonnes per grid cell"},
]
MEASURES = [
    {"cell_methods": "area: mean time: sum"},
    {"cell_methods": "area: mean (comment: weighted by area: sum is 1) depth: sum"},
    {"standard_name": "sea_ice_mass", "units": "kg m-2"},
    {"standard_name": "precipitation_amount", "units": "kg m-2"},
    {"standard_name": "sea_ice_area_fraction", "units": "1"},
    {"standard_name": "sea_ice_area", "units": "%"},
    {"standard_name": "square_of_geopotential_height", "units": "m2"},
    {"standard_name": "land_binary_mask"},
    {"standard_name": "low_type_cloud_area_fraction", "units": "1"},
    {"long_name": "leaf area index", "units": "m2 m-2"},
    {"long_name": "Population count", "units": "persons per km2"},
    {"long_name": "number of days with frost"},
    {"long_name": "channel 4", "units": "counts"},
    {"long_name": "land cover fraction"},
    {"units": "category"},
]


@pytest.mark.parametrize("attrs", AMOUNTS, ids=str)
def test_averaging_amounts_names_the_method_that_keeps_them(attrs):
    source = globe(30, name="z", attrs=attrs)
    with pytest.warns(xinterp.XinterpWarning, match="'z' holds an amount for each cell.*method='sum'"):
        result = source.pinterp.regrid(60, "conservative")
    assert result.attrs.get("cell_methods") in (None, "time: mean", "time: sum")
    source.pinterp.sample(0, 0, "nearest")


@pytest.mark.parametrize("attrs", MEASURES, ids=str)
def test_measures_are_blended_in_silence(attrs):
    assert globe(30, name="z", attrs=attrs).pinterp.regrid(60).attrs == attrs


def test_every_kind_of_blend_warns_of_amounts():
    source = xr.concat([globe(30, smooth), globe(30)], "time").assign_attrs(cell_methods="area: sum").pinterp
    stored = source.eof(2).pinterp, source.eof(1, dim="time").pinterp
    calls = [source.area_mean, source.interpolator, lambda: source.idw(60), lambda: source.sample(0, 0)]
    for call in (*calls, lambda: stored[0].reconstruct(60), lambda: stored[1].reconstruct(60)):
        with pytest.warns(xinterp.XinterpWarning, match="amount for each cell"):
            call()
    assert [each.reconstruct().attrs for each in stored] == [{"cell_methods": "area: sum"}] * 2


@pytest.mark.parametrize(
    "attrs",
    [
        {"flag_values": [0, 1]},
        {"standard_name": "soil_type"},
        {"standard_name": "x status_flag"},
        {"units": "(Code table 4.201)"},
    ],
    ids=str,
)
def test_declared_classes_are_copied_by_auto(attrs):
    source = globe(30, attrs=attrs).round()
    source.attrs = attrs
    assert_array_equal(source.pinterp.regrid(7, "auto"), source.pinterp.regrid(7, "nearest"))
    with pytest.warns(xinterp.XinterpWarning, match="holds classes"):
        assert "flag_values" not in source.pinterp.regrid(7).attrs


def test_flags_for_missing_values_do_not_make_a_measure_a_class():
    flags = {"flag_values": np.int16([251, 252]), "flag_meanings": "ice land"}
    attrs = {"units": "m/s", "scale_factor": 0.2, "valid_range": np.int16([0, 250]), **flags}
    result = on_grid([0, 1], [0, 1], np.int16([[10, 20], [30, 252]]), attrs=attrs).pinterp.sample([0, 1], 0.5, "auto")
    assert_array_equal(result, [3, np.nan])
    assert result.attrs == {"units": "m/s"}


def relief(seed, blur):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(120, 200)), blur)
    return field / field.std()


def raster(values, **labels):
    return on_grid(np.arange(values.shape[0]) / 20, np.arange(values.shape[1]) / 20, values, **labels)


def cover(classes, blur):
    return np.argmax([relief(seed, blur) for seed in range(classes)], axis=0)


CODES = {
    "land cover": lambda: raster(np.uint8([11, 21, 22, 41, 42, 71, 82, 95])[cover(8, 2)]),
    "consecutive codes": lambda: raster(cover(17, 5).astype("i2")),
    "islands": lambda: raster((cover(6, 3) + 1) * (relief(9, 9) > 0.3)),
    "named": lambda: raster(np.random.default_rng(0).integers(0, 9, (9, 9)), name="soilType"),
    "named floats": lambda: raster(cover(2, 5) * np.float32(3), attrs={"units": "category"}),
}
WHOLE_MEASURES = {
    "mountains": lambda: raster((900 * relief(0, 3)).astype("i2")),
    "a plain": lambda: raster(np.round(4 * relief(0, 12)).astype("i2")),
    "an island": lambda: raster((30 * (relief(0, 2) - 1.5)).clip(0).astype("i2")),
    "an image": lambda: raster((128 + 40 * relief(0, 1)).clip(0, 255).astype("u1")),
    "a dark image": lambda: raster((6 + 2 * relief(0, 0.6)).clip(0).astype("u1")),
    "an enlarged image": lambda: raster((128 + 40 * relief(0, 1)).clip(0, 255).astype("u1").repeat(4, axis=1)),
    "cloud in percent": lambda: raster((50 + 90 * relief(0, 3)).clip(0, 100).astype("u1")),
    "rare events": lambda: raster(np.random.default_rng(0).poisson(0.3, (120, 200))),
    "a mask": lambda: raster((relief(0, 3) > 0).astype("u1")),
    "patches with units": lambda: raster(cover(8, 2), attrs={"units": "m"}),
    "the Earth in metres": lambda: raster((1000 * itur_array("836/v6_topo_0dot5")).astype("i2")),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CODES)
def test_likely_classes_warn_once_whether_read_now_or_later(case, tmp_path):
    source = CODES[case]()
    source.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataarray(tmp_path / "a.nc") as opened:
        for given in (source, opened, opened.chunk(lat=60)):
            with pytest.warns(xinterp.XinterpWarning, match="If they are codes, use method='nearest'") as caught:  # noqa: PT031
                with forbid_computing():
                    result = given.pinterp.regrid(0.1)
                result.compute(scheduler="synchronous")
            assert len(caught) == 1
            given.pinterp.regrid(0.1, "nearest").compute()


@pytest.mark.slow
@pytest.mark.parametrize("case", WHOLE_MEASURES)
def test_whole_measures_raise_no_alarm(case):
    source = WHOLE_MEASURES[case]()
    assert_array_equal(source.pinterp.regrid(1, "auto"), source.chunk(lat=60).pinterp.regrid(1))


def test_real_classes_and_heights(shared):
    import rioxarray

    with (
        rioxarray.open_rasterio(shared / "rasters/nlcd2011.tif") as land_cover,
        pytest.warns(xinterp.XinterpWarning, match="looks like classes"),
    ):
        land_cover.pinterp.regrid(0.05)
    with rioxarray.open_rasterio(shared / "rasters/olinda_dem.tif") as heights:
        assert heights.astype("u1").pinterp.regrid(0.01).notnull().any()
    with xr.open_dataset(shared / "satellite/ssmis_l3.nc", decode_times=False) as swaths:
        assert swaths.wind_speed.pinterp.regrid(2).max() <= 50
