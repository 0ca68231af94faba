"""``python tools/coastlines.py land-10m.json``: make xinterp/plot/coastlines.xz. It needs shapely.

The input is Natural Earth's land at 1:10 million, version 4.1.0, as TopoJSON in the npm package world-atlas 2.0.2.
"""

import json
import lzma
import sys
from pathlib import Path

import numpy as np
import shapely

from xinterp.plot.coastlines import FILE, STEP

TOLERANCE = 0.008


def shores(topology):
    """Lines of (lon, lat), without the cuts that close the land at the antimeridian and the South Pole."""
    scale, shift = (np.array(topology["transform"][key]) for key in ("scale", "translate"))
    for arc in topology["arcs"]:
        points = np.cumsum(arc, axis=0) * scale + shift
        on_frame = (np.abs(points[:, 0]) > 179.99) | (points[:, 1] < -85.1)
        for line in np.split(points, np.flatnonzero(on_frame[:-1] & on_frame[1:]) + 1):
            if len(line) > 1 and np.ptp(line, axis=0).max() > 3 * TOLERANCE:
                yield shapely.get_coordinates(shapely.LineString(line).simplify(TOLERANCE))


if __name__ == "__main__":
    lines = list(shores(json.loads(Path(sys.argv[1]).read_text())))
    steps = np.diff(np.round(np.concatenate(lines) / STEP), axis=0, prepend=0).T.ravel().astype(np.int64)
    numbers = np.concatenate([[len(lines)], list(map(len, lines)), np.where(steps < 0, -2 * steps - 1, 2 * steps)])
    FILE.write_bytes(lzma.compress(numbers.astype("<u4").view("u1").reshape(-1, 4).T.tobytes(), preset=9))
