"""CF's discrete sampling geometries, laid out as in the conventions' appendix H."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xinterp import XinterpError, XinterpWarning, open_stations

LAT, LON, NAN = [10.0, 20, 30], [1.0, 5, 3], np.nan
# Day by station.
TRUTH = np.array([[1, 4, NAN], [2, NAN, NAN], [3, 5, 6]])
DAYS = np.array(["2000-01-01", "2000-01-02", "2000-01-03"], "M8[ns]")
TIME = {"units": "days since 2000-01-01", "standard_name": "time"}
OWNER, DAY = np.nonzero(~np.isnan(TRUTH.T))


def write(path, kind, group=None, **variables):
    """With netCDF's own library, so that xarray's habits do not shape the file."""
    with netCDF4.Dataset(path, "w") as root:
        root.featureType = kind
        file = root.createGroup(group) if group else root
        for name, (dims, values, *attrs) in variables.items():
            values, dims = np.ma.asarray(values), dims.split()
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            fill = -99 if values.dtype.kind in "if" else None
            made = file.createVariable(name, values.dtype, dims, fill_value=fill)
            made[:] = np.ma.masked_invalid(values) if values.dtype.kind == "f" else values
            made.setncatts(attrs[0] if attrs else {})
    return path


STATIONS = {
    "lat": ("station", LAT, {"units": "degrees_north"}),
    "lon": ("station", LON, {"units": "degrees_east"}),
    "label": ("station n", np.array([list("ab"), list("cd"), list("ef")], "S1"), {"cf_role": "timeseries_id"}),
    "mast": ("station", [2.0, 10, 2]),
    "crs": ("", 0),
}


def contiguous(**changes):
    return {
        **STATIONS,
        "row_size": ("station", [3, 2, 1], {"sample_dimension": "obs"}),
        "time": ("obs", DAY, TIME),
        "t": ("obs", TRUTH[DAY, OWNER], {"coordinates": "time lat lon", "units": "K"}),
    } | changes


def indexed(**changes):
    order = [5, 3, 0, 2, 4, 1]
    return {
        **STATIONS,
        "index": ("obs", np.ma.append(OWNER[order], np.ma.masked_all(1, int)), {"instance_dimension": "station"}),
        "when": ("obs", [*DAY[order], NAN], TIME | {"bounds": "limits"}),
        "limits": ("obs two", np.zeros((7, 2))),
        "t": ("obs", [*TRUTH[DAY, OWNER][order], NAN], {"units": "K"}),
    } | changes


def padded():
    return STATIONS | {
        "time": ("station obs", [[0, 1, 2], [0, 2, NAN], [2, NAN, NAN]], TIME),
        "t": ("station obs", [[1, 2, 3], [4, 5, NAN], [6, NAN, NAN]], {"units": "K"}),
    }


def along_time():
    return {name: (dims.replace("obs", "time"), *rest) for name, (dims, *rest) in contiguous().items()} | {
        "row_size": ("station", [3, 2, 1], {"sample_dimension": "time"})
    }


def precise():
    return contiguous(precise_lat=("obs", np.arange(6.0), {"units": "degrees_north"}))


@pytest.mark.parametrize("layout", [contiguous, indexed, padded, along_time, precise])
def test_time_series_become_time_by_station(tmp_path, layout):
    stations = open_stations(write(tmp_path / "a.nc", "timeSeries", **layout()))
    assert_array_equal(stations.t.transpose("time", "station"), TRUTH)
    assert_array_equal(stations.time, DAYS)
    assert_array_equal([stations.lat, stations.lon, stations.mast], [LAT, LON, [2, 10, 2]])
    assert stations.label.values.tolist() == [b"ab", b"cd", b"ef"]
    assert stations.t.units == "K"
    assert set(stations) == {"t", "mast", "crs"}


@pytest.mark.parametrize("group", [None, "surface"])
def test_the_command_grids_each_time_from_its_own_reports(run, tmp_path, group):
    path = write(tmp_path / "a.nc", "timeSeries", group, **indexed())
    run("grid", path, "-o", tmp_path / "out.nc", "--step", 2, "--bounds", 0, 9, 6, 31, "--var", "t")
    field = xr.load_dataset(tmp_path / "out.nc").t
    assert_allclose(field.isel(time=1), 2)
    assert_allclose([field.isel(time=2).sel(lat=y, lon=x) for y, x in zip(LAT, LON, strict=True)], TRUTH[2])
    assert "3 stations" in run("info", path).stdout
    assert "use xinterp grid" in run("regrid", path, "-o", tmp_path / "no.nc", "--step", 2, ok=False).stderr


def test_a_models_calendar_and_rows_kept_apart(tmp_path):
    path = write(tmp_path / "a.nc", "timeSeries", **contiguous(time=("obs", DAY + 58, TIME | {"calendar": "360_day"})))
    assert [each.day for each in open_stations(path).time.values] == [29, 30, 1]
    assert_array_equal(open_stations(path, time=False).t, [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("form", ["contiguous", "indexed", "padded"])
def test_each_report_of_a_trajectory_is_a_station(run, tmp_path, form):
    columns = {"lat": [0.0, 0, 0, 4, 4], "lon": [0.0, 0, 2, 0, 2], "time": [0.0, 1, 2, 0, 1], "sst": [1.0, 1, 3, 4, 5]}
    attrs = {"time": TIME, "lat": {"units": "degrees_north"}, "lon": {"units": "degrees_east"}, "sst": {}}
    variables = {name: ("obs", values, attrs[name]) for name, values in columns.items()}
    if form == "padded":
        variables = {
            name: ("buoy obs", np.reshape([*each, NAN], (2, 3)), attrs[name]) for name, each in columns.items()
        }
    else:
        variables["launch_lat"] = ("buoy", [50.0, 60], attrs["lat"])
        variables["launch_lon"] = ("buoy", [50.0, 60], attrs["lon"])
        variables["link"] = (
            ("buoy", [3, 2], {"sample_dimension": "obs"})
            if form == "contiguous"
            else ("obs", [0, 0, 0, 1, 1], {"instance_dimension": "buoy"})
        )
    path = write(tmp_path / "a.nc", "trajectory", buoy=("buoy", [71, 72], {"cf_role": "trajectory_id"}), **variables)
    stations = open_stations(path)
    assert_array_equal([stations.lat, stations.lon, stations.sst], [columns[name] for name in ("lat", "lon", "sst")])
    assert_array_equal(stations.buoy, [71, 71, 71, 72, 72])
    run("grid", path, "-o", tmp_path / "out.nc", "--step", 2, "--bounds", -1, -1, 3, 5)
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").sst[[0, 2]], [[1, 3], [4, 5]])
    run("grid", path, "-o", tmp_path / "days.nc", "--step", 2, "--bounds", -1, -1, 3, 5, "--time", "time")
    assert_allclose(xr.load_dataset(tmp_path / "days.nc").sst[2], 3)


def soundings(**changes):
    return {
        **STATIONS,
        "index": ("profile", [1, 0, 0, 2, 1], {"instance_dimension": "station"}),
        "row_size": ("profile", [2, 2, 1, 0, 1], {"sample_dimension": "obs"}),
        "time": ("profile", [0.0, 0, 1, 0, 1], TIME),
        "z": ("obs", [100.0, 200, 200, 100, 200, 100], {"axis": "Z", "units": "m"}),
        "t": ("obs", [1.0, 2, 3, 4, 5, 6]),
    } | changes


def test_series_of_profiles_become_time_by_level_by_station(run, tmp_path):
    stations = open_stations(path := write(tmp_path / "a.nc", "timeSeriesProfile", **soundings()))
    assert stations.t.dims == ("time", "z", "station")
    assert_array_equal(stations.t, [[[4, 1, NAN], [3, 2, NAN]], [[NAN, 6, NAN], [5, NAN, NAN]]])
    run("grid", path, "-o", tmp_path / "out.nc", "--step", 2, "--var", "t")
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").t.sel(z=200)[1], 5)


def test_casts_with_a_dimension_for_each_quantity(tmp_path):
    casts = {
        **STATIONS,
        "z_size": ("station", [2, 1, 2], {"sample_dimension": "z_obs"}),
        "z": ("z_obs", [0.0, 10, 0, 0, 10], {"positive": "down"}),
        "s_size": ("station", [2, 0, 2], {"sample_dimension": "s_obs"}),
        "s": ("s_obs", [1.0, 2, 3, 4]),
    }
    assert_array_equal(open_stations(write(tmp_path / "a.nc", "Profile", **casts)).s, [[1, NAN, 3], [2, NAN, 4]])


@pytest.mark.parametrize(
    ("kind", "variables", "message"),
    [
        ("timeSeries", contiguous(row_size=("station", [3, 2, 9], {"sample_dimension": "obs"})), "add up to 14"),
        ("timeSeries", contiguous(row_size=("station", [3, -2, 1], {"sample_dimension": "obs"})), "holds -2"),
        ("timeSeries", contiguous(row_size=("station", [3, 2, 1], {"sample_dimension": "ob"})), "one of the dim"),
        ("timeSeries", indexed(index=("obs", [1, 2, 3, 1, 2, 3, 1], {"instance_dimension": "station"})), "from 0 to 2"),
        (
            "timeSeriesProfile",
            soundings(
                z=("obs", np.arange(5.0), {"axis": "Z"}),
                t=("obs", np.arange(5.0)),
                row_size=("profile", [1] * 5, {"sample_dimension": "obs"}),
            ),
            "do not share their levels",
        ),
    ],
)
def test_a_broken_layout_is_named(tmp_path, kind, variables, message):
    with pytest.raises(XinterpError, match=message):
        open_stations(write(tmp_path / "a.nc", kind, **variables))


def test_reports_that_no_count_covers(tmp_path):
    variables = contiguous(row_size=("station", [3, 2, 0], {"sample_dimension": "obs"}))
    with pytest.warns(XinterpWarning, match="add up to 5, but 'obs' has 6"):
        assert_array_equal(open_stations(write(tmp_path / "a.nc", "timeSeries", **variables)).t, TRUTH[:, :2])
