"""Regions as a target."""

import json

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.grids.cells.samples import GLOBAL, RADIUS, SPHERE, integral
from tests.support import globe, smooth
from xinterp import XinterpError, XinterpWarning


def box_area(west, south, east, north):
    return RADIUS**2 * np.radians(east - west) * (np.sin(np.radians(north)) - np.sin(np.radians(south)))


def collection(**shapes):
    features = [
        {"type": "Feature", "properties": {"name": name, "code": at}, "geometry": shapely.geometry.mapping(shape)}
        for at, (name, shape) in enumerate(shapes.items())
    ]
    return {"type": "FeatureCollection", "features": features}


SHAPES = {
    "holed": shapely.box(3, 11, 47, 52) - shapely.box(14, 22, 25, 33),
    "cut at 180": shapely.box(171, -22, 180, -7) | shapely.box(-180, -22, -166, -7),
    "past 180": shapely.box(171, -22, 194, -7),
    "cap": shapely.box(-180, -90, 180, -63),
    "wedge": shapely.Polygon([(0, 0), (60, 0), (60, 60)]),
}
AREAS = [
    box_area(3, 11, 47, 52) - box_area(14, 22, 25, 33),
    *[box_area(171, -22, 194, -7)] * 2,
    box_area(-180, -90, 180, -63),
    # The integral of sin(lon) from 0 to 60 degrees.
    RADIUS**2 / 2,
]


def test_edges_are_straight_in_degrees():
    assert_allclose(xinterp.regions(collection(**SHAPES)).pinterp.cell_area(), AREAS, rtol=1e-12)


def test_means_are_those_of_the_boxes_inside():
    source = globe(1).assign_coords(lon=np.arange(360) - 179.5)
    result = source.pinterp.regrid(xinterp.regions(collection(**SHAPES)), "conservative")
    for name, like in (("holed", "holed"), ("cut at 180",) * 2, ("past 180", "cut at 180"), ("cap", "cap")):
        inside = shapely.contains_xy(SHAPES[like], source.lon.values, source.lat.values[:, None])
        expected = source.weighted(np.cos(np.radians(source.lat)) * source.copy(data=inside)).mean()
        assert_allclose(result.sel(region=name), expected, rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("kind", GLOBAL)
def test_any_source_shares_its_area_out_to_regions(kind):
    source = GLOBAL[kind]()
    areas = source.assign(z=source.z.copy(data=source.pinterp.cell_area().values))
    assert_allclose(areas.pinterp.regrid(xinterp.regions(collection(**SHAPES)), "sum").z, AREAS, rtol=1e-6)
    world, island = shapely.box(-180, -90, 180, 90), shapely.Point(20, 30).buffer(25)
    halves = xinterp.regions([world - island, island])
    assert_allclose(halves.pinterp.cell_area().sum(), SPHERE, rtol=1e-12)
    assert_allclose(integral(source.pinterp.regrid(halves, "conservative"), halves), integral(source), rtol=1e-7)


def test_a_region_smaller_than_a_cell_gets_its_value():
    source = globe(10)
    result = source.pinterp.regrid(xinterp.regions(shapely.Point(21, 44).buffer(1e-3)), "conservative")
    assert_allclose(result, [source.sel(lat=45, lon=20)], rtol=1e-12)


def test_the_command_gives_pythons_numbers(run, tmp_path):
    (tmp_path / "shapes.geojson").write_text(json.dumps(collection(**SHAPES)))
    source = globe(5, smooth, name="z").expand_dims(time=2)
    source.to_netcdf(tmp_path / "in.nc")
    flags = "--regions", tmp_path / "shapes.geojson", "--region-name", "code"
    run("regrid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *flags)
    saved = xr.load_dataset(tmp_path / "out.nc")
    assert saved.region.values.tolist() == [0, 1, 2, 3, 4]
    assert_allclose(saved.z, source.pinterp.regrid(xinterp.regions(tmp_path / "shapes.geojson"), "conservative"))
    with pytest.raises(XinterpError, match="only their middles"):
        saved.pinterp.cell_area()
    assert_allclose(saved.pinterp(grid=xinterp.regions(collection(**SHAPES))).cell_area(), AREAS, rtol=1e-12)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        (shapely.Point(1, 2), "no area"),
        (shapely.box(4e5, 5e6, 5e5, 6e6), "no .lon, lat. in degrees"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, 1]]]}, "needs 3"),
        ({"type": "Polygon", "coordinates": [["ab", "cd", "ef"]]}, "not valid GeoJSON"),
        ([], "no shapes"),
        (7, "is no shape"),
        (shapely.Polygon([(0, 0), (40, 30), (40, 0), (0, 20)]), "crosses itself"),
    ],
)
def test_what_is_no_region_is_refused(shapes, message):
    with pytest.raises(XinterpError, match=message):
        globe().pinterp.regrid(xinterp.regions(shapes), "conservative")


def test_mistaken_names_methods_and_seams_are_named():
    with pytest.raises(XinterpError, match="'nmae'.*name"):
        xinterp.regions(collection(**SHAPES), name="nmae")
    with pytest.raises(XinterpError, match="conservative"):
        globe().pinterp.regrid(xinterp.regions(SHAPES["holed"]), "bilinear")
    with pytest.warns(XinterpWarning, match="the long way round"):
        xinterp.regions(shapely.Polygon([(170, 0), (-170, 0), (-170, 10), (170, 10)]))


def test_regions_keep_their_outlines_when_selected_or_sorted():
    shapes = xinterp.regions(collection(**SHAPES))
    assert_allclose(shapes.isel(region=[4, 1, 0]).pinterp.cell_area(), np.take(AREAS, [4, 1, 0]), rtol=1e-12)
    with pytest.raises(XinterpError, match="with a list"):
        globe().pinterp.regrid(shapes.sel(region="cap"), "conservative")


def test_parts_that_overlap_are_refused():
    twice = shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(4, 0, 14, 10)])
    with pytest.raises(XinterpError, match="overlap each other"):
        globe(2).pinterp.regrid(xinterp.regions(twice), "sum")
