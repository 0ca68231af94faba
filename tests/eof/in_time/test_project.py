import json

import numpy as np
import pytest
import xarray as xr
from eofs.standard import Eof
from numpy.testing import assert_allclose

from tests.eof.in_time.test_decompose import cube
from xinterp import XinterpError

OWN = 1 + cube().lon / 100


@pytest.mark.parametrize("weights", ["area", None, OWN], ids=["area", "equal", "own"])
@pytest.mark.parametrize("times", [25, 200])
def test_the_source_gives_its_amplitudes_back(tmp_path, weights, times):
    cube(times).pinterp.eof(5, dim="time", weights=weights).to_netcdf(tmp_path / "a.nc")
    stored = xr.load_dataset(tmp_path / "a.nc")
    made = stored.pinterp.project(cube(times).transpose("lon", "time", "lat").rename(lat="latitude"))
    xr.testing.assert_allclose(made, stored.U_p, atol=1e-10)
    assert_allclose(stored.sel(mode=2).pinterp.project(cube(times)[3]), [stored.U_p[3, 1]])


def test_new_maps_agree_with_the_eofs_package_and_stay_lazy():
    old, new = cube(40)[:30], cube(40)[30:]
    peer = Eof(old.values, weights=np.sqrt(np.cos(np.radians(old.lat.values)))[:, None])
    stored = old.pinterp.eof(4, dim="time")
    made = stored.pinterp.project(new.chunk(time=4, lon=5))
    assert made.chunks == ((4, 4, 2), (4,))
    expected = (
        peer.projectField((new - old.mean("time")).values, neofs=4) * (stored.U_p[0] / peer.pcs(npcs=4)[0]).values
    )
    assert_allclose(made, expected, atol=1e-7)
    assert made.time.equals(new.time)


def test_a_map_with_gaps_is_fitted_on_the_rest():
    stored = cube().pinterp.eof(4, dim="time")
    maps = stored.pinterp.reconstruct()
    maps[0, :4], maps[1], maps[2, :, 1:], maps[2, 3:] = np.nan, np.nan, np.nan, np.nan
    expected = stored.U_p.copy()
    expected[1:3] = np.nan
    assert_allclose(stored.pinterp.project(maps), expected, atol=1e-9)


def test_each_level_has_its_own_patterns_and_a_mode_of_no_variance_is_zero():
    source = xr.concat([cube(8), cube(8, land=False) ** 2], "level").transpose("time", ...)
    stored = source.pinterp.eof(dim="time")
    made = stored.pinterp.project(source).transpose(*stored.U_p.dims)
    assert_allclose(made[..., :7], stored.U_p[..., :7], atol=1e-9)
    assert not made[..., 7].any()
    with pytest.raises(XinterpError, match="Each step of 'level'"):
        stored.pinterp.project(source.isel(level=0))


@pytest.mark.parametrize("weights", ["area", None, OWN], ids=["area", "equal", "own"])
def test_a_file_that_does_not_tell_its_weights(weights):
    stored = cube().pinterp.eof(3, dim="time", weights=weights).drop_vars("node_weight", errors="ignore")
    told = json.loads(stored.xinterp_source)
    del told["weights"]
    stored.attrs["xinterp_source"] = json.dumps(told)
    if weights is OWN:
        with pytest.raises(XinterpError, match="earlier release"):
            stored.pinterp.project(cube())
    else:
        assert_allclose(stored.pinterp.project(cube()), stored.U_p, atol=1e-10)


@pytest.mark.parametrize(
    ("maps", "message"),
    [
        (cube()[:, ::-1], "Regrid them first"),
        (cube(columns=10), "Regrid them first"),
        (cube().assign_attrs(units="degC"), "in 'K', and the maps in 'degC'"),
        (cube().rename(time="mode"), "Rename"),
        (cube().values, "no coordinates"),
    ],
)
def test_bad_maps(maps, message):
    with pytest.raises(XinterpError, match=message):
        cube().pinterp.eof(3, dim="time").pinterp.project(maps)


def test_only_an_eof_in_time_has_patterns():
    with pytest.raises(XinterpError, match=r"eof\(dim="):
        cube(land=False).pinterp.eof(3).pinterp.project(cube())
