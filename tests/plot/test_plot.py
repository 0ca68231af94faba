"""What the pictures show is read back from their figures."""

import sys

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.scatter.clouds import on_plane, stations
from tests.support import on_grid, smooth
from xinterp import XinterpError

FOF2 = xinterp.examples.fof2()


def drawn(figure):
    """Text is parsed only when it is drawn."""
    figure.canvas.draw()
    return figure.axes


def cube(time):
    return xr.concat([FOF2.roll(lon=hour) * (1 + hour / 9) for hour in range(8)], "time").assign_coords(time=time)


def test_the_modes_of_a_map_are_its_factors():
    stored = FOF2[::-1].pinterp.eof(8)
    axes = drawn(stored.pinterp.plot_modes())
    assert len(axes) == 12
    assert_array_equal(axes[2].lines[0].get_xydata().T, [FOF2.lon, stored.U_p.sel(mode=2)])
    assert_array_equal(axes[3].lines[0].get_xydata().T, [FOF2.lat, stored.V_p.sel(mode=2)[::-1]])
    assert [axes[-2].get_xlabel(), axes[-1].get_xlabel()] == ["Longitude (°E)", "Latitude (°N)"]
    assert axes[1].get_ylabel() == "V1 (MHz)"


def test_the_modes_of_a_compressed_map_multiply_to_it():
    stored = FOF2.pinterp.compress(1.0)
    curves = [axes.lines[0].get_ydata() for axes in drawn(stored.pinterp.plot_modes(20))]
    assert_allclose(np.transpose(curves[1::2]) @ curves[::2], FOF2, atol=1.0)
    bars = drawn(stored.pinterp.plot_spectrum())[1].patches
    assert sum(bar.get_height() for bar in bars) == stored.coefficient_count


@pytest.mark.slow
@pytest.mark.parametrize(
    "time",
    [
        pd.date_range("2024", periods=8),
        xr.date_range("2024", periods=8, calendar="360_day"),
        list("abcdefgh"),
        range(8),
    ],
)
def test_a_pattern_times_its_amplitude_is_the_mode(time):
    stored = cube(time).pinterp.eof(2, dim="time")
    pattern, series = drawn(stored.pinterp.plot_modes())[:2]
    amplitude = series.lines[0].get_ydata()
    assert np.std(amplitude, ddof=1) == pytest.approx(1)
    assert_allclose(amplitude[3] * pattern.collections[0].get_array(), stored.U_p[3, 0] * stored.V_p[0])
    shares = drawn(stored.pinterp.plot_spectrum())[1].lines[0].get_ydata()
    assert shares[1] == pytest.approx(100 * stored.explained_variance_ratio.sum())


def test_the_spectrum_is_the_squared_singular_values():
    spectrum, errors = drawn(FOF2.pinterp.eof(6).pinterp.plot_spectrum())
    assert_allclose(spectrum.lines[0].get_ydata(), np.linalg.svd(FOF2.values, compute_uv=False)[:6] ** 2)
    assert (spectrum.get_ylabel(), errors.get_ylabel()) == ("Eigenvalue (MHz²)", "Error (MHz)")


@pytest.mark.slow
@pytest.mark.parametrize("source", [FOF2, FOF2.T, FOF2[::-1], FOF2.to_dataset(), FOF2.chunk(lat=7)])
def test_residuals_and_their_dots(source):
    left, sizes, right = np.linalg.svd(FOF2.values, full_matrices=False)
    expected = left[:, :6] * sizes[:6] @ right[:6] - FOF2.values
    axes = drawn(FOF2.pinterp.eof(6).pinterp.plot_residuals(source, threshold=0.3))[0]
    assert_allclose(axes.collections[0].get_array(), expected, atol=1e-10)
    assert -axes.collections[0].norm.vmin == axes.collections[0].norm.vmax
    rows, columns = np.nonzero(np.abs(expected) > 0.3)
    assert_array_equal(axes.lines[0].get_xydata().T, [FOF2.lon[columns], FOF2.lat[rows]])
    assert f"{rows.size} nodes above 0.3" in axes.get_title()


def test_a_stack_shows_its_largest_residuals_and_needs_the_same_maps():
    source = cube(range(8))
    stored = source.pinterp.eof(3)
    largest = drawn(stored.pinterp.plot_residuals(source))[0].collections[0].get_array().max()
    assert largest == pytest.approx(stored.max_error.max())
    for other in (source[:4], source[0], source.assign_coords(time=range(1, 9))):
        with pytest.raises(XinterpError, match="Select the same maps"):
            stored.pinterp.plot_residuals(other)
    with pytest.raises(XinterpError, match=r"\.isel\(time=0\)"):
        stored.pinterp.plot_modes()
    assert len(drawn(stored.isel(time=[2]).pinterp.plot_modes())) == 6


@pytest.mark.slow
def test_a_constant_map_can_be_drawn():
    for source in (0 * FOF2, 0 * FOF2 + 3):
        for stored in (source.pinterp.eof(2).pinterp, source.pinterp.compress(0.1).pinterp):
            assert all(map(drawn, (stored.plot_modes(), stored.plot_spectrum(), stored.plot_residuals(source))))


def test_stations_lie_on_a_map_in_any_longitude_convention():
    over = on_grid([-10, 0, 10], [0, 10, 340, 350], smooth)
    axes = drawn(stations([0, 5, 2], [355, 5, -12], [1.0, 2.0, np.nan]).pinterp.plot_stations(over))[0]
    mesh, crosses, halos, dots = axes.collections
    assert_array_equal(halos.get_offsets(), dots.get_offsets())
    assert axes.get_xlim() == (-25, 15)
    assert_array_equal(mesh.get_array(), over[:, [2, 3, 0, 1]])
    assert_array_equal(dots.get_offsets(), [[-5, 0], [5, 5]])
    assert_array_equal(crosses.get_offsets(), [[-12, 2]])
    assert dots.norm is mesh.norm


def test_stations_across_the_antimeridian_stay_together():
    _, axes = pyplot.subplots()
    assert stations([0, 1], [179, -179], [1.0, 2.0]).pinterp.plot_stations(ax=axes) is axes.figure
    assert_array_equal(axes.collections[0].get_offsets(), [[179, 0], [181, 1]])


def test_stations_on_a_projected_map():
    source = stations([80, 70], [0, 100], [1.0, 2.0])
    over = source.pinterp.idw(xinterp.grid(5e5, (-3e6, -3e6, 3e6, 3e6), crs="EPSG:3413"))
    axes = drawn(source.pinterp.plot_stations(over))[0]
    expected = pyproj.Transformer.from_crs(4326, 3413).transform([80, 70], [0, 100])
    assert_allclose(axes.collections[1].get_offsets().T, expected, atol=1e-3)
    assert "30°W" in [each.get_text() for each in axes.get_xticklabels()]


def test_a_users_text_is_no_formula():
    source = stations([0, 1], [0, 1], [1.0, 2.0]).assign_attrs(long_name=r"$a_ \b$", units="US$ per $")
    (axes,) = drawn(source.pinterp.plot_stations())
    assert axes.child_axes[0].get_ylabel() == r"\$a_ \b\$ (US\$ per \$)"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FOF2.pinterp.plot_modes(), "not a stored decomposition"),
        (lambda: FOF2.pinterp.eof(2).pinterp.plot_modes(0), "modes=0"),
        (lambda: FOF2.pinterp.eof(2).pinterp.plot_residuals(FOF2.values), "no coordinates"),
        (lambda: FOF2.pinterp.eof(2).pinterp.plot_residuals(FOF2, threshold=-1), "threshold=-1"),
        (lambda: stations([0, 1], [0, 1], np.ones((3, 2))).pinterp.plot_stations(), "stacked along 'time'"),
        (lambda: stations([0, 1], [0, 1], ["a", "b"]).pinterp.plot_stations(), "real numbers"),
        (lambda: on_plane([0, 1], [0, 1], [1, 2]).pinterp.plot_stations(FOF2), "both on a plane"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(XinterpError, match=message):
        call()


@pytest.mark.slow
def test_each_command_draws_what_it_wrote(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cube(pd.date_range("2024", periods=8))[:2].to_dataset().to_netcdf("in.nc")
    (tmp_path / "table.csv").write_text("lat,lon,a,b\n1,2,3,4\n5,7,6,\n3,9,-6,1\n")
    commands = [
        ["regrid", "in.nc", "--step", 5],
        ["regrid", "in.nc", "--step", 5e5, "--crs", "EPSG:3413", "--bounds", -3e6, -3e6, 3e6, 3e6],
        ["grid", "table.csv", "--step", 0.5],
        ["compress", "in.nc", "--max-error", 2],
        ["expand", "3.nc", "--step", 5],
    ]
    for number, command in enumerate(commands):
        run(*command, "-o", f"{number}.nc", "--plot", f"{number}.png")
        assert len(np.unique(imread(f"{number}.png").reshape(-1, 4), axis=0)) > 100
        assert "--plot" not in xr.load_dataset(f"{number}.nc").history


def test_a_picture_that_cannot_be_written_is_refused_first(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FOF2.to_netcdf("in.nc")
    FOF2.to_netcdf("two.nc")
    (tmp_path / "old.png").write_text("kept")
    flags = "regrid", "in.nc", "--step", 5, "-o"
    assert "--overwrite" in run(*flags, "out.nc", "--plot", "old.png", ok=False).output
    assert ".png, .pdf, .svg" in run(*flags, "out.nc", "--plot", "new", ok=False).output
    assert "place of the output" in run(*flags, "out.png", "--plot", "out.png", ok=False).output
    assert "one output" in run(*flags, "out/", "two.nc", "--plot", "new.png", ok=False).output
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in run(*flags, "out.nc", "--plot", "new.png", ok=False).output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.nc", "old.png", "two.nc"]
    assert (tmp_path / "old.png").read_text() == "kept"


def test_stations_over_another_quantity_get_their_own_colours():
    source = stations([0, 5], [10, 20], [290.0, 300.0]).assign_attrs(units="K")
    (axes,) = drawn(source.pinterp.plot_stations(FOF2))
    mesh, _, dots = axes.collections
    assert [mesh.get_clim(), dots.get_clim()] == [(FOF2.min(), FOF2.max()), (290, 300)]
    assert axes.child_axes[0].get_ylabel().endswith("(MHz)")
    assert axes.child_axes[1].get_xlabel().endswith("(K)")


def test_residuals_of_another_step_or_quantity_are_refused():
    source = cube(range(8))
    with pytest.raises(XinterpError, match="Select the same maps"):
        source.pinterp.eof(3).isel(time=3).pinterp.plot_residuals(source[0])
    with pytest.raises(XinterpError, match="'MHz'.*'Pa'"):
        FOF2.pinterp.eof(3).pinterp.plot_residuals(FOF2.assign_attrs(units="Pa"))
    with pytest.raises(XinterpError, match="one step"):
        source.pinterp.eof(3, dim="time").isel(time=0).pinterp.plot_modes()
