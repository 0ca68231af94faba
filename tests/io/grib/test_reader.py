import bz2
import gzip
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.grib.messages import BOX, RAMP, corners, eccodes, message, saved
from xinterp import XinterpError, XinterpWarning, open_maps

AT_500 = {"typeOfLevel": "isobaricInhPa", "level": 500}
SUM = {"productDefinitionTemplateNumber": 8, "shortName": "tp", "stepType": "accum"}
MEMBER = {"productDefinitionTemplateNumber": 1}
ODD = {"discipline": 0, "parameterCategory": 250}


def opened(folder, *fields):
    """The nth field is all n."""
    return open_maps(saved(folder, *(message(np.full(12, at), **keys) for at, keys in enumerate(fields))))


def firsts(maps):
    return {name: each[..., 0, 0].fillna(-1).to_numpy().tolist() for name, each in maps.items()}


def layer(top, bottom):
    surfaces = {"typeOfFirstFixedSurface": 106, "typeOfSecondFixedSurface": 106}
    for which, depth in (("First", top), ("Second", bottom)):
        surfaces |= {f"scaleFactorOf{which}FixedSurface": 2, f"scaledValueOf{which}FixedSurface": depth}
    return surfaces


def above(limit):
    keys = {"productDefinitionTemplateNumber": 5, "probabilityType": 1}
    return keys | {"scaleFactorOfUpperLimit": 1, "scaledValueOfUpperLimit": limit}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ([{}, AT_500, AT_500 | {"level": 850}], {"t_surface": 0, "t_isobaricInhPa": [2, 1]}),
        ([AT_500, {"typeOfLevel": "isobaricInPa", "level": 40}], {"t": [0, 1]}),
        (
            [AT_500 | {"shortName": "u"}, {"shortName": "u", "typeOfLevel": "tropopause"}, AT_500 | {"shortName": "v"}],
            {"u_isobaricInhPa": 0, "u_tropopause": 1, "v_isobaricInhPa": 2},
        ),
        ([layer(0, 10), layer(0, 200), layer(10, 40)], {"t": [0, 1, 2]}),
        ([ODD | {"parameterNumber": 1}, ODD | {"parameterNumber": 2}], {"param0_250_1": 0, "param0_250_2": 1}),
        (
            [ODD | {"step": 6}, ODD | {"productDefinitionTemplateNumber": 8, "stepType": "avg", "stepRange": "0-6"}],
            {"param0_250_0_instant": 0, "param0_250_0_avg": 1},
        ),
        ([SUM | {"stepRange": "0-12"}, SUM | {"stepRange": "6-12"}], {"tp_12h": 0, "tp_6h": 1}),
        (
            [SUM | {"stepRange": each} for each in ("0-9", "6-9", "0-12", "6-12")],
            {"tp_total": [0, 2], "tp": [1, 3]},
        ),
        (
            [MEMBER | {"number": 0, "typeOfProcessedData": 3}, MEMBER | {"number": 1, "typeOfProcessedData": 4}],
            {"t": [0, 1]},
        ),
        (
            [MEMBER | {"number": 3}, *({"productDefinitionTemplateNumber": 2, "derivedForecast": n} for n in (0, 4))],
            {"t": 0, "t_derived0": 1, "t_derived4": 2},
        ),
        ([above(5), above(10)], {"t_probability1_lower0_upper0p5": 0, "t_probability1_lower0_upper1": 1}),
        ([{"step": 0}, {"step": 6}, {"step": 6, "shortName": "sp"}], {"t": [0, 1], "sp": [-1, 2]}),
        ([{"step": step, "dataTime": run} for run in (0, 600) for step in (0, 6)], {"t": [[0, 1], [2, 3]]}),
        ([{"sample": "regular_ll_sfc_grib1", "shortName": "sp"}, {"shortName": "sp", "step": 6}], {"sp": [0, 1]}),
    ],
)
def test_no_field_is_lost(tmp_path, run, fields, expected):
    assert firsts(opened(tmp_path, *fields)) == expected
    run("regrid", tmp_path / "maps.grib", "-o", tmp_path / "out.nc", "--step", 20)
    assert firsts(open_maps(tmp_path / "out.nc")) == expected
    assert sorted(each.name for each in tmp_path.iterdir()) == ["maps.grib", "out.nc"]


def test_a_copy_is_dropped_and_a_rival_is_kept(tmp_path):
    assert firsts(open_maps(saved(tmp_path, message(), message()))) == {"t": 0}
    with pytest.warns(XinterpWarning, match="same labels.*'t_repeat1'"):
        assert firsts(opened(tmp_path, {}, {})) == {"t": 0, "t_repeat1": 1}


def test_labels(tmp_path):
    wind = {"shortName": "u", "uvRelativeToGrid": 1, "stepUnits": "m", **AT_500}
    maps = opened(tmp_path, wind | {"step": 15}, wind | {"step": 30}, layer(10, 40) | {"stepUnits": "m", "step": 15})
    stated = {"GRIB_uvRelativeToGrid": 1, "GRIB_shortName": "u", "GRIB_paramId": 131, "standard_name": "eastward_wind"}
    assert maps["u"].attrs.items() >= stated.items()
    assert_array_equal(maps["time"], np.array(["2024-03-01T00:15", "2024-03-01T00:30"], "M8[s]"))
    assert maps["reference_time"] == np.datetime64("2024-03-01")
    assert maps["step"].to_numpy().tolist() == [0.25, 0.5]
    assert (maps["isobaricInhPa"].item(), maps["isobaricInhPa"].units) == (500, "hPa")
    assert maps["depthBelowLandLayer_bounds"].to_numpy().tolist() == [0.1, 0.4]


def test_files_of_one_step_each_are_a_series(tmp_path, run):
    paths = [saved(tmp_path, message(RAMP + step, step=step), name=f"f{step:03}") for step in (0, 6)]
    assert open_maps(tmp_path / "f0*").pinterp.sample(40, 20, time="2024-03-01T02")["t"] == 7
    assert run("sample", *paths, "--at", 40, 20, "--time", "2024-03-01T02").stdout.endswith(",7.0\n")


def test_every_command_reads_it(tmp_path, run):
    path = saved(tmp_path, message())
    assert "t(latitude, longitude)" in run("info", path).stdout
    run("compress", path, "-o", tmp_path / "small.nc", "--max-error", 0.1)
    run("expand", tmp_path / "small.nc", "-o", tmp_path / "again.nc", "--like", path)
    assert_allclose(open_maps(tmp_path / "again.nc")["t"], RAMP, atol=0.1)
    reduced = saved(tmp_path, message(np.full(6114, 3), {}, "reduced_gg_pl_32_grib2"), name="reduced")
    run("grid", reduced, "-o", tmp_path / "idw.nc", "--like", path, "--neighbors", 3)
    assert_allclose(open_maps(tmp_path / "idw.nc")["t"], 3)


@pytest.mark.parametrize("packing", ["grid_ccsds", "grid_jpeg", "grid_complex_spatial_differencing", "grid_ieee"])
def test_packings(tmp_path, packing):
    assert_allclose(open_maps(saved(tmp_path, message(packingType=packing)))["t"], RAMP, atol=1e-3)


@pytest.mark.parametrize(
    "form",
    [
        gzip.compress,
        bz2.compress,
        lambda data: b"****0000012345****\r\r\nHTXA50 KWBC 010000\r\r\n" + data + b"\r\r\n\x03",
    ],
)
def test_as_it_is_distributed(tmp_path, form):
    data = message() + bytes(5000) + message(RAMP + 1, step=6)
    maps = open_maps(saved(tmp_path, form(data), name="download.nc"))
    assert_array_equal(pickle.loads(pickle.dumps(maps))["t"][:, 1:, ::2], [RAMP[1:, ::2], RAMP[1:, ::2] + 1])


def test_fields_that_share_a_message_and_a_bitmap(tmp_path):
    def sections(data):
        at = 16
        while at < len(data) - 4:
            yield data[at + 4], data[at : (at := at + int.from_bytes(data[at : at + 4]))]

    holed = np.where(RAMP == 1, np.nan, RAMP)
    u, v = message(holed, shortName="u"), message(-holed, shortName="v")
    later = dict(sections(v)) | {6: b"\0\0\0\x06\x06\xfe"}
    body = u[16:-4] + b"".join(later[each] for each in (4, 5, 6, 7)) + b"7777"
    maps = open_maps(saved(tmp_path, u[:8] + (16 + len(body)).to_bytes(8) + body))
    assert_array_equal([maps["u"], maps["v"]], [holed, -holed])


def test_a_message_too_long_for_edition_1(tmp_path):
    grid = BOX | {"Ni": 2001, "Nj": 1501, **corners((75, 0), (-75, 200))}
    values = np.arange(2001 * 1501) % 1000
    large = message(
        values,
        grid | {"iDirectionIncrementInDegrees": 0.1, "jDirectionIncrementInDegrees": 0.1},
        "regular_ll_sfc_grib1",
        bitsPerValue=24,
        shortName="sp",
    )
    assert len(large) > 2**23
    maps = open_maps(saved(tmp_path, large, message()))
    assert (maps["sp"][-1, -1], maps["t"][-1, -1]) == (values[-1], 11)


@pytest.mark.slow
@pytest.mark.parametrize("edition", [1, 2])
def test_every_cut_inside_a_message_is_an_error(tmp_path, edition):
    first, second = (message(sample=f"regular_ll_sfc_grib{edition}", step=step) for step in (0, 6))
    for cut in (*range(4, len(first)), *range(len(first) + 1, len(first + second))):
        with pytest.raises(XinterpError, match="maps.grib is truncated"):
            open_maps(saved(tmp_path, (first + second)[:cut]))
    for damaged in (first[:-9] + second, first + second[4:], first + bytes(4) + second[4:] + first):
        with pytest.raises(XinterpError, match="maps.grib has a bad GRIB message"):
            open_maps(saved(tmp_path, damaged))


def test_a_file_that_is_replaced_is_not_misread(tmp_path):
    maps = open_maps(saved(tmp_path, message()))
    saved(tmp_path, message(shortName="sp"), message())
    with pytest.raises(XinterpError, match="has changed"):
        maps.load()


@pytest.mark.parametrize("module", ["cfgrib", "eccodes"])
def test_the_missing_extra_is_named(tmp_path, run, monkeypatch, module):
    path = saved(tmp_path, message())
    monkeypatch.setitem(sys.modules, module, None)
    assert "grib extra" in (said := run("info", path, ok=False).stderr)
    assert "pip install cfgrib eccodes" in said


@pytest.mark.slow
def test_real_files_hold_every_message_once(shared):
    for path in sorted((shared / "grib").iterdir()):
        with path.open("rb") as file:
            handles = list(iter(lambda file=file: eccodes.codes_grib_new_from_file(file), None))
        expected = [np.sort(eccodes.codes_get_values(each).astype(np.float32)).tolist() for each in handles]
        maps = [each.to_numpy().reshape(-1, len(expected[0])) for each in open_maps(path).values()]
        assert sorted(np.sort(np.concatenate(maps)).tolist()) == sorted(expected), path.name


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cdo"), reason="needs CDO")
def test_a_real_projected_file_agrees_with_cdo(shared, tmp_path, run):
    path = shared / "grib/awp211_lambert.grb2"
    run("regrid", path, "-o", tmp_path / "ours.nc", "--step", 3, "--bounds", -120, 25, -75, 49, "--var", "t2m,orog")
    command = ["cdo", "-s", "-f", "nc", "remapbil,ours.nc", "-selname,2t,orog", path, "cdo.nc"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with xr.open_dataset(tmp_path / "ours.nc") as ours, xr.open_dataset(tmp_path / "cdo.nc") as theirs:
        assert ours["time"] == theirs["time"][0]
        # CDO blends in degrees, and we in the projection's plane.
        for own, other in (("t2m", "2t"), ("orog", "orog")):
            assert_allclose(ours[own], theirs[other].squeeze(), rtol=0, atol=1e-3 * np.ptp(ours[own].to_numpy()))
