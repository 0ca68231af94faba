import pickle
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xinterp
from tests.grids.cells.samples import GLOBAL, cubed_sphere, triangles
from tests.grids.samples import KINDS, LAMBERT, lambert, tilted_globe
from tests.resample.test_conservative import with_edges
from tests.support import globe, smooth
from xinterp import Regridder, XinterpError, open_regridder
from xinterp.grids.kinds.irregular import Irregular

STORED = Path(__file__).parent / "stored"
TARGETS = [4.0, xinterp.points([48, 0], [11, 100]), xinterp.grid(4e5, (-1e6, -1e6, 1e6, 1e6), crs=LAMBERT)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("target", TARGETS, ids=["step", "points", "projected"])
def test_it_gives_what_regrid_gives_also_after_pickling_and_saving(tmp_path, kind, target):
    build, method = KINDS[kind]
    method = "bicubic" if method == "conservative" and not isinstance(target, float) else method
    regridder, data = Regridder(build(), target, method, skipna=True), build().expand_dims(time=2).where(build() < 2)
    regridder.to_netcdf(tmp_path / "weights.nc")
    for each in (regridder, pickle.loads(pickle.dumps(regridder)), open_regridder(tmp_path / "weights.nc")):
        xr.testing.assert_identical(each(data), data.pinterp.regrid(target, method, skipna=True))


def test_weights_are_made_once(run, tmp_path, monkeypatch):
    made, stencils = [], Irregular.stencils
    monkeypatch.setattr(Irregular, "stencils", lambda *given: made.append(1) or stencils(*given))
    dataset = xr.Dataset({"a": tilted_globe(10), "b": tilted_globe(10)})
    Regridder(dataset, 5).to_netcdf(tmp_path / "weights.nc")
    xr.testing.assert_identical(
        open_regridder(tmp_path / "weights.nc")(dataset.a.T.chunk()).compute(), Regridder(dataset, 5)(dataset).a
    )
    assert len(made) == 2
    for name in "xyz":
        (dataset if name != "z" else dataset.isel(j=slice(1, None))).to_netcdf(tmp_path / f"{name}.nc")
    run("regrid", *(tmp_path / f"{name}.nc" for name in "xyz"), "-o", tmp_path / "out", "--step", 5)
    assert len(made) == 4


def test_another_grid_of_the_same_shape_is_refused():
    cells = with_edges(np.arange(4.0), np.arange(5.0))
    others = [
        (globe(), globe().assign_coords(lon=globe().lon + 0.01)),
        (globe(), globe()[::-1]),
        (tilted_globe(10), tilted_globe(10).roll(i=1, roll_coords=True)),
        (lambert(), lambert().assign_coords(crs=xinterp.grid(1e3, (0, 0, 1e3, 1e3), crs=3413).crs)),
        (cells, cells.assign(lat_bnds=cells.lat_bnds + 0.25)),
    ]
    for source, other in others:
        with pytest.raises(XinterpError, match="not the one that the weights were made for"):
            Regridder(source, 1.0, "conservative" if source is cells else "bilinear")(other)


def test_the_same_grid_under_other_names_and_in_float32_is_accepted():
    source = globe(7.2)
    renamed = source.assign_coords(lat=source.lat.astype("f4")).rename(lat="latitude").T
    xr.testing.assert_identical(Regridder(source, 5)(renamed).T, source.pinterp.regrid(5))


def test_a_configured_source_is_remembered(tmp_path):
    bare = lambert().drop_vars("crs")
    Regridder(bare.pinterp(crs=LAMBERT), 2).to_netcdf(tmp_path / "weights.nc")
    xr.testing.assert_identical(open_regridder(tmp_path / "weights.nc")(bare), lambert().pinterp.regrid(2))


@pytest.mark.parametrize(
    ("name", "source"), [("v1_curvilinear", tilted_globe(20)), ("v1_conservative", globe(20, smooth))]
)
def test_stored_weights_of_every_version_keep_opening(name, source):
    result = open_regridder(STORED / f"{name}.nc")(source)
    xr.testing.assert_allclose(result, source.pinterp.regrid(45, "conservative" if "cons" in name else "bilinear"))


def test_newer_damaged_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "weights.nc"
    Regridder(tilted_globe(20), 45).to_netcdf(path)
    with netCDF4.Dataset(path, "a") as file:
        file["links_0_bilinear"]["nodes"][0] = 10**6
    with pytest.raises(XinterpError, match="damaged.*outside the source"):
        open_regridder(path)
    with netCDF4.Dataset(path, "a") as file:
        file.xinterp_format = "weights/3"
    with pytest.raises(XinterpError, match="'weights/3'.*newer release"):
        open_regridder(path)
    globe().to_netcdf(path)
    with pytest.raises(XinterpError, match="no saved weights"):
        open_regridder(path)


def test_saved_weights_keep_bounds_that_were_opened_as_coordinates(tmp_path):
    with_edges(np.array([0, 12, 30, 90.0]), np.array([0, 15, 40.0])).to_netcdf(tmp_path / "target.nc")
    regridder = Regridder(globe(), xr.load_dataset(tmp_path / "target.nc", decode_coords="all"), "conservative")
    regridder.to_netcdf(tmp_path / "weights.nc")
    xr.testing.assert_equal(open_regridder(tmp_path / "weights.nc")(globe()), regridder(globe()))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["conservative", "conservative2", "sum", "bilinear"])
@pytest.mark.parametrize("kind", GLOBAL)
def test_saved_weights_between_cells_give_the_same_result(tmp_path, kind, method):
    source, target = GLOBAL[kind](), xinterp.healpix(2)
    Regridder(source, target, method, skipna=True).to_netcdf(tmp_path / "weights.nc")
    data = source.assign(z=source.z.where(source.z < 2))
    expected = data.pinterp.regrid(target, method, skipna=True)
    xr.testing.assert_identical(open_regridder(tmp_path / "weights.nc")(data), expected)


def test_stored_weights_of_version_2_keep_opening():
    source = cubed_sphere(2)
    expected = source.pinterp.regrid(xinterp.healpix(1), "conservative2")
    xr.testing.assert_allclose(open_regridder(STORED / "v2_conservative2.nc")(source), expected, rtol=1e-12)


def test_the_same_nodes_with_other_corners_are_refused(tmp_path):
    source = triangles()
    Regridder(source, 20, "conservative").to_netcdf(tmp_path / "weights.nc")
    with pytest.raises(XinterpError, match="not the one that the weights were made for"):
        open_regridder(tmp_path / "weights.nc")(source.assign(lon_bnds=source.lon_bnds + 0.5))


@pytest.mark.parametrize("method", ["nearest", "bilinear", "conservative"])
@pytest.mark.parametrize("has_corners", [True, False])
def test_a_meshs_regridder_can_be_pickled(method, has_corners):
    places = xinterp.healpix(4)
    source = places.assign(z=("cell", np.sin(np.radians(places.lat.values))))
    if not has_corners:
        source = xr.Dataset({name: ("node", source[name].values) for name in ("lat", "lon", "z")})
    regridder = pickle.loads(pickle.dumps(xinterp.Regridder(source, 20, method)))
    xr.testing.assert_identical(regridder(source), source.pinterp.regrid(20, method))
