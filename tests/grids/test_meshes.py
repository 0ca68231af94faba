"""Point methods on meshes and tiles, and bicubic on curvilinear grids."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.interpolate import LinearNDInterpolator

import xinterp
from tests.grids.cells.samples import (
    cubed_sphere,
    degrees,
    filled,
    mpas,
    nodes_at,
    spiral,
    triangles,
    ugrid,
    ugrid_nodes,
)
from tests.grids.samples import mesh, tilted_globe
from tests.support import globe, smooth

LAT, LON = degrees(np.append(spiral(4000, 9), [[0, 0, 1], [0, 0, -1]], axis=0))
REFINED = {
    "bare nodes": lambda level: nodes_at(spiral(500 * level**2)),
    "triangles": lambda level: triangles(300 * level**2),
    "MPAS": lambda level: mpas(400 * level**2),
    "UGRID nodes": lambda level: ugrid_nodes(400 * level**2),
    "cubed sphere": lambda level: cubed_sphere(10 * level, 1),
    "tiles without corners": lambda level: cubed_sphere(10 * level, corners=False),
    "HEALPix": lambda level: filled(xinterp.healpix(8 * level)),
}


def order(make, method):
    coarse, fine = (
        np.abs(make(level).pinterp.sample(LAT, LON, method).z.values - smooth(LAT, LON)) for level in (1, 4)
    )
    return np.log2(coarse.mean() / fine.mean()) / 2


@pytest.mark.parametrize("kind", REFINED)
def test_linear_on_a_mesh_is_of_second_order_everywhere(kind):
    assert 1.9 < order(REFINED[kind], "bilinear") < 2.1


@pytest.mark.parametrize("kind", ["bare nodes", "triangles", "cubed sphere", "HEALPix"])
def test_nodes_keep_their_values_and_their_gaps(kind):
    source = REFINED[kind](1)
    source["z"] = source.z.where(source.z > 0.5)
    assert_allclose(source.pinterp.regrid(source).z, source.z, atol=1e-12)


def test_nodes_strewn_at_random_leave_no_holes():
    source = nodes_at(np.random.default_rng(0).normal(size=(5000, 3)))
    assert source.pinterp.regrid(1).z.isnull().mean() < 1e-3


def test_on_a_plane_it_is_scipys():
    rng = np.random.default_rng(1)
    x, y = (np.mgrid[:20, :20] + rng.uniform(-0.3, 0.3, (2, 20, 20))).reshape(2, -1)
    source = xr.DataArray(rng.random(400), {"y": ("cell", y), "x": ("cell", x)}, "cell")
    at_x, at_y = rng.uniform(1, 18, (2, 500))
    assert_allclose(source.pinterp.sample(at_y, at_x), LinearNDInterpolator(np.c_[x, y], source.values)(at_x, at_y))


def test_a_place_that_no_face_covers_is_outside():
    """An L of three squares. A hull would fill its corner."""
    y, x = np.mgrid[:3, :3].reshape(2, -1)[:, :8] * 1.0
    faces = np.array([[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6]])
    for location, values, inside in (("node", x, 0.5), ("face", np.full(3, 7.0), 7)):
        source = ugrid(y, x, faces, values, location)
        for method in ("bilinear", "nearest"):
            result = source.pinterp.sample([1.5, 1.2, -0.1], [0.5, 1.2, 0.5], method).z.values
            assert np.isnan(result).tolist() == [False, True, True]
        assert_allclose(source.pinterp.sample(1.5, 0.5).z, inside, atol=1e-3)


def test_bicubic_on_a_curvilinear_grid_is_of_third_order():
    assert order(lambda level: tilted_globe(6 / level).to_dataset(), "bicubic") > 2.9


def test_bicubic_on_a_sheared_plane_is_that_of_its_rows_and_columns():
    rng = np.random.default_rng(2)
    plain = xr.DataArray(rng.random((12, 14)), {"y": np.arange(12.0), "x": np.arange(14.0)})
    j, i = np.mgrid[:12, :14]
    sheared = xr.DataArray(plain.values, {"y": (("j", "i"), j + 0.3 * i), "x": (("j", "i"), i - 0.2 * j)}, ("j", "i"))
    j, i = rng.uniform(0, 11, 300), rng.uniform(0, 13, 300)
    result = sheared.pinterp.sample(j + 0.3 * i, i - 0.2 * j, "bicubic")
    assert_allclose(result, plain.pinterp.sample(j, i, "bicubic"), atol=1e-10)


def test_bicubic_crosses_the_seam_of_a_curvilinear_grid():
    lat, lon = xr.broadcast(globe(3).lat[10:-10], globe(3).lon)
    source = mesh(lat.values + np.sin(np.radians(lon.values)), lon.values + lat.values / 10)
    lon = np.linspace(-10, 10, 200)
    assert_allclose(source.pinterp.sample(11.0, lon, "bicubic"), smooth(11.0, lon), atol=3e-4)


def test_both_orders_of_healpix_give_one_result():
    nested, ring = (filled(xinterp.healpix(4, order)).pinterp.sample(LAT, LON).z for order in ("nested", "ring"))
    assert_allclose(nested, ring, atol=1e-12)


def test_a_step_covers_the_globe_for_a_coarse_global_mesh():
    assert filled(xinterp.healpix(1)).pinterp.regrid(10).z.count() == 18 * 36


@pytest.mark.parametrize("face", [[-1, 3, 2, 4], [3, -1, 2, 4]])
def test_a_face_that_lacks_a_node_before_its_last_is_refused(face):
    lat, lon = np.array([0.0, 0, 10, 10, 20]), np.array([0.0, 10, 10, 0, 5])
    source = ugrid(lat, lon, np.array([[0, 1, 2, 3], face]), lat, "node")
    with pytest.raises(xinterp.XinterpError, match="Face 1 of the mesh has the nodes"):
        source.pinterp.sample([5], [5])
