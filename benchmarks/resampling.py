"""The grid, points and one-site rows."""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.harness import Contest

INTERPN_METHOD = {"bilinear": "linear", "bicubic": "cubic"}


def field(lat, lon, layers=(), dtype=np.float64):
    """Waves with a little noise, which a wrong method or a shifted node would not reproduce."""
    waves = np.sin(np.radians(5 * lat))[:, None] * np.cos(np.radians(3 * lon))
    values = (waves + 0.02 * np.random.default_rng(0).random((*layers, lat.size, lon.size), np.float32)).astype(dtype)
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("time",) * len(layers) + ("lat", "lon"))


def grids(layers, step, method):
    import interpn

    source = field(np.linspace(-90, 90, 721), np.arange(1440) / 4 - 180, (layers,), np.float32)
    target = xinterp.grid(step)
    nodes = [source[name].values.astype(np.float32) for name in ("lat", "lon")]

    def peer():
        places = np.meshgrid(*(target[name].values.astype(np.float32) for name in ("lat", "lon")), indexing="ij")
        out = np.empty((layers, *places[0].shape), np.float32)
        for values, layer in zip(source.values, out, strict=True):
            interpn.interpn(places, nodes, values, method=INTERPN_METHOD[method], out=layer, grid_kind="regular")
        return out

    def check(ours, theirs):
        # interpn knows no seam or pole, and holds positions in float32.
        assert_allclose(ours.values[:, 6:-6, 6:-6], theirs[:, 6:-6, 6:-6], atol=2e-5)

    return Contest("interpn", peer, lambda: source.pinterp.regrid(step, method), check)


def conservative():
    import xarray_regrid  # noqa: F401

    source, target = field(np.linspace(-90, 90, 721), np.arange(1440) / 4 - 180, (48,), np.float32), xinterp.grid(0.7)
    return Contest(
        "xarray-regrid",
        lambda: source.regrid.conservative(target, latitude_coord="lat", skipna=False).compute(),
        lambda: source.pinterp.regrid(target, "conservative"),
        # The peer weights by the cosine of each row's latitude, and draws the outer cells differently.
        lambda ours, theirs: assert_allclose(ours[:, 20:-20, 2:-2], theirs[:, 20:-20, 2:-2], atol=2e-4),
    )


def curvilinear():
    """File to file on both sides, with the weights made each time. CDO's start-up is timed too; Python's is not."""
    if shutil.which("cdo") is None:
        raise ModuleNotFoundError(name="cdo")
    rows, columns = np.meshgrid(np.linspace(-80, 80, 800), np.arange(1200) * 0.3, indexing="ij")
    lat, lon = (
        rows + 4 * np.sin(np.radians(columns)) * np.cos(np.radians(rows)),
        columns + 10 * np.sin(np.radians(rows)),
    )
    coords = {"lat": (("j", "i"), lat, {"units": "degrees_north"}), "lon": (("j", "i"), lon, {"units": "degrees_east"})}
    waves = (np.sin(np.radians(5 * lat)) * np.cos(np.radians(3 * lon))).astype(np.float32)
    folder = tempfile.TemporaryDirectory()
    source, target, ours, theirs = (Path(folder.name) / f"{name}.nc" for name in ("source", "target", "ours", "theirs"))
    xr.Dataset({"z": (("j", "i"), waves)}, coords).to_netcdf(source)
    grid = xinterp.grid(0.25, (-180, -75, 180, 75))
    grid.assign(z=(grid.lat * grid.lon).drop_attrs(deep=False)).to_netcdf(target)

    def run_ours():
        xr.load_dataset(source).pinterp.regrid(grid).to_netcdf(ours)
        return folder

    return Contest(
        "CDO remapbil",
        lambda: subprocess.run(
            ["cdo", "-s", "-P", str(os.cpu_count()), f"remapbil,{target}", source, theirs], check=True
        ),
        run_ours,
        lambda *_: assert_allclose(xr.load_dataarray(ours), xr.load_dataarray(theirs), atol=1e-4),
    )


def fine_map():
    return field(np.linspace(-90, 90, 2161), np.linspace(-180, 180, 4321))


def points(method):
    import interpn

    source, rng = fine_map(), np.random.default_rng(1)
    lat, lon = rng.uniform(-90, 90, 2_000_000), rng.uniform(-180, 180, 2_000_000)
    nodes, inner = [source.lat.values, source.lon.values], (np.abs(lat) < 89.8) & (np.abs(lon) < 179.8)
    return Contest(
        "interpn",
        lambda: interpn.interpn([lat, lon], nodes, source.values, method=INTERPN_METHOD[method], grid_kind="regular"),
        lambda: source.pinterp.sample(lat, lon, method),
        lambda ours, theirs: assert_allclose(ours.values[inner], theirs[inner], atol=1e-10),
    )


def one_site():
    source = fine_map()
    function = source.pinterp.interpolator()
    sites = np.random.default_rng(2).uniform(-80, 80, (200, 2)).tolist()
    return Contest(
        "xarray.interp",
        lambda: [source.interp(lat=lat, lon=lon, assume_sorted=True).item() for lat, lon in sites],
        lambda: [function(lat, lon) for lat, lon in sites],
        partial(assert_allclose, atol=1e-10),
        calls=len(sites),
    )


ROWS = {
    **{f"down-{method}": partial(grids, 48, 0.7, method) for method in INTERPN_METHOD},
    **{f"up-{method}": partial(grids, 4, 0.1, method) for method in INTERPN_METHOD},
    "conservative": conservative,
    "curvilinear": curvilinear,
    **{f"points-{method}": partial(points, method) for method in INTERPN_METHOD},
    "one-site": one_site,
}
