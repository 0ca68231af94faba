import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.io.grib.messages import BOX, RAMP, arrays, corners, eccodes, message, saved
from xinterp import XinterpError, XinterpWarning, open_maps
from xinterp.cf.detect import Hints, find_positions

STEPS = {"Nx": 4, "Ny": 3, "DxInMetres": 90_000, "DyInMetres": 90_000, "jScansPositively": 1}
CONE = {"LoVInDegrees": 262.5, "Latin1InDegrees": 30, "Latin2InDegrees": 60, **STEPS, **corners((21.1, 237.3))}
LAMBERT = {"gridType": "lambert", **CONE}
POLAR = {"gridType": "polar_stereographic", "orientationOfTheGridInDegrees": 250, **STEPS}
ROTATED = {
    "gridType": "rotated_ll",
    **BOX,
    "latitudeOfSouthernPoleInDegrees": -40,
    "longitudeOfSouthernPoleInDegrees": 10,
}
OWN_SPHERE = {
    "shapeOfTheEarth": 1,
    "scaleFactorOfRadiusOfSphericalEarth": 0,
    "scaledValueOfRadiusOfSphericalEarth": 6371200,
}
GRIDS = {
    "lambert": (2, LAMBERT | {"LaDInDegrees": 30, "shapeOfTheEarth": 6}),
    "lambert on its own sphere": (2, LAMBERT | {"LaDInDegrees": 30} | OWN_SPHERE),
    "lambert on WGS 84": (2, LAMBERT | {"LaDInDegrees": 30, "shapeOfTheEarth": 5}),
    "lambert in edition 1": (1, LAMBERT),
    "north polar": (2, POLAR | {"LaDInDegrees": 60, "shapeOfTheEarth": 6} | corners((30, 187))),
    "north polar in edition 1": (1, POLAR | corners((30, -173))),
    "south polar": (2, POLAR | {"LaDInDegrees": -71, "projectionCentreFlag": 128} | corners((-50, 20))),
    "mercator across 180": (
        2,
        {"gridType": "mercator", "Ni": 4, "Nj": 3, "DiInMetres": 90_000, "DjInMetres": 90_000, "LaDInDegrees": 20}
        | {"jScansPositively": 1, "orientationOfTheGrid": 0, **corners((10, 179), (11.69, 181.585))},
    ),
    "equal area": (
        2,
        {"gridType": "lambert_azimuthal_equal_area", **STEPS, "shapeOfTheEarth": 4, **corners((44.5, -17.1))}
        | {"standardParallelInDegrees": 54.9, "centralLongitudeInDegrees": -2.5},
    ),
    "rotated": (2, ROTATED | corners((10, 345), (-10, 15))),
    "rotated in edition 1": (1, ROTATED | corners((10, -15), (-10, 15))),
    "across Greenwich": (2, BOX | corners((50, 350), (30, 20))),
    "westward and northward": (2, BOX | {"iScansNegatively": 1, "jScansPositively": 1} | corners((30, 10), (50, 340))),
}


def positions(dataset):
    return [each.to_numpy().ravel() for each in find_positions(dataset, Hints()).unprojected().paired()]


@pytest.mark.parametrize("name", GRIDS)
def test_nodes_lie_where_eccodes_puts_them(tmp_path, name):
    edition, grid = GRIDS[name]
    data = message(grid=grid, sample=f"regular_ll_sfc_grib{edition}")
    maps, (lat, lon) = open_maps(saved(tmp_path, data)), arrays(data, "latitudes", "longitudes")
    own_lat, own_lon = positions(maps)
    # Another of the usual spheres would move them by a hundred times this.
    assert_allclose(own_lat, lat, rtol=0, atol=1e-5)
    assert_allclose((own_lon - lon + 180) % 360, 180, rtol=0, atol=1e-5)
    assert ("crs" in maps.coords) == ("gridType" in grid)
    (values,) = maps.data_vars.values()
    assert_array_equal(values.pinterp.sample(lat[5:7], lon[5:7], "nearest"), [5, 6])


def test_a_projected_grid_may_start_in_the_north(tmp_path):
    grid = GRIDS["lambert"][1]
    upward = message(grid=grid)
    lat, lon = arrays(upward, "latitudes", "longitudes")
    downward = message(RAMP[::-1], grid | {"jScansPositively": 0} | corners((lat[8], lon[8])))
    assert_allclose(open_maps(saved(tmp_path, downward))["t"].pinterp.sample(lat[5:7], lon[5:7]), [5, 6], atol=1e-4)


def test_the_british_national_grid(tmp_path):
    grid = {"gridDefinitionTemplateNumber": 12, "shapeOfTheEarth": 9, "Ni": 4, "Nj": 3, "jScansPositively": 1}
    grid |= {"latitudeOfReferencePoint": 49_000_000, "longitudeOfReferencePoint": -2_000_000, "m": 0.9996012717}
    grid |= {"XR": 40_000_000, "YR": -10_000_000, "Di": 200_000, "Dj": 200_000, "X1": 64_940_990, "Y1": 31_117_727}
    lat, lon = positions(open_maps(saved(tmp_path, message(grid=grid))))
    # The Ordnance Survey's worked example, Caister water tower, in ETRS89.
    assert_allclose([lat[5], lon[5]], [52.658008, 1.716074], rtol=0, atol=1e-4)


@pytest.mark.parametrize("sample", ["regular_gg_sfc_grib1", "regular_gg_sfc_grib2", "reduced_gg_pl_32_grib1"])
def test_gaussian_grids(tmp_path, sample):
    count = 6114 if "reduced" in sample else 8192
    lat, lon = arrays(message(np.zeros(count), {}, sample), "latitudes", "longitudes")
    maps = open_maps(saved(tmp_path, message(np.sin(np.radians(lat)) * np.cos(np.radians(lon)), {}, sample)))
    # ecCodes spreads the rounding of edition 1's last longitude along the row.
    exact = lon if "reduced" in sample else np.arange(count) % 128 * 2.8125
    assert_allclose(positions(maps), [lat, exact], rtol=0, atol=1e-9)
    (values,) = maps.pinterp.sample([30], [359.5]).data_vars.values()
    assert_allclose(values, 0.5, atol=1e-3)


@pytest.mark.parametrize("order", ["ring", "nested"])
def test_healpix_keeps_its_cells(tmp_path, order):
    healpy = pytest.importorskip("healpy")
    grid = {"gridType": "healpix", "Nside": 2, "orderingConvention": order, "numberOfDataPoints": 48}
    maps = open_maps(saved(tmp_path, message(np.arange(48), grid | {"longitudeOfFirstGridPointInDegrees": 45})))
    lon, lat = healpy.pix2ang(2, np.arange(48), order == "nested", lonlat=True)
    assert_array_equal(maps["t"].pinterp.sample(lat, lon, "nearest"), np.arange(48))
    assert_allclose(maps.pinterp.cell_area(), xinterp.healpix(2, order).pinterp.cell_area())


@pytest.mark.parametrize("by_columns", [0, 1])
@pytest.mark.parametrize("alternates", [0, 1])
def test_every_order_of_scanning_with_gaps(tmp_path, by_columns, alternates):
    expected = np.where(RAMP == 6, np.nan, np.where(RAMP == 0, 9999, RAMP))
    lines = [
        line[::-1] if alternates and at % 2 else line for at, line in enumerate(expected.T if by_columns else expected)
    ]
    data = message(lines, jPointsAreConsecutive=by_columns, alternativeRowScanning=alternates)
    assert_array_equal(open_maps(saved(tmp_path, data))["t"], expected)


def test_each_grid_of_a_file_is_regridded(tmp_path, run):
    lambert, finer = GRIDS["lambert"][1], BOX | corners((23, 237), (21, 240))
    finer |= {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    path = saved(tmp_path, message(grid=lambert), message(100 + RAMP, finer), message(grid=BOX, shortName="sp"))
    lat, lon = arrays(message(grid=lambert), "latitudes", "longitudes")
    got = open_maps(path).pinterp.sample([lat[5], 22, 40], [lon[5], 238, 30])
    assert_allclose([got["t_grid1"][0], got["t_grid2"][1], got["sp"][2]], [5, 105, 6], atol=1e-4)
    run("regrid", path, "-o", tmp_path / "out.nc", "--step", 1, "--bounds", 237.5, 21.5, 239.5, 23.5)
    assert open_maps(tmp_path / "out.nc")["t_grid2"].sel(lat=22, lon=238) == 105


def test_spectral_fields_are_named_as_left_out(tmp_path):
    spectral = eccodes.codes_get_message(eccodes.codes_grib_new_from_samples("sh_ml_grib2"))
    with pytest.raises(XinterpError, match="maps.grib holds no map: 't' are spectral.*sp2gp"):
        open_maps(saved(tmp_path, spectral))
    with pytest.warns(XinterpWarning, match="Left out 't' of maps.grib"):
        assert list(open_maps(saved(tmp_path, spectral, message(shortName="sp")))) == ["sp"]


def test_a_mesh_takes_its_positions_from_another_file(tmp_path, run):
    mesh = xinterp.healpix(1).drop_vars("crs", errors="ignore")
    mesh[["lat", "lon"]].to_netcdf(tmp_path / "mesh.nc")
    path = saved(tmp_path, message(np.arange(12), {"gridDefinitionTemplateNumber": 101, "numberOfDataPoints": 12}))
    site = mesh["lat"][5].item(), mesh["lon"][5].item()
    assert run("sample", path, "--grid", tmp_path / "mesh.nc", "--at", *site, "--method", "nearest").stdout.endswith(
        ",5.0\n"
    )
