"""Coarsening classes, against xarray-regrid; and filling gaps, against CDO."""

import shutil
import subprocess

import numpy as np
import xarray as xr

import xinterp
from benchmarks.harness import Contest, memory_floor
from benchmarks.processes import clear_outputs, scratch

CLASSES = np.arange(10, 230, 10, dtype=np.uint8)


def land_cover(side=10_000):
    """Patches of 22 classes, with one pixel in five of another at random."""
    rng = np.random.default_rng(0)
    cover = rng.choice(CLASSES, (side // 40, side // 40)).repeat(40, axis=0).repeat(40, axis=1)
    for row in cover:
        row[rng.integers(side, size=side // 5)] = rng.choice(CLASSES, side // 5)
    axis = (np.arange(side) + 0.5) * 10 / side
    return xr.DataArray(cover, {"lat": axis - 5, "lon": axis}, name="cover")


def mode():
    source, target = land_cover(), xinterp.grid(0.05, (0, -5, 10, 5))

    def peer():
        import xarray_regrid  # noqa: F401

        return source.regrid.most_common(target, values=CLASSES, time_dim=None).compute()

    def agree(ours, theirs):
        # The peer counts pixels, whatever their area, and has its own rule for a tie.
        assert (ours.values == theirs.values).mean() > 0.99

    return Contest(
        "xarray-regrid",
        peer,
        lambda: source.pinterp.regrid(target, "mode"),
        agree,
        memory_floor([source.values], 200**2),
    )


def ocean():
    """A quarter of a degree, with continents and islands over 30% of it."""
    rng, grid = np.random.default_rng(0), xinterp.grid(0.25)
    relief = sum(
        size
        * xr.DataArray(rng.normal(size=(180 // size, 360 // size)), xinterp.grid(size).coords).pinterp.regrid(
            grid, "bicubic"
        )
        for size in (30, 10, 3, 1)
    )
    return (
        (relief + relief.lat)
        .drop_attrs(deep=False)
        .where(relief < relief.quantile(0.7).item())
        .astype(np.float32)
        .rename("sst")
    )


def fill():
    """Our call from file to file, and CDO's whole process."""
    (source := ocean()).to_netcdf(scratch("ocean"))

    def peer():
        if shutil.which("cdo") is None:
            raise ModuleNotFoundError(name="cdo")
        subprocess.run(["cdo", "-s", "-P", "2", "setmisstonn", scratch("ocean"), scratch("theirs")], check=True)

    def agree(*_):
        ours, theirs = (xr.load_dataset(scratch(name)).sst.values for name in ("ours", "theirs"))
        # The rest are ties, as between east and west.
        assert (ours == theirs).mean() > 0.99

    return Contest(
        "CDO setmisstonn",
        peer,
        lambda: xr.load_dataset(scratch("ocean")).pinterp.fill().to_netcdf(scratch("ours")),
        agree,
        memory_floor([source.values], source.nbytes),
        before=clear_outputs,
    )


ROWS = {"mode": mode, "fill": fill}
