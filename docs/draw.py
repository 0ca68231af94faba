"""``python docs/draw.py``: make the manual's pictures. The benchmarks make their own chart."""

from pathlib import Path

import matplotlib.pyplot as plt

import xinterp

IMAGES = Path(__file__).parent / "images"

fof2, stations = xinterp.examples.fof2(), xinterp.examples.stations()
figure, axes = plt.subplots(1, 3, figsize=(12.5, 2.4), layout="constrained")
maps = {
    "An ionosphere map, 3° by 15°": fof2.pinterp.regrid(0.5, "nearest"),
    'regrid(0.5, "bicubic")': fof2.pinterp.regrid(0.5, "bicubic"),
}
for panel, (title, values) in zip(axes.flat, maps.items(), strict=False):
    mesh = panel.pcolormesh(values.lon, values.lat, values, vmin=3, vmax=15)
    panel.set(title=title, xlabel="Longitude (°E)", ylabel="Latitude (°N)", aspect="equal")
    figure.colorbar(mesh, cax=panel.inset_axes((1.025, 0, 0.03, 1)), label="foF2 (MHz)")
field = stations.pinterp.idw(xinterp.grid(0.02, bounds=(120, 10, 132.3, 16)))
stations.pinterp.plot_stations(over=field, ax=axes[2])
axes[2].set_title("idw(target), from ten stations")
figure.savefig(IMAGES / "overview.png", dpi=90)

fof2.pinterp.eof(6).pinterp.plot_residuals(fof2, threshold=0.3).savefig(IMAGES / "residuals.png", dpi=90)
