"""The cells of each kind of grid, seen through their areas."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial import SphericalVoronoi

import xinterp
from tests.grids.cells.samples import (
    GLOBAL,
    RADIUS,
    SPHERE,
    cornered_globe,
    cubed_sphere,
    filled,
    integral,
    mpas,
    nodes_at,
    spiral,
    triangle_areas,
    triangles,
    ugrid_faces,
    ugrid_nodes,
    unit,
    with_corners,
)
from tests.support import globe
from xinterp import XinterpError, XinterpWarning


@pytest.mark.parametrize("kind", GLOBAL)
def test_a_global_grid_covers_the_sphere_once(kind):
    areas = GLOBAL[kind]().pinterp.cell_area()
    assert areas.units == "m2"
    assert areas.min() > 0
    assert_allclose(areas.sum(), SPHERE, rtol=1e-13)


def test_boxes_have_the_area_of_their_zone():
    zones = np.diff(np.sin(np.radians(np.arange(-90, 91, 10))))
    assert_allclose(globe(10).pinterp.cell_area()[:, 3], RADIUS**2 * np.radians(10) * zones, rtol=1e-13)


def test_triangles_have_their_solid_angle_whichever_way_they_turn():
    mesh = triangles()
    expected = RADIUS**2 * triangle_areas(unit(mesh.lat_bnds.values, mesh.lon_bnds.values))
    assert_allclose(mesh.pinterp.cell_area(), expected, rtol=1e-12)


@pytest.mark.parametrize("mesh", [mpas(150), nodes_at(spiral(150, 3))], ids=["stated", "inferred"])
def test_voronoi_cells_are_scipys(mesh):
    assert_allclose(
        mesh.pinterp.cell_area(), RADIUS**2 * SphericalVoronoi(spiral(150, 3)).calculate_areas(), rtol=1e-10
    )


@pytest.mark.parametrize("padding", ["last", "first", "nan"])
def test_a_concave_padded_cell_round_a_pole(padding):
    star = unit(np.tile([70, 85], 4), 45.0 * np.arange(8))
    extra = {"last": star[-1], "first": star[0], "nan": star[0] * np.nan}[padding]
    cell = with_corners(np.array([[*star, extra, extra]]))
    fan = np.stack([star, np.roll(star, 1, axis=0), star * 0 + [0, 0, 1]], axis=1)
    area = RADIUS**2 * triangle_areas(fan).sum()
    assert_allclose(cell.pinterp.cell_area(), [area], rtol=1e-13)
    for target in (xinterp.grid(7.5), triangles()):
        assert_allclose((cell * 0 + 1).assign(cell.drop_vars("z")).pinterp.regrid(target, "sum").z.sum(), 1, rtol=1e-13)


def test_cells_of_an_equal_area_projection_are_squares_of_its_plane():
    crs = pyproj.CRS(f"+proj=laea +lat_0=90 +R={RADIUS}")
    assert_allclose(xinterp.grid(2e5, (-3e6, -3e6, 3e6, 3e6), crs=crs).pinterp.cell_area(), 4e10, rtol=1e-6)


@pytest.mark.parametrize("order", ["nested", "ring"])
@pytest.mark.parametrize("nside", [1, 4, 32])
def test_healpix_is_healpys(nside, order):
    healpy = pytest.importorskip("healpy")
    target, nest = xinterp.healpix(nside, order), order == "nested"
    numbers = np.arange(12 * nside**2)
    assert_allclose(unit(target.lat, target.lon), np.transpose(healpy.pix2vec(nside, numbers, nest)), atol=1e-14)
    assert_allclose(target.pinterp.cell_area(), SPHERE / numbers.size, rtol=1.2e-4)
    # With the mapping alone, as files have it, a small box well inside one pixel gets that pixel's number.
    source = target.assign(z=("cell", numbers * 1.0)).drop_vars(["lat", "lon"])
    lat, lon = -33.3, 201.7
    box = xinterp.grid(0.001, (lon, lat, lon + 0.002, lat + 0.002))
    assert_allclose(source.pinterp.regrid(box, "conservative").z, healpy.ang2pix(nside, lon, lat, nest, lonlat=True))


@pytest.mark.parametrize("corners", [True, False])
def test_halo_cells_count_once(corners):
    grid = cornered_globe() if corners else cornered_globe().drop_vars(["lat_bnds", "lon_bnds"])
    padded = grid.isel(i=np.arange(-1, 25) % 24)
    assert_allclose(padded.pinterp.cell_area().sum(), SPHERE, rtol=1e-13)
    for method in ("conservative", "sum"):
        expected = grid.pinterp.regrid(20, method).z
        assert_allclose(padded.pinterp.regrid(20, method).z, expected, atol=1e-12)
    means = globe(10).pinterp.regrid(padded, "conservative")
    assert_allclose(means[:, :2], means[:, -2:], atol=1e-13)
    assert_allclose(globe(10).pinterp.regrid(padded, "sum").sum(), globe(10).sum(), rtol=1e-12)


def test_inferred_cells_do_not_reach_across_land():
    points = spiral(4000)
    ocean = nodes_at(points[points @ unit(20, 30) < np.cos(np.radians(25))])
    assert_allclose(ocean.pinterp.cell_area().sum(), SPHERE * ocean.sizes["cell"] / 4000, rtol=0.01)
    # Nodes are 3.2 degrees apart.
    for method, reach in (("bilinear", 0), ("conservative", 3.6), ("nearest", 6.4)):
        result = ocean.pinterp.regrid(xinterp.grid(2), method).z
        inland = np.degrees(np.arccos(unit(result.lat.values[:, None], result.lon.values) @ unit(20, 30)))
        assert np.isnan(result.values[inland < 25 - reach]).all()
        assert np.isfinite(result.values[inland > 29]).all()


def crossed(grid):
    for name in ("lat_bnds", "lon_bnds"):
        grid[name][5, 7] = grid[name].values[5, 7, [0, 2, 1, 3]]
    return grid


def past_the_pole(grid):
    grid.lat_bnds[5, 7, 1] = 123.0
    return grid


@pytest.mark.parametrize("damage", [crossed, past_the_pole])
@pytest.mark.parametrize("chunks", [None, {}], ids=["eager", "lazy"])
def test_a_bad_cell_is_refused_unless_it_has_no_data(damage, chunks):
    grid, sound = damage(cornered_globe()), cornered_globe()
    prepare = (lambda each: each) if chunks is None else (lambda each: each.chunk(chunks))
    with pytest.raises(XinterpError, match=r"\(5, 7\)"):
        prepare(grid).pinterp.regrid(10, "conservative").compute()
    grid.z[5, 7] = sound.z[5, 7] = np.nan
    with pytest.warns(XinterpWarning, match="1 cell"):
        result = prepare(grid).pinterp.regrid(10, "conservative", skipna=True, min_weight=0).compute()
    assert_allclose(result.z, sound.pinterp.regrid(10, "conservative", skipna=True, min_weight=0).z, atol=1e-12)


def test_a_bad_cell_of_the_target_is_named():
    with pytest.raises(XinterpError, match=r"target's cell at index \(5, 7\)"):
        globe().pinterp.regrid(crossed(cornered_globe()), "conservative")


@pytest.mark.parametrize("kind", [kind for kind in GLOBAL if kind != "UGRID nodes"])
def test_a_saved_result_keeps_its_targets_cells(tmp_path, kind):
    globe(name="z").to_dataset().pinterp.regrid(GLOBAL[kind](), "conservative").to_netcdf(tmp_path / "out.nc")
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").pinterp.cell_area(), GLOBAL[kind]().pinterp.cell_area())


def test_a_repeated_seam_counts_once():
    whole = filled(xinterp.grid(15, registration="node"))
    assert_allclose(whole.pinterp.cell_area().sum(), SPHERE, rtol=1e-13)
    for target in (xinterp.grid(20), triangles()):
        assert_allclose(whole.pinterp.regrid(target, "sum").z.sum(), whole.z[:, :-1].sum(), rtol=1e-13)


@pytest.mark.parametrize(("make", "name"), [(ugrid_faces, "faces"), (ugrid_nodes, "faces"), (mpas, "verticesOnCell")])
@pytest.mark.parametrize("number", [10**6, -3])
def test_connectivity_out_of_range_is_refused(make, name, number):
    mesh = make()
    mesh[name][17, 1] = number
    with pytest.raises(XinterpError, match=r"\b17\b"):
        mesh.pinterp.regrid(10, "conservative")


def test_corners_that_were_not_cut_with_their_grid_are_refused():
    with pytest.raises(XinterpError, match="cut them alike"):
        cubed_sphere().isel(i=slice(1, None)).pinterp.regrid(10, "conservative")


@pytest.mark.parametrize("kind", ["triangles", "MPAS", "UGRID faces", "UGRID nodes", "SCRIP", "cubed sphere"])
@pytest.mark.parametrize("method", ["conservative", "bilinear"])
def test_cells_come_from_another_file(run, tmp_path, kind, method):
    whole = GLOBAL[kind]()
    bare = xr.Dataset({"z": ([f"other_{dim}" for dim in whole.z.dims], whole.z.values)}).expand_dims(time=2)
    expected = whole.pinterp.regrid(15, method).z
    assert_allclose(bare.pinterp(grid=whole.drop_vars("z")).regrid(15, method).z[1], expected, atol=1e-13)
    bare.to_netcdf(tmp_path / "data.nc")
    whole.drop_vars("z").to_netcdf(tmp_path / "grid.nc")
    flags = "--grid", tmp_path / "grid.nc", "--step", 15, "--method", method
    run("regrid", tmp_path / "data.nc", "-o", tmp_path / "out.nc", *flags)
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").z[1], expected, atol=1e-13)


def test_a_grid_of_another_size_is_refused():
    with pytest.raises(XinterpError, match="Pass the grid that these data were made on"):
        xr.DataArray(np.ones(7), dims="cell").pinterp(grid=triangles()).regrid(10)


def test_a_variable_taken_from_its_dataset_can_borrow_its_corners_back():
    mesh = triangles()
    result = mesh.z.pinterp(grid=mesh).regrid(10, "conservative")
    assert_allclose(integral(result.to_dataset()), integral(mesh), rtol=1e-13)


@pytest.mark.parametrize("make", [ugrid_faces, ugrid_nodes])
def test_nodes_that_were_sorted_without_their_faces_are_refused(make):
    with pytest.raises(XinterpError, match="sorted or cut|corners that cross"):
        make().sortby("node_x").pinterp.regrid(10, "conservative")


@pytest.mark.parametrize(("crs", "reach"), [("ESRI:54009", 1.8e7), ("+proj=geos +h=35786023 +ellps=GRS80", 5.5e6)])
def test_cells_at_a_projections_rim_keep_their_amounts(crs, reach):
    grid = xinterp.grid(reach / 25, (-reach, -reach, reach, reach), crs=crs)
    amounts = globe(10, np.ones((18, 36))).pinterp.regrid(grid, "nearest")
    total = amounts.pinterp.regrid(xinterp.grid(3), "sum", skipna=True, min_weight=0).sum()
    assert_allclose(total, amounts.sum(), rtol=1e-12)


def test_nearest_and_labels_need_no_sound_cell():
    mesh = triangles()
    expected = mesh.pinterp.sample(mesh.lat[9], mesh.lon[9], "nearest").z
    mesh.lat_bnds[9, 0] = 123.0
    assert mesh.pinterp.sample(mesh.lat[9], mesh.lon[9], "nearest").z == expected


def test_a_thinned_grid_that_kept_its_corners_says_so():
    with pytest.warns(XinterpWarning, match="covers at most.*thinned"):
        cornered_globe(60).thin(i=3, j=3).pinterp.regrid(45, "conservative")
