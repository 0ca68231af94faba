import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.support import globe, on_grid
from xinterp import XinterpError


def ramp(y="lat", x="lon", y_attrs=None, x_attrs=None):
    source = on_grid([0, 10, 20], [0, 10, 20, 30], lambda lat, lon: 100 * lat + lon).rename(lat=y, lon=x)
    source[y].attrs, source[x].attrs = y_attrs or {}, x_attrs or {}
    return source


@pytest.mark.parametrize(
    "source",
    [
        ramp("LATITUDE", "Lon"),
        ramp("a", "b", {"standard_name": "latitude"}, {"standard_name": "longitude"}),
        ramp("Y", "X", {"units": "degree_N"}, {"units": "degrees_east"}),
        ramp("lon", "lat", {"units": "degrees_north"}, {"units": "degrees_east"}),
        ramp(y_attrs={"units": "degrees"}, x_attrs={"units": "degrees"}),
        ramp(x_attrs={"units": "degrees_west"}).assign_coords(lon=lambda each: each.lon.copy(data=-each.lon.values)),
        ramp().expand_dims(latent=[1.0], longwave=[2.0]),
        ramp().assign_coords(site_lat=((), 5.0, {"units": "degrees_north"})),
        ramp().swap_dims(lat="row", lon="column"),
        ramp().assign_coords(lat=("lat", np.radians([0, 10, 20]), {"units": "radian"})),
        ramp("y", "x")
        .assign_coords(crs=((), 0, {"grid_mapping_name": "latitude_longitude"}))
        .assign_attrs(grid_mapping="crs"),
    ],
)
def test_coordinates_are_found(source):
    assert source.pinterp.sample(5, 375).item() == pytest.approx(515)


def test_a_dataset_may_hold_its_axes_as_data_variables():
    dataset = ramp().swap_dims(lat="row", lon="column").to_dataset(name="z").reset_coords()
    assert dataset.pinterp.sample(5, 15).z == 515


def test_two_candidates_are_listed_and_can_be_chosen_between():
    source = ramp().assign_coords(latitude=("lat", [50, 60, 70]))
    with pytest.raises(XinterpError, match=r"more than one latitude: 'lat', 'latitude'.*lat='lat'"):
        source.pinterp.sample(5, 15)
    assert source.pinterp(lat="latitude").sample(55, 15) == 515
    with pytest.raises(XinterpError, match="more than one"):
        source.pinterp.sample(5, 15)


def test_no_candidate_lists_what_there_is():
    with pytest.raises(XinterpError, match=r"no latitude.*'a', 'b'.*lat=\.\.\."):
        ramp("a", "b").pinterp.regrid(1)
    with pytest.raises(XinterpError, match=r"no latitude.*coordinates are none.*dimensions 'lat', 'lon'"):
        ramp().drop_vars(["lat", "lon"]).pinterp.regrid(1)
    with pytest.raises(XinterpError, match="lat='latt' is not.*Did you mean 'lat'"):
        ramp().pinterp(lat="latt").regrid(1)


def test_names_that_contradict_the_units_are_refused():
    source = ramp("a", "b", {"units": "degrees_north"}, {"units": "degrees_east"})
    with pytest.raises(XinterpError, match="swapped"):
        source.pinterp(lat="b", lon="a").sample(5, 5)


def test_bare_x_and_y_are_a_plane():
    plane = ramp("y", "x").assign_coords(y=[0, 1000, 2000], x=[0, 1000, 2000, 3000])
    site = plane.pinterp.sample(500, 1500)
    assert (site.item(), site.y.item(), site.x.item()) == (515, 500, 1500)
    assert np.isnan(plane.pinterp.sample(500, -300))
    assert plane.pinterp.regrid(xinterp.points(500, 1500)) == 515
    cells = plane.pinterp.regrid(1000)
    assert cells.dims == ("y", "x")
    assert_allclose(cells, [[505, 515, 525], [1505, 1515, 1525]])
    assert plane.rename(y="b", x="a").pinterp(y="b", x="a").sample(500, 1500) == 515


def test_a_geographic_crs_or_explicit_names_make_x_and_y_degrees():
    assert ramp("y", "x").pinterp(crs="EPSG:4326").sample(5, 375) == 515
    assert ramp("y", "x").pinterp(lat="y", lon="x").sample(5, 375) == 515


def test_a_plane_is_no_target_for_a_globe_unless_named():
    target = ramp("y", "x")
    with pytest.raises(XinterpError, match=r"target.pinterp\(lat='y', lon='x'\)"):
        globe().pinterp.regrid(target)
    assert globe().pinterp.regrid(target.pinterp(lat="y", lon="x")).dims == ("y", "x")


def test_a_projected_grid_without_its_mapping_is_never_taken_for_degrees_or_a_plane():
    rotated = ramp("lat", "lon", {"standard_name": "grid_latitude"}, {"standard_name": "grid_longitude"})
    for source in (rotated, ramp("y", "x").assign_attrs(grid_mapping="lambert")):
        with pytest.raises(XinterpError, match="lost its grid mapping.*decode_coords='all'"):
            source.pinterp.sample(5, 5)


def test_a_mesh_that_repeats_two_axes_is_rectilinear():
    lat, lon = (each.values for each in xr.broadcast(ramp().lat, ramp().lon))
    mesh = xr.DataArray(ramp().values.T, {"lat": (("i", "j"), lat.T), "lon": (("i", "j"), lon.T)}, ("i", "j"))
    assert mesh.pinterp.sample(5, 15, "bicubic") == pytest.approx(515)


def test_a_single_row_is_no_grid():
    with pytest.raises(XinterpError, match="Select with a slice"):
        ramp().isel(lat=0).pinterp.regrid(1)


def test_a_plane_keeps_its_units_and_refuses_others():
    plane = ramp("y", "x", {"units": "km"}, {"units": "km"})
    assert plane.pinterp.regrid(10).x.units == "km"
    assert plane.pinterp.regrid(xinterp.points(5, 15)) == 515
    for target in (xinterp.grid(30), ramp("y", "x", {"units": "m"}, {"units": "m"})):
        with pytest.raises(XinterpError, match="plane in 'km'"):
            plane.pinterp.regrid(target)
