"""Five-by-five symmetric systems, for which a call to LAPACK would cost more than the arithmetic."""

import math

from xinterp.arrays import Floats
from xinterp.kernels.toolkit.jit import kernel, step

SIZE = 5


@step
def cholesky(normal: Floats, factor: Floats, least_pivot: float) -> bool:
    """The lower factor, with its diagonal inverted. False as soon as a squared pivot is below the least."""
    for i in range(SIZE):
        for j in range(i + 1):
            total = normal[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = total * factor[j, j]
            elif total >= least_pivot:
                factor[i, i] = 1 / math.sqrt(total)
            else:
                return False
    return True


@step
def substitute(factor: Floats, vector: Floats) -> None:
    """Solve in place, given the factor from `cholesky`."""
    for i in range(SIZE):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] *= factor[i, i]
    for i in range(SIZE - 1, -1, -1):
        for k in range(i + 1, SIZE):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] *= factor[i, i]


@step
def _rotated(a: float, b: float, c: float, s: float) -> tuple[float, float]:
    return c * a - s * b, s * a + c * b


@kernel
def truncated_inverse(matrix: Floats, out: Floats, least_eigenvalue: float) -> None:
    """The inverse within the eigenvectors whose eigenvalues reach the least, by Jacobi's rotations.

    `matrix` is whole and symmetric, and is destroyed. `out` has ten rows, of which the last five are scratch.
    """
    vectors = out[SIZE:]
    for i in range(SIZE):
        for j in range(SIZE):
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(10):
        for p in range(SIZE):
            for q in range(p):
                if abs(matrix[p, q]) <= 1e-18 * least_eigenvalue:
                    continue
                ratio = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])
                tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.hypot(ratio, 1.0))
                c = 1 / math.hypot(tangent, 1.0)
                s = tangent * c
                for k in range(SIZE):
                    matrix[k, p], matrix[k, q] = _rotated(matrix[k, p], matrix[k, q], c, s)
                for k in range(SIZE):
                    matrix[p, k], matrix[q, k] = _rotated(matrix[p, k], matrix[q, k], c, s)
                    vectors[p, k], vectors[q, k] = _rotated(vectors[p, k], vectors[q, k], c, s)
    for i in range(SIZE):
        for j in range(SIZE):
            out[i, j] = 0.0
            for k in range(SIZE):
                if matrix[k, k] >= least_eigenvalue:
                    out[i, j] += vectors[k, i] * vectors[k, j] / matrix[k, k]
