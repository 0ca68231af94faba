"""Groups, in the layouts that satellite products have. Every map is a plane, which bilinear gives back exactly."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import forbid_computing, on_grid
from xinterp import XinterpError, XinterpWarning, open_maps
from xinterp.resample.weights import Weights

TARGET = xinterp.grid(1, (2, 2, 6, 5))
FLAGS = "--step", 1, "--bounds", 2, 2, 6, 5
LAT, LON = np.meshgrid(np.arange(8.0), np.arange(10.0), indexing="ij")
DIMS = "line", "pixel"


def plane(lat, lon):
    return 3 * lat + lon


def check(result, scale=1):
    # On a swath, cells are on the sphere.
    assert_allclose(result, scale * plane(result.lat, result.lon).broadcast_like(result), atol=2e-3 * scale)


def positions(dims=DIMS, shift=0):
    north, east = {"units": "degrees_north"}, {"units": "degrees_east"}
    return xr.Dataset({"latitude": (dims, LAT + shift, north), "longitude": (dims, LON, east)})


def values(scale=1, dims=DIMS, name="z", **attrs):
    return xr.Dataset({name: (dims, scale * plane(LAT, LON), attrs)})


def regular(scale=1, name="z", step=1, west=0):
    return (scale * on_grid(np.arange(0, 8.0, step), west + np.arange(0, 10.0, step), plane)).to_dataset(name=name)


def saved(path, groups):
    for name, dataset in {"/": xr.Dataset(attrs={"title": "made up"}), **groups}.items():
        dataset.to_netcdf(path, mode="w" if name == "/" else "a", group=name)
    return path


PHONY = "phony_dim_0", "phony_dim_1"
LAYOUTS = {
    "own": {"a/data": regular()},
    "axes in the root": {"/": regular().drop_vars("z"), "a/data": regular().drop_vars(["lat", "lon"])},
    "axes in a sibling": {"a/axes": regular().drop_vars("z"), "a/data": regular().drop_vars(["lat", "lon"])},
    "parent": {"a": positions(), "a/data": values()},
    "child": {"a/data": values(), "a/data/geo": positions()},
    "sibling": {"a/geo": positions(), "a/data": values(), "b/geo": positions(shift=9)},
    "names": {"geo": positions(), "a/data": values(coordinates="time longitude latitude")},
    "paths": {
        "a/geo": positions(shift=9),
        "true": positions(),
        "a/data": values(coordinates="/true/longitude ../../true/latitude"),
    },
    "control points": {"a/geo": positions(("line", "control_point")), "a/data": values()},
    "plain HDF5": {"a/geo": positions(PHONY), "a/data": values(dims=("phony_dim_2", "phony_dim_3"))},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_positions_are_found_wherever_they_lie(run, tmp_path, layout):
    path = saved(tmp_path / "in.nc", LAYOUTS[layout])
    assert not run("regrid", path, "-o", tmp_path / "out.nc", *FLAGS).stderr
    written = xr.load_datatree(tmp_path / "out.nc")
    with xr.open_datatree(path) as tree:
        assert set(written.groups) == set(tree.groups)
        result = tree.pinterp.regrid(TARGET)
        assert_array_equal(tree["a/data"].pinterp.regrid(TARGET).z, result["a/data"].z)
    check(result["a/data"].z)
    # Only positions that nothing uses stay as they were.
    unused = {"sibling": ["/b/geo"], "paths": ["/a/geo"]}.get(layout, [])
    assert [node.path for node in result.subtree if "latitude" in node.variables] == unused
    assert_array_equal(xr.load_dataset(tmp_path / "out.nc", group="a/data").z, result["a/data"].z)
    for group in (None, "a/data", "/a", "data"):
        with open_maps(path, group=group) as maps:
            assert_array_equal(maps.pinterp.regrid(TARGET).z, result["a/data"].z)


def test_groups_of_plain_hdf5_open_as_one(tmp_path):
    groups = {
        "data": values(dims=("phony_dim_2", "phony_dim_3")),
        "geo": positions(PHONY).merge(values(2, PHONY, "sun")),
    }
    with open_maps(saved(tmp_path / "in.nc", groups)) as maps:
        result = maps.pinterp.regrid(TARGET)
    assert list(result) == ["z", "sun"]
    check(result.sun, 2)


def test_rival_positions_are_not_guessed_between(run, tmp_path):
    path = saved(tmp_path / "in.nc", {"near": positions(), "far": positions(shift=9), "data": values()})
    assert "'/near', '/far', which differ" in run("regrid", path, "-o", tmp_path / "a.nc", *FLAGS, ok=False).stderr
    named = "--lat", "near/latitude", "--lon", "near/longitude"
    run("regrid", path, "-o", tmp_path / "a.nc", *FLAGS, *named)
    check(xr.load_dataset(tmp_path / "a.nc", group="data").z)


@pytest.fixture
def product(tmp_path):
    root = xr.Dataset(coords={"line": np.arange(8)}, attrs={"title": "made up", "geospatial_lat_max": 7})
    groups = {"/": root, "geo": positions(), "a": values().assign_attrs(note="own"), "a/b": values(2)}
    groups |= {"c": values(3, name="w"), "meta": xr.Dataset({"gain": ("band", [1, 2])}, attrs={"by": "us"})}
    return saved(tmp_path / "in.nc", groups)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_the_output_keeps_the_tree_and_nothing_of_the_old_grid(run, product, tmp_path, name):
    run("regrid", product, "-o", tmp_path / name, *FLAGS)
    tree = xr.load_datatree(tmp_path / name)
    for scale, path in enumerate(("a/z", "a/b/z", "c/w"), 1):
        check(tree[path], scale)
    assert set(tree.attrs) == {"title", "history"}
    assert (tree["a"].attrs, tree["meta"].attrs, tree["meta/gain"].values.tolist()) == (
        {"note": "own"},
        {"by": "us"},
        [1, 2],
    )
    assert {dim for node in tree.subtree for dim in node.dims} == {"lat", "lon", "band"}
    assert set(tree["geo"].variables) == {"lat", "lon"}
    assert "finished already" in run("regrid", product, "-o", tmp_path / name, *FLAGS, "--resume").stderr
    with open_maps(tmp_path / name) as maps:
        assert set(maps) == {"a_z", "a_b_z", "w"}
        check(maps.a_b_z, 2)


def test_a_group_or_some_variables_are_picked(run, product, tmp_path):
    run("regrid", product, "-o", tmp_path / "one.nc", *FLAGS, "--group", "a/b")
    with netCDF4.Dataset(tmp_path / "one.nc") as file:
        assert (file.groups, file.title) == ({}, "made up")
    check(xr.load_dataset(tmp_path / "one.nc").z, 2)
    run("regrid", product, "-o", tmp_path / "some.nc", *FLAGS, "--var", "a/b/z,w")
    tree = xr.load_datatree(tmp_path / "some.nc")
    assert [list(tree[each].data_vars) for each in ("a", "a/b", "c")] == [[], ["z"], ["w"]]
    for flags in (("--group", "c"), ("--var", "w")):
        assert_allclose(float(run("sample", product, "--at", 2, 3, *flags).stdout.split(",")[-1]), 27)
    assert "no group 'd'" in run("info", product, "--group", "d", ok=False).stderr
    assert "Choose from 'z', 'w'" in run("sample", product, "--at", 2, 3, "--var", "q", ok=False).stderr
    shown = run("info", product).stdout
    assert "Group /a/b, with positions from /geo:" in shown
    assert "Group /meta: no maps; it holds 'gain'" in shown


def test_groups_that_differ_are_regridded_apart_and_not_opened_as_one(run, tmp_path):
    path = saved(tmp_path / "in.nc", {"coarse": regular(), "fine": regular(2, step=0.5)})
    with pytest.raises(XinterpError, match="differ in their grids.*group='/coarse'"):
        open_maps(path)
    assert "several grids" in run("regrid", path, "-o", tmp_path / "out.nc", "--like", path, ok=False).stderr
    run("regrid", path, "-o", tmp_path / "out.nc", *FLAGS)
    check(xr.load_dataset(tmp_path / "out.nc", group="fine").z, 2)
    run("compress", path, "-o", tmp_path / "small.nc", "--max-error", 1, "--group", "coarse")
    assert xr.load_dataset(tmp_path / "small.nc").max_error <= 1


def test_equal_numbers_from_different_dates_are_different_times(tmp_path):
    groups = {
        f"y{year}": regular().expand_dims("time").assign_coords(time=("time", [0], {"units": f"days since {year}-1-1"}))
        for year in (2000, 2001)
    }
    with pytest.raises(XinterpError, match="differ in 'time'"):
        open_maps(saved(tmp_path / "in.nc", groups))


def test_a_step_covers_all_of_groups_that_lie_in_each_other(run, tmp_path):
    path = saved(tmp_path / "in.nc", {"/": regular(), "east": regular(step=0.5, west=20)})
    run("regrid", path, "-o", tmp_path / "out.nc", "--step", 1)
    tree = xr.load_datatree(tmp_path / "out.nc")
    check(tree.z.sel(lat=slice(0, 7), lon=slice(0, 9)))
    check(tree["east"].z.sel(lon=slice(20, 29)).isel(lon=range(9)))
    with pytest.warns(XinterpWarning, match="Only the root"), open_maps(path) as maps:
        assert maps.sizes["lon"] == 10


def test_a_projection_and_bounds_in_other_groups(tmp_path):
    flat = regular().pinterp.regrid(xinterp.grid(5e4, (1e5, 1e5, 8e5, 7e5), crs="EPSG:3857"), "conservative")
    data = flat[["z"]].drop_vars(["x", "y", "crs"]).copy(deep=True)
    data.z.attrs["grid_mapping"] = "/crs"
    path = saved(tmp_path / "in.nc", {"/": flat.drop_vars("z"), "data": data})
    with xr.open_datatree(path) as tree:
        result = tree.pinterp.regrid(TARGET, "conservative")
    assert_allclose(result["data/z"], flat.pinterp.regrid(TARGET, "conservative").z)
    assert not {"x", "y", "x_bnds"} & set(result.variables)


def test_a_tree_is_lazy_and_makes_its_weights_once(monkeypatch):
    tree = xr.DataTree.from_dict({"a": regular(), "b": regular(2), "c": regular(3, step=0.5)}, name="all").chunk()
    made, make = [], Weights.make
    monkeypatch.setattr(Weights, "make", lambda *given: made.append(given) or make(*given))
    with forbid_computing():
        result = tree.pinterp.regrid(TARGET, "bilinear", skipna=True)
    assert (len(made), result.name) == (2, "all")
    for scale, name in enumerate("abc", 1):
        check(result[name].z, scale)


def test_a_tree_is_sampled_at_times_where_it_has_them():
    times = np.array(["2000-01-01", "2000-01-03"], "M8[ns]")
    series = xr.concat([regular(), regular(3)], "time").assign_coords(time=times)
    tree = xr.DataTree.from_dict({"/": series.drop_vars("z"), "moving": series, "fixed": regular()})
    assert_allclose(tree.pinterp.sample([1, 2], [1, 3])["moving/z"], [[4, 9], [12, 27]])
    sampled = tree.pinterp.sample([1, 2], [1, 3], time=["2000-01-02", "2000-01-03"])
    assert_allclose([sampled["moving/z"], sampled["fixed/z"]], [[8, 27], [4, 9]])


def test_levels_and_bearings_apply_to_the_nodes_that_have_them():
    layers = xr.concat([regular(), regular(3)], "height").assign_coords(height=[0.0, 100])
    wind = on_grid([0, 2], [0, 2], np.array([[350.0, 10], [350, 10]])).to_dataset(name="w")
    tree = xr.DataTree.from_dict({"air": layers, "ground": regular(), "wind": wind})
    sampled = tree.pinterp(angles=["w"]).sample(1, 1, level={"height": 50})
    assert_allclose([sampled["air/z"], sampled["ground/z"], np.cos(np.radians(sampled["wind/w"]))], [8, 4, 1])


def test_a_tree_is_told_its_positions_and_names_the_node_that_fails():
    odd = regular().rename(lat="p", lon="q")
    tree = xr.DataTree.from_dict({"a": odd})
    with pytest.raises(XinterpError, match="no maps in any.*Found no latitude"):
        tree.pinterp.regrid(1)
    check(tree.pinterp(lat="p", lon="q").regrid(TARGET)["a/z"])
    check(tree.pinterp(grid=regular()).regrid(TARGET)["a/z"])
    with pytest.raises(XinterpError, match="In the group '/a'"):
        tree.pinterp("p", "q").sample(50, 50, outside="raise")


@pytest.mark.parametrize(
    ("name", "data", "places"),
    [
        ("imerg_groups.nc4", "Grid/precipitationCal", ("Grid/lat", "Grid/lon")),
        (
            "tempo_no2_groups.nc4",
            "product/vertical_column_stratosphere",
            ("geolocation/latitude", "geolocation/longitude"),
        ),
    ],
)
def test_a_real_product_gives_its_own_values_at_its_own_nodes(shared, name, data, places):
    with xr.open_datatree(shared / "satellite" / name) as tree, open_maps(shared / "satellite" / name) as maps:
        truth, lat, lon = (
            each.values.ravel()[::97] for each in xr.broadcast(*(tree[each] for each in (data, *places)))
        )
        known = ~np.isnan(truth + lat)
        sampled = maps.pinterp.sample(lat[known], lon[known], "nearest")[data.split("/")[1]]
        assert known.sum() > 200
        assert_array_equal(sampled.squeeze(), truth[known])
