"""``make gallery`` runs this to draw the manual's pictures. The benchmarks make their own chart."""

import contextlib
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr
from gallery import inputs
from gallery.pictures import picture_of, save_small

import xinterp

IMAGES = Path(__file__).resolve().parent / "images"

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for name in ("orca2.nc", "regional.nc", "cover.nc", "meuse.csv"):
        inputs.write(Path(name))
    ocean, wind, cover = (
        xr.load_dataset(f"{each}.nc", decode_timedelta=False) for each in ("orca2", "regional", "cover")
    )
    zinc = xinterp.open_stations("meuse.csv").log_zinc

arctic, africa, plain = (-180, 48, 180, 90), (-20, -36, 54, 38), (5.715, 50.954, 5.773, 50.994)
sea = ocean.pinterp.regrid(xinterp.healpix(16), skipna=True, min_weight=0.01)
kriged = zinc.pinterp.krige(xinterp.grid(0.0004, plain), error=True)
columns = [
    (
        {"A tripolar ocean": ocean, "regrid(healpix(16))": sea},
        {"bounds": arctic, "cmap": "RdYlBu_r", "vmin": -2, "vmax": 12, "edges": True},
    ),
    (
        {"Wind on a rotated grid": wind, 'regrid(0.5, "bicubic")': wind.pinterp.regrid(0.5, "bicubic")},
        {"bounds": (-35, 42, 5, 66), "variable": ["u", "v"], "cmap": "YlGnBu", "vmin": 0, "vmax": 28},
    ),
    ({"Land cover": cover, 'regrid(2, "mode")': cover.pinterp.regrid(2, "mode")}, {"bounds": africa}),
    (
        {"Soil samples": zinc, "krige(grid)": kriged.value.where(kriged.error < 0.3)},
        {"bounds": plain, "cmap": "magma_r", "vmin": 2, "vmax": 3.3},
    ),
]
figure, panels = plt.subplots(2, 4, figsize=(12, 6), layout="compressed")
for column, (maps, looks) in zip(panels.T, columns, strict=True):
    for axes, (title, each) in zip(column, maps.items(), strict=True):
        each.pinterp.plot(axes, title=title, colorbar=False, **looks)
        axes.set(xticks=[], yticks=[])
        for label in list(axes.texts) if looks["bounds"] is arctic else ():
            label.remove()
    column[1].title.set(family="monospace")
save_small(picture_of(figure, dpi=100), IMAGES / "overview.png", 200_000)

fof2 = xinterp.examples.fof2()
save_small(picture_of(fof2.pinterp.eof(6).pinterp.plot_residuals(fof2, threshold=0.3)), IMAGES / "residuals.png")
