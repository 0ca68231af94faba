"""The row for drawing, from the call to the PNG's bytes."""

import io

import numpy as np

from benchmarks.fields import QUARTER_DEGREE, field
from benchmarks.harness import Contest
from benchmarks.meshes import triangles


def _as_png(figure):
    from matplotlib import pyplot

    figure.savefig(io.BytesIO(), format="png", dpi=110)
    pyplot.close(figure)
    return figure


def mesh():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    cells, regular = triangles(), field(*QUARTER_DEGREE)

    def check(ours, _):
        image = ours.axes[0].images[0]
        (west, east, south, north), pixels = image.get_extent(), image.get_array()
        lat = np.radians(np.linspace(south, north, 2 * pixels.shape[0] + 1)[1::2, None])
        lon = np.radians(np.linspace(west, east, 2 * pixels.shape[1] + 1)[1::2])
        np.testing.assert_allclose(pixels.filled(np.nan), np.sin(5 * lat) * np.cos(3 * lon) * np.cos(lat), atol=0.03)

    def peer():
        return _as_png(regular.plot(figsize=(8.9, 4.4)).figure)

    return Contest("xarray's plot of a regular grid", peer, lambda: _as_png(cells.pinterp.plot()), check)


ROWS = {"plot-mesh": mesh}
