"""The building blocks of the kernels, against numpy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xinterp
from xinterp.eof.products import projected, row_products
from xinterp.kernels.toolkit.elementary import arc_of, log2, two_to
from xinterp.kernels.toolkit.jit import kernel
from xinterp.kernels.toolkit.lane_memory import load, store


@kernel
def elementary(x, arcs, logs, powers):
    for j in range(0, x.size, 8):
        store(arcs, j, arc_of(load(x, j)))
        store(logs, j, log2(1 / load(x, j)))
        store(powers, j, two_to(-250 * load(x, j)))


@kernel
def copy(line, out):
    for j in range(0, line.size, 8):
        store(out, j, load(line, j))


def test_the_polynomials_match_the_c_library():
    x = np.concatenate([np.geomspace(1e-300, 1, 5001), np.linspace(1e-3, 4, 50_000)])
    arcs, logs, powers = np.empty((3, x.size))
    elementary(x, arcs, logs, powers)
    assert_allclose(arcs, 2 * np.arctan2(np.sqrt(x), np.sqrt(4 - x)), rtol=3e-14)
    assert_allclose(logs, np.log2(1 / x), rtol=1e-14, atol=1e-16)
    assert_allclose(powers, np.exp2(-250 * x), rtol=1e-14)
    assert (logs[5000], powers[0]) == (0, 1)


@pytest.mark.parametrize("dtype", ["f4", "i2", "u8"])
@pytest.mark.parametrize("stride", [1, -1, 3])
def test_lanes_stop_at_the_end_of_any_line(dtype, stride):
    for size in range(2, 20):
        line, room = np.arange(-30, 30).astype(dtype)[::stride][:size], np.full(60, 7.0)
        expected = room.copy()
        expected[::stride][:size] = line
        copy(line, room[::stride][:size])
        assert_array_equal(room, expected)


@pytest.mark.parametrize(("rows", "columns", "modes"), [(2, 3, 1), (33, 129, 5), (70, 30_000, 8)])
def test_products_match_numpy_on_any_number_of_threads(rows, columns, modes):
    rng = np.random.default_rng(0)
    values, scales = (100 + rng.normal(size=(rows, columns))).astype("f4"), rng.random(columns)
    values[:, 1] = np.nan
    means, vectors = values.mean(axis=0, dtype=float), np.linalg.qr(rng.normal(size=(rows, modes)))[0]
    anomalies, results = np.nan_to_num(values - means), []
    for threads in (1, 3):
        with xinterp.set_options(threads=threads):
            results.append([row_products(rows, [(values, means, scales)]), *projected(values, means, vectors, "f8")])
    products, parts, squares, largest = results[0]
    residuals = vectors @ vectors.T @ anomalies - anomalies
    assert_allclose(products, (anomalies * scales) @ (anomalies * scales).T, atol=1e-14 * columns)
    assert_allclose(parts, vectors.T @ anomalies, atol=1e-13)
    assert_allclose([squares, largest], [np.sum(residuals**2), np.abs(residuals).max()], rtol=1e-12)
    for one, other in zip(*results, strict=True):
        assert_array_equal(one, other)
