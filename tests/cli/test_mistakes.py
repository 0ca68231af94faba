"""The slips that a new user makes must each name their cause."""

import dask.array
import numpy as np
import pytest
import xarray as xr

import xinterp
from tests.scatter.clouds import anywhere
from tests.support import globe
from xinterp.io.output import write_dataset

TABLE = "Longitude,Latitude,Value\n121,10,1\n125,16,2\n131,12,4\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text(TABLE)
    globe(name="z").to_netcdf("globe.nc")
    globe(name="z")[9:14, 2:9].to_netcdf("region.nc")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_table_of_numbers_is_not_taken_for_a_map(run, tmp_path, encoding):
    (tmp_path / "table.csv").write_text(TABLE, encoding)
    for command in (
        "regrid table.csv -o out.nc --step 1 --lat 10,16 --lon 121,131",
        "regrid globe.nc -o out.nc --like table.csv",
        "sample table.csv --at 12 125",
        "compress table.csv -o out.nc --max-error 1",
    ):
        assert "table of stations" in run(*command.split(), ok=False).stderr
    assert "Table of 3 stations" in run("info", "table.csv").stdout


@pytest.mark.parametrize("title", ["latitude longitude", "Rows: latitude, columns: longitude", "lat,lon"])
def test_a_map_whose_title_speaks_of_latitude_is_still_a_map(run, tmp_path, title):
    (tmp_path / "map.txt").write_text(f"{title}\n1,2,3,4,5\n6,7,8,9,10\n11,12,13,14,15\n")
    assert run("sample", "map.txt", "--lat", "0,2", "--lon", "0,4", "--at", 1, 2).stdout.split(",")[-1].strip() == "8.0"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("grid table.csv -o out.nc --step 1 --bounds 140 10 110 16", "covers 121 10 131 16 and the target"),
        ("grid table.csv -o out.nc --step 1 --bounds 121 -16 131 -10", "wholly outside"),
        ("sample region.nc --at 50 20", "cover 20 5 80 45"),
        ("regrid globe.nc -o out.png --step 30", "will be netCDF"),
        ("sample globe.nc --at 1 1 -o out.nc", "will be CSV"),
        ("regrid globe.nc -o out.nc --crs EPSG:3413 --step 10 --bounds -180 60 180 90", "look like degrees"),
    ],
)
def test_warnings(run, command, message):
    assert message in run(*command.split()).stderr


@pytest.mark.parametrize(
    "command",
    [
        "grid table.csv -o out.nc --step 1 --bounds -235 11 -230 13",
        "grid table.csv -o out.nc --like globe.nc",
        "grid table.csv -o out.nc --step 1 --bounds 125 0 -100 11",
        "sample region.nc --at 50 20 --at 20 50",
    ],
)
def test_no_false_alarm(run, command):
    assert run(*command.split()).stderr == ""


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("expand globe.nc -o out.nc", "globe.nc holds maps"),
        ("regrid globe.nc -o out.nc --step 1e5 --crs EPSG:3413", "Add --bounds"),
        ("regrid globe.nc -o out.nc --step 1 --bounds 0 30 10 30", "Widen the bounds"),
    ],
)
def test_errors(run, command, message):
    assert message in run(*command.split(), ok=False).stderr


def test_expanding_outside_the_map(run):
    run("compress", "region.nc", "-o", "small.nc", "--max-error", 1)
    assert "wholly outside" in run("expand", "small.nc", "-o", "out.nc", "--step", 1, "--bounds", 0, -20, 9, -9).stderr


def test_blending_small_integers_by_default(run):
    globe(name="code").astype("i1").to_netcdf("codes.nc")
    assert "--method nearest" in run("regrid", "codes.nc", "-o", "a.nc", "--step", 7).stderr
    assert run("regrid", "codes.nc", "-o", "b.nc", "--step", 7, "--method", "nearest").stderr == ""


def test_a_warning_from_a_worker_thread_names_the_flag(run, tmp_path):
    rows = zip(*anywhere(rng := np.random.default_rng(0), 12), rng.normal(size=12), strict=True)
    twins = "".join(f"{lat},{lon},{value}\n{lat + 0.01},{lon},{value + 1}\n" for lat, lon, value in rows)
    (tmp_path / "rough.csv").write_text(f"lat,lon,z\n{twins}")
    assert "Pass --bounded" in run("grid", "rough.csv", "-o", "out.nc", "--step", 5, "--method", "shepard").stderr


def test_the_bounds_of_cells_are_not_gridded():
    coords = {name: ("cell", [1.0, 2, 4], {"bounds": f"{name}_corners"}) for name in ("lat", "lon")}
    corners = {f"{name}_corners": (("cell", "corner"), np.ones((3, 3))) for name in coords}
    xr.Dataset({"z": ("cell", [1.0, 2, 3]), **corners}, coords).to_netcdf("cells.nc")
    assert list(xinterp.open_stations("cells.nc")) == ["z"]


@pytest.mark.parametrize(
    ("shape", "chunks"), [((3, 201, 201), (1, 200, 200)), ((4000, 30), (20, 30)), ((41, 120, 100), (1, 120, 100))]
)
def test_an_uncompressed_file_is_hardly_larger_than_its_values(tmp_path, shape, chunks):
    source = xr.DataArray(dask.array.ones(shape, chunks=chunks), name="z").to_dataset()
    write_dataset(source, tmp_path / "out.nc")
    assert (tmp_path / "out.nc").stat().st_size < 1.03 * source.nbytes
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc"), source)


def test_files_that_only_describe_a_grid(run, tmp_path):
    (tmp_path / "grid.txt").write_text("# gridID 1\ngridtype  = lonlat\nxsize = 4\nysize = 2\n")
    assert "CDO grid description" in run("regrid", "globe.nc", "-o", "out.nc", "--like", "grid.txt", ok=False).stderr
    (tmp_path / "Lat.txt").write_text("0 0 0\n1 1 1\n")
    flags = "-o", "out.nc", "--step", 1, "--lat", "0,1", "--lon", "0,2"
    assert "positions of an ITU map" in run("regrid", "Lat.txt", *flags, ok=False).stderr


def test_info_takes_a_tables_columns(run, tmp_path):
    (tmp_path / "two.csv").write_text("Magnetic Lat,Magnetic Lon,Site Lat,Site Lon,B,L\n60,100,64,20,7,8\n")
    assert "2 columns that could be the latitude" in run("info", "two.csv", ok=False).stderr
    assert "64 to 64" in run("info", "two.csv", "--lat", "Site Lat", "--lon", "Site Lon").stdout
    (tmp_path / "odd.csv").write_text("B,L,date\n7,8,2024-01-01\n")
    assert "7 to 7" in run("info", "odd.csv", "--lat", "B", "--lon", "L").stdout
    (tmp_path / "dated.csv").write_text("lat,lon,date\n7,8,01/02/2024\n")
    assert "--dayfirst or --monthfirst" in run("info", "dated.csv", ok=False).stderr


def test_a_batch_gathers_the_inputs_that_give_one_warning(run):
    for name in "abc":
        globe(name="code").astype("i1").to_netcdf(f"{name}.nc")
    first, others = run("regrid", "a.nc", "b.nc", "c.nc", "-o", "out/", "--step", 7).stderr.splitlines()
    assert first.startswith("Warning: a.nc: The variable 'code'")
    assert others.startswith("Warning: Also for 'b.nc', 'c.nc'")


def test_a_warning_that_one_step_hides_is_still_shown(run):
    both = xr.Dataset({"z": globe(), "u": globe().rename(lon="lon_u"), "zonal": globe().mean("lon")})
    both.lon.attrs["units"] = both.lon_u.attrs["units"] = "degrees_east"
    both.to_netcdf("staggered.nc")
    assert run("regrid", "staggered.nc", "-o", "out.nc", "--step", 30).stderr.count("Left out 'zonal'") == 1
