import dataclasses

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr
from cloudpickle import dumps
from numpy.testing import assert_array_equal

import xinterp
from tests.support import METHODS, axes, forbid_computing, globe


@pytest.fixture
def watched():
    """A global map in 4 x 8 chunks of 45 degrees, and the set of chunks that have been read."""
    source, read = globe(5), set()

    def note(block, block_id=None):
        read.add(block_id)
        return block

    lazy = dask.array.from_array(source.values, chunks=9).map_blocks(note, meta=np.empty((0, 0)))
    return source.copy(data=lazy), read


@pytest.mark.filterwarnings("ignore:The grids do not overlap")
@pytest.mark.parametrize("method", ["bilinear", "bicubic"])
@pytest.mark.parametrize("as_points", [False, True])
@pytest.mark.parametrize(
    ("lat", "lon", "chunks"),
    [
        (21, 111, {(2, 2)}),
        (21, 133, {(2, 2), (2, 3)}),
        (21, -1, {(2, 7), (2, 0)}),
        (89, 21, {(3, 0), (3, 4)}),
        (np.nan, 21, set()),
    ],
    ids=["inside a chunk", "halo", "seam", "pole", "nowhere"],
)
def test_only_the_chunks_under_a_site_are_read(watched, method, as_points, lat, lon, chunks):
    source, read = watched
    result = source.pinterp.regrid(xinterp.points([lat], [lon]) if as_points else axes([lat], [lon]), method).values
    assert read == chunks
    assert_array_equal(
        result.ravel(),
        globe(5)
        .pinterp.regrid(xinterp.points([lat], [lon]) if as_points else axes([lat], [lon]), method)
        .values.ravel(),
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_block_of_a_global_result_reads_only_its_neighbourhood(watched, method):
    source, read = watched
    result = source.pinterp.regrid(1, method)
    assert result.data.numblocks[0] == 4
    assert result.data.numblocks[1] >= 8
    result.sel(lat=20.5, lon=110.5).compute()
    assert (2, 2) in read
    assert read <= {(row, column) for row in (1, 2, 3) for column in (1, 2, 3)}


def test_scattered_sites_read_no_chunk_between_them(watched):
    source, read = watched
    source.pinterp.sample([21, -66, 22], [111, 290, 112]).compute()
    assert read == {(2, 2), (0, 6)}


def test_blocks_stay_near_the_chunk_size_when_enlarging():
    with dask.config.set({"array.chunk-size": "1MiB"}):
        result = globe().expand_dims(time=4).chunk(time=2).pinterp.regrid(0.25)
    assert result.chunksizes["time"] == (2, 2)
    assert 2**19 < np.prod(result.data.chunksize) * 8 <= 2**20


def test_blocks_do_not_crumble_when_shrinking():
    source = globe(0.5).expand_dims(time=2)
    result = source.chunk(time=1, lat=30, lon=30).pinterp.regrid(7.5, "bicubic")
    assert result.data.numblocks[0] == 2
    assert np.prod(result.data.numblocks[1:]) <= 4
    assert_array_equal(result, source.pinterp.regrid(7.5, "bicubic"))


@pytest.mark.parametrize("chunks", [(24, -1, -1), (8760, 181, 360)])
def test_forty_hourly_years_take_tasks_in_proportion_to_chunks(chunks):
    hours = dask.array.arange(350_000, chunks=chunks[0], dtype="f4")
    values = dask.array.broadcast_to(hours[:, None, None], (350_000, 721, 1440), chunks=(hours.chunks[0], *chunks[1:]))
    coords = {"lat": np.linspace(90, -90, 721), "lon": np.arange(1440) / 4}
    result = xr.DataArray(values, coords, ("time", "lat", "lon")).pinterp.regrid(1)
    assert len(result.data.dask) - len(values.dask) < 12 * values.npartitions
    if chunks[0] == 24:
        assert_array_equal(result[123_456], 123_456)


@pytest.mark.parametrize("chunks", [{}, {"lat": 18}])
@pytest.mark.parametrize("scattered", [False, True])
def test_weights_and_trees_enter_the_graph_once(chunks, scattered):
    rng = np.random.default_rng(0)
    sites = xinterp.points(rng.uniform(-90, 90, 20_000), rng.uniform(0, 360, 20_000))
    source = globe(5).pinterp.regrid(sites) if scattered else globe(5).chunk(chunks)

    def graph_bytes(steps):
        stack = source * xr.DataArray(dask.array.ones(64 * steps, chunks=64), dims="time")
        result = stack.pinterp.idw(30, neighbors=4) if scattered else stack.pinterp.regrid(sites)
        return sum(len(dumps(task)) for key, task in dict(result.data.dask).items() if "pinterp" in str(key))

    assert graph_bytes(10) < 1.2 * graph_bytes(1)


def test_a_shuffled_target_does_not_crumble(watched):
    target = axes(np.random.default_rng(0).uniform(-90, 90, 200), [1.0, 2.0])
    result = watched[0].pinterp.regrid(target)
    assert result.data.numblocks == (4, 1)
    assert_array_equal(result, globe(5).pinterp.regrid(target))


def test_different_calls_get_different_keys():
    source = globe().chunk(lat=5)
    results = [source.pinterp.sample(lat, 3, method) for lat in (1, [1], 22) for method in METHODS]
    assert len({result.data.name for result in results}) == 9
    assert source.pinterp.regrid(3).data.name == source.pinterp.regrid(3).data.name


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("chunked", [False, True])
def test_lazy_positions_stay_lazy(method, chunked):
    source = xr.concat([globe(seed=1), globe(seed=2)], "time")
    lat = xr.DataArray(np.linspace(-90, 90, 12).reshape(3, 4), dims=("scan", "pixel"))
    with forbid_computing():
        result = (source.chunk(lat=5, time=1) if chunked else source).pinterp.sample(lat.chunk(scan=2), 3 * lat, method)
    xr.testing.assert_identical(result.compute(), source.pinterp.sample(lat, 3 * lat, method))


@pytest.mark.slow
def test_the_graph_runs_in_other_processes():
    lazy = globe().chunk(lat=9).pinterp.regrid(7, "bicubic")
    assert_array_equal(lazy.compute(scheduler="processes", num_workers=1), globe().pinterp.regrid(7, "bicubic"))


@pytest.mark.parametrize("method", METHODS)
def test_a_file_that_is_not_chunked_is_read_through_a_window(tmp_path, method):
    source = globe(2, name="z")
    source.to_netcdf(tmp_path / "map.nc")
    with xr.open_dataarray(tmp_path / "map.nc") as on_disk:
        for target in (xinterp.points([10, 14.5], [30, 31]), xinterp.points(90, -1), xinterp.grid(1, (5, 5, 9, 9))):
            xr.testing.assert_equal(on_disk.pinterp.regrid(target, method), source.pinterp.regrid(target, method))
        assert not on_disk.variable._in_memory


def test_the_graph_keeps_nothing_of_a_finished_block():
    result = globe().chunk(lat=6, lon=12).pinterp.regrid(2)
    result.compute()
    held = [getattr(task, "value", None) for task in dict(result.data.dask).values()]
    operators = [each.operator for each in held if hasattr(each, "operator")]
    assert len(operators) > 8
    assert all(vars(each).keys() == {field.name for field in dataclasses.fields(each)} for each in operators)
