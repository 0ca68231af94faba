"""Areas on every kind of grid, and several dimensions of samples."""

from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from eofs.standard import Eof
from numpy.testing import assert_allclose

import xinterp
from tests.eof.in_time.test_decompose import cube
from tests.grids import samples as grids
from tests.grids.cells.samples import filled
from xinterp import XinterpError


def assert_like_eofs(stored, values, areas, modes):
    peer = Eof(np.asarray(values, float), weights=np.sqrt(areas / areas.mean()))
    assert_allclose(stored.explained_variance_ratio, peer.varianceFraction(modes), rtol=1e-6)
    amplitudes = peer.pcs(npcs=modes) / np.linalg.norm(peer.pcs(npcs=modes), axis=0)
    assert_allclose(stored.U_p, amplitudes * np.sign((amplitudes * stored.U_p.values).sum(axis=0)), atol=1e-6)


def in_time(one, times=9):
    rng = np.random.default_rng(0)
    amplitudes = xr.DataArray(rng.normal(size=(times, 4)), dims=("time", "power"))
    powers = (one / abs(one).max()) ** xr.DataArray(np.arange(1, 5), dims="power")
    return one.expand_dims(time=times).copy(data=xr.dot(amplitudes, powers, dim="power").values)


@pytest.mark.parametrize("grid", [grids.lambert, grids.rotated_pole, grids.tilted_globe, grids.reduced_gaussian])
def test_any_grid_is_weighted_by_its_cells(tmp_path, grid):
    source = in_time(grid())
    stored = source.pinterp.eof(3, dim="time")
    assert stored.xinterp_format == "eof/2"
    assert_like_eofs(stored, source, source.pinterp.cell_area().values, 3)
    source.pinterp.eof(4, dim="time").to_netcdf(tmp_path / "a.nc")
    stored = xr.load_dataset(tmp_path / "a.nc")
    assert_allclose(stored.pinterp.reconstruct(), source, atol=1e-9)
    xr.testing.assert_allclose(stored.pinterp.reconstruct(5), source.pinterp.regrid(5), atol=1e-9)
    assert_allclose(stored.pinterp.project(source), stored.U_p, atol=1e-7)


def test_healpix_cells_are_equal():
    source = in_time(filled(xinterp.healpix(4)).z)
    assert_like_eofs(source.pinterp.eof(3, dim="time"), source, np.ones(192), 3)


def test_uneven_latitudes_and_stated_bounds_give_true_areas():
    edges = np.array([-90, -70, -30, -20, 5, 15, 60, 90])
    source = cube().assign_coords(lat=(edges[1:] + edges[:-1]) / 2).to_dataset()
    source["lat_bnds"], source.lat.attrs["bounds"] = (("lat", "nv"), np.c_[edges[:-1], edges[1:]]), "lat_bnds"
    stored = source.pinterp.eof(4, dim="time")
    assert stored.xinterp_format == "eof/1"
    assert_like_eofs(stored, source.sst, np.diff(np.sin(np.radians(edges)))[:, None], 4)


@pytest.mark.filterwarnings("ignore:Skipped 359 cell")
def test_an_ocean_grid(shared):
    source = xr.load_dataset(shared / "models/cmip6_canesm5_siconc.nc")
    stored = source.pinterp.eof(4, dim="time")
    assert_like_eofs(stored, source.siconc, source.pinterp.cell_area().values, 4)
    own = source.pinterp.eof(4, dim="time", weights=source.areacello)
    assert_like_eofs(own, source.siconc, source.areacello.fillna(0).values.astype(float), 4)
    assert_allclose(stored.explained_variance_ratio, own.explained_variance_ratio, atol=2e-3)
    assert_allclose(stored.pinterp.project(source), stored.U_p, atol=1e-9)


@pytest.mark.parametrize("times", [24, 240])
@pytest.mark.parametrize("chunked", [False, True])
def test_several_dimensions_of_samples_count_as_one(times, chunked):
    flat = cube(times)
    source = flat.coarsen(time=6).construct(time=("member", "step")).transpose("step", "lon", "member", "lat")
    with dask.config.set({"array.chunk-size": "1500B" if times < 99 else "20kB"}):
        stored = (source.chunk(step=4) if chunked else source).pinterp.eof(4, dim=("member", "step"))
    expected = flat.pinterp.eof(4, dim="time")
    assert stored.U_p.dims == ("member", "step", "mode")
    assert_allclose(stored.U_p.values.reshape(times, 4), expected.U_p, atol=1e-9)
    assert_allclose(stored.eigenvalue[:9], expected.eigenvalue[:9])
    made = stored.pinterp.reconstruct()
    assert (made.dims, made.attrs) == (source.dims, source.attrs)
    assert_allclose(
        made.transpose("member", "step", "lat", "lon"), expected.pinterp.reconstruct().values.reshape(-1, 6, 7, 9)
    )
    assert stored.isel(member=0).pinterp.reconstruct(30).sizes["step"] == 6


def test_the_stored_sample():
    stored = xr.load_dataset(Path(__file__).parents[1] / "stored/v2_time.nc")
    source = in_time(grids.rotated_pole()[::4, ::4], 6).coarsen(time=3).construct(time=("member", "step"))
    assert_allclose(stored.pinterp.reconstruct(), source, atol=1e-9)
    assert_allclose(stored.pinterp.project(source), stored.U_p, atol=1e-7)


@pytest.mark.parametrize("dim", [(), ("time", "time"), ("time", "lat")])
def test_bad_dimensions(dim):
    with pytest.raises(XinterpError, match="Choose from 'time'"):
        cube().pinterp.eof(dim=dim)
