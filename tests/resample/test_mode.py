"""The class with the largest area."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xinterp
from tests.grids.samples import lambert, tilted_globe
from tests.support import forbid_computing, globe, on_grid
from xinterp import XinterpError

CLASSES = np.array([3, 7, 40, 41, 200], np.uint8)


def classes(like, seed=0):
    return like.copy(data=np.random.default_rng(seed).choice(CLASSES, like.shape)).rename("cover")


def by_shares(source, target, **options):
    """One conservative pass for each class."""
    shares = [
        (source == each).astype(float).where(source.notnull()).rename("share").assign_attrs(source.attrs)
        for each in CLASSES
    ]
    shares = np.array([each.pinterp.regrid(target, "conservative", **options) for each in shares])
    return np.where(np.isnan(shares[0]), np.nan, CLASSES[(shares >= shares.max(axis=0) * (1 - 1e-9)).argmax(axis=0)])


@pytest.mark.parametrize("make", [lambda: globe(2), lambert, lambda: tilted_globe(4)])
@pytest.mark.parametrize("target", [7.0, xinterp.healpix(4)])
def test_it_is_the_largest_share(make, target):
    source = classes(make())
    result = source.pinterp.regrid(target, "mode")
    assert_array_equal(result, wanted := by_shares(source, target))
    assert result.dtype == (np.float64 if np.isnan(wanted).any() else np.uint8)
    with forbid_computing():
        lazy = source.copy(data=source.variable.chunk(17).data).pinterp.regrid(target, "mode")
    xr.testing.assert_identical(lazy.compute(), result)
    holed = source.where(classes(source, 1) != 7)
    for options in ({}, {"skipna": True, "min_weight": 0.8}, {"skipna": True, "min_weight": 0}):
        assert_array_equal(holed.pinterp.regrid(target, "mode", **options), by_shares(holed, target, **options))


def test_a_tie_goes_to_the_smaller_value():
    for dtype in ("i1", ">i4", "f4", "bool"):
        source = on_grid([0.5, 1.5], [0.5, 1.5], np.array([[1, 0], [1, 0]], dtype))
        result = source.pinterp.regrid(xinterp.grid(2, bounds=(0, 0, 2, 2)), "mode")
        assert (result.item(), result.dtype.kind) == (0, source.dtype.kind)


def test_any_number_of_classes_fits():
    source = globe(2, np.arange(90 * 180).reshape(90, 180) + 2**60)
    source[44, :3] = 5
    assert source.pinterp.regrid(xinterp.grid((180, 360)), "mode").item() == 5


@pytest.mark.parametrize("attrs", [{"_FillValue": np.uint8(200)}, {"valid_range": [1, 100]}, {"nodata": 200}])
def test_marked_integers_are_missing_and_keep_their_type(attrs):
    source = classes(globe(2))
    for options in ({}, {"skipna": True, "min_weight": 0.7}):
        result = source.assign_attrs(attrs).pinterp.regrid(4, "mode", **options)
        assert result.dtype == np.uint8
        assert_array_equal(result, np.nan_to_num(by_shares(source.where(source != 200), 4, **options), nan=200))


def test_weights_travel_and_regions_choose_it(tmp_path):
    source = classes(tilted_globe(4)).assign_attrs(flag_values=CLASSES, flag_meanings="a b c d e")
    regridder = xinterp.Regridder(source, 10, "mode")
    for form in ("xinterp", "scrip"):
        regridder.to_netcdf(tmp_path / form, format=form)
        assert_array_equal(xinterp.open_regridder(tmp_path / form)(source), source.pinterp.regrid(10, "mode"))
    shapes = xinterp.regions({"type": "Polygon", "coordinates": [[[0, 0], [30, 0], [30, 30], [0, 0]]]})
    assert_array_equal(source.pinterp.regrid(shapes, "auto"), source.pinterp.regrid(shapes, "mode"))


def test_text_and_points_are_refused():
    with pytest.raises(XinterpError, match="real numbers"):
        classes(globe()).astype(str).pinterp.regrid(20, "mode")
    with pytest.raises(XinterpError, match="needs a target with cells"):
        classes(globe()).pinterp.sample(0, 0, "mode")


@pytest.mark.skipif(not shutil.which("cdo"), reason="CDO is not installed")
def test_it_equals_cdos_remaplaf_but_for_ties(tmp_path):
    source, target = classes(globe(2)).astype(float), xinterp.grid(7.5)
    source = source.assign_coords(
        lat=source.lat.assign_attrs(units="degrees_north"), lon=source.lon.assign_attrs(units="degrees_east")
    )
    source.to_netcdf(tmp_path / "in.nc")
    (ours := source.pinterp.regrid(target, "mode")).to_netcdf(tmp_path / "ours.nc")
    subprocess.run(["cdo", "-s", "remaplaf,ours.nc", "in.nc", "cdo.nc"], cwd=tmp_path, check=True)
    is_clear = ours == -(-source).pinterp.regrid(target, "mode")
    assert is_clear.mean() > 0.9
    assert_array_equal(ours.values[is_clear], xr.load_dataarray(tmp_path / "cdo.nc").values[is_clear])
