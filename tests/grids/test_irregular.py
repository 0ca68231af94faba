import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.grids.samples import KINDS, lambert, mesh, reduced_gaussian, staggered_rows, tilted_globe, unstructured
from tests.scatter.clouds import vectors
from tests.support import axes, globe, on_grid, smooth
from xinterp import XinterpError, points

EVERYWHERE = xinterp.grid(1.3, registration="node")


def worst(result):
    return abs(result - smooth(result.lat, result.lon)).max(skipna=False).item()


@pytest.mark.parametrize(
    ("coarse", "fine"), [(tilted_globe(4), tilted_globe(2)), (reduced_gaussian(90), reduced_gaussian(180))]
)
def test_global_grids_have_no_holes_and_second_order_error(coarse, fine):
    target = xinterp.grid(1.3, (-180, -80, 180, 80)) if coarse.ndim == 1 else EVERYWHERE
    assert 3 < worst(coarse.pinterp.regrid(target)) / worst(fine.pinterp.regrid(target)) < 5
    # h^2 / 8 times a second derivative under 12. Cells span 2 by 2 degrees, or leaning trapezoids up to 3.2 by 1.
    bound = 12 * np.radians(np.hypot(3.2, 1) if fine.ndim == 1 else np.hypot(2, 2)) ** 2 / 8
    assert max(worst(fine.pinterp.regrid(EVERYWHERE)), worst(fine.T.pinterp.regrid(points([90, -90, 0], 180)))) < bound


def test_section_1a_reproduces_a_plane_right_out_to_its_leaning_edges():
    def plane(lat, lon):
        return 3 + 0.7 * lat - 0.4 * lon

    source = staggered_rows(plane)
    result = source.pinterp.regrid(xinterp.grid(0.13, (-12, 30, 33, 60)))
    west, east = (xr.DataArray(np.interp(result.lat, source.lat, source.lon[:, at]), dims="lat") for at in (0, -1))
    assert_array_equal(result.notnull(), ((west <= result.lon) & (east >= result.lon)).transpose("lat", "lon"))
    assert abs(result - plane(result.lat, result.lon)).max() < 1e-12


def test_section_1a_is_the_recommendations_formula():
    (a, b), (c, d), lat, lon = (0.0, 4.0), (1.0, 3.5), 10.5, 2.0
    source = xr.DataArray([[1.0, 2], [4, 8]], {"lat": [10, 12], "lon": (("lat", "i"), [[a, b], [c, d]])}, ("lat", "i"))
    t = 0.25
    s = (lon - a + t * (a - c)) / (b - a + t * (a - c + d - b))
    expected = (1 - s) * (1 - t) * 1 + s * (1 - t) * 2 + (1 - s) * t * 4 + s * t * 8
    assert source.pinterp.sample(lat, lon) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("skipna", [False, True])
def test_section_1a_equals_1b_on_a_square_grid(skipna):
    square = globe(10, attrs={"standard_name": "eastward_wind"}).where(globe(10, seed=1) < 1)
    flat = square.stack(cell=["lat", "lon"]).reset_index("cell")
    assert_allclose(
        flat.pinterp.regrid(EVERYWHERE, skipna=skipna), square.pinterp.regrid(EVERYWHERE, skipna=skipna), atol=1e-12
    )


@pytest.mark.parametrize("lon", [0, 180, 360, -180, 77])
def test_a_pole_lies_midway_between_opposite_sides_of_the_last_row(lon):
    source = reduced_gaussian(30)
    row = source[source.lat.values == source.lat.values.max()]
    expected = np.interp([lon, lon + 180], row.lon, row, period=360).mean()
    assert source.pinterp.sample(90, lon) == pytest.approx(expected, abs=1e-12)


def test_a_row_of_one_node_at_a_pole():
    body = reduced_gaussian(30)
    source = xr.concat([mesh([90.0], [0.0], ("cell",)), body, mesh([-90.0], [0.0], ("cell",))], "cell")
    assert_allclose(source.pinterp.sample([90, -90], 77), source[[0, -1]])
    assert worst(source.pinterp.regrid(EVERYWHERE)) < 0.04


def test_curvilinear_is_true_bilinear_within_the_cell():
    rng = np.random.default_rng(0)
    y, x = np.indices((6, 7)) + rng.uniform(-0.22, 0.22, (2, 6, 7))
    source = mesh(y, x, function=lambda y, x: rng.normal(size=y.shape)).rename(lat="y", lon="x")
    j, i = rng.uniform(0, 5, 200), rng.uniform(0, 6, 200)
    by_index = [on_grid(np.arange(6), np.arange(7), each).pinterp.sample(j, i).values for each in (y, x, source.values)]
    assert_allclose(source.pinterp.sample(*by_index[:2]), by_index[2], atol=1e-12)


@pytest.mark.parametrize("build", [tilted_globe, reduced_gaussian, staggered_rows])
@pytest.mark.parametrize("method", ["nearest", "bilinear"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_its_own_nodes_return_the_source(build, method, dtype):
    source = build()
    source = source.where(np.random.default_rng(0).random(source.shape) > 0.3)
    source = source.assign_coords(lat=source.lat.astype(dtype), lon=source.lon.astype(dtype))
    assert_array_equal(source.pinterp.regrid(source, method), source)


def test_collapsed_repeated_and_unplaced_cells():
    source = tilted_globe(4)
    doubled = xr.concat([source, source.isel(i=[0, 1])], "i").isel(j=np.r_[0:20, 19, 20:45])
    assert_allclose(doubled.pinterp.regrid(EVERYWHERE)[3:-3], source.pinterp.regrid(EVERYWHERE)[3:-3], atol=3e-3)
    fan = mesh(
        np.array([[90.0], [88], [86]]) - [[0], [1], [1]] * np.cos(np.radians(np.arange(0, 360, 10))) / 2,
        np.arange(0, 360, 10),
    )
    assert worst(fan.pinterp.regrid(xinterp.grid(0.5, (-180, 87, 180, 90), registration="node"))) < 3e-3
    filled = source.assign_coords(lat=source.lat.where(source.j != 30, 9.97e36))
    result = filled.pinterp.regrid(EVERYWHERE)
    assert 0.02 < result.isnull().mean() < 0.1
    assert_allclose(result, source.pinterp.regrid(EVERYWHERE).where(result.notnull()), atol=1e-12)


@pytest.mark.parametrize("build", [tilted_globe, reduced_gaussian, unstructured])
def test_nearest_is_the_nearest_on_the_sphere(build):
    source, target = build(), xinterp.grid(17.3)
    scale = np.degrees(1) if "units" in source.lat.attrs else 1
    nodes = vectors(source.lat.values.ravel() * scale, source.lon.values.ravel() * scale)
    nearest = (vectors(*xr.broadcast(target.lat, target.lon)) @ nodes.T).argmax(axis=-1)
    assert_array_equal(source.pinterp.regrid(target, "nearest"), source.values.ravel()[nearest])


@pytest.mark.parametrize(
    ("build", "method"), [(tilted_globe, "bilinear"), (staggered_rows, "nearest"), (unstructured, "nearest")]
)
def test_outside(build, method):
    source = build()
    source = source[5:20, 5:20] if source.ndim == 2 else source[source.lat.values > 1]
    far = -float(source.lat.mean()) * (57 if source.ndim == 1 else 1), float(source.lon.values.flat[0]) + 180
    assert np.isnan(source.pinterp.sample(*far, method))
    assert source.pinterp.sample(*far, method, outside="nearest").item() in source.values
    with pytest.raises(XinterpError, match="is outside the source"):
        source.pinterp.sample(*far, method, outside="raise")


def test_staggered_variables_and_moving_grids_use_their_own_coordinates():
    centres = tilted_globe(2)[40:60, 20:50]
    lat, lon = centres.lat.values, centres.lon.values
    moved = np.stack([lat, lat, lat + 0.3]), np.stack([lon] * 3)
    east = {"units": "degree_east"}
    north = {"units": "degree_north"}
    model = xr.Dataset(
        {
            "t": (("Time", "j", "i"), smooth(*moved)),
            "u": (("Time", "j", "i_u"), smooth(lat[:, 1:], lon[:, 1:] - 1)[None].repeat(3, 0)),
            "label": ("Time", ["a", "b", "c"]),
        },
        {
            "XLAT": (("Time", "j", "i"), moved[0], north),
            "XLONG": (("Time", "j", "i"), moved[1], east),
            "XLAT_U": (("Time", "j", "i_u"), lat[None, :, 1:].repeat(3, 0), north),
            "XLONG_U": (("Time", "j", "i_u"), lon[None, :, 1:].repeat(3, 0) - 1, east),
        },
    )
    result = model.pinterp.regrid(centres[3:-3, 3:-3])
    assert (list(result), result.t.dims, set(result.coords)) == (
        ["t", "u", "label"],
        ("Time", "j", "i"),
        {"lat", "lon"},
    )
    assert max(worst(result.t), worst(result.u)) < 2e-3
    xr.testing.assert_identical(model.t.pinterp.regrid(centres[3:-3, 3:-3]), result.t)
    assert globe().pinterp.regrid(model).dims == ("j", "i")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("skipna", [False, True])
def test_chunked_equals_unchunked(kind, skipna):
    build, method = KINDS[kind]
    source = build()
    source = xr.concat([source, source.where(np.random.default_rng(0).random(source.shape) > 0.2)], "time").astype("f4")
    chunks = {dim: -(-size // 3) for dim, size in source.sizes.items()}
    lazy = source.chunk(chunks).pinterp.regrid(3.7, method, skipna=skipna)
    assert (lazy.chunks is not None, lazy.dtype) == (True, "f4")
    xr.testing.assert_identical(lazy.compute(), source.pinterp.regrid(3.7, method, skipna=skipna))


@pytest.mark.parametrize("kind", list(KINDS)[1:])
def test_an_interpolator_serves_every_kind(kind):
    build, method = KINDS[kind]
    function = pickle.loads(pickle.dumps(build().pinterp.interpolator(method)))
    assert function(48.0, 11.0) == build().pinterp.sample(48, 11, method) == pytest.approx(smooth(48, 11), abs=0.1)


@pytest.mark.parametrize(
    ("build", "method", "message"),
    [
        (reduced_gaussian, "bicubic", "trapezoidal.*'bilinear'"),
        (unstructured, "bicubic", "unstructured.*'nearest'"),
    ],
)
def test_a_method_that_the_grid_cannot_support_lists_those_it_can(build, method, message):
    with pytest.raises(XinterpError, match=message):
        build().pinterp.regrid(5, method)


@pytest.mark.parametrize(
    ("source", "method"),
    [(staggered_rows(), "bilinear"), (on_grid([30, 60], [-10, 30]), "conservative"), (lambert(), "nearest")],
)
def test_grids_that_do_not_overlap_warn_with_both_extents(source, method):
    with pytest.warns(xinterp.XinterpWarning, match=r"do not overlap.*covers \(-\d.*target \(100, -50, 110, -40\)"):
        assert source.pinterp.regrid(axes([-50, -40], [100, 110]), method).isnull().all()


REAL = {
    "orca2_votemper.nc": ("votemper", "nav_lat", "nav_lon", 2.3),
    "wrf_cropped.nc": ("T2", "XLAT", "XLONG", 0.3),
    "swmf_ionosphere.nc": ("Phi", "lat", "lon", 2),
    "tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712.nc": ("tas", "lat", "lon", 2.82),
}


@pytest.mark.parametrize("name", REAL)
def test_an_analytic_field_on_real_grids(shared, name):
    variable, lat, lon, step = REAL[name]
    field = xr.load_dataset(shared / "netcdf" / name)[variable]
    analytic = field.copy(
        data=smooth(field[lat].astype(float), field[lon].astype(float)).broadcast_like(field).transpose(*field.dims)
    )
    if name.startswith("orca"):
        # Under the continents its cells are stretched out of all shape, so judge it at sea.
        result = analytic.pinterp.regrid(xinterp.grid(0.5, (-180, -77, 180, 90)))
        at_sea = field.notnull().pinterp.regrid(result, "nearest", outside="nearest")
        assert result.notnull().where(at_sea, True).all()
        result = result.where(field.pinterp.regrid(result).notnull(), smooth(result.lat, result.lon))
    else:
        result = analytic.pinterp.regrid(xinterp.grid(0.05, (86.3, 25.8, 93.3, 32.2)) if "wrf" in name else EVERYWHERE)
    # Bilinear error is at most h^2 / 8 times the second derivative along each axis, which here is under 12.
    assert worst(result) < 2 * 12 * np.radians(step) ** 2 / 8


@pytest.mark.filterwarnings("ignore:The grids do not overlap")
def test_regional_rows_give_nothing_on_the_far_side_of_the_globe():
    assert staggered_rows().pinterp.regrid(xinterp.grid(0.2, (60, 30, -40, 60), registration="node")).isnull().all()


def test_land_points_are_not_joined_across_the_sea():
    land = globe(2, smooth).stack(point=["lat", "lon"]).reset_index("point")
    land = land[((land.lon < 40) | ((land.lon > 80) & (land.lon < 130))) & (abs(land.lat) > 10)]
    values = land.pinterp.sample([30.5, 30.5, 30.5, 0], [21, 38, 60, 21])
    assert_allclose(values, [smooth(30.5, 21), smooth(30.5, 38), np.nan, np.nan], atol=2e-3)


def test_crowded_poles_and_halo_columns_leave_no_holes():
    source = globe(2, smooth).stack(cell=["lat", "lon"]).reset_index("cell")
    assert source[np.random.default_rng(0).permutation(source.size)].pinterp.regrid(0.5, "nearest").notnull().all()
    haloed = tilted_globe(2).isel(i=np.r_[-2:182] % 180)
    assert_allclose(haloed.pinterp.regrid(0.5), tilted_globe(2).pinterp.regrid(0.5), atol=3e-3)


def test_rounding_does_not_decide_how_a_ring_round_a_pole_is_closed():
    source, rng = tilted_globe(20), np.random.default_rng(0)
    for _ in range(12):
        nudged = source.assign_coords(lat=source.lat + 1e-12 * rng.normal(size=source.shape))
        assert_allclose(nudged.pinterp.regrid(5), source.pinterp.regrid(5), atol=1e-9)
