"""Second-level trimming: rows that are remote in x within their group (Torti et al. 2019).

Distances come from the reweighted minimum covariance determinant (Rousseeuw and Van Driessen
1999). It is exact for one x. For several it takes C-steps from two fixed starts, as random ones
would make a fit's objective differ from one evaluation to the next.
"""

import math

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import copy
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import trim
from fswidgets.kernels.tclust.layout import Covariates
from fswidgets.kernels.tclust.scatter import factorise, mahalanobis, mean_and_covariance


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
