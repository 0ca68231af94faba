"""The layouts that models write, found with no hints."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.grids.cells.samples import EAST, NORTH, degrees, spiral
from tests.support import smooth
from xinterp import XinterpWarning

J, I = np.mgrid[10:22, 30:44]  # noqa: E741


def staggered(**layouts):
    """Each variable holds its own longitude."""
    made = {}
    for shift, (name, (lat, lon, dims)) in enumerate(layouts.items()):
        y, x = (each[:, : each.shape[1] - shift] for each in (J + 0.03 * I, I + 0.5 * shift + 0.02 * J))
        made |= {name: (dims, x), lat: (dims, y), lon: (dims, x)}
    return xr.Dataset(made)


LAYOUTS = {
    "ROMS": {"t": ("lat_rho", "lon_rho", ("eta_rho", "xi_rho")), "u": ("lat_u", "lon_u", ("eta_u", "xi_u"))},
    "WPS": {
        "t": ("XLAT_M", "XLONG_M", ("south_north", "west_east")),
        "u": ("XLAT_U", "XLONG_U", ("south_north", "west_east_stag")),
    },
}


@pytest.mark.parametrize("hinted", [False, True])
@pytest.mark.parametrize("model", LAYOUTS)
def test_staggered_variables_lie_on_their_own_positions(model, hinted):
    source = staggered(**LAYOUTS[model])
    result = source.pinterp(*LAYOUTS[model]["t"][: 2 * hinted]).sample(16, 35)
    assert_allclose([result.t, result.u], 35, atol=1e-3)


def test_a_staggered_variable_without_positions_is_named():
    with pytest.warns(XinterpWarning, match="Left out 'u'"):
        assert "u" not in staggered(**LAYOUTS["ROMS"]).drop_vars(["lat_u", "lon_u"]).pinterp.regrid(1)


def test_a_hint_moves_no_variable_that_names_its_own_positions():
    dims = "j", "i"
    coords = {"TLAT": (dims, J + 0.03 * I, NORTH), "TLONG": (dims, I + 0.0, EAST)}
    coords |= {"ULAT": (dims, J + 0.03 * I + 0.5, NORTH), "ULONG": (dims, I + 0.5, EAST)}
    named = {"t": (dims, I + 0.0, {"coordinates": "TLONG TLAT"}), "u": (dims, I + 0.5, {"coordinates": "ULONG ULAT"})}
    result = xr.Dataset(named, coords).pinterp(lat="TLAT", lon="TLONG").sample(16, 35)
    assert_allclose([result.t, result.u], 35, atol=1e-3)


def test_radians_without_units():
    lat, lon = degrees(spiral(3000))
    source = xr.DataArray(
        smooth(lat, lon), {"lat": ("cell", np.radians(lat)), "lon": ("cell", np.radians(lon))}, "cell"
    )
    with pytest.warns(XinterpWarning, match="taken as radians"):
        assert_allclose(source.pinterp.sample(1, 2), smooth(1, 2), atol=0.01)
    assert_allclose(source.rename(lat="latCell", lon="lonCell").pinterp.sample(1, 2), smooth(1, 2), atol=0.01)


def test_a_small_region_near_zero_stays_in_degrees():
    lat, lon = np.random.default_rng(0).uniform(0, 1.5, (2, 300))
    source = xr.DataArray(lat, {"lat": ("cell", lat), "lon": ("cell", lon)}, "cell")
    assert_allclose(source.pinterp.sample(0.7, 0.7), 0.7, atol=1e-4)


@pytest.mark.parametrize("order", [1, -1])
def test_edges_as_xesmf_names_them(order):
    coords = {"lat": [-1, 1], "lon": [1, 3, 7], "lat_b": [-2, 0, 2], "lon_b": [0, 2, 4, 10]}
    source = xr.Dataset({"z": (("lat", "lon"), [[0, 0, 1.0]] * 2)}, coords).isel(lon=slice(None, None, order))
    assert_allclose(source.pinterp.regrid(xinterp.grid((4, 10), (0, -2, 10, 2)), "conservative").z, 0.6)


def map_files(shared, *folders):
    return sorted(path for folder in folders for path in (shared / folder).glob("*.nc*"))


@pytest.mark.parametrize("method", ["auto", "conservative"])
def test_every_model_and_mesh_regrids_within_its_range(run, shared, tmp_path, method):
    for path in map_files(shared, "models", "meshes"):
        step = {"ugrid_elevation_nl": 5000, "roms_his": 0.2, "wrf_mercator": 0.2, "wrf_met_em": 0.002}.get(path.stem, 3)
        run("regrid", path, "-o", tmp_path / "out.nc", "--overwrite", "--step", step, "--method", method)
        with xinterp.open_maps(path) as before, xinterp.open_maps(tmp_path / "out.nc") as after:
            maps = [
                each
                for name, each in after.items()
                if each.ndim > 1 and each.dtype.kind == "f" and name in before and "bnds" not in name
            ]
            assert any(each.notnull().any() for each in maps), path.name
            for each in maps:
                low, high = float(before[each.name].min()), float(before[each.name].max())
                slack = 1e-6 * max(abs(low), abs(high))
                assert not ((each < low - slack) | (each > high + slack)).any(), (path.name, each.name)
