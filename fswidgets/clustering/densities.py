"""The densities of a fit with the exact exp and log, for the figures that are returned."""

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.kernels.tclust.assign import LOWEST
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE


def log_densities(theta: Floats, columns: Floats, response: Floats) -> Floats:
    """log(π_j φ_j) of each row (k, n), in kernel units."""
    variances = theta[:, VARIANCE, None]
    with np.errstate(over="ignore", invalid="ignore"):
        densities = theta[:, LINE : LINE + len(columns)] @ columns
        densities -= response
        densities *= densities
        densities /= -2 * variances
    densities += np.log(theta[:, PROPORTION, None] / np.sqrt(2 * np.pi * variances))
    return np.fmax(densities, LOWEST, out=densities)


def scores(densities: Floats) -> tuple[Floats, Floats]:
    """Each row's term of the classification and of the mixture log-likelihood."""
    top = densities.max(axis=0)
    return top, top + np.log(_odds(densities, top).sum(axis=0))


def posterior(densities: Floats) -> Floats:
    """The probabilities (n, k) of belonging to each group."""
    odds = _odds(densities, densities.max(axis=0))
    return (odds / odds.sum(axis=0)).T


def _odds(densities: Floats, top: Floats) -> Floats:
    odds = densities - top
    return np.exp(odds, out=odds)
