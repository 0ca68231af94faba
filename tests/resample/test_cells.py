"""The methods that need cells, between grids of any kind."""

import functools

import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Delaunay

import xinterp
from tests.grids.cells.samples import GLOBAL, cornered_globe, cubed_sphere, integral, triangles, ugrid, unit
from tests.grids.samples import LAMBERT, lambert, rotated_pole
from tests.support import forbid_computing, globe, on_grid, smooth
from xinterp import XinterpError

MEANS = ["conservative", "conservative2"]
ALL_VALID = {"skipna": True, "min_weight": 0}


@functools.cache
def noisy(kind):
    """A random map and a constant one."""
    grid = GLOBAL[kind]()
    values = np.stack([1 + np.random.default_rng(0).random(grid.z.shape), np.full(grid.z.shape, 3.0)])
    return grid.assign(z=(("map", *grid.z.dims), values, grid.z.attrs))


@pytest.mark.slow
@pytest.mark.parametrize("method", [*MEANS, "sum"])
@pytest.mark.parametrize("kind", GLOBAL)
def test_every_global_pair_keeps_the_integral_and_a_constant(kind, method):
    source = noisy(kind)
    before = source.z.sum(source.z.dims[1:]) if method == "sum" else integral(source)
    for target in map(noisy, GLOBAL):
        result = source.pinterp.regrid(target, method)
        after = result.z.sum(result.z.dims[1:]) if method == "sum" else integral(result, target)
        assert_allclose(after, before, rtol=1e-12)
        if method != "sum":
            assert_allclose(result.z[1], 3, rtol=1e-13)
            assert source.z[0].min() - 1e-12 <= result.z[0].min()
            assert result.z[0].max() <= source.z[0].max() + 1e-12


SHAPES = [lambda seed: cornered_globe(6, seed), lambda seed: triangles(40, seed), lambda seed: cubed_sphere(2, seed)]
TURNS = st.none() | st.integers(0, 10**6)


@pytest.mark.slow
@given(st.sampled_from(SHAPES), TURNS, st.sampled_from([*SHAPES, lambda _: xinterp.grid(30)]), TURNS)
def test_any_rotation_keeps_the_integral(make, seed, make_target, other_seed):
    """With no rotation, the poles lie on corners and many edges coincide."""
    source, target = make(seed), make_target(other_seed)
    result = source.pinterp.regrid(target, "conservative")
    assert_allclose(integral(result, target), integral(source), atol=1e-12 * integral(abs(source), source))
    assert_allclose(result.pinterp.regrid(source, "sum").z.sum(), result.z.sum(), atol=1e-12 * result.z.size)


@pytest.mark.parametrize("method", [*MEANS, "sum"])
@pytest.mark.parametrize("kind", GLOBAL)
def test_an_identical_grid_gets_the_same_values_and_gaps(kind, method):
    source = noisy(kind).assign(z=noisy(kind).z.where(noisy(kind).z > 1.2))
    assert_allclose(source.pinterp.regrid(source, method).z, source.z, rtol=1e-11)


def plane_mesh(count, seed):
    points = np.append(np.random.default_rng(seed).random((count, 2)), [[0, 0], [0, 1], [1, 0], [1, 1]], axis=0)
    points, faces = 1000 * points + [4e5, 5e6], Delaunay(points).simplices
    marks = [{"standard_name": f"projection_{axis}_coordinate", "units": "m"} for axis in "yx"]
    values = np.random.default_rng(seed).random(len(faces))
    return ugrid(points[:, 1], points[:, 0], faces, values, "face", marks), shapely.polygons(points[faces])


def test_overlaps_on_a_plane_are_shapelys():
    (source, shapes), (target, wanted) = plane_mesh(30, 1), plane_mesh(20, 2)
    edges = np.linspace(0, 1000, 6)
    x, y = np.meshgrid(edges + 4e5, edges + 5e6)
    boxes = xr.Dataset(coords={"y": y[1:, 0] - 100, "x": x[0, 1:] - 100})
    for grid, cells in ((target, wanted), (boxes, shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:]))):
        common = shapely.area(shapely.intersection(cells[..., None], shapes))
        expected = common @ source.z.values / common.sum(axis=-1)
        assert_allclose(source.pinterp.regrid(grid, "conservative").z, expected, rtol=1e-8)
    assert_allclose(source.pinterp.cell_area(), shapely.area(shapes), rtol=1e-9)


REGIONAL = {
    "boxes": lambda: on_grid(np.arange(30.5, 55), np.arange(-9.5, 30), smooth, name="z").to_dataset(),
    "lambert": lambda: lambert().to_dataset(),
    "rotated": lambda: rotated_pole().to_dataset(),
    "curvilinear": lambda: cornered_globe(24).isel(j=slice(5, 15), i=slice(3, 20)),
    "mesh": lambda: (mesh := triangles(800)).isel(cell=(mesh.lat > 20).values),
}


@pytest.mark.parametrize("method", MEANS)
@pytest.mark.parametrize("kind", REGIONAL)
def test_totals_are_kept_at_a_coast_and_an_edge_for_each_mask(kind, method):
    source = REGIONAL[kind]()
    source["z"] = xr.concat(
        [source.z.where(source.z > source.z.quantile(share).item()) for share in (0.1, 0.6)], "level"
    )
    areas = source.pinterp.cell_area().variable
    amounts = source.assign(z=source.z.copy(data=(source.z.variable * areas).values))
    wet = amounts.assign(z=amounts.z.copy(data=(source.z.notnull().variable * areas).values))
    for target in (xinterp.grid(6), triangles()):
        means = source.pinterp.regrid(target, method, **ALL_VALID).z
        wet_areas = wet.pinterp.regrid(target, "sum").z
        assert_array_equal(means.notnull(), wet_areas > 0)
        totals = amounts.z.sum(areas.dims)
        assert_allclose((means * wet_areas).sum(means.dims[1:]), totals, rtol=1e-12)
        assert_allclose(amounts.pinterp.regrid(target, "sum", **ALL_VALID).z.sum(means.dims[1:]), totals, rtol=1e-12)


def test_totals_are_kept_between_two_projections():
    source, polar = lambert(), xinterp.grid(2.5e5, (-4e6, -9e6, 9e6, 2e6), crs=3413)
    assert_allclose(source.pinterp.regrid(polar, "sum").sum(), source.sum(), rtol=1e-12)
    inside = xinterp.grid(2e5, (-1e6, -1e6, 1e6, 1e6), crs=LAMBERT)
    assert_allclose(globe(1, smooth).pinterp.regrid(inside, "conservative"), source.pinterp.regrid(inside), atol=3e-3)


@pytest.mark.parametrize("method", MEANS)
def test_cells_outside_the_source(method):
    source, target = REGIONAL["mesh"](), xinterp.grid(10)
    plain = source.pinterp.regrid(target, method).z
    assert plain.sel(lat=slice(30, 90)).notnull().all()
    assert plain.sel(lat=slice(-90, 20)).isnull().all()
    extended = source.pinterp.regrid(target, method, outside="nearest").z
    assert_array_equal(extended.where(plain.notnull()), plain)
    assert_array_equal(extended[:8], source.pinterp.regrid(target, "nearest", outside="nearest").z[:8])
    with pytest.raises(XinterpError, match=r"index \(0, 0\) is outside"):
        source.pinterp.regrid(target, method, outside="raise")


def cell_means(target):
    return globe(0.25, smooth, name="z").pinterp.regrid(target, "conservative")


@pytest.mark.parametrize("coarse", [xinterp.grid(6), cornered_globe(30), triangles(1500), cubed_sphere(16, 1)])
def test_second_order_has_under_a_quarter_of_the_error(coarse):
    source, fine = coarse.assign(z=cell_means(coarse).variable), xinterp.grid(1)
    first, second = (abs(source.pinterp.regrid(fine, method).z - cell_means(fine)).mean() for method in MEANS)
    assert second < first / 4


@pytest.mark.parametrize("coarse", [xinterp.grid(10), cubed_sphere(8, 1), triangles(400)])
def test_second_order_makes_no_new_extreme_at_a_front(coarse):
    lat, lon = xr.broadcast(coarse.lat, coarse.lon)
    height = unit(lat.values, lon.values) @ unit(30, 40)
    result = coarse.assign(z=(lat.dims, np.clip(8 * height, 0, 1))).pinterp.regrid(1.5, "conservative2").z
    assert result.min() >= -1e-15
    assert result.max() <= 1 + 1e-15


@pytest.mark.parametrize("method", [*MEANS, "sum", "bilinear"])
@pytest.mark.parametrize("kind", ["boxes", "curvilinear with corners", "cubed sphere", "UGRID nodes", "HEALPix"])
def test_any_chunking_is_lazy_and_gives_the_same_bits(kind, method):
    source = noisy(kind).assign(z=noisy(kind).z.where(noisy(kind).z > 1.1))
    chunked = source.assign(z=source.z.chunk({dim: -(-size // 2) for dim, size in source.z.sizes.items()}).variable)
    for target in (xinterp.grid(10), triangles()):
        with forbid_computing():
            lazy = chunked.pinterp.regrid(target, method, skipna=True)
        xr.testing.assert_identical(lazy.compute(), source.pinterp.regrid(target, method, skipna=True))


def test_weights_that_cannot_fit_are_refused_before_the_work():
    with pytest.raises(XinterpError, match="memory"):
        xinterp.Regridder(triangles(), xinterp.grid(0.001), "conservative")


@pytest.mark.parametrize(
    ("source", "name", "expected"),
    [
        ("meshes/cmip6_icon_tas", "tas", "cmip6_icon_tas_remapcon_5deg"),
        ("models/cmip6_canesm5_siconc", "siconc", "cmip6_canesm5_siconc_remapcon_5deg"),
        ("models/cmip6_cesm2_tos", "tos", "cmip6_cesm2_tos_remapcon_5deg"),
        ("models/cordex_eur22_tas", "tas", "cordex_eur22_tas_remapcon_5deg"),
        ("meshes/healpix_tas", "tas", "healpix_tas_remapcon_5deg"),
        ("netcdf/tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712", "tas", "canesm2_remapcon_to_icon"),
    ],
)
@pytest.mark.filterwarnings("ignore:Skipped", "ignore:Left out", "ignore::xarray.SerializationWarning")
def test_real_files_give_cdos_results(shared, source, name, expected):
    data = xr.load_dataset(shared / f"{source}.nc").isel(time=0)
    target = xr.load_dataset(shared / "meshes/cmip6_icon_tas.nc") if expected.endswith("icon") else xinterp.grid(5)
    result = data.assign({name: data[name].astype(float)}).pinterp.regrid(target, "conservative", **ALL_VALID)[name]
    wanted = xr.load_dataset(shared / f"models/expected/{expected}.nc")[name].squeeze()
    assert_allclose(result, wanted, rtol=0, atol=1e-9 * float(wanted.max() - wanted.min()))


@pytest.mark.parametrize("step", [0.7, 4, 13])
@pytest.mark.parametrize("kind", [*REGIONAL, "cubed sphere", "plane"])
def test_a_step_as_the_target_holds_the_whole_total(kind, step):
    source = {**REGIONAL, "cubed sphere": lambda: cubed_sphere(1, 2), "plane": lambda: plane_mesh(9, 0)[0]}[kind]()
    assert_allclose(source.pinterp.regrid(step, "sum").z.sum(), source.z.sum(), rtol=1e-11)


def test_the_areas_on_a_plane_take_each_axis_in_its_own_units():
    plane = xr.Dataset(coords={"y": ("y", [0.0, 1, 2], {"units": "km"}), "x": ("x", [0.0, 500, 1000], {"units": "m"})})
    assert plane.pinterp.cell_area()[1, 1] == 5e5


@pytest.mark.parametrize("kind", ["HEALPix", "UGRID nodes", "boxes"])
def test_a_regions_amount_keeps_its_total_on_any_cells(kind):
    people = xinterp.regions(shapely.box(10, 10, 30, 70)).assign(z=("region", [1e9]))
    assert_allclose(people.pinterp.regrid(GLOBAL[kind](), "sum", **ALL_VALID).z.sum(), 1e9, rtol=1e-12)


def test_amounts_on_nodes_of_no_face_are_not_lost_in_silence():
    mesh = ugrid([0.0, 0, 10, 20], [0.0, 10, 0, 20], np.array([[0, 1, 2]]), [1.0, 1, 1, 100], "node")
    with pytest.warns(xinterp.XinterpWarning, match="1 of the source's nodes, such as index 3, have no cell"):
        assert_allclose(mesh.pinterp.regrid(xinterp.grid(5), "sum", **ALL_VALID).z.sum(), 3)
    assert mesh.pinterp.bin(xinterp.grid(5), "sum").z.sum() == 103


def test_beside_amounts_an_area_is_shared_out_but_a_height_is_not():
    ones = xr.ones_like(xinterp.grid(5).pinterp.cell_area()).drop_attrs(deep=False)
    height, area = (100 * ones.variable).copy(), ones.variable.copy()
    height.attrs, area.attrs = {"units": "m"}, {"units": "m2", "standard_name": "sea_area"}
    made = ones.assign_coords(height=height, sea=area).pinterp.regrid(xinterp.grid(10), "sum")
    for each, expected in ((made, 4), (made.height, 100), (made.sea, 4)):
        assert_allclose(each, expected)
