"""Gauss-Legendre quadrature, by section 3 of Rec. ITU-R P.1144."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError, is_count

MAX_NODES = 10_000
_MOST_NEWTON_STEPS = 20


def gauss_legendre(n: int) -> tuple[Floats, Floats]:
    """The `n` nodes on -1..1, ascending, and their weights. They integrate degree 2n - 1 exactly.

    Examples
    --------
    >>> gauss_legendre(2)[0].round(6)
    array([-0.57735,  0.57735])
    """
    check_node_count(n)
    nodes, weights = _rule(int(n))
    return nodes.copy(), weights.copy()


def check_node_count(n: int) -> None:
    if not is_count(n) or n > MAX_NODES:
        raise XinterpError(f"n={n!r} is not a number of nodes. Pass a whole number from 1 to {MAX_NODES:,}.")


@functools.lru_cache(64)
def _rule(n: int) -> tuple[Floats, Floats]:
    def legendre(x: Floats) -> tuple[Floats, Floats]:
        before, last = np.ones_like(x), x
        for j in range(2, n + 1):
            before, last = last, (2 - 1 / j) * x * last - (1 - 1 / j) * before
        return last, before

    x = np.cos(np.pi * (4 * np.arange(1, (n + 1) // 2 + 1) - 1) / (4 * n + 2))
    for _ in range(_MOST_NEWTON_STEPS):
        last, before = legendre(x)
        step = last * (x * x - 1) / (n * (x * last - before))
        x = x - step
        if np.abs(step).max() < np.finfo(float).eps:
            break
    last, before = legendre(x)
    # The Recommendation leaves out x P_n, which is zero at the root. At the rounded root it holds two more digits.
    weights = 2 * (1 - x) * (1 + x) / (n * (before - x * last)) ** 2
    x[-1] *= 1 - n % 2
    return np.concatenate([-x[: n // 2], x[::-1]]), np.concatenate([weights[: n // 2], weights[::-1]])


def integrate(f: Callable[[Floats], ArrayLike], a: ArrayLike, b: ArrayLike, n: int = 32) -> Any:
    """The integral of `f` from `a` to `b`, by `n` Gauss-Legendre nodes.

    Parameters
    ----------
    f
        Called once, with the nodes along a last axis after the limits' own. Axes that it puts in front
        stay in the result.
    a, b
        Finite limits, or arrays of them that broadcast.

    Examples
    --------
    >>> integrate(lambda x: 3 * x**2, 0, [1, 2]).round(12)
    array([1., 8.])
    """
    x, weights = scaled_rule(a, b, n)
    return (_values(f(x), x.shape, 1) * weights).sum(axis=-1)


def integrate2d(
    f: Callable[[Floats, Floats], ArrayLike],
    x: tuple[ArrayLike, ArrayLike],
    y: tuple[ArrayLike, ArrayLike],
    n: int = 32,
) -> Any:
    """The integral of ``f(x, y)`` over a rectangle, by `n` nodes each way.

    Parameters
    ----------
    f
        Called once, with the nodes along two last axes after the limits' own.
    x, y
        The limits (a, b) of x and (c, d) of y, as for `integrate`.

    Examples
    --------
    >>> print(round(integrate2d(lambda x, y: x * y**2, (0, 2), (0, 3)), 12))
    18.0
    """
    for limits in (x, y):
        if not np.iterable(limits) or len(limits) != 2:
            raise XinterpError(f"The limits {limits!r:.60} are not a pair. Pass (a, b) for x and (c, d) for y.")
    a, b, c, d = _limits(*x, *y)
    (x_nodes, x_weights), (y_nodes, y_weights) = scaled_rule(a, b, n), scaled_rule(c, d, n)
    mesh = [each.copy() for each in np.broadcast_arrays(x_nodes[..., None], y_nodes[..., None, :])]
    values = _values(f(*mesh), mesh[0].shape, 2)
    return ((values * y_weights[..., None, :]).sum(axis=-1) * x_weights).sum(axis=-1)


def scaled_rule(a: ArrayLike, b: ArrayLike, n: int) -> tuple[Floats, Floats]:
    """Nodes and weights (..., n) on each interval."""
    nodes, weights = gauss_legendre(n)
    low, high = (each[..., None] for each in _limits(a, b))
    return (high - low) / 2 * nodes + (low + high) / 2, (high - low) / 2 * weights


def _limits(*limits: ArrayLike) -> tuple[Floats, ...]:
    try:
        arrays = np.broadcast_arrays(*(np.asarray(each, np.float64) for each in limits))
    except (TypeError, ValueError) as error:
        raise XinterpError(f"The limits are not numbers of shapes that broadcast ({error}). Correct them.") from error
    if any(np.isinf(each).any() for each in arrays):
        raise XinterpError("A limit is inf, and this rule needs a finite interval. Change variables to make it one.")
    return tuple(arrays)


def _values(result: ArrayLike, shape: tuple[int, ...], axes: int) -> Array:
    values = np.asarray(result)
    if values.ndim == 0 or values.shape[-axes:] == shape[-axes:]:
        return values
    if values.shape[: len(shape)] == shape and len(shape) == axes:
        # Plainly stacked behind the nodes.
        return np.moveaxis(values, range(axes), range(-axes, 0))
    raise XinterpError(
        f"f gave shape {values.shape} for nodes of shape {shape}. It must be vectorised, and keep the nodes last: "
        "wrap a function of scalars in np.vectorize."
    )
