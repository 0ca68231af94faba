"""Bearings blend round the circle."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import forbid_computing, on_grid
from xinterp import XinterpError, XinterpWarning

BEARING = {"standard_name": "wind_from_direction", "units": "degree"}


def northerly(name="wd", attrs=BEARING):
    """It turns through north at the middle longitude."""
    return on_grid(
        np.arange(6.0), np.arange(6.0), lambda lat, lon: (8 * (lon - 2.5) + 0 * lat) % 360, name=name, attrs=attrs
    )


def apart(first, second):
    return np.abs((np.asarray(first) - second + 180) % 360 - 180).max()


CELL = xinterp.grid(2, bounds=(1.5, 1.5, 3.5, 3.5))
CALLS = {
    **{
        name: lambda each, name=name: each.regrid(CELL, name)
        for name in ("bilinear", "bicubic", "conservative", "conservative2")
    },
    "sample": lambda each: each.sample(1, 2.5),
    "path_mean": lambda each: each.path_mean((0, 1), (0, 4)),
    "area_mean": lambda each: each.area_mean((1, 1, 4, 4)),
    "idw": lambda each: each.idw(CELL),
    "shepard": lambda each: each.shepard(CELL),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_method_finds_north(call):
    result = call(northerly().pinterp)
    assert apart(result, 0) < 1e-2
    assert result.attrs == BEARING
    with forbid_computing():
        lazy = call(northerly().astype("f4").chunk(3).pinterp)
    assert lazy.dtype == lazy.compute().dtype == np.float32
    assert apart(lazy, result.values) < 1e-3


def test_a_blend_is_that_of_the_unit_vectors():
    rng = np.random.default_rng(1)
    source, sites = northerly().copy(data=rng.uniform(0, 360, (6, 6))), rng.uniform(0, 5, (2, 50))
    sine, cosine = (f(np.radians(source.drop_attrs().rename(None))).pinterp.sample(*sites) for f in (np.sin, np.cos))
    wanted = np.degrees(np.arctan2(sine, cosine)) % 360
    assert_allclose(source.pinterp.sample(*sites), wanted)
    assert_allclose(source.pinterp.interpolator()(*sites), wanted)
    assert_allclose(source.pinterp.interpolator()(*sites[:, 0].tolist()), wanted[0])
    assert_array_equal(source.pinterp.regrid(source, "nearest"), source)
    assert northerly().pinterp.sample(1, 2.5) == 0


@pytest.mark.parametrize("method", ["nearest", "bilinear"])
def test_time_and_height_go_round_too(method):
    source = (
        xr.concat([northerly() * 0 + 350, northerly() * 0 + 30], "time")
        .assign_coords(time=[0, 1])
        .assign_attrs(BEARING)
    )
    assert_allclose(source.pinterp.sample(1, 1, method, time=0.5), 10)
    column = source.rename(time="z")
    assert_allclose(column.pinterp.sample(1, 1, method, level={"z": 0.5}), 10)
    assert_allclose(
        column.assign_coords(h=column.z + 0 * column.lat).pinterp.sample(1, 1, method, level={"h": 0.5}), 10
    )


def test_residuals_and_slopes_do_not_jump():
    assert abs(northerly().pinterp.cross_validate("shepard")).max() < 0.5
    result = northerly().pinterp.shepard(xinterp.points(0.5, 2.5), gradient=True)
    assert_allclose(result.d_dx, 8 / 111.2, rtol=0.02)
    assert apart(result.value, 0) < 0.01


@pytest.mark.parametrize(
    ("name", "attrs", "is_one"),
    [
        ("a", {"standard_name": "sea_surface_wave_from_direction"}, True),
        ("a", {"standard_name": "direction_of_sea_ice_velocity", "units": "degree"}, True),
        ("model_dir", {"units": "degree"}, True),
        ("mwd", {"long_name": "Mean wave direction", "units": "Degree true"}, True),
        ("WindDir", {"units": "°"}, True),
        ("wind_dir_deg", {}, True),
        ("DIR", {"units": "degrees"}, True),
        ("dir", {"units": "degC"}, False),
        ("sza", {"standard_name": "solar_zenith_angle", "units": "degree"}, False),
        ("nadir", {"units": "degree"}, False),
        ("slope", {"long_name": "slope in the x direction", "units": "degree"}, False),
        ("mlat", {"long_name": "latitude of the field direction", "units": "degree"}, False),
        ("wind_dir_std", {"units": "degree"}, False),
        ("a", {"standard_name": "sea_surface_wave_directional_spread", "units": "degree"}, False),
        ("wd", {**BEARING, "cell_methods": "time: standard_deviation"}, False),
        ("wd", {"standard_name": "wind_from_direction standard_error", "units": "degree"}, False),
    ],
)
def test_which_variables_are_bearings(name, attrs, is_one):
    source = northerly(name, attrs)
    assert_allclose(source.pinterp.sample(1, 2.5), 0 if is_one else 180)
    assert_allclose(source.pinterp(angles=()).sample(1, 2.5), 180)
    assert_allclose(source.pinterp(angles=[name]).sample(1, 2.5), 0)


def test_ranges_units_and_markers():
    signed = ((northerly() + 180) % 360 - 180).assign_attrs(BEARING, valid_range=[-180.0, 180])
    assert_allclose(signed.pinterp.sample(1, 1), -12)
    assert_allclose(
        np.radians(northerly()).assign_attrs(BEARING, units="rad").pinterp.sample(1, [1, 2.5]), [np.radians(348), 0]
    )
    opposed = northerly().copy(data=np.tile([0.0, 180], (6, 3)))
    assert np.isnan(opposed.pinterp.sample(1, 0.5))
    with pytest.warns(XinterpWarning, match="990"):
        assert_allclose(northerly().where(northerly().lon != 2, 990).pinterp.sample(1, 2.6, skipna=True), 4)
    with pytest.warns(XinterpWarning, match="named like a bearing.*angles="):
        northerly("wind_direction", {}).pinterp.sample(1, 1)
    with pytest.raises(XinterpError, match="'wdd', which is no variable.*Did you mean 'wd'"):
        northerly().to_dataset().pinterp(angles=["wdd"]).sample(1, 1)


def test_a_regridder_keeps_what_it_was_told(tmp_path):
    source = northerly("phase", {}).to_dataset()
    xinterp.Regridder(source.pinterp(angles=["phase"]), CELL).to_netcdf(tmp_path / "weights.nc")
    regridder = xinterp.open_regridder(tmp_path / "weights.nc")
    assert_allclose(regridder(source).phase, 0)
    assert_allclose(regridder(source.rename(phase="other")).other, 180)
