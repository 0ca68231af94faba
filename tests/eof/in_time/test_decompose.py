import dask
import numpy as np
import pytest
import xarray as xr
from eofs.standard import Eof
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from xinterp import XinterpError


def cube(times=25, rows=7, columns=9, land=True):
    rng = np.random.default_rng(0)
    values = 280 + np.einsum(
        "tk,kyx->tyx", rng.normal(size=(times, 30)) * 0.8 ** np.arange(30), rng.normal(size=(30, rows, columns))
    )
    if land:
        values[:, 1:3, 2:4] = np.nan
    coords = {"time": np.arange(times), "lat": np.linspace(90, -60, rows), "lon": np.arange(columns) * 360 / columns}
    return xr.DataArray(values, coords, name="sst", attrs={"units": "K"})


@pytest.mark.parametrize("times", [25, 200], ids=["more nodes", "more times"])
@pytest.mark.parametrize("weights", ["area", None])
@pytest.mark.parametrize("chunked", [False, True])
def test_agrees_with_the_eofs_package(times, weights, chunked):
    source = cube(times)
    roots = np.sqrt(np.cos(np.radians(source.lat.values)))[:, None] if weights else np.ones((7, 1))
    peer = Eof(source.values, weights=roots)
    with dask.config.set({"array.chunk-size": "1500B"}):
        stored = (source.chunk(time=100, lon=5) if chunked else source).pinterp.eof(5, dim="time", weights=weights)
    assert (stored.U_p.dims, stored.V_p.dims) == (("time", "mode"), ("mode", "lat", "lon"))
    assert_allclose(stored.eigenvalue[:20], peer.eigenvalues(20), rtol=1e-6)
    assert_allclose(stored.explained_variance_ratio, peer.varianceFraction(5), rtol=1e-6)
    amplitudes = peer.pcs(npcs=5)
    sizes = np.linalg.norm(amplitudes, axis=0) * np.sign(amplitudes[np.abs(amplitudes).argmax(axis=0), range(5)])
    assert_allclose(stored.U_p, amplitudes / sizes, rtol=0, atol=1e-6)
    assert_allclose(stored.V_p * roots, peer.eofs(neofs=5) * sizes[:, None, None], rtol=0, atol=1e-6)
    assert_allclose(stored["mean"], source.mean("time"))


@pytest.mark.parametrize(("times", "modes"), [(820, 6), (900, 40), (820, 200)], ids=["few", "past the rank", "many"])
def test_a_long_record_has_the_modes_of_a_plain_svd(times, modes):
    source = cube(times, 21, 40, land=False)
    left, sizes, _ = np.linalg.svd((source - source.mean("time")).values.reshape(times, -1), full_matrices=False)
    stored = source.pinterp.eof(modes, dim="time", weights=None)
    assert_allclose(stored.eigenvalue, sizes**2 / (times - 1), rtol=0, atol=1e-13 * sizes[0] ** 2 / times)
    assert_allclose(abs(left[:, :6].T @ stored.U_p.values[:, :6]), np.eye(6), atol=1e-12)
    assert_allclose(stored.U_p.values.T @ stored.U_p.values, np.eye(modes), atol=1e-12)
    assert_allclose(stored.sigma, np.sqrt(np.sum(sizes[modes:] ** 2) / source.size), atol=1e-9)


@pytest.mark.parametrize("unit", [2.0**-330, 2.0**330])
def test_a_long_records_amplitudes_do_not_depend_on_its_unit(unit):
    source = cube(820, 21, 40)
    assert_allclose(*((source * each).pinterp.eof(3, dim="time").U_p for each in (unit, 1)), rtol=0, atol=1e-12)


@pytest.mark.parametrize("times", [25, 200])
@pytest.mark.parametrize("criterion", [{"sigma": 0.1}, {"max_error": 0.5}])
def test_criteria_hold_in_the_fields_own_units(times, criterion):
    source, ((name, limit),) = cube(times), criterion.items()
    stored = source.pinterp.eof(dim="time", **criterion)
    residual = xr.dot(stored.U_p, stored.V_p, dim="mode") + stored["mean"] - source
    assert_allclose([stored.sigma, stored.max_error], [np.sqrt((residual**2).mean()), abs(residual).max()])
    assert stored[name] <= limit < source.pinterp.eof(stored.sizes["mode"] - 1, dim="time")[name]


@pytest.mark.parametrize("times", [25, 200])
def test_all_modes_give_the_field_back_with_its_labels(times):
    source = cube(times).transpose("lon", "time", "lat")
    stored = source.pinterp.eof(dim="time")
    values = stored.pinterp.reconstruct()
    xr.testing.assert_allclose(values, source, rtol=1e-10)
    assert (values.name, values.attrs) == ("sst", {"units": "K"})
    for target in (xinterp.grid(30), xinterp.points([0, 10], 100)):
        xr.testing.assert_allclose(stored.pinterp.reconstruct(target), source.pinterp.regrid(target), rtol=1e-10)


def test_float32_keeps_its_trailing_modes():
    rng = np.random.default_rng(0)
    left, right = (
        np.linalg.qr(each - each.mean(axis=0))[0] for each in (rng.normal(size=(40, 6)), rng.normal(size=(600, 6)))
    )
    sizes = 10.0 ** -np.arange(6)
    source = cube(40, 20, 30).copy(data=((left * sizes) @ right.T).reshape(40, 20, 30)).astype("f4")
    assert_allclose(source.pinterp.eof(6, dim="time", weights=None).eigenvalue[:6], sizes**2 / 39, rtol=1e-3)


def test_a_repeated_seam_counts_once_and_own_weights_are_taken():
    source = cube()
    expected = source.pinterp.eof(3, dim="time")
    seamed = xr.concat([source, source.isel(lon=[0]).assign_coords(lon=[360.0])], "lon")
    assert_allclose(seamed.pinterp.eof(3, dim="time").U_p, expected.U_p, atol=1e-12)
    assert_allclose(
        source.pinterp.eof(3, dim="time", weights=np.cos(np.radians(source.lat))).U_p, expected.U_p, atol=1e-12
    )


def test_levels_are_decomposed_apart_and_a_constant_has_no_variance():
    stored = xr.concat([cube(), cube(land=False) * 0 + 1], "level").pinterp.eof(3, dim="time")
    xr.testing.assert_allclose(stored.V_p[0], cube().pinterp.eof(3, dim="time").V_p)
    assert_array_equal(stored.explained_variance_ratio[1], 0)
    assert_array_equal(stored.pinterp.reconstruct()[1], 1)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (cube().where((cube().time > 1) | (cube().lat > -50)), {}, "18 values .* at 9 nodes.*interpolate_na"),
        (cube() * np.nan, {}, "All 63 nodes"),
        (cube(200), {"modes": 60}, "only 59 modes"),
        (cube()[:1], {}, "length 1"),
        (cube(), {"dim": "Time"}, "Did you mean 'time'"),
        (cube(), {"lon_harmonics": 3}, "single map"),
        (cube(), {"weights": "coslat"}, "'area', None"),
        (cube(), {"weights": cube().lat}, "negative"),
        (cube(), {"weights": abs(cube().lat[::-1])}, "another 'lat'"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(XinterpError, match=message):
        source.pinterp.eof(**{"dim": "time", **options})


def test_nodes_of_no_weight_are_still_within_the_bound():
    noise = cube(200).copy(data=np.random.default_rng(0).normal(size=(200, 7, 9)))
    assert noise.pinterp.eof(dim="time", sigma=0.1).sigma <= 0.1
    assert noise.pinterp.eof(dim="time", max_error=0.5, weights=(abs(noise.lat) < 40) * 1).max_error <= 0.5
    with pytest.warns(xinterp.XinterpWarning, match="max_error=1e-20 is not met"):
        noise.pinterp.eof(dim="time", max_error=1e-20)
