import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.resample.reference import p1144_kernel
from tests.support import axes, by_every_route, globe, on_grid, smooth

# Rows crowd toward the poles, so that they find the worst place in the finest grid's polar cell.
REGIONS = {
    "everywhere": (90 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 1009)), np.linspace(-180, 180, 211)),
    "seam": (np.linspace(-80, 80, 173), np.linspace(-4, 4, 211)),
    "north pole": (np.linspace(86, 90, 173), np.linspace(-180, 180, 211)),
    "south pole": (np.linspace(-90, -86, 173), np.linspace(-180, 180, 211)),
}


def cells(n):
    return globe(180 / n, smooth)


def nodes(n):
    return on_grid(np.linspace(90, -90, n + 1), np.linspace(0, 360, 2 * n + 1), smooth)


def gaussian_with_odd_columns(n):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(n)[0]))
    return on_grid(lat, np.arange(2 * n + 1) * 360 / (2 * n + 1), smooth)


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("layout", [cells, nodes, gaussian_with_odd_columns])
@pytest.mark.parametrize(("method", "order"), [("bilinear", 2), ("bicubic", 3)])
def test_error_falls_with_the_methods_order(method, order, layout, region):
    lat, lon = REGIONS[region]
    counts = np.array([90, 180, 360])
    errors = [
        np.abs(layout(n).pinterp.regrid(axes(lat, lon), method).values - smooth(lat[:, None], lon)).max()
        for n in counts
    ]
    measured = -np.polyfit(np.log(counts), np.log(errors), 1)[0]
    assert measured > order - 0.15
    # In a small region the leading error term may happen to vanish, and the error then falls faster.
    assert measured < order + 0.15 or region != "everywhere"


def test_bicubic_is_the_recommendations_kernel():
    source = on_grid(np.arange(10.0, 18), np.arange(20.0, 30))
    rows, columns = np.array([1.0, 2.25, 3.5, 5.9]), np.array([1.1, 4.0, 7.75])
    down, across = p1144_kernel(rows[:, None] - np.arange(8)), p1144_kernel(columns[:, None] - np.arange(10))
    expected = down @ source.values @ across.T
    assert_allclose(by_every_route(source, rows + 10, columns + 20, "bicubic"), expected, atol=1e-13)


def test_bilinear_is_the_recommendations_formula():
    source = on_grid([0, 1], [0, 1], np.array([[1.0, 2.0], [3.0, 5.0]]))
    r, c = 0.25, 0.625
    expected = 1 * (1 - r) * (1 - c) + 3 * r * (1 - c) + 2 * (1 - r) * c + 5 * r * c
    assert by_every_route(source, r, c).item() == expected


@pytest.mark.parametrize("lat", [[0, 1, 2], [0, 0.3, 2], [0, 0.1, 0.5, 1.7, 2]])
def test_bicubic_reproduces_quadratics_up_to_a_regional_edge(lat):
    def quadratic(y, x):
        return (1 + y - 2 * y**2) * (3 - x + 0.5 * x**2)

    y, x = np.linspace(0, 2, 9), np.linspace(10, 16, 11)
    source = on_grid(lat, [10, 11, 13.5, 14, 16], quadratic)
    assert_allclose(by_every_route(source, y, x, "bicubic"), quadratic(y[:, None], x), atol=1e-11)


@pytest.mark.parametrize("method", ["bilinear", "bicubic"])
def test_a_float32_constant_stays_exactly_constant_on_wildly_uneven_rows(method):
    source = on_grid([-2, -1, -1e-7, 1e-7, 1, 2], np.arange(5.0), np.full((6, 5), 287.3, np.float32))
    assert np.all(by_every_route(source, np.linspace(-2, 2, 13), [0.3, 2.7], method) == np.float32(287.3))
