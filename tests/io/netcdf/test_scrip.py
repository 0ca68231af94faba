"""Weights to and from CDO, NCO and ESMF."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.grids.cells.samples import cornered_globe, filled, triangles
from xinterp import Regridder, XinterpError, open_regridder

needs_cdo = pytest.mark.skipif(shutil.which("cdo") is None, reason="CDO is not installed")
GRIDS = {"boxes": lambda: filled(xinterp.grid(12)), "curvilinear": cornered_globe, "mesh": triangles}


def cdo(*arguments):
    done = subprocess.run(["cdo", "-s", *map(str, arguments)], capture_output=True, text=True, check=True)
    return done.stdout + done.stderr


@pytest.fixture
def pair(request, tmp_path):
    source, target = (GRIDS[name]() for name in request.param)
    for name, each in (("source", source), ("target", target)):
        for bounds in set(each.data_vars) - {"z"}:
            each[bounds].encoding["coordinates"] = None
        each.to_netcdf(tmp_path / f"{name}.nc")
    return source, target


PAIRS = [("curvilinear", "boxes"), ("boxes", "mesh"), ("mesh", "curvilinear"), ("boxes", "boxes")]


@needs_cdo
@pytest.mark.parametrize("method", ["conservative", "sum", "bilinear", "nearest"])
@pytest.mark.parametrize("pair", PAIRS, indirect=True, ids=str)
def test_cdo_applies_our_weights(tmp_path, pair, method):
    source, target = pair
    Regridder(source, target, method).to_netcdf(tmp_path / "w.nc", format="scrip")
    said = cdo(f"remap,{tmp_path / 'target.nc'},{tmp_path / 'w.nc'}", tmp_path / "source.nc", tmp_path / "out.nc")
    assert "not used" not in said
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").z, source.pinterp.regrid(target, method).z, atol=1e-13)


@needs_cdo
@pytest.mark.parametrize("operator", ["con", "nn", "dis"])
@pytest.mark.parametrize("pair", PAIRS, indirect=True, ids=str)
def test_we_apply_cdos_weights(tmp_path, pair, operator):
    cdo(f"gen{operator},{tmp_path / 'target.nc'}", tmp_path / "source.nc", tmp_path / "w.nc")
    cdo(f"remap{operator},{tmp_path / 'target.nc'}", tmp_path / "source.nc", tmp_path / "out.nc")
    expected, result = xr.load_dataset(tmp_path / "out.nc"), open_regridder(tmp_path / "w.nc")(pair[0].z.T.chunk())
    assert_allclose(result.transpose(*sorted(result.dims)[:: -1 if "x" in result.dims else 1]), expected.z, atol=1e-12)
    assert_allclose(result.lat, expected.lat, atol=1e-9)


@pytest.mark.parametrize("method", ["conservative", "sum", "bilinear", "nearest"])
@pytest.mark.parametrize("form", ["scrip", "xinterp"])
def test_the_command_saves_and_applies_weights(run, tmp_path, method, form):
    source = cornered_globe().isel(j=slice(3, 9))
    source.assign(z=source.z.where(source.z < 2).expand_dims(time=2)).to_netcdf(tmp_path / "in.nc")
    saving = "--save-weights", tmp_path / "w.nc", "--weights-format", form
    run("regrid", tmp_path / "in.nc", "-o", tmp_path / "a.nc", "--step", 10, "--method", method, *saving)
    run("regrid", tmp_path / "in.nc", "-o", tmp_path / "b.nc", "--weights", tmp_path / "w.nc")
    xr.testing.assert_allclose(*(xr.load_dataset(tmp_path / name).z for name in ("a.nc", "b.nc")), rtol=1e-13)


@pytest.fixture
def bare_matrix(tmp_path):
    """As xESMF saves it: each of three places is the mean of two nodes."""
    links = {"row": [1, 1, 2, 2, 3, 3], "col": [1, 2, 3, 4, 5, 6], "S": [0.5] * 6}
    xr.Dataset({name: ("n_s", each) for name, each in links.items()}).to_netcdf(tmp_path / "w.nc")
    return tmp_path / "w.nc"


def test_a_bare_matrix_takes_its_grids_from_the_caller(bare_matrix):
    source = xr.DataArray([[1.0, 3], [5, np.nan], [9, 11]], {"lat": [0, 1, 2], "lon": [0, 1]})
    assert_allclose(open_regridder(bare_matrix)(source), [2, np.nan, 10])
    target = xinterp.points([0, 1, 2], [0.5] * 3)
    result = open_regridder(bare_matrix, source=source, target=target, skipna=True)(source.T)
    assert_allclose([result, result.lat], [[2, 5, 10], [0, 1, 2]])


def test_without_a_target_labels_come_from_the_node_of_most_weight(tmp_path):
    matrix = {"S": [0.25, 0.75, 0.6, 0.4], "col": [1, 2, 6, 5], "row": [1, 1, 2, 2]}
    xr.Dataset({name: ("n_s", each) for name, each in matrix.items()}).to_netcdf(tmp_path / "w.nc")
    source = xr.DataArray(np.arange(6.0).reshape(3, 2), {"lat": [40, 41, 42], "lon": [10, 11]})
    result = open_regridder(tmp_path / "w.nc")(source.assign_coords(basin=source.astype(int) + 10))
    assert_allclose(result, [0.75, 4.6])
    assert result.basin.values.tolist() == [11, 15]


def test_weights_for_another_grid_are_refused(tmp_path, bare_matrix):
    source = GRIDS["boxes"]()
    with pytest.raises(XinterpError, match="6 nodes, and the data have 450"):
        open_regridder(bare_matrix)(source)
    Regridder(source, 20).to_netcdf(tmp_path / "scrip.nc", format="scrip")
    with pytest.raises(XinterpError, match="positions or their order differ"):
        open_regridder(tmp_path / "scrip.nc")(source.isel(lat=slice(None, None, -1)))
    with pytest.raises(XinterpError, match="target is not the one"):
        open_regridder(tmp_path / "scrip.nc", target=xinterp.grid(20, (0, -90, 360, 90)))


def test_what_is_no_matrix_is_refused(tmp_path):
    with pytest.raises(XinterpError, match="limiter depends on the data"):
        Regridder(triangles(), 20, "conservative2").to_netcdf(tmp_path / "w.nc", format="scrip")
    assert not (tmp_path / "w.nc").exists()


@needs_cdo
def test_a_real_cdo_file_gives_cdos_result(shared, tmp_path):
    weights, data = shared / "weights/cdo_weights_con.nc", shared / "satellite/oisst.nc"
    cdo(
        f"remap,r18x9,{weights}",
        "-selname,sst",
        data,
        tmp_path / "out.nc",
    )
    result = open_regridder(weights)(xr.load_dataset(data).sst)
    assert_allclose(result, xr.load_dataset(tmp_path / "out.nc").sst, atol=0.0051)


@pytest.mark.skipif(shutil.which("ncks") is None, reason="NCO is not installed")
@pytest.mark.parametrize("method", ["conservative", "sum", "bilinear"])
@pytest.mark.parametrize(
    "pair", [("boxes", "boxes"), ("boxes", "mesh"), ("boxes", "curvilinear")], indirect=True, ids=str
)
def test_nco_applies_our_weights(tmp_path, pair, method):
    source, target = pair
    Regridder(source, target, method).to_netcdf(tmp_path / "w.nc", format="scrip")
    subprocess.run(["ncks", "--map=w.nc", "source.nc", "out.nc"], cwd=tmp_path, check=True, capture_output=True)
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").z, source.pinterp.regrid(target, method).z, atol=1e-13)


@needs_cdo
@pytest.mark.parametrize("pair", [("mesh", "boxes")], indirect=True)
def test_weights_for_the_largest_area_travel_both_ways(tmp_path, pair):
    source, target = pair
    source = source.assign(z=source.z.copy(data=source.z.values.round()))
    source.to_netcdf(tmp_path / "classes.nc")
    (wanted := source.pinterp.regrid(target, "mode")).to_netcdf(tmp_path / "wanted.nc")
    Regridder(source, target, "mode").to_netcdf(tmp_path / "ours.nc", format="scrip")
    for step in (["genlaf,wanted.nc", "classes.nc", "theirs.nc"], ["remap,wanted.nc,ours.nc", "classes.nc", "out.nc"]):
        subprocess.run(["cdo", "-s", *step], cwd=tmp_path, check=True, capture_output=True)
    assert_allclose(open_regridder(tmp_path / "theirs.nc")(source).z, wanted.z)
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").z, wanted.z)
