"""Means, covariances and distances of x.

An `ellipse` (q + 1, q) holds a covariance, or its factor, in the first q rows and a centre in the
last. Rows are the first `len(weights)` or `len(distances)` columns of x (q, rows).
"""

import math

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel


@kernel(allocates=False)
def mean_and_covariance(x: Floats, weights: Floats, ellipse: Floats) -> None:
    q, n = len(x), len(weights)
    size = 0.0
    for i in range(n):
        size += weights[i]
    for a in range(q):
        total = 0.0
        for i in range(n):
            total += weights[i] * x[a, i]
        ellipse[q, a] = total / size
        for b in range(a + 1):
            first, second, total = ellipse[q, a], ellipse[q, b], 0.0
            for i in range(n):
                total += weights[i] * (x[a, i] - first) * (x[b, i] - second)
            ellipse[a, b] = ellipse[b, a] = total / size


@kernel(allocates=False, exact=True)
def factorise(ellipse: Floats) -> tuple[int, float]:
    """Replace the covariance by its Cholesky factor, with the diagonal inverted.

    Returns the rank and the log determinant. Directions without spread are left out.
    """
    q = ellipse.shape[1]
    rank, log_determinant = 0, 0.0
    for a in range(q):
        for b in range(a + 1):
            rest = ellipse[a, b]
            for d in range(b):
                rest -= ellipse[a, d] * ellipse[b, d]
            if b < a:
                ellipse[a, b] = rest * ellipse[b, b]
            elif rest > 1e-12 * ellipse[a, a] + 1e-24 * ellipse[q, a] * ellipse[q, a]:
                ellipse[a, a] = 1 / math.sqrt(rest)
                rank += 1
                log_determinant += math.log(rest)
            else:
                ellipse[a, a] = 0.0
    return rank, log_determinant


@kernel(allocates=False)
def mahalanobis(x: Floats, ellipse: Floats, z: Floats, distances: Floats) -> None:
    """Squared distances under a factorised ellipse. `z` is room of the shape of x."""
    q, n = len(x), len(distances)
    for i in range(n):
        distances[i] = 0.0
    for a in range(q):
        centre, inverse = ellipse[q, a], ellipse[a, a]
        row = z[a]
        for i in range(n):
            row[i] = x[a, i] - centre
        for b in range(a):
            factor, earlier = ellipse[a, b], z[b]
            for i in range(n):
                row[i] -= factor * earlier[i]
        for i in range(n):
            row[i] *= inverse
            distances[i] += row[i] * row[i]


@kernel(allocates=False, exact=True)
def diagonalise(matrix: Floats, axes: Floats) -> None:
    """Jacobi's rotations: leave eigenvalues on the diagonal, and eigenvectors in rows of `axes`."""
    q = len(axes)
    for a in range(q):
        for b in range(q):
            axes[a, b] = 1.0 if a == b else 0.0
    for _ in range(50):
        rotated = False
        for a in range(q):
            for b in range(a):
                if not abs(matrix[a, b]) > 1e-14 * math.sqrt(abs(matrix[a, a] * matrix[b, b])):
                    continue
                rotated = True
                angle = 0.5 * math.atan(2 * matrix[a, b] / (matrix[a, a] - matrix[b, b]))
                cos, sin = math.cos(angle), math.sin(angle)
                _rotate(matrix[a], matrix[b], cos, sin)
                _rotate(axes[a], axes[b], cos, sin)
                for d in range(q):
                    u, v = matrix[d, a], matrix[d, b]
                    matrix[d, a], matrix[d, b] = cos * u + sin * v, cos * v - sin * u
                matrix[a, b] = matrix[b, a] = 0.0
        if not rotated:
            break


@kernel(allocates=False, inner=True)
def _rotate(u: Floats, v: Floats, cos: float, sin: float) -> None:
    for d in range(len(u)):
        u[d], v[d] = cos * u[d] + sin * v[d], cos * v[d] - sin * u[d]
