import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.scatter.clouds import on_plane, smooth_stations, with_moving_gaps
from tests.scatter.test_shepard import random_plane, tracks
from tests.support import forbid_computing

LATTICE = on_plane(*np.indices((6, 6)).reshape(2, -1), np.random.default_rng(0).normal(size=36))
SOURCES = {
    "sphere": smooth_stations(60),
    "few": smooth_stations(8),
    "plane": random_plane(50, function=lambda y, x: np.sin(5 * x * y)),
    "ties": LATTICE,
    "tracks": tracks()[::2],
    "repeats": xr.concat([smooth_stations(30), smooth_stations(30)[:3] + 1], "station"),
    "gaps": with_moving_gaps(smooth_stations(30), 2, 0.2),
}


@pytest.mark.filterwarnings("ignore:.*overshoots")
@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("idw", {}),
        ("idw", {"neighbors": 3, "power": 1}),
        ("idw", {"radius": 3000, "min_neighbors": 2}),
        ("shepard", {"duplicates": "mean"}),
        ("shepard", {"duplicates": "mean", "bounded": True, "nq": 6, "nw": 4}),
    ],
    ids=str,
)
def test_equals_leaving_each_station_out_in_turn(name, method, options):
    source = SOURCES[name]
    expected = [
        getattr(source.drop_isel(station=at).pinterp, method)(source.isel(station=[at]), **options)
        for at in range(source.sizes["station"])
    ]
    residuals = source.pinterp.cross_validate(method, **options)
    assert_allclose(residuals, xr.concat(expected, "station") - source, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("method", ["idw", "shepard"])
def test_a_dataset_keeps_its_labels_and_stays_lazy(method):
    source = with_moving_gaps(smooth_stations(40), 3, 0.1).T.assign_attrs(units="K", standard_name="air_temperature")
    dataset = xr.Dataset({"t": source, "name": ("station", [f"s{at}" for at in range(40)])})
    with forbid_computing():
        lazy = dataset.chunk(time=1, station=15).pinterp.cross_validate(method)
    assert lazy.t.chunksizes["time"] == (1, 1, 1)
    xr.testing.assert_allclose(lazy, dataset.pinterp.cross_validate(method))
    assert (lazy.t.dims, lazy.t.units, "standard_name" in lazy.t.attrs) == (("station", "time"), "K", False)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("shepherd", {}, "Did you mean 'shepard'"),
        ("idw", {"neighbours": 3}, "Did you mean 'neighbors'"),
        ("shepard", {"nw": 9}, "nw=9 is out of range"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(xinterp.XinterpError, match=message):
        xinterp.examples.stations().pinterp.cross_validate(method, **options)
