import weakref

import dask
import healpy
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import xinterp
from tests.grids.cells.samples import GLOBAL, degrees, spiral
from tests.scatter.clouds import anywhere, on_plane, stations, vectors
from tests.support import axes, forbid_computing, globe

STATISTICS = ["mean", "sum", "count", "min", "max", "std", "median"]
REGION = xinterp.grid(10, bounds=(-100, -60, 120, 70))


def cloud(count=3000, layers=(), gaps=0.1, seed=0):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((*layers, count)) < gaps, np.nan, rng.normal(280, 5, (*layers, count)))
    return stations(*anywhere(rng, count), values)


def scipys(source, statistic, rows, columns):
    valid = source.dropna("station")
    y, x = (valid[name].values for name in valid.coords)
    return stats.binned_statistic_2d(y, x, valid.values, statistic, [rows, columns]).statistic


def at(lat, lon):
    return stations(lat, lon, np.ones(len(lat)))


@pytest.mark.parametrize("count", [10, 3000], ids=["sparse", "dense"])
@pytest.mark.parametrize("statistic", STATISTICS)
def test_equals_scipy_in_memory_and_in_chunks(statistic, count):
    source = cloud(count, (3,))
    expected = [scipys(each, statistic, np.arange(-60, 71, 10), np.arange(-100, 121, 10)) for each in source]
    with forbid_computing():
        lazy = [source.chunk(time=2, station=size).pinterp.bin(REGION, statistic) for size in (-1, count // 9)]
        lazy.append(source.assign_coords(source.chunk(station=count // 2).coords).pinterp.bin(REGION, statistic))
    assert lazy[1].chunks == ((2, 1), (13,), (22,))
    for found in (source.pinterp.bin(REGION, statistic), *lazy):
        assert found.dtype == found.values.dtype == (np.int64 if statistic == "count" else np.float64)
        assert_allclose(found, expected, rtol=1e-13, atol=1e-12)


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_long_runs_of_points_on_any_threads(monkeypatch, statistic):
    monkeypatch.setattr("xinterp.scatter.bins.statistics._POINTS_TOGETHER", 300)
    source = cloud().round()
    for threads in (1, 3):
        with xinterp.set_options(threads=threads):
            found = source.pinterp.bin(xinterp.grid(90), statistic)
        assert_array_equal(found, scipys(source, statistic, [-90, 0, 90], np.arange(-180, 181, 90)))


def test_a_spread_keeps_its_digits_beside_a_large_mean():
    source = cloud(gaps=0)
    found = (source + 1e9).chunk(station=500).pinterp.bin(REGION, "std")
    assert_allclose(found, source.pinterp.bin(REGION, "std"), atol=1e-6)


def test_uneven_falling_axes_with_bounds_on_a_plane():
    rows, columns, rng = (
        np.array([0, 0.1, 0.15, 4, 9.0]),
        np.array([-3, 1, 1.001, 1.002, 8.0]),
        np.random.default_rng(0),
    )
    y, x = (
        np.append(rng.uniform(-1, 10, 2000), np.repeat(rows, 5)),
        np.append(rng.uniform(-4, 9, 2000), np.tile(columns, 5)),
    )
    target = xr.Dataset(
        {
            "y_bnds": (("y", "nv"), np.c_[rows[:-1], rows[1:]]),
            "x_bnds": (("x", "nv"), np.c_[columns[:-1], columns[1:]]),
        },
        {"y": ("y", rows[1:] - 0.01, {"bounds": "y_bnds"}), "x": ("x", columns[1:] - 1e-4, {"bounds": "x_bnds"})},
    )
    source = on_plane(y, x, rng.random(y.size))
    found = source.pinterp.bin(target.isel(y=slice(None, None, -1)), "sum")
    assert_allclose(found[::-1], scipys(source, "sum", rows, columns))


@pytest.mark.parametrize("turn", [-360, 0, 360])
def test_a_position_on_a_decimal_edge_goes_north_and_east(turn):
    tenths = np.arange(-900, 900)
    found = at(tenths / 10, (2 * tenths + 10 * turn) / 10).pinterp.bin(xinterp.grid((0.1, 0.2)), "count")
    assert_array_equal(np.diagonal(found), 1)


def test_float32_positions_on_decimal_edges_fall_where_scipy_puts_them():
    rows, columns = np.arange(402, 423) / 10, np.arange(1700, 1721) / 10
    y, x = (np.float32(each) for each in (rows, columns))
    source = at(y, x).assign_coords(lat=("station", y), lon=("station", x))
    expected = stats.binned_statistic_2d(y, x, None, "count", [rows, columns]).statistic
    assert_array_equal(np.diagonal(expected), [1] * 19 + [2])
    target = xinterp.grid(0.1, bounds=(170, 40.2, 172, 42.2))
    narrow = target.assign_coords({name: target[name].astype(np.float32) for name in ("lat", "lon")})
    for name, edges in (("lat", y), ("lon", x)):
        narrow[f"{name}_bnds"] = (name, "side"), np.c_[edges[:-1], edges[1:]]
        narrow[name].attrs["bounds"] = f"{name}_bnds"
    for each in (target, 0.1):
        assert_array_equal(source.pinterp.bin(each, "count"), expected)
    assert source.pinterp.bin(narrow, "count").sum() == source.size


def test_the_poles_the_seam_and_the_antimeridian():
    source = at([90, -90, 0, 0, 0, np.nan], [0, 0, 180, -180, 359, 0])
    assert_array_equal(source.pinterp.bin(xinterp.grid(90), "count"), [[0, 0, 1, 0], [2, 1, 1, 0]])
    across = xinterp.grid(10, bounds=(170, 0, -170, 10))
    assert_array_equal(at([5] * 4, [175, -175, -170, -169]).pinterp.bin(across, "count"), [[1, 2]])
    repeated_seam = axes([-45, 45], [0, 90, 180, 270, 360])
    assert_array_equal(at([5, 5], [-10, 10]).pinterp.bin(repeated_seam, "count")[1], [2, 0, 0, 0, 2])
    rounded = at([0], [0]).assign_coords(lat=("station", np.float32([90.00001])))
    assert rounded.pinterp.bin(xinterp.grid(90), "count").sum() == 1


@pytest.mark.parametrize("step", [0.7, 1, 13])
@pytest.mark.parametrize(
    "box", [(10.123456789012345, 89.99, 170, 200), (-3, 3, -20, 5), (5, 5, 7, 7), (-90, 90, 0, 360)]
)
def test_a_step_holds_every_point(box, step):
    source = at(np.linspace(*box[:2], 200), np.linspace(*box[2:], 200))
    found = source.pinterp.bin(step, "count")
    assert found.sum() == 200
    xr.testing.assert_identical(source.chunk(station=70).pinterp.bin(step, "count"), found)


def test_a_swath_and_a_grid_as_sources():
    source = cloud(1200)
    expected = source.pinterp.bin(REGION)
    swath = source.coarsen(station=30).construct(station=("scan", "pixel"))
    for each in (swath, swath.T.chunk(scan=7, pixel=11)):
        assert_allclose(each.pinterp.bin(REGION), expected)
    fine = globe(5).assign_coords(lon=np.arange(-177.5, 180, 5)).astype("f4")
    for each in (fine, fine.chunk(lat=10, lon=25)):
        found = each.pinterp.bin(xinterp.grid(20), "max")
        assert found.dtype == "f4"
        assert_array_equal(found, fine.coarsen(lat=4, lon=4).max())


def test_a_projected_target():
    source, target = cloud(20_000), xinterp.grid(5e5, (-3e6, -3e6, 3e6, 3e6), crs=3413)
    x, y = pyproj.Transformer.from_crs(4326, 3413, always_xy=True).transform(source.lon.values, source.lat.values)
    edges = np.linspace(-3e6, 3e6, 13)
    found = source.pinterp.bin(target)
    assert_allclose(found, scipys(on_plane(y, x, source.values), "mean", edges, edges))
    nodes = xinterp.grid(5e5, (-3e6, -3e6, 2.5e6, 2.5e6), crs=3413, registration="node")
    on_edges = xr.DataArray(np.ones((12, 12)), nodes.coords, ("y", "x"), attrs={"grid_mapping": "crs"})
    assert_array_equal(on_edges.pinterp.bin(target, "count"), 1)


@pytest.mark.parametrize(("nside", "order"), [(1, "nested"), (8, "nested"), (5, "ring")])
def test_healpix_equals_healpy(nside, order):
    source, target = cloud(gaps=0), xinterp.healpix(nside, order)
    pixels = healpy.ang2pix(nside, source.lon.values, source.lat.values, nest=order == "nested", lonlat=True)
    assert_allclose(source.pinterp.bin(target, "sum"), np.bincount(pixels, source.values, 12 * nside**2))
    lat, lon = np.meshgrid([-90, -60, -30, 0, 30, 60, 90], np.arange(-360, 361, 45))
    assert at(lat.ravel(), lon.ravel()).pinterp.bin(target, "count").sum() == lat.size


@pytest.mark.parametrize("kind", sorted(GLOBAL, key=lambda kind: "nodes" not in kind))
def test_an_even_cloud_falls_into_every_kind_of_cell_by_its_area(kind):
    count, target = 60_000, GLOBAL[kind]()
    lat, lon = degrees(spiral(count, 1))
    counts, areas = at(lat, lon).pinterp.bin(target, "count"), target.pinterp.cell_area()
    expected = count * areas.variable / areas.sum().item()
    assert counts.sum() == count
    assert (abs(counts.variable - expected) <= 4 * np.sqrt(expected)).all()


def test_a_mesh_of_triangles():
    from scipy.spatial import ConvexHull

    lat, lon = anywhere(np.random.default_rng(1), 40)
    faces, source = ConvexHull(vectors(lat, lon)).simplices, cloud(gaps=0)
    x, y, z = vectors(lat, lon)[faces].mean(axis=1).T
    target = xr.Dataset(
        {"lat_bnds": (("cell", "nv"), lat[faces]), "lon_bnds": (("cell", "nv"), lon[faces])},
        {
            "lat": ("cell", np.degrees(np.arctan2(z, np.hypot(x, y))), {"bounds": "lat_bnds"}),
            "lon": ("cell", np.degrees(np.arctan2(y, x)), {"bounds": "lon_bnds"}),
        },
    )
    shares = np.linalg.inv(vectors(lat, lon)[faces].swapaxes(1, 2)) @ vectors(source.lat.values, source.lon.values).T
    for each in (source, source.chunk(station=1000)):
        assert_allclose(each.pinterp.bin(target, "sum"), (shares > 0).all(axis=1) @ source.values)
    assert at(lat, lon).pinterp.bin(target, "count").sum() == 40


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_regions_may_overlap_and_have_holes_and_parts(statistic):
    ring = shapely.Point(20, 10).buffer(50).difference(shapely.box(0, 0, 30, 30))
    shapes = [ring, shapely.box(-180, -90, 180, 90), shapely.box(170, 0, 180, 40) | shapely.box(-180, 0, -150, 40)]
    features = [{"type": "Feature", "geometry": each.__geo_interface__, "properties": {}} for each in shapes]
    source, target = cloud(), xinterp.regions({"type": "FeatureCollection", "features": features})
    inside = [shapely.contains_xy(each, source.lon.values, source.lat.values) for each in shapes]
    expected = [getattr(source[each], statistic)() for each in inside]
    for each in (source, source.assign_coords(lon=source.lon % 360).chunk(station=700)):
        assert_allclose(each.pinterp.bin(target, statistic), expected)
    assert at([90, -90, 0], [180, -180, 180]).pinterp.bin(target, "count")[1] == 3


def test_labels():
    source = cloud().assign_attrs(units="K", standard_name="air_temperature", valid_range=[200.0, 350.0])
    dataset = xr.Dataset({"t": source, "name": source.astype(str).drop_attrs()})
    mean, total, count = (dataset.pinterp.bin(REGION, each) for each in ("mean", "sum", "count"))
    assert set(mean) == {"t", "lat_bnds", "lon_bnds"}
    assert (mean.t.units, mean.t.cell_methods, total.t.cell_methods) == ("K", "area: mean", "area: sum")
    assert "valid_range" not in total.t.attrs
    assert count.t.attrs == {"long_name": "number of valid values of t", "units": "1"}


def test_bearings_go_round_north():
    source = stations([1, 2, 3], [1, 2, 3], [350, 10, 30.0]).assign_attrs(
        standard_name="wind_to_direction", units="degree"
    )
    cell = xinterp.grid(10, (0, 0, 10, 10))
    for each in (source, source.chunk(station=1)):
        assert_allclose(each.pinterp.bin(cell), 10)
        assert_allclose(each.pinterp.bin(cell, "std"), stats.circstd(source.values, 360))
    with pytest.warns(xinterp.XinterpWarning, match="plain numbers"):
        assert source.pinterp.bin(cell, "max") == 350


@pytest.mark.parametrize("statistic", STATISTICS)
def test_no_points_and_no_slices(statistic):
    found = cloud()[:0].pinterp.bin(REGION, statistic)
    assert_array_equal(found, 0 if statistic in ("sum", "count") else np.nan)
    assert cloud(layers=(0,)).pinterp.bin(REGION, statistic).shape == (0, 13, 22)


def test_lazy_points_are_not_held_together():
    blocks, most = [], []

    def block(values):
        blocks.append(weakref.ref(made := values.copy()))
        most.append(sum(each() is not None for each in blocks))
        return made

    source = cloud().chunk(station=50)
    with dask.config.set(scheduler="sync"):
        source.copy(data=source.data.map_blocks(block, meta=np.empty(0), name="tracked")).pinterp.bin(REGION).compute()
    assert len(most) == 60
    assert max(most) <= 4


def test_an_impossible_position_matters_only_under_a_value():
    source = stations([0, -99, -999], [0, -99, -999], [1, np.nan, 1])
    assert source.pinterp.bin(10, "count").sum() == 1
    with pytest.raises(xinterp.XinterpError, match=r"impossible position \(-99, -99\)"):
        source.fillna(2).pinterp.bin(REGION)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda each: each.pinterp.bin(REGION, "medain"), "Did you mean 'median'"),
        (lambda each: each.pinterp.bin(xinterp.points([0, 1], [0, 1])), "needs a target with cells"),
        (lambda each: each.pinterp.bin(-1), "positive number"),
        (lambda each: (each * 1j).pinterp.bin(REGION, "min"), "is complex"),
        (lambda each: each.pinterp.cross_validate("bin"), "predicts nothing"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(xinterp.XinterpError, match=message):
        call(cloud(10))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("west", [10, 340])
def test_a_target_in_float32_has_the_edges_that_it_stands_for(dtype, west):
    middles, edges = np.arange(10) / 10 + 0.05, np.arange(11) / 10
    target = xr.Dataset(coords={"lat": (40 + middles).astype("f4"), "lon": (west + middles).astype("f4")})
    lat, lon = ((origin + edges).round(1).astype(dtype) for origin in (40, west))
    counts = xr.DataArray(edges, {"lat": ("obs", lat), "lon": ("obs", lon)}, "obs").pinterp.bin(target, "count")
    assert np.diag(counts).tolist() == [1] * 9 + [2]
