import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import globe, on_grid


@pytest.fixture
def model():
    time = xr.date_range("2001-02-28", periods=3, calendar="360_day", use_cftime=True)
    tas = xr.concat([globe(seed=seed) for seed in range(3)], "time").assign_coords(time=time, height=2.0)
    tas.attrs = {"units": "K", "grid_mapping": "crs"}
    dataset = xr.Dataset(
        {
            "tas": tas,
            "co2": ("time", [1, 2, 3]),
            "lat_bnds": (("lat", "bnds"), tas.lat.values[:, None] + [-5, 5]),
            "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
        },
        {"season": ("time", ["a", "b", "c"])},
        {"title": "model"},
    )
    dataset.lat.attrs["bounds"] = "lat_bnds"
    return dataset


def test_a_dataset_keeps_what_is_not_the_old_grid(model):
    result = model.pinterp.regrid(30)
    assert set(result.variables) == {"tas", "co2", "time", "season", "height", "lat", "lon"}
    assert (result.attrs, result.tas.attrs) == ({"title": "model"}, {"units": "K"})
    assert "bounds" not in result.lat.attrs
    xr.testing.assert_identical(result.co2, model.co2)
    xr.testing.assert_identical(result.tas, model.tas.pinterp.regrid(30))
    assert result.sel(time="2001-02-30").season == "c"


def test_a_result_takes_the_targets_names_order_and_bounds_but_not_its_time(model):
    target = model.isel(lat=slice(None, None, -3), time=0).rename(lat="Latitude", lon="LON").assign_coords(height=10.0)
    result = model.pinterp.regrid(target)
    assert result.tas.dims == ("time", "Latitude", "LON")
    assert_array_equal(result.tas, model.tas[:, ::-3])
    assert_array_equal(result.lat_bnds, target.lat_bnds)
    assert result.height == 2
    assert "bounds" not in model.tas.pinterp.regrid(target).Latitude.attrs
    assert target.Latitude.attrs == {"bounds": "lat_bnds"}


def test_dimension_order_survives(model):
    source = model.tas.transpose("lon", "time", "lat")
    assert source.pinterp.regrid(30).dims == ("lon", "time", "lat")
    assert source.pinterp.sample([1, 2], 3).dims == ("point", "time")
    assert model.tas.pinterp.sample([1, 2], 3).dims == ("time", "point")


def test_curvilinear_stacked_and_station_targets():
    source = globe(values=lambda lat, lon: lat)
    lat = np.array([[1.0, 2], [3, 4]])
    curvilinear = xr.Dataset(coords={"nav_lat": (("y", "x"), lat), "nav_lon": (("x", "y"), lat * 9)})
    assert_allclose(source.pinterp.regrid(curvilinear), lat)
    stacked = source.stack(cell=["lat", "lon"])
    assert_array_equal(source.pinterp.regrid(stacked).unstack(), source)
    stations = xr.Dataset({"lat": ("station", [5.5, 6.5]), "lon": ("station", [0, 1]), "t": ("station", [0, 0])})
    result = source.pinterp.regrid(stations)
    assert set(result.coords) == {"lat", "lon"}
    assert_allclose(result, [5.5, 6.5])


@pytest.mark.parametrize("lazy", [False, True])
def test_a_dimension_on_both_sides_pairs_them(model, lazy):
    lat, lon = (xr.DataArray(values, {"time": model.time}) for values in ([5, 15, 25], [0, 10, 20]))
    track = (model.chunk(time=2) if lazy else model).pinterp.sample(lat, lon)
    assert_array_equal(track.tas, model.tas.sel(lat=lat, lon=lon))
    with pytest.raises(xinterp.XinterpError, match="both have a dimension 'time'.*rename"):
        model.pinterp.sample(lat[::-1], lon[::-1])


def test_what_cannot_be_moved_is_left_out_with_a_warning(model):
    model = model.assign(zonal=model.tas.mean("lon"), area=globe())
    model.tas.attrs["cell_measures"] = "area: area"
    with pytest.warns(xinterp.XinterpWarning, match="Left out 'zonal', 'area'"):
        result = model.pinterp.regrid(30)
    assert result.tas.attrs == {"units": "K"}


def test_two_dimensional_coordinates_ride_along():
    source = globe().assign_coords(
        zone=globe(values=lambda lat, lon: lat > 0).astype(bool), z=globe(values=lambda lat, lon: lat)
    )
    site = source.pinterp.sample(2, 0)
    assert (site.zone.item(), site.z.item()) == (True, pytest.approx(2))


def test_a_name_on_both_sides_is_refused():
    source = globe().rename(lat="y", lon="x").assign_coords(lat=5.0)
    with pytest.raises(xinterp.XinterpError, match="'lat' is also the name"):
        source.pinterp(lat="y", lon="x").regrid(30)


def test_an_overshoot_is_written_whole_though_the_source_was_packed(tmp_path):
    step = on_grid(np.arange(4), np.arange(4), lambda lat, lon: np.where(lon > 1, 327.0, -327.0), name="z")
    step.attrs["valid_range"] = np.array([-32700, 32700], np.int16)
    step.to_netcdf(
        tmp_path / "packed.nc", encoding={"z": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}}
    )
    with xr.open_dataarray(tmp_path / "packed.nc") as packed:
        result = packed.pinterp.regrid(0.25, "bicubic")
    assert result.max() > 400
    result.to_netcdf(tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as written:
        assert_array_equal(written["z"][:].filled(np.nan), result)
        assert "_FillValue" not in written["lat"].ncattrs()


def test_a_mask_that_was_decoded_to_floats_is_not_blended():
    source = on_grid([0, 1], [0, 1]).assign_coords(zone=(("lat", "lon"), [[1.0, 1], [5, 5]]))
    source.zone.encoding["dtype"] = np.dtype("i1")
    assert source.pinterp.sample(0.4, 0.4).zone == 1


def test_reusing_a_buffer_does_not_relabel_an_earlier_result():
    lat = np.array([1.0, 2.0])
    result = globe().pinterp.sample(lat, lat)
    lat[:] = 50
    assert result.lat.values.tolist() == [1, 2]
