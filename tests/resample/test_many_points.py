"""Many bicubic points on a large map are taken band by band, which must change no value."""

import numpy as np
import xarray as xr
from numpy.testing import assert_array_equal

from tests.support import globe, smooth
from xinterp.resample.operators import blend


def test_the_order_of_work_does_not_show(monkeypatch):
    rng = np.random.default_rng(0)
    source = (xr.DataArray([1.0, 2, 3], dims="time") * globe(3, smooth)).where(lambda each: each < 2)
    lat, lon = np.append(rng.uniform(-90, 90, 5000), [np.nan, 90, -90]), rng.uniform(-400, 400, 5003)
    plain, calls = source.pinterp.sample(lat, lon, "bicubic"), []
    monkeypatch.setattr(blend, "into_bands", lambda *given, run=blend.into_bands: calls.append(run(*given)))
    for name, value in {"_CACHED_MAP_BYTES": 0, "_MANY_POINTS": 100, "_BANDED_VALUES": 2100}.items():
        monkeypatch.setattr(blend, name, value)
    assert_array_equal(source.pinterp.sample(lat, lon, "bicubic"), plain)
    assert len(calls) > 5
