"""The modes of a matrix, in memory or strip by strip, and the residuals that they leave."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.engine.stacks import Record
from xinterp.engine.strips import Strips
from xinterp.eof.products import row_products
from xinterp.errors import XinterpError
from xinterp.kernels.factors import BINS, tally_residuals
from xinterp.machine.memory import require_room

# Below this, all the vectors take too little time to repay importing scipy.
_LARGE_SIDE = 800
_FILL_FIRST = "Fill them first, with .fillna() or with .pinterp.idw(map, neighbors=8), or select a part without gaps."


def signs_of(left: Floats) -> Floats:
    """What makes each column's largest component positive. Of equals, to rounding, the first counts."""
    sizes = np.abs(left)
    largest = np.argmax(sizes >= sizes.max(axis=0) * (1 - 1e-6), axis=0)
    return np.where(left[largest, np.arange(left.shape[1])] < 0, -1.0, 1.0)


def require_whole(strips: Iterable[Floats], size: int, remedy: str = _FILL_FIRST) -> None:
    gaps = sum(int(np.count_nonzero(~np.isfinite(strip))) for strip in strips)
    if gaps:
        raise XinterpError(
            f"A map has {gaps:,} NaN or infinite values among {size:,}, and its decomposition needs every node. "
            f"{remedy}"
        )


def residual_table(eigenvalues: Floats, size: int, pieces: Iterable[tuple[Floats, Floats, Floats]]) -> Record:
    """The paper's table 4. Each piece is a part of the matrix, with its two factors for all modes."""
    squares = np.append(np.cumsum(eigenvalues[::-1])[-2::-1], 0)
    sigmas = np.sqrt(squares / size)
    # Where only rounding is left, every residual counts as zero.
    scales = np.divide(1, sigmas, out=np.zeros_like(sigmas), where=squares > 1e-26 * eigenvalues[0])
    largest, counts = np.zeros(eigenvalues.size), np.zeros((eigenvalues.size, BINS), np.int64)
    for piece in pieces:
        values, left, right = (np.require(each, np.float64, ["C", "W"]) for each in piece)
        tally_residuals(values, left, right, scales, largest, counts)
    return {
        "eigenvalue": eigenvalues,
        "residual_sum_of_squares": squares,
        "residual_sigma": sigmas,
        "residual_max_error": largest,
        "residual_histogram": counts,
    }


class Errors:
    """The root mean square and the largest of residuals that come piece by piece."""

    def __init__(self) -> None:
        self._squares, self._count, self._largest = 0.0, 0, 0.0

    def add(self, made: Array, true: Array) -> "Errors":
        residuals = np.subtract(made, true, dtype=np.float64).ravel()
        largest = np.max([residuals.max(initial=0), -residuals.min(initial=0)])
        return self.add_sums(float(np.einsum("i,i", residuals, residuals)), float(largest), residuals.size)

    def add_sums(self, squares: float, largest: float, count: int) -> "Errors":
        self._squares, self._count = self._squares + squares, self._count + count
        self._largest = abs(float(np.max([self._largest, largest])))
        return self

    def record(self, prefix: str = "") -> Record:
        sigma = np.sqrt(self._squares / self._count)
        return {f"{prefix}sigma": np.array(sigma), f"{prefix}max_error": np.array(self._largest)}


def counts(modes: int, coefficients: int, size: int) -> Record:
    return {
        "mode_count": np.array(modes, np.int64),
        "coefficient_count": np.array(coefficients, np.int64),
        "quality_factor": np.array(size / coefficients if coefficients else np.inf),
    }


def _solved(products: Floats) -> tuple[Floats, Callable[[int], Floats]]:
    """Rising eigenvalues, and what gives the vectors of the largest so many."""
    eigenvalues, vectors = np.linalg.eigh(products)
    return eigenvalues, lambda count: vectors[:, ::-1][:, :count]


def _solved_lazily(products: Floats) -> tuple[Floats, Callable[[int], Floats]]:
    """The same from one tridiagonal form, which halves the time if few vectors are wanted."""
    from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal, lapack

    side = len(products)
    reflectors, diagonal, beside, factors, _ = lapack.dsytrd(products.T, lower=1, lwork=64 * side)

    def leading(count: int) -> Floats:
        if not 0 < count <= side // 8:
            return _solved(products)[1](count)
        # Bisection squares the entries, and does not scale them first.
        scale, wanted = np.abs(diagonal).max() or 1.0, (side - count, side - 1)
        vectors = eigh_tridiagonal(diagonal / scale, beside / scale, select="i", select_range=wanted)[1]
        vectors[1:] = lapack.dormqr("L", "N", reflectors[1:, :-1], factors, vectors[1:], 64 * side)[0]
        return np.asarray(vectors[:, ::-1])

    return eigvalsh_tridiagonal(diagonal, beside, lapack_driver="sterf"), leading


class StreamedModes:
    """From the products along a matrix's shorter side, summed in float64, and never holding all of it.

    `roots` are the square roots of weights for its columns. Modes are fitted with them, but given without.
    If `only_leading` modes will be asked for, the others' vectors may be spared.
    """

    def __init__(self, matrix: Strips, roots: Floats | None = None, *, only_leading: bool = False) -> None:
        self._matrix, self._is_wide = matrix, matrix.shape[0] <= matrix.shape[1]
        self._roots = np.ones(matrix.shape[1]) if roots is None else roots
        side = min(matrix.shape)
        require_room((4, side, side), 8, "The matrix of products, with the room to solve it,")
        if self._is_wide:
            strips = ((strip, matrix.means[part], self._roots[part]) for part, strip in matrix.stored_columns())
        else:
            strips = ((strip.T, np.zeros(len(strip)), np.ones(len(strip))) for _, strip in matrix.rows())
        self._products = row_products(side, strips)
        weighted = self._products if self._is_wide else self._products * np.outer(self._roots, self._roots)
        eigenvalues, self._leading = (_solved_lazily if only_leading and side >= _LARGE_SIDE else _solved)(weighted)
        self.eigenvalues = np.maximum(eigenvalues[::-1], 0)

    def pieces(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each strip, with its factors for all modes."""
        vectors = self._leading(self.eigenvalues.size)
        if self._is_wide:
            return ((strip, vectors, vectors.T @ strip) for _, strip in self._matrix.columns())
        sizes = np.sqrt(self.eigenvalues)
        to_left = self._roots[:, None] * vectors / np.where(sizes > 1e-7 * sizes[0], sizes, np.inf)
        right = to_left.T @ self._products
        return ((strip, strip @ to_left, right) for _, strip in self._matrix.rows())

    def left(self, modes: int) -> Floats:
        """The leading orthonormal vectors along the rows."""
        left = self._leading(modes)
        if not self._is_wide:
            spanning = self._roots[:, None] * left
            left = np.linalg.qr(np.concatenate([strip @ spanning for _, strip in self._matrix.rows()]))[0]
        return np.asarray(left * signs_of(left))
