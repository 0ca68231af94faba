"""Kriging, bins, the tolerance and --validate, from ``xinterp grid``."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.support import smooth

GRID = "--step", 2, "--bounds", 0, 30, 40, 60
TARGET = xinterp.grid(2, (0, 30, 40, 60))


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    lat, lon, height = rng.uniform((30, 0, 0), (60, 40, 2000), (150, 3)).T
    t = 10 * smooth(lat, lon) - 0.0065 * height + rng.normal(0, 0.1, 150)
    pd.DataFrame({"lat": lat, "lon": lon, "height": height, "t": t}).to_csv(tmp_path / "s.csv", index=False)
    return tmp_path / "s.csv"


@pytest.fixture
def gridded(run, tmp_path):
    def call(*arguments):
        run("grid", *arguments, "-o", tmp_path / "out.nc", "--overwrite")
        return xr.load_dataset(tmp_path / "out.nc")

    return call


@pytest.mark.parametrize(
    ("flags", "method", "options"),
    [
        ("", "krige", {}),
        ("--error --neighbors 9", "krige", {"error": True, "neighbors": 9}),
        (
            "--error --variogram spherical,sill=4,range=900,nugget=0.5",
            "krige",
            {"error": True, "variogram": {"model": "spherical", "sill": 4, "range": 900, "nugget": 0.5}},
        ),
        ("", "bin", {}),
        ("--statistic count", "bin", {"statistic": "count"}),
        ("--tolerance 1e-3", "idw", {"tolerance": 1e-3}),
    ],
)
def test_gives_what_python_gives(gridded, table, flags, method, options):
    expected = getattr(xinterp.open_stations(table).pinterp, method)(TARGET, **options)
    xr.testing.assert_equal(gridded(table, *GRID, "--method", method, *flags.split()), expected)


def test_a_variogram_from_a_file(gridded, run, table, tmp_path):
    stations = xinterp.open_stations(table)
    (fitted := stations.t.pinterp.variogram().assign(exponent=0.5)).to_netcdf(tmp_path / "fit.nc")
    flags = table, *GRID, "--method", "krige", "--variogram", tmp_path / "fit.nc"
    assert_allclose(gridded(*flags).t, stations.t.pinterp.krige(TARGET, variogram=fitted))
    run("grid", *flags, "-o", tmp_path / "fit.nc", "--overwrite", ok=False)


@pytest.mark.parametrize("flags", [(), ("--var", "t"), ("--bounds", 10, 40, 30, 55)], ids=str)
def test_a_drift_from_another_file(gridded, table, tmp_path, flags):
    uneven = TARGET.isel(lat=[0, 1, 3, 6, 7, 9, 14])
    terrain = uneven.assign(orog=(("time", "lat", "lon"), np.random.default_rng(0).uniform(0, 2000, (1, 7, 20))))
    terrain.to_netcdf(tmp_path / "dem.nc")
    drift = "--drift", "height", "--target-drift", "orog"
    found = gridded(table, "--like", tmp_path / "dem.nc", "--method", "krige", *drift, *flags)
    expected = xinterp.open_stations(table).pinterp.krige(terrain.rename(orog="height"), drift="height")
    assert_allclose(found.t, expected.t.sel(lat=found.lat, lon=found.lon))


def test_bins_in_regions(gridded, table, tmp_path):
    box = {"type": "Polygon", "coordinates": [[(0, 30), (20, 30), (20, 60), (0, 60), (0, 30)]]}
    (tmp_path / "r.geojson").write_text(json.dumps(box))
    found = gridded(table, "--regions", tmp_path / "r.geojson", "--method", "bin", "--statistic", "max")
    assert_allclose(found.t, pd.read_csv(table).query("lon < 20").t.max())


def test_a_swath(gridded, table, tmp_path):
    swath = xinterp.open_stations(table).coarsen(station=10).construct(station=("scan", "pixel"))
    swath.to_netcdf(tmp_path / "swath.nc")
    xr.testing.assert_equal(gridded(tmp_path / "swath.nc", *GRID, "--method", "bin"), swath.pinterp.bin(TARGET))


def test_a_real_swath(gridded, shared):
    path = shared / "satellite/ascat_l2.nc"
    found = gridded(path, "--step", 1, "--method", "bin", "--statistic", "count", "--var", "wind_speed")
    assert found.wind_speed.sum() == xr.load_dataset(path).wind_speed.count()


def rows_of(text):
    lines = [line.split(maxsplit=6) for line in text.splitlines() if "--method" in line]
    return {line[6]: line[:6] for line in lines}


def test_validate_ranks_the_methods_on_merged_reports(run, gridded, table):
    frame = pd.read_csv(table)
    stations = xinterp.open_stations(table)
    pd.concat([frame.assign(t=frame.t + (frame.index < 50)), frame[:50].assign(t=frame.t - 1)]).to_csv(
        table, index=False
    )
    rows = rows_of(run("grid", table, "--validate", "--var", "t", "--drift", "height", "--power", 3).stdout)
    assert next(iter(rows)) == "--method krige --drift height"
    for flags, method, options in (
        ("--method krige --drift height", "krige", {"drift": "height"}),
        ("--method krige", "krige", {}),
        ("--method idw --neighbors 12 --power 3", "idw", {"neighbors": 12, "power": 3}),
        ("--method shepard --bounded --duplicates mean", "shepard", {"bounded": True}),
    ):
        sizes = abs(stations.pinterp.cross_validate(method, **options).t)
        expected = sizes.mean(), (sizes**2).mean() ** 0.5, sizes.median(), sizes.max(), sizes.count()
        assert_allclose(np.array(rows[flags][:5], float), expected, rtol=1e-3)
    assert rows["--method krige"][5] in ("67%", "68%", "69%")
    assert gridded(table, *GRID, *shlex.split("--method shepard --bounded --duplicates mean")).t.notnull().any()


def test_validate_says_why_a_method_cannot_serve_and_still_writes(run, tmp_path):
    (tmp_path / "s.csv").write_text("lat,lon,date,t\n0,0,2024-01-01,1\n9,9,2024-01-01,2\n0,0,2024-01-02,5\n")
    printed = run("grid", tmp_path / "s.csv", "--validate", "-o", tmp_path / "out.nc", "--step", 3).stdout
    assert "shepard: Shepard's method needs at least 6" in printed
    assert rows_of(printed)["--method idw"][:5] == ["1", "1", "1", "1", "2"]
    assert (tmp_path / "out.nc").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--step 1 --error", "--error is not an option of idw here. It is for --method krige"),
        ("--step 1 --method krige --power 2", "It is for --method idw"),
        ("--step 1 --method krige --drift height", "with --like FILE"),
        ("--step 1 --method krige --target-drift z", "Add --drift"),
        ("--step 1 --method krige --variogram fit.nc", "neither a file nor a model"),
        ("--step 1 --method krige --variogram spherical,sill=1", "lacks 'range'"),
        ("--step 1 --method bin --statistic mode", "Unknown statistic 'mode'"),
        ("--step 1 --tolerance 5", "--tolerance 5.0 is not a share"),
    ],
)
def test_refusals(run, table, tmp_path, flags, message):
    assert message in run("grid", table, "-o", tmp_path / "out.nc", *flags.split(), ok=False).stderr
    assert not (tmp_path / "out.nc").exists()


def test_only_validate_needs_no_output(run, table):
    assert "Missing option '-o'" in run("grid", table, "--step", 1, ok=False).stderr
    assert "Did you mean 'height'" in run("grid", table, "--validate", "--drift", "heigt", ok=False).stderr


def test_validate_suggests_a_drift_that_var_leaves_out_and_takes_the_flags_of_bin(run, table):
    assert (
        "Did you mean 'height'" in run("grid", table, "--validate", "--var", "t", "--drift", "heigt", ok=False).stderr
    )
    assert "--method krige" in run("grid", table, "--validate", "--method", "bin", "--statistic", "max").stdout


def test_a_pair_of_steps_reaches_the_outermost_stations(gridded, tmp_path):
    (tmp_path / "s.csv").write_text("lat,lon,t\n0,0,1\n4.2,8.4,2\n")
    found = gridded(tmp_path / "s.csv", "--step", "2,4")
    assert_allclose([found.lat, found.lon], [[1, 3, 5], [2, 6, 10]])


def test_latitude_as_the_drift_needs_no_other_file(gridded, table):
    pd.read_csv(table).eval("t = 3 * lat").to_csv(table, index=False)
    found = gridded(table, *GRID, "--method", "krige", "--drift", "lat", "--var", "t")
    assert_allclose(found.t - 3 * found.lat, 0, atol=1e-9)
