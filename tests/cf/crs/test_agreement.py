"""A grid mapping, against the latitudes and longitudes beside it."""

import dask.array
import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.cf.crs.cases import places, with_mapping
from tests.support import globe, smooth
from xinterp import XinterpWarning

AXIS = np.arange(-2e6, 2.01e6, 5e4)
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 50,
    "latitude_of_projection_origin": 50,
    "longitude_of_central_meridian": 170,
}
SPHERE = {"earth_radius": 6371229}


def with_latitudes(attrs, axis=AXIS):
    lat, lon = places("+proj=lcc +lat_1=50 +lat_0=50 +lon_0=170 +R=6371229", axis, axis)
    source = with_mapping(smooth(lat, lon), axis, axis, LAMBERT | attrs)
    return source.assign_coords(lat=(("y", "x"), lat.astype("f4")), lon=(("y", "x"), lon.astype("f4") % 360))


@pytest.mark.parametrize(
    "fault",
    [
        {"false_easting": 25e3, "false_northing": 25e3},
        {"longitude_of_central_meridian": -170},
        {"standard_parallel": 25},
    ],
)
def test_the_latitudes_win_with_a_warning(fault):
    source = with_latitudes(SPHERE | fault)
    with pytest.warns(XinterpWarning, match="'crs' disagrees with its 'lat', 'lon'.* km"):
        assert source.pinterp.sample(55, 185) == pytest.approx(smooth(55, 185), abs=1e-4)
    with pytest.warns(XinterpWarning, match="target's grid mapping"):
        result = globe(1, smooth).pinterp.regrid(source, "bicubic")
    assert_allclose(result, source, atol=1e-4)
    assert "crs" not in result.coords


@pytest.mark.parametrize("attrs", [SPHERE, {"reference_ellipsoid_name": "WGS 84"}, SPHERE | {"false_easting": 1e4}])
def test_a_small_part_of_a_cell_is_no_disagreement(attrs):
    source = with_latitudes(attrs)
    for each in (source, source.transpose(), source[:1], source.assign_coords(lat=source.lat.T.variable)):
        assert "crs" in globe().pinterp.regrid(each).coords


def test_the_latitudes_settle_a_figure_that_the_mapping_leaves_out():
    source = with_latitudes({}, np.arange(1.5e6, 1.6e6, 1e3))
    lat, lon = source.lat[40, 50].item(), source.lon[40, 50].item()
    assert source.pinterp.sample(lat, lon, "bicubic") == pytest.approx(source[40, 50].item(), abs=1e-6)


@pytest.mark.parametrize("datum", [4326, 4277])
def test_latitudes_may_be_on_either_datum(datum):
    axis = np.arange(3e5, 3.005e5, 25)
    lat, lon = pyproj.Transformer.from_crs(27700, datum).transform(*np.meshgrid(axis, axis))
    target = with_mapping(lat, axis, axis, pyproj.CRS(27700).to_cf())
    assert "crs" in globe().pinterp.regrid(target.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon))).coords


@pytest.mark.parametrize("filler", [0, -999, np.nan])
def test_fillers_are_no_witnesses(filler):
    source = with_latitudes(SPHERE)
    source = source.assign_coords(lat=xr.full_like(source.lat, filler), lon=xr.full_like(source.lon, filler))
    assert source.pinterp.sample(55, 185, "bicubic") == pytest.approx(smooth(55, 185), abs=1e-6)


def test_lazy_latitudes_are_read_once():
    source, reads = with_latitudes(SPHERE), []

    def noted(block):
        reads.append(block.shape)
        return block

    lazy = dask.array.from_array(source.lat.values).map_blocks(noted, meta=source.lat.values[:0], name="noted-lat")
    source.assign_coords(lat=(("y", "x"), lazy)).to_dataset().pinterp.regrid(5)
    assert len(reads) == 1


def test_the_real_rotated_grid_agrees_with_its_latitudes(shared):
    dataset = xr.load_dataset(shared / "models/cordex_eur22_tas.nc")
    picked = dataset.isel(rlat=slice(5, None, 17), rlon=slice(5, None, 19))
    assert_allclose(dataset.pinterp.sample(picked.lat.values, picked.lon.values, "bicubic").tas, picked.tas, atol=0.01)
