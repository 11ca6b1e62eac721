"""The cluster-weighted model: x is normal within each group (2021, eq. 4)."""

import math

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import LOWEST
from fswidgets.kernels.tclust.layout import Covariates
from fswidgets.kernels.tclust.refit import restrict
from fswidgets.kernels.tclust.scatter import diagonalise, mean_and_covariance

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
