"""A warning is given once for each call."""

import warnings

import numpy as np
import xarray as xr

from tests.support import on_grid
from xinterp import XinterpWarning
from xinterp.errors import gist


def moving_classes():
    """Seven steps, each on a grid of its own."""
    still = on_grid([0, 1, 2], [0, 1, 2])
    lat, lon = (each.values + 0.1 * np.arange(7)[:, None, None] for each in xr.broadcast(still.lat, still.lon))
    dims, attrs = ("time", "j", "i"), {"flag_values": [0, 1], "flag_meanings": "sea land"}
    return xr.DataArray(np.ones((7, 3, 3)), {"lat": (dims, lat), "lon": (dims, lon)}, dims, "mask", attrs)


def test_each_call_warns_once_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            moving_classes().pinterp.sample(1, 1)
    assert [(each.category, each.filename) for each in caught] == [(XinterpWarning, __file__)] * 2


def test_figures_do_not_make_a_new_warning_and_names_do():
    assert gist("'t' reaches -1.5..2e+03, in 3 slices") == gist("'t' reaches 0..7, in 12 slices")
    assert gist("'T 850 hPa' is NaN") != gist("'T 500 hPa' is NaN")
    assert gist("2020.nc has groups") != gist("2021.nc has groups")
