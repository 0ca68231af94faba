import gzip

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xinterp import XinterpError, open_ionex

TIMES = np.array(["2024-03-01T22", "2024-03-02T00"], "M8[s]")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def maps(lat=(-5, 0, 5), lon=tuple(range(-180, 181, 20)), top=80.0):
    values = np.random.default_rng(1).uniform(0.05, 1, (2, len(lat), len(lon))) * top
    values[0, 0, 0], values[1, 1, 1] = top, np.nan
    return xr.DataArray(values, {"time": TIMES, "lat": list(lat), "lon": list(lon)})


def record(label, path="out.24i"):
    with open(path) as file:  # noqa: PTH123
        return next(line[:60] for line in file if line[60:].strip() == label)


def by_rtklib(path):
    rtklib = pytest.importorskip("pyrtklib")
    rtklib.readtec(str(path), navigation := rtklib.nav_t(), 0)
    parts = []
    for each in (navigation.tec[at] for at in range(navigation.nt)):
        rows, columns = each.ndata[0], each.ndata[1]
        coords = {
            "time": np.datetime64(each.time.time, "s"),
            "lat": (each.lats[0] + each.lats[2] * np.arange(rows)).round(6),
            "lon": (each.lons[0] + each.lons[2] * np.arange(columns)).round(6),
        }
        held = {"tec": each.data, "rms": each.rms}
        values = {
            name: np.reshape([own[at] for at in range(rows * columns)], (columns, rows)) for name, own in held.items()
        }
        parts.append(xr.Dataset({name: (("lat", "lon"), own.T) for name, own in values.items()}, coords))
    return xr.concat(parts, "time")


@pytest.mark.parametrize(
    ("top", "exponent"), [(0.5, -4), (80, -2), (99.984, -2), (99.99, -1), (999.9, 0), (-20, -1), (3e4, 1)]
)
def test_values_come_back_to_half_the_last_digit(top, exponent):
    (tec := maps(top=top)).pinterp.to_ionex("out.24i")
    assert int(record("EXPONENT")) == exponent
    assert_allclose(open_ionex("out.24i")["tec"].sortby("lat"), tec, rtol=0, atol=0.5 * 10.0**exponent)


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ((-5, 0, 5), range(-180, 181, 20)),
        ((70, 50, 30), (-120, -100, -80)),
        ((-40, -37.5, -35), (150, 152.5)),
        ((0, 0.5, 1), (-1, -0.5, 0)),
        ((-1, -0.5, 0), (0, 0.5, 1)),
        ((45.1, 45.2, 45.3, 45.4), np.arange(101, 140) / 10),
    ],
)
def test_rtklib_reads_the_same_values(lat, lon):
    tec = maps(lat, tuple(lon))
    xr.Dataset({"vtec": tec, "rms": tec / 7}).transpose("lon", "time", "lat").pinterp.to_ionex("out.24i")
    ours, theirs = open_ionex("out.24i"), by_rtklib("out.24i")
    assert_array_equal(theirs["time"], TIMES)
    assert_allclose(theirs["tec"].sel(lat=tec["lat"], lon=tec["lon"]), tec.fillna(0), rtol=0, atol=0.005)
    assert_allclose(theirs.to_dataarray(), ours.fillna(0).to_dataarray(), rtol=1e-6)


def test_the_header_keeps_to_its_columns(tmp_path):
    attrs = {"institution": "Université\nde Liège, a long name", "system": "MIX"}
    maps().to_dataset(name="tec").assign_attrs(attrs).pinterp.to_ionex("out.24i", height=350, exponent=-1)
    assert max(map(len, (tmp_path / "out.24i").read_text("ascii").splitlines())) == 80
    assert record("PGM / RUN BY / DATE")[20:40] == "Universite de Liege,"
    expected = {
        "IONEX VERSION / TYPE": "     1.0            IONOSPHERE MAPS     MIX",
        "EPOCH OF LAST MAP": "  2024     3     2     0     0     0",
        "INTERVAL": "  7200",
        "HGT1 / HGT2 / DHGT": "   350.0 350.0   0.0",
        "LAT/LON1/LON2/DLON/H": "     5.0-180.0 180.0  20.0 350.0",
        "EXPONENT": "    -1",
    }
    assert {label: record(label).rstrip() for label in expected} == expected


def test_layers_other_units_and_a_region_across_the_seam():
    tec = xr.concat([maps(lon=(170, 180, -170))] * 2, "height").assign_coords(
        height=("height", [2e5, 3e5], {"units": "m"})
    )
    (tec * 1e16).assign_attrs(units="m-2").isel(time=[1, 0]).chunk().pinterp.to_ionex("out.inx.Z")
    again = open_ionex("out.inx.Z")["tec"].sortby("lat")
    assert (again["height"].to_numpy().tolist(), again["lon"].to_numpy().tolist()) == ([200, 300], [170, 180, 190])
    assert_allclose(again.transpose(*tec.dims), tec, rtol=0, atol=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tec: tec.assign_coords(lat=[0, 0.25, 0.5]), "whole tenths"),
        (lambda tec: tec.assign_coords(lat=[0, 1, 3]), "evenly spaced"),
        (lambda tec: tec.isel(time=0, drop=True), "date and time"),
        (lambda tec: tec.isel(time=[0, 0]), "repeated"),
        (lambda tec: tec.assign_coords(time=TIMES + np.timedelta64(300, "ms")), "between seconds"),
        (lambda tec: tec.convert_calendar("noleap"), "usual calendar"),
        (lambda tec: tec.assign_attrs(units="MHz"), "TECU"),
        (lambda tec: tec * 1e16, "TECU"),
        (lambda tec: tec.fillna(np.inf), "infinite"),
        (lambda tec: tec.expand_dims(member=2), "'member'"),
        (lambda tec: xr.Dataset({"tec": tec, "foF2": tec}), "one variable"),
        (lambda tec: tec.rename(lat="y", lon="x"), "latitude by longitude"),
    ],
)
def test_what_it_cannot_hold_is_refused(tmp_path, change, message):
    with pytest.raises(XinterpError, match=message):
        change(maps()).pinterp.to_ionex("out.24i")
    assert not list(tmp_path.iterdir())


def test_an_exponent_that_does_not_fit_is_refused():
    with pytest.raises(XinterpError, match="exponent=-3 .* from -2"):
        maps().pinterp.to_ionex("out.24i", exponent=-3)


@pytest.mark.parametrize("hours", [(0,), (0, 2)])
def test_stations_become_a_file_for_gnss(run, tmp_path, hours):
    rows = [f"2024-03-01T0{hour}:00Z,{lat},{lon},{lat + hour}" for hour in hours for lat in (40, 50) for lon in (0, 10)]
    rows += [f"2024-03-01T0{hour}:00Z,38.77,-1.23,30" for hour in hours]
    (tmp_path / "stations.csv").write_text("\n".join(["time,lat,lon,vtec", *rows]))
    run("grid", "stations.csv", "-o", "mine0610.24I", "--step", 5, "--plot", "out.png")
    tec = open_ionex("mine0610.24I")["tec"]
    assert_array_equal(tec["time"], np.datetime64("2024-03-01") + np.array(hours, "m8[h]"))
    assert_array_equal(tec.sel(lat=50, lon=10), 50 + np.array(hours))


@pytest.mark.parametrize(
    ("step", "first", "shape"), [("2.5,5", (-90, -180), (73, 73)), ("5", (-87.5, -177.5), (36, 72))]
)
def test_a_step_gives_nodes_that_the_format_can_state(run, step, first, shape):
    maps(lat=(-90, 0, 90)).to_netcdf("in.nc")
    run("regrid", "in.nc", "-o", "out.ionex", "--step", step)
    tec = open_ionex("out.ionex")["tec"]
    assert ((tec["lat"].min(), tec["lon"].min()), tec.shape[1:]) == (first, shape)
    assert "whole tenths" in run("regrid", "in.nc", "-o", "fine.ionex", "--step", 1.25, ok=False).stderr


def test_a_real_file_is_written_again_exactly(shared, run, tmp_path):
    source = open_ionex(path := shared / "ionex/jplg3190.15i")
    run("regrid", path, "-o", "out.INX.gz", "--like", path)
    xr.testing.assert_identical(open_ionex("out.INX.gz"), source)

    def body(data):
        return [line.rstrip() for line in data.partition(b"END OF HEADER")[2].splitlines()]

    assert body(gzip.decompress((tmp_path / "out.INX.gz").read_bytes())) == body(path.read_bytes())
