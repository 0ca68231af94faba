"""Vectors along a grid's own axes come back eastward and northward."""

import pickle

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from tests.grids.samples import LAMBERT, ROTATED, unrotated
from tests.support import forbid_computing, globe
from xinterp import XinterpError, XinterpWarning

SPIN = np.array([12.0, -7.0, 9.0])
POLAR = pyproj.CRS("+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +R=6371000")
X_WIND, Y_WIND = ({"standard_name": f"{axis}_wind", "units": "m s-1"} for axis in "xy")


def point(lat, lon):
    lat, lon = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def truth(lat, lon):
    """East and north of solid-body rotation about a tilted axis."""
    flow = np.cross(SPIN, point(lat, lon))
    return (flow * point(0 * lat, lon + 90)).sum(-1), (flow * point(lat + 90, lon)).sum(-1)


def along(place, y, x, axis):
    """The flow along an axis of the mapping `place`, from a step a millionth of a cell long."""
    dy, dx = (1e-4 * abs(y[1, 0] - y[0, 0]) * axis, 1e-4 * abs(x[0, 1] - x[0, 0]) * (1 - axis))
    step = point(*place(y + dy, x + dx)) - point(*place(y - dy, x - dx))
    return (np.cross(SPIN, point(*place(y, x))) * step).sum(-1) / np.linalg.norm(step, axis=-1)


def inverse(crs):
    return lambda y, x: pyproj.Proj(crs)(x, y, inverse=True)[::-1]


def tripolar(y, x):
    """Confocal ellipses round the north pole: conformal, with two poles of its own and a fold between them."""
    w = 0.2 * np.cosh(y + 1j * x)
    return 90 - 2 * np.degrees(np.arctan(np.abs(w))), np.degrees(np.angle(w))


def centres(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


GRIDS = {
    "polar": (inverse(POLAR), (-3e6, 3e6), (-3e6, 3e6), POLAR.to_cf(), "m"),
    "lambert": (inverse(LAMBERT), (-1.5e6, 6e5), (-2e6, 2e6), LAMBERT.to_cf(), "m"),
    "rotated": (unrotated, (-90, 90), (-180, 180), ROTATED, "degrees"),
    "tripolar": (lambda y, x: tripolar(-y, x), (-2.5, 0), (0, 2 * np.pi), None, None),
}
rng = np.random.default_rng(0)
POLES = np.array([90.0, 90, *rng.uniform(87, 90, 98)]), rng.uniform(0, 360, 100)
SITES = {
    "polar": np.append(POLES, [rng.uniform(68, 90, 200), rng.uniform(0, 360, 200)], axis=1),
    "lambert": np.array([rng.uniform(35, 47, 200), rng.uniform(-5, 25, 200)]),
    "rotated": np.append(POLES, [[-90, 39.25, *rng.uniform(-90, 90, 200)], [5, -162, *rng.uniform(0, 360, 200)]], 1),
    "tripolar": np.append(POLES, [rng.uniform(20, 50, 200), rng.uniform(0, 360, 200)], axis=1),
}


def winds(kind, count=40, staggered=False, mapped=True):
    place, rows, columns, mapping, units = GRIDS[kind]
    made = xr.Dataset()
    for name, axis, attrs in (("u", 0, X_WIND), ("v", 1, Y_WIND)):
        y, x, tag = centres(*rows, count), centres(*columns, 2 * count), f"_{name}" * staggered
        if staggered:
            y, x = (y + np.diff(y)[0] / 2, x) if axis else (y, x + np.diff(x)[0] / 2)
        dims, (xx, yy) = (f"y{tag}", f"x{tag}"), np.meshgrid(x, y)
        made[name] = dims, along(place, yy, xx, axis), attrs
        if mapping and mapped:
            made = made.assign_coords(y=("y", y, {"units": units}), x=("x", x, {"units": units}), crs=((), 0, mapping))
            made[name].attrs["grid_mapping"] = "crs"
        else:
            for each, values, towards in zip(("lat", "lon"), place(yy, xx), ("north", "east"), strict=True):
                made.coords[each + tag] = dims, values, {"units": f"degrees_{towards}"}
    return made


def error(result, names="uv"):
    wanted = truth(*(each.values for each in xr.broadcast(result.lat, result.lon)))
    return np.max([np.abs(result[name].values - each).max() for name, each in zip(names, wanted, strict=True)])


@pytest.mark.parametrize(
    ("kind", "how"),
    [(kind, {}) for kind in GRIDS]
    + [(kind, {"mapped": False, "staggered": each}) for kind in ("polar", "lambert") for each in (False, True)]
    + [("tripolar", {"staggered": True})],
)
def test_solid_body_rotation_comes_back_at_second_order(kind, how):
    coarse, fine = (winds(kind, count, **how).pinterp.sample(*SITES[kind]) for count in (40, 160))
    for part in (slice(None), slice(100)):
        errors = error(coarse.isel(point=part)), error(fine.isel(point=part))
        assert np.log(errors[0] / errors[1]) / np.log(4) > 1.75
        assert errors[1] < 0.02
    assert [fine[name].standard_name for name in fine.data_vars if name in "uv"] == ["eastward_wind", "northward_wind"]


CAP = xinterp.grid((1, 5), bounds=(-180, 75, 180, 90))


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("method", ["nearest", "bicubic", "conservative", "conservative2", "auto", "idw", "shepard"])
def test_every_method_turns(method, staggered):
    source = winds("polar", staggered=staggered, mapped=not staggered).pinterp
    options = {"neighbors": 4} if method == "idw" else {}
    result = getattr(source, method)(CAP, **options) if method in ("idw", "shepard") else source.regrid(CAP, method)
    assert error(result) < (0.3 if method in ("nearest", "conservative", "idw") else 0.1)
    assert {name for name in result.data_vars if "bnds" not in name} == {"u", "v"}


@pytest.mark.parametrize("staggered", [False, True])
def test_lazy_saved_and_timed_routes_agree(staggered, tmp_path):
    source = winds("polar", staggered=staggered, mapped=not staggered)
    timed = source.map(lambda each: each * xr.DataArray([1.0, 3], {"time": [0, 10]}), keep_attrs=True)
    wanted = timed.pinterp.regrid(CAP)
    with forbid_computing():
        lazy = timed.assign({name: timed[name].variable.chunk(30) for name in "uv"}).pinterp.regrid(CAP)
    xr.testing.assert_identical(lazy.compute(), wanted)
    regridder = xinterp.Regridder(source, CAP)
    regridder.to_netcdf(tmp_path / "weights.nc")
    for each in (regridder, pickle.loads(pickle.dumps(regridder)), xinterp.open_regridder(tmp_path / "weights.nc")):
        xr.testing.assert_allclose(each(timed), wanted)
    timed.to_netcdf(tmp_path / "winds.nc")
    with xr.open_dataset(tmp_path / "winds.nc") as on_disk:
        site = on_disk.pinterp.sample(80.5, 2.5, time=5)
    assert_allclose([site.u, site.v], [2 * wanted[name].sel(lat=80.5, lon=2.5, time=0) for name in "uv"])


def test_a_result_is_not_turned_again():
    source = winds("lambert", mapped=False)
    for name, text in zip("uv", "xy", strict=True):
        source[name].attrs = {"MemoryOrder": "XY ", "description": f"{text}-wind component", "units": "m s-1"}
    source = source.rename(u="U", v="V")
    once = source.pinterp.regrid(source)
    assert once.U.attrs["long_name"] == "eastward wind component"
    assert error(once, "UV") < 1e-3
    xr.testing.assert_allclose(once.pinterp.regrid(source), once)


@pytest.mark.parametrize(
    ("names", "attrs", "dims"),
    [
        (("U10", "V10"), ({}, {}), ("south_north", "west_east")),
        (("ubar", "vbar"), ({}, {}), ("eta_rho", "xi_rho")),
        (("a", "b"), ({"standard_name": "grid_eastward_wind"}, {"standard_name": "grid_northward_wind"}), "yx"),
        (("siu", "siv"), ({"standard_name": "sea_ice_x_velocity"}, {"standard_name": "sea_ice_y_velocity"}), "ji"),
        (("UVEL", "VVEL"), [{"long_name": f"Velocity in grid-{each} direction"} for each in "xy"], ("nlat", "nlon")),
        (
            ("u10", "v10"),
            [{"GRIB_uvRelativeToGrid": 1, "long_name": f"10 metre {c} wind component"} for c in "UV"],
            "yx",
        ),
    ],
)
def test_conventions_are_known(names, attrs, dims):
    source = winds("lambert", mapped=False).rename(y=dims[0], x=dims[1])
    for name, own in zip("uv", attrs, strict=True):
        source[name].attrs = own
    source = source.rename(u=names[0], v=names[1])
    result = source.pinterp.sample(*SITES["lambert"])
    assert error(result, names) < 0.01
    assert "eastward" in result[names[0]].long_name
    assert "northward" in result[names[1]].long_name
    assert error(source.pinterp(vectors=()).sample(*SITES["lambert"]), names) > 1


def test_the_new_standard_names_are_cfs():
    from compliance_checker.cf.util import StandardNameTable

    from xinterp.cf.values.pairs import _ROMS, _STANDARD_NAMES, _WRF

    table = StandardNameTable()
    names = {*_STANDARD_NAMES.values(), *_WRF.values(), *_ROMS.values()} - {""}
    assert [name for name in names if name not in table or name.replace("eastward", "northward") not in table] == []


def test_storage_order_does_not_matter():
    wanted = winds("lambert").pinterp.sample(*SITES["lambert"])
    bare = winds("lambert", mapped=False)
    flipped = bare.assign_coords(x=np.arange(80), y=np.arange(40))
    for source in (
        winds("lambert").isel(y=slice(None, None, -1), x=slice(None, None, -1)).transpose(),
        bare.transpose(),
        flipped.isel(x=slice(None, None, -1)),
        flipped.isel(y=slice(None, None, -1)),
    ):
        assert_allclose(source.pinterp.sample(*SITES["lambert"]).u, wanted.u, atol=2e-3)
    with pytest.warns(XinterpWarning, match="mirrored"):
        assert_allclose(bare.isel(y=slice(None, None, -1)).pinterp.sample(*SITES["lambert"]).u, wanted.u, atol=2e-3)


def test_a_nest_that_moves_is_turned_where_it_is():
    whole = winds("lambert", mapped=False)
    moving = xr.concat([whole.isel(x=slice(60)), whole.isel(x=slice(20, None))], "time", coords="all")
    moving = moving.assign_coords(time=[0, 1])
    assert error(moving.pinterp.sample([40.0, 42], [8.0, 14])) < 0.01
    assert error(moving.pinterp.sample([40.0, 42], [8.0, 14], time=[0.3, 1])) < 0.01


def test_eastward_pairs_are_scalars_unless_named():
    source = xr.Dataset({name: globe(10, lambda *at, k=k: truth(*at)[k]) for k, name in enumerate("uv")})
    source.u.attrs, source.v.attrs = ({"standard_name": f"{each}ward_wind"} for each in ("east", "north"))
    plain, named = (each.sample(*POLES) for each in (source.pinterp, source.pinterp(vectors=[("u", "v")])))
    assert_array_equal(plain.u, source.u.pinterp.sample(*POLES))
    assert not np.array_equal(named.u, plain.u)
    assert error(named) < 0.15
    source.u.attrs, source.v.attrs = X_WIND, Y_WIND
    assert_array_equal(source.pinterp.sample(*POLES).u, plain.u)
    assert source.u.pinterp.sample(*POLES).standard_name == "eastward_wind"


def test_means_round_the_globe_are_of_east_and_north():
    source, zonal = winds("polar"), SPIN[2] * np.cos(np.radians(80))
    band = source.pinterp.regrid(xinterp.grid((2, 180), bounds=(-180, 79, 180, 81)), "conservative")
    mean = source.pinterp.area_mean((-180, 79, 180, 81))
    assert_allclose([band.u.mean(), mean.u, band.v.mean(), mean.v], [zonal, zonal, 0, 0], atol=0.03)


def test_stencils_and_residuals_are_of_turned_vectors():
    source = winds("lambert")
    stencil = source.pinterp.stencil(40, -3)
    assert_allclose((stencil.u * stencil.weight).sum(), source.pinterp.sample(40, -3).u)
    assert abs(winds("polar", 20).pinterp.cross_validate("shepard").u).max() < 0.05


def test_a_lone_component_names_its_partner():
    source = winds("lambert")
    for call in (
        lambda: source.u.pinterp.regrid(2),
        lambda: source[["u"]].pinterp.sample(40, 0),
        source.u.pinterp.interpolator,
    ):
        with pytest.warns(XinterpWarning, match=r"'u' lies along.*partner 'v' \(y_wind\)"):
            call()


def test_bad_pairs_are_refused():
    source = winds("lambert")
    source.v.attrs["units"] = "meters per second"
    source.pinterp.sample(40, 0)
    for vectors, message in (
        ([("u", "w")], "'w', which is no variable.*'u', 'v'"),
        ([("u", "u")], "twice"),
        ("uv", "no list of pairs"),
    ):
        with pytest.raises(XinterpError, match=message):
            source.pinterp(vectors=vectors).sample(40, 0)
    with pytest.raises(XinterpError, match="only one lies along 'level'"):
        source.assign(u=source.u.expand_dims(level=2)).pinterp(vectors=[("u", "v")]).sample(40, 0)
    source.v.attrs["units"] = "knots"
    with pytest.raises(XinterpError, match="'u' and 'v' are in different units, 'm s-1' and 'knots'.*Convert"):
        source.pinterp.sample(40, 0)


def test_wps_winds_agree_with_their_cones_angle(shared):
    met = xr.open_dataset(shared / "models/wrf_met_em.nc").isel(Time=0)
    result = met[["UU", "VV", "TT", *(name for name in met if name.startswith("XL"))]].pinterp.sample(
        met.XLAT_M, met.XLONG_M
    )
    u, v = (met.UU.values[..., 1:] + met.UU.values[..., :-1]) / 2, (met.VV.values[:, 1:] + met.VV.values[:, :-1]) / 2
    # The file's own SINALPHA is mostly rounding, on cells of 60 m.
    angle = np.radians(met.STAND_LON - met.XLONG_M.values) * np.sin(np.radians(met.TRUELAT1))
    east = u * np.cos(angle) - v * np.sin(angle)
    inner = np.s_[:, 1:-1, 1:-1]
    assert_allclose(result.UU.values[inner], east[inner], atol=0.05)


def sheet(x_attrs=X_WIND, y_attrs=Y_WIND, names=("u", "v")):
    """A Lambert grid known only by its latitudes and longitudes."""
    y, x = np.meshgrid(centres(-1e6, 1e6, 40), centres(5e5, 2.5e6, 50), indexing="ij")
    place, dims = inverse(LAMBERT), ("y", "x")
    flow = [(dims, along(place, y, x, axis), attrs) for axis, attrs in enumerate((x_attrs, y_attrs))]
    lat, lon = place(y, x)
    return xr.Dataset(dict(zip(names, flow, strict=True)), {"lat": (dims, lat), "lon": (dims, lon)})


def assert_turned(source, names=("u", "v"), **hints):
    lat, lon = inverse(LAMBERT)(1e5, 2e6)
    got = source.pinterp(**hints).sample(lat, lon)
    for name, expected in zip(names, truth(lat, lon), strict=True):
        assert_allclose(got[name], expected, atol=0.005)
    return got


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (("uo", "vo"), ("ocean current along i-axis", "ocean current along j-axis")),
        (("uvel", "vvel"), ("ice velocity (x)", "ice velocity (y)")),
        (("a", "b"), ("Sea Water X Velocity", "Sea Water Y Velocity")),
        (("vozocrtx", "vomecrty"), ("Zonal Current", "Meridional Current")),
    ],
)
def test_long_names_may_say_that_a_pair_is_along_the_grid(names, said):
    got = assert_turned(sheet(*({"long_name": each} for each in said), names), names)
    assert "northward" in got[names[1]].long_name


def test_a_spacecrafts_velocity_is_not_along_the_grid():
    source = sheet(*({"long_name": f"spacecraft {axis} velocity"} for axis in "xy"))
    assert_allclose(source.pinterp.sample(source.lat[5, 5].item(), source.lon[5, 5].item()).u, source.u[5, 5])


@pytest.mark.parametrize("is_staggered", [False, True])
def test_each_component_may_have_its_own_name_for_the_same_levels(is_staggered):
    flat = sheet()
    u, v = flat.u.expand_dims(depthu=[5.0, 15]), flat.v.expand_dims(depthv=[5.0, 15])
    v = v[..., 1:].rename(x="xv", lat="lat_v", lon="lon_v") if is_staggered else v
    source = xr.Dataset({"u": u, "v": v})
    got = assert_turned(source)
    assert (got.u.dims, got.v.dims) == (("depthu",), ("depthv",))
    if is_staggered:
        with pytest.raises(XinterpError, match="depthv"):
            source.pinterp.sample(45, -80, level={"depthu": 10})
    else:
        assert_allclose(source.pinterp.sample(got.lat, got.lon, level={"depthu": 10}).v, got.v[0])
    with pytest.raises(XinterpError, match="not on the same levels"):
        source.assign_coords(depthv=[5.0, 25]).pinterp(vectors=[("u", "v")]).sample(45, -80)


@pytest.mark.parametrize(("rows", "columns"), [(-1, 1), (1, -1), (-1, -1)])
def test_grib_says_which_way_it_is_stored(rows, columns):
    said = {"GRIB_jScansPositively": int(rows > 0), "GRIB_iScansNegatively": int(columns < 0)}
    assert_turned(sheet(X_WIND | said, Y_WIND | said).isel(y=slice(None, None, rows), x=slice(None, None, columns)))


def test_the_ease_grid_turns_by_the_longitude():
    """NSIDC's rule for its ice motion: east = u cos L + v sin L, and north = v cos L - u sin L."""
    ease = xinterp.grid(50_000, (-4e6, -4e6, 4e6, 4e6), crs="EPSG:6931")
    drift = ease.assign(u=(("y", "x"), np.full((160, 160), 3.0)), v=(("y", "x"), np.full((160, 160), 4.0)))
    got, turn = drift.pinterp(vectors=[("u", "v")]).sample(60, 30), np.radians(30)
    assert_allclose([got.u, got.v], [3 * np.cos(turn) + 4 * np.sin(turn), 4 * np.cos(turn) - 3 * np.sin(turn)], 1e-4)
