"""Whatever names a variable, a dimension, a packing or the old grid is made true or dropped."""

import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xinterp
from tests.support import globe, smooth
from xinterp.cf.detect import Hints
from xinterp.cf.metadata.references import relinked
from xinterp.io.maps import Maps

OF_THE_GRID = {
    "GRIB_Nx": 12,
    "GRIB_gridType": "regular_ll",
    "GRIB_iDirectionIncrementInDegrees": 30.0,
    "GRIB_jScansPositively": 1,
    "CDI_grid_type": "gaussian",
    "number_of_grid_in_reference": 1,
    "stagger": "X",
    "transform": [30.0, 0, 0, 0, 30, 0],
    "STATISTICS_MAXIMUM": 3.0,
    "associated_files": "areacella: areacella_fx.nc",
}
OF_THE_FILES_GRID = {
    "geospatial_lat_resolution": 30.0,
    "geospatial_lon_max": 330.0,
    "spatial_resolution": "30 degrees",
    "nominal_resolution": "2500 km",
    "DX": 3e6,
    "MAP_PROJ": 6,
    "cdm_data_type": "Grid",
    "external_variables": "areacella",
}
CREDITS = {"Conventions": "CF-1.8", "title": "A model", "history": "made"}
POLAR = "--crs", "EPSG:3035", "--step", 1e6, "--bounds", 2e6, 1e6, 7e6, 6e6


def named(name, units, **attrs):
    return {"standard_name": name, "units": units, **attrs}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """A file that passes the CF checker."""
    flat, path = globe(30, smooth).values[None], tmp_path_factory.mktemp("model") / "in.nc"
    yx, deep = ("time", "latitude", "longitude"), ("time", "lev", "latitude", "longitude")
    links = {"cell_methods": "latitude: longitude: mean time: mean", "cell_measures": "area: areacella"}
    flags = {"flag_masks": np.int8([1, 2]), "flag_meanings": "wet cold", "long_name": "state"}
    ta = named("air_temperature", "K", ancillary_variables="ta_error", GRIB_paramId=130, **links, **OF_THE_GRID)
    sigma = named("atmosphere_sigma_coordinate", "1", positive="down", computed_standard_name="air_pressure")
    dataset = xr.Dataset(
        {
            "ta": (deep, np.stack([flat, flat], 1), ta),
            "ta_error": (deep, np.ones((1, 2, 6, 12)), named("air_temperature standard_error", "K")),
            "ps": (yx, flat, named("surface_air_pressure", "Pa")),
            "ptop": ((), 100.0, named("air_pressure", "Pa")),
            "tas": (yx, flat, named("air_temperature", "K", **links, **OF_THE_GRID)),
            "wind": (yx, np.int16(flat + 9), named("wind_speed", "m s-1", valid_range=np.int16([0, 99]))),
            "state": (yx, np.int8(flat > 0), flags),
            "time_bnds": (("time", "two"), [[0.0, 1]]),
        },
        {
            "time": ("time", [0.5], named("time", "days since 2000-01-01", calendar="standard", bounds="time_bnds")),
            "lev": ("lev", [0.9, 0.5], {**sigma, "formula_terms": "sigma: lev ps: ps ptop: ptop"}),
            "latitude": ("latitude", globe(30).lat.values, named("latitude", "degrees_north")),
            "longitude": ("longitude", globe(30).lon.values, named("longitude", "degrees_east")),
            "h2": ((), 2.0, named("height", "m", positive="up")),
            "h10": ((), 10.0, named("height", "m", positive="up")),
        },
        {**CREDITS, **OF_THE_FILES_GRID, "geospatial_vertical_min": 0.0},
    )
    for name, variable in dataset.variables.items():
        variable.encoding = {"_FillValue": None, "coordinates": {"tas": "h2", "wind": "h10"}.get(name)}
    dataset.state.encoding["_FillValue"] = np.int8(-1)
    dataset.to_netcdf(path)
    return path


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    path = tmp_path_factory.mktemp("stations") / "in.nc"
    places = {"lat": [0, 1, 2, 3, 1.0], "lon": [0, 3, 1, 2, 1.0]}
    attrs = {"lat": named("latitude", "degrees_north"), "lon": named("longitude", "degrees_east")}
    tas = named("air_temperature", "K", cell_methods="station: point", ancillary_variables="remark")
    xr.Dataset(
        {"tas": ("station", np.arange(5.0), tas), "remark": ("station", list("abcde"), {"long_name": "remark"})},
        {name: ("station", values, attrs[name]) for name, values in places.items()},
        {**CREDITS, "featureType": "point"},
    ).to_netcdf(path)
    return path


@pytest.fixture
def make(run, model, stations, tmp_path):
    def output(kind):
        if kind.startswith("expanded"):
            run("compress", model, "-o", tmp_path / "small.nc", "--var", "tas", "--coefficients", 20)
        arguments = {
            "regridded": ("regrid", model, "--step", 20),
            "chosen": ("regrid", model, "--step", 20, "--var", "tas"),
            "conservative": (
                "regrid",
                model,
                "--step",
                60,
                "--method",
                "conservative",
                "--var",
                "tas",
                "--var",
                "wind",
            ),
            "projected": ("regrid", model, *POLAR),
            "gridded": ("grid", stations, "--step", 1),
            "expanded": ("expand", tmp_path / "small.nc"),
            "expanded elsewhere": ("expand", tmp_path / "small.nc", "--step", 20),
        }
        run(*arguments[kind], "-o", tmp_path / "out.nc")
        return tmp_path / "out.nc"

    return output


KINDS = ["regridded", "chosen", "conservative", "projected", "gridded", "expanded", "expanded elsewhere"]


def header(path):
    """Each variable's attributes as they are written, and the file's under None."""
    with netCDF4.Dataset(path) as file:
        return {None: vars(file), **{name: vars(each) for name, each in file.variables.items()}}


def cf_faults(path):
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        results, errors = suite.run_all(file, ["cf:1.8"], None, [])["cf:1.8"]
    faults = list(errors)
    while results:
        result = results.pop()
        results += result.children or []
        faults += result.msgs if result.weight >= 2 and result.value[0] != result.value[1] else []
    return faults


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_every_output_is_true_and_passes_the_cf_checker(make, kind):
    written = header(path := make(kind))
    for attrs in written.values():
        assert not attrs.keys() & {*OF_THE_GRID, *OF_THE_FILES_GRID, "featureType", "cell_measures"}
        for key in ("coordinates", "ancillary_variables", "formula_terms", "bounds", "grid_mapping"):
            assert {word for word in attrs.get(key, "").split() if ":" not in word} <= written.keys()
    assert written["tas"].get("coordinates") == (None if kind == "gridded" else "h2")
    expected = {
        "projected": "area: mean time: mean",
        "gridded": "area: point",
        "expanded": "latitude: longitude: mean time: mean",
    }
    assert written["tas"]["cell_methods"] == expected.get(kind, "lat: lon: mean time: mean")
    assert cf_faults(path) == []


@pytest.mark.skipif(shutil.which("cdo") is None, reason="CDO is not installed")
@pytest.mark.parametrize("kind", KINDS)
def test_every_output_is_remapped_by_cdo(make, kind, tmp_path):
    done = subprocess.run(
        ["cdo", "-s", "remapnn,r8x4", make(kind), tmp_path / "cdo.nc"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_what_still_holds_is_kept(make):
    written = header(make("regridded"))
    assert (written["ta"]["ancillary_variables"], written["ta"]["GRIB_paramId"]) == ("ta_error", 130)
    assert written["lev"]["formula_terms"] == "sigma: lev ps: ps ptop: ptop"
    assert (written["time"]["bounds"], written["wind"]["coordinates"]) == ("time_bnds", "h10")
    assert "coordinates" not in written["ps"].keys() | written["time_bnds"].keys()
    assert written[None]["geospatial_vertical_min"] == 0
    assert_array_equal(written["wind"]["valid_range"], np.float64([0, 99]), strict=True)


@pytest.mark.parametrize("decode_coords", [True, False, "all"])
@pytest.mark.filterwarnings("ignore:Variable.s. referenced in cell_measures")
def test_python_writes_the_same_links_and_leaves_its_source_alone(model, tmp_path, decode_coords):
    source = xr.load_dataset(model, decode_coords=decode_coords)
    before = source.copy(deep=True)
    source.pinterp.regrid(20, "auto").to_netcdf(tmp_path / "all.nc")
    source.ta.pinterp.regrid(20).to_netcdf(tmp_path / "ta.nc")
    whole, alone = header(tmp_path / "all.nc"), header(tmp_path / "ta.nc")
    assert (whole["tas"]["coordinates"], whole["time"]["bounds"]) == ("h2", "time_bnds")
    assert "formula_terms" in whole["lev"]
    assert ("formula_terms" in alone["lev"]) == ("ps" in alone) == (decode_coords == "all")
    assert not {"ancillary_variables", "bounds"} & {*alone["ta"], *alone["time"]}
    xr.testing.assert_identical(source, before)
    np.testing.assert_equal(*([each.encoding for each in both.variables.values()] for both in (source, before)))


def test_stored_forms_name_nothing_that_they_lack(model):
    source = xr.load_dataset(model).ta
    for stored in (source.pinterp.eof(1), source.pinterp.eof(1, dim="lev")):
        assert not {"map_ancillary_variables", "map_cell_measures", "map_GRIB_Nx"} & stored.attrs.keys()
        assert "formula_terms" not in stored.lev.attrs
        # As an older release stored it.
        result = stored.assign_attrs(map_GRIB_Nx=12, map_ancillary_variables="ta_error").pinterp.reconstruct(20)
        assert result.attrs == named("air_temperature", "K", GRIB_paramId=130, cell_methods="lat: lon: mean time: mean")


@pytest.mark.parametrize(
    ("given", "on_a_grid", "at_sites"),
    [
        ("time: mean  (interval: 1 hr)", "time: mean  (interval: 1 hr)", "time: mean  (interval: 1 hr)"),
        ("area: mean where sea time: mean", "area: mean where sea time: mean", "area: mean where sea time: mean"),
        ("Y: mean X: mean", "lat: mean lon: mean", "area: mean"),
        ("X: Y: mean (interval: 1 m interval: 2 m)", "lon: lat: mean (interval: 1 m interval: 2 m)", "area: mean"),
        ("time: X: Y: maximum", "time: lon: lat: maximum", "time: area: maximum"),
        ("no method at all", "no method at all", "no method at all"),
    ],
)
def test_cell_methods_follow_the_dimensions(given, on_a_grid, at_sites):
    source = globe(30, attrs={"cell_methods": given}).rename(lat="Y", lon="X").pinterp(lat="Y", lon="X")
    assert (source.regrid(60).cell_methods, source.sample([0, 1], 0).cell_methods) == (on_a_grid, at_sites)


def test_links_between_grids_are_restored(model):
    source = xr.load_dataset(model)
    parts = [source[names].pinterp.regrid(20) for names in (["ta"], ["ps", "ptop"])]
    joined = relinked(xr.merge(parts, compat="override"), source)
    assert joined.lev.attrs == source.lev.attrs
    assert "ancillary_variables" not in joined.ta.attrs


def test_terms_can_be_chosen_with_their_variable(model):
    with xr.open_dataset(model) as source:
        assert list(Maps(source, Hints()).only(["ta"], with_terms=True).fields) == ["ta", "ps"]
        assert list(Maps(source, Hints()).only(["tas"], with_terms=True).fields) == ["tas"]


def test_staggered_grids_and_var_keep_formula_terms(run, model, tmp_path):
    source = xr.load_dataset(model)
    source["u"] = source.ta.rename(longitude="lon_u").drop_encoding()
    assert source.pinterp.regrid(20, "auto").lev.attrs == source.lev.attrs
    run("regrid", model, "-o", tmp_path / "ta.nc", "--step", 20, "--var", "ta")
    assert header(tmp_path / "ta.nc")["lev"]["formula_terms"] == source.lev.formula_terms


def test_a_station_files_packed_range_is_not_applied_twice(run, stations, tmp_path):
    source = xr.load_dataset(stations).rename(station="site")
    source["tas"] = (
        "site",
        np.int16([1, 2, 3, 4, 200]),
        {"add_offset": 273.0, "valid_max": np.int16(99), "cell_methods": "site: point"},
    )
    source.to_netcdf(tmp_path / "in.nc")
    assert run("grid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--step", 1).stderr == ""
    result = xr.load_dataset(tmp_path / "out.nc").tas
    assert (result.attrs, 274 <= result.min() <= result.max() <= 277) == ({"cell_methods": "area: point"}, True)


def test_a_mesh_is_forgotten():
    attrs = {"mesh": "topology", "location": "node", "units": "K"}
    source = xr.Dataset(
        {
            "z": ("node", [1.0, 2, 3], attrs),
            "topology": ((), 0, {"cf_role": "mesh_topology", "node_coordinates": "lon lat"}),
        },
        {"lat": ("node", [0.0, 0, 2]), "lon": ("node", [0.0, 2, 1])},
        {"Conventions": "CF-1.8 UGRID-1.0"},
    )
    result = source.pinterp.regrid(1, "nearest")
    assert (list(result), result.z.attrs, result.attrs) == (["z"], {"units": "K"}, {"Conventions": "CF-1.8"})


def test_flags_with_gaps_are_written_as_integers(model, tmp_path):
    target = xinterp.grid(20, (0, 0, 60, 60))
    for how in ({}, {"mask_and_scale": False}):
        result = xr.load_dataset(model, **how).state[:, :5, :4].pinterp.regrid(target, "nearest")
        result.to_netcdf(tmp_path / "out.nc")
        with netCDF4.Dataset(tmp_path / "out.nc") as file:
            assert file["state"].dtype == file["state"].flag_masks.dtype == np.int8
            assert_array_equal(file["state"][:].astype(float).filled(np.nan), result)
        assert result.isnull().any()
