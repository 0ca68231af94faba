"""With no options: the fit, the errors, and slices."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import xinterp
from tests.scatter.clouds import anywhere, smooth_stations, stations
from tests.scatter.kriging.samples import rough, sites, with_heights
from tests.support import forbid_computing, smooth
from xinterp.scatter.kriging.network import Network


def reports(path, *columns):
    table = pd.read_csv(path).rename(columns={"latitude": "lat", "longitude": "lon"}).dropna(subset=columns)
    merged = table[table.lon.abs() <= 360].groupby(["lat", "lon"], as_index=False)[list(columns)].mean()
    return merged.to_xarray().set_coords(["lat", "lon", *columns[1:]])[columns[0]]


@pytest.mark.parametrize(
    ("columns", "most"), [(["t2m_K"], 1.56), (["mslp_Pa"], 74), (["t2m_K", "elevation_m"], 1.22)], ids=str
)
def test_the_error_on_synop(shared, columns, most):
    source = reports(shared / "stations/synop_global_2018-11-02T12.csv", *columns)
    found = source.pinterp.cross_validate("krige", drift=[None, *columns[1:]][-1], error=True)
    assert abs(found.value).mean(skipna=False) <= most
    assert 0.6 < (abs(found.value) <= found.error).mean() < 0.8
    # The errors are scaled to those very residuals, so only stations that are held back can prove them.
    held = np.random.default_rng(0).random(source.size) < 0.1
    found = source[~held].pinterp.krige(source[held], drift=[None, *columns[1:]][-1], error=True)
    assert 0.6 < (abs(found.value.values - source.values[held]) <= found.error).mean() < 0.8


@pytest.mark.parametrize(
    ("name", "column"),
    [
        *(("sao_1995-03-18T00.csv", column) for column in ("T", "PSL")),
        *(("texas-wind.csv", f"wind_speed_{way}_knots") for way in ("east", "north")),
        ("texas-wind.csv", "air_temperature_c"),
    ],
)
def test_it_beats_tuned_idw(shared, name, column):
    accessor = reports(shared / "stations" / name, column).pinterp
    tried = (accessor.cross_validate(neighbors=k, power=p) for k in (4, 6, 8, 12, 24) for p in (0.5, 1, 1.5, 2, 3))
    assert abs(accessor.cross_validate("krige")).mean() < min(abs(each).mean() for each in tried)


def test_the_fit_does_nearly_as_well_as_the_true_variogram():
    source = rough(1000, 0.2)
    true = {"model": "exponential", "psill": 1, "range": 90, "nugget": 0.2}
    fitted, best = (source.pinterp.cross_validate("krige", variogram=each).std() for each in (None, true))
    assert fitted < 1.02 * best


@pytest.mark.parametrize("outlier", [0, 10, 1e6])
@pytest.mark.parametrize("nugget", [0, 0.3])
def test_the_fit_finds_the_variogram_among_outliers(nugget, outlier):
    lags = (rough(1000, nugget, (15,)) + outlier * (np.arange(1000) % 50 == 0)).pinterp.variogram()
    found = lags.median("time")
    assert found.nugget == pytest.approx(nugget, abs=0.02, rel=0.25)
    assert_allclose(found.fit, nugget + 1 - np.exp(-lags.distance[0] / 30), rtol=0.25)


def test_errors_are_calibrated_in_calm_and_in_rough_country_at_places_held_back():
    source = rough(1000, layers=(6,))
    source = source * xr.where(source.x > 50, 10, 1)
    found = source[:, :600].pinterp.krige(source[0, 600:], error=True)
    within = abs(found.value - source[:, 600:]) <= found.error
    for region in (within.x < 40, within.x > 60):
        assert 0.62 < within[:, region].mean() < 0.75


def test_a_smooth_field_is_followed_closely_and_stations_are_kept():
    source, (lat, lon) = smooth_stations(1000), anywhere(np.random.default_rng(4), 200)
    errors = [
        abs(each - smooth(lat, lon)).mean()
        for each in (
            source.pinterp.krige(xinterp.points(lat, lon)),
            source.pinterp.idw(xinterp.points(lat, lon), neighbors=6),
        )
    ]
    assert errors[0] < errors[1] / 10
    own = source.pinterp.krige(xinterp.points(source.lat.values, source.lon.values + 360), error=True)
    assert_allclose(own.value, source, atol=1e-10)
    assert_array_equal(own.error, 0)


def test_the_empirical_variogram_is_cressie_and_hawkinss():
    source = rough(200)
    found = source.pinterp.variogram(bins=6, max_distance=60)
    lengths, steps = pdist(np.c_[source.x, source.y]), pdist(source.values[:, None])
    for at in range(6):
        count = (held := lengths // 10 == at).sum()
        expected = np.mean(steps[held] ** 0.5) ** 4 / 2 / (0.457 + 0.494 / count + 0.045 / count**2)
        assert_allclose(
            [found[name][at] for name in ("pairs", "distance", "semivariance")], [count, lengths[held].mean(), expected]
        )


def stack():
    source = with_heights(rough(200, layers=(6,))) * xr.DataArray([1, 2, 3, 4, 5, np.nan], dims="time")
    source[1] += rough(200, 9)
    source[3, ::3] = source[4, 150:] = np.nan
    return (source - 0.01 * source.height).assign_coords(time=np.arange(6)).assign_attrs(units="K")


@pytest.mark.parametrize("drift", [None, "height"])
def test_each_slice_is_as_it_would_be_alone(drift):
    source, target = stack(), with_heights(sites())
    together = source.pinterp.krige(target, drift=drift, error=True)
    for at in range(5):
        alone = source[at].dropna("station").pinterp.krige(target, drift=drift, error=True)
        xr.testing.assert_allclose(together.isel(time=at), alone, rtol=1e-9)
    assert together.isel(time=5).to_array().isnull().all()


def test_slices_with_the_same_stations_share_their_weights(monkeypatch):
    solved, calls = Network.solved, []
    monkeypatch.setattr(Network, "solved", lambda *arguments: calls.append(1) or solved(*arguments))
    rough().pinterp.krige(sites())
    alone = len(calls)
    (rough() * xr.DataArray(np.arange(1.0, 51), dims="time")).pinterp.krige(sites())
    assert len(calls) == 2 * alone


@pytest.mark.parametrize("drift", [None, "height"])
def test_krige_takes_the_variogram_back_also_from_a_file_and_lazily(tmp_path, drift):
    source, target = xr.Dataset({"t": stack(), "p": stack()[0, ::-1].variable}), with_heights(sites())
    expected, fitted = source.pinterp.krige(target, drift=drift, error=True), source.pinterp.variogram(drift=drift)
    assert list(expected) == ["t", "p", "t_error", "p_error"]
    assert (fitted.t_nugget.dims, fitted.t_fit.units, fitted.p_fit.dims) == (("time",), "K2", ("lag",))
    fitted.to_netcdf(tmp_path / "fit.nc")
    with forbid_computing():
        chunked = source.chunk(time=2, station=70)
        lazy = chunked.pinterp.variogram(drift=drift)
        results = [
            chunked.pinterp.krige(target.chunk(station=15), variogram=each, drift=drift, error=True)
            for each in (None, lazy)
        ]
        residuals = chunked.pinterp.cross_validate("krige", variogram=lazy, drift=drift, error=True)
    results.append(
        source.pinterp.krige(target, variogram=xr.load_dataset(tmp_path / "fit.nc"), drift=drift, error=True)
    )
    xr.testing.assert_allclose(lazy, fitted)
    xr.testing.assert_allclose(residuals, source.pinterp.cross_validate("krige", drift=drift, error=True))
    for result in results:
        xr.testing.assert_allclose(result, expected, rtol=1e-10)


def test_a_variogram_that_is_passed_back_is_used():
    source, target = stack()[:2], sites()
    fitted = source.pinterp.variogram()
    given = {"model": "power", **{name: fitted[name][1].item() for name in ("nugget", "scale", "exponent")}}
    expected = source.pinterp.krige(target, variogram=given)
    assert_allclose(source.pinterp.krige(target, variogram=fitted.isel(time=1)), expected, atol=1e-9)
    with pytest.raises(xinterp.XinterpError, match="2 fit.s. along 'time', where the data have no"):
        source[0].pinterp.krige(target, variogram=fitted)
    with pytest.raises(xinterp.XinterpError, match="other values of 'time'"):
        source[::-1].pinterp.krige(target, variogram=fitted)


def test_a_drift_comes_from_a_grid_in_any_order_and_unit():
    rng, grid = np.random.default_rng(0), xinterp.grid(10)
    source = smooth_stations(300).assign_coords(height=("station", rng.uniform(0, 2000, 300), {"units": "m"}))
    source = xr.Dataset({"t": 280 - 0.0065 * source.height + 0 * source}).reset_coords("height")
    terrain = xr.DataArray(rng.uniform(0, 3, (36, 18)), grid.coords, ("lon", "lat"), "height", {"units": "km"})
    terrain[0, 0] = np.nan
    for target in (terrain, terrain.to_dataset().chunk(lat=5), terrain.expand_dims("band")):
        found = source.pinterp.krige(target, drift="height")
        assert list(found) == ["t"]
        assert_allclose(found.t, 280 - 6.5 * terrain.T)
    assert source.pinterp.variogram(drift="height").t_drift_slope == pytest.approx(-0.0065)


def test_a_drift_follows_a_long_list_of_places_and_a_shared_dimension():
    source = with_heights(rough(50, layers=(2,)))
    source, target = 0 * source + 2 * source.height, with_heights(sites(5000))
    assert_allclose(source[0].pinterp.krige(target, drift="height"), 2 * target.height)
    moving = target[:2].rename(station="time")
    assert_allclose(source.pinterp.krige(moving, drift="height"), 2 * moving.height)


def test_labels_and_types():
    source = smooth_stations(50).astype("f4").assign_attrs(units="K", standard_name="air_temperature")
    found = source.pinterp.krige(30, error=True)
    assert (found.value.dtype, found.error.dtype, found.error.units) == ("f4", "f4", "K")
    assert found.error.standard_name == "air_temperature standard_error"
    with pytest.raises(xinterp.XinterpError, match="'t_error' is also the name"):
        xr.Dataset({"t": source, "t_error": source}).pinterp.krige(30, error=True)


def test_bearings_go_round_north_with_an_error_in_degrees():
    rng = np.random.default_rng(0)
    source = stations(*anywhere(rng, 400), rng.normal(0, 5, (8, 400)) % 360)
    source.attrs = {"standard_name": "wind_from_direction", "units": "degree"}
    found, residuals = source.pinterp.krige(30, error=True), source.pinterp.cross_validate("krige", error=True)
    assert abs((found.value + 180) % 360 - 180).max() < 8
    assert_allclose([found.error.median(), residuals.error.median(), residuals.value.std()], 5, rtol=0.07)


def test_a_fit_in_kilometres_serves_a_plane_in_metres():
    def scaled(places, factor, units):
        return places.assign_coords({name: (places[name] * factor).assign_attrs(units=units) for name in "yx"})

    source, target = (scaled(each, 1, "km") for each in (rough(), sites()))
    found = scaled(source, 1000, "m").pinterp.krige(scaled(target, 1000, "m"), variogram=source.pinterp.variogram())
    assert_allclose(found, source.pinterp.krige(target), atol=1e-9)


def test_a_vector_along_a_grid_is_kriged_and_tested_as_east_and_north():
    grid = xinterp.grid(2e5, bounds=(5e5, 5e5, 25e5, 25e5), crs="EPSG:3413")
    lon, _ = pyproj.Transformer.from_crs(3413, 4326, always_xy=True).transform(*np.meshgrid(grid.x, grid.y))
    east, north = np.random.default_rng(0).normal(0, 1, (2, 10, 10)).cumsum(axis=1) + 10
    along = (east + 1j * north) * np.exp(1j * np.radians(lon + 45))

    def wind(u, v, names):
        attrs = [{"standard_name": f"{name}_wind", "grid_mapping": "crs"} for name in names]
        return grid.assign(u=(("y", "x"), u, attrs[0]), v=(("y", "x"), v, attrs[1]))

    source, turned = wind(along.real, along.imag, "xy"), wind(east, north, ("eastward", "northward"))
    found, expected = (each.pinterp.cross_validate("krige", error=True) for each in (source, turned))
    xr.testing.assert_allclose(found, expected, atol=1e-8)
    with pytest.warns(xinterp.XinterpWarning, match="fitted anew"):
        found = source.pinterp.krige(5, variogram=source.pinterp.variogram())
    xr.testing.assert_allclose(found, turned.pinterp.krige(5), atol=1e-8)
