"""With a variogram that is given, the results are the textbook's."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pykrige import OrdinaryKriging, UniversalKriging

import xinterp
from tests.scatter.clouds import anywhere, smooth_stations
from tests.scatter.kriging.samples import heights, plain_kriging, rough, sites, with_heights

MODELS = {
    "linear": {"slope": 0.03, "nugget": 0.0},
    "power": {"scale": 0.02, "exponent": 1.5, "nugget": 0.1},
    "exponential": {"sill": 1.2, "range": 90.0, "nugget": 0.2},
    "spherical": {"psill": 1.0, "range": 25.0, "nugget": 0.0},
    "gaussian": {"sill": 1.0, "range": 30.0, "nugget": 0.01},
}


def peer(kind, source, model, **options):
    return kind(source.x.values, source.y.values, source.values, model, MODELS[model], **options)


@pytest.mark.parametrize("neighbors", [2, 24, 41, None])
@pytest.mark.parametrize("model", MODELS)
def test_values_and_errors_equal_pykriges(model, neighbors):
    source = rough(80)
    target = xr.concat([sites(), source[:3]], "station")
    values, variances = peer(OrdinaryKriging, source, model).execute(
        "points", target.x.values, target.y.values, backend="loop", n_closest_points=neighbors
    )
    ours = source.pinterp.krige(target, neighbors=neighbors, variogram={"model": model, **MODELS[model]}, error=True)
    assert_allclose(ours.value, values, rtol=0, atol=1e-10)
    assert_allclose(ours.error[:-3], np.sqrt(variances[:-3]), rtol=0, atol=1e-10)
    assert_array_equal(ours.error[-3:], 0)


@pytest.mark.parametrize("model", MODELS)
def test_a_drift_equals_pykriges_universal_kriging(model):
    source, target = with_heights(rough(80)), with_heights(sites())
    source = source - 0.0065 * source.height
    values, variances = peer(
        UniversalKriging, source, model, drift_terms=["specified"], specified_drift=[heights(source)]
    ).execute("points", target.x.values, target.y.values, specified_drift_arrays=[heights(target)])
    given = {"model": model, **MODELS[model]}
    ours = source.pinterp.krige(target, neighbors=None, variogram=given, drift="height", error=True)
    assert_allclose(ours.value, values, rtol=0, atol=1e-9)
    assert_allclose(ours.error, np.sqrt(variances), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("units", "turn"), [("degree", 360), ("radian", 2 * np.pi)])
def test_a_model_for_a_bearing_is_in_the_bearings_units(units, turn):
    plain, target = rough(80) * turn / 360, sites()
    model = {"sill": (turn / 360) ** 2, "range": 90.0, "nugget": 0.0}
    kriging = OrdinaryKriging(plain.x.values, plain.y.values, plain.values, "exponential", model)
    _, variances = kriging.execute("points", target.x.values, target.y.values)
    bearing = (plain % turn).assign_attrs(standard_name="wind_from_direction", units=units)
    options = {"variogram": {"model": "exponential", **model}, "neighbors": None, "error": True}
    assert_allclose(bearing.pinterp.krige(target, **options).error, np.sqrt(variances), rtol=1e-3)
    assert_allclose(*(each.pinterp.cross_validate("krige", **options).error for each in (bearing, plain)), rtol=1e-3)


def test_the_sphere_is_measured_by_chords_in_kilometres():
    source, (lat, lon) = smooth_stations(150), anywhere(np.random.default_rng(3), 30)
    lat[:2], lon[2:4] = (90, -90), (180, 540)
    given = {"model": "exponential", "sill": 2, "range": 6000, "nugget": 0.1}
    ours = source.pinterp.krige(xinterp.points(lat, lon), variogram=given, error=True)
    expected = plain_kriging(source, lat, lon, lambda h: 2 - 1.9 * np.exp(-h / 2000), 24)
    assert_allclose([ours.value, ours.error], expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("drift", [None, "height"])
@pytest.mark.parametrize("neighbors", [5, 27, None])
def test_cross_validation_equals_leaving_each_station_out(neighbors, drift):
    source = with_heights(rough(30, layers=(2,))).where(np.arange(60).reshape(2, 30) != 7)
    options = {"neighbors": neighbors, "variogram": {"model": "power", **MODELS["power"]}, "drift": drift}
    each = [source.drop_isel(station=at).pinterp.krige(source[:, [at]], error=True, **options) for at in range(30)]
    expected, ours = xr.concat(each, "station"), source.pinterp.cross_validate("krige", error=True, **options)
    assert_allclose(ours.value, expected.value - source, atol=1e-10)
    assert_allclose(ours.error, expected.error.where(source.notnull()), atol=1e-10)


@pytest.mark.parametrize(
    ("variogram", "message"),
    [
        ("spherical", "is not a variogram"),
        ({"model": "sperical"}, "Did you mean 'spherical'"),
        ({"model": "spherical", "sill": 1}, "lacks 'range'"),
        ({"model": "spherical", "sill": 1, "rang": 2}, "has 'rang'. Did you mean 'range'"),
        ({"model": "spherical", "sill": 1, "range": 0}, "range is 0"),
        ({"model": "spherical", "sill": 1, "range": 2, "nugget": 3}, "below its nugget"),
        ({"model": "power", "scale": 1, "exponent": 2}, "below 2"),
        ({"model": "linear", "slope": np.nan}, "slope is nan"),
        ({"model": "linear", "slope": 0}, "zero at every distance"),
        (xr.Dataset({"sill": 1}), "has no 'nugget'"),
    ],
)
def test_a_bad_variogram_is_refused(variogram, message):
    with pytest.raises(xinterp.XinterpError, match=message):
        rough(30).pinterp.krige(sites(), variogram=variogram)
