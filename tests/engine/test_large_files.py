import math

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xinterp
from xinterp.cf.detect import Hints, find_positions
from xinterp.engine.streaming import BLOCK_BYTES, in_chunks


def unwritten(path, sizes, chunks=None):
    """A file that declares a variable of any size, and takes no room since nothing is written to it."""
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in sizes.items():
            file.createDimension(dim, size)
        variable = file.createVariable("z", "f4", tuple(sizes), chunksizes=chunks, fill_value=np.float32("nan"))
        for name, reach in (("lat", 89), ("lon", 179.999)):
            dim = name if name in sizes else "station"
            values = np.linspace(-reach, reach, sizes[dim])
            file.createVariable(name, "f8", dim)[:] = (
                values if dim == name else np.random.default_rng(len(name) + int(reach)).permutation(values)
            )
        if "station" in sizes:
            variable.coordinates = "lat lon"
    return xr.open_dataarray(path)


@pytest.mark.parametrize(
    ("places", "call"),
    [
        ({"lat": 300, "lon": 600}, lambda source: source.regrid(90)),
        ({"lat": 300, "lon": 600}, lambda source: source.regrid(90, "conservative")),
        ({"lat": 300, "lon": 600}, lambda source: source.sample([-80, 80], [-170, 170])),
        ({"lat": 300, "lon": 600}, lambda source: source.interpolator()(0, 0)),
        ({"lat": 300, "lon": 600}, lambda source: source.idw(90)),
        ({"lat": 300, "lon": 600}, lambda source: source.eof(2)),
        ({"lat": 300, "lon": 600}, lambda source: source.compress(1)),
        ({"station": 20_000}, lambda source: source.regrid(90, "nearest")),
        ({"station": 20_000}, lambda source: source.idw(90)),
        ({"station": 20_000}, lambda source: source.cross_validate()),
    ],
)
def test_terabytes_that_are_not_chunked_are_refused_with_the_remedy(tmp_path, places, call):
    sizes = {"time": 10**12 // math.prod(places.values()), **places}
    with unwritten(tmp_path / "huge.nc", sizes) as source, pytest.raises(xinterp.XinterpError, match="chunks="):
        call(source.pinterp)


def test_a_site_in_a_map_of_terabytes_is_read_through_a_window(tmp_path):
    with unwritten(tmp_path / "huge.nc", {"lat": 10**6, "lon": 10**6}, (100, 100)) as source:
        assert np.isnan(source.pinterp.sample(10, 10, "bicubic").item())


@pytest.mark.parametrize(
    ("shape", "stored"),
    [
        ((1, 21600, 43200), None),
        ((1, 21600, 43200), (1, 1350, 2700)),
        ((8760, 721, 1440), (1, 721, 1440)),
        ((8760, 721, 1440), (124, 121, 240)),
        ((8760, 721, 1440), (8760, 10, 10)),
    ],
)
def test_blocks_are_made_of_whole_stored_chunks(tmp_path, shape, stored):
    with unwritten(tmp_path / "huge.nc", dict(zip(("time", "lat", "lon"), shape, strict=True)), stored) as source:
        block = in_chunks(source.variable, find_positions(source, Hints())).data.chunksize
    assert BLOCK_BYTES / 2 < 4 * math.prod(block) <= BLOCK_BYTES
    assert all(
        size == whole or size % unit == 0 for size, whole, unit in zip(block, shape, stored or (1, 1, 1), strict=True)
    )
