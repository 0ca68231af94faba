import pickle

import numpy as np
import pytest
import xarray as xr

import xinterp
from tests.eof.coded.cases import assert_within, packed, small_blocks, waves
from tests.grids import samples as grids
from tests.grids.cells.samples import filled
from xinterp import XinterpError
from xinterp.eof.coded import read, spool
from xinterp.eof.coded.tiling import Tiling

TIME = xr.DataArray([1.0, 2, 4], dims="time")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "zarr"])
def test_labels_come_back_from_a_file(tmp_path, form):
    days = xr.date_range("2001-02-27", periods=5, calendar="noleap", use_cftime=True)
    source = waves().assign_coords(time=days, height=2.0).transpose("lon", "time", "lat")
    if form == "zarr":
        packed(source, 0.1).to_zarr(tmp_path / "a.zarr", zarr_format=2)
    else:
        packed(source, 0.1).to_netcdf(tmp_path / "a.nc", format=form)
    with xr.open_dataset(next(tmp_path.iterdir())) as stored:
        made = stored.pinterp.reconstruct()
    assert_within(made, source, 0.1)
    xr.testing.assert_identical(made, source.copy(data=made.values))


@pytest.mark.parametrize(
    "grid",
    [
        grids.lambert,
        grids.rotated_pole,
        grids.tilted_globe,
        grids.reduced_gaussian,
        grids.unstructured,
        lambda: filled(xinterp.healpix(8)).z,
    ],
)
def test_any_grid(tmp_path, grid):
    source = grid() * TIME
    packed(source, 1e-3).to_netcdf(tmp_path / "a.nc")
    stored = xr.load_dataset(tmp_path / "a.nc", decode_coords=False)
    assert_within(stored.pinterp.reconstruct(), source, 1e-3)
    xr.testing.assert_allclose(stored.pinterp.reconstruct(5), source.pinterp.regrid(5), atol=0.02 * abs(source).max())


def test_a_target_is_bicubic_and_gaps_spread_no_further_than_bilinear():
    source, target = waves(noise=0), xinterp.grid(4)
    exact = source.pinterp.regrid(target, "bicubic")
    xr.testing.assert_allclose(packed(source, 0.01).pinterp.reconstruct(target), exact, rtol=0, atol=0.016)
    source[:, 5:8, 5:8] = np.nan
    stored = packed(source, 0.01)
    assert stored.pinterp.reconstruct(target).isnull().equals(source.pinterp.regrid(target).isnull())
    assert_within(stored.pinterp.reconstruct(source), source, 0.01)
    with pytest.raises(XinterpError, match="these are bytes"):
        stored.pinterp.reconstruct(basis="spline")
    with pytest.raises(XinterpError, match="these are bytes"):
        stored.pinterp.plot_modes()


@pytest.mark.parametrize("chunks", [None, {}])
def test_one_map_or_one_site_reads_only_its_blocks(tmp_path, monkeypatch, chunks):
    small_blocks(monkeypatch, 8 * 10 * 12)
    packed(source := waves(24), 0.1).to_netcdf(tmp_path / "a.nc")
    seen, real = [], read.read_block
    monkeypatch.setattr(read, "read_block", lambda *arguments: seen.append(1) or real(*arguments))
    with xr.open_dataset(tmp_path / "a.nc", chunks=chunks) as stored:
        maps, site = stored.pinterp.reconstruct(), stored.pinterp.reconstruct(xinterp.points(-50, 180))
        assert (maps.data.numblocks, len(seen)) == ((3, 2, 3), 0)
        assert_within(maps[9], source[9], 0.1)
        assert len(seen) == 6
        xr.testing.assert_allclose(site.compute(), source.pinterp.sample(-50, 180, method="bicubic"), atol=0.16)
        assert len(seen) == 6 + 3


def test_the_bytes_do_not_depend_on_chunks_or_threads(monkeypatch):
    small_blocks(monkeypatch, 2000)
    with xinterp.set_options(threads=1):
        expected = packed(waves(20), 0.03)
    with xinterp.set_options(threads=3):
        xr.testing.assert_identical(packed(waves(20).chunk(time=3, lon=7), 0.03), expected)


def test_a_long_stream_waits_in_a_file(monkeypatch, tmp_path):
    expected = packed(waves(), 0.001)
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 100)
    monkeypatch.setattr(spool, "_CHUNK", 700)
    stored = packed(waves(), 0.001)
    assert stored.stream.data.npartitions > 1
    stored.to_netcdf(tmp_path / "a.nc")
    for each in (pickle.loads(pickle.dumps(stored)), xr.load_dataset(tmp_path / "a.nc")):
        xr.testing.assert_identical(each, expected)
    assert_within(stored.pinterp.reconstruct(), waves(), 0.001)


@pytest.mark.parametrize(
    ("shape", "map_dims"),
    [((1000, 721, 1440), 2), ((30000, 40000), 2), ((400, 37, 90, 180), 2), ((50, 5_000_000), 1), ((9, 6, 720, 720), 3)],
)
def test_slabs_are_bounded_and_hold_every_block_once(shape, map_dims):
    tiling = Tiling.of(shape, map_dims)
    sizes = [np.prod([each.stop - each.start for each in box]) for box, _ in tiling.slabs()]
    assert max(sizes) <= 1.25 * 2**24
    assert sum(sizes) == np.prod(shape)
    assert [number for _, numbers in tiling.slabs() for number in numbers] == list(range(np.prod(tiling.counts)))


def test_the_papers_map_takes_two_thirds_of_sperrs_196_bytes():
    stored = packed(xinterp.examples.fof2().astype("f4"), 0.51)
    assert sum(each.nbytes for each in stored.data_vars.values()) <= 196 * 2 / 3


@pytest.mark.parametrize(("error", "peer"), [(0.3, 2331), (0.05, 8005)])
def test_a_rough_map_takes_less_than_sz3(shared, error, peer):
    source = xinterp.open_itu_map(shared / "itu/p839/h0.txt").astype("f4")
    stored = packed(source, error)
    assert stored.stream.size < 0.85 * peer
    assert_within(stored.pinterp.reconstruct(), source, error)


def test_a_stack_of_one_map_is_drawn_with_its_signs():
    source = waves()[:1]
    assert packed(source, 0.1).pinterp.plot_residuals(source).axes[1].get_xlabel().startswith("Stored minus source")
