import numpy as np
import xarray as xr


def waves(maps=5, rows=19, columns=36, noise=0.02, dtype="f4"):
    y, x = np.linspace(-85, 85, rows), np.arange(columns) * 360 / columns
    turned = np.radians(x + 20 * np.arange(maps)[:, None, None])
    values = 280 + 9 * np.cos(np.radians(y))[:, None] * np.sin(2 * turned) + np.sin(np.radians(7 * y))[:, None]
    values += noise * np.random.default_rng(0).normal(size=values.shape)
    coords = {"time": np.arange(maps), "lat": y, "lon": x}
    return xr.DataArray(values.astype(dtype), coords, name="tas", attrs={"units": "K"})


def packed(source, error):
    return source.pinterp.compress(error, minimize="bytes")


def assert_within(made, source, error):
    """In the source's type, with its very gaps."""
    made, source = np.asarray(made), np.asarray(source)
    assert (made.dtype, made.shape) == (source.dtype, source.shape)
    valid = np.isfinite(source)
    np.testing.assert_array_equal(made[~valid], source[~valid])
    assert np.abs(made[valid].astype(np.longdouble) - source[valid]).max(initial=0) <= error


def small_blocks(monkeypatch, nodes=600):
    """So that a small array is cut up, read in slabs and written in haste, as a large one is."""
    from xinterp.eof.coded import tiling, write

    monkeypatch.setattr(tiling, "MOST_NODES", nodes)
    monkeypatch.setattr(tiling, "_MARGINS", 0)
    monkeypatch.setattr(tiling, "SLAB_NODES", 3 * nodes)
    monkeypatch.setattr(write, "_PATIENT_NODES", nodes)
