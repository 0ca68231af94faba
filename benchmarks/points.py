"""The rows from a map to points."""

from functools import partial

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.fields import fine_map
from benchmarks.grids import INTERPN_METHOD
from benchmarks.harness import Contest, memory_floor


def points(method):
    source, rng = fine_map(), np.random.default_rng(1)
    lat, lon = rng.uniform(-90, 90, 2_000_000), rng.uniform(-180, 180, 2_000_000)
    nodes, inner = [source.lat.values, source.lon.values], (np.abs(lat) < 89.8) & (np.abs(lon) < 179.8)

    def peer():
        import interpn

        return interpn.interpn([lat, lon], nodes, source.values, method=INTERPN_METHOD[method], grid_kind="regular")

    return Contest(
        "interpn",
        peer,
        lambda: source.pinterp.sample(lat, lon, method),
        lambda ours, theirs: assert_allclose(ours.values[inner], theirs[inner], atol=1e-10),
        memory_floor([source.values, lat, lon], lat.nbytes),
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
        # No memory is moved to speak of, so the floor is reading one node from Python.
        lambda values=source.values: [values[int(lat), int(lon)] for lat, lon in sites],
        calls=len(sites),
    )


ROWS = {**{f"points-{method}": partial(points, method) for method in INTERPN_METHOD}, "one-site": one_site}
