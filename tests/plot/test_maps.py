"""What `plot` shows is read back from its figures."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import colors, pyplot
from matplotlib.quiver import Quiver
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.cf.test_turning import sheet, truth
from tests.grids import samples
from tests.grids.cells.samples import ugrid
from tests.scatter.clouds import stations
from tests.support import globe, on_grid, smooth
from xinterp import XinterpError
from xinterp.plot import pixels, sheets


@pytest.fixture(autouse=True)
def _few_pixels(monkeypatch):
    monkeypatch.setattr(sheets, "PIXELS", 20_000)


def drawn(source, **options):
    figure = source.pinterp.plot(**options)
    figure.canvas.draw()
    return figure.axes[0]


def image_of(axes):
    """y, x and the values."""
    (left, right, bottom, top), values = axes.images[0].get_extent(), axes.images[0].get_array().filled(np.nan)
    y, x = (
        np.linspace(*ends, 2 * n + 1)[1::2]
        for ends, n in zip(((bottom, top), (left, right)), values.shape, strict=True)
    )
    return *np.meshgrid(y, x, indexing="ij"), values


def lines(axes, kind):
    return next((each.get_path().vertices for each in axes.patches if each.get_gid() == kind), None)


def test_each_pixel_has_the_cell_that_holds_it():
    import healpy

    mesh = xinterp.healpix(2).assign(z=("cell", np.arange(48.0) + 0.5))
    lat, lon, values = image_of(axes := drawn(mesh))
    assert np.mean(values - 0.5 == healpy.ang2pix(2, lon, lat, nest=True, lonlat=True)) > 0.995
    assert np.nanmax(np.abs(np.diff(lines(axes, "edges")[:, 0]))) < 180


def test_a_mesh_finer_than_the_pixels_gives_the_same_picture(monkeypatch):
    mesh = xinterp.healpix(64)
    mesh["z"] = smooth(mesh.lat, mesh.lon).drop_attrs(deep=False)
    monkeypatch.setattr(pixels, "_holders", None)
    lat, lon, values = image_of(drawn(mesh))
    assert_allclose(values, smooth(lat, lon), atol=0.03 * np.ptp(mesh.z.values))


@pytest.mark.parametrize("make", [samples.tilted_globe, samples.reduced_gaussian, samples.unstructured])
def test_other_kinds_of_grid(make):
    lat, lon, values = image_of(drawn(source := make(), dots=False))
    assert np.isfinite(values).mean() > 0.9
    assert np.nanmean(np.abs(values - smooth(lat, lon))) < 0.04 * np.ptp(source.values)


def test_regions_with_holes_and_the_antimeridian():
    def box(west, east, south=0, north=20):
        return [[west, south], [east, south], [east, north], [west, north], [west, south]]

    shapes = {"a": [box(170, 190), box(175, 185, 5, 15)], "b": [box(140, 160)]}
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": rings}}
        for name, rings in shapes.items()
    ]
    areas = xinterp.regions({"type": "FeatureCollection", "features": features}).assign(z=("region", [1.5, 2.5]))
    lat, lon, values = image_of(drawn(areas))
    at = [values.flat[np.hypot(lat - 10, lon % 360 - each).argmin()] for each in (150, 165, 172, 180, 188)]
    assert_array_equal(at, [2.5, np.nan, 1.5, np.nan, 1.5])


@pytest.mark.parametrize(("west", "east"), [(20, 50), (-10, 30), (170, 200)])
def test_a_regional_result_is_cropped(west, east):
    whole = globe(2, smooth)
    axes = drawn(whole.where(((whole.lon - west) % 360 < east - west) & (abs(whole.lat - 45) < 10)))
    assert_allclose(axes.get_ylim(), [35, 55], atol=3)
    assert_allclose((np.subtract(axes.get_xlim(), [west, east]) + 180) % 360 - 180, 0, atol=3)
    assert axes.collections[0].get_array().count() >= 9 * (east - west) // 2


@pytest.mark.parametrize("sign", [1, -1])
def test_polar_data_are_seen_from_above_the_pole(sign):
    lon = globe(2, lambda lat, lon: 0 * lat + np.sin(np.radians(lon)))
    y, x, values = image_of(axes := drawn(lon.where(sign * lon.lat > 60)))
    # 90 E is to the right from either pole.
    assert_allclose(values[np.isfinite(values)], (x / np.hypot(y, x))[np.isfinite(values)], atol=0.03)
    assert np.isfinite(values[np.hypot(y, x) < np.tan(np.radians(14.5))]).all()
    assert {"90°E", "0°" if sign > 0 else "180°"} <= {each.get_text() for each in axes.texts}
    assert not drawn(lon.where(sign * lon.lat > 60), polar=False).images


@pytest.mark.parametrize("bounds", [None, (10, -40, 30, -25), (-180, -90, 180, -30)])
def test_the_coast_passes_cape_agulhas(bounds):
    coast = lines(axes := drawn(globe(5, smooth), bounds=bounds), "coastlines")
    if axes.images:
        radius = np.tan(np.radians(90 - 34.83) / 2)
        assert np.nanmin(np.hypot(*(coast - radius * np.sin(np.radians([20, 70]))).T)) < 0.004
    else:
        assert np.nanmin(np.hypot(*(coast - [20, -34.83]).T)) < (0.02 if bounds else 0.4)
        assert np.nanmax(np.abs(np.diff(coast[:, 0]))) < 10
    assert lines(drawn(globe(5, smooth), coastlines=False), "coastlines") is None


def test_cartopys_axes_give_their_projection():
    from cartopy import crs

    axes = pyplot.figure().add_subplot(projection=crs.Robinson(150))
    assert globe(1, smooth).pinterp.plot(axes) is axes.figure
    y, x, values = image_of(axes)
    lon, lat, _ = crs.PlateCarree().transform_points(axes.projection, x[np.isfinite(values)], y[np.isfinite(values)]).T
    assert_allclose(values[np.isfinite(values)], smooth(lat, lon), atol=0.03 * np.ptp(smooth(lat, lon)))
    assert np.isnan(values[0, 0])
    assert 0.8 < np.isfinite(values).mean() < 0.9


def test_arrows_point_east_and_north_whatever_the_grid():
    (arrows,) = [each for each in drawn(sheet()).collections if isinstance(each, Quiver)]
    assert_allclose([arrows.U, arrows.V], truth(arrows.Y, arrows.X), atol=0.2)


def test_a_westerly_goes_anticlockwise_round_the_north_pole():
    west = globe(5, lambda lat, lon: 0 * lat + 10 + 0 * lon).sel(lat=slice(50, 90))
    (arrows,) = [each for each in drawn(xr.Dataset({"u": west, "v": 0 * west})).collections if isinstance(each, Quiver)]
    assert_allclose(
        [arrows.U, arrows.V], 10 * np.array([-arrows.Y, arrows.X]) / np.hypot(arrows.X, arrows.Y), atol=0.05
    )


def test_components_share_their_colours():
    z = globe(10, smooth)
    _, u, v = xr.Dataset({"t": z, "u10": 9 * z, "v10": z}).pinterp.plot().axes
    assert u.collections[0].get_clim() == v.collections[0].get_clim() == (-abs(9 * z).max(), abs(9 * z).max())


def test_bearings_get_a_scale_that_closes():
    mesh = drawn(
        on_grid([0, 1], [0, 1], lambda lat, lon: 360 * lat - 1 + 0 * lon)
        .rename("wind_dir")
        .assign_attrs(units="degree")
    ).collections[0]
    assert_array_equal(mesh.get_array(), 359)
    assert_allclose(mesh.to_rgba(359), mesh.to_rgba(1), atol=0.02)


def test_classes_get_a_legend():
    attrs = {"flag_values": [10, 20, 70], "flag_meanings": "open_water bare $ice$"}
    axes = drawn(xr.DataArray([[10, 70], [70, 10]], {"lat": [0, 1], "lon": [0, 1]}, attrs=attrs))
    assert [each.get_text() for each in axes.get_legend().texts] == ["open water", r"\$ice\$"]
    assert axes.get_legend().get_patches()[1].get_facecolor() == axes.collections[0].to_rgba(70)


def test_dots_shrink_where_stations_crowd():
    rng = np.random.default_rng(0)
    lat, lon = np.concatenate([rng.uniform(0, 50, (2, 60)), rng.uniform(20, 22, (2, 300))], axis=1)
    sizes = drawn(stations(lat, lon, lat)).collections[0].get_sizes()
    assert np.median(sizes[:60]) > 9 * np.median(sizes[60:])


def test_colours_and_titles_can_be_chosen():
    source = (globe(10, smooth) + 9).rename("z").assign_coords(time=pd.Timestamp("2024-03-01T06"), level=850)
    assert (axes := drawn(source, cmap="magma", vmin=8, vmax=9)).get_title() == "z, 2024-03-01 06:00, level 850"
    assert (axes.collections[0].get_clim(), axes.collections[0].cmap.name) == ((8, 9), "magma")
    assert (axes := drawn(source, norm=colors.LogNorm(), title="$a", colorbar=False)).get_title() == r"\$a"
    assert (type(axes.collections[0].norm), axes.child_axes) == (colors.LogNorm, [])


@pytest.mark.parametrize("values", [np.nan, 0.0, np.inf])
@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (3, 4)])
def test_blank_constant_and_tiny_maps(values, shape):
    source = xr.DataArray(np.full(shape, values), {"lat": np.arange(shape[0]), "lon": np.arange(shape[1])})
    assert drawn(source).get_xlim() == (-0.5, shape[1] - 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cmap": "virdis"}, "viridis"),
        ({"vmin": 2, "vmax": 1}, "lower first"),
        ({"bounds": (0, 100, 10, 120)}, "swapped"),
        ({"variable": "q"}, "no variable 'q'"),
        ({"ax": "z"}, "variable="),
        ({"variable": "cube"}, r"isel\(time=0\)"),
    ],
)
def test_bad_input(options, message):
    source = xr.Dataset({"z": globe(30, smooth), "cube": globe(30, smooth).expand_dims(time=2)})
    with pytest.raises(XinterpError, match=message):
        source.pinterp.plot(**{"variable": "z"} | options)


def test_the_commands_choose_a_step_and_colours(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = xr.DataArray([[1.0, 2], [3, 4]], {"time": pd.date_range("2024", periods=2), "level": [850, 500]})
    xr.Dataset({"t": steps * globe(30, smooth), "ground": globe(30, smooth)}).to_netcdf("in.nc")
    figures = []
    monkeypatch.setattr("xinterp.cli.pictures.save", lambda figure, _: figures.append(figure))
    looks = "--plot", "a.png", "--cmap", "gray", "--range", -9, 5, "--plot-at", "level=1", "--plot-time"
    run("info", "in.nc", *looks, "2024-01-01T20")
    run("regrid", "in.nc", "-o", "out.nc", "--like", "in.nc", *looks, -1)
    for figure in figures:
        assert [each.get_title() for each in figure.axes] == ["t, 2024-01-02, level 500", "ground"]
        assert_allclose((mesh := figure.axes[0].collections[0]).get_array(), 4 * globe(30, smooth), atol=1e-12)
        assert (mesh.get_clim(), mesh.cmap.name) == ((-9, 5), "gray")
    assert "--cmap" not in xr.load_dataset("out.nc").history
    assert "0 to 1" in run("info", "in.nc", *looks, 5, ok=False).output
    assert "Add --plot" in run("info", "in.nc", "--cmap", "gray", ok=False).output
    assert (
        "no colour map"
        in run("regrid", "in.nc", "-o", "b.nc", "--step", 5, "--plot", "b.png", "--cmap", "x", ok=False).output
    )
    assert not (tmp_path / "b.nc").exists()


@pytest.mark.parametrize("variable", [None, "z"])
def test_a_ugrid_mesh_shows_its_faces(variable):
    mesh = ugrid([0, 0, 10, 10], [0, 10, 10, 0], np.array([[0, 1, 2], [0, 2, 3]]), [1.5, 2.5], "face")
    lat, lon, values = image_of(drawn(mesh, variable=variable))
    inside = (abs(lat - 5) < 4.5) & (abs(lon - 5) < 4.5) & (abs(lat - lon) > 0.3)
    assert_array_equal(values[inside], np.where(lon > lat, 1.5, 2.5)[inside])


def test_means_over_regions_borrow_their_outlines():
    ring = [[10, 0], [40, 0], [40, 20], [10, 20], [10, 0]]
    areas = xinterp.regions({"type": "Polygon", "coordinates": [ring]})
    means = globe(5, smooth).pinterp.regrid(areas, "conservative")
    lat, lon, values = image_of(means.pinterp(grid=areas).plot().axes[0])
    assert_array_equal(values[(abs(lat - 10) < 9.9) & (abs(lon - 25) < 14.9)], means.item())


@pytest.mark.parametrize("order", [1, -1])
def test_a_region_within_another_shows_its_own_value(order):
    rings = [[[low, low], [high, low], [high, high], [low, high], [low, low]] for low, high in ((10, 20), (0, 40))]
    features = [{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [each]}} for each in rings[::order]]
    areas = xinterp.regions({"type": "FeatureCollection", "features": features})
    lat, lon, values = image_of(drawn(areas.assign(z=("region", [1.5, 2.5][::order]))))
    assert_array_equal([values.flat[np.hypot(lat - each, lon - each).argmin()] for each in (15, 30)], [1.5, 2.5])


def test_a_scale_may_be_named():
    rain = globe(10, lambda lat, lon: 0 * lon + 10 ** (lat / 85))
    norm = drawn(rain, norm="log", vmax=1000).collections[0].norm
    assert isinstance(norm, colors.LogNorm)
    assert_allclose([norm.vmin, norm.vmax], [rain.min(), 1000])
    for values, name, words in ((rain, "logg", "is no scale"), (-rain, "log", "above zero")):
        with pytest.raises(XinterpError, match=words):
            values.pinterp.plot(norm=name)


def test_a_mask_has_a_legend():
    legend = drawn(globe(10, lambda lat, lon: lat + 0 * lon) > 0).get_legend()
    assert [each.get_text() for each in legend.get_texts()] == ["false", "true"]


@pytest.mark.parametrize("codes", [[10, 20], [0, 10, 20]])
def test_classes_take_their_flag_colours(codes):
    cover = globe(10, lambda lat, lon: 10 + 10 * (lat + 0 * lon > 0)).astype("u1")
    cover.attrs = {"flag_values": codes, "flag_meanings": "a b c"[: 2 * len(codes)], "flag_colors": "#ff0000 #0000ff"}
    keys = drawn(cover).get_legend().get_patches()
    assert [colors.to_hex(each.get_facecolor()) for each in keys] == ["#ff0000", "#0000ff"]


@pytest.mark.parametrize(("backend", "stays"), [("inline", False), ("widget", True)])
def test_a_notebook_shows_a_picture_once(monkeypatch, backend, stays):
    figure = globe(30, smooth).pinterp.plot(pyplot.subplots()[1], coastlines=False)
    monkeypatch.setattr(pyplot, "get_backend", lambda: backend)
    assert figure._repr_mimebundle_(include=None, exclude=None) is None
    assert pyplot.fignum_exists(figure.number) == stays


def test_a_listed_class_keeps_its_colour_from_map_to_map():
    cover = globe(10, lambda lat, lon: 1 + (lat + 0 * lon > 0)).astype("u1")
    cover.attrs = {"flag_values": [1, 2], "flag_meanings": "south north"}
    whole, north = (drawn(each).get_legend().get_patches() for each in (cover, cover.where(cover.lat > 0, drop=True)))
    assert north[0].get_facecolor() == whole[1].get_facecolor() != whole[0].get_facecolor()


def test_a_pair_is_still_known_after_it_was_turned():
    wind = xr.Dataset({f"{each}wnd": globe(10, smooth).assign_attrs(long_name=f"mean {each} wind") for each in "uv"})
    axes = drawn(wind.pinterp(vectors=[("uwnd", "vwnd")]).regrid(20))
    assert any(isinstance(each, Quiver) for each in axes.collections)


def test_cartopy_shows_both_sides_of_the_date_line():
    from cartopy import crs

    pacific = xr.DataArray(np.tile([1.5, 2.5], (2, 1)), {"lat": [0, 10], "lon": [160, 200]})
    _, lon, values = image_of(drawn(pacific, ax=pyplot.figure().add_subplot(projection=crs.PlateCarree())))
    assert np.unique(values[abs(lon + 160) < 15]).tolist() == [2.5]
    assert np.unique(values[abs(lon - 160) < 15]).tolist() == [1.5]


def test_cartopy_shows_stations_of_any_longitude():
    from cartopy import crs

    axes = pyplot.figure().add_subplot(projection=crs.PlateCarree())
    stations(np.array([0.0, 5, 10]), np.array([250.0, 260, 280]), np.arange(3.0)).pinterp.plot_stations(ax=axes)
    assert_allclose(axes.collections[-1].get_offsets(), [[-110, 0], [-100, 5], [-80, 10]])


def test_cartopys_rotated_pole_is_turned():
    from cartopy import crs

    axes = pyplot.figure().add_subplot(projection=crs.RotatedPole(180, 40))
    y, x, values = image_of(drawn(globe(1, lambda lat, lon: lat + 0 * lon), ax=axes))
    y, x, pole = np.radians(y), np.radians(x), np.radians(40)
    lat = np.degrees(np.arcsin(np.sin(y) * np.sin(pole) + np.cos(y) * np.cos(x) * np.cos(pole)))
    assert_allclose(values, lat, atol=0.51)


def test_a_small_network_has_dots_of_one_size():
    lat, lon = np.random.default_rng(0).normal(0, 1, (2, 150)) ** 3
    assert np.ptp(drawn(stations(lat, lon, lat)).collections[0].get_sizes()) == 0


def test_dry_places_are_not_missing_on_a_log_scale():
    rain = xr.DataArray([[0, 1], [10, np.nan]], {"lat": [0, 1], "lon": [0, 1]})
    mesh = drawn(rain, norm="log").collections[0]
    assert_array_equal(mesh.to_rgba(mesh.get_array())[..., 3], [[1, 1], [1, 0]])
    assert mesh.get_clim() == (1, 10)


@pytest.mark.parametrize(("factor", "bounds"), [(np.nan, None), (1, (50, 0, 60, 1)), (1, (0, 50, 1, 60))])
def test_a_blank_map_says_so(factor, bounds):
    axes = drawn(factor * xr.DataArray([[0.5, 1], [2, 3]], {"lat": [0, 1], "lon": [0, 1]}), bounds=bounds)
    assert ([each.get_text() for each in axes.texts], axes.child_axes) == (["no values"], [])


def test_arrows_stand_apart_on_a_wide_map():
    west = globe(5, lambda lat, lon: 0 * lat + 10 + 0 * lon)
    (arrows,) = [each for each in drawn(xr.Dataset({"u": west, "v": 0 * west})).collections if isinstance(each, Quiver)]
    assert 0.6 < 10 / arrows.scale * np.unique(arrows.X).size < 1


def test_stations_need_axes():
    with pytest.raises(XinterpError, match="no matplotlib Axes"):
        xinterp.examples.stations().pinterp.plot_stations(ax="z")


def test_the_command_fills_its_regions(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ring = [[10, 0], [40, 0], [40, 20], [10, 20], [10, 0]]
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    source = globe(5, lambda lat, lon: 0 * lat + 7.5 + 0 * lon).expand_dims(time=pd.date_range("2024", periods=2))
    source.to_dataset(name="t").to_netcdf("in.nc")
    figures = []
    monkeypatch.setattr("xinterp.cli.pictures.save", lambda figure, _: figures.append(figure))
    run("regrid", "in.nc", "-o", "out.nc", "--regions", "a.geojson", "--method", "conservative", "--plot", "a.png")
    lat, lon, values = image_of(figures[0].axes[0])
    assert_allclose(values[(abs(lat - 10) < 9.9) & (abs(lon - 25) < 14.9)], 7.5)
    assert "--plot-time noon is" in run("info", "in.nc", "--plot", "a.png", "--plot-time", "noon", ok=False).output


def test_longitudes_stand_apart_in_a_small_panel():
    axes = drawn(globe(5, smooth), ax=pyplot.subplots(1, 3, figsize=(10, 3))[1][0], bounds=(-130, 20, -60, 55))
    boxes = [each.get_window_extent() for each in axes.get_xticklabels()]
    assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > 3
