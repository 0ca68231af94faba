import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.support import forbid_computing, globe, on_grid, smooth
from xinterp import XinterpError

FOF2 = xinterp.examples.fof2()
STORED = Path(__file__).parent / "stored"
CIRCLE = np.arange(0, 360, 10.0)
GRIDS = {
    "cells": (np.arange(-87.5, 90, 5), CIRCLE),
    "nodes, descending, repeated seam": (np.arange(90, -91, -5), np.arange(180, -181, -10)),
    "padded": (np.arange(95, -96, -5), np.arange(-10, 371, 10)),
    "padded cells": (np.arange(-92.5, 93, 5), np.arange(-185, 186, 10)),
    "no pole rows, odd columns": (np.arange(87.5, -88, -2.5), np.arange(35) * 360 / 35 + 1),
    "Gaussian": (np.degrees(np.arcsin(np.polynomial.legendre.leggauss(40)[0])), CIRCLE),
    "uneven": (np.r_[-87:-24:9, -24:24:3, 24:90:9], np.r_[0:180:6, 180:360:12]),
    "float32, step that does not divide": (np.arange(-89, 90, 4.3, dtype="f4"), np.arange(0, 357, 7, dtype="f4")),
}


def even_in_colatitude(lat, lon):
    """Smooth, and of the kind that the series can follow: flat in latitude at the poles."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.exp(np.sin(lat)) + np.cos(lat) ** 2 * np.sin(2 * lon + np.sin(lat)) + np.cos(lat) ** 4 * np.cos(4 * lon)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("basis", "tolerance"), [("fourier", 2e-3), ("spline", 4e-3)])
def test_every_layout_returns_its_nodes_and_follows_the_function_between(grid, basis, tolerance):
    source = on_grid(*GRIDS[grid], even_in_colatitude)
    stored = source.pinterp.eof(6)
    xr.testing.assert_allclose(stored.pinterp.reconstruct(basis=basis), stored.pinterp.reconstruct(), rtol=0, atol=1e-9)
    between = stored.pinterp.reconstruct(xinterp.grid(1.5, registration="node"), basis=basis)
    assert_allclose(between, even_in_colatitude(between.lat, between.lon), rtol=0, atol=tolerance)


def test_uneven_latitudes_do_not_ring_even_when_cut_short():
    lat = np.r_[-85.5:-24:9, -22.5:23:3, 31.5:90:9]
    for tolerance in (None, 0.15, 1e-6):
        values = FOF2.sel(lat=lat).pinterp.eof(9, lat_tolerance=tolerance).pinterp.reconstruct(FOF2)
        assert abs(values - FOF2).max() < 0.6


@pytest.mark.parametrize("basis", ["fourier", "spline"])
def test_points_equal_the_grid_in_either_longitude_convention(basis):
    stored = FOF2.pinterp.eof(6)
    grid = stored.pinterp.reconstruct(xinterp.grid(20), basis=basis)
    sites = stored.pinterp.reconstruct(xinterp.points(grid.lat.values[:, None], grid.lon.values + 360), basis=basis)
    assert_allclose(sites, grid, atol=1e-12)
    assert stored.pinterp.reconstruct(xinterp.points(20, -170), basis=basis) == pytest.approx(
        grid.sel(lat=20, lon=-170)
    )


# A cosine series is flat at the edges. The slope that it misses there, 0.04 a node, fades as one over the distance.
@pytest.mark.parametrize(("basis", "tolerance"), [("fourier", 0.04 / 15), ("spline", 1e-4)])
def test_a_regional_map_is_nan_outside(basis, tolerance):
    stored = on_grid(np.arange(10, 41), np.r_[340:360, 0:21], smooth).pinterp.eof(5)
    lat, lon = np.array([25.5, 25.5, 10, 9.9, 25, 25, np.nan]), np.array([-0.5, 359.5, 20, 0, 20.1, 180, 0])
    values = stored.pinterp.reconstruct(xinterp.points(lat, lon), basis=basis)
    assert_allclose(values[:3], smooth(lat, lon)[:3], atol=tolerance)
    assert np.isnan(values[3:]).all()


def test_a_plane():
    source = on_grid(np.arange(20) * 100, np.arange(30) * 100, lambda y, x: x * y).rename(lat="y", lon="x")
    assert source.pinterp.eof(1).pinterp.reconstruct(xinterp.points(950, 1450), basis="spline") == pytest.approx(
        950 * 1450
    )


def test_a_large_result_is_lazy():
    stored = FOF2.pinterp.eof(6)
    with forbid_computing():
        huge = stored.pinterp.reconstruct(0.004)
    assert huge.shape == (45_000, 90_000)
    corner = huge[:2, :3]
    assert_allclose(corner, stored.pinterp.reconstruct(corner))


def test_a_file_round_trips_with_the_maps_name_and_attributes(tmp_path):
    source = xr.concat([FOF2, FOF2 + 1], "time").rename(lat="Latitude").assign_coords(height=300)
    stored = source.pinterp.eof()
    for file_format in ("NETCDF4", "NETCDF3_CLASSIC"):
        stored.to_netcdf(tmp_path / "eof.nc", format=file_format)
        with xr.open_dataset(tmp_path / "eof.nc") as reopened:
            values = reopened.pinterp.reconstruct()
        xr.testing.assert_allclose(values, source)
        assert (values.name, values.attrs) == (source.name, source.attrs)


@pytest.mark.parametrize(("name", "error"), [("v1_modes", 0.4762), ("v1_compressed", 0.51), ("v1_space_time", 1e-9)])
def test_stored_files_of_every_version_keep_opening(name, error):
    values = xr.load_dataset(STORED / f"{name}.nc").pinterp.reconstruct()
    expected = FOF2[::10, ::4] * xr.DataArray([1, 2, 4], dims="time") if "time" in name else FOF2
    assert abs(values - expected).max(skipna=False) <= error


@pytest.mark.parametrize("source", [FOF2, FOF2[20:40, 3:12]], ids=["global", "regional"])
def test_the_manuals_plain_numpy_reads_a_file(tmp_path, source):
    manual = (Path(__file__).parents[2] / "docs/eof-files.md").read_text()
    names = {}
    exec(re.search(r"```python\n(import netCDF4.*?)```", manual, re.DOTALL)[1], names)
    for stored in (source.pinterp.eof(4), source.pinterp.compress(0.5)):
        stored.to_netcdf(tmp_path / "eof.nc")
        target = xinterp.grid(3, (50, -20, 160, 20))
        values = names["evaluate"](tmp_path / "eof.nc", target.lat.values, target.lon.values)
        assert_allclose(values, stored.pinterp.reconstruct(target), atol=1e-12)


def test_a_single_mode_can_be_picked():
    stored = FOF2.pinterp.eof(3)
    assert_allclose(stored.sel(mode=1).pinterp.reconstruct(), FOF2.pinterp.eof(1).pinterp.reconstruct())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.assign_attrs(xinterp_format="eof/2").pinterp.reconstruct(), "'eof/2'.*newer release"),
        (lambda s: globe().pinterp.reconstruct(), "not a stored decomposition"),
        (lambda s: s.assign_attrs(xinterp_source="{").pinterp.reconstruct(), "damaged"),
        (lambda s: s.pinterp.reconstruct(basis="splines"), "Did you mean 'spline'"),
        (lambda s: s.pinterp.reconstruct(1, basis="modes"), "own grid only"),
        (lambda s: s.drop_vars("U_p").pinterp.reconstruct(1, basis="spline"), "needs 'U_p'.*fourier"),
        (lambda s: s.pinterp.reconstruct(xinterp.points(121, 13)), "swapped"),
        (lambda s: s.pinterp.reconstruct(1e-6), "limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(XinterpError, match=message):
        call(FOF2.pinterp.eof(3))


def test_splines_do_not_run_on_past_a_cut_of_the_stored_form():
    cut = FOF2.pinterp.eof(3).isel(lat=slice(5, 12))
    assert_array_equal(cut.pinterp.reconstruct(xinterp.points([-65, 0], 0), basis="spline").isnull(), [False, True])


def test_a_cut_in_longitude_is_regional_for_splines():
    cut = FOF2.pinterp.eof(3).sel(lon=slice(0, 90))
    assert_array_equal(cut.pinterp.reconstruct(xinterp.points(10, [40, 200]), basis="spline").isnull(), [False, True])


@pytest.mark.parametrize("basis", ["fourier", "spline"])
@pytest.mark.parametrize(
    "lat",
    [
        np.r_[-90, -89.5, -80:91:10],
        np.r_[-90, -89.99, -80:0:10, -1e-7, 1e-7, 10:91:10],
        np.sort(np.r_[-90, 90, np.random.default_rng(0).uniform(-90, 90, 30)]),
    ],
    ids=["close at a pole", "coincident", "random"],
)
def test_rows_close_together_cause_no_ringing(lat, basis):
    """A cosine series is flat at a pole, which costs accuracy in the last cell, but must not spread from there."""
    source = on_grid(lat, CIRCLE, smooth)
    source += np.random.default_rng(0).normal(0, 1e-4, source.shape)
    series, bilinear = source.pinterp.eof().pinterp.reconstruct(1, basis=basis), source.pinterp.regrid(1)
    truth = smooth(series.lat, series.lon).sel(lat=slice(-80, 80))
    assert abs(series - truth).max() < abs(bilinear - truth).max()


@pytest.mark.parametrize("make", [lambda p, error: p.eof(max_error=error), lambda p, error: p.compress(error)])
def test_files_can_be_joined_if_they_share_a_grid(make):
    joined = xr.concat([make(FOF2.pinterp, 1), make(FOF2.pinterp, 0.5)], "day", join="outer")
    assert_allclose(abs(joined.pinterp.reconstruct() - FOF2).max(["lat", "lon"], skipna=False), joined.max_error)
    shifted = FOF2.assign_coords(lon=FOF2.lon - 180)
    with pytest.raises(XinterpError, match="different longitude conventions"):
        xr.concat([make(FOF2.pinterp, 1), make(shifted.pinterp, 1)], "day", join="outer").pinterp.reconstruct(5)
