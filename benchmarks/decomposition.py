"""The eof-time row."""

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xinterp  # noqa: F401
from benchmarks.harness import Contest


def eof_time():
    import xeofs

    rng = np.random.default_rng(0)
    amplitudes = rng.standard_normal((1000, 40), np.float32) * np.float32(0.85) ** np.arange(40, dtype=np.float32)
    values = amplitudes @ rng.standard_normal((40, 181 * 360), np.float32)
    values += 0.01 * rng.standard_normal(values.shape, np.float32)
    coords = {"time": np.arange(1000), "lat": np.linspace(-90, 90, 181), "lon": np.arange(360.0)}
    cube = xr.DataArray(values.reshape(1000, 181, 360), coords)
    return Contest(
        "xeofs",
        lambda: xeofs.single.EOF(20, use_coslat=True, random_state=0).fit(cube, "time").explained_variance_ratio(),
        lambda: cube.pinterp.eof(20, dim="time").explained_variance_ratio,
        lambda ours, theirs: assert_allclose(ours, theirs, rtol=1e-3),
    )


ROWS = {"eof-time": eof_time}
