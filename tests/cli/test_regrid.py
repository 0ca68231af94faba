import re

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

import xinterp
from tests.support import globe, smooth

CANESM = "tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712.nc"
RECTILINEAR = {
    "basin_mask.nc": ("Y", "X"),
    "era5_1995-07-14T12.nc": ("latitude", "longitude"),
    "era5_pressure_levels.nc": ("latitude", "longitude"),
    "eraint_uvz.nc": ("latitude", "longitude"),
    "sst.nc": ("LAT", "LON"),
    "swmf_ionosphere.nc": ("lat", "lon"),
    CANESM: ("lat", "lon"),
}


@pytest.fixture
def source(tmp_path):
    xr.Dataset({"a": globe(values=smooth), "b": globe()}).to_netcdf(tmp_path / "in.nc")
    return tmp_path / "in.nc"


def scipy_bilinear(field, y, x, result):
    """The expected values, on the rows that lie between the source's own."""
    field = field.transpose(y, x, ...).sortby(y).astype(float)
    lon, values = field[x].values.astype(float), field.values
    if 350 < lon[-1] - lon[0] < 360:
        lon, values = np.append(lon, lon[0] + 360), np.concatenate([values, values[:, :1]], axis=1)
    rows = result.lat.values[(result.lat >= field[y].min()) & (result.lat <= field[y].max())]
    places = np.stack(np.meshgrid(rows, lon[0] + (result.lon.values - lon[0]) % 360, indexing="ij"), -1)
    return rows, RegularGridInterpolator((field[y].values.astype(float), lon), values)(places)


def assert_only_the_grid_is_dropped(after, before):
    stale = "GRIB_(N[xy]|numberOfPoints|grid.*|[ij][A-Z].*|l.*InDegrees|missingValue)"
    stale += "|cell_measures|associated_files|number_of_significant_digits"
    np.testing.assert_equal(after, {key: value for key, value in before.items() if not re.fullmatch(stale, key)})


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize("name", RECTILINEAR)
def test_real_files_keep_their_values_times_and_attributes(run, shared, tmp_path, name):
    # No node of this step lies on a source node, where scipy would spread a NaN of zero weight.
    warning = run("regrid", shared / "netcdf" / name, "-o", tmp_path / "out.nc", "--step", 1.37037).stderr
    assert "If they are codes" in warning if name == "basin_mask.nc" else warning == ""
    before, after = xr.load_dataset(shared / "netcdf" / name), xr.load_dataset(tmp_path / "out.nc")
    y, x = RECTILINEAR[name]
    fields = [field for field in before.data_vars.values() if {y, x} <= set(field.dims)]
    assert fields
    for field in fields:
        rows, expected = scipy_bilinear(field, y, x, after)
        actual = after[field.name]
        scale = np.nanmax(np.abs(expected)) * (2e-7 if field.dtype == np.float32 else 1e-10)
        assert_allclose(actual.sel(lat=rows).transpose("lat", "lon", ...), expected, rtol=0, atol=scale)
        assert actual.dtype == field.dtype
        assert actual.dims == tuple({y: "lat", x: "lon"}.get(dim, dim) for dim in field.dims)
        assert_only_the_grid_is_dropped(actual.attrs, field.attrs)
    assert after.attrs.pop("history").startswith(before.attrs.pop("history", "").rstrip())
    assert_only_the_grid_is_dropped(after.attrs, before.attrs)
    assert after.encoding["unlimited_dims"] == before.encoding["unlimited_dims"]
    for key, variable in before.variables.items():
        if {y, x}.isdisjoint(variable.dims) and key != "LATedges":
            xr.testing.assert_identical(after[key].variable, variable)
            for detail in ("units", "calendar"):
                assert after[key].encoding.get(detail) == variable.encoding.get(detail)


def test_bilinear_equals_cdo(run, shared, tmp_path):
    expected = xr.load_dataset(shared / "netcdf/expected/canesm2_cdo_remapbil_5deg.nc")
    tas = xr.load_dataset(shared / "netcdf" / CANESM).tas[:2].astype(np.float64)
    assert_allclose(tas.pinterp.regrid(expected), expected.tas, rtol=0, atol=1e-10)
    tas.drop_encoding().to_netcdf(tmp_path / "double.nc")
    run("regrid", tmp_path / "double.nc", "-o", tmp_path / "out.nc", "--step", 5)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc").tas, expected.tas, rtol=0, atol=1e-10)


def test_bounds_like_and_var(run, source, tmp_path):
    run("regrid", source, "-o", tmp_path / "1.nc", "--step", 2, "--bounds", 170, -10, -170, 10, "--method", "bicubic")
    first = xr.load_dataset(tmp_path / "1.nc")
    assert dict(first.sizes) == {"lat": 10, "lon": 10}
    assert_allclose(first.a, smooth(first.lat, first.lon), atol=0.01)
    run("regrid", source, "-o", tmp_path / "2.nc", "--like", tmp_path / "1.nc", "--var", "a", "--method", "bicubic")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "2.nc").assign_attrs(first.attrs), first[["a"]])


def test_each_variable_defaults_to_its_own_method(run, tmp_path):
    zones = globe(attrs={"recommended_method": "nearest"}).round().astype("i2")
    xr.Dataset({"zones": zones, "a": globe()}).to_netcdf(tmp_path / "in.nc")
    assert run("regrid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--step", 7).stderr == ""
    result = xr.load_dataset(tmp_path / "out.nc")
    assert result.zones.dtype == "i2"
    assert_array_equal(result.a, globe().pinterp.regrid(7))
    blended = run("regrid", tmp_path / "in.nc", "-o", tmp_path / "2.nc", "--step", 7, "--method", "bilinear")
    assert "Warning: The variable 'zones' holds classes" in blended.stderr
    assert "--method nearest" in blended.stderr


def test_zarr_in_and_out(run, source, tmp_path):
    for _ in range(2):
        run("regrid", source, "-o", tmp_path / "out.zarr", "--like", source, "--overwrite")
    run("regrid", tmp_path / "out.zarr", "-o", tmp_path / "back.nc", "--like", source)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "back.nc"), xr.load_dataset(source))


def test_an_output_is_replaced_only_when_asked_and_never_if_it_is_an_input(run, source, tmp_path):
    (tmp_path / "out.nc").write_text("mine")
    assert "--overwrite" in run("regrid", source, "-o", tmp_path / "out.nc", "--step", 30, ok=False).stderr
    assert (tmp_path / "out.nc").read_text() == "mine"
    run("regrid", source, "-o", tmp_path / "out.nc", "--step", 30, "--overwrite")
    assert "also an input" in run("regrid", source, "-o", source, "--step", 30, "--overwrite", ok=False).stderr


def test_a_failed_write_leaves_the_old_output_and_nothing_else(run, source, tmp_path, monkeypatch):
    def fail(dataset, path, *_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "out.nc").write_text("old")
    monkeypatch.setattr("xinterp.io.netcdf.direct.saving.save_by_library", fail)
    assert "No space" in run("regrid", source, "-o", tmp_path / "out.nc", "--step", 30, "--overwrite", ok=False).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.nc", "out.nc"]
    assert (tmp_path / "out.nc").read_text() == "old"


def test_a_bad_input_does_not_stop_the_others(run, source, tmp_path):
    (tmp_path / "bad.nc").write_text("<html>")
    result = run("regrid", tmp_path / "bad.nc", source, "-o", tmp_path / "out", "--step", 30, ok=False)
    assert "bad.nc is not a netCDF file" in result.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["in.nc"]
    assert "all be written" in run("regrid", source, source, "-o", tmp_path / "b", "--step", 30, ok=False).stderr


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_a_truncated_file_is_refused(run, tmp_path, file_format):
    with netCDF4.Dataset(tmp_path / "in.nc", "w", format=file_format) as file:
        for name in ("lat", "lon"):
            file.createDimension(name, 40)
            file.createVariable(name, "f8", name)[:] = np.arange(40)
        file.createVariable("z", "f8", ("lat", "lon"))[:] = 1
    run("info", tmp_path / "in.nc")
    (tmp_path / "in.nc").write_bytes((tmp_path / "in.nc").read_bytes()[:-400])
    assert "truncated" in run("regrid", tmp_path / "in.nc", "-o", tmp_path / "o.nc", "--step", 5, ok=False).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--step S"),
        (["--step", 1, "--like", "x.nc"], "one way"),
        (["--step", 1, "--method", "linear"], "Did you mean 'bilinear'"),
        (["--step", 1, "--var", "A"], "Did you mean 'a'"),
        (["--step", 0], "positive"),
        (["--step", 1e-6], "limit"),
        (["--step", 1e-4], "1,800,000 x 3,600,000"),
        (["--step", 1, "--lat", "lon", "--lon", "lat"], "swapped, name them with --lat --lon"),
    ],
)
def test_mistakes_get_a_message_and_no_file(run, source, tmp_path, flags, message):
    result = run("regrid", source, "-o", tmp_path / "out.nc", *flags, ok=False)
    assert message in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert not (tmp_path / "out.nc").exists()


def test_an_itu_map_becomes_netcdf(run, shared, tmp_path):
    path = shared / "itu/p836/TOPO_0DOT5.txt"
    run("regrid", path, "-o", f"{tmp_path}/", "--step", 2.2)
    expected = xinterp.open_itu_map(path).pinterp.regrid(2.2, "bicubic")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "TOPO_0DOT5.nc"), expected)


def test_whatever_netcdf_calls_missing_is_not_blended(run, tmp_path):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as file:
        for name in ("lat", "lon", "time"):
            file.createDimension(name, 2)
            file.createVariable(name, "f8", name)[:] = [0, 10]
        for name, scale in (("packed", 0.1), ("negated", -0.1)):
            packed = file.createVariable(name, "i2", ("lat", "lon"))
            packed[:] = [[1000, 1000], [1000, 1001]]
            packed.setncatts({"scale_factor": scale, "valid_range": np.array([0, 1000], "i2")})
        file.createVariable("unwritten", "f4", ("lat", "lon"))[:] = np.ma.masked_equal([[100, 100], [100, 0]], 0)
        series = file.createVariable("series", "f8", "time", fill_value=-999)
        series[:], series.missing_value = [1, 1e20], 1e20
        file.createGroup("more")
    result = run("regrid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--step", 10, "--skipna")
    assert not result.stderr
    assert xr.load_datatree(tmp_path / "out.nc").groups == ("/", "/more")
    written = xr.load_dataset(tmp_path / "out.nc")
    assert_allclose([written.packed.item(), -written.negated.item(), written.unwritten.item()], 100)
    assert_array_equal(written.series, [1, np.nan])


def test_every_real_file_regrids_with_no_flag_but_the_target(run, shared, tmp_path):
    others = {path.name for path in (shared / "netcdf").glob("*.nc")} - set(RECTILINEAR)
    assert len(others) == 4
    for name in others:
        assert run("regrid", shared / "netcdf" / name, "-o", tmp_path / name, "--step", 0.5).stderr == ""
        before, after = (xr.load_dataset(folder / name, decode_times=False) for folder in (shared / "netcdf", tmp_path))
        fields = [field for field in after.values() if {"lat", "lon"} <= set(field.dims)]
        assert {field.name for field in fields} == {
            key for key, each in before.items() if "units" in each.attrs or key == "wet_c"
        } - {"time_bnds"}
        for field in fields:
            assert before[field.name].min() <= field.min() <= field.max() <= before[field.name].max()
            assert field.notnull().mean() > 0.5


def test_a_projected_grid_from_flags(run, source, tmp_path):
    run(
        "regrid",
        source,
        "-o",
        tmp_path / "out.nc",
        "--crs",
        "EPSG:3413",
        "--step",
        1e6,
        "--bounds",
        -3e6,
        -3e6,
        3e6,
        3e6,
    )
    result = xr.load_dataset(tmp_path / "out.nc")
    assert (result.a.shape, result[result.a.grid_mapping].grid_mapping_name) == ((6, 6), "polar_stereographic")
    assert "polar_stereographic" in run("info", tmp_path / "out.nc").stdout
    assert float(
        run("sample", tmp_path / "out.nc", "--at", 90, 0, "--var", "a").stdout.split(",")[-1]
    ) == pytest.approx(smooth(90, 0), abs=0.05)
