"""ITU-R Study Group 3's validation examples (workbook CG-3M3J-13-ValEx, revision 8.3.0)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xinterp
from tests.support import axes, itur_array

CASES = {
    "p839_h0_km.csv": "p839/h0.txt",
    "p1510_T_annual_K.csv": "p1510/T_Annual.TXT",
    "p453_Nwet50.csv": "p453/NWET_Annual_50.TXT",
    "p1511v1_topo0dot5_km.csv": "p836/TOPO_0DOT5.txt",
    "p840v8_Lred_1pct.csv": "p840/Lred_1_v4.txt",
}


def assert_reproduces(source, lat, lon, expected):
    method = source.attrs["recommended_method"]
    function = source.pinterp.interpolator(method)
    on_grid = source.pinterp.regrid(axes(lat, lon), method)
    for values in (source.pinterp.sample(lat, lon, method), list(map(function, lat, lon)), np.diag(on_grid)):
        assert_allclose(values, expected, rtol=0, atol=1e-8)


def from_itur(name, file_name, folder):
    np.savetxt(folder / file_name, itur_array(name), "%.10g")
    return xinterp.open_itu_map(folder / file_name)


def test_every_expected_file_has_a_test(shared):
    assert {path.name for path in (shared / "itu/expected").iterdir()} == {*CASES, "p1510_T_monthly_K.csv"}


@pytest.mark.parametrize("cases", CASES)
def test_maps_as_distributed(shared, cases):
    table = pd.read_csv(shared / "itu/expected" / cases)
    source = xinterp.open_itu_map(shared / "itu" / CASES[cases])
    assert_reproduces(source, table.lat.tolist(), table.lon.tolist(), table.expected)


def test_monthly_temperatures(shared, tmp_path):
    months = pd.read_csv(shared / "itu/expected/p1510_T_monthly_K.csv").groupby("month")
    assert len(months) == 12
    for month, table in months:
        source = from_itur(f"1510/v1_t_month{month:02}", f"T_Month{month:02}.TXT", tmp_path)
        assert_reproduces(source, table.lat.tolist(), table.lon.tolist(), table.expected)


@pytest.mark.parametrize(
    ("name", "file_name", "expected"),
    [
        ("839/v4_esa0height", "h0.txt", [4.5979744, 3.79877866666667, 4.168]),
        ("453/v13_nwet_annual_50", "NWET_Annual_50.TXT", [128.140800266667, 104.358474666667, 36.4716666666667]),
        ("1511/v1_topo_0dot5", "TOPO_0DOT5.txt", [0.23610446, 0.0, 0.247]),
    ],
)
def test_maps_from_the_itur_package(name, file_name, expected, tmp_path):
    assert_reproduces(from_itur(name, file_name, tmp_path), [3.133, 22.9, 23.0], [101.7, -43.23, 30.0], expected)
