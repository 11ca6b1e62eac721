"""The x columns: second-level trimming (Torti et al. 2019), and the cluster-weighted model.

An `ellipse` (q + 1, q) holds a covariance, or its factor, in the first q rows and a centre in the
last. Rows are the first `len(weights)` or `len(distances)` columns of x (q, rows).

Distances come from the reweighted minimum covariance determinant (Rousseeuw and Van Driessen
1999). It is exact for one x. For several it takes C-steps from two fixed starts, as random ones
would make a fit's objective differ from one evaluation to the next.
"""

import math

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import copy
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import LOWEST, trim
from fswidgets.kernels.tclust.layout import Covariates
from fswidgets.kernels.tclust.refit import restrict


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


@kernel(allocates=False)
def tightest_half(values: Floats, h: int, sums: Floats, squares: Floats) -> tuple[float, float]:
    """The mean and the variance of the h consecutive sorted values of least variance."""
    m = len(values)
    middle = m - h  # in every window: sums outward from it never subtract a wild value
    sums[middle] = squares[middle] = 0.0
    for step in range(1, m):
        i = middle + step if step < h else m - 1 - step
        inner = i - 1 if step < h else i + 1
        value = values[i] - values[middle]
        sums[i], squares[i] = sums[inner] + value, squares[inner] + value * value
    centre, least = 0.0, math.inf
    for first in range(m - h + 1):
        mean = (sums[first] + sums[first + h - 1]) / h
        variance = (squares[first] + squares[first + h - 1]) / h - mean * mean
        if variance < least * (1 - 1e-10):
            centre, least = mean, variance
    return values[middle] + centre, least


@kernel(allocates=False, inner=True)
def keep_nearest(distances: Floats, h: int, room: Floats, kept: Floats) -> float:
    """Mark the h smallest distances in `kept`, and return the largest of them."""
    m = len(distances)
    ones, closeness = room[0, :m], room[1, :m]
    for i in range(m):
        ones[i] = 1.0
        closeness[i] = -distances[i] if distances[i] < 1e200 else -1e200
    trim(closeness, ones, float(m - h), np.float64(-1.0), kept)
    largest = 0.0
    for i in range(m):
        if kept[i] > 0 and distances[i] > largest:
            largest = distances[i]
    return largest


@kernel(allocates=False, inner=True)
def robust_distances(covariates: Covariates, m: int, ellipse: Floats) -> None:
    """The reweighted MCD of the m gathered rows, and their distances in `room[2]`.

    `trials[0]` holds a robust start. Where half of the rows lie on a hyperplane, as with a dummy
    or a usual quantity, the MCD would call all others remote: the plain covariance stands in.
    """
    x, z, room = covariates.gathered, covariates.whitened, covariates.room
    distances, kept = room[2, :m], room[3, :m]
    q = len(x)
    h = (m + q + 1) // 2
    for i in range(m):
        kept[i] = 1.0
    mean_and_covariance(x, kept, ellipse)
    rank, _ = factorise(ellipse)
    copy(ellipse, covariates.trials[1])
    least = math.inf
    for start in range(1 if q == 1 else 2):
        trial, last = covariates.trials[start], math.inf
        for _ in range(1 if q == 1 else 30):
            mahalanobis(x, trial, z, distances)
            keep_nearest(distances, h, room, kept)
            mean_and_covariance(x, kept, trial)
            trial_rank, log_determinant = factorise(trial)
            if trial_rank < rank or log_determinant > last - 1e-9:
                break
            last = log_determinant
            if last < least - 1e-9:
                least = last
                copy(trial, ellipse)
    mahalanobis(x, ellipse, z, distances)
    if least < math.inf:
        median = keep_nearest(distances, m // 2 + 1, room, kept)
        for i in range(m):
            kept[i] = 1.0 if distances[i] <= median * covariates.reweight_at else 0.0
        mean_and_covariance(x, kept, ellipse)
        for a in range(q):
            for b in range(q):
                ellipse[a, b] *= covariates.consistency
        factorise(ellipse)
        mahalanobis(x, ellipse, z, distances)


@kernel(allocates=False, inner=True)
def gather(covariates: Covariates, groups: Ints, kept: Floats, j: int) -> int:
    """Collect group j's rows, and put a start for their MCD in `trials[0]`. Returns how many."""
    x, room, start = covariates.x, covariates.room, covariates.trials[0]
    q = len(x)
    m = 0
    for a in range(q):
        m = 0
        for i in covariates.order[a]:
            covariates.members[m], room[2, m] = i, x[a, i]
            m += (groups[i] == j) & (kept[i] > 0)
        if m < 2 * q + 3:
            return 0
        start[q, a], variance = tightest_half(room[2, :m], (m + q + 1) // 2, room[0], room[1])
        for b in range(a):
            start[a, b] = 0.0
        start[a, a] = 1 / math.sqrt(variance) if variance > 0 else 0.0
    for a in range(q):
        for s in range(m):
            covariates.gathered[a, s] = x[a, covariates.members[s]]
    return m


@kernel(allocates=False, inner=True)
def mark_remote(covariates: Covariates, groups: Ints, kept: Floats, remote: Floats) -> None:
    """Set `remote` to 1 for a fixed share of each group, or for its rows beyond a χ² limit."""
    for i in range(len(remote)):
        remote[i] = 0.0
    for j in range(len(covariates.ellipses)):
        covariates.radii[j] = math.inf
        m = gather(covariates, groups, kept, j)
        count = int(m * covariates.share * (1 + 1e-12))
        if m == 0 or (covariates.share > 0 and count == 0):
            continue
        robust_distances(covariates, m, covariates.ellipses[j])
        distances, near = covariates.room[2, :m], covariates.room[3, :m]
        if count:
            covariates.radii[j] = keep_nearest(distances, m - count, covariates.room, near)
        else:
            covariates.radii[j] = covariates.limits[m]
        for s in range(m):
            far = near[s] == 0 if count else distances[s] > covariates.limits[m]
            remote[covariates.members[s]] = 1.0 if far else 0.0


_FLOOR = 1e-18  # for an x that is constant in every group


@kernel(allocates=False, inner=True)
def add_x_densities(x: Floats, theta: Floats, z: Floats, densities: Floats) -> None:
    """Add log φ(x_i; m_j, S_j), one principal axis at a time."""
    q, n = x.shape
    for j in range(len(theta)):
        mean = theta[j, theta.shape[1] - q * (q + 2) :]
        eigenvalues, axes = mean[q:], mean[2 * q :]
        for e in range(q):
            for i in range(n):
                z[i] = 0.0
            for a in range(q):
                loading, centre = axes[e * q + a], mean[a]
                for i in range(n):
                    z[i] += loading * (x[a, i] - centre)
            peak, half_precision = (
                -0.5 * math.log(2 * math.pi * eigenvalues[e]),
                0.5 / eigenvalues[e],
            )
            for i in range(n):
                density = densities[j, i] + peak - half_precision * z[i] * z[i]
                densities[j, i] = density if density > LOWEST else LOWEST


@kernel(allocates=False, inner=True)
def refit_x(
    covariates: Covariates, odds: Floats, total: Floats, kept: Floats, sizes: Floats, theta: Floats
) -> None:
    """Each group's mean and covariance of x, with the eigenvalues of all restricted by c_X."""
    x, w = covariates.x, covariates.room[0, : len(kept)]
    ellipse, axes = covariates.trials[0], covariates.trials[1, :-1]
    values, counts = covariates.spectrum[0], covariates.spectrum[1]
    k, q = len(theta), len(x)
    first = theta.shape[1] - q * (q + 2)
    for j in range(k):
        for i in range(len(kept)):
            w[i] = kept[i] * odds[j, i] / total[i]
        mean_and_covariance(x, w, ellipse)
        diagonalise(ellipse, axes)
        for e in range(q):
            theta[j, first + e] = ellipse[q, e]
            values[j * q + e] = ellipse[e, e] if ellipse[e, e] > 0 else 0.0
            counts[j * q + e] = sizes[j]
            for a in range(q):
                theta[j, first + (2 + e) * q + a] = axes[e, a]
    restrict(values, counts, covariates.c_x, _FLOOR)
    for j in range(k):
        for e in range(q):
            theta[j, first + q + e] = values[j * q + e]
