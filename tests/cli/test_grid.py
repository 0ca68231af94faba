import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from tests.io.ionex.test_ionex import EXPECTED, ionex

REAL = {
    "ten_stations.csv": ("Value", []),
    "texas-wind.csv": ("air_temperature_c", []),
    "synop_global_2018-11-02T12.csv": ("t2m_K", []),
    "95031800_sao.cdf": ("T", ["--skip-invalid"]),
    "sao_1995-03-18T00.csv": ("T", ["--skip-invalid"]),
}


@pytest.fixture
def table(tmp_path):
    xinterp.examples.stations().to_dataframe().assign(name="x").to_csv(tmp_path / "s.csv", index=False)
    return tmp_path / "s.csv"


@pytest.mark.parametrize(
    ("flags", "method", "options"),
    [
        ([], "idw", {}),
        (["--neighbors", 3, "--power", 1, "--radius", 300], "idw", {"neighbors": 3, "power": 1, "radius": 300}),
        (["--method", "shepard", "--bounded", "--nq", 6], "shepard", {"bounded": True, "nq": 6}),
    ],
)
def test_gives_what_python_gives(run, table, tmp_path, flags, method, options):
    run("grid", table, "-o", tmp_path / "out.nc", "--step", 0.5, "--bounds", 121, 10, 131, 16, *flags)
    expected = getattr(xinterp.examples.stations().pinterp, method)(xinterp.grid(0.5, (121, 10, 131, 16)), **options)
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "out.nc"), expected)


def test_a_long_table_gives_a_map_for_each_time(run, tmp_path):
    (tmp_path / "s.csv").write_text("lat,lon,date,t\n0,0,1/2/2024,1\n9,9,1/2/2024,1\n0,0,1/3/2024,5\n")
    arguments = "grid", tmp_path / "s.csv", "-o", tmp_path / "out.nc", "--step", 3
    assert "--dayfirst or --monthfirst" in run(*arguments, ok=False).stderr
    run(*arguments, "--dayfirst")
    result = xr.load_dataarray(tmp_path / "out.nc")
    assert result.time.dt.month.values.tolist() == [2, 3]
    assert_allclose(result, np.broadcast_to([[[1]], [[5]]], (2, 3, 3)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--nq", 6], "--nq is not an option of idw"),
        (["--method", "shepard", "--nw", 30], "--nw 30 is out of range"),
        (["--var", "valeu"], "Did you mean 'value'"),
        (["--var", "name"], "'name'"),
    ],
)
def test_mistakes(run, table, tmp_path, flags, message):
    assert message in run("grid", table, "-o", tmp_path / "out.nc", "--step", 1, *flags, ok=False).stderr
    assert not (tmp_path / "out.nc").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::xinterp.XinterpWarning")
@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize("method", [["idw"], ["shepard", "--bounded", "--duplicates", "mean"]], ids=str)
def test_every_real_file_grids(run, shared, tmp_path, name, method):
    assert {path.name for path in (shared / "stations").iterdir()} == set(REAL)
    variable, flags = REAL[name]
    run("grid", shared / "stations" / name, "-o", tmp_path / "out.nc", "--step", 2, "--method", *method, *flags)
    data = xinterp.open_stations(shared / "stations" / name, skip_invalid=True)[variable]
    result = xr.load_dataset(tmp_path / "out.nc")[variable]
    assert result.dims == ("lat", "lon")
    assert result.notnull().mean() > 0.8
    assert data.min() <= result.min() < result.max() <= data.max()


def test_the_nodes_of_an_ionex_file_serve_as_stations(run, tmp_path):
    (tmp_path / "day.20i").write_text(ionex())
    xinterp.points([0, -60], [40, -100]).to_netcdf(tmp_path / "like.nc")
    command = "grid", tmp_path / "day.20i", "-o", tmp_path / "out.nc", "--like", tmp_path / "like.nc"
    assert "is IONEX" in run(*command, "--skip-invalid", ok=False).stderr
    run(*command)
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").tec, EXPECTED[:, [1, 2], [11, 4]], rtol=1e-12)
