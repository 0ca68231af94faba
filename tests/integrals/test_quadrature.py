import numpy as np
import pytest
from numpy.testing import assert_allclose

from xinterp import XinterpError, gauss_legendre, integrate, integrate2d


def test_nodes_and_weights_match_numpy():
    for n in range(1, 257):
        assert_allclose(gauss_legendre(n), np.polynomial.legendre.leggauss(n), rtol=0, atol=1e-13)


@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_degree_2n_minus_1_is_exact_and_the_next_is_not(n):
    degree = 2 * n - 1
    exact = (2.0 ** (degree + 1) - 1) / (degree + 1)
    assert integrate(lambda x: x**degree, -1, 2, n) == pytest.approx(exact, rel=1e-13)
    assert integrate2d(lambda x, y: x**degree * y**degree, (-1, 2), (0, 1), n) == pytest.approx(
        exact / (degree + 1), rel=1e-13
    )
    assert integrate(lambda x: x ** (degree + 1), -1, 1, n) != pytest.approx(2 / (degree + 2), rel=1e-8)


def test_limits_and_results_may_be_arrays():
    b = np.array([1.0, 2.0, -3.0])
    assert_allclose(integrate(np.cos, 0, b), np.sin(b))
    assert_allclose(integrate(lambda x: [np.cos(x), 2 * x], 0, b), [np.sin(b), b**2])
    assert_allclose(integrate(lambda x: x[:, None] ** [0, 1, 2], 0, 1), [1, 1 / 2, 1 / 3])
    assert_allclose(integrate(lambda x: 2j, 0, b), 2j * b)
    assert_allclose(integrate2d(lambda x, y: [x + 0 * y, y**2], (0, b), (0, 3)), [1.5 * b**2, 9 * b])


def test_the_rule_that_is_handed_out_can_be_changed_freely():
    gauss_legendre(3)[1][:] = 0
    assert gauss_legendre(3)[1].sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gauss_legendre(0), "n=0"),
        (lambda: gauss_legendre(10**9), "1 to 10,000"),
        (lambda: integrate(np.exp, 0, np.inf), "finite interval"),
        (lambda: integrate(np.exp, [0, 1], [1, 2, 3]), "broadcast"),
        (lambda: integrate(lambda x: np.ones(5), 0, 1), "vectorised"),
        (lambda: integrate2d(np.add, 0, 1), "not a pair"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(XinterpError, match=message):
        call()
