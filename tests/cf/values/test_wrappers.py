"""pint's quantities and pandas' extension arrays."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pint_xarray import unit_registry as units

import xinterp
from tests.support import forbid_computing, globe, smooth

pytestmark = pytest.mark.filterwarnings("error::pint.UnitStrippedWarning")

MOVES = {
    "bilinear": lambda a: a.pinterp.regrid(25),
    "nearest": lambda a: a.pinterp.regrid(25, "nearest"),
    "conservative": lambda a: a.pinterp.regrid(30, "conservative"),
    "regridder": lambda a: xinterp.Regridder(a, 25, "bicubic")(a),
    "sample": lambda a: a.pinterp.sample(1, 101),
    "track": lambda a: a.pinterp.sample([1, 50], [101, 50], time=["2000-01-01T06", "2000-01-01T12"]),
    "paired": lambda a: a.pinterp.sample(*[xr.DataArray([1.0, 50], {"time": a.time.values})] * 2),
    "profile": lambda a: a.pinterp.profile((0, 60), (8, 140), 5),
    "path_mean": lambda a: a.pinterp.path_mean((0, 60), (8, 140)),
    "area_mean": lambda a: a.pinterp.area_mean(),
    "idw": lambda a: a.pinterp.idw(60, neighbors=4),
}
DERIVATIONS = {
    "stencil": lambda a: a.pinterp.stencil(1, 101).value,
    "cross_validate": lambda a: a.pinterp.cross_validate(neighbors=4),
    "eof": lambda a: a.pinterp.eof(2).pinterp.reconstruct(30),
    "eof in time": lambda a: a.pinterp.eof(1, dim="time").pinterp.reconstruct(),
    "compress": lambda a: a.pinterp.compress(0.5).pinterp.reconstruct(),
}


def maps(unit):
    days = xr.DataArray([1.0, 2], {"time": pd.date_range("2000-01-01", periods=2)})
    return (days * globe(15, smooth)).assign_attrs(units=unit).rename("z")


@pytest.mark.parametrize("call", MOVES)
def test_a_quantity_gives_a_quantity(call):
    source = maps("degC")
    expected, held = MOVES[call](source), source.pint.quantify(time=None)
    for given in (held, held.chunk(time=1), held.pint.chunk({"time": 1}), held.to_dataset()):
        with forbid_computing():
            result = MOVES[call](given)
        result = result.z if isinstance(result, xr.Dataset) else result
        assert (result.data.units, result.attrs) == (units.degC, {})
        assert_allclose(result.data.magnitude, expected, rtol=1e-12)


@pytest.mark.parametrize("call", DERIVATIONS)
@pytest.mark.parametrize("unit", ["kg / m^2 / s", "1"])
def test_what_is_derived_names_the_units(call, unit):
    result = DERIVATIONS[call](maps(unit).pint.quantify())
    assert units.Unit(result.attrs["units"]) == units.Unit(unit)
    assert_array_equal(result, DERIVATIONS[call](maps(unit)))


def test_slopes_are_not_given_the_values_units():
    source = maps("K")[0]
    result = source.pint.quantify().pinterp.shepard(60, gradient=True)
    assert (result.value.units, result.d_dx.units) == ("kelvin", "kelvin km-1")
    assert_array_equal(result.d_dx, source.pinterp.shepard(60, gradient=True).d_dx)


def test_other_coordinates_keep_their_units():
    source = maps("K").rename(time="level").assign_coords(level=("level", [850, 500], {"units": "hPa"}))
    held = source.assign_coords(height=globe(15, smooth, attrs={"units": "km"})).pint.quantify()
    result = held.pinterp.regrid(30)
    assert (result.level.data.units, result.height.data.units) == (units.hPa, units.km)
    assert_array_equal(result.sel(level=units.Quantity(50, "kPa")).data.magnitude, source[1].pinterp.regrid(30))
    along = xr.DataArray([7.5, 22.5], held.level.coords)
    assert_allclose(held.pinterp.sample(along, along * 2).data.magnitude, [smooth(7.5, 15), 2 * smooth(22.5, 45)])


def test_positions_are_read_in_their_units():
    source = maps("K")[0]
    radians = {name: (name, np.radians(source[name].values), {"units": "radian"}) for name in ("lat", "lon")}
    held, expected = source.assign_coords(radians).pint.quantify(), source.pinterp.sample(10, 20)
    assert_allclose(held.pinterp.sample(10, 20).data.magnitude, expected)
    assert_allclose(source.pinterp.regrid(held), source)
    at = units.Quantity(np.radians([10, 20]), "radian")
    assert_allclose(source.pinterp.sample(*at), expected)
    assert_allclose(source.pinterp.sample(xr.DataArray(at[:1]), xr.DataArray(at[1:])), expected)


def test_a_valid_range_does_not_blank_converted_units(tmp_path):
    (maps("K") + 280).assign_attrs(units="K", valid_range=[185.0, 330.0]).to_netcdf(tmp_path / "a.nc")
    celsius = xr.load_dataarray(tmp_path / "a.nc").pint.quantify().pint.to("degC")
    with pytest.warns(xinterp.XinterpWarning, match="range is ignored"):
        assert celsius.pinterp.sample(7.5, 15)[0].data.magnitude == pytest.approx(smooth(7.5, 15) + 6.85)


@pytest.fixture
def table():
    columns = {
        "lat": [11.0, 12, 15],
        "lon": [31.0, 38, 33],
        "kind": pd.Categorical(["x", None, "y"]),
        "rank": pd.Categorical([1, None, 5]),
        "whole": pd.array([1, 2, 5], "Int64"),
        "gapped": pd.array([1, None, 5], "Int16"),
        "real": pd.array([1, None, 5], "Float32"),
        "wet": pd.array([False, None, True]),
        "month": pd.period_range("2000-01", periods=3, freq="M"),
    }
    return pd.DataFrame(columns).to_xarray()


@pytest.mark.parametrize("method", ["nearest", "auto"])
def test_extension_columns_are_copied(table, method):
    source = table if method == "nearest" else table[["lat", "lon", "kind", "rank"]]
    result = source.set_coords("rank").pinterp.sample([15, 12], [33, 38], method)
    for name in set(source.data_vars) - {"lat", "lon"}:
        values, column = result[name].values, table[name].to_pandas()
        assert (values[0], pd.isna(values[1])) == (column[2], pd.isna(column[1]))


def test_nullable_numbers_are_gridded_and_categories_are_classes(table):
    floats = table.drop_vars("rank").assign(gapped=("index", [1, np.nan, 5]), wet=("index", [0, np.nan, 1]))
    with pytest.warns(xinterp.XinterpWarning, match="'rank' holds classes"):
        result = table.pinterp.idw(1)
    assert set(result) == {"rank", "whole", "gapped", "real", "wet"}
    xr.testing.assert_equal(result[["gapped", "wet"]], floats.pinterp.idw(1)[["gapped", "wet"]])
    assert_allclose(result["real"], result.gapped, rtol=1e-6)
    assert_array_equal(table.drop_vars("rank").pinterp.cross_validate().gapped, [4, np.nan, -4])
