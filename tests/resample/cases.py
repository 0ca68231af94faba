"""Hypothesis strategies for a source grid and a target."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from hypothesis import strategies as st

from tests.support import METHODS, axes, on_grid


@dataclass
class Case:
    source: xr.DataArray
    is_global: bool
    lat: np.ndarray
    lon: np.ndarray
    options: dict
    as_points: bool

    def on(self, source, lon_shift=0):
        if self.as_points:
            lat, lon = xr.DataArray(self.lat, dims="i"), xr.DataArray(self.lon + lon_shift, dims="j")
            return source.pinterp.sample(*xr.broadcast(lat, lon), **self.options).transpose(..., "i", "j")
        return source.pinterp.regrid(axes(self.lat, self.lon + lon_shift), **self.options).transpose(..., "lat", "lon")


def _spread(rng, first, last, count, even):
    nodes = np.linspace(first, last, count)
    if not even:
        nodes[1:-1] += rng.uniform(-0.2, 0.2, count - 2) * (nodes[1] - nodes[0])
    return nodes


@st.composite
def cases(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    is_global, even = draw(st.booleans()), draw(st.booleans())
    rows, columns = draw(st.integers(4, 9)), draw(st.integers(5, 12))
    west = draw(st.sampled_from([0.0, -180.0, 0.1, 170.0, -20.0, 340.0]))
    if is_global:
        inset = draw(st.sampled_from([0, 90 / rows]))
        lat = _spread(rng, inset - 90, 90 - inset, rows, even)
        lon = _spread(rng, west, west + 360 - 360 / columns, columns, even)
    else:
        lat, lon = _spread(rng, -10, 35, rows, even), _spread(rng, west, west + 50, columns, even)
    source = on_grid(lat, lon, rng.normal(size=(rows, columns)))
    source.values[rng.random(source.shape) < draw(st.sampled_from([0, 0.1, 0.4]))] = np.nan
    count = draw(st.sampled_from([1, 4, 14]))
    if is_global:
        ys, xs = [*rng.uniform(-90, 90, count), 90, -90], [*rng.uniform(-360, 360, count), west - 0.01]
    else:
        ys, xs = rng.uniform(-15, 40, count), rng.uniform(west - 5, west + 55, count)
    ys, xs = np.append(ys, rng.choice(lat, 2)), np.append(xs, rng.choice(lon, 2))
    if draw(st.booleans()):
        ys, xs = np.sort(ys), np.sort(xs)
    options = {
        "method": draw(st.sampled_from(METHODS)),
        "skipna": draw(st.booleans()),
        "min_weight": draw(st.sampled_from([0, 0.5, 0.9])),
    }
    return Case(source, is_global, ys, xs, options, draw(st.booleans()))
