"""The layouts that models write, found with no hints."""

import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.grids.cells.samples import EAST, NORTH, cubed_sphere, degrees, spiral, triangles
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


@pytest.mark.filterwarnings("ignore:'u' lies along its grid")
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


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "conservative"])
def test_every_model_and_mesh_regrids_within_its_range(run, shared, tmp_path, method):
    for path in map_files(shared, "models", "meshes"):
        step = {"ugrid_elevation_nl": 5000, "roms_his": 0.2, "wrf_mercator": 0.2, "wrf_met_em": 0.002}.get(path.stem, 3)
        run("regrid", path, "-o", tmp_path / "out.nc", "--overwrite", "--step", step, "--method", method)
        with xinterp.open_maps(path) as before, xinterp.open_maps(tmp_path / "out.nc") as after:
            maps = [
                each.load()
                for name, each in after.items()
                if each.ndim > 1 and each.dtype.kind == "f" and name in before and "bnds" not in name
            ]
            assert any(each.notnull().any() for each in maps), path.name
            for each in maps:
                low, high = float(before[each.name].min()), float(before[each.name].max())
                if re.match("(east|north)ward", name := each.attrs.get("standard_name", "")) and (
                    name != before[each.name].attrs.get("standard_name")
                ):
                    continue  # A turned component takes a part of its partner, and has tests of its own.
                slack = 1e-6 * max(abs(low), abs(high))
                assert not ((each < low - slack) | (each > high + slack)).any(), (path.name, each.name)


def test_row_numbers_that_are_labelled_as_degrees():
    cube = cubed_sphere(corners=False)
    numbers = {"j": ("j", np.arange(1.0, 7), NORTH), "i": ("i", np.arange(1.0, 7), EAST)}
    fv3 = cube.reset_coords().rename(lat="grid_latt", lon="grid_lont").assign_coords(numbers)
    assert_allclose(fv3.pinterp.regrid(20).z, cube.pinterp.regrid(20).z)
    with pytest.warns(XinterpWarning, match="count 1, 2, 3"):
        fv3.z.pinterp.regrid(1)


@pytest.mark.parametrize("method", ["bilinear", "conservative"])
def test_a_cubes_faces_stacked_in_one_array(method):
    cube = cubed_sphere(8, 1, corners=False)
    stacked = cube.stack(row=("tile", "j"), create_index=False).transpose("row", "i")
    assert_allclose(stacked.pinterp.regrid(5, method).z, cube.pinterp.regrid(5, method).z, atol=1e-13)


def test_icons_grid_file_calls_true_positions_grid_latitude():
    mesh = triangles()
    icon = mesh.rename(lat="clat", lon="clon", lat_bnds="clat_vertices", lon_bnds="clon_vertices")
    for name, kind in (("clat", "grid_latitude"), ("clon", "grid_longitude")):
        icon[f"{name}_vertices"] = np.radians(icon[f"{name}_vertices"].variable)
        icon[name] = "cell", np.radians(icon[name].values), {"standard_name": kind, "units": "radian"}
    assert_allclose(icon.pinterp.regrid(20, "conservative").z, mesh.pinterp.regrid(20, "conservative").z, atol=1e-12)


@pytest.mark.parametrize(
    "change", [lambda each: each.roll(x=5, roll_coords=True), lambda each: each.isel(y=slice(None, None, -1))]
)
def test_corner_arrays_stay_behind_when_a_regular_mesh_is_reordered(change):
    south, west = np.meshgrid([-90, -50, 0, 20, 90.0], np.arange(-180, 181, 30.0), indexing="ij")
    lat, lon, dims = (south[1:, 1:] + south[:-1, 1:]) / 2, west[1:, 1:] - 15, ("y", "x")
    coords = {"lat": (dims, lat), "lon": (dims, lon), "lat_b": (("yb", "xb"), south), "lon_b": (("yb", "xb"), west)}
    source = xr.Dataset({"z": (dims, smooth(lat, lon))}, coords)
    assert_allclose(*(each.pinterp.regrid(20, "conservative").z for each in (source, change(source))), atol=1e-13)


def test_healpix_that_no_longer_fits_its_mapping():
    pixels = xr.DataArray(np.ones(48), {"crs": xinterp.healpix(4).crs.variable}, "cell")
    with pytest.raises(xinterp.XinterpError, match="does not fit the sizes"):
        pixels.pinterp.regrid(10)
    assert pixels.pinterp(grid=xinterp.healpix(2)).regrid(10).notnull().all()
